"""The experts' solver beside cvxpy and skfolio."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import windowlib as wl
from windowlib.method.arrays import Array
from windowlib.method.experts import optimality_gaps
from windowlib.method.problem import Problem, Solve, confine
from windowlib.study.panel import Panel
from windowlib.study.settings import Settings

ROUNDS, DAYS_A_ROUND = 3, 3


def table(title: str, head: list[str], rows: list[list[str]]) -> None:
    print(f"\n## {title}\n")
    for row in (head, ["---"] * len(head), *rows):
        print("| " + " | ".join(row) + " |", flush=True)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        work()
        times.append(time.perf_counter() - begun)
    return float(np.median(times))


def skfolio(recent: Array, held: Array, cost: float, ceiling: Array) -> Array:
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    utility = ObjectiveFunction.MAXIMIZE_UTILITY
    model = MeanRisk(utility, risk_aversion=0.5, transaction_costs=cost, previous_weights=held)
    return confine(np.maximum(model.fit(recent).weights_, 0), ceiling)


def fresh_solve(panel: Panel, s: Settings, window: int) -> float:
    """Seconds to state one day's problem in cvxpy and solve it, with the faster of two solvers."""
    cost, assets = float(s.costs(panel.dates)[0]), len(panel.assets)
    path = wl.expert_weights(panel.history, [window], cost)[0]

    def solve(name: str, t: int) -> Array:
        day = panel.history[t : t + window], path[t - 1], cost, np.ones(assets)
        return s.problem.in_cvxpy(window, assets, False, name)(*day)

    days = np.linspace(1, len(path) - 1, 5).astype(int)
    times = [[seconds(partial(solve, n, t), 1) for n in ("CLARABEL", "OSQP")] for t in days]
    return float(np.median(times, axis=0).min())


def race(panel: Panel, s: Settings) -> dict[str, tuple[float, float]]:
    """Seconds a solve and worst error. The rounds alternate, so that all meet the same load."""
    problem, windows, cost, caps = (
        s.problem,
        s.windows,
        float(s.costs(panel.dates)[0]),
        panel.room(s).caps.clip(max=1),
    )
    given = panel.history, windows, cost, panel.initial
    ours = partial(wl.expert_weights, *given, max_weight=caps, **vars(problem))
    best, limited = ours(), s.max_weight is not None
    peers: dict[str, list[Solve]] = {
        name: [problem.in_cvxpy(j, len(caps), limited, name.upper()) for j in windows]
        for name in ("Clarabel", "OSQP")
    }
    if problem == Problem() and not limited:
        peers["skfolio"] = [skfolio] * len(windows)
    gaps = optimality_gaps(problem, best, *given, panel.room(s))
    times: dict[str, list[float]] = {name: [] for name in ("windowlib", *peers)}
    errors = dict.fromkeys(times, 0.0) | {"windowlib": gaps.max()}
    for first in np.linspace(1, best.shape[1] - DAYS_A_ROUND - 1, ROUNDS).astype(int):
        times["windowlib"].append(seconds(ours) / gaps.size)
        for name, solvers in peers.items():
            taken = []
            # cvxpy's first day builds or warms the problem, and is not counted.
            days = range(first, first + (1 if name == "skfolio" else DAYS_A_ROUND + 1))
            for j, t in ((j, t) for j in range(len(windows)) for t in days):
                end = max(windows) + t
                day = panel.history[end - windows[j] : end], best[j, t - 1], cost
                begun = time.perf_counter()
                weights = solvers[j](*day, caps)
                if t > first or name == "skfolio":
                    taken.append(time.perf_counter() - begun)
                error = problem.value(best[j, t], *day) - problem.value(weights, *day)
                errors[name] = max(errors[name], error)
            times[name].append(float(np.mean(taken)))
    return {name: (float(np.median(times[name])), errors[name]) for name in times}
