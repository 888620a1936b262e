"""The exact solver for Problem 2.1, compiled with numba.

Each day it minimises  f(w) = (γ/2) wᵀΣw − μᵀw + c‖w − p‖₁  on the simplex, where p is
yesterday's portfolio. With g the gradient of the smooth part, a little more of asset i costs
gᵢ ± c and a little less saves gᵢ ± c; the sign is that of wᵢ − pᵢ after the trade. w is optimal
when the cheapest purchase costs no less than the best sale saves.

Σ = XᵀX / (j − 1) for the window's centred returns X, so gᵢ = scale · xᵢ·z − μᵢ with z = Xw and
scale = γ / (j − 1). No assets × assets matrix is ever formed.

The optimum holds few assets, mostly yesterday's. So `walk` solves on a short list, looks for
an asset outside the list that is cheap enough to buy, and repeats until there is none.
"""

from typing import Any

import numpy as np

from windowlib.method.arrays import Array, Indices, compiled

# Stop when no trade gains more than this per unit, relative to the size of the gradient.
TOLERANCE = 1e-13
MAX_TRADES = 1_000_000
# The rows of `book`, which has one column for each asset on the short list.
WEIGHT, BEFORE, MEAN, MOVE = range(4)


def walk(
    returns: Array, window: int, costs: Array, initial: Array, gamma: float, out: Array
) -> int:
    """Write one expert's portfolios into the zeroed `out`, the last one after the last return.

    Returns the row on which the solver failed to converge, or −1.
    """
    assets = returns.shape[1]
    rank = min(assets, window + 2)  # Σ has rank below j, so few assets lie between corners
    scratch = (
        (np.empty(assets), np.empty(assets), np.empty(assets)),
        (np.empty((assets, window)), np.empty(window), np.empty((4, assets))),
        (np.empty(assets, np.int64), np.empty(assets, np.bool_)),
        (np.empty(rank, np.int64), np.empty((rank, rank))),
    )
    return _walk(returns, costs, initial, gamma / (window - 1), out, scratch)


@compiled
def _walk(
    returns: Array, costs: Array, initial: Array, scale: float, out: Array, scratch: Any
) -> int:
    (sums, squares, dots), (x, z, book), (listed, suspect), (free, lower) = scratch
    (days, assets), window = returns.shape, len(z)
    size, stale = 0, True
    for i in range(assets):
        if initial[i] > 0:
            listed[size], book[WEIGHT, size] = i, initial[i]
            size += 1

    for t in range(len(out)):
        first = days - len(out) + 1 + t - window
        if not stale:
            huge = 0
            for i in range(assets):
                new, old = returns[first + window - 1, i], returns[first - 1, i]
                sums[i] += new - old
                squares[i] += new * new - old * old
                huge += abs(old) > 2
            stale = huge > 0  # subtracting a huge return leaves its rounding error behind
        if stale:
            for i in range(assets):
                sums[i] = squares[i] = 0.0
            for s in range(first, first + window):
                for i in range(assets):
                    sums[i] += returns[s, i]
                    squares[i] += returns[s, i] ** 2
            stale = False

        for a in range(size):
            book[BEFORE, a] = book[WEIGHT, a]
        loaded = 0
        while loaded < size:
            for a in range(loaded, size):
                i = listed[a]
                book[MEAN, a] = mean = sums[i] / window
                for s in range(window):
                    x[a, s] = returns[np.uint64(first + s), i] - mean
            loaded = size
            saving = _solve_list(x[:size], z, book, scale, costs[t], free, lower)
            if saving == np.inf:
                return t

            # An unlisted asset is worth buying if its gradient is below `limit`. By
            # Cauchy-Schwarz, gᵢ ≥ −μᵢ − scale ‖yᵢ‖ ‖z‖, which rules most out with no dot product.
            limit, reach = saving - costs[t], 0.0
            for s in range(window):
                reach += (scale * z[s]) ** 2
            suspects, share = 0, 1 / window
            for i in range(assets):
                margin = max(-sums[i] * share - limit, 0.0)
                suspect[i] = margin * margin <= reach * (squares[i] + 1e-12)
            for a in range(size):
                suspect[listed[a]] = False
            for i in range(assets):
                suspects += suspect[i]
            in_bulk = suspects > 8 + assets // 8
            if in_bulk:
                _dot_all(returns, first, z, dots)
            for i in range(assets if suspects else 0):
                if not suspect[i]:
                    continue
                if not in_bulk:
                    dot = 0.0
                    for s in range(window):
                        dot += returns[np.uint64(first + s), i] * z[s]
                    dots[i] = dot
                gradient = scale * dots[i] - sums[i] * share
                if gradient < limit:
                    # Listing only those that beat all before them keeps the list short.
                    limit, listed[size] = gradient, i
                    book[WEIGHT, size] = book[BEFORE, size] = 0.0
                    size += 1

        size = 0
        for a in range(loaded):
            if book[WEIGHT, a] > 0:
                out[t, listed[a]] = book[WEIGHT, a]
                listed[size], book[WEIGHT, size] = listed[a], book[WEIGHT, a]
                size += 1
    return -1


@compiled
def _dot_all(returns: Array, first: int, z: Array, dots: Array) -> None:
    """dots = z @ returns[first : first + len(z)]."""
    for i in range(len(dots)):
        dots[i] = 0.0
    for s in range(len(z)):
        for i in range(len(dots)):
            dots[i] += z[s] * returns[first + s, i]


@compiled
def _solve_list(
    x: Array, z: Array, book: Array, scale: float, cost: float, free: Indices, lower: Array
) -> float:
    """Optimise over the short list. Returns what the best sale saves, or ∞ on failure."""
    size, window = x.shape
    for _ in range(MAX_TRADES):
        for s in range(window):
            z[s] = 0.0
        for a in range(size):
            weight = book[WEIGHT, a]
            if weight > 0:
                for s in range(window):
                    z[s] += weight * x[a, s]
        buy, sell, price, saving, magnitude = 0, 0, np.inf, -np.inf, 1.0
        for a in range(size):
            dot = 0.0
            for s in range(window):
                dot += x[a, s] * z[s]
            g = scale * dot - book[MEAN, a]
            more = g + (cost if book[WEIGHT, a] >= book[BEFORE, a] else -cost)
            less = g + (cost if book[WEIGHT, a] > book[BEFORE, a] else -cost)
            if more < price:
                buy, price = a, more
            if book[WEIGHT, a] > 0 and less > saving:
                sell, saving = a, less
        for s in range(window):
            magnitude += scale * (x[buy, s] ** 2 + x[sell, s] ** 2)
        if saving - price <= TOLERANCE * magnitude:
            return saving

        # Trade the best pair as far as pays, or until one of them reaches 0 or yesterday's weight.
        curvature = 1e-300
        for s in range(window):
            curvature += scale * (x[buy, s] - x[sell, s]) ** 2
        top = _stop(book[WEIGHT, buy], book[BEFORE, buy], 1.0)
        bottom = _stop(book[WEIGHT, sell], book[BEFORE, sell], -1.0)
        up, down = top - book[WEIGHT, buy], book[WEIGHT, sell] - bottom
        step = min((saving - price) / curvature, up, down)
        book[WEIGHT, buy] = top if step == up else book[WEIGHT, buy] + step
        book[WEIGHT, sell] = bottom if step == down else book[WEIGHT, sell] - step
        if size > 2 and step < min(up, down):
            for s in range(window):
                z[s] += step * (x[buy, s] - x[sell, s])
            _balance(x, z, book, scale, cost, free, lower)
    return np.inf


@compiled
def _stop(weight: float, before: float, direction: float) -> float:
    """The next corner of f that a weight meets on its way up (+) or down (−)."""
    if direction > 0:
        return before if weight < before else 2.0
    return before if weight > before else 0.0


@compiled
def _balance(
    x: Array, z: Array, book: Array, scale: float, cost: float, free: Indices, lower: Array
) -> None:
    """Newton steps on the assets that are at no corner, where f is a plain quadratic.

    Pair trades alone would zigzag among them. The last one absorbs the others' changes.
    """
    window, n = len(z), -1
    for a in range(len(x)):
        if book[WEIGHT, a] > 0 and book[WEIGHT, a] != book[BEFORE, a] and n + 1 < len(free):
            n += 1
            free[n] = a
    if n < 2:
        return
    last, move = free[n], book[MOVE]
    for k in range(n + 1):
        a, dot = free[k], 0.0
        for s in range(window):
            dot += x[a, s] * z[s]
        side = cost if book[WEIGHT, a] > book[BEFORE, a] else -cost
        move[k] = -(scale * dot - book[MEAN, a] + side)

    for k in range(n):  # Cholesky factor of the Hessian, and forward substitution
        a = free[k]
        move[k] -= move[n]
        for r in range(k + 1):
            b, entry = free[r], 0.0
            for s in range(window):
                entry += (x[a, s] - x[last, s]) * (x[b, s] - x[last, s])
            entry *= scale
            floor = 1e-13 * entry + 1e-30
            for q in range(r):
                entry -= lower[k, q] * lower[r, q]
            if r < k:
                lower[k, r] = entry / lower[r, r]
                move[k] -= lower[k, r] * move[r]
            else:  # if Σ is singular, the floor gives a long step that a corner then cuts short
                lower[k, k] = np.sqrt(max(entry, floor))
        move[k] /= lower[k, k]
    move[n] = 0.0
    for k in range(n - 1, -1, -1):
        move[k] /= lower[k, k]
        move[n] -= move[k]
        for r in range(k):
            move[r] -= lower[k, r] * move[k]

    step, blocked = 1.0, -1
    for k in range(n + 1):
        a = free[k]
        room = abs(_stop(book[WEIGHT, a], book[BEFORE, a], move[k]) - book[WEIGHT, a])
        if room < step * abs(move[k]):
            step, blocked = room / abs(move[k]), k
    for k in range(n + 1):
        a = free[k]
        stop = _stop(book[WEIGHT, a], book[BEFORE, a], move[k])
        book[WEIGHT, a] = stop if k == blocked else max(book[WEIGHT, a] + step * move[k], 0.0)
