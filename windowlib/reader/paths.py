"""Which files a user means: those named, those in a folder, or the parts of a partitioned set."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from windowlib import checks
from windowlib.errors import InputError, warn

Source = str | os.PathLike[str]
Partition = dict[str, str]  # the folders ticker=KO/year=2024 above a file
MAX_FILES = 20_000
SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".zip")
HIDDEN = re.compile(r"\.|~\$|__MACOSX|_SUCCESS$|(_common)?_metadata$")
PROSE = re.compile(r"readme\.\w+$|.*\[des\]", re.IGNORECASE)


def find(source: Any, notes: list[str]) -> list[tuple[Path, Partition]]:
    lone = isinstance(source, str) or not isinstance(source, Iterable) or hasattr(source, "columns")
    found = []
    for item in [source] if lone else source:
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"read_prices takes paths, not a {type(item).__name__}.")
        if not (path := Path(os.path.expanduser(item))).exists():
            raise InputError(f"There is no file or folder {item}.")
        if not (inside := _inside(path, {}, notes) if path.is_dir() else [(path, {})]):
            raise InputError(
                f"The folder {item} has no CSV, TSV, xlsx, Parquet or zip file. "
                "Subfolders are read only if they are partitions, named like ticker=KO."
            )
        found += inside
    if not 0 < len(found) <= MAX_FILES:
        raise InputError(f"Give between 1 and {MAX_FILES:,} files, not {len(found):,}.")
    return found


def is_table(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) and not PROSE.match(name)


def stem(name: str) -> str:
    return stem(name.rpartition(".")[0]) if name.lower().endswith(SUFFIXES) else name


def _inside(folder: Path, above: Partition, notes: list[str]) -> list[tuple[Path, Partition]]:
    """A folder's tables; failing those its archives; failing those its partitions."""
    entries = sorted(p for p in folder.iterdir() if not HIDDEN.match(p.name))
    tables = [p for p in entries if p.is_file() and is_table(p.name)]
    tables = [p for p in tables if p.suffix.lower() != ".zip"] or tables
    parts = [] if tables else [p for p in entries if p.is_dir() and "=" in p.name]
    if (tables or parts) and (others := sorted(p.name for p in {*entries} - {*tables, *parts})):
        warn(notes, f"{folder.name}: did not read {checks.listing(others)}.")
    found = [(path, above) for path in tables]
    for part in parts:
        key, _, value = part.name.partition("=")
        found += _inside(part, above | {key: unquote(value)}, notes)
    return found
