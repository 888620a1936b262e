"""The online portfolio selection algorithms that the paper compares with.

Each maps price relatives x = 1 + y, (days, assets), to weights (days + 1, assets). Row 0 is
equal weights, and row t uses the days before t. None of them knows about costs. `eligible` has
the shape of the weights, and says what may be held.
"""

import inspect
import math
from collections.abc import Callable

import numpy as np

from windowlib.method.arrays import Array, Mask, compiled, plain
from windowlib.method.problem import confine

BARRED = -1e300  # a weight that projection on the simplex turns into 0


def equal_weight(relatives: Array, eligible: Mask | None = None) -> Array:
    """1/m in each of the m eligible assets, every day."""
    allowed = _allowed(relatives, eligible)
    return allowed / allowed.sum(axis=1, keepdims=True)


def universal(relatives: Array, eligible: Mask | None = None, samples: int | None = None) -> Array:
    """UP (Cover 1991): the mean of random constant portfolios, weighted by their wealth.

    Exponential draws, divided by their sum, are uniform on the simplex whatever that sum is. So
    a portfolio may count in proportion to its sum, and as every asset gets the same draws in
    another order, the mean then starts at exactly equal weight. That removes most of the
    sampling error, and the more so the more assets there are.
    """
    allowed = _allowed(relatives, eligible)
    samples = samples or int(np.clip(500_000 // allowed[0].sum(), 1000, 10_000))
    draws = np.empty((allowed.shape[1], samples))
    rng, quantiles = np.random.default_rng(0), -np.log((np.arange(samples) + 0.5) / samples)
    arrivals = np.where(allowed.any(axis=0), allowed.argmax(axis=0), len(allowed))
    for asset in np.argsort(arrivals, kind="stable"):  # so that no later one alters the draws
        draws[asset] = rng.permutation(quantiles)

    changed = np.append(True, (allowed[1:] != allowed[:-1]).any(axis=1))
    weights, wealth, shares = allowed.astype(float), np.ones(samples), np.ones(samples)
    block = 64  # days at a time: enough for fast matrix products, and few enough for the cache
    for first in range(0, len(relatives), block):
        days = slice(first, min(first + block, len(relatives)))
        growth = (relatives[days] * allowed[days]) @ draws
        new_shares = iter(1 / (allowed[days][changed[days]].astype(float) @ draws))
        for row, is_new in zip(growth, changed[days], strict=True):
            shares = next(new_shares) if is_new else shares
            row *= wealth * shares
            row *= 1 / row.sum()
            wealth = row
        weights[first + 1 : first + 1 + block] *= growth @ draws.T
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def exponential_gradient(
    relatives: Array, eligible: Mask | None = None, eta: float = 0.05
) -> Array:
    """EG (Helmbold et al. 1998): b ← b · exp(η x / b·x), which leans towards winners."""
    allowed, weights = _allowed(relatives, eligible), equal_weight(relatives, eligible)
    _exponential_gradient(plain(relatives), eta, allowed, weights)
    return weights


def pamr(relatives: Array, eligible: Mask | None = None, epsilon: float = 0.5) -> Array:
    """PAMR (Li et al. 2012): the nearest portfolio that would have made at most ε today."""
    allowed, weights = _allowed(relatives, eligible), equal_weight(relatives, eligible)
    _passive_aggressive(plain(-relatives), -epsilon, allowed, weights)
    return weights


def olmar(
    relatives: Array, eligible: Mask | None = None, window: int = 5, epsilon: float = 10.0
) -> Array:
    """OLMAR (Li and Hoi 2012): bet that each price returns to its moving average.

    It sees no price before its first day, so its first averages are of 2, 3 and 4 prices.
    """
    total, ratio = np.ones_like(relatives), np.ones_like(relatives)
    for lag in range(min(window - 1, len(relatives))):
        ratio[lag:] /= relatives[: len(relatives) - lag]  # the price lag + 1 days ago over today's
        total[lag:] += ratio[lag:]
    total /= np.minimum(np.arange(len(relatives)) + 2, window)[:, None]
    allowed, weights = _allowed(relatives, eligible), equal_weight(relatives, eligible)
    _passive_aggressive(plain(total), epsilon, allowed, weights)
    return weights


def cwmr(
    relatives: Array, eligible: Mask | None = None, phi: float = 2.0, epsilon: float = 0.5
) -> Array:
    """CWMR-Stdev (Li et al. 2013): PAMR's bet, with a variance for each weight to size its step."""
    allowed, weights = _allowed(relatives, eligible), equal_weight(relatives, eligible)
    _cwmr(plain(relatives), phi, epsilon, np.zeros(relatives.shape[1]), allowed, weights)
    return weights


BASELINES: dict[str, Callable[..., Array]] = {
    "UP": universal,
    "EG": exponential_gradient,
    "PAMR": pamr,
    "CWMR": cwmr,
    "OLMAR": olmar,
    "Equal weight": equal_weight,
}


def play(name: str, relatives: Array, eligible: Mask) -> Array:
    """A baseline's weights. One that takes no `eligible` is confined to it afterwards."""
    rule = BASELINES[name]
    if "eligible" in inspect.signature(rule).parameters:
        return rule(relatives, eligible=eligible)
    weights = plain(rule(relatives.copy()))
    if eligible.all():
        return weights
    return np.array([confine(w, 1.0 * row) for w, row in zip(weights, eligible, strict=True)])


def _allowed(relatives: Array, eligible: Mask | None) -> Mask:
    return np.ones((len(relatives) + 1, relatives.shape[1]), bool) if eligible is None else eligible


@compiled
def _admit(b: Array, allowed: Mask, t: int) -> None:
    """Going from row t to t + 1, a newcomer gets 1/m. Those that stay share the rest pro rata."""
    count, staying, kept, changes = 0, 0, 0.0, 0
    for i in range(b.shape[1]):
        stays = allowed[t, i] & allowed[t + 1, i]
        count, staying = count + allowed[t + 1, i], staying + stays
        kept += stays * b[t + 1, i]
        changes += allowed[t, i] != allowed[t + 1, i]
    for i in range(b.shape[1] if changes else 0):
        stays = allowed[t, i] and kept > 0
        b[t + 1, i] = allowed[t + 1, i] * (b[t + 1, i] / kept * staying if stays else 1.0) / count


@compiled
def _exponential_gradient(x: Array, eta: float, allowed: Mask, b: Array) -> None:
    days, assets = x.shape
    for t in range(days):
        growth, top, total = 0.0, 0.0, 0.0
        for i in range(assets):
            growth += b[t, i] * x[t, i]
            top = max(top, allowed[t, i] * x[t, i])
        for i in range(assets):
            moved = b[t, i] * math.exp(eta / growth * (x[t, i] - top)) + 1e-300
            b[t + 1, i] = moved if allowed[t, i] else 0.0
            total += b[t + 1, i]
        for i in range(assets):
            b[t + 1, i] /= total
        _admit(b, allowed, t)


@compiled
def _passive_aggressive(signals: Array, target: float, allowed: Mask, b: Array) -> None:
    """Each day, the least move that makes b·signal reach the target, then back to the simplex."""
    days, assets = signals.shape
    for t in range(days):
        count, mean, reached, spread = 0, 0.0, 0.0, 0.0
        for i in range(assets):
            count += allowed[t, i]
            mean += allowed[t, i] * signals[t, i]
            reached += b[t, i] * signals[t, i]
        mean /= count
        for i in range(assets):
            spread += allowed[t, i] * (signals[t, i] - mean) ** 2
        # When all assets move alike, what is left of the spread is rounding error.
        step = max(target - reached, 0.0) / spread if spread > 1e-24 else 0.0
        for i in range(assets):
            b[t + 1, i] = b[t, i] + step * (signals[t, i] - mean) if allowed[t, i] else BARRED
        _project(b[t + 1])
        _admit(b, allowed, t)


@compiled
def _cwmr(x: Array, phi: float, epsilon: float, s: Array, allowed: Mask, b: Array) -> None:
    days, assets = x.shape
    for t in range(days):
        count, total, v, mean, shortfall, g, spread = 0, 0.0, 0.0, 0.0, epsilon, 0.0, 0.0
        for i in range(assets):
            count += allowed[t, i]
        for i in range(assets):
            s[i] = allowed[t, i] * (s[i] if s[i] else 1 / count**2)  # as a newcomer starts
            total += s[i]
            v += s[i] * x[t, i] ** 2
            mean += s[i] * x[t, i]
            shortfall -= b[t, i] * x[t, i]
        mean /= total
        for i in range(assets):
            g += s[i] * (x[t, i] - mean) ** 2
            spread += allowed[t, i] * (x[t, i] - mean) ** 2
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
            b[t + 1, i] = b[t, i] - step * s[i] * (x[t, i] - mean) if allowed[t, i] else BARRED
            s[i] /= 1 + s[i] * step * phi * x[t, i] ** 2 / u
            total += s[i]
        for i in range(assets):  # the floor keeps it from underflowing on long series
            s[i] = allowed[t, i] * max(s[i] / (total * count), 1e-30)
        _project(b[t + 1])
        _admit(b, allowed, t)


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
