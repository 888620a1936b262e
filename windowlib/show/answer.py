"""What a study found, in a few sentences that the terminal and the report share."""

import pandas as pd

from windowlib.show import tables
from windowlib.study import significance
from windowlib.study.results import Study

FEWEST_ROWS = 60  # with fewer, the bootstrap's intervals are far too narrow
# How a strategy stands against a control. Its verdict is that of its worst standing.
FAR_BEHIND, BEHIND, AHEAD, FAR_AHEAD = range(4)
VERDICTS = ("did not pay", "did not pay", "may have paid", "paid")
HINDSIGHT = (
    "The assets were chosen with hindsight, which can flatter any result; "
    "--members FILE holds each only while it was in your index."
)
LISTED = (
    "Unless the prices include all that could have been picked at the time, failures too, "
    "the assets were chosen with hindsight, which can flatter any result."
)


def sentences(study: Study) -> list[str]:
    """Paragraphs: the verdict, what stood in its way, the intervals behind it, and a caution."""
    settings, days, measure = study.settings, len(study.returns), tables.aim(study)
    topic, names, controls, advice = _cast(study)
    pairs = [(name, other) for name in names for other in controls]
    obstacles = {pair: _obstacle(study, *pair) for pair in pairs}
    if days < FEWEST_ROWS:
        few = f"Telling skill from luck takes {FEWEST_ROWS} returns or more; there are {days}."
        obstacles = dict.fromkeys(pairs, few)
    advice += dict.fromkeys(filter(None, obstacles.values()))

    if tested := [pair for pair in pairs if not obstacles[pair]]:
        gaps = _intervals(study, tested, measure)
        standings = {
            name: {other: _standing(study, name, other, gaps, measure) for other in controls}
            for name, _ in tested
        }
        # The first learner speaks for all, unless another earns a better verdict.
        name = max(standings, key=lambda name: max(min(standings[name].values()), BEHIND))
        verdict = f"{topic} {VERDICTS[min(standings[name].values())]} on these prices."
        luck = _luck(name, {controls[o]: standings[name][o] for n, o in tested if n == name})
        said = [f"{verdict} {_figures(study, name, controls, measure)} {luck}", " ".join(advice)]
        said.append(_listing(gaps, controls, measure))
    else:
        figures = _figures(study, [*names, *controls][0], controls, measure)
        said = [f"There is no verdict. {figures}", " ".join(advice)]
    if not isinstance(members := settings["members"], pd.DataFrame):
        said.append(HINDSIGHT if members is None else LISTED)
    return list(filter(None, said))


def _cast(study: Study) -> tuple[str, list[str], dict[str, str], list[str]]:
    """→ what is judged, the strategies that do it, their controls in words, and what is missing."""
    settings, topic, advice = study.settings, "Learning the window", []
    mixes = [name for name, rule in settings["learners"].items() if rule == "Equal mix"][:1]
    names = [name for name, rule in settings["learners"].items() if rule != "Equal mix"]
    longest = f"{max(settings['windows'])}-day"
    controls = {longest: "the longest window alone"}
    if not settings["learners"]:
        advice.append("No learner was run, so nothing is tested against luck.")
    elif len(settings["windows"]) == 1:
        topic, names, controls = "The method", (names + mixes)[:1], {}
        advice.append("With one window there is nothing to learn: all learners are alike.")
    elif not names:
        topic, names = "Mixing the windows", mixes
        advice.append("To see whether learning helps, add a learner such as Hedge.")
    elif mixes:
        controls[mixes[0]] = "the equal mix of the windows"
    else:
        advice.append("For one more control, add Equal mix to the learners.")
    if "Equal weight" in settings["baselines"]:
        controls["Equal weight"] = "equal weight in the assets"
    else:
        advice.append("To see whether the method paid, add Equal weight to the baselines.")
    return topic, names, controls, advice


def _figures(study: Study, name: str, controls: dict[str, str], measure: str) -> str:
    table = tables.metrics(study)
    values = table[measure.capitalize()].mask(table["Return"] == "ruined", "been ruined")
    total, yearly = table.loc[name, "Return"], table.loc[name, "A year"]
    earned = f"{total} in all" if yearly == "-" else f"{yearly} a year"
    measured = "a Sharpe ratio" if measure == "sharpe" else "a yearly volatility"
    own = "was ruined" if total == "ruined" else f"made {earned} with {measured} of {values[name]}"
    others = _joined([f"{words} had {values[o]}" for o, words in controls.items() if o != name])
    return f"After costs, {name} {own}." + (f" {others.capitalize()}." if others else "")


def _standing(study: Study, name: str, other: str, gaps: pd.DataFrame, measure: str) -> int:
    better = 1 if measure == "sharpe" else -1
    if (name, other) not in gaps.index:
        values = better * tables.measured(study.metrics, measure, study.periods_per_year)
        return AHEAD if other in study.ruined or values[name] > values[other] + 1e-9 else BEHIND
    gap, *ends = better * gaps.loc[name, other]
    if gap > 0:
        return FAR_AHEAD if min(ends) > 0 else AHEAD
    return FAR_BEHIND if max(ends) < 0 else BEHIND


def _luck(name: str, standings: dict[str, int]) -> str:
    claims = [
        f"{verb} {_joined(controls)}"
        for verb, far in (("beat", FAR_AHEAD), ("trailed", FAR_BEHIND))
        if (controls := [words for words, standing in standings.items() if standing == far])
    ]
    if not claims:
        return f"Luck could explain {'each of these gaps' if len(standings) > 1 else 'the gap'}."
    rest = " Luck could explain the rest." if {AHEAD, BEHIND} & {*standings.values()} else ""
    return f"{name} {', and '.join(claims)}, by more than luck explains.{rest}"


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _obstacle(study: Study, name: str, other: str) -> str:
    """Why two strategies cannot be compared, if they cannot."""
    for strategy in (name, other):
        if strategy in study.ruined:
            return f"{strategy} was ruined on {study.ruined[strategy]:%Y-%m-%d}."
    if (study.returns[name] - study.returns[other]).abs().max() < 1e-12:
        return f"{name} made the very same returns as {other}."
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


def _listing(gaps: pd.DataFrame, controls: dict[str, str], measure: str) -> str:
    widened = f", widened for {len(gaps)} comparisons" if len(gaps) > 1 else ""
    lines = [f"Gaps in {tables.MEASURES[measure]}, with 95% bootstrap intervals{widened}:"]
    for (name, other), gap, low, high in gaps.itertuples():
        form = "+.3f" if min(map(abs, (gap, low, high))) < 0.01 else "+.2f"
        numbers = f"{gap:{form}} ({low:{form}} to {high:{form}})"
        lines.append(f"{name} minus {controls[other]}: {numbers}")
    return "\n".join(lines)
