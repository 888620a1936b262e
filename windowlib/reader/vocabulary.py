"""What a column's name says it holds."""

import functools
import re

from windowlib.reader.cells import word
from windowlib.reader.vendors import VENDORS

# Patterns in lower case without accents or punctuation. Within a kind, the better comes first.
# "range" and "other" may also be names of assets. A "quote" is the price of last resort.
WORDS = {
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
    "never": "(adj|total|quote|base|trading)?volume(usdt?)? wolumen volumen объем openint(erest)? "
    "stocksplits (adj|adjustment|split|price|cum|div|dividend)+(factor|ratio|coefficient) "
    "(bid|ask)size sharesout(standing)? mktcap hour minute",
    "ticker": "permno ticker(symbol)? tickers symbols? tic ric isin code asset stock security "
    "instrument company name id variable constituent member cusip sedol figi slug "
    "(sec|security|stock|asset|company|firm|fund|coin|instrument|ts)(id|code)",
    "date": "date dates datum data fecha datetime timestamp day month period tradedate index",
}
CALENDAR = {"year", "quarter", "month", "week", "day", "weekday"}
PRICES = {"adjusted", "close", "price"}
EXTRAS = {"range", "quote", "other", "never"}
ENTRIES = [
    (kind, pattern)
    for words in (WORDS, *({"date": vendor.date, **vendor.words} for vendor in VENDORS))
    for kind, patterns in words.items()
    for pattern in patterns.split()
]
PATTERN = re.compile("|".join(f"(?P<n{k}>{pattern})" for k, (_, pattern) in enumerate(ENTRIES)))
TRIMMINGS = re.compile(r"^\d\. |\((USD|EUR|GBP|CHF|JPY|[LR]\d|\W+)\)$")  # 4. close; Close ($)


@functools.lru_cache(4096)
def rank(name: str) -> int:
    """Lower for the better of two names of one kind: Close before Last, Symbol before Name."""
    match = PATTERN.fullmatch(word(TRIMMINGS.sub("", name.strip())))
    return int(match.lastgroup[1:]) if match and match.lastgroup else -1


def field(name: str) -> str:
    """The kind of column that a name stands for; a name that means nothing is "plain"."""
    return "plain" if rank(name) < 0 else ENTRIES[rank(name)][0]


def says_date(name: str) -> bool:
    return field(name) == "date" or word(name) == "time"
