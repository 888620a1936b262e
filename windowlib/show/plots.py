"""Every figure's style, and the figures that a study has."""

import io
import warnings
from collections.abc import Iterable, Sequence
from itertools import cycle, pairwise
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib import dates, patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windowlib.method import account
from windowlib.method.learners import LEARNERS
from windowlib.show import tables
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
GREY = "#999999"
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
    drawn: list[Any] = []
    for ax in figure.axes:
        drawn += [*ax.lines, *ax.collections, *ax.patches, *ax.containers]
    entries = {
        str(artist.get_label()): artist
        for artist in drawn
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
        layer = 1.95 if name == "Equal mix" else 2  # the control never hides a learner
        return {"color": LINES[name][0], "linestyle": LINES[name][1], "zorder": layer}
    if name.endswith("-day") and name[:-4].isdecimal():
        return {"color": window_colours([int(name[:-4])])[0]}
    return {}


def window_colours(windows: Iterable[int]) -> list[Any]:
    """Dark for short and light for long. The paper's windows keep their colours everywhere."""
    scale = sorted({*PAPER_WINDOWS, *(own := list(windows))})
    places = np.linspace(0, 1, len(scale)) ** 0.65  # wider steps where the colours are dark
    return [mpl.colormaps["viridis"](places[scale.index(j)]) for j in own]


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
    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    ax.margins(x=0)
    halo = [patheffects.withStroke(linewidth=3.2, foreground="white")]  # shows on any colour
    for when in mark:
        line = ax.axvline(dates.date2num(when), color="black", linewidth=1.2, label="shift")
        line.set(path_effects=halo, zorder=1.9)  # over the bands, under the curves


def _name_ends(ax: Axes, table: pd.DataFrame) -> None:
    """Name curves at their right ends, moving names down until they do not overlap."""
    (left, right), gap, height = ax.get_xlim(), np.ptp(ax.get_ylim()) / 19, np.inf
    pointer = {"arrowstyle": "-", "color": GREY, "lw": 0.5, "relpos": (0, 0.5), "shrinkA": 0}
    for name, end in table.iloc[-1].sort_values(ascending=False).items():
        height = min(end, height - gap)
        place = right + (right - left) / 18, height
        ax.annotate(str(name), (right, end), place, arrowprops=pointer, va="center", fontsize=8)


def regret(
    study: Study,
    title: str = "",
    mark: Sequence[pd.Timestamp] = (),
    narrow: bool = False,
    largest: pd.Series | None = None,
) -> Picture:
    """Cost-sensitive tracking regret; how the learners differ; and the bound, where one applies.

    `largest` is the most regret that any weights could have had, to draw beside the bound.
    """
    curves, bound = study.regret, study.regret_bound()
    panels = 1 + (curves.shape[1] > 1) + (not bound.empty)
    shape = (1, panels, (6, 0.6 + 2.2 * panels)) if narrow else (panels, 1, (10, 3.8))
    figure, axes = canvas(title, *shape)
    summed = "returns" if study.settings["loss"] == "return" else "losses"
    heading = f"Against the best windows, K = {study.settings['switches']}"
    lines(axes[0], curves, f"regret (sum of {summed})", heading)
    _date_axis(axes[0], mark)
    if curves.shape[1] > 1:  # the comparator is common to all, and hides how they differ
        base = "Equal mix" if "Equal mix" in curves else curves.columns[0]
        gaps = curves.sub(curves[base], axis=0)
        lines(axes[1], gaps, "extra (lower is better)", f"Minus that of {base}")
        _date_axis(axes[1], mark)
        if gaps.abs().max(axis=None) < 0.02 * np.ptp(axes[0].get_ylim()):
            note = "the curves overlap;\nsee the next panel"
            axes[0].text(0.97, 0.05, note, transform=axes[0].transAxes, ha="right", fontsize=9)
    if not bound.empty:
        lines(axes[-1], curves[bound.columns], "regret", "Beside the bound")
        for name, curve in bound.items():
            axes[-1].plot(curve, "--", label=f"{name} bound", color=line_style(name).get("color"))
        if largest is not None:
            axes[-1].plot(largest, color=GREY, label="largest possible")
    return legend(figure)


def window_weights(
    study: Study,
    title: str = "",
    learners: Sequence[str] = ("Hedge", "Fixed Share"),
    mark: Sequence[pd.Timestamp] = (),
    narrow: bool = False,
    truth: Sequence[int] = (),
) -> Picture:
    """q(t) as stacked bands, with the shortest window at the bottom.

    `truth` gives the right window before, between and after the marks, for a strip along the top.
    """
    columns = 1 if narrow else min(len(learners), 2)
    rows = -(-len(learners) // columns)
    size = (6, 0.8 + 1.9 * rows) if narrow else (9, 1.4 + 2.4 * rows)
    figure, axes = canvas(title, columns, rows, size, sharey=True)
    windows = sorted(study.settings["windows"])
    colours = dict(zip(every := [*windows, *truth], window_colours(every), strict=True))
    for ax, name in zip(axes, learners, strict=False):
        q = study.window_weights[name][windows]
        days, labels = q.index.to_numpy(), [f"{j}-day" for j in windows]
        ax.stackplot(days, q.to_numpy().T, labels=labels, colors=[colours[j] for j in windows])
        ax.plot(days, q.to_numpy().cumsum(axis=1)[:, :-1], color="white", linewidth=0.4)
        edges = dates.date2num([q.index[0], *mark, q.index[-1]])
        for j, (since, until) in zip(truth, pairwise(edges), strict=False):
            ax.fill_between([since, until], 1.02, 1.12, color=colours[j])
            text = f"true memory: {j}" if until - since > 0.35 * np.ptp(edges) else str(j)
            _write(ax, (since + until) / 2, 1.065, text, colours[j])
        ax.set(title=name, ylim=(0, 1.12 if truth else 1), yticks=np.linspace(0, 1, 5))
        _date_axis(ax, mark)
    for ax in axes[::columns]:
        ax.set_ylabel("share of the weight")
    for ax in axes[len(learners) :]:
        ax.set_visible(False)
    return legend(figure)


def _write(ax: Axes, x: float, y: float, text: str, background: Any) -> None:
    dark = np.dot(background[:3], (0.3, 0.59, 0.11)) < 0.5
    ax.text(x, y, text, color="white" if dark else "black", ha="center", va="center", fontsize=9)


def stock_regret(study: Study, title: str = "") -> Picture:
    """R_stock, and how far the learners' is from the lowest of the baselines' on each day.

    Our two controls, the equal mix and equal weight, appear only where nothing else would.
    """
    learners, rivals = (
        [name for name in names if name not in ("Equal mix", "Equal weight")] or list(names)
        for names in (study.window_weights, study.settings["baselines"])
    )
    figure, axes = canvas(title, 3 if learners and rivals else 1, size=(10, 3.8))
    curves = study.stock_regret()
    axes[0].plot(curves[rivals], color=GREY, linewidth=0.9)
    lines(axes[0], curves[learners], "R_stock (log return)", "As defined,\nbefore costs")
    _name_ends(axes[0], curves[rivals])
    for ax, when in zip(axes[1:], ("before", "after"), strict=False):
        curves = study.stock_regret(costs=when == "after")
        gaps = curves[learners].sub(curves[rivals].min(axis=1), axis=0)
        ax.axhline(0, color=GREY, label="baselines")
        lines(ax, gaps, "", f"Minus the best baseline,\n{when} costs", linewidth=1)
        ax.sharey(axes[1])
    for ax in axes[1:2]:
        ax.set_ylabel("extra R_stock (lower is better)")
        ax.autoscale(axis="y")
    return legend(figure)


def account_values(study: Study, title: str = "", narrow: bool = False) -> Picture:
    figure, (ax,) = canvas(title, size=(6 if narrow else 9, 4))
    values = study.account_values[tables.headline(study)]
    lines(ax, values, "account value after costs (start = 1)")
    if values.max(axis=None) > 10 * values.min(axis=None) > 0:
        log_scale(ax)
    return legend(figure)


def drawdowns(study: Study, title: str = "", narrow: bool = False) -> Picture:
    figure, (ax,) = canvas(title, size=(6 if narrow else 9, 3.6))
    values = study.account_values[tables.headline(study)]
    lines(ax, 100 * values.apply(account.drawdown), "fall from the peak (%)", linewidth=0.9)
    return legend(figure)


def holdings(study: Study, name: str, title: str = "", most: int = 12) -> Picture:
    """A strategy's weights over time: a row for each asset that it held most."""
    weights = study.weights[name]
    means = weights.mean().round(9)
    shown = weights[means[means > 0].nlargest(most).index].rename(columns=lambda a: a[:24])
    if rest := int((means > 0).sum()) - shown.shape[1]:
        others = weights.sum(axis=1) - shown.sum(axis=1)
        shown.insert(shown.shape[1], f"{rest} more", others, allow_duplicates=True)
    step = -(-len(shown) // 150)  # more columns than this would be too thin to see
    cells = 100 * shown.groupby(np.arange(len(shown)) // step).mean().to_numpy().T
    days = dates.date2num(shown.index)
    edges = np.append(days[::step], 2 * days[-1] - days[-2])
    figure, (ax,) = canvas(title, size=(6, 1.4 + 0.22 * len(cells)))
    top = cells[:most].max()  # the sum of the rest would make every named asset look pale
    rows = np.arange(len(cells) + 1) - 0.5
    mesh = ax.pcolormesh(edges, rows, cells, cmap="Blues", vmin=0, vmax=top)
    ax.set_yticks(range(len(cells)), shown.columns)
    ax.invert_yaxis()
    ax.grid(False)
    _date_axis(ax)
    figure.colorbar(mesh, label="weight (%)", pad=0.02, extend="max" if rest else "neither")
    return figure


def heat_map(ax: Axes, table: pd.DataFrame, title: str, form: str, **scale: Any) -> None:
    """Red below zero and blue above. Maps with the same `vmin` and `vmax` share a scale."""
    values = table.to_numpy(float)
    ends = scale.pop("vmin", np.nanmin(values)), scale.pop("vmax", np.nanmax(values))
    reach = 1.15 * max(map(abs, ends)) or 1.0
    colours = mpl.colormaps[scale.pop("cmap", "RdBu")]
    ax.imshow(values, colours, aspect="auto", vmin=-reach, vmax=reach, **scale)
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value):
            text = format(value, form).replace("-", "−")
            _write(ax, column, row, text, colours(0.5 + float(value) / reach / 2))
    for axis, labels in ((ax.xaxis, table.columns), (ax.yaxis, table.index)):
        axis.set_ticks(range(len(labels)), [x if isinstance(x, str) else f"{x:g}" for x in labels])
        axis.set_label_text(str(labels.name or ""))
    ax.set(title=title, frame_on=False)
    ax.tick_params(length=0)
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
