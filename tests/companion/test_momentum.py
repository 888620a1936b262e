"""Notebook 12's experiments, on cases whose answer is known."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

import windowlib as wl
from windowlib import disk
from windowlib.companion import momentum, momentum_plots
from windowlib.companion.momentum import BEST, COMPARISON, GROSS, RETURN, SHARPE
from windowlib.errors import InputError
from windowlib.prices.markets import STUDY, Market

SIMULATION = momentum.Simulation(
    windows=[3, 20], cost=0.001, days=600, assets=8, memories=[20, 3], window=3, draws=50
)


@pytest.fixture(scope="module")
def runs():
    with parallel_config(backend="sequential"):
        return SIMULATION.run(product([0.0, 0.7], [100, 300]), seeds=4, seed=0)


def invented_runs(gains_by_signal):
    """Runs of one comparison and regime, in which each interval is the gain ± 1."""
    rows = {
        (signal, 100, seed, RETURN, "Hedge", "Equal mix"): [gain, gain - 1, gain + 1]
        for signal, gains in gains_by_signal.items()
        for seed, gain in enumerate(gains)
    }
    index = pd.MultiIndex.from_tuples(rows, names=["signal", "regime", "seed", *COMPARISON])
    return pd.DataFrame(list(rows.values()), index, ["gain", "low", "high"])


def test_the_memories_take_turns_and_fixed_share_is_told_how_often():
    study = SIMULATION.study(signal=0.9, regime=200, seed=0)
    assert len(study.returns) == 600
    assert study.settings["switches"] == 2
    prices = wl.synthetic_market(
        days=621, assets=8, memories=[20, 3, 20], shifts=[220, 420], signal=0.9
    )
    np.testing.assert_allclose(study.asset_returns, prices.pct_change().iloc[21:], atol=1e-12)


def test_the_gains_are_those_of_the_study():
    study = SIMULATION.study(0.0, 100, seed=3)
    gain = SIMULATION.gains(0.0, 100, seed=3)["gain"]
    mean = 25200 * study.returns.mean()
    costs = 25200 * 0.001 * study.turnover.mean()
    sharpe = study.metrics["sharpe"]
    best = max(mean["3-day"], mean["20-day"])
    assert gain[RETURN, "Hedge", BEST] == pytest.approx(mean["Hedge"] - best)
    assert gain[SHARPE, "Hedge", "Equal mix"] == pytest.approx(
        sharpe["Hedge"] - sharpe["Equal mix"]
    )
    saved = gain[GROSS, *momentum.EXPERTS] - gain[RETURN, *momentum.EXPERTS]
    assert saved == pytest.approx(costs["Equal mix"] - costs["Equal weight"])


def test_every_market_has_its_own_seed_and_only_those_without_a_signal_are_a_null(runs):
    assert runs.index.unique("seed").size == 16
    assert list(runs.xs(GROSS, level="measure").index.unique("signal")) == [0]
    gross = momentum.judged(runs).query("measure == @GROSS")
    assert set(gross["truth"]) == {"exactly zero"}
    assert set(gross["true gain"]) == {0}


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: replace(SIMULATION, window=4), "not among windows"),
        (lambda: SIMULATION.run([(0.1, 100)], seeds=1, seed=0), "seeds"),
        (lambda: SIMULATION.study(0.1, regime=0, seed=0), "regime"),
    ],
)
def test_an_impossible_experiment_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_an_expected_gain_has_students_interval():
    found = momentum.expected_gains(invented_runs({0.1: [1, 2, 3]})).iloc[0]
    margin = 4.3027 / 3**0.5
    assert list(found) == pytest.approx([2, 2 - margin, 2 + margin], abs=1e-4)


def test_a_threshold_must_hold_at_every_stronger_signal():
    win, doubt = [5, 5.1, 5.2], [-1, 0, 2]

    def threshold(*cells):
        runs = invented_runs(dict(zip([0.0, 0.1, 0.2, 0.3], cells, strict=True)))
        return momentum.thresholds(momentum.expected_gains(runs)).iloc[0, 0]

    assert threshold(win, doubt, win, win) == 0.2
    assert threshold(win, win, win, win) == 0
    assert np.isnan(threshold(win, win, win, doubt))


def test_the_test_is_judged_against_the_cells_mean_and_not_the_markets_own_gain():
    runs = invented_runs({0.1: [0.9, 1.1, 1.2], 0.2: [-3, 0, 3], 0.3: [-2, -2.1, -2.2]})
    counts = momentum.detections(momentum.judged(runs))
    assert counts.droplevel(COMPARISON).T.to_dict() == {
        "a gain": {"found": 2, "covered": 3, "markets": 3},
        "too small to tell": {"found": 1, "covered": 1, "markets": 3},
        "a loss": {"found": 0, "covered": 3, "markets": 3},
    }
    words = momentum.detections_in_words(counts).loc[RETURN, "Hedge over the average"]
    assert list(words) == ["2 of 3 (67%)", "1 of 3 (33%)", "0 of 3 (0%)", "–"]


def test_an_expert_that_holds_the_winner_of_four_is_at_the_middle_of_the_top_quarter():
    def winner(recent, held):
        return {recent.mean().idxmax(): 1.0}

    prices = wl.synthetic_market(days=60, assets=4, memories=[5], shifts=[])
    study = wl.run_study(prices, [5], expert=winner, baselines=())
    assert momentum.holdings(study, 5) == {"assets": 4, "held": 1, "percentile": 87.5}


def test_skipping_a_day_removes_noise_in_the_closes_and_keeps_momentum():
    def signals(signal, noise):
        prices = wl.synthetic_market(days=4000, memories=[21], shifts=[], signal=signal)
        prices *= np.exp(np.random.default_rng(1).normal(0, noise, prices.shape))
        study = wl.run_study(prices, [21], baselines=())
        return study.signal.loc[21, "signal"], momentum.signal_skipping_a_day(study, 21)

    assert signals(0, 0.005) == pytest.approx((-0.24, 0), abs=0.045)
    assert signals(0.4, 0) == pytest.approx((0.4, 0.4), abs=0.045)


def test_the_halves_of_a_market_see_only_their_own_days():
    shape = {"days": 1001, "memories": [5], "shifts": []}
    trending = wl.synthetic_market(signal=0.6, **shape).pct_change().fillna(0)
    aimless = wl.synthetic_market(signal=0, seed=1, **shape).pct_change()
    prices = 100 * (1 + pd.concat([trending.iloc[:503], aimless.iloc[503:]])).cumprod()
    market = Market("invented", "Invented", prices, dict(STUDY), "invented")
    found = momentum.Survey({"windows": [5], "cost": 0.001}, 5).by_period(market)
    assert list(found["signal"].iloc[1:]) == pytest.approx([0.6, 0], abs=0.06)
    assert found[RETURN]["first half"] > 0 > found[RETURN]["second half"]


def test_prediction_pairs_the_first_halfs_signal_with_the_second_halfs_gap():
    rising = np.arange(5.0)
    parts = {
        "all": {"signal": rising, SHARPE: rising, RETURN: rising},
        "first half": {"signal": rising, SHARPE: rising, RETURN: rising},
        "second half": {"signal": -rising, SHARPE: -rising, RETURN: [1, 0, 2, 4, 3]},
    }
    periods = pd.concat({k: pd.DataFrame(v) for k, v in parts.items()}, names=["period", "market"])
    found = momentum.rank_correlations(periods)["rank correlation"]
    assert list(found) == pytest.approx([1, 1, -1, 0.8, -1])


def test_the_stored_gaps_are_those_of_notebook_10():
    periods = pd.read_csv(disk.TABLES / "signal_periods.csv", index_col=[1, 0])
    gains = pd.read_csv(disk.TABLES / "markets_gains.csv", index_col=[1, 2, 0]).sort_index()
    theirs = gains.loc[("Hedge", "Equal weight"), "gain"]
    assert len(theirs) == 17
    np.testing.assert_allclose(periods.loc["all"].loc[theirs.index, SHARPE], theirs, atol=1e-5)


def test_the_map_is_dark_only_where_both_controls_are_significantly_beaten():
    lows = {0.0: (-1, -1), 0.1: (-1, 1), 0.2: (1, -1), 0.3: (1, 1)}
    rows = {
        (RETURN, "Fixed Share", against, signal, 100): low
        for signal, pair in lows.items()
        for against, low in zip(["Equal weight", BEST], pair, strict=True)
    }
    expected = pd.Series(rows).rename_axis([*COMPARISON, "signal", "regime"]).sort_index()
    zones = momentum_plots.zones(expected.to_frame("low"), "Fixed Share")
    assert list(zones.loc[100]) == [0, 0, 1, 2]


def test_a_heat_map_brackets_exactly_the_gains_that_are_not_significant(runs):
    expected = momentum.expected_gains(runs)
    shown = [text.get_text() for text in momentum_plots.experts_map(expected).axes[0].texts]
    cells = expected.xs((RETURN, *momentum.EXPERTS))
    for text, (regime, signal) in zip(shown, product([300, 100], [0.0, 0.7]), strict=True):
        gain, low, high = cells.loc[signal, regime]
        assert float(text.strip("()").replace("−", "-")) == pytest.approx(gain, abs=0.05)
        assert text.startswith("(") == (low < 0 < high)
