"""Kenneth French's files, in which tables stand one below another, each under a title."""

import re

from windowlib import checks
from windowlib.reader.cells import Sheet


def tidy(sheet: Sheet) -> Sheet:
    """Keep the table that `options.sheet` chooses, or else the first."""
    tables = _tables(sheet)
    wanted = "" if sheet.page else str(sheet.options.sheet or "").lower()
    found = [title for title in tables if title.startswith(f"{wanted} (")]
    found += [t for t in tables if all(w in t.partition("(")[2].lower() for w in wanted.split())]
    if not found:
        offer = f"It has {checks.listing(tables) or 'none with dates in the first column'}."
        raise sheet.error(f"has no table of returns{f' {wanted!r}' * bool(wanted)}. {offer}")
    first, last = tables[found[0]]
    header, body = sheet[first:].head[0], iter(sheet[first + 1 : last + 1])
    if not (names := list(filter(None, header[1:]))):  # the text form, where names may hold spaces
        body, count = (row[0].split() or [""] for row in body), len(sheet[last:].head[0][0].split())
        ways = (re.split(gap, header[0]) for gap in (" +", "  +", "  +| (?=[A-Za-z<])"))
        names = next((way for way in ways if len(set(way)) == len(way) == count - 1), [])
        if not names:
            raise sheet.error("cannot tell the names apart. Use the file's CSV form.")
    rows = ([re.sub(r"^\d{4}$", r"\g<0>-12-31", row[0].strip()), *row[1:]] for row in body)
    others = checks.listing(title for title in tables if title != found[0] and not sheet.page)
    offer = others and f" --sheet chooses another: {others}."
    sheet.note(f"read table {found[0]} as percent returns, with -99.99 as missing.{offer}")
    if factors := [name for name in names if re.fullmatch("Mkt-RF|SMB|HML|RMW|CMA|Mom|WML", name)]:
        listed = checks.listing(factors)
        sheet.notes.append(f"{listed} are long-short factors, which nobody holds alone.")
    top = [*[[""]] * first, ["Date", *names]]
    return sheet.with_rows(top, sheet.with_rows(rows), delimiter=sheet.delimiter and ",")


def _tables(sheet: Sheet) -> dict[str, list[int]]:
    """The first and last row of each table of returns, by number and title."""
    tables: list[tuple[str, list[int]]] = []
    prose: dict[int, str] = {}  # since the last row of data
    before = ""
    for line, row in enumerate(sheet):
        if stamp := re.match(r"\d{4,8}(?=$| +-?\d)", row[0].strip()):
            # Neither a blank row nor a remark ends a table whose dates go on.
            if prose and (len(stamp[0]) != len(before) or stamp[0] <= before):
                header = prose.popitem()[0]
                start = max((n for n in range(header) if n not in prose), default=0)
                title = " ".join(words for n, words in prose.items() if tables or n > start)
                tables.append((" ".join(title.split()) or "untitled", [header, line]))
            if tables:
                tables[-1][1][1], before, prose = line, stamp[0], {}
        elif words := " ".join(map(str.strip, row)).strip():
            prose[line] = words
    returns = [t for t in tables if not re.search("Number of|Size$|Cap$|Average of|Sum of", t[0])]
    return {f"{k} ({title})": span for k, (title, span) in enumerate(returns, start=1)}
