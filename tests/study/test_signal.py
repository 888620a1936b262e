"""`Study.signal` against its definition, and against markets whose signal is known."""

import numpy as np
import pandas as pd
import pytest

import windowlib as wl

pytestmark = pytest.mark.filterwarnings("ignore::windowlib.errors.InputWarning")


def signal(prices, windows, **settings):
    return wl.run_study(prices, windows, learners=["Equal mix"], baselines=(), **settings).signal


def market(memory=5, **shape):
    return wl.synthetic_market(memories=[memory], shifts=[], **shape)


def by_definition(prices, window, first, assets_on):
    """A plain loop over the decisions, from the prices alone."""
    returns = prices / prices.shift() - 1
    a, b = [], []
    for t in range(first, len(prices) - 1):
        assets = assets_on(prices.index[t])
        x = returns[assets].iloc[t - window + 1 : t + 1].mean()
        y = returns[assets].iloc[t + 1]
        a.append(((x - x.mean()) * (y - y.mean())).sum())
        b.append(((x - x.mean()) ** 2).sum())
    s = sum(a) / sum(b)
    margin = 1.96 * sum((a_t - s * b_t) ** 2 for a_t, b_t in zip(a, b, strict=True)) ** 0.5 / sum(b)
    return [s, s - margin, s + margin]


@pytest.mark.parametrize("first", [12, 30])
def test_it_equals_a_loop_written_from_the_definition(first):
    prices = market(days=70, assets=5)
    found = signal(prices, (2, 5, 12), start=prices.index[first])
    assert list(found.columns) == ["signal", "low", "high"]
    assert list(found.index) == [2, 5, 12]
    for window, row in found.iterrows():
        expected = by_definition(prices, window, first, lambda day: prices.columns)
        assert list(row) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("memory", "truth"), [(5, 0.6), (63, 0.6), (21, 0.2), (21, 0.0)])
def test_it_recovers_the_signal_of_a_synthetic_market(memory, truth):
    found = signal(market(memory, days=5000, signal=truth), [memory]).loc[memory]
    standard_error = (memory / (5000 * 31)) ** 0.5  # with no signal; a signal makes it smaller
    assert found["signal"] == pytest.approx(truth, abs=3 * standard_error)
    assert found["high"] - found["low"] < 1.1 * 2 * 1.96 * standard_error


@pytest.mark.parametrize(("truth", "sector_volatility"), [(0.0, 0), (0.4, 0), (0.0, 0.02)])
def test_the_interval_covers_the_truth_about_95_percent_of_the_time(truth, sector_volatility):
    """In the last case half of the assets move together, which an unclustered error would miss."""
    covered = []
    for seed in range(300):
        prices = market(seed=seed, days=400, assets=10, signal=truth)
        sector = np.random.default_rng([seed, 1]).normal(0, sector_volatility, (400, 1))
        prices.iloc[:, :5] *= (1 + sector).cumprod(axis=0)
        found = signal(prices, [5]).loc[5]
        covered.append(found["low"] < truth < found["high"])
    assert np.mean(covered) == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / 300) ** 0.5)


def test_an_asset_counts_only_while_it_is_a_member():
    prices = market(days=80, assets=5)
    joins, leaves = prices.index[[30, 50]]
    members = pd.DataFrame({"ticker": prices.columns, "start": prices.index[0], "end": pd.NaT})
    members.loc[0, "start"] = joins
    members.loc[1, "end"] = leaves
    study = wl.run_study(prices, [5], members=members)
    assert study.eligible.sum(axis=1).iloc[[0, 35, -1]].tolist() == [4, 5, 4]

    expected = by_definition(prices, 5, 5, lambda day: prices.columns[study.eligible.loc[day]])
    assert list(study.signal.loc[5]) == pytest.approx(expected, abs=1e-10)

    changed = prices.copy()
    changed.iloc[:20, 0] *= np.linspace(0.2, 1, 20)  # a rally that ends before its first window
    changed.iloc[55:, 1] *= np.linspace(1, 5, 25)  # and one after the other asset has left
    pd.testing.assert_frame_equal(signal(changed, [5], members=members), study.signal)
    assert not np.allclose(signal(changed, [5]), signal(prices, [5]), atol=0.01)


def test_the_risk_free_asset_and_the_benchmark_do_not_count():
    prices = market(days=80, assets=4)
    more = prices.assign(INDEX=prices.mean(axis=1))
    more.insert(1, "CASH", 100 * 1.0001 ** np.arange(80))
    found = signal(more, [5, 10], risk_free="CASH", benchmark="INDEX")
    pd.testing.assert_frame_equal(found, signal(prices, [5, 10]))


def test_it_does_not_depend_on_how_the_strategies_trade():
    prices = market(days=80, assets=4)
    found = signal(prices, [5], cost=0.01, lag=2, rebalance=5, max_weight=0.5)
    pd.testing.assert_frame_equal(found, signal(prices, [5]))


def test_noise_in_the_closes_looks_like_reversal():
    prices = market(days=2000, signal=0)
    noise = np.random.default_rng(1).normal(0, 0.005, prices.shape)
    found = signal(prices * np.exp(noise), [21]).loc[21]
    assert found["low"] < -(0.005**2) / (0.01**2 + 2 * 0.005**2 / 21) < found["high"] < 0


def test_assets_that_never_differ_give_no_estimate():
    prices = market(days=40, assets=3)
    one = prices["SYN_1"]
    assert signal(prices * 0 + 100, [5]).isna().all(axis=None)
    assert signal(pd.DataFrame({"A": one, "B": 3 * one}), [5]).isna().all(axis=None)
    one_risky_asset = pd.DataFrame({"A": one, "CASH": 100 * 1.0001 ** np.arange(40)})
    assert signal(one_risky_asset, [5], risk_free="CASH").isna().all(axis=None)


def test_a_single_day_gives_an_estimate_but_no_interval():
    prices = market(days=7, assets=4)
    found = signal(prices, [5]).loc[5]
    assert found["signal"] == pytest.approx(
        by_definition(prices, 5, 5, lambda day: prices.columns)[0]
    )
    assert found[["low", "high"]].isna().all()
