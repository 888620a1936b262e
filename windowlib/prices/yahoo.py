"""Adjusted closes from Yahoo Finance, through yfinance, saved only when complete."""

import contextlib
import hashlib
import json
import logging
import os
import shutil
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from datetime import date
from pathlib import Path
from time import sleep
from typing import Any
from urllib.parse import quote

import pandas as pd

from windowlib import checks
from windowlib.disk import write_atomically
from windowlib.errors import InputError, warn
from windowlib.prices.days import Day, day
from windowlib.reader.read import Source, read_prices

RENAMED = {"FI": "FISV", "MMC": "MRSH"}
PATIENCE = 12.0  # seconds for one symbol, however many requests yfinance makes for it
BACK_OFF = (2.0, 8.0, 30.0, 60.0)


class DownloadError(InputError):
    """Yahoo could not be asked or did not answer, which says nothing about the symbols."""


def download_prices(
    tickers: Iterable[str], start: Day, end: Day | None = None, *, path: Source | None = None
) -> pd.DataFrame:
    """Daily adjusted closes from `start` to `end` (default: yesterday), both included.

    The table is saved at `path`, by default in the user's cache folder, with its source and date
    in a JSON file beside it. The same request later reads that file; an interrupted one resumes.
    Symbols that Yahoo confirms it does not serve are named in a warning and left out.
    """
    return fetch(tickers, start, end, path, required=())


def fetch(
    tickers: Iterable[str],
    start: Day,
    end: Day | None,
    path: Source | None,
    required: Iterable[str],
) -> pd.DataFrame:
    """`download_prices`, which also fails and saves nothing without the `required` symbols."""
    symbols = list(dict.fromkeys([tickers] if isinstance(tickers, str) else tickers))
    if not symbols or not all(isinstance(symbol, str) and symbol.strip() for symbol in symbols):
        raise InputError(f"tickers must be a list of symbols as text, not {symbols!r}.")
    yesterday = pd.Timestamp(date.today()) - pd.Timedelta(days=1)  # today has no close yet
    first = day("start", start)
    last = yesterday if end is None else min(day("end", end, last=True), yesterday)
    if first > last:
        raise InputError(f"start ({first:%Y-%m-%d}) is after end ({last:%Y-%m-%d}).")
    request = {"tickers": symbols, "start": f"{first:%Y-%m-%d}", "end": f"{last:%Y-%m-%d}"}
    key = hashlib.sha256(json.dumps(request).encode()).hexdigest()[:12]
    if path is None:
        from platformdirs import user_cache_path

        path = user_cache_path("windowlib") / f"yahoo-{key}.csv"
    target = Path(path)
    if not target.exists():
        partial = target.with_suffix(f".partial-{key}")
        closes, renamed = _download(symbols, first, last, partial)
        if lacking := [s for s in (required if closes else symbols) if s not in closes]:
            raise DownloadError(
                f"Yahoo has no prices for {checks.listing(lacking)} from {request['start']} to "
                f"{request['end']}. Check the symbols and the dates."
            )
        unserved = [symbol for symbol in symbols if symbol not in closes]
        _save(target, closes, {"request": request, "renamed": renamed, "unserved": unserved})
        shutil.rmtree(partial, ignore_errors=True)
    elif _record(target).get("request") != request:
        raise InputError(
            f"{target} exists and holds other prices. Move it, or choose another path."
        )
    return read_saved(target)


def read_saved(path: Path) -> pd.DataFrame:
    """Read a price file, adding to its notes what is on record about its download."""
    if not (record := _record(path)):
        return read_prices(path)
    # Our own file needs no guessing, so tickers such as PX and LOW cannot be taken for fields.
    prices = pd.read_csv(path, index_col=0, parse_dates=True)
    notes = [f"Downloaded from {record['source']} on {record['date']}."]
    notes += [f"{old} was fetched as {new}." for old, new in record["renamed"].items()]
    if record["unserved"]:
        names = checks.listing(record["unserved"], 100)
        warn(notes, f"Yahoo has no prices for {names} in this period; left out.")
    prices.attrs["notes"] = notes
    return prices


def _record(path: Path) -> dict[str, Any]:
    file = path.with_suffix(".source.json")
    try:
        record = json.loads(file.read_text("utf-8"))
        # The file may have been replaced by hand since, and the record is then not about it.
        return record if record["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest() else {}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}


def _download(
    symbols: list[str], first: pd.Timestamp, last: pd.Timestamp, partial: Path
) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """The closes of the symbols that are served, and the new names that were used."""
    if os.environ.get("WINDOWLIB_OFFLINE", "") not in ("", "0"):
        raise DownloadError("WINDOWLIB_OFFLINE is set, so nothing is downloaded.")
    from tqdm import tqdm

    closes: dict[str, pd.Series] = {}
    renamed: dict[str, str] = {}
    with _raising():
        for symbol in tqdm(symbols, desc="Yahoo", unit="symbol"):
            part = partial / f"{symbol.encode().hex()}.json"
            if part.exists():
                name, series = json.loads(part.read_text("utf-8"))
            else:
                for name in filter(None, (RENAMED.get(symbol), symbol)):
                    if series := _patiently(name, first, last):
                        write_atomically(part, json.dumps([name, series]))
                        break
            if series:
                closes[symbol] = pd.Series(series)
                renamed |= {symbol: name} if name != symbol else {}
    return closes, renamed


def _save(target: Path, closes: dict[str, pd.Series], about: dict[str, Any]) -> None:
    import yfinance

    text = pd.DataFrame(closes).sort_index().to_csv(index_label="Date", lineterminator="\n")
    record = {
        "format": 1,
        "source": f"Yahoo Finance (yfinance {yfinance.__version__})",
        "date": str(date.today()),
        **about,
        "sha256": hashlib.sha256(text.encode()).hexdigest(),
    }
    write_atomically(target.with_suffix(".source.json"), json.dumps(record, indent=1))
    write_atomically(target, text)  # last, since its presence means "complete"


@contextlib.contextmanager
def _raising() -> Iterator[None]:
    """By default yfinance logs every failure, an outage too, as "possibly delisted"."""
    import yfinance

    debug, logger = yfinance.config.debug, logging.getLogger("yfinance")
    before = debug.hide_exceptions, logger.disabled
    debug.hide_exceptions, logger.disabled = False, True
    try:
        yield
    finally:
        debug.hide_exceptions, logger.disabled = before


def _patiently(symbol: str, first: pd.Timestamp, last: pd.Timestamp) -> dict[str, float]:
    """Fetch one symbol, waiting out a rate limit but not an outage."""
    from tqdm import tqdm
    from yfinance.exceptions import YFRateLimitError

    def work(result: Future[dict[str, float]]) -> None:
        try:
            result.set_result(_fetch(symbol, first, last))
        except BaseException as error:
            result.set_exception(error)

    resume = "What was fetched is kept; run again later to resume."
    for pause in (*BACK_OFF, None):
        result: Future[dict[str, float]] = Future()
        threading.Thread(target=work, args=(result,), name="yahoo", daemon=True).start()
        try:
            return result.result(PATIENCE)
        except YFRateLimitError:
            if pause is not None:
                tqdm.write(f"Yahoo's rate limit was reached; waiting {pause:g} s.")
                sleep(pause)
        except Exception as error:
            cause = str(error) or "no answer in time"
            raise DownloadError(
                f"Yahoo is down or cannot be reached (at {symbol}: {cause}). {resume}"
            ) from error
    raise DownloadError(f"Yahoo's rate limit did not lift (at {symbol}). {resume}")


def _fetch(symbol: str, first: pd.Timestamp, last: pd.Timestamp) -> dict[str, float]:
    """Closes by date; none if Yahoo confirms that it has none."""
    import yfinance
    from yfinance.data import YfData
    from yfinance.exceptions import YFTickerMissingError

    YfData.cache_get.cache_clear()  # it remembers error replies too
    after = last + pd.Timedelta(days=1)
    try:
        history = yfinance.Ticker(symbol).history(
            start=f"{first:%Y-%m-%d}", end=f"{after:%Y-%m-%d}", auto_adjust=True, timeout=8
        )
    except YFTickerMissingError:
        # yfinance raises this for a server error too. Only the HTTP status tells them apart.
        reply = YfData().get(
            f"https://query2.finance.yahoo.com/v8/finance/chart/{quote(symbol.upper(), '^=')}",
            {
                "period1": int(first.timestamp()),
                "period2": int(after.timestamp()),
                "interval": "1d",
            },
            timeout=8,
        )
        answered = reply.status_code in (200, 400, 404) and '"chart"' in reply.text
        if answered and '"timestamp"' not in reply.text:
            return {}
        raise ConnectionError(f"a failed reply, then HTTP {reply.status_code}") from None
    closes = history["Close"].dropna()
    # A close of zero or less is no price. As a gap it is reported when a study meets it.
    return {f"{when:%Y-%m-%d}": float(close) for when, close in closes[closes > 0].items()}
