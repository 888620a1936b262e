"""From a table in any layout (wide, long, or one asset a file) to dates × assets."""

import re
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import columns, dates, numerals
from windowlib.reader.columns import PRICES, Column, field, word
from windowlib.reader.files import SUFFIXES, Cell, Sheet, check_cells
from windowlib.reader.repeats import merge
from windowlib.reader.table import Table, locate, text
from windowlib.reader.yields import is_yield

ROW_NUMBERS = {"", "index", "unnamed0", "level0", "row", "no", "nr", "x", "1"}
SURE = {"permno", "ticker", "symbol", "code"}  # these name the asset, even if all are numbers
CALENDAR = {"year", "quarter", "month", "week", "day", "weekday"}
FLOORS = {"prices": 0.0, "returns": -1.0, "relatives": 0.0}
ADVICE = {
    "prices": "Prices must be positive and finite; if these are returns, pass --kind returns",
    "returns": "Returns must be fractions above -1; if these are percent, divide them by 100",
    "relatives": "Price relatives must be positive; if these are returns, pass --kind returns",
}


@dataclass(frozen=True)
class Options:
    kind: str
    dayfirst: bool | None
    decimal: str | None
    column: str | None


def tabulate(sheet: Sheet, options: Options, notes: list[str]) -> pd.DataFrame:
    table = locate(sheet, notes)
    filled = {
        k
        for k in range(len(table.headers[0]))
        if not all(numerals.is_missing(row[k]) for row in table.rows)
    }
    levels = _levels(sheet.name, table, filled, notes)
    names = levels[-1]
    key = _ticker_column(table, names, options.column) if len(levels) == 1 else None
    if key is None:
        _drop_other_dates(sheet.name, table, levels)
    if len(levels) == 2:
        labels = [header[table.date_column] for header in table.headers]
        found = columns.of_two_levels(sheet.name, levels, labels)
    elif key is not None:
        del names[key]
        found = columns.of_one_asset(names, "", options.column)
    elif options.column or columns.describes_one_asset(sheet.name, list(names.values())):
        found = columns.of_one_asset(names, _ticker_of_file(sheet.name), options.column)
    else:
        remarks = [k for k in names if k in filled and _wordy(table.rows, k)]
        if remarks and len(remarks) < len(names):
            listed = checks.listing(names.pop(k) for k in remarks)
            warn(notes, f"{sheet.name}: left out the column {listed}, which holds no number.")
        found = columns.of_many_assets(sheet.name, names, notes)
    chosen = columns.best(sheet.name, found, filled, options.kind, notes)

    dayfirst = options.dayfirst
    if dayfirst is None and "closelast" in map(word, names.values()):
        dayfirst = False if _all_month_first(table) else None  # as Nasdaq writes them
    index = dates.parse(sheet.name, table.dates, table.lines, dayfirst, notes)
    values = _values(sheet, table, chosen, key, options, notes)
    if key is None:
        frame = pd.DataFrame(values, index, [column.ticker for column in chosen])
        return merge(sheet.name, frame, notes)

    tickers = [text(row[key]) for row in table.rows]
    if "" in tickers:
        raise InputError(f"{sheet.name}, row {table.lines[tickers.index('')]} has no ticker.")
    order = list(dict.fromkeys(tickers))
    check_cells(sheet.name, len(order) * index.nunique())
    keys = pd.MultiIndex.from_arrays([index, tickers])
    long = merge(sheet.name, pd.DataFrame(values, keys, [""] * len(chosen)), notes)
    return long[""].unstack().reindex(columns=order)


def _levels(source: str, table: Table, filled: set[int], notes: list[str]) -> list[dict[int, str]]:
    """The names over each column of values, by position."""
    headers = table.headers
    if len(headers) == 2:  # a merged cell in a workbook names the columns to its right too
        upper = pd.Series(headers[0]).replace("", None).ffill().fillna("")
        headers = [list(upper), headers[1]]
    keep = []
    for k, name in enumerate(headers[-1]):
        if k == table.date_column or (not name and k not in filled):
            continue
        label = len(headers) == 2 and k == 0  # pandas names its header rows here
        counter = k < table.date_column and (label or word(name) in ROW_NUMBERS)
        calendar = word(name) in CALENDAR and not name.isupper()
        if (counter or calendar) and all(text(row[k]).isdecimal() for row in table.rows):
            if name and not label:
                warn(notes, f"{source}: the column {name!r} was not taken for an asset.")
        elif not name:
            raise InputError(f"{source}: column {k + 1} has values but no name. Give it one.")
        else:
            keep.append(k)
    if not keep:
        raise InputError(f"{source} has dates but no column of prices.")
    return [{k: header[k] for k in keep} for header in headers]


def _drop_other_dates(source: str, table: Table, levels: list[dict[int, str]]) -> None:
    """Blocks side by side each have dates of their own. They are one table only if those agree."""
    for k, name in list(levels[-1].items()):
        first = table.rows[0][k]
        if field(name) == "date" and word(name) != "index" and dates.from_count(first):
            other = word(name) == word(table.headers[-1][table.date_column])
        else:
            other = dates.is_date(first) and ("dat" in word(name) or not text(first).isdecimal())
        if not other:
            continue
        for row, line in zip(table.rows, table.lines, strict=True):
            if row[k] != row[table.date_column]:
                raise InputError(
                    f"{source}, row {line}: columns {table.date_column + 1} and {k + 1} hold "
                    "different dates. Use one column of dates, or one file for each asset."
                )
        for level in levels:
            del level[k]


def _ticker_column(table: Table, names: dict[int, str], wanted: str | None) -> int | None:
    """The column that names the asset of each row, if the layout is long."""
    head = table.rows[:50]
    repeats = len(set(table.dates)) <= len(table.dates) / 1.5
    priced = wanted or any(field(name) in (*PRICES, "return") for name in names.values())
    named = [k for k in names if field(names[k]) == "ticker" and names[k] != wanted]
    for k in sorted(named, key=lambda k: columns.rank(names[k])):
        codes = repeats or len({row[k] for row in head}) < len(head) / 2 or word(names[k]) in SURE
        if _wordy(head, k) or (priced and codes):
            return k
    unnamed = [k for k in names if _wordy(head, k)] if repeats else []
    return unnamed[0] if len(unnamed) == 1 else None


def _wordy(rows: list[list[Cell]], k: int) -> bool:
    """Whether column k has text and no number."""
    cells = (row[k] for row in rows if not numerals.is_missing(row[k]))
    first = next(cells, None)
    return first is not None and not any(numerals.bare(str(c)) for c in chain([first], cells))


def _ticker_of_file(name: str) -> str:
    while name.lower().endswith(SUFFIXES):
        name = name.rpartition(".")[0]
    return re.sub(r"( Stock Price History| Historical Data)$", "", name)


def _all_month_first(table: Table) -> bool:
    return all(re.match(r"(0?\d|1[0-2])/", stamp) for stamp in table.dates)


def _values(
    sheet: Sheet,
    table: Table,
    chosen: list[Column],
    key: int | None,
    options: Options,
    notes: list[str],
) -> np.ndarray:
    positions = [column.position for column in chosen]
    cells = [row[k] for row in table.rows for k in positions]

    def place(k: int) -> str:
        row, column = divmod(k, len(chosen))
        ticker = chosen[column].ticker if key is None else text(table.rows[row][key])
        return (
            f"{sheet.name}, row {table.lines[row]}: {ticker} is {text(cells[k])[:40]} "
            f"on {table.dates[row]}"
        )

    values = numerals.parse(sheet, cells, place, options.decimal, options.kind != "prices", notes)
    if sheet.percent:
        values = np.where(np.isin(values, (-99.99, -999)), np.nan, values / 100)
    if key is None:
        rates = np.tile([is_yield(column.ticker) for column in chosen], len(table.rows))
    else:
        rates = np.repeat([is_yield(text(row[key])) for row in table.rows], len(chosen))
    if (bad := (values <= FLOORS[options.kind]) & ~rates | np.isinf(values)).any():
        raise InputError(f"{place(int(bad.argmax()))}. {ADVICE[options.kind]}.")
    headings = [table.headers[-1][k] for k in positions]
    if (
        options.kind == "returns"
        and any("%" in name for name in headings)
        and "%" not in str(cells)
    ):
        warn(notes, f"{sheet.name}: a heading says %, but the returns were read as fractions.")
    return values.reshape(-1, len(chosen))
