"""Which columns of a table are prices, and of which assets: wide, long, or one asset a file."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import identifiers
from windowlib.reader.cells import Cell, Options, Table, text, word
from windowlib.reader.numerals import is_missing, is_words
from windowlib.reader.rearrange import CALENDAR, holds_date
from windowlib.reader.vendors import Recipe, Vendor
from windowlib.reader.vocabulary import EXTRAS, PRICES, field, rank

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


class Choice(NamedTuple):
    table: Table
    columns: list[Column]  # with a recipe, all tickers for its first heading, then for the next
    recipe: Recipe | None
    tickers: list[str]  # of each row, and blank unless the table is long
    cells: list[Cell]  # of those columns, row by row

    def place(self, k: int) -> str:
        """Cell k, for a message."""
        table, (row, column) = self.table, divmod(k, len(self.columns))
        ticker = self.tickers[row] or self.columns[column].ticker
        return (
            f"{table.sheet.name}, row {table.lines[row]}: {ticker} is {text(self.cells[k])[:40]} "
            f"on {table.stamps[row]}"
        )


def choose(table: Table, vendor: Vendor, options: Options, notes: list[str]) -> Choice:
    source = table.sheet.name
    width = len(table.headers[0])
    filled = {k for k in range(width) if not all(is_missing(row[k]) for row in table.rows)}
    *upper, names = _levels(table, filled, notes)
    tickers = None if upper else identifiers.of_rows(table, names, vendor, options, notes)
    known = (field(name) in PRICES or vendor.uses(name) for name in names.values())
    labelled = field(table.headers[0][table.date_column]) == "ticker"  # as in Ticker,RI,KO
    vendors_fields = vendor.name and len(names) <= BROAD and not labelled and any(known)
    if upper:
        _drop_other_dates(table, names, *upper)
        found = _of_two_levels(table, [*upper, names])
    elif tickers or options.column or vendors_fields or _one_asset(source, list(names.values())):
        asset = "" if tickers else re.sub(f"({vendor.file_suffix})$", "", table.sheet.asset)
        found = [Column(k, asset, field(name), name) for k, name in names.items()]
    else:
        _drop_other_dates(table, names)
        remarks = [k for k in names if identifiers.is_wordy(table.rows, k)]
        if remarks and len(remarks) < len(names):
            listed = checks.listing(names.pop(k) for k in remarks)
            warn(notes, f"{source}: left out the column {listed}, which holds no number.")
        found = _of_many_assets(source, names, vendor, notes)

    if options.column:
        wanted = checks.choice("column", options.column, dict.fromkeys(c.heading for c in found))
        found = [
            Column(c.position, c.ticker, "plain", wanted) for c in found if c.heading == wanted
        ]
    elif (len(found) > 1 or (tickers and vendor.date)) and all(column.heading for column in found):
        found = [c._replace(field="other") if c.field == "plain" else c for c in found]
    columns, recipe = _by_recipe(source, found, filled, vendor, options, notes)
    columns = columns or _best(table, found, filled, options.kind, notes)
    positions = [column.position for column in columns]
    cells = [row[k] for row in table.rows for k in positions]
    if missing := set(vendor.missing):
        cells = ["" if cell in missing else cell for cell in cells]
    return Choice(table, columns, recipe, tickers or [""] * len(table.rows), cells)


def _levels(table: Table, filled: set[int], notes: list[str]) -> list[dict[int, str]]:
    """The names over each column of values, by position."""
    source, headers = table.sheet.name, [list(header) for header in table.headers]
    if len(headers) == 2:  # a merged cell in a workbook names the columns to its right too
        for k in range(1, len(headers[0])):
            headers[0][k] = headers[0][k] or headers[0][k - 1]
    keep = []
    for k, name in enumerate(headers[-1]):
        if k == table.date_column or (not name and k not in filled):
            continue
        label = len(headers) == 2 and k == 0  # pandas names its header rows here
        counter = k < table.date_column and (label or word(name) in ROW_NUMBERS)
        calendar = word(name) in CALENDAR and not name.isupper()
        if (counter or calendar) and all(text(row[k]).isdecimal() for row in table.rows):
            if name and not label:
                warn(notes, f"{source}: the column {name!r} was not taken for an asset.")
        elif not name:
            raise InputError(f"{source}: column {k + 1} has values but no name. Give it one.")
        else:
            keep.append(k)
    if not keep:
        raise InputError(f"{source} has dates but no column of prices.")
    return [{k: header[k] for k in keep} for header in headers]


def _drop_other_dates(table: Table, names: dict[int, str], *upper: dict[int, str]) -> None:
    """Among many assets, a second column of dates that opens no block must repeat the first."""
    for k in [k for k, name in names.items() if holds_date(name, table.rows[0][k])]:
        for row, line in zip(table.rows, table.lines, strict=True):
            if row[k] != row[table.date_column]:
                raise InputError(
                    f"{table.sheet.name}, row {line}: columns {table.date_column + 1} and {k + 1} "
                    "hold different dates. Keep one, or put each to the left of its prices."
                )
        for level in (names, *upper):
            del level[k]


def _one_asset(source: str, names: Sequence[str]) -> bool:
    """Tell Open, High, Low, Close from a row of tickers, which may include OPEN and LOW."""
    fields = [field(name) for name in names]
    closes = [n for n, f in zip(names, fields, strict=True) if f in (*PRICES, "return")]
    extras = sum(f in EXTRAS for f in fields)
    if not closes:
        return extras == len(names) and not set(names) <= {"OPEN", "LOW", "PER", "TIME", "VAR"}
    sure = not set(closes) <= ALSO_NAMES
    known = len(closes) + extras
    telling = extras >= 3 - sure or "volume" in map(word, names)
    if known == len(names) or (telling and known >= len(names) / 3):
        return True
    if sure:
        raise InputError(
            f"{source}: cannot tell whether {checks.listing(names)} are tickers or describe one "
            "asset. If one asset, name its price with --column; if tickers, rename that one."
        )
    return False


def _of_many_assets(
    source: str, names: dict[int, str], vendor: Vendor, notes: list[str]
) -> list[Column]:
    """A row of tickers, each perhaps joined to a field, as in AAPL.Close or Volume_AAPL."""
    words = {word(name) for name in names.values()}
    capitals = any(name.isupper() for name in names.values())
    broad = len(names) > BROAD and not capitals
    columns = []
    for k, name in names.items():
        out_of_place = (not name.isupper() and capitals) or {"high", "low"} <= words
        ticker_like = len(name) <= 4 and (name.isupper() or broad)  # as BID and CODE were
        never = word(name) == "grandtotal" or field(name) in ("never", "quote", "ticker")
        if (never and not ticker_like and word(name) not in ALSO_ASSETS) or (
            field(name) in EXTRAS and out_of_place
        ):
            warn(notes, f"{source}: the column {name!r} was not taken for an asset.")
        else:
            columns.append(Column(k, *_split(name, vendor)))
    # "Russell Value" and "Low Carbon" are names. A part of a name is a field only if it can
    # be nothing else, or if the same ticker has other columns that agree.
    kinds: dict[str, set[str]] = {}
    for column in columns:
        kinds.setdefault(column.ticker, set()).add(column.field)
    owners = {
        c.ticker for c in columns if c.field in ("adjusted", "close") or vendor.uses(c.heading)
    }
    result = []
    for column in columns:
        name, own = names[column.position], kinds[column.ticker]
        # Beside KO_Close, KO_RSI and RSI_KO are fields. Beside S&P Close, S&P Growth is a name.
        ends = {name[: cut.start()] for cut in re.finditer("_| (?![A-Z][a-z])", name)}
        sibling = column.field == "plain" and owners & {*ends, name.rpartition("_")[2]} - {name}
        certain = vendor.uses(column.heading) or CERTAIN.search(word(name))
        if sibling or (column.field in EXTRAS and "plain" in own):
            warn(notes, f"{source}: the column {name!r} was not taken for an asset.")
        elif certain or (own & PRICES and len(own - {"plain"}) > 1):
            result.append(column)
        else:
            result.append(Column(column.position, name, "plain"))
    return result


def _split(name: str, vendor: Vendor) -> tuple[str, str, str]:
    """→ the ticker, the field and its heading."""
    cuts = [cut.span() for cut in re.finditer(r"[ _.:|/(),'-]+", name)]
    options = [(name[:start], name[end:]) for start, end in cuts]
    options += [(name[end:], name[:start]) for start, end in reversed(cuts)]
    # A tie, as in LOW_Close or Close_LOW, goes to the part that is not in capitals.
    for ticker, rest in sorted(options, key=lambda option: option[1].isupper()):
        if word(ticker) and (
            field(rest) in PRICES | EXTRAS or (len(rest) > 2 and vendor.uses(rest))
        ):
            return ticker.strip(" (),'"), field(rest).replace("plain", "other"), rest
    return name, "plain", ""


def _of_two_levels(table: Table, levels: list[dict[int, str]]) -> list[Column]:
    """Two header rows, as yfinance writes them: fields and tickers, in either order."""

    def evidence(k: int) -> tuple[bool, int, int]:
        names, label = levels[k].values(), table.headers[k][table.date_column]
        known = sum(field(name) not in ("plain", "ticker", "date") for name in names)
        return field(label) != "ticker", known, sum(not name.isupper() for name in names)

    fields, tickers = levels if evidence(0) > evidence(1) else levels[::-1]
    return [Column(k, tickers[k], field(n), n) for k, n in fields.items() if field(n) != "date"]


def _by_recipe(
    source: str,
    columns: list[Column],
    filled: set[int],
    vendor: Vendor,
    options: Options,
    notes: list[str],
) -> tuple[list[Column], Recipe | None]:
    """The best recipe that every ticker has the columns for. A user's own adjusted close wins."""
    priced = options.kind == "prices"
    foreign = (c for c in columns if c.position in filled and not vendor.uses(c.heading))
    if priced and any(column.field == "adjusted" for column in foreign):
        return [], None
    tickers = {ticker: k for k, ticker in enumerate(dict.fromkeys(c.ticker for c in columns))}
    columns = sorted(columns, key=lambda column: tickers[column.ticker])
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
                warn(notes, f"{source}: read from {used}, these prices miss {recipe.misses}.")
            else:
                notes.append(f"{source}: read as {vendor.name}, from {used}.")
            return [column for part in parts for column in part], recipe
    return [], None


def _best(
    table: Table, columns: Sequence[Column], filled: set[int], kind: str, notes: list[str]
) -> list[Column]:
    """For each ticker, the adjusted close if it has values, else the next best thing."""
    source = table.sheet.name
    order = CLOSES if kind == "prices" else ("return", *CLOSES)
    by_ticker: dict[str, list[Column]] = {}
    for column in columns:
        by_ticker.setdefault(column.ticker, []).append(column)
    chosen, raw = [], False
    for ticker, own in by_ticker.items():
        usable = [column for column in own if column.field in order]
        if not usable:
            offers = [
                c.heading
                for c in own
                if c.position in filled and field(c.heading) in ("plain", "range")
                if any(c.heading in header for header in table.headers)
                if not any(is_words(row[c.position]) for row in table.rows[:50])
            ]
            hint = f"; name one of {checks.listing(offers)} with --column" * bool(offers)
            if any(column.field == "return" for column in own):
                hint = "; for its returns, pass --kind returns"
            raise InputError(f"{source} has no closing price for {ticker or 'its assets'}{hint}.")
        top = min(
            usable, key=lambda c: (c.position not in filled, order.index(c.field), rank(c.heading))
        )
        chosen += [
            c for c in usable if (c.field, rank(c.heading)) == (top.field, rank(top.heading))
        ]
        quoted = top.field == "price" and any(column.field == "range" for column in own)
        raw |= kind == "prices" and (top.field == "close" or quoted)
    if not chosen:
        raise InputError(f"{source} has no column of prices.")
    if raw:
        warn(
            notes,
            f"{source} has closes but no adjusted closes. Raw closes miss dividends and splits "
            "(yfinance's Close is already adjusted unless auto_adjust was off).",
        )
    elif len(chosen) < len(columns):
        what = "adjusted closes" if top.field == "adjusted" else kind
        notes.append(f"{source}: took the {what} and left the other columns.")
    return chosen
