"""A finished download on disk: a wide table, and beside it a JSON record of where it came from."""

import hashlib
import json
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.disk import write_together
from windowlib.errors import InputError, warn
from windowlib.prices.yields import is_yield

NOT_CSV = {".parquet": "parquet", ".pq": "parquet", ".xlsx": "excel"}


def write(path: Path, prices: pd.DataFrame, about: dict[str, Any]) -> None:
    """The table takes the form that its name promises: Parquet, xlsx, or CSV, compressed or not."""
    form = NOT_CSV.get(path.suffix.lower())
    save = getattr(prices, f"to_{form}") if form else partial(prices.to_csv, lineterminator="\n")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            save(draft := Path(scratch, path.name))
            table = draft.read_bytes()
    except (OSError, ImportError) as error:
        raise InputError(f"Cannot write {path}: {error}") from error
    text = json.dumps({"format": 1, **about, "sha256": hashlib.sha256(table).hexdigest()}, indent=1)
    # The table comes last, since one without its record is taken for a user's.
    write_together(path.parent, {f"{path.name}.source.json": text, path.name: table})


def record(path: Path) -> dict[str, Any]:
    """Empty unless the file is there and is ours. It may have been replaced by hand since."""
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
    """Our own file needs no guessing, so tickers such as PX and LOW cannot be taken for fields."""
    plain = path.read_bytes().startswith(b"Date,")  # earlier versions wrote this under any name
    form = None if plain else NOT_CSV.get(path.suffix.lower())
    if form:
        prices = pd.read_excel(path, index_col=0) if form == "excel" else pd.read_parquet(path)
    else:
        compression = None if plain else "infer"
        prices = pd.read_csv(path, index_col=0, parse_dates=True, compression=compression)
    return prices.replace(np.inf, np.nan)  # earlier versions let Infinity through


def read(path: Path) -> pd.DataFrame:
    """The table, with what is on record about it in its notes."""
    prices, about = table(path), record(path)
    notes = [f"Downloaded from {about['source']} on {about['date']}."]
    notes += [f"{old} was fetched as {new}." for old, new in about["renamed"].items()]
    if about["unserved"]:
        names = checks.listing(about["unserved"], 100)
        warn(notes, f"Yahoo has no prices for {names} in this period; left out.")
    if len(currencies := about.get("currencies", {})) > 1:
        groups = "; ".join(f"{c}: {checks.listing(names, 5)}" for c, names in currencies.items())
        warn(notes, f"The prices are in several currencies, and are not converted ({groups}).")
    if yields := [name for name in prices if is_yield(name)]:
        warn(notes, f"{checks.listing(yields)}: a yield, not a price. Use a fund, such as BIL.")
    for doubt in about.get("provisional", []):
        warn(notes, f"{doubt} The download is provisional: the same request will ask again.")
    prices.attrs["notes"] = notes
    return prices
