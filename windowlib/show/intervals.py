"""Differences with their intervals, for many markets at once."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from windowlib.show import plots


def forest(ax: Axes, gaps: pd.DataFrame, rows: Sequence[str], title: str, xlabel: str) -> None:
    """`gaps` has the columns market, strategy, difference, low and high.

    Each market of `rows` gets a band. A dot is filled where its interval excludes zero.
    """
    groups = gaps.groupby("strategy", sort=False)
    for k, (name, own) in enumerate(groups):
        colour = plots.line_style(str(name)).get("color", "#222222")
        place = own["market"].map(list(rows).index) + 0.27 * (k - (len(groups) - 1) / 2)
        faces = np.where((own["low"] > 0) | (own["high"] < 0), colour, "white")
        label = str(name) if len(groups) > 1 else None
        ax.hlines(place, own["low"], own["high"], colour, linewidth=1.2, label=label or "")
        ax.scatter(own["difference"], place, 16, faces.tolist(), edgecolors=colour, zorder=3)
    for band in range(0, len(rows), 2):
        ax.axhspan(band - 0.5, band + 0.5, color="#f4f4f4", zorder=0)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(rows)), rows)
    ax.set(title=title, xlabel=xlabel, ylim=(len(rows) - 0.5, -0.5))
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")


def forests(panels: Mapping[str, pd.DataFrame], title: str, columns: int = 3) -> plots.Picture:
    """A `forest` for each titled table, whose column "measure" names the horizontal axis."""
    every = pd.concat(panels.values())
    markets, rows = list(every["market"].unique()), -(-len(panels) // columns)
    series = max(table["strategy"].nunique() for table in panels.values())
    height = 0.7 + rows * (0.8 + len(markets) * (0.12 + 0.045 * series))
    figure, axes = plots.canvas(title, columns, rows, (10, height), sharey=True)
    for ax, (name, gaps) in zip(axes, panels.items(), strict=False):
        forest(ax, gaps, markets, name, gaps["measure"].iloc[0])
    return plots.legend(figure)


def tally(gaps: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """For each group: in how many markets the difference is positive, and beyond luck."""
    counts = {
        "markets": 1,
        "ahead": gaps["difference"] > 0,
        "ahead beyond luck": gaps["low"] > 0,
        "behind beyond luck": gaps["high"] < 0,
    }
    groups = gaps.assign(**counts).groupby(by, sort=False)
    return groups[list(counts)].sum().assign(**{"median gain": groups["difference"].median()})
