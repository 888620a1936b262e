"""Numbers as people write them: decimal commas, thousands marks, currencies and blanks."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array
from windowlib.reader.cells import RECALCULATE, UNSAVED, Cell, Percentage, Sheet

MISSING = {
    "", "-", "--", "---", "–", "—", ".", "..", "?", "na", "n/a", "n.a.", "n.a", "n/d", "nd", "nan",
    "-nan", "nat", "null", "(null)", "none", "nil", "missing", "<na>", "\\n", "k.a.", "#na",
    "#nv", "#value!", "#ref!", "#div/0!", "#num!", "#null!",
    "#wert!", "#name?", "$-", "$ -", "- €",
}  # fmt: skip
CODES = (
    "usd|eur|gbp|gbx|gbp|jpy|chf|cad|aud|nzd|cny|rmb|hkd|twd|inr|krw|sgd|sek|nok|dkk|pln|czk|huf|"
    "brl|mxn|zar|try|rub|kr\\.?|zł|kč|rs\\.?|fr\\.?|円|元"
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


def is_missing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return False
    return (text := cell.strip().lower()) in MISSING or text.startswith(("#n/a", "$$er:"))


def is_words(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != UNSAVED and not is_missing(cell) and not bare(cell)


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


def parse(
    sheet: Sheet,
    cells: Sequence[Cell],
    place: Callable[[int], str],
    decimal: str | None,
    notes: list[str],
) -> tuple[Array, np.ndarray]:
    """Read cells with one decimal mark for all. → the values, and which had a percent sign.

    `place(k)` describes cell k for a message.
    """
    signed = np.zeros(len(cells), bool)
    # Other columns, such as the day's change, may show that the file has decimal commas.
    top = (cell for row in sheet.rows[:50] for cell in map(str, row) if "," in cell)
    commas = any(re.fullmatch(r"[-+]?\d+,\d\d?%?", cell) for cell in top)
    if not commas and (values := _plain(sheet, cells, decimal)) is not None:
        return values, signed
    values = np.full(len(cells), np.nan)
    texts: dict[int, tuple[str, bool]] = {}
    proof: dict[str, int] = {}  # for each mark, a cell that fits no other
    unsure = None
    for k, cell in enumerate(cells):
        if not isinstance(cell, str):
            values[k], signed[k] = cell, isinstance(cell, Percentage)
        elif cell == UNSAVED:
            raise InputError(f"{place(k)}. {RECALCULATE}.")
        elif not is_missing(cell):
            number = bare(cell)
            marks = [m for m in decimal or ".," if number and SHAPES[m].fullmatch(number[0])]
            if number is None or not marks:
                given = f" with the decimal mark {decimal!r}" if decimal else ""
                raise InputError(f"{place(k)}, which is not a number{given}. Correct or clear it.")
            texts[k], signed[k] = number, number[1]
            if len(marks) == 1:
                proof.setdefault(marks[0], k)
            elif unsure is None and re.search("[.,]", number[0]):
                unsure = k
    if len(proof) == 2:
        raise InputError(f"{place(proof['.'])}, but {place(proof[','])}. Use one decimal mark.")
    if not proof and unsure is not None:
        doubt = f"{place(unsure)}, where the mark could be for decimals or for thousands"
        if commas or sheet.delimiter == ";" or any("," in text for text, _ in texts.values()):
            raise InputError(f"{doubt}. Pass --decimal . or --decimal , to name the decimal mark.")
        if sheet.delimiter != "," or any(text.isdecimal() for text, _ in texts.values()):
            warn(notes, f"{doubt}. It was read as decimals; if that is wrong, pass --decimal ,")
    mark = next(iter(proof), ".")
    to_python = str.maketrans(mark, ".", GROUPS[mark])
    for k, (text, percent) in texts.items():
        values[k] = float(text.translate(to_python)) / (100 if percent else 1)
    return values, signed


def _plain(sheet: Sheet, cells: Sequence[Cell], decimal: str | None) -> Array | None:
    """The quick way, for a text file of plain numbers."""
    if not sheet.delimiter or decimal == ",":
        return None
    joined = " ".join(cast(Sequence[str], cells))
    in_doubt = not re.search(r"\.(?!\d{3}\b)|\b0\.|\d{4}\.", joined)
    if in_doubt and (sheet.delimiter != "," or re.search(r"(?<![.\d])\d+( |$)", joined)):
        return None
    if joined.encode().translate(None, b"-+.0123456789eE "):
        return None
    try:
        return np.fromiter(map(float, [cell or "nan" for cell in cells]), float)
    except ValueError:
        return None
