"""What a path of weights earns: turnover, returns, account value and the paper's metrics."""

import math
from dataclasses import dataclass

import numpy as np

from windowlib.errors import InputError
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
    return np.abs(np.diff(weights, axis=0, prepend=initial[None])).sum(axis=1)


def delayed(weights: Array, initial: Array, lag: int) -> Array:
    """Each row `lag` rows later, and `initial` until then."""
    if not (lag := min(lag, len(weights))):
        return weights
    return np.vstack([np.tile(initial, (lag, 1)), weights[:-lag]])


def ledger(
    weights: Array, returns: Array, costs: Array, initial: Array, drift: bool = False
) -> Ledger:
    """Hold row t of `weights` over row t of `returns`. Rows beyond the returns are not traded.

    With `drift`, trades start from what the last day's returns made of the holdings.
    """
    if weights.shape[0] < returns.shape[0] or weights.shape[1:] != returns.shape[1:]:
        raise InputError(f"Weights of shape {weights.shape} do not fit returns {returns.shape}.")
    gross, traded = np.empty((2, len(returns)))
    _trade(plain(weights), plain(returns), plain(initial).copy(), drift, gross, traded)
    return Ledger(gross, traded, costs[: len(returns)] * traded)


@compiled
def _trade(w: Array, y: Array, held: Array, drift: bool, gross: Array, traded: Array) -> None:
    for t in range(len(y)):
        earned = moved = 0.0
        for i in range(len(held)):
            earned += w[t, i] * y[t, i]
            moved += abs(w[t, i] - held[i])
        for i in range(len(held)):
            held[i] = w[t, i] * (1 + y[t, i]) / (1 + earned) if drift else w[t, i]
        gross[t], traded[t] = earned, moved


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
