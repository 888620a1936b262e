"""What a user names as prices: files, tickers to download, or nothing for the sample."""

import hashlib
import re
import warnings
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, InputWarning
from windowlib.prices import sample
from windowlib.prices.calendar import Day, parse_date
from windowlib.prices.yahoo import download_prices
from windowlib.reader import formats, paths
from windowlib.reader.cells import Options
from windowlib.reader.read import read_prices, read_sheet
from windowlib.study.panel import trading_rows
from windowlib.study.settings import Settings

READING = Options._fields
TICKER = re.compile(r"(?=.*[A-Z])\^?[A-Z0-9][A-Z0-9.=&-]{0,19}")
DEFAULT_YEARS = 5
# Without a start, every-so-many-rows is counted from the first of these that precedes the warm-up.
ORIGINS = (pd.Timestamp("2000-01-01"), pd.Timestamp("1970-01-05"))


def load(
    names: Sequence[str], settings: dict[str, Any], **reading: Any
) -> tuple[pd.DataFrame, dict[str, Any], str]:
    """Return the prices, the arguments of `run_study` completed for them, and their source.

    `names` are files or tickers. With none, the prices are the sample. `reading` holds options of
    `read_prices`.
    """
    if not all(_is_ticker(name) for name in names):
        prices = read_prices(names, **reading)
        return prices, settings, checks.listing((_with_checksum(Path(n)) for n in names), 10)
    for option, value in reading.items():
        if value not in (None, "prices"):
            raise InputError(f"{option} applies to files only, and none was named.")
    if names:
        prices, start = _download(names, Settings(**settings))
        return prices, settings | {"start": start}, "Yahoo Finance"
    benchmark = settings.get("benchmark") or sample.INDEX
    prices = sample.sample_prices()
    if benchmark != sample.INDEX:
        prices = prices.drop(columns=sample.INDEX)  # an index is never held
    return prices, settings | {"benchmark": benchmark}, sample.LABEL


def _download(tickers: Sequence[str], settings: Settings) -> tuple[pd.DataFrame, Day]:
    """Return the prices of a study and of its warm-up, and the study's start."""
    start = settings.start
    if start is None:
        end = parse_date("end", settings.end or date.today())
        start = f"{end - pd.DateOffset(years=DEFAULT_YEARS):%Y-%m-%d}"
    warm_up = pd.Timedelta(days=int(1.6 * max(settings.windows)) + 15)  # with room for holidays
    first_day = parse_date("start", start) - warm_up
    counts_rows = isinstance(settings.rebalance, int) and settings.rebalance > 1
    needs_origin = counts_rows and settings.start is None
    if needs_origin:
        first_day = next((origin for origin in ORIGINS if origin <= first_day), first_day)
    roles = [name for name in (settings.risk_free, settings.benchmark) if name]
    try:
        prices = download_prices([*tickers, *roles], first_day, settings.end)
    except InputError as error:
        raise type(error)(
            f"{checks.listing(tickers)}: no such files, so taken as tickers. {error}"
        ) from error
    if needs_origin:
        start = _start_on_schedule(prices, settings, parse_date("start", start))
    return prices, start


def _start_on_schedule(prices: pd.DataFrame, settings: Settings, start: pd.Timestamp) -> str:
    """Move a start to the next of every so many rows, counted from the first row of `prices`.

    The default start moves on each day. Counted from there, the next rebalance would never come.
    """
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the study gives them
        dates = trading_rows(prices, settings, []).index
    schedule = dates[: -1 : int(settings.rebalance)]
    later = schedule[schedule >= start]
    return f"{later[0] if len(later) else start:%Y-%m-%d}"


def cost(text: str, dayfirst: bool | None, decimal: str | None) -> float | pd.Series:
    """Read a cost rate as it is typed, or a file of dates and rates, with notes in its `attrs`."""
    path = Path(text)
    try:
        return checks.rate("cost", text)
    except InputError as error:
        if not path.is_file():
            raise InputError(f"{error} Nor is it a file of dates and rates.") from None
    notes: list[str] = []
    tables = _read_cost_tables(path, Options("returns", dayfirst, decimal), notes)  # may be 0
    columns = sum(table.shape[1] for table in tables)
    if columns != 1:
        raise InputError(f"{path} must have one column of rates, but has {columns}.")
    rates = tables[0].iloc[:, 0].rename_axis("Date")
    rates.attrs["notes"] = notes
    return rates


def _read_cost_tables(path: Path, options: Options, notes: list[str]) -> list[pd.DataFrame]:
    tables = []
    try:
        for sheet in formats.load(path, options, notes):
            sheet = sheet.with_rows([_in_fractions(cell) for cell in row] for row in sheet)
            tables.append(read_sheet(sheet, {})[0])
    except InputError as error:
        if re.search("--(kind|(ticker-|date-)?column)", str(error)):  # these concern the prices
            raise InputError(
                f"{path} must hold a column of dates and one of rates from 0 up."
            ) from None
        raise
    return tables


def _in_fractions(cell: Any) -> Any:
    """Write basis points, which the reader does not know, with an exponent: 5bp is 5e-4."""
    return re.sub(r"(?i)(?<=\d) *bps? *$", "e-4", cell) if isinstance(cell, str) else cell


def _is_ticker(name: str) -> bool:
    looks_like_a_file = name.lower().endswith(paths.SUFFIXES) or Path(name).exists()
    return bool(TICKER.fullmatch(name)) and not looks_like_a_file


def _with_checksum(path: Path) -> str:
    if not path.is_file():
        return path.name
    return f"{path.name} (SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()[:12]}…)"
