"""Which trading day a close belongs to, when its row has a time of day.

Each rule takes the `day`, `hour` and `offset` of the rows, and gives the days to add.
"""

from collections.abc import Callable, Sequence

import pandas as pd

from windowlib.reader.cells import Sheet

Rule = Callable[[pd.DataFrame], pd.Series]
FRIDAY, SATURDAY, SUNDAY = 4, 5, 6


def as_written(times: pd.DataFrame) -> pd.Series:
    """Keep the date, unless a week of evenings runs from Sunday to Thursday."""
    evening = _evening(_utc(times), times["offset"])
    weekdays = set(times["day"][evening].dt.day_of_week)
    return evening & (len(weekdays) > 3 and weekdays & {FRIDAY, SATURDAY, SUNDAY} == {SUNDAY})


def at_the_open(times: pd.DataFrame) -> pd.Series:
    """A bar stamped at its open, in any zone. Currencies and futures open the evening before."""
    timed = (times["hour"] > 0) & (times["hour"] % 0.25 == 0)
    shift, hour = divmod(_utc(times) * timed, 24)
    evening = _evening(hour, times["offset"])
    weekdays = set((times["day"] + pd.to_timedelta(shift, "D"))[evening].dt.day_of_week)
    shift += evening & (SUNDAY in weekdays or FRIDAY not in weekdays)
    before = times["day"].dt.day_of_week
    new_weekend = before.max() <= FRIDAY < ((before + shift) % 7).max()
    return shift * (not new_weekend)


def in_utc(times: pd.DataFrame) -> pd.Series:
    """A market that never closes keeps UTC days, in whatever zone the file was written."""
    return _utc(times) // 24


def at_midnight(times: pd.DataFrame) -> pd.Series:
    """A snapshot as the UTC day begins is the close of the day before."""
    return (_utc(times) - 0.5) // 24


def _utc(times: pd.DataFrame) -> pd.Series:
    return times["hour"] - times["offset"].fillna(0)


def _evening(hour: pd.Series, offset: pd.Series) -> pd.Series:
    """Markets open on the hour or half hour: from 15:00 UTC, or 17:00 in a zone we do not know."""
    return (hour >= 15 + 2 * offset.isna()) & (hour % 0.5 == 0)


def trading_days(sheet: Sheet, times: pd.DataFrame, tickers: Sequence, rule: Rule) -> pd.MultiIndex:
    """→ for each row its ticker, its trading day, and its time in hours, which orders a day."""
    day, hour = times["day"], _utc(times)
    codes, names = pd.factorize(pd.Series(tickers))
    # Two rows a day can be a daily series whose open moves across midnight with the clocks.
    bars = hour.groupby([codes, day]).nunique().mean() if hour.any() else 1
    shift = rule(times).astype(int) * (bars < 1.5)
    if shift.any():
        first, day = shift.ne(0).argmax(), (day + pd.to_timedelta(shift, "D")).dt.as_unit("us")
        example = f"from {times['day'][first]:%A %Y-%m-%d} to {day[first]:%A}"
        moved = f"each close was moved from its written date to its trading day, as {example}."
        sheet.warn(moved) if rule is as_written else sheet.note(moved)
    return pd.MultiIndex.from_arrays([codes, day, hour - 24 * shift]).set_levels([*names], level=0)
