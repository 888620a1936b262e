"""The sections of the benchmark that run on the paper's markets, or on others of their shape."""

import resource
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import up_error
from solvers import fresh_solve, race, seconds, table

import windowlib as wl
from windowlib.companion import paper
from windowlib.method.baselines import BASELINES
from windowlib.method.bounds import switching_budget
from windowlib.prices.markets import load
from windowlib.prices.yahoo_client import DownloadError
from windowlib.study import run
from windowlib.study.settings import DEFAULTS, Settings

SHAPES = {"djia": (748, 30), "sp500": (1652, 460)}
CASES: dict[str, dict[str, Any]] = {
    "the paper's": {},
    "capped": {"max_weight": 0.05},
    "least variance": {"mean_weight": 0, "risk_aversion": 200, "shrinkage": 0.3},
}
SCANNED = range(2, 253)
Market = tuple[pd.DataFrame, dict[str, Any]]
Race = dict[str, tuple[float, float]]


def synthetic(days: int, assets: int) -> Market:
    """Independent stocks and, as in the S&P study, an almost riskless first asset."""
    rows = days + max(DEFAULTS["windows"]) + 1
    shape = {"days": rows, "assets": assets, "memories": [1], "shifts": []}
    prices = wl.synthetic_market(signal=0, volatility=0.02, **shape)
    return prices.assign(SYN_1=100 * prices["SYN_1"] ** 0.01), {"risk_free": "SYN_1"}


@cache
def prices_for(name: str) -> Market:
    market = paper.load(name)
    if market.is_sample:
        print(f"\n{name} is a synthetic market of its shape.")
    return synthetic(*SHAPES[name]) if market.is_sample else (market.prices, market.arguments)


def members() -> Market:
    """The S&P 500's members of each day, or else a market of that size whose assets come and go."""
    try:
        market = load("sp500_members")
    except DownloadError:
        print("\nmembers is a synthetic market of its shape.")
        prices, arguments = synthetic(SHAPES["sp500"][0], 632)
        for k in range(1, 131):
            prices.iloc[: 12 * k, k] = prices.iloc[200 + 12 * k :, -k] = np.nan
        return prices, arguments | {"members": "listed"}
    return market.prices, market.arguments


def whole(prices: pd.DataFrame, arguments: dict[str, Any]) -> object:
    result = wl.run_study(prices, **arguments)
    return result.metrics, result.regret, result.tracking_regret(0), result.stock_regret()


@cache
def raced(name: str, case: str) -> tuple[int, Race]:
    """→ the number of assets, and the race. The market "no cash" is the S&P 500's stocks alone."""
    prices, arguments = prices_for("sp500" if name == "no cash" else name)
    if name == "no cash":
        prices = prices.drop(columns=arguments["risk_free"])
        arguments = arguments | {"risk_free": None}
    settings = Settings(**arguments, **CASES[case])
    panel = run.panel_for(prices, settings)
    return len(panel.assets), race(panel, settings)


def cvxpy(found: Race) -> float:
    return min(found["Clarabel"][0], found["OSQP"][0])


def experts() -> None:
    rows = []
    for name, case, goal in (
        ("djia", "the paper's", "–"),
        ("sp500", "the paper's", "10,000×"),
        ("sp500", "capped", "2,000×"),
        ("sp500", "least variance", "1,500×"),
        ("no cash", "least variance", "1,500×"),
    ):
        assets, found = raced(name, case)
        cells = [f"{1e6 * t:,.{int(t < 1e-3)}f} ({error:.0e})" for t, error in found.values()]
        ratio = f"{cvxpy(found) / found['windowlib'][0]:,.0f}×"
        rows.append([case, str(assets), ratio, goal, *cells, *["–"] * (4 - len(cells))])
    head = [
        "Experts",
        "Assets",
        "Against cvxpy",
        "Goal",
        "windowlib",
        "Clarabel",
        "OSQP",
        "skfolio",
    ]
    table("Experts: µs a solve (worst error)", head, rows)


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


def study() -> None:
    markets = {name: prices_for(name) for name in SHAPES} | {"members": members()}
    timed = {name: stages(*market) for name, market in markets.items()}
    rows = [[stage, *(f"{1e3 * timed[n][stage]:,.0f}" for n in timed)] for stage in timed["djia"]]
    solves = [timed[n]["the whole study"] / cvxpy(raced(n, "the paper's")[1]) for n in SHAPES]
    rows.append(["… in cvxpy solves", *(f"{count:.0f}" for count in solves), "–"])
    table("A study: ms", ["Stage", *timed], rows)


def universal() -> None:
    rows = []
    for name in SHAPES:
        prices, arguments = prices_for(name)
        returns = run.panel_for(prices, Settings(**arguments)).returns
        for method, found in up_error.errors(1 + returns).items():
            rows.append([name, method, *np.char.mod("%.1e", found)])
    table("UP against a million draws", ["Market", "Method", "Weights", "Account"], rows)


def in_child(function: str, *arguments: int) -> list[float]:
    """Time the work that a function of this file sets up. → seconds, and peak bytes."""
    output = subprocess.check_output([sys.executable, __file__, function, *map(str, arguments)])
    return [float(word) for word in output.split()[-2:]]


def sized_study(days: int, assets: int, case: int) -> Callable[[], object]:
    prices, arguments = synthetic(days, assets)
    arguments |= {"switches": switching_budget(SHAPES["sp500"][0])} | list(CASES.values())[case]
    return partial(whole, prices, arguments)


def scale() -> None:
    (days, assets), rows = SHAPES["sp500"], []
    for k, case in enumerate(CASES):
        sizes = (days, assets), (10 * days, assets), (days, 10 * assets)
        (base, _), *larger = (in_child("sized_study", *size, k) for size in sizes)
        cells = [f"{taken / base:.1f}×, {peak / 1e9:.1f} GB" for taken, peak in larger]
        rows.append([case, f"{base:.2f}", *cells])
    table("Scale", ["Experts", "Seconds", "10× the days", "10× the assets"], rows)


def sized_scan(step: int) -> Callable[[], object]:
    prices, arguments = prices_for("sp500")
    return partial(wl.scan_windows, prices, SCANNED[::-step], **arguments | {"start": None})


def scan() -> None:
    found = {len(SCANNED[::-step]): in_child("sized_scan", step) for step in (5, 1)}
    prices, arguments = prices_for("sp500")
    arguments = arguments | {"windows": SCANNED, "start": None}
    settings = Settings(**arguments)
    panel = run.prepare(prices, settings)
    fresh, rows = fresh_solve(panel, settings, 126), []
    for count, (taken, peak) in found.items():
        each = taken / (count * len(panel.dates))
        cells = f"{taken:.2f}", f"{1e6 * each:.1f}", f"{fresh / each:,.0f}×", f"{peak / 1e9:.2f} GB"
        rows.append([str(count), *cells])
    rows.append(["Goal", "–", "–", "20,000×", "1 GB"])
    head = ["Windows", "Seconds", "µs a solve", f"Against cvxpy's {1e3 * fresh:.0f} ms", "Memory"]
    table(f"A scan of {len(panel.assets)} assets and {len(panel.dates):,} days", head, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    work = globals()[sys.argv[1]](*map(int, sys.argv[2:]))
    whole(wl.sample_prices().iloc[:200], {})  # so that nothing is timed while it loads or compiles
    taken = min(seconds(work, 1) for _ in range(2))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(taken, peak * (1 if sys.platform == "darwin" else 1024))
