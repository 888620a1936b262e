"""Signs in the numbers that a table is not what it seems, whatever language its headings are in."""

import re
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.prices.plausibility import MAX_FIELDS, PriceBar, find_price_bar, von_neumann_ratio
from windowlib.prices.yields import is_yield
from windowlib.reader.cells import Sheet, normalise

TICKER = re.compile(r"\^?([A-Z]{1,5}|\d+)([.=:-]\w+)?")


class Behaviour(NamedTuple):
    """How the columns of a table move. Each field has one entry for each column."""

    typical_move: pd.Series  # the median absolute log change
    is_static: pd.Series  # It changes on at most two rows, or 1% of them.
    is_erratic: pd.Series  # It changes by more than 15% on most rows.
    is_monotonic: pd.Series
    is_smooth: pd.Series  # It both rises and falls, but each change is much like the last.
    is_integer: pd.Series
    is_often_negative: pd.Series
    is_positive: pd.Series


def check_returns(relatives: pd.DataFrame, kind: str, notes: list[str]) -> None:
    """Refuse numbers that cannot be of this `kind`, and warn if they are unlikely to be."""
    typical = relatives.median()
    keeps_falling = (typical < 0.6) & (relatives.count() > 2)  # One fall may be a delisting.
    impossible = typical[(typical > 1.4) | keeps_falling]
    if len(impossible):
        raise InputError(
            f"These do not look like {kind}: read so, {impossible.index[0]} would typically move "
            f"by {impossible.iloc[0] - 1:+.0%} a row. Check --kind; a rise of 1% is 0.01 in "
            "returns, 1 in percent and 1.01 in relatives."
        )
    if len(relatives) >= 20 and (von_neumann_ratio(relatives) < 0.5).mean() > 0.5:
        warn(notes, f"These {kind} follow on from row to row, as prices do. Check --kind.")
    elif kind == "returns" and len(relatives) >= 10 and (relatives - 1).abs().median().min() > 0.1:
        warn(notes, "These returns typically exceed 10% a row. If percent, pass --kind percent.")


def check_separate_assets(sheet: Sheet, table: pd.DataFrame) -> str | None:
    """Check that columns under unknown headings are assets, and not the fields of one asset.

    If they are one asset's fields, return the heading of its close, or ask the user for it if the
    numbers do not show which it is. Otherwise return None, after warning of any odd column.
    """
    may_be_static = np.array([is_yield(name) or "cash" in normalise(name) for name in table])
    table = table.loc[:, (table.count() >= 10) & ~may_be_static]
    behaviour = _measure(table)
    prices = table.loc[
        :, ~(behaviour.is_static | behaviour.is_often_negative | behaviour.is_erratic)
    ]
    advice = f"Name its price with --column: perhaps {checks.listing(prices)}."

    bar = find_price_bar(prices)
    if bar and _is_beyond_chance(bar, prices):
        close = _find_close(bar, prices)
        if close is None:
            raise sheet.error(f"{bar.describe()}. {advice}")
        sheet.warn(f"{bar.describe()}. Its close, {close}, was read, adjusted or not.")
        return close

    if 0 < prices.shape[1] <= 3 and not any(map(TICKER.fullmatch, table)):
        fields = _changes_volumes_and_totals(prices, behaviour)
        if fields:
            raise sheet.error(
                f"{' or '.join(fields[:5])} moves like a change, a volume or a fund's total "
                f"assets, so this looks like one asset. {advice} If they are assets, head them "
                "with their tickers."
            )
    _warn_of_odd_columns(table, behaviour, sheet.notes)
    return None


def _measure(table: pd.DataFrame) -> Behaviour:
    changes = np.log(table.where(table > 0)).diff()
    count = changes.count()
    rises = (changes > 0).sum()
    falls = (changes < 0).sum()
    changes_persist = (von_neumann_ratio(changes) < 0.5) & (count >= 20)
    return Behaviour(
        typical_move=changes.abs().median(),
        is_static=rises + falls <= np.maximum(2, count / 100),
        is_erratic=(changes.abs() > 0.15).sum() > count / 2,
        is_monotonic=(rises == 0) | (falls == 0),
        is_smooth=changes_persist & (np.minimum(rises, falls) > count / 5),
        is_integer=~(table.round() - table).any(),
        is_often_negative=(table < 0).mean() > 0.1,
        is_positive=table.min() > 0,
    )


def _is_beyond_chance(bar: PriceBar, prices: pd.DataFrame) -> bool:
    """Among many series, three may keep their order for a few rows by chance."""
    observations = len(bar.between) * len(prices.dropna())
    return observations >= 5 * max(4, prices.shape[1])


def _find_close(bar: PriceBar, prices: pd.DataFrame) -> str | None:
    """Tell the close from the open by a sign test: the next row opens near the close."""
    if prices.shape[1] != 4:  # A fifth series may be the adjusted close, which would be better.
        return None
    for close, opening in permutations(bar.between, 2):
        gap_if_swapped = (prices[close] - prices[opening].shift()).abs()
        overnight_gap = (prices[opening] - prices[close].shift()).abs()
        signs = np.sign(gap_if_swapped - overnight_gap)
        if signs.sum() > 3 * np.sqrt(signs.count()):
            return close
    return None


def _changes_volumes_and_totals(prices: pd.DataFrame, behaviour: Behaviour) -> list[str]:
    """The columns that move like a daily change, like a volume, or like a fund's total assets."""
    moves_far_more = behaviour.typical_move > 8 * behaviour.typical_move[prices.columns].max()
    is_volume = behaviour.is_integer & behaviour.is_erratic & moves_far_more
    is_change_or_volume = behaviour.is_often_negative | is_volume
    totals = [
        total
        for price, total in permutations(prices, 2)
        if _is_total_assets(prices[price], prices[total])
    ]
    return [*is_change_or_volume.index[is_change_or_volume], *totals]


def _is_total_assets(price: pd.Series, total: pd.Series) -> bool:
    """Whether `total` is `price` times a number of units, and not a second price."""
    returns = np.log(price / price.shift())
    flows = np.log(total / price).diff()
    # Money flows in, or out, for weeks on end. The ratio of two prices does not, or only slowly.
    persistence = np.sign(flows * flows.shift()).mean()
    flows_persist = persistence > max(0.3, 3.7 / np.sqrt(flows.count() + 1))
    flows_are_large = flows.abs().sum() > 0.15 * np.ptp(price.index).days / 365
    has_many_units = (total / price).median() > 1e4 and flows.std() < returns.std()
    move_together = returns.min() < 0 < returns.max() and returns.corr(returns + flows) > 0.5
    return bool(move_together and (has_many_units or (flows_persist and flows_are_large)))


def _warn_of_odd_columns(table: pd.DataFrame, behaviour: Behaviour, notes: list[str]) -> None:
    is_count = behaviour.is_integer & (behaviour.is_erratic | behaviour.is_monotonic)
    oddities = {
        "hardly ever changes, like an identifier or a factor": behaviour.is_static,
        "moves like a volume, a count or a time": is_count & ~behaviour.is_static,
        "is as smooth as a moving average": behaviour.is_smooth,
    }
    for description, is_odd in oddities.items():
        names = checks.listing(table.columns[is_odd & behaviour.is_positive])
        if names and not is_odd.all():
            warn(notes, f"{names} {description}, but was kept as an asset.")
    if table.shape[1] <= MAX_FIELDS:
        pair = _near_duplicates(table.loc[:, behaviour.is_positive])
        if pair:
            warn(
                notes,
                f"{' and '.join(pair)} look like two fields of one asset, but both were kept.",
            )


def _near_duplicates(table: pd.DataFrame) -> tuple[str, str] | None:
    """Two columns that nearly agree, on the same row or the next, or that keep one proportion."""
    logs = np.log(table.dropna().to_numpy().T)
    if logs.shape[1] < 10:
        return None
    may_be_foreign_fund = len(logs) <= 3 and not "".join(table).isascii()
    strictness = 0.5 if may_be_foreign_fund else 30
    for first, second in permutations(range(len(logs)), 2):
        gap = logs[first] - logs[second]
        lagged_gap = logs[first, 1:] - logs[second, :-1]
        change_in_ratio = np.median(abs(np.diff(gap)))
        distance = min(abs(gap).mean(), abs(lagged_gap).mean(), strictness * change_in_ratio)
        typical_move = np.median(abs(np.diff(logs[second])))
        if gap.any() and distance < 0.3 * typical_move:
            return table.columns[first], table.columns[second]
    return None
