"""The experiments of notebook 12: how much momentum the method needs, and how much markets have.

Gains are after transaction costs. Those in mean return are in percentage points a year.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import stats

from windowlib import checks
from windowlib.companion.trials import YEAR, Trial
from windowlib.errors import InputError
from windowlib.prices.markets import MARKETS, OUT_OF_SAMPLE, Market
from windowlib.prices.synthetic import synthetic_market
from windowlib.study import annualise
from windowlib.study.results import Study
from windowlib.study.run import run_study

LEARNERS = ["Hedge", "Fixed Share", "Self-tuned"]
EXPERTS = ("Equal mix", "Equal weight")  # the gain that needs no learning
PAIRS = [EXPERTS, *product(LEARNERS, ["Equal weight", "Equal mix"])]
BEST = "Best window"  # the one with the highest mean return after costs, in hindsight
RETURN = "mean return"
SHARPE = "Sharpe ratio"
GROSS = "mean return before costs"
PAPER_STUDIES = ["djia", "sp500"]
PAPER_GROUP = "the paper's studies"
LABELS = {MARKETS[name].title: f"The paper's {MARKETS[name].title}" for name in PAPER_STUDIES}
SEEDS_APART = 1_000_000  # so that runs with different seeds share no market
SMALLEST_HOLDING = 0.01  # an asset with less weight than this does not count as held
CELL = ["signal", "regime"]  # the levels that name one cell of the map
COMPARISON = ["measure", "strategy", "against"]


@dataclass(frozen=True)
class Simulation:
    """Synthetic markets whose memory changes at regular intervals, and the studies run on them."""

    windows: Sequence[int]
    cost: float
    days: int  # of trading, after the warm-up
    assets: int
    memories: Sequence[int]  # which take turns
    window: int  # at which the signal is estimated
    draws: int  # of the bootstrap

    def __post_init__(self) -> None:
        if self.window not in self.windows:
            raise InputError(
                f"window is {self.window}, which is not among windows={list(self.windows)}. "
                "Choose one of those for the estimate of the signal."
            )

    def study(self, signal: float, regime: int, seed: int) -> Study:
        """One market. Fixed Share is tuned for its true number of switches."""
        warm_up = max(self.windows)
        regime = checks.whole("Each regime", regime, 1)
        shifts = range(warm_up + regime, warm_up + self.days, regime)
        prices = synthetic_market(
            seed=seed,
            days=warm_up + self.days + 1,
            assets=self.assets,
            memories=np.resize(self.memories, len(shifts) + 1).tolist(),
            shifts=shifts,
            signal=signal,
        )
        return run_study(
            prices,
            self.windows,
            cost=self.cost,
            switches=len(shifts),
            learners=[*LEARNERS, "Equal mix"],
            baselines=["Equal weight"],
        )

    def gains(self, signal: float, regime: int, seed: int) -> pd.DataFrame:
        """Each comparison's gain in one market, with the 95% interval that the verdicts use.

        Without a signal the gains before costs are added, since their expectation is exactly 0.
        """
        study = self.study(signal, regime, seed)
        experts = study.returns[[f"{window}-day" for window in self.windows]]
        returns = study.returns.assign(**{BEST: experts[experts.mean().idxmax()]})
        test = Trial({}, self.draws, seed).gains
        found = {
            RETURN: test(returns, [*PAIRS, *product(LEARNERS, [BEST])], "mean"),
            SHARPE: test(returns, PAIRS, "sharpe"),
        }
        if signal == 0:
            found[GROSS] = test(study.returns + self.cost * study.turnover, PAIRS, "mean")
        table = pd.concat(found, names=COMPARISON)
        return table.assign(estimate=study.signal.loc[self.window, "signal"])

    def run(self, cells: Iterable[tuple[float, int]], seeds: int, seed: int) -> pd.DataFrame:
        """`gains` for `seeds` markets at each (signal, regime). Every market has its own seed."""
        repeated = list(cells) * checks.whole("seeds", seeds, 2)
        markets = [(*cell, SEEDS_APART * seed + k) for k, cell in enumerate(repeated)]
        tables = joblib.Parallel(n_jobs=-1)(joblib.delayed(self.gains)(*each) for each in markets)
        return pd.concat(tables, keys=markets, names=[*CELL, "seed"])


def expected_gains(runs: pd.DataFrame) -> pd.DataFrame:
    """Each cell's mean gain over its markets, with the 95% interval of that mean."""
    gains = runs["gain"].groupby([*COMPARISON, *CELL])
    margin = stats.t.ppf(0.975, gains.size() - 1) * gains.sem()
    mean = gains.mean()
    return pd.DataFrame({"gain": mean, "low": mean - margin, "high": mean + margin})


def thresholds(expected: pd.DataFrame) -> pd.DataFrame:
    """For each comparison and regime, the weakest signal from which the gain is significant.

    The gain must be significant at every stronger signal too. NaN means that there is none such.
    """
    significant = (expected["low"] > 0).drop(GROSS, errors="ignore").unstack("signal")
    from_here_on = significant.sort_index(axis=1, ascending=False).cummin(axis=1)
    signals = from_here_on.columns.to_numpy(float)
    weakest = pd.DataFrame(np.where(from_here_on, signals, np.nan), significant.index).min(axis=1)
    return weakest.unstack("regime")


def judged(runs: pd.DataFrame) -> pd.DataFrame:
    """What the test said in each market, beside the truth that it was after.

    The truth is the expected gain, which the mean over the cell's markets stands for. Before
    costs and without a signal it is known to be 0. The best window is left out, since the test
    does not allow for choosing a control in hindsight.
    """
    markets = runs.reset_index().query("against != @BEST")
    table = markets.join(expected_gains(runs).add_prefix("true "), on=[*COMPARISON, *CELL])
    table.loc[table["measure"] == GROSS, ["true gain", "true low", "true high"]] = 0.0
    truths = {
        "exactly zero": table["measure"] == GROSS,
        "a gain": table["true low"] > 0,
        "a loss": table["true high"] < 0,
    }
    return table.assign(
        truth=np.select(list(truths.values()), list(truths), "too small to tell"),
        found=table["low"] > 0,
        covered=table["true gain"].between(table["low"], table["high"]),
    )


def detections(verdicts: pd.DataFrame) -> pd.DataFrame:
    """For each comparison and truth of `judged`, counts of markets.

    "found" counts those in which the test declared a gain, and "covered" those in which its
    interval held the true gain.
    """
    groups = verdicts.groupby([*COMPARISON, "truth"])
    return groups[["found", "covered"]].sum().assign(markets=groups.size())


def detections_in_words(counts: pd.DataFrame) -> pd.DataFrame:
    """`detections` for reading: the experts' gain, and each learner's over the average."""
    names = {EXPERTS: "The average of the windows over 1/N"}
    names |= {(name, "Equal mix"): f"{name} over the average" for name in LEARNERS}
    entries = {}
    for (measure, strategy, against, truth), row in counts.rename({GROSS: RETURN}).iterrows():
        if comparison := names.get((strategy, against)):
            share = row["found"] / row["markets"]
            entries[measure, comparison, truth] = (
                f"{row['found']} of {row['markets']} ({share:.0%})"
            )
    rows = pd.MultiIndex.from_product([[SHARPE, RETURN], names.values()])
    truths = pd.Index(
        ["a gain", "too small to tell", "a loss", "exactly zero"], name="The truth is"
    )
    table = pd.Series(entries).unstack(fill_value="–")
    return table.reindex(index=rows, columns=truths, fill_value="–")


@dataclass(frozen=True)
class Survey:
    """The signal of real markets. Each is run as in notebook 10, or as the paper runs it."""

    settings: Mapping[str, Any]  # arguments of `run_study`
    window: int  # at which the signal is estimated

    def study(self, market: Market, **period: Any) -> Study:
        strategies = {"learners": ["Hedge"], "baselines": ["Equal weight"]}
        if market.name in PAPER_STUDIES:
            arguments = {**market.arguments, **self.settings, **strategies, **period}
            return run_study(market.prices, **arguments)
        return Trial(self.settings, draws=0, seed=0).study(market, **strategies, **period)

    def by_period(self, market: Market) -> pd.DataFrame:
        """The signal and Hedge's gap to equal weight: in all, and in parts that start afresh."""
        whole = self.study(market)
        middle = whole.eligible.index[len(whole.eligible) // 2]
        studies = {
            "all": whole,
            "first half": self.study(market, end=middle),
            "second half": self.study(market, start=middle),
        }
        if market.name == "industries":
            studies["to 1999"] = self.study(market, end="1999-12-31")
            studies["from 2000"] = self.study(market, start="1999-12-31")
        rows = [self._signal_and_gaps(study) for study in studies.values()]
        table = pd.DataFrame(rows, pd.Index(list(studies), name="period"))
        return table.assign(group=_group(market))

    def by_window(self, market: Market) -> pd.DataFrame:
        """For each window: the signal, the same with a day skipped, and what its expert holds."""
        study = self.study(market)
        rows = [
            {"skipping a day": signal_skipping_a_day(study, window), **holdings(study, window)}
            for window in study.signal.index
        ]
        return study.signal.join(pd.DataFrame(rows, study.signal.index))

    def _signal_and_gaps(self, study: Study) -> dict[str, float]:
        sharpe = study.metrics["sharpe"]
        mean = 100 * annualise.mean(study.returns.mean(), YEAR)
        return {
            **study.signal.loc[self.window],
            SHARPE: sharpe["Hedge"] - sharpe["Equal weight"],
            RETURN: mean["Hedge"] - mean["Equal weight"],
        }


def holdings(study: Study, window: int) -> dict[str, float]:
    """How many assets an expert holds, and how they rank by past return, on the average day.

    The rank is a percentile weighted by the holdings. The equal-weight portfolio's is 50.
    """
    weights = study.weights[f"{window}-day"]
    assets = study.eligible.sum(axis=1)
    ranks = _past_means(study, window).where(study.eligible).rank(axis=1)
    percentiles = 100 * (ranks - 0.5).div(assets, axis=0)
    return {
        "assets": assets.mean(),
        "held": (weights >= SMALLEST_HOLDING).sum(axis=1).mean(),
        "percentile": (weights * percentiles).sum(axis=1).mean(),
    }


def signal_skipping_a_day(study: Study, window: int) -> float:
    """The signal when each window ends a day earlier.

    The window and the next return then share no close, so an error in one close cannot enter both.
    """
    risky = study.eligible.drop(columns=study.settings["risk_free"] or [])
    past_mean = _past_means(study, window)[risky.columns].where(risky).shift(2)
    next_return = study.asset_returns[risky.columns].where(risky.shift(1, fill_value=False))
    known = past_mean.notna() & next_return.notna()
    x, y = (values.where(known) for values in (past_mean, next_return))
    x = x.sub(x.mean(axis=1), axis=0)  # which makes it needless to demean y
    return float((x * y).sum().sum() / (x * x).sum().sum())


def rank_correlations(periods: pd.DataFrame) -> pd.DataFrame:
    """Spearman's correlation of the signal with each gap, over the markets of `Survey.by_period`.

    The p-values treat the markets as independent, which they are not quite.
    """
    timings = {
        "same days": ("all", "all"),
        "first half, then second": ("first half", "second half"),
    }
    rows = {}
    for (timing, (earlier, later)), outcome in product(timings.items(), [SHARPE, RETURN, "signal"]):
        if outcome == "signal" and earlier == later:
            continue
        signal = periods.xs(earlier, level="period")["signal"]
        found = stats.spearmanr(signal, periods.xs(later, level="period")[outcome])
        label = "signal" if outcome == "signal" else f"gap in {outcome}"
        rows[timing, label] = {"rank correlation": found.statistic, "p-value": found.pvalue}
    return pd.DataFrame(rows).T.rename_axis(["timing", "the signal against the"])


def _past_means(study: Study, window: int) -> pd.DataFrame:
    """Each asset's mean return over the window, at each decision date."""
    history = pd.concat([study.warm_up_returns, study.asset_returns])
    return history.rolling(window).mean().loc[study.eligible.index]


def _group(market: Market) -> str:
    if market.name in PAPER_STUDIES:
        return PAPER_GROUP
    if market.name in OUT_OF_SAMPLE:
        return "out-of-sample markets"
    return "in-sample markets"
