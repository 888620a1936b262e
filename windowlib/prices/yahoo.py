"""Downloads from Yahoo: resumed when interrupted, and final only when nothing is in doubt."""

import hashlib
import json
import shutil
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from time import sleep, time
from typing import Any

import pandas as pd

from windowlib import checks
from windowlib.disk import write_atomically
from windowlib.errors import InputError, warn
from windowlib.prices import asking
from windowlib.prices.asking import DownloadError as DownloadError
from windowlib.prices.asking import History
from windowlib.prices.days import Day, day
from windowlib.reader.read import Source, read_prices

RENAMED = {"FI": "FISV", "MMC": "MRSH"}
YIELDS = ("^IRX", "^FVX", "^TNX", "^TYX")
CENTS = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}  # another unit, but the same returns
SECOND_ROUND = 3.0  # seconds before the missing symbols are asked for again
MANY = 0.1  # a larger share of missing symbols is believed only once it has lasted for a day
LATE = pd.Timedelta(days=7)  # a close that has not come by then is not coming
RESUME = "run the same command again later to resume."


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

    A download in doubt is saved as provisional, and the same request later completes it.
    The file of a `market` is read without asking again, so there a doubt is a failure too.
    """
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
    record = _record(target)  # empty unless the file is there and is ours
    if target.exists() and record.get("request") != request:
        raise InputError(
            f"{target} exists and holds other prices. Move it, or choose another path."
        )
    failure: list[str] = []
    if not record or record.get("provisional"):
        try:
            _complete(target, target.with_suffix(f".partial-{key}"), request, required, market)
        except DownloadError as error:
            if not record:
                raise
            warn(failure, f"The provisional download could not be completed. {error}")
    prices = read_saved(target)
    prices.attrs["notes"] += failure
    return prices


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
    if len(currencies := record.get("currencies", {})) > 1:
        groups = "; ".join(f"{c}: {checks.listing(names, 5)}" for c, names in currencies.items())
        warn(notes, f"The prices are in several currencies, and are not converted ({groups}).")
    if yields := [name for name in prices if name.upper() in YIELDS]:
        warn(notes, f"{checks.listing(yields)}: a yield, not a price. Use a fund, such as BIL.")
    for doubt in record.get("provisional", []):
        warn(notes, f"{doubt} The download is provisional: the same request will ask again.")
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


def _complete(
    target: Path, partial: Path, request: dict[str, Any], required: Iterable[str], market: bool
) -> None:
    """Ask for what the folder `partial` lacks, and save the whole at `target`."""
    symbols = request["tickers"]
    first, last = pd.Timestamp(request["start"]), pd.Timestamp(request["end"])
    served = _download(symbols, first, last, partial)
    if lacking := [s for s in (required if served else symbols) if s not in served]:
        raise DownloadError(
            f"Yahoo has no prices for {checks.listing(lacking)} from {request['start']} to "
            f"{request['end']}. Check the symbols and the dates, or run the same command later."
        )
    unserved = [symbol for symbol in symbols if symbol not in served]
    doubts = []
    if len(unserved) > max(1, MANY * len(symbols)) and not _missing_for_a_day(unserved, partial):
        doubts.append(
            f"Yahoo has no prices for {len(unserved)} of {len(symbols)} symbols "
            f"({checks.listing(unserved, 10)}), which may be a passing fault. They count as "
            "delisted if they are still missing a day later."
        )
    if late := [symbol for symbol, history in served.items() if _awaited(history, last)]:
        doubts.append(
            f"The last close of {checks.listing(late, 10)} is not there yet, or it was a holiday."
        )
    if doubts and market:
        raise DownloadError(f"{' '.join(doubts)} The rest are fetched and kept; {RESUME}")
    currencies: dict[str, list[str]] = {}
    for symbol, (_, _, currency) in served.items():
        if currency:
            currencies.setdefault(CENTS.get(currency, currency), []).append(symbol)
    about = {
        "request": request,
        "renamed": {old: new.symbol for old, new in served.items() if new.symbol != old},
        "unserved": unserved,
        "currencies": currencies,
        "provisional": doubts,
    }
    _save(target, {symbol: pd.Series(h.closes) for symbol, h in served.items()}, about)
    if not doubts:
        shutil.rmtree(partial, ignore_errors=True)


def _download(
    symbols: list[str], first: pd.Timestamp, last: pd.Timestamp, partial: Path
) -> dict[str, History]:
    """The symbols that are served, in the order given. Each is kept in `partial` once whole."""
    asking.check_online()
    from tqdm import tqdm

    parts = {symbol: partial / f"{symbol.encode().hex()}.json" for symbol in symbols}
    served = {s: History(*json.loads(p.read_text("utf-8"))) for s, p in parts.items() if p.exists()}
    for title in ("Yahoo", "Yahoo, again"):
        if not (wanted := [symbol for symbol in symbols if symbol not in served]):
            break
        if title != "Yahoo":
            sleep(SECOND_ROUND)
        for symbol in tqdm(wanted, desc=title, unit="symbol"):
            for name in filter(None, (RENAMED.get(symbol), symbol)):
                try:
                    history = asking.history(name, first, last)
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


def _missing_for_a_day(symbols: list[str], partial: Path) -> bool:
    """Whether an attempt of a day ago, or more, also lacked all of these. Notes this attempt."""
    file, now = partial / "missing.json", time()
    since = json.loads(file.read_text("utf-8")) if file.exists() else {}
    since = {symbol: since.get(symbol, now) for symbol in symbols}
    write_atomically(file, json.dumps(since))
    return now - max(since.values()) >= 24 * 3600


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
    write_atomically(target, text)  # last, since a file without its record is taken for a user's
