"""How much momentum a market has, measured in the model of the paper's synthetic market."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windowlib.method.arrays import Array, Mask

NORMAL_QUANTILE = 1.96  # for a 95% interval


def estimate_signal(history: Array, eligible: Mask, windows: Sequence[int]) -> pd.DataFrame:
    """Regress each asset's next return on its mean return over the window, across assets.

    `history` has the returns of the warm-up and of the T days, and `eligible` has a row for each
    of those T days. The standard error is clustered by day, since assets move together. A window
    over which the assets' means never differ has no estimate, and gets NaN.
    """
    days = len(eligible)
    counted = eligible.astype(float)
    count = np.maximum(counted.sum(axis=1, keepdims=True), 1)

    def demeaned(values: Array) -> Array:
        values = values * counted
        return values - counted * (values.sum(axis=1, keepdims=True) / count)

    next_return = demeaned(history[-days:])
    running_sum = np.vstack([np.zeros(history.shape[1]), history[:-1]]).cumsum(axis=0)
    rows = []
    for window in windows:
        window_sum = running_sum[-days:] - running_sum[-days - window : -window]
        past_mean = demeaned(window_sum / window)
        covariation = np.einsum("ti,ti->t", past_mean, next_return)
        variation = np.einsum("ti,ti->t", past_mean, past_mean)
        if variation.max() < 1e-24:  # all that is left is rounding error
            rows.append([np.nan] * 3)
            continue
        signal = covariation.sum() / variation.sum()
        standard_error = np.linalg.norm(covariation - signal * variation) / variation.sum()
        margin = NORMAL_QUANTILE * standard_error
        rows.append([signal, signal - margin, signal + margin])
    return pd.DataFrame(rows, pd.Index(windows, name="window"), ["signal", "low", "high"])
