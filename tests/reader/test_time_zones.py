"""Local midnights that are written in UTC get their local dates, and closing times do not move."""

import warnings

import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib.prices.timestamps import by_trading_day

START, END = "2023-01-02", "2024-06-28"
CALENDARS = {
    "weekdays": pd.bdate_range(START, END),
    "Sunday to Thursday": pd.bdate_range(START, END, freq="C", weekmask="Sun Mon Tue Wed Thu"),
    "every day": pd.date_range(START, END),
    "Mondays": pd.date_range(START, END, freq="W-MON"),
    "Fridays": pd.date_range(START, END, freq="W-FRI"),
    "Sundays": pd.date_range(START, END, freq="W-SUN"),
    "month starts": pd.date_range("2020", END, freq="MS"),
    "month ends": pd.date_range("2020", END, freq="ME"),
    "last weekdays": pd.date_range("2020", END, freq="BME"),
}
WEEKDAYS = CALENDARS["weekdays"]
ALWAYS_CLEAR = [
    "Pacific/Auckland",
    "Australia/Sydney",
    "Europe/Berlin",
    "Europe/London",
    "America/New_York",
    "America/Sao_Paulo",
]


def market(days, names="AB", seed=0):
    steps = np.random.default_rng(seed).normal(0, 0.01, (len(days), len(names)))
    return pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), days, list(names)).round(4)


def in_utc(table, zone):
    return table.tz_localize(zone).tz_convert("UTC")


def dated(table):
    with warnings.catch_warnings(action="ignore"):
        return by_trading_day("prices", table, table.index, [])


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found[expected.columns], expected)


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("zone", ALWAYS_CLEAR)
def test_midnights_in_utc_get_their_local_dates(zone, calendar):
    prices = market(CALENDARS[calendar])
    assert_same(dated(in_utc(prices, zone)), prices)
    assert_same(dated(in_utc(prices, zone).tz_localize(None)[::-1]), prices)


@pytest.mark.parametrize(
    "calendar", ["weekdays", "Sunday to Thursday", "Mondays", "month ends", "last weekdays"]
)
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Asia/Kolkata"])
def test_without_daylight_saving_the_calendar_tells(zone, calendar):
    prices = market(CALENDARS[calendar])
    assert_same(dated(in_utc(prices, zone)), prices)


@pytest.mark.parametrize("calendar", ["every day", "Fridays", "month starts"])
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Asia/Kolkata"])
def test_where_both_readings_fit_the_zone_is_named(zone, calendar):
    prices = market(CALENDARS[calendar])
    stamped = in_utc(prices, zone)
    with pytest.raises(wl.InputError, match=f"time zone {zone}"):
        dated(stamped)
    assert_same(dated(stamped.set_axis(stamped.index.tz_convert(zone))), prices)


def test_tokyo_without_its_zone_could_be_riyadhs_close():
    with pytest.raises(wl.InputError, match="time zone Asia/Tokyo"):
        wl.run_study(in_utc(market(WEEKDAYS), "Asia/Tokyo").tz_localize(None), (5,))


@pytest.mark.parametrize("calendar", [name for name in CALENDARS if name != "Sunday to Thursday"])
@pytest.mark.parametrize(
    ("hour", "zone"),
    [(16, "UTC"), (21, "UTC"), (16, None), (16, "America/New_York"), (17, "America/New_York")],
)
def test_closing_times_do_not_move(hour, zone, calendar):
    prices = market(CALENDARS[calendar])
    closes = prices.shift(freq=f"{hour}h").tz_localize(zone)
    assert_same(dated(closes), prices)
    if zone:
        assert_same(dated(closes.tz_convert("UTC")), prices)


def test_a_close_that_could_be_a_midnight_draws_a_warning(read):
    prices = market(CALENDARS["every day"])
    with pytest.warns(wl.InputWarning, match="Asia/Shanghai.*read as a close"):
        assert_same(read(prices.shift(freq="16h").tz_localize("UTC").to_csv()), prices)


def test_weekly_rows_on_thursday_at_shanghais_midnight_are_refused():
    with pytest.raises(wl.InputError, match="time zone Asia/Shanghai"):
        dated(in_utc(market(CALENDARS["Fridays"]), "Asia/Shanghai"))


def test_bars_that_open_at_sydneys_midnight(read):
    closes = market(WEEKDAYS, ["close"])
    bars = in_utc(closes.assign(open=50, high=99, low=9), "Australia/Sydney")
    with pytest.warns(wl.InputWarning, match="no adjusted closes"):
        assert_same(read(bars.to_csv(index_label="time"), name="close.csv"), closes)


def test_riyadhs_closes_in_utc_do_not_move(read):
    prices = market(CALENDARS["Sunday to Thursday"])
    assert_same(read(in_utc(prices.shift(freq="15h"), "Asia/Riyadh").to_csv()), prices)


@pytest.mark.parametrize("layout", ["frame", "filled forward", "wide", "long"])
@pytest.mark.parametrize(
    "zones",
    [
        ("America/New_York", "Europe/Berlin"),
        ("Europe/London", "Europe/Berlin"),
        ("UTC", "Europe/London"),
        ("Australia/Sydney", "Asia/Tokyo", "Asia/Kolkata", "America/Sao_Paulo"),
    ],
)
def test_each_market_in_a_table_is_dated_by_its_own_zone(read, zones, layout):
    prices = market(WEEKDAYS, "ABCD"[: len(zones)])
    columns = [in_utc(prices[name], zone) for name, zone in zip(prices, zones, strict=True)]
    table = pd.concat(columns, axis=1, sort=True).rename_axis(index="Date", columns="Ticker")
    with warnings.catch_warnings(action="ignore"):
        if layout == "wide":
            found = read(table.to_csv())
        elif layout == "long":
            found = read(table.stack().dropna().rename("Price").to_csv())
        else:
            found = dated(table if layout == "frame" else table.ffill())
    assert_same(found, prices)


def test_holidays_a_late_listing_and_a_live_quote_do_not_hide_the_zone():
    prices = market(WEEKDAYS, "ABC")
    prices.iloc[100] = np.nan
    prices.iloc[:-3, 2] = np.nan
    stamped = in_utc(prices, "Australia/Sydney")
    live = stamped.index[-1] + pd.Timedelta("11:23:07")
    assert_same(dated(stamped.rename({stamped.index[-1]: live})), prices)


def test_a_study_of_sydney_in_utc_is_the_study_of_its_dates():
    prices = market(WEEKDAYS[:150])
    with pytest.warns(wl.InputWarning, match="from Sunday 2023-01-01 to Monday"):
        study = wl.run_study(in_utc(prices, "Australia/Sydney"), (5,), baselines=[])
    assert study.returns.equals(wl.run_study(prices, (5,), baselines=[]).returns)
