"""Whether a column's heading names an asset, a field, or both, as AAPL.Close does."""

import re
from typing import NamedTuple

from windowlib import checks
from windowlib.reader import identifiers
from windowlib.reader.cells import Sheet, Table, group_by, normalise
from windowlib.reader.numerals import is_text
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import OTHER_FIELDS, PRICE_FIELDS, field_of

Headings = dict[int, str]  # by the column's position

# A market with more columns than this may well have the tickers PRC, RI and bid.
BROAD_MARKET = 20
# Words for a field that are also tickers, or the names of portfolios.
AMBIGUOUS_PRICES = {"PRICE", "CLOSE", "LAST", "NAV", "PX", "RET", "VALUE", "Value"}
AMBIGUOUS_OTHER_FIELDS = {"OPEN", "LOW", "PER", "TIME", "VAR"}
AMBIGUOUS_IDENTIFIERS = {"asset", "stock", "security", "company", "instrument", "ric", "tic"}
# These words are never part of an asset's name.
UNAMBIGUOUS_FIELD = re.compile("close$|^close|adjclose|adjusted$|volume$|open$")


class Column(NamedTuple):
    position: int
    ticker: str
    field: str  # a key of `vocabulary.FIELD_PATTERNS`, or "unknown"
    field_heading: str = ""  # the part of the heading that names the field, if any does


def describe_one_asset(sheet: Sheet, names: list[str]) -> bool:
    """Tell fields such as Open, High and Close from tickers, which may include OPEN and LOW."""
    closes = [name for name in names if field_of(name) in (*PRICE_FIELDS, "return")]
    other_fields = [name for name in names if field_of(name) in OTHER_FIELDS]
    if not closes:
        return len(other_fields) == len(names) and not set(names) <= AMBIGUOUS_OTHER_FIELDS
    known_count = len(closes) + len(other_fields)
    if known_count == len(names):
        return True

    close_is_unambiguous = any(name not in AMBIGUOUS_PRICES for name in closes)
    fields_needed = 2 if close_is_unambiguous else 3
    has_volume = "volume" in map(normalise, names)
    looks_like_daily_bars = len(other_fields) >= fields_needed or has_volume
    if looks_like_daily_bars and known_count >= len(names) / 3:
        return True
    if close_is_unambiguous:
        raise sheet.error(
            f"cannot tell whether {checks.listing(names)} are tickers or describe one "
            "asset. If one asset, name its price with --column; if tickers, rename that one."
        )
    return False


def read_two_headers(table: Table, upper: Headings, lower: Headings) -> list[Column]:
    """Read a row of fields and a row of tickers, in either order, as yfinance writes them."""

    def evidence_of_fields(headings: Headings, label: str) -> tuple[bool, int, int]:
        names = headings.values()
        known_fields = sum(field_of(name) not in ("unknown", "ticker", "date") for name in names)
        not_in_capitals = sum(not name.isupper() for name in names)
        return field_of(label) != "ticker", known_fields, not_in_capitals

    upper_evidence = evidence_of_fields(upper, table.headers[0][table.date_column])
    lower_evidence = evidence_of_fields(lower, table.headers[1][table.date_column])
    fields, tickers = (upper, lower) if upper_evidence > lower_evidence else (lower, upper)
    return [
        Column(k, tickers[k], field_of(name), name)
        for k, name in fields.items()
        if field_of(name) != "date"
    ]


def read_wide_header(sheet: Sheet, headings: Headings, vendor: Vendor) -> list[Column]:
    """Read a row of tickers, each perhaps joined to a field, as in AAPL.Close or Volume_AAPL."""
    headings = _without_text_columns(sheet, headings)
    headings = _without_stray_fields(sheet, headings)
    columns = [_split_heading(k, heading, vendor) for k, heading in headings.items()]
    by_ticker = group_by(columns, lambda column: column.ticker)
    tickers_with_closes = {
        column.ticker
        for column in columns
        if column.field in ("adjusted", "close") or vendor.uses(column.field_heading)
    }
    # "Russell Value" and "Low Carbon" are names. A part of a heading is a field only if it can be
    # nothing else, or if the same ticker has other columns that agree.
    result = []
    for column in columns:
        heading = headings[column.position]
        fields = {sibling.field for sibling in by_ticker[column.ticker]}
        is_unknown_field = column.field == "unknown" and _mentions(heading, tickers_with_closes)
        is_beside_its_price = column.field in OTHER_FIELDS and "unknown" in fields
        is_unambiguous = vendor.uses(column.field_heading) or UNAMBIGUOUS_FIELD.search(
            normalise(heading)
        )
        has_price_and_more = fields & PRICE_FIELDS and len(fields - {"unknown"}) > 1
        if is_unknown_field or is_beside_its_price:
            _warn_not_an_asset(sheet, heading)
        elif is_unambiguous or has_price_and_more:
            result.append(column)
        else:
            result.append(Column(column.position, heading, "unknown"))
    return result


def _warn_not_an_asset(sheet: Sheet, heading: str) -> None:
    sheet.warn(f"the column {heading!r} was not taken for an asset.")


def _without_text_columns(sheet: Sheet, headings: Headings) -> Headings:
    text_columns = [k for k in headings if identifiers.holds_only(sheet, k, is_text)]
    if not text_columns or len(text_columns) == len(headings):
        return headings
    listed = checks.listing(headings[k] for k in text_columns)
    sheet.warn(f"left out the column {listed}, which holds no number.")
    return {k: heading for k, heading in headings.items() if k not in text_columns}


def _without_stray_fields(sheet: Sheet, headings: Headings) -> Headings:
    """Leave out headings such as Volume or Code that stand among tickers."""
    has_high_and_low = {"high", "low"} <= set(map(normalise, headings.values()))
    has_capitals = any(heading.isupper() for heading in headings.values())
    is_lower_case_market = len(headings) > BROAD_MARKET and not has_capitals
    kept = {}
    for k, heading in headings.items():
        field = field_of(heading)
        is_no_price = (
            field in ("non_price", "quote", "ticker") or normalise(heading) == "grandtotal"
        )
        # BID and CODE have been tickers.
        is_like_ticker = len(heading) <= 4 and (heading.isupper() or is_lower_case_market)
        may_be_asset = is_like_ticker or normalise(heading) in AMBIGUOUS_IDENTIFIERS
        stands_out = has_high_and_low or (has_capitals and not heading.isupper())
        if (is_no_price and not may_be_asset) or (field in OTHER_FIELDS and stands_out):
            _warn_not_an_asset(sheet, heading)
        else:
            kept[k] = heading
    return kept


def _split_heading(position: int, heading: str, vendor: Vendor) -> Column:
    """Split a heading into a ticker and a field, if either end of it names a field."""
    separators = [match.span() for match in re.finditer(r"[ _.:|/(),'-]+", heading)]
    splits = [(heading[:start], heading[end:]) for start, end in separators]
    splits += [(heading[end:], heading[:start]) for start, end in reversed(separators)]
    # In LOW_Close or Close_LOW, the field is the part that is not in capitals.
    for ticker, rest in sorted(splits, key=lambda split: split[1].isupper()):
        field = field_of(rest)
        is_field = field in PRICE_FIELDS | OTHER_FIELDS or (len(rest) > 2 and vendor.uses(rest))
        if is_field and normalise(ticker):
            field = "other" if field == "unknown" else field
            return Column(position, ticker.strip(" (),'"), field, rest)
    return Column(position, heading, "unknown")


def _mentions(heading: str, tickers: set[str]) -> bool:
    """Whether a heading is one of the tickers and something more, as KO_RSI and RSI_KO are.

    A capitalised word after a space continues a name: beside S&P Close, S&P Growth is an asset.
    """
    prefixes = {heading[: match.start()] for match in re.finditer("_| (?![A-Z][a-z])", heading)}
    suffix = heading.rpartition("_")[2]
    return not tickers.isdisjoint({*prefixes, suffix} - {heading})
