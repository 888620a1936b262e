"""`expert_weights`: the experts alone, from arrays to arrays."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array, Mask, is_portfolio
from windowlib.method.experts import SOLVERS, MeanVarianceExperts, MeanVarianceProblem
from windowlib.method.market import MarketData
from windowlib.study import limits


@checks.suggests_arguments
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
    """Solve the paper's Problem 2.1 for each window on each day.

    The first decision sees the first ``max(windows)`` returns and the last sees them all, so there
    are ``days - max(windows) + 1`` decisions. Where several portfolios are optimal, the fast solver
    keeps the one that is held.

    Parameters
    ----------
    returns : array of shape (days, assets)
        Simple returns, as fractions. A return may be NaN if no decision at which the asset is
        eligible looks at it.
    windows : iterable of int
        The look-back windows, in rows. Each is at least 2.
    cost : float, str or array of shape (decisions,), default 0.001
        The transaction cost rate: one for all decisions, or one for each.
    initial : array of shape (assets,), optional
        The weights held before the first decision. By default they are equal over the eligible
        assets.
    risk_aversion, solver, mean_weight, shrinkage
        As in `run_study`.
    max_weight : float or array of shape (assets,), optional
        The largest weight that an asset may have: one for all assets, or one for each.
    eligible : bool array of shape (decisions, assets), optional
        Which assets may be held after each decision. By default all may.

    Returns
    -------
    ndarray of shape (windows, decisions, assets)
        Each window's portfolio after each decision.

    Examples
    --------
    >>> import windowlib as wl
    >>> returns = wl.synthetic_market().pct_change().to_numpy()[1:101]
    >>> wl.expert_weights(returns, (5, 21), cost="10bp").shape
    (2, 80, 32)
    """
    lengths = checks.windows("windows", windows)
    problem = MeanVarianceProblem(
        checks.number("risk_aversion", risk_aversion),
        checks.number("mean_weight", mean_weight),
        checks.number("shrinkage", shrinkage, high=1),
    )
    experts = MeanVarianceExperts(lengths, problem, checks.choice("solver", solver, SOLVERS))
    history = _checked_returns(returns, max(lengths))
    decisions = len(history) - max(lengths) + 1
    assets = history.shape[1]
    limits.check_size(len(lengths), "windows", decisions, assets, limits.MAX_EXPERT_WEIGHTS)
    allowed = _checked_eligible(eligible, decisions, assets)
    caps = limits.checked_caps(max_weight, assets)
    limits.check_feasible(caps, allowed, lambda t: f"decision {t}")
    market = MarketData.as_in_the_paper(
        _without_missing(history, allowed, max(lengths)),
        _checked_costs(cost, decisions),
        _checked_initial(initial, allowed[0]),
        caps,
    )
    return experts(replace(market, eligible=allowed))


def _checked_returns(returns: ArrayLike, longest: int) -> Array:
    history = limits.checked_numbers("returns", returns)
    if history.ndim != 2 or history.shape[1] == 0:
        raise InputError(f"returns must be days × assets, but has shape {history.shape}.")
    if len(history) < longest:
        raise InputError(
            f"Too little history: a window of {longest} needs {longest} returns, "
            f"and there are {len(history)}."
        )
    return history


def _without_missing(history: Array, eligible: Mask, longest: int) -> Array:
    """Put 0 for each missing return that no decision looks at, and refuse any other bad one."""
    if history.min() >= -1 and history.max() <= limits.MAX_RETURN:
        return history
    is_bad = ~((history >= -1) & (history <= limits.MAX_RETURN))
    times_eligible = np.pad(eligible, ((longest, longest - 1), (0, 0))).cumsum(axis=0)
    is_looked_at = times_eligible[longest:] > times_eligible[:-longest]
    faults = np.argwhere(is_bad & (is_looked_at | ~np.isnan(history)))
    if len(faults):
        day, asset = faults[0]
        raise InputError(
            f"returns[{day}, {asset}] is {history[day, asset]}. Returns must be finite "
            f"fractions between -1 and {limits.MAX_RETURN:g}."
        )
    return np.where(is_bad, 0.0, history)


def _checked_eligible(eligible: ArrayLike | None, decisions: int, assets: int) -> Mask:
    if eligible is None:
        return np.ones((decisions, assets), bool)
    mask = np.require(np.asarray(eligible), requirements=["C", "W"])
    if mask.dtype != bool or mask.shape != (decisions, assets):
        raise InputError(
            f"eligible must be True or False for {decisions} decisions × {assets} assets, "
            f"but is {mask.dtype} of shape {mask.shape}."
        )
    return mask


def _checked_costs(cost: ArrayLike, decisions: int) -> Array:
    if isinstance(cost, str):
        cost = checks.rate("cost", cost)
    costs = limits.checked_numbers("cost", cost)
    if costs.shape not in ((), (decisions,)):
        raise InputError(
            f"cost must be one rate or {decisions}, one a decision; got {costs.shape}."
        )
    checks.number("cost", float(costs.min()))
    checks.number("cost", float(costs.max()))
    return np.full(decisions, costs)


def _checked_initial(initial: ArrayLike | None, eligible: Mask) -> Array:
    if initial is None:
        return eligible / eligible.sum()
    weights = limits.checked_numbers("initial", initial)
    if not is_portfolio(weights, len(eligible)):
        raise InputError(
            f"initial must be {len(eligible)} weights that are not negative and sum to 1."
        )
    return weights / weights.sum()
