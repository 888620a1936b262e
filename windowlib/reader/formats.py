"""From a file to sheets of cells: archives, encodings, delimiters, workbooks and Parquet."""

import codecs
import csv
import gzip
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import cells, paths
from windowlib.reader.cells import Cell, Options, Sheet, check_bytes, check_cells
from windowlib.reader.dates import from_count, is_date
from windowlib.reader.vocabulary import field

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
RECODE = "save it as UTF-8 or, if it holds prices, pass --encoding"
Rows = list[list[Cell]]


def _has_dates(rows: Rows) -> bool:
    """Two rows with a date, with a Unix time in front, or with a count of days under "Date"."""
    headed = {k for row in rows[:30] for k, cell in enumerate(row) if field(cell) == "date"}
    dated = (
        any(is_date(c) or (k in headed and from_count(c)) for k, c in enumerate(row))
        or bool(re.fullmatch(r"1\d{9}(000)*", str(row[0])))
        for row in filter(None, rows[:200])
    )
    return sum(dated) > 1


def load(
    path: Path, options: Options, notes: list[str], suits: Callable[[Rows], bool] = _has_dates
) -> list[Sheet]:
    """Read a file by what it is, whatever its name says. Of a workbook, the sheets that suit."""
    try:
        check_bytes(path.name, path.stat().st_size)
        with path.open("rb") as file:
            members = _unpack(path.name, file.read(cells.MAX_BYTES + 1), notes)
        return [sheet for member in members for sheet in _sheets(*member, options, notes, suits)]
    except (InputError, Warning, MemoryError):
        raise
    except Exception as error:  # each format's library has its own ways to say "damaged"
        raise InputError(f"{path.name} cannot be read: {error}") from error


def _unpack(name: str, data: bytes, notes: list[str]) -> list[tuple[str, bytes]]:
    if data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(cells.MAX_BYTES + 1)
    check_bytes(name, len(data))
    if not data.startswith(b"PK\x03\x04"):
        return [(name, data)]
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(name, sum(part.file_size for part in archive.infolist()))
    if "[Content_Types].xml" in archive.namelist():  # a workbook
        return [(name, data)]
    inside = {n: PurePosixPath(n).name for n in sorted(archive.namelist()) if not n.endswith("/")}
    inside = {n: base for n, base in inside.items() if not paths.HIDDEN.match(base)}
    if not (tables := [n for n in inside if paths.is_table(inside[n])]):
        raise InputError(f"{name} holds no CSV, TSV, xlsx or Parquet file.")
    if others := [n for n in inside if n not in tables]:
        warn(notes, f"{name}: did not read {checks.listing(others)}.")
    return [(inside[n], archive.read(n)) for n in tables]


def _sheets(
    name: str, data: bytes, options: Options, notes: list[str], suits: Callable[[Rows], bool]
) -> list[Sheet]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or locked Excel file. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _choose(name, _workbook(name, data, options.sheet), suits, notes)
    if data.startswith(b"PAR1"):
        sheet = _parquet(name, data)
    else:
        sheet = _delimited(name, _decode(name, data, options.encoding, notes))
    return [replace(sheet, asset=paths.stem(name))]


def _decode(name: str, data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = next((code for mark, code in MARKS.items() if data.startswith(mark)), encoding)
    head = data[:4000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
    from charset_normalizer import from_bytes

    unusual = (line for line in data.splitlines() if not line.isascii())
    guesses = from_bytes(b"\n".join(itertools.islice(unusual, 200)), threshold=0.5)
    # A few accents fit many code pages equally well, and then the commonest is the best bet.
    western = not re.search(rb"[\xc0-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}", data)
    best = guesses.best()
    guess = "cp1252" if western else best.encoding if best else None
    if guess is None or 0 in head:
        raise InputError(f"{name} is not text in a known encoding. If it is text, {RECODE}.")
    warn(notes, f"{name} is not UTF-8 and was read as {guess}. If names look wrong, {RECODE}.")
    return data.decode(guess)


def _delimited(name: str, text: str) -> Sheet:
    text = text.replace("\ufeff", "").replace("\x00", "").rstrip("\x1a")

    def split(part: str, delimiter: str) -> Any:
        return csv.reader(
            io.StringIO(part, newline=None), delimiter=delimiter, skipinitialspace=True
        )

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(itertools.islice(split(text[:2_000_000], delimiter), 60))
        except csv.Error:
            return 0, 0
        rows = [row for row in rows if len(row) > 1]
        dated = (any(is_date(c) and ";" not in c and "\t" not in c for c in r[:20]) for r in rows)
        return sum(dated), len(rows)

    delimiter = max("\t;|,", key=merit)  # the comma comes last, as it may be a decimal mark
    check_cells(name, text.count(delimiter) + max(text.count("\n"), text.count("\r")))
    reader, line = split(text, delimiter), 1
    rows: Rows = []
    try:
        for row in reader:
            if reader.line_num > line and any(map(_swallows_rows, row)):
                raise csv.Error
            rows.append(row)
            line = reader.line_num + 1
    except csv.Error:  # also raised for a cell that runs on and on
        raise InputError(
            f'{name}, row {line}: a quote (") is not closed, which hides the rows after it. '
            "Close or remove it."
        ) from None
    return Sheet(name, rows, delimiter)


def _swallows_rows(cell: str) -> bool:
    """A remark in quotes may span lines, but those do not hold cells of dates or of Unix times."""
    lines = (re.split("[\t;|,]", line) for line in cell.split("\n")[1:])
    parts = (part for line in lines if len(line) > 1 for part in line)
    return any(is_date(part) or re.fullmatch(r"\d{5,}", part) for part in parts)


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return value if value == value else ""
    return "" if value is None else str(value)


def _workbook(name: str, data: bytes, wanted: str | None) -> dict[str, Rows]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(name, sum(part.file_size for part in archive.infolist()))
    parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
    computed = any(re.search(rb"[<:]f[ >]", part) for part in parts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, not values
        books = [  # its values, and its formulas if it has any
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)[: 1 + computed]
        ]
    titles = [page.title for page in books[0].worksheets]
    pages: dict[str, Rows] = {}
    size = 0
    for title in [checks.choice("sheet", wanted, titles)] if wanted else titles:
        pages[title] = []
        for book in books:
            book[title].reset_dimensions()  # the stated size is often wrong
        for views in zip(*(book[title].iter_rows() for book in books), strict=True):
            check_cells(name, size := size + len(views[0]) + 1)
            pages[title].append(list(map(_excel_cell, views[0], views[-1])))
    return pages


def _choose(
    name: str, pages: dict[str, Rows], suits: Callable[[Rows], bool], notes: list[str]
) -> list[Sheet]:
    chosen = [t for t in pages if suits(pages[t])] or [max(pages, key=lambda t: len(pages[t]))]
    others = [title for title in pages if title not in chosen and pages[title]]
    if others and (len(chosen) > 1 or any(pages[t][0] == pages[chosen[0]][0] for t in others)):
        warn(notes, f"{name}: found no table on the sheet {checks.listing(others)}.")
    if len(chosen) > 1:
        return [Sheet(f"{name}, sheet {t}", pages[t], asset=t, page=t) for t in chosen]
    if len(pages) > 1:
        notes.append(f"{name}: read the sheet {chosen[0]!r}.")
    return [Sheet(name, pages[chosen[0]], asset=paths.stem(name), page=chosen[0])]


def _excel_cell(cell: Any, source: Any) -> Cell:
    if cell.value is None:
        return cells.UNSAVED if source.data_type == "f" and cell.data_type == "n" else ""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # the ticker 0005
    if cell.data_type == "n" and re.search(r"[0#?] ?%", cell.number_format):
        return cells.Percentage(cell.value)
    return _cell(cell.value)


def _parquet(name: str, data: bytes) -> Sheet:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    meta = file.metadata
    check_cells(name, meta.num_rows * meta.num_columns)
    check_bytes(name, sum(meta.row_group(g).total_byte_size for g in range(meta.num_row_groups)))
    return of_frame(name, file.read().to_pandas(), index="Date")


def of_frame(name: str, frame: pd.DataFrame, index: str) -> Sheet:
    """The cells of a DataFrame. `index` is the heading for an index that has none."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.rename_axis([level or index for level in frame.index.names])
        frame = frame.reset_index(col_level=-1, allow_duplicates=True)
    levels = [frame.columns.get_level_values(k) for k in range(frame.columns.nlevels)]
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Sheet(name, [[_cell(value) for value in row] for row in (*levels, *body)])
