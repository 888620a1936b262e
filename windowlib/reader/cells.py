"""What the stages pass along: the user's options, a sheet of cells, and the table found in it."""

import contextlib
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windowlib.errors import InputError, warn

MAX_BYTES, MAX_CELLS = 500_000_000, 50_000_000
TEXT = pa.large_string()
ROWS = pa.large_list_view(TEXT)
UNSAVED = "a formula with no stored value"
RECALCULATE = "Open the workbook in a spreadsheet program and save it"
LESS = "Keep fewer assets, days or columns."
# A number that the file stored as a number needs no decimal mark. It ends in the first of these,
# or in the second if it is a fraction that is shown with a percent sign. `str.strip` removes both.
STORED, PERCENTAGE = "\x1f", "\x1e"


class EmptyError(InputError):
    """A file without data. Beside others, it is left out."""


class Options(NamedTuple):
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
    """Rows of text in one block of memory. They become Python strings a batch at a time."""

    name: str  # for messages
    options: Options
    notes: list[str]
    rows: pa.LargeListViewArray = None
    delimiter: str = ""  # of a text file
    asset: str = ""  # the ticker, should the cells describe one asset and not name it
    page: str = ""  # its title in a workbook
    title: str = ""  # text that stood around the table and is no longer among the rows
    ends: dict[str, Any] = field(default_factory=dict)  # dead assets and their last days

    def with_cells(self, cells: pa.Array, lengths: np.ndarray) -> "Sheet":
        rows = pa.LargeListViewArray.from_arrays(np.cumsum(lengths) - lengths, lengths, cells)
        return replace(self, rows=rows)

    def with_rows(self, rows: Iterable[list[str]], *rest: "Sheet", **changes: Any) -> "Sheet":
        """A sheet of these rows, and below them those of `rest`."""
        rows, parts, count = (row or [""] for row in rows), [pa.array([], ROWS)], 0
        while batch := list(islice(rows, 100)):
            check_size(self.name, count := count + sum(map(len, batch)))
            parts.append(pa.array(batch, ROWS))
        return replace(self, rows=pa.concat_arrays(parts + [s.rows for s in rest]), **changes)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: slice | np.ndarray) -> "Sheet":
        return replace(self, rows=self.rows[at] if isinstance(at, slice) else self.rows.take(at))

    def __iter__(self) -> Iterator[list[str]]:
        return (row for _, batch in self.batches() for row in batch.rows.to_pylist())

    def batches(self) -> Iterator[tuple[int, "Sheet"]]:
        step = 1 + 50_000 // (self.width + 1)
        return ((n, self[n : n + step]) for n in range(0, len(self), step))

    @property
    def lengths(self) -> np.ndarray:
        return self.rows.sizes.to_numpy()

    @cached_property
    def width(self) -> int:
        return int(self.lengths.max(initial=0))

    @cached_property
    def head(self) -> list[list[str]]:
        """The first 50 rows as names: stripped, and all of one length."""
        top = self[:50]
        return [[*map(str.strip, row), *[""] * (top.width - len(row))] for row in top]

    def filled(self) -> np.ndarray:
        """The rows that have any text."""
        place, first = np.frombuffer(self.rows.values.buffers()[1], np.int64), self.rows.offsets
        return np.flatnonzero(place[self.lengths + first] > place[first])

    def cells(self, columns: Sequence[int]) -> pa.Array:
        """Those of these columns, row by row. They are blank where a row has ended."""
        first, values, count = self.rows.offsets.to_numpy(), self.rows.values, len(columns)
        if count > 50 and (np.diff(columns) == 1).all() and (self.lengths > columns[-1]).all():
            runs = self.rows.from_arrays(first + columns[0], np.full(len(self), count), values)
            return runs.flatten()  # copies each row at once
        at, absent = first[:, None] + columns, self.lengths[:, None] <= columns
        return values.take(pa.array(at.ravel(), mask=absent.ravel())).fill_null("")

    def column(self, *ks: int) -> pd.Categorical:
        """One column as names, or several joined by hyphens."""
        parts = [pc.utf8_trim_whitespace(self.cells([k])) for k in ks]
        joined = pc.binary_join_element_wise(*parts, pa.scalar("-", TEXT))
        return joined.dictionary_encode().to_pandas().array

    def distinct(self, k: int) -> Iterator[str]:
        """The cells of column k for a search that may end early: the first, then in any order."""
        yield from (row[k] for row in self._spread if k < len(row))
        for n in range(0, len(self), 50_000):
            yield from map(str.strip, self[n : n + 50_000].cells([k]).unique().to_pylist())

    @cached_property
    def _spread(self) -> list[list[str]]:
        return self[np.linspace(0, len(self) - 1, min(len(self), 6), dtype=int)].head

    def about(self, message: str, line: object = None) -> str:
        """A message that starts with a verb goes on from the place, any other after a colon."""
        place = self.name if line is None else f"{self.name}, row {line}"
        return f"{place}{'' if message.startswith(('has ', 'is ')) else ':'} {message}"

    def error(self, message: str, line: object = None) -> InputError:
        return InputError(self.about(message, line))

    def warn(self, message: str, line: object = None) -> None:
        warn(self.notes, self.about(message, line))

    def note(self, message: str) -> None:
        self.notes.append(self.about(message))


class Table(NamedTuple):
    sheet: Sheet  # the rows of data
    headers: list[list[str]]  # one row of names, or two; as wide as the sheet
    date_column: int
    stamps: pd.Categorical  # each row's date as written
    times: pd.DataFrame  # and as `dates.parse` reads it
    lines: np.ndarray  # where each row stands in the file, from 1
    section_headings: dict[int, str]  # the lines of text between the rows of data


class Part(NamedTuple):
    """What was read from one file, or from one sheet of a workbook."""

    values: pd.DataFrame  # dates by assets
    kind: str  # "prices", "returns" or "relatives"
    asset: str  # the name of its file or sheet
    headings: list[str]

    @property
    def is_named_by_headings(self) -> bool:
        """Whether the assets are named by column headings, and not by the file or the rows."""
        return set(self.values.columns) <= set(self.headings)


@lru_cache(2**15)
def word(name: str) -> str:
    """A name in lower case, without accents or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).lower()))


def grouped(items: Iterable[Any], key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    groups: dict[Any, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def check_size(name: str, cells: int = 0, size: int = 0) -> None:
    if cells > MAX_CELLS or size > MAX_BYTES:
        limit = f"{MAX_CELLS:,} cells" if cells > MAX_CELLS else f"{MAX_BYTES // 10**6} MB"
        raise InputError(f"{name} has over {limit}, which is the limit. {LESS}")


@contextlib.contextmanager
def reading(name: str, faults: type[Exception] = OSError) -> Iterator[None]:
    """Turn a lack of memory, and these faults, into a message."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{name} needs more memory than is free. {LESS}") from None
    except (InputError, Warning):
        raise
    except faults as error:
        raise InputError(f"{name} cannot be read: {error}") from error
