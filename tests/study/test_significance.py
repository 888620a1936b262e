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


@pytest.mark.parametrize("statistic", PLAINLY)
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
