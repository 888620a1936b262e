"""Finding the table in a sheet: its date column, its header, and the rows that are data."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import warn
from windowlib.reader import dates
from windowlib.reader.cells import (
    RECALCULATE_ADVICE,
    UNCALCULATED,
    NoDataError,
    Sheet,
    Table,
    check_size,
    normalise,
    pad,
    stripped,
)
from windowlib.reader.header import RowsByLine, find_header
from windowlib.reader.numerals import is_number
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import is_date_heading

NO_ROWS = "has a header but no rows of prices below it."


class DateColumn(NamedTuple):
    position: int
    is_numeric: bool  # Its dates are counts of days or seconds, or months such as 202401.


class UndatedRow(NamedTuple):
    """A row below the header whose date cell holds no date."""

    line: int
    cells: list[str]
    stamp: str  # its cell in the date column
    other_texts: list[str]  # its other cells that are not blank

    @property
    def has_broken_date(self) -> bool:
        """Whether the date cell starts with a digit, and is not a phrase."""
        return bool(re.match(r"\W*\d(?!.*[a-z]{4} )", self.stamp))

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.other_texts))

    @property
    def is_remark(self) -> bool:
        is_comment = self.cells[0].startswith("#")
        return not self.has_broken_date and (is_comment or not self.other_texts)

    @property
    def is_caption(self) -> bool:
        """Whether it could describe the columns, as a row of units does."""
        return self.is_remark or not (self.has_broken_date or self.has_numbers)

    def is_section_heading(self, header: list[str]) -> bool:
        """Whether it is a few words, and neither data nor another table's header."""
        texts = list(filter(None, self.cells))
        if len(texts) >= len(list(filter(None, header))) or set(texts) & set(header):
            return False
        if self.has_broken_date and (len(texts) > 1 or not re.search(r"[^\W\d]{4}", texts[0])):
            return False
        return not any(is_number(text) or dates.is_date(text) for text in texts)


def find_table(sheet: Sheet, vendor: Vendor) -> Table:
    """Find the header and the rows of data, and parse their dates. Lines count from 1."""
    nonblank = sheet.nonblank_rows()
    sample = sheet[nonblank[:200]]
    _check_not_empty(sample)
    date_column = _find_date_column(sample, vendor)
    stamps = _read_stamps(sheet, date_column, vendor)
    is_dated = np.array([dates.is_date(stamp) for stamp in stamps.categories])[stamps.codes]
    dated_lines = np.flatnonzero(is_dated) + 1

    first_dated_lines = dated_lines[:3].tolist()
    top = _rows_by_line(sheet, nonblank[nonblank < first_dated_lines[-1]])
    header = find_header(sheet, top, date_column.position, first_dated_lines)
    headers = [top[line] for line in header.lines]
    lines = dated_lines[dated_lines > header.end]

    undated = []
    undated_positions = nonblank[~is_dated[nonblank] & (nonblank >= header.end)]
    for line, cells in _rows_by_line(sheet, undated_positions).items():
        others = [cell for k, cell in enumerate(cells) if cell and k != date_column.position]
        undated.append(UndatedRow(line, cells, stamps[line - 1], others))
    _check_calculated(sheet, {line: top[line] for line in header.lines})
    _check_calculated(sheet, {row.line: [row.stamp] for row in undated})
    repeated = top[header.end]
    captions, section_headings = _sort_undated(
        sheet, undated, repeated, headers[-1], lines, dated_lines[-1]
    )
    skipped = {line: top[line] for line in top if line < header.lines[0]} | captions
    if skipped:
        sheet.note(f"skipped the text in row {checks.listing(skipped, 10)}.")
    if not len(lines):
        raise NoDataError(sheet.with_place(NO_ROWS))

    title = "\n".join([sheet.tab, sheet.title, *(cell for row in skipped.values() for cell in row)])
    body = replace(sheet[lines - 1], title=title)
    headers = _fit_headers(body, lines, headers)
    stamps = _add_times(stamps[lines - 1], body, headers[-1], date_column.position)
    times = dates.parse(sheet, stamps, lines, vendor.date_order)
    return Table(body, headers, date_column.position, stamps, times, lines, section_headings)


def _rows_by_line(sheet: Sheet, positions: np.ndarray) -> RowsByLine:
    return dict(zip((positions + 1).tolist(), map(stripped, sheet[positions]), strict=True))


def _check_not_empty(sample: Sheet) -> None:
    if len(sample) < 2:
        state = "has one row only" if sample else "is empty"
        raise NoDataError(f"{sample.name} {state}. It needs a header and rows of prices.")
    cells = (cell for row in sample for cell in row)
    if len(sample) < 6 and not any(is_number(cell) or dates.is_date(cell) for cell in cells):
        raise NoDataError(sample.with_place(NO_ROWS))


def _check_calculated(sheet: Sheet, rows: RowsByLine) -> None:
    for line, cells in rows.items():
        if UNCALCULATED in cells:
            raise sheet.error(f"has {UNCALCULATED}. {RECALCULATE_ADVICE}.", line)


def _find_date_column(sample: Sheet, vendor: Vendor) -> DateColumn:
    """Prefer a column whose heading says that it holds dates, and then the one with most dates."""
    vendor_columns, named_columns = _columns_headed_as_dates(sample, vendor)
    headed = vendor_columns + named_columns
    wanted = sample.options.date_column
    others = [] if wanted else [*range(min(sample.width, 20)), sample.width - 1]
    cells = {k: sample.cells([k]).to_pylist() for k in others + headed}
    text_dates = {k: sum(map(dates.is_date, cells[k])) for k in cells}
    numeric_dates = {k: list(filter(None, map(dates.from_number, cells[k]))) for k in headed}

    for k in headed:
        unix_times = 0
        if k in vendor_columns:
            unix_times = sum(len(stamp) > len("YYYY-MM-DD") for stamp in numeric_dates[k])
        if max(text_dates[k], unix_times) > (sample.lengths > k).sum() / 3:
            return DateColumn(k, is_numeric=unix_times > text_dates[k])
    best = max(text_dates, key=lambda k: text_dates[k])
    for k in named_columns:
        if len(numeric_dates[k]) > text_dates[best]:
            return DateColumn(k, is_numeric=True)
    if text_dates[best]:
        return DateColumn(best, is_numeric=False)

    if any(UNCALCULATED in row for row in sample):
        raise sample.error(f"has no dates, and {UNCALCULATED}. {RECALCULATE_ADVICE}.")
    named = f" named {wanted}" if wanted else ""
    raise sample.error(
        f"has no column of dates{named}. It needs one row a date, "
        "under a header such as Date,AAPL,MSFT, with commas, semicolons or tabs between them. "
        "If the dates are counts of days or seconds, name their column with --date-column."
    )


def _columns_headed_as_dates(sample: Sheet, vendor: Vendor) -> tuple[list[int], list[int]]:
    """The columns under the vendor's headings for dates, and those under general words for them.

    If the user has named a date column, that is the only one.
    """
    rows = (row[:20] if dates.is_date(row[0]) else row for row in sample[:30])
    texts = [(k, cell) for row in rows for k, cell in enumerate(row) if cell.strip(".0123456789")]
    if wanted := sample.options.date_column:
        headings = dict.fromkeys(cell for _, cell in texts if not dates.is_date(cell))
        checks.choice("date column", wanted, headings)
        return [], [k for k, cell in texts if cell == wanted]
    vendor_columns = [
        k for name in vendor.date_headings.split() for k, cell in texts if normalise(cell) == name
    ]
    return vendor_columns, [k for k, cell in texts if is_date_heading(cell)]


def _read_stamps(sheet: Sheet, date_column: DateColumn, vendor: Vendor) -> pd.Categorical:
    """The date cell of every row, with numeric dates written out."""
    stamps = sheet.column(date_column.position)
    if not date_column.is_numeric:
        return stamps
    if not vendor.date_headings:
        sheet.warn("the dates are numbers, read as spreadsheet days, UTC times or months.")
    return pd.Categorical(stamps.map(lambda cell: dates.from_number(cell) or cell, na_action=None))


def _sort_undated(
    sheet: Sheet,
    rows: list[UndatedRow],
    last_header_row: list[str],
    headings: list[str],
    data_lines: np.ndarray,
    last_dated_line: int,
) -> tuple[RowsByLine, dict[int, str]]:
    """Return the rows that are harmless text, and the section headings, each by its line.

    A total or a remark is left out with a warning. Any other row is data with a faulty date.
    """
    captions = {}
    section_headings = {}
    for row in rows:
        is_before_data = not len(data_lines) or row.line < data_lines[0]
        is_footer = row.line > last_dated_line and not (row.has_broken_date and row.has_numbers)
        is_harmless = (is_footer and not row.has_numbers) or (is_before_data and row.is_caption)
        if is_harmless or row.cells == last_header_row:
            captions[row.line] = row.cells
        elif not is_footer and row.is_section_heading(headings):
            section_headings[row.line] = next(filter(None, row.cells), "")
        elif is_footer or row.is_remark:
            warn_of_undated_row(sheet, row.line, row.cells[0])
        else:
            raise sheet.error(
                f"{row.stamp!r} is not a date. Correct it or remove the row.", row.line
            )
    return captions, section_headings


def warn_of_undated_row(sheet: Sheet, line: int, text: str) -> None:
    warn(sheet.notes, f"{sheet.name}, row {line} ({text[:40]}) has no date and was left out.")


def _fit_headers(body: Sheet, lines: np.ndarray, headers: list[list[str]]) -> list[list[str]]:
    """Check the rows against the headers, and pad the headers to the width of the table."""
    width = max(body.width, *map(len, headers))
    check_size(body.name, width * len(lines))
    if body.delimiter:
        _check_row_lengths(body, lines, headers)
    return [pad(header, width) for header in headers]


def _check_row_lengths(body: Sheet, lines: np.ndarray, headers: list[list[str]]) -> None:
    """Look for a cell too many or too few, which would put prices under the wrong ticker."""
    width = max(map(len, headers))
    usual_length = np.bincount(body.lengths).argmax()
    too_long = np.flatnonzero(body.lengths > width)
    for line, row in zip(lines[too_long], body[too_long], strict=True):
        if len(row) != usual_length or any(row[width:]):
            cause = "Is there a comma in a number or date that has no quotes around it?"
            raise body.error(f"has {len(row)} cells under a header of {width}. {cause}", line)
    last_headed = max((k for row in headers for k, cell in enumerate(row) if cell), default=0)
    if too_short := checks.listing(lines[body.lengths <= last_headed], 10):
        message = "fewer cells than the header. The last columns were taken as missing there."
        body.warn(message, too_short)


def _add_times(
    stamps: pd.Categorical, body: Sheet, headings: list[str], date_column: int
) -> pd.Categorical:
    """Append the times of day to the dates, if they have a column of their own."""
    for k, heading in enumerate(headings):
        if normalise(heading) == "time" and k != date_column:
            stamps = pd.Categorical(list(map(_with_time, stamps, body.column(k))))
    return stamps


def _with_time(stamp: str, time: str) -> str:
    """Join a date and a time such as 9:30 or 093000. Anything else leaves the date as it is."""
    time = re.sub(r"^(\d\d?)(\d\d)(\d\d)$", r"\1:\2:\3", time)
    joined = f"{stamp.removesuffix(' 00:00:00')} {time}"
    return joined if ":" in joined and dates.is_date(joined) else stamp
