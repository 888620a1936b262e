"""Numbers as people write them: decimal commas, thousands marks, currencies and blanks."""

import functools
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from windowlib.errors import InputError, warn
from windowlib.reader.cells import (
    RECALCULATE_ADVICE,
    STORED_NUMBER,
    STORED_PERCENTAGE,
    UNCALCULATED,
    Sheet,
)

DescribeCell = Callable[[int, int], str]  # Given a row and a column, it names a cell in a message.
# For each answer of `_mark_shown_by`, the row and column of the first cell that gave it.
MarkEvidence = dict[str, tuple[int, int]]

MISSING = {
    "", "-", "--", "---", "–", "—", ".", "..", "?", "na", "n/a", "n.a.", "n.a", "n/d", "nd", "nan",
    "-nan", "nat", "null", "(null)", "none", "nil", "missing", "<na>", "\\n", "k.a.", "#na",
    "#nv", "#value!", "#ref!", "#div/0!", "#num!", "#null!", "#wert!", "#name?", "$-", "$ -", "- €",
}  # fmt: skip
CURRENCY_CODES = (
    "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|twd|inr|krw|sgd|sek|nok|dkk|pln|czk|huf|"
    "brl|mxn|zar|try|rub|kr\\.?|zł|kč|rs\\.?|fr\\.?|円|元|원"
)
CURRENCY = rf"(?:{CURRENCY_CODES}|(?:us|ca?|au?|hk|nt|nz|r|s)?¤)"  # ¤ stands for any currency sign.
NUMBER_WITH_UNIT = re.compile(
    rf"([-+]?) ?{CURRENCY}? ?([-+]?[\d.,][\d.,' ]*?(?:e[-+]?\d+)?) ?(%|{CURRENCY})?"
)
# The next three are keyed by the decimal mark.
THOUSANDS_MARKS = {".": ",' ", ",": ".' "}
VALID_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[.,]?\d)(\d*|[1-9]\d{{0,2}}([{thousands}]\d\d)*([{thousands}]\d{{3}})+)"
        rf"([{mark}]\d*)?(e[-+]?\d+)?"
    )
    for mark, thousands in THOUSANDS_MARKS.items()
}
TO_PYTHON = {
    mark: str.maketrans(mark, ".", thousands) for mark, thousands in THOUSANDS_MARKS.items()
}
DECIMAL_MARKS = (".", ",")
DIGITS_TO_ONES = bytes.maketrans(b"23456789", b"11111111")


class Numbers(NamedTuple):
    """Two arrays of rows by columns."""

    values: np.ndarray  # A percentage such as 5% is a fraction here.
    is_percentage: np.ndarray


def is_missing(cell: str) -> bool:
    text = cell.strip().lower()
    return text in MISSING or text.startswith(("#n/a", "$$er:"))


def is_number(cell: str) -> bool:
    return _strip_unit(cell) is not None


def is_text(cell: str) -> bool:
    """Whether a cell holds words: it is neither a number nor a missing value."""
    return cell != UNCALCULATED and not is_missing(cell) and not is_number(cell)


def parse(
    sheet: Sheet,
    columns: list[int],
    missing_codes: tuple[str, ...] = (),
    describe: DescribeCell | None = None,
) -> Numbers:
    """Read these columns, with one decimal mark for all of them.

    `missing_codes` are further texts that mean no value. With `describe`, a cell that is not a
    number is an error. Without it, such a cell is NaN and nothing is reported.
    """
    evidence = {} if sheet.options.decimal else _find_mark_evidence(sheet, columns)
    mark = sheet.options.decimal or ("," if "," in evidence else ".")
    blanks = pa.array([*missing_codes, "NaN", "#N/A", *MISSING, *map(str.upper, MISSING)])
    width = len(columns)
    values = np.full((len(sheet), width), np.nan)
    is_percentage = np.zeros((len(sheet), width), bool)
    for start, batch in sheet.batches():
        cells = batch.cells(columns)
        plain_numbers = _parse_in_bulk(cells, mark, blanks)
        if plain_numbers is not None:
            values[start : start + len(batch)] = plain_numbers.reshape(-1, width)
            continue
        for k, cell in enumerate(cells.to_pylist(), start * width):
            if number := _parse_cell(cell, mark):
                values.flat[k], is_percentage.flat[k] = number
            elif describe and not is_missing(cell) and cell not in missing_codes:
                place = describe(*divmod(k, width))
                if not sheet.options.decimal and _mark_shown_by(cell) in DECIMAL_MARKS:
                    first_place = describe(*evidence[mark])
                    raise InputError(f"{first_place}, but {place}. Use one decimal mark.")
                raise _not_a_number(cell, place, sheet.options.decimal)
    if describe and mark not in evidence:
        _report_ambiguous_mark(sheet, evidence, describe)
    return Numbers(values, is_percentage)


def _not_a_number(cell: str, place: str, decimal: str | None) -> InputError:
    if cell == UNCALCULATED:
        return InputError(f"{place}. {RECALCULATE_ADVICE}.")
    condition = f" with the decimal mark {decimal!r}" if decimal else ""
    return InputError(f"{place}, which is not a number{condition}. Correct or clear it.")


def _report_ambiguous_mark(sheet: Sheet, evidence: MarkEvidence, describe: DescribeCell) -> None:
    """Refuse or warn of a number such as 1.234, where no cell shows the decimal mark."""
    ambiguous = [evidence[answer] for answer in (".?", ",?") if answer in evidence]
    if not ambiguous:
        return
    doubt = f"{describe(*min(ambiguous))}, where the mark could be for decimals or for thousands"
    # Other columns, such as the day's change, may show that the file has decimal commas.
    cells = (cell for row in sheet.head for cell in row)
    has_decimal_commas = any(re.fullmatch(r"[-+]?\d+,\d\d?%?", cell) for cell in cells)
    if has_decimal_commas or sheet.delimiter == ";" or ",?" in evidence:
        raise InputError(f"{doubt}. Pass --decimal . or --decimal , to name the decimal mark.")
    if sheet.delimiter != "," or "integer" in evidence:
        warn(sheet.notes, f"{doubt}. It was read as decimals; if wrong, pass --decimal ,")


def _strip_unit(text: str) -> tuple[str, bool] | None:
    """A number's sign and digits without its currency, and whether it is a percentage."""
    text = unicodedata.normalize("NFKC", text).lower().replace("−", "-").replace("’", "'")
    if not text.isascii() or "$" in text:
        text = "".join("¤" if unicodedata.category(char) == "Sc" else char for char in text)
    text = text.strip().lstrip("'=").strip('"')
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative number
        text = "-" + text[1:-1]
    match = NUMBER_WITH_UNIT.fullmatch(text)
    return (match[1] + match[2], match[3] == "%") if match else None


def _parse_cell(cell: str, mark: str) -> tuple[float, bool] | None:
    """A cell's value under this decimal mark, if it has one, and whether it is a percentage."""
    if cell.endswith((STORED_NUMBER, STORED_PERCENTAGE)):
        return float(cell.strip()), cell.endswith(STORED_PERCENTAGE)
    digits, is_percentage = _strip_unit(cell) or ("", False)
    if not VALID_NUMBER[mark].fullmatch(digits):
        return None
    value = float(digits.translate(TO_PYTHON[mark]))
    return value / 100 if is_percentage else value, is_percentage


def _parse_in_bulk(cells: pa.Array, mark: str, blanks: pa.Array) -> np.ndarray | None:
    """The values of the cells, or None unless all are plain numbers or `blanks`."""
    allowed = f"-+0123456789eE{mark}{STORED_NUMBER}".encode()
    text = cells.buffers()[2].to_pybytes()
    if text.translate(None, delete=allowed):
        cells = pc.if_else(pc.is_in(cells, blanks), "", cells)
        if cells.buffers()[2].to_pybytes().translate(None, delete=allowed):
            return None
    is_blank = pc.equal(cells, "")
    if is_blank.true_count:
        cells = pc.if_else(is_blank, None, cells)
    if mark == "," or STORED_NUMBER.encode() in text:
        cells = pc.replace_substring(pc.ascii_rtrim(cells, STORED_NUMBER), mark, ".")
    try:
        return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


@functools.lru_cache(4096)
def _mark_shown_by(cell: str) -> str:
    """What a cell shows about the decimal mark.

    The answer is "." or "," if the cell is a number only under that mark. It is ".?" for 1.234 and
    ",?" for 1,234, which are numbers under both. It is "integer" for digits alone, and blank for a
    cell that is not a number.
    """
    number = None if cell.endswith(STORED_PERCENTAGE) else _strip_unit(cell)
    digits = number[0] if number else ""
    marks = [mark for mark in DECIMAL_MARKS if VALID_NUMBER[mark].fullmatch(digits)]
    if len(marks) < 2:
        return "".join(marks)
    return "integer" if digits.isdecimal() else re.sub("[^.,]", "", digits) + "?"


def _find_mark_evidence(sheet: Sheet, columns: list[int]) -> MarkEvidence:
    """Look through the cells until one proves the decimal mark."""
    evidence: MarkEvidence = {}
    for start, batch in sheet.batches():
        cells = batch.cells(columns)
        text = cells.buffers()[2].to_pybytes()
        if "integer" in evidence and b"." not in text and b"," not in text:
            continue
        # Only a zero differs from other digits here, so a batch has few shapes such as 1.101.
        ones = pa.py_buffer(text.translate(DIGITS_TO_ONES))
        shapes = pa.LargeStringArray.from_buffers(len(cells), cells.buffers()[1], ones)
        shapes = pc.if_else(pc.ends_with(cells, STORED_NUMBER), "", shapes)
        for shape in shapes.unique().to_pylist():
            answer = _mark_shown_by(shape)
            if answer not in evidence:
                row, column = divmod(shapes.index(shape).as_py(), len(columns))
                evidence[answer] = start + row, column
            if answer in DECIMAL_MARKS:
                return evidence
    return evidence
