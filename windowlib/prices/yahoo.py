"""Downloads from Yahoo: resumed when interrupted, and final only when nothing is in doubt."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from time import sleep, time
from typing import Any

import pandas as pd

from windowlib import checks
from windowlib.disk import write_atomically
from windowlib.errors import InputError, warn
from windowlib.prices import saved, yahoo_client
from windowlib.prices.calendar import Day, day
from windowlib.prices.yahoo_client import DownloadError, History
from windowlib.reader.read import Source, read_prices

RENAMED = {"FI": "FISV", "MMC": "MRSH"}
CENTS = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}  # another unit, but the same returns
SECOND_ROUND = 3.0  # seconds before the missing symbols are asked for again
MANY = 0.1  # a market that lacks a larger share of its symbols is not saved while that is in doubt
LATE = pd.Timedelta(days=7)  # a close that has not come by then is not coming
MISSING = "missing.json"  # since when each symbol has been missing; written once all were asked for
RESUME = "run the same command again later to resume."

Request = dict[str, Any]  # tickers, start and end


def download_prices(
    tickers: Iterable[str], start: Day, end: Day | None = None, *, path: Source | None = None
) -> pd.DataFrame:
    """Daily adjusted closes from `start` to `end` (default: yesterday), both included.

    The table is saved at `path`, by default in the user's cache folder, with its source and date
    in a JSON file beside it. The same request later reads that file; an interrupted one resumes.
    Symbols that Yahoo confirms it does not serve are named in a warning and left out.
    """
    return fetch(tickers, start, end, path, required=(), market=False)


def fetch(
    tickers: Iterable[str],
    start: Day,
    end: Day | None,
    path: Source | None,
    required: Iterable[str],
    market: bool = True,
) -> pd.DataFrame:
    """`download_prices`, which also fails and saves nothing without the `required` symbols.

    A `market` also fails while a last close, or many of its symbols, are in doubt.
    """
    symbols = list(dict.fromkeys([tickers] if isinstance(tickers, str) else tickers))
    if not symbols or not all(isinstance(symbol, str) and symbol.strip() for symbol in symbols):
        raise InputError(f"tickers must be a list of symbols as text, not {symbols!r}.")
    yesterday = pd.Timestamp(date.today()) - pd.Timedelta(days=1)  # today has no close yet
    first = day("start", start)
    wanted = pd.Timestamp.max if end is None else day("end", end, last=True)
    last, moves = min(wanted, yesterday), wanted > yesterday  # such an end moves at midnight
    if first > last:
        raise InputError(f"start ({first:%Y-%m-%d}) is after end ({last:%Y-%m-%d}).")
    asked = _request(symbols, first, last)
    request = _continued(asked, path) if moves else asked
    target, _ = _places(request, path)
    if saved.record(target).get("request") == request:
        prices = read_saved(target)
    elif os.path.exists(target):
        raise InputError(
            f"{target} exists and holds other prices. Move it, or choose another path."
        )
    else:
        _complete(request, path, required, market, moves)
        prices = saved.read(target)
    if request != asked:
        advice = "Run it again" if path is None else f"Move {target.name} away"
        message = f"This download was begun on an earlier day, so it ends on {request['end']}."
        warn(prices.attrs["notes"], f"{message} {advice} for later prices.")
    return prices.loc[first:]


def read_saved(path: Path) -> pd.DataFrame:
    """Read a price file. If it is a provisional download, first try to complete it."""
    if not (record := saved.record(path)):
        return read_prices(path)
    failure: list[str] = []
    if record.get("provisional"):
        try:  # what the file already has must not be lost
            _complete(record["request"], path, list(saved.table(path)), False, _moved(record))
        except InputError as error:
            warn(failure, f"The provisional download could not be completed. {error}")
    prices = saved.read(path)
    prices.attrs["notes"] += failure
    return prices


def _request(symbols: list[str], first: pd.Timestamp, last: pd.Timestamp) -> Request:
    return {"tickers": symbols, "start": f"{first:%Y-%m-%d}", "end": f"{last:%Y-%m-%d}"}


def _places(request: Request, path: Source | None) -> tuple[Path, Path]:
    """→ the file of a download, and the folder that holds its symbols until it is final."""
    from platformdirs import user_cache_path

    key = hashlib.sha256(json.dumps(request).encode()).hexdigest()[:12]
    target = user_cache_path("windowlib") / f"yahoo-{key}.csv" if path is None else Path(path)
    target = Path(os.path.expanduser(target))
    return target, target.parent / f"{target.stem}.partial-{key}"


def _earlier(request: Request, days: int) -> Iterator[Request]:
    """What a call that ends yesterday asked for today and on the days before, the latest first."""
    first, last = pd.Timestamp(request["start"]), pd.Timestamp(request["end"])
    for age in pd.to_timedelta(range(min(days, (last - first).days) + 1), "D"):
        for start in (first, first - age):  # the start may be counted back from today, too
            yield _request(request["tickers"], start, last - age)


def _continued(asked: Request, path: Source | None) -> Request:
    """The request of an earlier day, if that is saved at `path` or was interrupted this week."""
    if record := saved.record(_places(asked, path)[0]):
        age = (pd.Timestamp(asked["end"]) - pd.Timestamp(record["request"]["end"])).days
        same = _moved(record) and record["request"] in _earlier(asked, age)
        return record["request"] if same else asked
    for request in _earlier(asked, LATE.days):
        target, partial = _places(request, path)
        if os.path.exists(target) or os.path.exists(partial / MISSING):
            break  # the latest attempt came to its end
        if os.path.exists(partial):
            return request
    return asked


def _moved(record: dict[str, Any]) -> bool:
    """Whether its end was "yesterday". Records of earlier versions show that by their date."""
    gap = pd.Timestamp(record["date"]) - pd.Timestamp(record["request"]["end"])
    return record.get("open_ended", gap.days == 1)


def _complete(
    request: Request, path: Source | None, required: Iterable[str], market: bool, moves: bool
) -> None:
    """Ask for the symbols that are not kept yet, and save the whole, as provisional if in doubt."""
    symbols, (target, partial) = request["tickers"], _places(request, path)
    first, last = pd.Timestamp(request["start"]), pd.Timestamp(request["end"])
    served = _download(symbols, first, last, partial)
    if lacking := [s for s in (required if served else symbols) if s not in served]:
        raise DownloadError(
            f"Yahoo has no prices for {checks.listing(lacking)} from {request['start']} to "
            f"{request['end']}. Check the symbols and the dates, or run the same command later."
        )
    unserved = [symbol for symbol in symbols if symbol not in served]
    attempts = _earlier(request, 366 if moves and unserved else 0)
    doubted = _newly_missing(unserved, [_places(attempt, path)[1] for attempt in attempts])
    doubts = []
    if doubted:
        doubts.append(
            f"Yahoo has no prices for {checks.listing(doubted, 10)} ({len(doubted)} of "
            f"{len(symbols)} symbols). That may be a passing fault, unless it lasts for a day."
        )
    if late := [symbol for symbol, history in served.items() if _awaited(history, last)]:
        doubts.append(
            f"The last close of {checks.listing(late, 10)} is not there yet, or it was a holiday."
        )
    if market and (late or len(doubted) > max(1, MANY * len(symbols))):
        raise DownloadError(f"{' '.join(doubts)} The rest are fetched and kept; {RESUME}")
    currencies: dict[str, list[str]] = {}
    for symbol, (_, _, currency) in served.items():
        if currency:
            currencies.setdefault(CENTS.get(currency, currency), []).append(symbol)
    about = {
        "source": yahoo_client.source(),
        "date": str(date.today()),
        "request": request,
        "open_ended": moves,
        "renamed": {old: new.symbol for old, new in served.items() if new.symbol != old},
        "unserved": unserved,
        "currencies": currencies,
        "provisional": doubts,
    }
    prices = pd.DataFrame({symbol: history.closes for symbol, history in served.items()})
    prices.index = pd.to_datetime(prices.index).rename("Date")
    saved.write(target, prices.sort_index(), about)
    if not doubts:
        shutil.rmtree(partial, ignore_errors=True)


def _download(
    symbols: list[str], first: pd.Timestamp, last: pd.Timestamp, partial: Path
) -> dict[str, History]:
    """The symbols that are served, in the order given. Each is kept in `partial` once whole."""
    yahoo_client.check_online()
    from tqdm import tqdm

    parts = {symbol: partial / f"{symbol.encode().hex()}.json" for symbol in symbols}
    served = {symbol: History(*kept) for symbol, part in parts.items() if (kept := _load(part))}
    for title in ("Yahoo", "Yahoo, again"):
        if not (wanted := [symbol for symbol in symbols if symbol not in served]):
            break
        if title != "Yahoo":
            sleep(SECOND_ROUND)
        for symbol in tqdm(wanted, desc=title, unit="symbol"):
            for name in filter(None, (RENAMED.get(symbol), symbol)):
                try:
                    history = yahoo_client.history(name, first, last)
                except ConnectionError as error:
                    raise DownloadError(
                        f"{error} {len(served)} of {len(symbols)} symbols are fetched and kept; "
                        f"{RESUME}"
                    ) from error
                if history.closes:
                    served[symbol] = history
                    if not _awaited(history, last):
                        write_atomically(parts[symbol], json.dumps(history))
                    break
    return {symbol: served[symbol] for symbol in symbols if symbol in served}


def _awaited(history: History, last: pd.Timestamp) -> bool:
    """Whether a recent close is missing at the end, of a symbol that traded until just before."""
    days = pd.DatetimeIndex(list(history.closes))
    due = last if (days.day_of_week > 4).any() else pd.offsets.BDay().rollback(last)
    return bool(due - LATE <= days[-1] < due and pd.Timestamp(date.today()) - due <= LATE)


def _newly_missing(symbols: list[str], attempts: list[Path]) -> list[str]:
    """Those not yet missing a day ago. Notes them in the first folder, which is this attempt's."""
    now, known = time(), [_load(folder / MISSING) for folder in attempts]
    before: dict[str, float] = next((since for since in known if since is not None), {})
    since = {symbol: before.get(symbol, now) for symbol in symbols}
    write_atomically(attempts[0] / MISSING, json.dumps(since))
    return [symbol for symbol in symbols if now - since[symbol] < 24 * 3600]


def _load(file: Path) -> Any:
    """None if it is absent or damaged, or holds Infinity, so that Yahoo is asked again."""
    try:
        return json.loads(file.read_text("utf-8"), parse_constant=int)
    except (OSError, ValueError):
        return None
