"""What the reader's stages pass along: the options, a sheet of cells, and the table in it."""

import contextlib
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windowlib.errors import InputError, warn

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000
BATCH_CELLS = 50_000  # At most this many cells are Python strings at one time.
TEXT = pa.large_string()
ROWS = pa.large_list_view(TEXT)

# The text of a workbook's cell whose formula was never calculated.
UNCALCULATED = "a formula with no stored value"
RECALCULATE_ADVICE = "Open the workbook in a spreadsheet program and save it"
SIZE_ADVICE = "Keep fewer assets, days or columns."
# A number that the file stored as a number needs no decimal mark, so its text ends in one of these
# characters. `str.strip` removes both.
STORED_NUMBER = "\x1f"
STORED_PERCENTAGE = "\x1e"  # a fraction that the workbook shows with a percent sign


class NoDataError(InputError):
    """A file has no data. If there are other files, it is left out."""


class Options(NamedTuple):
    """The keyword arguments of `read_prices`."""

    kind: str = "prices"
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    column: str | None = None
    ticker_column: str | None = None
    date_column: str | None = None


@dataclass(frozen=True, eq=False)
class Sheet:
    """The cells of a text file or a worksheet, as rows of text in one block of memory."""

    name: str  # what messages call it
    options: Options
    notes: list[str]
    rows: pa.LargeListViewArray = None
    delimiter: str = ""  # blank unless it is a text file
    asset: str = ""  # the ticker, if the cells describe one asset and do not name it
    tab: str = ""  # its name in a workbook
    title: str = ""  # text that stood around the table, and is no longer among the rows
    delistings: dict[str, date | None] = field(default_factory=dict)  # last days, where known

    def with_cells(self, cells: pa.Array, lengths: np.ndarray) -> "Sheet":
        """A copy that has these cells, cut into rows of these lengths."""
        starts = np.cumsum(lengths) - lengths
        return replace(self, rows=pa.LargeListViewArray.from_arrays(starts, lengths, cells))

    def with_rows(self, rows: Iterable[list[str]], *below: "Sheet", **changes: Any) -> "Sheet":
        """A copy that has these rows, followed by the rows of the sheets `below`."""
        remaining = (row or [""] for row in rows)
        blocks = [pa.array([], ROWS)]
        cell_count = 0
        while batch := list(islice(remaining, 100)):
            cell_count += sum(map(len, batch))
            check_size(self.name, cell_count)
            blocks.append(pa.array(batch, ROWS))
        blocks += [sheet.rows for sheet in below]
        return replace(self, rows=pa.concat_arrays(blocks), **changes)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: slice | np.ndarray) -> "Sheet":
        return replace(self, rows=self.rows[at] if isinstance(at, slice) else self.rows.take(at))

    def __iter__(self) -> Iterator[list[str]]:
        return (row for _, batch in self.batches() for row in batch.rows.to_pylist())

    def batches(self) -> Iterator[tuple[int, "Sheet"]]:
        """Consecutive groups of rows, each with the position of its first row."""
        size = 1 + BATCH_CELLS // (self.width + 1)
        return ((start, self[start : start + size]) for start in range(0, len(self), size))

    @property
    def lengths(self) -> np.ndarray:
        """The number of cells in each row."""
        return self.rows.sizes.to_numpy()

    @cached_property
    def width(self) -> int:
        return int(self.lengths.max(initial=0))

    @cached_property
    def head(self) -> list[list[str]]:
        """The first 50 rows, stripped of white space and padded to one length."""
        top = self[:50]
        return [pad(stripped(row), top.width) for row in top]

    def nonblank_rows(self) -> np.ndarray:
        """The positions of the rows that have any text."""
        byte_offsets = np.frombuffer(self.rows.values.buffers()[1], np.int64)
        first_cells = self.rows.offsets
        return np.flatnonzero(byte_offsets[self.lengths + first_cells] > byte_offsets[first_cells])

    def cells(self, columns: Sequence[int]) -> pa.Array:
        """The cells of these columns, row by row. They are blank where a row has ended."""
        first_cells = self.rows.offsets.to_numpy()
        is_wide_block = len(columns) > 50 and (np.diff(columns) == 1).all()
        if is_wide_block and (self.lengths > columns[-1]).all():  # Each row is copied in one piece.
            lengths = np.full(len(self), len(columns))
            block = self.rows.from_arrays(first_cells + columns[0], lengths, self.rows.values)
            return block.flatten()
        positions = first_cells[:, None] + columns
        is_absent = self.lengths[:, None] <= columns
        wanted = pa.array(positions.ravel(), mask=is_absent.ravel())
        return self.rows.values.take(wanted).fill_null("")

    def column(self, *columns: int) -> pd.Categorical:
        """The stripped cells of one column, or those of several columns joined by hyphens."""
        parts = [pc.utf8_trim_whitespace(self.cells([column])) for column in columns]
        joined = pc.binary_join_element_wise(*parts, pa.scalar("-", TEXT))
        return joined.dictionary_encode().to_pandas().array

    def distinct(self, column: int) -> Iterator[str]:
        """Every text in a column, for a search that may end early.

        The first row's cell comes first. The others come in any order, and some more than once.
        """
        yield from (row[column] for row in self._sample if column < len(row))
        for start in range(0, len(self), BATCH_CELLS):
            batch = self[start : start + BATCH_CELLS]
            yield from map(str.strip, batch.cells([column]).unique().to_pylist())

    @cached_property
    def _sample(self) -> list[list[str]]:
        """Six evenly spaced rows."""
        return self[np.linspace(0, len(self) - 1, min(len(self), 6), dtype=int)].head

    def with_place(self, message: str, line: object = None) -> str:
        """Put the sheet's name and the line before a message.

        A message that starts with "has" or "is" completes the sentence. Others follow a colon.
        """
        place = self.name if line is None else f"{self.name}, row {line}"
        separator = " " if message.startswith(("has ", "is ")) else ": "
        return place + separator + message

    def error(self, message: str, line: object = None) -> InputError:
        return InputError(self.with_place(message, line))

    def warn(self, message: str, line: object = None) -> None:
        warn(self.notes, self.with_place(message, line))

    def note(self, message: str) -> None:
        self.notes.append(self.with_place(message))


class Table(NamedTuple):
    """The table that was found in a sheet. Its values are still text."""

    sheet: Sheet  # the rows of data
    headers: list[list[str]]  # one or two rows of headings, as wide as the sheet
    date_column: int
    stamps: pd.Categorical  # each row's date as it was written
    times: pd.DataFrame  # each row's date as `dates.parse` reads it
    lines: np.ndarray  # where each row stands in the file, counting from 1
    section_headings: dict[int, str]  # the lines of text between the rows of data


class SheetValues(NamedTuple):
    """The numbers that were read from one sheet."""

    values: pd.DataFrame  # dates by assets
    kind: str  # "prices", "returns" or "relatives"
    asset: str  # the name of the file or worksheet
    headings: list[str]

    @property
    def is_named_by_headings(self) -> bool:
        """Whether the assets are named by column headings, and not by the file or the rows."""
        return set(self.values.columns) <= set(self.headings)


@lru_cache(2**15)
def normalise(name: str) -> str:
    """A name in lower case, without accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).lower()))


def stripped(row: list[str]) -> list[str]:
    return list(map(str.strip, row))


def pad(row: list[str], width: int) -> list[str]:
    """A copy of the row, with blank cells added up to this width."""
    return row + [""] * (width - len(row))


def cell_at(row: list[str], column: int) -> str:
    """The row's cell in this column, which is blank if the row has ended."""
    return row[column] if column < len(row) else ""


def group_by(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def check_size(name: str, cell_count: int = 0, byte_count: int = 0) -> None:
    if cell_count > MAX_CELLS:
        limit = f"{MAX_CELLS:,} cells"
    elif byte_count > MAX_BYTES:
        limit = f"{MAX_BYTES // 10**6} MB"
    else:
        return
    raise InputError(f"{name} has over {limit}, which is the limit. {SIZE_ADVICE}")


@contextlib.contextmanager
def as_input_errors(name: str, errors: type[Exception] = OSError) -> Iterator[None]:
    """Turn a lack of memory, and errors of this type, into an InputError about `name`."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{name} needs more memory than is free. {SIZE_ADVICE}") from None
    except (InputError, Warning):
        raise
    except errors as error:
        raise InputError(f"{name} cannot be read: {error}") from error
