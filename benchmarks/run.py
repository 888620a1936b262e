"""`make bench`: windowlib beside cvxpy and skfolio, in one run. Prints Markdown tables."""

import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import windowlib as wl
from windowlib.companion import paper
from windowlib.method.arrays import Array
from windowlib.method.baselines import BASELINES
from windowlib.method.bounds import switching_budget
from windowlib.method.experts import cvxpy_expert, objective, optimality_gaps
from windowlib.study import run
from windowlib.study.panel import Panel
from windowlib.study.settings import DEFAULTS, Settings

WINDOWS, COST = DEFAULTS["windows"], DEFAULTS["cost"]
SHAPES = {"djia": (748, 30), "sp500": (1652, 460)}
ROUNDS, DAYS_A_ROUND = 5, 3
Solve = Callable[[Array, Array, float], Array]


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        work()
        times.append(time.perf_counter() - begun)
    return float(np.median(times))


def table(title: str, head: list[str], rows: list[list[str]]) -> None:
    print(f"\n## {title}\n")
    for row in (head, ["---"] * len(head), *rows):
        print("| " + " | ".join(row) + " |", flush=True)


def synthetic(days: int, assets: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    shape = {"days": days + max(WINDOWS) + 1, "assets": assets, "memories": [1], "shifts": []}
    return wl.synthetic_market(signal=0, volatility=0.02, **shape), {"risk_free": "SYN_1"}


def prices_for(name: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    market = paper.load(name)
    print(f"{name}: {'a synthetic market of its shape' if market.is_sample else market.source}")
    return synthetic(*SHAPES[name]) if market.is_sample else (market.prices, market.arguments)


def skfolio_expert(gamma: float) -> Solve:
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    def solve(recent: Array, held: Array, cost: float) -> Array:
        model = MeanRisk(
            objective_function=ObjectiveFunction.MAXIMIZE_UTILITY,
            risk_aversion=gamma / 2,
            transaction_costs=cost,
            previous_weights=held,
        )
        weights = np.maximum(model.fit(recent).weights_, 0)
        return weights / weights.sum()

    return solve


def race(panel: Panel, gamma: float) -> dict[str, tuple[float, float]]:
    """Seconds a solve and worst error. The rounds alternate, so that all meet the same load."""
    ours = partial(wl.expert_weights, panel.history, WINDOWS, COST, panel.initial, gamma)
    best, assets = ours(), len(panel.assets)
    peers = {
        "cvxpy, Clarabel": [cvxpy_expert(j, assets, gamma, "CLARABEL") for j in WINDOWS],
        "cvxpy, OSQP": [cvxpy_expert(j, assets, gamma, "OSQP") for j in WINDOWS],
        "skfolio": [skfolio_expert(gamma)] * len(WINDOWS),
    }
    gaps = optimality_gaps(best, panel.history, WINDOWS, COST, panel.initial, gamma)
    times: dict[str, list[float]] = {name: [] for name in ("windowlib", *peers)}
    errors = dict.fromkeys(times, 0.0) | {"windowlib": gaps.max()}
    for first in np.linspace(1, best.shape[1] - DAYS_A_ROUND - 1, ROUNDS).astype(int):
        times["windowlib"].append(seconds(ours) / gaps.size)
        for name, solvers in peers.items():
            taken = []
            # cvxpy's first day builds or warms the problem, and is not counted.
            days = range(first, first + (1 if name == "skfolio" else DAYS_A_ROUND + 1))
            for j, t in ((j, t) for j in range(len(WINDOWS)) for t in days):
                end = max(WINDOWS) + t
                day = panel.history[end - WINDOWS[j] : end], best[j, t - 1], COST
                begun = time.perf_counter()
                weights = solvers[j](*day)
                if t > first or name == "skfolio":
                    taken.append(time.perf_counter() - begun)
                error = objective(best[j, t], *day, gamma) - objective(weights, *day, gamma)
                errors[name] = max(errors[name], error)
            times[name].append(float(np.mean(taken)))
    return {name: (float(np.median(times[name])), errors[name]) for name in times}


def whole(prices: pd.DataFrame, arguments: dict[str, Any]) -> object:
    result = wl.run_study(prices, **arguments)
    return result.metrics, result.regret, result.tracking_regret(0), result.stock_regret()


def stages(prices: pd.DataFrame, arguments: dict[str, Any]) -> dict[str, float]:
    bare = Settings(baselines=(), **arguments)
    panel = run.panel_for(prices, bare)
    experts = run.experts_for(panel, bare)
    result, relatives = run.play(panel, experts, bare), 1 + panel.returns
    others = [rule for name, rule in BASELINES.items() if name != "UP"]
    work: dict[str, Callable[[], object]] = {
        "checking the prices": lambda: run.panel_for(prices, bare),
        "experts": lambda: run.experts_for(panel, bare),
        "learners and accounts": lambda: run.play(panel, experts, bare),
        "regrets": lambda: (result.tracking_regret(), result.stock_regret()),
        "UP": lambda: BASELINES["UP"](relatives),
        "other baselines": lambda: [rule(relatives) for rule in others],
        "the whole study": lambda: whole(prices, arguments),
    }
    return {name: seconds(step) for name, step in work.items()}


def child(days: int, assets: int, switches: int, repeats: int) -> None:
    """In a process of its own: the first call's time, a study's time, and peak bytes."""
    small = wl.sample_prices().iloc[:200]
    first = seconds(lambda: whole(small, {}), 1)
    prices, arguments = synthetic(days, assets)
    taken = seconds(lambda: whole(prices, arguments | {"switches": switches}), repeats)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(first, taken, peak * (1 if sys.platform == "darwin" else 1024))


def in_child(*arguments: int, **environment: str) -> list[float]:
    command = [sys.executable, __file__, *map(str, arguments)]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    return [float(word) for word in output.split()]


def main() -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    # First, while this process is small: a child's peak memory starts from its parent's.
    with tempfile.TemporaryDirectory() as empty:
        cold, warm = (in_child(10, 2, 0, 1, NUMBA_CACHE_DIR=empty)[0] for _ in range(2))
    days, assets = SHAPES["sp500"]
    k = switching_budget(days)
    sizes = [(days, assets, k), (days, 10 * assets, k), (10 * days, assets, k)]
    sizes.append((10 * days, assets, switching_budget(10 * days)))
    scaled = {size: in_child(*size, 3)[1:] for size in sizes}

    markets = {name: prices_for(name) for name in SHAPES}
    rows = []
    one_solve: dict[str, float] = {}
    for name, gamma in (("djia", 1), ("sp500", 1), ("sp500", 100)):
        prices, arguments = markets[name]
        panel = run.panel_for(prices, Settings(**arguments))
        found = race(panel, gamma)
        cvxpy = min(taken for peer, (taken, _) in found.items() if peer.startswith("cvxpy"))
        one_solve.setdefault(name, cvxpy)
        cells = [
            f"{1e6 * taken:,.{1 if taken < 1e-3 else 0}f} ({error:.0e})"
            for taken, error in found.values()
        ]
        rows.append(
            [
                f"{len(panel.assets)} assets, γ = {gamma}",
                *cells,
                f"{cvxpy / found['windowlib'][0]:,.0f}×",
            ]
        )
    table("Experts: µs a solve (worst error)", ["Case", *found, "Against the faster cvxpy"], rows)

    timed = {name: stages(*market) for name, market in markets.items()}
    rows = [[stage, *(f"{1e3 * timed[n][stage]:,.0f}" for n in timed)] for stage in timed["djia"]]
    rows.append(
        ["… in cvxpy solves", *(f"{timed[n]['the whole study'] / one_solve[n]:.0f}" for n in timed)]
    )
    table("A study: ms", ["Stage", "DJIA", "S&P 500"], rows)

    base = scaled[sizes[0]][0]
    rows = [
        [*(f"{n:,}" for n in size), f"{taken:.1f}", f"{taken / base:.1f}×", f"{peak / 1e9:.2f}"]
        for size, (taken, peak) in scaled.items()
    ]
    table("Scale", ["Days", "Assets", "K", "Seconds", "Ratio", "Peak GB"], rows)
    print(f"\nFirst call: {cold:.1f} s to compile, and {warm:.1f} s in a later process.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        child(*map(int, sys.argv[1:]))
    else:
        main()
