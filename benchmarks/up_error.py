"""How near UP comes to the integral that it estimates."""

import numpy as np

from windowlib.method.arrays import Array
from windowlib.method.baselines import universal

BATCH, BATCHES = 10_000, 100


def errors(relatives: Array) -> dict[str, tuple[float, float]]:
    """The mean ‖Δw‖₁ and the worst relative error of the account, against a million draws.

    The independent draws are scored as the median of ten sets, none of them in the million.
    """
    rng = np.random.default_rng(1)

    def batch() -> Array:
        portfolios = rng.dirichlet(np.ones(relatives.shape[1]), BATCH)
        wealth = np.cumprod(relatives @ portfolios.T, axis=0)
        return np.vstack([portfolios.sum(axis=0), wealth @ portfolios])

    def path(totals: Array) -> tuple[Array, Array]:
        weights = totals / totals.sum(axis=1, keepdims=True)
        return weights, np.cumprod((weights[:-1] * relatives).sum(axis=1))

    def error(totals: Array) -> tuple[float, float]:
        weights, values = path(totals)
        return np.abs(weights - truth).sum(axis=1).mean(), np.abs(values / account - 1).max()

    truth, account = path(sum((batch() for _ in range(BATCHES - 1)), batch()))
    plain = np.median([error(batch()) for _ in range(10)], axis=0)
    return {"windowlib": error(universal(relatives)), "10,000 independent draws": tuple(plain)}
