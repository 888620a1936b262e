"""Experts that trade only part of the way to their optimal portfolios."""

import numpy as np

from windowlib.method.algorithm import Experts
from windowlib.method.arrays import Array
from windowlib.method.market import MarketData, cap_and_renormalise


def at_trade_rate(experts: Experts, trade_rate: float) -> Experts:
    """The same experts, slowed down by `partial_adjustment`. The paper's rate is 1."""
    if trade_rate == 1:
        return experts
    return lambda market: partial_adjustment(experts(market), market, trade_rate)


def partial_adjustment(optimal: Array, market: MarketData, trade_rate: float) -> Array:
    """On each rebalance date, w ← (1 − rate) w + rate × optimal, within the upper bounds.

    `optimal` and the result have the shape (n, T + 1, assets).
    """
    if trade_rate == 1:
        return optimal
    path = np.empty_like(optimal)
    weights = np.broadcast_to(market.initial, optimal[:, 0].shape)
    for t, is_rebalance_date in enumerate(market.rebalance):
        if is_rebalance_date:
            bounds = np.broadcast_to(market.upper_bounds(t, weights), weights.shape)
            weights = (1 - trade_rate) * weights + trade_rate * optimal[:, t]
            for j in np.flatnonzero((weights > bounds).any(axis=1)):
                weights[j] = cap_and_renormalise(weights[j], bounds[j])
        path[:, t] = weights
    return path
