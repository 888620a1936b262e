"""Which files a user means: those named, those in a folder, or the parts of a partitioned set."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from windowlib import checks
from windowlib.errors import InputError, warn

FilePath = str | os.PathLike[str]
Partition = dict[str, str]  # The folders ticker=KO/year=2024 above a file, as keys and values.

MAX_FILES = 20_000
SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".zip")
HIDDEN = re.compile(r"\.|~\$|__MACOSX|_SUCCESS$|(_common)?_metadata$")
DOCUMENTATION = re.compile(r"readme\.\w+$|.*\[des\]", re.IGNORECASE)


class DataFile(NamedTuple):
    path: Path
    partition: Partition


def find(source: Any, notes: list[str]) -> list[DataFile]:
    """List the files that a path, or a list of paths, stands for."""
    is_frame = hasattr(source, "columns")  # It is iterable, but gets the message for a wrong type.
    is_single = isinstance(source, str) or is_frame or not isinstance(source, Iterable)
    items = [source] if is_single else source
    files = [file for item in items for file in _files_at(item, notes)]
    if not 0 < len(files) <= MAX_FILES:
        raise InputError(f"Give between 1 and {MAX_FILES:,} files, not {len(files):,}.")
    return files


def is_table(name: str) -> bool:
    """Whether a file of this name may hold prices."""
    return name.lower().endswith(SUFFIXES) and not DOCUMENTATION.match(name)


def stem(name: str) -> str:
    """A file's name without the suffixes that we know: BRK.B.csv.gz gives BRK.B."""
    while name.lower().endswith(SUFFIXES):
        name = name.rpartition(".")[0]
    return name


def _files_at(item: object, notes: list[str]) -> list[DataFile]:
    if not isinstance(item, str | os.PathLike):
        raise InputError(f"read_prices takes paths, not a {type(item).__name__}.")
    path = Path(os.path.expanduser(item))
    if not path.exists():
        raise InputError(f"There is no file or folder {item}.")
    if not path.is_dir():
        return [DataFile(path, {})]
    files = _files_in_folder(path, {}, notes)
    if not files:
        raise InputError(
            f"The folder {item} has no CSV, TSV, xlsx, Parquet or zip file. "
            "Subfolders are read only if they are partitions, named like ticker=KO."
        )
    return files


def _files_in_folder(folder: Path, partition: Partition, notes: list[str]) -> list[DataFile]:
    """A folder's tables. If it has none, its zip files. If it has neither, its partitions."""
    entries = sorted(path for path in folder.iterdir() if not HIDDEN.match(path.name))
    tables = [path for path in entries if path.is_file() and is_table(path.name)]
    tables = [path for path in tables if path.suffix.lower() != ".zip"] or tables
    subfolders = [] if tables else [path for path in entries if path.is_dir() and "=" in path.name]
    unread = sorted(path.name for path in set(entries) - {*tables, *subfolders})
    if unread and (tables or subfolders):
        warn(notes, f"{folder.name}: did not read {checks.listing(unread)}.")
    files = [DataFile(path, partition) for path in tables]
    for subfolder in subfolders:
        key, _, value = subfolder.name.partition("=")
        files += _files_in_folder(subfolder, partition | {key: unquote(value)}, notes)
    return files
