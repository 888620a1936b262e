"""A study up to its learners: what the experts and the baselines held, earned and paid."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import warn
from windowlib.method import account, baselines, learners
from windowlib.method.account import Ledger
from windowlib.method.arrays import Array, Mask
from windowlib.method.extensions import trading
from windowlib.study.panel import Panel
from windowlib.study.settings import Settings

DEAREST = 0.01  # a higher cost is more often a percentage without its sign


@dataclass(frozen=True)
class Strategy:
    """An expert, a learner or a baseline: what it chose, and what that earned."""

    targets: Array | None  # a record has none for the baselines
    ledger: Ledger
    scored: Ledger  # for the regrets: as if every asset could always be traded


@dataclass(frozen=True)
class Benchmark:
    values: Array  # from 1; a record has week ends only, and NaN between them
    metrics: list[float]


@dataclass(frozen=True)
class Assets:
    """What a record cannot give."""

    panel: Panel
    aims: Array  # the experts' answers, before `trade_rate`
    desk: trading.Desk
    locked: Mask  # where some account could not trade what it held

    on_paper: trading.Desk  # the same, but that every asset can always be traded

    def strategy(self, targets: Array) -> Strategy:
        held, ledger = self.desk.trade(targets)
        if held is targets or self.desk is self.on_paper:
            return Strategy(targets, ledger, ledger)
        self.locked[:] |= self.desk.halted & (held > 1e-9)
        return Strategy(targets, ledger, self.on_paper.trade(targets)[1])


@dataclass(frozen=True)
class Accounts:
    """All that learners, regrets and metrics need. Prices give it, and so does a record."""

    dates: pd.DatetimeIndex
    names: list[str]  # of the assets
    initial: Array
    costs: Array
    periods_per_year: float
    safe_returns: Array
    extremes: Array  # the least and the most that an asset returned: in the warm-up, and after it
    targets: Array  # windows × decisions × assets
    experts: list[Strategy]
    prompt: list[Ledger]  # what the learners see of the experts: no lag, and no lock
    baselines: dict[str, Strategy]
    benchmark: Benchmark | None
    assets: Assets | None = None
    stretches: Array | None = None  # a record's, for R_stock: see `regret.best_stretches`

    def blend(self, q: Array) -> Strategy:
        """The account that follows the weights q on the windows."""
        targets = learners.blend(q, self.targets)
        if self.assets is None:  # a blend's return is the same blend of the experts' returns
            gross = np.einsum("tj,jt->t", q[:-1], [book.gross for book in self.prompt])
            ledger = account.ledger(gross, targets, self.costs, self.initial)
            return Strategy(targets, ledger, ledger)
        return self.assets.strategy(targets)


def desk_for(panel: Panel, s: Settings) -> trading.Desk:
    order_rows = None if s.rebalance == 1 else panel.calendar.order_rows(s.lag)
    market = panel.returns, s.costs(panel.dates), panel.initial
    return trading.Desk(
        *market, panel.eligible, panel.priced, panel.halted, order_rows, s.drift, s.lag
    )


def accounts_for(panel: Panel, aims: Array, s: Settings) -> Accounts:
    desk = on_paper = desk_for(panel, s)
    if not panel.priced.all():
        always = np.ones_like(panel.priced)
        on_paper = replace(desk, priced=always, halted=~always)
    assets = Assets(panel, aims, desk, np.zeros_like(panel.halted), on_paper)
    targets = trading.part_way(aims, panel.initial, s.trade_rate, panel.room(s))
    experts = [assets.strategy(path) for path in targets]
    prompt = [expert.scored for expert in experts]
    if s.lag:
        order_rows = None if s.rebalance == 1 else panel.calendar.order_rows(lag=0)
        without_lag = replace(on_paper, lag=0, order_rows=order_rows)
        prompt = [without_lag.trade(path)[1] for path in targets]
    relatives, index, benchmark = 1 + panel.returns, panel.benchmark, None
    rivals = {n: assets.strategy(baselines.play(n, relatives, panel.eligible)) for n in s.baselines}
    if index is not None:
        measured = account.metrics(index, 0 * index, panel.safe_returns, panel.periods_per_year)
        benchmark = Benchmark(account.account_value(index), measured)
    met = panel.warm_up[:, panel.eligible[0]], panel.returns[panel.eligible[:-1]]
    return Accounts(
        dates=panel.dates,
        names=panel.assets,
        initial=panel.initial,
        costs=desk.costs,
        periods_per_year=panel.periods_per_year,
        safe_returns=panel.safe_returns,
        extremes=np.array([[returns.min(), returns.max()] for returns in met]),
        targets=targets,
        experts=experts,
        prompt=prompt,
        baselines=rivals,
        benchmark=benchmark,
        assets=assets,
    )


def doubt_costs(costs: Array, notes: list[str]) -> None:
    if (cost := costs.max()) > DEAREST:
        warn(
            notes,
            f"A cost of {cost:g} takes {100 * cost:g}% of every trade, far more than is usual. "
            f"If you meant {cost:g}% or {cost:g}bp, write it so.",
        )


def note_locks(assets: Assets, notes: list[str]) -> None:
    """Say which holdings had no price, and for how long."""
    locked, panel = assets.locked, assets.panel
    if not locked.any():
        return
    count = (locked & ~trading.delayed(locked, False, 1)).sum()
    rows, firsts = locked.sum(axis=0), panel.dates[locked.argmax(axis=0)]
    named = (f"{panel.assets[i]} ({rows[i]} from {firsts[i]:%Y-%m-%d})" for i in rows.nonzero()[0])
    notes.append(
        f"{count} {'holding was' if count == 1 else 'holdings were'} locked, since no account "
        f"trades without a price. The rows locked, by asset: {checks.listing(named, 100)}."
    )
