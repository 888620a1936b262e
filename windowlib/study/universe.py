"""The investment universe: which assets may be held, and when.

An asset is *priced* on a row that has its own price. It is *quoted* if it is priced, or if its last
price is recent enough to be forward-filled. It is *eligible* if a strategy may hold it.
"""

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array, Mask
from windowlib.prices import membership

MAX_PRICE_AGE = 15  # calendar days for which a daily price is forward-filled


def forward_fill(
    table: pd.DataFrame, periods_per_year: float, first_decision: int
) -> tuple[Array, Mask]:
    """Return each asset's last price on each row, and whether the asset is quoted there.

    A holiday on the first rows has no earlier price, so the asset's first price stands for it,
    provided that this is known by the row `first_decision`.
    """
    values = table.to_numpy(float, copy=True)
    quoted = ~np.isnan(values)
    rows = np.arange(len(table))
    if periods_per_year > 100:
        clock = table.index.to_numpy("datetime64[D]").astype(np.int64)
        max_age = MAX_PRICE_AGE
    else:
        clock = rows
        max_age = 1 if periods_per_year > 50 else 0  # one row of weekly data, and none of monthly
    for i in np.flatnonzero(~quoted.all(axis=0)):
        first_priced = quoted[:, i].argmax()
        last_priced = np.maximum.accumulate(np.where(quoted[:, i], rows, -1))
        if first_priced <= first_decision and clock[first_priced] - clock[0] <= max_age:
            last_priced[:first_priced] = first_priced
        values[:, i] = values[np.maximum(last_priced, 0), i]
        quoted[:, i] = ~np.isnan(values[:, i]) & (clock - clock[last_priced] <= max_age)
    return values, quoted


def halted(priced: Mask, quoted_at_end: Mask) -> Mask:
    """Mark the missing prices of assets that have a later price, or are quoted on the last row."""
    if priced.all():
        return ~priced
    has_later_price = np.logical_or.accumulate(priced[::-1])[::-1]
    return ~priced & (has_later_price | quoted_at_end)


def why_unquoted(prices: pd.Series, date: pd.Timestamp) -> str:
    """Say why an asset is not quoted on `date`, in words that follow the asset's name."""
    priced_dates = prices.dropna().index
    if priced_dates.empty:
        return "has no prices"
    if priced_dates[0] > date:
        return f"lists late ({priced_dates[0]:%Y-%m-%d})"
    if priced_dates[-1] < date:
        return f"ends early ({priced_dates[-1]:%Y-%m-%d})"
    return f"has a long gap after {priced_dates[priced_dates < date][-1]:%Y-%m-%d}"


def note_gaps(prices: pd.DataFrame, quoted: Mask, assets_may_end: bool, notes: list[str]) -> None:
    """Name the assets whose prices were forward-filled, and those whose prices end early."""
    dates = prices.index
    missing = prices.isna().to_numpy()
    filled = missing & quoted
    gaps = []
    early_ends = []
    for i in np.flatnonzero(filled.any(axis=0)):
        if assets_may_end and missing[-1, i]:
            last_priced = len(dates) - 1 - missing[::-1, i].argmin()
            filled[last_priced:, i] = False
            early_ends.append(f"{prices.columns[i]} ({dates[last_priced]:%Y-%m-%d})")
        filled_dates = dates[filled[:, i]]
        if len(filled_dates):
            gaps.append(
                f"{prices.columns[i]} ({len(filled_dates)} from {filled_dates[0]:%Y-%m-%d})"
            )
    if gaps:
        warn(notes, f"Carried a price forward over missing days: {checks.listing(gaps, 100)}.")
    if early_ends:
        notes.append(
            "These prices end early. Such an asset is sold at its last price, so a delisting "
            f"return counts only if that price includes it: {checks.listing(early_ends, 200)}."
        )


def eligible(
    quoted: pd.DataFrame,
    warm_up: int,
    members: str | pd.DataFrame | None,
    risk_free: str | None,
    notes: list[str],
) -> Mask:
    """Return what may be held from each decision date, as decisions × assets.

    An asset must be quoted on that row and on the `warm_up` rows before it. If `members` is a
    table of membership periods, a risky asset must also be a constituent on that date.
    """
    dates = pd.DatetimeIndex(quoted.index[warm_up:])
    assets = list(quoted.columns)
    if members is None:
        return np.ones((len(dates), len(assets)), bool)
    gaps_so_far = np.pad(~quoted.to_numpy(), ((1, 0), (0, 0))).cumsum(axis=0, dtype=np.int32)
    is_eligible = gaps_so_far[warm_up + 1 :] == gaps_so_far[: -warm_up - 1]
    is_risky = quoted.columns != risk_free
    requirement = f"has prices for that day and {warm_up} rows before"
    if isinstance(members, pd.DataFrame):
        notes += members.attrs.get("notes", [])
        constituents = membership.by_day(members, dates, assets)
        is_member = constituents.reindex(columns=assets, fill_value=False).to_numpy(bool)
        is_eligible &= is_member | ~is_risky
        requirement = f"is a member then and {requirement}"
        _note_coverage(constituents, quoted.iloc[warm_up:, is_risky], risk_free, notes)
    empty_dates = dates[~is_eligible[:, is_risky].any(axis=1)]
    if len(empty_dates):
        when = f"on {empty_dates[0]:%Y-%m-%d} ({len(empty_dates)} days in all)"
        message = f"{when}: no asset {requirement}."
        if risk_free is None or len(empty_dates) == len(dates):
            raise InputError(f"There is nothing to hold {message} Check members=, start= and end=.")
        warn(notes, f"Only {risk_free} can be held {message}")
    return np.ascontiguousarray(is_eligible)


def _note_coverage(
    constituents: pd.DataFrame, quoted: pd.DataFrame, risk_free: str | None, notes: list[str]
) -> None:
    """Say how well the prices cover the point-in-time constituents, and name any mismatch."""
    constituents = constituents.drop(columns=[risk_free], errors="ignore")
    is_member = constituents.to_numpy(bool)
    is_quoted = quoted.reindex(columns=constituents.columns, fill_value=False).to_numpy(bool)
    covered = is_member & is_quoted
    unpriced = list(constituents.columns[is_member.any(axis=0) & ~covered.any(axis=0)])
    non_members = [name for name in quoted.columns if name not in constituents]
    text = f"Prices cover {covered.sum() / max(is_member.sum(), 1):.2%} of the member-days."
    if unpriced:
        text += f" Members with no prices ({len(unpriced)}): {checks.listing(unpriced, 200)}."
    if non_members:
        text += f" Never held, having no membership period: {checks.listing(non_members, 200)}."
    if unpriced or non_members:
        warn(notes, text)
    else:
        notes.append(text)
