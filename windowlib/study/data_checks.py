"""Signs of trouble in a study's prices. Each warns and changes nothing."""

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import warn
from windowlib.method.arrays import Array, Mask

# Shares after a split for each one before → how far the day's own move may put the price off
# that ratio, and how many times livelier than usual the next five days may be. Crashes of a
# third are common, so that ratio needs the most evidence.
SPLITS = {1.5: (0.015, 1.25), 2.0: (0.03, 3.0), 3.0: (0.08, 3.0)}


def jumps(
    returns: Array, dates: pd.DatetimeIndex, assets: list[str], periods: float, notes: list[str]
) -> None:
    """Tell splits and changes of unit from crashes. If one is a split, all are in doubt."""
    days, columns = np.divmod(np.flatnonzero((returns < -0.315) | (returns > 0.85)), len(assets))
    found = {
        f"{assets[i]} on {dates[t]:%Y-%m-%d} ({'up' if returns[t, i] > 0 else 'down'})": _is_split(
            returns, t, i, periods
        )
        for t, i in zip(days, columns, strict=True)
    }
    others = checks.listing([name for name, is_split in found.items() if not is_split], 50)
    if splits := [name for name, is_split in found.items() if is_split]:
        warn(
            notes,
            "These jumps look like an unadjusted split or a change of unit, and were kept as "
            f"real moves: {checks.listing(splits, 50)}." + (others and f" Check also {others}."),
        )
    elif others:
        notes.append(f"Large moves that do not look like splits, and were kept: {others}.")


def _is_split(returns: Array, t: int, i: int, periods: float) -> bool:
    """A split moves the price by a simple ratio, and the days around it are ordinary."""
    near = returns[max(t - 60, 0) : t + 6]
    market = np.median(near, axis=1) if returns.shape[1] >= 5 else np.zeros(len(near))
    moves = np.abs(np.log(np.maximum(1 + near[:, i], 1e-300) / (1 + market)))
    before, (size,), after = np.split(moves, [min(t, 60), min(t, 60) + 1])
    before, after = before[before < 0.6], after[after < 0.6]  # a wrong price jumps twice
    scale = np.sqrt(max(252 / periods, 1))
    if size > np.log(3.25):
        return bool(np.append(before[-5:], after).max(initial=0) < 0.3 * scale)
    usual = before.mean() if before.any() else 0.02 * scale
    is_stale = np.mean(near[:, i] == 0) > 0.5 and np.count_nonzero(near[:, i]) > 2
    return not is_stale and any(  # a price that seldom moves does so by whole ticks
        abs(size - np.log(ratio)) < off * scale and after.sum() <= livelier * usual * len(after)
        for ratio, (off, livelier) in SPLITS.items()
    )


def padded(prices: pd.DataFrame, eligible: Mask, notes: list[str]) -> None:
    """Assets that once moved, and then could be held for over 30 days at one last price."""
    found, dates = [], prices.index
    values, decisions = prices.to_numpy(), dates[-len(eligible) :]
    last = len(dates) - 1 - np.isfinite(values[::-1]).argmax(axis=0)
    columns = np.arange(values.shape[1])
    for i in np.flatnonzero(values[last, columns] == values[np.maximum(last - 2, 0), columns]):
        if len(moves := np.flatnonzero(np.abs(values[:, i] - values[last[i], i]) > 0)):
            since = dates[moves[-1] + 1]
            held = decisions[eligible[:, i] & (decisions >= since) & (decisions <= dates[last[i]])]
            if len(held) > 3 and (held[-1] - held[0]).days > 30:
                found.append(f"{prices.columns[i]} since {since:%Y-%m-%d}")
    if found:
        warn(
            notes,
            f"These prices never move again: {checks.listing(found, 50)}. A dead stock that is "
            "padded so is held as if it were cash. Clear those cells, and pass members='listed'.",
        )
