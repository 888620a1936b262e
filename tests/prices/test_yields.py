"""An interest rate is never held as a price, and a price is not taken for a rate."""

import warnings

import numpy as np
import pandas as pd
import pytest

import windowlib as wl

pytestmark = pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
WINDOWS = (2, 10)
ROWS = np.arange(120)
NOISE = np.random.default_rng(1).normal(0, 1, 120).cumsum()
RATES = {
    "constant": np.full(120, 4.5),
    "constant one": np.ones(120),
    "zero": np.zeros(120),
    "stepwise": np.where(ROWS < 60, 4.5, 4.75),
    "large and constant": np.full(120, 45.0),
    "large and stepwise": np.where(ROWS < 60, 45, 45.25),
    "large and noisy": (45 + 0.2 * NOISE).round(2),
    "very large": np.where(ROWS < 60, 80, 80.25),
    "tiny": (0.08 + 0.03 * np.sin(ROWS)).round(2),
    "negative": np.full(120, -0.5),
    "crossing zero": np.linspace(-0.5, 1, 120).round(2),
}


def run(prices, name, values, **given):
    return wl.run_study(prices.assign(**{name: values}), WINDOWS, baselines=(), **given)


@pytest.mark.parametrize("name", ["DGS3MO", "^IRX"])
def test_a_yield_is_compounded(prices, name):
    rate = pd.Series(np.linspace(1, 5, 120).round(2), prices.index)
    with pytest.warns(wl.InputWarning, match="is a yield.*compounded"):
        study = wl.run_study(prices.assign(**{name: rate}), WINDOWS, risk_free=name)
    days = prices.index.to_series().diff().dt.days
    np.testing.assert_allclose(study.asset_returns[name], (rate.shift() / 100 * days / 365)[11:])


def test_a_rate_of_unknown_name_is_never_held_in_silence(prices):
    rate = (3 + np.sin(np.arange(120) / 9)).round(2)
    with pytest.raises(wl.InputError, match=r"looks like an interest rate.*cumprod"):
        wl.run_study(prices.assign(my_rate=rate), WINDOWS, risk_free="my_rate")
    with pytest.warns(wl.InputWarning, match="looks like an interest rate"):
        wl.run_study(prices.assign(cash=rate), WINDOWS, risk_free="cash")
    with warnings.catch_warnings(action="error"):
        wl.run_study(prices.assign(cash=1.0001 ** np.arange(120)), WINDOWS, risk_free="cash")


@pytest.mark.parametrize("kind", RATES)
def test_a_known_yield_earns_its_level_whatever_its_shape(prices, kind):
    study = run(prices, "DGS3MO", RATES[kind], risk_free="DGS3MO")
    assert 100 * 261 * study.risk_free_mean == pytest.approx(RATES[kind][10:].mean(), rel=0.05)


@pytest.mark.parametrize("kind", RATES)
@pytest.mark.parametrize("name", ["policy_rate", "Euribor3M", "10y yield"])
def test_another_rate_is_refused_in_a_role_and_else_left_out(prices, name, kind):
    for role in ("risk_free", "benchmark"):
        with pytest.raises(wl.InputError, match=f"{name} looks like an interest rate"):
            run(prices, name, RATES[kind], **{role: name})
    study = run(prices, name, RATES[kind])
    assert name not in study.eligible
    assert f"Left out {name}" in study.notes[0]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("X", RATES["constant"]),
        ("X", RATES["stepwise"]),
        ("X", RATES["stepwise"] / 100),
        ("X", np.where(ROWS < 60, 45, 50)),
        ("TR3M", RATES["large and noisy"]),
        ("policy_rate", np.where(ROWS < 60, 118, 133)),
        ("RF", RATES["tiny"]),
        ("DGS3MO", RATES["constant"] / 100),
        ("DGS3MO", 100 * RATES["stepwise"]),
        ("DGS3MO", np.linspace(4, 4.2, 120)),
    ],
)
def test_a_risk_free_rate_of_unknown_name_or_unit_is_refused(prices, name, values):
    with pytest.raises(wl.InputError, match="looks like an interest rate"):
        run(prices, name, values, risk_free=name)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("cash", 1.0),
        ("cash", 50.0),
        ("USD", 100.0),
        ("rf", 1.0),
        ("tbill", (50 * 1.0002**ROWS).round(2)),
        ("DGS3MO", 1.0002**ROWS),
        ("policy_rate", 100 * 1.0015**ROWS),
    ],
)
def test_the_price_of_cash_stays_a_price(prices, name, values):
    study = run(prices, name, values, risk_free=name)
    expected = prices.assign(cash=values)["cash"].pct_change()[11:]
    np.testing.assert_allclose(study.asset_returns[name], expected, atol=1e-15)
    assert not study.notes


@pytest.mark.parametrize(
    "name",
    ["RF", "BILL", "3M", "Corporate bonds", "High Yield", "exchange_rate", "Floating Rate Fund"],
)
def test_an_asset_whose_name_resembles_a_rates_is_held(prices, name):
    assert name in run(prices, name, (20 + 0.2 * NOISE).round(2)).eligible
