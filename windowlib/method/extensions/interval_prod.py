"""Interval Prod: a learner whose cost-sensitive regret is bounded on every interval.

It is not in the paper; docs/interval-prod.md has the statement and the proof. Throughout, T is
`horizon`, c is `cost`, the largest rate that is planned for, and D is `width`, b − a + 2c.
"""

import math

import numpy as np

from windowlib.method.arrays import Array, compiled, plain
from windowlib.method.memory import Memory


def rates(horizon: int) -> Array:
    """1/3, 1/6, 1/12, …, down to the first that is at most 1/√T."""
    ladder = [1 / 3]
    while ladder[-1] > 1 / math.sqrt(horizon):
        ladder.append(ladder[-1] / 2)
    return np.array(ladder)


def play(
    losses: Array, horizon: int, cost: float, width: float, memory: Memory | None = None
) -> Array:
    """The weights on the windows, for T ≥ 2. (days, n) → (days + 1, n), as in `learners`."""
    memory, eta = memory or Memory(), rates(horizon)
    q, _ = memory.advance(losses)
    excess = plain(losses - losses.min(axis=1, keepdims=True))
    w = memory.keep("w", np.full((q.shape[1], len(eta)), 1 / (q.shape[1] * len(eta))))
    _prod(excess, np.maximum(excess.max(axis=1), width), eta, float(cost), 1 / horizon, w, q)
    return q


@compiled
def _prod(
    excess: Array, widths: Array, eta: Array, cost: float, share: float, w: Array, q: Array
) -> None:
    n, levels = w.shape
    for t in range(len(excess)):
        mean, total = 0.0, 0.0  # under p ∝ ηw, of the loss plus the rate's fee for trading
        for j in range(n):
            for k in range(levels):
                mean += eta[k] * w[j, k] * (excess[t, j] + 3 * cost * eta[k])
                total += eta[k] * w[j, k]
        mean, total = mean / total, 0.0
        for j in range(n):
            q[t + 1, j] = 0.0
            for k in range(levels):
                r = (mean - excess[t, j] - 3 * cost * eta[k]) / widths[t]
                w[j, k] = (1 - share) * w[j, k] * (1 + eta[k] * r) + share / w.size
                q[t + 1, j] += eta[k] * w[j, k]
            total += q[t + 1, j]
        for j in range(n):
            q[t + 1, j] /= total


def bound(days: Array, switches: int, n: int, horizon: int, cost: float, width: float) -> Array:
    """The most regret on any run of `days` days, against a comparator with K switches in it.

    The run is cut at each switch and every T days, and each piece has the bound of one interval.
    Days that go beyond the plan add their `surcharge`.
    """
    pieces = np.minimum(switches + np.ceil(days / horizon), days)
    price, roots = math.log(n * len(rates(horizon)) * horizon) + 2, np.sqrt(pieces * days)
    learning = width * (4.2 * math.sqrt(price) * roots + 6 * price * pieces)
    return np.asarray(learning + 2 * cost * (pieces + roots))


def surcharge(losses: Array, costs: Array, cost: float, width: float) -> Array:
    """What each day adds to the bound: 0, unless its losses spread wider than D or c(t) > c."""
    return 1.5 * np.maximum(np.ptp(losses, axis=1) - width, 0) + 2 * np.maximum(costs - cost, 0)
