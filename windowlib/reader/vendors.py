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
from windowlib.reader.cells import Sheet, normalise
from windowlib.reader.dates import is_date


class PriceFormula(NamedTuple):
    """How some of a vendor's columns make one series of prices or returns."""

    inputs: str  # a pattern for the heading of each argument of `compute`
    # Each argument has rows that are labelled by ticker and day, in the order of the days.
    compute: Callable[..., pd.DataFrame] = lambda column: column
    kind: str = "prices"
    omits: str = ""  # what the series lacks of the total return, and how to get that


@dataclass(frozen=True)
class Vendor:
    """How to recognise one vendor's files, and how to read them.

    Lists of headings and patterns are separated by spaces. They are in lower case, and apart from
    the signature they have no punctuation.
    """

    name: str
    signature: str  # patterns that must each match a cell near the top, without its spaces or _
    preprocess: Callable[[Sheet], Sheet] = lambda sheet: sheet
    long_headings: Mapping[str, str] = field(default_factory=dict)  # as WRDS may write each one
    default_header: str = ""  # for its files that have none
    date_headings: str = ""  # best first
    ticker_headings: str = ""  # best first; a+b joins two columns
    field_patterns: Mapping[str, str] = field(default_factory=dict)  # additions to the vocabulary
    formulas: tuple[PriceFormula, ...] = ()  # best first
    kind: str = ""  # what its values always are; its placeholders then need no warning
    missing_codes: tuple[str, ...] = ()
    date_order: str = ""  # whether it writes the "day" or the "month" first
    dating_rule: timestamps.DatingRule = timestamps.as_written
    file_suffix: str = ""  # a pattern for what follows the ticker in a file's name

    def uses(self, heading: str) -> bool:
        """Whether a column with this heading is an input of one of the formulas."""
        patterns = "|".join(formula.inputs.replace(" ", "|") for formula in self.formulas)
        return bool(patterns and re.fullmatch(patterns, normalise(heading)))

    def short_heading(self, cell: str) -> str:
        """Shorten "Price - Close - Daily" or "(prccd) Price - Close - Daily" to prccd."""
        if in_brackets := re.match(r"\((\w+)\) ", cell):
            return in_brackets[1]
        for short, pattern in self.long_headings.items():
            if re.fullmatch(pattern, normalise(cell)):
                return short
        return cell


def _crsp_return(ret: pd.DataFrame, dlret: pd.DataFrame | None = None) -> pd.DataFrame:
    """Compound the holding-period return with the delisting return."""
    missing_codes = (-44, -55, -66, -77, -88, -99)
    ret = ret.mask(ret.isin(missing_codes))
    if dlret is not None:
        dlret = dlret.mask(dlret.isin(missing_codes))
        delisted = dlret.dropna(how="all").index.unique().get_level_values(0)
        if delisted.has_duplicates:
            raise InputError(
                f"{delisted[delisted.duplicated()][0]} has a delisting return (DLRET) on several "
                "dates. Keep it on the last row only."
            )
        ret = ret.add(dlret, fill_value=0) + (ret * dlret).fillna(0)
    return ret.mask(ret == -1, 1e-8 - 1)  # A total loss must leave a positive price.


def _crsp_price(prc: pd.DataFrame, splits: pd.DataFrame | None = None) -> pd.DataFrame:
    """Adjust for splits. A negative price is the midpoint of bid and ask, and zero is missing."""
    price = prc.abs().where(prc != 0)
    return price if splits is None else price / splits.where(splits > 0)


def _compustat_price(price: pd.DataFrame, *factors: pd.DataFrame) -> pd.DataFrame:
    """Compute price / split factor × total return factor / quotation unit.

    Later factors may be left out. A blank factor takes the asset's nearest earlier or later value.
    """
    for factor, power in zip(factors, (-1, 1, -1), strict=False):
        known = factor.where(factor > 0).groupby(level=0).ffill().groupby(level=0).bfill()
        price = price * known.fillna(1) ** power
    return price


COIN_CLOSE = (PriceFormula("close|priceclose"),)  # coins pay no dividends and do not split
VENDORS = (
    Vendor(
        "Kenneth French's library",
        r".*(\d{6}(crsp|bloomberg)database|indicatedby-99\.99|weightedreturns--).* "
        r"\d{6}(\d\d)?(-?\d+\.\d+.*)?",
        preprocess=french.preprocess,
        date_headings="date",
        kind="percent",
    ),
    Vendor(
        "CRSP",
        "permno|prc|dlret|(dly|mth)(caldt|ret|prc) (dly|mth)?(retx?|prc)|dlyclose "
        "permno|ticker(symbol)?|n?cusip|(dl)?retx?|cfacpr|shrout|vol|(dly|mth).*",
        long_headings={
            "date": "namesdate",
            "prc": "priceorbidaskaverage",
            "cfacpr": "cumulativefactortoadjustprices",
            "ret": "returns",
            "retx": "returnswithoutdividends",
            "dlret": "delistingreturn",
        },
        date_headings="dlycaldt mthcaldt date caldt",
        ticker_headings="permno",
        field_patterns={
            "close": "prc dlyprc",
            "return": "dlyret",
            "non_price": "cfac(pr|shr) shrout permco",
        },
        missing_codes=(*ascii_uppercase, *(f".{letter}" for letter in ascii_uppercase)),
        formulas=(
            PriceFormula(
                "dlyret|mthret", _crsp_return, "returns"
            ),  # these hold the delisting return
            PriceFormula("ret dlret", _crsp_return, "returns"),
            PriceFormula("ret", _crsp_return, "returns"),
            PriceFormula("(dly|mth)?retx", _crsp_return, "returns", "dividends; add RET"),
            PriceFormula(
                "(dly|mth)?prc cfacpr|...cumfacpr", _crsp_price, omits="dividends; add RET"
            ),
            PriceFormula("(dly|mth)?prc", _crsp_price, omits="splits and dividends; add RET"),
            PriceFormula("dlyclose", _crsp_price, omits="splits and dividends; add DlyRet"),
        ),
    ),
    Vendor(
        "Compustat",
        "prcc[dm]|trt1m|ajex(di|m)",
        long_headings={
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
        date_headings="datadate",
        ticker_headings="tic tickersymbol gvkey+iid gvkey isin sedol cusip conm",
        field_patterns={
            "ticker": "cotic gvkey",
            "non_price": "iid ajex(di|m) trf[dm] cshoc cshtr[dm]",
        },
        formulas=(
            PriceFormula("prcc[dm] ajex(di|m) trf[dm] qunit", _compustat_price),
            PriceFormula("prcc[dm] ajex(di|m) trf[dm]", _compustat_price),
            PriceFormula("trt1m", kind="percent"),
            PriceFormula("prcc[dm] ajex(di|m)", _compustat_price, omits="dividends; add trfd"),
            PriceFormula("prcc[dm]", omits="splits and dividends; add ajexdi and trfd"),
        ),
    ),
    Vendor(
        "CSMAR",
        "stkcd|indexcd|trddt|trdmnt",
        date_headings="trddt trdmnt clsdt",
        ticker_headings="stkcd indexcd",
        field_patterns={"ticker": "stkcd", "adjusted": "adjprcwd"},
        formulas=(
            PriceFormula("[dwm]retwd", kind="returns"),
            PriceFormula("adjprcnd|clsindex", omits="dividends; add Dretwd"),
            PriceFormula("[dwm]retnd", kind="returns", omits="dividends; add Dretwd"),
            PriceFormula("[wm]?clsprc", omits="splits and dividends; add Dretwd"),
        ),
    ),
    Vendor("Datastream", datastream.HEADING, preprocess=datastream.preprocess),
    Vendor(
        "Datastream",  # as its web service and WRDS give it
        "ri|p ri|mv mv|dscd|dscode|infocode|instrument|mnemonic|datatype|isin|ticker",
        ticker_headings="dscd dscode infocode",
        formulas=(PriceFormula("ri"), PriceFormula("p|pi|adjclose", omits="dividends; add RI")),
    ),
    Vendor(
        "Bloomberg",
        "pxlast|totreturnindex.*|daytodaytotreturn.*|[se]mavg.*",
        field_patterns={
            "adjusted": "totreturnindexgrossdvds totreturnindexnetdvds totalreturnindex.*dividends",
            "close": "pxlast",
            "quote": "pxmid pxbid pxask",
            "return": "daytodaytotreturn.*",
            "range": "pxopen pxhigh pxlow",
            "non_price": r"pxvolume [se]mavg\d.* movavg.* curmktcap eqy.{4,}",
        },
        formulas=(PriceFormula("daytodaytotreturn(gross|net)dvds", kind="percent"),),
    ),
    Vendor(
        "Binance",
        r"opentime|timestamp|\d{9}0000(000)? closetime|\d{9}9999(999)?",
        default_header="open_time open high low close volume close_time quote count bought paid "
        "ignore",
        date_headings="closetime opentime",
        formulas=COIN_CLOSE,
        dating_rule=timestamps.in_utc,
        file_suffix=r"-\d+(mo|[smhdw])-\d{4}-\d\d(-\d\d)?",
    ),
    Vendor(
        "CoinMarketCap",
        "timeopen timeclose",
        date_headings="timeclose timeopen",
        formulas=COIN_CLOSE,
        dating_rule=timestamps.in_utc,
        file_suffix=r"_[\d_.-]+_historical_data_coinmarketcap",
    ),
    Vendor(
        "CoinGecko",
        "snappedat|timestamp snappedat|prices? snappedat|marketcaps? snappedat|totalvolumes?",
        date_headings="snappedat timestamp",
        formulas=(PriceFormula("prices?"),),
        dating_rule=timestamps.at_midnight,
    ),
    Vendor(
        "OANDA",
        r"complete|(mid|bid)\.?c|close(mid|bid) time",
        date_headings="time",
        formulas=tuple(map(PriceFormula, ("midc|closemid", "c|close", "bidc|closebid", "askc"))),
        dating_rule=timestamps.at_the_open,
    ),
    Vendor(
        "TradingView",
        "time open high low close",
        date_headings="time",
        dating_rule=timestamps.at_the_open,
    ),
    Vendor("Nasdaq", "close/last", date_order="month"),
)
NO_VENDOR = Vendor("", "", file_suffix=" Stock Price History| Historical Data")


def recognise(sheet: Sheet) -> Vendor:
    """The first vendor whose signature is among the cells at the top of the sheet."""
    rows = (row[:20] if any(map(is_date, row[:20])) else row for row in sheet.head[:40])
    cells = {cell for row in rows for cell in row}
    # Each of these texts has one name on each line, so that one search covers all the cells.
    text = "\n".join(cells)
    compact_cells = re.sub("[ _]", "", text)
    normalised_cells = "\n".join(map(normalise, cells))
    cell_parts = re.sub(r"(?m)[ _.]|^\((?=\w+\) )|\) ", "\n", text)  # of PRC_KO or (PRC) Price

    for vendor in VENDORS:
        names = compact_cells
        if vendor.long_headings:
            short_headings = [
                short
                for short, pattern in vendor.long_headings.items()
                if re.search(f"(?m)^({pattern})$", normalised_cells)
            ]
            names = "\n".join([compact_cells, cell_parts, *short_headings])
        if all(re.search(f"(?im)^({pattern})$", names) for pattern in vendor.signature.split()):
            return vendor
    return NO_VENDOR
