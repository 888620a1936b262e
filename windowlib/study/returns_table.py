"""The table of returns that `WindowBlend` is given, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array
from windowlib.prices.calendar import as_dates
from windowlib.study.limits import MAX_RETURN

SHORTEST_DAY = np.timedelta64(20, "h")  # rows that usually lie this far apart are not intraday


@dataclass(frozen=True)
class ReturnsTable:
    values: Array  # rows × assets
    assets: pd.Index
    rows: np.ndarray  # the dates, or else the row numbers

    @property
    def has_dates(self) -> bool:
        return self.rows.dtype.kind == "M"

    def tail(self, count: int) -> "ReturnsTable":
        return ReturnsTable(self.values[-count:].copy(), self.assets, self.rows[-count:].copy())

    def followed_by(self, new: "ReturnsTable") -> "ReturnsTable":
        """Append rows, once it is clear that they are for the same assets and are really new."""
        if not new.assets.equals(self.assets):
            changed = checks.listing(new.assets.symmetric_difference(self.assets, sort=False), 10)
            raise InputError(f"The columns of X differ from those fitted, in {changed or 'order'}.")
        if new.has_dates != self.has_dates:
            raise InputError("X must have dates if the rows before it had them, and else none.")
        if not self.has_dates:
            self._refuse_repeated_values(new.values)
            rows = np.append(self.rows, new.rows + self.rows[-1] + 1)
        elif new.rows[0] > self.rows[-1]:
            rows = np.append(self.rows, new.rows)
            _refuse_repeated_days(rows, usual=self.rows)
        else:
            raise InputError(
                f"X starts on {_describe(new.rows[0])}, but the rows up to "
                f"{_describe(self.rows[-1])} were already seen. Give new rows only."
            )
        return ReturnsTable(np.vstack([self.values, new.values]), self.assets, rows)

    def _refuse_repeated_values(self, new: Array) -> None:
        """Without dates, rows that were seen are known by their values, unless nothing moves."""
        if not new.any():
            return
        for end in np.flatnonzero((new == self.values[-1]).all(axis=1)) + 1:
            if np.array_equal(new[:end][-len(self.values) :], self.values[-end:]):
                raise InputError("X starts with rows that were already seen. Give new rows only.")


def checked_returns(X: Any) -> ReturnsTable:
    try:
        frame = X
        if not isinstance(X, pd.DataFrame):
            frame = pd.DataFrame(np.asarray(X), columns=getattr(X, "columns", None))
        values = np.ascontiguousarray(frame.to_numpy(float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"X must be a table of numbers: {error}.") from None
    if len(values) < 1 or values.shape[1] < 2:
        raise InputError(f"X must be days × at least 2 assets, but has shape {np.shape(X)}.")
    table = ReturnsTable(values, frame.columns, _checked_rows(frame.index))
    _check_values(table)
    return table


def _checked_rows(index: pd.Index) -> np.ndarray:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype.kind in "iuf":
        return np.arange(len(index))
    if index.dtype.kind != "M":
        index = as_dates("X", index)
    rows: np.ndarray = index.tz_localize(None).values
    out_of_order = np.flatnonzero(~(rows[1:] > rows[:-1]))
    if len(out_of_order):
        after = _describe(rows[out_of_order[0]])
        raise InputError(f"The dates of X must rise, but do not after {after}.")
    if len(rows) > 2:
        _refuse_repeated_days(rows, usual=rows)
    return rows


def _refuse_repeated_days(rows: np.ndarray, usual: np.ndarray) -> None:
    """Where the `usual` rows are a day or more apart, a second row on a date repeats that day."""
    days = rows.astype("M8[D]")
    repeats = np.flatnonzero(days[1:] == days[:-1])
    if len(repeats) and np.mean(np.diff(usual) >= SHORTEST_DAY) > 0.5:
        raise InputError(
            f"X has a row at {_describe(rows[repeats[0] + 1])}, but {days[repeats[0]]} was already "
            "seen, and the other rows are a day or more apart. Give each day once."
        )


def _check_values(table: ReturnsTable) -> None:
    values = table.values
    mostly_large = (values > 0.5).mean() > 0.5
    one_always_large = len(values) >= 10 and (values.min(axis=0) > 0.1).any()
    if mostly_large or one_always_large:
        raise InputError("X looks like prices. It must hold returns: prices.pct_change().iloc[1:].")
    faults = np.argwhere(~((values > -1) & (values <= MAX_RETURN)))
    if len(faults):
        t, i = faults[0]
        raise InputError(
            f"The return of {table.assets[i]} on {_describe(table.rows[t])} is {values[t, i]:g}. "
            "None may be missing, and each is a fraction above -1, such as 0.02 for 2%."
        )


def _describe(row: Any) -> str:
    return str(np.datetime_as_string(row, "auto")) if row.dtype.kind == "M" else f"row {row}"
