"""`Study`: the results of `run_study`, labelled with dates and names."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method import account, losses, regret
from windowlib.method.arrays import Array
from windowlib.method.experts import optimality_gaps
from windowlib.method.learners import LEARNERS, Terms
from windowlib.prices.calendar import NextOrder, TradingCalendar
from windowlib.study.accounts import Accounts, Assets
from windowlib.study.settings import Settings
from windowlib.study.signal import estimate_signal


class Study:
    """What `run_study` returns.

    Weights are dated by the close at which they are chosen, and holdings by the close from which
    they are held. Returns, losses and regrets are dated by the close at which they become known.
    A study that is replayed from a record has no assets, and says so where they are needed.
    """

    def __init__(
        self, accounts: Accounts, settings: Settings, terms: Terms, mixes: Mapping[str, Array]
    ) -> None:
        self._accounts, self._settings, self._terms, self._mixes = accounts, settings, terms, mixes
        self._dates = accounts.dates
        self._strategies = {
            **dict(zip(settings.experts, accounts.experts, strict=True)),
            **{name: accounts.blend(q) for name, q in mixes.items()},
            **{name: accounts.baselines[name] for name in settings.baselines},
        }
        self._built_in = {n: LEARNERS[r] for n, r in settings.learners.items() if not callable(r)}
        index = str(settings.benchmark)
        self._index = f"{index} (benchmark)" if index in self._strategies else index
        self._targets = {n: s.targets for n, s in self._strategies.items() if s.targets is not None}
        self.window_weights = {
            name: pd.DataFrame(q, self._dates, list(settings.windows)) for name, q in mixes.items()
        }
        self.notes = list(accounts.assets.panel.notes if accounts.assets else [])
        self.left_out = dict(accounts.assets.panel.left_out if accounts.assets else {})
        if accounts.assets and settings.lag:
            self.notes += accounts.assets.panel.departure_notes(
                settings.lag, lambda: self.next_portfolio
            )

    def __repr__(self) -> str:
        dates, assets = self._dates, self._accounts.names
        return (
            f"Study({len(assets)} assets, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, "
            f"T = {len(dates) - 1}, K = {self._terms.switches})"
        )

    @cached_property
    def weights(self) -> dict[str, pd.DataFrame]:
        """Each strategy's targets. With `rebalance`, its holdings."""
        return self._by_asset(self._targets) if self._settings.rebalance == 1 else self.holdings

    @cached_property
    def holdings(self) -> dict[str, pd.DataFrame]:
        """What each account holds from each close, after any lag, calendar or halt."""
        if (assets := self._accounts.assets) is None:
            return self._by_asset(self._targets)
        return self._by_asset({name: assets.desk.trade(w)[0] for name, w in self._targets.items()})

    @property
    def next_trade(self) -> pd.Timestamp:
        """The first trade after the last close. The date is a guess that knows of no holiday."""
        return self._next_order.trade_date

    @property
    def held_from(self) -> pd.Timestamp:
        """The close from which to hold `next_portfolio`: the last, unless an order is waiting."""
        is_waiting = self._next_order.decision < len(self._dates)
        return self.next_trade if is_waiting else self._dates[-1]

    @property
    def next_portfolio(self) -> pd.DataFrame:
        """Assets × strategies: the order that `lag` keeps waiting, or else what is held now."""
        if (row := self._next_order.decision) < len(self._dates):
            return pd.DataFrame({n: w[row] for n, w in self._targets.items()}, self._accounts.names)
        return pd.DataFrame({name: held.iloc[-1] for name, held in self.holdings.items()})

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that repeat this study, with the defaults worked out."""
        given, dates = self._settings, self._dates
        low, high = self._terms.loss_bounds
        return vars(given) | {
            "start": f"{dates[0]:%Y-%m-%d}",
            "end": f"{dates[-1]:%Y-%m-%d}",
            "switches": self._terms.switches,
            "loss_bounds": (low, high) if low < high else None,
        }

    @property
    def tuning(self) -> pd.DataFrame:
        """η and α of Hedge and Fixed Share."""
        rows = {n: rule.tuning(self._terms) for n, rule in self._built_in.items() if rule.tuning}
        return pd.DataFrame(list(rows.values()), list(rows), ["eta", "alpha"])

    @cached_property
    def eligible(self) -> pd.DataFrame:
        """What may be held from each close."""
        return pd.DataFrame(
            self._assets("eligible").panel.eligible, self._dates, self._accounts.names
        )

    @cached_property
    def asset_returns(self) -> pd.DataFrame:
        """The returns that the strategies met."""
        returns = self._assets("asset_returns").panel.returns
        return pd.DataFrame(returns, self._dates[1:], self._accounts.names)

    @property
    def warm_up_returns(self) -> pd.DataFrame:
        """Those before the first decision, which fill the longest window."""
        panel = self._assets("warm_up_returns").panel
        return pd.DataFrame(panel.warm_up, panel.history_dates[: len(panel.warm_up)], panel.assets)

    @cached_property
    def signal(self) -> pd.DataFrame:
        """For each window, the momentum in the assets' returns, with its 95% interval."""
        panel = self._assets("signal").panel
        risky = np.arange(len(panel.assets)) != panel.risk_free
        return estimate_signal(panel.history, panel.eligible[:-1] & risky, self._settings.windows)

    @property
    def cost_rates(self) -> pd.Series:
        """c(t) at each close."""
        return pd.Series(self._terms.costs, self._dates)

    @property
    def periods_per_year(self) -> float:
        return self._accounts.periods_per_year

    @property
    def risk_free_mean(self) -> float:
        """The Sharpe ratio's base: the risk-free asset's mean daily return, or 0."""
        return float(self._accounts.safe_returns.mean())

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """The paper's five metrics and mean daily turnover, as fractions, after costs."""
        return self._metrics(costs=True)

    @cached_property
    def gross_metrics(self) -> pd.DataFrame:
        """The same weights, with no costs charged."""
        return self._metrics(costs=False)

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Each strategy's daily return after costs."""
        return self._daily({name: book.net for name, book in self._ledgers.items()})

    @cached_property
    def turnover(self) -> pd.DataFrame:
        """What each strategy traded to set up each day's return."""
        return self._daily({name: book.turnover for name, book in self._ledgers.items()})

    @cached_property
    def account_values(self) -> pd.DataFrame:
        """V(t) after costs, from 1."""
        values = {name: account.account_value(book.net) for name, book in self._ledgers.items()}
        if index := self._accounts.benchmark:
            values[self._index] = index.values
        return pd.DataFrame(values, self._dates)

    @cached_property
    def ruined(self) -> dict[str, pd.Timestamp]:
        """The strategies whose account reached zero, and when."""
        days = {name: account.ruin(ledger.net) for name, ledger in self._ledgers.items()}
        return {name: self._dates[t + 1] for name, t in days.items() if t is not None}

    @cached_property
    def regret(self) -> pd.DataFrame:
        """Each learner's cost-sensitive tracking regret so far."""
        return self.tracking_regret()

    def expert_losses(self, *, costs: bool = True) -> pd.DataFrame:
        """ℓ̃, days × windows: what the regrets are measured in."""
        lost = np.column_stack([self._lost(name, costs) for name in self._settings.experts])
        return pd.DataFrame(lost, self._dates[1:], list(self._settings.windows))

    def tracking_regret(self, switches: int | None = None, *, costs: bool = True) -> pd.DataFrame:
        """Regret against the best sequence of windows; `switches=0` gives static regret."""
        best = regret.best_loss(self.expert_losses(costs=costs).to_numpy(), self._budget(switches))
        return self._daily({name: self._lost(name, costs).cumsum() - best for name in self._mixes})

    def regret_bound(self, switches: int | None = None) -> pd.DataFrame:
        """The bound on `tracking_regret(switches)`, for the learners that have one.

        It uses the range of losses that was possible. Hedge has a bound only for K = 0,
        and no learner has one with `drift`, `lag` or `rebalance`.
        """
        k, s = self._budget(switches), self._settings
        low, high = losses.extent(s.loss_function, self._accounts.extremes[1])
        found = {
            name: rule.bound(self._losses, self._terms, k, high - low)
            for name, rule in self._built_in.items()
            if rule.bound and s.has_bounds
        }
        return self._daily({name: bound for name, bound in found.items() if bound is not None})

    def regret_terms(self, learner: str) -> pd.DataFrame:
        """regret = expert_loss + reweighting − netting.

        The first two are the sums of Theorem 3.1. The last is what the blend saves because
        one expert's sale is another's purchase, or because experts hold the same asset.
        """
        q = self._mixes[checks.choice("learner", learner, self._mixes)]
        q = q[self._calendar.decisions_in_force(self._settings.lag)]
        mixed, moved = regret.theorem_terms(
            q, self._losses, self._terms.costs, self._terms.switches
        )
        saved = mixed + moved - self.regret[learner].to_numpy()
        return self._daily({"expert_loss": mixed, "reweighting": moved, "netting": saved})

    def regret_by_switches(self) -> pd.DataFrame:
        """Each learner's final regret for every budget K = 0 … T − 1."""
        best = regret.best_loss_by_switches(self._losses)
        totals = {name: self._lost(name).sum() - best for name in self._mixes}
        return pd.DataFrame(totals, pd.RangeIndex(len(best), name="switches"))

    @cached_property
    def worst_interval_regret(self) -> pd.Series:
        """Each learner's largest cost-sensitive regret against one window on any stretch."""
        worst = {
            name: regret.worst_interval_regret(self._lost(name), self._losses)
            for name in self._mixes
        }
        return pd.Series(worst, dtype=float)

    def best_sequence(self, switches: int | None = None) -> pd.Series:
        """The window that the best comparator in hindsight follows from each decision date."""
        path = regret.best_sequence(self._losses, self._budget(switches))
        return pd.Series(np.take(self._settings.windows, path), self._dates[:-1], name="window")

    def stock_regret(self, switches: int | None = None, *, costs: bool = False) -> pd.DataFrame:
        """R_stock: log return given up to the best sequence of single assets, which trades free.

        The paper defines it before costs. With `costs`, a ruined strategy's regret is ∞. It is NaN
        once K switches no longer suffice to stay in eligible assets.
        """
        if (stretches := self._accounts.stretches) is not None:
            best = regret.best_loss_from(stretches, self._budget(switches))
        else:
            best = regret.best_loss(
                self._assets("R_stock").panel.log_losses, self._budget(switches)
            )
        best[best > 1e99] = np.nan
        with np.errstate(divide="ignore"):
            logs = {n: np.log1p(np.maximum(self._earned(n, costs), -1)) for n in self._strategies}
        return self._daily({name: -log.cumsum() - best for name, log in logs.items()})

    def optimality_gap(self) -> float:
        """A certificate: no expert's objective is further than this from its optimum on any day."""
        assets, s = self._assets("The certificate"), self._settings
        if s.expert is not None:
            raise InputError(
                "Only the built-in experts have a certificate, and these are your own."
            )
        panel, costs = assets.panel, self._terms.costs
        gaps = optimality_gaps(
            s.problem, assets.aims, panel.history, s.windows, costs, panel.initial, panel.room(s)
        )
        return float(gaps.max())

    def _assets(self, wanted: str) -> Assets:
        if self._accounts.assets is None:
            raise InputError(
                f"{wanted} needs the prices, and this study was replayed without them."
            )
        return self._accounts.assets

    def _by_asset(self, paths: Mapping[str, Array]) -> dict[str, pd.DataFrame]:
        names = pd.Index(self._accounts.names)
        return {n: pd.DataFrame(w, self._dates, names, copy=False) for n, w in paths.items()}

    @cached_property
    def _calendar(self) -> TradingCalendar:
        if self._accounts.assets is None:  # a record trades on every row
            return TradingCalendar(self._dates, np.ones(len(self._dates), bool))
        return self._accounts.assets.panel.calendar

    @cached_property
    def _next_order(self) -> NextOrder:
        return self._calendar.next_order(self._settings.lag)

    @cached_property
    def _ledgers(self) -> dict[str, account.Ledger]:
        books = {name: strategy.ledger for name, strategy in self._strategies.items()}
        if (assets := self._accounts.assets) and (index := assets.panel.benchmark) is not None:
            books[self._index] = account.Ledger(index, 0 * index, 0 * index)
        return books

    def _budget(self, switches: int | None) -> int:
        if switches is None:
            return self._terms.switches
        if (k := checks.whole("switches", switches, 0)) >= len(self._losses):
            raise InputError(f"switches (K) is {k}, but can be 0 to {len(self._losses) - 1}.")
        return k

    @cached_property
    def _losses(self) -> Array:
        return self.expert_losses().to_numpy()

    def _lost(self, name: str, costs: bool = True) -> Array:
        book = self._strategies[name].scored
        return self._settings.loss_function(book.gross) + costs * book.paid

    def _earned(self, name: str, costs: bool) -> Array:
        return self._ledgers[name].net if costs else self._ledgers[name].gross

    def _daily(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        return pd.DataFrame(dict(columns), self._dates[1:])

    def _metrics(self, costs: bool) -> pd.DataFrame:
        base, periods = self._accounts.safe_returns, self.periods_per_year
        rows = {
            name: account.metrics(self._earned(name, costs), s.ledger.turnover, base, periods)
            for name, s in self._strategies.items()
        }
        if index := self._accounts.benchmark:
            rows[self._index] = index.metrics
        names = pd.Index(rows, name="strategy")
        return pd.DataFrame(list(rows.values()), names, list(account.METRICS))
