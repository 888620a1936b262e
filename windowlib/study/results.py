"""`Study`: the results of `run_study`, labelled with dates and names."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method import backtest, regret
from windowlib.method.arrays import Array
from windowlib.method.backtest import Backtest
from windowlib.method.experts import MeanVarianceExperts
from windowlib.method.extensions.interval_regret import worst_interval_regret
from windowlib.method.extensions.losses import loss_bounds
from windowlib.method.learners import cost_sensitive_loss
from windowlib.prices.calendar import NextOrder
from windowlib.study.outcome import AssetData, Outcome
from windowlib.study.signal import estimate_signal


class Study:
    """The results of `run_study`. Most are computed when they are first used.

    A *strategy* is an expert (named ``"21-day"`` and so on), a learner or a baseline. Weights are
    dated by the close at which they are chosen, and holdings by the close from which they are
    held. Returns, losses and regrets are dated by the close at which they become known.

    Attributes
    ----------
    window_weights : dict of DataFrame
        For each learner, its weights q(t) on the windows, as dates × windows.
    notes : list of str
        What was done to the input, and what looked doubtful in it.
    left_out : dict of str
        The columns that were left out, each with the reason.

    Examples
    --------
    >>> import windowlib as wl
    >>> study = wl.run_study(wl.synthetic_market(), windows=(5, 63), baselines=["Equal weight"])
    >>> list(study.metrics.index)
    ['5-day', '63-day', 'Hedge', 'Fixed Share', 'Equal mix', 'Equal weight']
    >>> bool((study.regret["Fixed Share"] <= study.regret_bound()["Fixed Share"]).all())
    True
    """

    def __init__(self, outcome: Outcome, asset_data: AssetData) -> None:
        self._outcome = outcome
        self._asset_data = asset_data
        self._settings = outcome.settings
        self._dates = outcome.calendar.dates[outcome.calendar.warm_up_days :]
        self.window_weights = {
            name: pd.DataFrame(q, self._dates, list(outcome.settings.windows))
            for name, q in outcome.window_weights.items()
        }
        self.notes: list[str] = []
        self.left_out: dict[str, str] = {}

    def __repr__(self) -> str:
        dates = self._dates
        return (
            f"Study({len(self._outcome.assets)} assets, {dates[0]:%Y-%m-%d} to "
            f"{dates[-1]:%Y-%m-%d}, T = {len(dates) - 1}, K = {self._outcome.inputs.switches})"
        )

    # Performance

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """Each strategy's performance after transaction costs, and the benchmark's.

        The columns are ``cumulative_return``, ``mean_return``, ``std``, ``sharpe``,
        ``max_drawdown`` and ``turnover``. The Sharpe ratio is yearly. The rest are fractions, and
        the mean, the standard deviation and the turnover are for one row.
        """
        return self._metrics(costs=True)

    @cached_property
    def gross_metrics(self) -> pd.DataFrame:
        """The same as `metrics` for the same weights, with no transaction costs charged."""
        return self._metrics(costs=False)

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Each day's return after transaction costs, as dates × strategies."""
        return self._daily({name: result.net_returns for name, result in self._backtests.items()})

    @cached_property
    def turnover(self) -> pd.DataFrame:
        """The weight that was traded to set up each day's return, as dates × strategies."""
        return self._daily({name: result.turnover for name, result in self._backtests.items()})

    @cached_property
    def account_values(self) -> pd.DataFrame:
        """The account value V(t) after transaction costs, from 1, as dates × strategies."""
        values = {
            name: backtest.account_value(strategy.as_traded.net_returns)
            for name, strategy in self._outcome.strategies.items()
        }
        if self._outcome.benchmark:
            values[self._benchmark_name] = self._outcome.benchmark.values
        return pd.DataFrame(values, self._dates)

    @cached_property
    def ruined(self) -> dict[str, pd.Timestamp]:
        """The strategies whose account reached zero, each with the date."""
        days = {
            n: backtest.day_of_ruin(result.net_returns) for n, result in self._backtests.items()
        }
        return {name: self._dates[t + 1] for name, t in days.items() if t is not None}

    # Portfolios

    @cached_property
    def weights(self) -> dict[str, pd.DataFrame]:
        """Each strategy's target weights, as dates × assets. With ``rebalance``, its holdings."""
        return self._by_asset(self._targets) if self._settings.rebalance == 1 else self.holdings

    @cached_property
    def holdings(self) -> dict[str, pd.DataFrame]:
        """What each strategy holds from each close, after any lag, drift or halt."""
        rules = self._asset_data.trading_rules
        market = self._asset_data.market
        return self._by_asset({n: rules.trade(w, market)[0] for n, w in self._targets.items()})

    @property
    def next_portfolio(self) -> pd.DataFrame:
        """What to hold from the close of `held_from`, as assets × strategies.

        It is the order that ``lag`` keeps waiting, or else what is held now.
        """
        if self._order_is_waiting:
            row = self._next_order.decision
            waiting = {name: targets[row] for name, targets in self._targets.items()}
            return pd.DataFrame(waiting, self._outcome.assets)
        return pd.DataFrame({name: held.iloc[-1] for name, held in self.holdings.items()})

    @property
    def held_from(self) -> pd.Timestamp:
        """The close from which to hold `next_portfolio`: the last, unless an order is waiting."""
        return self.next_trade if self._order_is_waiting else self._dates[-1]

    @property
    def next_trade(self) -> pd.Timestamp:
        """The date of the first trade after the last close. No holiday is foreseen."""
        return self._next_order.trade_date

    # Regret

    @cached_property
    def regret(self) -> pd.DataFrame:
        """Each learner's cost-sensitive tracking regret up to each date (Problem 2.4)."""
        return self.tracking_regret()

    def tracking_regret(self, switches: int | None = None, *, costs: bool = True) -> pd.DataFrame:
        """Regret against the best sequence of windows in hindsight.

        Parameters
        ----------
        switches : int, optional
            The switching budget K of that sequence; 0 gives the static regret. By default it is
            the study's own.
        costs : bool, default True
            Whether the losses include transaction costs.

        Returns
        -------
        DataFrame
            The regret up to each date, as dates × learners.
        """
        expert_losses = self.expert_losses(costs=costs).to_numpy()
        k = self._switching_budget(switches)
        own = np.array([self._losses(name, costs) for name in self.window_weights])
        regrets = regret.tracking_regret(own.reshape(-1, len(expert_losses)), expert_losses, k)
        return self._daily(dict(zip(self.window_weights, regrets, strict=True)))

    def regret_bound(self, switches: int | None = None) -> pd.DataFrame:
        """The bound on `tracking_regret` for the same ``switches`` (Corollary 3.4).

        It uses the range of losses that the assets' returns made possible. Hedge has a bound only
        for K = 0, and no learner has one with ``drift``, ``lag`` or ``rebalance``.

        Returns
        -------
        DataFrame
            Dates × the learners that have a bound.
        """
        settings = self._settings
        k = self._switching_budget(switches)
        low, high = loss_bounds(settings.loss_function, self._outcome.return_range)
        found = {}
        for name in settings.learners if settings.has_bounds else ():
            if bound := settings.learner(name).bound:
                found[name] = bound(self._expert_losses, self._outcome.inputs, k, high - low)
        return self._daily({name: bound for name, bound in found.items() if bound is not None})

    def regret_terms(self, learner: str) -> pd.DataFrame:
        """Split one learner's regret into ``expert_loss + reweighting - netting``.

        The first two are the sums of Theorem 3.1. The last is what the learner saves because one
        expert's sale is another's purchase, because experts hold the same asset, or because the
        loss is strictly convex.

        Returns
        -------
        DataFrame
            Dates × those three terms.
        """
        inputs = self._outcome.inputs
        q = self._outcome.window_weights[checks.choice("learner", learner, self.window_weights)]
        q = q[self._outcome.calendar.decisions_in_force(self._settings.lag)]
        expert_loss, reweighting = regret.theorem_terms(
            q, self._expert_losses, inputs.cost_rates, inputs.switches
        )
        netting = expert_loss + reweighting - self.regret[learner].to_numpy()
        return self._daily(
            {"expert_loss": expert_loss, "reweighting": reweighting, "netting": netting}
        )

    def regret_by_switches(self) -> pd.DataFrame:
        """Each learner's final regret for every switching budget K = 0 … T − 1, as K × learners."""
        best = regret.best_loss_by_switches(self._expert_losses)
        regrets = {name: self._losses(name).sum() - best for name in self.window_weights}
        return pd.DataFrame(regrets, pd.RangeIndex(len(best), name="switches"))

    @cached_property
    def worst_interval_regret(self) -> pd.Series:
        """Each learner's largest cost-sensitive regret against one window on any run of days."""
        worst = {
            name: worst_interval_regret(self._losses(name), self._expert_losses)
            for name in self.window_weights
        }
        return pd.Series(worst, dtype=float)

    def expert_losses(self, *, costs: bool = True) -> pd.DataFrame:
        """The losses in which regret is measured, with or without costs, as dates × windows."""
        losses = np.column_stack(
            [self._losses(name, costs) for name in self._settings.expert_names]
        )
        return pd.DataFrame(losses, self._dates[1:], list(self._settings.windows))

    def best_sequence(self, switches: int | None = None) -> pd.Series:
        """The window that the best sequence in hindsight follows from each decision date."""
        path = regret.best_sequence(self._expert_losses, self._switching_budget(switches))
        return pd.Series(np.take(self._settings.windows, path), self._dates[:-1], name="window")

    def stock_regret(self, switches: int | None = None, *, costs: bool = False) -> pd.DataFrame:
        """The paper's R_stock: the log return given up to the best sequence of single assets.

        That sequence trades free of cost. The regret is NaN once K switches no longer suffice to
        stay in eligible assets.

        Parameters
        ----------
        switches : int, optional
            As in `tracking_regret`.
        costs : bool, default False
            Whether the strategies pay transaction costs, which in the paper they do not. With
            costs, a ruined strategy's regret is infinite.

        Returns
        -------
        DataFrame
            The regret up to each date, as dates × strategies.
        """
        best = self._best_asset_loss(self._switching_budget(switches))
        best[best > 1e99] = np.nan
        regrets = {}
        for name in self._outcome.strategies:
            with np.errstate(divide="ignore"):
                log_returns = np.log1p(np.maximum(self._earned(name, costs), -1))
            regrets[name] = -log_returns.cumsum() - best
        return self._daily(regrets)

    # The market

    @cached_property
    def signal(self) -> pd.DataFrame:
        """How much momentum the assets have over each window, with a 95% confidence interval.

        ``signal`` is the slope of an asset's next return on its mean return over the window, both
        measured against the other eligible assets on that day. It estimates the ``signal`` of
        `synthetic_market`: positive is momentum, and negative is reversal. ``low`` and ``high``
        are the ends of the interval. The risk-free asset is left out.
        """
        panel = self._asset_data.panel
        is_risky = np.arange(len(panel.assets)) != panel.risk_free
        return estimate_signal(
            panel.history, panel.eligible[:-1] & is_risky, self._settings.windows
        )

    @cached_property
    def asset_returns(self) -> pd.DataFrame:
        """The returns on which the strategies traded, as dates × assets."""
        return pd.DataFrame(self._asset_data.market.returns, self._dates[1:], self._outcome.assets)

    @property
    def warm_up_returns(self) -> pd.DataFrame:
        """The returns before the first decision, which fill the longest window."""
        panel = self._asset_data.panel
        return pd.DataFrame(
            panel.warm_up_returns, panel.history_dates[: len(panel.warm_up_returns)], panel.assets
        )

    @cached_property
    def eligible(self) -> pd.DataFrame:
        """Whether each asset may be held from each close, as dates × assets."""
        return pd.DataFrame(self._asset_data.market.eligible, self._dates, self._outcome.assets)

    @property
    def cost_rates(self) -> pd.Series:
        """The transaction cost rate c(t) at each close."""
        return pd.Series(self._outcome.inputs.cost_rates, self._dates)

    @property
    def periods_per_year(self) -> float:
        """The number of rows in a year, by which the Sharpe ratio is annualised."""
        return self._outcome.periods_per_year

    @property
    def risk_free_mean(self) -> float:
        """The risk-free asset's mean return on one row, or 0. The Sharpe ratio subtracts it."""
        return float(self._outcome.risk_free_returns.mean())

    # How the study was run

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `run_study` that repeat this study, with the defaults worked out.

        If your own rule changed its state during the study, this has a copy of it as it was.
        """
        low, high = self._outcome.inputs.loss_bounds
        return self._settings.arguments() | {
            "start": f"{self._dates[0]:%Y-%m-%d}",
            "end": f"{self._dates[-1]:%Y-%m-%d}",
            "switches": self._outcome.inputs.switches,
            "loss_bounds": (low, high) if low < high else None,
        }

    @property
    def tuning(self) -> pd.DataFrame:
        """The learning rate ``eta`` and the mixing parameter ``alpha`` of Hedge and Fixed Share."""
        rows = {}
        for name in self._settings.learners:
            if tuning := self._settings.learner(name).tuning:
                rows[name] = tuning(self._outcome.inputs)
        return pd.DataFrame(list(rows.values()), list(rows), ["eta", "alpha"])

    def optimality_gap(self) -> float:
        """A certificate: no expert's objective is further than this from its optimum on any day.

        Only the built-in experts have one.
        """
        data = self._asset_data
        if self._settings.expert is not None:
            raise InputError(
                "Only the built-in experts have a certificate, and these are your own."
            )
        experts = MeanVarianceExperts(self._settings.windows, self._settings.problem)
        return float(experts.optimality_gaps(data.optimal_portfolios, data.market).max())

    @cached_property
    def _targets(self) -> dict[str, Array]:
        strategies = self._outcome.strategies.items()
        return {name: s.targets for name, s in strategies if s.targets is not None}

    @cached_property
    def _backtests(self) -> dict[str, Backtest]:
        backtests = {name: s.as_traded for name, s in self._outcome.strategies.items()}
        benchmark = self._outcome.benchmark
        if benchmark and benchmark.backtest:
            backtests[self._benchmark_name] = benchmark.backtest
        return backtests

    @property
    def _benchmark_name(self) -> str:
        name = str(self._settings.benchmark)
        return f"{name} (benchmark)" if name in self._outcome.strategies else name

    @cached_property
    def _next_order(self) -> NextOrder:
        return self._outcome.calendar.next_order(self._settings.lag)

    @property
    def _order_is_waiting(self) -> bool:
        return self._next_order.decision < len(self._dates)

    @cached_property
    def _expert_losses(self) -> Array:
        return self.expert_losses().to_numpy()

    def _losses(self, name: str, costs: bool = True) -> Array:
        result = self._outcome.strategies[name].ignoring_halts
        loss = self._settings.loss_function
        return cost_sensitive_loss(result, loss) if costs else loss(result.gross_returns)

    def _best_asset_loss(self, switches: int) -> Array:
        return regret.best_loss(self._asset_data.panel.log_losses, switches)

    def _earned(self, name: str, costs: bool) -> Array:
        result = self._backtests[name]
        return result.net_returns if costs else result.gross_returns

    def _switching_budget(self, switches: int | None) -> int:
        if switches is None:
            return self._outcome.inputs.switches
        k = checks.whole("switches", switches, 0)
        days = len(self._dates) - 1
        if k >= days:
            raise InputError(f"switches (K) is {k}, but can be 0 to {days - 1}.")
        return k

    def _metrics(self, costs: bool) -> pd.DataFrame:
        outcome = self._outcome
        rows = {
            name: backtest.metrics(
                self._earned(name, costs),
                strategy.as_traded.turnover,
                outcome.risk_free_returns,
                outcome.periods_per_year,
            )
            for name, strategy in outcome.strategies.items()
        }
        if outcome.benchmark:
            rows[self._benchmark_name] = outcome.benchmark.metrics
        names = pd.Index(rows, name="strategy")
        return pd.DataFrame(list(rows.values()), names, list(backtest.METRICS))

    def _by_asset(self, paths: Mapping[str, Array]) -> dict[str, pd.DataFrame]:
        assets = pd.Index(self._outcome.assets)
        return {n: pd.DataFrame(w, self._dates, assets, copy=False) for n, w in paths.items()}

    def _daily(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        return pd.DataFrame(dict(columns), self._dates[1:])
