"""What the stages pass along: the user's options, a sheet of cells, and the table found in it."""

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date

from windowlib.errors import InputError

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000
UNSAVED = "a formula with no stored value"
RECALCULATE = "Open the workbook in a spreadsheet program and save it"

# Text, or a number that the file stored as a number and that needs no decimal mark.
Cell = str | float


class Percentage(float):
    """A fraction that a workbook shows with a percent sign."""


class EmptyError(InputError):
    """A file without data. Beside others, it is left out."""


@dataclass(frozen=True)
class Options:
    kind: str = "prices"
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    column: str | None = None
    ticker_column: str | None = None


@dataclass(frozen=True)
class Sheet:
    name: str  # for messages
    rows: list[list[Cell]]
    delimiter: str = ""  # of a text file, whose cells are all text
    asset: str = ""  # the ticker, should the cells describe one asset and not name it
    page: str = ""  # its title in a workbook
    title: str = ""  # text that stood around the table and is no longer among the rows
    ends: dict[str, date | None] = field(default_factory=dict)  # dead assets and their last days

    def __iter__(self) -> Iterator[list[Cell]]:
        return iter(self.rows)

    def with_rows(self, rows: Iterable[list[Cell]]) -> "Sheet":
        return replace(self, rows=list(rows))


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    title: str  # the text around the header
    headers: list[list[str]]  # one row of names, or two
    date_column: int
    stamps: list[str]
    rows: list[list[Cell]]  # all as wide as the header
    lines: list[int]  # where each row stands in the sheet, from 1


def text(cell: Cell) -> str:
    """A cell as a name. A ticker stored as the number 7203.0 is 7203."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def word(name: Cell) -> str:
    """A name in lower case, without accents or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text(name)).lower()))


def check_cells(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{name} has over {MAX_CELLS:,} cells, which is the limit. Keep fewer assets or days."
        )


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} holds over {MAX_BYTES // 10**6} MB, which is the limit. "
            "Keep fewer assets, days or columns."
        )
