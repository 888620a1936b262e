"""What every notebook needs: steady printed output, and a place for its figures and tables."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import Image

from windowlib import checks, disk
from windowlib.companion import paper
from windowlib.companion.sources import Source, Sources, find, stop
from windowlib.prices.markets import Market, load
from windowlib.prices.yahoo_client import DownloadError
from windowlib.show import tables
from windowlib.show.plots import Picture


class Outputs:
    """Saves a notebook's results.

    They go to figures/scratch/, so that trying things out never touches the committed figures.
    `windowlib reproduce` names another folder in WINDOWLIB_FIGURES. Results from other
    prices than the record's go into a subfolder: fresh/, sample/ or partial/.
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

    def divert(self, subfolder: str) -> None:
        self.folder = self._whole / subfolder

    def source(self, market: str | Market, key: str, **parameters: Any) -> Source:
        """One of the paper's markets, whose stored results go by `key` and depend on `parameters`.

        If it can be had in no way, the labelled sample stands in.
        """
        if isinstance(market, str):
            checks.choice("study", market, paper.TABLES)
            if found := find(self, [market], key, parameters):
                return found[0]
            market = paper.stand_in(market, "")
            print(f"Not covered: {market.source} stands in. The results go to sample/.")
            self.divert("sample")
        return Source(self, market.name, market.title, market, False, parameters=parameters)

    def sources(self, names: Sequence[str], key: str, **parameters: Any) -> Sources:
        """Any markets, likewise. One that cannot be had is left out."""
        if not (found := find(self, names, key, parameters)):
            stop(f"{', '.join(names)}.")
        away = checks.listing(source.title for source in found if source.market is None)
        print(f"Prices: not here for {away}." if away else "Prices: all here.")
        return Sources(self, found)

    def markets(self, *names: str) -> dict[str, Market]:
        """Those of the named markets that can be had. Prints each, or why it is skipped."""
        found = {}
        for name in names:
            try:
                found[name] = load(name)
                print(found[name])
            except DownloadError as error:
                print(f"Skipped {name}. {error}")
                self.divert("partial")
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
