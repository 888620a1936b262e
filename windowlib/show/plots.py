"""The figures that a study has. Notebooks find the tools of `drawing` here too."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from windowlib.show import tables
from windowlib.show.drawing import (  # noqa: F401
    GREY,
    LEGEND_NAMES,
    LINES,
    STYLE,
    Picture,
    canvas,
    date_axis,
    fix_margins,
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
MOST_DATES = 500  # more cannot be told apart in a band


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
    figure, (ax,) = canvas(title, size=(NARROW, 4.2) if narrow else (9, 4.6))
    scan_lines(ax, curves, levels, tables.MEASURES[measure])
    own = curves["after costs"].filter(study.settings["windows"])
    ax.plot(own, "o", color="#222222", zorder=4, clip_on=False, label="the study's windows")
    name_ends(ax, levels.rename(lambda name: f"{name} {levels[name]:z.2f}"), 9)
    unnamed = [*ax.lines[:2], ax.lines[-1]]
    figure.legend(handles=unnamed, loc="outside lower center", ncols=1 if narrow else 3)
    return figure


def regret(
    study: Study,
    title: str = "",
    mark: Sequence[pd.Timestamp] = (),
    largest: pd.Series | None = None,
) -> Picture:
    """Cost-sensitive tracking regret, how the learners differ, and the bound where one applies.

    `largest` is the most regret that any weights could have had, to draw beside the bound.
    """
    curves = study.regret
    bound = study.regret_bound()
    panels = 1
    if curves.shape[1] > 1:
        panels += 1
    if not bound.empty:
        panels += 1
    figure, axes = canvas(title, panels, size=(10, 4))
    summed = "returns" if study.settings["loss"] == "return" else "losses"
    heading = (
        f"Regret against the best window\nsequence (switches K = {study.settings['switches']})"
    )
    lines(axes[0], curves, f"tracking regret (sum of {summed})", heading)
    date_axis(axes[0], mark)
    if curves.shape[1] > 1:  # the comparator is common to all, and hides how they differ
        base = tables.EQUAL_MIX if tables.EQUAL_MIX in curves else curves.columns[0]
        gaps = curves.sub(curves[base], axis=0)
        subtracted = "the\naverage of the windows" if base == tables.EQUAL_MIX else f"\n{base}"
        heading = f"Regret minus that of {subtracted}"
        lines(axes[1], gaps, "difference in regret (lower is better)", heading)
        date_axis(axes[1], mark)
        if gaps.abs().max(axis=None) < 0.02 * np.ptp(axes[0].get_ylim()):
            note = "the curves overlap;\nsee the next panel"
            axes[0].text(0.97, 0.05, note, transform=axes[0].transAxes, ha="right", fontsize=9)
    if not bound.empty:
        heading = "Regret beside the\npaper's regret bound"
        lines(axes[-1], curves[bound.columns], "tracking regret", heading)
        for name, curve in bound.items():
            axes[-1].plot(curve, label=f"regret bound of {name}", lw=2.6, **line_style(name))
        if largest is not None:
            axes[-1].plot(largest, color=GREY, label="largest possible regret")
    return legend(figure)


def window_weights(
    study: Study,
    title: str = "",
    learners: Sequence[str] = ("Hedge", "Fixed Share"),
    mark: Sequence[pd.Timestamp] = (),
    narrow: bool = False,
    truth: Sequence[int] = (),
) -> Picture:
    """The window weights q(t) as stacked bands, with the shortest window at the bottom.

    `truth` gives the right window before, between and after the marks, for a strip along the top.
    """
    columns = 1 if narrow else min(len(learners), 2)
    rows = math.ceil(len(learners) / columns)
    size = (NARROW, 1.1 + 1.8 * rows) if narrow else (9, 1.4 + 2.4 * rows)
    figure, axes = canvas(title, columns, rows, size, sharey=True)
    windows = sorted(study.settings["windows"])
    colours = dict(zip([*windows, *truth], window_colours([*windows, *truth]), strict=True))
    for ax, name in zip(axes, learners, strict=False):
        weights = _thinned(study.window_weights[name][windows])
        _bands(ax, weights, colours)
        _true_windows(ax, truth, [weights.index[0], *mark, weights.index[-1]], colours)
        ax.set(title=name, ylim=(0, 1.12 if truth else 1), yticks=np.linspace(0, 1, 5))
        date_axis(ax, mark)
    for ax in axes[::columns]:
        ax.set_ylabel("weight on each window")
    for ax in axes[len(learners) :]:
        ax.set_visible(False)
    return legend(figure)


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[np.linspace(0, len(table) - 1, min(len(table), MOST_DATES)).astype(int)]


def _bands(ax: Axes, weights: pd.DataFrame, colours: dict[int, Any]) -> None:
    """Stack the weights, and name each band that ends thick enough."""
    days = dates.date2num(weights.index.to_numpy())
    ax.stackplot(
        days,
        weights.to_numpy().T,
        labels=[f"{window}-day" for window in weights],
        colors=[colours[window] for window in weights.columns],
        edgecolor="white",
        linewidth=0.4,
    )
    last = weights.iloc[-1]
    middles = last.cumsum() - last / 2
    for window, middle in middles[last > 0.05].items():
        ax.text(1, middle, f" {window}", transform=ax.get_yaxis_transform(), va="center", size=8)


def _true_windows(
    ax: Axes,
    truth: Sequence[int],
    boundaries: list[pd.Timestamp],
    colours: dict[int, Any],
) -> None:
    """A strip along the top, in the colour of the window that is right in each regime."""
    edges = dates.date2num(boundaries)
    for window, (since, until) in zip(truth, pairwise(edges), strict=False):
        ax.fill_between([since, until], 1.02, 1.12, color=colours[window])
        has_room = until - since > 0.42 * np.ptp(edges)
        text = f"true window: {window} days" if has_room else str(window)
        brightness = np.dot(colours[window][:3], (0.3, 0.59, 0.11))
        ink = "white" if brightness < 0.5 else "black"
        ax.text((since + until) / 2, 1.065, text, color=ink, ha="center", va="center", size=9)


def stock_regret(study: Study, title: str = "") -> Picture:
    """R_stock, the regret against the best sequence of stocks, of the learners and baselines.

    The comparator is common to all and hides how they differ, so the other panels subtract the
    lowest baseline of each day, and then each baseline in turn. The paper's claim is that those
    curves stay below zero before costs. Our two controls appear only where nothing else would.
    """
    learners = _without_controls(list(study.window_weights))
    baselines = _without_controls(list(study.settings["baselines"]))
    curves = study.stock_regret()
    if not (learners and baselines):
        figure, (ax,) = canvas(title, size=(10, 3.8))
        _stock_regret_as_defined(ax, curves[learners + baselines])
        return legend(figure)

    heights = 2.1 * max(len(learners), 2), 2.3  # in inches
    figure, (placeholder,) = canvas(title, size=(10, sum(heights) + 1))
    placeholder.remove()
    upper, lower = figure.subfigures(2, squeeze=False, height_ratios=heights).flat
    left, right = upper.subfigures(1, 2, squeeze=False).flat
    left.suptitle("(a) As the paper defines it", x=0.02, ha="left", size=10)
    right.suptitle("(b) The paper claims: below zero, before costs", x=0.02, ha="left", size=10)
    lower.suptitle("(c) Each baseline in turn, before costs", x=0.01, ha="left", size=10)
    _stock_regret_as_defined(left.subplots(), curves[learners + baselines])

    after_costs = study.stock_regret(costs=True)
    each_learner = right.subplots(len(learners), sharex=True, sharey=True, squeeze=False)[:, 0]
    for ax, name in zip(each_learner, learners, strict=True):
        before = curves[name] - curves[baselines].min(axis=1)
        after = after_costs[name] - after_costs[baselines].min(axis=1)
        _gap_to_lowest_baseline(ax, name, before, after)

    each_baseline = lower.subplots(1, len(baselines), sharey=True, squeeze=False)[0]
    for ax, name in zip(each_baseline, baselines, strict=True):
        _gaps_to_one_baseline(ax, name, curves[learners].sub(curves[name], axis=0))
    for ax in (*each_learner, each_baseline[0]):
        ax.set_ylabel("difference in R_stock")
    for ax in (*each_learner, *each_baseline):
        _shade_below_zero(ax, "the learner has less regret")
    return legend(figure)


def _gap_to_lowest_baseline(ax: Axes, learner: str, before: pd.Series, after: pd.Series) -> None:
    """One learner's R_stock minus that of each day's lowest baseline, before and after costs."""
    colour = line_style(learner).get("color", "#222222")
    ax.plot(before, color=colour, linewidth=1.3, zorder=3)
    ax.plot(after, color=GREY, linewidth=0.9, label="in (b), after transaction costs")
    ax.set_title(
        f"{learner} minus each day's lowest baseline\n"
        f"Below zero on {(before < 0).mean():.0%} of days ({(after < 0).mean():.0%} after costs)"
    )
    date_axis(ax)


def _gaps_to_one_baseline(ax: Axes, baseline: str, gaps: pd.DataFrame) -> None:
    """Every learner's R_stock minus that of one baseline."""
    lines(ax, gaps, "", f"Learner minus {baseline}", marker="", linewidth=1)
    for line, learner in zip(ax.lines, gaps.columns, strict=True):
        line.set(label="_nolegend_", linewidth=LINES[learner].width if learner in LINES else 1)
    ax.tick_params("x", labelsize=7.5)


def _without_controls(names: list[str]) -> list[str]:
    return [name for name in names if name not in (tables.EQUAL_MIX, tables.EQUAL_WEIGHT)] or names


def _stock_regret_as_defined(ax: Axes, curves: pd.DataFrame) -> None:
    heading = "Regret against the best sequence of stocks,\nbefore costs, with the final values"
    lines(ax, curves, "R_stock (log return; lower is better)", heading)
    ends = curves.iloc[-1].dropna()
    name_ends(ax, ends.rename(lambda name: f"{name} {ends[name]:z.2f}"))


def _shade_below_zero(ax: Axes, label: str) -> None:
    ax.axhline(0, color="#222222", linewidth=0.8)
    low, high = ax.get_ylim()
    ax.axhspan(min(low, 0), 0, color="#009E73", alpha=0.1, linewidth=0, zorder=0, label=label)
    ax.set_ylim(low, high)


def account_values(study: Study, title: str = "", narrow: bool = False) -> Picture:
    """The value of one unit of money with each learner, each control and the benchmark."""
    figure, (ax,) = canvas(title, size=(NARROW if narrow else 10, 4))
    values = study.account_values[tables.headline(study)].rename(columns=tables.folded)
    values = values.rename(columns={tables.longest_window(study): "Longest window"})
    ax.set_prop_cycle(STYLE["axes.prop_cycle"][1:])  # black is the longest window's
    lines(ax, values, "account value after costs (start = 1)")
    longest = ax.lines[list(values).index("Longest window")]
    longest.set_label(f"{tables.longest_window(study)} (longest window)")
    if values.max(axis=None) > 10 * values.min(axis=None) > 0:
        log_scale(ax)
    if not narrow:
        ends = values.ffill().iloc[-1].dropna()
        name_ends(ax, ends.rename(lambda name: f"{LEGEND_NAMES.get(name, name)} {ends[name]:,.2f}"))
    return legend(figure)
