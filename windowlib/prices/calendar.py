"""Dates as callers give them: as arguments, and as the index of a table."""

import re
from datetime import date

import numpy as np
import pandas as pd

from windowlib.errors import InputError

Day = str | date | np.datetime64


def day(name: str, value: Day, last: bool = False) -> pd.Timestamp:
    """A date argument. A bare year or month means its first day, or with `last` its last."""
    try:
        if isinstance(value, date | np.datetime64) and not pd.isna(value):
            return pd.Timestamp(value).tz_localize(None).normalize()
        if re.fullmatch(r"\d{4}(-\d\d?){0,2}|\d{8}", str(value)):
            period = pd.Period(str(value))
            return (period.end_time if last else period.start_time).normalize()
    except ValueError:
        pass
    raise InputError(f"{name} must be a date written as YYYY-MM-DD, not {value!r}.")


def calendar(name: str, index: pd.Index) -> pd.DatetimeIndex:
    """An index as calendar dates, without times or zones."""
    if not isinstance(index, pd.DatetimeIndex):
        if index.dtype.kind in "iufb":
            raise InputError(f"{name} must be indexed by date, not by numbers.")
        index = pd.DatetimeIndex([day(f"The index of {name}", value) for value in index])
    if index.hasnans:
        raise InputError(f"{name} has a row with no date.")
    return pd.DatetimeIndex(index.tz_localize(None).to_numpy("M8[D]").astype("M8[us]"), name="Date")


def ahead(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """The dates, and a guess at the next `count`, which knows of no holiday."""
    recent = dates[-60:]
    days = np.diff(recent.to_numpy("M8[D]")).astype(int)
    step: str | pd.DateOffset = f"{round(np.median(days))}D"
    if days.min() == 1:
        seen = np.bincount(recent.day_of_week, minlength=7)
        usual = (seen > 0.3 * seen.max()) | ((len(recent) < 10) & (np.arange(7) < 5))
        step = pd.offsets.CustomBusinessDay(weekmask=usual.tolist())
    elif days.min() > 25 and recent.day.min() > 24:
        step = f"{round(np.median(days) / 30.4)}{'ME' if recent.is_month_end.all() else 'BME'}"
    later = pd.date_range(dates[-1], periods=count + 1, freq=step)
    return dates.append(
        later[later >= dates[-1] + pd.Timedelta(days=int(days.min()) // 2 + 1)][:count]
    )
