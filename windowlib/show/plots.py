"""The figures that a study has. Notebooks find the tools of `drawing` here too."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import dates

from windowlib.show import tables
from windowlib.show.drawing import (  # noqa: F401
    GREY,
    LINES,
    STYLE,
    Picture,
    canvas,
    date_axis,
    heat_map,
    legend,
    line_style,
    lines,
    log_scale,
    name_ends,
    scan_lines,
    spread,
    window_colours,
)
from windowlib.study.results import Study

NARROW = 5  # inches: the text of a figure this wide can still be read on a phone


def window_scan(
    study: Study,
    prices: pd.DataFrame,
    title: str = "",
    measure: str = "sharpe",
    lengths: Sequence[int] | None = None,
    narrow: bool = False,
) -> Picture:
    """Every window alone, beside the learners and equal weight. See `tables.window_scan`."""
    curves, levels = tables.window_scan(study, prices, measure, lengths)
    figure, (ax,) = canvas(title, size=(NARROW, 4) if narrow else (9, 4.6))
    scan_lines(ax, curves, levels, tables.MEASURES[measure])
    own = curves["after costs"].filter(study.settings["windows"])
    ax.plot(own, "o", color="#222222", zorder=4, clip_on=False, label="the study's windows")
    name_ends(ax, levels.rename(lambda name: f"{name} {levels[name]:z.2f}"), 9)
    unnamed = [*ax.lines[:2], ax.lines[-1]]
    figure.legend(handles=unnamed, loc="outside lower center", ncols=2 if narrow else 3)
    return figure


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
    shape = (1, panels, (NARROW, 0.6 + 2.2 * panels)) if narrow else (panels, 1, (10, 3.8))
    figure, axes = canvas(title, *shape)
    summed = "returns" if study.settings["loss"] == "return" else "losses"
    heading = f"Against the best windows, K = {study.settings['switches']}"
    lines(axes[0], curves, f"regret (sum of {summed})", heading)
    date_axis(axes[0], mark)
    if curves.shape[1] > 1:  # the comparator is common to all, and hides how they differ
        base = "Equal mix" if "Equal mix" in curves else curves.columns[0]
        gaps = curves.sub(curves[base], axis=0)
        lines(axes[1], gaps, "extra (lower is better)", f"Minus that of {base}")
        date_axis(axes[1], mark)
        if gaps.abs().max(axis=None) < 0.02 * np.ptp(axes[0].get_ylim()):
            note = "the curves overlap;\nsee the next panel"
            axes[0].text(0.97, 0.05, note, transform=axes[0].transAxes, ha="right", fontsize=9)
    if not bound.empty:
        lines(axes[-1], curves[bound.columns], "regret", "Beside the bound")
        for name, curve in bound.items():
            axes[-1].plot(curve, label=f"{name} bound", linewidth=2.6, **line_style(name))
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
    size = (NARROW, 0.8 + 1.9 * rows) if narrow else (9, 1.4 + 2.4 * rows)
    figure, axes = canvas(title, columns, rows, size, sharey=True)
    windows = sorted(study.settings["windows"])
    colours = dict(zip(every := [*windows, *truth], window_colours(every), strict=True))
    for ax, name in zip(axes, learners, strict=False):
        q = study.window_weights[name][windows]
        q = q.iloc[np.linspace(0, len(q) - 1, min(len(q), 500)).astype(int)]  # more is not seen
        days, labels = q.index.to_numpy(), [f"{j}-day" for j in windows]
        ax.stackplot(days, q.to_numpy().T, labels=labels, colors=[colours[j] for j in windows])
        ax.plot(days, q.to_numpy().cumsum(axis=1)[:, :-1], color="white", linewidth=0.4)
        for j, top in q.iloc[-1].cumsum()[q.iloc[-1] > 0.05].items():
            ax.annotate(
                f" {j}",
                (1, top - q[j].iloc[-1] / 2),
                xycoords=ax.get_yaxis_transform(),
                va="center",
                size=8,
            )
        edges = dates.date2num([q.index[0], *mark, q.index[-1]])
        for j, (since, until) in zip(truth, pairwise(edges), strict=False):
            ax.fill_between([since, until], 1.02, 1.12, color=colours[j])
            text = f"true memory: {j}" if until - since > 0.35 * np.ptp(edges) else str(j)
            ink = "white" if np.dot(colours[j][:3], (0.3, 0.59, 0.11)) < 0.5 else "black"
            ax.text((since + until) / 2, 1.065, text, color=ink, ha="center", va="center", size=9)
        ax.set(title=name, ylim=(0, 1.12 if truth else 1), yticks=np.linspace(0, 1, 5))
        date_axis(ax, mark)
    for ax in axes[::columns]:
        ax.set_ylabel("share of the weight")
    for ax in axes[len(learners) :]:
        ax.set_visible(False)
    return legend(figure)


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
    name_ends(axes[0], curves[rivals].iloc[-1])
    for ax, when in zip(axes[1:], ("before", "after"), strict=False):
        curves = study.stock_regret(costs=when == "after")
        gaps = curves[learners].sub(curves[rivals].min(axis=1), axis=0)
        ax.axhline(0, color=GREY, label="baselines; as zero, the best of them")
        lines(ax, gaps, "", f"Minus the best baseline,\n{when} costs", linewidth=1)
        ax.sharey(axes[1])
    for ax in axes[1:2]:
        ax.set_ylabel("extra R_stock (lower is better)")
        ax.autoscale(axis="y")
    return legend(figure)


def account_values(study: Study, title: str = "", narrow: bool = False) -> Picture:
    figure, (ax,) = canvas(title, size=(NARROW if narrow else 9, 4))
    values = study.account_values[tables.headline(study)].rename(columns=tables.folded)
    lines(ax, values, "value after costs (start = 1)")
    if values.max(axis=None) > 10 * values.min(axis=None) > 0:
        log_scale(ax)
    return legend(figure)


def drawdowns(study: Study, title: str = "", narrow: bool = False) -> Picture:
    figure, (ax,) = canvas(title, size=(NARROW if narrow else 9, 3.6))
    values = study.account_values[tables.headline(study)].rename(columns=tables.folded)
    lines(ax, 100 * (values / values.cummax() - 1), "fall from the peak (%)")
    return legend(figure)


def holdings(study: Study, name: str, title: str = "", most: int = 12) -> Picture:
    """A strategy's weights over time: a row for each asset that it held most."""
    weights = study.weights[name]
    means = weights.mean().round(9)
    shown = weights[means[means > 0].nlargest(most).index].rename(columns=tables.folded)
    if rest := int((means > 0).sum()) - shown.shape[1]:
        others = weights.sum(axis=1) - shown.sum(axis=1)
        shown.insert(shown.shape[1], f"{rest} more", others, allow_duplicates=True)
    step = -(-len(shown) // 150)  # more columns than this would be too thin to see
    cells = 100 * shown.groupby(np.arange(len(shown)) // step).mean().to_numpy().T
    days = dates.date2num(shown.index)
    edges = np.append(days[::step], 2 * days[-1] - days[-2])
    tallest = max(name.count("\n") for name in shown.columns)
    figure, (ax,) = canvas(title, size=(NARROW, 1 + (0.22 + 0.17 * tallest) * len(cells)))
    top = cells[:most].max()  # the sum of the rest would make every named asset look pale
    rows = np.arange(len(cells) + 1) - 0.5
    mesh = ax.pcolormesh(edges, rows, cells, cmap="Blues", vmin=0, vmax=top, rasterized=True)
    ax.set_yticks(range(len(cells)), shown.columns)
    ax.invert_yaxis()
    ax.grid(False)
    date_axis(ax)
    figure.colorbar(mesh, label="weight (%)", pad=0.02, extend="max" if rest else "neither")
    return figure
