"""The arguments of a study. Each is declared once here, with its default and its check."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.method import losses
from windowlib.method.arrays import Array, plain
from windowlib.method.baselines import BASELINES
from windowlib.method.experts import SOLVERS
from windowlib.method.learners import LEARNERS, Rule
from windowlib.method.problem import Problem
from windowlib.prices.calendar import PERIODS, Day, calendar
from windowlib.reader.spells import read_spells

Check = Callable[[str, Any], Any]


def _argument(default: Any, check: Check | None, late: bool = False, keyword: bool = False) -> Any:
    """`check(name, value)` gives the value to keep. A `late` one does not affect the experts."""
    return field(default=default, kw_only=keyword, metadata={"check": check, "late": late})


def _items(name: str, value: Any) -> list[Any]:
    if isinstance(value, str) or callable(value):
        return [value]
    if not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list of names, not {value!r}.")
    return list(value)


def _learners(name: str, value: Any) -> dict[str, str | Rule]:
    if isinstance(value, Mapping):
        pairs = [(str(label), rule) for label, rule in value.items()]
    else:
        rules = _items(name, value)
        pairs = [(getattr(r, "__name__", "Custom") if callable(r) else str(r), r) for r in rules]
    _distinct([label for label, _ in pairs])
    return {
        label: rule if callable(rule) else checks.choice("learner", rule, LEARNERS)
        for label, rule in pairs
    }


def _baselines(name: str, value: Any) -> tuple[str, ...]:
    return tuple(checks.choice("baseline", item, BASELINES) for item in _items(name, value))


def _distinct(names: list[str]) -> None:
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"Two strategies are named {checks.listing(sorted(twice))}. "
            "List each once, or name your learners with a dict."
        )


def _eta_scale(name: str, value: Any) -> float:
    if not 1e-100 <= (scale := checks.number(name, value)) <= 1e100:
        raise InputError(f"{name} must be positive (1e-100 to 1e100), not {scale:g}.")
    return scale


def _cost(name: str, cost: object) -> float | pd.Series:
    if not isinstance(cost, pd.Series):
        return checks.rate(name, cost)
    dates = calendar(name, cost.index)
    if not dates.is_unique:
        raise InputError(f"cost has two rates for {dates[dates.duplicated()][0]:%Y-%m-%d}.")
    rates = [checks.rate(f"cost on {d.date()}", c) for d, c in zip(dates, cost, strict=True)]
    schedule = pd.Series(rates, dates).sort_index()
    schedule.attrs = cost.attrs
    return schedule


def _loss_bounds(name: str, bounds: Any) -> tuple[float, float]:
    pair = list(bounds) if isinstance(bounds, Iterable) else []
    values = [checks.number(f"Each of {name}", value, -np.inf) for value in pair]
    if len(values) != 2 or not values[0] < values[1]:
        raise InputError(f"{name} must be a pair (a, b) with a < b, not {bounds!r}.")
    return values[0], values[1]


def _members(name: str, value: Any) -> str | pd.DataFrame:
    if isinstance(value, str) and value.lower() == "listed":
        return "listed"
    notes: list[str] = []
    spells = read_spells(value, notes)
    spells.attrs["notes"] = notes
    return spells


def _fraction(name: str, value: Any) -> float:
    if not 0 < (share := checks.number(name, value, -np.inf)) <= 1:
        raise InputError(f"{name} is a fraction above 0 and at most 1, such as 0.05; not {value}.")
    return share


def _rebalance(name: str, value: Any) -> int | str:
    if not isinstance(value, str) or value.strip().removeprefix("-").isdecimal():
        return checks.whole(name, int(value) if isinstance(value, str) else value, 1)
    if value.lower() not in PERIODS:
        raise InputError(
            f"{name} must be a whole number of rows, or one of {checks.listing(PERIODS)}; "
            f"not {value!r}."
        )
    return value.lower()


def _loss(name: str, value: Any) -> Any:
    return value if callable(value) else checks.choice(name, value, losses.LOSSES)


def _expert(name: str, value: Any) -> Any:
    if isinstance(value, type) or not (callable(value) or hasattr(value, "fit")):
        raise InputError(
            f"{name} must be a function of (recent, held), or an estimator such as MeanRisk(), "
            f"with its brackets; not {value!r}."
        )
    return value


@dataclass(frozen=True)
class Settings:
    """Everything that can be checked without the prices is checked as this is made."""

    windows: tuple[int, ...] = _argument((5, 10, 21, 30, 41, 50, 63, 126), checks.windows)
    cost: float | pd.Series = _argument(0.001, _cost)
    start: Day | None = _argument(None, None)
    end: Day | None = _argument(None, None)
    risk_free: str | None = _argument(None, lambda _, column: str(column))
    benchmark: str | None = _argument(None, lambda _, column: str(column))
    risk_aversion: float = _argument(1.0, checks.number)
    switches: int | None = _argument(None, partial(checks.whole, low=0), late=True)
    loss_bounds: tuple[float, float] | None = _argument(None, _loss_bounds, late=True)
    horizon: int | None = _argument(None, partial(checks.whole, low=1, high=10**7), late=True)
    learners: dict[str, str | Rule] = _argument(
        ("Hedge", "Fixed Share", "Equal mix"), _learners, late=True
    )
    baselines: tuple[str, ...] = _argument(
        ("UP", "EG", "PAMR", "CWMR", "OLMAR", "Equal weight"), _baselines, late=True
    )
    solver: str = _argument("fast", partial(checks.choice, options=SOLVERS))
    drift: bool = _argument(False, checks.flag, late=True, keyword=True)
    eta_scale: float = _argument(1.0, _eta_scale, late=True, keyword=True)
    members: str | pd.DataFrame | None = _argument(None, _members, keyword=True)
    max_weight: float | None = _argument(None, _fraction, keyword=True)
    mean_weight: float = _argument(1.0, checks.number, keyword=True)
    shrinkage: float = _argument(0.0, partial(checks.number, high=1), keyword=True)
    loss: str | Callable[[float], float] = _argument("return", _loss, late=True, keyword=True)
    lag: int = _argument(0, partial(checks.whole, low=0), late=True, keyword=True)
    expert: Any = _argument(None, _expert, keyword=True)
    rebalance: int | str = _argument(1, _rebalance, keyword=True)
    trade_rate: float = _argument(1.0, _fraction, late=True, keyword=True)

    def __post_init__(self) -> None:
        for argument in fields(self):
            value, check = getattr(self, argument.name), argument.metadata["check"]
            if check and (value is not None or argument.default is not None):
                object.__setattr__(self, argument.name, check(argument.name, value))
        _distinct([*self.experts, *self.learners, *self.baselines])
        if self.expert is not None:
            idle = ["shrinkage", "solver"]
            idle += [] if self.loss == "quadratic" else ["risk_aversion", "mean_weight"]
            if given := [name for name in idle if getattr(self, name) != DEFAULTS[name]]:
                warn(
                    [], f"{checks.listing(given)}: no effect, as your own expert sets the weights."
                )

    @property
    def experts(self) -> list[str]:
        return [f"{j}-day" for j in self.windows]

    @property
    def problem(self) -> Problem:
        return Problem(self.risk_aversion, self.mean_weight, self.shrinkage)

    @property
    def loss_function(self) -> losses.Loss:
        return losses.function(self.loss, self.problem)

    @property
    def has_bounds(self) -> bool:
        """Whether the accounts trade as the theory assumes."""
        return not (self.drift or self.lag or self.rebalance != 1)

    def costs(self, dates: pd.DatetimeIndex) -> Array:
        """c(t) on each decision date."""
        if not isinstance(self.cost, pd.Series):
            return np.full(len(dates), self.cost)
        if len(missing := dates.difference(calendar("cost", self.cost.index))):
            raise InputError(
                f"cost has no rate for {missing[0]:%Y-%m-%d} ({len(missing)} dates in all). "
                "A schedule must cover every date from the start to the end."
            )
        return plain(self.cost.loc[dates])

    def planned_costs(self, dates: pd.DatetimeIndex) -> Array:
        """c(1) … c(T) for tuning. Given a horizon, they do not depend on how many rows exist."""
        if self.horizon is None:
            return self.costs(dates)[:-1]
        if not isinstance(self.cost, pd.Series):
            return np.full(self.horizon, self.cost)
        ahead = plain(self.cost.loc[dates[0] :])[: self.horizon]
        return np.pad(ahead, (0, self.horizon - len(ahead)), mode="edge")


DEFAULTS: dict[str, Any] = {argument.name: argument.default for argument in fields(Settings)}
AFTER_EXPERTS = {argument.name for argument in fields(Settings) if argument.metadata["late"]}
