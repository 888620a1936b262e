"""`read_prices`: files as they come, to one table of prices. `read_sheet` shows the stages."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import (
    assets,
    clock,
    compounding,
    dates,
    doubts,
    formats,
    numerals,
    paths,
    pivot,
    rearrange,
    rows,
    units,
    vendors,
)
from windowlib.reader.cells import EmptyError, Options, Sheet, check_cells
from windowlib.reader.paths import Partition, Source
from windowlib.reader.repeats import merge
from windowlib.reader.yields import is_yield

Part = tuple[pd.DataFrame, str]  # dates × assets, and whether prices, returns or relatives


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
) -> pd.DataFrame:
    """Read a file, a folder, or several of them. → dates × assets, ascending, no time zone.

    `kind` is "prices", "returns", "percent" or "relatives"; all but the first are compounded from
    1. The other options settle what a file leaves open, and an error says when one is needed.
    Missing prices stay NaN until `run_study` knows the period. `attrs["notes"]` says what was done.
    """
    options = Options(
        checks.choice("kind", kind, units.KINDS),
        None if dayfirst is None else checks.flag("dayfirst", dayfirst),
        None if decimal is None else checks.choice("decimal mark", decimal, ".,"),
        encoding,
        sheet,
        column,
        ticker_column,
    )
    notes: list[str] = []
    parts = list(_read_files(paths.find(source, notes), options, notes))
    table = _join(parts, kind, notes)
    doubts.not_prices(table, notes)
    doubts.lookalikes(table, notes)
    table = pd.DataFrame(
        table.to_numpy(float),
        pd.DatetimeIndex(table.index.to_numpy("datetime64[us]"), name="Date"),
        list(table.columns),
    )
    table.attrs["notes"] = notes
    return table


def read_sheet(sheet: Sheet, partition: Partition, options: Options, notes: list[str]) -> Part:
    """The stages that every sheet goes through, once each."""
    vendor = vendors.recognise(sheet)
    sheet = rearrange.straighten(sheet, partition, vendor, notes)
    sheet = vendor.tidy(sheet, options, notes)
    table = rows.locate(sheet, vendor, notes)
    choice = assets.choose(table, vendor, options, notes)
    times = dates.parse(
        sheet.name, table.stamps, table.lines, options.dayfirst, notes, usual=vendor.order
    )
    index = clock.trading_days(sheet.name, times, choice.tickers, vendor.stamped, notes)
    numbers = numerals.parse(sheet, choice.cells, choice.place, options.decimal, notes)
    values, kind = units.settle(choice, index, numbers, vendor, options, notes)
    frame = pivot.by_asset(sheet, values, kind, notes)
    if kind == "prices" and (unnamed := [c.ticker for c in choice.columns if not c.heading]):
        doubts.not_assets(frame.loc[:, frame.columns.isin(unnamed)].sort_index(), notes)
    return frame, kind


def _read_files(
    files: list[tuple[Path, Partition]], options: Options, notes: list[str]
) -> Iterator[Part]:
    days = pd.DatetimeIndex([], dtype="datetime64[us]")
    tickers: set[str] = set()
    empty = []
    for path, partition in files:
        sheets = formats.load(path, options, notes)
        pages = [sheet.page for sheet in sheets if sheet.name.endswith(f", sheet {sheet.page}")]
        for sheet in sheets:
            try:
                frame, kind = read_sheet(sheet, partition, options, notes)
                if pages and frame.shape[1] > 1:
                    raise InputError(f"{sheet.name} holds more than one asset.")
            except EmptyError as error:
                empty.append(error)
                continue
            except InputError as error:
                choose = f" To read one of {checks.listing(pages)}, pass --sheet." * bool(pages)
                raise InputError(f"{error}{choose}") from None
            days, tickers = days.union(frame.index), tickers | set(frame.columns)
            check_cells("The input", len(days) * len(tickers))
            yield frame, kind
    if not tickers:
        raise empty[0]
    for fault in empty:
        warn(notes, f"{str(fault).split('. ')[0].rstrip('.')}, and was left out.")


def _join(parts: list[Part], given: str, notes: list[str]) -> pd.DataFrame:
    """One table of prices. Returns are joined first, so that they compound across files."""
    prices = [f if kind == "prices" else f.loc[:, f.columns.map(is_yield)] for f, kind in parts]
    growth = [
        f.loc[:, ~f.columns.map(is_yield)] + (kind == "returns")
        for f, kind in parts
        if kind != "prices"
    ]
    tickers = list(dict.fromkeys(ticker for frame, _ in parts for ticker in frame.columns))
    if all(frame.isna().all(axis=None) for frame, _ in parts):
        raise InputError(f"There are no {given} in {checks.listing(tickers)}: all are missing.")
    if any(frame.size for frame in growth):
        relatives = _side_by_side(growth, notes)
        if given != "prices":
            compounding.check(relatives, given)
            doubts.not_returns(relatives, given, notes)
        kind = "relatives" if given == "relatives" else "returns"
        prices.append(compounding.to_prices(relatives, kind, notes))
    return _side_by_side(prices, notes)[tickers]


def _side_by_side(frames: list[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """Files with the same assets, such as one a day, are stacked first, which keeps this small."""
    alike: dict[tuple[str, ...], list[pd.DataFrame]] = {}
    for frame in frames:
        alike.setdefault(tuple(frame.columns), []).append(frame)
    stacks = [merge("The files", pd.concat(same), notes) for key, same in alike.items() if key]
    check_cells("The input", sum(s.shape[1] for s in stacks) * max(map(len, stacks)))
    return merge("The files", pd.concat(stacks, axis=1, sort=True), notes).sort_index()
