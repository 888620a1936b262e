"""Is a difference between strategies more than luck? Stationary-bootstrap answers from `arch`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from arch.bootstrap import SPA, StationaryBootstrap

from windowlib.method.arrays import Array


def sharpe_differences(
    excess: pd.DataFrame,
    pairs: Sequence[tuple[str, str]],
    periods: float,
    block: int,
    draws: int,
    seed: int,
) -> pd.DataFrame:
    """Sharpe(first) − Sharpe(second) for each pair, with its 95% percentile interval.

    `excess` holds daily returns above the risk-free asset's mean. All strategies are resampled
    on the same days, in blocks of mean length `block`, which keeps their correlation.
    """
    first, second = (excess.columns.get_indexer(side) for side in zip(*pairs, strict=True))

    def differences(returns: Array) -> Array:
        sharpe = np.sqrt(periods) * returns.mean(axis=0) / returns.std(axis=0, ddof=1)
        return sharpe[first] - sharpe[second]

    values = excess.to_numpy()
    bootstrap = StationaryBootstrap(block, values, seed=seed)
    low, high = bootstrap.conf_int(differences, draws, method="percentile")
    index = pd.MultiIndex.from_tuples(pairs, names=["learner", "against"])
    return pd.DataFrame({"difference": differences(values), "low": low, "high": high}, index)


def best_of_many(
    candidates: pd.DataFrame, benchmark: pd.Series, block: int, draws: int, seed: int
) -> float:
    """Hansen's SPA p-value for "no candidate has a higher mean daily return than the benchmark"."""
    test = SPA(-benchmark, -candidates, block_size=block, reps=draws, seed=seed)
    test.compute()
    return float(test.pvalues["consistent"])
