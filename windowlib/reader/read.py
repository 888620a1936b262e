"""`read_prices`: files as they come, to one table of prices. `read_sheet` shows the stages."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import doubts, formats, funds, paths, rearrange, rows, tables, units, vendors
from windowlib.reader.cells import EmptyError, Options, Part, Sheet, check_size, reading
from windowlib.reader.paths import Partition, Source


def read_prices(
    source: Source | Iterable[Source],
    *,
    kind: str = "prices",
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    column: str | None = None,
    ticker_column: str | None = None,
    date_column: str | None = None,
) -> pd.DataFrame:
    """Read a file, a folder, or several of them. → dates × assets, ascending, no time zone.

    `kind` is "prices", "returns", "percent" or "relatives"; all but the first are compounded from
    1. The other options settle what a file leaves open, and an error says when one is needed.
    Missing prices stay NaN until `run_study` knows the period. `attrs["notes"]` says what was done.
    """
    kind = checks.choice("kind", kind, units.KINDS)
    dayfirst = None if dayfirst is None else checks.flag("dayfirst", dayfirst)
    decimal = None if decimal is None else checks.choice("decimal mark", decimal, ".,")
    options = Options(kind, dayfirst, decimal, encoding, sheet, column, ticker_column, date_column)
    notes: list[str] = []
    with reading("The input"):
        table = tables.join(_read_files(source, options, notes), kind, notes)
        days = pd.DatetimeIndex(table.index.to_numpy("datetime64[us]"), name="Date")
        table = pd.DataFrame(table.to_numpy(float), days, list(table.columns))
    doubts.not_prices(table, notes)
    table.attrs["notes"] = notes
    return table


def read_sheet(sheet: Sheet, partition: Partition) -> Part:
    """The stages that every sheet goes through, once each."""
    vendor = vendors.recognise(sheet)
    sheet = vendor.tidy(rearrange.straighten(sheet, partition, vendor))
    table = rows.locate(sheet, vendor)
    values, kind = units.settle(table, vendor)
    return Part(tables.by_asset(sheet, values, kind), kind, sheet.asset, table.headers[-1])


def _read_files(source: Any, options: Options, notes: list[str]) -> list[Part]:
    days, tickers, parts, empty = pd.DatetimeIndex([], dtype="datetime64[us]"), set[str](), [], []
    for path, partition in paths.find(source, notes):
        sheets = formats.load(path, options, notes)
        pages = [sheet.page for sheet in sheets if sheet.name.endswith(f", sheet {sheet.page}")]
        for sheet in sheets:
            try:
                part = read_sheet(sheet, partition)
                frame = part.values
                if pages and frame.shape[1] > 1:
                    raise InputError(f"{sheet.name} holds more than one asset.")
            except EmptyError as error:
                empty.append(error)
                continue
            except InputError as error:
                choose = f" To read one of {checks.listing(pages)}, pass --sheet." * bool(pages)
                raise InputError(f"{error}{choose}") from None
            days, tickers = days.union(frame.index), tickers | set(frame.columns)
            check_size("The input", len(days) * len(tickers))
            parts.append(part)
    if not tickers:
        raise empty[0]
    for fault in empty:
        warn(notes, f"{str(fault).split('. ')[0].rstrip('.')}, and was left out.")
    return funds.name_after_files(parts, notes)
