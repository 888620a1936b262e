"""What a study found, in a few sentences that the terminal and the report share."""

import pandas as pd

from windowlib.show import tables
from windowlib.study import significance
from windowlib.study.results import Study

FEWEST_ROWS = 60  # with fewer, the bootstrap's intervals are far too narrow
# A statistic's name, and whether more of it is better.
MEASURES = {
    "sharpe": ("Sharpe ratio", True),
    "volatility": ("yearly volatility (%; lower is better)", False),
}
HINDSIGHT = (
    "The assets were chosen with hindsight, which can flatter any result; "
    "--members FILE holds each only while it was in your index."
)
LISTED = (
    "Unless the prices include all that could have been picked at the time, failures too, "
    "the assets were chosen with hindsight, which can flatter any result."
)


def sentences(study: Study) -> list[str]:
    """Who earned what, and whether learning beat the equal mix and equal weight beyond luck."""
    earned = tables.metrics(study)["Return"]
    listed = ", ".join(f"{name} {earned[name]}" for name in tables.headline(study))
    said = [f"Return after costs: {listed}.", *_comparisons(study)]
    members = study.settings["members"]
    if not isinstance(members, pd.DataFrame):
        said.append(HINDSIGHT if members is None else LISTED)
    return said


def _comparisons(study: Study) -> list[str]:
    settings, days = study.settings, len(study.returns)
    mixes = [name for name, rule in settings["learners"].items() if rule == "Equal mix"]
    learning = [name for name in settings["learners"] if name not in mixes]
    if not settings["learners"]:
        return ["No learner was run, so nothing is tested against luck."]
    if days < FEWEST_ROWS:
        return [f"Telling skill from luck takes {FEWEST_ROWS} returns or more; there are {days}."]

    said, questions = [], {}  # yardstick: the question, and the strategies that it is about
    if len(settings["windows"]) == 1:
        said.append("With one window there is nothing to learn: every learner holds its portfolio.")
        learning = learning[:1]
    elif not learning or not mixes:
        missing = "a learner such as Hedge" if mixes else "Equal mix"
        said.append(f"To see whether learning helped, add {missing} to the learners.")
    else:
        questions[mixes[0]] = "did learning beat the equal mix of the windows?", learning
    if "Equal weight" in settings["baselines"]:
        question = "did the method beat equal weight in the assets?"
        questions["Equal weight"] = question, learning or mixes[:1]
    else:
        said.append("To see whether the method paid, add Equal weight to the baselines.")

    pairs = [
        (name, other)
        for other, (_, names) in questions.items()
        for name in names
        if not _obstacle(study, name, other)
    ]
    statistic = "volatility" if settings["mean_weight"] == 0 else "sharpe"  # the experts' own aim
    gaps = _intervals(study, pairs, statistic) if pairs else pd.DataFrame()
    answers = [
        f"In {MEASURES[statistic][0]}, {question} {_verdict(study, names, other, gaps, statistic)}"
        for other, (question, names) in questions.items()
    ]
    if pairs:
        widened = f", widened because {len(pairs)} comparisons were made" if pairs[1:] else ""
        answers.append(f"In brackets are 95% bootstrap intervals{widened}.")
    return answers + said


def _obstacle(study: Study, name: str, other: str) -> str:
    """Why two strategies cannot be compared, if they cannot."""
    for strategy in (name, other):
        if strategy in study.ruined:
            return f"{strategy} was ruined on {study.ruined[strategy]:%Y-%m-%d}."
    if (study.returns[name] - study.returns[other]).abs().max() < 1e-12:
        return f"{name} made the very same returns."
    still = [n for n in (name, other) if study.returns[n].iloc[1:].std() < 1e-12]  # once bought
    return f"{still[0]} took no risk, so there is nothing to compare." if still else ""


def _intervals(study: Study, pairs: list[tuple[str, str]], statistic: str) -> pd.DataFrame:
    """Bonferroni's rule: the 5% chance of a false claim is shared among all the pairs."""
    return significance.differences(
        100 * (study.returns - study.risk_free_mean),
        pairs,
        statistic,
        study.periods_per_year,
        block=len(study.returns) ** (1 / 3),
        draws=500 * max(len(pairs), 4),
        seed=0,
        level=1 - 0.05 / len(pairs),
    )


def _verdict(study: Study, names: list[str], other: str, gaps: pd.DataFrame, statistic: str) -> str:
    obstacles = list(dict.fromkeys(filter(None, (_obstacle(study, n, other) for n in names))))
    if not (tested := [(name, other) for name in names if (name, other) in gaps.index]):
        return " ".join(obstacles)
    rows = gaps.loc[tested].droplevel("against")
    above, below = rows.index[rows["low"] > 0], rows.index[rows["high"] < 0]
    better, worse = (above, below) if MEASURES[statistic][1] else (below, above)
    sides = {"better": better, "worse": worse}
    claims = [f"{' and '.join(who)} did {how}" for how, who in sides.items() if len(who)]
    if not claims:
        verdict = "It cannot be told from luck."
    else:
        everyone = {"better": "Yes: ", "worse": "No: "}
        opening = "".join(everyone[how] for how, who in sides.items() if len(who) == len(names))
        verdict = f"{opening}{', and '.join(claims)}, by more than luck explains."
        if unclear := [name for name in rows.index if name not in (*better, *worse)]:
            verdict += f" For {' and '.join(unclear)} it cannot be told from luck."
    form = "+.3f" if rows.abs().min(axis=None) < 0.01 else "+.2f"
    numbers = ", ".join(
        f"{name} {gap:{form}} ({low:{form}} to {high:{form}})"
        for name, gap, low, high in rows.itertuples()
    )
    return " ".join([verdict, f"Difference: {numbers}.", *obstacles])
