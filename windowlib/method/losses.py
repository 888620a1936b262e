"""What the learners learn from: a convex function of a portfolio's return r before costs."""

from collections.abc import Callable

import numpy as np

from windowlib.errors import InputError
from windowlib.method.arrays import Array
from windowlib.method.problem import Problem

Loss = Callable[[Array], Array]
LOSSES: dict[str, Callable[[Array, Problem], Array]] = {
    "return": lambda r, _: -r,
    "log": lambda r, _: -np.log1p(r),
    "quadratic": lambda r, problem: problem.risk_aversion / 2 * r**2 - problem.mean_weight * r,
}


def function(loss: str | Callable[[float], float], problem: Problem) -> Loss:
    """A loss on whole arrays. A user's is given one return at a time, so it cannot look ahead."""
    if not callable(loss):
        return lambda r: LOSSES[loss](r, problem)

    def one(r: float) -> float:
        try:
            if not np.isfinite(value := float(loss(r))):
                raise ValueError(f"it gave {value}")
        except Exception as error:
            raise InputError(
                f"loss must give a number, but failed at r = {r:g}: {error}"
            ) from error
        return value

    return lambda returns: np.array([one(r) for r in returns])


def extent(loss: Loss, returns: Array) -> tuple[float, float]:
    """(a, b): the least and the most that a portfolio can lose, given these asset returns."""
    grid = np.linspace(returns.min(), returns.max(), 201)
    values = loss(grid)
    bends, high = np.diff(values, 2), float(values.max())
    if bends.min() < -1e-9 * np.abs(values).max():
        raise InputError(
            f"loss is not convex near r = {grid[bends.argmin() + 1]:.3g}. The method needs a "
            "convex loss, so that a blend never loses more than its parts do on average."
        )
    for _ in range(4):  # the least may lie between two points of the grid
        k = int(values.argmin())
        grid = np.linspace(grid[max(k - 1, 0)], grid[min(k + 1, 200)], 201)
        values = loss(grid)
    return float(values.min()), high
