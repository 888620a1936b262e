"""Bringing a sheet to one form: a single column of dates, and a column for each field."""

import itertools
import re
from collections import Counter
from dataclasses import replace

from windowlib.reader import dates
from windowlib.reader.cells import Cell, Sheet, check_cells, text, word
from windowlib.reader.numerals import bare, is_missing, is_words
from windowlib.reader.paths import Partition
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import field

CALENDAR = {"year", "quarter", "month", "week", "day", "weekday"}
COUNT = re.compile(r"\d{5,}(\.\d*)?")


def straighten(sheet: Sheet, partition: Partition, vendor: Vendor, notes: list[str]) -> Sheet:
    sheet = _spread_fields(_turn(_add_partition(sheet, partition), notes))
    header = vendor.header.split()
    if header and len(sheet.rows[0]) == len(header) and dates.from_count(sheet.rows[0][0]):
        sheet = replace(sheet, rows=[[*header], *sheet.rows])
    if vendor.labels:
        top = [
            r if any(map(dates.is_date, r)) else [*map(vendor.short, r)] for r in sheet.rows[:40]
        ]
        sheet = replace(sheet, rows=top + sheet.rows[40:])
    return sheet if vendor.date else _join_blocks(sheet, notes)


def holds_date(heading: Cell, cell: Cell) -> bool:
    """A count of days, or 20240101, is a date only under a heading that says so."""
    if not COUNT.fullmatch(str(cell).strip()):
        return dates.is_date(cell)
    says = re.search(r"^dat[eu]|date$|^time|^fecha", word(heading))
    return bool(says and (dates.is_date(cell) or dates.from_count(cell)))


def _add_partition(sheet: Sheet, partition: Partition) -> Sheet:
    """A folder such as ticker=KO holds a column that its files leave out."""
    if not partition or not sheet.rows:
        return sheet
    name = "/".join([*map("=".join, partition.items()), sheet.name])
    (header, *body), asset = sheet.rows, sheet.asset
    for key, value in partition.items():
        if dates.is_date(value):
            key = "date"
        if word(key) in CALENDAR or word(key) in map(word, header):
            continue
        if field(key) in ("ticker", "date"):
            header, body = [key, *header], [[value, *row] for row in body if row]
        else:
            asset = value
    return replace(sheet, name=name, rows=[header, *body], asset=asset)


def _turn(sheet: Sheet, notes: list[str]) -> Sheet:
    """Dates across the top become dates down the side."""
    for line, row in enumerate(sheet.rows[:30]):
        dated = [k for k, cell in enumerate(row[:40]) if dates.is_date(cell)]
        if len(dated) < 2:
            continue
        below = sheet.rows[line + 1 : line + 20]
        under = [row[k] for row in below for k in dated if k < len(row)]
        upright = (
            any(dates.is_date(c) for row in below[:3] for c in row[: dated[0]]) and len(dated) < 5
        )
        if (
            upright
            or any(map(dates.is_date, under))
            or sum(map(is_words, under)) * 20 >= len(under)
        ):
            break
        notes.append(f"{sheet.name}: the dates run across the top, so the table was turned.")
        rows = [row for row in sheet.rows[line:] if any(map(text, row[1:]))]
        check_cells(sheet.name, len(rows) * max(map(len, rows)))
        turned = list(map(list, itertools.zip_longest(*rows, fillvalue="")))
        around = (r for n, r in enumerate(sheet.rows) if n < line or not any(map(text, r[1:])))
        title = "\n".join(text(cell) for row in around for cell in row)
        return replace(sheet, name=f"{sheet.name} (turned)", rows=turned, title=title)
    return sheet


def _spread_fields(sheet: Sheet) -> Sheet:
    """Rows of date, ticker, field and value get a column for each field."""
    header = [word(cell) for row in sheet.rows[:1] for cell in row]
    which = [k for k, name in enumerate(header) if name in ("field", "datatype")]
    if (
        not which
        or header[-1] != "value"
        or any(len(r) not in (0, len(header)) for r in sheet.rows)
    ):
        return sheet
    k = which[0]
    fields = list(dict.fromkeys(row[k] for row in sheet.rows[1:] if row))
    if not 1 < len(fields) < 50:
        return sheet
    rows = [
        [*row[:k], *row[k + 1 : -1], *(row[-1] if name == row[k] else "" for name in fields)]
        for row in filter(None, sheet.rows)
    ]
    rows[0][-len(fields) :] = fields
    return replace(sheet, rows=rows)


def _join_blocks(sheet: Sheet, notes: list[str]) -> Sheet:
    """Blocks side by side, each with dates of its own, are lined up by date."""
    head = sheet.rows[:30]
    first = next((n for n in range(1, len(head)) if _block_starts(head[n - 1], head[n])), 0)
    if not first:
        return sheet
    starts, width = _block_starts(head[first - 1], head[first]), max(map(len, sheet.rows))
    check_cells(sheet.name, width * len(sheet.rows))
    rows = [row + [""] * (width - len(row)) for row in sheet.rows]
    for row, k in itertools.product(rows[:first], starts):
        if not text(row[k + 1]) and field(row[k]) != "date":  # a name over the block's dates
            row[k], row[k + 1] = "", row[k]
    # A title may hold dates side by side as well, but then a header follows it.
    if any(field(row[starts[0]]) == "date" for row in rows[first : first + 10]):
        return sheet

    joined: dict[tuple[str, int], list[Cell]] = {}
    seen: Counter[tuple[int, str]] = Counter()
    spans = list(zip(starts, [0, *starts[1:]], [*starts[1:], width], strict=True))
    for row, (k, left, right) in itertools.product(rows[first:], spans):
        if not all(map(is_missing, row[left:right])):
            seen[k, stamp := text(row[k])] += 1
            check_cells(sheet.name, width * len(joined))
            target = joined.setdefault((stamp, seen[k, stamp]), [""] * width)
            target[left:right], target[starts[0]] = row[left:right], stamp
    keep = sorted(set(range(width)) - set(starts[1:]))
    notes.append(f"{sheet.name}: joined {len(starts)} blocks by their own dates.")
    rows = [[row[k] for k in keep] for row in (*rows[:first], *joined.values())]
    return replace(sheet, name=f"{sheet.name} (joined)", rows=rows)


def _block_starts(header: list[Cell], row: list[Cell]) -> list[int]:
    """The columns of dates, if there are several, each before a number, in a table not long."""
    header = header + [""] * len(row)
    starts = [k for k, cell in enumerate(row) if holds_date(header[k], cell)]
    if len(starts) < 2 or any(map(holds_date, header, header)):
        return []
    others = set(range(len(row))) - set(starts)
    if any(is_words(row[k]) or field(header[k]) == "ticker" for k in others):
        return []
    valued = (k + 1 in others and (row[k + 1] == "" or not is_words(row[k + 1])) for k in starts)
    return starts if all(valued) and any(bare(text(row[k])) for k in others) else []
