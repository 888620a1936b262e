"""`Study`: the results of `run_study`, labelled with dates and names."""

from collections.abc import Mapping
from dataclasses import dataclass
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
from windowlib.study.panel import Panel
from windowlib.study.settings import Settings


@dataclass(frozen=True)
class Strategy:
    """An expert, a learner or a baseline: what it chose, and what that earned."""

    weights: Array
    ledger: account.Ledger
    mix: Array | None  # a learner's weights on the windows


class Study:
    """What `run_study` returns.

    Weights are dated by the close at which they are chosen, so the last row is the one to hold
    next. Returns, losses and regrets are dated by the close at which they become known.
    """

    def __init__(
        self, panel: Panel, settings: Settings, terms: Terms, strategies: Mapping[str, Strategy]
    ) -> None:
        self._panel, self._settings, self._terms = panel, settings, terms
        self._ledgers = {name: strategy.ledger for name, strategy in strategies.items()}
        if panel.benchmark is not None:
            name, index = str(settings.benchmark), panel.benchmark
            label = f"{name} (benchmark)" if name in strategies else name
            self._ledgers[label] = account.Ledger(index, 0 * index, 0 * index)
        self._mixes = {name: s.mix for name, s in strategies.items() if s.mix is not None}
        self._built_in = {n: LEARNERS[r] for n, r in settings.learners.items() if not callable(r)}
        assets = pd.Index(panel.assets)
        self.weights = {
            name: pd.DataFrame(strategy.weights, panel.dates, assets, copy=False)
            for name, strategy in strategies.items()
        }
        self.window_weights = {
            name: pd.DataFrame(q, panel.dates, list(settings.windows))
            for name, q in self._mixes.items()
        }
        self.notes = list(panel.notes)
        self.left_out = dict(panel.left_out)

    def __repr__(self) -> str:
        dates, assets = self._panel.dates, self._panel.assets
        return (
            f"Study({len(assets)} assets, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, "
            f"T = {len(dates) - 1}, K = {self._terms.switches})"
        )

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that repeat this study, with the defaults worked out."""
        given, dates = self._settings, self._panel.dates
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
        return pd.DataFrame(self._panel.eligible, self._panel.dates, self._panel.assets)

    @cached_property
    def asset_returns(self) -> pd.DataFrame:
        """The returns that the strategies met."""
        return pd.DataFrame(self._panel.returns, self._panel.dates[1:], self._panel.assets)

    @property
    def periods_per_year(self) -> float:
        return self._panel.periods_per_year

    @property
    def risk_free_mean(self) -> float:
        """The Sharpe ratio's base: the risk-free asset's mean daily return, or 0."""
        return float(self._panel.safe_returns.mean())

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
        return self._daily({name: ledger.net for name, ledger in self._ledgers.items()})

    @cached_property
    def turnover(self) -> pd.DataFrame:
        """What each strategy traded to set up each day's return."""
        return self._daily({name: ledger.turnover for name, ledger in self._ledgers.items()})

    @cached_property
    def account_values(self) -> pd.DataFrame:
        """V(t) after costs, from 1."""
        values = {name: account.account_value(book.net) for name, book in self._ledgers.items()}
        return pd.DataFrame(values, self._panel.dates)

    @cached_property
    def ruined(self) -> dict[str, pd.Timestamp]:
        """The strategies whose account reached zero, and when."""
        days = {name: account.ruin(ledger.net) for name, ledger in self._ledgers.items()}
        return {name: self._panel.dates[t + 1] for name, t in days.items() if t is not None}

    @cached_property
    def regret(self) -> pd.DataFrame:
        """Each learner's cost-sensitive tracking regret so far."""
        return self.tracking_regret()

    def tracking_regret(self, switches: int | None = None, *, costs: bool = True) -> pd.DataFrame:
        """Regret against the best sequence of windows; `switches=0` gives static regret."""
        experts = np.column_stack([self._lost(name, costs) for name in self._settings.experts])
        best = regret.best_loss(experts, self._budget(switches))
        return self._daily({name: self._lost(name, costs).cumsum() - best for name in self._mixes})

    def regret_bound(self, switches: int | None = None) -> pd.DataFrame:
        """The bound on `tracking_regret(switches)`, for the learners that have one.

        It uses the range of losses that was possible. Hedge has a bound only for K = 0,
        and no learner has one with `drift` or `lag`.
        """
        k, s, panel = self._budget(switches), self._settings, self._panel
        low, high = losses.extent(s.loss_function, panel.returns[panel.eligible[:-1]])
        found = {
            name: rule.bound(self._losses, self._terms, k, high - low)
            for name, rule in self._built_in.items()
            if rule.bound and not (s.drift or s.lag)
        }
        return self._daily({name: bound for name, bound in found.items() if bound is not None})

    def regret_terms(self, learner: str) -> pd.DataFrame:
        """regret = expert_loss + reweighting − netting.

        The first two are the sums of Theorem 3.1. The last is what the blend saves because
        one expert's sale is another's purchase, or because experts hold the same asset.
        """
        q = self._mixes[checks.choice("learner", learner, self._mixes)]
        q = account.delayed(q, q[0], self._settings.lag)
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
        return pd.Series(
            np.take(self._settings.windows, path), self._panel.dates[:-1], name="window"
        )

    def stock_regret(self, switches: int | None = None, *, costs: bool = False) -> pd.DataFrame:
        """R_stock: log return given up to the best sequence of single assets, which trades free.

        The paper defines it before costs. With `costs`, a ruined strategy's regret is ∞. It is NaN
        once K switches no longer suffice to stay in eligible assets.
        """
        stocks = np.where(self._panel.eligible[:-1], -np.log1p(self._panel.returns), 1e100)
        best = regret.best_loss(stocks, self._budget(switches))
        best[best > 1e99] = np.nan
        with np.errstate(divide="ignore"):
            logs = {n: np.log1p(np.maximum(self._earned(n, costs), -1)) for n in self.weights}
        return self._daily({name: -log.cumsum() - best for name, log in logs.items()})

    def optimality_gap(self) -> float:
        """A certificate: no expert's objective is further than this from its optimum on any day."""
        panel, s = self._panel, self._settings
        if s.expert is not None:
            raise InputError(
                "Only the built-in experts have a certificate, and these are your own."
            )
        experts = np.stack([self.weights[name].to_numpy() for name in self._settings.experts])
        costs, ceilings = self._terms.costs, panel.caps(s.max_weight) * panel.eligible
        gaps = optimality_gaps(
            s.problem, experts, panel.history, s.windows, costs, panel.initial, ceilings
        )
        return float(gaps.max())

    def _budget(self, switches: int | None) -> int:
        if switches is None:
            return self._terms.switches
        if (k := checks.whole("switches", switches, 0)) >= len(self._losses):
            raise InputError(f"switches (K) is {k}, but can be 0 to {len(self._losses) - 1}.")
        return k

    @cached_property
    def _losses(self) -> Array:
        """ℓ̃, days × windows."""
        return np.column_stack([self._lost(name) for name in self._settings.experts])

    def _lost(self, name: str, costs: bool = True) -> Array:
        book = self._ledgers[name]
        return self._settings.loss_function(book.gross) + costs * book.paid

    def _earned(self, name: str, costs: bool) -> Array:
        return self._ledgers[name].net if costs else self._ledgers[name].gross

    def _daily(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        return pd.DataFrame(dict(columns), self._panel.dates[1:])

    def _metrics(self, costs: bool) -> pd.DataFrame:
        base, periods = self._panel.safe_returns, self.periods_per_year
        rows = [
            account.metrics(self._earned(name, costs), book.turnover, base, periods)
            for name, book in self._ledgers.items()
        ]
        return pd.DataFrame(rows, pd.Index(self._ledgers, name="strategy"), list(account.METRICS))
