"""The vendors' rules that rewrite the top of a sheet, so that one plain header is left."""

import itertools
import re
from collections import Counter
from dataclasses import replace

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader.cells import Cell, Options, Sheet, text, word
from windowlib.reader.dates import is_date
from windowlib.reader.numerals import is_missing

DATASTREAM = (
    r".+-(totreturnind|priceindex|marketvalue)|.+dead-.+|.+\(ri\).*|\w{6}\((p|pi|mv)\)|#error"
)
DATATYPES = {"TOT RETURN IND": "RI", "": "P", "PRICE INDEX": "PI", "UNADJUSTED PRICE": "UP"}
NO_PRICE = re.compile(r"MVC?|VO|VA|NOSH|DY|PE|WC\d+|.*(MARKET VAL|TURNOVER|SHARES|DIVIDEND).*")


def french(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """Tables stand one below another, each under a title. `options.sheet` chooses one."""
    heads = (row[:2] if row and text(row[0]).isdecimal() else row for row in sheet.rows)
    rows = [list(filter(None, map(text, row))) for row in heads]
    tables: dict[str, range] = {}
    runs = itertools.groupby(
        range(len(rows)), lambda k: bool(rows[k] and re.match(r"\d{4,8}($| +-?\d)", rows[k][0]))
    )
    for lines in (list(run) for is_data, run in runs if is_data):
        above = itertools.takewhile(bool, reversed(rows[: max(lines[0] - 1, 0)]))
        title = " ".join(" ".join(row) for row in reversed(list(above)))
        if not re.search("Number of|Size$|Market Cap|Average of|Sum of", title):  # no returns
            tables[" ".join(title.split()) or "untitled"] = range(lines[0], lines[-1] + 1)
    wanted = "" if sheet.page else str(options.sheet or "").lower()
    numbered = {f"{k} ({title})": title for k, title in enumerate(tables, start=1)}
    found = [title for key, title in numbered.items() if key.startswith(f"{wanted} (")]
    found += [title for title in tables if all(part in title.lower() for part in wanted.split())]
    if not found:
        known = checks.listing(numbered) or "none"
        raise InputError(f"{sheet.name} has no table {options.sheet!r}. Its returns: {known}.")

    span = tables[found[0]]
    names, body = rows[span[0] - 1], [list(map(text, sheet.rows[k])) for k in span]
    if len(rows[span[0]]) == 1:  # the text form, in which a name too may hold a space
        body = [row[0].split() for row in body]
        ways = (re.split(gap, "".join(names)) for gap in (" +", "  +", "  +| (?=[A-Za-z<])"))
        names = next((way for way in ways if len(set(way)) == len(way) == len(body[0]) - 1), [])
        if not names:
            raise InputError(f"{sheet.name}: cannot tell the names apart. Use the file's CSV form.")
    elif text(sheet.rows[span[0] - 1][0]):
        names = names[1:]
    for row in body:
        row[:] = ["" if cell in ("-99.99", "-999", "-999.00") else cell for cell in row]
        row[0] += "-12-31" * (len(row[0]) == 4)
    others = f" Choose with --sheet from {checks.listing(numbered)}." * (
        len(tables) > 1 and not sheet.page
    )
    notes.append(
        f"{sheet.name}: read the table {found[0]!r} as percent returns, with -99.99 as missing."
        f"{others}"
    )
    if factors := [name for name in names if re.fullmatch("Mkt-RF|SMB|HML|RMW|CMA|Mom|WML", name)]:
        notes.append(f"{checks.listing(factors)} are long-short factors, which nobody holds alone.")
    top: list[list[Cell]] = [[]] * (span[0] - 1)
    return replace(sheet, rows=[*top, ["Date", *names], *body], delimiter=",")  # type: ignore[list-item]


def datastream(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """Columns are headed NAME - DATATYPE, or CODE(DATATYPE), or both. Keep one a security."""
    top = {
        line: list(map(text, row))
        for line, row in enumerate(sheet.rows[:40])
        if row and not any(map(is_date, row[:20]))
    }
    marked = [n for n in top if re.search(f"(?im)^({DATASTREAM})$", _squeezed(top[n][1:]))]
    if options.column or not marked:
        return sheet
    labels = {word(top[line][0]): line for line in top}
    name_line = labels.get("name", marked[0])
    code_line = labels.get("code", labels.get("isin", name_line))
    last = max(name_line, code_line)
    body = [row for row in sheet.rows[last + 1 :] if row]

    securities: dict[str, list[tuple[bool, int, int, str, str]]] = {}
    columns = list(itertools.zip_longest(top[name_line], top[code_line], fillvalue=""))
    for k, (name, code) in enumerate(columns):
        if k and (name or code) and name != "#ERROR":
            coded = re.fullmatch(r"(?:DPL#\()?(.+?)\((\w+)#?\w?\)(~.*|,\d\))?", code)
            parts = re.fullmatch(
                r"(.+?)(?:(?<!DEAD)(?<!SUSP) - ([A-Z][A-Z ./&()-]+))?", name or code
            )
            firm, label = parts.groups("") if parts else (name, "")
            datatype = coded[2] if coded else DATATYPES.get(label, label)
            firm = coded[1] if coded and name == code else firm
            rank = [*DATATYPES.values(), datatype].index(datatype)
            empty = all(is_missing(row[k]) for row in body if k < len(row) and is_date(row[0]))
            own = securities.setdefault(coded[1] if coded else firm if name == code else code, [])
            own.append((empty, 9 if NO_PRICE.fullmatch(datatype) else rank, k, firm, code or name))
    best = {code: min(own, key=lambda c: (c[1] == 9, c)) for code, own in securities.items()}
    if priceless := [column[4] for column in best.values() if column[1] == 9]:
        warn(notes, f"{sheet.name}: left out {checks.listing(priceless)}, which are not prices.")
    if failed := top[name_line].count("#ERROR"):
        warn(notes, f"{sheet.name}: left out {failed} columns that Datastream marks #ERROR.")
    if partial := [column[3] for column in best.values() if 0 < column[1] < 4]:
        warn(notes, f"{sheet.name}: {checks.listing(partial)} miss dividends; add the datatype RI.")

    several = any(len(own) > 1 for own in securities.values())
    plain = {code: re.sub(r" (DEAD|SUSP)\b.*", "", column[3]) for code, column in best.items()}
    counts, header, ends = Counter(plain.values()), {0: "Date"}, {}
    for code, (_, rank, k, firm, heading) in best.items():
        if rank < 9:
            header[k] = (
                plain[code] + f" ({code})" * (counts[plain[code]] > 1) if several else heading
            )
            if dead := re.search(r" DEAD\b(?:.*?(\d\d/\d\d/\d\d(\d\d)?))?", firm):
                ends[header[k]] = dead[1] or ""
    notes.append(f"{sheet.name}: read as Datastream, one series a security, RI where there is one.")
    kept = [[row[k] for k in header if k < len(row)] for row in sheet.rows[last + 1 :]]
    return replace(sheet, rows=[*[[]] * last, list(header.values()), *kept], ends=ends)


def _squeezed(cells: list[str]) -> str:
    return "\n".join(cells).replace(" ", "")


def binance(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """Its spot files have no header."""
    if len(first := sheet.rows[0]) != 12 or not re.fullmatch(r"\d{13,16}", text(first[0])):
        return sheet
    header = "open_time open high low close volume close_time quote count bought paid ignore"
    return replace(sheet, rows=[[*header.split()], *sheet.rows])
