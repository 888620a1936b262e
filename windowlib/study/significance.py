"""Is a difference between strategies more than luck? Answers from the stationary bootstrap."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array

# Each takes a year's mean return and its standard deviation. As in the metrics, an account that
# never moves has a Sharpe ratio of 0.
STATISTICS: dict[str, Callable[[Array, Array], Array]] = {
    "sharpe": lambda mean, std: mean / np.where(std > 1e-13, std, np.inf),
    "volatility": lambda mean, std: std,
    "mean": lambda mean, std: mean,
}


def differences(
    returns: pd.DataFrame,
    pairs: Sequence[tuple[str, str]],
    statistic: str,
    periods: float,
    block: float,
    draws: int,
    seed: int,
    level: float = 0.95,
) -> pd.DataFrame:
    """The annualised statistic of the first of each pair minus the second's, with its interval.

    All columns are redrawn on the same days, in blocks of mean length `block`, which keeps their
    correlation. For "sharpe", give the returns above the risk-free asset's mean.
    """
    measure = STATISTICS[checks.choice("statistic", statistic, STATISTICS)]
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    first, second = ([names.index(pair[side]) for pair in pairs] for side in (0, 1))
    values, days = returns[names].to_numpy(float), len(returns)
    if days < 2 or not np.isfinite(values).all():
        raise InputError("The bootstrap needs at least two days of returns, with none missing.")
    centre = values.mean(axis=0)
    powers = np.hstack([values - centre, (values - centre) ** 2]) / days

    def gaps(counts: Array) -> Array:
        shift, square = np.hsplit(counts @ powers, 2)
        variance = square - shift**2
        variance[variance < 1e-12 * square] = 0  # rounding, where all the days drawn are alike
        found = measure(periods * (centre + shift), np.sqrt(periods * variance * days / (days - 1)))
        return found[:, first] - found[:, second]

    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    chunks = _counts(days, checks.number("block", block, 1), checks.whole("draws", draws, 1), rng)
    drawn = np.vstack([gaps(counts) for counts in chunks])
    low, high = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return pd.DataFrame(
        {"difference": gaps(np.ones((1, days)))[0], "low": low, "high": high},
        pd.MultiIndex.from_tuples(pairs, names=["learner", "against"]),
    )


def _counts(days: int, block: float, draws: int, rng: np.random.Generator) -> Iterator[Array]:
    """How often each day occurs in each redrawn history. → chunks of (draws, days)."""
    blocks = min(int(days / block + 8 * (days / block) ** 0.5) + 8, days)  # ample to fill a history
    for done in range(0, draws, 20):
        shape = min(20, draws - done), blocks
        filled = np.minimum(rng.geometric(1 / block, shape).cumsum(axis=1), days)
        filled[:, -1] = days
        opened = rng.integers(days, size=shape)
        laps, closed = np.divmod(opened + np.diff(filled, prepend=0), days)
        rows, size = days * np.arange(shape[0])[:, None], days * shape[0]
        up, down = (np.bincount((rows + at).ravel(), minlength=size) for at in (opened, closed))
        # A block runs on from the last day to the first.
        yield (up - down).reshape(-1, days).cumsum(axis=1) + laps.sum(axis=1, keepdims=True) * 1.0


def sharpe_differences(
    excess: pd.DataFrame,
    pairs: Sequence[tuple[str, str]],
    periods: float,
    block: int,
    draws: int,
    seed: int,
) -> pd.DataFrame:
    return differences(excess, pairs, "sharpe", periods, block, draws, seed)


def best_of_many(
    candidates: pd.DataFrame, benchmark: pd.Series, block: int, draws: int, seed: int
) -> float:
    """Hansen's SPA p-value for "no candidate has a higher mean daily return than the benchmark"."""
    from arch.bootstrap import SPA  # slow to import, and the report has no use for it

    test = SPA(-benchmark, -candidates, block_size=block, reps=draws, seed=seed)
    test.compute()
    return float(test.pvalues["consistent"])
