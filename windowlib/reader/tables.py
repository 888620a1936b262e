"""From rows of values to one table of prices: by asset, across files, and compounded."""

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.prices import timestamps
from windowlib.prices.duplicates import merge_duplicates
from windowlib.prices.yields import is_yield
from windowlib.reader import datastream, doubts
from windowlib.reader.cells import Part, Sheet, check_size, grouped, word

merge = merge_duplicates


def by_asset(sheet: Sheet, rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """`rows` has the levels ticker, day and hour. Its tickers are blank unless its columns are."""
    tickers, days, _ = rows.index.levels
    check_size(sheet.name, len(tickers) * len(days))
    daily = timestamps.last_of_each_day(sheet.name, rows, kind, sheet.notes)
    table = (daily[""].unstack(0)[tickers] if tickers[0] else daily.droplevel(0)).sort_index()
    return datastream.end_the_dead(sheet, table) if sheet.ends else table


def by_day(prices: pd.DataFrame, moments: pd.Index, notes: list[str]) -> pd.DataFrame:
    """A DataFrame whose rows have times of day, treated as the same rows in a file would be."""
    return timestamps.by_trading_day("prices", prices, moments, notes)


def join(parts: list[Part], given: str, notes: list[str]) -> pd.DataFrame:
    """One table of prices. Returns are joined first, so that they compound across files."""
    tickers = list(dict.fromkeys(ticker for frame, *_ in parts for ticker in frame.columns))
    if all(frame.isna().all(axis=None) for frame, *_ in parts):
        raise InputError(f"There are no {given} in {checks.listing(tickers)}: all are missing.")
    prices, growth = [], []
    for frame, kind, *_ in parts:
        grows = ~frame.columns.map(is_yield).to_numpy(bool) & (kind != "prices")
        prices += [frame.loc[:, ~grows]] if not grows.all() else []
        growth += [frame.loc[:, grows] + (kind == "returns")] if grows.any() else []
    if growth:
        relatives = _side_by_side(growth, notes)
        if given != "prices":
            doubts.not_returns(relatives, given, notes)
        prices.append(table := _compound(relatives))
        what = "relatives" if given == "relatives" else "returns"
        notes.append(f"The {what} were compounded into prices from 1 on {table.index[0]:%Y-%m-%d}.")
    spellings = grouped(tickers, lambda name: word(datastream.SUFFIX.sub("", name))).values()
    if alike := [" and ".join(map(repr, names)) for names in spellings if len(names) > 1]:
        warn(notes, f"Kept as separate assets, though spelled alike: {checks.listing(alike)}.")
    return _side_by_side(prices, notes)[tickers]


def _side_by_side(frames: list[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """Files with the same assets, such as one a day, are stacked first, which keeps this small."""
    alike = grouped(frames, lambda frame: tuple(frame.columns))
    stacks = [merge_duplicates("The files", pd.concat(same), notes) for same in alike.values()]
    check_size("The input", sum(s.shape[1] for s in stacks) * max(map(len, stacks)))
    return merge_duplicates("The files", pd.concat(stacks, axis=1, sort=True), notes).sort_index()


def _compound(relatives: pd.DataFrame) -> pd.DataFrame:
    """Prices that start at 1 on the row before each asset's first return."""
    if relatives.iloc[0].notna().any():
        first, step = relatives.index[0], relatives.index.to_series().diff().median()
        weekdays = (pd.DatetimeIndex(relatives.index).day_of_week < 5).all()
        daily = pd.isna(step) or (step <= pd.Timedelta(days=1) and weekdays)
        opening = first - (pd.offsets.BDay() if daily else step.round("D"))
        relatives = relatives.reindex(relatives.index.insert(0, opening))
    starts = relatives.notna().to_numpy().argmax(axis=0)
    return relatives.cumprod().mask(np.arange(len(relatives))[:, None] == starts - 1, 1.0)
