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
from windowlib.reader import cells, paths, text
from windowlib.reader.cells import PERCENTAGE, STORED, TEXT, Options, Sheet, check_size
from windowlib.reader.dates import from_count, is_date
from windowlib.reader.vocabulary import field


def _has_dates(sheet: Sheet) -> bool:
    """Two rows with a date, with a Unix time in front, or with a count of days under "Date"."""
    headed = {k for row in sheet.head[:30] for k, cell in enumerate(row) if field(cell) == "date"}
    dated = (
        any(is_date(c) or (k in headed and from_count(c)) for k, c in enumerate(row))
        or bool(re.fullmatch(r"1\d{9}(000)*", row[0].strip()))
        for row in sheet[:200]
    )
    return sum(dated) > 1


def load(
    path: Path, options: Options, notes: list[str], suits: Callable[[Sheet], object] = _has_dates
) -> list[Sheet]:
    """Read a file by what it is, whatever its name says. Of a workbook, the sheets that suit."""
    sheets = []
    # Each format's library has its own ways to say "damaged".
    with cells.reading(path.name, Exception), path.open("rb") as file:
        check_size(path.name, size=(size := path.stat().st_size))  # a pipe has none
        for name, data in _unpack(path.name, file.read(size or cells.MAX_BYTES + 1), notes):
            sheet = Sheet(name, options, notes, asset=paths.stem(name))
            if data.startswith(b"\xd0\xcf\x11\xe0"):
                raise InputError(f"{name} is an old or locked Excel file. Save it as xlsx or CSV.")
            if data.startswith(b"PK\x03\x04"):
                sheets += _choose(_workbook(sheet, data), suits)
            else:
                sheets.append((_parquet if data.startswith(b"PAR1") else text.read)(sheet, data))
    return sheets


def _unpack(name: str, data: bytes, notes: list[str]) -> list[tuple[str, bytes]]:
    if data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(cells.MAX_BYTES + 1)
    check_size(name, size=len(data))
    archive = _archive(name, data) if data.startswith(b"PK\x03\x04") else None
    if not archive or "[Content_Types].xml" in archive.namelist():  # a workbook
        return [(name, data)]
    inside = {n: PurePosixPath(n).name for n in sorted(archive.namelist()) if not n.endswith("/")}
    inside = {n: base for n, base in inside.items() if not paths.HIDDEN.match(base)}
    if not (tables := [n for n in inside if paths.is_table(inside[n])]):
        raise InputError(f"{name} holds no CSV, TSV, xlsx or Parquet file.")
    if others := [n for n in inside if n not in tables]:
        warn(notes, f"{name}: did not read {checks.listing(others)}.")
    return [(inside[n], archive.read(n)) for n in tables]


def _archive(name: str, data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(name, size=sum(part.file_size for part in archive.infolist()))
    return archive


def _cell(value: Any, mark: str = STORED) -> str:
    """A value as text. A ticker stored as the number 7203.0 is 7203."""
    if value is None or value is pd.NA or (value != value) is True:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return str(value).removesuffix(".0") + mark if isinstance(value, Real) else str(value).strip()


def _workbook(sheet: Sheet, data: bytes) -> list[Sheet]:
    import openpyxl

    archive = _archive(sheet.name, data)
    parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
    computed = any(re.search(rb"[<:]f[ >]", part) for part in parts)
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, not values
        books = [  # its values, and its formulas if it has any
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)[: 1 + computed]
        ]
    titles, wanted, pages = [page.title for page in books[0].worksheets], sheet.options.sheet, []
    for title in [checks.choice("sheet", wanted, titles)] if wanted else titles:
        for book in books:
            book[title].reset_dimensions()  # the stated size is often wrong
        views = zip(*(book[title].iter_rows() for book in books), strict=True)
        rows = (list(map(_excel_cell, view[0], view[-1])) for view in views)
        pages.append(sheet.with_rows(rows, page=title))
    return pages


def _choose(pages: list[Sheet], suits: Callable[[Sheet], object]) -> list[Sheet]:
    first, *more = chosen = list(filter(suits, pages)) or [max(pages, key=len)]
    others = [page for page in pages if page and page not in chosen]
    if others and (more or any(page.head[0] == first.head[0] for page in others)):
        first.warn(f"found no table on the sheet {checks.listing(page.page for page in others)}.")
    if more:
        return [replace(s, name=f"{s.name}, sheet {s.page}", asset=s.page) for s in chosen]
    if len(pages) > 1:
        first.note(f"read the sheet {first.page!r}.")
    return chosen


def _excel_cell(cell: Any, source: Any) -> str:
    if cell.value is None:
        return cells.UNSAVED if source.data_type == "f" and cell.data_type == "n" else ""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # the ticker 0005
    return _cell(cell.value, PERCENTAGE if re.search(r"[0#?] ?%", cell.number_format) else STORED)


def _parquet(sheet: Sheet, data: bytes) -> Sheet:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    size = sum(file.metadata.row_group(g).total_byte_size for g in range(file.num_row_groups))
    check_size(sheet.name, file.metadata.num_rows * file.metadata.num_columns, size)
    return of_frame(sheet, file.read().to_pandas(), index="Date")


def of_frame(sheet: Sheet, frame: pd.DataFrame, index: str) -> Sheet:
    """The cells of a DataFrame. `index` is the heading for an index that has none."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.rename_axis([level or index for level in frame.index.names])
        frame = frame.reset_index(col_level=-1, allow_duplicates=True)
    coded = (pd.factorize(c.map(_cell) if c.dtype == object else c) for _, c in frame.items())
    texts = [pa.array(["", *map(_cell, values)], TEXT).take(codes + 1) for codes, values in coded]
    by_row = np.arange(frame.size).reshape(frame.shape[::-1]).T.ravel()
    flat = pa.concat_arrays([*texts, pa.array([], TEXT)]).take(by_row)
    body = sheet.with_cells(flat, np.full(len(frame), len(texts)))
    levels = map(frame.columns.get_level_values, range(frame.columns.nlevels))
    return sheet.with_rows((list(map(_cell, level)) for level in levels), body)
