"""From a table's rows to dates × assets, with one value a day."""

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader.cells import Sheet, check_cells
from windowlib.reader.repeats import merge


def by_asset(sheet: Sheet, rows: pd.DataFrame, kind: str, notes: list[str]) -> pd.DataFrame:
    """`rows` has the levels ticker, day and hour. Its tickers are blank unless its columns are."""
    tickers = rows.index.unique(0)
    check_cells(sheet.name, len(tickers) * len(rows.index.unique(1)))
    rows = merge(sheet.name, rows, notes)
    if (daily := rows.droplevel(2)).index.has_duplicates:
        days = rows.sort_index(level=2).groupby(level=[0, 1])
        if (days.count() > 1).any(axis=None):
            if kind != "prices" and (days.nunique() > 1).any(axis=None):
                raise InputError(
                    f"{sheet.name} has intraday {kind}. Give one row a day, or prices."
                )
            warn(notes, f"{sheet.name} has intraday rows. Each day's last value was taken.")
        daily = days.last()
    table = daily[""].unstack(0)[tickers] if tickers[0] else daily.droplevel(0)
    return _end_the_dead(sheet, table.sort_index(), notes) if sheet.ends else table


def _end_the_dead(sheet: Sheet, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Some vendors repeat a last price for ever. Without a date, it ends with its last change."""
    dead = [ticker for ticker in table.columns if ticker in sheet.ends]
    for ticker in dead:
        prices = table[ticker].dropna()
        changes = prices.index[prices.diff() != 0]
        last = changes.max()
        if day := sheet.ends[ticker]:
            last = pd.Timestamp(day)
            # A monthly row that spans that day holds the final price.
            if len(later := prices.index[prices.index >= last]) and later[0] in changes:
                last = later[0]
        table[ticker] = table[ticker].where(table.index <= last)
    notes.append(f"{sheet.name}: {checks.listing(dead)} ended where marked dead.")
    return table
