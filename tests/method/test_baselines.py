import importlib.util
from pathlib import Path

import numpy as np
import pytest

from windowlib.method import baselines


def classic(name):
    """Price relatives from universal-portfolios' files, which lack the opening row of ones."""
    spec = importlib.util.find_spec("universal")
    assert spec, "`make test` installs universal-portfolios for its data"
    prices = np.loadtxt(Path(spec.origin).parent / f"data/{name}.csv", delimiter=",", skiprows=1)
    return prices / np.vstack([np.ones(prices.shape[1]), prices[:-1]])


@pytest.mark.parametrize(
    ("data", "name", "wealth", "within"),
    [
        ("nyse_o", "EG", 27.095, 0.0005),
        ("nyse_o", "PAMR", 5.138e15, 0.0005e15),
        ("nyse_o", "CWMR", 6.486e15, 0.0005e15),
        ("nyse_o", "UP", 27.1, 0.1),
        ("djia", "EG", 0.8100, 0.00005),
        ("djia", "PAMR", 0.6800, 0.00005),
        ("djia", "CWMR", 0.6871, 0.00005),
        ("djia", "UP", 0.811, 0.0005),
    ],
)
def test_final_wealth_on_the_classic_data(data, name, wealth, within):
    x = classic(data)
    weights = baselines.BASELINES[name](x)[:-1]
    assert (weights * x).sum(axis=1).prod() == pytest.approx(wealth, abs=within)


def test_cwmr_stays_finite_on_a_long_wide_market():
    weights = baselines.cwmr(np.random.default_rng(0).lognormal(0, 0.03, (6000, 500)))
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(axis=1), 1)


@pytest.mark.parametrize("name", baselines.BASELINES)
def test_nothing_is_bet_when_all_assets_move_alike(name):
    x = np.tile(np.random.default_rng(0).lognormal(0, 0.03, (50, 1)), 3)
    np.testing.assert_allclose(baselines.BASELINES[name](x), 1 / 3, atol=0.01)


def test_olmar_bets_on_the_mean_of_the_last_five_prices():
    prices = np.random.default_rng(0).lognormal(0, 0.03, (40, 2)).cumprod(axis=0)
    weights = baselines.olmar(prices[1:] / prices[:-1])
    for t in range(1, 40):
        forecast = prices[max(t - 4, 0) : t + 1].mean(axis=0) / prices[t]
        assert weights[t, forecast.argmax()] == pytest.approx(1)


def test_up_is_covers_integral_on_two_assets():
    x = np.random.default_rng(0).lognormal(0, 0.3, (300, 2))
    share = np.linspace(0, 1, 2001)
    wealth = (np.outer(x[:, 0], share) + np.outer(x[:, 1], 1 - share)).cumprod(axis=0)
    exact = wealth @ share / wealth.sum(axis=1)
    np.testing.assert_allclose(baselines.universal(x)[1:, 0], exact, atol=0.01)
