"""Finding the table in a sheet: its date column, its header, and the rows that are data."""

import functools
import re
from collections import Counter
from dataclasses import dataclass

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.prices import dates, numerals
from windowlib.prices.columns import field
from windowlib.prices.files import Cell, Sheet, check_cells


@dataclass(frozen=True)
class Table:
    headers: list[list[str]]  # one row of names, or two
    date_column: int
    dates: list[str]
    rows: list[list[Cell]]  # all as wide as the header
    lines: list[int]  # where each row stands in the file, from 1


def text(cell: Cell) -> str:
    """A cell as a name. A ticker stored as the number 7203.0 is 7203."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def locate(sheet: Sheet, notes: list[str]) -> Table:
    rows = {
        line: row
        for line, row in enumerate(sheet.rows, start=1)
        if any(cell != "" and text(cell) for cell in row)
    }
    if not rows:
        raise InputError(f"{sheet.name} is empty.")
    if len(rows) == 1:
        raise InputError(f"{sheet.name} has one row only. It needs a header and rows of prices.")
    column, counted = _date_column(sheet.name, list(rows.values())[:200])
    stamps = {line: text(row[column]) if column < len(row) else "" for line, row in rows.items()}
    if counted:
        stamps = {line: dates.from_count(stamp) or stamp for line, stamp in stamps.items()}
        warn(notes, f"{sheet.name}: the dates are numbers, read as spreadsheet days or UTC times.")
    is_date = functools.cache(dates.is_date)
    dated = [line for line in rows if is_date(stamps[line])]

    # A title may hold a date too, so a row that says "Date" outranks the first date.
    labelled = [n for n in rows if n < dated[min(2, len(dated) - 1)] and field(stamps[n]) == "date"]
    before = [line for line in rows if line < dated[0]]
    if not labelled and not before:
        raise InputError(f"{sheet.name} has no header. Add a first row such as Date,AAPL,MSFT.")
    early = [line for line in labelled if line < dated[0]]
    header = (early or labelled or before)[-1]
    if not labelled and re.search(r"\d", stamps[header]):
        raise InputError(
            f"{sheet.name}, row {header}: {stamps[header]!r} is not a date or a header."
        )
    above = [[text(cell) for cell in row] for line, row in rows.items() if line <= header]
    headers = _headers(above, column)

    lines, skipped = (
        [],
        list(rows)[: max(len(above) - len(headers) - (headers[-1] != above[-1]), 0)],
    )
    for line, row in rows.items():
        if line <= header:
            continue
        if is_date(stamps[line]):
            lines.append(line)
            continue
        cells = [text(cell) for cell in row]
        others = [cell for k, cell in enumerate(cells) if k != column and cell]
        digits = bool(re.match(r"\W*\d", stamps[line]))
        numbers = any(map(numerals.bare, others))
        footer = line > dated[-1] and not (digits and numbers)
        remark = (not others and not digits) or (cells[0].startswith("#") and not digits)
        if not (footer or remark or cells == above[-1]):
            raise InputError(
                f"{sheet.name}, row {line}: {stamps[line]!r} is not a date. "
                "Correct it or remove the row."
            )
        if numbers and cells != above[-1]:
            warn(notes, f"{sheet.name}, row {line} has numbers but no date, and was left out.")
        else:
            skipped.append(line)
    if skipped:
        notes.append(f"{sheet.name}: skipped the text in row {checks.listing(skipped, 10)}.")
    if not lines:
        raise InputError(f"{sheet.name} has a header but no rows of prices below it.")

    lengths = Counter(len(rows[line]) for line in lines)
    width = max(*lengths, *map(len, headers))
    check_cells(sheet.name, width * len(lines))
    if sheet.delimiter:
        _check_lengths(sheet.name, {line: rows[line] for line in lines}, headers, notes)
    return Table(
        [names + [""] * (width - len(names)) for names in headers],
        column,
        [stamps[line] for line in lines],
        [
            rows[n] if len(rows[n]) == width else rows[n] + [""] * (width - len(rows[n]))
            for n in lines
        ],
        lines,
    )


def _date_column(name: str, rows: list[list[Cell]]) -> tuple[int, bool]:
    """The column of dates, and whether they are written as counts of days or seconds."""
    named = [k for row in rows[:30] for k, cell in enumerate(row) if field(text(cell)) == "date"]
    width = max(map(len, rows))
    for k in named:
        cells = [row[k] for row in rows if k < len(row)]
        if sum(map(dates.is_date, cells)) > len(cells) / 3:
            return k, False
    scores = {
        k: sum(dates.is_date(row[k]) for row in rows if k < len(row))
        for k in (*range(min(width, 20)), width - 1, *named)
    }
    best = max(scores, key=lambda k: scores[k])
    for k in named:
        if sum(bool(dates.from_count(row[k])) for row in rows if k < len(row)) > scores[best]:
            return k, True
    if not scores[best]:
        raise InputError(
            f"{name} has no column of dates. It needs one row a date, under a header such as "
            "Date,AAPL,MSFT, with commas, semicolons or tabs between the columns."
        )
    return best, False


def _headers(above: list[list[str]], date_column: int) -> list[list[str]]:
    """The rows of names among those above the data."""

    def names(row: list[str]) -> list[str]:
        return [name for k, name in enumerate(row) if k != date_column and name]

    if not names(above[-1]) and len(above) > 1:  # pandas gives "Date" a row of its own
        return [row for row in above[-3:-1] if names(row)] or above[-1:]
    if len(above) > 1 and names(upper := above[-2]):
        lower = [field(name) for name in names(above[-1])]
        fields_above = {field(name) for name in names(upper)}
        prices = {"adjusted", "close", "price"}
        if (
            (len(set(names(above[-1]))) < len(lower) and "plain" not in lower)
            or (fields_above & prices and fields_above <= prices | {"range", "other"})
            or (
                field(upper[0]) == "ticker"
                and len(names(upper)) == len(lower)
                and prices & set(lower)
            )
        ):
            return above[-2:]
    return above[-1:]


def _check_lengths(
    name: str, rows: dict[int, list[Cell]], headers: list[list[str]], notes: list[str]
) -> None:
    """A cell too many or too few moves prices under the wrong ticker."""
    width = max(map(len, headers))
    usual = Counter(map(len, rows.values())).most_common(1)[0][0]
    for line, row in rows.items():
        if len(row) > width and (len(row) != usual or any(map(text, row[width:]))):
            raise InputError(
                f"{name}, row {line} has {len(row)} cells under a header of {width}. "
                "Is there a comma in a number or date that has no quotes around it?"
            )
    named = max(k + 1 for names in headers for k, cell in enumerate(["?", *names[1:]]) if cell)
    if short := [line for line, row in rows.items() if len(row) < named]:
        warn(
            notes,
            f"{name}, row {checks.listing(short, 10)}: fewer cells than the header. "
            "The last columns were taken as missing there.",
        )
