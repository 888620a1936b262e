import warnings

import numpy as np
import pandas as pd
import pytest

import windowlib as wl


def run(prices, **settings):
    return wl.run_study(prices, (2, 10), baselines=("Equal weight",), **settings)


@pytest.mark.parametrize("rows", [slice(50, 60), slice(118, None)])
def test_a_short_gap_is_carried_forward(prices, rows):
    prices.iloc[rows, 1] = np.nan
    with pytest.warns(wl.InputWarning, match="Carried.*SYN_2"):
        study = run(prices)
    assert study.asset_returns.equals(run(prices.ffill()).asset_returns)
    assert prices.isna().any(axis=None), "the caller's table is left alone"


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        (slice(0, 12), "lists late"),
        (slice(100, None), "ends early"),
        (slice(50, 62), "has a long gap"),
        (slice(None), "has no prices"),
    ],
)
def test_an_incomplete_asset_is_left_out_and_shortens_nothing(prices, rows, why):
    prices.iloc[rows, 1] = np.nan
    with pytest.warns(wl.InputWarning, match=f"SYN_2 {why}.*hindsight"):
        study = run(prices)
    assert study.metrics.equals(run(prices.drop(columns="SYN_2")).metrics)
    with pytest.raises(wl.InputError, match=f"risk-free asset SYN_2 {why}"):
        run(prices, risk_free="SYN_2")


def test_gaps_outside_the_study_do_not_matter(prices):
    prices.iloc[:20, 1] = prices.iloc[100:, 2] = np.nan
    study = run(prices, start=prices.index[30], end=prices.index[99])
    assert study.weights["Hedge"].shape == (70, 5)


@pytest.mark.parametrize("factor", [1 / 2, 2 / 3, 1 / 20, 10, 100])
def test_a_split_or_change_of_unit_is_named(prices, factor):
    prices.iloc[60, 2] = prices.iloc[59, 2]
    prices.iloc[60:, 2] *= factor
    with pytest.warns(wl.InputWarning, match="SYN_3 on 2020-03-25"):
        run(prices)


@pytest.mark.parametrize(
    ("frequency", "periods"),
    [("B", 252), ("D", 365), ("W-FRI", 52), ("ME", 12), ("BMS", 12), ("QE", 4)],
)
def test_each_frequency_is_annualised_by_itself(prices, frequency, periods):
    dated = prices.set_axis(pd.date_range("1990-01-01", periods=120, freq=frequency))
    expected = run(prices).metrics["sharpe"] * (periods / 252) ** 0.5
    np.testing.assert_allclose(run(dated).metrics["sharpe"], expected)


def test_a_hole_in_the_dates_is_named(prices):
    with pytest.warns(wl.InputWarning, match="No asset has a price from 2020-03-10"):
        run(prices.drop(prices.index[50:70]))


def test_order_zones_and_repeats_in_a_dataframe_change_nothing(prices):
    untidy = pd.concat([prices, prices[:3]])[::-1].tz_localize("Asia/Tokyo")
    assert run(untidy).weights["Hedge"].equals(run(prices).weights["Hedge"])


def test_relatives_draw_a_warning_but_small_prices_do_not(prices):
    with pytest.warns(wl.InputWarning, match="look like returns or price relatives"):
        run((prices / prices.shift()).dropna())
    np.testing.assert_allclose(run(prices / 1000).metrics, run(prices).metrics, atol=1e-9)


@pytest.mark.parametrize("value", [0, -3.1, np.inf])
def test_a_price_that_is_not_positive_is_refused(prices, value):
    prices.iloc[20, 0] = value
    with pytest.raises(wl.InputError, match=f"SYN_1 is {value} on 2020-01-29"):
        run(prices)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.to_numpy(), "must be a DataFrame"),
        (lambda p: p.reset_index(drop=True), "indexed by date"),
        (lambda p: p.astype(str), "not numbers"),
        (lambda p: p[["SYN_1"]], "at least 2 assets"),
        (lambda p: p.assign(Volume=1e6), "Volume"),
        (lambda p: pd.concat([p, 2 * p[:1]]), "SYN_1 is both 100.0 and 200.0 on 2020-01-01"),
    ],
)
def test_a_bad_table_is_refused(prices, spoil, message):
    with pytest.raises(wl.InputError, match=message):
        run(spoil(prices))


def test_mixed_spacing_is_named(prices):
    dates = pd.date_range("2018-01-05", periods=20, freq="W-FRI").union(
        pd.bdate_range("2018-05-21", periods=100)
    )
    with pytest.warns(wl.InputWarning, match="unevenly spaced, 1 to 7 days"):
        run(prices.set_axis(dates))


@pytest.mark.parametrize("gap", [slice(0, 30), slice(5, 28)])
def test_a_benchmark_needs_no_prices_in_the_warm_up(prices, gap):
    whole = wl.run_study(prices, (30,), benchmark="SYN_5", baselines=())
    prices.iloc[gap, 4] = np.nan
    with warnings.catch_warnings(action="error"):
        study = wl.run_study(prices, (30,), benchmark="SYN_5", baselines=())
    assert study.metrics.equals(whole.metrics)


def test_a_benchmark_that_starts_after_the_first_decision_is_left_out(prices):
    prices.iloc[:31, 4] = np.nan
    with pytest.warns(wl.InputWarning, match="SYN_5 lists late"):
        assert "SYN_5" not in wl.run_study(prices, (30,), benchmark="SYN_5").metrics.index
