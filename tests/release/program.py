"""A program written against the first release, 2dbd5e1. Do not edit it to suit later code.

It uses every name and argument of that release's interface.md and extending.md. `results.json`
holds what `results` returned there.
"""

import numpy as np
import pandas as pd
from windowlib.baselines import BASELINES
from windowlib.notebook import Outputs

import windowlib as wl
from windowlib import paper, plots

LEARNERS = ["Hedge", "Fixed Share", "Equal mix", "Self-tuned", "Strongly adaptive"]


def market():
    return wl.synthetic_market(
        seed=3, days=90, assets=5, memories=(10, 3), shifts=(45,), signal=0.5, mean=0.001,
        volatility=0.012,
    )  # fmt: skip


def fading_memory(losses):
    scores = np.exp(-10 * 0.99 ** np.arange(len(losses))[::-1] @ losses)
    return scores / scores.sum()


def buy_and_hold(relatives):
    wealth = np.vstack([np.ones(relatives.shape[1]), relatives]).cumprod(axis=0)
    return wealth / wealth.sum(axis=1, keepdims=True)


def labelled(table):
    table = pd.DataFrame(table)
    return {f"{r} | {c}": table.loc[r, c] for r in table.index for c in table.columns}


def every_member(study):
    tables = {
        "metrics": study.metrics,
        "gross_metrics": study.gross_metrics,
        "weights": study.weights["Fixed Share"].tail(1),
        "window_weights": study.window_weights["Hedge"].tail(1),
        "returns": study.returns.tail(1),
        "turnover": study.turnover.head(1),
        "account_values": study.account_values.tail(1),
        "regret": study.regret.tail(1),
        "tracking_regret": study.tracking_regret(switches=0, costs=False).tail(1),
        "regret_bound": study.regret_bound(switches=0).tail(1),
        "regret_terms": study.regret_terms(learner="Hedge").tail(1),
        "regret_by_switches": study.regret_by_switches().head(2),
        "worst_interval_regret": study.worst_interval_regret,
        "best_sequence": study.best_sequence(switches=2).iloc[::20],
        "stock_regret": study.stock_regret(switches=1, costs=True).tail(1),
        "tuning": study.tuning,
    }
    return {name: labelled(table) for name, table in tables.items()} | {
        "facts": {
            "certified": study.optimality_gap() < 1e-9,
            "periods_per_year": study.periods_per_year,
            "risk_free_mean": study.risk_free_mean,
            "lists": [len(study.notes), len(study.left_out), len(study.ruined)] == [0, 0, 0],
            "is_study": isinstance(study, wl.Study),
        }
    }


def studies(prices):
    baselines = ["UP", "EG", "PAMR", "CWMR", "OLMAR", "Equal weight"]
    by_position = wl.run_study(
        prices, (3, 9), 0.002, "2020-01-20", "2020-04", "SYN_1", "SYN_5", 2.0, 4, (-0.05, 0.05),
        100, LEARNERS, baselines, "fast", drift=False, eta_scale=3.0,
    )  # fmt: skip
    schedule = pd.Series(np.linspace(0, 0.003, len(prices)), prices.index)
    by_name = {
        "windows": (3, 9), "cost": schedule, "start": "2020-03", "end": "2020", "risk_free": None,
        "benchmark": None, "risk_aversion": 50, "switches": None, "loss_bounds": None,
        "horizon": None, "learners": {"Fading": fading_memory, "Paper": "Fixed Share"},
        "baselines": (), "drift": True,
    }  # fmt: skip
    BASELINES["Buy and hold"] = buy_and_hold
    try:
        extended = wl.run_study(prices, [5], learners=[fading_memory], baselines=["Buy and hold"])
    finally:
        del BASELINES["Buy and hold"]
    return every_member(by_position) | {
        "repeated": labelled(wl.run_study(prices, **by_position.settings).metrics["sharpe"]),
        "by name": labelled(wl.run_study(prices=prices, **by_name).metrics),
        "cvxpy": labelled(wl.run_study(prices, solver="cvxpy", **by_name).metrics["std"]),
        "extended": labelled(extended.metrics),
        "defaults": labelled(wl.run_study(wl.synthetic_market()).metrics["sharpe"]),
    }


def arrays_and_sweeps(prices):
    returns = prices.pct_change().to_numpy()[1:]
    by_position = wl.expert_weights(returns, (3, 9), 0.001, [0, 1, 0, 0, 0], 30.0, "fast")
    by_name = wl.expert_weights(
        returns=returns, windows=[9], cost=np.full(81, 0.002), initial=None, risk_aversion=1.0,
        solver="fast",
    )  # fmt: skip
    grid = {"seed": range(2), "switches": [1, 3]}
    fixed = {"days": 60, "assets": 3, "shifts": [30], "windows": (3, 9), "baselines": ()}
    swept = wl.sweep(wl.synthetic_market, grid, n_jobs=1, progress=False, **fixed)
    measured = wl.sweep(
        prices=prices, grid={"cost": [0, 0.01]}, measure=lambda s: s.metrics[["turnover"]],
        progress=False, windows=[4], baselines=["EG"],
    )  # fmt: skip
    return {
        "expert_weights": labelled(np.vstack([by_position.mean(axis=1), by_name.mean(axis=1)])),
        "sweep": labelled(swept.query("strategy == 'Fixed Share'")),
        "measure": labelled(measured),
    }


def files(folder):
    path = folder / "returns.csv"
    path.write_text("Tag;Bär;B\n02.01.2020;0,01;0,02\n03.01.2020;-0,02;0,01\n", "cp1252")
    read = wl.read_prices(path, kind="returns", dayfirst=True, decimal=",", encoding="cp1252")
    long = pd.DataFrame(
        {"Date": ["2020-01-02"] * 2, "Ticker": ["A", "B"], "Close": [1.5, 2], "Mid": [3.5, 4]}
    )
    long.to_excel(folder / "long.xlsx", sheet_name="Data", index=False)
    chosen = wl.read_prices(source=[folder / "long.xlsx"], sheet="Data", column="Mid")
    try:
        wl.read_prices(folder / "absent.csv")
    except wl.InputError as error:
        refused = isinstance(error, ValueError) and issubclass(wl.InputWarning, Warning)
    return {
        "read_prices": labelled(read) | labelled(chosen) | {"refused": refused},
        "sample_prices": labelled(wl.sample_prices().agg(["count"])),
    }


def notebook(prices):
    outputs = Outputs()
    figure, (axes,) = plots.canvas("A title")
    axes.plot(prices["SYN_1"])
    outputs.figure(figure, "line")
    outputs.table(prices.tail(2), "rows")
    dow = paper.load("djia")
    study = wl.run_study(dow.prices, baselines=(), **dow.arguments)
    return {
        "notebook": {
            "saved": " ".join(sorted(path.name for path in outputs.folder.iterdir())),
            "market": "DJIA" in repr(dow) and dow.is_sample in (True, False),
            "ran": "Hedge" in study.weights,
        }
    }


def results(folder):
    """WINDOWLIB_FIGURES must name an empty folder."""
    prices = market()
    return studies(prices) | arrays_and_sweeps(prices) | files(folder) | notebook(prices)
