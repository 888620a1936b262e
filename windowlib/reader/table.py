"""Finding the table in a sheet: its date column, its header, and the rows that are data."""

import functools
import re
from collections import Counter
from dataclasses import dataclass

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import dates, headers, numerals
from windowlib.reader.columns import field
from windowlib.reader.files import Cell, Sheet, check_cells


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
        warn(
            notes,
            f"{sheet.name}: the dates are numbers, read as spreadsheet days, UTC times or months.",
        )
    is_date = functools.cache(dates.is_date)
    dated = [line for line in rows if is_date(stamps[line])]

    first_dates = dated[:3]
    top = {n: [text(cell) for cell in row] for n, row in rows.items() if n <= first_dates[-1]}
    last, name_lines = headers.find(sheet.name, top, column, first_dates)
    names = [top[line] for line in name_lines]

    lines, skipped = [], [line for line in top if line < name_lines[0]]
    for line, row in rows.items():
        if line <= last:
            continue
        if is_date(stamps[line]):
            lines.append(line)
            continue
        cells = [text(cell) for cell in row]
        others = [cell for k, cell in enumerate(cells) if k != column and cell]
        spoilt_date = bool(re.match(r"\W*\d(?!.*[a-z]{4} )", stamps[line]))
        numbers = any(map(numerals.bare, others))
        footer = line > dated[-1] and not (spoilt_date and numbers)
        remark = not spoilt_date and (not others or cells[0].startswith("#"))
        if cells == top[last] or (footer and not numbers) or (remark and not lines):
            skipped.append(line)
        elif footer or remark:  # a total, or the name of an asset whose rows follow
            warn(notes, f"{sheet.name}, row {line} ({cells[0][:40]}) has no date and was left out.")
        else:
            raise InputError(
                f"{sheet.name}, row {line}: {stamps[line]!r} is not a date. "
                "Correct it or remove the row."
            )
    if skipped:
        notes.append(f"{sheet.name}: skipped the text in row {checks.listing(skipped, 10)}.")
    if not lines:
        raise InputError(f"{sheet.name} has a header but no rows of prices below it.")

    body = [rows[line] for line in lines]
    width = max(max(map(len, body)), *map(len, names))
    check_cells(sheet.name, width * len(lines))
    if sheet.delimiter:
        _check_lengths(sheet.name, dict(zip(lines, body, strict=True)), names, notes)
    padded = [row if len(row) == width else row + [""] * (width - len(row)) for row in body]
    names = [row + [""] * (width - len(row)) for row in names]
    return Table(names, column, [stamps[line] for line in lines], padded, lines)


def _date_column(name: str, rows: list[list[Cell]]) -> tuple[int, bool]:
    """The column of dates, and whether they are written as counts of days or seconds."""
    cells_on_top = [(k, text(cell)) for row in rows[:30] for k, cell in enumerate(row)]
    named = [k for k, cell in cells_on_top if field(cell) == "date" or cell == "time"]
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


def _check_lengths(
    name: str, rows: dict[int, list[Cell]], names: list[list[str]], notes: list[str]
) -> None:
    """A cell too many or too few moves prices under the wrong ticker."""
    width = max(map(len, names))
    usual = Counter(map(len, rows.values())).most_common(1)[0][0]
    for line, row in rows.items():
        if len(row) > width and (len(row) != usual or any(map(text, row[width:]))):
            raise InputError(
                f"{name}, row {line} has {len(row)} cells under a header of {width}. "
                "Is there a comma in a number or date that has no quotes around it?"
            )
    named = max(k + 1 for row in names for k, cell in enumerate(["?", *row[1:]]) if cell)
    if short := [line for line, row in rows.items() if len(row) < named]:
        warn(
            notes,
            f"{name}, row {checks.listing(short, 10)}: fewer cells than the header. "
            "The last columns were taken as missing there.",
        )
