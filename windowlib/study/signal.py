"""How much momentum a market has, measured in the model of the paper's synthetic market."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windowlib.method.arrays import Array, Mask

NORMAL_QUANTILE = 1.96  # for a 95% interval
ROUNDING = 1e-24  # a day's sum of squared returns below this is rounding error


def estimate_signal(history: Array, eligible: Mask, windows: Sequence[int]) -> pd.DataFrame:
    """Regress each asset's next return on its mean return over the window, across assets.

    `history` has the returns of the warm-up and of the T days, and `eligible` has a row for each
    of those T days. The result has a row for each window: the slope, and its 95% interval.
    """
    days = len(eligible)
    next_return = _demeaned(history[-days:], eligible)
    sum_before = np.zeros_like(history)  # row t sums the returns before day t
    np.cumsum(history[:-1], axis=0, out=sum_before[1:])

    rows = []
    for window in windows:
        window_sum = sum_before[-days:] - sum_before[-days - window : -window]
        past_mean = _demeaned(window_sum / window, eligible)
        covariation = np.einsum("ti,ti->t", past_mean, next_return)
        variation = np.einsum("ti,ti->t", past_mean, past_mean)
        rows.append(_slope(covariation, variation))
    return pd.DataFrame(rows, pd.Index(windows, name="window"), ["signal", "low", "high"])


def _demeaned(values: Array, eligible: Mask) -> Array:
    """Each value minus that day's mean over the eligible assets, and 0 for the other assets."""
    count = np.maximum(np.count_nonzero(eligible, axis=1), 1)
    mean = values.sum(axis=1, where=eligible) / count
    return np.where(eligible, values - mean[:, None], 0.0)


def _slope(covariation: Array, variation: Array) -> tuple[float, float, float]:
    """The pooled slope and the ends of its interval, from each day's Σxy and Σx².

    The standard error is clustered by day, since assets move together. A slope needs one day on
    which the assets' means differ, and an interval needs two. What cannot be estimated is NaN.
    """
    informative_days = np.count_nonzero(variation > ROUNDING)
    if informative_days == 0:
        return np.nan, np.nan, np.nan
    slope = covariation.sum() / variation.sum()
    if informative_days == 1:  # the residual is 0 by construction, which is not certainty
        return slope, np.nan, np.nan
    standard_error = np.linalg.norm(covariation - slope * variation) / variation.sum()
    margin = NORMAL_QUANTILE * standard_error
    return slope, slope - margin, slope + margin
