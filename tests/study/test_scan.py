import tracemalloc

import numpy as np
import pytest

import windowlib as wl
from windowlib.study.scan import scan


def least_volatile(recent, held):
    return {recent.std().idxmin(): 1}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"risk_free": "SYN_1", "benchmark": "SYN_2", "cost": "20bp", "start": "2020-03"},
        {"rebalance": "weekly", "trade_rate": 0.4, "lag": 1, "max_weight": 0.4},
        {"mean_weight": 0, "risk_aversion": 200, "shrinkage": 0.2, "drift": True},
        {"expert": least_volatile},
    ],
)
def test_a_row_is_that_experts_row_in_a_study_with_the_same_longest_window(
    prices, settings, monkeypatch
):
    monkeypatch.setattr("windowlib.study.scan.BATCH", 1500)  # three windows at a time
    after, before = scan(prices, [9, 2, 20, 3], **settings)
    assert list(after.index) == [9, 2, 20, 3]
    for window in (2, 9):
        study = wl.run_study(prices, (window, 20), **settings)
        assert list(after) == list(study.metrics)
        np.testing.assert_allclose(after.loc[window], study.metrics.iloc[0], atol=1e-12)
        np.testing.assert_allclose(before.loc[window], study.gross_metrics.iloc[0], atol=1e-12)


def test_the_default_is_every_window_up_to_126():
    assert list(wl.scan_windows(wl.synthetic_market(assets=3)).index) == list(range(2, 127))


def test_memory_does_not_grow_with_the_windows_and_no_progress_is_piped(monkeypatch, capsys):
    monkeypatch.setattr("windowlib.study.scan.BATCH", 100_000)
    prices, peaks = wl.synthetic_market(assets=20), []
    for windows in ([100], range(92, 101), range(2, 101)):  # the first one compiles
        tracemalloc.start()
        wl.scan_windows(prices, windows)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
    assert not capsys.readouterr().err


def test_what_concerns_the_learners_is_refused(prices):
    with pytest.raises(wl.InputError, match=r"scan_windows\(\) got an unexpected .* 'learners'"):
        wl.scan_windows(prices, (5,), learners=["Hedge"])
