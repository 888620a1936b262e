"""Signs that a table of positive numbers is not what it seems. Each warns and changes nothing."""

import itertools

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import warn
from windowlib.reader import datastream
from windowlib.reader.cells import word
from windowlib.reader.yields import is_yield

FEW = 16  # columns; more than that are hardly the fields of one asset


def not_prices(table: pd.DataFrame, notes: list[str]) -> None:
    """Signs of returns, or of one asset's high and low, in a table that should hold prices."""
    table = table.loc[:, [not is_yield(name) for name in table.columns]]
    values, found = table.iloc[:500, :50], []
    if len(values) < 10:
        return
    if (values.to_numpy() < 1.2).any():
        values = values.dropna(axis=1, how="all")
        if ((_freshness(values) > 1 + 6 / len(values)) & (values.median() < 1.2)).mean() >= 0.5:
            found.append(
                "These look like returns or price relatives, not prices: they are near or below 1 "
                "and do not follow on from row to row. "
                "If so, pass --kind returns or --kind relatives."
            )
    if table.shape[1] <= FEW and (names := _high_and_low(values)):
        found.append(
            f"{names} look like the high and low of one asset, not like two assets. "
            "If so, name its closing price with --column."
        )
    for message in found:
        if message not in notes:
            warn(notes, message)


def not_returns(relatives: pd.DataFrame, kind: str, notes: list[str]) -> None:
    if len(relatives) >= 20 and (_freshness(relatives) < 0.5).mean() > 0.5:
        warn(notes, f"These {kind} follow on from row to row, as prices do. Check --kind.")
    elif kind == "returns" and len(relatives) >= 10 and (relatives - 1).abs().median().min() > 0.1:
        warn(notes, "These returns typically exceed 10% a row. If percent, pass --kind percent.")


def not_assets(table: pd.DataFrame, notes: list[str]) -> None:
    """Columns that behave like an identifier, a factor, a count or a field of another column."""
    table = table.loc[:, [not is_yield(n) and "cash" not in word(n) for n in table.columns]]
    table = table.iloc[:500].loc[:, lambda head: head.count() >= 10]
    steps = np.log(table).diff()
    rises, falls, count = (steps > 0).sum(), (steps < 0).sum(), steps.count()
    still, whole = rises + falls <= np.maximum(2, count / 100), (table.fillna(0) % 1 == 0).all()
    wild, smooth = steps.abs().median() > 0.15, (_freshness(steps) < 0.5) & (count >= 20)
    found = {
        "hardly ever changes, like an identifier or a factor": still,
        "moves like a volume, a count or a time": ~still & whole & (wild | (rises * falls == 0)),
        "is as smooth as a moving average": smooth & (np.minimum(rises, falls) > count / 5),
    }
    for what, which in found.items():
        if which.any() and not which.all():
            warn(notes, f"{checks.listing(table.columns[which])} {what}, but was kept as an asset.")
    if table.shape[1] <= FEW and not _high_and_low(table) and (names := _twins(table)):
        warn(notes, f"{names} look like two fields of one asset, but both were kept.")


def _twins(table: pd.DataFrame) -> str | None:
    """Two columns that nearly agree, on one row or the next, or that keep one proportion."""
    logs = np.log(table.dropna().to_numpy().T)
    for a, b in itertools.permutations(range(len(logs)) if logs.shape[1] >= 10 else (), 2):
        gap, lagged = logs[a] - logs[b], logs[a, 1:] - logs[b, :-1]
        apart = min(np.abs(gap).mean(), np.abs(lagged).mean(), 30 * np.median(np.abs(np.diff(gap))))
        if gap.any() and apart < 0.3 * np.median(np.abs(np.diff(logs[b]))):
            return f"{table.columns[a]} and {table.columns[b]}"
    return None


def _freshness(table: pd.DataFrame) -> pd.Series:
    """Near 2 for independent draws such as returns, and near 6/n for n steps of a price."""
    return table.diff().var() / table.var()


def _high_and_low(table: pd.DataFrame) -> str | None:
    """Two columns that run close together with a third wandering between them, in any language."""
    values = table.dropna().to_numpy().T
    for high, low in itertools.permutations(range(len(values)), 2):
        width = values[high] - values[low]
        if len(width) < 10 or width.min() < 0 or not 0 < np.median(width / values[low]) < 0.1:
            continue
        places = (values - values[low])[:, width > 0] / width[width > 0]
        if ((places.min(1) >= 0) & (places.max(1) <= 1) & (places.std(1) > 0.15)).any():
            return f"{table.columns[high]} and {table.columns[low]}"
    return None


def lookalikes(table: pd.DataFrame, notes: list[str]) -> None:
    """Tickers stay as written, so aapl and AAPL are two assets. That is rarely what was meant."""
    groups: dict[str, list[str]] = {}
    for name in table.columns:
        groups.setdefault(word(datastream.SUFFIX.sub("", name)), []).append(name)
    if alike := [" and ".join(map(repr, names)) for names in groups.values() if len(names) > 1]:
        warn(notes, f"Kept as separate assets, though spelled alike: {checks.listing(alike)}.")
