"""Point-in-time constituents: which assets were in an index on which day.

A table of membership periods has one row for each period, and the columns `ticker`, `start` and
`end`. An asset is a member from `start` up to the day before `end`. NaT leaves that side open.
"""

import re
from datetime import date

import numpy as np
import pandas as pd

from windowlib.errors import InputError
from windowlib.method.arrays import Mask
from windowlib.prices import index_constitution

COLUMNS = ["ticker", "start", "end"]
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Our symbols for companies that index-constitution knows by others.
SYMBOLS = {
    "sp500": {"FISV": "FI", "MRSH": "MMC", "DISCA": "WBD"},
    "djia": {"UTX": "RTX", "KFT": "MDLZ", "SBC": "T"},
}


def is_standard(table: pd.DataFrame) -> bool:
    """Whether a table has just the columns ticker, start and end, with names and plain dates.

    Any other table has headings or cells to interpret, which `reader.members.read_members` does.
    """
    if table.empty or table.shape[1] != len(COLUMNS) or set(table.columns) != set(COLUMNS):
        return False
    has_names = all(isinstance(ticker, str) and ticker.strip() for ticker in table["ticker"])
    return has_names and all(map(_is_plain_date, [*table["start"], *table["end"]]))


def _is_plain_date(value: object) -> bool:
    """Whether a cell is empty, a date or YYYY-MM-DD. A year such as 9999 stands for no date."""
    if isinstance(value, str) and ISO_DATE.fullmatch(value):
        try:
            value = date.fromisoformat(value)
        except ValueError:
            return False
    if pd.isna(value) is True:
        return True
    return isinstance(value, date) and 1700 <= value.year <= 2200


def from_frame(table: pd.DataFrame) -> pd.DataFrame:
    """Check a table that `is_standard`, and return its membership periods."""
    periods = pd.DataFrame({"ticker": [ticker.strip() for ticker in table["ticker"]]})
    for column in ("start", "end"):
        days = [pd.Timestamp(value).tz_localize(None) for value in table[column].astype(object)]
        periods[column] = pd.DatetimeIndex(days).normalize().as_unit("us")
    check_order("members", periods, np.arange(len(periods)) + 2)  # Row 1 is the header.
    return periods


def check_order(source: str, periods: pd.DataFrame, lines: np.ndarray) -> None:
    """Refuse a period that ends before it starts. `lines` has each period's row in `source`."""
    backwards = np.flatnonzero(periods["end"] < periods["start"])
    if len(backwards):
        ticker, start, end = periods.iloc[backwards[0]]
        raise InputError(
            f"{source}, row {lines[backwards[0]]}: {ticker} ends on {end:%Y-%m-%d}, before it "
            f"starts on {start:%Y-%m-%d}."
        )


def packaged(index: str) -> pd.DataFrame:
    """The periods of "sp500" or "djia" in index-constitution, which has them from Wikipedia."""
    history = index_constitution.history(index.replace("djia", "dow30"))
    periods = from_frame(history[["symbol", "opt-in", "opt-out"]].set_axis(COLUMNS, axis=1))
    return periods.replace({"ticker": SYMBOLS[index]})


def by_day(periods: pd.DataFrame, dates: pd.DatetimeIndex, columns: list[str]) -> pd.DataFrame:
    """A table of dates by tickers that is True where the asset is a member.

    A ticker takes the spelling of the one name in `columns` that it matches, if there is one.
    """
    spellings: dict[str, list[str]] = {}
    for column in columns:
        spellings.setdefault(_normalise(column), []).append(column)
    starts = dates.searchsorted(periods["start"].fillna(dates[0]))
    ends = np.where(periods["end"].isna(), len(dates), dates.searchsorted(periods["end"]))
    is_member: dict[str, Mask] = {}
    for ticker, start, end in zip(periods["ticker"], starts, ends, strict=True):
        matches = spellings.get(_normalise(ticker), [])
        name = matches[0] if len(matches) == 1 else ticker
        is_member.setdefault(name, np.zeros(len(dates), bool))[start:end] = True
    return pd.DataFrame(np.array(list(is_member.values())).T, dates, list(is_member))


def _normalise(ticker: str) -> str:
    """One spelling for BRK.B, brk-b and BRK/B."""
    return re.sub(r"[-./ _]+", "-", ticker.strip().upper())
