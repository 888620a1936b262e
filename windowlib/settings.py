"""The checked arguments of a study, and the cost schedule that follows from them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.arrays import Array, plain
from windowlib.baselines import BASELINES
from windowlib.errors import InputError
from windowlib.experts import SOLVERS
from windowlib.learners import Rule
from windowlib.prices.cleaning import Day, calendar

LEARNERS = ("Hedge", "Fixed Share", "Equal mix", "Self-tuned", "Strongly adaptive")
Learners = Iterable[str | Rule] | Mapping[str, str | Rule]


@dataclass(frozen=True)
class Settings:
    windows: tuple[int, ...]
    cost: float | pd.Series
    start: Day | None
    end: Day | None
    risk_free: str | None
    benchmark: str | None
    risk_aversion: float
    switches: int | None
    loss_bounds: tuple[float, float] | None
    horizon: int | None
    learners: dict[str, str | Rule]
    baselines: tuple[str, ...]
    solver: str
    drift: bool
    eta_scale: float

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


def checked(given: Mapping[str, Any]) -> Settings:
    """Check every argument of `run_study` that can be checked without the prices."""

    def optional(name: str, low: int) -> int | None:
        return None if given[name] is None else checks.whole(name, given[name], low)

    def column(name: str) -> str | None:
        return None if given[name] is None else str(given[name])

    windows = checks.windows(given["windows"])
    baselines = tuple(checks.choice("baseline", b, BASELINES) for b in _items("baselines", given))
    learners = _learners(given)
    names = [*(f"{j}-day" for j in windows), *(name for name, _ in learners), *baselines]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"Two strategies are named {checks.listing(sorted(twice))}. "
            "List each once, or name your learners with a dict."
        )
    if not 1e-100 <= (eta_scale := checks.number("eta_scale", given["eta_scale"])) <= 1e100:
        raise InputError(f"eta_scale must be positive (1e-100 to 1e100), not {eta_scale:g}.")
    if (optional("horizon", 1) or 0) > 10_000_000:
        raise InputError(f"horizon is {given['horizon']}, over the limit of 10,000,000 days.")
    return Settings(
        windows=windows,
        cost=_cost(given["cost"]),
        start=given["start"],
        end=given["end"],
        risk_free=column("risk_free"),
        benchmark=column("benchmark"),
        risk_aversion=checks.number("risk_aversion", given["risk_aversion"]),
        switches=optional("switches", 0),
        loss_bounds=_loss_bounds(given["loss_bounds"]),
        horizon=optional("horizon", 1),
        learners=dict(learners),
        baselines=baselines,
        solver=checks.choice("solver", given["solver"], SOLVERS),
        drift=checks.flag("drift", given["drift"]),
        eta_scale=eta_scale,
    )


def _items(name: str, given: Mapping[str, Any]) -> list[Any]:
    value = given[name]
    if isinstance(value, str) or callable(value):
        return [value]
    if not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list of names, not {value!r}.")
    return list(value)


def _learners(given: Mapping[str, Any]) -> list[tuple[str, str | Rule]]:
    if isinstance(given["learners"], Mapping):
        pairs = list(given["learners"].items())
    else:
        pairs = [
            (getattr(rule, "__name__", "Custom") if callable(rule) else rule, rule)
            for rule in _items("learners", given)
        ]
    return [
        (str(name), rule if callable(rule) else checks.choice("learner", rule, LEARNERS))
        for name, rule in pairs
    ]


def _cost(cost: object) -> float | pd.Series:
    if not isinstance(cost, pd.Series):
        return checks.number("cost", cost)
    dates = calendar("cost", cost.index)
    if not dates.is_unique:
        raise InputError(f"cost has two rates for {dates[dates.duplicated()][0]:%Y-%m-%d}.")
    rates = [checks.number(f"cost on {d.date()}", c) for d, c in zip(dates, cost, strict=True)]
    return pd.Series(rates, dates).sort_index()


def _loss_bounds(bounds: Any) -> tuple[float, float] | None:
    if bounds is None:
        return None
    pair = list(bounds) if isinstance(bounds, Iterable) else []
    values = [checks.number("Each of loss_bounds", value, -np.inf) for value in pair]
    if len(values) != 2 or not values[0] < values[1]:
        raise InputError(f"loss_bounds must be a pair (a, b) with a < b, not {bounds!r}.")
    return values[0], values[1]
