"""Which rows of a sheet name its columns."""

import re

from windowlib.errors import InputError
from windowlib.reader.columns import PRICES, field, rank, word


def find(
    source: str, rows: dict[int, list[str]], column: int, dated: list[int]
) -> tuple[int, list[int]]:
    """The last line before the data, and the one or two lines of names.

    `rows` are the first rows by line, `column` is the date column, and `dated` its first dates.
    """

    def corner(line: int) -> str:
        return "".join(rows[line][column : column + 1])

    def names(line: int) -> list[str]:
        return [name for k, name in enumerate(rows[line]) if k != column and name]

    def only_fields(line: int) -> bool:
        kinds = {field(name) for name in names(line)}
        return bool(kinds & PRICES) and kinds <= PRICES | {"range", "other", "date"}

    # A title may hold a date too, so a row that says "Date" outranks the first date.
    before = [line for line in rows if line < dated[0]]
    says_date = [n for n in rows if n < dated[-1] and field(corner(n)) == "date"]
    labelled = [n for n in says_date if word(corner(n)) not in ("period", "index", "data")]
    if not labelled and not before:
        raise InputError(f"{source} has no header. Add a first row such as Date,AAPL,MSFT.")
    last = ([n for n in labelled if n in before] or labelled or before)[-1]
    if not labelled and re.search(r"\d", corner(last)):
        raise InputError(f"{source}, row {last}: {corner(last)!r} is not a date or a header.")
    above = [line for line in rows if line < last]
    below = [line for line in before if line > last]

    if len(below) == 1 and not corner(below[0]) and (only_fields(last) or only_fields(below[0])):
        return below[0], [last, below[0]]  # yfinance after reset_index()
    if not names(last) and above:  # pandas gives "Date" a row of its own
        return last, [line for line in above[-2:] if names(line)] or [last]
    if only_fields(last) and len(set(names(last))) < len(names(last)):
        upper = [line for line in above if names(line) and not only_fields(line)]
        return last, [*upper[-1:], last]
    alike = [n for n in (*above[-5:], last) if len(names(n)) == len(names(last))]
    tickers = sorted(
        (n for n in alike if field(corner(n)) == "ticker"), key=lambda n: rank(corner(n))
    )
    if tickers and only_fields(last) and tickers[0] != last:
        return last, [tickers[0], last]
    if above and only_fields(above[-1]):
        return last, [above[-1], last]
    if tickers and last not in labelled:  # rows such as Currency may follow the tickers
        return last, tickers[:1]
    return last, [last]
