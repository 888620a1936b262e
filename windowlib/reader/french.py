"""Kenneth French's files, in which tables stand one below another, each under a title."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from windowlib import checks
from windowlib.reader.cells import Sheet

LEADING_DATE = re.compile(r"\d{4,8}(?=$| +-?\d)")
NOT_RETURNS = re.compile("Number of|Size$|Cap$|Average of|Sum of")
FACTORS = re.compile("Mkt-RF|SMB|HML|RMW|CMA|Mom|WML")


@dataclass
class Section:
    """One of the file's tables. Its rows are given by their positions in the sheet."""

    title: str
    header_row: int
    last_row: int


def preprocess(sheet: Sheet) -> Sheet:
    """Keep the table that the option `sheet` chooses, or else the first."""
    returns = [
        section for section in _find_sections(sheet) if not NOT_RETURNS.search(section.title)
    ]
    sections = {f"{k} ({section.title})": section for k, section in enumerate(returns, start=1)}
    chosen = _choose(sheet, list(sections))
    section = sections[chosen]

    header = sheet[section.header_row :].head[0]
    names = list(filter(None, header[1:]))
    rows: Iterator[list[str]] = iter(sheet[section.header_row + 1 : section.last_row + 1])
    if not names:  # In the text form, spaces separate the columns.
        rows = (row[0].split() or [""] for row in rows)
        last_line = sheet[section.last_row :].head[0][0]
        names = _split_names(sheet, header[0], count=len(last_line.split()) - 1)
    dated_rows = ([re.sub(r"^\d{4}$", r"\g<0>-12-31", row[0].strip()), *row[1:]] for row in rows)

    others = checks.listing(label for label in sections if label != chosen)
    advice = f" --sheet chooses another: {others}." if others and not sheet.tab else ""
    sheet.note(f"read table {chosen} as percent returns, with -99.99 as missing.{advice}")
    if factors := checks.listing(name for name in names if FACTORS.fullmatch(name)):
        sheet.notes.append(f"{factors} are long-short factors, which nobody holds alone.")
    blank_rows = [[""]] * section.header_row  # They keep the line numbers in messages right.
    top = [*blank_rows, ["Date", *names]]
    delimiter = "," if sheet.delimiter else ""
    return sheet.with_rows(top, sheet.with_rows(dated_rows), delimiter=delimiter)


def _choose(sheet: Sheet, labels: list[str]) -> str:
    """The first label, such as "2 (Equal Weighted Returns)", with the wanted number or words."""
    wanted = "" if sheet.tab else str(sheet.options.sheet or "").lower()
    for label in labels:
        if label.startswith(f"{wanted} ("):
            return label
    for label in labels:
        title = label.partition("(")[2].lower()
        if all(word in title for word in wanted.split()):
            return label
    named = f" {wanted!r}" if wanted else ""
    offered = checks.listing(labels) or "none with dates in the first column"
    raise sheet.error(f"has no table of returns{named}. It has {offered}.")


def _split_names(sheet: Sheet, header: str, count: int) -> list[str]:
    """Split a header into this many different names, which may themselves hold spaces."""
    for separator in (" +", "  +", "  +| (?=[A-Za-z<])"):
        names = re.split(separator, header)
        if len(set(names)) == len(names) == count:
            return names
    raise sheet.error("cannot tell the names apart. Use the file's CSV form.")


def _find_sections(sheet: Sheet) -> list[Section]:
    sections: list[Section] = []
    texts: dict[int, str] = {}  # the rows of text since the last row of data, by position
    previous_date = ""
    for position, row in enumerate(sheet):
        match = LEADING_DATE.match(row[0].strip())
        if not match:
            if text := " ".join(map(str.strip, row)).strip():
                texts[position] = text
            continue
        # Neither a blank row nor a remark ends a table whose dates go on.
        date = match[0]
        dates_go_on = len(date) == len(previous_date) and date > previous_date
        if texts and not dates_go_on:
            header_row, _ = texts.popitem()
            title = _title(texts, header_row, is_first=not sections)
            sections.append(Section(title, header_row, position))
        if sections:
            sections[-1].last_row = position
            previous_date = date
            texts = {}
    return sections


def _title(texts: dict[int, str], header_row: int, is_first: bool) -> str:
    """The text above a header. The file's own description, before the first title, is left out."""
    if is_first:
        last_blank = max((row for row in range(header_row) if row not in texts), default=0)
        texts = {row: text for row, text in texts.items() if row > last_blank}
    return " ".join(" ".join(texts.values()).split()) or "untitled"
