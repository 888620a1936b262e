"""Two heuristics that are not in the paper. Neither needs the horizon T or a budget K.

Shapes and timing are as in `learners`. Theorem 3.1 covers them, as it covers any rule;
no other guarantee is claimed.
"""

import math

import numpy as np

from windowlib.method.arrays import Array, compiled, plain
from windowlib.method.memory import Memory

RESTART_SHARE = 0.1
LEVELS = 32  # lengths of interval, enough for 2³² days


def self_tuned(losses: Array, memory: Memory | None = None) -> Array:
    """Fixed Share with the rate η = log(nt) / Δ and the share α = 1 / ((t + 1) log²(t + 2)).

    As in AdaHedge, Δ sums the mixability gaps so far: how much the mix lost beyond what
    exponential weights are credited with. log(nt) is the price of one switch in t days, and α
    has a finite sum. Shifting or scaling the losses changes nothing, so no range is needed.
    """
    memory = memory or Memory()
    gaps = memory.keep("gaps", np.array([1e-100]))  # tiny: the first step follows the leader
    q, past = memory.advance(losses)
    gaps[0] = _self_tuned(plain(losses - losses.min(axis=1, keepdims=True)), past, gaps[0], q)
    return q


@compiled
def _self_tuned(excess: Array, past: int, gaps: float, q: Array) -> float:
    days, n = excess.shape
    for t in range(days):
        price, mean, total = math.log(n * (past + t + 1)), 0.0, 0.0
        for j in range(n):
            mean += q[t, j] * excess[t, j]
            total += q[t, j] * math.exp(-price / gaps * excess[t, j])
        if mean > 0:
            gaps += max(mean + math.log(total) * gaps / price, 0.0)
        total = 0.0
        for j in range(n):
            q[t + 1, j] = q[t, j] * math.exp(-price / gaps * excess[t, j])
            total += q[t + 1, j]
        alpha = 1 / ((past + t + 2) * math.log(past + t + 3) ** 2)
        for j in range(n):
            q[t + 1, j] = (1 - alpha) * q[t + 1, j] / total + alpha / n
    return gaps


def strongly_adaptive(
    losses: Array, costs: Array, spread: float, memory: Memory | None = None
) -> Array:
    """Cost-sensitive Hedge on every interval [i 2ᵏ, (i + 1) 2ᵏ), mixed by AdaNormalHedge.

    One interval of each length is live on a day, so day t takes O(n log t) work. Each is tuned
    by Proposition 3.5 (case 2) for its own length and the cost on its first day. It starts from
    the current weights with a tenth of uniform, so that a restart does not force a trade.
    `costs` has one rate for each row of the result.
    """
    memory = memory or Memory()
    q, past = memory.advance(losses)
    advice = memory.keep("advice", np.zeros((LEVELS, q.shape[1])))
    state = memory.keep("state", np.zeros((5, LEVELS)))
    excess = plain(losses - losses.min(axis=1, keepdims=True))
    _intervals(excess, plain(costs), spread, past, q, advice, state)
    return q


@compiled
def _intervals(
    excess: Array, costs: Array, spread: float, past: int, q: Array, advice: Array, state: Array
) -> None:
    eta, prior, regret, variation, trust = state[0], state[1], state[2], state[3], state[4]
    n, live = q.shape[1], 0
    for t in range(len(q)):
        day, width = past + t + 1, spread + 2 * costs[t]
        while day >= 1 << live:
            live += 1
        for k in range(live):
            length = 1 << k
            if day % length == 0 and (t > 0 or past == 0):  # else the last stretch has done it
                a_t = length * width**2 / 8 + (length - 1) * costs[t] * width
                eta[k], prior[k] = math.sqrt(math.log(n) / a_t), 1 / day**2
                regret[k] = variation[k] = 0.0
                for j in range(n):
                    advice[k, j] = (1 - RESTART_SHARE) * q[max(t - 1, 0), j] + RESTART_SHARE / n

        # AdaNormalHedge: Φ(R + 1, C + 1) − Φ(R − 1, C + 1), with Φ(R, C) = exp(R₊² / 3C).
        # The one-day interval is always new, so the total is positive.
        peak = 0.0
        for k in range(live):
            peak = max(peak, max(regret[k] + 1, 0.0) ** 2 / (3 * variation[k] + 3))
        total = 0.0
        for k in range(live):
            above = max(regret[k] + 1, 0.0) ** 2 / (3 * variation[k] + 3)
            below = max(regret[k] - 1, 0.0) ** 2 / (3 * variation[k] + 3)
            trust[k] = prior[k] * (math.exp(above - peak) - math.exp(below - peak))
            total += trust[k]
        for j in range(n):
            q[t, j] = 0.0
            for k in range(live):
                q[t, j] += trust[k] / total * advice[k, j]
        if t == len(excess):
            break

        for j in range(n):  # AdaNormalHedge needs regrets within ±1, also on a wild day
            width = max(width, excess[t, j])
        for k in range(live):
            gain, total = 0.0, 0.0
            for j in range(n):
                gain += (q[t, j] - advice[k, j]) * excess[t, j] / width
                advice[k, j] = advice[k, j] * math.exp(-eta[k] * excess[t, j]) + 1e-300
                total += advice[k, j]
            regret[k] += gain
            variation[k] += abs(gain)
            for j in range(n):
                advice[k, j] /= total
