"""The arguments of a study, checked. `run_study` documents each of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array, float_array
from windowlib.method.baselines import BASELINES
from windowlib.method.experts import SOLVERS, MeanVarianceProblem
from windowlib.method.extensions import losses
from windowlib.method.extensions.learners import LEARNERS
from windowlib.method.learners import Learner, Loss
from windowlib.prices import membership
from windowlib.prices.calendar import PERIODS, Day, as_dates
from windowlib.prices.timestamps import by_trading_day
from windowlib.study.own_rules import own_learner, own_loss
from windowlib.study.snapshot import Snapshot, independent_copy

PAPER_WINDOWS = (5, 10, 21, 30, 41, 50, 63, 126)
DEFAULT_LEARNERS = ("Hedge", "Fixed Share", "Equal mix")
DEFAULT_BASELINES = ("UP", "EG", "PAMR", "CWMR", "OLMAR", "Equal weight")
HIGHEST_USUAL_COST = 0.01  # a higher one is more often a percentage without its sign
# These do not change the experts' optimal portfolios, so a sweep over them solves only once.
AFTER_EXPERTS = {"switches", "loss_bounds", "horizon", "learners", "baselines", "eta_scale", "loss"}
AFTER_EXPERTS |= {"drift", "lag", "trade_rate"}


@dataclass(frozen=True)
class Settings:
    """It takes the arguments of `run_study`, and checks all that it can without the prices.

    The annotations are those of the checked values. A user's own rule becomes a `Snapshot`.
    """

    windows: tuple[int, ...] = PAPER_WINDOWS
    cost: float | pd.Series = 0.001
    start: Day | None = None
    end: Day | None = None
    risk_free: str | None = None
    benchmark: str | None = None
    risk_aversion: float = 1.0
    switches: int | None = None
    loss_bounds: tuple[float, float] | None = None
    horizon: int | None = None
    learners: dict[str, str | Snapshot] = DEFAULT_LEARNERS  # type: ignore[assignment]
    baselines: tuple[str, ...] = DEFAULT_BASELINES
    solver: str = "fast"
    drift: bool = False
    eta_scale: float = 1.0
    members: str | pd.DataFrame | None = None
    max_weight: float | None = None
    mean_weight: float = 1.0
    shrinkage: float = 0.0
    loss: str | Snapshot = "return"
    lag: int = 0
    expert: Snapshot | None = None
    rebalance: int | str = 1
    trade_rate: float = 1.0

    def __post_init__(self) -> None:
        for name, check in CHECKS.items():
            value = getattr(self, name)
            is_unset = value is None and DEFAULTS[name] is None
            if not is_unset:
                object.__setattr__(self, name, check(name, value))
        _check_distinct([*self.expert_names, *self.learners, *self.baselines])
        if self.expert is not None:
            self._warn_of_idle_arguments()

    def _warn_of_idle_arguments(self) -> None:
        idle = ["shrinkage", "solver"]
        if self.loss != "quadratic":
            idle += ["risk_aversion", "mean_weight"]
        if given := [name for name in idle if getattr(self, name) != DEFAULTS[name]]:
            warn([], f"{checks.listing(given)}: no effect, as your own expert sets the weights.")

    def arguments(self) -> dict[str, Any]:
        """The arguments of `run_study` again, with each rule in the state that it started in."""
        arguments = {name: _unused(getattr(self, name)) for name in DEFAULTS}
        arguments["learners"] = {name: _unused(rule) for name, rule in self.learners.items()}
        return arguments

    @property
    def expert_names(self) -> list[str]:
        """The names of the experts as strategies."""
        return [f"{window}-day" for window in self.windows]

    @property
    def problem(self) -> MeanVarianceProblem:
        return MeanVarianceProblem(self.risk_aversion, self.mean_weight, self.shrinkage)

    @property
    def loss_function(self) -> Loss:
        if isinstance(self.loss, Snapshot):
            return own_loss(self.loss)
        return losses.named_loss(self.loss, self.problem)

    def learner(self, name: str) -> Learner:
        rule = self.learners[name]
        return own_learner(name, rule) if isinstance(rule, Snapshot) else LEARNERS[rule]

    @property
    def has_bounds(self) -> bool:
        """Whether the accounts trade as the regret bounds assume."""
        return not (self.drift or self.lag or self.rebalance != 1)

    def costs(self, dates: pd.DatetimeIndex) -> Array:
        """c(t) on each decision date."""
        if not isinstance(self.cost, pd.Series):
            return np.full(len(dates), self.cost)
        missing = dates.difference(self.cost.index)
        if len(missing):
            raise InputError(
                f"cost has no rate for {missing[0]:%Y-%m-%d} ({len(missing)} dates in all). "
                "A schedule must cover every date from the start to the end."
            )
        return float_array(self.cost.loc[dates])

    def planned_rates(self, dates: pd.DatetimeIndex) -> Array:
        """c(1) … c(T) for tuning. Given a horizon, they do not depend on how many rows exist."""
        if self.horizon is None:
            return self.costs(dates)[:-1]
        if not isinstance(self.cost, pd.Series):
            return np.full(self.horizon, self.cost)
        scheduled = float_array(self.cost.loc[dates[0] :])[: self.horizon]
        return np.pad(scheduled, (0, self.horizon - len(scheduled)), mode="edge")


DEFAULTS: dict[str, Any] = {argument.name: argument.default for argument in fields(Settings)}


def with_copied_rules(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The same arguments, for a run that must leave the state of the user's rules as it is."""
    rules = arguments.keys() & {"expert", "learners", "loss"}
    return {**arguments, **{name: independent_copy(arguments[name]) for name in rules}}


def warn_of_high_costs(costs: Array, notes: list[str]) -> None:
    cost = costs.max()
    if cost > HIGHEST_USUAL_COST:
        warn(
            notes,
            f"A cost of {cost:g} takes {100 * cost:g}% of every trade, far more than is usual. "
            f"If you meant {cost:g}% or {cost:g}bp, write it so.",
        )


def warn_of_unlikely_settings(settings: Settings, costs: Array, notes: list[str]) -> None:
    """Warn of settings that are allowed, but seldom meant."""
    warn_of_high_costs(costs, notes)
    has_default_aversion = settings.risk_aversion == DEFAULTS["risk_aversion"]
    seeks_low_risk = settings.mean_weight == 0 and settings.expert is None
    if seeks_low_risk and has_default_aversion and costs.any():
        warn(
            notes,
            "With mean_weight=0 and the default risk_aversion, a trade seldom saves as much "
            "variance as it costs. For low risk, try risk_aversion=200 and loss='quadratic'.",
        )


def _unused(value: Any) -> Any:
    return value.unused() if isinstance(value, Snapshot) else value


def _as_list(name: str, value: Any) -> list[Any]:
    if isinstance(value, str) or callable(value):
        return [value]
    if not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list of names, not {value!r}.")
    return list(value)


def _check_distinct(names: list[str]) -> None:
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"Two strategies are named {checks.listing(sorted(twice))}. "
            "List each once, or name your learners with a dict."
        )


def _learners(name: str, value: Any) -> dict[str, str | Snapshot]:
    if isinstance(value, Mapping):
        rules = list(value.values())
        labels = [str(label) for label in value]
    else:
        rules = _as_list(name, value)
        labels = [getattr(r, "__name__", "Custom") if callable(r) else str(r) for r in rules]
    _check_distinct(labels)
    return {
        label: Snapshot(rule) if callable(rule) else checks.choice("learner", rule, LEARNERS)
        for label, rule in zip(labels, rules, strict=True)
    }


def _baselines(name: str, value: Any) -> tuple[str, ...]:
    return tuple(checks.choice("baseline", item, BASELINES) for item in _as_list(name, value))


def _column(name: str, value: Any) -> str:
    return str(value)


def _eta_scale(name: str, value: Any) -> float:
    scale = checks.number(name, value)
    if not 1e-100 <= scale <= 1e100:
        raise InputError(f"{name} must be positive (1e-100 to 1e100), not {scale:g}.")
    return scale


def _cost(name: str, cost: object) -> float | pd.Series:
    if not isinstance(cost, pd.Series):
        return checks.rate(name, cost)
    dates = as_dates(name, cost.index)
    rates = [checks.rate(f"cost on {d.date()}", c) for d, c in zip(dates, cost, strict=True)]
    if not dates.is_unique:
        raise InputError(f"cost has two rates for {dates[dates.duplicated()][0]:%Y-%m-%d}.")
    schedule = pd.Series(rates, dates)
    notes = list(cost.attrs.get("notes", []))
    if isinstance(cost.index, pd.DatetimeIndex) and not cost.index.is_normalized:
        schedule = by_trading_day(name, schedule.to_frame("cost"), cost.index, notes)["cost"]
    schedule = schedule.sort_index()
    schedule.attrs = {"notes": notes}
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
    if isinstance(value, pd.DataFrame) and membership.is_standard(value):
        periods = membership.from_frame(value)
    else:
        from windowlib.reader.members import read_members  # a study on tables loads no reader

        periods = read_members(value, notes)
    periods.attrs["notes"] = notes
    return periods


def _fraction(name: str, value: Any) -> float:
    share = checks.number(name, value, -np.inf)
    if not 0 < share <= 1:
        raise InputError(f"{name} is a fraction above 0 and at most 1, such as 0.05; not {value}.")
    return share


def _rebalance(name: str, value: Any) -> int | str:
    if not isinstance(value, str):
        return checks.whole(name, value, 1)
    if value.strip().removeprefix("-").isdecimal():
        return checks.whole(name, int(value), 1)
    if value.lower() not in PERIODS:
        raise InputError(
            f"{name} must be a whole number of rows, or one of {checks.listing(PERIODS)}; "
            f"not {value!r}."
        )
    return value.lower()


def _loss(name: str, value: Any) -> str | Snapshot:
    return Snapshot(value) if callable(value) else checks.choice(name, value, losses.LOSSES)


def _expert(name: str, value: Any) -> Snapshot:
    if isinstance(value, type) or not (callable(value) or hasattr(value, "fit")):
        raise InputError(
            f"{name} must be a function of (recent, held), or an estimator such as MeanRisk(), "
            f"with its brackets; not {value!r}."
        )
    return Snapshot(value)


# Each takes an argument's name and value, and returns the value to keep.
CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "windows": checks.windows,
    "cost": _cost,
    "risk_free": _column,
    "benchmark": _column,
    "risk_aversion": checks.number,
    "switches": partial(checks.whole, low=0),
    "loss_bounds": _loss_bounds,
    "horizon": partial(checks.whole, low=1, high=10**7),
    "learners": _learners,
    "baselines": _baselines,
    "solver": partial(checks.choice, options=SOLVERS),
    "drift": checks.flag,
    "eta_scale": _eta_scale,
    "members": _members,
    "max_weight": _fraction,
    "mean_weight": checks.number,
    "shrinkage": partial(checks.number, high=1),
    "loss": _loss,
    "lag": partial(checks.whole, low=0),
    "expert": _expert,
    "rebalance": _rebalance,
    "trade_rate": _fraction,
}
