"""Which columns of a table are prices, and of which assets.

A wide table has a column for each asset. A long table has a row for each date and asset, and its
columns are fields such as Open and Close. A table of one asset has such fields, but no tickers.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from windowlib import checks
from windowlib.prices.plausibility import MAX_FIELDS
from windowlib.reader import funds, identifiers, numerals, rows, value_checks
from windowlib.reader.cells import Sheet, Table, group_by, normalise
from windowlib.reader.headings import (
    BROAD_MARKET,
    Column,
    Headings,
    describe_one_asset,
    read_two_headers,
    read_wide_header,
)
from windowlib.reader.numerals import is_missing, is_text
from windowlib.reader.vendors import PriceFormula, Vendor
from windowlib.reader.vocabulary import CALENDAR_PARTS, PRICE_FIELDS, field_of, rank

ROW_NUMBER_HEADINGS = {"", "index", "unnamed0", "level0", "row", "no", "nr", "x", "1"}
PRICE_PREFERENCE = ("adjusted", "unknown", "close", "price", "quote")  # best first


class Selection(NamedTuple):
    """The columns to read."""

    tickers: pd.Categorical  # each row's ticker, which is blank unless the table is long
    columns: list[Column]  # with a formula, those of its first input, then of its second, and so on
    formula: PriceFormula | None


def select_columns(table: Table, vendor: Vendor) -> Selection:
    sheet = table.sheet
    width = len(table.headers[0])
    nonempty = {k for k in range(width) if not all(map(is_missing, sheet.distinct(k)))}
    headers = _value_headings(table, nonempty)
    headings = headers[-1]
    has_two_headers = len(headers) == 2
    tickers = identifiers.pop_tickers(table, {} if has_two_headers else headings, vendor)
    is_long = bool(tickers[0])
    _report_section_headings(table, is_long)

    is_wide = has_two_headers or not (is_long or _headings_are_fields(table, headings, vendor))
    if is_wide or not vendor.date_headings:
        identifiers.drop_other_dates(table, headings, tickers, is_wide)
    asset = "" if is_long else re.sub(f"({vendor.file_suffix})$", "", sheet.asset)
    if has_two_headers:
        columns = read_two_headers(table, {k: headers[0][k] for k in headings}, headings)
    elif is_wide:
        columns = _wide_columns(table, headings, asset, vendor)
    else:
        columns = [Column(k, asset, field_of(heading), heading) for k, heading in headings.items()]

    if sheet.options.column:
        columns = _named_by_user(columns, sheet.options.column)
    elif len(columns) > 1 or (is_long and vendor.date_headings):
        columns = _without_unknown_fields(columns)
    inputs, formula = _choose_formula(sheet, columns, nonempty, vendor)
    return Selection(tickers, inputs or _best_prices(table, columns, nonempty), formula)


def _value_headings(table: Table, nonempty: set[int]) -> list[Headings]:
    """For each header row, the headings of the columns other than dates and row numbers."""
    sheet = table.sheet
    headers = [list(header) for header in table.headers]
    if len(headers) == 2:
        for k in range(1, len(headers[0])):  # A merged cell has its text in its first column only.
            headers[0][k] = headers[0][k] or headers[0][k - 1]
    kept = []
    for k, heading in enumerate(headers[-1]):
        if k == table.date_column or (not heading and k not in nonempty):
            continue
        is_header_label = len(headers) == 2 and k == 0  # pandas names its header rows here.
        may_count_rows = is_header_label or normalise(heading) in ROW_NUMBER_HEADINGS
        is_calendar_part = normalise(heading) in CALENDAR_PARTS and not heading.isupper()
        is_counter = (may_count_rows and k < table.date_column) or is_calendar_part
        if is_counter and all(map(str.isdecimal, sheet.distinct(k))):
            if heading and not is_header_label:
                sheet.warn(f"the column {heading!r} was not taken for an asset.")
        elif not heading:
            raise sheet.error(f"column {k + 1} has values but no name. Give it one.")
        else:
            kept.append(k)
    if not kept:
        raise sheet.error("has dates but no column of prices.")
    return [{k: header[k] for k in kept} for header in headers]


def _report_section_headings(table: Table, is_long: bool) -> None:
    """Note the headings in a long table. In any other they may name assets, so warn of each."""
    if is_long and table.section_headings:
        lines = checks.listing(table.section_headings, 10)
        table.sheet.note(f"skipped the heading in row {lines}.")
        return
    for line, text in table.section_headings.items():
        rows.warn_of_undated_row(table.sheet, line, text)


def _headings_are_fields(table: Table, headings: Headings, vendor: Vendor) -> bool:
    """Whether a table with one header row and no column of tickers describes one asset."""
    if table.sheet.options.column:
        return True
    names = list(headings.values())
    says_tickers = field_of(table.headers[0][table.date_column]) == "ticker"  # as in Ticker,RI,KO
    may_be_vendor_fields = vendor.name and len(names) <= BROAD_MARKET and not says_tickers
    if may_be_vendor_fields and any(field_of(n) in PRICE_FIELDS or vendor.uses(n) for n in names):
        return True
    return describe_one_asset(table.sheet, names)


def _wide_columns(table: Table, headings: Headings, asset: str, vendor: Vendor) -> list[Column]:
    """Read the headings as assets, and check that they are not one asset's fields after all."""
    columns = read_wide_header(table.sheet, headings, vendor)
    if (vendor.kind or table.sheet.options.kind) == "prices":
        columns = _check_unknown_headings(table, columns, asset)
    positions = [column.position for column in columns]
    names = [headings[k] for k in positions]
    asset_count = len({column.ticker for column in columns})
    if 1 < asset_count <= MAX_FIELDS and funds.may_describe_a_fund(names):
        prices = pd.DataFrame()
        if table.sheet.options.kind == "prices":
            prices = _first_values(table, positions, names, 500)
        funds.refuse_nav_beside_index(table.sheet, names, prices)
    return columns


def _check_unknown_headings(table: Table, columns: list[Column], asset: str) -> list[Column]:
    """Keep only the close, if the numbers show one asset's fields in a language we do not know."""
    unknown = {column.ticker: column.position for column in columns if not column.field_heading}
    if len(unknown) < 2:
        return columns
    row_count = 500 if len(unknown) < 300 else 100
    sample = _first_values(table, list(unknown.values()), list(unknown), row_count)
    close = value_checks.check_separate_assets(table.sheet, sample)
    if not close:
        return columns
    known = [column for column in columns if column.field_heading]
    return [*known, Column(unknown[close], asset, "price", close)]


def _first_values(
    table: Table, positions: list[int], names: list[str], row_count: int
) -> pd.DataFrame:
    """The numbers in these columns on the earliest dates. What is not a number is NaN."""
    earliest = table.times.sort_values(["day", "hour"])[:row_count]
    numbers = numerals.parse(table.sheet[earliest.index.to_numpy()], positions)
    return pd.DataFrame(numbers.values, earliest["day"], names)


def _named_by_user(columns: list[Column], wanted: str) -> list[Column]:
    """The columns that `--column` names. They are read whatever their heading means."""
    checks.choice("column", wanted, dict.fromkeys(column.field_heading for column in columns))
    return [
        column._replace(field="unknown") for column in columns if column.field_heading == wanted
    ]


def _without_unknown_fields(columns: list[Column]) -> list[Column]:
    """Where every column is a field, mark those that we do not know as no price."""
    if not all(column.field_heading for column in columns):
        return columns
    return [
        column._replace(field="other") if column.field == "unknown" else column
        for column in columns
    ]


def _choose_formula(
    sheet: Sheet, columns: list[Column], nonempty: set[int], vendor: Vendor
) -> tuple[list[Column], PriceFormula | None]:
    """The vendor's best formula for which every ticker has the inputs, and those inputs."""
    kind = sheet.options.kind
    adjusted = [c for c in columns if c.field == "adjusted" and c.position in nonempty]
    if kind == "prices" and any(not vendor.uses(column.field_heading) for column in adjusted):
        return [], None  # The user has added an adjusted close of their own.
    by_ticker = group_by(columns, lambda column: column.ticker)
    columns = [column for own in by_ticker.values() for column in own]
    for formula in vendor.formulas:
        inputs = [
            [column for column in columns if re.fullmatch(pattern, normalise(column.field_heading))]
            for pattern in formula.inputs.split()
        ]
        is_complete = all([c.ticker for c in group] == list(by_ticker) for group in inputs)
        suits_kind = kind == "prices" or (formula.kind != "prices" and kind != "relatives")
        has_values = any(column.position in nonempty for column in inputs[0])
        if is_complete and suits_kind and has_values:
            used = checks.listing(group[0].field_heading for group in inputs)
            if formula.omits and not sheet.options.column:
                sheet.warn(f"read from {used}, these prices miss {formula.omits}.")
            else:
                sheet.note(f"read as {vendor.name}, from {used}.")
            return [column for group in inputs for column in group], formula
    return [], None


def _best_prices(table: Table, columns: list[Column], nonempty: set[int]) -> list[Column]:
    """For each ticker, the adjusted close if it has values, and otherwise the next best field."""
    sheet = table.sheet
    kind = sheet.options.kind
    preference = PRICE_PREFERENCE if kind == "prices" else ("return", *PRICE_PREFERENCE)

    def order(column: Column) -> tuple[int, int]:
        return preference.index(column.field), rank(column.field_heading)

    chosen = []
    is_unadjusted = False
    for ticker, own in group_by(columns, lambda column: column.ticker).items():
        usable = [column for column in own if column.field in preference]
        if not usable:
            advice = _missing_price_advice(table, own, nonempty)
            raise sheet.error(f"has no closing price for {ticker or 'its assets'}{advice}.")
        best = min(usable, key=lambda column: (column.position not in nonempty, order(column)))
        chosen += [column for column in usable if order(column) == order(best)]
        is_price_of_bar = best.field == "price" and any(column.field == "range" for column in own)
        if kind == "prices" and (best.field == "close" or is_price_of_bar):
            is_unadjusted = True
    if not chosen:
        raise sheet.error("has no column of prices.")
    if is_unadjusted:
        sheet.warn(
            "has closes but no adjusted closes. Raw closes miss dividends and splits "
            "(yfinance's Close is already adjusted unless auto_adjust was off)."
        )
    elif len(chosen) < len(columns):
        taken = "adjusted closes" if chosen[-1].field == "adjusted" else kind
        sheet.note(f"took the {taken} and left the other columns.")
    return chosen


def _missing_price_advice(table: Table, columns: list[Column], nonempty: Collection[int]) -> str:
    if any(column.field == "return" for column in columns):
        return "; for its returns, pass --kind returns"
    candidates = checks.listing(
        column.field_heading
        for column in columns
        if column.position in nonempty
        and field_of(column.field_heading) in ("unknown", "range")
        and any(column.field_heading in header for header in table.headers)
        and not any(map(is_text, table.sheet[:50].distinct(column.position)))
    )
    return f"; name one of {candidates} with --column" if candidates else ""
