"""Rows and columns that a table has more than once."""

import numpy as np
import pandas as pd

from windowlib.errors import InputError


def merge_duplicates(source: str, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Merge the repeated rows and columns of a table, or raise an error if they disagree.

    `source` names the table in messages.
    """
    table = _merge_rows(source, table, "rows", notes)
    if table.columns.is_unique:
        return table
    return _merge_rows(source, table.T, "columns", notes).T


def _merge_rows(source: str, table: pd.DataFrame, axis_name: str, notes: list[str]) -> pd.DataFrame:
    if table.index.is_unique:
        return table
    groups = table.groupby(level=list(range(table.index.nlevels)), sort=False)
    low = groups.min()
    high = groups.max()
    conflicts = np.argwhere((low < high).to_numpy())
    if len(conflicts):
        row, column = conflicts[0]
        # The date and the ticker may each be on either axis, or a level of the index.
        labels = pd.Series([low.index[row], low.columns[column]], dtype=object).explode()
        day = next(label for label in labels if isinstance(label, pd.Timestamp))
        ticker = next(label for label in labels if label and isinstance(label, str))
        raise InputError(
            f"{source}: {ticker} is both {low.iat[row, column]} and {high.iat[row, column]} on "
            f"{day:%Y-%m-%d}. Repeated {axis_name} conflict; keep one value for each asset and "
            "date."
        )
    notes.append(f"{source}: merged {len(table) - len(low)} repeated {axis_name} that agree.")
    return low
