"""Rows with times of day mean the same in a DataFrame as in a file."""

import warnings

import numpy as np
import pandas as pd
import pytest

import windowlib as wl

DAYS = pd.bdate_range("2024-02-26", periods=30)
HALF_HOURS = pd.date_range("2024-03-01", periods=48 * 14, freq="30min")
INDEXES = {
    "intraday": (HALF_HOURS, "intraday"),
    "backwards": (HALF_HOURS[::-1], "intraday"),
    "zoned": (HALF_HOURS.tz_localize("UTC").tz_convert("America/New_York"), "intraday"),
    "objects": (HALF_HOURS.astype(object), "intraday"),
    "evening opens": (DAYS - pd.Timedelta(hours=3), "trading day"),
    "zoned opens": ((DAYS - pd.Timedelta(hours=7)).tz_localize("America/New_York"), "trading day"),
    "closes": ((DAYS + pd.Timedelta(hours=15)).tz_localize("Asia/Tokyo"), None),
}


@pytest.mark.parametrize("name", INDEXES)
def test_a_frame_is_treated_as_its_file(read, name):
    index, expected_words = INDEXES[name]
    steps = np.random.default_rng(0).normal(0, 0.002, (len(index), 2))
    frame = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), index, ["AA", "BB"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = wl.run_study(frame, (2, 3))
    with warnings.catch_warnings(action="ignore"):
        table = read(frame.to_csv(), name="prices")
        expected = wl.run_study(table, (2, 3))
    pd.testing.assert_frame_equal(study.account_values, expected.account_values)
    messages = [str(w.message) for w in caught if str(w.message).startswith("prices")]
    assert messages == table.attrs["notes"]
    assert [expected_words in message for message in messages] == ([True] if expected_words else [])


def test_two_prices_for_one_moment_conflict():
    frame = pd.DataFrame({"AA": [1.0, 2.0], "BB": 3.0}, HALF_HOURS[[1, 1]])
    with pytest.raises(wl.InputError, match=r"AA is both 1\.0 and 2\.0"):
        wl.run_study(frame, (2, 3))
