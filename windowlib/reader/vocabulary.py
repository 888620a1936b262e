"""Which field a column's heading names: a close, a volume, a ticker, a date and so on."""

import functools
import re
from typing import NamedTuple

from windowlib.reader.cells import normalise
from windowlib.reader.vendors import VENDORS

# For each field, patterns in lower case without accents or punctuation, with the best first. The
# words under "range" and "other" may also be names of assets. A "quote" is the worst price.
FIELD_PATTERNS = {
    "adjusted": "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice "
    "priceadjusted adjustedclosingprice adjcloseprice adjustedcloseprice",
    "price": "price prices px value indexvalue level kurs prix precio preis nav",
    "close": "close closelast closeprice(usd)? priceclose closingprice closing last lastprice "
    "zamkniecie ostatnio schluss schlusskurs zuletzt dernier cloture cierre ultimo laatste "
    "senaste simdi цена 收盘 終値",
    "return": "return returns ret relative relatives dailyreturn totalreturn "
    "(daily|total)?(ret|returns?)(pct|(in)?percent)",
    "range": "open high low openprice highprice lowprice adjopen adjhigh adjlow "
    "otwarcie najwyzszy najnizszy eroffn eroffnung hoch tief tageshoch tagestief ouv "
    "ouverture plushaut plusbas apertura abertura maximo minimo maxima minima massimo hoog laag",
    "quote": "vwap bid(price)? (ask|offer)(price)?",
    "other": "vol change netchange changepct var dividend dividends splits capitalgains repaired "
    "currency per time marketcap(usd)? turnover",
    "non_price": "(adj|total|quote|base|trading)?volume(usdt?)? wolumen volumen объем "
    "openint(erest)? stocksplits "
    "(adj|adjustment|split|price|cum|div|dividend)+(factor|ratio|coefficient) "
    "(bid|ask)size sharesout(standing)? mktcap hour minute",
    "ticker": "permno ticker(symbol)? tickers symbols? tic ric isin code asset stock security "
    "instrument company name id variable constituent member cusip sedol figi slug "
    "(sec|security|stock|asset|company|firm|fund|coin|instrument|ts)(id|code)",
    "date": "date dates datum data fecha datetime timestamp day month period tradedate index",
}
CALENDAR_PARTS = {"year", "quarter", "month", "week", "day", "weekday"}
PRICE_FIELDS = {"adjusted", "close", "price"}
OTHER_FIELDS = {"range", "quote", "other", "non_price"}
DECORATION = re.compile(r"^\d\. |\((USD|EUR|GBP|CHF|JPY|[LR]\d|\W+)\)$")  # 4. close; Close ($)


class Entry(NamedTuple):
    field: str
    pattern: str


def _list_entries() -> list[Entry]:
    """Every pattern with its field. The vendors' patterns follow the general ones."""
    vocabularies = [FIELD_PATTERNS]
    vocabularies += [{"date": vendor.date_headings, **vendor.field_patterns} for vendor in VENDORS]
    return [
        Entry(field, pattern)
        for vocabulary in vocabularies
        for field, patterns in vocabulary.items()
        for pattern in patterns.split()
    ]


ENTRIES = _list_entries()
# One group for each entry, named after its position, so that one match finds the entry.
ANY_ENTRY = re.compile("|".join(f"(?P<n{k}>{entry.pattern})" for k, entry in enumerate(ENTRIES)))


@functools.lru_cache(4096)
def rank(heading: str) -> int:
    """The position of the heading's entry, or -1 if it has none.

    Of two headings for one field, the better has the lower rank: Close comes before Last.
    """
    match = ANY_ENTRY.fullmatch(normalise(DECORATION.sub("", heading.strip())))
    return int(match.lastgroup[1:]) if match and match.lastgroup else -1


def field_of(heading: str) -> str:
    """The field that a heading names, or "unknown"."""
    position = rank(heading)
    return "unknown" if position < 0 else ENTRIES[position].field


def is_date_heading(heading: str) -> bool:
    return field_of(heading) == "date" or normalise(heading) == "time"
