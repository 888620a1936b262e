"""Signs in the numbers that a table is not what it seems, whatever language its headings are in."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.prices.plausibility import (
    MAX_FIELDS,
    find_price_bar,
    von_neumann_ratio,
    warn_if_not_prices,
)
from windowlib.prices.yields import is_yield
from windowlib.reader.cells import Sheet, word

TICKER = re.compile(r"\^?([A-Z]{1,5}|\d+)([.=:-]\w+)?")


not_prices = warn_if_not_prices


def not_returns(relatives: pd.DataFrame, kind: str, notes: list[str]) -> None:
    """Refuse what a user calls returns or relatives if it cannot be, and warn if it hardly is."""
    typical = relatives.median()
    falling = (typical < 0.6) & (relatives.count() > 2)  # one fall may be a delisting
    if len(odd := typical[(typical > 1.4) | falling]):
        raise InputError(
            f"These do not look like {kind}: read so, {odd.index[0]} would typically move by "
            f"{odd.iloc[0] - 1:+.0%} a row. Check --kind; a rise of 1% is 0.01 in returns, "
            "1 in percent and 1.01 in relatives."
        )
    if len(relatives) >= 20 and (von_neumann_ratio(relatives) < 0.5).mean() > 0.5:
        warn(notes, f"These {kind} follow on from row to row, as prices do. Check --kind.")
    elif kind == "returns" and len(relatives) >= 10 and (relatives - 1).abs().median().min() > 0.1:
        warn(notes, "These returns typically exceed 10% a row. If percent, pass --kind percent.")


def not_assets(sheet: Sheet, table: pd.DataFrame) -> str | None:
    """Judge columns that pass for assets. → the close, if they are surely one asset's fields."""
    steady = [is_yield(name) or "cash" in word(name) for name in table]
    table = table.loc[:, (table.count() >= 10) & ~np.array(steady)]
    steps = np.log(table.where(table > 0)).diff()
    rises, falls, count = (steps > 0).sum(), (steps < 0).sum(), steps.count()
    still, whole = rises + falls <= np.maximum(2, count / 100), ~(table.round() - table).any()
    signed, wild = (table < 0).mean() > 0.1, (steps.abs() > 0.15).sum() > count / 2
    smooth, positive = (von_neumann_ratio(steps) < 0.5) & (count >= 20), table.min() > 0
    prices = table.loc[:, ~(still | signed | wild)]
    ask = f"Name its price with --column: perhaps {checks.listing(prices)}."
    # Among many series, three may keep their order for a few rows by chance.
    if (bar := find_price_bar(prices)) and len(bar.between) * len(prices.dropna()) >= 5 * max(
        4, prices.shape[1]
    ):
        # The close is the one that the next row starts from. Any further series may be adjusted.
        for (close, a), (_, b) in permutations(prices[bar.between].items(), 2):
            votes = np.sign((a - b.shift()).abs() - (b - a.shift()).abs())
            if prices.shape[1] == 4 and votes.sum() > 3 * np.sqrt(votes.count()):
                sheet.warn(f"{bar.describe()}. Its close, {close}, was read, adjusted or not.")
                return close
        raise sheet.error(f"{bar.describe()}. {ask}")
    if 0 < prices.shape[1] <= 3 and not any(map(TICKER.fullmatch, table)):
        size = steps.abs().median()
        others = table.columns[signed | (whole & wild & (size > 8 * size[prices.columns].max()))]
        totals = [b for a, b in permutations(prices, 2) if _is_total(prices[a], prices[b])]
        if odd := " or ".join([*others, *totals][:5]):
            raise sheet.error(
                f"{odd} moves like a change, a volume or a fund's total assets, so this looks like "
                f"one asset. {ask} If they are assets, head them with their tickers."
            )
    found = {
        "hardly ever changes, like an identifier or a factor": still,
        "moves like a volume, a count or a time": ~still & whole & (wild | (rises * falls == 0)),
        "is as smooth as a moving average": smooth & (np.minimum(rises, falls) > count / 5),
    }
    for what, which in found.items():
        if not which.all() and (names := checks.listing(table.columns[which & positive])):
            warn(sheet.notes, f"{names} {what}, but was kept as an asset.")
    if table.shape[1] <= MAX_FIELDS and (pair := _twins(table.loc[:, positive])):
        warn(sheet.notes, f"{pair} look like two fields of one asset, but both were kept.")
    return None


def _is_total(price: pd.Series, total: pd.Series) -> bool:
    """Whether `total` is `price` times a number of units, and not a second price."""
    move, flow = np.log(price / price.shift()), np.log(total / price).diff()
    # Money flows in, or out, for weeks on end. The ratio of two prices does not, or only slowly.
    lasting = np.sign(flow * flow.shift()).mean() > max(0.3, 3.7 / np.sqrt(flow.count() + 1))
    fast = flow.abs().sum() > 0.15 * np.ptp(price.index).days / 365
    vast = (total / price).median() > 1e4 and flow.std() < move.std()
    together = move.min() < 0 < move.max() and move.corr(move + flow) > 0.5
    return bool(together and (vast or (lasting and fast)))


def _twins(table: pd.DataFrame) -> str | None:
    """Two columns that nearly agree, on one row or the next, or that keep one proportion."""
    logs = np.log(table.dropna().to_numpy().T)
    strict = 0.5 if len(logs) <= 3 and not "".join(table).isascii() else 30  # perhaps a fund
    for a, b in permutations(range(len(logs)) if logs.shape[1] >= 10 else (), 2):
        gap, lagged = logs[a] - logs[b], logs[a, 1:] - logs[b, :-1]
        apart = min(abs(gap).mean(), abs(lagged).mean(), strict * np.median(abs(np.diff(gap))))
        if gap.any() and apart < 0.3 * np.median(np.abs(np.diff(logs[b]))):
            return f"{table.columns[a]} and {table.columns[b]}"
    return None
