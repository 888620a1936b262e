"""From returns to prices."""

import numpy as np
import pandas as pd

from windowlib.errors import InputError


def check(relatives: pd.DataFrame, kind: str) -> None:
    """Refuse what a user calls returns or relatives, if it cannot be."""
    typical = relatives.median()
    falling = (typical < 0.6) & (relatives.count() > 2)  # one fall may be a delisting
    if len(odd := typical[(typical > 1.4) | falling]):
        raise InputError(
            f"These do not look like {kind}: read so, {odd.index[0]} would typically move by "
            f"{odd.iloc[0] - 1:+.0%} a row. Check --kind; a rise of 1% is 0.01 in returns, "
            "1 in percent and 1.01 in relatives."
        )


def to_prices(relatives: pd.DataFrame, kind: str, notes: list[str]) -> pd.DataFrame:
    """Prices that start at 1 on the row before each asset's first return."""
    if relatives.iloc[0].notna().any():
        first, step = relatives.index[0], relatives.index.to_series().diff().median()
        weekdays = (pd.DatetimeIndex(relatives.index).day_of_week < 5).all()
        daily = pd.isna(step) or (step <= pd.Timedelta(days=1) and weekdays)
        opening = first - (pd.offsets.BDay() if daily else step.round("D"))
        relatives = relatives.reindex(relatives.index.insert(0, opening))
    prices = relatives.cumprod()
    starts = relatives.notna().to_numpy().argmax(axis=0)
    for asset in np.flatnonzero(starts):
        prices.iloc[starts[asset] - 1, asset] = 1.0
    notes.append(f"The {kind} were compounded into prices from 1 on {prices.index[0]:%Y-%m-%d}.")
    return prices
