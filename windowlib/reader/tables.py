"""From rows of values to one table of prices: by asset, across files, and compounded."""

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.prices import timestamps
from windowlib.prices.duplicates import merge_duplicates
from windowlib.prices.yields import is_yield
from windowlib.reader import datastream, value_checks
from windowlib.reader.cells import Sheet, SheetValues, check_size, group_by, normalise


def by_asset(sheet: Sheet, rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Turn the rows that `values.parse_values` returns into a table of dates by assets."""
    tickers, days, _ = rows.index.levels
    check_size(sheet.name, len(tickers) * len(days))
    daily = timestamps.last_of_each_day(sheet.name, rows, kind, sheet.notes)
    is_long = bool(tickers[0])  # Then its one column has a blank name.
    table = daily[""].unstack(0)[tickers] if is_long else daily.droplevel(0)
    table = table.sort_index()
    return datastream.end_delisted(sheet, table) if sheet.delistings else table


def join(sheets: list[SheetValues], kind: str, notes: list[str]) -> pd.DataFrame:
    """Join the sheets into one table of prices. `kind` is what the user said they hold.

    Returns are joined before they are compounded, so that they compound across files.
    """
    tickers = list(dict.fromkeys(ticker for sheet in sheets for ticker in sheet.values.columns))
    if all(sheet.values.isna().all(axis=None) for sheet in sheets):
        raise InputError(f"There are no {kind} in {checks.listing(tickers)}: all are missing.")
    levels = []  # prices and yields
    relatives = []
    for sheet in sheets:
        is_level = sheet.values.columns.map(is_yield).to_numpy(bool) | (sheet.kind == "prices")
        if is_level.any():
            levels.append(sheet.values.loc[:, is_level])
        if not is_level.all():
            changes = sheet.values.loc[:, ~is_level]
            relatives.append(1 + changes if sheet.kind == "returns" else changes)
    if relatives:
        levels.append(_prices_from_relatives(_concatenate(relatives, notes), kind, notes))
    _warn_of_similar_names(tickers, notes)
    return _concatenate(levels, notes)[tickers]


def _concatenate(tables: list[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """Join tables by date. Those with the same assets are stacked first, which saves memory."""
    same_assets = group_by(tables, lambda table: tuple(table.columns)).values()
    stacks = [merge_duplicates("The files", pd.concat(group), notes) for group in same_assets]
    check_size("The input", sum(stack.shape[1] for stack in stacks) * max(map(len, stacks)))
    return merge_duplicates("The files", pd.concat(stacks, axis=1, sort=True), notes).sort_index()


def _warn_of_similar_names(tickers: list[str], notes: list[str]) -> None:
    spellings = group_by(tickers, lambda name: normalise(datastream.DATATYPE_SUFFIX.sub("", name)))
    similar = [" and ".join(map(repr, names)) for names in spellings.values() if len(names) > 1]
    if similar:
        warn(notes, f"Kept as separate assets, though spelled alike: {checks.listing(similar)}.")


def _prices_from_relatives(relatives: pd.DataFrame, kind: str, notes: list[str]) -> pd.DataFrame:
    """Compound price relatives into prices that are 1 on the row before each asset's first."""
    if kind != "prices":
        value_checks.check_returns(relatives, kind, notes)
    if relatives.iloc[0].notna().any():
        start = _date_before(pd.DatetimeIndex(relatives.index))
        relatives = relatives.reindex(relatives.index.insert(0, start))
    first_rows = relatives.notna().to_numpy().argmax(axis=0)
    is_start = np.arange(len(relatives))[:, None] == first_rows - 1
    prices = relatives.cumprod().mask(is_start, 1.0)
    given = "relatives" if kind == "relatives" else "returns"
    notes.append(f"The {given} were compounded into prices from 1 on {prices.index[0]:%Y-%m-%d}.")
    return prices


def _date_before(dates: pd.DatetimeIndex) -> pd.Timestamp:
    """The date one row before the first: the previous weekday, or one usual step earlier."""
    step = dates.to_series().diff().median()
    if pd.isna(step) or (step <= pd.Timedelta(days=1) and (dates.day_of_week < 5).all()):
        return dates[0] - pd.offsets.BDay()
    return dates[0] - step.round("D")
