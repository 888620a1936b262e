"""Downloads from Yahoo: resumed when interrupted, and final only when nothing is in doubt."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from time import sleep, time
from typing import Any, NamedTuple, TypedDict

import pandas as pd

from windowlib import checks
from windowlib.disk import write_atomically
from windowlib.errors import InputError, warn
from windowlib.prices import saved, yahoo_client
from windowlib.prices.calendar import FRIDAY, Day, parse_date
from windowlib.prices.yahoo_client import DownloadError, History
from windowlib.reader.paths import FilePath
from windowlib.reader.read import read_prices

RENAMED = {"FI": "FISV", "MMC": "MRSH"}
CENTS = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}  # another unit, but the same returns
RETRY_PAUSE = 3.0  # seconds before the missing symbols are asked for again
MAX_MISSING_SHARE = 0.1  # a named market is not saved while more of its symbols are in doubt
LONGEST_DELAY = pd.Timedelta(days=7)  # a close that has not come by then is not coming
# This file says since when each symbol has been missing. It is written once all were asked for.
MISSING_FILE = "missing.json"
HOW_TO_RESUME = "run the same command again later to resume."


class Request(TypedDict):
    """What a download asks for, as it is stored in the download's record."""

    tickers: list[str]
    start: str
    end: str


class Locations(NamedTuple):
    """Where a download is stored."""

    file: Path
    partial: Path  # the folder that holds each symbol until the download is final


def download_prices(
    tickers: Iterable[str], start: Day, end: Day | None = None, *, path: FilePath | None = None
) -> pd.DataFrame:
    """Download daily adjusted closes from Yahoo Finance.

    The table is saved, with its source and date in a JSON file beside it. The same request later
    reads that file, and a request that was interrupted resumes.

    Parameters
    ----------
    tickers : iterable of str
        Yahoo's symbols, or ISINs. Those that Yahoo confirms it does not serve are named in a
        warning and left out.
    start : str or date
        The first day, such as ``"2021-01-04"``. A year or a month means its first day.
    end : str or date, optional
        The last day, which is included. A year or a month means its last day. The default, and
        the latest possible end, is yesterday.
    path : str or Path, optional
        Where to save the table. The default is the user's cache folder. The file is CSV, unless
        its name ends in ``.parquet`` or ``.xlsx``.

    Returns
    -------
    pandas.DataFrame
        Prices, with a row for each date and a column for each ticker. ``attrs["notes"]`` gives
        the source and any doubts.

    Raises
    ------
    InputError
        If the download cannot be finished, or if `path` holds other prices.

    Examples
    --------
    >>> import windowlib as wl
    >>> prices = wl.download_prices(["AAPL", "MSFT", "KO"], "2020", "2023")  # doctest: +SKIP

    The arguments are checked before anything is downloaded.

    >>> wl.download_prices(["AAPL", "MSFT"], "2023", "2020")
    Traceback (most recent call last):
    windowlib.errors.InputError: start (2023-01-01) is after end (2020-12-31).
    """
    return fetch(tickers, start, end, path, required=(), market=False)


def fetch(
    tickers: Iterable[str],
    start: Day,
    end: Day | None,
    path: FilePath | None,
    required: Iterable[str],
    market: bool = True,
) -> pd.DataFrame:
    """Download as `download_prices` does, but fail and save nothing without the `required` symbols.

    A named `market` also fails while a last close, or many of its symbols, are in doubt.
    """
    symbols = list(dict.fromkeys([tickers] if isinstance(tickers, str) else tickers))
    if not symbols or not all(isinstance(symbol, str) and symbol.strip() for symbol in symbols):
        raise InputError(f"tickers must be a list of symbols as text, not {symbols!r}.")
    yesterday = pd.Timestamp(date.today()) - pd.Timedelta(days=1)  # today has no close yet
    first = parse_date("start", start)
    wanted_end = pd.Timestamp.max if end is None else parse_date("end", end, last=True)
    last = min(wanted_end, yesterday)
    open_ended = wanted_end > yesterday  # such an end moves at midnight
    if first > last:
        raise InputError(f"start ({first:%Y-%m-%d}) is after end ({last:%Y-%m-%d}).")
    todays_request = _request(symbols, first, last)
    request = _request_to_resume(todays_request, path) if open_ended else todays_request
    file = _locations(request, path).file
    if saved.record(file).get("request") == request:
        prices = read_saved(file)
    elif os.path.exists(file):
        raise InputError(f"{file} exists and holds other prices. Move it, or choose another path.")
    else:
        _complete(request, path, required, market=market, open_ended=open_ended)
        prices = saved.read(file)
    if request != todays_request:
        advice = "Run it again" if path is None else f"Move {file.name} away"
        message = f"This download was begun on an earlier day, so it ends on {request['end']}."
        warn(prices.attrs["notes"], f"{message} {advice} for later prices.")
    return prices.loc[first:]


def read_saved(path: Path) -> pd.DataFrame:
    """Read a price file. If it is a provisional download, first try to complete it."""
    record = saved.record(path)
    if not record:
        return read_prices(path)
    notes: list[str] = []
    if record.get("provisional"):
        try:
            required = list(saved.table(path))  # what the file already has must not be lost
            open_ended = _was_open_ended(record)
            _complete(record["request"], path, required, market=False, open_ended=open_ended)
        except InputError as error:
            warn(notes, f"The provisional download could not be completed. {error}")
    prices = saved.read(path)
    prices.attrs["notes"] += notes
    return prices


def _request(symbols: list[str], first: pd.Timestamp, last: pd.Timestamp) -> Request:
    return {"tickers": symbols, "start": f"{first:%Y-%m-%d}", "end": f"{last:%Y-%m-%d}"}


def _locations(request: Request, path: FilePath | None) -> Locations:
    from platformdirs import user_cache_path

    key = hashlib.sha256(json.dumps(request).encode()).hexdigest()[:12]
    file = user_cache_path("windowlib") / f"yahoo-{key}.csv" if path is None else Path(path)
    file = Path(os.path.expanduser(file))
    return Locations(file, file.parent / f"{file.stem}.partial-{key}")


def _earlier_requests(request: Request, days: int) -> Iterator[Request]:
    """Yield what an open-ended call asked for today and on the `days` before, the latest first."""
    first = pd.Timestamp(request["start"])
    last = pd.Timestamp(request["end"])
    for age in pd.to_timedelta(range(min(days, (last - first).days) + 1), "D"):
        for start in (first, first - age):  # the start may be counted back from today, too
            yield _request(request["tickers"], start, last - age)


def _request_to_resume(todays_request: Request, path: FilePath | None) -> Request:
    """Return an earlier day's request, if it is saved at `path` or was interrupted this week."""
    record = saved.record(_locations(todays_request, path).file)
    if record:
        stored = record["request"]
        age = (pd.Timestamp(todays_request["end"]) - pd.Timestamp(stored["end"])).days
        is_same_call = _was_open_ended(record) and stored in _earlier_requests(todays_request, age)
        return stored if is_same_call else todays_request
    for request in _earlier_requests(todays_request, LONGEST_DELAY.days):
        file, partial = _locations(request, path)
        if os.path.exists(file) or os.path.exists(partial / MISSING_FILE):
            break  # the latest attempt came to its end
        if os.path.exists(partial):
            return request
    return todays_request


def _was_open_ended(record: dict[str, Any]) -> bool:
    """Whether a download's end was "yesterday". Older records show that only by their date."""
    gap = pd.Timestamp(record["date"]) - pd.Timestamp(record["request"]["end"])
    return record.get("open_ended", gap.days == 1)


def _complete(
    request: Request,
    path: FilePath | None,
    required: Iterable[str],
    *,
    market: bool,
    open_ended: bool,
) -> None:
    """Ask for the symbols that are not kept yet, and save the whole, as provisional if in doubt."""
    symbols = request["tickers"]
    file, partial = _locations(request, path)
    served = _download(request, partial)
    lacking = [symbol for symbol in (required if served else symbols) if symbol not in served]
    if lacking:
        raise DownloadError(
            f"Yahoo has no prices for {checks.listing(lacking)} from {request['start']} to "
            f"{request['end']}. Check the symbols and the dates, or run the same command later."
        )
    unserved = [symbol for symbol in symbols if symbol not in served]
    attempts = _earlier_requests(request, 366 if open_ended and unserved else 0)
    newly_missing = _newly_missing(unserved, [_locations(a, path).partial for a in attempts])
    late = [symbol for symbol, history in served.items() if _lacks_last_close(history, request)]
    doubts = _doubts(newly_missing, late, len(symbols))
    if market and (late or len(newly_missing) > max(1, MAX_MISSING_SHARE * len(symbols))):
        raise DownloadError(f"{' '.join(doubts)} The rest are fetched and kept; {HOW_TO_RESUME}")
    record = {
        "source": yahoo_client.source(),
        "date": str(date.today()),
        "request": request,
        "open_ended": open_ended,
        "renamed": {old: new.symbol for old, new in served.items() if new.symbol != old},
        "unserved": unserved,
        "currencies": _by_currency(served),
        "provisional": doubts,
    }
    prices = pd.DataFrame({symbol: history.closes for symbol, history in served.items()})
    prices.index = pd.to_datetime(prices.index).rename("Date")
    saved.write(file, prices.sort_index(), record)
    if not doubts:
        shutil.rmtree(partial, ignore_errors=True)


def _doubts(newly_missing: list[str], late: list[str], symbol_count: int) -> list[str]:
    """Return the reasons, if any, for which a download is only provisional."""
    doubts = []
    if newly_missing:
        doubts.append(
            f"Yahoo has no prices for {checks.listing(newly_missing, 10)} ({len(newly_missing)} "
            f"of {symbol_count} symbols). That may be a passing fault, unless it lasts for a day."
        )
    if late:
        doubts.append(
            f"The last close of {checks.listing(late, 10)} is not there yet, or it was a holiday."
        )
    return doubts


def _by_currency(served: dict[str, History]) -> dict[str, list[str]]:
    symbols: dict[str, list[str]] = {}
    for symbol, history in served.items():
        if history.currency:
            symbols.setdefault(CENTS.get(history.currency, history.currency), []).append(symbol)
    return symbols


def _download(request: Request, partial: Path) -> dict[str, History]:
    """Return the symbols that are served, in order. Each is kept in `partial` once whole."""
    yahoo_client.check_online()
    from tqdm import tqdm

    symbols = request["tickers"]
    files = {symbol: partial / f"{symbol.encode().hex()}.json" for symbol in symbols}
    served = {symbol: History(*kept) for symbol in symbols if (kept := _read_json(files[symbol]))}
    for is_retry in (False, True):
        wanted = [symbol for symbol in symbols if symbol not in served]
        if not wanted:
            break
        if is_retry:
            sleep(RETRY_PAUSE)
        for symbol in tqdm(wanted, desc="Yahoo, again" if is_retry else "Yahoo", unit="symbol"):
            try:
                history = _history_under_any_name(symbol, request)
            except ConnectionError as error:
                progress = f"{len(served)} of {len(symbols)} symbols are fetched and kept"
                raise DownloadError(f"{error} {progress}; {HOW_TO_RESUME}") from error
            if history.closes:
                served[symbol] = history
                if not _lacks_last_close(history, request):
                    write_atomically(files[symbol], json.dumps(history))
    return {symbol: served[symbol] for symbol in symbols if symbol in served}


def _history_under_any_name(symbol: str, request: Request) -> History:
    """Ask for a renamed symbol under its new name first, and then under its old one."""
    first = pd.Timestamp(request["start"])
    last = pd.Timestamp(request["end"])
    if symbol in RENAMED:
        history = yahoo_client.history(RENAMED[symbol], first, last)
        if history.closes:
            return history
    return yahoo_client.history(symbol, first, last)


def _lacks_last_close(history: History, request: Request) -> bool:
    """Whether a recent close is missing at the end, of a symbol that traded until just before."""
    days = pd.DatetimeIndex(list(history.closes))
    due = pd.Timestamp(request["end"])
    if days.day_of_week.max() <= FRIDAY:
        due = pd.offsets.BDay().rollback(due)
    is_recent = pd.Timestamp(date.today()) - due <= LONGEST_DELAY
    return bool(is_recent and due - LONGEST_DELAY <= days[-1] < due)


def _newly_missing(symbols: list[str], attempt_folders: list[Path]) -> list[str]:
    """Return the symbols that were not yet missing a day ago, and note since when each has been.

    The folders are those of this attempt and of earlier ones, the latest first.
    """
    now = time()
    stored = (_read_json(folder / MISSING_FILE) for folder in attempt_folders)
    known: dict[str, float] = next((times for times in stored if times is not None), {})
    missing_since = {symbol: known.get(symbol, now) for symbol in symbols}
    write_atomically(attempt_folders[0] / MISSING_FILE, json.dumps(missing_since))
    return [symbol for symbol in symbols if now - missing_since[symbol] < 24 * 3600]


def _read_json(file: Path) -> Any:
    """Return None for a file that is absent, damaged or holds Infinity: Yahoo is asked again."""
    try:
        return json.loads(file.read_text("utf-8"), parse_constant=int)
    except (OSError, ValueError):
        return None
