"""`read_members`: who belonged to an index, and when."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.prices import membership
from windowlib.reader import dates, formats, numerals
from windowlib.reader.cells import RECALCULATE, UNSAVED, Options, Sheet, word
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


def read_members(source: str | os.PathLike[str] | pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """→ one row a spell: `ticker`, `start` and `end`, with NaT where it is open."""
    if isinstance(source, pd.DataFrame):
        sheet = formats.of_frame(Sheet("members", Options(), notes), source, index="ticker")
    elif os.path.isfile(path := os.path.expanduser(str(source))):
        sheet, *others = formats.load(Path(path), Options(), notes, _header)
        if others:
            raise InputError(f"{source} holds several tables. Save the members as a file alone.")
    else:
        raise InputError(f"members must be a DataFrame or a file, and there is no file {source}.")
    if not (header := _header(sheet)):
        widest = max(sheet.head, key=lambda row: sum(map(bool, row)), default=[])
        raise InputError(
            f"{sheet.name} needs the columns ticker, start and end, with end empty for a present "
            f"member. It has {checks.listing(filter(None, widest)) or 'none'}."
        )
    top, candidates = header
    names = [*map(str.strip, next(iter(sheet[top - 1 :])))]
    for limit, found in zip(LIMITS, candidates[1:], strict=True):
        if len(found) > 1:
            both = checks.listing(names[k] for k in found)
            raise sheet.error(f"{both} could each be the {limit}. Keep one.")

    tickers: dict[int, str] = {}  # by line
    stamps = []
    for line, row in enumerate(([*map(str.strip, row)] for row in sheet[top:]), start=top + 1):
        if not any(row) or row == names:
            continue
        ticker, *limits = ("".join(row[k : k + 1]) for k, *_ in candidates)
        if any(row[len(names) :]):
            raise sheet.error("has more cells than the header.", line)
        if UNSAVED in (ticker, *limits):
            raise sheet.error(f"has {UNSAVED}. {RECALCULATE}.", line)
        caption = not (tickers or ticker or re.search(r"\d", "".join(limits)))  # such as units
        lone = len(row) == 1 and re.search("[a-z] ", ticker)
        if caption or lone or (not any(row[1:]) and REMARK.search(ticker)):
            warn(notes, f"{sheet.name}, row {line} ({row[0][:40]}) is no spell and was left out.")
        elif ticker:
            tickers[line] = ticker
            stamps += [_stamp(sheet.about(ticker, line), cell) for cell in limits]
        else:
            raise sheet.error("has no ticker.", line)
    if not tickers:
        raise sheet.error("has a header but no spells below it.")

    lines, days = np.repeat([*tickers], 2), np.full(len(stamps), "NaT", "datetime64[us]")
    if (given := np.array(stamps) != "").any():
        cells, remedy = pd.Categorical(stamps)[given], "write the dates as YYYY-MM-DD"
        days[given] = dates.parse(sheet, cells, lines[given], remedy=remedy)["day"]
    spells = pd.DataFrame({"ticker": [*tickers.values()], "start": days[::2], "end": days[1::2]})
    membership.check_order(sheet.name, spells, lines[::2])
    return spells


def _header(sheet: Sheet) -> tuple[int, list[list[int]]] | None:
    """The line of the header, and the columns that could be the ticker, the start and the end."""
    for line, row in enumerate(sheet.head, start=1):
        words = list(map(word, row))
        named = [k for k, cell in enumerate(row) if field(cell) == "ticker"]
        # In Compustat's lists, tic is the index's and co_tic the member's.
        named.sort(key=lambda k: (words[k] != "cotic", rank(row[k])))
        patterns = (f"{AROUND}({pattern}){AROUND}" for pattern in LIMITS.values())
        limits = [[k for k, name in enumerate(words) if re.fullmatch(p, name)] for p in patterns]
        if named and all(limits):
            return line, [named, *limits]
    return None


def _stamp(place: str, cell: str) -> str:
    """The cell as a date's text, or "" if it leaves the spell open."""
    if numerals.is_missing(cell) or OPEN.fullmatch(cell.lower()):
        return ""
    if dates.is_date(stamp := dates.from_count(cell) or cell):
        return stamp
    raise InputError(f"{place} has {cell[:40]!r}, which is not a date. Correct or clear it.")
