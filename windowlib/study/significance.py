"""Is a difference between two strategies statistically significant?

Sharpe ratios and mean returns get their confidence intervals from the stationary bootstrap, and
volatilities get theirs from a block jackknife.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array
from windowlib.study import annualise

Pairs = Sequence[tuple[str, str]]
# From a table of how often each day counts (samples × days) to the differences (samples × pairs).
Differences = Callable[[Array], Array]

# Each takes the mean and the standard deviation of one period's return, and the periods in a year.
STATISTICS: dict[str, Callable[[Array, Array, float], Array]] = {
    "sharpe": annualise.sharpe_ratio,
    "volatility": lambda mean, std, periods: annualise.volatility(std, periods),
    "mean": lambda mean, std, periods: annualise.mean(mean, periods),
}
SAMPLES_AT_ONCE = 20  # bootstrap samples, so that their table stays in the processor's cache


def differences(
    returns: pd.DataFrame,
    pairs: Pairs,
    statistic: str,
    periods: float,
    block: float,
    draws: int,
    seed: int,
    level: float = 0.95,
) -> pd.DataFrame:
    """The annualised statistic of the first of each pair minus the second's, with its interval.

    For "sharpe" and "mean", the bootstrap redraws all columns on the same days, in blocks of mean
    length `block`, which keeps their correlation. For "sharpe", give the returns above the
    risk-free asset's mean.

    Volatility stays high or low for months, far longer than such blocks. Its interval comes from
    a jackknife over a few long stretches, and does not depend on `block`, `draws` or `seed`.
    """
    statistic = checks.choice("statistic", statistic, STATISTICS)
    block = checks.number("block", block, 1)
    draws = checks.whole("draws", draws, 1)
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, but it is {level}.")

    days = len(returns)
    measure = _differences_of(returns, pairs, statistic, periods)
    estimate = measure(np.ones((1, days)))[0]
    if statistic == "volatility":
        margin = _jackknife_margin(measure, days, periods, level)
        low, high = estimate - margin, estimate + margin
    else:
        drawn = np.vstack([measure(counts) for counts in _counts(days, block, draws, rng)])
        low, high = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return pd.DataFrame(
        {"difference": estimate, "low": low, "high": high},
        pd.MultiIndex.from_tuples(pairs, names=["learner", "against"]),
    )


def bonferroni_differences(
    returns: pd.DataFrame,
    pairs: Pairs,
    statistic: str,
    periods: float,
    *,
    comparisons: int | None = None,
    draws: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """`differences`, with intervals that share a 5% chance of a false claim among `comparisons`.

    By default each pair is one comparison, and the bootstrap makes 500 draws for each, and 2,000
    at least. Its blocks have a mean length of ∛T.
    """
    if comparisons is None:
        comparisons = len(pairs)
    if draws is None:
        draws = max(500 * comparisons, 2000)
    block = len(returns) ** (1 / 3)
    level = 1 - 0.05 / checks.whole("comparisons", comparisons, 1)
    return differences(returns, pairs, statistic, periods, block, draws, seed, level)


def _differences_of(
    returns: pd.DataFrame, pairs: Pairs, statistic: str, periods: float
) -> Differences:
    """A function that measures every pair on many samples of the days, in one matrix product."""
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    first = [names.index(name) for name, _ in pairs]
    second = [names.index(name) for _, name in pairs]
    values = returns[names].to_numpy(float)
    if len(values) < 2 or not np.isfinite(values).all():
        raise InputError("An interval needs at least two days of returns, with none missing.")
    centre = values.mean(axis=0)
    powers = np.hstack([values - centre, (values - centre) ** 2])

    def measure(counts: Array) -> Array:
        days = counts.sum(axis=1, keepdims=True)
        shift, square = np.hsplit(counts @ powers / days, 2)
        variance = square - shift**2
        variance[variance < 1e-12 * square] = 0  # rounding, where all the days drawn are alike
        std = np.sqrt(variance * days / (days - 1))
        found = STATISTICS[statistic](centre + shift, std, periods)
        return found[:, first] - found[:, second]

    return measure


def _jackknife_margin(measure: Differences, days: int, periods: float, level: float) -> Array:
    """Half the width of a t-interval, from leaving out each stretch of days in turn."""
    from scipy.special import stdtrit  # the quantile of Student's t; slow to import

    if days < 4:  # too few remain for a standard deviation
        return np.array(np.inf)
    stretches = min(_stretches(days / periods), days)
    stretch_of_day = np.arange(days) * stretches // days
    kept = stretch_of_day != np.arange(stretches)[:, None]
    standard_error = np.sqrt((stretches - 1) * measure(kept.astype(float)).var(axis=0))
    return stdtrit(stretches - 1, (1 + level) / 2) * standard_error


def _stretches(years: float) -> int:
    """Into how many stretches to cut a history: few, so that they are nearly independent."""
    if years < 1:
        return 2
    return min(3 + int(years / 2), 6)


def _counts(days: int, block: float, draws: int, rng: np.random.Generator) -> Iterator[Array]:
    """How often each day occurs in each bootstrap sample, in tables of samples × days."""
    expected_blocks = days / block
    blocks = min(int(expected_blocks + 8 * expected_blocks**0.5) + 8, days)  # ample to fill one
    for done in range(0, draws, SAMPLES_AT_ONCE):
        samples = min(SAMPLES_AT_ONCE, draws - done)
        filled = np.minimum(rng.geometric(1 / block, (samples, blocks)).cumsum(axis=1), days)
        filled[:, -1] = days
        starts = rng.integers(days, size=(samples, blocks))
        # A block runs on from the last day to the first, and each such lap counts every day once.
        laps, ends = np.divmod(starts + np.diff(filled, prepend=0), days)
        offsets = days * np.arange(samples)[:, None]
        opened = np.bincount((offsets + starts).ravel(), minlength=samples * days)
        closed = np.bincount((offsets + ends).ravel(), minlength=samples * days)
        open_blocks = (opened - closed).reshape(samples, days).cumsum(axis=1)
        yield open_blocks + laps.sum(axis=1, keepdims=True, dtype=float)


def sharpe_differences(
    excess: pd.DataFrame,
    pairs: Pairs,
    periods: float,
    block: int,
    draws: int,
    seed: int,
) -> pd.DataFrame:
    """`differences` in the Sharpe ratio, with 95% intervals."""
    return differences(excess, pairs, "sharpe", periods, block, draws, seed)


def best_of_many(
    candidates: pd.DataFrame, benchmark: pd.Series, block: int, draws: int, seed: int
) -> float:
    """Hansen's SPA p-value for "no candidate has a higher mean daily return than the benchmark"."""
    from arch.bootstrap import SPA  # slow to import, and the report has no use for it

    test = SPA(-benchmark, -candidates, block_size=block, reps=draws, seed=seed)
    test.compute()
    return float(test.pvalues["consistent"])
