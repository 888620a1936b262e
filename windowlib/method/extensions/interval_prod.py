"""Interval Prod: a learner whose cost-sensitive regret is bounded on every interval.

It is not in the paper; docs/interval-prod.md has the statement and the proof. Throughout, T is
`horizon`, c is `cost`, the largest rate that is planned for, and D is `width`, b − a + 2c.
"""

import math

import numpy as np

from windowlib.method.arrays import Array
from windowlib.method.extensions.adaptive import excess_losses
from windowlib.method.learners import LearnerState
from windowlib.method.solver.compiling import compiled


def rates(horizon: int) -> Array:
    """The learning rates 1/3, 1/6, 1/12, …, down to the first that is at most 1/√T."""
    ladder = [1 / 3]
    while ladder[-1] > 1 / math.sqrt(horizon):
        ladder.append(ladder[-1] / 2)
    return np.array(ladder)


def weights(
    losses: Array, horizon: int, cost: float, width: float, state: LearnerState | None = None
) -> Array:
    """The weights on the windows, for T ≥ 2. Shapes and timing are as in `method/learners.py`."""
    state = state or LearnerState()
    eta = rates(horizon)
    q, _ = state.advance(losses)
    n = q.shape[1]
    masses = state.keep("masses", np.full((n, len(eta)), 1 / (n * len(eta))))
    excess = excess_losses(losses)
    widths = np.maximum(excess.max(axis=1), width)
    _prod(excess, widths, eta, float(cost), 1 / horizon, masses, q)
    return q


@compiled
def _prod(
    losses: Array, widths: Array, eta: Array, cost: float, share: float, masses: Array, q: Array
) -> None:
    n, levels = masses.shape
    for t in range(len(losses)):
        mean = total = 0.0  # under p ∝ η × mass, of the loss plus the rate's fee for trading
        for j in range(n):
            for k in range(levels):
                mean += eta[k] * masses[j, k] * (losses[t, j] + 3 * cost * eta[k])
                total += eta[k] * masses[j, k]
        mean /= total
        total = 0.0
        for j in range(n):
            q[t + 1, j] = 0.0
            for k in range(levels):
                regret = (mean - losses[t, j] - 3 * cost * eta[k]) / widths[t]
                kept = (1 - share) * masses[j, k] * (1 + eta[k] * regret)
                masses[j, k] = kept + share / masses.size
                q[t + 1, j] += eta[k] * masses[j, k]
            total += q[t + 1, j]
        for j in range(n):
            q[t + 1, j] /= total


def bound(days: Array, switches: int, n: int, horizon: int, cost: float, width: float) -> Array:
    """The most regret on any run of `days` days, against a comparator with K switches in it.

    The run is cut at each switch and every T days, and each piece has the bound of one interval.
    Days that go beyond the plan add their `surcharge`.
    """
    pieces = np.minimum(switches + np.ceil(days / horizon), days)
    price = math.log(n * len(rates(horizon)) * horizon) + 2
    roots = np.sqrt(pieces * days)
    learning = width * (4.2 * math.sqrt(price) * roots + 6 * price * pieces)
    return np.asarray(learning + 2 * cost * (pieces + roots))


def surcharge(losses: Array, costs: Array, cost: float, width: float) -> Array:
    """What each day adds to the bound: 0, unless its losses spread wider than D or c(t) > c."""
    return 1.5 * np.maximum(np.ptp(losses, axis=1) - width, 0) + 2 * np.maximum(costs - cost, 0)
