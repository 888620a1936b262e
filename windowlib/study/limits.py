"""Checks that a problem has a solution, and that it fits in memory."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array, Mask, float_array
from windowlib.method.market import NO_CAP

MAX_EXPERT_WEIGHTS = 500_000_000  # 4 GB of windows × days × assets
MAX_STUDY_WEIGHTS = 1_000_000_000  # 8 GB, over all strategies
MAX_RETURN = 1e9


def check_size(count: int, what: str, days: int, assets: int, limit: int) -> None:
    if count * days * assets > limit:
        raise InputError(
            f"{count} {what} × {days:,} days × {assets:,} assets is over the limit of "
            f"{limit:,} weights. Use fewer of one of them."
        )


def check_returns(returns: Array, describe: Callable[[int, int], str]) -> None:
    """Refuse a return too large to compute with. `describe(t, i)` is its asset and day in words."""
    if returns.max() > MAX_RETURN:
        t, i = np.argwhere(returns > MAX_RETURN)[0]
        raise InputError(
            f"The return of {describe(t, i)} is {returns[t, i]:g}, over the limit of "
            f"{MAX_RETURN:g}. Check that price."
        )


def check_feasible(caps: Array, eligible: Mask, describe: Callable[[int], str]) -> None:
    """Refuse caps that leave some day without a portfolio. `describe(t)` is that day in words."""
    infeasible = np.flatnonzero(np.einsum("ti,i->t", eligible, caps) < 1 - 1e-12)
    if not len(infeasible):
        return
    counts = eligible[infeasible].sum(axis=1)
    day = describe(infeasible[counts.argmin()])
    count = counts.min()
    if count == 0:
        raise InputError(f"There is nothing to hold on {day}: no asset is eligible.")
    raise InputError(
        f"No portfolio meets max_weight on {day}, when there are {count} assets to hold. "
        f"The smallest cap that would do is 1/{count}, or {math.ceil(1e4 / count) / 1e4:g}."
    )


def checked_caps(max_weight: ArrayLike | None, assets: int) -> Array:
    """One cap for each asset, from none, one or that many."""
    caps = checked_numbers("max_weight", 1 if max_weight is None else max_weight)
    if isinstance(max_weight, bool) or caps.shape not in ((), (assets,)):
        raise InputError(f"max_weight must be one fraction or {assets}, one an asset.")
    checks.number("max_weight", float(caps.min()))
    checks.number("max_weight", float(caps.max()), high=1)
    return np.full(assets, np.where(caps < 1, caps, NO_CAP))


def checked_numbers(name: str, values: ArrayLike) -> Array:
    try:
        return float_array(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from None
