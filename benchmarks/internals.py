"""All that the benchmarks use of windowlib beyond its public interface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

import windowlib as wl
from windowlib.companion import paper
from windowlib.method.arrays import Array
from windowlib.method.baselines import BASELINES, universal
from windowlib.method.bounds import switching_budget
from windowlib.method.experts import MeanVarianceProblem
from windowlib.method.market import cap_and_renormalise
from windowlib.prices import markets
from windowlib.prices.yahoo_client import DownloadError
from windowlib.study import pipeline
from windowlib.study.panel import prepare
from windowlib.study.settings import Settings

__all__ = ["Array", "MeanVarianceProblem", "cap_and_renormalise", "switching_budget", "universal"]

DEFAULT_WINDOWS = Settings().windows


class Market(NamedTuple):
    """A table of prices, and the arguments of `run_study` that go with it."""

    prices: pd.DataFrame
    arguments: dict[str, Any]

    def with_arguments(self, **changes: Any) -> "Market":
        return Market(self.prices, self.arguments | changes)


class Day(NamedTuple):
    """The data of one expert's problem on one day."""

    recent: Array
    held: Array
    cost: float
    upper_bounds: Array


@dataclass(frozen=True)
class RollingProblem:
    """What a study gives its experts to solve."""

    problem: MeanVarianceProblem
    history: Array
    windows: tuple[int, ...]
    cost: float
    initial: Array
    caps: Array

    @classmethod
    def of(cls, market: Market) -> "RollingProblem":
        settings = Settings(**market.arguments)
        panel = prepare(market.prices, settings)
        cost = float(settings.costs(panel.dates)[0])
        caps = pipeline.market_data(panel, settings).caps.clip(max=1)
        windows = tuple(settings.windows)
        return cls(settings.problem, panel.history, windows, cost, panel.initial, caps)

    @property
    def assets(self) -> int:
        return len(self.caps)

    @property
    def decisions(self) -> int:
        return len(self.history) - max(self.windows) + 1

    @property
    def is_capped(self) -> bool:
        return bool(self.caps.min() < 1)

    def solve(self) -> Array:
        given = self.history, self.windows, self.cost, self.initial
        return wl.expert_weights(*given, max_weight=self.caps, **vars(self.problem))

    def day(self, weights: Array, j: int, t: int) -> Day:
        """Expert j's problem at decision t, given the weights that `solve` returned."""
        end = max(self.windows) + t
        held = weights[j, t - 1] if t else self.initial
        return Day(self.history[end - self.windows[j] : end], held, self.cost, self.caps)

    def objective(self, w: Array, day: Day) -> float:
        return self.problem.objective(w, day.recent, day.held, day.cost)

    def optimality_gap(self, w: Array, day: Day) -> float:
        return self.problem.optimality_gap(w, *day)

    def in_cvxpy(self, window: int, solver: str) -> Callable[[Day], Array]:
        solve = self.problem.reference_solver(window, self.assets, self.is_capped, solver)
        return lambda day: solve(*day)


def named_market(name: str) -> Market | None:
    """One of the library's markets, or None if its prices are not at hand."""
    try:
        market = paper.study_columns(markets.load(name))
    except DownloadError:
        return None
    return Market(market.prices, market.arguments)


def study_stages(market: Market) -> dict[str, Callable[[], object]]:
    """The stages of a study, each ready to be run by itself."""
    settings = Settings(baselines=(), **market.arguments)
    panel, solved_once = pipeline.panel_and_experts(market.prices, settings)
    data = pipeline.market_data(panel, settings)
    study = pipeline.run_on_panel(panel, solved_once, settings)
    relatives = 1 + data.returns
    others = [rule for name, rule in BASELINES.items() if name != "UP"]
    return {
        "checking the prices": lambda: pipeline.panel_and_experts(market.prices, settings),
        "experts": lambda: solved_once.experts(data),
        "learners and backtests": lambda: pipeline.run_on_panel(panel, solved_once, settings),
        "regrets": lambda: (study.tracking_regret(), study.stock_regret()),
        "UP": lambda: BASELINES["UP"](relatives, panel.eligible),
        "other baselines": lambda: [rule(relatives, panel.eligible) for rule in others],
    }
