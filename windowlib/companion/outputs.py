"""What every notebook needs: steady printed output, and a place for its figures and tables."""

import base64
import html
import math
import warnings

import pandas as pd
from IPython.display import Image

from windowlib import disk
from windowlib.companion.origins import OriginLog
from windowlib.companion.run_options import RunOptions
from windowlib.show import tables
from windowlib.show.plots import Picture


class Outputs:
    """Saves a notebook's results, and logs where they came from.

    They go to figures/scratch/, so that trying things out never touches the committed figures.
    `windowlib reproduce` names another folder in the options, which a kernel reads from its
    environment. Results from other prices than the record's go into a subfolder: fresh/, sample/
    or partial/.
    """

    def __init__(self, sample: bool = False, *, options: RunOptions | None = None) -> None:
        self.options = options or RunOptions.from_environment()
        self.origins = OriginLog(self.options.origins)
        self._root = self.options.figures or disk.home() / "figures" / "scratch"
        self.folder = self._root
        if sample:
            self.divert("sample")
        # nbval cannot check rows that pandas elides, and a warning's usual form holds a path.
        for option in ("max_rows", "max_columns", "max_colwidth"):
            pd.set_option(f"display.{option}", None)
        pd.set_option("display.width", 120)
        warnings.showwarning = _show_warning

    def divert(self, subfolder: str) -> None:
        """Save all further results in a subfolder, apart from the committed ones."""
        self.folder = self._root / subfolder

    def figure(self, figure: Picture, name: str, alt: str | None = None) -> Image:
        """Save a figure, and return it for display. Its alt text defaults to its title."""
        png = figure.png()
        disk.write_atomically(self.folder / f"{name}.png", png)
        return ImageWithAlt(png, alt=alt or _title(figure) or name.replace("_", " "))

    def table(self, table: pd.DataFrame, name: str, decimals: int = 2) -> pd.DataFrame:
        """Save a table with six decimals, and return it for display with `decimals`."""
        disk.write_atomically(self.folder / f"{name}.csv", tables.to_csv(tables.rounded(table, 6)))
        return show(table, decimals)


class ImageWithAlt(Image):
    """The book reads alt text from a picture's metadata, but JupyterLab reads it from HTML only."""

    def _repr_html_(self) -> str:
        data = base64.b64encode(self.data).decode()
        return f'<img alt="{html.escape(self.alt)}" src="data:image/png;base64,{data}">'

    def __repr__(self) -> str:
        """That of any image, which is what nbval finds in a stored notebook."""
        return repr(Image(self.data))


def show(table: pd.DataFrame, decimals: int = 2) -> pd.DataFrame:
    """A table as text with fixed decimals, and a dash where there is no value."""

    def as_text(value: object) -> object:
        if not isinstance(value, float):
            return value
        if math.isnan(value):
            return "–"
        return f"{round(value, decimals):z.{decimals}f}"

    return table.map(as_text)


def _title(figure: Picture) -> str:
    """The figure's own title, or else those of its panels."""
    panels = [axes.get_title(side) for axes in figure.axes for side in ("left", "center")]
    return figure.get_suptitle().strip() or "; ".join(filter(None, panels))


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}")
