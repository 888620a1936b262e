"""Kenneth French's files, in which tables stand one below another, each under a title."""

import re
from dataclasses import replace

from windowlib import checks
from windowlib.errors import InputError
from windowlib.reader.cells import Cell, Options, Sheet, text


def tidy(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """Keep the table that `options.sheet` chooses, or else the first."""
    tables = _tables(sheet.rows)
    wanted = "" if sheet.page else str(options.sheet or "").lower()
    found = [title for title in tables if title.startswith(f"{wanted} (")]
    found += [
        t for t in tables if all(part in t.partition("(")[2].lower() for part in wanted.split())
    ]
    if not found:
        raise InputError(
            f"{sheet.name} has no table of returns{f' {wanted!r}' * bool(wanted)}. "
            f"It has {checks.listing(tables) or 'none with dates in the first column'}."
        )
    first, last = tables[found[0]]
    header, *body = (list(row) or [""] for row in sheet.rows[first : last + 1])
    names = list(filter(None, map(text, header[1:])))
    if not names:  # the text form, in which a name too may hold a space
        body = [[*text(row[0]).split()] or [""] for row in body]
        ways = (re.split(gap, text(header[0])) for gap in (" +", "  +", "  +| (?=[A-Za-z<])"))
        names = next((way for way in ways if len(set(way)) == len(way) == len(body[-1]) - 1), [])
        if not names:
            raise InputError(f"{sheet.name}: cannot tell the names apart. Use the file's CSV form.")
    for row in body:
        row[0] = re.sub(r"^\d{4}$", r"\g<0>-12-31", text(row[0]))
    others = [title for title in tables if title != found[0] and not sheet.page]
    notes.append(
        f"{sheet.name}: read table {found[0]} as percent returns, with -99.99 as missing."
        + f" --sheet chooses another: {checks.listing(others)}." * bool(others)
    )
    if factors := [name for name in names if re.fullmatch("Mkt-RF|SMB|HML|RMW|CMA|Mom|WML", name)]:
        notes.append(f"{checks.listing(factors)} are long-short factors, which nobody holds alone.")
    return replace(
        sheet, rows=[*[[]] * first, ["Date", *names], *body], delimiter=sheet.delimiter and ","
    )


def _tables(rows: list[list[Cell]]) -> dict[str, list[int]]:
    """The first and last row of each table of returns, by number and title."""
    tables: list[tuple[str, list[int]]] = []
    prose: dict[int, str] = {}  # since the last row of data
    before = ""
    for line, row in enumerate(rows):
        if stamp := re.match(r"\d{4,8}(?=$| +-?\d)", text(row[0]) if row else ""):
            # Neither a blank row nor a remark ends a table whose dates go on.
            if prose and (len(stamp[0]) != len(before) or stamp[0] <= before):
                header = prose.popitem()[0]
                start = max((n for n in range(header) if n not in prose), default=0)
                title = " ".join(words for n, words in prose.items() if tables or n > start)
                tables.append((" ".join(title.split()) or "untitled", [header, line]))
            if tables:
                tables[-1][1][1], before, prose = line, stamp[0], {}
        elif words := " ".join(map(text, row)).strip():
            prose[line] = words
    returns = [t for t in tables if not re.search("Number of|Size$|Cap$|Average of|Sum of", t[0])]
    return {f"{k} ({title})": span for k, (title, span) in enumerate(returns, start=1)}
