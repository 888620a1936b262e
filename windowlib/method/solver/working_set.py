"""The exact solver for `problem.Problem`, compiled with numba.

Each day it minimises  f(w) = ½ wᵀHw − κμᵀw + c‖w − p‖₁  on the simplex and under the ceiling,
where p is yesterday's portfolio. With g the gradient of the smooth part, a little more of asset i
costs gᵢ ± c and a little less saves gᵢ ± c; the sign is that of wᵢ − pᵢ after the trade. w is
optimal when the cheapest purchase costs no less than the best sale saves.

H = scale · XᵀX + D for the window's centred returns X and a diagonal D from the shrinkage, so
gᵢ = scale · xᵢ·z + Dᵢwᵢ − κμᵢ with z = Xw. No assets × assets matrix is ever formed.

Few assets trade on any one day. So `walk` solves on a short list, looks for assets outside the
list that are worth trading, and repeats until there are none.
"""

from typing import Any

import numpy as np

from windowlib.method.arrays import Array, Indices, Mask, compiled, inner

# Stop when no trade gains more than this per unit, relative to the size of the gradient.
TOLERANCE = 1e-13
MAX_TRADES = 1_000_000
FEW = 40  # up to this many holdings are listed without asking whether they will trade
# The rows of `market`, which has a column for each asset, and of `book`, for each listed one.
WEIGHT, BEFORE, CEILING, LINEAR, DIAGONAL, MORE, LESS, SUM, SQUARES = range(9)
SLOPE, MOVE, ONES = range(3)  # the rows of `work`, for each free asset
unsigned = np.uint64  # an index that cannot be negative lets a loop use vector instructions


def rolling_solve(
    returns: Array,
    window: int,
    costs: Array,
    initial: Array,
    out: Array,
    *,
    risk_aversion: float,
    mean_weight: float,
    shrinkage: float,
    caps: Array,
    eligible: Mask,
    priced: Mask,
    rebalance: Mask,
) -> int:
    """Write one expert's portfolios into the zeroed `out`, the last one after the last return.

    Returns the row on which the solver failed to converge, or −1.
    """
    assets, risk = returns.shape[1], risk_aversion / (window - 1)
    factors = risk * (1 - shrinkage), risk * shrinkage, float(mean_weight)
    rank = min(assets, 2000 if shrinkage else 2 * window + 8)
    market = np.zeros((9, assets))
    market[WEIGHT] = initial
    scratch = (
        (market, np.empty(assets, np.bool_), np.empty(assets, np.int64)),
        (np.empty((assets, window)), np.empty(window), np.empty((5, assets))),
        (np.empty(rank, np.int64), np.empty((rank, rank)), np.empty((3, rank))),
    )
    limits = caps, eligible, priced, rebalance
    return _walk(returns, costs, limits, factors, out, scratch)


@compiled
def _walk(returns: Array, costs: Array, limits: Any, factors: Any, out: Array, scratch: Any) -> int:
    caps, eligible, priced, asked = limits
    (market, unlisted, listed), (x, z, book), (free, upper, work) = scratch
    (days, assets), window, (scale, shrink, kappa) = returns.shape, len(z), factors
    for t in range(len(out)):
        first = days - len(out) + 1 + t - window
        _roll(returns, first, window, t == 0, shrink, kappa, market)
        if not asked[t]:
            for i in range(assets):
                out[t, i] = market[WEIGHT, i]
            continue
        few = _open(market, caps, eligible[t], priced[t]) <= FEW
        size = loaded = n = 0
        for s in range(window):
            z[s] = 0.0
        for i in range(assets):
            unlisted[i] = True
        if few:
            for i in range(assets):
                if market[WEIGHT, i] > 0:
                    listed[size], unlisted[i] = i, False
                    size += 1
        else:
            _portfolio_returns(returns, first, market, z)

        price, saving = np.inf, -np.inf
        while True:
            for a in range(loaded, size):
                i = listed[a]
                for row in range(5):
                    book[row, a] = market[row, i]
                mean, weight = market[SUM, i] / window, market[WEIGHT, i] if few else 0.0
                for s in range(window):
                    x[a, s] = returns[unsigned(first + s), i] - mean
                    z[s] += weight * x[a, s]
            if loaded := size:
                price, saving, n = _solve(x, z, book, size, scale, costs[t], n, free, upper, work)
                if n < 0:
                    return t
            bar = saving if few else np.inf
            if _quote(returns, first, z, scale, costs[t], bar, market, unlisted):
                size = _enlist(market, price, saving, unlisted, listed, size)
            if size == loaded:
                break

        for a in range(size):
            market[WEIGHT, listed[a]] = book[WEIGHT, a]
            out[t, listed[a]] = book[WEIGHT, a]
        for i in range(0 if few else assets):
            out[t, i] = market[WEIGHT, i]
    return -1


@inner
def _roll(
    returns: Array, first: int, window: int, stale: bool, shrink: float, kappa: float, market: Array
) -> None:
    """Move each asset's sums to the window that starts on row `first`."""
    assets, share = returns.shape[1], 1 / window
    if not stale:
        huge = 0
        for i in range(assets):
            new, old = returns[first + window - 1, i], returns[first - 1, i]
            market[SUM, i] += new - old
            market[SQUARES, i] += new * new - old * old
            huge += abs(old) > 2
        stale = huge > 0  # subtracting a huge return leaves its rounding error behind
    if stale:
        for i in range(assets):
            market[SUM, i] = market[SQUARES, i] = 0.0
        for s in range(first, first + window):
            for i in range(assets):
                market[SUM, i] += returns[s, i]
                market[SQUARES, i] += returns[s, i] ** 2
    for i in range(assets):
        market[LINEAR, i] = -kappa * share * market[SUM, i]
    for i in range(assets if shrink else 0):
        market[DIAGONAL, i] = shrink * max(market[SQUARES, i] - share * market[SUM, i] ** 2, 0.0)


@inner
def _open(market: Array, caps: Array, eligible: Mask, priced: Mask) -> int:
    """Start from yesterday's weights, moving what is over its ceiling. → the number held."""
    excess, held, room = 0.0, 0, 0.0
    for i in range(len(caps)):  # as `Room.ceiling`
        before, free = market[WEIGHT, i], caps[i] * eligible[i]
        ceiling = free if priced[i] else min(free, before)
        market[BEFORE, i], market[CEILING, i] = before, ceiling
        excess += max(before - ceiling, 0.0)
        held += before > 0
        room += ceiling
    for i in range(0 if room > 1 - 1e-12 else len(caps)):
        market[CEILING, i] = caps[i] * eligible[i]
    for i in range(len(caps) if excess else 0):  # anywhere with room will do for a start
        before, ceiling = market[BEFORE, i], market[CEILING, i]
        market[WEIGHT, i] = min(before + excess, ceiling)
        excess = max(excess - max(ceiling - before, 0.0), 0.0)
        held += before == 0 < market[WEIGHT, i]
    return held


@inner
def _portfolio_returns(returns: Array, first: int, market: Array, z: Array) -> None:
    """z = Xw."""
    mean = 0.0
    for s in range(len(z)):
        total = 0.0
        for i in range(returns.shape[1]):
            total += returns[first + s, i] * market[WEIGHT, i]
        z[s] = total
        mean += total / len(z)
    for s in range(len(z)):
        z[s] -= mean


@inner
def _margins(g: float, weight: float, before: float, ceiling: float, cost: float) -> Any:
    """What a little more of an asset costs, and what a little less saves; ±∞ if impossible."""
    more = g + (cost if weight >= before else -cost)
    less = g + (cost if weight > before else -cost)
    return more if weight < ceiling else np.inf, less if weight > 0 else -np.inf


@inner
def _quote(
    returns: Array,
    first: int,
    z: Array,
    scale: float,
    cost: float,
    bar: float,
    market: Array,
    unlisted: Mask,
) -> bool:
    """Set MORE and LESS for the unlisted assets. → whether any may be worth trading.

    A finite `bar` says that none is held, and that only a price below it is of interest. By
    Cauchy-Schwarz, gᵢ ≥ −κμᵢ − scale ‖yᵢ‖ ‖z‖, which rules most out with no dot product.
    """
    assets, window, reach, suspects = len(unlisted), len(z), 0.0, 0
    for s in range(window):
        reach += (scale * z[s]) ** 2
    for i in range(assets):
        margin = max(market[LINEAR, i] + cost - bar, 0.0)
        suspect = unlisted[i] & (margin * margin <= reach * (market[SQUARES, i] + 1e-12))
        market[MORE, i] = 0.0 if suspect else np.inf
        suspects += suspect
    if suspects > 8 + assets // 8:
        for s in range(0, window - 3, 4):  # four days a pass, to save loads and stores
            r, a, b, c, d = first + s, z[s], z[s + 1], z[s + 2], z[s + 3]
            for i in range(assets):
                early = a * returns[r, i] + b * returns[r + 1, i]
                market[MORE, i] += early + c * returns[r + 2, i] + d * returns[r + 3, i]
        for s in range(window - window % 4, window):
            for i in range(assets):
                market[MORE, i] += z[s] * returns[first + s, i]
    else:
        for i in range(assets if suspects else 0):
            if market[MORE, i] == 0:
                dot = 0.0
                for s in range(window):
                    dot += returns[unsigned(first + s), i] * z[s]
                market[MORE, i] = dot
    for i in range(assets if suspects else 0):
        weight, dot = market[WEIGHT, i], market[MORE, i]
        g = scale * dot + market[DIAGONAL, i] * weight + market[LINEAR, i]
        more, less = _margins(g, weight, market[BEFORE, i], market[CEILING, i], cost)
        market[MORE, i] = more if dot < np.inf else np.inf
        market[LESS, i] = less if dot < np.inf else -np.inf
    return suspects > 0


@inner
def _enlist(
    market: Array, price: float, saving: float, unlisted: Mask, listed: Indices, size: int
) -> int:
    """If a trade pays, list the assets that come near the best on either side. → the new size."""
    for i in range(len(unlisted)):
        price, saving = min(price, market[MORE, i]), max(saving, market[LESS, i])
    near = 0.5 * (saving - price)
    for i in range(len(unlisted) if near > TOLERANCE / 2 else 0):
        if market[MORE, i] < price + near or market[LESS, i] > saving - near:
            listed[size], unlisted[i] = i, False
            size += 1
    return size


@inner
def _solve(
    x: Array,
    z: Array,
    book: Array,
    size: int,
    scale: float,
    cost: float,
    n: int,
    free: Indices,
    upper: Array,
    work: Array,
) -> tuple[float, float, int]:
    """Optimise over the list. → the best price, the best saving, and n, or −1 on failure.

    free[:n] are assets at no corner of f, and `upper` is the Cholesky factor for them.
    """
    window, effort = len(z), 0
    for _ in range(MAX_TRADES):
        buy, sell, price, saving = 0, 0, np.inf, -np.inf
        for a in range(size):
            dot, weight = 0.0, book[WEIGHT, a]
            for s in range(window):
                dot += x[a, s] * z[s]
            g = scale * dot + book[DIAGONAL, a] * weight + book[LINEAR, a]
            more, less = _margins(g, weight, book[BEFORE, a], book[CEILING, a], cost)
            if more < price:
                buy, price = a, more
            if less > saving:
                sell, saving = a, less
        magnitude = curvature = book[DIAGONAL, buy] + book[DIAGONAL, sell] + 1e-300
        for s in range(window):
            magnitude += scale * (x[buy, s] ** 2 + x[sell, s] ** 2)
            curvature += scale * (x[buy, s] - x[sell, s]) ** 2
        if saving - price <= TOLERANCE * (1 + magnitude):
            return price, saving, n

        # Trade the best pair as far as pays, or until one of them reaches a corner.
        top, bottom = _corner(book, buy, 1.0), _corner(book, sell, -1.0)
        up, down = top - book[WEIGHT, buy], book[WEIGHT, sell] - bottom
        step = min((saving - price) / curvature, up, down)
        book[WEIGHT, buy] = top if step == up else book[WEIGHT, buy] + step
        book[WEIGHT, sell] = bottom if step == down else book[WEIGHT, sell] - step
        for s in range(window):
            z[s] += step * (x[buy, s] - x[sell, s])

        known = 0
        for a, between in ((buy, step < up), (sell, step < down)):
            place = -1
            for k in range(n):
                place = k if free[k] == a else place
            known += place >= 0
            if place >= 0 and not between:
                n = _remove(place, n, free, upper)
            elif place < 0 and between and n < len(free):
                n = _append(a, n, x, book, scale, free, upper, work)
        # Pair trades alone would zigzag among the free assets. With many of those a Newton
        # step is dear, so it waits until the trades since the last have cost as much.
        effort += size * window
        if n > 2 and step < min(up, down) and (known == 2 or effort > 2 * n * n):
            n, effort = _newton(x, z, book, scale, cost, n, free, upper, work), 0
    return 0.0, 0.0, -1


@inner
def _corner(book: Array, a: int, direction: float) -> float:
    """Where f next bends or ends, as a weight goes up (+) or down (−)."""
    weight, before, ceiling = book[WEIGHT, a], book[BEFORE, a], book[CEILING, a]
    if direction > 0:
        return before if weight < before < ceiling else ceiling
    return before if weight > before else 0.0


@inner
def _append(
    a: int, n: int, x: Array, book: Array, scale: float, free: Indices, upper: Array, work: Array
) -> int:
    """Extend the factor by asset a.

    It factors H + 11ᵀ + a tiny ridge. The second term changes nothing for moves that sum to 0.
    Where H is singular the third gives a long step, which a corner then cuts short.
    """
    free[n] = a
    for k in range(n + 1):
        b, dot = free[k], 0.0
        for s in range(x.shape[1]):
            dot += x[a, s] * x[b, s]
        work[MOVE, k] = scale * dot + 1
    pivot = work[MOVE, n] + book[DIAGONAL, a]
    ridge = TOLERANCE * pivot
    for k in range(n):
        upper[k, n] = entry = work[MOVE, k] / upper[k, k]
        pivot -= entry * entry
        for j in range(unsigned(k + 1), unsigned(n)):
            work[MOVE, j] -= entry * upper[k, j]
    upper[n, n] = np.sqrt(max(pivot, 0.0) + ridge)
    return n + 1


@inner
def _remove(place: int, n: int, free: Indices, upper: Array) -> int:
    """Take free[place] out of the factor, and make it triangular again by rotations."""
    for k in range(n):
        for j in range(unsigned(max(place, k - 1)), unsigned(n - 1)):
            upper[k, j] = upper[k, j + unsigned(1)]
    for k in range(place, n - 1):
        free[k] = free[k + 1]
        length = np.sqrt(upper[k, k] ** 2 + upper[k + 1, k] ** 2)
        cos, sin = upper[k, k] / length, upper[k + 1, k] / length
        for j in range(unsigned(k), unsigned(n - 1)):
            above, below = upper[k, j], upper[k + 1, j]
            upper[k, j], upper[k + 1, j] = cos * above + sin * below, cos * below - sin * above
    return n - 1


@inner
def _newton(
    x: Array,
    z: Array,
    book: Array,
    scale: float,
    cost: float,
    n: int,
    free: Indices,
    upper: Array,
    work: Array,
) -> int:
    """Minimise f over the free assets, dropping each that reaches a corner. → the new n."""
    while n > 1:
        for k in range(n):
            a, dot = free[k], 0.0
            for s in range(len(z)):
                dot += x[a, s] * z[s]
            g = scale * dot + book[DIAGONAL, a] * book[WEIGHT, a] + book[LINEAR, a]
            work[SLOPE, k] = g + (cost if book[WEIGHT, a] > book[BEFORE, a] else -cost)
            work[MOVE, k], work[ONES, k] = work[SLOPE, 0] - work[SLOPE, k], 1.0
        cross = norm = total = 0.0
        for k in range(n):  # forward substitution, for the slopes and for the budget
            inverse = 1 / upper[k, k]
            move, one = work[MOVE, k] * inverse, work[ONES, k] * inverse
            work[MOVE, k], work[ONES, k] = move, one
            cross, norm = cross + move * one, norm + one * one
            for j in range(unsigned(k + 1), unsigned(n)):
                work[MOVE, j] -= move * upper[k, j]
                work[ONES, j] -= one * upper[k, j]
        for k in range(n - 1, 0, -1):
            move = work[MOVE, k] - cross / norm * work[ONES, k]
            for j in range(unsigned(k + 1), unsigned(n)):
                move -= upper[k, j] * work[MOVE, j]
            work[MOVE, k] = move / upper[k, k]
            total += work[MOVE, k]
        work[MOVE, 0] = -total

        step, blocked = 1.0, -1
        for k in range(n):
            room = abs(_corner(book, free[k], work[MOVE, k]) - book[WEIGHT, free[k]])
            if room < step * abs(work[MOVE, k]):
                step, blocked = room / abs(work[MOVE, k]), k
        before = n
        for k in range(n - 1, -1, -1):
            a, change = free[k], step * work[MOVE, k]
            corner = _corner(book, a, work[MOVE, k])
            for s in range(len(z)):
                z[s] += change * x[a, s]
            moved = book[WEIGHT, a] + change
            if k == blocked or (corner - moved) * work[MOVE, k] <= 0 < abs(change):
                moved, n = corner, _remove(k, n, free, upper)
            book[WEIGHT, a] = moved
        if n == before:
            break
    return n
