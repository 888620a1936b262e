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

DatingRule = Callable[[pd.DataFrame], pd.Series]
FRIDAY, SATURDAY, SUNDAY = 4, 5, 6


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
    source: str, times: pd.DataFrame, tickers: Sequence, rule: DatingRule, notes: list[str]
) -> pd.MultiIndex:
    """Label each row with its ticker, its trading day, and its hour, which orders a day's rows."""
    day = times["day"]
    hour = _utc_hour(times)
    codes, names = pd.factorize(pd.Series(tickers))
    # Two rows a day can be a daily series whose open moves across midnight with the clocks.
    is_intraday = hour.any() and hour.groupby([codes, day]).nunique().mean() >= 1.5
    shift = pd.Series(0, times.index) if is_intraday else rule(times).astype(int)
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
    index = trading_day_index(source, _times_of(moments), [""] * len(table), as_written, notes)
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
