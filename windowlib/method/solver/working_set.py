"""The rolling solve, and each day's choice of the working set.

Few assets trade on any one day. So the solver optimises over a small working set, screens the other
assets for any that are worth trading, adds those, and repeats until there are none.
"""

from typing import NamedTuple

import numpy as np

from windowlib.method.arrays import Array, Mask
from windowlib.method.solver.compiling import compiled, inlined, inner
from windowlib.method.solver.dual_newton import Dual, allocate_dual, warm_start
from windowlib.method.solver.rolling import (
    Moments,
    Portfolio,
    count_held,
    count_traded,
    roll_sums,
    set_terms,
    start_day,
)
from windowlib.method.solver.subproblem import (
    FAILED,
    MEMBER,
    TOLERANCE,
    Factor,
    WorkingSet,
    marginals,
    solve_subproblem,
    unsigned,
)

FEW_HOLDINGS = 40  # up to this many enter the working set unscreened
MAX_FREE = 2000  # the most weights that one Newton step of the subproblem moves


class Objective(NamedTuple):
    """The coefficients of f that are the same on every day."""

    scale: float  # of XᵀX
    diagonal_scale: float  # of each asset's sum of squared centred returns
    mean_weight: float


class Constraints(NamedTuple):
    caps: Array  # (assets,)
    eligible: Mask  # (decisions, assets)
    priced: Mask  # (decisions, assets)
    rebalance: Mask  # (decisions,)


class Screen(NamedTuple):
    """Which assets are outside the working set, and what trading them would do."""

    outside: Mask
    buying: Array  # the marginal cost, or ∞ for an asset that is inside or is ruled out
    selling: Array  # the marginal gain, or −∞ for those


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
    assets = returns.shape[1]
    risk = risk_aversion / (window - 1)
    objective = Objective(risk * (1 - shrinkage), risk * shrinkage, float(mean_weight))
    constraints = Constraints(caps, eligible, priced, rebalance)

    # Compiled loops cannot allocate, so all their arrays are made here.
    moments = Moments(np.empty(assets), np.empty(assets), np.empty(assets), np.zeros(assets))
    portfolio = Portfolio(np.array(initial, np.float64), np.zeros(assets), np.empty(assets))
    screen = Screen(np.empty(assets, np.bool_), np.empty(assets), np.empty(assets))
    working = WorkingSet(np.empty(assets, MEMBER), np.empty((assets, window)), np.empty(window))
    rank = min(assets, MAX_FREE if shrinkage else 2 * window + 8)
    factor = Factor(
        np.empty(rank, np.int64), np.empty((rank, rank)), np.empty(rank), np.empty(rank)
    )
    # numba drops the branches that test for None, so a run without shrinkage compiles no dual.
    dual = allocate_dual(window, assets) if shrinkage else None
    return _solve_days(
        returns,
        costs,
        objective,
        constraints,
        moments,
        portfolio,
        screen,
        working,
        factor,
        dual,
        out,
    )


@compiled
def _solve_days(
    returns: Array,
    costs: Array,
    objective: Objective,
    constraints: Constraints,
    moments: Moments,
    portfolio: Portfolio,
    screen: Screen,
    working: WorkingSet,
    factor: Factor,
    dual: Dual | None,
    out: Array,
) -> int:
    """Solve each day's problem, starting from the solution of the day before."""
    window = len(working.z)
    scale = objective.scale
    for t in range(len(out)):
        first = len(returns) - len(out) + 1 + t - window
        recent = returns[first : first + window]
        roll_sums(moments, returns, first, window, t == 0)
        if not constraints.rebalance[t]:
            _copy(portfolio.weights, out[t])
            continue
        set_terms(moments, window, objective.mean_weight, objective.diagonal_scale)

        # The dual has a variable for each day of the window, so it is the smaller problem if more
        # weights than that will move. Yesterday's trades are the forecast.
        many_traded = dual is not None and count_traded(portfolio) > window
        held = start_day(
            portfolio, constraints.caps, constraints.eligible[t], constraints.priced[t]
        )
        if dual is not None and many_traded:
            warm_start(dual, recent, moments, portfolio, scale, costs[t])
            held = count_held(portfolio)

        # Optimise over the working set, and enlarge it, until no asset outside is worth trading.
        all_inside = held <= FEW_HOLDINGS
        size = _first_working_set(working, screen.outside, recent, portfolio.weights, all_inside)
        loaded = 0
        n_free = 0
        lowest_cost = np.inf
        highest_gain = -np.inf
        while True:
            if size > 0:
                _load_members(working, loaded, size, recent, moments, portfolio, all_inside)
                loaded = size
                lowest_cost, highest_gain, n_free = solve_subproblem(
                    working, size, factor, n_free, scale, costs[t]
                )
                if n_free == FAILED:
                    return t
            threshold = highest_gain if all_inside else np.inf
            candidates = _safe_screening(screen, moments, working.z, scale, costs[t], threshold)
            if candidates > 0:
                _dot_products(screen.buying, recent, working.z, candidates)
                _price_candidates(screen, moments, portfolio, scale, costs[t])
                size = _grow_working_set(working, size, screen, lowest_cost, highest_gain)
            if size == loaded:
                break

        _store_weights(working, size, portfolio.weights, out[t], all_inside)
    return -1


@inner
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def _first_working_set(
    working: WorkingSet, outside: Mask, recent: Array, weights: Array, all_inside: bool
) -> int:
    """Begin with every holding in the working set, or with none. Returns the set's size.

    z starts as the centred return of the holdings that are left outside.
    """
    window, assets = recent.shape
    z = working.z
    for i in range(assets):
        outside[i] = True
    size = 0
    if all_inside:
        for s in range(window):
            z[s] = 0.0
        for i in range(assets):
            if weights[i] > 0:
                working.members[size].asset = i
                outside[i] = False
                size += 1
        return size

    mean = 0.0
    for s in range(window):
        total = 0.0
        for i in range(assets):
            total += recent[s, i] * weights[i]
        z[s] = total
        mean += total / window
    for s in range(window):
        z[s] -= mean
    return size


@inlined
def _load_members(
    working: WorkingSet,
    start: int,
    stop: int,
    recent: Array,
    moments: Moments,
    portfolio: Portfolio,
    add_to_z: bool,
) -> None:
    """Copy the data of new members into the working set, where it lies close together."""
    window = len(working.z)
    for row in range(start, stop):
        member = working.members[row]
        i = unsigned(member.asset)
        member.weight = portfolio.weights[i]
        member.previous = portfolio.previous[i]
        member.upper_bound = portfolio.upper_bounds[i]
        member.linear = moments.linear[i]
        member.diagonal = moments.diagonal[i]
        mean = moments.sums[i] / window
        weight = member.weight if add_to_z else 0.0
        for s in range(window):
            centred = recent[s, i] - mean
            working.x[row, s] = centred
            working.z[s] += weight * centred


@inlined
def _safe_screening(
    screen: Screen, moments: Moments, z: Array, scale: float, cost: float, threshold: float
) -> int:
    """Rule out the assets whose marginal cost is sure to be above the threshold.

    The threshold is finite only if no outside asset is held. For an asset with returns yᵢ, the
    Cauchy-Schwarz inequality then gives gᵢ ≥ −κμᵢ − scale ‖yᵢ‖ ‖z‖, which needs no dot product.
    This sets `screen.buying` to 0 for the candidates that remain and to ∞ for all other assets,
    and returns the number of candidates.
    """
    squared_norm = 0.0
    for s in range(len(z)):
        squared_norm += (scale * z[s]) * (scale * z[s])
    candidates = 0
    for i in range(len(screen.outside)):
        margin = max(moments.linear[i] + cost - threshold, 0.0)
        within_reach = margin * margin <= squared_norm * (moments.squares[i] + 1e-12)
        is_candidate = screen.outside[i] & within_reach
        screen.buying[i] = 0.0 if is_candidate else np.inf
        if is_candidate:
            candidates += 1
    return candidates


@inner
def _dot_products(products: Array, recent: Array, z: Array, candidates: int) -> None:
    """Add xᵢ·z to each entry of `products`, where the candidates have 0 and the others ∞."""
    window, assets = recent.shape
    if candidates <= 8 + assets // 8:
        for i in range(assets):
            if products[i] == 0:
                product = 0.0
                for s in range(window):
                    product += recent[s, i] * z[s]
                products[i] = product
        return
    # With many candidates it is quicker to read whole rows, and four at a time saves stores.
    for block in range(window // 4):
        s = 4 * block
        z0 = z[s]
        z1 = z[s + 1]
        z2 = z[s + 2]
        z3 = z[s + 3]
        for i in range(assets):
            first_two = z0 * recent[s, i] + z1 * recent[s + 1, i]
            products[i] += first_two + z2 * recent[s + 2, i] + z3 * recent[s + 3, i]
    for s in range(window - window % 4, window):
        for i in range(assets):
            products[i] += z[s] * recent[s, i]


@inlined
def _price_candidates(
    screen: Screen, moments: Moments, portfolio: Portfolio, scale: float, cost: float
) -> None:
    """Turn the products xᵢ·z, which are in `screen.buying`, into marginal costs and gains."""
    for i in range(len(screen.buying)):
        product = screen.buying[i]
        weight = portfolio.weights[i]
        gradient = scale * product + moments.diagonal[i] * weight + moments.linear[i]
        buying, selling = marginals(
            gradient, weight, portfolio.previous[i], portfolio.upper_bounds[i], cost
        )
        screen.buying[i] = buying if product < np.inf else np.inf
        screen.selling[i] = selling if product < np.inf else -np.inf


@inlined
def _grow_working_set(
    working: WorkingSet, size: int, screen: Screen, lowest_cost: float, highest_gain: float
) -> int:
    """If some trade pays, add the assets that come near the best on either side of it.

    Returns the new size of the working set.
    """
    for i in range(len(screen.outside)):
        lowest_cost = min(lowest_cost, screen.buying[i])
        highest_gain = max(highest_gain, screen.selling[i])
    violation = highest_gain - lowest_cost
    if violation > TOLERANCE:
        near = 0.5 * violation
        for i in range(len(screen.outside)):
            if screen.buying[i] < lowest_cost + near or screen.selling[i] > highest_gain - near:
                working.members[size].asset = i
                screen.outside[i] = False
                size += 1
    return size


@inlined
def _store_weights(
    working: WorkingSet, size: int, weights: Array, out: Array, all_inside: bool
) -> None:
    """Write the members' weights back to the portfolio, and the portfolio to the zeroed `out`."""
    for row in range(size):
        member = working.members[row]
        weights[member.asset] = member.weight
        out[member.asset] = member.weight
    if not all_inside:
        _copy(weights, out)
