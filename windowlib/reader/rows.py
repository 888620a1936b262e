"""Finding the table in a sheet: its date column, its header, and the rows that are data."""

import functools
import re
from collections import Counter

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import dates, numerals
from windowlib.reader.cells import (
    RECALCULATE,
    UNSAVED,
    Cell,
    EmptyError,
    Sheet,
    Table,
    check_cells,
    text,
    word,
)
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import EXTRAS, PRICES, field, rank


def locate(sheet: Sheet, vendor: Vendor, notes: list[str]) -> Table:
    rows = {
        line: row
        for line, row in enumerate(sheet.rows, start=1)
        if any(cell != "" and text(cell) for cell in row)
    }
    if not rows:
        raise EmptyError(f"{sheet.name} is empty.")
    if len(rows) == 1:
        raise EmptyError(f"{sheet.name} has one row only. It needs a header and rows of prices.")
    if len(rows) < 6 and not any(
        numerals.bare(text(c)) or dates.is_date(c) for r in rows.values() for c in r
    ):
        raise EmptyError(f"{sheet.name} has a header but no rows of prices below it.")
    column, counted = _date_column(sheet.name, list(rows.values())[:200], vendor)
    stamps = {line: text(row[column]) if column < len(row) else "" for line, row in rows.items()}
    if counted:
        stamps = {line: dates.from_count(stamp) or stamp for line, stamp in stamps.items()}
    if counted and not vendor.date:
        warn(
            notes,
            f"{sheet.name}: the dates are numbers, read as spreadsheet days, UTC times or months.",
        )
    is_date = functools.cache(dates.is_date)
    dated = [line for line in rows if is_date(stamps[line])]

    first_dates = dated[:3]
    top = {n: [text(cell) for cell in row] for n, row in rows.items() if n <= first_dates[-1]}
    last, name_lines = _header(sheet.name, top, column, first_dates)
    names = [top[line] for line in name_lines]
    if unsaved := [n for n in rows if stamps[n] == UNSAVED and n > last] + [
        n for n in name_lines if UNSAVED in top[n]
    ]:
        raise InputError(f"{sheet.name}, row {unsaved[0]} has {UNSAVED}. {RECALCULATE}.")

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
        caption = not lines and (remark or not (spoilt_date or numbers))  # such as units
        if cells == top[last] or (footer and not numbers) or caption:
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
        raise EmptyError(f"{sheet.name} has a header but no rows of prices below it.")

    body = [rows[line] for line in lines]
    width = max(max(map(len, body)), *map(len, names))
    check_cells(sheet.name, width * len(lines))
    if sheet.delimiter:
        _check_lengths(sheet.name, dict(zip(lines, body, strict=True)), names, notes)
    padded = [row if len(row) == width else row + [""] * (width - len(row)) for row in body]
    names = [row + [""] * (width - len(row)) for row in names]
    when = [stamps[line] for line in lines]
    for k in (k for k, name in enumerate(names[-1]) if word(name) == "time" and k != column):
        when = [_with_time(stamp, text(row[k])) for stamp, row in zip(when, padded, strict=True)]
    title = "\n".join([sheet.page, sheet.title, *(text(c) for n in skipped for c in rows[n])])
    return Table(sheet, title, names, column, when, padded, lines)


def _says_date(heading: Cell) -> bool:
    return field(heading) == "date" or word(heading) == "time"


def _with_time(stamp: str, time: str) -> str:
    """A date with the time from a column of its own, as 9:30 or 093000."""
    both = (
        stamp.removesuffix(" 00:00:00") + " " + re.sub(r"^(\d\d?)(\d\d)(\d\d)$", r"\1:\2:\3", time)
    )
    return both if ":" in both and dates.is_date(both) else stamp


def _date_column(name: str, rows: list[list[Cell]], vendor: Vendor) -> tuple[int, bool]:
    """The column of dates, and whether they are written as counts of days or seconds."""
    on_top = [(k, c) for row in rows[:30] for k, c in enumerate(row) if str(c).strip("0123456789.")]
    known = [k for name in vendor.date.split() for k, cell in on_top if word(cell) == name]
    named = [k for k, cell in on_top if _says_date(cell)]
    width = max(map(len, rows))
    for k in known + named:
        cells = [row[k] for row in rows if k < len(row)]
        if sum(map(dates.is_date, cells)) > len(cells) / 3:
            return k, False
        if (
            k in known
            and sum(len(dates.from_count(cell) or "") > 10 for cell in cells) > len(cells) / 3
        ):
            return k, True
    scores = {
        k: sum(dates.is_date(row[k]) for row in rows if k < len(row))
        for k in (*range(min(width, 20)), width - 1, *named)
    }
    best = max(scores, key=lambda k: scores[k])
    for k in named:
        if sum(bool(dates.from_count(row[k])) for row in rows if k < len(row)) > scores[best]:
            return k, True
    if not scores[best] and any(UNSAVED in row for row in rows):
        raise InputError(f"{name} has no dates, and {UNSAVED}. {RECALCULATE}.")
    if not scores[best]:
        raise InputError(
            f"{name} has no column of dates. It needs one row a date, under a header such as "
            "Date,AAPL,MSFT, with commas, semicolons or tabs between the columns."
        )
    return best, False


def _header(
    source: str, rows: dict[int, list[str]], column: int, dated: list[int]
) -> tuple[int, list[int]]:
    """The last line before the data, and the one or two lines of names.

    `rows` are the first rows by line, `column` is the date column, and `dated` its first dates.
    """

    def corner(line: int) -> str:
        return "".join(rows[line][column : column + 1])

    def names(line: int) -> list[str]:
        return [name for k, name in enumerate(rows[line]) if k != column and name]

    def only_fields(line: int) -> bool:
        kinds = {field(name) for name in names(line)}
        closes = [name for name in names(line) if field(name) in PRICES]
        known = kinds <= {*PRICES, *EXTRAS, "date"}
        return bool(closes) and (known or (len(set(closes)) < len(closes) and line > min(rows)))

    # A title may hold a date too, so a row that says "Date" outranks the first date.
    before = [line for line in rows if line < dated[0] and any(map(word, rows[line]))]  # not $ or %
    says_date = [n for n in rows if n < dated[-1] and _says_date(corner(n))]
    labelled = [n for n in says_date if word(corner(n)) not in ("period", "index", "data")]
    if not labelled and not before:
        raise InputError(f"{source} has no header. Add a first row such as Date,AAPL,MSFT.")
    last = ([n for n in labelled if n in before] or labelled or before)[-1]
    if not labelled and re.search(r"\d", corner(last)):
        raise InputError(f"{source}, row {last}: {corner(last)!r} is not a date or a header.")
    above = [line for line in rows if line < last and word(corner(line)) != "currency"]
    below = [line for line in before if line > last]

    if len(below) == 1 and not corner(below[0]) and (only_fields(last) or only_fields(below[0])):
        return below[0], [last, below[0]]  # yfinance after reset_index()
    if not names(last) and above:  # pandas gives "Date" a row of its own
        return last, [line for line in above[-2:] if names(line)] or [last]
    if only_fields(last) and len(set(names(last))) < len(names(last)):
        upper = [line for line in above if names(line) and not only_fields(line)]
        named = [line for line in upper if field(corner(line)) == "ticker"]
        return last, [*(sorted(named, key=lambda n: -rank(corner(n))) or upper)[-1:], last]
    alike = [n for n in (*above[-5:], last) if len(names(n)) == len(names(last))]
    tickers = sorted(
        (n for n in alike if field(corner(n)) == "ticker"), key=lambda n: rank(corner(n))
    )
    if tickers and only_fields(last) and tickers[0] != last:
        return last, [tickers[0], last]
    if above and only_fields(above[-1]):
        return last, [above[-1], last]
    if tickers and last not in labelled:  # rows such as Currency may follow the tickers
        return last, tickers[:1]
    return last, [last]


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
