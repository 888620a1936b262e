"""What a path of weights earns: turnover, returns, account value and the paper's metrics."""

import math
from dataclasses import dataclass

import numpy as np

from windowlib.method.arrays import Array, compiled, plain

METRICS = ("cumulative_return", "mean_return", "std", "sharpe", "max_drawdown", "turnover")


@dataclass(frozen=True)
class Ledger:
    """One strategy's days: its return before costs, its turnover, and what that cost."""

    gross: Array
    turnover: Array
    paid: Array

    @property
    def net(self) -> Array:
        return self.gross - self.paid


def turnover(weights: Array, initial: Array) -> Array:
    """‖w(t) − w(t−1)‖₁ for each day, with w(0) = `initial`. (days, assets) → (days,)."""
    traded = np.zeros(len(weights))
    _turnover(plain(weights), plain(initial), traded)
    return traded


@compiled
def _turnover(w: Array, initial: Array, traded: Array) -> None:
    for t in range(len(w)):
        before, total = w[t - 1] if t else initial, 0.0
        for i in range(len(initial)):
            total += abs(w[t, i] - before[i])
        traded[t] = total


def ledger(gross: Array, weights: Array, costs: Array, initial: Array) -> Ledger:
    """The paper's account, which pays for changes in its target weights and for nothing else."""
    traded = turnover(weights[: len(gross)], initial)
    return Ledger(gross, traded, costs[: len(gross)] * traded)


def ruin(returns: Array) -> int | None:
    """The day on which the account reaches zero, if it does."""
    fatal = np.flatnonzero(returns <= -1)
    return int(fatal[0]) if len(fatal) else None


def account_value(returns: Array) -> Array:
    """V(t + 1) = V(t)(1 + return) from V = 1. A ruined account stays at 0. → (days + 1,)."""
    return np.concatenate([[1.0], np.cumprod(np.maximum(1 + returns, 0))])


def drawdown(values: Array) -> Array:
    """The fall from the highest value so far, as a negative fraction."""
    return values / np.maximum.accumulate(values) - 1


def metrics(returns: Array, traded: Array, risk_free: Array, periods: float) -> list[float]:
    """The values of METRICS. A ruined account is measured up to the day it lost everything."""
    values, day = account_value(returns), ruin(returns)
    days = len(returns) if day is None else day + 1
    lived = np.maximum(returns[:days], -1)
    std = lived.std(ddof=1) if days > 1 else 0.0
    excess = lived.mean() - risk_free[:days].mean()
    sharpe = math.sqrt(periods) * excess / std if std > 1e-14 else 0.0
    return [values[-1] - 1, lived.mean(), std, sharpe, drawdown(values).min(), traded[:days].mean()]
