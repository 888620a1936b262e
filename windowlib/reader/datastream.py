"""Datastream's sheets, with columns headed NAME - DATATYPE, or CODE(DATATYPE), or both."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.reader.cells import Sheet, grouped, word
from windowlib.reader.dates import day_first, is_date
from windowlib.reader.numerals import is_missing

HEADING = (
    r".+-(totreturnind|priceindex|marketvalue|turnoverbyvolume)|.+dead-.+|.+\(ri\).*|#error"
    r"|(\d{5}\w|\w*[:@]\w+)\((p|pi|mv|vo)\)"
)
DATATYPES = {"TOT RETURN IND": "RI", "": "P", "PRICE INDEX": "PI", "UNADJUSTED PRICE": "UP"}
SUFFIX = re.compile(r"\((RI|PI?|UP)\)$| - TOT RETURN IND$")  # one security may fill two files
NO_PRICE = re.compile(r"MVC?|VO|VA|NOSH|DY|PE|WC\d+|.*(MARKET VAL|TURNOVER|SHARES|DIVIDEND).*")


def tidy(sheet: Sheet) -> Sheet:
    """Keep one column a security, under one plain header."""
    dated = [[k for k, cell in enumerate(row) if is_date(cell)] for row in sheet.head[:40]]
    top = {n: sheet.head[n] for n, ks in enumerate(dated) if not ks}
    heading = re.compile(HEADING, re.IGNORECASE)
    marked = [n for n in top if any(heading.fullmatch(c.replace(" ", "")) for c in top[n])]
    if sheet.options.column or not marked:
        return sheet
    corner = Counter([0, 0, *(ks[0] for ks in dated if ks)]).most_common(1)[0][0]  # of the dates
    labels = {word(row[corner]): line for line, row in top.items()}
    name_line = labels.get("name", marked[0])
    code_line = labels.get("code", labels.get("isin", name_line))
    last = max(name_line, code_line)
    data = sheet[np.flatnonzero(list(map(is_date, sheet.column(corner))))]

    series = []  # the least of a security is its best
    for k, (name, code) in enumerate(zip(top[name_line], top[code_line], strict=True)):
        if k != corner and (name or code) and name != "#ERROR":
            security, firm, datatype = _describe(name, code)
            rank = [*DATATYPES.values(), datatype].index(datatype)
            merit = bool(NO_PRICE.fullmatch(datatype)), all(map(is_missing, data.distinct(k))), rank
            series.append((*merit, k, security, firm, code or name))
    best = [min(own) for own in grouped(series, lambda s: s[4]).values()]
    if priceless := checks.listing(heading for no_price, *_, heading in best if no_price):
        sheet.warn(f"left out {priceless}, which are not prices.")
    if failed := top[name_line].count("#ERROR"):
        sheet.warn(f"left out {failed} columns that Datastream marks #ERROR.")
    prices = [rest for no_price, _, *rest in best if not no_price]
    if partial := checks.listing(firm for rank, *_, firm, _ in prices if rank):
        sheet.warn(f"{partial} miss dividends or are no prices; add the datatype RI.")

    firms = {code: re.sub(r" (DEAD|SUSP)\b.*", "", firm) for *_, code, firm, _ in best}
    counts, header, ends = Counter(firms.values()), {corner: "Date"}, {}
    for _, k, code, firm, written in prices:
        name = firms[code] + f" ({code})" * (counts[firms[code]] > 1)
        header[k] = name if len(best) < len(series) else written
        if dead := re.search(r" DEAD\b(?:.*?(\d\d/\d\d/\d\d(\d\d)?))?", firm):
            ends[header[k]] = day_first(dead[1] or "")
    sheet.note("read as Datastream, one series a security, RI where there is one.")
    kept = sheet.with_rows([r[k] for k in header if k < len(r)] for r in sheet[last + 1 :])
    return sheet.with_rows([*[[""]] * last, list(header.values())], kept, ends=ends)


def _describe(name: str, code: str) -> tuple[str, str, str]:
    """→ what identifies a column's security, the firm's name, and the datatype."""
    parts = re.fullmatch(r"(?s)(.+?)(?:(?<!DEAD)(?<!SUSP) - ([A-Z][A-Z ./&()-]+))?", name or code)
    firm, label = parts.groups("") if parts else (name, "")
    if coded := re.fullmatch(r"(?:DPL#\()?(.+?)\((\w+)#?\w?\)(~.*|,\d\))?", code):
        return coded[1], coded[1] if name == code else firm, coded[2]
    return firm if name == code else code, firm, DATATYPES.get(label, label)


def end_the_dead(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """A dead stock's price is repeated for ever. Without a date, it ends at its last change."""
    for ticker in (dead := table.columns.intersection(sheet.ends)):
        prices = table[ticker].dropna()
        changes = prices.index[prices.diff() != 0]
        last = pd.Timestamp(sheet.ends[ticker] or changes.max())
        # A monthly row that spans that day holds the final price.
        if len(later := prices.index[prices.index >= last]) and later[0] in changes:
            last = later[0]
        table[ticker] = table[ticker].where(table.index <= last)
    sheet.note(f"{checks.listing(dead)} ended where marked dead.")
    return table
