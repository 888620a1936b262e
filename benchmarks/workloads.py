"""The markets and the experts that are timed. Without prices, a market is a synthetic one."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from internals import DEFAULT_WINDOWS, Market, named_market

import windowlib as wl


class Shape(NamedTuple):
    days: int
    assets: int


SHAPES = {"djia": Shape(748, 30), "sp500": Shape(1652, 460)}
MINIMUM_VARIANCE = {"mean_weight": 0, "risk_aversion": 200, "shrinkage": 0.3}
EXPERTS: dict[str, dict[str, Any]] = {
    "the paper's": {},
    "capped": {"max_weight": 0.05},
    "minimum variance": MINIMUM_VARIANCE,
    "minimum variance, no cost": MINIMUM_VARIANCE | {"cost": 0},
}


def synthetic(days: int, assets: int) -> Market:
    """Independent stocks and, as in the S&P study, an almost riskless first asset."""
    rows = days + max(DEFAULT_WINDOWS) + 1
    prices = wl.synthetic_market(
        days=rows, assets=assets, memories=[1], shifts=[], signal=0, volatility=0.02
    )
    return Market(prices.assign(SYN_1=100 * prices["SYN_1"] ** 0.01), {"risk_free": "SYN_1"})


@cache
def load(name: str) -> Market:
    """The paper's "djia" or "sp500", or "sp500 stocks", which lacks the Treasury fund."""
    if name == "sp500 stocks":
        prices, arguments = load("sp500")
        stocks = prices.drop(columns=arguments["risk_free"])
        return Market(stocks, arguments | {"risk_free": None})
    if market := named_market(name):
        return market
    print(f"\n{name} is a synthetic market of its shape.")
    return synthetic(*SHAPES[name])


def point_in_time() -> Market:
    """The S&P 500's point-in-time constituents, or a market of that size whose assets change."""
    if market := named_market("sp500_members"):
        return market
    print("\nsp500_members is a synthetic market of its shape.")
    market = synthetic(SHAPES["sp500"].days, 632)
    for k in range(1, 131):
        market.prices.iloc[: 12 * k, k] = np.nan  # lists late
        market.prices.iloc[200 + 12 * k :, -k] = np.nan  # delists
    return market.with_arguments(members="listed")
