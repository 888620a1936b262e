"""Gains with their 95% confidence intervals, in many markets at once.

A table of them has the columns gain, low and high. Its index has the levels "markets", for the
group, and "market", and then whatever tells the comparisons apart.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from windowlib.show import plots


def strips(gains: pd.DataFrame, by: str, title: str, xlabel: str) -> plots.Picture:
    """A row for each value of the level `by`, a dot for each market, and a panel for each group."""
    rows = list(gains.index.unique(by))
    groups = gains.groupby("markets", sort=False)
    size = 10, 1.6 + 0.42 * len(rows)
    figure, axes = plots.canvas(title, len(groups), size=size, sharex=True, sharey=True)
    for ax, (group, table) in zip(axes, groups, strict=True):
        for name, markets in table.groupby(by, sort=False):
            _strip(ax, markets, rows.index(name))
        ax.axvline(0, color="black", linewidth=0.8, zorder=0.9)
        ax.set_yticks(range(len(rows)), rows)
        ax.set(title=f"{group} ({len(table.index.unique('market'))} markets)", xlabel=xlabel)
        ax.set_ylim(len(rows) - 0.5, -0.5)
    return plots.legend(figure)


def _strip(ax: Axes, markets: pd.DataFrame, row: int) -> None:
    """One dot for each market, filled if its interval excludes zero, and a bar at the median."""
    significant = ((markets["low"] > 0) | (markets["high"] < 0)).to_numpy()
    x = markets["gain"].to_numpy()
    y = row + np.linspace(-0.22, 0.22, len(markets))
    ink = "#222222"
    ax.scatter(x[significant], y[significant], 20, ink, label="a market: significant at 5%")
    hollow = ~significant
    ax.scatter(x[hollow], y[hollow], 20, "white", edgecolors=ink, label="a market: not significant")
    ax.vlines(np.median(x), row - 0.38, row + 0.38, "#AA4499", lw=2.2, label="median market")


def tally(gains: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """For each group of markets and comparison, count the gains and the significant results.

    "of" counts the markets and "ahead" those with a positive gain. "surely ahead" and "surely
    behind" count those whose confidence interval lies wholly above zero, and wholly below it.
    """
    counts = {
        "of": 1,
        "ahead": gains["gain"] > 0,
        "surely ahead": gains["low"] > 0,
        "surely behind": gains["high"] < 0,
    }
    groups = gains.assign(**counts).groupby(["markets", *by], sort=False)
    return groups[list(counts)].sum().assign(median=groups["gain"].median())


def summary(gains: pd.DataFrame, *by: str, decimals: int = 2) -> pd.DataFrame:
    """`tally` in words, with the groups of markets side by side."""
    found = tally(gains, list(by))
    words = {
        "ahead in": found.apply("{0[ahead]:.0f} of {0[of]:.0f}".format, axis=1),
        "significant wins : losses": found.apply(
            "{0[surely ahead]:.0f} : {0[surely behind]:.0f}".format, axis=1
        ),
        "median gain": found["median"].map(f"{{:+z.{decimals}f}}".format),
    }
    groups = pd.DataFrame(words).groupby("markets", sort=False)
    return pd.concat({name: own.droplevel("markets") for name, own in groups}, axis=1)
