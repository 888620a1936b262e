"""From rows of values to one table of prices: by asset, across files, and compounded."""

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import clock, datastream, dates, doubts
from windowlib.reader.cells import Options, Sheet, check_size, grouped, word
from windowlib.reader.vocabulary import is_yield

Part = tuple[pd.DataFrame, str]  # dates × assets, and whether prices, returns or relatives


def by_asset(sheet: Sheet, rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """`rows` has the levels ticker, day and hour. Its tickers are blank unless its columns are."""
    tickers, days, hours = rows.index.levels
    check_size(sheet.name, len(tickers) * len(days))
    rows = merge(sheet.name, rows, sheet.notes)
    daily = rows.droplevel(2)
    if len(hours) > 1 and daily.index.has_duplicates:
        groups = rows.sort_index(level=2).groupby(level=[0, 1])
        if (groups.count() > 1).any(axis=None):
            if kind != "prices" and (groups.nunique() > 1).any(axis=None):
                raise sheet.error(f"has intraday {kind}. Give one row a day, or prices.")
            sheet.warn("has intraday rows. Each day's last value was taken.")
        daily = groups.last()
    table = (daily[""].unstack(0)[tickers] if tickers[0] else daily.droplevel(0)).sort_index()
    return datastream.end_the_dead(sheet, table) if sheet.ends else table


def by_day(prices: pd.DataFrame, moments: pd.Index, notes: list[str]) -> pd.DataFrame:
    """A DataFrame whose rows have times of day, treated as the same rows in a file would be."""
    sheet, rows = Sheet("prices", Options(), notes), np.arange(len(prices))
    times = dates.parse(sheet, pd.Categorical(map(str, moments)), rows)
    index = clock.trading_days(sheet, times, [""] * len(rows), clock.as_written)
    return by_asset(sheet, prices.set_axis(index), "prices").rename_axis("Date")


def join(parts: list[Part], given: str, notes: list[str]) -> pd.DataFrame:
    """One table of prices. Returns are joined first, so that they compound across files."""
    tickers = list(dict.fromkeys(ticker for frame, _ in parts for ticker in frame.columns))
    if all(frame.isna().all(axis=None) for frame, _ in parts):
        raise InputError(f"There are no {given} in {checks.listing(tickers)}: all are missing.")
    prices, growth = [], []
    for frame, kind in parts:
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


def merge(source: str, frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Repeated rows and columns: one if they agree, an error if not."""
    frame = _merge_rows(source, frame, "rows", notes)
    return frame if frame.columns.is_unique else _merge_rows(source, frame.T, "columns", notes).T


def _merge_rows(source: str, frame: pd.DataFrame, what: str, notes: list[str]) -> pd.DataFrame:
    if frame.index.is_unique:
        return frame
    groups = frame.groupby(level=list(range(frame.index.nlevels)), sort=False)
    low, high = groups.min(), groups.max()
    if len(clashes := np.argwhere((low < high).to_numpy())):
        row, column = clashes[0]
        keys = pd.Series([low.index[row], low.columns[column]], dtype=object).explode()
        day = next(key for key in keys if isinstance(key, pd.Timestamp))
        ticker = next(key for key in keys if key and isinstance(key, str))
        raise InputError(
            f"{source}: {ticker} is both {low.iat[row, column]} and {high.iat[row, column]} on "
            f"{day:%Y-%m-%d}. Repeated {what} conflict; keep one value for each asset and date."
        )
    notes.append(f"{source}: merged {len(frame) - len(low)} repeated {what} that agree.")
    return low


def _side_by_side(frames: list[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """Files with the same assets, such as one a day, are stacked first, which keeps this small."""
    alike = grouped(frames, lambda frame: tuple(frame.columns))
    stacks = [merge("The files", pd.concat(same), notes) for same in alike.values()]
    check_size("The input", sum(s.shape[1] for s in stacks) * max(map(len, stacks)))
    return merge("The files", pd.concat(stacks, axis=1, sort=True), notes).sort_index()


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
