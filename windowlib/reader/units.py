"""What the numbers mean: prices, returns or percent, and which values are impossible."""

import re

import numpy as np
import pandas as pd

from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array
from windowlib.reader.assets import Choice
from windowlib.reader.cells import Options, Table
from windowlib.reader.vendors import Vendor
from windowlib.reader.yields import is_yield

KINDS = ("prices", "returns", "percent", "relatives")
PLACEHOLDERS = (-99.99, -999, -999.99, -9999, -99999)
# Not the 10% of "top 10% by size", the ticker PCT, or pandas's pct_change, which is a fraction.
SAYS_PERCENT = re.compile(
    r"(?<![\d.])(?<!\d )%|(?i:(?<![a-z])(?<!\d )(per ?cent(ages?)?|prozent)(?![a-z]))"
    r"|(?<=[ _(])pct\)?$"
)
RULES = {
    "prices": "Prices must be positive and finite",
    "returns": "Returns must be finite and above -100%",
    "relatives": "Price relatives must be positive and finite",
}


def settle(
    choice: Choice,
    index: pd.MultiIndex,
    numbers: tuple[Array, np.ndarray],
    vendor: Vendor,
    options: Options,
    notes: list[str],
) -> tuple[pd.DataFrame, str]:
    """→ rows × tickers, and their kind. Percent become fractions, and yields stay percent."""
    table, columns, kind = choice.table, choice.columns, vendor.kind or options.kind
    values, signed = numbers[0].reshape(-1, len(columns)), numbers[1].reshape(-1, len(columns))
    if recipe := choice.recipe:
        order = np.argsort(index.get_level_values(1), kind="stable")
        parts = np.split(values[order], len(recipe.headings.split()), axis=1)
        result = recipe.formula(*(pd.DataFrame(part, index.droplevel(2)[order]) for part in parts))
        values, columns = result.to_numpy()[np.argsort(order)], columns[: result.shape[1]]
        signed = signed[:, : len(columns)]
        kind = kind if kind == "percent" else recipe.kind

    def place(where: np.ndarray) -> str:
        row, column = np.argwhere(where)[0]
        return choice.place(row * len(choice.columns) + column)

    rates = np.isin(choice.tickers, list(filter(is_yield, set(choice.tickers))))[:, None]
    rates = rates | [is_yield(column.ticker) for column in columns]
    if (blank := np.isin(values, PLACEHOLDERS)).any():
        if not vendor.kind:
            warn(notes, f"{place(blank)}. Such placeholders were read as missing.")
        values = np.where(blank, np.nan, values)
    scaled = False
    if kind in ("returns", "percent"):
        says = [_says_percent(table, column.position) for column in columns]
        percent = ~signed & ~rates & (np.array(says) | (kind == "percent")) & ~np.isnan(values)
        if kind == "returns" and percent.any():
            message = f"{table.sheet.name}: its title or heading says percent, so 1 was read as 1%."
            if np.median(np.abs(values[percent])) < 0.03:
                warn(notes, f"{message} They look like fractions; if so, remove that word or sign.")
            else:
                notes.append(message)
        values, kind, scaled = np.where(percent, values / 100, values), "returns", percent.any()
    values = np.where(signed & rates, values * 100, values)

    if kind == "prices" and (signs := signed & ~rates).any() and "%" in place(signs):
        mostly = signs.sum() > np.isfinite(values).sum() / 2
        hint = "For returns, pass --kind returns" if mostly else "Correct or clear it"
        raise InputError(f"{place(signs)}, a percentage. {hint}.")
    if (bad := (values <= -(kind == "returns")) & ~rates | np.isinf(values)).any():
        hint = "correct the cell, or clear it if the value is missing"
        if not recipe and not scaled:
            hint = _remedy(pd.DataFrame(values).mask(np.isinf(values) | rates), kind) or hint
        raise InputError(f"{place(bad)}. {RULES[kind]}; {hint}.")
    return pd.DataFrame(values, index, [column.ticker for column in columns]), kind


def _says_percent(table: Table, position: int) -> bool:
    texts = [header[k] for header in table.headers for k in (position, table.date_column)]
    if not re.search(r"(?i)decimal(?!s| place)|fraction|not (in )?(per ?cent|%)", table.title):
        texts += table.title.splitlines()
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
