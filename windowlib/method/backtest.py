"""What a sequence of portfolios earns: turnover, account value (Appendix B.1) and the metrics."""

import math
from dataclasses import dataclass

import numpy as np

from windowlib.method.arrays import Array, float_array
from windowlib.method.market import MarketData
from windowlib.method.solver.compiling import compiled

METRICS = ("cumulative_return", "mean_return", "std", "sharpe", "max_drawdown", "turnover")


@dataclass(frozen=True)
class Backtest:
    """One strategy's results on each of the T days."""

    gross_returns: Array  # w(t)ᵀy(t)
    turnover: Array  # ‖w(t) − w(t − 1)‖₁
    transaction_costs: Array  # c(t) × turnover

    @property
    def net_returns(self) -> Array:
        return self.gross_returns - self.transaction_costs


def backtest(weights: Array, market: MarketData) -> Backtest:
    """The paper's account, which pays for changes in its weights and for nothing else."""
    gross_returns = np.einsum("ti,ti->t", weights[:-1], market.returns)
    traded = turnover(weights[:-1], market.initial)
    return Backtest(gross_returns, traded, market.cost_rates[:-1] * traded)


def turnover(weights: Array, initial: Array) -> Array:
    """‖w(t) − w(t − 1)‖₁ for each row of the weights, with w(0) = `initial`."""
    traded = np.zeros(len(weights))
    _turnover(float_array(weights), float_array(initial), traded)
    return traded


@compiled
def _turnover(weights: Array, initial: Array, traded: Array) -> None:
    for t in range(len(weights)):
        previous = weights[t - 1] if t else initial
        total = 0.0
        for i in range(len(initial)):
            total += abs(weights[t, i] - previous[i])
        traded[t] = total


def account_value(returns: Array) -> Array:
    """V(t + 1) = V(t)(1 + return), from V = 1. An account that reaches 0 is ruined, and stays."""
    return np.concatenate([[1.0], np.cumprod(np.maximum(1 + returns, 0))])


def day_of_ruin(returns: Array) -> int | None:
    total_losses = np.flatnonzero(returns <= -1)
    return int(total_losses[0]) if len(total_losses) else None


def metrics(returns: Array, traded: Array, risk_free: Array, periods: float) -> list[float]:
    """The values of METRICS. A ruined account is measured up to the day it lost everything."""
    values = account_value(returns)
    max_drawdown = (values / np.maximum.accumulate(values) - 1).min()
    ruin = day_of_ruin(returns)
    days = len(returns) if ruin is None else ruin + 1
    earned = np.maximum(returns[:days], -1)
    std = earned.std(ddof=1) if days > 1 else 0.0
    excess_return = earned.mean() - risk_free[:days].mean()
    sharpe = math.sqrt(periods) * excess_return / std if std > 1e-14 else 0.0
    return [values[-1] - 1, earned.mean(), std, sharpe, max_drawdown, traded[:days].mean()]
