"""How near the universal portfolio (UP) comes to the integral that it estimates."""

import numpy as np
from internals import Array, RollingProblem, universal
from measure import print_table
from workloads import SHAPES, load

DRAWS = 10_000
BATCHES = 100


def errors(relatives: Array) -> dict[str, Array]:
    """The mean ‖Δw‖₁ and the worst relative error of the account value, against a million draws.

    The independent draws are scored as the median of ten sets, none of them in the million.
    """
    rng = np.random.default_rng(1)

    def draw_holdings() -> Array:
        """What a set of random constant-rebalanced portfolios holds in all, on each day."""
        portfolios = rng.dirichlet(np.ones(relatives.shape[1]), DRAWS)
        wealth = np.cumprod(relatives @ portfolios.T, axis=0)
        return np.vstack([portfolios.sum(axis=0), wealth @ portfolios])

    def weights_and_values(holdings: Array) -> tuple[Array, Array]:
        weights = holdings / holdings.sum(axis=1, keepdims=True)
        return weights, np.cumprod((weights[:-1] * relatives).sum(axis=1))

    million = draw_holdings()
    for _ in range(BATCHES - 1):
        million += draw_holdings()
    true_weights, true_values = weights_and_values(million)

    def error(holdings: Array) -> Array:
        weights, values = weights_and_values(holdings)
        in_weights = np.abs(weights - true_weights).sum(axis=1).mean()
        in_values = np.abs(values / true_values - 1).max()
        return np.array([in_weights, in_values])

    independent = np.median([error(draw_holdings()) for _ in range(10)], axis=0)
    return {"windowlib": error(universal(relatives)), f"{DRAWS:,} independent draws": independent}


def main() -> None:
    rows = []
    for name in SHAPES:
        rolling = RollingProblem.of(load(name))
        returns = rolling.history[max(rolling.windows) :]
        for method, found in errors(1 + returns).items():
            rows.append([name, method, *(f"{error:.1e}" for error in found)])
    print_table("UP against a million draws", ["Market", "Method", "Weights", "Account"], rows)
