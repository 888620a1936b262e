"""What a path of weights earns: turnover, returns, account value and the paper's metrics."""

import math
from dataclasses import dataclass

import numpy as np

from windowlib.method.arrays import Array

METRICS = ("cumulative_return", "mean_return", "std", "sharpe", "max_drawdown", "turnover")


@dataclass(frozen=True)
class Ledger:
    """One strategy's days: its return before costs, its turnover, and its return after costs."""

    gross: Array
    turnover: Array
    net: Array


def turnover(weights: Array, initial: Array, returns: Array | None = None) -> Array:
    """‖w(t) − w(t−1)‖₁ for each day, with w(0) = `initial`. (days, assets) → (days,).

    Given `returns`, w(t−1) is first left to drift with them, as real holdings do.
    """
    held = weights[:-1]
    if returns is not None:
        held = held * (1 + returns[:-1])
        held /= held.sum(axis=1, keepdims=True)
    trades = np.empty_like(weights)
    trades[0] = weights[0] - initial
    np.subtract(weights[1:], held, out=trades[1:])
    return np.abs(trades, out=trades).sum(axis=1)


def ledger(
    weights: Array, returns: Array, costs: Array, initial: Array, drift: bool = False
) -> Ledger:
    """Hold row t of `weights` over row t of `returns`. Rows beyond the returns are not traded."""
    held = weights[: len(returns)]
    gross = np.einsum("ti,ti->t", held, returns)
    traded = turnover(held, initial, returns if drift else None)
    return Ledger(gross, traded, gross - costs[: len(returns)] * traded)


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
