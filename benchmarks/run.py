"""`make bench`: the tables of docs/performance.md, in one run, as Markdown tables."""

import os
import platform
import resource
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import up_error
from solvers import race, seconds

import windowlib as wl
from windowlib.companion import paper
from windowlib.method.baselines import BASELINES
from windowlib.method.bounds import switching_budget
from windowlib.prices.asking import DownloadError
from windowlib.prices.markets import load
from windowlib.study import run
from windowlib.study.settings import DEFAULTS, Settings

SHAPES = {"djia": (748, 30), "sp500": (1652, 460)}
CASES: dict[str, dict[str, Any]] = {
    "the paper's": {},
    "capped": {"max_weight": 0.05},
    "least variance": {"mean_weight": 0, "risk_aversion": 200, "shrinkage": 0.3},
}
Market = tuple[pd.DataFrame, dict[str, Any]]


def table(title: str, head: list[str], rows: list[list[str]]) -> None:
    print(f"\n## {title}\n")
    for row in (head, ["---"] * len(head), *rows):
        print("| " + " | ".join(row) + " |", flush=True)


def synthetic(days: int, assets: int) -> Market:
    """Independent stocks and, as in the S&P study, an almost riskless first asset."""
    rows = days + max(DEFAULTS["windows"]) + 1
    shape = {"days": rows, "assets": assets, "memories": [1], "shifts": []}
    prices = wl.synthetic_market(signal=0, volatility=0.02, **shape)
    return prices.assign(SYN_1=100 * prices["SYN_1"] ** 0.01), {"risk_free": "SYN_1"}


def prices_for(name: str) -> Market:
    market = paper.load(name)
    print(f"{name}: {'a synthetic market of its shape' if market.is_sample else market.source}")
    return synthetic(*SHAPES[name]) if market.is_sample else (market.prices, market.arguments)


def members() -> Market:
    """The S&P 500's members of each day, or else a market of that size whose assets come and go."""
    try:
        market = load("sp500_members")
    except DownloadError:
        print("members: a synthetic market of its shape")
        prices, arguments = synthetic(SHAPES["sp500"][0], 632)
        for k in range(1, 131):
            prices.iloc[: 12 * k, k] = prices.iloc[200 + 12 * k :, -k] = np.nan
        return prices, arguments | {"members": "listed"}
    return market.prices, market.arguments


def whole(prices: pd.DataFrame, arguments: dict[str, Any]) -> object:
    result = wl.run_study(prices, **arguments)
    return result.metrics, result.regret, result.tracking_regret(0), result.stock_regret()


def experts(markets: dict[str, Market]) -> dict[str, float]:
    """→ the seconds of one cvxpy solve of the paper's problem, by market."""
    rows, one_solve = [], dict[str, float]()
    runs = [
        ("djia", "the paper's"),
        *(("sp500", case) for case in CASES),
        ("no cash", "least variance"),
    ]
    prices, arguments = markets["sp500"]
    stocks = prices.drop(columns=arguments["risk_free"]), arguments | {"risk_free": None}
    for name, case in runs:
        prices, arguments = markets.get(name, stocks)
        settings = Settings(**arguments, **CASES[case])
        panel = run.panel_for(prices, settings)
        found = race(panel, settings)
        cvxpy = min(found["Clarabel"][0], found["OSQP"][0])
        one_solve.setdefault(name, cvxpy)
        cells = [f"{1e6 * t:,.{int(t < 1e-3)}f} ({error:.0e})" for t, error in found.values()]
        ratio = f"{cvxpy / found['windowlib'][0]:,.0f}×"
        rows.append([case, str(len(panel.assets)), ratio, *cells, *["–"] * (4 - len(cells))])
    head = ["Experts", "Assets", "Against cvxpy", "windowlib", "Clarabel", "OSQP", "skfolio"]
    table("Experts: µs a solve (worst error)", head, rows)
    return one_solve


def stages(prices: pd.DataFrame, arguments: dict[str, Any]) -> dict[str, float]:
    bare = Settings(baselines=(), **arguments)
    panel = run.panel_for(prices, bare)
    paths = run.experts_for(panel, bare)
    result, days = run.play(panel, paths, bare), (1 + panel.returns, panel.eligible)
    others = [rule for name, rule in BASELINES.items() if name != "UP"]
    work: dict[str, Callable[[], object]] = {
        "checking the prices": lambda: run.panel_for(prices, bare),
        "experts": lambda: run.experts_for(panel, bare),
        "learners and accounts": lambda: run.play(panel, paths, bare),
        "regrets": lambda: (result.tracking_regret(), result.stock_regret()),
        "UP": lambda: BASELINES["UP"](*days),
        "other baselines": lambda: [rule(*days) for rule in others],
        "the whole study": lambda: whole(prices, arguments),
    }
    return {name: seconds(step, 9) for name, step in work.items()}


def child(days: int, assets: int, switches: int, case: int) -> None:
    """In a process of its own: the first call's time, a study's time, and peak bytes."""
    first = seconds(partial(whole, wl.sample_prices().iloc[:200], {}), 1)
    prices, arguments = synthetic(days, assets)
    arguments |= {"switches": switches} | list(CASES.values())[case]
    taken = seconds(partial(whole, prices, arguments), 3)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(first, taken, peak * (1 if sys.platform == "darwin" else 1024))


def in_child(*arguments: int, **environment: str) -> list[float]:
    command = [sys.executable, __file__, *map(str, arguments)]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    return [float(word) for word in output.split()]


def scale() -> None:
    with tempfile.TemporaryDirectory() as empty:
        cold, warm = (in_child(10, 2, 0, 0, NUMBA_CACHE_DIR=empty)[0] for _ in range(2))
    print(f"First call: {cold:.1f} s to compile, and {warm:.1f} s in a later process.")
    (days, assets), rows = SHAPES["sp500"], []
    for k, case in enumerate(CASES):
        sizes = (days, assets), (10 * days, assets), (days, 10 * assets)
        (_, base, _), *larger = (in_child(*size, switching_budget(days), k) for size in sizes)
        cells = [f"{taken / base:.1f}×, {peak / 1e9:.1f} GB" for _, taken, peak in larger]
        rows.append([case, f"{base:.2f}", *cells])
    table("Scale", ["Experts", "Seconds", "10× the days", "10× the assets"], rows)


def main() -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    scale()  # first, while this process is small: a child's peak memory starts from its parent's
    markets = {name: prices_for(name) for name in SHAPES}
    one_solve = experts(markets)

    timed = {name: stages(*market) for name, market in (markets | {"members": members()}).items()}
    rows = [[stage, *(f"{1e3 * timed[n][stage]:,.0f}" for n in timed)] for stage in timed["djia"]]
    solves = [timed[name]["the whole study"] / one_solve[name] for name in SHAPES]
    rows.append(["… in cvxpy solves", *(f"{count:.0f}" for count in solves), "–"])
    table("A study: ms", ["Stage", *timed], rows)

    rows = []
    for name, (prices, arguments) in markets.items():
        returns = run.panel_for(prices, Settings(**arguments)).returns
        for method, found in up_error.errors(1 + returns).items():
            rows.append([name, method, *np.char.mod("%.1e", found)])
    table("UP against a million draws", ["Market", "Method", "Weights", "Account"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        child(*map(int, sys.argv[1:]))
    else:
        main()
