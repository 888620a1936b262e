"""Datastream's sheets, whose columns are headed NAME - DATATYPE, or CODE(DATATYPE), or both."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.reader.cells import Sheet, group_by, normalise
from windowlib.reader.dates import is_date, read_day_first
from windowlib.reader.numerals import is_missing

HEADING = (
    r".+-(totreturnind|priceindex|marketvalue|turnoverbyvolume)|.+dead-.+|.+\(ri\).*|#error"
    r"|(\d{5}\w|\w*[:@]\w+)\((p|pi|mv|vo)\)"
)
# The price datatypes by their long names, best first. RI is the total return index.
DATATYPES = {"TOT RETURN IND": "RI", "": "P", "PRICE INDEX": "PI", "UNADJUSTED PRICE": "UP"}
DATATYPE_SUFFIX = re.compile(r"\((RI|PI?|UP)\)$| - TOT RETURN IND$")
NOT_A_PRICE = re.compile(r"MVC?|VO|VA|NOSH|DY|PE|WC\d+|.*(MARKET VAL|TURNOVER|SHARES|DIVIDEND).*")
NAME_AND_DATATYPE = re.compile(r"(?s)(.+?)(?:(?<!DEAD)(?<!SUSP) - ([A-Z][A-Z ./&()-]+))?")
CODE_AND_DATATYPE = re.compile(r"(?:DPL#\()?(.+?)\((\w+)#?\w?\)(~.*|,\d\))?")
DEAD = re.compile(r" DEAD\b(?:.*?(\d\d/\d\d/\d\d(\d\d)?))?")


class DataSeries(NamedTuple):
    """One column, which holds one datatype of one security."""

    position: int
    heading: str
    security: str  # its code, or failing that its name
    company: str
    datatype: str
    is_empty: bool

    @property
    def is_price(self) -> bool:
        return not NOT_A_PRICE.fullmatch(self.datatype)

    def preference(self) -> tuple[bool, bool, int]:
        """A key by which a security's best series sorts first."""
        rank = [*DATATYPES.values(), self.datatype].index(self.datatype)
        return not self.is_price, self.is_empty, rank


def preprocess(sheet: Sheet) -> Sheet:
    """Keep one column for each security, under one plain header."""
    date_cells = [[k for k, cell in enumerate(row) if is_date(cell)] for row in sheet.head[:40]]
    undated = [position for position, columns in enumerate(date_cells) if not columns]
    marked = [position for position in undated if any(map(_is_heading, sheet.head[position]))]
    if sheet.options.column or not marked:
        return sheet
    # The first column has two votes to begin with, so that a date in a title does not decide.
    votes = Counter([0, 0, *(columns[0] for columns in date_cells if columns)])
    date_column = votes.most_common(1)[0][0]
    labels = {normalise(sheet.head[position][date_column]): position for position in undated}
    name_row = labels.get("name", marked[0])
    code_row = labels.get("code", labels.get("isin", name_row))

    series = _list_series(sheet, sheet.head[name_row], sheet.head[code_row], date_column)
    by_security = group_by(series, lambda column: column.security)
    best = [min(own, key=DataSeries.preference) for own in by_security.values()]
    _warn_of_omissions(sheet, best, sheet.head[name_row].count("#ERROR"))
    names = _company_names(best) if len(best) < len(series) else [s.heading for s in best]

    header = {date_column: "Date"}
    delistings = {}
    for column, name in zip(best, names, strict=True):
        if column.is_price:
            header[column.position] = name
            if dead := DEAD.search(column.company):
                delistings[name] = read_day_first(dead[1] or "")
    sheet.note("read as Datastream, one series a security, RI where there is one.")
    last_header_row = max(name_row, code_row)
    data = sheet[last_header_row + 1 :]
    body = sheet.with_rows([row[k] for k in header if k < len(row)] for row in data)
    blank_rows = [[""]] * last_header_row  # They keep the line numbers in messages right.
    return sheet.with_rows([*blank_rows, list(header.values())], body, delistings=delistings)


def _is_heading(cell: str) -> bool:
    return bool(re.fullmatch(HEADING, cell.replace(" ", ""), re.IGNORECASE))


def _list_series(
    sheet: Sheet, names: list[str], codes: list[str], date_column: int
) -> list[DataSeries]:
    data = sheet[np.flatnonzero(list(map(is_date, sheet.column(date_column))))]
    series = []
    for k, (name, code) in enumerate(zip(names, codes, strict=True)):
        if k != date_column and (name or code) and name != "#ERROR":
            is_empty = all(map(is_missing, data.distinct(k)))
            series.append(DataSeries(k, code or name, *_split_headings(name, code), is_empty))
    return series


def _split_headings(name: str, code: str) -> tuple[str, str, str]:
    """The security, the company and the datatype. With one header row, `name` equals `code`."""
    named = NAME_AND_DATATYPE.fullmatch(name or code)
    company, long_datatype = named.groups("") if named else (name, "")
    if coded := CODE_AND_DATATYPE.fullmatch(code):
        security = coded[1]
        return security, security if name == code else company, coded[2]
    security = company if name == code else code
    return security, company, DATATYPES.get(long_datatype, long_datatype)


def _warn_of_omissions(sheet: Sheet, best: list[DataSeries], error_count: int) -> None:
    if not_prices := checks.listing(column.heading for column in best if not column.is_price):
        sheet.warn(f"left out {not_prices}, which are not prices.")
    if error_count:
        sheet.warn(f"left out {error_count} columns that Datastream marks #ERROR.")
    partial = [column.company for column in best if column.is_price and column.datatype != "RI"]
    if listed := checks.listing(partial):
        sheet.warn(f"{listed} miss dividends or are no prices; add the datatype RI.")


def _company_names(series: list[DataSeries]) -> list[str]:
    """Each company's name without its status, and with its code if it has several securities."""
    names = [re.sub(r" (DEAD|SUSP)\b.*", "", column.company) for column in series]
    counts = Counter(names)
    return [
        f"{name} ({column.security})" if counts[name] > 1 else name
        for name, column in zip(names, series, strict=True)
    ]


def end_delisted(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """Clear the last price of a delisted stock, which Datastream repeats for ever.

    A stock whose heading gives no date ends at its last change of price.
    """
    delisted = table.columns.intersection(list(sheet.delistings))
    for ticker in delisted:
        prices = table[ticker].dropna()
        changes = prices.index[prices.diff() != 0]
        last_day = pd.Timestamp(sheet.delistings[ticker] or changes.max())
        # A monthly row that spans that day holds the final price.
        later = prices.index[prices.index >= last_day]
        if len(later) and later[0] in changes:
            last_day = later[0]
        table[ticker] = table[ticker].where(table.index <= last_day)
    sheet.note(f"{checks.listing(delisted)} ended where marked dead.")
    return table
