"""The columns that tell rows apart: the ticker of a long table, and any further dates."""

import functools
import re
from collections.abc import Callable

import pandas as pd

from windowlib import checks
from windowlib.reader import dates
from windowlib.reader.cells import UNCALCULATED, Sheet, Table, normalise
from windowlib.reader.layout import holds_date
from windowlib.reader.numerals import is_missing, is_text
from windowlib.reader.vendors import Vendor
from windowlib.reader.vocabulary import PRICE_FIELDS, field_of, is_date_heading, rank

# These headings name the asset, even if all their cells are numbers.
TICKER_HEADINGS = {"permno", "ticker", "symbol", "code"}
# These stay with one asset, whereas a ticker may pass to another.
PERMANENT_IDENTIFIERS = {"permno", "gvkey", "isin", "slug", "id", "coinid", "name"}
CURRENCY_HEADINGS = {"currency", "curcdd", "curcdm"}


def pop_tickers(table: Table, headings: dict[int, str], vendor: Vendor) -> pd.Categorical:
    """Return each row's ticker, and remove its column from `headings`.

    The tickers are blank if the table is not long.
    """
    sheet = table.sheet
    columns = _find_ticker_columns(table, headings, vendor) if headings else []
    if not columns:
        return pd.Categorical([""]).repeat(len(sheet))
    tickers = sheet.column(*columns)
    for unusable in ("", UNCALCULATED):
        if unusable in tickers.categories:
            line = table.lines[tickers == unusable][0]
            raise sheet.error(f"has {unusable or 'no ticker'}.", line)
    used = {normalise(headings.pop(k)) for k in columns}
    is_permanent = used & {*PERMANENT_IDENTIFIERS, *vendor.ticker_headings.split()}
    is_trusted = is_permanent or sheet.options.ticker_column
    for k, heading in headings.items():
        if normalise(heading) in CURRENCY_HEADINGS:
            _warn_of_several_currencies(sheet, k)
        if normalise(heading) in PERMANENT_IDENTIFIERS and not is_trusted:
            _warn_of_reused_tickers(sheet, tickers, k, heading)
    return tickers if is_trusted else _merge_changed_symbols(table, tickers)


def _warn_of_several_currencies(sheet: Sheet, column: int) -> None:
    currencies = sorted(set(sheet.distinct(column)) - {""})
    if len(currencies) > 1:
        sheet.warn(f"has prices in {checks.listing(currencies)}. None was converted.")


def _warn_of_reused_tickers(
    sheet: Sheet, tickers: pd.Categorical, column: int, heading: str
) -> None:
    pairs = _distinct_pairs(tickers, sheet.column(column))
    reused = pairs["key"][pairs["key"].duplicated()]
    if len(reused) and len(pairs) <= len(sheet) / 2:
        sheet.warn(
            f"{min(reused)} has more than one {heading}. If those are different assets, pass "
            f"--ticker-column {heading}."
        )


def _merge_changed_symbols(table: Table, tickers: pd.Categorical) -> pd.Categorical:
    """Treat a few symbols that follow one another, and never share a day, as one asset."""
    sheet = table.sheet
    days = table.times["day"].groupby(tickers, observed=True)
    starts = days.min().sort_values()
    ends = days.max().sort_values()
    overlap = (starts.to_numpy()[1:] <= ends.to_numpy()[:-1]).any()
    if overlap or not 1 < len(starts) <= 5:
        return tickers
    change = f"the symbol changes from {starts.index[0]} to {checks.listing(starts.index[1:])}"
    for symbol in sorted(starts.index, key=len, reverse=True):
        as_whole_word = rf"(?i)(?<![^\W_]){re.escape(symbol)}(?![^\W_])"
        if re.search(as_whole_word, sheet.asset):
            sheet.warn(
                f"{change}. All were read as {symbol}; if they differ, pass --ticker-column."
            )
            return pd.Categorical([symbol]).repeat(len(tickers))
    raise sheet.error(
        f"{change}. If one asset was renamed, name the file after one of its symbols. "
        "If they are different assets, name their column with --ticker-column."
    )


def drop_other_dates(
    table: Table, headings: dict[int, str], tickers: pd.Categorical, is_wide: bool
) -> None:
    """Remove further date columns from `headings`, and report any that could be the right one.

    A column that is mostly blank, or that stays the same for an asset as its listing date does,
    cannot be the right one. In a wide table, any date column may belong to the prices beside it.
    """
    sheet = table.sheet
    for k, heading in list(headings.items()):
        starts_with_date = is_wide and holds_date(heading, next(sheet.distinct(k), ""))
        all_dates = holds_only(sheet, k, functools.partial(_is_date_under, heading))
        varies = all_dates and len(_distinct_pairs(tickers, sheet.column(k))) > len(sheet) / 2
        if starts_with_date or varies:
            del headings[k]
            if not sheet.options.date_column:
                _report_different_dates(table, k, heading, is_wide)


def _is_date_under(heading: str, cell: str) -> bool:
    return dates.is_date(cell) or holds_date(heading, cell)


def _report_different_dates(table: Table, column: int, heading: str, is_wide: bool) -> None:
    sheet = table.sheet
    pairs = _distinct_pairs(table.stamps, sheet.column(column)).to_numpy()
    if all(dates.may_agree(stamp, other) for stamp, other in pairs):
        return
    used = table.headers[-1][table.date_column]
    message = (
        f"columns {table.date_column + 1} and {column + 1} hold different dates "
        f"({used}, {heading}). Name the right one with --date-column"
    )
    if is_wide:
        raise sheet.error(f"{message}, or put each to the left of its prices.")
    if not is_date_heading(used):
        raise sheet.error(f"{message}.")
    sheet.warn(f"{message}, unless it is {used}.")


def holds_only(sheet: Sheet, column: int, test: Callable[[str], bool]) -> bool:
    """Whether a column has cells that are not missing, and all of them pass the test."""
    answers = (test(cell) for cell in sheet.distinct(column) if not is_missing(cell))
    return next(answers, False) and all(answers)


def _distinct_pairs(keys: pd.Categorical, values: pd.Categorical) -> pd.DataFrame:
    """The distinct pairs of `key` and `value` in which the value is not blank."""
    return pd.DataFrame({"key": keys, "value": values})[values != ""].drop_duplicates()


def _find_ticker_columns(table: Table, headings: dict[int, str], vendor: Vendor) -> list[int]:
    """The column that names each row's asset, or several that do so together, or none."""
    sheet = table.sheet
    if sheet.options.ticker_column:
        wanted = checks.choice("ticker column", sheet.options.ticker_column, headings.values())
        return [next(k for k in headings if headings[k] == wanted)]
    if columns := _vendor_ticker_columns(sheet, headings, vendor):
        return columns
    dates_repeat = len(table.stamps.unique()) <= len(sheet) / 1.5
    column = _guess_ticker_column(sheet, headings, vendor, dates_repeat)
    if column is not None:
        return [column]
    if dates_repeat:
        _ask_for_ticker_column(table, headings)
    return []


def _vendor_ticker_columns(sheet: Sheet, headings: dict[int, str], vendor: Vendor) -> list[int]:
    """The columns of the vendor's best identifier that has no blank cell."""
    positions = {normalise(heading): k for k, heading in headings.items()}
    for identifier in vendor.ticker_headings.split():
        parts = identifier.split("+")
        if all(part in positions and all(sheet.distinct(positions[part])) for part in parts):
            return [positions[part] for part in parts]
    return []


def _guess_ticker_column(
    sheet: Sheet, headings: dict[int, str], vendor: Vendor, dates_repeat: bool
) -> int | None:
    """Prefer a heading such as Symbol. Where dates repeat, the only column of text will also do."""
    head = sheet[:50]
    price_column = sheet.options.column
    fields = {k: field_of(heading) for k, heading in headings.items()}
    has_price = price_column or not {*PRICE_FIELDS, "return"}.isdisjoint(fields.values())
    named = [k for k in headings if fields[k] == "ticker" and headings[k] != price_column]
    searched = list(headings) if dates_repeat else named
    text_columns = [k for k in searched if holds_only(head, k, is_text)]
    only_text_column = text_columns[0] if dates_repeat and len(text_columns) == 1 else None

    for k in sorted(named, key=lambda k: rank(headings[k])):
        if k in text_columns:
            return k
        # The column holds numbers, which may be codes. But a vendor may put one number in all its
        # files, as CoinMarketCap does for the dollar.
        codes_repeat = len(set(head.distinct(k))) < len(head) / 2 and not vendor.date_headings
        is_named_as_code = normalise(headings[k]) in TICKER_HEADINGS
        holds_codes = dates_repeat or (has_price and (codes_repeat or is_named_as_code))
        is_obscure = rank(headings[k]) > rank("variable")  # as sec_id is
        text_is_better = only_text_column is not None and (is_obscure or not has_price)
        if holds_codes and not text_is_better:
            return k
    return only_text_column


def _ask_for_ticker_column(table: Table, headings: dict[int, str]) -> None:
    """Refuse a table in which some column with few values tells the rows of each date apart."""
    sheet = table.sheet
    candidates = []
    for k, heading in headings.items():
        cells = sheet.column(k)
        has_few_values = len(cells.categories) <= len(sheet) / 2
        if has_few_values and len(_distinct_pairs(table.stamps, cells)) == len(sheet):
            candidates.append(heading)
    if candidates:
        raise sheet.error(
            "has several rows a date, like a long table. Name its ticker column with "
            f"--ticker-column: perhaps {checks.listing(candidates, 5)}."
        )
