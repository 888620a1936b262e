"""What we know of particular sources."""

import re
from dataclasses import replace

from windowlib.reader.files import Sheet


def french(sheet: Sheet, notes: list[str]) -> Sheet:
    """Kenneth French's files stack tables of percent returns. Keep the first."""
    if not re.search(r"\d{6} CRSP database", str(sheet.rows[:3])):
        return sheet
    top = next(k for k, row in enumerate(sheet.rows) if len(row) > 1 and not row[0])
    end = next((k for k in range(top, len(sheet.rows)) if len(sheet.rows[k]) < 2), None)
    title = "".join(map(str, sheet.rows[top - 1])).strip() or "the first table"
    notes.append(f"{sheet.name}: read {title} as returns in percent, with -99.99 as missing.")
    rows = [*[[]] * top, ["Date", *sheet.rows[top][1:]], *sheet.rows[top + 1 : end]]
    return replace(sheet, rows=rows, percent=True)
