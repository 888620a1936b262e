"""What a column's name says it holds, and which columns are therefore the prices."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from windowlib import checks
from windowlib.errors import InputError, warn

# Names in lower case without accents or punctuation. Within a kind, the better name comes first.
WORDS = {
    "adjusted": "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice "
    "priceadjusted adjustedclosingprice adjcloseprice adjustedcloseprice totreturnindexgrossdvds",
    "price": "price prices px value indexvalue level kurs prix precio preis nav",
    "close": "close closelast closeprice priceclose closingprice closing last lastprice pxlast prc "
    "dlyprc zamkniecie ostatnio schluss schlusskurs zuletzt dernier cloture cierre ultimo laatste "
    "senaste simdi цена 收盘 終値",
    "return": "return returns ret dlyret relative relatives dailyreturn totalreturn",
    "range": "open high low openprice highprice lowprice adjopen adjhigh adjlow pxopen pxhigh "
    "pxlow otwarcie najwyzszy najnizszy eroffn eroffnung hoch tief tageshoch tagestief ouv "
    "ouverture plushaut plusbas apertura abertura maximo minimo maxima minima massimo hoog laag",
    "other": "volume vol adjvolume pxvolume totalvolume wolumen volumen объем openint openinterest "
    "change netchange changepct var dividend dividends stocksplits splits capitalgains repaired "
    "currency per time marketcap",
    "ticker": "permno ticker tickers symbol symbols tic cotic ric isin code asset stock security "
    "instrument company name id variable",
    "date": "date dates datum data fecha datetime timestamp day month period tradedate index",
}
FIELDS = {word: field for field, words in WORDS.items() for word in words.split()}
CLOSES = ("adjusted", "plain", "close", "price")  # best first
PRICES = {"adjusted", "close", "price"}
# Words for a price or a return that are also tickers, or names of a portfolio.
ALSO_NAMES = {"PRICE", "CLOSE", "LAST", "NAV", "PX", "RET", "VALUE", "Value"}


class Column(NamedTuple):
    position: int
    ticker: str
    field: str
    rank: int = 0


def word(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).lower()))


def field(name: str) -> str:
    """The kind of column that a name stands for; a name that means nothing is "plain"."""
    return FIELDS.get(_stem(name), "plain")


def rank(name: str) -> int:
    """Lower for the better of two names of one kind: Close before Last, Symbol before Name."""
    return list(FIELDS).index(_stem(name)) if _stem(name) in FIELDS else 0


def _stem(name: str) -> str:
    return word(re.sub(r"^\d\. |\((USD|EUR|GBP|CHF|JPY|\W+)\)$", "", name))  # 4. close; Close ($)


def of_one_asset(names: dict[int, str], ticker: str, wanted: str | None) -> list[Column]:
    """Columns that describe one asset, such as Open … Volume. `wanted` names the one to take."""
    if wanted is not None:
        chosen = checks.choice("column", wanted, names.values())
        return [Column(k, ticker, "plain") for k, name in names.items() if name == chosen]
    found = [Column(k, ticker, field(name), rank(name)) for k, name in names.items()]
    return found if len(found) == 1 else [column for column in found if column.field != "plain"]


def describes_one_asset(source: str, names: Sequence[str]) -> bool:
    """Tell Open, High, Low, Close from a row of tickers, which may include OPEN and LOW."""
    fields = [field(name) for name in names]
    closes = [n for n, f in zip(names, fields, strict=True) if f in (*PRICES, "return")]
    extras = sum(f in ("range", "other") for f in fields)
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


def of_many_assets(source: str, names: dict[int, str], notes: list[str]) -> list[Column]:
    """A row of tickers, each perhaps joined to a field, as in AAPL.Close or Volume_AAPL."""
    words = {word(name) for name in names.values()}
    capitals = any(name.isupper() for name in names.values())
    columns = []
    for k, name in names.items():
        out_of_place = (not name.isupper() and capitals) or {"high", "low"} <= words
        if word(name) in ("volume", "grandtotal") or (
            field(name) in ("range", "other") and out_of_place
        ):
            warn(notes, f"{source}: the column {name!r} was not taken for an asset.")
        else:
            columns.append(Column(k, *_split(name)))
    # "Russell Value" and "Low Carbon" are names. A part of a name is a field only if it can
    # be nothing else, or if the same ticker has other columns that agree.
    kinds: dict[str, set[str]] = {}
    for column in columns:
        kinds.setdefault(column.ticker, set()).add(column.field)
    result = []
    for column in columns:
        name, own = names[column.position], kinds[column.ticker]
        certain = re.search("close$|^close|adjclose|adjusted$|volume$|open$", word(name))
        if column.field in ("range", "other") and "plain" in own:
            warn(notes, f"{source}: the column {name!r} was not taken for an asset.")
        elif certain or (own & PRICES and len(own - {"plain"}) > 1):
            result.append(column)
        else:
            result.append(Column(column.position, name, "plain"))
    return result


def _split(name: str) -> tuple[str, str]:
    cuts = [cut.span() for cut in re.finditer(r"[ _.:|/(),'-]+", name)]
    options = [(name[:start], name[end:]) for start, end in cuts]
    options += [(name[end:], name[:start]) for start, end in reversed(cuts)]
    # A tie, as in LOW_Close or Close_LOW, goes to the part that is not in capitals.
    for ticker, rest in sorted(options, key=lambda option: option[1].isupper()):
        kind = FIELDS.get(word(rest), "plain")
        if word(ticker) and kind in ("adjusted", "close", "price", "range", "other"):
            return ticker.strip(" (),'"), kind
    return name, "plain"


def of_two_levels(
    source: str, levels: Sequence[dict[int, str]], labels: Sequence[str]
) -> list[Column]:
    """Two header rows, as yfinance writes them: fields and tickers, in either order."""

    def evidence(k: int) -> tuple[bool, int, int]:
        names = levels[k].values()
        known = sum(field(name) not in ("plain", "ticker", "date") for name in names)
        return field(labels[k]) != "ticker", known, sum(not name.isupper() for name in names)

    fields, tickers = levels if evidence(0) > evidence(1) else levels[::-1]
    columns = [Column(k, tickers[k], field(name)) for k, name in fields.items()]
    if not (columns := [column for column in columns if column.field != "plain"]):
        raise InputError(f"{source} has two header rows, and neither names a field such as Close.")
    return columns


def best(
    source: str, columns: Sequence[Column], filled: set[int], kind: str, notes: list[str]
) -> list[Column]:
    """For each ticker, the adjusted close if it has values, else the next best thing."""
    order = CLOSES if kind == "prices" else ("return", *CLOSES)
    by_ticker: dict[str, list[Column]] = {}
    for column in columns:
        by_ticker.setdefault(column.ticker, []).append(column)
    chosen, raw = [], False
    for ticker, own in by_ticker.items():
        usable = [column for column in own if column.field in order]
        if not usable:
            hint = "pass --kind returns" if own[0].field == "return" else "name one with --column"
            raise InputError(f"{source} has no closing price for {ticker or 'its assets'}; {hint}.")
        top = min(usable, key=lambda c: (c.position not in filled, order.index(c.field), c.rank))
        chosen += [c for c in usable if (c.field, c.rank) == (top.field, top.rank)]
        quoted = top.field == "price" and any(column.field == "range" for column in own)
        raw |= kind == "prices" and (top.field == "close" or quoted)
    if not chosen:
        raise InputError(f"{source} has no column of prices. Name one with --column.")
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
