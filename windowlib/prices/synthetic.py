"""The paper's synthetic market, whose memory changes on known days."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array, Indices
from windowlib.method.solver.compiling import compiled


def synthetic_market(
    *,
    seed: int = 0,
    days: int = 2000,
    assets: int = 32,
    memories: Sequence[int] = (63, 5),
    shifts: Sequence[int] = (1000,),
    signal: float = 0.6,
    mean: float = 0.0005,
    volatility: float = 0.01,
) -> pd.DataFrame:
    """Simulate the paper's synthetic market, whose memory changes on known days.

    Each asset's return is y(t) = μ + s × (the mean of its last j returns − μ) + noise, where j is
    the market's memory. The noise is normal and independent. Returns before the first day count
    as μ.

    Parameters
    ----------
    seed : int, default 0
        The seed of the noise.
    days : int, default 2000
        The number of rows of prices.
    assets : int, default 32
        The number of assets.
    memories : sequence of int, default (63, 5)
        The memory j of each regime, in rows. It needs one entry more than `shifts`.
    shifts : sequence of int, default (1000,)
        The rows on which the next regime begins, in rising order.
    signal : float, default 0.6
        The strength s of the momentum, from 0 to below 1. At 0, returns cannot be predicted.
    mean : float, default 0.0005
        The mean daily return μ.
    volatility : float, default 0.01
        The standard deviation of the daily noise.

    Returns
    -------
    pandas.DataFrame
        Prices that start at 100, on weekdays from 2020-01-01, in columns ``SYN_1``, ``SYN_2``
        and so on.

    Examples
    --------
    >>> import windowlib as wl
    >>> wl.synthetic_market().shape
    (2000, 32)

    This market's memory is 21 days, then 5, and then 21 again.

    >>> prices = wl.synthetic_market(days=600, assets=3, memories=(21, 5, 21), shifts=(200, 400))
    >>> prices.iloc[0].to_dict()
    {'SYN_1': 100.0, 'SYN_2': 100.0, 'SYN_3': 100.0}
    """
    days = checks.whole("days", days, 2)
    assets = checks.whole("assets", assets, 2)
    memory_by_day = _memory_by_day(memories, shifts, days)
    if checks.number("signal", signal) >= 1:
        raise InputError(f"signal must be below 1, or returns grow without limit; got {signal}.")
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    deviations = rng.normal(0, checks.number("volatility", volatility), (days - 1, assets))
    _add_momentum(deviations, memory_by_day, float(signal), np.zeros((days, assets)))
    relatives = 1 + checks.number("mean", mean, -1) + deviations
    if relatives.min() <= 0:
        raise InputError(f"volatility={volatility} drives a price below zero. Lower it.")
    prices = 100 * np.vstack([np.ones(assets), relatives]).cumprod(axis=0)
    dates = np.busday_offset([date(2020, 1, 1)], np.arange(days)).astype("datetime64[us]")
    names = [f"SYN_{i + 1}" for i in range(assets)]
    return pd.DataFrame(prices, pd.DatetimeIndex(dates, name="Date"), names)


def _memory_by_day(memories: Sequence[int], shifts: Sequence[int], days: int) -> Indices:
    """Check the regimes, and return the memory j of each day."""
    lengths = [checks.whole("Each memory", memory, 1) for memory in memories]
    edges = [0, *(checks.whole("Each shift", shift, 1) for shift in shifts), days]
    regime_days = np.diff(edges)
    if len(lengths) != len(regime_days) or regime_days.min() <= 0:
        raise InputError(
            f"shifts must rise and stay below days={days}, and memories needs one entry more; "
            f"got shifts={list(shifts)} and memories={lengths}."
        )
    return np.repeat(lengths, regime_days)


@compiled
def _add_momentum(deviations: Array, memories: Indices, signal: float, totals: Array) -> None:
    """Turn noise into y − μ, in place. `totals` starts at zero, and receives the running sums."""
    for t in range(len(deviations)):
        since = max(t - memories[t], 0)
        for i in range(deviations.shape[1]):
            deviations[t, i] += signal * (totals[t, i] - totals[since, i]) / memories[t]
            totals[t + 1, i] = totals[t, i] + deviations[t, i]
