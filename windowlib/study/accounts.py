"""The three ways in which a study trades a strategy's targets. In the paper they coincide."""

from dataclasses import replace

import numpy as np

from windowlib import checks
from windowlib.method.arrays import Array
from windowlib.method.backtest import Backtest
from windowlib.method.extensions.trading import TradingRules, delayed
from windowlib.method.market import MarketData
from windowlib.study.outcome import Strategy
from windowlib.study.panel import Panel
from windowlib.study.settings import Settings


def trading_rules(panel: Panel, settings: Settings, lag: int) -> TradingRules:
    return TradingRules(
        halted=None if panel.priced.all() else panel.halted,
        order_rows=None if settings.rebalance == 1 else panel.calendar.order_rows(lag),
        drift=settings.drift,
        lag=lag,
    )


class Accounts:
    """Trades the strategies of one study, and keeps track of the holdings that a halt locked.

    - `real_rules` give the returns and the metrics.
    - `regret_rules` ignore halts, and give the regrets. Whether a halt will end is known only
      later, and the regret bound assumes that every trade can be made.
    - `learning_rules` also ignore the lag, since the learners can work out at once what each
      expert's choice would have earned.
    """

    def __init__(self, panel: Panel, market: MarketData, settings: Settings) -> None:
        self.real_rules = trading_rules(panel, settings, settings.lag)
        self.regret_rules = replace(self.real_rules, halted=None)
        self.learning_rules = replace(trading_rules(panel, settings, lag=0), halted=None)
        self._panel = panel
        self._market = market
        self._locked = np.zeros_like(panel.halted)

    def trade(self, targets: Array, expert_backtest: Backtest | None = None) -> Strategy:
        """Trade one strategy. An expert's backtest for learning is reused where it is the same."""
        if expert_backtest is not None and not self.real_rules.lag:
            ignoring_halts = expert_backtest
        else:
            ignoring_halts = self.regret_rules.backtest(targets, self._market)
        if not self.real_rules.needs_a_missing_price(targets, self._market):
            return Strategy(targets, ignoring_halts, ignoring_halts)  # always so in the paper
        holdings, as_traded = self.real_rules.trade(targets, self._market)
        self._locked |= self._panel.halted & (holdings > 1e-9)
        return Strategy(targets, as_traded, ignoring_halts)

    def notes_on_halts(self) -> list[str]:
        """Say which holdings had no price, and for how long."""
        locked = self._locked
        if not locked.any():
            return []
        count = (locked & ~delayed(locked, False, 1)).sum()
        rows = locked.sum(axis=0)
        first_days = self._panel.dates[locked.argmax(axis=0)]
        assets = [
            f"{self._panel.assets[i]} ({rows[i]} from {first_days[i]:%Y-%m-%d})"
            for i in np.flatnonzero(rows)
        ]
        return [
            f"{count} {'holding was' if count == 1 else 'holdings were'} locked, since no account "
            f"trades without a price. The rows locked, by asset: {checks.listing(assets, 100)}."
        ]
