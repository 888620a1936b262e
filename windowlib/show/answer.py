"""What a study found, in the sentences that the terminal, the report and notebook 08 share."""

from dataclasses import dataclass

import pandas as pd

from windowlib.show import advice, tables
from windowlib.show.verdict import (
    FEWEST_RETURNS,
    ROUNDING_ERROR,
    SMALLEST_VOLATILITY_GAP,
    Comparison,
    Grade,
    Verdict,
    is_tested,
    judge,
    worst_grade,
)
from windowlib.study.results import Study

PAID = {Grade.NO_LEAD: "did not pay", Grade.LEAD: "may have paid", Grade.SIGNIFICANT_LEAD: "paid"}
BEAT = {
    Grade.NO_LEAD: "did not beat",
    Grade.LEAD: "may have beaten",
    Grade.SIGNIFICANT_LEAD: "beat",
}
TIE = "too small to count"
SIGNIFICANT = "statistically significant"
NOT_SIGNIFICANT = "not statistically significant"
FIXED_LIST = (
    "A fixed list of assets risks survivorship bias, which can flatter any result. "
    "Give point-in-time constituents with {members}."
)
LISTED = (
    "Unless the prices include every asset that could have been picked at the time, failures too, "
    "survivorship bias can flatter any result."
)


@dataclass(frozen=True)
class Answer:
    """A study's findings in words. A part that does not apply is empty."""

    strategy: str  # the one that the sentences are about
    verdicts: list[str]  # on learning, and on the optimiser
    reasons: str  # momentum and transaction costs
    concentration: str
    suggestions: dict[str, str]  # what to type, and what it is for
    survivorship: str
    intervals: pd.DataFrame  # every comparison that was tested, as text

    def to_try(self) -> list[str]:
        return [f"Try {typed} {purpose}." for typed, purpose in self.suggestions.items()]

    def paragraphs(self) -> list[str]:
        to_try = "\n".join(self.to_try())
        parts = [*self.verdicts, self.reasons, self.concentration, to_try, self.survivorship]
        return [part for part in parts if part]


def explain(study: Study, flags: bool = False) -> Answer:
    """Put a study into words. Advice names the command's `flags`, or else Python's arguments."""
    verdict = judge(study)
    suggestions = advice.suggestions(study, verdict.strategy)
    return Answer(
        strategy=verdict.strategy,
        verdicts=_verdicts(study, verdict),
        reasons=_spaced(_momentum(study), _costs(study, verdict.strategy)),
        concentration=_concentration(study),
        suggestions={s.as_flag() if flags else s.as_python(): s.purpose for s in suggestions},
        survivorship=_survivorship(study, flags),
        intervals=_intervals(verdict.tested),
    )


def sentences(study: Study) -> list[str]:
    """The answer as paragraphs, with the verdicts first."""
    return explain(study).paragraphs()


def _verdicts(study: Study, verdict: Verdict) -> list[str]:
    comparisons = verdict.learning + verdict.optimiser
    if comparisons and len(study.returns) < FEWEST_RETURNS:
        return [f"There is no verdict. {comparisons[0].obstacle}"]
    return [_on_learning(study, verdict.learning), _on_optimiser(study, verdict.optimiser)]


def _on_learning(study: Study, comparisons: list[Comparison]) -> str:
    if len(study.settings["windows"]) == 1:
        return "With one window there is nothing to learn: every learner holds its portfolio."
    if not comparisons:
        return "No learner was run, so there is no verdict on learning."
    if not is_tested(comparisons):
        return f"There is no verdict on learning. {_obstacles(comparisons)}"
    learner = comparisons[0].strategy
    topic = "Averaging the windows" if learner in tables.averages(study) else "Learning the window"
    controls = [comparison.control for comparison in comparisons]
    return _spaced(
        f"{topic} {PAID[worst_grade(comparisons)]}.",
        _figures(study, learner, learner, controls, "for"),
        _gaps(comparisons, [f"to {_in_words(study, name)}" for name in controls]),
    )


def _on_optimiser(study: Study, comparisons: list[Comparison]) -> str:
    optimiser = "the optimiser" if study.settings["expert"] is None else "your optimiser"
    if not comparisons:
        return f"Equal weight (1/N) was not run, so there is no verdict on {optimiser}."
    if not is_tested(comparisons):
        return f"There is no verdict on {optimiser}. {_obstacles(comparisons)}"
    strategies = [comparison.strategy for comparison in comparisons]
    ways = [f"with {_in_words(study, name)}" for name in strategies]
    grades = [comparison.grade for comparison in comparisons]
    if min(grades) == Grade.NO_LEAD < max(grades):
        ahead = ways[grades.index(max(grades))]
        behind = ways[grades.index(Grade.NO_LEAD)]
        finding = f"{BEAT[max(grades)]} equal weight {ahead}, but not {behind}"
    else:
        finding = f"{BEAT[min(grades)]} equal weight"
    return _spaced(
        f"{optimiser.capitalize()} {finding}.",
        _figures(study, "The 1/N portfolio", tables.EQUAL_WEIGHT, strategies, "with"),
        _gaps(comparisons, ways),
        _cash(study, strategies[0]),
    )


def _cash(study: Study, name: str) -> str:
    """Holding the risk-free asset lowers volatility with no skill, so a reader must be told."""
    risk_free = study.settings["risk_free"]
    if risk_free is None or tables.aim(study) != "volatility":
        return ""
    share = study.holdings[name][risk_free].mean()
    if share < SMALLEST_VOLATILITY_GAP:
        return ""
    return (
        f"On average, {_in_words(study, name)} held {share:.0%} in the risk-free asset, "
        "which alone lowers volatility."
    )


def _figures(study: Study, subject: str, name: str, others: list[str], preposition: str) -> str:
    """One strategy's measure, against that of the others that were not ruined."""
    if tables.aim(study) == "sharpe":
        measure = "a net Sharpe ratio"
        values = tables.metrics(study)["Sharpe"]
    else:
        measure = "a volatility"
        values = tables.metrics(study)["Volatility"]
    against = [
        f"{values[other]} {preposition} {_in_words(study, other)}"
        for other in others
        if other not in study.ruined
    ]
    return f"{subject} had {measure} of {values[name]}, against {_joined(against)}."


def _gaps(comparisons: list[Comparison], labels: list[str]) -> str:
    """Whether each of one or two gaps is large enough to matter, and statistically significant."""
    findings = {
        label: _finding(comparison)
        for label, comparison in zip(labels, comparisons, strict=True)
        if not comparison.obstacle
    }
    if len(findings) < len(comparisons):
        tested = [f"The gap {label} is {finding}." for label, finding in findings.items()]
        return _spaced(*tested, _obstacles(comparisons))
    if len(findings) == 1:
        return f"The gap is {findings[labels[0]]}."
    first, second = findings.values()
    if (first, second) == (SIGNIFICANT, NOT_SIGNIFICANT):
        return f"Only the first gap is {SIGNIFICANT}."
    if (first, second) == (NOT_SIGNIFICANT, SIGNIFICANT):
        return f"Only the second gap is {SIGNIFICANT}."
    if first != second:
        return f"The first gap is {first}, and the second is {second}."
    if first == NOT_SIGNIFICANT:
        return f"Neither gap is {SIGNIFICANT}."
    return f"Both gaps are {first}."


def _finding(comparison: Comparison) -> str:
    if comparison.is_tie:
        return TIE
    return SIGNIFICANT if comparison.is_significant else NOT_SIGNIFICANT


def _obstacles(comparisons: list[Comparison]) -> str:
    return _spaced(*dict.fromkeys(comparison.obstacle for comparison in comparisons))


def _momentum(study: Study) -> str:
    if len(study.returns) < FEWEST_RETURNS:
        return ""
    signal = study.signal.dropna().sort_index()
    if signal.empty:
        return "Momentum cannot be measured in these prices."
    windows = len(study.signal)
    momentum = signal.index[signal["low"] > 0].tolist()
    reversal = signal.index[signal["high"] < 0].tolist()
    if momentum and reversal:
        found = (
            f"{SIGNIFICANT} momentum {_at(momentum, windows)}, "
            f"and reversal {_at(reversal, windows)}"
        )
    elif momentum:
        found = f"{SIGNIFICANT} momentum {_at(momentum, windows)}"
    elif reversal:
        found = f"{SIGNIFICANT} reversal {_at(reversal, windows)}, and momentum at none"
    else:
        found = f"no {SIGNIFICANT} momentum"
    extremes = dict.fromkeys(f"{value:+z.2f}" for value in signal["signal"].agg(["min", "max"]))
    found += f" (signal {' to '.join(extremes)})"
    if study.settings["expert"] is not None:
        return f"These prices show {found}."
    if study.settings["mean_weight"] == 0:
        return f"These prices show {found}, but a minimum-variance optimiser ignores the mean."
    return f"The optimiser bets on momentum. These prices show {found}."


def _at(windows: list[int], total: int) -> str:
    if len(windows) == total > 1:
        return "at every window"
    if len(windows) > 3:
        return f"at {len(windows)} of the {total} windows"
    noun = "window" if len(windows) == 1 else "windows"
    return f"at {noun} {_joined([str(window) for window in windows])}"


def _costs(study: Study, name: str) -> str:
    strategy = _in_words(study, name)
    period = "a year" if tables.spans_a_year(study) else "in all"
    if name in study.ruined:
        gross = tables.percent(tables.period_returns(study, study.gross_metrics)[name])
        return f"Transaction costs ruined {strategy}, which made {gross} {period} before them."
    if not study.cost_rates.any():
        return "No transaction costs were charged."
    if study.turnover[name].max() < ROUNDING_ERROR:
        return f"There were no transaction costs, since {strategy} never traded."
    points = 100 * tables.lost_to_costs(study)[name]
    return f"Transaction costs took {points:z,.1f} points of return {period} from {strategy}."


def _concentration(study: Study) -> str:
    position = advice.concentration(study)
    if position is None:
        return ""
    strategy = _in_words(study, position.strategy)
    return f"This is concentrated: {strategy} holds {position.weight:.0%} in {position.asset}."


def _survivorship(study: Study, flags: bool) -> str:
    members = study.settings["members"]
    if members is None:
        return FIXED_LIST.format(members="--members FILE" if flags else "members=FILE")
    return "" if isinstance(members, pd.DataFrame) else LISTED


def _intervals(comparisons: list[Comparison]) -> pd.DataFrame:
    rows = {}
    for comparison in comparisons:
        numbers = comparison.gap, comparison.low, comparison.high
        decimals = 3 if min(map(abs, numbers)) < 0.01 else 2
        gap, low, high = (f"{number:+.{decimals}f}" for number in numbers)
        finding = _finding(comparison).replace("statistically ", "")
        label = f"{comparison.strategy} minus {comparison.control}"
        rows[label] = [gap, f"{low} to {high}", finding]
    return pd.DataFrame(list(rows.values()), list(rows), ["Gap", "95% interval", "Finding"])


def _in_words(study: Study, name: str) -> str:
    if name in tables.averages(study):
        return "the average of the windows"
    if name != tables.longest_window(study):
        return name
    return "the longest window" if len(study.settings["windows"]) > 1 else f"the {name} window"


def _joined(parts: list[str]) -> str:
    if len(parts) == 1:
        return parts[0]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def _spaced(*sentences: str) -> str:
    return " ".join(sentence for sentence in sentences if sentence)
