"""What we know of each data vendor: one entry of `VENDORS`, with a signature and a short rule."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import NamedTuple

import pandas as pd

from windowlib.errors import InputError
from windowlib.prices import timestamps
from windowlib.reader import datastream, french
from windowlib.reader.cells import Sheet, word
from windowlib.reader.dates import is_date


class Recipe(NamedTuple):
    """How some columns make a series. Patterns of headings are lower case, without punctuation."""

    headings: str  # the formula's arguments, each of which has rows by ticker and day, in order
    formula: Callable[..., pd.DataFrame] = lambda column: column
    kind: str = "prices"
    misses: str = ""  # what it lacks of the total return, and how to get that


@dataclass(frozen=True)
class Vendor:
    name: str
    # Patterns that must each match a cell near the top, in lower case without spaces or _.
    signature: str
    tidy: Callable[[Sheet], Sheet] = lambda sheet: sheet
    # Each heading's long form, which WRDS may write instead.
    labels: Mapping[str, str] = field(default_factory=dict)
    header: str = ""  # for its files that have none
    date: str = ""  # the headings of its dates, best first
    tickers: str = ""  # likewise of its identifiers; a+b joins two columns
    words: Mapping[str, str] = field(default_factory=dict)  # additions to the vocabulary
    recipes: tuple[Recipe, ...] = ()  # best first
    kind: str = ""  # what its values always are; its placeholders then need no warning
    missing: tuple[str, ...] = ()
    order: str = ""  # whether it writes the "day" or the "month" first
    stamped: timestamps.DatingRule = timestamps.as_written
    file_suffix: str = ""  # what follows the ticker in a file's name

    def uses(self, heading: str) -> bool:
        patterns = "|".join(recipe.headings.replace(" ", "|") for recipe in self.recipes)
        return bool(patterns and re.fullmatch(patterns, word(heading)))

    def short(self, cell: str) -> str:
        """The heading prccd, for "Price - Close - Daily" or "(prccd) Price - Close - Daily"."""
        if given := re.match(r"\((\w+)\) ", cell):
            return given[1]
        return next((n for n, long in self.labels.items() if re.fullmatch(long, word(cell))), cell)


def _crsp_return(ret: pd.DataFrame, dlret: pd.DataFrame | None = None) -> pd.DataFrame:
    codes = (-44, -55, -66, -77, -88, -99)
    ret = ret.mask(ret.isin(codes))
    if dlret is not None:
        dlret = dlret.mask(dlret.isin(codes))
        owners = dlret.dropna(how="all").index.unique().get_level_values(0)
        if owners.has_duplicates:
            raise InputError(
                f"{owners[owners.duplicated()][0]} has a delisting return (DLRET) on several "
                "dates. Keep it on the last row only."
            )
        ret = ret.add(dlret, fill_value=0) + (ret * dlret).fillna(0)
    return ret.mask(ret == -1, 1e-8 - 1)  # a total loss must leave a positive price


def _crsp_price(prc: pd.DataFrame, splits: pd.DataFrame | None = None) -> pd.DataFrame:
    """A negative price is the midpoint of bid and ask, and zero is none."""
    price = prc.abs().where(prc != 0)
    return price if splits is None else price / splits.where(splits > 0)


def _compustat(price: pd.DataFrame, *factors: pd.DataFrame) -> pd.DataFrame:
    """price / splits × dividends / shares quoted. A factor is blank while nothing has happened."""
    for factor, power in zip(factors, (-1, 1, -1), strict=False):
        known = factor.where(factor > 0).groupby(level=0).ffill().groupby(level=0).bfill()
        price = price * known.fillna(1) ** power
    return price


CLOSE = (Recipe("close|priceclose"),)  # coins pay no dividends and do not split
VENDORS = (
    Vendor(
        "Kenneth French's library",
        r".*(\d{6}(crsp|bloomberg)database|indicatedby-99\.99|weightedreturns--).* "
        r"\d{6}(\d\d)?(-?\d+\.\d+.*)?",
        tidy=french.tidy,
        date="date",
        kind="percent",
    ),
    Vendor(
        "CRSP",
        "permno|prc|dlret|(dly|mth)(caldt|ret|prc) (dly|mth)?(retx?|prc)|dlyclose "
        "permno|ticker(symbol)?|n?cusip|(dl)?retx?|cfacpr|shrout|vol|(dly|mth).*",
        labels={
            "date": "namesdate",
            "prc": "priceorbidaskaverage",
            "cfacpr": "cumulativefactortoadjustprices",
            "ret": "returns",
            "retx": "returnswithoutdividends",
            "dlret": "delistingreturn",
        },
        date="dlycaldt mthcaldt date caldt",
        tickers="permno",
        words={"close": "prc dlyprc", "return": "dlyret", "never": "cfac(pr|shr) shrout permco"},
        missing=(*ascii_uppercase, *(f".{letter}" for letter in ascii_uppercase)),
        recipes=(
            Recipe("dlyret|mthret", _crsp_return, "returns"),  # these hold the delisting return
            Recipe("ret dlret", _crsp_return, "returns"),
            Recipe("ret", _crsp_return, "returns"),
            Recipe("(dly|mth)?retx", _crsp_return, "returns", "dividends; add RET"),
            Recipe("(dly|mth)?prc cfacpr|...cumfacpr", _crsp_price, misses="dividends; add RET"),
            Recipe("(dly|mth)?prc", _crsp_price, misses="splits and dividends; add RET"),
            Recipe("dlyclose", _crsp_price, misses="splits and dividends; add DlyRet"),
        ),
    ),
    Vendor(
        "Compustat",
        "prcc[dm]|trt1m|ajex(di|m)",
        labels={
            "datadate": "datadate.*",
            "gvkey": "globalcompanykey.*",
            "iid": "issueid.*",
            "prccd": "priceclosedaily",
            "prccm": "priceclosemonthly",
            "ajexdi": "adjustmentfactorissuecumulativebyexdate",
            "ajexm": "cumulativeadjustmentfactorexdatemonthly",
            "trfd": "dailytotalreturnfactor",
            "trfm": "monthlytotalreturnfactor",
            "qunit": "pricequotationunit",
            "curcdd": "isocurrencycode(daily|monthly)",
        },
        date="datadate",
        tickers="tic tickersymbol gvkey+iid gvkey isin sedol cusip conm",
        words={"ticker": "cotic gvkey", "never": "iid ajex(di|m) trf[dm] cshoc cshtr[dm]"},
        recipes=(
            Recipe("prcc[dm] ajex(di|m) trf[dm] qunit", _compustat),
            Recipe("prcc[dm] ajex(di|m) trf[dm]", _compustat),
            Recipe("trt1m", kind="percent"),
            Recipe("prcc[dm] ajex(di|m)", _compustat, misses="dividends; add trfd"),
            Recipe("prcc[dm]", misses="splits and dividends; add ajexdi and trfd"),
        ),
    ),
    Vendor(
        "CSMAR",
        "stkcd|indexcd|trddt|trdmnt",
        date="trddt trdmnt clsdt",
        tickers="stkcd indexcd",
        words={"ticker": "stkcd", "adjusted": "adjprcwd"},
        recipes=(
            Recipe("[dwm]retwd", kind="returns"),
            Recipe("adjprcnd|clsindex", misses="dividends; add Dretwd"),
            Recipe("[dwm]retnd", kind="returns", misses="dividends; add Dretwd"),
            Recipe("[wm]?clsprc", misses="splits and dividends; add Dretwd"),
        ),
    ),
    Vendor("Datastream", datastream.HEADING, tidy=datastream.tidy),
    Vendor(
        "Datastream",  # as its web service and WRDS give it
        "ri|p ri|mv mv|dscd|dscode|infocode|instrument|mnemonic|datatype|isin|ticker",
        tickers="dscd dscode infocode",
        recipes=(Recipe("ri"), Recipe("p|pi|adjclose", misses="dividends; add RI")),
    ),
    Vendor(
        "Bloomberg",
        "pxlast|totreturnindex.*|daytodaytotreturn.*|[se]mavg.*",
        words={
            "adjusted": "totreturnindexgrossdvds totreturnindexnetdvds totalreturnindex.*dividends",
            "close": "pxlast",
            "quote": "pxmid pxbid pxask",
            "return": "daytodaytotreturn.*",
            "range": "pxopen pxhigh pxlow",
            "never": r"pxvolume [se]mavg\d.* movavg.* curmktcap eqy.{4,}",
        },
        recipes=(Recipe("daytodaytotreturn(gross|net)dvds", kind="percent"),),
    ),
    Vendor(
        "Binance",
        r"opentime|timestamp|\d{9}0000(000)? closetime|\d{9}9999(999)?",
        header="open_time open high low close volume close_time quote count bought paid ignore",
        date="closetime opentime",
        recipes=CLOSE,
        stamped=timestamps.in_utc,
        file_suffix=r"-\d+(mo|[smhdw])-\d{4}-\d\d(-\d\d)?",
    ),
    Vendor(
        "CoinMarketCap",
        "timeopen timeclose",
        date="timeclose timeopen",
        recipes=CLOSE,
        stamped=timestamps.in_utc,
        file_suffix=r"_[\d_.-]+_historical_data_coinmarketcap",
    ),
    Vendor(
        "CoinGecko",
        "snappedat|timestamp snappedat|prices? snappedat|marketcaps? snappedat|totalvolumes?",
        date="snappedat timestamp",
        recipes=(Recipe("prices?"),),
        stamped=timestamps.at_midnight,
    ),
    Vendor(
        "OANDA",
        r"complete|(mid|bid)\.?c|close(mid|bid) time",
        date="time",
        recipes=tuple(map(Recipe, ("midc|closemid", "c|close", "bidc|closebid", "askc"))),
        stamped=timestamps.at_the_open,
    ),
    Vendor("TradingView", "time open high low close", date="time", stamped=timestamps.at_the_open),
    Vendor("Nasdaq", "close/last", order="month"),
)
UNKNOWN = Vendor("", "", file_suffix=" Stock Price History| Historical Data")


def recognise(sheet: Sheet) -> Vendor:
    rows = (row[:20] if any(map(is_date, row[:20])) else row for row in sheet.head[:40])
    top = "\n".join(cells := {cell for row in rows for cell in row})
    whole, words = re.sub("[ _]", "", top), "\n".join(map(word, cells))
    parts = re.sub(r"(?m)[ _.]|^\((?=\w+\) )|\) ", "\n", top)  # of PRC_KO, KO.PRC or (PRC) Price

    def signed(vendor: Vendor) -> bool:
        short = (n for n, long in vendor.labels.items() if re.search(f"(?m)^({long})$", words))
        lines = "\n".join([whole, parts, *short]) if vendor.labels else whole
        return all(re.search(f"(?im)^({p})$", lines) for p in vendor.signature.split())

    return next(filter(signed, VENDORS), UNKNOWN)
