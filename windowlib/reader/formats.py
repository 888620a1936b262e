"""From a file to sheets of cells: archives, workbooks and Parquet."""

import gzip
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import cells, dates, paths, text
from windowlib.reader.cells import (
    STORED_NUMBER,
    STORED_PERCENTAGE,
    TEXT,
    Options,
    Sheet,
    check_size,
)
from windowlib.reader.vocabulary import field_of

SheetTest = Callable[[Sheet], object]

# The bytes with which each format begins. An xlsx workbook is a zip file.
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
PARQUET = b"PAR1"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
UNIX_TIME = re.compile(r"1\d{9}(000)*")


def _has_dates(sheet: Sheet) -> bool:
    """Whether two rows have a date, a Unix time in front, or a count of days under "Date"."""
    date_columns = {
        k for row in sheet.head[:30] for k, cell in enumerate(row) if field_of(cell) == "date"
    }

    def is_dated(row: list[str]) -> bool:
        for k, cell in enumerate(row):
            if dates.is_date(cell) or (k in date_columns and dates.from_number(cell)):
                return True
        return bool(UNIX_TIME.fullmatch(row[0].strip()))

    return sum(map(is_dated, sheet[:200])) > 1


def load(
    path: Path, options: Options, notes: list[str], is_wanted: SheetTest = _has_dates
) -> list[Sheet]:
    """Read a file by its content, whatever its name says. `is_wanted` picks a workbook's sheets."""
    sheets = []
    # Each format's library has its own exceptions for a damaged file.
    with cells.as_input_errors(path.name, Exception), path.open("rb") as file:
        size = path.stat().st_size  # It is 0 for a pipe.
        check_size(path.name, byte_count=size)
        for name, data in _unpack(path.name, file.read(size or cells.MAX_BYTES + 1), notes):
            blank = Sheet(name, options, notes, asset=paths.stem(name))
            if data.startswith(OLD_EXCEL):
                raise InputError(f"{name} is an old or locked Excel file. Save it as xlsx or CSV.")
            if data.startswith(ZIP):
                sheets += _choose_sheets(_read_workbook(blank, data), is_wanted)
            elif data.startswith(PARQUET):
                sheets.append(_read_parquet(blank, data))
            else:
                sheets.append(text.read(blank, data))
    return sheets


def _unpack(name: str, data: bytes, notes: list[str]) -> list[tuple[str, bytes]]:
    """The name and content of each table in a file, which may be gzipped or a zip archive."""
    if data.startswith(GZIP):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(cells.MAX_BYTES + 1)
    check_size(name, byte_count=len(data))
    if not data.startswith(ZIP):
        return [(name, data)]
    archive = _open_archive(name, data)
    if "[Content_Types].xml" in archive.namelist():  # a workbook
        return [(name, data)]
    entries = [entry for entry in sorted(archive.namelist()) if not entry.endswith("/")]
    file_names = {entry: PurePosixPath(entry).name for entry in entries}
    visible = [entry for entry in file_names if not paths.HIDDEN.match(file_names[entry])]
    tables = [entry for entry in visible if paths.is_table(file_names[entry])]
    if not tables:
        raise InputError(f"{name} holds no CSV, TSV, xlsx or Parquet file.")
    if unread := [entry for entry in visible if entry not in tables]:
        warn(notes, f"{name}: did not read {checks.listing(unread)}.")
    return [(file_names[entry], archive.read(entry)) for entry in tables]


def _open_archive(name: str, data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(name, byte_count=sum(entry.file_size for entry in archive.infolist()))
    return archive


def _as_text(value: Any, suffix: str = STORED_NUMBER) -> str:
    """A value as a cell's text, with `suffix` after a number. The ticker 7203.0 becomes 7203."""
    is_nan = (value != value) is True  # The comparison may give an array, or pandas's NA.
    if value is None or value is pd.NA or is_nan:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, Real):
        return str(value).removesuffix(".0") + suffix
    return str(value).strip()


def _read_workbook(blank: Sheet, data: bytes) -> list[Sheet]:
    import openpyxl

    archive = _open_archive(blank.name, data)
    contents = (archive.read(entry) for entry in archive.namelist() if "worksheets/" in entry)
    has_formulas = any(re.search(rb"[<:]f[ >]", xml) for xml in contents)
    # openpyxl gives a cell's value or its formula, so a workbook with formulas is opened twice.
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, not values
        books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)]
        if has_formulas:
            books.append(openpyxl.load_workbook(io.BytesIO(data), read_only=True))
    tabs = [worksheet.title for worksheet in books[0].worksheets]
    if blank.options.sheet:
        tabs = [checks.choice("sheet", blank.options.sheet, tabs)]
    sheets = []
    for tab in tabs:
        for book in books:
            book[tab].reset_dimensions()  # The stated size is often wrong.
        row_in_each_book = zip(*(book[tab].iter_rows() for book in books), strict=True)
        rows = (list(map(_excel_text, row[0], row[-1])) for row in row_in_each_book)
        sheets.append(blank.with_rows(rows, tab=tab))
    return sheets


def _choose_sheets(sheets: list[Sheet], is_wanted: SheetTest) -> list[Sheet]:
    """The wanted sheets of a workbook, or else its longest. Several are one asset each."""
    chosen = list(filter(is_wanted, sheets)) or [max(sheets, key=len)]
    first = chosen[0]
    others = [sheet for sheet in sheets if sheet and sheet not in chosen]
    if others and (len(chosen) > 1 or any(sheet.head[0] == first.head[0] for sheet in others)):
        first.warn(f"found no table on the sheet {checks.listing(sheet.tab for sheet in others)}.")
    if len(chosen) > 1:
        return [
            replace(sheet, name=f"{sheet.name}, sheet {sheet.tab}", asset=sheet.tab)
            for sheet in chosen
        ]
    if len(sheets) > 1:
        first.note(f"read the sheet {first.tab!r}.")
    return chosen


def _excel_text(cell: Any, formula_cell: Any) -> str:
    if cell.value is None:
        is_uncalculated = formula_cell.data_type == "f" and cell.data_type == "n"
        return cells.UNCALCULATED if is_uncalculated else ""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # the ticker 0005
    is_percentage = re.search(r"[0#?] ?%", cell.number_format)
    return _as_text(cell.value, STORED_PERCENTAGE if is_percentage else STORED_NUMBER)


def _read_parquet(blank: Sheet, data: bytes) -> Sheet:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    size = sum(file.metadata.row_group(k).total_byte_size for k in range(file.num_row_groups))
    check_size(blank.name, file.metadata.num_rows * file.metadata.num_columns, size)
    return from_frame(blank, file.read().to_pandas(), index_name="Date")


def from_frame(blank: Sheet, frame: pd.DataFrame, index_name: str) -> Sheet:
    """Fill a sheet with a DataFrame's cells. `index_name` heads an index that has no name."""
    is_row_number = not any(frame.index.names) and frame.index.dtype.kind in "iu"
    if not is_row_number:
        frame = frame.rename_axis([name or index_name for name in frame.index.names])
        frame = frame.reset_index(col_level=-1, allow_duplicates=True)
    columns = [_column_as_text(column) for _, column in frame.items()]
    by_column = pa.concat_arrays([*columns, pa.array([], TEXT)])
    row_order = np.arange(frame.size).reshape(frame.shape[::-1]).T.ravel()
    body = blank.with_cells(by_column.take(row_order), np.full(len(frame), len(columns)))
    headers = map(frame.columns.get_level_values, range(frame.columns.nlevels))
    return blank.with_rows((list(map(_as_text, header)) for header in headers), body)


def _column_as_text(column: pd.Series) -> pa.Array:
    """Convert each distinct value once. A missing value has the code -1, and becomes blank."""
    if column.dtype == object:
        column = column.map(_as_text)
    codes, distinct = pd.factorize(column)
    return pa.array(["", *map(_as_text, distinct)], TEXT).take(codes + 1)
