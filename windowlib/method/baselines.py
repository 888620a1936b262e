"""The online portfolio selection algorithms that the paper compares with.

Each maps price relatives x = 1 + y, (days, assets), to weights (days + 1, assets). Row 0 is
equal weights, and row t uses the days before t. None of them knows about costs.
"""

import math
from collections.abc import Callable

import numpy as np

from windowlib.method.arrays import Array, compiled, plain


def equal_weight(relatives: Array) -> Array:
    """1/m in every asset, every day."""
    days, assets = relatives.shape
    return np.full((days + 1, assets), 1 / assets)


def universal(relatives: Array, samples: int = 10_000, seed: int = 0) -> Array:
    """UP (Cover 1991): the mean of random constant portfolios, weighted by their wealth."""
    portfolios = np.random.default_rng(seed).standard_exponential((samples, relatives.shape[1]))
    portfolios /= portfolios.sum(axis=1, keepdims=True)  # uniform on the simplex
    weights, wealth = equal_weight(relatives), np.ones(samples)
    block = 512  # days at a time: enough for fast matrix products, and little memory
    for first in range(0, len(relatives), block):
        growth = relatives[first : first + block] @ portfolios.T
        for row in growth:
            row *= wealth
            row *= 1 / row.sum()
            wealth = row
        weights[first + 1 : first + 1 + block] = growth @ portfolios
    return weights


def exponential_gradient(relatives: Array, eta: float = 0.05) -> Array:
    """EG (Helmbold et al. 1998): b ← b · exp(η x / b·x), which leans towards winners."""
    weights, scores = equal_weight(relatives), np.zeros(relatives.shape[1])
    for t, x in enumerate(relatives):
        scores += eta / (weights[t] @ x) * x
        b = np.exp(scores - scores.max())
        weights[t + 1] = b / b.sum()
    return weights


def pamr(relatives: Array, epsilon: float = 0.5) -> Array:
    """PAMR (Li et al. 2012): the nearest portfolio that would have made at most ε today."""
    weights = equal_weight(relatives)
    _passive_aggressive(plain(-relatives), -epsilon, weights)
    return weights


def olmar(relatives: Array, window: int = 5, epsilon: float = 10.0) -> Array:
    """OLMAR (Li and Hoi 2012): bet that each price returns to its moving average.

    It sees no price before its first day, so its first averages are of 2, 3 and 4 prices.
    """
    total, ratio = np.ones_like(relatives), np.ones_like(relatives)
    for lag in range(min(window - 1, len(relatives))):
        ratio[lag:] /= relatives[: len(relatives) - lag]  # the price lag + 1 days ago over today's
        total[lag:] += ratio[lag:]
    counts = np.minimum(np.arange(len(relatives)) + 2, window)
    weights = equal_weight(relatives)
    _passive_aggressive(plain(total / counts[:, None]), epsilon, weights)
    return weights


def cwmr(relatives: Array, phi: float = 2.0, epsilon: float = 0.5) -> Array:
    """CWMR-Stdev (Li et al. 2013): PAMR's bet, with a variance for each weight to size its step."""
    weights, assets = equal_weight(relatives), relatives.shape[1]
    _cwmr(plain(relatives), phi, epsilon, np.full(assets, 1 / assets**2), weights)
    return weights


BASELINES: dict[str, Callable[[Array], Array]] = {
    "UP": universal,
    "EG": exponential_gradient,
    "PAMR": pamr,
    "CWMR": cwmr,
    "OLMAR": olmar,
    "Equal weight": equal_weight,
}


@compiled
def _passive_aggressive(signals: Array, target: float, b: Array) -> None:
    """Each day, the least move that makes b·signal reach the target, then back to the simplex."""
    days, assets = signals.shape
    for t in range(days):
        mean, reached, spread = 0.0, 0.0, 0.0
        for i in range(assets):
            mean += signals[t, i] / assets
            reached += b[t, i] * signals[t, i]
        for i in range(assets):
            spread += (signals[t, i] - mean) ** 2
        # When all assets move alike, what is left of the spread is rounding error.
        step = max(target - reached, 0.0) / spread if spread > 1e-24 else 0.0
        for i in range(assets):
            b[t + 1, i] = b[t, i] + step * (signals[t, i] - mean)
        _project(b[t + 1])


@compiled
def _cwmr(x: Array, phi: float, epsilon: float, s: Array, b: Array) -> None:
    days, assets = x.shape
    for t in range(days):
        v, mean, shortfall, g, spread = 0.0, 0.0, epsilon, 0.0, 0.0
        for i in range(assets):
            v += s[i] * x[t, i] ** 2
            mean += s[i] * x[t, i] * assets  # s sums to 1/m
            shortfall -= b[t, i] * x[t, i]
            spread += (x[t, i] - x[t, 0]) ** 2
        for i in range(assets):
            g += s[i] * (x[t, i] - mean) ** 2
        # The step is the larger root of a λ² + 2 half λ + c = 0, if that is positive.
        a, half = g * (g + phi**2 * v), shortfall * (g + phi**2 * v / 2)
        discriminant = half**2 - a * (shortfall**2 - phi**2 * v)
        step = 0.0
        if spread > 1e-24 and a > 0 and discriminant >= 0:
            step = max((math.sqrt(discriminant) - half) / a, 0.0)
        pull = step * phi * v
        u = 2 * v / (pull + math.sqrt(pull**2 + 4 * v))  # this form does not cancel
        total = 0.0
        for i in range(assets):
            b[t + 1, i] = b[t, i] - step * s[i] * (x[t, i] - mean)
            s[i] = 1 / (1 / s[i] + step * phi * x[t, i] ** 2 / u)
            total += s[i]
        for i in range(assets):
            s[i] = max(s[i] / (total * assets), 1e-30)  # or it underflows on long series
        _project(b[t + 1])


@compiled
def _project(v: Array) -> None:
    """Replace v by its nearest point on the simplex, raising a cut-off until it settles."""
    top = v[0]
    for i in range(len(v)):
        top = max(top, v[i])
    for i in range(len(v)):
        v[i] -= top
    cut, kept = -1.0, len(v) + 1
    while True:
        count, total = 0, 0.0
        for i in range(len(v)):
            count += v[i] > cut
            total += v[i] if v[i] > cut else 0.0
        if count >= kept:
            break
        cut, kept = (total - 1) / count, count
    for i in range(len(v)):
        v[i] = max(v[i] - cut, 0.0)
