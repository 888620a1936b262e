"""The column that names each row's asset, in a long table."""

from itertools import chain, pairwise

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader.cells import UNSAVED, Cell, Options, Table, text, word
from windowlib.reader.numerals import is_missing, is_words
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import PRICES, field, rank

SURE = {"permno", "ticker", "symbol", "code"}  # these name the asset, even if all are numbers
LASTING = {"permno", "gvkey", "isin", "slug", "id", "coinid", "name"}  # a ticker may be used twice
CURRENCY = {"currency", "curcdd", "curcdm"}


def of_rows(
    table: Table, names: dict[int, str], vendor: Vendor, options: Options, notes: list[str]
) -> list[str] | None:
    """The ticker of each row, or None if the table is not long. Its column leaves `names`."""
    source = table.sheet.name
    if not (keys := _keys(table, names, vendor, options)):
        return None
    parts = [_cells(table, k) for k in keys]
    tickers = list(map("-".join, zip(*parts, strict=True)))
    for blank in {"", UNSAVED} & set(tickers):
        line = table.lines[tickers.index(blank)]
        raise InputError(f"{source}, row {line} has {blank or 'no ticker'}.")
    lasting = bool({word(names.pop(k)) for k in keys} & (LASTING | {*vendor.tickers.split()}))
    for k, name in names.items():
        if word(name) in CURRENCY and len(used := sorted(set(_cells(table, k)) - {""})) > 1:
            warn(notes, f"{source} has prices in {checks.listing(used)}. None was converted.")
        if word(name) in LASTING and not lasting and not options.ticker_column:
            pairs = sorted({p for p in zip(tickers, _cells(table, k), strict=True) if p[1]})
            twice = [a for a, b in pairwise(pairs) if a[0] == b[0]]
            if twice and len(pairs) <= len(tickers) / 2:
                warn(
                    notes,
                    f"{source}: {twice[0][0]} has more than one {name}. If those are different "
                    f"assets, pass --ticker-column {name}.",
                )
    return tickers


def is_wordy(rows: list[list[Cell]], k: int) -> bool:
    """Whether column k has text and no number."""
    cells = (row[k] for row in rows if not is_missing(row[k]))
    return (first := next(cells, None)) is not None and all(map(is_words, chain([first], cells)))


def _cells(table: Table, k: int) -> list[str]:
    return [text(row[k]) for row in table.rows]


def _keys(table: Table, names: dict[int, str], vendor: Vendor, options: Options) -> list[int]:
    if options.ticker_column:
        wanted = checks.choice("ticker column", options.ticker_column, names.values())
        return [next(k for k in names if names[k] == wanted)]
    positions = {word(name): k for k, name in names.items()}
    for key in vendor.tickers.split():
        keys = [positions.get(part, -1) for part in key.split("+")]
        if min(keys) >= 0 and all(all(_cells(table, k)) for k in keys):
            return keys

    head = table.rows[:50]
    repeats = len(set(table.stamps)) <= len(table.stamps) / 1.5
    priced = options.column or any(field(name) in (*PRICES, "return") for name in names.values())
    named = [k for k in names if field(names[k]) == "ticker" and names[k] != options.column]
    wordy = [k for k in names if is_wordy(head, k)]
    lone = wordy if repeats and len(wordy) == 1 else []
    for k in sorted(named, key=lambda k: rank(names[k])):
        # A vendor may put one number in all its files, as CoinMarketCap does for the dollar.
        steady = len({row[k] for row in head}) < len(head) / 2 and not vendor.date
        codes = repeats or steady or word(names[k]) in SURE
        obscure = rank(names[k]) > rank("variable")  # a column of names is better than sec_id
        if k in wordy or (codes and (priced or repeats) and not (lone and (obscure or not priced))):
            return [k]
    if lone or not repeats:
        return lone

    def tells_rows_apart(k: int) -> bool:
        cells = _cells(table, k)
        unique = len(set(zip(table.stamps, cells, strict=True))) == len(cells)
        return unique and all(cells) and len(set(cells)) <= len(cells) / 2

    if likely := [names[k] for k in names if tells_rows_apart(k)]:
        raise InputError(
            f"{table.sheet.name} has several rows a date, like a long table. Name its ticker "
            f"column with --ticker-column: perhaps {checks.listing(likely, 5)}."
        )
    return []
