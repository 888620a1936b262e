"""Notebook 01's tally of the cases in which an inequality, or a wrong version of it, is broken."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windowlib.companion.outputs import show

Versions = Mapping[str, tuple[ArrayLike, ArrayLike]]  # by name: the left sides and the right sides
HEADINGS = ["should hold", "cases", "broken in", "largest left ÷ right"]


class Tally:
    """For each result of the paper, a table of how often each version of it is broken."""

    def __init__(self) -> None:
        self.tables: dict[str, pd.DataFrame] = {}

    def check(self, result: str, true: Versions, wrong: Versions) -> pd.DataFrame:
        """Count the cases without left ≤ right, and raise if a true version has one."""
        rows = {}
        for version, sides in {**true, **wrong}.items():
            left, right = np.broadcast_arrays(*sides)
            broken = (~(left <= right + 1e-9)).sum()  # so that a NaN does not pass
            if broken and version in true:
                raise AssertionError(f"{result} is broken: {version}")
            closest = (left[right > 0] / right[right > 0]).max()
            rows[version] = version in true, left.size, broken, closest
        self.tables[result] = pd.DataFrame(list(rows.values()), list(rows), HEADINGS)
        return show(self.tables[result])
