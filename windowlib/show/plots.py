"""Every figure's style, and the figures that a study has."""

import io
import warnings
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windowlib.method import account
from windowlib.method.learners import LEARNERS
from windowlib.study.results import Study

STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=["#222222", "#AA4499", "#44AA99", "#999933", "#6699CC"]),
    "grid.color": "#e8e8e8",
    "figure.titlesize": 11,
    "figure.titleweight": "bold",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "text.parse_math": False,  # a ticker may contain a dollar sign
}
LEARNER_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#661100", "#6699CC")
LINES = {
    **{name: (colour, "-") for name, colour in zip(LEARNERS, cycle(LEARNER_COLOURS))},
    "UP": ("#56B4E9", "--"),
    "EG": ("#882255", ":"),
    "PAMR": ("#8C510A", "--"),
    "CWMR": ("#999933", ":"),
    "OLMAR": ("#332288", "--"),
    "Equal weight": ("#888888", "-."),
}
PAPER_WINDOWS = (5, 10, 21, 30, 41, 50, 63, 126)


class Picture(Figure):
    """A figure that shows itself in a notebook, and needs no pyplot."""

    def png(self, dpi: int = 110) -> bytes:
        buffer = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a ticker in a script the font lacks
            self.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


def canvas(
    title: str, columns: int = 1, rows: int = 1, size: tuple[float, float] = (9, 4), **shared: Any
) -> tuple[Picture, list[Axes]]:
    mpl.rcParams.update(STYLE)
    figure = Picture(size, layout="constrained")
    if title:
        figure.suptitle(title, x=0.01, ha="left")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def legend(figure: Picture) -> Picture:
    """One legend below the axes, where it covers nothing."""
    entries = {
        str(artist.get_label()): artist
        for ax in figure.axes
        for artist in (*ax.lines, *ax.collections, *ax.patches)
        if artist.get_label() and not str(artist.get_label()).startswith("_child")
    }
    entries.pop("_nolegend_", None)
    if entries:
        longest = max(map(len, entries))
        fit = max(int(figure.get_figwidth() / (0.62 + 0.075 * longest)), 1)
        rows = -(-len(entries) // fit)
        columns = -(-len(entries) // rows)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
    return figure


def line_style(name: str) -> dict[str, Any]:
    if name in LINES:
        return {"color": LINES[name][0], "linestyle": LINES[name][1]}
    if name.endswith("-day") and name[:-4].isdecimal():
        return {"color": window_colours([int(name[:-4])])[0]}
    return {}


def window_colours(windows: Iterable[int]) -> list[Any]:
    """Dark for short and light for long. The paper's windows keep their colours everywhere."""
    scale = sorted({*PAPER_WINDOWS, *(own := list(windows))})
    return [mpl.colormaps["viridis"](0.95 * scale.index(j) / (len(scale) - 1)) for j in own]


def lines(ax: Axes, table: pd.DataFrame, ylabel: str = "", title: str = "", **style: Any) -> None:
    for name, column in table.items():
        ax.plot(
            table.index.to_numpy(),
            column.to_numpy(),
            label=str(name),
            **line_style(str(name)) | style,
        )
    ax.set(ylabel=ylabel, title=title)
    if isinstance(table.index, pd.DatetimeIndex):
        _date_axis(ax)
    else:
        ax.set_xlabel(str(table.index.name or ""))


def log_scale(ax: Axes, axis: str = "y") -> None:
    """A log axis with plain numbers on it."""
    ax.set(**{f"{axis}scale": "log"})
    scale = getattr(ax, f"{axis}axis")
    low, high = scale.get_view_interval()
    scale.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    scale.set_major_formatter(lambda value, _: f"{value:,g}")
    scale.set_minor_formatter(ticker.NullFormatter())


def _date_axis(ax: Axes, mark: Sequence[pd.Timestamp] = ()) -> None:
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    ax.margins(x=0)
    for when in mark:
        ax.axvline(dates.date2num(when), color="#D62728", linestyle=":", label="shift")


def regret(
    study: Study, title: str = "", mark: Sequence[pd.Timestamp] = (), narrow: bool = False
) -> Picture:
    """Cost-sensitive tracking regret; beside it, the same with the bound where one applies."""
    bound = study.regret_bound()
    panels = 1 if bound.empty else 2
    shape = (1, panels, (6, 0.6 + 2.6 * panels)) if narrow else (panels, 1, (9, 4))
    figure, axes = canvas(title, *shape)
    label = "regret (sum of daily returns)"
    lines(
        axes[0],
        study.regret,
        label,
        f"Against the best windows with K = {study.settings['switches']}",
    )
    for k, line in enumerate(reversed(axes[0].lines)):
        line.set_linewidth(1 + min(k, 2))  # they often coincide, and each should stay visible
    _date_axis(axes[0], mark)
    if not bound.empty:
        lines(axes[1], study.regret[bound.columns], label, "Beside the bound of Corollary 3.4")
        for name, curve in bound.items():
            axes[1].plot(curve, "--", label=f"{name} bound", color=line_style(name).get("color"))
    return legend(figure)


def window_weights(
    study: Study,
    title: str = "",
    learners: Sequence[str] = ("Hedge", "Fixed Share"),
    mark: Sequence[pd.Timestamp] = (),
    narrow: bool = False,
) -> Picture:
    """q(t) as stacked bands, with the shortest window at the bottom."""
    columns = 1 if narrow else min(len(learners), 2)
    rows = -(-len(learners) // columns)
    figure, axes = canvas(title, columns, rows, (6 if narrow else 9, 1.4 + 2.4 * rows), sharey=True)
    for ax, name in zip(axes, learners, strict=False):
        q = study.window_weights[name].sort_index(axis=1)
        labels = [f"{j}-day" for j in q.columns]
        ax.stackplot(
            q.index.to_numpy(), q.to_numpy().T, labels=labels, colors=window_colours(q.columns)
        )
        ax.set(title=name, ylim=(0, 1))
        _date_axis(ax, mark)
    for ax in axes[::columns]:
        ax.set_ylabel("share of the weight, q(t)")
    return legend(figure)


def stock_regret(study: Study, title: str = "") -> Picture:
    """R_stock of the learners and baselines, before and after costs."""
    names = [*study.window_weights, *study.settings["baselines"]]
    rows = 1 + ("Equal weight" in names)
    figure, axes = canvas(title, 2, rows, (9, 1.4 + 2.6 * rows), sharey="row", sharex=True)
    for k, heading in enumerate(("Before costs, as defined", "After costs")):
        curves = study.stock_regret(costs=bool(k))[names[::-1]]  # the learners on top
        lines(axes[k], curves, "" if k else "R_stock (log return)", heading)
        if rows == 2:  # the comparator is common to all, and hides how they differ
            gaps = curves.sub(curves["Equal weight"], axis=0)
            lines(axes[2 + k], gaps, "" if k else "the same, minus equal weight's", linewidth=1)
    return legend(figure)


def _headline(study: Study) -> pd.DataFrame:
    """The accounts of the learners, equal weight and the benchmark."""
    values = study.account_values
    names = [
        n for n in values if n in (*study.window_weights, "Equal weight") or n not in study.weights
    ]
    return values[names] if names else values


def account_values(study: Study, title: str = "", narrow: bool = False) -> Picture:
    figure, (ax,) = canvas(title, size=(6 if narrow else 9, 4))
    values = _headline(study)
    lines(ax, values, "account value after costs (start = 1)")
    if values.max(axis=None) > 10 * values.min(axis=None) > 0:
        log_scale(ax)
    return legend(figure)


def drawdowns(study: Study, title: str = "", narrow: bool = False) -> Picture:
    figure, (ax,) = canvas(title, size=(6 if narrow else 9, 3.6))
    values = _headline(study)
    lines(ax, 100 * values.apply(account.drawdown), "fall from the peak (%)", linewidth=0.9)
    return legend(figure)


def heat_map(ax: Axes, table: pd.DataFrame, title: str, form: str, **scale: Any) -> None:
    import seaborn  # slow to import, and the report has no use for it

    labelled = table.rename(index="{:g}".format, columns="{:g}".format)
    seaborn.heatmap(
        labelled, ax=ax, annot=True, fmt=form, cbar=False, **{"cmap": "cividis"} | scale
    )
    ax.set_title(title)
    ax.tick_params(length=0, labelrotation=0)
    ax.grid(False)
    ax.label_outer()


def spread(ax: Axes, table: pd.DataFrame, xlabel: str) -> None:
    """For each column, a dot for each row and a bar at the median."""
    heights = np.linspace(-0.25, 0.25, len(table))
    for k, (name, values) in enumerate(table.items()):
        ax.scatter(values, k + heights, s=8, alpha=0.6, color=line_style(str(name)).get("color"))
        ax.plot([values.median()] * 2, [k - 0.35, k + 0.35], color="black")
    ax.set_yticks(range(table.shape[1]), [str(name) for name in table.columns])
    ax.set(xlabel=xlabel, ylim=(table.shape[1] - 0.5, -0.5))
