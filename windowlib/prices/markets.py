"""The named markets of the notebooks.

A market is read from its file in the data folder. Without that file it comes from an installed
package or a download. Other prices are never substituted under its name.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks, disk
from windowlib.errors import InputError
from windowlib.prices import french, membership, sample, yahoo
from windowlib.prices.yahoo_client import DownloadError, offline
from windowlib.reader.members import read_members

LAST_DAY = "2026-07-31"
FUNDS = "SPY QQQ IWM EFA EEM VGK EWJ AGG TLT IEF SHY TIP LQD HYG GLD SLV DBC VNQ"
STUDY = {"start": None, "end": None, "risk_free": None, "benchmark": None}


@dataclass(frozen=True)
class Market:
    """Prices, the arguments of `run_study` that go with them, and where they came from."""

    name: str
    title: str
    prices: pd.DataFrame
    arguments: dict[str, Any]
    source: str
    absent: dict[str, str] = field(default_factory=dict)
    is_sample: bool = False
    unused: pd.DataFrame = field(default_factory=pd.DataFrame)  # in the file but not the study
    fingerprint: str = ""  # of the prices and the members

    def __repr__(self) -> str:
        return f"{self.title}: {self.source}"


@dataclass(frozen=True)
class Recipe:
    """An entry of MARKETS, which says how to get one market's prices."""

    title: str
    file: str  # its path within the data folder
    otherwise: Callable[[Path], pd.DataFrame]  # is given that path, if there is no such file
    arguments: dict[str, str] = field(default_factory=dict)  # "members" names an index
    select: Callable[[pd.DataFrame], pd.DataFrame] = lambda prices: prices


def load(name: str, *, download: bool = True) -> Market:
    """Return a market, or raise a DownloadError that says why it cannot be had.

    With `download=False`, only files and installed packages are used.
    """
    recipe = MARKETS[checks.choice("market", name, MARKETS)]
    path = folder() / recipe.file
    try:
        with nullcontext() if download else offline():
            whole = yahoo.read_saved(path) if path.exists() else recipe.otherwise(path)
            prices = recipe.select(whole)
    except DownloadError as error:
        place = "WINDOWLIB_DATA" if os.environ.get("WINDOWLIB_DATA") else "data/"
        raise DownloadError(f"There is no {recipe.file} in {place}. {error}") from error
    arguments: dict[str, Any] = STUDY | recipe.arguments
    last_date = prices.index[-1]
    end = arguments["end"]
    if end and last_date < pd.Timestamp(end) - pd.Timedelta(days=4):
        raise InputError(f"{path.name} ends on {last_date:%Y-%m-%d}, but the study runs to {end}.")
    if "members" in arguments and arguments["members"] != "listed":
        arguments["members"] = membership_periods(arguments["members"])
    digest = fingerprint(prices, arguments.get("members"))
    return Market(
        name=name,
        title=recipe.title,
        prices=prices,
        arguments=arguments,
        source=f"{name} prices, fingerprint {digest}",
        unused=whole.drop(columns=prices.columns, errors="ignore"),
        fingerprint=digest,
    )


def folder() -> Path:
    """Return the folder of the markets' files: WINDOWLIB_DATA, or else data/."""
    return Path(os.environ.get("WINDOWLIB_DATA") or disk.home() / "data").resolve()


def membership_periods(index: str) -> pd.DataFrame:
    """Return the membership periods of "sp500" or "djia", from a file or else from the package."""
    path = folder() / f"{index}_members.csv"
    return read_members(path, []) if path.exists() else membership.packaged(index)


def tickers(study: str) -> list[str]:
    """Return the paper's list of tickers for "djia" or "sp500"."""
    return list(dict.fromkeys((disk.PAPER / f"{study}_tickers.txt").read_text().split()))


def fingerprint(prices: pd.DataFrame, members: object = None) -> str:
    """Return a short hash that is equal for equal prices and members, however they were stored."""
    digest = hashlib.sha256(",".join(prices.columns).encode())
    digest.update(prices.index.to_numpy("datetime64[D]").astype("<i8").tobytes())
    digest.update(np.ascontiguousarray(prices.fillna(0), "<f4").tobytes())
    if isinstance(members, pd.DataFrame):
        digest.update(members.to_csv(index=False, lineterminator="\n").encode())
    return digest.hexdigest()[:12]


def _paper_market(name: str, title: str, index: str, since: str, start: str, end: str) -> Recipe:
    def download(path: Path) -> pd.DataFrame:
        return yahoo.fetch([*tickers(name), "BIL", index], since, end, path, ("BIL", index))

    arguments = {"start": start, "end": end, "risk_free": "BIL", "benchmark": index}
    return Recipe(title, f"{name}.csv", download, arguments)


def _classic(name: str, title: str, stem: str, year: int) -> tuple[str, Recipe]:
    return name, Recipe(title, f"{name}.csv", lambda _: sample.classic_prices(stem, year))


def _from_yahoo(names: list[str], since: str, path: Path) -> pd.DataFrame:
    return yahoo.fetch(names, since, LAST_DAY, path, required=names)


def _not_free(_: Path) -> pd.DataFrame:
    raise DownloadError("It needs delisted stocks, which Yahoo drops; we know of no free source.")


def _abroad(name: str, title: str, **arguments: str) -> tuple[str, Recipe]:
    def missing(_: Path) -> pd.DataFrame:
        raise DownloadError("It cannot be downloaded; notebook 10 says how it was made.")

    return name, Recipe(title, f"abroad/{name}.csv", missing, arguments)


def _todays_dow() -> list[str]:
    is_member = membership.by_day(
        membership_periods("djia"), pd.DatetimeIndex([LAST_DAY]), []
    ).iloc[0]
    return sorted(is_member.index[is_member])


def _todays_dow_prices(path: Path) -> pd.DataFrame:
    history = folder() / "djia_history.csv"
    return (
        yahoo.read_saved(history) if history.exists() else _from_yahoo(_todays_dow(), "2003", path)
    )


def _without(*names: str) -> Callable[[pd.DataFrame], pd.DataFrame]:
    return lambda prices: prices.drop(columns=list(names), errors="ignore")


_SP500 = _paper_market("sp500", "S&P 500", "^GSPC", "2019-01-02", "2020-01-02", "2026-08-01")
_DOW_DAYS = {"start": "2004-04-08", "end": LAST_DAY}
# These need nothing but what `make setup` installs.
PACKAGED = dict(
    [
        _classic("nyse_o", "NYSE 1962–84", "nyse_o", 1962),
        _classic("nyse_n", "NYSE 1985–2010", "nyse_n", 1985),
        _classic("tse", "Toronto 1994–98", "tse", 1994),
        _classic("sp500_classic", "S&P 1998–2003", "sp500", 1998),
        _classic("msci", "MSCI 2006–10", "msci", 2006),
        _classic("djia_classic", "Dow 2001–03", "djia", 2001),
    ],
    sample=Recipe(
        "20 stocks 1990–2022",
        "sample.csv",
        lambda _: sample.sample_prices(),
        select=_without(sample.INDEX),
    ),
)
# The out-of-sample markets, first run after the claims of notebooks 10 and 11 had been chosen.
OUT_OF_SAMPLE = dict(
    [
        _abroad("uk_ftse100", "London 2011–23"),
        _abroad("euro_stoxx50", "Euro area 2005–15"),
        _abroad("hongkong_hsi", "Hong Kong 2006–15"),
        _abroad("europe_sectors", "Sectors 1987–2008", end="2008-10-24"),  # before VW's squeeze
        _abroad("commodities", "Commodities 2000–17"),
        _abroad("fx_ecb", "Currencies 1999–2026"),
    ]
)
MARKETS = PACKAGED | {
    "djia": _paper_market("djia", "DJIA", "^DJI", "2020-01-02", "2021-03-04", "2024-02-25"),
    "sp500": _SP500,
    "industries": Recipe(
        "Industries 1963–2026",
        "french/30_Industry_Portfolios_daily_CSV.zip",
        french.fetch,
        {"start": "1963", "end": "2026-05-29"},
    ),
    "etf": Recipe(
        "ETFs 2007–26",
        "etf.csv",
        partial(_from_yahoo, [*FUNDS.split(), "BIL"], "2007-05-30"),
        {"end": LAST_DAY},
        _without("BIL"),
    ),
    "djia_today": Recipe(
        "Today's Dow 2004–26",
        "djia_today.csv",
        _todays_dow_prices,
        _DOW_DAYS | {"members": "listed"},
        lambda prices: prices[_todays_dow()],
    ),
    "djia_members": Recipe(
        "Dow members 2004–26",
        "djia_history.csv",
        _not_free,
        _DOW_DAYS | {"members": "djia"},
        _without("^DJI", "DIA", "BIL"),
    ),
    "sp500_members": Recipe(
        "S&P members 2020–26",
        "sp500_removed.csv",
        _not_free,
        _SP500.arguments | {"members": "sp500"},
        lambda removed: load("sp500").prices.join(removed),
    ),
}
MARKETS |= OUT_OF_SAMPLE
