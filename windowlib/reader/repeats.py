"""Repeated rows and columns: one if they agree, an error if not."""

import numpy as np
import pandas as pd

from windowlib.errors import InputError


def merge(source: str, frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    frame = _merge_rows(source, frame, "rows", notes)
    return frame if frame.columns.is_unique else _merge_rows(source, frame.T, "columns", notes).T


def _merge_rows(source: str, frame: pd.DataFrame, what: str, notes: list[str]) -> pd.DataFrame:
    if frame.index.is_unique:
        return frame
    groups = frame.groupby(level=list(range(frame.index.nlevels)), sort=False)
    low, high = groups.min(), groups.max()
    if len(clashes := np.argwhere((low < high).to_numpy())):
        row, column = clashes[0]
        keys = pd.Series([low.index[row], low.columns[column]], dtype=object).explode()
        day = next(key for key in keys if isinstance(key, pd.Timestamp))
        ticker = next(key for key in keys if key and isinstance(key, str))
        raise InputError(
            f"{source}: {ticker} is both {low.iat[row, column]} and {high.iat[row, column]} on "
            f"{day:%Y-%m-%d}. Repeated {what} conflict; keep one value for each asset and date."
        )
    notes.append(f"{source}: merged {len(frame) - len(low)} repeated {what} that agree.")
    return low
