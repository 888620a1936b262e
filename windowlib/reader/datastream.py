"""Datastream's sheets, with columns headed NAME - DATATYPE, or CODE(DATATYPE), or both."""

import itertools
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from windowlib import checks
from windowlib.errors import warn
from windowlib.reader.cells import Options, Sheet, text, word
from windowlib.reader.dates import day_first, is_date
from windowlib.reader.numerals import is_missing

HEADING = (
    r".+-(totreturnind|priceindex|marketvalue|turnoverbyvolume)|.+dead-.+|.+\(ri\).*|#error"
    r"|(\d{5}\w|\w*[:@]\w+)\((p|pi|mv|vo)\)"
)
DATATYPES = {"TOT RETURN IND": "RI", "": "P", "PRICE INDEX": "PI", "UNADJUSTED PRICE": "UP"}
SUFFIX = re.compile(r"\((RI|PI?|UP)\)$| - TOT RETURN IND$")  # one security may fill two files
NO_PRICE = re.compile(r"MVC?|VO|VA|NOSH|DY|PE|WC\d+|.*(MARKET VAL|TURNOVER|SHARES|DIVIDEND).*")


class Series(NamedTuple):
    """A column of Datastream's. The least is a security's best."""

    priceless: bool
    empty: bool
    rank: int  # in DATATYPES
    position: int
    firm: str
    heading: str


def tidy(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """Keep one column a security, under one plain header."""
    dated = [[k for k, cell in enumerate(row) if is_date(cell)] for row in sheet.rows[:40]]
    top = {n: list(map(text, sheet.rows[n])) for n, ks in enumerate(dated) if not ks}
    marked = [
        n for n in top if any(re.match(f"(?i)({HEADING})$", c.replace(" ", "")) for c in top[n])
    ]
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
