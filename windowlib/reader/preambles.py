"""The vendors' rules that rewrite the top of a sheet, so that one plain header is left."""

import itertools
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader.cells import Cell, Options, Sheet, text, word
from windowlib.reader.dates import day_first, is_date
from windowlib.reader.numerals import is_missing

DATASTREAM = (
    r".+-(totreturnind|priceindex|marketvalue|turnoverbyvolume)|.+dead-.+|.+\(ri\).*|#error"
    r"|(\d{5}\w|\w*[:@]\w+)\((p|pi|mv|vo)\)"
)
DATATYPES = {"TOT RETURN IND": "RI", "": "P", "PRICE INDEX": "PI", "UNADJUSTED PRICE": "UP"}
NO_PRICE = re.compile(r"MVC?|VO|VA|NOSH|DY|PE|WC\d+|.*(MARKET VAL|TURNOVER|SHARES|DIVIDEND).*")


def french(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """Tables stand one below another, each under a title. `options.sheet` chooses one."""
    tables = _french_tables(sheet.rows)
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
    return replace(sheet, rows=[*[[]] * first, ["Date", *names], *body], delimiter=",")


def _french_tables(rows: list[list[Cell]]) -> dict[str, list[int]]:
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


class Series(NamedTuple):
    """A column of Datastream's. The least is a security's best."""

    priceless: bool
    empty: bool
    rank: int  # in DATATYPES
    position: int
    firm: str
    heading: str


def datastream(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """Columns are headed NAME - DATATYPE, or CODE(DATATYPE), or both. Keep one a security."""
    dated = [[k for k, cell in enumerate(row) if is_date(cell)] for row in sheet.rows[:40]]
    top = {n: list(map(text, sheet.rows[n])) for n, ks in enumerate(dated) if not ks}
    marked = [n for n in top if any(re.fullmatch(DATASTREAM, _squeezed(c)) for c in top[n])]
    if options.column or not marked:
        return sheet
    corner = Counter([0, 0, *(ks[0] for ks in dated if ks)]).most_common(1)[0][0]  # of the dates
    labels = {word("".join(row[corner : corner + 1])): line for line, row in top.items()}
    name_line = labels.get("name", marked[0])
    code_line = labels.get("code", labels.get("isin", name_line))
    last = max(name_line, code_line)
    body = [row for row in sheet.rows[last + 1 :] if len(row) > corner]

    securities: dict[str, list[Series]] = {}
    columns = itertools.zip_longest(top[name_line], top[code_line], fillvalue="")
    for k, (name, code) in enumerate(columns):
        if k != corner and (name or code) and name != "#ERROR":
            security, firm, datatype = _describe(name, code)
            rank = [*DATATYPES.values(), datatype].index(datatype)
            empty = all(is_missing(row[k]) for row in body if k < len(row) and is_date(row[corner]))
            series = Series(bool(NO_PRICE.fullmatch(datatype)), empty, rank, k, firm, code or name)
            securities.setdefault(security, []).append(series)
    best = {security: min(own) for security, own in securities.items()}
    if priceless := [s.heading for s in best.values() if s.priceless]:
        warn(notes, f"{sheet.name}: left out {checks.listing(priceless)}, which are not prices.")
    if failed := top[name_line].count("#ERROR"):
        warn(notes, f"{sheet.name}: left out {failed} columns that Datastream marks #ERROR.")
    if partial := checks.listing(s.firm for s in best.values() if s.rank and not s.priceless):
        warn(
            notes, f"{sheet.name}: {partial} miss dividends or are no prices; add the datatype RI."
        )

    several = any(len(own) > 1 for own in securities.values())
    firms = {code: re.sub(r" (DEAD|SUSP)\b.*", "", s.firm) for code, s in best.items()}
    counts, header, ends = Counter(firms.values()), {corner: "Date"}, {}
    for code, s in best.items():
        if not s.priceless:
            name = firms[code] + f" ({code})" * (counts[firms[code]] > 1)
            header[s.position] = name if several else s.heading
            if dead := re.search(r" DEAD\b(?:.*?(\d\d/\d\d/\d\d(\d\d)?))?", s.firm):
                ends[header[s.position]] = day_first(dead[1] or "")
    notes.append(f"{sheet.name}: read as Datastream, one series a security, RI where there is one.")
    kept = [[row[k] for k in header if k < len(row)] for row in sheet.rows[last + 1 :]]
    return replace(sheet, rows=[*[[]] * last, list(header.values()), *kept], ends=ends)


def _describe(name: str, code: str) -> tuple[str, str, str]:
    """→ what identifies a column's security, the firm's name, and the datatype."""
    parts = re.fullmatch(r"(?s)(.+?)(?:(?<!DEAD)(?<!SUSP) - ([A-Z][A-Z ./&()-]+))?", name or code)
    firm, label = parts.groups("") if parts else (name, "")
    if coded := re.fullmatch(r"(?:DPL#\()?(.+?)\((\w+)#?\w?\)(~.*|,\d\))?", code):
        return coded[1], coded[1] if name == code else firm, coded[2]
    return firm if name == code else code, firm, DATATYPES.get(label, label)


def _squeezed(cell: str) -> str:
    return cell.replace(" ", "").lower()


def binance(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """Its spot files have no header."""
    if len(first := sheet.rows[0]) != 12 or not re.fullmatch(r"\d{13,16}", text(first[0])):
        return sheet
    header = "open_time open high low close volume close_time quote count bought paid ignore"
    return replace(sheet, rows=[[*header.split()], *sheet.rows])
