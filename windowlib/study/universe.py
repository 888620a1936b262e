"""Which assets may be held, and when."""

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array, Mask
from windowlib.prices import membership

MAX_AGE = 15  # calendar days for which a price stays good


def carry(table: pd.DataFrame, periods: float, decision: int) -> tuple[Array, Mask]:
    """Each asset's last price on each row, and whether that is recent enough to count as quoted.

    A holiday on the first rows has no price to carry, so the first one stands for it, provided
    that it is known by row `decision`.
    """
    values = table.to_numpy(float, copy=True)
    quoted = ~np.isnan(values)
    gappy, rows = np.flatnonzero(~quoted.all(axis=0)), np.arange(len(table))
    if periods > 100:
        clock, limit = table.index.to_numpy("datetime64[D]").astype(np.int64), MAX_AGE
    else:
        clock, limit = rows, int(periods > 50)  # one row of weekly data, and none of monthly
    for i in gappy:
        first = quoted[:, i].argmax()
        source = np.maximum.accumulate(np.where(quoted[:, i], rows, -1))
        if first <= decision and clock[first] - clock[0] <= limit:
            source[:first] = first
        values[:, i] = values[np.maximum(source, 0), i]
        quoted[:, i] = ~np.isnan(values[:, i]) & (clock - clock[source] <= limit)
    return values, quoted


def halted(priced: Mask, alive: Mask) -> Mask:
    """Where a price is missing and will come back, or may: the asset is `alive` at the end."""
    if priced.all():
        return ~priced
    return ~priced & (np.logical_or.accumulate(priced[::-1])[::-1] | alive)


def why_incomplete(prices: pd.Series, hole: pd.Timestamp) -> str:
    """Why an asset is not quoted on the date `hole`."""
    known = prices.dropna().index
    if known.empty:
        return "has no prices"
    if known[0] > hole:
        return f"lists late ({known[0]:%Y-%m-%d})"
    if known[-1] < hole:
        return f"ends early ({known[-1]:%Y-%m-%d})"
    return f"has a long gap after {known[known < hole][-1]:%Y-%m-%d}"


def eligible(
    quoted: pd.DataFrame,
    warm_up: int,
    members: str | pd.DataFrame | None,
    risk_free: str | None,
    notes: list[str],
) -> Mask:
    """Decisions × assets: quoted on that row and the `warm_up` before, and a member if asked."""
    dates, assets = pd.DatetimeIndex(quoted.index[warm_up:]), list(quoted.columns)
    if members is None:
        return np.ones((len(dates), len(assets)), bool)
    holes = np.pad(~quoted.to_numpy(), ((1, 0), (0, 0))).cumsum(axis=0, dtype=np.int32)
    allowed = holes[warm_up + 1 :] == holes[: -warm_up - 1]
    risky, need = quoted.columns != risk_free, f"has prices for that day and {warm_up} rows before"
    if isinstance(members, pd.DataFrame):
        notes += members.attrs.get("notes", [])
        member = membership.by_day(members, dates, assets)
        allowed &= member.reindex(columns=assets, fill_value=False).to_numpy(bool) | ~risky
        need = f"is a member then and {need}"
        _coverage(member, quoted.iloc[warm_up:, risky], risk_free, notes)
    if len(empty := dates[~allowed[:, risky].any(axis=1)]):
        message = f"on {empty[0]:%Y-%m-%d} ({len(empty)} days in all): no asset {need}."
        if risk_free is None or len(empty) == len(dates):
            raise InputError(f"There is nothing to hold {message} Check members=, start= and end=.")
        warn(notes, f"Only {risk_free} can be held {message}")
    return np.ascontiguousarray(allowed)


def _coverage(
    member: pd.DataFrame, quoted: pd.DataFrame, risk_free: str | None, notes: list[str]
) -> None:
    member = member.drop(columns=[risk_free], errors="ignore")
    spare = [name for name in quoted.columns if name not in member]
    days = member.to_numpy(bool)
    covered = days & quoted.reindex(columns=member.columns, fill_value=False).to_numpy(bool)
    text = f"Prices cover {covered.sum() / max(days.sum(), 1):.2%} of the member-days."
    if lacking := list(member.columns[days.any(axis=0) & ~covered.any(axis=0)]):
        text += f" Members with no prices ({len(lacking)}): {checks.listing(lacking, 200)}."
    if spare:
        text += f" Never held, for want of a spell: {checks.listing(spare, 200)}."
    if lacking or spare:
        warn(notes, text)
    else:
        notes.append(text)
