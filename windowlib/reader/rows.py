"""Finding the table in a sheet: its date column, its header, and the rows that are data."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import warn
from windowlib.reader import dates, numerals
from windowlib.reader.cells import RECALCULATE, UNSAVED, EmptyError, Sheet, Table, check_size, word
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import EXTRAS, PRICES, field, rank, says_date

Rows = dict[int, list[str]]  # by line


def locate(sheet: Sheet, vendor: Vendor) -> Table:
    name, no_rows = sheet.name, sheet.about("has a header but no rows of prices below it.")
    sample = sheet[(filled := sheet.filled())[:200]]
    if len(sample) < 2:
        state = "has one row only" if sample else "is empty"
        raise EmptyError(f"{name} {state}. It needs a header and rows of prices.")
    if len(sample) < 6 and not any(numerals.bare(c) or dates.is_date(c) for r in sample for c in r):
        raise EmptyError(no_rows)
    column, counted = _date_column(sample, vendor)
    stamps = sheet.column(column)
    if counted:
        stamps = pd.Categorical(stamps.map(lambda s: dates.from_count(s) or s, na_action=None))
        if not vendor.date:
            sheet.warn("the dates are numbers, read as spreadsheet days, UTC times or months.")
    is_dated = np.array([dates.is_date(stamp) for stamp in stamps.categories])[stamps.codes]
    dated = np.flatnonzero(is_dated) + 1

    def rows(at: np.ndarray) -> Rows:
        return {n + 1: [*map(str.strip, r)] for n, r in zip(at.tolist(), sheet[at], strict=True)}

    top = rows(filled[filled < dated[:3][-1]])
    last, name_lines = _header(sheet, top, column, dated[:3].tolist())
    lines, skipped = dated[dated > last], {n: top[n] for n in top if n < name_lines[0]}
    others = rows(filled[~is_dated[filled] & (filled >= last)])
    for line in (*name_lines, *others):
        if UNSAVED in (top[line] if line <= last else [stamps[line - 1]]):
            raise sheet.error(f"has {UNSAVED}. {RECALCULATE}.", line)
    section_headings = {}
    for line, cells in others.items():
        stamp, rest = stamps[line - 1], [c for k, c in enumerate(cells) if k != column and c]
        spoilt_date = bool(re.match(r"\W*\d(?!.*[a-z]{4} )", stamp))
        numbers = any(map(numerals.bare, rest))
        footer = line > dated[-1] and not (spoilt_date and numbers)
        remark = not spoilt_date and (not rest or cells[0].startswith("#"))
        caption = all(line < lines[:1]) and (remark or not (spoilt_date or numbers))  # as of units
        if cells == top[last] or (footer and not numbers) or caption:
            skipped[line] = cells
        elif not footer and _is_section_heading(cells, top[name_lines[-1]], spoilt_date):
            section_headings[line] = next(filter(None, cells), "")
        elif footer or remark:  # a total, or the name of an asset whose rows follow
            warn(sheet.notes, f"{name}, row {line} ({cells[0][:40]}) has no date and was left out.")
        else:
            raise sheet.error(f"{stamp!r} is not a date. Correct it or remove the row.", line)
    if skipped:
        sheet.note(f"skipped the text in row {checks.listing(skipped, 10)}.")
    if not len(lines):
        raise EmptyError(no_rows)

    title = "\n".join([sheet.page, sheet.title, *(c for row in skipped.values() for c in row)])
    body, names = replace(sheet[lines - 1], title=title), [top[line] for line in name_lines]
    width = max(body.width, *map(len, names))
    check_size(name, width * len(lines))
    if sheet.delimiter:
        _check_lengths(body, lines, names)
    names = [row + [""] * (width - len(row)) for row in names]
    when = stamps[lines - 1]
    for k in (k for k, name in enumerate(names[-1]) if word(name) == "time" and k != column):
        when = pd.Categorical(list(map(_with_time, when, body.column(k))))
    times = dates.parse(sheet, when, lines, vendor.order)
    return Table(body, names, column, when, times, lines, section_headings)


def _is_section_heading(cells: list[str], header: list[str], spoilt_date: bool) -> bool:
    """Whether a row with no date is a few words, and neither data nor another table's header."""
    texts = list(filter(None, cells))
    if len(texts) >= len(list(filter(None, header))) or set(texts) & set(header):
        return False
    if spoilt_date and (len(texts) > 1 or not re.search(r"[^\W\d]{4}", texts[0])):
        return False
    return not any(numerals.bare(text) or dates.is_date(text) for text in texts)


def _with_time(stamp: str, time: str) -> str:
    """A date with the time from a column of its own, as 9:30 or 093000."""
    time = re.sub(r"^(\d\d?)(\d\d)(\d\d)$", r"\1:\2:\3", time)
    both = f"{stamp.removesuffix(' 00:00:00')} {time}"
    return both if ":" in both and dates.is_date(both) else stamp


def _date_column(sample: Sheet, vendor: Vendor) -> tuple[int, bool]:
    """The column of dates, and whether they are written as counts of days or seconds."""
    rows = (row[:20] if dates.is_date(row[0]) else row for row in sample[:30])
    top = [(k, c) for row in rows for k, c in enumerate(row) if c.strip(".0123456789")]
    known = [k for name in vendor.date.split() for k, cell in top if word(cell) == name]
    named = [k for k, cell in top if says_date(cell)]
    if wanted := sample.options.date_column:
        checks.choice("date column", wanted, {c: k for k, c in top if not dates.is_date(c)})
        known, named = [], [k for k, cell in top if cell == wanted]
    others = [] if wanted else [*range(min(sample.width, 20)), sample.width - 1]
    columns = {k: sample.cells([k]).to_pylist() for k in (*others, *known, *named)}
    written = {k: sum(map(dates.is_date, cells)) for k, cells in columns.items()}
    counts = {k: list(filter(None, map(dates.from_count, columns[k]))) for k in (*known, *named)}
    for k in known + named:
        times = sum(len(stamp) > 10 for stamp in counts[k] if k in known)
        if max(written[k], times) > (sample.lengths > k).sum() / 3:
            return k, times > written[k]
    best = max(written, key=lambda k: written[k])
    if counted := [k for k in named if len(counts[k]) > written[best]]:
        return counted[0], True
    if written[best]:
        return best, False
    if any(UNSAVED in row for row in sample):
        raise sample.error(f"has no dates, and {UNSAVED}. {RECALCULATE}.")
    raise sample.error(
        f"has no column of dates{f' named {wanted}' * bool(wanted)}. It needs one row a date, "
        "under a header such as Date,AAPL,MSFT, with commas, semicolons or tabs between them. "
        "If the dates are counts of days or seconds, name their column with --date-column."
    )


def _header(sheet: Sheet, rows: Rows, column: int, dated: list[int]) -> tuple[int, list[int]]:
    """The last line before the data, and the one or two lines of names.

    `rows` are the first rows, `column` is the date column, and `dated` has its first dates' lines.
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

    def is_section_heading(line: int) -> bool:
        widths = [len(names(n)) for n in before if n < line]
        is_brief = len(list(filter(None, rows[line]))) <= 2
        return is_brief and len(names(line)) < len(names(dated[0])) <= max(widths)

    # A title may hold a date too, so a row that says "Date" outranks the first date.
    before = [line for line in rows if line < dated[0] and any(map(word, rows[line]))]  # not $ or %
    saying = [n for n in rows if n < dated[-1] and says_date(corner(n))]
    labelled = [n for n in saying if word(corner(n)) not in ("period", "index", "data")]
    if not labelled and not before:
        raise sheet.error("has no header. Add a first row such as Date,AAPL,MSFT.")
    while not labelled and len(before) > 1 and is_section_heading(before[-1]):
        before.pop()
    last = ([n for n in labelled if n in before] or labelled or before)[-1]
    if not labelled and re.search(r"\d", corner(last)):
        raise sheet.error(f"{corner(last)!r} is not a date or a header.", last)
    above = [line for line in rows if line < last and word(corner(line)) != "currency"]
    below = [line for line in before if line > last]
    ranked = {n: rank(corner(n)) for n in rows if field(corner(n)) == "ticker"}

    if len(below) == 1 and not corner(below[0]) and (only_fields(last) or only_fields(below[0])):
        return below[0], [last, below[0]]  # yfinance after reset_index()
    if not names(last) and above:  # pandas gives "Date" a row of its own
        return last, [line for line in above[-2:] if names(line)] or [last]
    if only_fields(last) and len(set(names(last))) < len(names(last)):
        upper = [line for line in above if names(line) and not only_fields(line)]
        return last, [*sorted(upper, key=lambda n: -ranked.get(n, np.inf))[-1:], last]
    alike = [n for n in (*above[-5:], last) if len(names(n)) == len(names(last))]
    tickers = sorted(ranked.keys() & alike, key=lambda n: (ranked[n], n))
    if tickers and only_fields(last) and tickers[0] != last:
        return last, [tickers[0], last]
    if above and only_fields(above[-1]):
        return last, [above[-1], last]
    if tickers and last not in labelled:  # rows such as Currency may follow the tickers
        return last, tickers[:1]
    return last, [last]


def _check_lengths(body: Sheet, lines: np.ndarray, names: list[list[str]]) -> None:
    """A cell too many or too few moves prices under the wrong ticker."""
    width, usual = max(map(len, names)), np.bincount(body.lengths).argmax()
    over = np.flatnonzero(body.lengths > width)
    for line, row in zip(lines[over], body[over], strict=True):
        if len(row) != usual or any(row[width:]):
            cause = "Is there a comma in a number or date that has no quotes around it?"
            raise body.error(f"has {len(row)} cells under a header of {width}. {cause}", line)
    named = max(k + 1 for row in names for k, cell in enumerate(["?", *row[1:]]) if cell)
    if cut := checks.listing(lines[body.lengths < named], 10):
        body.warn("fewer cells than the header. The last columns were taken as missing there.", cut)
