"""Other losses than the paper's, and the range (a, b) of any loss.

A loss is a convex function of a portfolio's return before costs.
"""

import numpy as np

from windowlib.errors import InputError
from windowlib.method.arrays import Array
from windowlib.method.experts import MeanVarianceProblem
from windowlib.method.learners import Loss, negative_return

LOSSES = ("return", "log", "quadratic")
GRID = 201  # points at which a loss is tried


def named_loss(name: str, problem: MeanVarianceProblem) -> Loss:
    """One of LOSSES. The quadratic loss is the one-day version of the experts' own objective."""

    def negative_log_return(returns: Array) -> Array:
        return -np.log1p(returns)

    def quadratic(returns: Array) -> Array:
        return problem.risk_aversion / 2 * returns**2 - problem.mean_weight * returns

    return {"return": negative_return, "log": negative_log_return, "quadratic": quadratic}[name]


def loss_bounds(loss: Loss, returns: Array) -> tuple[float, float]:
    """(a, b): the least and the most that a portfolio can lose, given these asset returns."""
    grid = np.linspace(returns.min(), returns.max(), GRID)
    values = loss(grid)
    most = float(values.max())
    curvature = np.diff(values, 2)
    if curvature.min() < -1e-9 * np.abs(values).max():
        raise InputError(
            f"loss is not convex near r = {grid[curvature.argmin() + 1]:.3g}. The method needs a "
            "convex loss, so that a blend never loses more than its parts do on average."
        )
    for _ in range(4):  # the least may lie between two points of the grid
        k = int(values.argmin())
        grid = np.linspace(grid[max(k - 1, 0)], grid[min(k + 1, GRID - 1)], GRID)
        values = loss(grid)
    return float(values.min()), most
