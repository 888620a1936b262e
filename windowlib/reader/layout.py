"""Bringing a sheet to one layout: a single column of dates, and a column for each field."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, compress, product

import numpy as np

from windowlib.reader import dates
from windowlib.reader.cells import Sheet, check_size, normalise, pad
from windowlib.reader.numerals import is_missing, is_number, is_text
from windowlib.reader.paths import Partition
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import CALENDAR_PARTS, field_of


def normalise_layout(sheet: Sheet, partition: Partition, vendor: Vendor) -> Sheet:
    """Apply each rearrangement that the sheet needs. Most sheets need none."""
    if not len(sheet.nonblank_rows()):
        return sheet
    sheet = _add_partition_columns(sheet, partition)
    sheet = _transpose_if_dates_run_across(sheet)
    sheet = _pivot_fields(sheet)
    sheet = _apply_vendor_headings(sheet, vendor)
    if vendor.date_headings or sheet.options.date_column:
        return sheet
    return _join_blocks(sheet)


def holds_date(heading: str, cell: str) -> bool:
    """Whether a cell is a date. A number such as 20240101 is one only if its heading says so."""
    if not cell.replace(".", "", 1).isdecimal():
        return dates.is_date(cell)
    if not cell[:5].isdecimal() or not re.search(
        r"^dat[eu]|date$|^time|^fecha", normalise(heading)
    ):
        return False
    return bool(dates.is_date(cell) or dates.from_number(cell))


def _add_partition_columns(sheet: Sheet, partition: Partition) -> Sheet:
    """Add the column that a folder such as ticker=KO stands for, and that its files leave out."""
    if not partition:
        return sheet
    added: dict[str, str] = {}
    asset = sheet.asset
    for key, value in partition.items():
        heading = "date" if dates.is_date(value) else key
        present = map(normalise, [*added, *sheet.head[0]])
        if normalise(heading) in CALENDAR_PARTS or normalise(heading) in present:
            continue
        if field_of(heading) in ("ticker", "date"):
            added[heading] = value
        else:
            asset = value

    def rows() -> Iterator[list[str]]:
        for position, row in enumerate(sheet):
            if any(row):
                yield [*(added.values() if position else added.keys()), *row]

    name = "/".join([*map("=".join, partition.items()), sheet.name])
    return sheet.with_rows(rows(), name=name, asset=asset)


def _transpose_if_dates_run_across(sheet: Sheet) -> Sheet:
    header = _row_of_dates(sheet)
    if header is None:
        return sheet
    sheet.note("the dates run across the top, so the table was turned.")
    in_table = np.array([position >= header and any(row[1:]) for position, row in enumerate(sheet)])
    table = sheet[np.flatnonzero(in_table)]
    title = "\n".join(chain.from_iterable(compress(sheet, ~in_table)))
    columns = (table.cells([k]).to_pylist() for k in range(table.width))
    return sheet.with_rows(columns, name=f"{sheet.name} (turned)", title=title)


def _row_of_dates(sheet: Sheet) -> int | None:
    """The position of the first row with several dates, if numbers stand below them."""
    for position, row in enumerate(sheet.head[:30]):
        dated = [k for k, cell in enumerate(row[:40]) if dates.is_date(cell)]
        if len(dated) < 2:
            continue
        below = sheet.head[position + 1 : position + 20]
        under_dates = [later[k] for later in below for k in dated]
        # Futures are named by their months, and then the real dates stand to the left. But a
        # transposed table may have a column of first days, so with many dates only column 1 counts.
        label_count = dated[0] if len(dated) < 5 else 1
        labels = [cell for later in below[:3] for cell in later[:label_count]]
        if any(map(dates.is_date, labels + under_dates)):
            return None
        is_numeric = 20 * sum(map(is_text, under_dates)) < len(under_dates)
        return position if is_numeric else None
    return None


def _pivot_fields(sheet: Sheet) -> Sheet:
    """Give each field a column of its own, in a table of date, ticker, field and value."""
    header = list(map(normalise, sheet.head[0]))
    column = next((k for k, name in enumerate(header) if name in ("field", "datatype")), None)
    if column is None or header[-1] != "value":
        return sheet
    table = sheet[sheet.nonblank_rows()]
    fields = list(table[1:].column(column).categories)
    if not 1 < len(fields) < 50 or (table.lengths != len(header)).any():
        return sheet

    def rows() -> Iterator[list[str]]:
        for position, row in enumerate(table):
            keys = row[:column] + row[column + 1 : -1]
            if position == 0:
                yield keys + fields
            else:
                yield keys + [row[-1] if name == row[column].strip() else "" for name in fields]

    return sheet.with_rows(rows())


def _apply_vendor_headings(sheet: Sheet, vendor: Vendor) -> Sheet:
    """Add the header that a vendor leaves out, and shorten its long headings."""
    header = vendor.default_header.split()
    if sheet.lengths[0] == len(header) and dates.from_number(sheet.head[0][0]):
        sheet = sheet.with_rows([header], sheet)
    if not vendor.long_headings:
        return sheet
    top = [
        row if any(map(dates.is_date, row)) else list(map(vendor.short_heading, row))
        for row in sheet[:40]
    ]
    return sheet.with_rows(top, sheet[40:])


def _join_blocks(sheet: Sheet) -> Sheet:
    """Line up blocks that stand side by side, each with its own column of dates."""
    first_row, date_columns = _find_blocks(sheet.head)
    if not date_columns:
        return sheet
    headers = [pad(row, sheet.width) for row in sheet.head[:first_row]]
    for row, k in product(headers, date_columns):
        if not row[k + 1] and field_of(row[k]) != "date":  # The block's name is over its dates.
            row[k + 1] = row[k]
            row[k] = ""
    body = _align_by_date(sheet[first_row:], date_columns, sheet.width)
    kept = sorted(set(range(sheet.width)) - set(date_columns[1:]))
    sheet.note(f"joined {len(date_columns)} blocks by their own dates.")
    rows = ([row[k] for k in kept] for row in headers + body)
    return sheet.with_rows(rows, name=f"{sheet.name} (joined)")


def _find_blocks(head: list[list[str]]) -> tuple[int, list[int]]:
    """The position of the blocks' first row of data, and their date columns, if there are any."""
    for position in range(1, len(head[:30])):
        date_columns = _block_date_columns(head[position - 1], head[position])
        if date_columns:
            # A title may have dates side by side as well, but then a header follows it.
            following = head[position : position + 10]
            is_title = any(field_of(row[date_columns[0]]) == "date" for row in following)
            return position, [] if is_title else date_columns
    return 0, []


def _block_date_columns(header: list[str], row: list[str]) -> list[int]:
    """The date columns of a row that has several, each before a number, and has no tickers."""
    if any(holds_date(heading, heading) for heading in header):
        return []
    date_columns = [k for k, cell in enumerate(row) if holds_date(header[k], cell)]
    others = set(range(len(row))) - set(date_columns)
    if len(date_columns) < 2:
        return []
    if any(is_text(row[k]) or field_of(header[k]) == "ticker" for k in others):
        return []
    each_has_values = all(k + 1 in others for k in date_columns)
    return date_columns if each_has_values and any(is_number(row[k]) for k in others) else []


def _align_by_date(body: Sheet, date_columns: list[int], width: int) -> list[list[str]]:
    """One row for each date. A date that a block repeats gets a further row."""
    edges = [0, *date_columns[1:], width]
    blocks = {k: slice(edges[n], edges[n + 1]) for n, k in enumerate(date_columns)}
    aligned: dict[tuple[str, int], list[str]] = {}
    repeats: Counter[tuple[int, str]] = Counter()
    for row in body:
        cells = pad(row, width)
        for date_column, block in blocks.items():
            if all(map(is_missing, cells[block])):
                continue
            stamp = cells[date_column].strip()
            repeats[date_column, stamp] += 1
            check_size(body.name, width * len(aligned))
            target = aligned.setdefault((stamp, repeats[date_column, stamp]), [""] * width)
            target[block] = cells[block]
            target[date_columns[0]] = stamp
    return list(aligned.values())
