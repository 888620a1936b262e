"""Window experts: Problem 2.1, the portfolios that solve it, and a proof that they do."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy.typing import ArrayLike

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array, is_portfolio, plain
from windowlib.method.solver import walk

SOLVERS = ("fast", "cvxpy")
MAX_WEIGHTS = 500_000_000  # 4 GB of windows × days × assets
MAX_RETURN = 1e9
WORTH_THREADS = 1_000_000  # weights; with fewer, starting threads costs more than it saves


def cvxpy_expert(
    window: int, assets: int, risk_aversion: float, solver: str = "CLARABEL", **options: float
) -> Callable[[Array, Array, float], Array]:
    """Problem 2.1 as the paper states it: (window of returns, held weights, cost) → weights."""
    import cvxpy as cp  # slow to import, and the default solver does without it

    w, traded = cp.Variable(assets, nonneg=True), cp.Variable(assets)
    mean, held, cost = cp.Parameter(assets), cp.Parameter(assets), cp.Parameter(nonneg=True)
    root = cp.Parameter((window, assets))  # Σ = rootᵀ root
    utility = mean @ w - risk_aversion / 2 * cp.sum_squares(root @ w) - cost * cp.sum(traded)
    problem = cp.Problem(
        cp.Maximize(utility), [cp.sum(w) == 1, traded >= w - held, traded >= held - w]
    )

    def solve(recent: Array, before: Array, rate: float) -> Array:
        mean.value, held.value, cost.value = recent.mean(axis=0), before, rate
        root.value = (recent - recent.mean(axis=0)) / np.sqrt(window - 1)
        problem.solve(solver=solver, warm_start=True, **options)
        if w.value is None:
            raise InputError(f"cvxpy found no portfolio for window {window}: {problem.status}.")
        weights = np.maximum(w.value, 0)
        return weights / weights.sum()

    return solve


def objective(w: Array, recent: Array, held: Array, cost: float, risk_aversion: float) -> float:
    """μᵀw − (γ/2) wᵀΣw − c‖w − held‖₁ for the window of returns `recent`."""
    daily = recent @ w
    return float(
        daily.mean() - risk_aversion / 2 * daily.var(ddof=1) - cost * np.abs(w - held).sum()
    )


def optimality_gap(
    w: Array, recent: Array, held: Array, cost: float, risk_aversion: float
) -> float:
    """A certificate: no portfolio's objective exceeds that of w by more than this.

    The variance lies above its tangent at w. With the tangent in its place the problem is
    to fill one unit of budget at the lowest price, which sorting solves exactly: asset i
    offers its held amount at gᵢ − c, and any amount beyond at gᵢ + c.
    """
    mean = recent.mean(axis=0)
    centred = recent - mean
    gradient = risk_aversion * (centred @ w) @ centred / (len(recent) - 1) - mean
    prices = np.concatenate([gradient - cost, gradient + cost])
    order = np.argsort(prices)
    filled = np.minimum(np.cumsum(np.concatenate([held, np.ones_like(held)])[order]), 1)
    lowest = cost * held.sum() + prices[order] @ np.diff(filled, prepend=0)
    return float(gradient @ w + cost * np.abs(w - held).sum() - lowest)


def optimality_gaps(
    experts: Array,
    returns: Array,
    windows: Iterable[int],
    cost: ArrayLike,
    initial: Array,
    risk_aversion: float,
) -> Array:
    """The certificate of every portfolio from `expert_weights`. → (windows, days)."""
    gaps = np.empty(experts.shape[:2])
    costs = np.broadcast_to(plain(cost), experts.shape[1])
    for j, window in enumerate(windows):
        held = initial
        for t, w in enumerate(experts[j]):
            end = len(returns) - len(costs) + 1 + t
            recent = returns[end - window : end]
            gaps[j, t], held = optimality_gap(w, recent, held, costs[t], risk_aversion), w
    return gaps


def expert_weights(
    returns: ArrayLike,
    windows: Iterable[int],
    cost: ArrayLike = 0.001,
    initial: ArrayLike | None = None,
    risk_aversion: float = 1.0,
    solver: str = "fast",
) -> Array:
    """Each window's portfolio on each day. (days, assets) → (windows, decisions, assets).

    There are days − max(windows) + 1 decisions: the first sees the first max(windows) returns,
    and the last sees them all. `cost` is one rate, or one for each decision. `initial` is w(0),
    by default equal weights. Where optima tie, the fast solver keeps what is held.
    """
    lengths = checks.windows("windows", windows)
    gamma = checks.number("risk_aversion", risk_aversion)
    checks.choice("solver", solver, SOLVERS)
    history = _checked_returns(returns, max(lengths))
    days, assets = len(history) - max(lengths) + 1, history.shape[1]
    costs, start = _checked_costs(cost, days), _checked_initial(initial, assets)
    if len(lengths) * days * assets > MAX_WEIGHTS:
        raise InputError(
            f"{len(lengths)} windows × {days:,} days × {assets:,} assets is over the limit of "
            f"{MAX_WEIGHTS:,} weights. Use fewer of one of them."
        )
    weights = np.zeros((len(lengths), days, assets))

    def fast(j: int) -> None:
        if (day := walk(history, lengths[j], costs, start, gamma, weights[j])) >= 0:
            raise InputError(
                f"The {lengths[j]}-day expert did not converge on decision {day}. Check the "
                "returns before it for extreme values, or use solver='cvxpy'."
            )

    def reference(j: int) -> None:
        solve = cvxpy_expert(lengths[j], assets, gamma, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
        held = start
        for t, end in enumerate(range(max(lengths), len(history) + 1)):
            weights[j, t] = held = solve(history[end - lengths[j] : end], held, costs[t])

    order = np.argsort(lengths)[::-1]  # longest first, so that threads end together
    if solver == "fast" and weights.size > WORTH_THREADS:
        with ThreadPoolExecutor(getattr(numba.config, "NUMBA_NUM_THREADS", 1)) as pool:
            list(pool.map(fast, order))
    else:
        list(map(fast if solver == "fast" else reference, order))
    return weights


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        return plain(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from None


def _checked_returns(returns: ArrayLike, longest: int) -> Array:
    history = _numbers("returns", returns)
    if history.ndim != 2 or history.shape[1] == 0:
        raise InputError(f"returns must be days × assets, but has shape {history.shape}.")
    if len(history) < longest:
        raise InputError(
            f"Too little history: a window of {longest} needs {longest} returns, "
            f"and there are {len(history)}."
        )
    if not (history.min() >= -1 and history.max() <= MAX_RETURN):
        day, asset = np.argwhere(~((history >= -1) & (history <= MAX_RETURN)))[0]
        raise InputError(
            f"returns[{day}, {asset}] is {history[day, asset]}. Returns must be finite "
            f"fractions between -1 and {MAX_RETURN:g}."
        )
    return history


def _checked_costs(cost: ArrayLike, days: int) -> Array:
    costs = _numbers("cost", cost)
    if costs.shape not in ((), (days,)):
        raise InputError(f"cost must be one rate or {days}, one a decision; got {costs.shape}.")
    checks.number("cost", float(costs.min()))
    checks.number("cost", float(costs.max()))
    return np.full(days, costs)


def _checked_initial(initial: ArrayLike | None, assets: int) -> Array:
    if initial is None:
        return np.full(assets, 1 / assets)
    start = _numbers("initial", initial)
    if not is_portfolio(start, assets):
        raise InputError(f"initial must be {assets} weights that are not negative and sum to 1.")
    return start / start.sum()
