"""Reading a table of an index's constituents, with a row for each membership period."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.prices import membership
from windowlib.reader import dates, formats, numerals
from windowlib.reader.cells import (
    RECALCULATE_ADVICE,
    UNCALCULATED,
    Options,
    Sheet,
    cell_at,
    normalise,
    stripped,
)
from windowlib.reader.paths import FilePath
from windowlib.reader.vocabulary import field_of, rank

QUALIFIERS = "(date|dt|mbr|member|membership|effective|index|valid|of|on|at|(in|ex)clusive)*"
START_HEADING = re.compile(
    f"{QUALIFIERS}(start|starting|started|from|since|begin|beg|first|added|add|addition|optin|in"
    f"|entry|entered|joined|inclusion|included|von){QUALIFIERS}"
)
END_HEADING = re.compile(
    f"{QUALIFIERS}(end|ending|ended|thru|through|to|until|till|last|removed|remove|removal|deleted"
    f"|optout|out|exit|exited|left|dropped|exclusion|excluded|bis){QUALIFIERS}"
)
OPEN_ENDED = re.compile(
    r"present|current|now|today|ongoing|open|active|still.*|inf|.*\b(9999|2999|2262|0001)\b.*"
    r"|9999\d{4}|2958465"  # The last is 9999-12-31 as a spreadsheet counts days.
)
REMARK = re.compile(r"^(#|```|Total$|$)|: |[a-z] [a-z]")


class MembersHeader(NamedTuple):
    """The header's line, and the columns that could hold each of the three values."""

    line: int
    ticker_columns: list[int]  # best first
    start_columns: list[int]
    end_columns: list[int]


class PeriodRow(NamedTuple):
    """A membership period whose dates are still text. A blank date leaves that side open."""

    line: int
    ticker: str
    start: str
    end: str


def read_members(source: FilePath | pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Read a file or a DataFrame into the membership periods that `prices.membership` describes."""
    sheet = _load(source, notes)
    header = _find_header(sheet)
    if header is None:
        widest = max(sheet.head, key=lambda row: sum(map(bool, row)), default=[])
        raise InputError(
            f"{sheet.name} needs the columns ticker, start and end, with end empty for a present "
            f"member. It has {checks.listing(filter(None, widest)) or 'none'}."
        )
    rows = _read_rows(sheet, header)
    if not rows:
        raise sheet.error("has a header but no membership periods below it.")

    lines = np.array([row.line for row in rows])
    stamps = np.array([(row.start, row.end) for row in rows])
    days = np.full(stamps.shape, "NaT", "datetime64[us]")
    is_given = stamps != ""
    if is_given.any():
        given = pd.Categorical(stamps[is_given].tolist())
        given_lines = lines[np.nonzero(is_given)[0]]
        times = dates.parse(sheet, given, given_lines, advice="write the dates as YYYY-MM-DD")
        days[is_given] = times["day"]
    tickers = [row.ticker for row in rows]
    periods = pd.DataFrame({"ticker": tickers, "start": days[:, 0], "end": days[:, 1]})
    membership.check_order(sheet.name, periods, lines)
    return periods


def _load(source: FilePath | pd.DataFrame, notes: list[str]) -> Sheet:
    if isinstance(source, pd.DataFrame):
        return formats.from_frame(Sheet("members", Options(), notes), source, index_name="ticker")
    path = os.path.expanduser(str(source))
    if not os.path.isfile(path):
        raise InputError(f"members must be a DataFrame or a file, and there is no file {source}.")
    sheets = formats.load(Path(path), Options(), notes, is_wanted=_find_header)
    if len(sheets) > 1:
        raise InputError(f"{source} holds several tables. Save the members as a file alone.")
    return sheets[0]


def _find_header(sheet: Sheet) -> MembersHeader | None:
    for line, row in enumerate(sheet.head, start=1):
        names = list(map(normalise, row))
        tickers = [k for k, cell in enumerate(row) if field_of(cell) == "ticker"]
        # In Compustat's lists, tic is the index's ticker and co_tic is the member's.
        tickers.sort(key=lambda k: (names[k] != "cotic", rank(row[k])))
        starts = [k for k, name in enumerate(names) if START_HEADING.fullmatch(name)]
        ends = [k for k, name in enumerate(names) if END_HEADING.fullmatch(name)]
        if tickers and starts and ends:
            return MembersHeader(line, tickers, starts, ends)
    return None


def _read_rows(sheet: Sheet, header: MembersHeader) -> list[PeriodRow]:
    headings = stripped(next(iter(sheet[header.line - 1 :])))
    start_column = _only_column(sheet, headings, header.start_columns, "start")
    end_column = _only_column(sheet, headings, header.end_columns, "end")
    periods: list[PeriodRow] = []
    for line, row in enumerate(map(stripped, sheet[header.line :]), start=header.line + 1):
        if not any(row) or row == headings:
            continue
        ticker = cell_at(row, header.ticker_columns[0])
        start = cell_at(row, start_column)
        end = cell_at(row, end_column)
        if any(row[len(headings) :]):
            raise sheet.error("has more cells than the header.", line)
        if UNCALCULATED in (ticker, start, end):
            raise sheet.error(f"has {UNCALCULATED}. {RECALCULATE_ADVICE}.", line)
        is_caption = not (periods or ticker or re.search(r"\d", start + end))  # such as units
        if is_caption or _is_remark(row, ticker):
            place = f"{sheet.name}, row {line} ({row[0][:40]})"
            warn(sheet.notes, f"{place} is no membership period and was left out.")
        elif ticker:
            place = sheet.with_place(ticker, line)
            periods.append(PeriodRow(line, ticker, _stamp(place, start), _stamp(place, end)))
        else:
            raise sheet.error("has no ticker.", line)
    return periods


def _only_column(sheet: Sheet, headings: list[str], columns: list[int], role: str) -> int:
    if len(columns) > 1:
        names = checks.listing(headings[k] for k in columns)
        raise sheet.error(f"{names} could each be the {role}. Keep one.")
    return columns[0]


def _is_remark(row: list[str], ticker: str) -> bool:
    """Whether a row is prose. A name with a space, followed by blank dates, is a member."""
    if len(row) == 1 and re.search("[a-z] ", ticker):
        return True
    return not any(row[1:]) and bool(REMARK.search(ticker))


def _stamp(place: str, cell: str) -> str:
    """The cell as the text of a date, which is blank if the cell leaves the period open."""
    if numerals.is_missing(cell) or OPEN_ENDED.fullmatch(cell.lower()):
        return ""
    stamp = dates.from_number(cell) or cell
    if not dates.is_date(stamp):
        raise InputError(f"{place} has {cell[:40]!r}, which is not a date. Correct or clear it.")
    return stamp
