"""Yearly figures from those of one period. `periods` is the number of periods in a year.

Each function takes numbers, arrays or pandas objects alike.
"""

from typing import Any

import numpy as np


def mean(period_mean: Any, periods: float) -> Any:
    """The arithmetic mean of a year's returns or costs."""
    return periods * period_mean


def volatility(period_std: Any, periods: float) -> Any:
    """The standard deviation of a year's return, if those of its periods are uncorrelated."""
    return periods**0.5 * period_std


def sharpe_ratio(period_mean: Any, period_std: Any, periods: float) -> Any:
    """The Sharpe ratio, from the mean excess return. An account that never moves has one of 0."""
    yearly_std = volatility(period_std, periods)
    return mean(period_mean, periods) / np.where(yearly_std < 1e-13, np.inf, yearly_std)


def compound_return(total_return: Any, rows: int, periods: float) -> Any:
    """The steady yearly return that compounds to `total_return` in so many rows."""
    return (1 + total_return) ** (periods / rows) - 1
