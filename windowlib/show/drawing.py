"""Every figure's style, and how a plain table is drawn on a pair of axes."""

import io
import math
import warnings
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib import dates, patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windowlib.show.tables import display_width

STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # searching for a title's place is slow
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=["#222222", "#AA4499", "#44AA99", "#999933", "#6699CC"]),
    "grid.color": "#e8e8e8",
    "figure.titlesize": 11,
    "figure.titleweight": "bold",
    "legend.frameon": False,
    "legend.handlelength": 2.8,  # room for a dash on each side of the marker
    "lines.linewidth": 1.4,
    "lines.markeredgewidth": 1.3,
    "path.simplify_threshold": 0.5,
    "text.parse_math": False,  # a ticker may contain a dollar sign
}


class Line(NamedTuple):
    """How a strategy is drawn. Dashes blur on a jagged curve, so each has its own marker too."""

    colour: str
    dash: Any
    marker: str
    width: float = 1.0  # as a multiple of the usual


# Hedge and Fixed Share often coincide, as do UP and EG, and PAMR and CWMR. The first of each pair
# is wide and lies underneath, so that it shows on both sides of the second.
WIDE = 2.2
LINES = {
    "Hedge": Line("#D55E00", "-", "o", WIDE),
    "Fixed Share": Line("#0072B2", "--", "s"),
    "Equal mix": Line("#009E73", ":", "^"),
    "Self-tuned": Line("#CC79A7", (0, (7, 1.5)), "D"),
    "Strongly adaptive": Line("#E69F00", (0, (2, 1)), "v"),
    "Interval Prod": Line("#661100", (0, (5, 1, 1, 1, 1, 1)), "P"),
    "Trimmed mix": Line("#AA4499", (0, (4, 2)), "x"),
    "UP": Line("#88CCEE", (0, (9, 1)), "<", WIDE),
    "EG": Line("#882255", (0, (1, 1)), ">"),
    "PAMR": Line("#DDCC77", (0, (5, 1)), "p", WIDE),
    "CWMR": Line("#117733", (0, (3, 1, 1, 1)), "d"),
    "OLMAR": Line("#7B3FB5", (0, (8, 2, 2, 2)), "*"),
    "Equal weight": Line("#777777", "-.", "X"),
    "Longest window": Line("#222222", "-", "h"),
}
# These released names are easily confused, so a legend says what each one is.
LEGEND_NAMES = {
    "Equal mix": "Equal mix (average of windows)",
    "Equal weight": "Equal weight (1/N)",
    "Trimmed mix": "Trimmed average of windows",
}
MISSING_GLYPH = "Glyph|Matplotlib currently"  # the warnings about a script that the font lacks
GREY = "#999999"
PAPER_WINDOWS = (5, 10, 21, 30, 41, 50, 63, 126)


class Picture(Figure):
    """A figure that shows itself in a notebook, and needs no pyplot."""

    def png(self, dpi: int = 110) -> bytes:
        return self._saved(format="png", dpi=dpi, metadata={"Software": None})

    def svg(self) -> bytes:
        """Text stays text, so a browser draws each name with whatever font has its script."""
        with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}):
            return self._saved(format="svg", metadata={"Date": None, "Creator": None})

    def _saved(self, **how: Any) -> bytes:
        buffer = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", MISSING_GLYPH)
            self.savefig(buffer, **how)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


def canvas(
    title: str, columns: int = 1, rows: int = 1, size: tuple[float, float] = (9, 4), **shared: Any
) -> tuple[Picture, list[Axes]]:
    """A figure in the common style, and its axes as a flat list. `size` is in inches."""
    mpl.rcParams.update(STYLE)
    figure = Picture(size, layout="constrained")
    if title:
        figure.suptitle(title, x=0.01, ha="left")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def legend(figure: Picture) -> Picture:
    """Add one legend below the axes, where it covers nothing."""
    entries = {}
    for ax in figure.axes:
        artists: list[Any] = [*ax.lines, *ax.collections, *ax.patches, *ax.containers]
        for artist in artists:
            label = str(artist.get_label() or "_nolegend_")
            if not label.startswith(("_child", "_nolegend_")):
                entries[LEGEND_NAMES.get(label, label)] = artist
    if entries:
        longest = max(map(display_width, "\n".join(entries).splitlines()))
        entry_width = 0.74 + 0.075 * longest  # in inches
        most_columns = max(int(figure.get_figwidth() / entry_width), 1)
        rows = math.ceil(len(entries) / most_columns)
        columns = math.ceil(len(entries) / rows)
        figure.set_figheight(figure.get_figheight() + 0.22 * max(rows - 2, 0))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
    return figure


def fix_margins(figure: Picture) -> Picture:
    """Lay out a column of axes with no title and one legend, in half the time that a search takes.

    There is room on the right for the names that `name_ends` writes.
    """
    width, height = figure.get_size_inches()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        legend_height = figure.legends[0].get_window_extent().height / figure.dpi
    names = [text.get_text() for ax in figure.axes for text in ax.texts]
    right = 0.25 + 0.072 * max(map(display_width, names), default=0)  # all in inches
    bottom = legend_height + (0.65 if figure.axes[-1].get_xlabel() else 0.5)
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=0.8 / width,
        right=1 - min(right / width, 0.5),
        bottom=bottom / height,
        top=1 - 0.25 / height,
        hspace=0.45,
    )
    return figure


def line_style(name: str) -> dict[str, Any]:
    """A strategy's colour and dash, or a window's colour, as arguments of `Axes.plot`."""
    if name in LINES:
        line = LINES[name]
        layer = 1.95 if line.width == WIDE else 2
        return {"color": line.colour, "linestyle": line.dash, "zorder": layer}
    if name.endswith("-day") and name[:-4].isdecimal():
        return {"color": window_colours([int(name[:-4])])[0]}
    return {}


def window_colours(windows: Iterable[int]) -> list[Any]:
    """Dark for short and light for long. The paper's windows keep their colours everywhere."""
    windows = list(windows)
    scale = sorted({*PAPER_WINDOWS, *windows})
    places = np.linspace(0, 1, len(scale)) ** 0.65  # wider steps where the colours are dark
    return [mpl.colormaps["viridis"](places[scale.index(j)]) for j in windows]


def lines(ax: Axes, table: pd.DataFrame, ylabel: str = "", title: str = "", **style: Any) -> None:
    """A curve for each column, drawn through any missing values, with a marker of its own."""
    spare_markers = cycle([LINES[n].marker for n in reversed(LINES) if n not in table] or ".")
    for position, (name, column) in enumerate(table.items()):
        label = str(name)
        known = column.dropna()
        curve: dict[str, Any] = line_style(label) | {"markerfacecolor": "white"}
        if label in LINES:
            curve["marker"] = LINES[label].marker
        elif table.shape[1] > 1:
            curve["marker"] = next(spare_markers)
        if len(known) > 25 and "marker" not in style:  # a few, and each curve's in other places
            step = len(known) // 5
            curve["markevery"] = int(step * (position + 0.5) / table.shape[1]), step
            curve["linewidth"] = 1.0 if len(known) > 500 else STYLE["lines.linewidth"]
            if label in LINES:
                curve["linewidth"] *= LINES[label].width
        ax.plot(known.index.to_numpy(), known.to_numpy(), label=label, **curve | style)
    ax.set(ylabel=ylabel, title=title)
    if isinstance(table.index, pd.DatetimeIndex):
        date_axis(ax)
    else:
        ax.set_xlabel(str(table.index.name or ""))


def log_scale(ax: Axes, axis: str = "y") -> None:
    """A log axis with plain numbers on it."""
    ax.set(**{f"{axis}scale": "log"})
    scale = getattr(ax, f"{axis}axis")
    low, high = scale.get_view_interval()
    scale.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    scale.set_major_formatter(lambda value, _: f"{value:,g}")
    scale.set_minor_locator(ticker.NullLocator())


def date_axis(ax: Axes, mark: Sequence[pd.Timestamp] = ()) -> None:
    """Put dates on the x axis, and a vertical line at each regime shift in `mark`."""
    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    ax.margins(x=0)
    halo = [patheffects.withStroke(linewidth=3.2, foreground="white")]  # shows on any colour
    for when in mark:
        line = ax.axvline(dates.date2num(when), color="black", lw=1.2, label="regime shift")
        line.set(path_effects=halo, zorder=1.9)  # over the bands, under the curves


def name_ends(ax: Axes, ends: pd.Series, size: float = 8) -> None:
    """Name curves at their right ends. The names move apart so that they do not overlap."""
    scale = ax.yaxis.get_transform()  # so that the names are evenly spaced on a log axis too
    bottom, top = scale.transform(np.array(ax.get_ylim()))
    gap = (top - bottom) / 16
    pointer = {"arrowstyle": "-", "color": GREY, "lw": 0.5, "relpos": (0, 0.5), "shrinkA": 0}
    height = np.inf
    for position, (name, end) in enumerate(ends.sort_values(ascending=False).items()):
        names_below = len(ends) - 1 - position
        (level,) = scale.transform(np.array([end]))
        height = max(min(level, height - gap), bottom + names_below * gap)
        ax.annotate(
            str(name),
            xy=(1, end),
            xytext=(1.05, scale.inverted().transform(np.array([height]))[0]),
            xycoords=ax.get_yaxis_transform(),
            arrowprops=pointer,
            va="center",
            size=size,
        )


def scan_lines(
    ax: Axes, curves: pd.DataFrame, levels: pd.Series, ylabel: str = "", title: str = ""
) -> None:
    """A measure against the length of the window.

    `curves` has a row for each length, and the columns "after costs" and "before costs".
    `levels` is the same measure of other strategies, by name, after costs and on the same days.
    """
    after = curves["after costs"]
    before = curves["before costs"]
    ax.plot(after, color="#222222", linewidth=1.8, zorder=3, label="one window, after costs")
    ax.plot(before, color="#B5A583", linewidth=1.1, label="one window, before costs")
    ax.fill_between(curves.index, after, before, color="#B5A583", alpha=0.2, linewidth=0)
    for name, level in levels.items():
        ax.axhline(level, label=str(name), color=GREY).set(**line_style(str(name)))
    ax.set(title=title, xlabel="length of the window (rows of prices)", ylabel=ylabel, xmargin=0)
    log_scale(ax, "x")


def heat_map(ax: Axes, table: pd.DataFrame, title: str, form: str, **scale: Any) -> None:
    """Red below zero and blue above. Maps with the same `vmin` and `vmax` share a scale."""
    import seaborn as sns  # slow to import, and the report has no use for it

    lowest = scale.pop("vmin", table.min(axis=None))
    highest = scale.pop("vmax", table.max(axis=None))
    reach = 1.15 * max(abs(lowest), abs(highest)) or 1.0
    cells = table.astype(float).rename(index=as_label, columns=as_label)
    text = cells.map(lambda value: format(value, form).replace("-", "−"))
    scale = {"cmap": "RdBu", "cbar": False, "xticklabels": True, "yticklabels": True} | scale
    scale.setdefault("annot_kws", {"size": 8.5})
    sns.heatmap(cells, vmin=-reach, vmax=reach, annot=text, fmt="", ax=ax, **scale)
    ax.set_title(title)
    ax.tick_params(length=0, labelrotation=0)
    ax.grid(False)
    ax.label_outer()


def as_label(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    return value if isinstance(value, str) else f"{value:g}"


def spread(ax: Axes, table: pd.DataFrame, xlabel: str) -> None:
    """For each column, a dot for each row and a bar at the median."""
    import seaborn as sns

    table = table.rename(columns=str)
    colours = [line_style(name).get("color", "#222222") for name in table.columns]
    sns.stripplot(table, orient="h", palette=colours, jitter=False, size=3, alpha=0.6, ax=ax)
    for dots in ax.collections[-len(colours) :]:  # seaborn's jitter differs from run to run
        places = np.asarray(dots.get_offsets())
        dots.set_offsets(places + np.linspace((0, -0.25), (0, 0.25), len(places)))
    rows = np.arange(len(colours))
    ax.vlines(table.median(), rows - 0.35, rows + 0.35, color="black", zorder=4)
    ax.set(xlabel=xlabel, ylabel="", ylim=(len(colours) - 0.5, -0.5))
