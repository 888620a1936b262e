"""What every notebook needs: steady printed output, and a place for its figures and tables."""

import os
import warnings
from pathlib import Path

import pandas as pd
from IPython.display import Image

from windowlib import disk
from windowlib.prices.asking import DownloadError
from windowlib.prices.markets import Market, load
from windowlib.show import tables
from windowlib.show.plots import Picture


class Outputs:
    """Saves a notebook's results.

    They go to figures/scratch/, so that trying things out never touches the committed figures.
    `windowlib reproduce` names another folder in WINDOWLIB_FIGURES. Results from prices that
    only stand in for the paper's go into a subfolder, sample/, and those that lack a market into
    partial/.
    """

    def __init__(self, sample: bool = False) -> None:
        folder = os.environ.get("WINDOWLIB_FIGURES") or disk.home() / "figures" / "scratch"
        self._whole = Path(folder)
        self.folder = Path(folder, "sample" if sample else "")
        # nbval cannot check rows that pandas elides, and a warning's usual form holds a path.
        for option in ("max_rows", "max_columns", "max_colwidth"):
            pd.set_option(f"display.{option}", None)
        pd.set_option("display.width", 120)
        warnings.showwarning = _show_warning

    def markets(self, *names: str) -> dict[str, Market]:
        """Those of the named markets that can be had. Prints each, or why it is skipped."""
        found = {}
        for name in names:
            try:
                found[name] = load(name)
                print(found[name])
            except DownloadError as error:
                print(f"Skipped {name}. {error}")
                self.folder = self._whole / "partial"
        return found

    def figure(self, figure: Picture, name: str) -> Image:
        png = figure.png()
        disk.write_atomically(self.folder / f"{name}.png", png)
        return Image(png)

    def table(self, table: pd.DataFrame, name: str, decimals: int = 2) -> pd.DataFrame:
        """Save with six decimals, and return the table for display with `decimals`."""
        disk.write_atomically(self.folder / f"{name}.csv", tables.to_csv(tables.rounded(table, 6)))
        return show(table, decimals)


def show(table: pd.DataFrame, decimals: int = 2) -> pd.DataFrame:
    """A table as text with fixed decimals, and a dash where there is no value."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "–" if value != value else f"{round(value, decimals) + 0.0:.{decimals}f}"
        return value

    return table.map(cell)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}")
