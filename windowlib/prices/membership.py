"""Who was in an index on which day."""

import re

import numpy as np
import pandas as pd

from windowlib.method.arrays import Mask
from windowlib.prices import index_constitution
from windowlib.reader.cells import grouped
from windowlib.reader.spells import read_spells

# Our symbols for companies that index-constitution knows by others.
SYMBOLS = {
    "sp500": {"FISV": "FI", "MRSH": "MMC", "DISCA": "WBD"},
    "djia": {"UTX": "RTX", "KFT": "MDLZ", "SBC": "T"},
}


def packaged(index: str) -> pd.DataFrame:
    """The spells of "sp500" or "djia" in index-constitution, which has them from Wikipedia."""
    spells = read_spells(index_constitution.history(index.replace("djia", "dow30")), [])
    return spells.replace({"ticker": SYMBOLS[index]})


def by_day(spells: pd.DataFrame, dates: pd.DatetimeIndex, columns: list[str]) -> pd.DataFrame:
    """Dates × tickers: start ≤ d < end. A ticker takes the spelling of the column it matches."""
    alike = grouped(columns, _plain)
    starts = dates.searchsorted(spells["start"].fillna(dates[0]))
    ends = np.where(spells["end"].isna(), len(dates), dates.searchsorted(spells["end"]))
    member: dict[str, Mask] = {}
    for ticker, start, end in zip(spells["ticker"], starts, ends, strict=True):
        matches = alike.get(_plain(ticker), [])
        name = matches[0] if len(matches) == 1 else ticker
        member.setdefault(name, np.zeros(len(dates), bool))[start:end] = True
    return pd.DataFrame(np.array(list(member.values())).T, dates, list(member))


def _plain(ticker: str) -> str:
    """BRK.B, brk-b and BRK/B alike."""
    return re.sub(r"[-./ _]+", "-", ticker.strip().upper())
