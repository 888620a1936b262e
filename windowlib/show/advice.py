"""What to try next. Each suggestion is made only where it applies and can be followed."""

import json
import shlex
from dataclasses import dataclass
from typing import NamedTuple

from windowlib.show import tables
from windowlib.study.results import Study

HIGH_COSTS = 0.01  # of return a year
CONCENTRATED = 0.25  # of a portfolio in one risky asset
CAPS = (0.1, 0.2, 0.3, 0.4, 0.5)
CAP_FOR_FEW_ASSETS = 0.75
REBALANCES_A_YEAR = {"weekly": 52, "monthly": 12, "quarterly": 4}


@dataclass(frozen=True)
class Suggestion:
    """A value to give an argument of `run_study`, and what that is for."""

    argument: str
    value: str | float | list[str]
    purpose: str

    def as_flag(self) -> str:
        text = ",".join(self.value) if isinstance(self.value, list) else str(self.value)
        quoted = shlex.quote(text).replace("'", '"')  # double quotes work in every shell
        return f"--{self.argument.replace('_', '-')} {quoted}"

    def as_python(self) -> str:
        return f"{self.argument}={json.dumps(self.value)}"


class Position(NamedTuple):
    strategy: str
    asset: str
    weight: float


def suggestions(study: Study, strategy: str) -> list[Suggestion]:
    """What to change in the next run. `strategy` is the one whose costs are weighed."""
    found = []
    trades_twice_a_month = _rebalances_a_year(study) >= 24
    if trades_twice_a_month and _costs_took_much(study, strategy):
        found.append(Suggestion("rebalance", "monthly", "to cut the transaction costs"))
    cap = _cap(study)
    if cap and study.settings["max_weight"] in (None, 1) and concentration(study):
        found.append(Suggestion("max_weight", cap, f"to hold at most {cap:.0%} in any one asset"))
    return found + _missing_strategies(study)


def concentration(study: Study) -> Position | None:
    """The largest position that a learner or the longest window is to hold, if it is too large."""
    portfolios = tables.next_portfolio(study)[tables.optimised(study)]
    risky = portfolios.drop(index=study.settings["risk_free"] or [])
    strategy = str(risky.max().idxmax())
    weight = float(risky[strategy].max())
    if round(weight, 6) <= max(CONCENTRATED, _cap(study) or CAP_FOR_FEW_ASSETS):
        return None
    return Position(strategy, str(risky[strategy].idxmax()), weight)


def _costs_took_much(study: Study, strategy: str) -> bool:
    if tables.years(study) < 0.25:  # the first purchase would be much of the costs
        return False
    costs = tables.lost_to_costs(study)[strategy]
    if not tables.spans_a_year(study):
        costs /= tables.years(study)
    return bool(costs >= HIGH_COSTS)


def _rebalances_a_year(study: Study) -> float:
    rebalance = study.settings["rebalance"]
    if isinstance(rebalance, str):
        return min(REBALANCES_A_YEAR[rebalance], study.periods_per_year)
    return study.periods_per_year / rebalance


def _cap(study: Study) -> float | None:
    """A round cap that is feasible on every day, and leaves the optimiser a choice of assets."""
    risky = study.eligible.drop(columns=study.settings["risk_free"] or [])
    fewest_assets = int(risky.sum(axis=1).min())
    if fewest_assets < 2:
        return None
    return next((cap for cap in CAPS if cap * fewest_assets >= 2), CAP_FOR_FEW_ASSETS)


def _missing_strategies(study: Study) -> list[Suggestion]:
    """What a question needs, and the study left out."""
    settings = study.settings
    rules = list(settings["learners"].values())
    found = []
    if len(settings["windows"]) > 1 and not any(map(callable, rules)):
        if not tables.true_learners(study):
            learners = ["Hedge", tables.EQUAL_MIX]
            found.append(Suggestion("learners", learners, "to see whether learning pays"))
        elif not tables.averages(study):
            purpose = "to compare with the average of the windows"
            found.append(Suggestion("learners", [*rules, tables.EQUAL_MIX], purpose))
    if tables.EQUAL_WEIGHT not in settings["baselines"]:
        baselines = [*settings["baselines"], tables.EQUAL_WEIGHT]
        found.append(Suggestion("baselines", baselines, "to compare with the 1/N portfolio"))
    return found
