"""Which trading day a price belongs to, when its row has a time of day.

The rows' times are a table with three columns: `day` is the date as written, `hour` is the time of
day in hours, and `offset` is the hours ahead of UTC, which is NaN if no zone was given. A dating
rule takes that table, and returns the number of days to add to each written date.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from windowlib.errors import InputError, warn
from windowlib.prices.duplicates import merge_duplicates
from windowlib.prices.time_zones import days_to_local_dates

DatingRule = Callable[[pd.DataFrame], pd.Series]
FRIDAY, SATURDAY, SUNDAY = 4, 5, 6
MAX_TIMES_OF_DAY = 16  # More than a few markets and their daylight saving can account for.


def as_written(times: pd.DataFrame) -> pd.Series:
    """Keep the date, unless a week of evenings runs from Sunday to Thursday."""
    evening = _is_evening(_utc_hour(times), times["offset"])
    weekdays = set(times["day"][evening].dt.day_of_week)
    sunday_to_thursday = len(weekdays) > 3 and weekdays & {FRIDAY, SATURDAY, SUNDAY} == {SUNDAY}
    return evening & sunday_to_thursday


def at_the_open(times: pd.DataFrame) -> pd.Series:
    """Date bars that are stamped at their open. Currencies and futures open the evening before."""
    has_time = (times["hour"] > 0) & (times["hour"] % 0.25 == 0)
    shift, hour = divmod(_utc_hour(times).where(has_time, 0), 24)
    evening = _is_evening(hour, times["offset"])
    utc_day = times["day"] + pd.to_timedelta(shift, "D")
    weekdays = set(utc_day[evening].dt.day_of_week)
    if SUNDAY in weekdays or FRIDAY not in weekdays:
        shift[evening] += 1
    written = times["day"].dt.day_of_week
    if written.max() <= FRIDAY < ((written + shift) % 7).max():  # a weekday would become a weekend
        shift[:] = 0
    return shift


def in_utc(times: pd.DataFrame) -> pd.Series:
    """Date by the UTC day, as a market that never closes does, in whatever zone it was written."""
    return _utc_hour(times) // 24


def at_midnight(times: pd.DataFrame) -> pd.Series:
    """Date a snapshot that was taken as the UTC day began as the close of the day before."""
    return (_utc_hour(times) - 0.5) // 24


def _utc_hour(times: pd.DataFrame) -> pd.Series:
    """Hours since the written date began in UTC. A time with no zone is taken as it stands."""
    return times["hour"] - times["offset"].fillna(0)


def _is_evening(hour: pd.Series, offset: pd.Series) -> pd.Series:
    """Markets open on the hour or half hour: from 15:00 UTC, or 17:00 in a zone we do not know."""
    earliest = np.where(offset.isna(), 17, 15)
    return (hour >= earliest) & (hour % 0.5 == 0)


def trading_day_index(
    source: str,
    times: pd.DataFrame,
    tickers: Sequence,
    values: np.ndarray,
    rule: DatingRule,
    notes: list[str],
) -> pd.MultiIndex:
    """Label each row with its ticker, its trading day, and its hour, which orders a day's rows.

    `tickers` has each row's ticker, which is blank in a wide table. `values` has its numbers.
    """
    day = times["day"]
    hour = _utc_hour(times)
    codes, names = pd.factorize(pd.Series(tickers))
    follows_local_days = rule in (as_written, at_the_open)
    if follows_local_days and times["hour"].any() and hour.nunique() <= MAX_TIMES_OF_DAY:
        shift = _shift_by_market(source, times, codes, values, rule, notes)
    elif hour.any() and _is_intraday(hour.groupby([codes, day]).nunique()):
        shift = pd.Series(0, times.index)
    else:
        shift = rule(times).astype(int)
    if shift.any():
        day = (day + pd.to_timedelta(shift, "D")).dt.as_unit("us")
        first = shift.ne(0).argmax()
        message = (
            f"{source}: each close was moved from its written date to its trading day, as from "
            f"{times['day'][first]:%A %Y-%m-%d} to {day[first]:%A}."
        )
        if rule is as_written:
            warn(notes, message)
        else:
            notes.append(message)
    index = pd.MultiIndex.from_arrays([codes, day, hour - 24 * shift])
    return index.set_levels(list(names), level=0)


def _is_intraday(rows_per_day: pd.Series) -> bool:
    """A daily series can have two rows on a day, if its time crosses midnight with the clocks."""
    return bool(rows_per_day.mean() >= 1.5)


def _shift_by_market(
    source: str,
    times: pd.DataFrame,
    ticker_codes: np.ndarray,
    values: np.ndarray,
    rule: DatingRule,
    notes: list[str],
) -> pd.Series:
    """The days to add to each row's date. Each market in the table is judged by its own rows."""
    stamp_of_row = times.groupby(["day", "hour", "offset"], dropna=False).ngroup().to_numpy()
    first_rows = np.unique(stamp_of_row, return_index=True)[1]
    stamps = times.iloc[first_rows].reset_index(drop=True)
    if ticker_codes.any():
        rows = np.arange(len(times))
        assets = ticker_codes
    else:
        rows, assets = np.nonzero(_new_values(values, stamp_of_row, stamps))

    shift = np.full(len(stamps), np.nan)
    for market in _markets(stamps, stamp_of_row[rows], assets):
        undated = np.isnan(shift[market])
        if undated.any():
            days = _shift_of_market(source, stamps.iloc[market], rule, notes)
            shift[market[undated]] = days[undated]
    # A row with no new value, as on a holiday, follows the other rows of its time of day.
    if np.isnan(shift).any():
        by_hour = pd.Series(shift).groupby(stamps["hour"])
        shift = by_hour.ffill().fillna(by_hour.bfill()).fillna(0).to_numpy()
    return pd.Series(shift.astype(int)[stamp_of_row], times.index)


def _new_values(values: np.ndarray, stamp_of_row: np.ndarray, stamps: pd.DataFrame) -> np.ndarray:
    """Where a wide table has a value that was not filled forward onto another market's row."""
    is_new = ~np.isnan(values)
    if _is_intraday(stamps["day"].value_counts()):
        order = np.argsort(stamp_of_row, kind="stable")
        is_new[order[1:]] &= values[order[1:]] != values[order[:-1]]
        is_new[order[0]] = False
    return is_new


def _markets(stamps: pd.DataFrame, stamp_codes: np.ndarray, assets: np.ndarray) -> list[np.ndarray]:
    """The positions in `stamps` of each market's rows, with the longest market first.

    A market is the assets that have values at the same times of day. Asset `assets[k]` has a value
    at the stamp `stamp_codes[k]`.
    """
    hour_codes, hours = pd.factorize(stamps["hour"])
    has_hour = np.zeros((assets.max(initial=0) + 1, len(hours)), bool)
    has_hour[assets, hour_codes[stamp_codes]] = True
    if (has_hour == has_hour[0]).all():
        return [np.unique(stamp_codes)]
    market_of_asset = np.unique(has_hour, axis=0, return_inverse=True)[1].ravel()
    by_market = pd.Series(stamp_codes).groupby(market_of_asset[assets]).unique()
    return sorted(map(np.sort, by_market), key=len, reverse=True)


def _shift_of_market(
    source: str, stamps: pd.DataFrame, rule: DatingRule, notes: list[str]
) -> np.ndarray:
    if _is_intraday(stamps["day"].value_counts()):
        return np.zeros(len(stamps), int)
    shift = rule(stamps)
    if shift.any():
        return shift.to_numpy(int)
    return days_to_local_dates(source, stamps, notes)


def last_of_each_day(source: str, rows: pd.DataFrame, kind: str, notes: list[str]) -> pd.DataFrame:
    """Reduce rows that `trading_day_index` has labelled to one for each ticker and day."""
    has_times = len(rows.index.levels[2]) > 1
    rows = merge_duplicates(source, rows, notes)
    daily = rows.droplevel(2)
    if not has_times or not daily.index.has_duplicates:
        return daily
    days = rows.sort_index(level=2).groupby(level=[0, 1])
    if (days.count() > 1).any(axis=None):
        if kind != "prices" and (days.nunique() > 1).any(axis=None):
            raise InputError(f"{source} has intraday {kind}. Give one row a day, or prices.")
        warn(notes, f"{source} has intraday rows. Each day's last value was taken.")
    return days.last()


def by_trading_day(
    source: str, table: pd.DataFrame, moments: pd.Index, notes: list[str]
) -> pd.DataFrame:
    """Date a table whose rows were taken at `moments`, as the same rows in a file are dated.

    The result has one row for each trading day, in ascending order, with no time and no zone.
    """
    tickers = [""] * len(table)
    values = table.to_numpy(float, na_value=np.nan)
    index = trading_day_index(source, _times_of(moments), tickers, values, as_written, notes)
    daily = last_of_each_day(source, table.set_axis(index), "prices", notes)
    return daily.droplevel(0).sort_index().rename_axis("Date")


def _times_of(moments: pd.Index) -> pd.DataFrame:
    """Split an index into the columns `day`, `hour` and `offset`."""
    one_hour = pd.Timedelta(hours=1)
    if isinstance(moments, pd.DatetimeIndex):
        written = moments.tz_localize(None)
        offset = np.nan if moments.tz is None else (written - moments.tz_convert(None)) / one_hour
    else:  # Objects, each of which may have a zone of its own.
        stamps = [pd.Timestamp(moment) for moment in moments]
        written = pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])
        offset = pd.to_timedelta([stamp.utcoffset() for stamp in stamps]) / one_hour
    day = written.normalize()
    hour = (written - day) / one_hour
    return pd.DataFrame({"day": day.as_unit("us"), "hour": hour, "offset": offset})
