"""Interest rates among the prices. Held as a price, a yield would gain 100% as it doubled."""

import re

import pandas as pd

from windowlib.errors import InputError, warn
from windowlib.reader.vocabulary import is_yield

HINTS = re.compile(r"rate|yield|bill|ibor|sonia|estr|zins|taux|%|^rf$|risk.?free", re.IGNORECASE)
RECIPE = (
    "A yearly rate is compounded if it is in percent and has a name such as DGS3MO. Or pass "
    "(1 + rate.shift().fillna(0) / 100 / 252).cumprod() for daily rows."
)


def compound(
    table: pd.DataFrame, risk_free: str | None, benchmark: str | None, notes: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Turn well-known yields into prices, or leave them out. → the table, and those turned."""
    turned = []
    for name in [name for name in table.columns if name == risk_free or is_yield(name)]:
        rates = table[name].dropna()
        if len(rates) < 3 or rates.max() > 25:
            continue
        days = rates.index.to_series().diff().dt.days
        is_quote = (rates - rates.round(3)).abs().max() < 1e-5 and rates.nunique() > 1
        # The price of a safe asset moves by well under 2% a year around its trend.
        is_rough = rates.min() <= 0 or (rates.pct_change() * (365 / days) ** 0.5).std() > 0.02
        is_percent = is_yield(name) and (is_quote or (is_rough and rates.max() > 0.25))
        if is_percent and name in (risk_free, benchmark):
            growth = 1 + (rates.shift() / 100 * days / 365).fillna(0)
            table = table.assign(**{name: growth.cumprod()})
            turned.append(name)
            warn(notes, f"{name} is a yield in percent a year, and was compounded into a price.")
        elif is_percent:
            table = table.drop(columns=name)
            warn(notes, f"Left out {name}, which is a yield. To hold it, name it as risk_free.")
        elif is_rough or (is_quote and rates.diff().min() < 0):
            doubt = f"{name} looks like an interest rate, not a price. {RECIPE}"
            if rates.min() <= 0 or is_yield(name) or HINTS.search(name):
                raise InputError(doubt)
            warn(notes, f"{doubt} It was held as a price.")
    return table, turned
