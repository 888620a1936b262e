"""`read_spells`: who belonged to an index, and when."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader import dates, formats, numerals
from windowlib.reader.cells import RECALCULATE, UNSAVED, Cell, Options, text, word
from windowlib.reader.vocabulary import field, rank

AROUND = "(date|dt|mbr|member|membership|effective|index|valid|of|on|at|(in|ex)clusive)*"
LIMITS = {
    "start": "start|starting|started|from|since|begin|beg|first|added|add|addition|optin|in|entry"
    "|entered|joined|inclusion|included|von",
    "end": "end|ending|ended|thru|through|to|until|till|last|removed|remove|removal|deleted|optout"
    "|out|exit|exited|left|dropped|exclusion|excluded|bis",
}
OPEN = re.compile(
    r"present|current|now|today|ongoing|open|active|still.*|inf|.*\b(9999|2999|2262|0001)\b.*"
    r"|9999\d{4}|2958465"  # the last is 9999-12-31 as a spreadsheet counts
)
REMARK = re.compile(r"^(#|```|Total$|$)|: |[a-z] [a-z]")


def read_spells(source: str | os.PathLike[str] | pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """→ one row a spell: `ticker`, `start` and `end`, with NaT where it is open."""
    if isinstance(source, pd.DataFrame):
        sheet = formats.of_frame("members", source, index="ticker")
    elif isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file():
        sheet, *others = formats.load(
            Path(source).expanduser(), Options(), notes, lambda rows: any(map(_columns, rows[:50]))
        )
        if others:
            raise InputError(f"{source} holds several tables. Save the members as a file alone.")
    else:
        raise InputError(f"members must be a DataFrame or a file, and there is no file {source}.")
    rows = {line: list(map(text, row)) for line, row in enumerate(sheet.rows, start=1)}
    top, positions = _header(sheet.name, rows)

    lines: list[int] = []
    tickers, stamps = [], []
    for line, row in rows.items():
        if line <= top or not any(row) or row == rows[top]:
            continue
        ticker, *limits = ("".join(row[k : k + 1]) for k in positions)
        if any(row[len(rows[top]) :]):
            raise InputError(f"{sheet.name}, row {line} has more cells than the header.")
        if UNSAVED in (ticker, *limits):
            raise InputError(f"{sheet.name}, row {line} has {UNSAVED}. {RECALCULATE}.")
        caption = not (lines or ticker or re.search(r"\d", "".join(limits)))  # such as units
        lone = len(row) == 1 and re.search("[a-z] ", ticker)
        if caption or lone or (not any(row[1:]) and REMARK.search(ticker)):
            warn(notes, f"{sheet.name}, row {line} ({row[0][:40]}) is no spell and was left out.")
            continue
        if not ticker:
            raise InputError(f"{sheet.name}, row {line} has no ticker.")
        lines.append(line)
        tickers.append(ticker)
        stamps += [_stamp(f"{sheet.name}, row {line}: {ticker}", cell) for cell in limits]
    if not lines:
        raise InputError(f"{sheet.name} has a header but no spells below it.")

    given = [k for k, stamp in enumerate(stamps) if stamp]
    days = pd.Series(pd.NaT, range(len(stamps)), "datetime64[us]")
    if given:
        cells, places = [stamps[k] for k in given], [lines[k // 2] for k in given]
        remedy = "write the dates as YYYY-MM-DD"
        times = dates.parse(sheet.name, cells, places, None, notes, remedy=remedy)
        days[given] = times["day"].to_numpy()
    starts, ends = days.to_numpy().reshape(-1, 2).T
    spells = pd.DataFrame({"ticker": tickers, "start": starts, "end": ends})
    if len(backwards := spells[spells["end"] < spells["start"]]):
        ticker, start, end = backwards.iloc[0]
        raise InputError(
            f"{sheet.name}, row {lines[backwards.index[0]]}: {ticker} ends on {end:%Y-%m-%d}, "
            f"before it starts on {start:%Y-%m-%d}."
        )
    return spells


def _columns(row: Sequence[Cell]) -> list[list[int]]:
    """If this row is the header, the candidates for the ticker, the start and the end."""
    words = list(map(word, row))
    named = [k for k, cell in enumerate(row) if field(cell) == "ticker"]
    # In Compustat's lists, tic is the index's and co_tic the member's.
    named.sort(key=lambda k: (words[k] != "cotic", rank(row[k])))
    limits = [
        [k for k, name in enumerate(words) if re.fullmatch(f"{AROUND}({pattern}){AROUND}", name)]
        for pattern in LIMITS.values()
    ]
    return [named, *limits] if named and all(limits) else []


def _header(name: str, rows: dict[int, list[str]]) -> tuple[int, list[int]]:
    """The line of the header, and the positions of the ticker, the start and the end."""
    for line, row in list(rows.items())[:50]:
        if columns := _columns(row):
            for limit, found in zip(LIMITS, columns[1:], strict=True):
                if len(found) > 1:
                    both = checks.listing(row[k] for k in found)
                    raise InputError(f"{name}: {both} could each be the {limit}. Keep one.")
            return line, [found[0] for found in columns]
    widest = max(list(rows.values())[:50], key=lambda row: sum(map(bool, row)), default=[])
    raise InputError(
        f"{name} needs the columns ticker, start and end, with end empty for a present member. "
        f"It has {checks.listing(filter(None, widest)) or 'none'}."
    )


def _stamp(place: str, cell: str) -> str:
    """The cell as a date's text, or "" if it leaves the spell open."""
    if numerals.is_missing(cell) or OPEN.fullmatch(cell.lower()):
        return ""
    if dates.is_date(stamp := dates.from_count(cell) or cell):
        return stamp
    raise InputError(f"{place} has {cell[:40]!r}, which is not a date. Correct or clear it.")
