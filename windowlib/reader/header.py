"""Which of the rows above the data hold the column headings."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windowlib.reader.cells import Sheet, cell_at, normalise
from windowlib.reader.vocabulary import OTHER_FIELDS, PRICE_FIELDS, field_of, is_date_heading, rank

RowsByLine = dict[int, list[str]]
# These words can head a column of dates, but they also begin the lines of a title.
WEAK_DATE_HEADINGS = ("period", "index", "data")


class Header(NamedTuple):
    lines: list[int]  # the line of the headings, or two lines for tickers and fields
    end: int  # the last line before the data


@dataclass(frozen=True)
class TopRows:
    """The first rows of a sheet that are not blank, by line."""

    rows: RowsByLine
    date_column: int

    def label(self, line: int) -> str:
        """The row's cell in the date column, such as "Date", "Ticker" or "Currency"."""
        return cell_at(self.rows[line], self.date_column)

    def names(self, line: int) -> list[str]:
        """The row's other cells that are not blank."""
        return [name for k, name in enumerate(self.rows[line]) if name and k != self.date_column]

    def names_fields(self, line: int) -> bool:
        """Whether the row names fields, such as Close and Volume, and not assets."""
        names = self.names(line)
        prices = [name for name in names if field_of(name) in PRICE_FIELDS]
        all_known = {field_of(name) for name in names} <= {*PRICE_FIELDS, *OTHER_FIELDS, "date"}
        repeats_under_tickers = _has_repeats(prices) and line > min(self.rows)
        return bool(prices) and (all_known or repeats_under_tickers)

    def ticker_rank(self, line: int) -> float:
        """How good a row of tickers its label says it is. Lower is better."""
        label = self.label(line)
        return rank(label) if field_of(label) == "ticker" else np.inf


def find_header(sheet: Sheet, rows: RowsByLine, date_column: int, dated_lines: list[int]) -> Header:
    """Find the header among a sheet's first `rows`. `dated_lines` are its first few with dates."""
    top = TopRows(rows, date_column)
    # A row of nothing but signs, such as $ and %, is never the header.
    before_data = [
        line for line in rows if line < dated_lines[0] and any(map(normalise, rows[line]))
    ]
    # A title may hold a date too, so a row that says "Date" counts even below the first date.
    labelled = [line for line in rows if line < dated_lines[-1] and _says_date(top.label(line))]
    if labelled:
        main = ([line for line in labelled if line in before_data] or labelled)[-1]
    elif before_data:
        before_data = _without_section_headings(top, before_data, dated_lines[0])
        main = before_data[-1]
        if re.search(r"\d", top.label(main)):
            raise sheet.error(f"{top.label(main)!r} is not a date or a header.", main)
    else:
        raise sheet.error("has no header. Add a first row such as Date,AAPL,MSFT.")

    # yfinance, after reset_index(), writes a second header row with no label below the first.
    below = [line for line in before_data if line > main]
    has_second_row = len(below) == 1 and not top.label(below[0])
    if has_second_row and (top.names_fields(main) or top.names_fields(below[0])):
        return Header([main, below[0]], end=below[0])
    return Header(_heading_lines(top, main, is_labelled=bool(labelled)), end=main)


def _says_date(label: str) -> bool:
    return is_date_heading(label) and normalise(label) not in WEAK_DATE_HEADINGS


def _has_repeats(names: list[str]) -> bool:
    return len(set(names)) < len(names)


def _without_section_headings(top: TopRows, lines: list[int], first_dated_line: int) -> list[int]:
    """Drop the last lines while they are a word or two below a row that is as wide as the data."""
    *earlier, last = lines
    while earlier and len(list(filter(None, top.rows[last]))) <= 2:
        widest = max(len(top.names(line)) for line in earlier)
        if not len(top.names(last)) < len(top.names(first_dated_line)) <= widest:
            break
        last = earlier.pop()
    return [*earlier, last]


def _heading_lines(top: TopRows, main: int, is_labelled: bool) -> list[int]:
    """The one or two lines of headings, given the `main` line, which is the last of the header."""
    above = [line for line in top.rows if line < main and normalise(top.label(line)) != "currency"]
    names = top.names(main)

    if above and not names:  # pandas gives "Date" a row of its own, below the headings.
        return [line for line in above[-2:] if top.names(line)] or [main]

    if top.names_fields(main) and _has_repeats(names):  # The fields repeat under each ticker.
        candidates = [line for line in above if top.names(line) and not top.names_fields(line)]
        if not candidates:
            return [main]
        return [min(reversed(candidates), key=top.ticker_rank), main]

    ticker_line = _labelled_ticker_line(top, [*above[-5:], main], len(names))
    if ticker_line and ticker_line != main and top.names_fields(main):
        return [ticker_line, main]
    if above and top.names_fields(above[-1]):
        return [above[-1], main]
    if ticker_line and not is_labelled:  # Rows such as Currency may follow the tickers.
        return [ticker_line]
    return [main]


def _labelled_ticker_line(top: TopRows, lines: list[int], name_count: int) -> int | None:
    """The best of these lines that has a label such as "Ticker" and this many names."""
    candidates = [
        line
        for line in lines
        if field_of(top.label(line)) == "ticker" and len(top.names(line)) == name_count
    ]
    return min(candidates, key=top.ticker_rank, default=None)
