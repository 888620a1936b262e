"""From a file to rows of cells: encodings, delimiters, workbooks, Parquet and limits on size."""

import codecs
import csv
import gzip
import io
import itertools
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader.dates import is_date

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000
SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".zip")
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}

# Text, or a number that the file stored as a number and that needs no decimal mark.
Cell = str | float


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[list[Cell]]
    delimiter: str = ""
    percent: bool = False  # whether the source is known to hold returns in percent


def check_cells(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{name} has over {MAX_CELLS:,} cells, which is the limit. Keep fewer assets or days."
        )


def _check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} holds over {MAX_BYTES // 10**6} MB, which is the limit. "
            "Keep fewer assets, days or columns."
        )


def load(path: Path, encoding: str | None, sheet: str | None, notes: list[str]) -> Sheet:
    """Read a file by what it is, whatever its name says."""
    try:
        _check_bytes(path.name, path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if len(members := archive.namelist()) == 1:
                data = archive.open(members[0]).read(MAX_BYTES + 1)
        _check_bytes(path.name, len(data))
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path.name} is an old or locked Excel file. Save it as xlsx or CSV.")
        if data.startswith(b"PK\x03\x04"):
            return _workbook(path.name, data, sheet, notes)
        if data.startswith(b"PAR1"):
            return _parquet(path.name, data)
        return _delimited(path.name, _decode(path.name, data, encoding, notes))
    except (InputError, Warning, MemoryError):
        raise
    except Exception as error:  # each format's library has its own ways to say "damaged"
        raise InputError(f"{path.name} cannot be read: {error}") from error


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
        raise InputError(f"{name} is not text in a known encoding. If it is text, pass --encoding.")
    warn(
        notes, f"{name} is not UTF-8 and was read as {guess}. If names look wrong, pass --encoding."
    )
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
        return sum(any(map(is_date, row[:20])) for row in rows), len(rows)

    delimiter = max("\t;|,", key=merit)  # the comma comes last, as it may be a decimal mark
    lines = max(text.count("\n"), text.count("\r"))
    check_cells(name, text.count(delimiter) + lines)
    return Sheet(name, list(split(text, delimiter)), delimiter)


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return value if value == value else ""
    return "" if value is None else str(value)


def _workbook(name: str, data: bytes, wanted: str | None, notes: list[str]) -> Sheet:
    import openpyxl

    _check_bytes(name, sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, not values
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    titles = [page.title for page in book.worksheets]
    pages, cells = {}, 0
    for title in [checks.choice("sheet", wanted, titles)] if wanted else titles:
        book[title].reset_dimensions()  # the stated size is often wrong
        rows = []
        for row in book[title].iter_rows():
            check_cells(name, cells := cells + len(row) + 1)
            rows.append([_excel_cell(cell) for cell in row])
        pages[title] = rows
    dated = [t for t in pages if sum(any(map(is_date, row)) for row in pages[t][:200]) > 1]
    if len(dated) > 1:
        raise InputError(f"{name} has dates on the sheets {checks.listing(dated)}. Pass --sheet.")
    title = dated[0] if dated else max(pages, key=lambda page: len(pages[page]))
    if len(pages) > 1:
        notes.append(f"{name}: read the sheet {title!r}.")
    return Sheet(name, pages[title])


def _excel_cell(cell: Any) -> Cell:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # the ticker 0005
    return _cell(cell.value)


def _parquet(name: str, data: bytes) -> Sheet:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    meta = file.metadata
    check_cells(name, meta.num_rows * meta.num_columns)
    _check_bytes(name, sum(meta.row_group(g).total_byte_size for g in range(meta.num_row_groups)))
    return of_frame(name, file.read().to_pandas(), index="Date")


def of_frame(name: str, frame: pd.DataFrame, index: str) -> Sheet:
    """The cells of a DataFrame. `index` is the heading for an index that has none."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.rename_axis([level or index for level in frame.index.names])
        frame = frame.reset_index(col_level=-1, allow_duplicates=True)
    levels = [frame.columns.get_level_values(k) for k in range(frame.columns.nlevels)]
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Sheet(name, [[_cell(value) for value in row] for row in (*levels, *body)])
