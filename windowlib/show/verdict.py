"""The two questions that a study answers, and the comparisons that decide them.

The first is whether learning beat the windows alone. The second is whether the optimiser beat the
equal-weight portfolio. docs/report.md gives the reasons for the thresholds.
"""

from dataclasses import dataclass, replace
from enum import IntEnum

import pandas as pd

from windowlib.show import tables
from windowlib.study import significance
from windowlib.study.results import Study

FEWEST_RETURNS = 60  # with fewer, the confidence intervals cannot be trusted
SMALLEST_SHARPE_GAP = 0.05
SMALLEST_VOLATILITY_GAP = 0.05  # as a share of the control's volatility
ROUNDING_ERROR = 1e-12


class Grade(IntEnum):
    NO_LEAD = 0
    LEAD = 1
    SIGNIFICANT_LEAD = 2


@dataclass(frozen=True)
class Comparison:
    """A strategy against a control, in the measure that `tables.aim` names."""

    strategy: str
    control: str
    gap: float  # the strategy's measure minus the control's
    is_better: bool
    is_tie: bool  # the gap is too small to matter
    obstacle: str  # why the gap cannot be tested, if it cannot
    low: float = float("nan")
    high: float = float("nan")

    @property
    def is_significant(self) -> bool:
        """Whether the confidence interval lies wholly on the gap's side of zero."""
        return self.low > 0 if self.gap > 0 else self.high < 0

    @property
    def grade(self) -> Grade:
        if self.is_tie or not self.is_better:
            return Grade.NO_LEAD
        return Grade.SIGNIFICANT_LEAD if self.is_significant else Grade.LEAD


@dataclass(frozen=True)
class Verdict:
    """The comparisons that answer each question. A question that cannot be asked has none."""

    strategy: str  # the learner that is judged, or else the longest window
    learning: list[Comparison]
    optimiser: list[Comparison]
    tested: list[Comparison]  # all that have an interval, for every learner


def judge(study: Study) -> Verdict:
    """Compare each learner with the controls, and the longest window with equal weight."""
    longest = tables.longest_window(study)
    learners, window_controls = _learners_and_controls(study)
    pairs = [(learner, control) for learner in learners for control in window_controls]
    if tables.EQUAL_WEIGHT in study.settings["baselines"]:
        pairs += [(name, tables.EQUAL_WEIGHT) for name in [*learners, longest]]
    comparisons = _compare_all(study, pairs)

    def against_windows(name: str) -> list[Comparison]:
        return [c for c in comparisons if c.strategy == name and c.control in window_controls]

    def rank(name: str) -> tuple[bool, Grade]:
        return is_tested(against_windows(name)), worst_grade(against_windows(name))

    # The first learner speaks for all, unless another earns a better verdict.
    judged = max(learners, key=rank, default=longest)
    against_equal_weight = [c for c in comparisons if c.control == tables.EQUAL_WEIGHT]
    return Verdict(
        strategy=judged,
        learning=against_windows(judged),
        optimiser=[c for c in against_equal_weight if c.strategy in (judged, longest)],
        tested=[c for c in comparisons if not c.obstacle],
    )


def is_tested(comparisons: list[Comparison]) -> bool:
    return any(not comparison.obstacle for comparison in comparisons)


def worst_grade(comparisons: list[Comparison]) -> Grade:
    return min(comparison.grade for comparison in comparisons)


def _learners_and_controls(study: Study) -> tuple[list[str], list[str]]:
    """The learners to judge, and the ways to use the windows without learning."""
    if len(study.settings["windows"]) == 1:
        return [], []
    longest = tables.longest_window(study)
    average = tables.averages(study)[:1]
    if learners := tables.true_learners(study):
        return learners, [longest, *average]
    return average, [longest]


def _compare_all(study: Study, pairs: list[tuple[str, str]]) -> list[Comparison]:
    comparisons = {pair: _compare(study, *pair) for pair in pairs}
    if testable := [pair for pair in pairs if not comparisons[pair].obstacle]:
        intervals = _intervals(study, testable)
        for pair, low, high in zip(testable, intervals["low"], intervals["high"], strict=True):
            comparisons[pair] = replace(comparisons[pair], low=low, high=high)
    return list(comparisons.values())


def _compare(study: Study, strategy: str, control: str) -> Comparison:
    measure = tables.aim(study)
    values = tables.measured(study.metrics, measure, study.periods_per_year)
    gap = float(values[strategy] - values[control])
    if measure == "sharpe":
        is_better = gap > 0
        is_tie = abs(gap) < SMALLEST_SHARPE_GAP
    else:
        is_better = gap < 0
        is_tie = abs(gap) <= SMALLEST_VOLATILITY_GAP * values[control]
    if strategy in study.ruined or control in study.ruined:  # its measure covers fewer days
        is_better = strategy not in study.ruined
        is_tie = False
    obstacle = _obstacle(study, strategy, control)
    return Comparison(strategy, control, gap, is_better, bool(is_tie), obstacle)


def _obstacle(study: Study, strategy: str, control: str) -> str:
    returns = study.returns
    if len(returns) < FEWEST_RETURNS:
        return (
            f"A test of statistical significance needs {FEWEST_RETURNS} returns or more, "
            f"and this study has {len(returns)}."
        )
    for name in (strategy, control):
        if name in study.ruined:
            return f"{name} was ruined on {study.ruined[name]:%Y-%m-%d}."
    if (returns[strategy] - returns[control]).abs().max() < ROUNDING_ERROR:
        return f"{strategy} had exactly the same returns as {control}."
    for name in (strategy, control):
        if returns[name].iloc[1:].std() < ROUNDING_ERROR:  # the first return pays for the purchase
            return f"{name} took no risk, so there is nothing to compare."
    return ""


def _intervals(study: Study, pairs: list[tuple[str, str]]) -> pd.DataFrame:
    excess_in_percent = 100 * (study.returns - study.risk_free_mean)
    return significance.bonferroni_differences(
        excess_in_percent, pairs, tables.aim(study), study.periods_per_year
    )
