"""What the numbers mean: prices, returns or percent, and which values are impossible."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windowlib.errors import InputError, warn
from windowlib.prices import timestamps
from windowlib.prices.yields import is_yield
from windowlib.reader import assets, numerals
from windowlib.reader.cells import Table
from windowlib.reader.headings import Column
from windowlib.reader.vendors import PriceFormula, Vendor

KINDS = ("prices", "returns", "percent", "relatives")
PLACEHOLDERS = (-99.99, -999, -999.99, -9999, -99999)
# Not the 10% of "top 10% by size", the ticker PCT, or pandas's pct_change, which is a fraction.
SAYS_PERCENT = re.compile(
    r"(?<![\d.])(?<!\d )%|(?i:(?<![a-z])(?<!\d )(per ?cent(ages?)?|prozent)(?![a-z]))"
    r"|(?<=[ _(])pct\)?$"
)
DENIES_PERCENT = re.compile(r"(?i)decimal(?!s| place)|fraction|not (in )?(per ?cent|%)")


@dataclass(frozen=True)
class CellNames:
    """Names the cells of the selected columns in messages."""

    table: Table
    tickers: pd.Categorical
    columns: list[Column]

    def describe(self, row: int, k: int) -> str:
        sheet = self.table.sheet
        ticker = self.tickers[row] or self.columns[k].ticker
        cell = sheet.column(self.columns[k].position)[row]
        message = f"{ticker} is {cell[:40]} on {self.table.stamps[row]}"
        return sheet.with_place(message, self.table.lines[row])

    def first(self, where: np.ndarray) -> str:
        """Describe the first cell for which the mask is True."""
        return self.describe(*np.argwhere(where)[0])


def parse_values(table: Table, vendor: Vendor) -> tuple[pd.DataFrame, str]:
    """Return a table's checked numbers, and whether they are prices, returns or relatives.

    The rows are labelled as `timestamps.trading_day_index` labels them, and the columns by ticker.
    Returns in percent become fractions, but yields stay in percent.
    """
    sheet = table.sheet
    kind = vendor.kind or sheet.options.kind
    tickers, columns, formula = assets.select_columns(table, vendor)
    names = CellNames(table, tickers, columns)
    positions = [column.position for column in columns]
    values, is_percentage = numerals.parse(sheet, positions, vendor.missing_codes, names.describe)
    index = timestamps.trading_day_index(
        sheet.name, table.times, tickers, values, vendor.dating_rule, sheet.notes
    )
    if formula:
        values = _apply_formula(formula, values, index)
        columns = columns[: values.shape[1]]
        is_percentage = is_percentage[:, : values.shape[1]]
        if kind != "percent":
            kind = formula.kind

    is_rate = _yield_mask(tickers, columns)
    values = _without_placeholders(values, names, warn_user=not vendor.kind)
    was_converted = formula is not None
    if kind in ("returns", "percent"):
        in_percent = _find_percent(table, columns, values, ~is_percentage & ~is_rate, kind)
        values = np.where(in_percent, values / 100, values)
        was_converted = was_converted or bool(in_percent.any())
        kind = "returns"
    if is_rate.any():
        values = np.where(is_percentage & is_rate, values * 100, values)

    if kind == "prices":
        _refuse_percentages(values, is_percentage & ~is_rate, names)
    _refuse_impossible(values, is_rate, kind, names, was_converted)
    return pd.DataFrame(values, index, [column.ticker for column in columns], copy=False), kind


def _apply_formula(formula: PriceFormula, values: np.ndarray, index: pd.MultiIndex) -> np.ndarray:
    """Compute a vendor's series from its inputs, which stand side by side in `values`."""
    by_date = np.argsort(index.get_level_values(1), kind="stable")
    labels = index.droplevel(2)[by_date]
    inputs = np.split(values[by_date], len(formula.inputs.split()), axis=1)
    result = formula.compute(*(pd.DataFrame(block, labels) for block in inputs))
    return result.to_numpy()[np.argsort(by_date)]


def _yield_mask(tickers: pd.Categorical, columns: list[Column]) -> np.ndarray:
    """The cells that hold an interest rate, by the ticker of their row or of their column."""
    in_row = tickers.isin(list(filter(is_yield, tickers.categories)))
    in_column = [is_yield(column.ticker) for column in columns]
    return in_row[:, None] | in_column


def _without_placeholders(values: np.ndarray, names: CellNames, warn_user: bool) -> np.ndarray:
    if not (values < 0).any():
        return values
    is_placeholder = np.isin(values, PLACEHOLDERS)
    if warn_user and is_placeholder.any():
        message = f"{names.first(is_placeholder)}. Such placeholders were read as missing."
        warn(names.table.sheet.notes, message)
    return np.where(is_placeholder, np.nan, values)


def _find_percent(
    table: Table, columns: list[Column], values: np.ndarray, candidates: np.ndarray, kind: str
) -> np.ndarray:
    """Which of the `candidates` are in percent, because the user or the table's text says so."""
    candidates = candidates & ~np.isnan(values)
    if kind == "percent":
        return candidates
    in_percent = candidates & np.array([_says_percent(table, column) for column in columns], bool)
    if in_percent.any():
        message = "its title or heading says percent, so 1 was read as 1%."
        if np.median(np.abs(values[in_percent])) < 0.03:
            table.sheet.warn(
                f"{message} They look like fractions; if so, remove that word or sign."
            )
        else:
            table.sheet.note(message)
    return in_percent


def _says_percent(table: Table, column: Column) -> bool:
    texts = [header[k] for header in table.headers for k in (column.position, table.date_column)]
    if not DENIES_PERCENT.search(table.sheet.title):
        texts += table.sheet.title.splitlines()
    return any(map(SAYS_PERCENT.search, texts))


def _refuse_percentages(values: np.ndarray, is_percentage: np.ndarray, names: CellNames) -> None:
    """Refuse a price with a percent sign. A workbook's number that is only shown so may pass."""
    if not is_percentage.any() or "%" not in names.first(is_percentage):
        return
    are_most = is_percentage.sum() > np.isfinite(values).sum() / 2
    advice = "For returns, pass --kind returns" if are_most else "Correct or clear it"
    raise InputError(f"{names.first(is_percentage)}, a percentage. {advice}.")


def _refuse_impossible(
    values: np.ndarray, is_rate: np.ndarray, kind: str, names: CellNames, was_converted: bool
) -> None:
    lower_limit = -1 if kind == "returns" else 0
    is_impossible = ((values <= lower_limit) & ~is_rate) | np.isinf(values)
    if not is_impossible.any():
        return
    advice = "correct the cell, or clear it if the value is missing"
    if not was_converted:
        usable = pd.DataFrame(values).mask(np.isinf(values) | is_rate)
        advice = _advice_for_many_faults(usable, kind) or advice
    rule = "finite and above -100%" if kind == "returns" else "positive and finite"
    raise InputError(f"{names.first(is_impossible)}. {kind.title()} must be {rule}; {advice}.")


def _advice_for_many_faults(values: pd.DataFrame, kind: str) -> str:
    """The way out, if more than a few cells are wrong. An option must suit every column."""
    lowest = values.min().min()
    share_not_positive = ((values <= 0).sum() / values.count()).mean()
    if share_not_positive > 0.2:
        if kind != "returns" and lowest > -1 and values.abs().median().max() < 0.1:
            return "if these are returns, pass --kind returns"
        if -100 < lowest < 0 and values.median().abs().max() < 10:
            return "if these are returns in percent, pass --kind percent"
    if kind == "prices" and ((values < 0).sum() > 2 + values.count() / 5).any():
        return "remove any column that holds something else"
    return ""
