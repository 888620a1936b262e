"""Rebalance dates, closed markets and the next trade."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windowlib as wl

pytestmark = pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
WEEKDAYS = pd.bdate_range("2023-01-02", "2023-12-29")
EVERY_DAY = pd.date_range(WEEKDAYS[0], WEEKDAYS[-1])
SUNDAY_TO_THURSDAY = EVERY_DAY[~EVERY_DAY.day_of_week.isin([4, 5])]


def market(dates=WEEKDAYS, names="ABCD", seed=0):
    returns = np.random.default_rng(seed).normal(0.0004, 0.015, (len(dates), len(names)))
    return pd.DataFrame(50 * np.cumprod(1 + returns, axis=0), dates, list(names))


def with_coin(stocks):
    return stocks.join(market(EVERY_DAY, ["COIN"], seed=1), how="outer")


def run(prices, **given):
    return wl.run_study(prices, (3, 5), baselines=["Equal weight"], horizon=400, **given)


def trade_dates(study, strategy="Equal weight"):
    traded = study.turnover[strategy].to_numpy() > 1e-12
    return study.eligible.index[:-1][traded]


def first_trade_from(day, study):
    dates = trade_dates(study)
    return f"{dates[dates >= day][0]:%Y-%m-%d}"


@pytest.mark.parametrize(("rebalance", "period"), [("monthly", "BMS"), ("quarterly", "BQS")])
def test_a_period_that_starts_on_a_weekend_is_rebalanced_on_monday(rebalance, period):
    study = run(with_coin(market()), rebalance=rebalance)
    assert list(trade_dates(study)[1:]) == list(pd.date_range("2023-02", "2023-12-29", freq=period))
    np.testing.assert_allclose(study.holdings["Equal weight"].loc["2023-04-03"], 0.2)


def test_a_postponement_does_not_shift_a_schedule_of_every_so_many_rows():
    study = run(with_coin(market()), rebalance=10, start="2023-02-01")
    due = pd.date_range("2023-02-11", "2023-12-28", freq="10D")
    assert list(trade_dates(study)) == [pd.offsets.BDay().rollforward(day) for day in due]


@pytest.mark.parametrize("expert", [None, lambda recent, held: np.eye(5)[0]])
def test_a_first_decision_on_a_closed_day_is_postponed(expert):
    study = run(with_coin(market()), rebalance="monthly", start="2023-03-11", expert=expert)
    assert trade_dates(study, "Hedge")[0] == pd.Timestamp("2023-03-13")


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ({"ABC": ("2023-05-01", "2023-05-01")}, "2023-05-02"),
        ({"A": ("2023-04-28", "2023-05-05")}, "2023-05-08"),
        ({"A": ("2023-05-01", "2023-05-01"), "B": ("2023-05-02", "2023-05-03")}, "2023-05-04"),
        ({"A": ("2023-04-20", "2023-06-20")}, "2023-05-01"),
        ({"A": ("2023-05-01", "2023-06-20")}, "2023-05-09"),
    ],
)
def test_a_rebalance_waits_for_a_holiday_but_not_for_a_long_halt(gaps, expected):
    prices = market()
    for names, (first, last) in gaps.items():
        prices.loc[first:last, list(names)] = np.nan
    study = run(prices, rebalance="monthly", members="listed")
    assert first_trade_from("2023-05-01", study) == expected


def test_one_stock_among_many_is_waited_for_only_if_it_has_holidays_of_its_own():
    prices = market(names=[f"S{i}" for i in range(30)])
    prices.loc["2023-05-01":, "S0"] = np.nan
    prices.loc[["2023-06-12", "2023-08-01"], "S1"] = np.nan
    study = run(prices, rebalance="monthly", members="listed")
    assert first_trade_from("2023-05-01", study) == "2023-05-01"
    assert first_trade_from("2023-08-01", study) == "2023-08-02"


def test_an_asset_that_is_not_eligible_is_not_waited_for():
    prices = market()
    prices.loc["2023-05-01", "A"] = np.nan
    members = pd.DataFrame({"ticker": list("BCD"), "start": "2020-01-01", "end": None})
    study = run(prices, rebalance="monthly", members=members)
    assert first_trade_from("2023-05-01", study) == "2023-05-01"


def test_markets_that_are_never_open_together_are_not_waited_for():
    prices = market()
    prices.loc[prices.index.day_of_week < 3, ["A", "B"]] = np.nan
    prices.loc[prices.index.day_of_week >= 3, ["C", "D"]] = np.nan
    asked = set()

    def rule(recent, held):
        asked.add(recent.index[-1])
        return held

    run(prices, rebalance="weekly", expert=rule)
    assert sorted(asked)[1:] == list(pd.date_range("2023-01-16", "2023-12-25", freq="W-MON"))


def test_a_lagged_order_that_comes_to_a_closed_day_is_traded_on_the_next_open_one():
    prices = with_coin(market())
    lagged = run(prices, rebalance="monthly", lag=1)
    prompt = run(prices, rebalance="monthly")
    assert first_trade_from("2023-09-01", lagged) == "2023-09-04"  # the 1st is a Friday
    np.testing.assert_allclose(
        lagged.holdings["Hedge"].loc["2023-09-04"], prompt.holdings["Hedge"].loc["2023-09-01"]
    )


@pytest.mark.parametrize(
    ("prices", "first_day"),
    [
        (market(SUNDAY_TO_THURSDAY), "Sunday"),
        (with_coin(market(SUNDAY_TO_THURSDAY)), "Sunday"),
        (market(EVERY_DAY[~EVERY_DAY.day_of_week.isin([3, 4])]), "Saturday"),
        (market(EVERY_DAY[EVERY_DAY.day_of_week < 6]), "Monday"),
        (market(EVERY_DAY), "Monday"),
        (market(SUNDAY_TO_THURSDAY, "AB").join(market(names="CD", seed=1), how="outer"), "Monday"),
    ],
)
def test_a_week_starts_after_the_weekend(prices, first_day):
    study = run(prices, rebalance="weekly", start="2023-02-01")
    assert set(trade_dates(study).day_name()) == {first_day}
    assert len(trade_dates(study)) == 47
    assert study.next_trade.day_name() == first_day


@pytest.mark.parametrize("rows", ["MS", "BMS", "QS", "BQS", "ME", "BME", "QE", "BQE", "YS", "YE"])
def test_the_next_trade_of_monthly_rows_is_dated_as_they_are(rows):
    dates = pd.date_range("1990-01-01", periods=40, freq=rows)
    for count in range(33, 40):
        assert run(market(dates[:count]), rebalance="monthly").next_trade == dates[count]


@pytest.mark.parametrize("rebalance", ["weekly", "monthly", 4])
@pytest.mark.parametrize("lag", [0, 1, 5])
def test_the_next_trade_is_the_one_that_then_happens(rebalance, lag):
    prices = with_coin(market())[:"2023-05-20"]
    later = run(prices, rebalance=rebalance, lag=lag)
    for end in pd.date_range("2023-03-30", "2023-04-09"):
        now = run(prices[:end], rebalance=rebalance, lag=lag)
        assert f"{now.next_trade:%Y-%m-%d}" == first_trade_from(end + pd.Timedelta(days=1), later)
        held = later.holdings["Hedge"].loc[now.held_from]
        np.testing.assert_allclose(now.next_portfolio["Hedge"], held, atol=1e-12)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    rebalance=st.sampled_from([3, "weekly", "monthly"]),
    lag=st.sampled_from([0, 2]),
    rows=st.integers(10, 90),
)
def test_later_rows_change_no_earlier_holding(seed, rebalance, lag, rows):
    rng = np.random.default_rng(seed)
    changing_week = SUNDAY_TO_THURSDAY[:40].union(WEEKDAYS[40:100])
    prices = market(changing_week, seed=seed)
    prices.iloc[5:, :2] = prices.iloc[5:, :2].mask(rng.random((95, 2)) < 0.15)
    early = run(prices[:rows], rebalance=rebalance, lag=lag).holdings["Hedge"]
    whole = run(prices, rebalance=rebalance, lag=lag).holdings["Hedge"]
    np.testing.assert_allclose(early, whole.loc[early.index], atol=1e-12)


def test_a_lagged_order_for_an_asset_that_has_gone_is_noted():
    members = pd.DataFrame({"ticker": list("ABCD"), "start": "2020-01-01", "end": None})
    members.loc[0, "end"] = "2023-12-29"
    study = run(market(), members=members, lag=2)
    assert study.next_portfolio.loc["A", "Equal weight"] == 0.25
    assert any("next_portfolio" in n and "A (no longer eligible)" in n for n in study.notes)
    members.loc[0, "end"] = "2023-12-22"
    assert not any("next_portfolio" in n for n in run(market(), members=members, lag=2).notes)


@pytest.mark.parametrize("dates", [WEEKDAYS, SUNDAY_TO_THURSDAY, WEEKDAYS[2:12], WEEKDAYS[4::5]])
def test_days_of_the_week_that_are_filled_with_the_last_price_are_dropped(dates):
    filled = run(market(dates).asfreq("D").ffill(), lag=1)
    assert filled.returns.equals(run(market(dates), lag=1).returns)
    assert "no asset ever moves on" in filled.notes[0]


@pytest.mark.parametrize("given", [{}, {"risk_free": "cash"}, {"benchmark": "COIN"}])
def test_neither_interest_nor_a_benchmark_makes_a_weekend_a_trading_day(given):
    prices = market().asfreq("D").ffill().assign(cash=1.0001 ** np.arange(len(EVERY_DAY)))
    if "benchmark" in given:
        prices = with_coin(prices)
    assert run(prices, **given).returns.equals(run(prices.loc[WEEKDAYS], **given).returns)


def test_weekends_stay_if_one_asset_moves_on_them():
    assert run(with_coin(market()).ffill()).periods_per_year == 365


def test_prices_that_seldom_or_never_move_keep_all_their_rows():
    flat = pd.DataFrame(100.0, WEEKDAYS, list("AB"))
    one_move = flat.assign(A=np.where(WEEKDAYS < "2023-06-01", 100, 110))
    one_holiday = market()[:9].drop(WEEKDAYS[4]).reindex(WEEKDAYS[:9]).ffill()
    for prices in (flat, one_move, one_holiday):
        assert list(run(prices).eligible.index) == list(prices.index[5:])
