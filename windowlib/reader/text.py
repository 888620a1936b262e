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

MARKS = {"\ufeff".encode(f"utf-{n}"): f"utf-{n}" for n in ("32-le", "32-be", "16-le", "16-be", "8")}
# Where each code page keeps its signs and its everyday characters. Text in one of them decodes in
# the others too, but into rare ones. The narrowest comes first.
EVERYDAY = {
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6].",
}
RECODE = "save it as UTF-8 or, if it holds prices, pass --encoding"


def read(sheet: Sheet, data: bytes) -> Sheet:
    data = _as_utf8(sheet, data).replace(b"\0", b"").rstrip(b"\x1a")
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data

    def merit(delimiter: str) -> tuple[int, int]:
        lines = (line[:2000].decode(errors="ignore") for line in islice(io.BytesIO(data), 60))
        split = (csv.reader([line], delimiter=delimiter, skipinitialspace=True) for line in lines)
        rows = [row for reader in split for row in reader if len(row) > 1]
        dated = (any(is_date(c) and ";" not in c and "\t" not in c for c in r[:20]) for r in rows)
        return sum(dated), len(rows)

    sheet = replace(sheet, delimiter=max("\t;|,", key=merit))  # a comma may be a decimal mark
    if len(data) > cells.MAX_CELLS:
        cells.check_size(sheet.name, data.count(sheet.delimiter.encode()) + data.count(b"\n"))
    return _split_quickly(sheet, data) or sheet.with_rows(_split_carefully(sheet, data))


def _as_utf8(sheet: Sheet, data: bytes) -> bytes:
    marked = (code for mark, code in MARKS.items() if data.startswith(mark))
    encoding, head = next(marked, sheet.options.encoding), data[:4000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding and data.isascii():
        return data
    if not encoding and data.decode("utf-8", "ignore").encode() != data:
        if 0 in head or not (encoding := _code_page(sheet, data)):
            raise sheet.error(f"is not text in a known encoding. If it is text, {RECODE}.")
        sheet.warn(f"is not UTF-8 and was read as {encoding}. If names look wrong, {RECODE}.")
    return data.decode(encoding or "utf-8").replace("\ufeff", "").encode()


def _code_page(sheet: Sheet, data: bytes) -> str | None:
    """The likeliest one, of those in which the headings that the user named are there."""
    from charset_normalizer import from_bytes

    sample = b"".join(islice((line for line in io.BytesIO(data) if not line.isascii()), 200))

    def everyday(code: str) -> float:
        letters = [c for c in sample.decode(code, "replace") if not c.isascii()]
        common = [re.fullmatch(EVERYDAY[code], c.encode(code, "ignore")) for c in letters]
        return 0 if "\ufffd" in letters else sum(map(bool, common)) / len(letters)

    # A few accents fit many code pages equally well, and then the commonest is the best bet.
    foreign = rb"[\xc0-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xa4-\xbf][\xa1-\xff]"
    guesses = [] if re.search(foreign, sample) else ["cp1252"]
    guesses += [c for c in sorted(EVERYDAY, key=everyday, reverse=True) if everyday(c) > 0.8]
    guesses += [match.encoding for match in from_bytes(sample, threshold=0.5)]
    named = [sheet.options.column, sheet.options.ticker_column, sheet.options.date_column]
    for code in (*guesses, *EVERYDAY, *(f"cp{n}" for n in (*range(1250, 1259), 874))):
        if any(n and not n.isascii() and n in sample.decode(code, "replace") for n in named):
            return code
    return next(iter(guesses), None)


def _split_quickly(sheet: Sheet, data: bytes) -> Sheet | None:
    """Cut the text where it lies, unless a quote does more than wrap a cell within one line."""
    chars = np.frombuffer(bytearray().join([b"\n", data, b"\n"[data.endswith(b"\n") :]]), np.uint8)
    newline, delimiter = b"\n"[0], ord(sheet.delimiter)
    ends = np.flatnonzero((chars == newline) | (chars == delimiter))
    if len(quotes := np.flatnonzero(chars == ord('"'))):
        beside = np.r_[chars[quotes[::2] - 1], chars[quotes[1::2] + 1]]
        inside = np.searchsorted(quotes, ends) % 2 == 1
        if not np.isin(beside, (newline, delimiter)).all() or newline in chars[ends[inside]]:
            return None
        ends = ends[~inside]
    lengths = np.diff(np.flatnonzero(chars[ends] == newline))
    chars[ends] = chars[quotes] = ord(" ")
    texts = pa.LargeStringArray.from_buffers(len(ends) - 1, pa.py_buffer(ends), pa.py_buffer(chars))
    plain = data.isascii() and not any(code in data for code in range(0x1C, 0x20))
    trim = pc.ascii_trim_whitespace if plain else pc.utf8_trim_whitespace  # as `str.strip` does
    return sheet.with_cells(trim(texts), lengths)


def _split_carefully(sheet: Sheet, data: bytes) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8")
    reader, line = csv.reader(lines, delimiter=sheet.delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line and any(map(_swallows_rows, row)):
                raise csv.Error
            yield [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error:  # also raised for a cell that runs on and on
        message = 'a quote (") is not closed, which hides the rows after it. Close or remove it.'
        raise sheet.error(message, line) from None


def _swallows_rows(cell: str) -> bool:
    """A remark in quotes may span lines, but those do not hold cells of dates or of Unix times."""
    lines = (re.split("[\t;|,]", line) for line in cell.split("\n")[1:])
    parts = (part for line in lines if len(line) > 1 for part in line)
    return any(is_date(part) or re.fullmatch(r"\d{5,}", part) for part in parts)
