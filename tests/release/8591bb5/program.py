"""A program written against the third release, 8591bb5. Do not edit it to suit later code.

It uses the names and arguments that this release added to interface.md, trading.md, estimator.md
and extending.md. `results.json` holds what `results` returned there.
"""

import numpy as np
import pandas as pd
from skfolio.optimization import InverseVolatility
from windowlib.method.memory import Memory

import windowlib as wl
from windowlib.companion import outputs
from windowlib.method.arrays import uniform
from windowlib.method.learners import LEARNERS, Learner, fixed_share, hedge
from windowlib.show import plots


def market():
    return wl.synthetic_market(seed=6, days=120, assets=6, memories=(10, 3), shifts=(60,))


def labelled(table):
    table = pd.DataFrame(table)
    return {f"{r} | {c}": table.loc[r, c] for r in table.index for c in table.columns}


def trading(prices):
    halted = prices.copy()
    halted.iloc[70:74, 0] = np.nan
    common = {"windows": (3, 9), "baselines": ["EG", "Equal weight"]}
    runs = {
        "monthly": wl.run_study(prices, cost="10bp", rebalance="monthly", **common),
        "every 7": wl.run_study(prices, cost="0.2%", rebalance=7, lag=1, **common),
        "slow": wl.run_study(prices, trade_rate=0.1, max_weight=0.5, **common),
        "halt": wl.run_study(halted, **common),
    }
    monthly, lagged = runs["monthly"], runs["every 7"]
    return {name: labelled(study.metrics) for name, study in runs.items()} | {
        "holdings": labelled(runs["halt"].holdings["Hedge"].iloc[60:66]),
        "next_portfolio": labelled(lagged.next_portfolio),
        "days": {"next_trade": str(monthly.next_trade), "held_from": str(lagged.held_from)},
        "expert_losses": labelled(lagged.expert_losses(costs=False).sum()),
        "warm_up_returns": labelled(monthly.warm_up_returns.sum()),
        "cost_rates": labelled(lagged.cost_rates.tail(1)),
        "scan": labelled(wl.scan_windows(prices, range(2, 6), cost=0.002, rebalance="weekly")),
        "plot": {"axes": len(plots.window_scan(monthly, prices, "", "volatility", [4]).axes)},
    }


def estimator(prices):
    returns = prices.pct_change().iloc[1:]
    daily = wl.WindowBlend(None, (3, 9), "Self-tuned", 0.002, 300, trade_rate=0.5, max_weight=0.6)
    daily.fit(returns[:80]).partial_fit(returns[80:])
    own = wl.WindowBlend(InverseVolatility(), windows=(8, 12)).fit(returns[:20])
    return {
        "WindowBlend": labelled(np.concatenate([daily.weights_, daily.window_weights_])),
        "own estimator": labelled(own.weights_),
        "last_date_": {"day": str(daily.last_date_)},
    }


def leader(losses, terms, memory):
    """An entry of LEARNERS that reads its terms, and keeps its state in the memory."""
    totals = memory.keep("totals", np.zeros(terms.n))
    q, past = memory.advance(losses)
    for t, row in enumerate(losses):
        totals += row / terms.spread + terms.costs[t]
        share = (1 + terms.switches) / (2 + len(terms.planned) + past + t)
        q[t + 1] = (1 - share) * np.eye(terms.n)[totals.argmin()] + share * uniform(losses)[0]
    return q


def learners(prices):
    LEARNERS["Leader"] = Learner(play=leader)
    try:
        study = wl.run_study(prices, (3, 9), learners=["Leader"], baselines=(), horizon=200)
        model = wl.WindowBlend(windows=(3, 9), learner="Leader", horizon=200)
        model.fit(prices.pct_change().iloc[1:])
    finally:
        del LEARNERS["Leader"]
    losses = study.expert_losses().to_numpy()
    paths = hedge(losses, 5.0, memory=Memory()), fixed_share(losses, 5.0, 0.1, memory=Memory())
    return {
        "own entry": labelled(study.metrics),
        "own entry, day by day": labelled(model.weights_),
        "on arrays": labelled([path[-1] for path in paths]),
    }


def files(folder):
    path = folder / "two dates.csv"
    path.write_text("Date,Booked,A,B\n2020-01-02,2020-01-06,1.5,2\n2020-01-03,2020-01-07,3,2.5\n")
    return {"read_prices": labelled(wl.read_prices(path, date_column="Booked"))}


def notebook():
    found = outputs.Outputs().sources(["sample"], "markets", seed=-1)
    table = found.table("first", lambda market: market.prices.iloc[0, :2].to_frame("close"))
    return {"sources": labelled(table)}


def results(folder):
    """WINDOWLIB_FIGURES must name an empty folder."""
    prices = market()
    return trading(prices) | estimator(prices) | learners(prices) | files(folder) | notebook()
