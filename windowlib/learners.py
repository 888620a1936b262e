"""Rules that turn the experts' losses into weights q(t) over the windows.

Each maps losses (days, n) to weights (days + 1, n). Row t uses the losses before day t only,
so row 0 is the starting point and the last row is for the day after the data ends.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from windowlib.arrays import Array, compiled, is_portfolio, plain
from windowlib.errors import InputError

Rule = Callable[[Array], ArrayLike]


def equal_mix(losses: Array) -> Array:
    """The control: 1/n on every window, whatever happens."""
    days, n = losses.shape
    return np.full((days + 1, n), 1 / n)


def hedge(losses: Array, eta: float) -> Array:
    """q_j(t) ∝ exp(−η × the loss of expert j so far)."""
    totals = np.vstack([np.zeros(losses.shape[1]), losses]).cumsum(axis=0)
    # Measured from the leader, the largest weight is 1 at any η, and none is lost for good.
    with np.errstate(over="ignore"):
        weights = np.exp(-eta * (totals - totals.min(axis=1, keepdims=True)))
    return weights / weights.sum(axis=1, keepdims=True)


def fixed_share(losses: Array, eta: float, alpha: float) -> Array:
    """Weight exponentially, then share a fraction α out evenly (Section 3.2)."""
    if alpha == 0:
        return hedge(losses, eta)
    with np.errstate(over="ignore"):
        factors = np.exp(-eta * (losses - losses.min(axis=1, keepdims=True)))
    q = equal_mix(losses)
    _share(plain(factors), float(alpha), q)
    return q


@compiled
def _share(factors: Array, alpha: float, q: Array) -> None:
    days, n = factors.shape
    for t in range(days):
        total = 0.0  # at least α/n, since the day's best expert has factor 1
        for j in range(n):
            total += q[t, j] * factors[t, j]
        for j in range(n):
            q[t + 1, j] = (1 - alpha) * (q[t, j] * factors[t, j] / total) + alpha / n


def follow(name: str, rule: Rule, losses: Array) -> Array:
    """Ask a user's rule for weights day by day, showing it the past alone."""
    q, seen = equal_mix(losses), np.zeros_like(losses)
    for t in range(len(q)):
        past = seen[:t]
        past.flags.writeable = False
        answer = rule(past)
        try:
            weights = plain(answer)
        except (TypeError, ValueError):
            weights = np.empty(0)
        if not is_portfolio(weights, q.shape[1]):
            raise InputError(
                f"Learner {name!r} returned {answer!r} after {t} days. It must return "
                f"{q.shape[1]} weights, one a window, that are not negative and sum to 1."
            )
        q[t] = weights / weights.sum()
        seen[t : t + 1] = losses[t : t + 1]
    return q


def blend(q: Array, experts: Array) -> Array:
    """ŵ(t) = Σ_j q_j(t) w_j(t). (days, n), (n, days, assets) → (days, assets)."""
    return (q[:, None, :] @ experts.transpose(1, 0, 2))[:, 0]
