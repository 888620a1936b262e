"""The experts' solver beside PIQP, cvxpy and skfolio."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from internals import Array, MeanVarianceProblem, RollingProblem
from measure import NOTHING, print_table, seconds, times
from peers import Peer, with_cvxpy, with_piqp, with_skfolio
from workloads import EXPERTS, load

ROUNDS = 3
DAYS_A_ROUND = 3
CVXPY_SOLVERS = ("Clarabel", "OSQP")
SOLVERS = ("windowlib", "PIQP", *CVXPY_SOLVERS, "skfolio")


class Case(NamedTuple):
    market: str
    experts: str
    goal_against_cvxpy: int | None = None
    goal_against_fastest: int | None = None


CASES = [
    Case("djia", "the paper's"),
    Case("sp500", "the paper's", 10_000, 3_000),
    Case("sp500", "capped", 2_000),
    Case("sp500", "minimum variance", 1_500),
    Case("sp500 stocks", "minimum variance", 1_500),
    Case("sp500", "minimum variance, no cost", goal_against_fastest=100),
    Case("sp500 stocks", "minimum variance, no cost", goal_against_fastest=100),
]


@dataclass(frozen=True)
class Comparison:
    """Each solver's seconds a solve, and its worst shortfall in the objective."""

    seconds: dict[str, float]
    errors: dict[str, float]

    @property
    def cvxpy_seconds(self) -> float:
        return min(self.seconds[name] for name in CVXPY_SOLVERS)

    @property
    def fastest_peer(self) -> str:
        peers = [name for name in self.seconds if name != "windowlib"]
        return min(peers, key=self.seconds.__getitem__)


def peers_for(rolling: RollingProblem) -> dict[str, list[Peer]]:
    """Each peer's solver for each window."""
    peers: dict[str, list[Peer]] = {}
    peers["PIQP"] = [partial(with_piqp, rolling.problem) for _ in rolling.windows]
    for name in CVXPY_SOLVERS:
        peers[name] = [with_cvxpy(rolling, window, name) for window in rolling.windows]
    if rolling.problem == MeanVarianceProblem() and not rolling.is_capped:
        peers["skfolio"] = [with_skfolio for _ in rolling.windows]
    return peers


def time_peer(
    name: str, solvers: list[Peer], rolling: RollingProblem, optimal: Array, first_day: int
) -> tuple[float, float]:
    """A peer's mean seconds and worst error, over every window and a few days in a row."""
    days = 1 if name == "skfolio" else DAYS_A_ROUND
    taken = []
    errors = []
    for j, solve in enumerate(solvers):
        if name in CVXPY_SOLVERS:  # the day before builds or warms the problem, and is not counted
            solve(rolling.day(optimal, j, first_day - 1))
        for t in range(first_day, first_day + days):
            day = rolling.day(optimal, j, t)
            solution = solve(day)
            taken.append(solution.seconds)
            best = rolling.objective(optimal[j, t], day)
            errors.append(best - rolling.objective(solution.weights, day))
    return float(np.mean(taken)), max(errors)


@cache
def compare(market: str, experts: str) -> Comparison:
    """Time the solvers in alternating rounds, so that all of them meet the same load."""
    rolling = RollingProblem.of(load(market).with_arguments(**EXPERTS[experts]))
    optimal = rolling.solve()
    gaps = [
        rolling.optimality_gap(optimal[j, t], rolling.day(optimal, j, t))
        for j, t in np.ndindex(optimal.shape[:2])
    ]
    peers = peers_for(rolling)
    rounds = defaultdict(list)
    errors = defaultdict(float, windowlib=max(gaps))
    for first_day in np.linspace(2, rolling.decisions - DAYS_A_ROUND, ROUNDS).astype(int):
        rounds["windowlib"].append(seconds(rolling.solve, 5) / len(gaps))
        for name, solvers in peers.items():
            taken, error = time_peer(name, solvers, rolling, optimal, first_day)
            rounds[name].append(taken)
            errors[name] = max(errors[name], error)
    return Comparison({name: float(np.median(taken)) for name, taken in rounds.items()}, errors)


def seconds_from_scratch(rolling: RollingProblem, window: int) -> dict[str, float]:
    """The median seconds that cvxpy and PIQP take for one day, with nothing kept between days."""
    rolling = replace(rolling, windows=(window,))
    optimal = rolling.solve()
    sample = np.linspace(1, rolling.decisions - 1, 5).astype(int)
    days = [rolling.day(optimal, 0, t) for t in sample]
    in_cvxpy = [
        np.median([with_cvxpy(rolling, window, name)(day).seconds for day in days])
        for name in CVXPY_SOLVERS
    ]
    in_piqp = np.median([with_piqp(rolling.problem, day).seconds for day in days])
    return {"cvxpy": float(min(in_cvxpy)), "PIQP": float(in_piqp)}


def time_and_error(comparison: Comparison, solver: str) -> str:
    if solver not in comparison.seconds:
        return NOTHING
    microseconds = 1e6 * comparison.seconds[solver]
    decimals = 1 if microseconds < 1000 else 0
    return f"{microseconds:,.{decimals}f} ({comparison.errors[solver]:.0e})"


def main() -> None:
    ratios = []
    details = []
    for case in CASES:
        comparison = compare(case.market, case.experts)
        ours = comparison.seconds["windowlib"]
        fastest = comparison.fastest_peer
        ratios.append(
            [
                case.experts,
                case.market,
                times(comparison.cvxpy_seconds / ours),
                times(case.goal_against_cvxpy),
                f"{times(comparison.seconds[fastest] / ours)} ({fastest})",
                times(case.goal_against_fastest),
            ]
        )
        cells = [time_and_error(comparison, solver) for solver in SOLVERS]
        details.append([case.experts, case.market, *cells])
    header = ["Experts", "Market", "Against cvxpy", "Goal", "Against the fastest peer", "Goal"]
    print_table("Experts: how many times as fast", header, ratios)
    print_table("Experts: µs a solve (worst error)", ["Experts", "Market", *SOLVERS], details)
