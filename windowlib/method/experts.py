"""Window experts: each window's portfolio on each day."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy.typing import ArrayLike

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array, Mask, is_portfolio, plain
from windowlib.method.problem import Problem, Room
from windowlib.method.solver.working_set import rolling_solve

SOLVERS = ("fast", "cvxpy")
MAX_WEIGHTS = 500_000_000  # 4 GB of windows × days × assets
MAX_RETURN = 1e9
UNLIMITED = 2.0  # a cap that not even rounding reaches
WORTH_THREADS = 300_000  # weights; with fewer, starting threads costs more than it saves


def expert_weights(
    returns: ArrayLike,
    windows: Iterable[int],
    cost: ArrayLike = 0.001,
    initial: ArrayLike | None = None,
    risk_aversion: float = 1.0,
    solver: str = "fast",
    *,
    mean_weight: float = 1.0,
    shrinkage: float = 0.0,
    max_weight: ArrayLike | None = None,
    eligible: ArrayLike | None = None,
) -> Array:
    """Each window's portfolio on each day. (days, assets) → (windows, decisions, assets).

    There are days − max(windows) + 1 decisions: the first sees the first max(windows) returns,
    and the last sees them all. `cost` is one rate, or one for each decision. `max_weight` is one
    cap, or one for each asset. `eligible` (decisions × assets) says what may be held; a return
    may be NaN if no decision at which the asset is eligible looks at it. `initial` is w(0), by
    default equal weights on what is eligible. Where optima tie, the fast solver keeps what is held.
    """
    lengths = checks.windows("windows", windows)
    problem = Problem(
        checks.number("risk_aversion", risk_aversion),
        checks.number("mean_weight", mean_weight),
        checks.number("shrinkage", shrinkage, high=1),
    )
    checks.choice("solver", solver, SOLVERS)
    history = _checked_returns(returns, max(lengths))
    days, assets = len(history) - max(lengths) + 1, history.shape[1]
    allowed, caps = _checked_eligible(eligible, days, assets), checked_caps(max_weight, assets)
    check_room(caps, allowed, lambda t: f"decision {t}")
    costs, start = _checked_costs(cost, days), _checked_initial(initial, allowed[0])
    room = Room(caps, allowed, np.ones_like(allowed), np.ones(days, bool))
    return portfolios(problem, history, lengths, costs, start, room, solver)


def portfolios(
    problem: Problem,
    history: Array,
    lengths: Sequence[int],
    costs: Array,
    start: Array,
    room: Room,
    solver: str = "fast",
) -> Array:
    """`expert_weights` on checked arguments. An expert that is not asked keeps its last answer.

    `start` is one portfolio, or one for each window.
    """
    days, assets = room.eligible.shape
    history = _usable(history[1 - days - max(lengths) :], room.eligible, max(lengths))
    if len(lengths) * days * assets > MAX_WEIGHTS:
        raise InputError(
            f"{len(lengths)} windows × {days:,} days × {assets:,} assets is over the limit of "
            f"{MAX_WEIGHTS:,} weights. Use fewer of one of them."
        )
    weights = np.zeros((len(lengths), days, assets))
    start = np.broadcast_to(start, (len(lengths), assets))

    def fast(j: int) -> None:
        t = rolling_solve(
            history,
            lengths[j],
            costs,
            start[j],
            weights[j],
            **vars(problem),
            caps=room.caps,
            eligible=room.eligible,
            priced=room.priced,
            rebalance=room.asked,
        )
        if t >= 0:
            raise InputError(
                f"The {lengths[j]}-day expert did not converge on decision {t}. Check the "
                "returns before it for extreme values, or use solver='cvxpy'."
            )

    def reference(j: int) -> None:
        limited, held = (room.caps * (room.eligible & room.priced)).min() < 1, start[j]
        solve = problem.in_cvxpy(lengths[j], assets, limited, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
        for t, end in enumerate(range(max(lengths), len(history) + 1)):
            if room.asked[t]:
                held = solve(history[end - lengths[j] : end], held, costs[t], room.ceiling(t, held))
            weights[j, t] = held

    order = np.argsort(lengths)[::-1]  # longest first, so that threads end together
    if solver == "fast" and weights.size > WORTH_THREADS:
        with ThreadPoolExecutor(getattr(numba.config, "NUMBA_NUM_THREADS", 1)) as pool:
            list(pool.map(fast, order))
    else:
        list(map(fast if solver == "fast" else reference, order))
    return weights


def check_room(caps: Array, eligible: Mask, name: Callable[[int], str]) -> None:
    """Refuse caps that leave some day without a portfolio. `name(t)` is that day in words."""
    if len(short := np.flatnonzero(np.einsum("ti,i->t", eligible, caps) < 1 - 1e-12)):
        counts = eligible[short].sum(axis=1)
        day, count = name(short[counts.argmin()]), counts.min()
        if count == 0:
            raise InputError(f"There is nothing to hold on {day}: no asset is eligible.")
        raise InputError(
            f"No portfolio meets max_weight on {day}, when there are {count} assets to hold. "
            f"The smallest cap that would do is 1/{count}, or {math.ceil(1e4 / count) / 1e4:g}."
        )


def optimality_gaps(
    problem: Problem,
    experts: Array,
    returns: Array,
    windows: Iterable[int],
    cost: ArrayLike,
    initial: Array,
    room: Room | None = None,
) -> Array:
    """The certificate of every portfolio from `expert_weights`. → (windows, decisions)."""
    gaps = np.zeros(experts.shape[:2])
    costs = np.broadcast_to(plain(cost), experts.shape[1])
    for j, window in enumerate(windows):
        held = initial
        for t in np.flatnonzero(room.asked).tolist() if room else range(len(costs)):
            w, ceiling = experts[j, t], room.ceiling(t, held) if room else np.ones(len(held))
            end = len(returns) - len(costs) + 1 + t
            recent = returns[end - window : end]
            gaps[j, t], held = problem.gap(w, recent, held, costs[t], ceiling), w
    return gaps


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
    return history


def _usable(history: Array, eligible: Mask, longest: int) -> Array:
    """The returns, with 0 for any missing one that no decision looks at."""
    if history.min() >= -1 and history.max() <= MAX_RETURN:
        return history
    bad = ~((history >= -1) & (history <= MAX_RETURN))
    ends = np.pad(eligible, ((longest, longest - 1), (0, 0))).cumsum(axis=0)
    seen = ends[longest:] > ends[:-longest]
    if len(faults := np.argwhere(bad & (seen | ~np.isnan(history)))):
        day, asset = faults[0]
        raise InputError(
            f"returns[{day}, {asset}] is {history[day, asset]}. Returns must be finite "
            f"fractions between -1 and {MAX_RETURN:g}."
        )
    return np.where(bad, 0.0, history)


def _checked_eligible(eligible: ArrayLike | None, days: int, assets: int) -> Mask:
    if eligible is None:
        return np.ones((days, assets), bool)
    mask = np.require(np.asarray(eligible), requirements=["C", "W"])
    if mask.dtype != bool or mask.shape != (days, assets):
        raise InputError(
            f"eligible must be True or False for {days} decisions × {assets} assets, "
            f"but is {mask.dtype} of shape {mask.shape}."
        )
    return mask


def checked_caps(max_weight: ArrayLike | None, assets: int) -> Array:
    caps = _numbers("max_weight", 1 if max_weight is None else max_weight)
    if isinstance(max_weight, bool) or caps.shape not in ((), (assets,)):
        raise InputError(f"max_weight must be one fraction or {assets}, one an asset.")
    checks.number("max_weight", float(caps.min()))
    checks.number("max_weight", float(caps.max()), high=1)
    return np.full(assets, np.where(caps < 1, caps, UNLIMITED))


def _checked_costs(cost: ArrayLike, days: int) -> Array:
    costs = _numbers("cost", checks.rate("cost", cost) if isinstance(cost, str) else cost)
    if costs.shape not in ((), (days,)):
        raise InputError(f"cost must be one rate or {days}, one a decision; got {costs.shape}.")
    checks.number("cost", float(costs.min()))
    checks.number("cost", float(costs.max()))
    return np.full(days, costs)


def _checked_initial(initial: ArrayLike | None, eligible: Mask) -> Array:
    if initial is None:
        return eligible / eligible.sum()
    start, assets = _numbers("initial", initial), len(eligible)
    if not is_portfolio(start, assets):
        raise InputError(f"initial must be {assets} weights that are not negative and sum to 1.")
    return start / start.sum()
