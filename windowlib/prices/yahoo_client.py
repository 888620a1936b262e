"""Asking Yahoo for one symbol, through yfinance, and telling "it has none" from a fault."""

import contextlib
import logging
import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextvars import ContextVar
from importlib.metadata import version
from time import monotonic, sleep, time
from typing import NamedTuple
from urllib.parse import quote

import pandas as pd

from windowlib.errors import InputError

PATIENCE = 13.0  # seconds of faults for one symbol, however many requests are made for it
TIMEOUT = 8  # seconds for one request
AFTER_FAULTS = (0.5, 1.0, 2.0, 4.0)
AFTER_RATE_LIMITS = (2.0, 8.0, 30.0, 60.0)
NONE = ("No data found", "Data doesn't exist")  # Yahoo's words for no such symbol, and no such days

_IS_OFFLINE = ContextVar("offline", default=False)


class DownloadError(InputError):
    """A download could not be finished. The message gives the reason and the way to resume."""


@contextlib.contextmanager
def offline() -> Iterator[None]:
    """Forbid downloads within this block."""
    token = _IS_OFFLINE.set(True)
    try:
        yield
    finally:
        _IS_OFFLINE.reset(token)


def check_online() -> None:
    """Raise a DownloadError if downloads are forbidden."""
    if os.environ.get("WINDOWLIB_OFFLINE", "") not in ("", "0"):
        raise DownloadError(
            "WINDOWLIB_OFFLINE is set, so nothing is downloaded. Unset it to fetch."
        )
    if _IS_OFFLINE.get():
        raise DownloadError("No download was asked for.")


def source() -> str:
    return f"Yahoo Finance (yfinance {version('yfinance')})"


class History(NamedTuple):
    symbol: str
    closes: dict[str, float]  # by date, ascending; empty if Yahoo says that it has none
    currency: str | None = None


def history(symbol: str, first: pd.Timestamp, last: pd.Timestamp) -> History:
    """Adjusted closes. Raises ConnectionError, with the reason, if a fault does not pass."""
    from tqdm import tqdm
    from yfinance.exceptions import YFRateLimitError

    faults, limits = iter(AFTER_FAULTS), iter(AFTER_RATE_LIMITS)
    deadline = monotonic() + PATIENCE
    while True:
        try:
            with _raising():
                return _within(deadline - monotonic(), lambda: _ask(symbol, first, last))
        except YFRateLimitError:
            if (pause := next(limits, None)) is None:
                raise ConnectionError(f"Yahoo's rate limit did not lift (at {symbol}).") from None
            tqdm.write(f"Yahoo's rate limit was reached; waiting {pause:g} s.")
            deadline = monotonic() + pause + PATIENCE
        except Exception as error:
            if (pause := next(faults, None)) is None or monotonic() + pause >= deadline:
                cause = str(error) or "no answer in time"
                state = "refuses" if "HTTP 400" in cause else "is down or cannot be reached"
                raise ConnectionError(f"Yahoo {state} (at {symbol}: {cause}).") from error
        sleep(pause)


def _within(seconds: float, work: Callable[[], History]) -> History:
    """A pool's thread would not do: Python waits for it at exit, however long it hangs."""
    result: Future[History] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, name="yahoo", daemon=True).start()
    return result.result(seconds)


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


def _ask(symbol: str, first: pd.Timestamp, last: pd.Timestamp) -> History:
    import yfinance
    from yfinance.data import YfData
    from yfinance.exceptions import YFRateLimitError

    YfData.cache_get.cache_clear()  # it remembers error replies too
    if yfinance.utils.is_isin(symbol.upper()):
        search = yfinance.Search(symbol.upper(), max_results=1, timeout=TIMEOUT)
        if "quotes" not in search.response:
            raise ConnectionError("its search for ISINs failed")
        if not search.quotes:
            return History(symbol, {})
        symbol = search.quotes[0]["symbol"]
    ticker, after = yfinance.Ticker(symbol), last + pd.Timedelta(days=1)
    try:
        closes = ticker.history(
            start=f"{first:%Y-%m-%d}", end=f"{after:%Y-%m-%d}", auto_adjust=True, timeout=TIMEOUT
        )["Close"]
    except YFRateLimitError:
        raise
    except Exception as error:
        # yfinance may call a server error a missing symbol, and may fail on a missing symbol
        # because another service refused it. The chart service's own reply decides.
        reply = YfData().get(
            f"https://query2.finance.yahoo.com/v8/finance/chart/{quote(symbol.upper(), '^=')}",
            {
                "period1": int(first.timestamp()),
                "period2": int(after.timestamp()),
                "interval": "1d",
            },
            timeout=TIMEOUT,
        )
        try:
            chart = reply.json()["chart"]
            results, why = chart["result"] or [], str((chart["error"] or {}).get("description"))
        except (ValueError, LookupError, TypeError, AttributeError):
            results, why = [], "no prices"
        if reply.status_code not in (200, 400, 404) or not (results or why.startswith(NONE)):
            raise ConnectionError(f"HTTP {reply.status_code}, {why}") from error
        if any(result.get("timestamp") for result in results):
            raise
        return History(symbol, {})
    about = ticker.get_history_metadata()
    session = about.get("currentTradingPeriod", {}).get("regular")
    if session and session["end"].timestamp() > time():
        # The user's yesterday can be the exchange's today, whose last trade is no close.
        closes = closes[closes.index < session["end"].normalize()]
    # Zero and Infinity are no prices. As a gap, either is reported when a study meets it.
    prices = {f"{day:%Y-%m-%d}": float(p) for day, p in closes.items() if 0 < p < math.inf}
    return History(symbol, prices, about.get("currency"))
