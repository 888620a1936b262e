"""Two heuristic learners that are not in the paper. Neither needs the horizon T or a budget K.

Shapes and timing are as in `method/learners.py`. Theorem 3.1 covers them, as it covers any rule.
No other guarantee is claimed.
"""

import math
from typing import NamedTuple

import numpy as np

from windowlib.method.arrays import Array, float_array
from windowlib.method.learners import LearnerState
from windowlib.method.solver.compiling import compiled, inner

RESTART_SHARE = 0.1
LEVELS = 32  # lengths of interval, enough for 2³² days


def excess_losses(losses: Array) -> Array:
    """Each day's losses less the smallest of them. No learner here depends on that offset."""
    return float_array(losses - losses.min(axis=1, keepdims=True))


def self_tuned(losses: Array, state: LearnerState | None = None) -> Array:
    """Fixed Share with the rate η = log(nt) / Δ and the share α = 1 / ((t + 1) log²(t + 2)).

    As in AdaHedge, Δ sums the mixability gaps so far: how much the mix lost beyond what
    exponential weights are credited with. log(nt) is the price of one switch in t days, and α
    has a finite sum. Shifting or scaling the losses changes nothing, so no range is needed.
    """
    state = state or LearnerState()
    gaps = state.keep("gaps", np.array([1e-100]))  # tiny, so the first step follows the leader
    q, days_before = state.advance(losses)
    gaps[0] = _self_tuned(excess_losses(losses), days_before, gaps[0], q)
    return q


@compiled
def _self_tuned(losses: Array, days_before: int, gaps: float, q: Array) -> float:
    days, n = losses.shape
    for t in range(days):
        day = days_before + t + 1
        switch_price = math.log(n * day)
        mean_loss = total = 0.0
        for j in range(n):
            mean_loss += q[t, j] * losses[t, j]
            total += q[t, j] * math.exp(-switch_price / gaps * losses[t, j])
        if mean_loss > 0:
            gaps += max(mean_loss + math.log(total) * gaps / switch_price, 0.0)
        total = 0.0
        for j in range(n):
            q[t + 1, j] = q[t, j] * math.exp(-switch_price / gaps * losses[t, j])
            total += q[t + 1, j]
        alpha = 1 / ((day + 1) * math.log(day + 2) ** 2)
        for j in range(n):
            q[t + 1, j] = (1 - alpha) * q[t + 1, j] / total + alpha / n
    return gaps


class Intervals(NamedTuple):
    """The live interval of each length 2ᵏ, in row k."""

    weights: Array  # those of the interval's own Hedge, (LEVELS, n)
    eta: Array
    prior: Array
    regret: Array  # AdaNormalHedge's R
    variation: Array  # AdaNormalHedge's C
    share: Array  # the interval's weight in the mix, before it is normalised


def strongly_adaptive(
    losses: Array, costs: Array, loss_range: float, state: LearnerState | None = None
) -> Array:
    """Cost-sensitive Hedge on every interval [i 2ᵏ, (i + 1) 2ᵏ), mixed by AdaNormalHedge.

    One interval of each length is live on a day, so day t takes O(n log t) work. Each is tuned
    by Proposition 3.5 (case 2) for its own length and the cost on its first day. It starts from
    the current weights with a tenth of uniform, so that a restart does not force a trade.
    `costs` has one rate for each row of the result.
    """
    state = state or LearnerState()
    q, days_before = state.advance(losses)
    weights = state.keep("weights", np.zeros((LEVELS, q.shape[1])))
    intervals = Intervals(weights, *state.keep("intervals", np.zeros((5, LEVELS))))
    _strongly_adaptive(
        excess_losses(losses), float_array(costs), loss_range, days_before, q, intervals
    )
    return q


@compiled
def _strongly_adaptive(
    losses: Array, costs: Array, loss_range: float, days_before: int, q: Array, intervals: Intervals
) -> None:
    live = 0
    for t in range(len(q)):
        day = days_before + t + 1
        width = loss_range + 2 * costs[t]
        while day >= 1 << live:
            live += 1
        if t > 0 or days_before == 0:  # otherwise the last batch of days has done it
            _restart(intervals, live, day, width, costs[t], q[max(t - 1, 0)])
        _mix(intervals, live, q[t])
        if t < len(losses):
            _update(intervals, live, width, q[t], losses[t])


@inner
def _restart(
    intervals: Intervals, live: int, day: int, width: float, cost: float, q: Array
) -> None:
    """Begin each interval that starts on this day."""
    n = len(q)
    for k in range(live):
        length = 1 << k
        if day % length == 0:
            a_t = length * width**2 / 8 + (length - 1) * cost * width
            intervals.eta[k] = math.sqrt(math.log(n) / a_t)
            intervals.prior[k] = 1 / day**2
            intervals.regret[k] = 0.0
            intervals.variation[k] = 0.0
            for j in range(n):
                intervals.weights[k, j] = (1 - RESTART_SHARE) * q[j] + RESTART_SHARE / n


@inner
def _mix(intervals: Intervals, live: int, q: Array) -> None:
    """Weigh the intervals by Φ(R + 1, C + 1) − Φ(R − 1, C + 1), where Φ(R, C) = exp(R₊² / 3C)."""
    regret = intervals.regret
    variation = intervals.variation
    peak = 0.0
    for k in range(live):
        peak = max(peak, max(regret[k] + 1, 0.0) ** 2 / (3 * variation[k] + 3))
    total = 0.0  # the one-day interval is always new, so this ends up positive
    for k in range(live):
        above = max(regret[k] + 1, 0.0) ** 2 / (3 * variation[k] + 3)
        below = max(regret[k] - 1, 0.0) ** 2 / (3 * variation[k] + 3)
        intervals.share[k] = intervals.prior[k] * (math.exp(above - peak) - math.exp(below - peak))
        total += intervals.share[k]
    for j in range(len(q)):
        q[j] = 0.0
        for k in range(live):
            q[j] += intervals.share[k] / total * intervals.weights[k, j]


@inner
def _update(intervals: Intervals, live: int, width: float, q: Array, losses: Array) -> None:
    """Take one step of each interval's Hedge, and add up its regret."""
    weights = intervals.weights
    for j in range(len(q)):  # AdaNormalHedge needs regrets within ±1, also on a wild day
        width = max(width, losses[j])
    for k in range(live):
        gain = total = 0.0
        for j in range(len(q)):
            gain += (q[j] - weights[k, j]) * losses[j] / width
            weights[k, j] = weights[k, j] * math.exp(-intervals.eta[k] * losses[j]) + 1e-300
            total += weights[k, j]
        intervals.regret[k] += gain
        intervals.variation[k] += abs(gain)
        for j in range(len(q)):
            weights[k, j] /= total
