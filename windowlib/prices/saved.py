"""A finished download on disk: a wide table, and beside it a JSON record of where it came from."""

import hashlib
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.disk import write_together
from windowlib.errors import InputError, warn
from windowlib.prices.yields import is_yield

PARQUET_SUFFIXES = (".parquet", ".pq")


def write(path: Path, prices: pd.DataFrame, about: dict[str, Any]) -> None:
    """Save the table in the format that its name promises, and its record `about` beside it."""
    try:
        content = _as_bytes(prices, path.name)
    except (OSError, ImportError) as error:
        raise InputError(f"Cannot write {path}: {error}") from error
    checksum = hashlib.sha256(content).hexdigest()
    text = json.dumps({"format": 1, **about, "sha256": checksum}, indent=1)
    # The table comes last, since one without its record is taken for a user's.
    write_together(path.parent, {f"{path.name}.source.json": text, path.name: content})


def _as_bytes(prices: pd.DataFrame, name: str) -> bytes:
    """Return the content of a Parquet, xlsx or CSV file of that name, compressed if it says so."""
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, name)
        if draft.suffix.lower() in PARQUET_SUFFIXES:
            prices.to_parquet(draft)
        elif draft.suffix.lower() == ".xlsx":
            prices.to_excel(draft)
        else:
            prices.to_csv(draft, lineterminator="\n")
        return draft.read_bytes()


def record(path: Path) -> dict[str, Any]:
    """Return the record of a download, or {} if there is none or the file has since changed."""
    for name in (path.name, path.stem):  # earlier versions named the record after the stem
        try:
            found = json.loads((path.parent / f"{name}.source.json").read_text("utf-8"))
            if found["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest():
                return found
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            continue
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from error
    return {}


def table(path: Path) -> pd.DataFrame:
    """Read our own file without guessing, so that a ticker such as LOW is not taken for a field."""
    if path.read_bytes().startswith(b"Date,"):  # earlier versions wrote plain CSV under any name
        prices = pd.read_csv(path, index_col=0, parse_dates=True, compression=None)
    elif path.suffix.lower() in PARQUET_SUFFIXES:
        prices = pd.read_parquet(path)
    elif path.suffix.lower() == ".xlsx":
        prices = pd.read_excel(path, index_col=0)
    else:
        prices = pd.read_csv(path, index_col=0, parse_dates=True)
    return prices.replace(np.inf, np.nan)  # earlier versions let Infinity through


def read(path: Path) -> pd.DataFrame:
    """Return the table, with what its record says in `attrs["notes"]`."""
    prices = table(path)
    about = record(path)
    notes = [f"Downloaded from {about['source']} on {about['date']}."]
    notes += [f"{old} was fetched as {new}." for old, new in about["renamed"].items()]
    if about["unserved"]:
        names = checks.listing(about["unserved"], 100)
        warn(notes, f"Yahoo has no prices for {names} in this period; left out.")
    currencies = about.get("currencies", {})
    if len(currencies) > 1:
        groups = "; ".join(f"{c}: {checks.listing(names, 5)}" for c, names in currencies.items())
        warn(notes, f"The prices are in several currencies, and are not converted ({groups}).")
    # Yahoo's yields are indices. Its SOFR, without the ^, is a fund.
    yields = [name for name in prices.columns if name.startswith("^") and is_yield(name)]
    if yields:
        warn(notes, f"{checks.listing(yields)}: a yield, not a price. Use a fund, such as BIL.")
    for doubt in about.get("provisional", []):
        warn(notes, f"{doubt} The download is provisional: the same request will ask again.")
    prices.attrs["notes"] = notes
    return prices
