"""The paper's synthetic market, whose memory changes on known days."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array, Indices, compiled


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
    """Prices from 2020-01-01 with y(t) = μ + signal × (mean of the last j returns − μ) + noise.

    j starts as `memories[0]` and takes its next value from each row in `shifts` on.
    Returns before the first day count as μ.
    """
    days, assets = checks.whole("days", days, 2), checks.whole("assets", assets, 2)
    lengths = [checks.whole("Each memory", memory, 1) for memory in memories]
    edges = [0, *(checks.whole("Each shift", shift, 1) for shift in shifts), days]
    if len(lengths) != len(edges) - 1 or min(np.diff(edges)) <= 0:
        raise InputError(
            f"shifts must rise and stay below days={days}, and memories needs one entry more; "
            f"got shifts={list(shifts)} and memories={lengths}."
        )
    if checks.number("signal", signal) >= 1:
        raise InputError(f"signal must be below 1, or returns grow without limit; got {signal}.")
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    moves = rng.normal(0, checks.number("volatility", volatility), (days - 1, assets))

    _remember(moves, np.repeat(lengths, np.diff(edges)), float(signal), np.zeros((days, assets)))
    relatives = 1 + checks.number("mean", mean, -1) + moves
    if relatives.min() <= 0:
        raise InputError(f"volatility={volatility} drives a price below zero. Lower it.")
    prices = 100 * np.vstack([np.ones(assets), relatives]).cumprod(axis=0)
    dates = np.busday_offset([date(2020, 1, 1)], np.arange(days)).astype("datetime64[us]")
    names = [f"SYN_{i + 1}" for i in range(assets)]
    return pd.DataFrame(prices, pd.DatetimeIndex(dates, name="Date"), names)


@compiled
def _remember(moves: Array, memories: Indices, signal: float, sums: Array) -> None:
    """Turn noise into y − μ, in place. `sums` holds its running totals."""
    for t in range(len(moves)):
        since = max(t - memories[t], 0)
        for i in range(moves.shape[1]):
            moves[t, i] += signal * (sums[t, i] - sums[since, i]) / memories[t]
            sums[t + 1, i] = sums[t, i] + moves[t, i]
