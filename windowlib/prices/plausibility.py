"""Checks that the numbers in a table behave like the prices of separate assets."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from windowlib.errors import warn
from windowlib.prices.yields import is_yield

MAX_FIELDS = 16  # A table with more columns than this is hardly the fields of one asset.


class PriceBar(NamedTuple):
    """Columns that behave like one asset's high, its low, and prices such as its open and close."""

    high: str
    low: str
    between: list[str]

    def describe(self) -> str:
        pair = f"{self.high} and {self.low}"
        return f"{pair} look like the high and low of one asset, not like two assets"


def warn_if_not_prices(table: pd.DataFrame, notes: list[str]) -> None:
    """Warn if a table that should hold prices seems to hold returns, or a high and a low."""
    is_price = [not is_yield(name) for name in table.columns]
    sample = table.iloc[:500, is_price].iloc[:, :50]
    messages = []
    if _look_like_returns(sample):
        messages.append(
            "These look like returns or price relatives, not prices: they are near or below 1 "
            "and do not follow on from row to row. "
            "If so, pass --kind returns or --kind relatives."
        )
    if bar := find_price_bar(sample):
        messages.append(f"{bar.describe()}. If so, name its closing price with --column.")
    for message in messages:
        if message not in notes:  # `read_prices` may have said so already
            warn(notes, message)


def _look_like_returns(table: pd.DataFrame) -> bool:
    if len(table) < 10 or not (table.to_numpy() < 1.2).any():
        return False
    table = table.dropna(axis=1, how="all")
    is_independent = von_neumann_ratio(table) > 1 + 6 / len(table)
    is_small = table.median() < 1.2
    return bool((is_independent & is_small).mean() >= 0.5)


def von_neumann_ratio(table: pd.DataFrame) -> pd.Series:
    """The variance of each column's changes, divided by the variance of its values.

    It is near 2 for independent draws such as returns, and near 6/n for n steps of a random walk.
    """
    return table.diff().var() / table.var()


def find_price_bar(table: pd.DataFrame) -> PriceBar | None:
    """Find a high and a low, with other columns between them at a new place on each row."""
    if table.shape[1] > MAX_FIELDS:
        return None
    series = table[(table > 0).all(axis=1)].to_numpy().T
    best = None
    for high, low in permutations(range(len(series)), 2):
        spread = series[high] - series[low]
        has_spread = spread > 0
        if has_spread.sum() < 10 or (spread >= 0).mean() < 0.98:
            continue
        # A position is 0 at the low and 1 at the high.
        positions = (series - series[low])[:, has_spread] / spread[has_spread]
        stays_inside = (abs(positions - 0.5) <= 0.5).mean(axis=1) >= 0.98
        moves_about = abs(np.diff(positions.clip(0, 1))).mean(axis=1) > 0.2
        between = list(table.columns[stays_inside & moves_about])
        if between and (best is None or len(between) > len(best.between)):
            best = PriceBar(table.columns[high], table.columns[low], between)
    return best
