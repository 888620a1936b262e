"""The method on returns that arrive in batches, keeping only what the next batch needs."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from windowlib.errors import InputError
from windowlib.method.algorithm import Experts, run_experts, select_windows
from windowlib.method.arrays import Array
from windowlib.method.experts import MeanVarianceExperts
from windowlib.method.extensions.partial_adjustment import partial_adjustment
from windowlib.method.learners import LearnerState
from windowlib.method.market import MarketData
from windowlib.study import limits
from windowlib.study.own_experts import OwnExperts, rules_for_a_study
from windowlib.study.pipeline import tuning_inputs
from windowlib.study.returns_table import ReturnsTable, checked_returns
from windowlib.study.settings import Settings, warn_of_unlikely_settings
from windowlib.study.snapshot import ByValue, independent_copy


class Stream:
    """One built-in learner, at one cost rate and a fixed horizon, trading as in the paper.

    The portfolios chosen after a batch's last row are *pending*: their return comes with the next
    batch, which therefore starts from that same close.
    """

    recent: ReturnsTable  # the rows of the longest window
    window_weights: Array  # q after the last row
    portfolio: Array  # ŵ after the last row

    def __init__(self, settings: Settings, X: Any) -> None:
        """Start from the first returns, which must fill the longest window."""
        table = checked_returns(X)
        longest = max(settings.windows)
        if len(table.rows) < longest:
            raise InputError(
                f"Too little history: a window of {longest} needs {longest} rows of returns, and "
                f"X has {len(table.rows)}. Use more rows or shorter windows."
            )
        assets = len(table.assets)
        self._settings = settings
        self._notes: list[str] = []
        self._caps = limits.checked_caps(settings.max_weight, assets)
        limits.check_feasible(self._caps, np.ones((1, assets), bool), lambda _: "any day")
        costs = np.full(settings.horizon or 0, settings.cost)
        self._inputs = tuning_inputs(settings, costs, costs, table.values[:longest])
        warn_of_unlikely_settings(settings, costs, self._notes)

        self._learner_state = LearnerState()
        self._rules: ByValue | None = None
        if settings.expert is not None:
            self._rules = rules_for_a_study(settings.expert.copy(), settings.windows)
        equal_weights = np.full((len(settings.windows), assets), 1 / assets)
        self._last_optimal = equal_weights  # each expert plans from this
        self._before_pending = equal_weights
        self._pending: Array | None = None
        self._run(table)

    def after(self, X: Any) -> "Stream":
        """Return the stream once it has seen the returns X too. This one stays as it is."""
        table = self.recent.followed_by(checked_returns(X))
        stream = copy.copy(self)
        stream._learner_state = copy.deepcopy(self._learner_state)
        if self._rules is not None:
            stream._rules = ByValue(independent_copy(self._rules.value))
        stream._run(table)
        return stream

    def _run(self, table: ReturnsTable) -> None:
        """Run the method on the rows that follow the first full window."""
        settings = self._settings
        longest = max(settings.windows)
        costs = np.full(len(table.rows) - longest + 1, settings.cost)
        shape = len(settings.windows), "windows", len(costs), len(table.assets)
        limits.check_size(*shape, limits.MAX_EXPERT_WEIGHTS)
        market = MarketData.as_in_the_paper(table.values, costs, self._before_pending, self._caps)

        advice = run_experts(market, lambda market: self._portfolios(market, table))
        (name,) = settings.learners
        inputs = replace(self._inputs, cost_rates=costs)
        selection = select_windows(
            advice, settings.learner(name), settings.loss_function, inputs, self._learner_state
        )

        self.recent = table.tail(longest)
        self.window_weights = selection.window_weights[-1].copy()
        self.portfolio = selection.portfolio[-1].copy()
        self._pending = advice.portfolios[:, -1].copy()
        if len(costs) > 1:
            self._before_pending = advice.portfolios[:, -2].copy()

    def _portfolios(self, market: MarketData, table: ReturnsTable) -> Array:
        """The experts' portfolios at each close. Those that are pending are not chosen again."""
        if self._pending is None:
            return self._choose(market, table)
        later = MarketData.as_in_the_paper(
            market.history, market.cost_rates[1:], self._pending, market.caps
        )
        return np.concatenate([self._pending[:, None], self._choose(later, table)], axis=1)

    def _choose(self, market: MarketData, table: ReturnsTable) -> Array:
        optimal = self._experts(table)(replace(market, initial=self._last_optimal))
        self._last_optimal = optimal[:, -1].copy()
        return partial_adjustment(optimal, market, self._settings.trade_rate)

    def _experts(self, table: ReturnsTable) -> Experts:
        settings = self._settings
        if self._rules is None:
            return MeanVarianceExperts(settings.windows, settings.problem, settings.solver)
        dates = pd.Index(table.rows)
        return OwnExperts(settings.windows, self._rules, dates, table.assets, self._notes)
