"""`read_prices`: files as they come, to one table of prices."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import doubts, files, layouts, vendors
from windowlib.reader.repeats import merge
from windowlib.reader.yields import is_yield

Source = str | os.PathLike[str]
MAX_FILES = 20_000


def read_prices(
    source: Source | Iterable[Source],
    *,
    kind: str = "prices",
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    column: str | None = None,
) -> pd.DataFrame:
    """Read a file, a folder, or several of them. → dates × assets, ascending, no time zone.

    `kind` is "prices", "returns" or "relatives"; the last two are compounded from 1. The other
    options settle what a file leaves open, and an error says when one is needed. Missing prices
    stay NaN until `run_study` knows the period. `attrs["notes"]` lists what was done.
    """
    options = layouts.Options(
        checks.choice("kind", kind, layouts.FLOORS),
        None if dayfirst is None else checks.flag("dayfirst", dayfirst),
        None if decimal is None else checks.choice("decimal mark", decimal, ".,"),
        column,
    )
    notes: list[str] = []
    frames: list[pd.DataFrame] = []
    days, assets = pd.DatetimeIndex([], dtype="datetime64[us]"), 0
    for path in _paths(source, notes):
        cells = vendors.french(files.load(path, encoding, sheet, notes), notes)
        own = replace(options, kind="returns") if cells.percent else options
        frame = layouts.tabulate(cells, own, notes)
        frames.append(_compound(frame + 1, "returns", notes) if own != options else frame)
        days, assets = days.union(frames[-1].index), assets + frames[-1].shape[1]
        files.check_cells("The input", len(days) * assets)
    table = merge("The files", pd.concat(frames, axis=1, sort=True), notes).sort_index()
    if table.isna().all(axis=None):
        raise InputError(
            f"There are no {kind} in {checks.listing(table.columns)}: all are missing."
        )
    if kind != "prices":
        rates = table[[name for name in table.columns if is_yield(name)]]
        grown = _compound(table.drop(columns=rates.columns) + (kind == "returns"), kind, notes)
        table = grown.join(rates)[table.columns]
    doubts.not_prices(table, notes)
    doubts.lookalikes(table, notes)
    table = pd.DataFrame(
        table.to_numpy(float),
        pd.DatetimeIndex(table.index.to_numpy("datetime64[us]"), name="Date"),
        list(table.columns),
    )
    table.attrs["notes"] = notes
    return table


def _paths(source: Source | Iterable[Source], notes: list[str]) -> list[Path]:
    given = [source] if isinstance(source, str | os.PathLike) else source
    if not isinstance(given, Iterable) or isinstance(given, pd.DataFrame):
        raise InputError(f"read_prices takes paths, not a {type(source).__name__}.")
    paths = []
    for item in given:
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"read_prices takes paths, not a {type(item).__name__}.")
        path = Path(item).expanduser()
        if not path.exists():
            raise InputError(f"There is no file or folder {item}.")
        if not path.is_dir():
            paths.append(path)
            continue
        inside = sorted(p for p in path.iterdir() if not p.name.startswith((".", "~$")))
        usable = [
            p
            for p in inside
            if p.is_file() and p.suffix.lower() in files.SUFFIXES and p.stem.lower() != "readme"
        ]
        if not usable:
            raise InputError(f"The folder {item} has no CSV, TSV, xlsx or Parquet file.")
        if others := sorted(p.name for p in set(inside) - set(usable)):
            warn(notes, f"{path.name}: did not read {checks.listing(others)}.")
        paths += usable
    if not 0 < len(paths) <= MAX_FILES:
        raise InputError(f"Give between 1 and {MAX_FILES:,} files, not {len(paths):,}.")
    return paths


def _compound(relatives: pd.DataFrame, kind: str, notes: list[str]) -> pd.DataFrame:
    """Prices that start at 1 on the row before each asset's first return."""
    typical = relatives.median()
    if len(odd := typical[(typical > 1.4) | (typical < 0.6)]):
        raise InputError(
            f"These do not look like {kind}: read so, {odd.index[0]} would typically move by "
            f"{odd.iloc[0] - 1:+.0%} a row. Check --kind; returns are fractions such as 0.01, "
            "and relatives are ratios such as 1.01."
        )
    doubts.not_returns(relatives, kind, notes)
    if relatives.iloc[0].notna().any():
        first, step = relatives.index[0], relatives.index.to_series().diff().median()
        weekdays = (pd.DatetimeIndex(relatives.index).day_of_week < 5).all()
        daily = pd.isna(step) or (step <= pd.Timedelta(days=1) and weekdays)
        opening = first - (pd.offsets.BDay() if daily else step.round("D"))
        relatives = relatives.reindex(relatives.index.insert(0, opening))
    prices = relatives.cumprod()
    starts = relatives.notna().to_numpy().argmax(axis=0)
    for asset in np.flatnonzero(starts):
        prices.iloc[starts[asset] - 1, asset] = 1.0
    notes.append(f"The {kind} were compounded into prices from 1 on {prices.index[0]:%Y-%m-%d}.")
    return prices
