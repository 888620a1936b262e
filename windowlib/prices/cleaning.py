"""From a user's DataFrame to a table of prices with one row for each trading period."""

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Mask
from windowlib.prices.calendar import FRIDAY, WEEKDAY_NAMES, as_dates
from windowlib.prices.duplicates import merge_duplicates
from windowlib.prices.timestamps import by_trading_day

LARGEST_ACCRUAL = 0.002  # a column that never moves more in a row is cash earning interest


def dated_table(prices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Check the columns, and return them as floats with one row for each date, in order."""
    if prices.columns.nlevels > 1:
        raise InputError("prices has two levels of columns. Pick one field, as in prices['Close'].")
    for name, dtype in prices.dtypes.items():
        if dtype.kind not in "iuf":
            raise InputError(f"The column {name} holds {dtype}, not numbers; see read_prices.")
    names = [str(name) for name in prices.columns]
    for name in names:
        if name.title() == "Volume" or name in ("Open", "Adj Close"):
            raise InputError(f"prices has the column {name}. It must hold only closes, by asset.")
    values = prices.to_numpy(float, na_value=np.nan)
    table = pd.DataFrame(values, as_dates("prices", prices.index), names, copy=False)
    if _may_have_times(prices.index):
        return by_trading_day("prices", table, prices.index, notes)
    return merge_duplicates("prices", table, notes).sort_index()


def _may_have_times(index: pd.Index) -> bool:
    if isinstance(index, pd.DatetimeIndex):
        return not index.is_normalized
    return index.inferred_type == "datetime"


def drop_empty_rows(table: pd.DataFrame, is_passive: Mask, notes: list[str]) -> pd.DataFrame:
    """Join rows that stand for one week or month, and drop those without any asset's price.

    `is_passive` marks the benchmark and compounded yields, which make no date a trading day.
    """
    table = _join_periods(table, np.zeros_like(is_passive), notes)
    has_price = table.notna().to_numpy()[:, ~is_passive].any(axis=1)
    if has_price.all():
        return table
    notes.append(f"Dropped {(~has_price).sum()} dates on which no asset has a price.")
    return _join_periods(_keep_rows(table, has_price, is_passive), is_passive, notes)


def _keep_rows(table: pd.DataFrame, keep: Mask, is_passive: Mask) -> pd.DataFrame:
    """Select rows. A passive column's price on a dropped row fills a gap on the next ones."""
    filled = table.loc[:, is_passive].ffill(limit=3)
    return table.assign(**filled)[keep]


def _join_periods(table: pd.DataFrame, is_passive: Mask, notes: list[str]) -> pd.DataFrame:
    """Join weeks or months that series date a few days apart, under the latest date."""
    dates = table.index.to_series()
    period = (dates.diff() > pd.Timedelta(days=4)).cumsum().to_numpy()
    if len(table) < 3 or not 1 < np.bincount(period).max() <= 3:
        return table
    prices_per_period = table.loc[:, ~is_passive].notna().groupby(period).sum()
    if prices_per_period.to_numpy().max() > 1:
        return table
    starts = dates.groupby(period).min()
    ends = dates.groupby(period).max()
    if (starts.dt.month != ends.dt.month).mean() > 0.5:
        raise InputError(
            "Some series are dated by the start of each month, and others by its end. Prices do "
            "not say whether the 1st stands for the month before or after: date all by month end."
        )
    notes.append(f"Joined {len(table) - len(ends)} rows to a later one of the same week or month.")
    return table.groupby(period).last().set_axis(pd.DatetimeIndex(ends, name="Date"))


def drop_filled_weekdays(table: pd.DataFrame, is_passive: Mask, notes: list[str]) -> pd.DataFrame:
    """Drop the days of the week on which no asset ever moves, such as forward-filled weekends."""
    dates = pd.DatetimeIndex(table.index)
    if len(dates) < 3 or np.median(np.diff(dates.to_numpy("M8[D]")).astype(int)) > 1:
        return table
    weekdays = dates.day_of_week.to_numpy()
    # In most tables, the first weeks already show a large move on every day of the week.
    first_rows = table.iloc[:30].to_numpy()[:, ~is_passive]
    with np.errstate(invalid="ignore"):  # infinite prices are refused later
        is_large = np.abs(np.diff(first_rows, axis=0)) > LARGEST_ACCRUAL * first_rows[:-1]
    if np.isin(weekdays, weekdays[1:30][is_large.any(axis=1)]).all():
        return table
    filled = _filled_weekdays(weekdays, _rows_with_a_move(table.loc[:, ~is_passive]))
    if not filled:
        return table
    keep = ~np.isin(weekdays, filled)
    names = checks.listing(f"{WEEKDAY_NAMES[weekday]}s" for weekday in filled)
    notes.append(
        f"Dropped {(~keep).sum()} rows that are no trading days: no asset ever moves on {names}."
    )
    return _keep_rows(table, keep, is_passive)


def _rows_with_a_move(table: pd.DataFrame) -> Mask:
    """Mark the rows on which a risky asset moves, or any asset if none of them is risky."""
    moves = (table / table.ffill().shift() - 1).abs().to_numpy()
    is_risky = (moves > LARGEST_ACCRUAL).any(axis=0)
    if is_risky.any():
        moves = moves[:, is_risky]
    return np.asarray((moves > 1e-12).any(axis=1))


def _filled_weekdays(weekdays: np.ndarray, has_move: Mask) -> list[int]:
    """List the days of the week that never have a move, if the others mostly have one."""
    filled = []
    for weekday in range(7):
        moves = has_move[1:][weekdays[1:] == weekday]  # the first row has nothing to move from
        rows_needed = 1 if weekday > FRIDAY else 2  # one still weekday is only a holiday
        if len(moves) >= rows_needed and not moves.any():
            filled.append(weekday)
    other_rows = has_move[1:][~np.isin(weekdays[1:], filled)]
    return filled if 2 * other_rows.sum() > len(other_rows) else []
