"""Between a target and an account: the calendar, the lag, drift, and assets with no price.

Targets and masks have a row for each of the T + 1 closes, and returns for each of the T days.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windowlib.errors import InputError
from windowlib.method import account
from windowlib.method.arrays import Array, Indices, Mask, compiled, plain
from windowlib.method.problem import Room, confine


def part_way(aims: Array, initial: Array, rate: float, room: Room) -> Array:
    """On each trading day, w ← (1 − a) w + a × aim, under the ceiling. Shaped like `aims`."""
    if rate == 1:
        return aims
    path, w = np.empty_like(aims), np.broadcast_to(initial, aims[:, 0].shape)
    for t, asked in enumerate(room.asked):
        if asked:
            ceiling, w = room.ceiling(t, w), (1 - rate) * w + rate * aims[:, t]
            for j in np.flatnonzero((w > ceiling).any(axis=1)):
                w[j] = confine(w[j], np.broadcast_to(ceiling, w.shape)[j])
        path[:, t] = w
    return path


def delayed(rows: np.ndarray, first: object, lag: int) -> np.ndarray:
    """Each row `lag` rows later, and `first` until then."""
    if not (lag := min(lag, len(rows))):
        return rows
    return np.concatenate([np.full((lag, *rows.shape[1:]), first, rows.dtype), rows[:-lag]])


@dataclass(frozen=True)
class Desk:
    """The rules by which every account of one study trades."""

    returns: Array
    costs: Array
    initial: Array
    eligible: Mask
    priced: Mask  # only these can be bought
    halted: Mask  # these have no price now, but will again, and so cannot be sold either
    # For each row, the decision whose target is traded there, or -1; this includes the lag.
    # None trades on every row, as in the paper.
    order_rows: Indices | None = None
    drift: bool = False
    lag: int = 0

    @cached_property
    def _gaps(self) -> tuple[Indices, ...]:
        """Where an asset has no price, and may be wanted on that row or held from the last."""
        wanted = delayed(self.eligible, True, self.lag)
        return np.nonzero(~self.priced & (wanted | delayed(wanted, True, 1)))

    def trade(self, targets: Array) -> tuple[Array, account.Ledger]:
        """→ what is held from each close, and what that earned and cost."""
        if targets.shape != self.eligible.shape:
            raise InputError(f"Weights of shape {targets.shape} should be {self.eligible.shape}.")
        daily = self.order_rows is None
        if self.order_rows is None:
            orders = plain(delayed(targets, self.initial, self.lag))
            trading = np.ones(len(orders), bool)
        else:
            orders = plain(targets[self.order_rows])
            trading = self.order_rows >= 0
        if daily and not self.drift and not self.meets_a_gap(orders):
            gross = np.einsum("ti,ti->t", orders[:-1], self.returns)
            return orders, account.ledger(gross, orders, self.costs, self.initial)

        eligible = delayed(self.eligible, True, self.lag)
        rules = trading, eligible, self.priced, self.halted
        held, (gross, traded) = np.empty_like(orders), np.empty((2, len(self.returns)))
        market = self.returns, self.costs, self.initial, self.initial.copy()
        _follow(orders, market, rules, self.drift or not daily, held, gross, traded)
        return held, account.Ledger(gross, traded, self.costs[:-1] * traded)

    def meets_a_gap(self, orders: Array) -> bool:
        """Whether an asset has no price on a row on which it is held or wanted."""
        rows, assets = self._gaps
        before = np.where(rows > 0, orders[rows - 1, assets], self.initial[assets])
        return bool(orders[rows, assets].any() or before.any())


@compiled
def _follow(
    orders: Array,
    market: tuple[Array, Array, Array, Array],
    rules: tuple[Mask, Mask, Mask, Mask],
    drift: bool,
    held: Array,
    gross: Array,
    traded: Array,
) -> None:
    (y, costs, initial, drifted), (trading, eligible, priced, halted) = market, rules
    assets = len(initial)
    for t in range(len(held)):
        w, before = held[t], held[t - 1] if t else initial
        order, start = orders[t] if trading[t] else drifted, drifted if drift else before
        hindered = 0
        for i in range(assets):
            w[i] = order[i]
            hindered += (order[i] + drifted[i] > 0) & ~(priced[t, i] & eligible[t, i])
        if hindered:
            _fill(order, start, drifted, priced[t], halted[t], w)
            _evict(eligible[t], priced[t], halted[t], w)
        if t == len(y):
            break
        earned = moved = liquid = 0.0
        for i in range(assets):
            moved += abs(w[i] - start[i]) * (priced[t, i] | (w[i] != drifted[i]))
            earned += w[i] * y[t, i]
            liquid += w[i] * (1 + y[t, i]) * ~halted[t + 1, i]
        gross[t], traded[t] = earned, moved
        fee = costs[t] * moved if costs[t] * moved < liquid else 0.0
        kept = 1 - fee / liquid if fee else 1.0  # the fee comes out of what can be sold
        stuck, free = 1 / (1 + earned - fee), kept / (1 + earned - fee)
        for i in range(assets):
            drifted[i] = w[i] * (1 + y[t, i]) * (stuck if halted[t + 1, i] else free)


@compiled
def _fill(order: Array, start: Array, drifted: Array, priced: Mask, halted: Mask, w: Array) -> None:
    """Trade to the order. If a part cannot be done, the other side shrinks to match.

    Trades count from `start`: the paper's account gets back to its last target without any.
    """
    buys, sells, blocked = 0.0, 0.0, 0
    for i in range(len(w)):
        stuck = halted[i] or (order[i] > max(start[i], drifted[i]) and not priced[i])
        w[i] = drifted[i] if stuck else order[i]
        buys += max(w[i] - drifted[i], 0.0)
        sells += max(drifted[i] - w[i], 0.0)
        blocked += w[i] != order[i]
    for i in range(len(w) if blocked else 0):
        side = buys if w[i] > drifted[i] else sells
        done = min(buys, sells) / side if side > 0 else 0.0
        w[i] = drifted[i] + done * (w[i] - drifted[i])


@compiled
def _evict(eligible: Mask, priced: Mask, halted: Mask, w: Array) -> None:
    """Sell what is not eligible, for the other holdings pro rata; with none, for all equally."""
    freed, others, count = 0.0, 0.0, 0
    for i in range(len(w)):
        freed += 0.0 if eligible[i] or halted[i] else w[i]
        others += w[i] if eligible[i] and priced[i] else 0.0
        count += eligible[i] and priced[i]
    for i in range(len(w) if freed and count else 0):
        if eligible[i] and priced[i]:
            w[i] += freed * (w[i] / others if others > 1e-12 else 1 / count)
        elif not (eligible[i] or halted[i]):
            w[i] = 0.0
