"""Minimise f over the working set, while every other weight stays where it is.

Each iteration moves weight from the best asset to sell to the best one to buy, as in sequential
minimal optimisation. Such pair trades would zigzag among several free weights, so Newton steps
settle those together, with a Cholesky factor that is updated as weights become free or fixed.
"""

from typing import Any, NamedTuple

import numpy as np

from windowlib.method.arrays import Array, Indices
from windowlib.method.solver.compiling import inlined, inner

# Stop when no trade gains more than this per unit, relative to the size of the gradient.
TOLERANCE = 1e-13
MAX_TRADES = 1_000_000
FAILED = -1
unsigned = np.uint64  # an index that cannot be negative lets a loop use vector instructions

MEMBER = np.dtype(
    [
        ("asset", np.int64),
        ("weight", np.float64),
        ("previous", np.float64),
        ("upper_bound", np.float64),
        ("linear", np.float64),
        ("diagonal", np.float64),
    ]
)


class WorkingSet(NamedTuple):
    """The assets that are being optimised over. Only the first `size` rows are in use."""

    members: Any  # (assets,) records of type MEMBER
    x: Array  # (assets, window): each member's centred returns
    z: Array  # (window,): the centred returns of the whole portfolio


class Factor(NamedTuple):
    """The Newton system of the free weights. Only the first `n_free` rows are in use."""

    free: Indices  # their rows in the working set
    upper: Array  # the upper triangular Cholesky factor
    direction: Array  # the Newton direction
    budget: Array  # scratch space for the constraint that the direction sums to 0


@inlined
def solve_subproblem(
    working: WorkingSet, size: int, factor: Factor, n_free: int, scale: float, cost: float
) -> tuple[float, float, int]:
    """Optimise the members' weights in place.

    Returns the lowest marginal cost, the highest marginal gain, and the new number of free
    weights, which is FAILED if the method did not converge.
    """
    effort = 0
    for _ in range(MAX_TRADES):
        buy, sell, lowest_cost, highest_gain = _best_pair(working, size, scale, cost)
        step, buy_room, sell_room = _trade_pair(
            working, buy, sell, highest_gain - lowest_cost, scale
        )
        if step < 0:
            return lowest_cost, highest_gain, n_free

        already_free = 0
        for row, room in ((buy, buy_room), (sell, sell_room)):
            position = _position(factor.free, n_free, row)
            if position >= 0:
                already_free += 1
                if step == room:
                    n_free = _remove_from_factor(factor.free, factor.upper, n_free, position)
            elif step < room and n_free < len(factor.free):
                n_free = _add_to_factor(working, factor, n_free, row, scale)

        # With many free weights a Newton step is expensive, so it waits until the pair trades
        # start to zigzag, or until those since the last step have cost as much as it would.
        effort += size * len(working.z)
        is_due = already_free == 2 or effort > 2 * n_free * n_free
        if is_due and n_free > 2 and step < min(buy_room, sell_room):
            effort = 0
            n_before = n_free + 1
            while 1 < n_free < n_before:  # until a step meets no breakpoint
                n_before = n_free
                _newton_direction(working, factor, n_free, scale, cost)
                n_free = _newton_step(working, factor, n_free)
    return 0.0, 0.0, FAILED


@inner
def marginals(
    gradient: float, weight: float, previous: float, upper_bound: float, cost: float
) -> tuple[float, float]:
    """The marginal cost of buying an asset and gain from selling it; ±∞ if a bound forbids it."""
    buying = gradient + (cost if weight >= previous else -cost)
    selling = gradient + (cost if weight > previous else -cost)
    return buying if weight < upper_bound else np.inf, selling if weight > 0 else -np.inf


@inner
def _gradient(working: WorkingSet, row: int, scale: float) -> float:
    member = working.members[row]
    product = 0.0
    for s in range(len(working.z)):
        product += working.x[row, s] * working.z[s]
    return scale * product + member.diagonal * member.weight + member.linear


@inner
def _next_breakpoint(member: Any, direction: float) -> float:
    """The first breakpoint that a weight meets on its way up (direction > 0) or down."""
    if direction > 0:
        if member.weight < member.previous < member.upper_bound:
            return member.previous
        return member.upper_bound
    return member.previous if member.weight > member.previous else 0.0


@inlined
def _best_pair(
    working: WorkingSet, size: int, scale: float, cost: float
) -> tuple[int, int, float, float]:
    """The rows that are best to buy and to sell, and their marginal cost and gain."""
    buy = 0
    sell = 0
    lowest_cost = np.inf
    highest_gain = -np.inf
    for row in range(size):
        member = working.members[row]
        gradient = _gradient(working, row, scale)
        buying, selling = marginals(
            gradient, member.weight, member.previous, member.upper_bound, cost
        )
        if buying < lowest_cost:
            buy = row
            lowest_cost = buying
        if selling > highest_gain:
            sell = row
            highest_gain = selling
    return buy, sell, lowest_cost, highest_gain


@inlined
def _trade_pair(
    working: WorkingSet, buy: int, sell: int, violation: float, scale: float
) -> tuple[float, float, float]:
    """Move weight from one member to another, as far as pays or up to a breakpoint.

    Returns the amount moved, and how far each of the two was from its breakpoint. The amount is
    negative, and nothing moves, if the violation of optimality is within the tolerance.
    """
    x = working.x
    bought = working.members[buy]
    sold = working.members[sell]
    curvature = bought.diagonal + sold.diagonal + 1e-300
    magnitude = curvature
    for s in range(len(working.z)):
        magnitude += scale * (x[buy, s] * x[buy, s] + x[sell, s] * x[sell, s])
        difference = x[buy, s] - x[sell, s]
        curvature += scale * (difference * difference)
    if violation <= TOLERANCE * (1 + magnitude):
        return -1.0, 0.0, 0.0

    top = _next_breakpoint(bought, 1.0)
    bottom = _next_breakpoint(sold, -1.0)
    buy_room = top - bought.weight
    sell_room = sold.weight - bottom
    step = min(violation / curvature, min(buy_room, sell_room))
    bought.weight = top if step == buy_room else bought.weight + step
    sold.weight = bottom if step == sell_room else sold.weight - step
    for s in range(len(working.z)):
        working.z[s] += step * (x[buy, s] - x[sell, s])
    return step, buy_room, sell_room


@inner
def _position(free: Indices, n_free: int, row: int) -> int:
    """Where a row of the working set stands among the free weights, or −1 if it is not free."""
    for position in range(n_free):
        if free[position] == row:
            return position
    return -1


@inner
def _add_to_factor(working: WorkingSet, factor: Factor, n_free: int, row: int, scale: float) -> int:
    """Extend the factor by one member, and return the new number of free weights.

    The matrix is H + 11ᵀ + a tiny ridge. The second term changes nothing for directions that sum
    to 0. Where H is singular the ridge gives a long step, which a breakpoint then cuts short.
    """
    upper = factor.upper
    column = factor.direction  # not in use between Newton steps
    factor.free[n_free] = row
    for k in range(n_free + 1):
        other = factor.free[k]
        product = 0.0
        for s in range(len(working.z)):
            product += working.x[row, s] * working.x[other, s]
        column[k] = scale * product + 1
    pivot = column[n_free] + working.members[row].diagonal
    ridge = TOLERANCE * pivot
    for k in range(n_free):
        entry = column[k] / upper[k, k]
        upper[k, n_free] = entry
        pivot -= entry * entry
        for j in range(unsigned(k + 1), unsigned(n_free)):
            column[j] -= entry * upper[k, j]
    upper[n_free, n_free] = np.sqrt(max(pivot, 0.0) + ridge)
    return n_free + 1


@inner
def _remove_from_factor(free: Indices, upper: Array, n_free: int, position: int) -> int:
    """Delete a column of the factor, and make it triangular again by Givens rotations.

    Returns the new number of free weights.
    """
    last = n_free - 1
    for k in range(n_free):
        for j in range(unsigned(max(position, k - 1)), unsigned(last)):
            upper[k, j] = upper[k, j + unsigned(1)]
    for k in range(position, last):
        free[k] = free[k + 1]
        length = np.sqrt(upper[k, k] * upper[k, k] + upper[k + 1, k] * upper[k + 1, k])
        cos = upper[k, k] / length
        sin = upper[k + 1, k] / length
        for j in range(unsigned(k), unsigned(last)):
            above = upper[k, j]
            below = upper[k + 1, j]
            upper[k, j] = cos * above + sin * below
            upper[k + 1, j] = cos * below - sin * above
    return last


@inner
def _newton_direction(
    working: WorkingSet, factor: Factor, n_free: int, scale: float, cost: float
) -> None:
    """Find the move of the free weights that minimises f and sums to 0, ignoring breakpoints."""
    free, upper, direction, budget = factor
    first_slope = 0.0
    for k in range(n_free):
        member = working.members[free[k]]
        slope = _gradient(working, free[k], scale)
        slope += cost if member.weight > member.previous else -cost
        if k == 0:
            first_slope = slope
        direction[k] = first_slope - slope  # only differences matter, and they round less
        budget[k] = 1.0

    cross = 0.0
    norm = 0.0
    for k in range(n_free):  # forward substitution, for both right-hand sides
        inverse = 1 / upper[k, k]
        move = direction[k] * inverse
        share = budget[k] * inverse
        direction[k] = move
        budget[k] = share
        cross += move * share
        norm += share * share
        for j in range(unsigned(k + 1), unsigned(n_free)):
            direction[j] -= move * upper[k, j]
            budget[j] -= share * upper[k, j]

    total = 0.0
    for k in range(n_free - 1, 0, -1):  # back substitution
        move = direction[k] - cross / norm * budget[k]
        for j in range(unsigned(k + 1), unsigned(n_free)):
            move -= upper[k, j] * direction[j]
        direction[k] = move / upper[k, k]
        total += direction[k]
    direction[0] = -total


@inner
def _newton_step(working: WorkingSet, factor: Factor, n_free: int) -> int:
    """Follow the Newton direction up to the first breakpoint, and fix the weights that reach one.

    Returns the new number of free weights.
    """
    direction = factor.direction
    step = 1.0
    blocking = -1
    for k in range(n_free):
        member = working.members[factor.free[k]]
        room = abs(_next_breakpoint(member, direction[k]) - member.weight)
        if room < step * abs(direction[k]):
            step = room / abs(direction[k])
            blocking = k

    for k in range(n_free - 1, -1, -1):
        row = factor.free[k]
        member = working.members[row]
        limit = _next_breakpoint(member, direction[k])
        change = step * direction[k]
        member.weight += change
        for s in range(len(working.z)):
            working.z[s] += change * working.x[row, s]
        has_arrived = change != 0 and (limit - member.weight) * direction[k] <= 0
        if k == blocking or has_arrived:
            member.weight = limit
            n_free = _remove_from_factor(factor.free, factor.upper, n_free, k)
    return n_free
