"""What the numbers mean: prices, returns or percent, and which values are impossible."""

import re

import numpy as np
import pandas as pd

from windowlib.errors import InputError, warn
from windowlib.prices import timestamps
from windowlib.prices.yields import is_yield
from windowlib.reader import assets, numerals
from windowlib.reader.cells import Table
from windowlib.reader.vendors import Vendor

KINDS = ("prices", "returns", "percent", "relatives")
PLACEHOLDERS = (-99.99, -999, -999.99, -9999, -99999)
# Not the 10% of "top 10% by size", the ticker PCT, or pandas's pct_change, which is a fraction.
SAYS_PERCENT = re.compile(
    r"(?<![\d.])(?<!\d )%|(?i:(?<![a-z])(?<!\d )(per ?cent(ages?)?|prozent)(?![a-z]))"
    r"|(?<=[ _(])pct\)?$"
)


def settle(table: Table, vendor: Vendor) -> tuple[pd.DataFrame, str]:
    """→ rows × tickers, and their kind. Percent become fractions, and yields stay percent."""
    sheet, kind = table.sheet, vendor.kind or table.sheet.options.kind
    tickers, columns, recipe = assets.choose(table, vendor)

    def place(row: int, k: int) -> str:
        ticker, cell = tickers[row] or columns[k].ticker, sheet.column(columns[k].position)[row]
        return sheet.about(f"{ticker} is {cell[:40]} on {table.stamps[row]}", table.lines[row])

    def first(where: np.ndarray) -> str:
        return place(*np.argwhere(where)[0])

    values, signed = numerals.parse(sheet, [c.position for c in columns], vendor.missing, place)
    index = timestamps.trading_day_index(
        sheet.name, table.times, tickers, values, vendor.stamped, sheet.notes
    )
    if recipe:
        order = np.argsort(index.get_level_values(1), kind="stable")
        parts = np.split(values[order], len(recipe.headings.split()), axis=1)
        result = recipe.formula(*(pd.DataFrame(part, index.droplevel(2)[order]) for part in parts))
        values, columns = result.to_numpy()[np.argsort(order)], columns[: result.shape[1]]
        signed, kind = signed[:, : len(columns)], kind if kind == "percent" else recipe.kind
    rates = tickers.isin(list(filter(is_yield, tickers.categories)))[:, None]
    rates = rates | [is_yield(column.ticker) for column in columns]
    if (values < 0).any() and (blank := np.isin(values, PLACEHOLDERS)).any():
        if not vendor.kind:
            warn(sheet.notes, f"{first(blank)}. Such placeholders were read as missing.")
        values = np.where(blank, np.nan, values)
    scaled = False
    if kind in ("returns", "percent"):
        says = [_says_percent(table, column.position) for column in columns]
        percent = ~signed & ~rates & (np.array(says) | (kind == "percent")) & ~np.isnan(values)
        if kind == "returns" and percent.any():
            message = "its title or heading says percent, so 1 was read as 1%."
            if np.median(np.abs(values[percent])) < 0.03:
                sheet.warn(f"{message} They look like fractions; if so, remove that word or sign.")
            else:
                sheet.note(message)
        values, kind, scaled = np.where(percent, values / 100, values), "returns", percent.any()
    values = np.where(signed & rates, values * 100, values) if rates.any() else values

    if kind == "prices" and (signs := signed & ~rates).any() and "%" in first(signs):
        mostly = signs.sum() > np.isfinite(values).sum() / 2
        hint = "For returns, pass --kind returns" if mostly else "Correct or clear it"
        raise InputError(f"{first(signs)}, a percentage. {hint}.")
    if (bad := (values <= -(kind == "returns")) & ~rates | np.isinf(values)).any():
        hint = "correct the cell, or clear it if the value is missing"
        if not recipe and not scaled:
            hint = _remedy(pd.DataFrame(values).mask(np.isinf(values) | rates), kind) or hint
        rule = "finite and above -100%" if kind == "returns" else "positive and finite"
        raise InputError(f"{first(bad)}. {kind.title()} must be {rule}; {hint}.")
    return pd.DataFrame(values, index, [column.ticker for column in columns], copy=False), kind


def _says_percent(table: Table, position: int) -> bool:
    texts = [header[k] for header in table.headers for k in (position, table.date_column)]
    denied = r"(?i)decimal(?!s| place)|fraction|not (in )?(per ?cent|%)"
    texts += [] if re.search(denied, table.sheet.title) else table.sheet.title.splitlines()
    return any(map(SAYS_PERCENT.search, texts))


def _remedy(values: pd.DataFrame, kind: str) -> str:
    """The way out, if these are more than a few wrong cells. An option must suit every column."""
    least, falls = values.min().min(), (values <= 0).sum()
    if (falls / values.count()).mean() > 0.2:
        if kind != "returns" and least > -1 and values.abs().median().max() < 0.1:
            return "if these are returns, pass --kind returns"
        if -100 < least < 0 and values.median().abs().max() < 10:
            return "if these are returns in percent, pass --kind percent"
    others = kind == "prices" and ((values < 0).sum() > 2 + values.count() / 5).any()
    return "remove any column that holds something else" if others else ""
