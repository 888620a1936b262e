"""Which columns of a table are prices, and of which assets: wide, long, or one asset a file."""

import re
from typing import NamedTuple

import pandas as pd

from windowlib import checks
from windowlib.errors import warn
from windowlib.prices.plausibility import MAX_FIELDS
from windowlib.reader import doubts, funds, identifiers, numerals
from windowlib.reader.cells import Sheet, Table, grouped, word
from windowlib.reader.numerals import is_missing, is_words
from windowlib.reader.vendors import Recipe, Vendor
from windowlib.reader.vocabulary import CALENDAR, EXTRAS, PRICES, field, rank

ROW_NUMBERS = {"", "index", "unnamed0", "level0", "row", "no", "nr", "x", "1"}
CLOSES = ("adjusted", "plain", "close", "price", "quote")  # best first
# Words for a price or a return that are also tickers, or names of a portfolio.
ALSO_NAMES = {"PRICE", "CLOSE", "LAST", "NAV", "PX", "RET", "VALUE", "Value"}
ALSO_ASSETS = {"asset", "stock", "security", "company", "instrument", "ric", "tic"}
BROAD = 20  # columns. Such a market may well have the tickers PRC, RI and bid.
CERTAIN = re.compile("close$|^close|adjclose|adjusted$|volume$|open$")  # never part of a name


class Column(NamedTuple):
    position: int
    ticker: str
    field: str
    heading: str = ""  # if it names a field and no more


def choose(table: Table, vendor: Vendor) -> tuple[pd.Categorical, list[Column], Recipe | None]:
    """→ each row's ticker, and the columns: with a recipe, those of one heading after another."""
    sheet, options, width = table.sheet, table.sheet.options, len(table.headers[0])
    filled = {k for k in range(width) if not all(map(is_missing, sheet.distinct(k)))}
    *upper, names = _levels(table, filled)
    tickers = identifiers.of_rows(table, {} if upper else names, vendor)
    _report_section_headings(table, is_long=bool(tickers[0]))
    known = (field(name) in PRICES or vendor.uses(name) for name in names.values())
    labelled = field(table.headers[0][table.date_column]) == "ticker"  # as in Ticker,RI,KO
    vendors_fields = vendor.name and len(names) <= BROAD and not labelled and any(known)
    wide = upper or not (tickers[0] or options.column or vendors_fields or _one_asset(sheet, names))
    if wide or not vendor.date:
        identifiers.drop_dates(table, names, tickers, bool(wide))
    asset = "" if tickers[0] else re.sub(f"({vendor.file_suffix})$", "", sheet.asset)
    if upper:
        found = _of_two_levels(table, [{k: upper[0][k] for k in names}, names])
    elif wide:
        found = _of_many_assets(sheet, names, vendor)
        if (vendor.kind or options.kind) == "prices":
            found = _by_numbers(table, found, asset)
        _refuse_one_fund(table, {c.position: names[c.position] for c in found}, found)
    else:
        found = [Column(k, asset, field(name), name) for k, name in names.items()]

    if options.column:
        wanted = checks.choice("column", options.column, dict.fromkeys(c.heading for c in found))
        found = [c._replace(field="plain") for c in found if c.heading == wanted]
    elif (len(found) > 1 or (tickers[0] and vendor.date)) and all(c.heading for c in found):
        found = [c._replace(field="other") if c.field == "plain" else c for c in found]
    columns, recipe = _by_recipe(sheet, found, filled, vendor)
    return tickers, columns or _best(table, found, filled), recipe


def _report_section_headings(table: Table, is_long: bool) -> None:
    """Without a ticker on each row, a heading may name the asset whose rows follow it."""
    if is_long and table.section_headings:
        lines = checks.listing(table.section_headings, 10)
        table.sheet.note(f"skipped the heading in row {lines}.")
        return
    for line, text in table.section_headings.items():
        place = f"{table.sheet.name}, row {line} ({text[:40]})"
        warn(table.sheet.notes, f"{place} has no date and was left out.")


def _refuse_one_fund(table: Table, names: dict[int, str], columns: list[Column]) -> None:
    headings = list(names.values())
    tickers = {column.ticker for column in columns}
    if not 1 < len(tickers) <= MAX_FIELDS or not funds.may_describe_a_fund(headings):
        return
    prices = pd.DataFrame()
    if table.sheet.options.kind == "prices":
        first = table.times.sort_values(["day", "hour"])[:500]
        values, _ = numerals.parse(table.sheet[first.index.to_numpy()], list(names))
        prices = pd.DataFrame(values, columns=headings)
    funds.refuse_nav_beside_index(table.sheet, headings, prices)


def _levels(table: Table, filled: set[int]) -> list[dict[int, str]]:
    """The names over each column of values, by position."""
    sheet, headers, keep = table.sheet, [list(header) for header in table.headers], []
    for k in range(1, len(headers[0])) if len(headers) == 2 else ():
        headers[0][k] = headers[0][k] or headers[0][k - 1]  # a workbook's merged cell
    for k, name in enumerate(headers[-1]):
        if k == table.date_column or (not name and k not in filled):
            continue
        label = len(headers) == 2 and k == 0  # pandas names its header rows here
        counter = k < table.date_column and (label or word(name) in ROW_NUMBERS)
        calendar = word(name) in CALENDAR and not name.isupper()
        if (counter or calendar) and all(map(str.isdecimal, sheet.distinct(k))):
            if name and not label:
                sheet.warn(f"the column {name!r} was not taken for an asset.")
        elif not name:
            raise sheet.error(f"column {k + 1} has values but no name. Give it one.")
        else:
            keep.append(k)
    if not keep:
        raise sheet.error("has dates but no column of prices.")
    return [{k: header[k] for k in keep} for header in headers]


def _one_asset(sheet: Sheet, headings: dict[int, str]) -> bool:
    """Tell Open, High, Low, Close from a row of tickers, which may include OPEN and LOW."""
    names = list(headings.values())
    closes = [name for name in names if field(name) in (*PRICES, "return")]
    extras = sum(field(name) in EXTRAS for name in names)
    if not closes:
        return extras == len(names) and not set(names) <= {"OPEN", "LOW", "PER", "TIME", "VAR"}
    sure, known = not set(closes) <= ALSO_NAMES, len(closes) + extras
    telling = extras >= 3 - sure or "volume" in map(word, names)
    if known == len(names) or (telling and known >= len(names) / 3):
        return True
    if sure:
        raise sheet.error(
            f"cannot tell whether {checks.listing(names)} are tickers or describe one "
            "asset. If one asset, name its price with --column; if tickers, rename that one."
        )
    return False


def _of_many_assets(sheet: Sheet, names: dict[int, str], vendor: Vendor) -> list[Column]:
    """A row of tickers, each perhaps joined to a field, as in AAPL.Close or Volume_AAPL."""
    remarks = [k for k in names if identifiers.holds(sheet, k, is_words)]
    if remarks and len(remarks) < len(names):
        listed = checks.listing(names.pop(k) for k in remarks)
        sheet.warn(f"left out the column {listed}, which holds no number.")
    words = {word(name) for name in names.values()}
    capitals = any(name.isupper() for name in names.values())
    broad = len(names) > BROAD and not capitals
    columns = []
    for k, name in names.items():
        out_of_place = (not name.isupper() and capitals) or {"high", "low"} <= words
        ticker_like = len(name) <= 4 and (name.isupper() or broad)  # as BID and CODE were
        never = word(name) == "grandtotal" or field(name) in ("never", "quote", "ticker")
        never &= not ticker_like and word(name) not in ALSO_ASSETS
        if never or (field(name) in EXTRAS and out_of_place):
            sheet.warn(f"the column {name!r} was not taken for an asset.")
        else:
            columns.append(Column(k, *_split(name, vendor)))
    # "Russell Value" and "Low Carbon" are names. A part of a name is a field only if it can
    # be nothing else, or if the same ticker has other columns that agree.
    groups, result = grouped(columns, lambda c: c.ticker), []
    owners = {c.ticker for c in columns if c.field in PRICES - {"price"} or vendor.uses(c.heading)}
    for column in columns:
        name, own = names[column.position], {c.field for c in groups[column.ticker]}
        # Beside KO_Close, KO_RSI and RSI_KO are fields. Beside S&P Close, S&P Growth is a name.
        ends = {name[: cut.start()] for cut in re.finditer("_| (?![A-Z][a-z])", name)}
        sibling = column.field == "plain" and owners & {*ends, name.rpartition("_")[2]} - {name}
        certain = vendor.uses(column.heading) or CERTAIN.search(word(name))
        if sibling or (column.field in EXTRAS and "plain" in own):
            sheet.warn(f"the column {name!r} was not taken for an asset.")
        elif certain or (own & PRICES and len(own - {"plain"}) > 1):
            result.append(column)
        else:
            result.append(Column(column.position, name, "plain"))
    return result


def _by_numbers(table: Table, columns: list[Column], asset: str) -> list[Column]:
    """Headings that we do not know may be one asset's fields in another language."""
    unknown = {c.ticker: c.position for c in columns if not c.heading}
    if len(unknown) > 1:
        first = table.times.sort_values(["day", "hour"])[: 500 if len(unknown) < 300 else 100]
        values, _ = numerals.parse(table.sheet[first.index.to_numpy()], [*unknown.values()])
        if name := doubts.not_assets(table.sheet, pd.DataFrame(values, first["day"], [*unknown])):
            return [c for c in columns if c.heading] + [Column(unknown[name], asset, "price", name)]
    return columns


def _split(name: str, vendor: Vendor) -> tuple[str, str, str]:
    """→ the ticker, the field and its heading."""
    cuts = [cut.span() for cut in re.finditer(r"[ _.:|/(),'-]+", name)]
    options = [(name[:start], name[end:]) for start, end in cuts]
    options += [(name[end:], name[:start]) for start, end in reversed(cuts)]
    # A tie, as in LOW_Close or Close_LOW, goes to the part that is not in capitals.
    for ticker, rest in sorted(options, key=lambda option: option[1].isupper()):
        known = field(rest) in PRICES | EXTRAS or (len(rest) > 2 and vendor.uses(rest))
        if known and word(ticker):
            return ticker.strip(" (),'"), field(rest).replace("plain", "other"), rest
    return name, "plain", ""


def _of_two_levels(table: Table, levels: list[dict[int, str]]) -> list[Column]:
    """Two header rows, as yfinance writes them: fields and tickers, in either order."""

    def evidence(k: int) -> tuple[bool, int, int]:
        names, label = levels[k].values(), table.headers[k][table.date_column]
        known = sum(field(name) not in ("plain", "ticker", "date") for name in names)
        return field(label) != "ticker", known, sum(not name.isupper() for name in names)

    kinds, tickers = levels if evidence(0) > evidence(1) else levels[::-1]
    return [Column(k, tickers[k], field(n), n) for k, n in kinds.items() if field(n) != "date"]


def _by_recipe(
    sheet: Sheet, columns: list[Column], filled: set[int], vendor: Vendor
) -> tuple[list[Column], Recipe | None]:
    """The best recipe that every ticker has the columns for. A user's own adjusted close wins."""
    options, priced = sheet.options, sheet.options.kind == "prices"
    foreign = (c for c in columns if c.position in filled and not vendor.uses(c.heading))
    if priced and any(column.field == "adjusted" for column in foreign):
        return [], None
    tickers = grouped(columns, lambda c: c.ticker)
    columns = [column for own in tickers.values() for column in own]
    for recipe in vendor.recipes:
        parts = [
            [column for column in columns if re.fullmatch(pattern, word(column.heading))]
            for pattern in recipe.headings.split()
        ]
        whole = all([column.ticker for column in part] == [*tickers] for part in parts)
        suits = priced or (recipe.kind != "prices" and options.kind != "relatives")
        if whole and suits and any(column.position in filled for column in parts[0]):
            used = checks.listing(part[0].heading for part in parts)
            if recipe.misses and not options.column:
                sheet.warn(f"read from {used}, these prices miss {recipe.misses}.")
            else:
                sheet.note(f"read as {vendor.name}, from {used}.")
            return [column for part in parts for column in part], recipe
    return [], None


def _best(table: Table, columns: list[Column], filled: set[int]) -> list[Column]:
    """For each ticker, the adjusted close if it has values, else the next best thing."""
    sheet, kind = table.sheet, table.sheet.options.kind
    order = CLOSES if kind == "prices" else ("return", *CLOSES)
    chosen, raw = [], False
    for ticker, own in grouped(columns, lambda c: c.ticker).items():
        if not (usable := [column for column in own if column.field in order]):
            offers = checks.listing(
                c.heading
                for c in own
                if c.position in filled and field(c.heading) in ("plain", "range")
                if any(c.heading in header for header in table.headers)
                if not any(map(is_words, sheet[:50].distinct(c.position)))
            )
            hint = offers and f"; name one of {offers} with --column"
            if any(column.field == "return" for column in own):
                hint = "; for its returns, pass --kind returns"
            raise sheet.error(f"has no closing price for {ticker or 'its assets'}{hint}.")
        merit = {c: (order.index(c.field), rank(c.heading)) for c in usable}
        top = min(usable, key=lambda c: (c.position not in filled, merit[c]))
        chosen += [c for c in usable if merit[c] == merit[top]]
        quoted = top.field == "price" and any(column.field == "range" for column in own)
        raw |= kind == "prices" and (top.field == "close" or quoted)
    if not chosen:
        raise sheet.error("has no column of prices.")
    if raw:
        sheet.warn(
            "has closes but no adjusted closes. Raw closes miss dividends and splits "
            "(yfinance's Close is already adjusted unless auto_adjust was off)."
        )
    elif len(chosen) < len(columns):
        what = "adjusted closes" if top.field == "adjusted" else kind
        sheet.note(f"took the {what} and left the other columns.")
    return chosen
