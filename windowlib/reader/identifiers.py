"""The columns that tell rows apart: the ticker of a long table, and any further dates."""

import re
from collections.abc import Callable

import pandas as pd

from windowlib import checks
from windowlib.reader import dates
from windowlib.reader.cells import UNSAVED, Sheet, Table, word
from windowlib.reader.numerals import is_missing, is_words
from windowlib.reader.rearrange import holds_date
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import PRICES, field, rank, says_date

SURE = {"permno", "ticker", "symbol", "code"}  # these name the asset, even if all are numbers
LASTING = {"permno", "gvkey", "isin", "slug", "id", "coinid", "name"}  # a ticker may be used twice
CURRENCY = {"currency", "curcdd", "curcdm"}


def of_rows(table: Table, names: dict[int, str], vendor: Vendor) -> pd.Categorical:
    """The ticker of each row, blank if the table is not long. Its column leaves `names`."""
    sheet = table.sheet
    if not names or not (keys := _keys(table, names, vendor)):
        return pd.Categorical([""]).repeat(len(sheet))
    tickers = sheet.column(*keys)
    for blank in {"", UNSAVED} & set(tickers.categories):
        raise sheet.error(f"has {blank or 'no ticker'}.", table.lines[tickers == blank][0])
    lasting = {word(names.pop(k)) for k in keys} & {*LASTING, *vendor.tickers.split()}
    settled = lasting or sheet.options.ticker_column
    for k, name in names.items():
        if word(name) in CURRENCY and len(used := sorted({*sheet.distinct(k)} - {""})) > 1:
            sheet.warn(f"has prices in {checks.listing(used)}. None was converted.")
        if word(name) in LASTING and not settled:
            pairs = _pairs(tickers, sheet.column(k))
            if len(twice := pairs["a"][pairs["a"].duplicated()]) and len(pairs) <= len(sheet) / 2:
                remedy = f"If those are different assets, pass --ticker-column {name}."
                sheet.warn(f"{min(twice)} has more than one {name}. {remedy}")
    return tickers if settled else _renamed(table, tickers)


def _renamed(table: Table, tickers: pd.Categorical) -> pd.Categorical:
    """Symbols that follow one another, and never share a day, are one asset's."""
    sheet, spells = table.sheet, table.times["day"].groupby(tickers, observed=True)
    starts, ends = spells.min().sort_values(), spells.max().sort_values()
    if not 1 < len(starts) <= 5 or (starts.to_numpy()[1:] <= ends.to_numpy()[:-1]).any():
        return tickers
    change = f"the symbol changes from {starts.index[0]} to {checks.listing(starts.index[1:])}"
    for name in sorted(starts.index, key=len, reverse=True):
        if re.search(rf"(?i)(?<![^\W_]){re.escape(name)}(?![^\W_])", sheet.asset):
            sheet.warn(f"{change}. All were read as {name}; if they differ, pass --ticker-column.")
            return pd.Categorical([name]).repeat(len(tickers))
    raise sheet.error(
        f"{change}. If one asset was renamed, name the file after one of its symbols. "
        "If they are different assets, name their column with --ticker-column."
    )


def drop_dates(table: Table, names: dict[int, str], tickers: pd.Categorical, wide: bool) -> None:
    """Take further columns of dates out of `names`, if the table's own is surely the right one.

    One that is mostly blank or stays the same for an asset, as its first day does, is no rival.
    In a wide table, any may belong to the prices beside it.
    """
    sheet, ours = table.sheet, table.headers[-1][table.date_column]
    for k, name in list(names.items()):
        beside = wide and holds_date(name, next(sheet.distinct(k), ""))
        dated = holds(sheet, k, lambda c, name=name: dates.is_date(c) or holds_date(name, c))
        if beside or (dated and len(_pairs(tickers, sheet.column(k))) > len(sheet) / 2):
            both = f"columns {table.date_column + 1} and {k + 1} hold different dates"
            differ = f"{both} ({ours}, {names.pop(k)}). Name the right one with --date-column"
            pairs = _pairs(table.stamps, sheet.column(k)).to_numpy()
            if sheet.options.date_column or all(dates.may_agree(a, b) for a, b in pairs):
                continue
            if wide or not says_date(ours):
                raise sheet.error(f"{differ}{', or put each to the left of its prices' * wide}.")
            sheet.warn(f"{differ}, unless it is {ours}.")


def holds(sheet: Sheet, k: int, test: Callable[..., bool]) -> bool:
    """Whether column k has cells that are not missing, and all of them pass."""
    answers = (test(cell) for cell in sheet.distinct(k) if not is_missing(cell))
    return next(answers, False) and all(answers)


def _pairs(a: pd.Categorical, b: pd.Categorical) -> pd.DataFrame:
    """The first row of each pair of values in which `b` is not blank."""
    return pd.DataFrame({"a": a, "b": b})[b != ""].drop_duplicates()


def _keys(table: Table, names: dict[int, str], vendor: Vendor) -> list[int]:
    sheet, options = table.sheet, table.sheet.options
    if options.ticker_column:
        wanted = checks.choice("ticker column", options.ticker_column, names.values())
        return [next(k for k in names if names[k] == wanted)]
    positions = {word(name): k for k, name in names.items()}
    for key in vendor.tickers.split():
        keys = [positions.get(part, -1) for part in key.split("+")]
        if min(keys) >= 0 and all(all(sheet.distinct(k)) for k in keys):
            return keys

    head, repeats = sheet[:50], len(table.stamps.unique()) <= len(sheet) / 1.5
    priced = options.column or any(field(name) in (*PRICES, "return") for name in names.values())
    named = [k for k in names if field(names[k]) == "ticker" and names[k] != options.column]
    wordy = [k for k in (names if repeats else named) if holds(head, k, is_words)]
    lone = wordy if repeats and len(wordy) == 1 else []
    for k in sorted(named, key=lambda k: rank(names[k])):
        # A vendor may put one number in all its files, as CoinMarketCap does for the dollar.
        steady = len({*head.distinct(k)}) < len(head) / 2 and not vendor.date
        codes = repeats or steady or word(names[k]) in SURE
        obscure = rank(names[k]) > rank("variable")  # a column of names is better than sec_id
        if k in wordy or (codes and (priced or repeats) and not (lone and (obscure or not priced))):
            return [k]
    if lone or not repeats:
        return lone
    few = (k for k in names if len(sheet.column(k).categories) <= len(sheet) / 2)
    if keys := [k for k in few if len(_pairs(table.stamps, sheet.column(k))) == len(sheet)]:
        raise sheet.error(
            "has several rows a date, like a long table. Name its ticker column with "
            f"--ticker-column: perhaps {checks.listing(map(names.get, keys), 5)}."
        )
    return []
