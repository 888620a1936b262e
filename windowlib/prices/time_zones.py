"""Daily prices that are stamped at their market's midnight, but written in UTC.

East of Greenwich such a stamp falls on the day before: Monday in Tokyo begins on Sunday at 15:00
UTC. But 15:00 may also be the time of a close. Two things tell them apart: which of the two
readings fits a trading calendar, and whether the time follows a zone's daylight saving.
"""

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn

# The zones of exchanges whose midnight can fall on the day before in UTC, from east to west.
EASTERN_ZONES = (
    "Pacific/Auckland", "Australia/Sydney", "Australia/Brisbane", "Australia/Adelaide",
    "Asia/Tokyo", "Asia/Seoul", "Asia/Shanghai", "Asia/Singapore", "Australia/Perth",
    "Asia/Bangkok", "Asia/Dhaka", "Asia/Kathmandu", "Asia/Kolkata", "Asia/Karachi", "Asia/Dubai",
    "Asia/Tehran", "Asia/Riyadh", "Europe/Moscow", "Europe/Istanbul", "Asia/Jerusalem",
    "Africa/Cairo", "Europe/Athens", "Africa/Johannesburg", "Europe/Berlin", "Europe/London",
)  # fmt: skip
# Times that are far more often a close, or a daily snapshot, than another zone's midnight.
USUAL_CLOSING_HOURS = {12, 16, 17, 18, 20, 21, 22}
THURSDAY, FRIDAY = 3, 4
MONDAY_TO_FRIDAY = (0, 1, 2, 3, 4)
SUNDAY_TO_THURSDAY = (6, 0, 1, 2, 3)
MIN_ROWS = 5  # Less than a week of rows shows no calendar.


def days_to_local_dates(source: str, times: pd.DataFrame, notes: list[str]) -> np.ndarray:
    """The days to add to each written date, which are 0 unless the times are local midnights.

    `times` has the `day`, `hour` and `offset` of one market's rows, with one row for each date.
    If the rows could be either midnights or closes, the user is warned or asked.
    """
    unmoved = np.zeros(len(times), int)
    is_in_own_zone = times["offset"].fillna(0).any() and times["hour"].nunique() == 1
    if len(times) < MIN_ROWS or is_in_own_zone:
        return unmoved
    written = pd.DatetimeIndex(times["day"])
    if _end_weeks_on_friday(written[times["hour"].to_numpy() > 0]):
        return unmoved
    seconds = ((times["hour"] - times["offset"].fillna(0)) * 3600).round()
    moments = (written + pd.to_timedelta(seconds.to_numpy(), "s")).tz_localize("UTC")
    zones = _zones_at_midnight(moments)
    if not zones:
        return unmoved
    local = moments.tz_convert(zones[0]).tz_localize(None).normalize()
    if (local == written).all():
        return unmoved

    are_midnights = _are_midnights(written, local, moments)
    if are_midnights is None:
        _report_ambiguity(source, moments, zones, notes)
    return (local - written).days.to_numpy() if are_midnights else unmoved


def _end_weeks_on_friday(days: pd.DatetimeIndex) -> bool:
    """A quick test for ordinary closes, which spares them the search through the zones."""
    weekdays = days.day_of_week.to_numpy()
    return len(days) >= MIN_ROWS and weekdays.max() == FRIDAY and np.mean(weekdays == FRIDAY) > 0.1


def _zones_at_midnight(moments: pd.DatetimeIndex) -> list[str]:
    """The zones in which the moments are midnights."""
    # A live quote in the last row has an odd time, and some zones skip a midnight in spring.
    regular = moments[(moments.minute % 15 == 0) & (moments.second == 0)]
    if len(regular) < 0.8 * len(moments):
        return []
    zones = []
    for zone in EASTERN_ZONES:
        local = regular.tz_convert(zone).tz_localize(None)
        if np.mean(local == local.normalize()) >= 0.99:
            zones.append(zone)
    return zones


def _are_midnights(
    written: pd.DatetimeIndex, local: pd.DatetimeIndex, moments: pd.DatetimeIndex
) -> bool | None:
    """Whether the local dates are the right ones, or None if the rows do not tell."""
    written_fits, local_fits = _fit_to_calendar(written, local)
    if written_fits and not local_fits:
        return False
    on_the_half_hour = moments[(moments.minute % 30 == 0) & (moments.second == 0)]
    if on_the_half_hour.hour.nunique() > 1:  # The time follows the zone's daylight saving.
        return True
    if written_fits == local_fits:
        return None
    weekdays = set(written.day_of_week)
    if weekdays == set(SUNDAY_TO_THURSDAY):  # These are also the trading days of the Gulf.
        return None
    if len(weekdays) == 1 and _is_usual_close(moments):  # Weekly rows may end on a weekend.
        return None
    return True


def _fit_to_calendar(written: pd.DatetimeIndex, local: pd.DatetimeIndex) -> tuple[bool, bool]:
    """Whether each reading fits the most usual trading calendar that either of them fits."""
    if written.sort_values().diff().median() > pd.Timedelta(days=25):
        fits = _are_month_limits(written), _are_month_limits(local)
        if any(fits):
            return fits
    for week in (MONDAY_TO_FRIDAY, SUNDAY_TO_THURSDAY):
        fits = _fall_on(written, week), _fall_on(local, week)
        if any(fits):
            return fits
    return False, False


def _fall_on(days: pd.DatetimeIndex, weekdays: tuple[int, ...]) -> bool:
    return bool(days.day_of_week.isin(weekdays).mean() >= 0.98)  # A special session is no fault.


def _are_month_limits(days: pd.DatetimeIndex) -> bool:
    """Whether the days are, holidays apart, the first or last days or weekdays of their months."""
    limits = (
        pd.offsets.MonthBegin(),
        pd.offsets.MonthEnd(),
        pd.offsets.BusinessMonthBegin(),
        pd.offsets.BusinessMonthEnd(),
    )
    return any(np.mean([limit.is_on_offset(day) for day in days]) >= 0.75 for limit in limits)


def _is_usual_close(moments: pd.DatetimeIndex) -> bool:
    return moments[0].minute == 0 and moments[0].hour in USUAL_CLOSING_HOURS


def _report_ambiguity(
    source: str, moments: pd.DatetimeIndex, zones: list[str], notes: list[str]
) -> None:
    """Warn where a close is much the likelier reading, and otherwise refuse."""
    doubt = (
        f"{source}: a row such as {moments[0]:%A %Y-%m-%d %H:%M} could be that day's close or, "
        f"if the time is in UTC, the start of the next day in the time zone "
        f"{checks.listing(zones)}."
    )
    remedy = (
        "give each row its market's own date, with no time. In pandas, for midnights: "
        f"pd.to_datetime(index, utc=True).tz_convert({zones[0]!r}). For closes: index.normalize()."
    )
    # Such weeks end on a Friday if the rows are midnights, which is the usual end of a week.
    ends_on_thursday = set(moments.day_of_week) in ({THURSDAY}, set(SUNDAY_TO_THURSDAY))
    if ends_on_thursday or not _is_usual_close(moments):
        raise InputError(f"{doubt} To settle it, {remedy}")
    warn(notes, f"{doubt} It was read as a close. To settle it, {remedy}")
