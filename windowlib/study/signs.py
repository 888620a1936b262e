"""Signs of trouble in a study's prices. Each warns and changes nothing."""

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import warn
from windowlib.method.arrays import Array

JUMP = 1.85  # a 2-for-1 split, less an ordinary day's move


def jumps(relatives: Array, dates: pd.DatetimeIndex, assets: list[str], notes: list[str]) -> None:
    """Moves the size of a split (3-for-2 or more, either way) or of a change of unit."""
    days, columns = np.divmod(
        np.flatnonzero((relatives < 0.675) | (relatives > JUMP)), relatives.shape[1]
    )
    found = [
        f"{assets[i]} on {dates[t]:%Y-%m-%d} ({'up' if relatives[t, i] > 1 else 'down'})"
        for t, i in zip(days, columns, strict=True)
        if not 1 / JUMP < relatives[t, i] < 0.658
    ]
    if found:
        warn(
            notes,
            "These jumps look like an unadjusted split or a change of unit, and were kept as "
            f"real moves: {checks.listing(found, 50)}.",
        )


def periods_per_year(dates: pd.DatetimeIndex, notes: list[str]) -> float:
    """252 for trading days, 365 for seven-day data, 52 for weeks, 12 for months, and so on."""
    steps = np.diff(dates.to_numpy("datetime64[D]")).astype(int)
    step = float(np.median(steps))
    if step <= 3 and (steps == 1).any():
        weekdays = np.bincount(dates.day_of_week, minlength=7)
        periods = {7: 365.0, 6: 302.0}.get(int((weekdays > 0.3 * weekdays.max()).sum()), 252.0)
    else:
        periods = 365.25 / float(steps[steps <= 3 * step].mean())
        periods = next(
            (n for n in (52.0, 26.0, 12.0, 4.0, 2.0, 1.0) if abs(periods / n - 1) < 0.1), periods
        )
    short, long = np.quantile(steps, [0.05, 0.95], method="nearest")
    if long > 6 * short:
        warn(notes, f"The rows are unevenly spaced, {short} to {long} days; each is one step.")
    if periods != 252:
        notes.append(f"The Sharpe ratio is annualised with {periods:.0f} rows a year.")
    if len(holes := np.flatnonzero(steps > max(10, 1.8 * step))):
        spans = (f"{dates[k]:%Y-%m-%d} to {dates[k + 1]:%Y-%m-%d}" for k in holes)
        warn(
            notes,
            f"No asset has a price from {checks.listing(spans, 10)}; each counts as one step.",
        )
    return periods
