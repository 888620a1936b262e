"""The Yahoo client: it fetches one symbol through yfinance, and tells "no data" from a fault."""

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
PAUSES_AFTER_FAULTS = (0.5, 1.0, 2.0, 4.0)
PAUSES_AFTER_RATE_LIMITS = (2.0, 8.0, 30.0, 60.0)
NO_DATA_REPLIES = ("No data found", "Data doesn't exist")  # no such symbol, and no such days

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
    """Return the name of the source, for the record of a download."""
    return f"Yahoo Finance (yfinance {version('yfinance')})"


class History(NamedTuple):
    """One symbol's adjusted closes, under the name by which Yahoo knows it."""

    symbol: str
    closes: dict[str, float]  # by date, ascending; empty if Yahoo says that it has none
    currency: str | None = None


def history(symbol: str, first: pd.Timestamp, last: pd.Timestamp) -> History:
    """Fetch adjusted closes, with retries. Raise ConnectionError if a fault does not pass."""
    from tqdm import tqdm
    from yfinance.exceptions import YFRateLimitError

    fault_pauses = iter(PAUSES_AFTER_FAULTS)
    rate_limit_pauses = iter(PAUSES_AFTER_RATE_LIMITS)
    deadline = monotonic() + PATIENCE
    while True:
        try:
            with _errors_raised():
                return _with_timeout(deadline - monotonic(), lambda: _ask(symbol, first, last))
        except YFRateLimitError:
            pause = next(rate_limit_pauses, None)
            if pause is None:
                raise ConnectionError(f"Yahoo's rate limit did not lift (at {symbol}).") from None
            tqdm.write(f"Yahoo's rate limit was reached; waiting {pause:g} s.")
            deadline = monotonic() + pause + PATIENCE
        except Exception as error:
            pause = next(fault_pauses, None)
            if pause is None or monotonic() + pause >= deadline:
                cause = str(error) or "no answer in time"
                state = "refuses" if "HTTP 400" in cause else "is down or cannot be reached"
                raise ConnectionError(f"Yahoo {state} (at {symbol}: {cause}).") from error
        sleep(pause)


def _with_timeout(seconds: float, work: Callable[[], History]) -> History:
    """Run `work` in a daemon thread. Python would wait at exit for a pool's thread that hangs."""
    result: Future[History] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, name="yahoo", daemon=True).start()
    return result.result(seconds)


@contextlib.contextmanager
def _errors_raised() -> Iterator[None]:
    """Make yfinance raise its errors. By default it logs even an outage as "possibly delisted"."""
    import yfinance

    debug = yfinance.config.debug
    logger = logging.getLogger("yfinance")
    hid_exceptions = debug.hide_exceptions
    was_disabled = logger.disabled
    debug.hide_exceptions = False
    logger.disabled = True
    try:
        yield
    finally:
        debug.hide_exceptions = hid_exceptions
        logger.disabled = was_disabled


def _ask(symbol: str, first: pd.Timestamp, last: pd.Timestamp) -> History:
    """Make one attempt. The history is empty only if Yahoo confirms that it has no prices."""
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
    ticker = yfinance.Ticker(symbol)
    day_after = last + pd.Timedelta(days=1)
    try:
        bars = ticker.history(
            start=f"{first:%Y-%m-%d}",
            end=f"{day_after:%Y-%m-%d}",
            auto_adjust=True,
            timeout=TIMEOUT,
        )
        closes = bars["Close"]
    except YFRateLimitError:
        raise
    except Exception:
        # yfinance may call a server error a missing symbol, and may fail on a missing symbol
        # because another service refused it. The chart service's own reply decides.
        if _chart_has_prices(symbol, first, day_after):
            raise
        return History(symbol, {})
    metadata = ticker.get_history_metadata()
    session = metadata.get("currentTradingPeriod", {}).get("regular")
    if session and session["end"].timestamp() > time():
        # The user's yesterday can be the exchange's today, whose last trade is no close.
        closes = closes[closes.index < session["end"].normalize()]
    # Zero and Infinity are no prices. As a gap, either is reported when a study meets it.
    prices = {f"{day:%Y-%m-%d}": float(p) for day, p in closes.items() if 0 < p < math.inf}
    return History(symbol, prices, metadata.get("currency"))


def _chart_has_prices(symbol: str, first: pd.Timestamp, day_after: pd.Timestamp) -> bool:
    """Ask Yahoo's chart service directly. Raise ConnectionError if it gives no clear answer."""
    from yfinance.data import YfData

    reply = YfData().get(
        f"https://query2.finance.yahoo.com/v8/finance/chart/{quote(symbol.upper(), '^=')}",
        {
            "period1": int(first.timestamp()),
            "period2": int(day_after.timestamp()),
            "interval": "1d",
        },
        timeout=TIMEOUT,
    )
    try:
        chart = reply.json()["chart"]
        results = chart["result"] or []
        reason = str((chart["error"] or {}).get("description"))
    except (ValueError, LookupError, TypeError, AttributeError):
        results = []
        reason = "no prices"
    is_clear = results or reason.startswith(NO_DATA_REPLIES)
    if reply.status_code not in (200, 400, 404) or not is_clear:
        raise ConnectionError(f"HTTP {reply.status_code}, {reason}")
    return any(result.get("timestamp") for result in results)
