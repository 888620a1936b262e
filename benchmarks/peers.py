"""Other solvers of one day's problem. Each returns its weights, and the seconds that count."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import piqp
from internals import Array, Day, MeanVarianceProblem, RollingProblem, cap_and_renormalise
from scipy import sparse


class Solution(NamedTuple):
    weights: Array
    seconds: float


Peer = Callable[[Day], Solution]


def with_cvxpy(rolling: RollingProblem, window: int, solver: str) -> Peer:
    """A parametrised problem. The first call builds it, and later calls are warm-started."""
    solve = rolling.in_cvxpy(window, solver.upper())

    def timed(day: Day) -> Solution:
        start = time.perf_counter()
        weights = solve(day)
        return Solution(weights, time.perf_counter() - start)

    return timed


def with_skfolio(day: Day) -> Solution:
    """Problem 2.1 exactly as the paper has it."""
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    start = time.perf_counter()
    model = MeanRisk(
        ObjectiveFunction.MAXIMIZE_UTILITY,
        risk_aversion=0.5,
        transaction_costs=day.cost,
        previous_weights=day.held,
    ).fit(day.recent)
    taken = time.perf_counter() - start
    return Solution(_feasible(model.weights_, day), taken)


def with_piqp(problem: MeanVarianceProblem, day: Day) -> Solution:
    """PIQP's sparse interface. Its set-up and solve count, but building the matrices does not.

    The variables are the purchases, the sales of what is held, and z = root × w, for Σ = rootᵀroot.
    With no cost, the purchases are the weights themselves, and there are no sales.
    """
    window, assets = day.recent.shape
    mean = day.recent.mean(axis=0)
    root = (day.recent - mean) / np.sqrt(window - 1)
    variances = (root**2).sum(axis=0)
    base = day.held if day.cost else np.zeros(assets)  # w = base + trades @ variables
    sellable = np.flatnonzero(base)
    identity = sparse.identity(assets, format="csc")
    trades = sparse.hstack([identity, -identity[:, sellable]], format="csc")

    # No asset is both bought and sold at the optimum, so the Hessian needs no cross terms.
    diagonal = problem.risk_aversion * problem.shrinkage * variances
    z_curvature = np.full(window, problem.risk_aversion * (1 - problem.shrinkage))
    quadratic = np.concatenate([diagonal, diagonal[sellable], z_curvature])
    slope = diagonal * base - problem.mean_weight * mean
    linear = np.concatenate([trades.T @ slope + day.cost, np.zeros(window)])
    # PIQP takes fewer iterations, and is more accurate, if the objective is of the order of 1.
    size = problem.mean_weight * np.abs(mean).max() + problem.risk_aversion * variances.mean()
    size += day.cost

    rows = np.vstack([root, np.ones(assets)])  # the definition of z, and the budget
    equations = np.hstack([rows @ trades, -np.eye(window + 1, window)])
    targets = np.append(np.zeros(window), 1) - rows @ base
    room = np.where(day.upper_bounds < 1, day.upper_bounds - base, np.inf)
    unbounded = np.full(window, np.inf)
    lower = np.concatenate([np.zeros(assets), np.maximum(-room[sellable], 0), -unbounded])
    upper = np.concatenate([np.maximum(room, 0), base[sellable], unbounded])
    hessian = sparse.diags(quadratic / size, format="csc")
    matrix = sparse.csc_matrix(equations)

    start = time.perf_counter()
    solver = piqp.SparseSolver()
    solver.setup(hessian, linear / size, matrix, targets, x_l=lower, x_u=upper)
    status = solver.solve()
    taken = time.perf_counter() - start
    if status != piqp.PIQP_SOLVED:
        raise RuntimeError(f"PIQP did not solve the {window}-day problem: {status}.")
    return Solution(_feasible(base + trades @ solver.result.x[:-window], day), taken)


def _feasible(weights: Array, day: Day) -> Array:
    return cap_and_renormalise(np.maximum(weights, 0), day.upper_bounds)
