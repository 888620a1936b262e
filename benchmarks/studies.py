"""Whole studies and scans: their stages, how they scale, and their peak memory."""

import sys
import warnings
from collections.abc import Callable
from functools import partial

from internals import Market, RollingProblem, study_stages, switching_budget
from measure import NOTHING, peak_bytes, print_table, seconds, times, usage_of_child
from workloads import EXPERTS, SHAPES, load, point_in_time, synthetic

import windowlib as wl

SCANNED_WINDOWS = range(2, 253)
WHOLE = "the whole study"


def whole_study(market: Market) -> object:
    study = wl.run_study(market.prices, **market.arguments)
    return study.metrics, study.regret, study.tracking_regret(0), study.stock_regret()


def time_stages(market: Market) -> dict[str, float]:
    work = study_stages(market) | {WHOLE: partial(whole_study, market)}
    return {name: seconds(stage, 9) for name, stage in work.items()}


def stages() -> None:
    from solvers import compare  # the processes that measure memory do without the peers

    markets = {name: load(name) for name in SHAPES} | {"sp500_members": point_in_time()}
    taken = {name: time_stages(market) for name, market in markets.items()}
    rows = [
        [stage, *(f"{1e3 * taken[name][stage]:,.0f}" for name in markets)]
        for stage in taken["djia"]
    ]
    solves = [taken[name][WHOLE] / compare(name, "the paper's").cvxpy_seconds for name in SHAPES]
    rows.append(["… in cvxpy solves", *(f"{count:.0f}" for count in solves), NOTHING])
    print_table("A study: ms", ["Stage", *markets], rows)


def scale() -> None:
    days, assets = SHAPES["sp500"]
    rows = []
    for experts in ("the paper's", "capped", "minimum variance"):
        base = usage_of_child(__file__, "study", days, assets, experts)
        row = [experts, f"{base.seconds:.2f}"]
        for shape in ((10 * days, assets), (days, 10 * assets)):
            larger = usage_of_child(__file__, "study", *shape, experts)
            row.append(f"{larger.seconds / base.seconds:.1f}×, {larger.peak_bytes / 1e9:.1f} GB")
        rows.append(row)
    print_table("Scale", ["Experts", "Seconds", "10× the days", "10× the assets"], rows)


def scan() -> None:
    usages = {len(SCANNED_WINDOWS[::-k]): usage_of_child(__file__, "scan", k) for k in (5, 1)}
    from solvers import seconds_from_scratch  # only now, so that the peers add to no peak

    rolling = RollingProblem.of(load("sp500").with_arguments(windows=SCANNED_WINDOWS, start=None))
    peers = seconds_from_scratch(rolling, 126)
    rows = []
    for windows, usage in usages.items():
        each = usage.seconds / (windows * rolling.decisions)
        ratios = [times(taken / each) for taken in peers.values()]
        memory = f"{usage.peak_bytes / 1e9:.2f} GB"
        rows.append([str(windows), f"{usage.seconds:.2f}", f"{1e6 * each:.1f}", *ratios, memory])
    rows.append(["Goal", NOTHING, NOTHING, "20,000×", NOTHING, "1 GB"])
    against = [f"Against {name}'s {1e3 * taken:.0f} ms" for name, taken in peers.items()]
    title = f"A scan of {rolling.assets} assets and {rolling.decisions:,} days"
    print_table(title, ["Windows", "Seconds", "µs a solve", *against, "Memory"], rows)


def work_of_child(arguments: list[str]) -> Callable[[], object]:
    match arguments:
        case ["study", days, assets, experts]:
            switches = switching_budget(SHAPES["sp500"].days)
            market = synthetic(int(days), int(assets))
            return partial(
                whole_study, market.with_arguments(switches=switches, **EXPERTS[experts])
            )
        case ["scan", step]:
            market = load("sp500").with_arguments(start=None)
            windows = SCANNED_WINDOWS[:: -int(step)]
            return partial(wl.scan_windows, market.prices, windows, **market.arguments)
    raise SystemExit("Run the benchmarks with benchmarks/run.py.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    work = work_of_child(sys.argv[1:])
    whole_study(Market(wl.sample_prices().iloc[:200], {}))  # loads or compiles before the timing
    print(min(seconds(work), seconds(work)), peak_bytes())
