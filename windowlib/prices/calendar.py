"""The library's one calendar: dates, rows per year, rebalance dates and the dates to come.

The calendar is inferred from the rows of a table of prices. Whether a row is a rebalance date
depends on that row and the earlier ones only.
"""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windowlib import checks
from windowlib.errors import InputError, warn

Day = str | date | np.datetime64
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

PERIODS = {"weekly": "W", "monthly": "M", "quarterly": "Q"}
NO_ORDER = -1
WEEKDAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
FRIDAY = WEEKDAY_NAMES.index("Friday")
LONGEST_HOLIDAY = 10  # days since the last close, as in China's and Japan's Golden Weeks
SMALLEST_MARKET = 0.05  # of the eligible assets; fewer that stop are taken for halts or delistings
RECENT_ROWS = 60  # the dates to come are inferred from this many rows
MAX_FUTURE_ROWS = 100_000


def parse_date(name: str, value: Day, last: bool = False) -> pd.Timestamp:
    """Parse the date argument `name`. A year or month means its first day, or else its `last`."""
    try:
        if isinstance(value, date | np.datetime64) and not pd.isna(value):
            return pd.Timestamp(value).tz_localize(None).normalize()
        if re.fullmatch(r"\d{4}(-\d\d?){0,2}|\d{8}", str(value)):
            period = pd.Period(str(value))
            return (period.end_time if last else period.start_time).normalize()
    except ValueError:
        pass
    raise InputError(f"{name} must be a date written as YYYY-MM-DD, not {value!r}.")


def as_dates(name: str, index: pd.Index) -> pd.DatetimeIndex:
    """Return the index of the table `name` as calendar dates, without times or time zones."""
    if not isinstance(index, pd.DatetimeIndex):
        if index.dtype.kind in "iufb":
            raise InputError(f"{name} must be indexed by date, not by numbers.")
        index = pd.DatetimeIndex([parse_date(f"The index of {name}", value) for value in index])
    if index.hasnans:
        raise InputError(f"{name} has a row with no date.")
    return pd.DatetimeIndex(index.tz_localize(None).to_numpy("M8[D]").astype("M8[us]"), name="Date")


def trading_week(dates: pd.DatetimeIndex) -> Mask:
    """Return, for Monday to Sunday, whether daily rows usually fall on that day of the week."""
    counts = np.bincount(dates.day_of_week, minlength=7)
    return counts > 0.3 * counts.max()


def usual_rows_per_year(dates: pd.DatetimeIndex) -> float:
    """Return 252 for five-day weeks, 365 for seven-day weeks, 52 for weekly rows, and so on."""
    steps = np.diff(_day_numbers(dates))
    typical_step = np.median(steps)
    if typical_step <= 3 and (steps == 1).any():
        days_a_week = int(trading_week(dates).sum())
        return {7: 365.0, 6: 302.0}.get(days_a_week, 252.0)
    counted = 365.25 / float(steps[steps <= 3 * typical_step].mean())
    for usual in (52.0, 26.0, 12.0, 4.0, 2.0, 1.0):
        if abs(counted / usual - 1) < 0.1:
            return usual
    return counted


def rows_per_year(dates: pd.DatetimeIndex, usual: float, notes: list[str]) -> float:
    """Return the count by which to annualise: `usual`, unless the real one is over 5% away."""
    rows = len(dates) - 1
    years = (dates[-1] - dates[0]).days / 365.25
    tolerance = 0.05 * usual * years
    if years < 1:
        tolerance += 3  # one long weekend is a large share of a short span
    if abs(rows - usual * years) > tolerance:
        notes.append(
            f"These prices have {rows / years:.0f} rows a year, not the usual {usual:.0f}. "
            "The yearly figures and the Sharpe ratio use that count."
        )
        return rows / years
    if usual != 252:
        notes.append(f"The Sharpe ratio is annualised with {usual:.0f} rows a year.")
    return usual


def check_spacing(dates: pd.DatetimeIndex, notes: list[str]) -> None:
    """Warn of rows that are unevenly spaced, and of long stretches without a row."""
    steps = np.diff(_day_numbers(dates))
    short, long = np.quantile(steps, [0.05, 0.95], method="nearest")
    if long > 6 * short:
        warn(notes, f"The rows are unevenly spaced, {short} to {long} days; each is one step.")
    holes = np.flatnonzero(steps > max(LONGEST_HOLIDAY, 1.8 * np.median(steps)))
    if len(holes):
        spans = (f"{dates[k]:%Y-%m-%d} to {dates[k + 1]:%Y-%m-%d}" for k in holes)
        warn(
            notes,
            f"No asset has a price from {checks.listing(spans, 10)}; each counts as one step.",
        )


def open_rows(dates: pd.DatetimeIndex, priced: Mask, eligible: Mask) -> Mask:
    """Return which rows are not a weekend or a holiday for any market among the eligible assets.

    `priced` and `eligible` are dates × assets. No row's answer depends on a later row.
    """
    if priced.all():
        return np.ones(len(dates), bool)
    days = _day_numbers(dates)
    closed = pd.Series(_count_closed_assets(days, priced, eligible))
    # Some markets are never open together, so a row need only be as good as the best recent ones.
    fewest_closed = closed.rolling(30, min_periods=7).quantile(0.1, interpolation="lower")
    is_open = (closed <= fewest_closed.fillna(0)).to_numpy()
    last_open_day = np.maximum.accumulate(np.where(is_open, days, days[0]))
    return is_open | (days - last_open_day > LONGEST_HOLIDAY)


def _count_closed_assets(days: NDArray[np.int64], priced: Mask, eligible: Mask) -> Rows:
    """Count on each row the eligible assets whose missing price looks like a closed market.

    The gap must be no longer than a holiday. It must also be shared by enough assets, or be that
    of an asset which has closed and reopened before.
    """
    has_gaps = ~priced.all(axis=0)
    priced = priced[:, has_gaps]
    has_listed = np.logical_or.accumulate(priced)
    last_close = np.maximum.accumulate(np.where(priced, days[:, None], days[0]))
    gap_is_short = days[:, None] - last_close <= LONGEST_HOLIDAY
    paused = ~priced & eligible[:, has_gaps] & gap_is_short
    has_reopened = np.logical_or.accumulate(priced & np.logical_or.accumulate(has_listed & ~priced))
    is_widespread = paused.sum(axis=1) >= SMALLEST_MARKET * eligible.sum(axis=1)
    closed = paused & (has_reopened | is_widespread[:, None])
    is_daily = np.diff(days, prepend=days[0]) <= 5  # a missing weekly price is no holiday
    return np.where(is_daily, closed.sum(axis=1), 0)


@dataclass(frozen=True)
class NextOrder:
    """The first order that is traded after the last row."""

    decision: int  # the decision that places it, counted from the first; it may be yet to come
    trade_date: pd.Timestamp


@dataclass(frozen=True)
class TradingCalendar:
    """The rows on which a study decides and trades.

    The methods return one value for each decision date, that is, for each row after the warm-up.
    """

    dates: pd.DatetimeIndex  # the rows of the warm-up, and then the decision dates
    is_open: Mask  # for each of `dates`; see `open_rows`
    warm_up_days: int = 0
    rebalance: int | str = 1  # every so many rows, or a key of PERIODS

    def rebalance_mask(self) -> Mask:
        """Return which decision dates are rebalance dates, once closed days are waited out."""
        return self.order_rows(lag=0) != NO_ORDER

    def order_rows(self, lag: int) -> Rows:
        """Return for each decision date the decision whose order is traded then, or NO_ORDER.

        A rebalance that is due on a closed day is decided on the next open one. Its order is
        traded `lag` rows later, or on the next open row after that. Of two orders that come to
        the same row, the later one is traded.
        """
        count = len(self.dates) - self.warm_up_days
        decisions = self._postponed(np.flatnonzero(self._is_due()))
        trades = self._postponed(decisions + min(lag, count))
        orders = np.full(count, NO_ORDER)
        np.maximum.at(orders, trades[trades < count], decisions[trades < count])
        return orders

    def decisions_in_force(self, lag: int) -> Rows:
        """Return for each decision date the last decision that has been traded, or else 0."""
        return np.maximum.accumulate(np.maximum(self.order_rows(lag), 0))

    def next_order(self, lag: int) -> NextOrder:
        """Return the first order that will be traded if the rows go on as they have lately."""
        longest_period = self.rebalance if isinstance(self.rebalance, int) else 93
        wait = checks.whole("lag + rebalance", lag + longest_period, 1, MAX_FUTURE_ROWS)
        extended = self._extended(wait + 14)  # the decision and the trade may each wait a week
        count = len(self.dates) - self.warm_up_days
        future_orders = extended.order_rows(lag)[count:]
        first = np.flatnonzero(future_orders != NO_ORDER)[0]
        return NextOrder(int(future_orders[first]), extended.dates[len(self.dates) + first])

    def _is_due(self) -> Mask:
        """Mark the first decision, and then every so many rows or the first row of each period."""
        if isinstance(self.rebalance, int):
            rows = np.arange(len(self.dates) - self.warm_up_days)
            return rows % min(self.rebalance, len(rows)) == 0
        dates = self.dates
        if self.rebalance == "weekly":
            dates = _in_weeks_from_monday(dates, self.is_open)
        return ~dates[self.warm_up_days :].to_period(PERIODS[self.rebalance]).duplicated()

    def _postponed(self, rows: Rows) -> Rows:
        """Move each row to the first open one from there on, or else beyond the last row."""
        if self.rebalance == 1:  # as in the paper, every row trades whatever has a price
            return rows
        is_open = self.is_open[self.warm_up_days :]
        candidates = np.append(np.flatnonzero(is_open), len(is_open))
        return candidates[np.searchsorted(candidates, np.minimum(rows, len(is_open)))]

    def _extended(self, count: int) -> "TradingCalendar":
        """Add `count` future rows, each open unless its day of the week has lately been closed."""
        future = future_dates(self.dates, count)
        weekdays = self.dates[-RECENT_ROWS:].day_of_week
        rows = np.bincount(weekdays, minlength=7)
        open_count = np.bincount(weekdays[self.is_open[-RECENT_ROWS:]], minlength=7)
        will_be_open = (2 * open_count >= rows)[future.day_of_week]
        if not will_be_open[:7].any():
            will_be_open[:] = True
        is_open = np.append(self.is_open, will_be_open)
        return TradingCalendar(
            self.dates.append(future), is_open, self.warm_up_days, self.rebalance
        )


def _in_weeks_from_monday(dates: pd.DatetimeIndex, is_open: Mask) -> pd.DatetimeIndex:
    """Move each Saturday or Sunday that starts a trading week into the calendar week it starts.

    They start the week where Friday is a day of rest: none of the last three was an open row.
    """
    days = _day_numbers(dates)
    is_open_friday = is_open & (dates.day_of_week == FRIDAY)
    last_open_friday = np.maximum.accumulate(np.where(is_open_friday, days, days[0] - 21))
    starts_week = (dates.day_of_week > FRIDAY) & (days - last_open_friday >= 21)
    return dates.where(~starts_week, dates + pd.Timedelta(days=2))


def future_dates(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """Guess the dates of the next `count` rows from the last ones. No holiday is foreseen."""
    recent = dates[-RECENT_ROWS:]
    days = _day_numbers(recent)
    steps = np.diff(days)
    typical_step = round(np.median(steps))
    ahead = np.arange(1, count + 1)
    if typical_step > 28:
        future = _future_months(recent, round(typical_step / 30.4) * ahead)
    elif steps.min() == 1 and typical_step < 7:
        week = trading_week(recent)
        if len(recent) < 10 and not week[FRIDAY + 1 :].any():
            week[: FRIDAY + 1] = True  # too few rows to tell a holiday from a day of rest
        last = days[-1].astype("M8[D]")
        future = np.busday_offset(last, ahead, roll="backward", weekmask=week.tolist())
    else:
        future = (days[-1] + typical_step * ahead).astype("M8[D]")
    return pd.DatetimeIndex(future.astype("M8[us]"), name=dates.name)


def _future_months(recent: pd.DatetimeIndex, months_ahead: Rows) -> NDArray[np.datetime64]:
    """Date later months as the recent rows are dated: by their start, their end or a fixed day."""
    months = recent.to_numpy("M8[M]")[-1] + months_ahead
    firsts = months.astype("M8[D]")
    lasts = (months + 1).astype("M8[D]") - 1
    usual = recent[:-1]  # the last row may be that of an unfinished month
    if usual.day.min() > 24 and usual.day.max() > 27:
        if recent[-1].day <= 24:
            return _future_months(usual, months_ahead)
        return lasts if usual.is_month_end.all() else np.busday_offset(lasts, 0, roll="backward")
    day_of_month = int(np.bincount(usual.day).argmax())
    future = np.minimum(firsts + day_of_month - 1, lasts)
    avoids_weekends = recent.day.nunique() > 1 and recent.day_of_week.max() <= FRIDAY
    return np.busday_offset(future, 0, roll="forward") if avoids_weekends else future


def _day_numbers(dates: pd.DatetimeIndex) -> NDArray[np.int64]:
    return dates.to_numpy("M8[D]").astype(np.int64)
