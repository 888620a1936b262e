import itertools

import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib.companion import evidence


@pytest.mark.parametrize("loss", ["return", "log"])
def test_the_largest_regret_is_reached_by_some_weights_and_passed_by_none(prices, loss):
    def following(path):
        return lambda past: path[len(past)]

    prices = prices.iloc[:12]  # six days of trading
    pure = [np.eye(2)[[*path, 0]] for path in itertools.product((0, 1), repeat=6)]
    mixed = np.random.default_rng(0).dirichlet((0.3, 0.3), (50, 7))
    rules = {str(k): following(path) for k, path in enumerate([*pure, *mixed])}
    cost = pd.Series(np.linspace(0.001, 0.004, 12), prices.index)
    study = wl.run_study(prices, (2, 5), cost, switches=1, learners=rules, baselines=(), loss=loss)
    largest = evidence.largest_regret(study)
    assert largest.to_numpy() == pytest.approx(study.regret.max(axis=1).to_numpy(), abs=1e-12)
    assert largest.iloc[-1] > study.regret.iloc[-1].min() + 0.01


@pytest.mark.parametrize(("signal", "stands_out"), [(0.6, True), (0, False)])
def test_shuffling_tells_a_change_of_regime_from_noise(signal, stands_out):
    study = wl.run_study(wl.synthetic_market(signal=signal), (5, 63), switches=1, baselines=())
    chance = evidence.shuffled_regret(study).loc["Equal mix"]
    assert chance.is_monotonic_increasing
    assert (study.regret["Equal mix"].iloc[-1] > chance["shuffled_high"]) == stands_out
