import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import StationaryBootstrap

import windowlib as wl
from windowlib.study import significance

PAIRS = [("alike", "base"), ("better", "base")]
PLAINLY = {
    "sharpe": lambda r: np.sqrt(12) * r.mean(axis=0) / r.std(axis=0, ddof=1),
    "volatility": lambda r: np.sqrt(12) * r.std(axis=0, ddof=1),
    "mean": lambda r: 12 * r.mean(axis=0),
}


@pytest.mark.parametrize("statistic", ["sharpe", "mean"])
@pytest.mark.parametrize(
    ("days", "block", "level"), [(400, 10, 0.95), (40, 30, 0.9), (50, 1, 0.99)]
)
def test_the_intervals_are_those_of_arch(statistic, days, block, level):
    values = np.random.default_rng(1).standard_t(4, (days, 3)) / 100 + 0.002

    def gaps(drawn):
        found = PLAINLY[statistic](drawn)
        return found[1:] - found[0]

    bootstrap = StationaryBootstrap(block, values, seed=7)
    expected = bootstrap.conf_int(gaps, 4000, method="percentile", size=level)
    returns = pd.DataFrame(values, columns=["base", "alike", "better"])
    table = significance.differences(returns, PAIRS, statistic, 12, block, 4000, 7, level)
    assert table["difference"].to_numpy() == pytest.approx(gaps(values), abs=1e-10)
    errors = table[["low", "high"]].to_numpy().T - expected  # the two draw different histories
    assert (abs(errors) < 0.1 * np.ptp(expected, axis=0)).all()


@pytest.mark.parametrize(("days", "block"), [(12, 1), (12, 4), (12, 30), (200, 6)])
def test_the_days_drawn_have_the_moments_of_the_stationary_bootstrap(days, block):
    counts = np.vstack(list(significance._counts(days, block, 40_000, np.random.default_rng(0))))
    assert (counts.sum(axis=1) == days).all()
    # Two draws k apart are in one block with chance (1 − 1/block)ᵏ, and otherwise independent.
    apart = np.subtract.outer(np.arange(days), np.arange(days)).ravel()
    together = (1 - 1 / block) ** abs(apart)
    expected = np.bincount(apart % days, together) / days - together.sum() / days**2
    assert counts.mean(axis=0) == pytest.approx(1, abs=0.03)
    assert np.cov(counts.T)[0] == pytest.approx(expected, abs=0.04 * expected[0])


def test_an_account_that_never_moves_has_no_sharpe_ratio_and_gaps_are_refused():
    returns = pd.DataFrame({"base": 0.0, "alike": 0.0003, "better": [0.01] + [0.0] * 29})
    table = significance.differences(returns, PAIRS, "sharpe", 252, 3, 200, 0)
    assert table.iloc[0].tolist() == [0, 0, 0]
    assert table["low"].iloc[1] == 0 < table["high"].iloc[1] < 10
    with pytest.raises(wl.InputError, match="none missing"):
        significance.differences(returns.shift(), PAIRS, "sharpe", 252, 3, 200, 0)


def test_the_bootstrap_tells_an_edge_from_none():
    rng = np.random.default_rng(0)
    base = rng.normal(0, 0.01, 1000)
    noise = rng.normal(0, 0.003, 1000)
    returns = pd.DataFrame(
        {"base": base, "alike": base + noise - noise.mean(), "better": base + noise + 0.001}
    )
    table = significance.differences(returns, PAIRS, "sharpe", 252, 10, 300, 0)
    assert table["low"].iloc[0] < 0 < table["high"].iloc[0]
    assert table["low"].iloc[1] > 0
    assert significance.best_of_many(returns[["alike"]], returns["base"], 10, 300, 0) > 0.2
    assert (
        significance.best_of_many(returns[["alike", "better"]], returns["base"], 10, 300, 0) < 0.01
    )


def garch_pairs(days, reaction=0.08, persistence=0.90, correlation=0.0, trials=1000):
    """Days × trials × 2: independent pairs of series that all have the same GARCH(1, 1) law."""
    shocks = np.random.default_rng(0).standard_normal((500 + days, trials, 2))
    shocks[..., 1] = correlation * shocks[..., 0] + np.sqrt(1 - correlation**2) * shocks[..., 1]
    variance = np.ones((trials, 2))
    for today in shocks:
        today *= np.sqrt(variance)
        variance = 1 - reaction - persistence + reaction * today**2 + persistence * variance
    return shocks[500:] / 100


def volatility_intervals(series, level=0.95):
    returns = pd.DataFrame(series.reshape(len(series), -1))
    pairs = [(column, column + 1) for column in returns.columns[::2]]
    return significance.differences(returns, pairs, "volatility", 252, 10, 100, 0, level)


def share_missing(intervals, truth):
    return ((intervals["low"] > truth) | (intervals["high"] < truth)).mean()


@pytest.mark.parametrize(
    "law",
    [
        {},
        {"correlation": 0.9},
        {"reaction": 0.15, "persistence": 0.80},
        {"reaction": 0, "persistence": 0},
    ],
    ids=str,
)
def test_clustered_volatility_seldom_gives_a_false_difference(law):
    series = garch_pairs(1260, **law, trials=2000)
    assert 0.03 < share_missing(volatility_intervals(series), 0) < 0.08
    assert share_missing(volatility_intervals(series, level=0.99), 0) < 0.02
    assert 0.16 < share_missing(volatility_intervals(series, level=0.8), 0) < 0.27


@pytest.mark.parametrize("days", [60, 126, 252, 504])
def test_so_does_a_short_history(days):
    assert share_missing(volatility_intervals(garch_pairs(days)), 0) < 0.11


@pytest.mark.parametrize(("correlation", "ratio"), [(0, 2), (0.9, 1.4), (1, 1.05)])
def test_a_true_difference_in_volatility_is_found_and_covered(correlation, ratio):
    intervals = volatility_intervals(garch_pairs(1260, correlation=correlation) * [ratio, 1])
    assert (intervals["low"] > 0).mean() > 0.85
    assert share_missing(intervals, (ratio - 1) * np.sqrt(252) / 100) < 0.12


def test_the_interval_for_volatility_is_the_textbook_jackknife():
    values = garch_pairs(1260, trials=1)

    def difference(days):
        first, second = np.sqrt(252) * days[:, 0].std(axis=0, ddof=1)
        return first - second

    years = np.arange(1260).reshape(5, 252)
    without = np.array([difference(np.delete(values, year, axis=0)) for year in years])
    margin = 2.776445 * np.sqrt(4 / 5 * ((without - without.mean()) ** 2).sum())  # t, 4 degrees
    expected = difference(values) + np.array([0, -margin, margin])
    assert volatility_intervals(values).iloc[0].to_numpy() == pytest.approx(expected, rel=1e-5)
    assert volatility_intervals(values[:3])["high"].item() == np.inf
    with pytest.raises(wl.InputError, match="level must lie between 0 and 1"):
        volatility_intervals(values, level=95)


@pytest.mark.parametrize("statistic", PLAINLY)
def test_bonferroni_shares_the_chance_of_a_false_claim_among_the_pairs(statistic):
    values = np.random.default_rng(0).normal(0, 0.01, (1000, 3))
    returns = pd.DataFrame(values, columns=["base", "alike", "better"])
    adjusted = significance.bonferroni_differences(returns, PAIRS, statistic, 252)
    block = 1000 ** (1 / 3)
    expected = significance.differences(returns, PAIRS, statistic, 252, block, 2000, 0, 0.975)
    pd.testing.assert_frame_equal(adjusted, expected)
    alone = significance.bonferroni_differences(returns, PAIRS, statistic, 252, comparisons=1)
    assert (adjusted["low"] < alone["low"]).all()
