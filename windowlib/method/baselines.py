"""The online portfolio selection algorithms that the paper compares with (Appendix B.3).

Each maps the price relatives x = 1 + y, of shape (T, assets), to weights b, (T + 1, assets). Row 0
is equal weights, and row t uses only the days before t. None of them knows about costs. `eligible`
has the shape of the weights, and says what may be held; in the paper, everything may.
"""

import math
from collections.abc import Callable

import numpy as np

from windowlib.method.arrays import Array, Mask, float_array
from windowlib.method.solver.compiling import compiled, inner
from windowlib.method.solver.simplex import EXCLUDED, admit_newcomers, project_on_simplex

NO_SPREAD = 1e-24  # when all assets move alike, what is left of their spread is rounding error


def equal_weight(relatives: Array, eligible: Mask | None = None) -> Array:
    """The 1/N portfolio: the same weight in each eligible asset, every day."""
    eligible = _or_all(eligible, relatives)
    return eligible / eligible.sum(axis=1, keepdims=True)


def universal(relatives: Array, eligible: Mask | None = None, samples: int | None = None) -> Array:
    """UP (Cover 1991): the mean of random constant portfolios, weighted by their wealth."""
    eligible = _or_all(eligible, relatives)
    samples = samples or int(np.clip(500_000 // eligible[0].sum(), 1000, 10_000))
    draws = _exponential_draws(eligible, samples)
    universe_changes = np.append(True, (eligible[1:] != eligible[:-1]).any(axis=1))
    weights = eligible.astype(float)
    wealth = np.ones(samples)
    block = 64  # days at a time: enough for fast matrix products, and few enough for the cache
    for first in range(0, len(relatives), block):
        days = slice(first, min(first + block, len(relatives)))
        growth = (relatives[days] * eligible[days]) @ draws
        new_scales = iter(1 / (eligible[days][universe_changes[days]].astype(float) @ draws))
        for row, changes in zip(growth, universe_changes[days], strict=True):
            if changes:
                scales = next(new_scales)  # they make each draw sum to 1 over the eligible assets
            row *= wealth * scales
            row *= 1 / row.sum()
            wealth = row
        weights[first + 1 : first + 1 + block] *= growth @ draws.T
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def _exponential_draws(eligible: Mask, samples: int) -> Array:
    """Draws that, divided by their sum, are uniform on the simplex. Shape (assets, samples).

    That holds whatever the sum is, so a portfolio may count in proportion to its sum. As every
    asset gets the same draws in another order, the mean then starts at exactly equal weight, which
    removes most of the sampling error.
    """
    rng = np.random.default_rng(0)
    quantiles = -np.log((np.arange(samples) + 0.5) / samples)
    arrivals = np.where(eligible.any(axis=0), eligible.argmax(axis=0), len(eligible))
    draws = np.empty((eligible.shape[1], samples))
    for asset in np.argsort(arrivals, kind="stable"):  # so that no later one alters the draws
        draws[asset] = rng.permutation(quantiles)
    return draws


def exponential_gradient(
    relatives: Array, eligible: Mask | None = None, eta: float = 0.05
) -> Array:
    """EG (Helmbold et al. 1998): b ← b · exp(η x / bᵀx), which leans towards winners."""
    eligible = _or_all(eligible, relatives)
    b = equal_weight(relatives, eligible)
    best = np.max(relatives, axis=1, keepdims=True, where=eligible[:-1], initial=0)
    exponents = eta * np.minimum(relatives - best, 0)  # shifted, so that nothing overflows
    floors = np.where(eligible[:-1], 1e-300, 0)  # so that no eligible asset is lost for good
    universe_changes = (eligible[1:] != eligible[:-1]).any(axis=1)
    for t, x in enumerate(relatives):
        tilted = b[t] * np.exp(exponents[t] / (b[t] @ x)) + floors[t]
        b[t + 1] = tilted / tilted.sum()
        if universe_changes[t]:
            admit_newcomers(b[t + 1], eligible[t], eligible[t + 1])
    return b


def pamr(relatives: Array, eligible: Mask | None = None, epsilon: float = 0.5) -> Array:
    """PAMR (Li et al. 2012): the nearest portfolio that would have made at most ε today."""
    b = equal_weight(relatives, eligible)
    _passive_aggressive(float_array(-relatives), -epsilon, _or_all(eligible, relatives), b)
    return b


def olmar(
    relatives: Array, eligible: Mask | None = None, window: int = 5, epsilon: float = 10.0
) -> Array:
    """OLMAR (Li and Hoi 2012): bet that each price returns to its moving average.

    It sees no price before its first day, so its first averages are of 2, 3 and 4 prices.
    """
    forecast = np.ones_like(relatives)
    ratio = np.ones_like(relatives)
    for lag in range(min(window - 1, len(relatives))):
        ratio[lag:] /= relatives[: len(relatives) - lag]  # the price lag + 1 days ago over today's
        forecast[lag:] += ratio[lag:]
    forecast /= np.minimum(np.arange(len(relatives)) + 2, window)[:, None]
    b = equal_weight(relatives, eligible)
    _passive_aggressive(float_array(forecast), epsilon, _or_all(eligible, relatives), b)
    return b


@compiled
def _passive_aggressive(signals: Array, target: float, eligible: Mask, b: Array) -> None:
    """Each day, the least move that makes bᵀsignal reach the target, then back to the simplex."""
    days, assets = signals.shape
    for t in range(days):
        count = mean = reached = spread = 0.0
        for i in range(assets):
            if eligible[t, i]:
                count += 1
                mean += signals[t, i]
                reached += b[t, i] * signals[t, i]
        mean /= count
        for i in range(assets):
            spread += (signals[t, i] - mean) ** 2 if eligible[t, i] else 0.0
        step = max(target - reached, 0.0) / spread if spread > NO_SPREAD else 0.0
        for i in range(assets):
            b[t + 1, i] = b[t, i] + step * (signals[t, i] - mean) if eligible[t, i] else EXCLUDED
        project_on_simplex(b[t + 1])
        admit_newcomers(b[t + 1], eligible[t], eligible[t + 1])


def cwmr(
    relatives: Array, eligible: Mask | None = None, phi: float = 2.0, epsilon: float = 0.5
) -> Array:
    """CWMR-Stdev (Li et al. 2013): PAMR's bet, with a variance for each weight to size its step."""
    b = equal_weight(relatives, eligible)
    variances = np.zeros(relatives.shape[1])
    _cwmr(float_array(relatives), phi, epsilon, variances, _or_all(eligible, relatives), b)
    return b


@compiled
def _cwmr(x: Array, phi: float, epsilon: float, sigma: Array, eligible: Mask, b: Array) -> None:
    days, assets = x.shape
    for t in range(days):
        count = 0
        for i in range(assets):
            count += 1 if eligible[t, i] else 0
        total = variance = mean = 0.0
        shortfall = epsilon
        for i in range(assets):
            known = sigma[i] if sigma[i] else 1 / count**2  # a newcomer starts as all did
            sigma[i] = known if eligible[t, i] else 0.0
            total += sigma[i]
            variance += sigma[i] * x[t, i] ** 2
            mean += sigma[i] * x[t, i]
            shortfall -= b[t, i] * x[t, i]
        mean /= total
        spread = weighted_spread = 0.0
        for i in range(assets):
            spread += (x[t, i] - mean) ** 2 if eligible[t, i] else 0.0
            weighted_spread += sigma[i] * (x[t, i] - mean) ** 2
        step = _cwmr_step(shortfall, variance, weighted_spread, phi) if spread > NO_SPREAD else 0.0
        pull = step * phi * variance
        new_std = 2 * variance / (pull + math.sqrt(pull**2 + 4 * variance))  # this cannot cancel
        total = 0.0
        for i in range(assets):
            moved = b[t, i] - step * sigma[i] * (x[t, i] - mean)
            b[t + 1, i] = moved if eligible[t, i] else EXCLUDED
            sigma[i] /= 1 + sigma[i] * step * phi * x[t, i] ** 2 / new_std
            total += sigma[i]
        for i in range(assets):  # the floor keeps it from underflowing on long series
            sigma[i] = max(sigma[i] / (total * count), 1e-30) if eligible[t, i] else 0.0
        project_on_simplex(b[t + 1])
        admit_newcomers(b[t + 1], eligible[t], eligible[t + 1])


@inner
def _cwmr_step(shortfall: float, variance: float, spread: float, phi: float) -> float:
    """The larger root of a λ² + 2 half λ + c = 0, if it is positive, and otherwise 0."""
    a = spread * (spread + phi**2 * variance)
    half = shortfall * (spread + phi**2 * variance / 2)
    discriminant = half**2 - a * (shortfall**2 - phi**2 * variance)
    return max((math.sqrt(discriminant) - half) / a, 0.0) if a > 0 and discriminant >= 0 else 0.0


def _or_all(eligible: Mask | None, relatives: Array) -> Mask:
    return np.ones((len(relatives) + 1, relatives.shape[1]), bool) if eligible is None else eligible


BASELINES: dict[str, Callable[..., Array]] = {
    "UP": universal,
    "EG": exponential_gradient,
    "PAMR": pamr,
    "CWMR": cwmr,
    "OLMAR": olmar,
    "Equal weight": equal_weight,
}
