"""Numbers as people write them: decimal commas, thousands marks, currencies and blanks."""

import functools
import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from windowlib.errors import InputError, warn
from windowlib.reader.cells import PERCENTAGE, RECALCULATE, STORED, UNSAVED, Sheet

MISSING = {
    "", "-", "--", "---", "–", "—", ".", "..", "?", "na", "n/a", "n.a.", "n.a", "n/d", "nd", "nan",
    "-nan", "nat", "null", "(null)", "none", "nil", "missing", "<na>", "\\n", "k.a.", "#na",
    "#nv", "#value!", "#ref!", "#div/0!", "#num!", "#null!", "#wert!", "#name?", "$-", "$ -", "- €",
}  # fmt: skip
CODES = (
    "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|twd|inr|krw|sgd|sek|nok|dkk|pln|czk|huf|"
    "brl|mxn|zar|try|rub|kr\\.?|zł|kč|rs\\.?|fr\\.?|円|元|원"
)
UNIT = rf"(?:{CODES}|(?:us|ca?|au?|hk|nt|nz|r|s)?¤)"
DRESSED = re.compile(rf"([-+]?) ?{UNIT}? ?([-+]?[\d.,][\d.,' ]*?(?:e[-+]?\d+)?) ?(%|{UNIT})?")
GROUPS = {".": ",' ", ",": ".' "}
SHAPES = {
    mark: re.compile(
        rf"[-+]?(?=[.,]?\d)(\d*|[1-9]\d{{0,2}}([{groups}]\d\d)*([{groups}]\d{{3}})+)"
        rf"([{mark}]\d*)?(e[-+]?\d+)?"
    )
    for mark, groups in GROUPS.items()
}
TO_PYTHON = {mark: str.maketrans(mark, ".", groups) for mark, groups in GROUPS.items()}
ONES = bytes.maketrans(b"23456789", b"11111111")


def is_missing(cell: str) -> bool:
    return (text := cell.strip().lower()) in MISSING or text.startswith(("#n/a", "$$er:"))


def is_words(cell: str) -> bool:
    return cell != UNSAVED and not is_missing(cell) and not bare(cell)


def bare(text: str) -> tuple[str, bool] | None:
    """The sign and digits of a number without its currency, and whether it is a percentage."""
    text = unicodedata.normalize("NFKC", text).lower().replace("−", "-").replace("’", "'")
    if not text.isascii() or "$" in text:
        text = "".join("¤" if unicodedata.category(char) == "Sc" else char for char in text)
    text = text.strip().lstrip("'=").strip('"')
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = DRESSED.fullmatch(text)
    return (match[1] + match[2], match[3] == "%") if match else None


def _carefully(cell: str, mark: str) -> tuple[float, bool] | None:
    """A cell's value under this decimal mark, if it has one, and whether it is a percentage."""
    if cell.endswith((STORED, PERCENTAGE)):
        return float(cell.strip()), cell.endswith(PERCENTAGE)
    text, percent = bare(cell) or ("", False)
    if not SHAPES[mark].fullmatch(text):
        return None
    return float(text.translate(TO_PYTHON[mark])) / (100 if percent else 1), percent


def parse(
    sheet: Sheet, columns: list[int], missing: tuple[str, ...] = (), place: Callable | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Read with one decimal mark for all. → rows × columns of values, and of percent signs.

    `missing` has further words for no value. `place(row, column)` describes a cell for a message.
    Without it there are none, and what is no number is NaN.
    """
    decimal, width = sheet.options.decimal, len(columns)
    first = {} if decimal else _evidence(sheet, columns)
    mark = decimal or ("," if "," in first else ".")
    blanks = pa.array([*missing, "NaN", "#N/A", *MISSING, *map(str.upper, MISSING)])
    values, signed = np.full((len(sheet), width), np.nan), np.zeros((len(sheet), width), bool)
    for row, batch in sheet.batches():
        if (plain := _quickly(cells := batch.cells(columns), mark, blanks)) is not None:
            values[row : row + len(batch)] = plain.reshape(-1, width)
            continue
        for k, cell in enumerate(cells.to_pylist(), row * width):
            if found := _carefully(cell, mark):
                values.flat[k], signed.flat[k] = found
            elif place and not is_missing(cell) and cell not in missing:
                here = place(*divmod(k, width))
                if not decimal and _sort(cell) in GROUPS:
                    raise InputError(f"{place(*first[mark])}, but {here}. Use one decimal mark.")
                how = f" with the decimal mark {decimal!r}" if decimal else ""
                fault = f"{here}, which is not a number{how}. Correct or clear it."
                raise InputError(f"{here}. {RECALCULATE}." if cell == UNSAVED else fault)
    if place and mark not in first and (unsure := [first[s] for s in (".?", ",?") if s in first]):
        doubt = f"{place(*min(unsure))}, where the mark could be for decimals or for thousands"
        # Other columns, such as the day's change, may show that the file has decimal commas.
        commas = any(re.fullmatch(r"[-+]?\d+,\d\d?%?", c) for row in sheet.head for c in row)
        if commas or sheet.delimiter == ";" or ",?" in first:
            raise InputError(f"{doubt}. Pass --decimal . or --decimal , to name the decimal mark.")
        if sheet.delimiter != "," or "whole" in first:
            warn(sheet.notes, f"{doubt}. It was read as decimals; if wrong, pass --decimal ,")
    return values, signed


@functools.lru_cache(4096)
def _sort(cell: str) -> str:
    """The decimal mark that a cell proves; ".?" or ",?" if it has one that could be either."""
    text = "" if cell.endswith(PERCENTAGE) else (bare(cell) or [""])[0]
    marks = "".join(mark for mark in SHAPES if SHAPES[mark].fullmatch(text))
    if len(marks) < 2:
        return marks
    return "whole" if text.isdecimal() else re.sub("[^.,]", "", text) + "?"


def _evidence(sheet: Sheet, columns: list[int]) -> dict[str, tuple[int, int]]:
    """The first cell of each sort, until one proves the mark. Only the digit 0 matters to that."""
    first = {}
    for row, batch in sheet.batches():
        cells = batch.cells(columns)
        text = cells.buffers()[2].to_pybytes()
        if "whole" in first and b"." not in text and b"," not in text:
            continue
        ones = pa.py_buffer(text.translate(ONES))
        shapes = pa.LargeStringArray.from_buffers(len(cells), cells.buffers()[1], ones)
        shapes = pc.if_else(pc.ends_with(cells, STORED), "", shapes)
        for shape in shapes.unique().to_pylist():
            if (sort := _sort(shape)) not in first:
                first[sort] = divmod(row * len(columns) + shapes.index(shape).as_py(), len(columns))
            if sort in GROUPS:
                return first
    return first


def _quickly(cells: pa.Array, mark: str, blanks: pa.Array) -> np.ndarray | None:
    """The values, if the cells are all plain numbers or blanks."""
    plain, text = f"-+0123456789eE{mark}{STORED}".encode(), cells.buffers()[2].to_pybytes()
    if text.translate(None, plain):
        cells = pc.if_else(pc.is_in(cells, blanks), "", cells)
        if cells.buffers()[2].to_pybytes().translate(None, plain):
            return None
    if (blank := pc.equal(cells, "")).true_count:
        cells = pc.if_else(blank, None, cells)
    if mark == "," or STORED.encode() in text:
        cells = pc.replace_substring(pc.ascii_rtrim(cells, STORED), mark, ".")
    try:
        return cells.cast(pa.float64()).to_numpy(False)
    except pa.ArrowInvalid:
        return None
