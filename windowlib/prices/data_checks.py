"""Checks for unadjusted splits and stale prices. Each warns, and changes no price."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import warn
from windowlib.method.arrays import Array, Mask

LARGE_FALL = -0.315
LARGE_RISE = 0.85
LARGEST_COMMON_SPLIT = 3.25  # a larger jump is a split at any ratio, if the days around are calm
STALE_DAYS = 30


class Split(NamedTuple):
    """A common split, and the evidence that tells it from a crash."""

    ratio: float  # shares after the split for each one before
    tolerance: float  # how far the day's own log return may put the price off that ratio
    volatility_after: float  # the next five days move at most this many times as much as usual


# Crashes of a third are common, so the first ratio needs the most evidence.
SPLITS = (Split(1.5, 0.015, 1.25), Split(2.0, 0.03, 3.0), Split(3.0, 0.08, 3.0))


def check_jumps(
    returns: Array,
    dates: pd.DatetimeIndex,
    assets: list[str],
    periods_per_year: float,
    notes: list[str],
) -> None:
    """Tell splits and changes of unit from crashes. If one jump is a split, all are in doubt."""
    splits = []
    other_jumps = []
    is_jump = (returns < LARGE_FALL) | (returns > LARGE_RISE)
    for cell in np.flatnonzero(is_jump):  # much faster than argwhere
        row, column = divmod(int(cell), len(assets))
        direction = "up" if returns[row, column] > 0 else "down"
        jump = f"{assets[column]} on {dates[row]:%Y-%m-%d} ({direction})"
        if _is_split(returns, row, column, periods_per_year):
            splits.append(jump)
        else:
            other_jumps.append(jump)
    others = checks.listing(other_jumps, 50)
    if splits:
        message = (
            "These jumps look like an unadjusted split or a change of unit, and were kept as "
            f"real moves: {checks.listing(splits, 50)}."
        )
        if others:
            message += f" Check also {others}."
        warn(notes, message)
    elif others:
        notes.append(f"Large moves that do not look like splits, and were kept: {others}.")


def _is_split(returns: Array, row: int, column: int, periods_per_year: float) -> bool:
    """Whether the price moves by a simple ratio, while the days around it are ordinary."""
    rows_before = min(row, 60)
    nearby = returns[row - rows_before : row + 6]
    own = nearby[:, column]
    market = np.median(nearby, axis=1) if returns.shape[1] >= 5 else np.zeros(len(nearby))
    moves = np.abs(np.log(np.maximum(1 + own, 1e-300) / (1 + market)))
    jump = moves[rows_before]
    before = moves[:rows_before]
    after = moves[rows_before + 1 :]
    # One wrong price jumps twice, and the second jump is no sign of a volatile stock.
    before = before[before < 0.6]
    after = after[after < 0.6]
    scale = np.sqrt(max(252 / periods_per_year, 1))  # weeks and months move more than days
    if jump > np.log(LARGEST_COMMON_SPLIT):
        return bool(np.append(before[-5:], after).max(initial=0) < 0.3 * scale)
    if np.mean(own == 0) > 0.5 and np.count_nonzero(own) > 2:
        return False  # a price that seldom moves does so by whole ticks
    usual_move = before.mean() if before.any() else 0.02 * scale
    for split in SPLITS:
        has_ratio = abs(jump - np.log(split.ratio)) < split.tolerance * scale
        stays_calm = after.sum() <= split.volatility_after * usual_move * len(after)
        if has_ratio and stays_calm:
            return True
    return False


def check_stale_prices(prices: pd.DataFrame, eligible: Mask, notes: list[str]) -> None:
    """Warn of assets that once moved, and could then be held for long at one last price.

    `eligible` covers the last rows of `prices`, which are the decision dates.
    """
    dates = prices.index
    decision_dates = dates[-len(eligible) :]
    values = prices.to_numpy()
    columns = np.arange(values.shape[1])
    last_rows = len(dates) - 1 - np.isfinite(values[::-1]).argmax(axis=0)
    last_prices = values[last_rows, columns]
    ends_flat = last_prices == values[np.maximum(last_rows - 2, 0), columns]
    stale = []
    for i in np.flatnonzero(ends_flat):
        rows_at_other_prices = np.flatnonzero(np.abs(values[:, i] - last_prices[i]) > 0)
        if not len(rows_at_other_prices):
            continue  # a price that has never moved is cash
        since = dates[rows_at_other_prices[-1] + 1]
        is_flat = (decision_dates >= since) & (decision_dates <= dates[last_rows[i]])
        held = decision_dates[eligible[:, i] & is_flat]
        if len(held) > 3 and (held[-1] - held[0]).days > STALE_DAYS:
            stale.append(f"{prices.columns[i]} since {since:%Y-%m-%d}")
    if stale:
        warn(
            notes,
            f"These prices never move again: {checks.listing(stale, 50)}. A delisted stock with "
            "a stale price is held as if it were cash. Clear those cells, and pass "
            "members='listed'.",
        )
