"""What the solver carries from one day to the next: rolling moments, and the portfolio."""

from typing import NamedTuple

from windowlib.method.arrays import Array, Mask
from windowlib.method.solver.compiling import inlined, inner

HUGE_RETURN = 2.0  # subtracting a larger one from a rolling sum leaves its rounding error behind


class Moments(NamedTuple):
    """Each asset's sums over the window, and the terms of f that follow from them."""

    sums: Array
    squares: Array
    linear: Array
    diagonal: Array


class Portfolio(NamedTuple):
    """Each asset's weight w, yesterday's weight p, and today's upper bound u."""

    weights: Array
    previous: Array
    upper_bounds: Array


@inlined
def roll_sums(moments: Moments, returns: Array, first: int, window: int, afresh: bool) -> None:
    """Move the sums on by one day, to the window that starts on row `first`."""
    assets = returns.shape[1]
    huge_returns = 0
    if not afresh:
        for i in range(assets):
            new = returns[first + window - 1, i]
            old = returns[first - 1, i]
            moments.sums[i] += new - old
            moments.squares[i] += new * new - old * old
            if abs(old) > HUGE_RETURN:
                huge_returns += 1
    if afresh or huge_returns > 0:
        for i in range(assets):
            moments.sums[i] = 0.0
            moments.squares[i] = 0.0
        for s in range(first, first + window):
            for i in range(assets):
                moments.sums[i] += returns[s, i]
                moments.squares[i] += returns[s, i] * returns[s, i]


@inlined
def set_terms(moments: Moments, window: int, mean_weight: float, diagonal_scale: float) -> None:
    """Work out the linear term and the diagonal from the sums."""
    share = 1 / window
    for i in range(len(moments.sums)):
        moments.linear[i] = -mean_weight * share * moments.sums[i]
    if diagonal_scale > 0:
        for i in range(len(moments.sums)):
            centred_squares = moments.squares[i] - share * (moments.sums[i] * moments.sums[i])
            moments.diagonal[i] = diagonal_scale * max(centred_squares, 0.0)


@inlined
def start_day(portfolio: Portfolio, caps: Array, eligible: Mask, priced: Mask) -> int:
    """Set today's upper bounds, and move yesterday's weights within them.

    No weight may grow in an asset that has no price, unless the rest have too little room.
    Returns the number of assets that were held yesterday or are held now.
    """
    weights, previous, upper_bounds = portfolio
    excess = 0.0
    capacity = 0.0
    held = 0
    for i in range(len(caps)):
        weight = weights[i]
        cap = caps[i]
        bound = cap if eligible[i] else 0.0
        if not priced[i]:
            bound = min(bound, weight)
        previous[i] = weight
        upper_bounds[i] = bound
        excess += max(weight - bound, 0.0)
        capacity += bound
        if weight > 0:
            held += 1
    if capacity <= 1 - 1e-12:
        for i in range(len(caps)):
            upper_bounds[i] = caps[i] if eligible[i] else 0.0
    if excess > 0:
        for i in range(len(caps)):  # any asset with room will do for a start
            weights[i] = min(previous[i] + excess, upper_bounds[i])
            excess = max(excess - max(upper_bounds[i] - previous[i], 0.0), 0.0)
            if previous[i] == 0 and weights[i] > 0:
                held += 1
    return held


@inner
def count_held(portfolio: Portfolio) -> int:
    held = 0
    for i in range(len(portfolio.weights)):
        if portfolio.weights[i] > 0:
            held += 1
    return held


@inner
def count_traded(portfolio: Portfolio) -> int:
    """The number of assets that are held, at another weight than yesterday's."""
    traded = 0
    for i in range(len(portfolio.weights)):
        if portfolio.weights[i] > 0 and portfolio.weights[i] != portfolio.previous[i]:
            traded += 1
    return traded
