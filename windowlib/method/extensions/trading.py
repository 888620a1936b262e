"""Between a target and an account: rebalance dates, lags, drift, and assets that have no price.

The paper's account (`method/backtest.py`) trades to its target at every close. `TradingRules` is
the backtester for everything else. Targets and masks have a row for each of the T + 1 closes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windowlib.errors import InputError
from windowlib.method.arrays import Array, Indices, Mask, float_array
from windowlib.method.backtest import Backtest, backtest
from windowlib.method.market import MarketData
from windowlib.method.solver.compiling import compiled, inner

ROUNDING = 1e-9  # a weight that rises by a smaller fraction than this counts as unchanged


@dataclass(frozen=True)
class TradingRules:
    """How every account of one study trades. The defaults are the paper's."""

    # What has no price now but will have one again, and so can be neither bought nor sold.
    # None ignores missing prices, as if every asset could always be traded.
    halted: Mask | None = None
    # For each close, the row of the target that is traded there after any lag, or −1 for no trade.
    # None trades at every close.
    order_rows: Indices | None = None
    drift: bool = False  # whether trades count from the drifted holdings, or from the last target
    lag: int = 0

    def backtest(self, targets: Array, market: MarketData) -> Backtest:
        return self.trade(targets, market)[1]

    def trade(self, targets: Array, market: MarketData) -> tuple[Array, Backtest]:
        """Return what is held from each close, and what that earned and cost."""
        if targets.shape != market.eligible.shape:
            raise InputError(f"Weights of shape {targets.shape} should be {market.eligible.shape}.")
        eligible = delayed(market.eligible, True, self.lag)
        if self.order_rows is not None:
            orders = float_array(targets[self.order_rows])
            return self._simulate(orders, self.order_rows >= 0, eligible, market, drift=True)
        orders = float_array(delayed(targets, market.initial, self.lag))
        if self.drift or self.needs_a_missing_price(targets, market):
            return self._simulate(orders, np.ones(len(orders), bool), eligible, market, self.drift)
        return orders, backtest(orders, market)

    def needs_a_missing_price(self, targets: Array, market: MarketData) -> bool:
        """Whether the account may want or hold an asset at a close at which it has no price."""
        if self.halted is None:
            return False
        if self.order_rows is not None:  # then an asset can be held long after it was wanted
            return True
        wanted = delayed(targets != 0, market.initial != 0, self.lag)
        held = delayed(wanted, market.initial != 0, 1)
        return bool(((wanted | held) & ~market.priced).any())

    def _simulate(
        self, orders: Array, has_order: Mask, eligible: Mask, market: MarketData, drift: bool
    ) -> tuple[Array, Backtest]:
        if self.halted is None:
            tradable = Tradable(eligible, np.ones_like(eligible), np.zeros_like(eligible))
        else:
            tradable = Tradable(eligible, market.priced, self.halted)
        days = len(market.returns)
        account = Account(
            np.empty_like(orders), market.initial.copy(), np.empty(days), np.empty(days)
        )
        _simulate(
            orders,
            has_order,
            tradable,
            market.returns,
            market.cost_rates,
            market.initial,
            drift,
            account,
        )
        transaction_costs = market.cost_rates[:-1] * account.turnover
        return account.holdings, Backtest(
            account.gross_returns, account.turnover, transaction_costs
        )


def delayed(rows: np.ndarray, first: object, lag: int) -> np.ndarray:
    """Each row `lag` rows later, and `first` until then."""
    lag = min(lag, len(rows))
    if not lag:
        return rows
    return np.concatenate([np.full((lag, *rows.shape[1:]), first, rows.dtype), rows[:-lag]])


class Tradable(NamedTuple):
    """Masks of closes × assets."""

    eligible: Mask  # what is not eligible is sold as soon as it can be
    priced: Mask  # only these can be bought
    halted: Mask  # these cannot be sold either


class Account(NamedTuple):
    """The arrays that the simulation fills."""

    holdings: Array  # after each close's trades
    drifted: Array  # the weights just before the current close's trades
    gross_returns: Array
    turnover: Array


@compiled
def _simulate(
    orders: Array,
    has_order: Mask,
    tradable: Tradable,
    returns: Array,
    cost_rates: Array,
    initial: Array,
    drift: bool,
    account: Account,
) -> None:
    """Run one account close by close: trade, earn the day's return, and let the weights drift."""
    drifted = account.drifted
    for t in range(len(orders)):
        weights = account.holdings[t]
        order = orders[t] if has_order[t] else drifted
        previous = account.holdings[t - 1] if t else initial
        charged_from = drifted if drift else previous
        eligible = tradable.eligible[t]
        priced = tradable.priced[t]
        is_hindered = False
        for i in range(len(weights)):
            weights[i] = order[i]
            is_hindered |= (order[i] + drifted[i] > 0) & ~(priced[i] & eligible[i])
        if is_hindered:
            _fill_in_part(order, charged_from, drifted, priced, tradable.halted[t], weights)
            _sell_ineligible(eligible, priced, tradable.halted[t], weights)
        if t < len(returns):
            account.turnover[t] = _turnover(weights, charged_from, drifted, priced)
            fee = cost_rates[t] * account.turnover[t]
            next_halted = tradable.halted[t + 1]
            account.gross_returns[t] = _earn(weights, returns[t], fee, next_halted, drifted)


@inner
def _turnover(weights: Array, charged_from: Array, drifted: Array, priced: Mask) -> float:
    """The weight traded. An asset that has no price and was left alone counts for nothing."""
    total = 0.0
    for i in range(len(weights)):
        was_traded = priced[i] | (weights[i] != drifted[i])
        total += abs(weights[i] - charged_from[i]) if was_traded else 0.0
    return total


@inner
def _earn(weights: Array, returns: Array, fee: float, halted: Mask, drifted: Array) -> float:
    """Return the day's gross return, and set `drifted`. The fee comes out of what can be sold."""
    gross_return = sellable = 0.0
    for i in range(len(weights)):
        gross_return += weights[i] * returns[i]
        sellable += 0.0 if halted[i] else weights[i] * (1 + returns[i])
    if fee >= sellable:  # then all the holdings bear it alike, and no weight changes
        fee = 0.0
    left_after_fee = 1 - fee / sellable if fee else 1.0
    halted_scale = 1 / (1 + gross_return - fee)
    sellable_scale = left_after_fee / (1 + gross_return - fee)
    for i in range(len(weights)):
        drifted[i] = weights[i] * (1 + returns[i]) * (halted_scale if halted[i] else sellable_scale)
    return gross_return


@inner
def _fill_in_part(
    order: Array, charged_from: Array, drifted: Array, priced: Mask, halted: Mask, weights: Array
) -> None:
    """Trade to the order. If a part of it cannot be done, the other side shrinks to match.

    The paper's account gets back to its last target without a trade, so that is no purchase.
    """
    bought = sold = 0.0
    is_partial = False
    for i in range(len(weights)):
        is_purchase = order[i] > max(charged_from[i], drifted[i]) * (1 + ROUNDING)
        is_blocked = halted[i] or (is_purchase and not priced[i])
        weights[i] = drifted[i] if is_blocked else order[i]
        bought += max(weights[i] - drifted[i], 0.0)
        sold += max(drifted[i] - weights[i], 0.0)
        is_partial |= weights[i] != order[i]
    if not is_partial:
        return
    for i in range(len(weights)):
        side = bought if weights[i] > drifted[i] else sold
        filled = min(bought, sold) / side if side > 0 else 0.0
        weights[i] = drifted[i] + filled * (weights[i] - drifted[i])


@inner
def _sell_ineligible(eligible: Mask, priced: Mask, halted: Mask, weights: Array) -> None:
    """Sell what is not eligible, for the other holdings pro rata; with none, for all equally."""
    proceeds = others = 0.0
    count = 0
    for i in range(len(weights)):
        if eligible[i] and priced[i]:
            others += weights[i]
            count += 1
        elif not (eligible[i] or halted[i]):
            proceeds += weights[i]
    if not (proceeds and count):
        return
    for i in range(len(weights)):
        if eligible[i] and priced[i]:
            weights[i] += proceeds * (weights[i] / others if others > 1e-12 else 1 / count)
        elif not (eligible[i] or halted[i]):
            weights[i] = 0.0
