"""Bringing a sheet to one form: a single column of dates, and a column for each field."""

import re
from collections import Counter
from itertools import chain, compress, product

import numpy as np

from windowlib.reader import dates
from windowlib.reader.cells import Sheet, check_size, word
from windowlib.reader.numerals import bare, is_missing, is_words
from windowlib.reader.paths import Partition
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import CALENDAR, field


def straighten(sheet: Sheet, partition: Partition, vendor: Vendor) -> Sheet:
    if not len(sheet.filled()):
        return sheet
    sheet = _spread_fields(_turn(_add_partition(sheet, partition)))
    header = vendor.header.split()
    if sheet.lengths[0] == len(header) and dates.from_count(sheet.head[0][0]):
        sheet = sheet.with_rows([header], sheet)
    if vendor.labels:
        top = [r if any(map(dates.is_date, r)) else [*map(vendor.short, r)] for r in sheet[:40]]
        sheet = sheet.with_rows(top, sheet[40:])
    return sheet if vendor.date or sheet.options.date_column else _join_blocks(sheet)


def holds_date(heading: str, cell: str) -> bool:
    """A count of days, or 20240101, is a date only under a heading that says so."""
    if not cell.replace(".", "", 1).isdecimal():
        return dates.is_date(cell)
    says = cell[:5].isdecimal() and re.search(r"^dat[eu]|date$|^time|^fecha", word(heading))
    return bool(says and (dates.is_date(cell) or dates.from_count(cell)))


def _add_partition(sheet: Sheet, partition: Partition) -> Sheet:
    """A folder such as ticker=KO holds a column that its files leave out."""
    if not partition:
        return sheet
    added, asset = dict[str, str](), sheet.asset
    for key, value in partition.items():
        if dates.is_date(value):
            key = "date"
        if word(key) in CALENDAR or word(key) in map(word, [*added, *sheet.head[0]]):
            continue
        if field(key) in ("ticker", "date"):
            added[key] = value
        else:
            asset = value
    rows = ([*(added.values() if n else added), *r] for n, r in enumerate(sheet) if any(r))
    name = "/".join([*map("=".join, partition.items()), sheet.name])
    return sheet.with_rows(rows, name=name, asset=asset)


def _turn(sheet: Sheet) -> Sheet:
    """Dates across the top become dates down the side."""
    for line, row in enumerate(sheet.head[:30]):
        dated = [k for k, cell in enumerate(row[:40]) if dates.is_date(cell)]
        if len(dated) < 2:
            continue
        below = sheet.head[line + 1 : line + 20]
        under = [row[k] for row in below for k in dated]
        # Futures are named by their months, and a turned table may have a column of first days.
        beside = [c for row in below[:3] for c in row[: dated[0] if len(dated) < 5 else 1]]
        if any(map(dates.is_date, beside + under)) or sum(map(is_words, under)) * 20 >= len(under):
            break
        sheet.note("the dates run across the top, so the table was turned.")
        kept = np.array([n >= line and any(row[1:]) for n, row in enumerate(sheet)])
        table, title = sheet[np.flatnonzero(kept)], "\n".join(chain(*compress(sheet, ~kept)))
        rows = (table.cells([k]).to_pylist() for k in range(table.width))
        return sheet.with_rows(rows, name=f"{sheet.name} (turned)", title=title)
    return sheet


def _spread_fields(sheet: Sheet) -> Sheet:
    """Rows of date, ticker, field and value get a column for each field."""
    header = [word(cell) for cell in sheet.head[0]]
    k = next((k for k, name in enumerate(header) if name in ("field", "datatype")), None)
    if k is None or header[-1] != "value":
        return sheet
    table = sheet[sheet.filled()]
    fields = list(table[1:].column(k).categories)
    if not 1 < len(fields) < 50 or (table.lengths != len(header)).any():
        return sheet
    values = chain([fields], ([r[-1] * (f == r[k].strip()) for f in fields] for r in table[1:]))
    return sheet.with_rows(map(lambda row, own: row[:k] + row[k + 1 : -1] + own, table, values))


def _join_blocks(sheet: Sheet) -> Sheet:
    """Blocks side by side, each with dates of its own, are lined up by date."""
    head, width = sheet.head, sheet.width
    first = next((n for n in range(1, len(head[:30])) if _block_starts(head[n - 1], head[n])), 0)
    starts = _block_starts(head[first - 1], head[first]) if first else []
    # A title may hold dates side by side as well, but then a header follows it.
    if not starts or any(field(row[starts[0]]) == "date" for row in head[first : first + 10]):
        return sheet
    top = [row + [""] * (width - len(row)) for row in head[:first]]
    for row, k in product(top, starts):
        if not row[k + 1] and field(row[k]) != "date":  # a name over the block's dates
            row[k], row[k + 1] = "", row[k]

    joined: dict[tuple[str, int], list[str]] = {}
    seen: Counter[tuple[int, str]] = Counter()
    spans = list(zip(starts, [0, *starts[1:]], [*starts[1:], width], strict=True))
    for row in (row + [""] * (width - len(row)) for row in sheet[first:]):
        for k, left, right in (s for s in spans if not all(map(is_missing, row[s[1] : s[2]]))):
            seen[k, stamp := row[k].strip()] += 1
            check_size(sheet.name, width * len(joined))
            target = joined.setdefault((stamp, seen[k, stamp]), [""] * width)
            target[left:right], target[starts[0]] = row[left:right], stamp
    keep = sorted(set(range(width)) - set(starts[1:]))
    sheet.note(f"joined {len(starts)} blocks by their own dates.")
    rows = ([row[k] for k in keep] for row in (*top, *joined.values()))
    return sheet.with_rows(rows, name=f"{sheet.name} (joined)")


def _block_starts(header: list[str], row: list[str]) -> list[int]:
    """The columns of dates, if there are several, each before a number, in a table not long."""
    if any(map(holds_date, header, header)):
        return []
    starts = [k for k, cell in enumerate(row) if holds_date(header[k], cell)]
    others = set(range(len(row))) - set(starts)
    if len(starts) < 2 or any(is_words(row[k]) or field(header[k]) == "ticker" for k in others):
        return []
    valued = all(k + 1 in others for k in starts) and any(bare(row[k]) for k in others)
    return starts if valued else []
