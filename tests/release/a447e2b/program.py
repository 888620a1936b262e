"""A program written against the second release, a447e2b. Do not edit it to suit later code.

It uses the names and arguments that this release added to interface.md and extending.md.
`results.json` holds what `results` returned there.
"""

import numpy as np
import pandas as pd
from skfolio.optimization import InverseVolatility

import windowlib as wl
from windowlib.companion import outputs, paper, parameters
from windowlib.method.baselines import BASELINES
from windowlib.method.learners import LEARNERS
from windowlib.prices.markets import MARKETS, Recipe
from windowlib.show import plots


def market():
    return wl.synthetic_market(seed=5, days=90, assets=6, memories=(10, 3), shifts=(45,))


def spells():
    starts = ["2019-01-01"] * 4 + ["2020-02-10", "2020-03-02"]
    ends = ["2020-03-16", *[None] * 5]
    return pd.DataFrame({"ticker": market().columns, "start": starts, "end": ends})


def inverse_volatility(recent, held):
    calm = 1 / recent.std()
    return 0.5 * calm / calm.sum() + 0.5 * (held + 1) / (held + 1).sum()


def newest(relatives, eligible):
    ranks = eligible * np.arange(1, eligible.shape[1] + 1)
    return ranks / ranks.sum(axis=1, keepdims=True)


def labelled(table):
    table = pd.DataFrame(table)
    return {f"{r} | {c}": table.loc[r, c] for r in table.index for c in table.columns}


def studies(prices):
    late = prices.assign(SYN_6=prices["SYN_6"].loc["2020-02-03":])
    common = {"windows": (3, 9), "baselines": ["EG", "Equal weight"]}
    low_risk = {"mean_weight": 0, "risk_aversion": 200, "loss": "quadratic", "shrinkage": 0.3}
    BASELINES["Newest"] = newest
    try:
        runs = {
            "members": wl.run_study(prices, (3, 9), members=spells(), baselines=["Newest"]),
            "listed": wl.run_study(late, members="listed", max_weight=0.4, **common),
            "low risk": wl.run_study(prices, **low_risk, **common),
            "lag": wl.run_study(prices, members=spells(), lag=2, drift=True, loss="log", **common),
            "own loss": wl.run_study(prices, loss=abs, learners=["Interval Prod"], **common),
            "function": wl.run_study(prices, expert=inverse_volatility, max_weight=0.2, **common),
            "estimator": wl.run_study(prices[:30], expert=InverseVolatility(), **common),
        }
    finally:
        del BASELINES["Newest"]
    lagged = runs["lag"]
    return {name: labelled(study.metrics) for name, study in runs.items()} | {
        "eligible": labelled(runs["members"].eligible.mean()),
        "asset_returns": labelled(runs["listed"].asset_returns.sum()),
        "lagged weights": labelled(lagged.weights["Hedge"].iloc[::40]),
        "lagged regret": labelled(lagged.regret_terms("Hedge").tail(1)),
        "bound": labelled(runs["own loss"].regret_bound().tail(1)),
        "repeated": labelled(wl.run_study(prices, **lagged.settings).metrics["sharpe"]),
    }


def arrays(prices):
    returns = prices.pct_change().to_numpy()[1:]
    eligible = np.ones((81, 6), bool)
    eligible[40:, 0] = False
    experts = wl.expert_weights(
        returns, (3, 9), mean_weight=0.5, shrinkage=0.2, max_weight=[0.3] * 5 + [1],
        eligible=eligible,
    )  # fmt: skip
    return {"expert_weights": labelled(experts.mean(axis=1))}


def files(folder):
    path = folder / "long.csv"
    path.write_text("Date,Who,Close\n2020-01-02,A,1.5\n2020-01-02,B,2\n2020-01-03,A,3\n")
    return {"read_prices": labelled(wl.read_prices(path, ticker_column="Who").fillna(0))}


def notebook(prices):
    parameters.apply_types()
    saver = outputs.Outputs()
    MARKETS["mine"] = Recipe("Mine", "mine.csv", lambda path: prices, {"start": "2020-03"})
    try:
        found = saver.markets("mine", "sample")
    finally:
        del MARKETS["mine"]
    mine = found["mine"]
    study = wl.run_study(mine.prices, (3, 9), baselines=(), **mine.arguments)
    saver.figure(plots.canvas("A title")[0], "empty")
    saver.table(study.metrics, "metrics")
    return {
        "notebook": {
            "saved": " ".join(sorted(path.name for path in saver.folder.iterdir())),
            "markets": " ".join(found),
            "sharpe": study.metrics.loc["Hedge", "sharpe"],
            "has prices": len(paper.load("sp500").prices) > 1000,
            "learners": " ".join(list(LEARNERS)[:6]),
        }
    }


def results(folder):
    """WINDOWLIB_FIGURES must name an empty folder."""
    prices = market()
    return studies(prices) | arrays(prices) | files(folder) | notebook(prices)
