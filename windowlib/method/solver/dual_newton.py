"""A semismooth Newton method on the dual problem, for days on which many weights move.

With shrinkage, H is a positive diagonal plus a matrix of rank `window`. Put a multiplier on each of
the `window` equations z = Xw and one on the budget, and f separates: each asset's best weight is a
soft threshold of its own price. The dual function of these window + 1 multipliers is concave and
piecewise quadratic, so a few Newton steps maximise it, however many weights they free or fix.

The result is only a warm start. The working-set method checks it and finishes whatever is left, so
this method may give up at any point.
"""

from typing import NamedTuple

import numpy as np

from windowlib.method.arrays import Array, Indices
from windowlib.method.solver.compiling import inlined, inner
from windowlib.method.solver.rolling import Moments, Portfolio

MAX_STEPS = 40
MAX_BISECTIONS = 80
# An asset whose diagonal is below this share of the average gets the rest as a proximal term.
MIN_DIAGONAL = 1e-11
# The line search ends when the slope of the dual function has fallen to this share of its first.
SLOPE_REDUCTION = 0.3
NEGLIGIBLE_SLOPE = 1e-22  # a line search would see only rounding errors
# Where a weight lies among its breakpoints. Free weights have a positive number.
AT_ZERO, AT_PREVIOUS, AT_UPPER_BOUND, SOLD, BOUGHT = range(-2, 3)


class Dual(NamedTuple):
    """The arrays that the method works in. Below, m is window + 1."""

    rows: Array  # (m, assets): A, which is √scale · X with a row of ones for the budget below it
    free_rows: Array  # (m, assets): the free assets' columns of A, each divided by √Dᵢ
    hessian: Array  # (m, m): minus the Hessian of the dual function, then its Cholesky factor
    multipliers: Array  # (m,): v
    direction: Array  # (m,): the gradient of the dual function, then the Newton direction
    prices: Array  # (assets,): the linear term plus Aᵀv
    price_changes: Array  # (assets,): what a full Newton step adds to the prices
    inverse_diagonal: Array  # (assets,)
    weights: Array  # (assets,): the best weights at these prices
    pieces: Indices  # (assets,): AT_ZERO, BOUGHT and so on
    free: Indices  # (assets,): the free assets come first


def allocate_dual(window: int, assets: int) -> Dual:
    return Dual(
        rows=np.empty((window + 1, assets)),
        free_rows=np.empty((window + 1, assets)),
        hessian=np.empty((window + 1, window + 1)),
        multipliers=np.empty(window + 1),
        direction=np.empty(window + 1),
        prices=np.empty(assets),
        price_changes=np.empty(assets),
        inverse_diagonal=np.empty(assets),
        weights=np.empty(assets),
        pieces=np.empty(assets, np.int64),
        free=np.empty(assets, np.int64),
    )


@inlined
def warm_start(
    dual: Dual, recent: Array, moments: Moments, portfolio: Portfolio, scale: float, cost: float
) -> None:
    """Replace the portfolio's weights by the optimum, or leave them if the method gives up."""
    if not _set_up(dual, recent, moments, portfolio, scale):
        return
    for iteration in range(MAX_STEPS):
        _dual_gradient(dual)
        _dual_hessian(dual)
        first_slope = _solve_newton_system(dual.hessian, dual.direction)
        _price_changes(dual)
        step = 1.0
        # The first step starts from a guess, which is no point of the dual function.
        if iteration > 0 and first_slope > NEGLIGIBLE_SLOPE:
            step = _line_search(dual, portfolio, cost, first_slope)
        changed = _take_step(dual, portfolio, cost, step)
        if iteration > 0 and step == 1 and changed == 0:  # the quadratic model was exact
            _accept(dual, portfolio)
            return
        if step == 0:
            return


@inner
def _set_up(
    dual: Dual, recent: Array, moments: Moments, portfolio: Portfolio, scale: float
) -> bool:
    """State today's problem, and guess that the weights within their bounds are the free ones.

    Returns False if there is no diagonal to work with.
    """
    window, assets = recent.shape
    floor = 0.0
    for i in range(assets):
        floor += MIN_DIAGONAL / assets * moments.diagonal[i]
    if floor < 1e-100:
        return False

    root = np.sqrt(scale)
    share = 1 / window
    for s in range(window):
        dual.multipliers[s] = 0.0
        for i in range(assets):
            dual.rows[s, i] = root * (recent[s, i] - share * moments.sums[i])
    dual.multipliers[window] = 0.0

    for i in range(assets):
        diagonal = max(moments.diagonal[i], floor)
        proximal = diagonal - moments.diagonal[i]
        dual.rows[window, i] = 1.0
        dual.inverse_diagonal[i] = 1 / diagonal
        dual.prices[i] = moments.linear[i] - proximal * portfolio.previous[i]
        if 0 < portfolio.weights[i] < portfolio.upper_bounds[i]:
            dual.pieces[i] = BOUGHT
            dual.weights[i] = -dual.prices[i] / diagonal
        else:
            dual.pieces[i] = AT_PREVIOUS
            dual.weights[i] = portfolio.weights[i]
    return True


@inner
def _best_weight(
    price: float, inverse_diagonal: float, previous: float, upper_bound: float, cost: float
) -> float:
    """The weight within its bounds that minimises ½ D w² + price · w + cost · |w − previous|."""
    if_bought = -(price + cost) * inverse_diagonal
    if_sold = -(price - cost) * inverse_diagonal
    unbounded = max(if_bought, min(if_sold, previous))
    return max(0.0, min(unbounded, upper_bound))


@inner
def _dual_gradient(dual: Dual) -> None:
    """Set `direction` to the residuals of the equations: Aw less v, or less 1 for the budget."""
    window = len(dual.multipliers) - 1
    for s in range(window + 1):
        total = 0.0
        for i in range(len(dual.weights)):
            total += dual.rows[s, i] * dual.weights[i]
        dual.direction[s] = total - (dual.multipliers[s] if s < window else 1.0)


@inner
def _dual_hessian(dual: Dual) -> None:
    """Set the lower triangle of `hessian` to A D⁻¹ Aᵀ over the free assets, plus I for z."""
    window = len(dual.multipliers) - 1
    roots = dual.price_changes  # not in use until the direction is known
    n_free = 0
    for i in range(len(dual.pieces)):
        if dual.pieces[i] >= SOLD:
            dual.free[n_free] = i
            roots[n_free] = np.sqrt(dual.inverse_diagonal[i])
            n_free += 1
    for s in range(window + 1):
        for k in range(n_free):
            dual.free_rows[s, k] = dual.rows[s, np.uint64(dual.free[k])] * roots[k]
        for r in range(s + 1):
            total = 0.0
            for k in range(n_free):
                total += dual.free_rows[s, k] * dual.free_rows[r, k]
            dual.hessian[s, r] = total
        if s < window:
            dual.hessian[s, s] += 1.0
    if n_free == 0:  # the dual is linear in the budget's multiplier; the line search sets the step
        dual.hessian[window, window] = 1e-6 * dual.inverse_diagonal[0]


@inner
def _solve_newton_system(matrix: Array, vector: Array) -> float:
    """Overwrite b with M⁻¹b, by a Cholesky factorisation of M in place. Returns bᵀM⁻¹b."""
    size = len(vector)
    decrement = 0.0
    for s in range(size):
        for r in range(s + 1):
            entry = matrix[s, r]
            for k in range(r):
                entry -= matrix[s, k] * matrix[r, k]
            if r < s:
                matrix[s, r] = entry * matrix[r, r]
            else:  # the diagonal holds reciprocals; the floor guards against rounding
                matrix[s, s] = 1 / np.sqrt(max(entry, 1e-15 * matrix[s, s]))
        entry = vector[s]
        for k in range(s):
            entry -= matrix[s, k] * vector[k]
        vector[s] = entry * matrix[s, s]
        decrement += vector[s] * vector[s]
    for s in range(size - 1, -1, -1):
        solution = vector[s] * matrix[s, s]
        vector[s] = solution
        for k in range(s):
            vector[k] -= matrix[s, k] * solution
    return decrement


@inner
def _price_changes(dual: Dual) -> None:
    for i in range(len(dual.prices)):
        dual.price_changes[i] = 0.0
    for s in range(len(dual.direction)):
        change = dual.direction[s]
        for i in range(len(dual.prices)):
            dual.price_changes[i] += change * dual.rows[s, i]


@inner
def _line_search(dual: Dual, portfolio: Portfolio, cost: float, first_slope: float) -> float:
    """A step of at most 1 that comes near the maximum along the direction, or 0 if none does."""
    window = len(dual.multipliers) - 1
    curvature = 0.0
    for s in range(window):
        curvature += dual.direction[s] * dual.direction[s]
    low = 0.0
    high = 1.0
    step = 1.0
    for _ in range(MAX_BISECTIONS):
        slope = first_slope - step * curvature
        for i in range(len(dual.prices)):
            weight = _best_weight(
                dual.prices[i] + step * dual.price_changes[i],
                dual.inverse_diagonal[i],
                portfolio.previous[i],
                portfolio.upper_bounds[i],
                cost,
            )
            slope += dual.price_changes[i] * (weight - dual.weights[i])
        if slope < -SLOPE_REDUCTION * first_slope:
            high = step
        elif slope > SLOPE_REDUCTION * first_slope and step < 1:
            low = step
        else:
            return step
        step = 0.5 * (low + high)
    return low


@inner
def _take_step(dual: Dual, portfolio: Portfolio, cost: float, step: float) -> int:
    """Move the multipliers, prices and weights. Returns how many weights changed their piece."""
    for s in range(len(dual.multipliers)):
        dual.multipliers[s] += step * dual.direction[s]
    changed = 0
    for i in range(len(dual.prices)):
        previous = portfolio.previous[i]
        upper_bound = portfolio.upper_bounds[i]
        price = dual.prices[i] + step * dual.price_changes[i]
        weight = _best_weight(price, dual.inverse_diagonal[i], previous, upper_bound, cost)
        if weight == 0:
            piece = AT_ZERO
        elif weight == upper_bound:
            piece = AT_UPPER_BOUND
        elif weight > previous or cost == 0:  # without a cost, f does not bend at `previous`
            piece = BOUGHT
        else:
            piece = SOLD if weight < previous else AT_PREVIOUS
        if piece != dual.pieces[i]:
            changed += 1
        dual.prices[i] = price
        dual.weights[i] = weight
        dual.pieces[i] = piece
    return changed


@inner
def _accept(dual: Dual, portfolio: Portfolio) -> None:
    """Copy the weights to the portfolio, if their sum can be made 1 within the bounds.

    Rounding is worst in the free weight with the smallest diagonal, so that one takes up the error.
    """
    shortfall = 1.0
    loosest = -1
    largest_inverse = 0.0
    for i in range(len(dual.weights)):
        shortfall -= dual.weights[i]
        if dual.pieces[i] >= SOLD and dual.inverse_diagonal[i] > largest_inverse:
            loosest = i
            largest_inverse = dual.inverse_diagonal[i]
    if loosest >= 0 and 0 <= dual.weights[loosest] + shortfall <= portfolio.upper_bounds[loosest]:
        dual.weights[loosest] += shortfall
        for i in range(len(dual.weights)):
            portfolio.weights[i] = dual.weights[i]
