"""What a user names as prices: files, tickers to download, or nothing for the sample."""

import hashlib
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.prices import sample
from windowlib.prices.calendar import day
from windowlib.prices.yahoo import download_prices
from windowlib.reader import formats, paths
from windowlib.reader.cells import Options
from windowlib.reader.read import read_prices, read_sheet
from windowlib.study.settings import Settings

READING = Options._fields
TICKER = re.compile(r"(?=.*[A-Z])\^?[A-Z0-9][A-Z0-9.=&-]{0,19}")


def load(
    names: Sequence[str], settings: dict[str, Any], **reading: Any
) -> tuple[pd.DataFrame, dict[str, Any], str]:
    """→ the prices, the arguments of `run_study` completed for them, and a name for the source."""
    if names and not all(map(_is_ticker, names)):
        prices = read_prices(names, **reading)
        return prices, settings, checks.listing(map(_signed, map(Path, names)), 10)
    if given := [name for name, value in reading.items() if value not in (None, "prices")]:
        raise InputError(f"{given[0]} applies to files only, and none was named.")
    if not names:
        benchmark = settings.get("benchmark")
        prices = sample.sample_prices()
        if benchmark not in (None, sample.INDEX):
            prices = prices.drop(columns=sample.INDEX)  # an index is never held
        return prices, settings | {"benchmark": benchmark or sample.INDEX}, sample.LABEL

    start, end = settings.get("start"), settings.get("end")
    if start is None:
        start = f"{day('end', end or date.today()) - pd.DateOffset(years=5):%Y-%m-%d}"
    warm_up = pd.Timedelta(days=int(1.6 * max(Settings(**settings).windows)) + 15)
    roles = [settings[role] for role in ("risk_free", "benchmark") if settings.get(role)]
    try:
        prices = download_prices([*names, *roles], day("start", start) - warm_up, end)
    except InputError as error:
        raise type(error)(
            f"{checks.listing(names)}: no such files, so taken as tickers. {error}"
        ) from error
    return prices, settings | {"start": start}, "Yahoo Finance"


def cost(text: str, dayfirst: bool | None, decimal: str | None) -> float | pd.Series:
    """A rate as it is typed, or a file of dates and rates, with notes in `attrs["notes"]`."""
    options, path = Options("returns", dayfirst, decimal), Path(text)  # like returns, may be 0
    try:
        return checks.rate("cost", text)
    except InputError as error:
        if not path.is_file():
            raise InputError(f"{error} Nor is it a file of dates and rates.") from None
    notes: list[str] = []
    try:
        tables = []
        for sheet in formats.load(path, options, notes):
            sheet = sheet.with_rows([_in_fractions(cell) for cell in row] for row in sheet)
            tables.append(read_sheet(sheet, {})[0])
    except InputError as error:
        if not re.search("--(kind|(ticker-|date-)?column)", str(error)):  # those concern the prices
            raise
        raise InputError(
            f"{path} must hold a column of dates and one of rates from 0 up."
        ) from None
    if (width := sum(table.shape[1] for table in tables)) != 1:
        raise InputError(f"{path} must have one column of rates, but has {width}.")
    rates = tables[0].iloc[:, 0].rename_axis("Date")
    rates.attrs["notes"] = notes
    return rates


def _in_fractions(cell: Any) -> Any:
    """Basis points, which the reader does not know, with an exponent in place of the unit."""
    return re.sub(r"(?i)(?<=\d) *bps? *$", "e-4", cell) if isinstance(cell, str) else cell


def _is_ticker(name: str) -> bool:
    like_a_file = name.lower().endswith(paths.SUFFIXES) or Path(name).exists()
    return bool(TICKER.fullmatch(name)) and not like_a_file


def _signed(path: Path) -> str:
    if not path.is_file():
        return path.name
    return f"{path.name} (SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()[:12]}…)"
