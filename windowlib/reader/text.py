"""From the bytes of a text file to a sheet: its encoding, its delimiter and its cells."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from windowlib.reader import cells
from windowlib.reader.cells import Sheet
from windowlib.reader.dates import is_date

DELIMITERS = "\t;|,"  # A tie goes to the earlier one, since a comma may be a decimal mark.
BYTE_ORDER_MARKS = {
    "\ufeff".encode(encoding): encoding
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
}
# The bytes of each East Asian code page's signs and common characters. Text in one of these code
# pages decodes in the others too, but into rare characters. The narrowest range comes first.
COMMON_CHARACTERS = {
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6].",
}
SINGLE_BYTE_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874)]
NOT_WESTERN = rb"[\xc0-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xa4-\xbf][\xa1-\xff]"
ENCODING_ADVICE = "save it as UTF-8 or, if it holds prices, pass --encoding"


def read(blank: Sheet, data: bytes) -> Sheet:
    """Fill a sheet with the cells of a text file."""
    data = _as_utf8(blank, data).replace(b"\0", b"").rstrip(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    delimiter = max(DELIMITERS, key=lambda delimiter: _delimiter_score(data, delimiter))
    sheet = replace(blank, delimiter=delimiter)
    if len(data) > cells.MAX_CELLS:
        cells.check_size(sheet.name, data.count(delimiter.encode()) + data.count(b"\n"))
    return _split_in_bulk(sheet, data) or sheet.with_rows(_split_with_csv(sheet, data))


def _delimiter_score(data: bytes, delimiter: str) -> tuple[int, int]:
    """How many of the first lines have a cell that is a date, and how many have several cells."""
    rows: list[list[str]] = []
    for line in islice(io.BytesIO(data), 60):
        start = line[:2000].decode(errors="ignore")
        rows += csv.reader([start], delimiter=delimiter, skipinitialspace=True)
    split = [row for row in rows if len(row) > 1]
    dated = [row for row in split if any(map(_is_lone_date, row[:20]))]
    return len(dated), len(split)


def _is_lone_date(cell: str) -> bool:
    return is_date(cell) and ";" not in cell and "\t" not in cell


def _as_utf8(sheet: Sheet, data: bytes) -> bytes:
    marked = (encoding for mark, encoding in BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, sheet.options.encoding)
    head = data[:4000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding and data.isascii():
        return data
    if not encoding and data.decode("utf-8", "ignore").encode() != data:
        is_binary = 0 in head
        encoding = None if is_binary else _guess_code_page(sheet, data)
        if not encoding:
            raise sheet.error(f"is not text in a known encoding. If it is text, {ENCODING_ADVICE}.")
        sheet.warn(
            f"is not UTF-8 and was read as {encoding}. If names look wrong, {ENCODING_ADVICE}."
        )
    return data.decode(encoding or "utf-8").replace("\ufeff", "").encode()


def _guess_code_page(sheet: Sheet, data: bytes) -> str | None:
    """The likeliest code page. One that shows a heading that the user named comes first."""
    from charset_normalizer import from_bytes

    sample = b"".join(islice((line for line in io.BytesIO(data) if not line.isascii()), 200))
    # A few accents fit many code pages equally well, and then the commonest is the best guess.
    guesses = [] if re.search(NOT_WESTERN, sample) else ["cp1252"]
    shares = {page: _share_of_common_characters(sample, page) for page in COMMON_CHARACTERS}
    guesses += [page for page in sorted(shares, key=lambda p: -shares[p]) if shares[page] > 0.8]
    guesses += [match.encoding for match in from_bytes(sample, threshold=0.5)]

    named = [sheet.options.column, sheet.options.ticker_column, sheet.options.date_column]
    headings = [heading for heading in named if heading and not heading.isascii()]
    for page in (*guesses, *COMMON_CHARACTERS, *SINGLE_BYTE_CODE_PAGES):
        if any(heading in sample.decode(page, "replace") for heading in headings):
            return page
    return guesses[0] if guesses else None


def _share_of_common_characters(sample: bytes, code_page: str) -> float:
    characters = [char for char in sample.decode(code_page, "replace") if not char.isascii()]
    if "\ufffd" in characters:  # The sample does not decode.
        return 0
    pattern = COMMON_CHARACTERS[code_page]
    common = [
        char for char in characters if re.fullmatch(pattern, char.encode(code_page, "ignore"))
    ]
    return len(common) / len(characters)


def _split_in_bulk(sheet: Sheet, data: bytes) -> Sheet | None:
    """Split the text with array operations, and without making a Python string of any cell.

    The result is None if a quote does more than wrap a whole cell within one line.
    """
    ending = b"" if data.endswith(b"\n") else b"\n"
    chars = np.frombuffer(bytearray().join([b"\n", data, ending]), np.uint8)
    newline = ord("\n")
    delimiter = ord(sheet.delimiter)
    cell_ends = np.flatnonzero((chars == newline) | (chars == delimiter))
    quotes = np.flatnonzero(chars == ord('"'))
    if len(quotes):
        around_quotes = np.r_[chars[quotes[::2] - 1], chars[quotes[1::2] + 1]]
        is_quoted = np.searchsorted(quotes, cell_ends) % 2 == 1
        wrap_whole_cells = np.isin(around_quotes, (newline, delimiter)).all()
        if not wrap_whole_cells or newline in chars[cell_ends[is_quoted]]:
            return None
        cell_ends = cell_ends[~is_quoted]
    row_lengths = np.diff(np.flatnonzero(chars[cell_ends] == newline))
    # Delimiters and quotes become spaces, which are then trimmed from each cell.
    chars[cell_ends] = ord(" ")
    chars[quotes] = ord(" ")
    offsets = pa.py_buffer(cell_ends)
    texts = pa.LargeStringArray.from_buffers(len(cell_ends) - 1, offsets, pa.py_buffer(chars))
    is_plain = data.isascii() and not any(code in data for code in range(0x1C, 0x20))
    trim = pc.ascii_trim_whitespace if is_plain else pc.utf8_trim_whitespace  # as `str.strip` does
    return sheet.with_cells(trim(texts), row_lengths)


def _split_with_csv(sheet: Sheet, data: bytes) -> Iterator[list[str]]:
    """Split the text with the csv module, which is slower but understands every use of quotes."""
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8")
    reader = csv.reader(lines, delimiter=sheet.delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(map(_contains_data_rows, row)):
                raise csv.Error
            yield [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error:  # The csv module also raises it for a cell that is too long.
        message = 'a quote (") is not closed, which hides the rows after it. Close or remove it.'
        raise sheet.error(message, line) from None


def _contains_data_rows(cell: str) -> bool:
    """Whether a quoted cell's later lines have dates or Unix times, which a remark's do not."""
    for line in cell.split("\n")[1:]:
        parts = re.split(f"[{DELIMITERS}]", line)
        if len(parts) > 1 and any(is_date(p) or re.fullmatch(r"\d{5,}", p) for p in parts):
            return True
    return False
