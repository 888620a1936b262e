"""The figures of notebook 12, drawn from the tables of `momentum`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from windowlib.companion import momentum
from windowlib.companion.momentum import BEST, EXPERTS, LEARNERS, PAPER_GROUP, RETURN, SHARPE
from windowlib.companion.trials import YEAR
from windowlib.method.arrays import Array
from windowlib.show import plots

INK = "#222222"
ACCENT = "#AA4499"
DARK_BLUE = "#1F66A8"
# The zones of the map, from no gain to the largest, with their colours.
ZONES = {
    "does not beat the equal-\nweight (1/N) portfolio": "#F4C7B0",
    "beats 1/N, but not the\nbest single window": "#C6DDEE",
    "beats even the best single\nwindow: learning pays": DARK_BLUE,
}
NO_GAIN, BEATS_EQUAL_WEIGHT, LEARNING_PAYS = range(len(ZONES))
GROUPS: dict[str, dict[str, Any]] = {
    "in-sample markets": {"marker": "o", "color": INK},
    "out-of-sample markets": {"marker": "s", "color": "#44AA99"},
    PAPER_GROUP: {"marker": "D", "color": ACCENT},
}
GAPS = {
    SHARPE: "Hedge minus 1/N: Sharpe ratio",
    RETURN: "Hedge minus 1/N: mean return (points a year)",
}


def zones(expected: pd.DataFrame, learner: str) -> pd.DataFrame:
    """Regimes × signals: the position in ZONES that the learner's significant gains earn."""
    significant = expected["low"].xs((RETURN, learner)) > 0
    beats_equal_weight = significant["Equal weight"]
    beats_both = beats_equal_weight & significant[BEST]
    zone = np.select([beats_both, beats_equal_weight], [LEARNING_PAYS, BEATS_EQUAL_WEIGHT], NO_GAIN)
    return pd.Series(zone, beats_both.index).unstack("signal")


def summary_map(
    expected: pd.DataFrame, estimates: pd.Series, markets: pd.DataFrame, window: int
) -> plots.Picture:
    """Where Fixed Share pays, above the real markets, on one axis of estimated signal.

    `estimates` has, for each true signal, the mean estimate at `window` days. The synthetic
    markets are placed by it, since an estimate is all that the real ones have.
    """
    figure, (above, below) = plots.canvas("", rows=2, size=(9, 6.6), sharex=True)
    title = "The method needs more momentum than our real markets have"
    figure.suptitle(title, x=0.01, ha="left", size=15)
    figure.get_layout_engine().set(hspace=0.06, h_pad=0.08)  # type: ignore[union-attr, call-arg]

    zone = zones(expected, "Fixed Share")
    edges = _edges(estimates[zone.columns].to_numpy())
    _draw_zones(above, zone, edges)
    _draw_real_markets(below, markets)
    if len(paying := np.flatnonzero((zone == LEARNING_PAYS).any())):
        start = estimates[zone.columns[paying[0]]]  # the weakest signal that was seen to pay
        end = edges[-1]
        for ax in (above, below):
            ax.axvline(start, color=INK, linestyle="--", linewidth=1)
        below.axvspan(start, end, color=DARK_BLUE, alpha=0.1, linewidth=0)
        below.text(
            (start + end) / 2,
            0.5,
            "Learning the\nwindow could\npay here",
            transform=below.get_xaxis_transform(),
            color=DARK_BLUE,
            size=13,
            weight="bold",
            ha="center",
            va="center",
        )

    below.set_xlabel(
        f"Momentum signal, estimated over {window} days\n"
        "(below 0, recent winners tend to fall back; above 0, they tend to keep winning)",
        size=12,
    )
    for ax in (above, below):
        ax.tick_params(labelsize=11.5, labelbottom=True)
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        ax.grid(False)
    return figure


def _edges(centres: Array) -> Array:
    """The edges of cells that meet halfway between their centres."""
    if len(centres) == 1:
        return centres + np.array([-0.04, 0.04])
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _draw_zones(ax: Axes, zone: pd.DataFrame, edges: Array) -> None:
    colours = ListedColormap(list(ZONES.values()))
    rows = np.arange(len(zone) + 1)
    ax.pcolormesh(edges, rows, zone, cmap=colours, vmin=0, vmax=LEARNING_PAYS, ec="white", lw=1)
    ax.set_yticks(rows[:-1] + 0.5, [duration(days) for days in zone.index])
    ax.yaxis.tick_right()
    ax.yaxis.set_label_position("right")
    ax.set_ylabel("The right window\nchanges every …", size=12)
    ax.set_title(
        "Simulated markets: in mean return after costs, the method (Fixed Share) …", size=13
    )
    keys = [Patch(color=colour, label=label) for label, colour in reversed(ZONES.items())]
    ax.legend(handles=keys, loc="center left", fontsize=12.5, handleheight=2.4, labelspacing=0.8)


def _draw_real_markets(ax: Axes, markets: pd.DataFrame) -> None:
    ordered = markets.sort_values("signal").assign(row=range(len(markets)))
    ax.hlines(ordered["row"], ordered["low"], ordered["high"], color=plots.GREY, linewidth=1.3)
    ours = ordered[ordered["group"] != PAPER_GROUP]
    papers = ordered[ordered["group"] == PAPER_GROUP]
    ax.plot(ours["signal"], ours["row"], "o", color=INK, label=f"our {len(ours)} markets")
    if len(papers):
        ax.plot(papers["signal"], papers["row"], ls="", label=PAPER_GROUP, **GROUPS[PAPER_GROUP])
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.set_yticks([])
    ax.set_title("Real markets: each one's signal, with its 95% confidence interval", size=13)
    ax.legend(loc="upper left", fontsize=12.5, handlelength=1)
    ax.set_xlim(left=min(ordered["low"].min(), -0.6) - 0.01)  # the legends need the room


def duration(days: int) -> str:
    """A number of trading days, in round months or years."""
    months = round(12 * days / YEAR)
    if months < 2:
        return f"{days} days"
    if months == 12:
        return "1 year"
    if months < 24:
        return f"{months} months"
    return f"{round(months / 12)} years"


def holdings(windows: pd.DataFrame) -> plots.Picture:
    """What each window's expert holds, with a dot for each market of `Survey.by_window`."""
    title = "An expert typically holds one or two of the assets that rose most"
    figure, (left, right) = plots.canvas(title, 2, size=(10, 3.9), sharey=True)
    percentile, held = (
        windows[name].unstack().add_suffix("-day") for name in ("percentile", "held")
    )
    plots.spread(left, percentile, "rank of its holdings by past return (percentile)")
    left.axvline(50, label="the equal-weight (1/N) portfolio", **plots.line_style("Equal weight"))
    left.set(xlim=(0, 102), ylabel="expert")
    plots.spread(right, held, f"assets with a weight of {momentum.SMALLEST_HOLDING:.0%} or more")
    right.set_xlim(left=0)
    return plots.legend(figure)


def experts_map(expected: pd.DataFrame) -> plots.Picture:
    """The gain that needs no learning, in mean return and in Sharpe ratio."""
    title = "The experts' gain: the average of the windows minus the equal-weight (1/N) portfolio"
    figure, (left, right) = plots.canvas(title, 2, size=(10, 2.9))
    _gain_map(left, expected.xs((RETURN, *EXPERTS)), "Mean return (points a year)")
    _gain_map(right, expected.xs((SHARPE, *EXPERTS)), "Sharpe ratio")
    return figure


def learners_map(expected: pd.DataFrame) -> plots.Picture:
    """The gain that is due to learning. All six panels share one scale of colour."""
    title = "The learner's gain in mean return after costs (points a year)"
    figure, axes = plots.canvas(title, 2, len(LEARNERS), size=(10, 7))
    controls = {"Equal mix": "the average of the windows", BEST: "the best single window"}
    gains = expected.xs(RETURN).drop("Equal weight", level="against")
    scale = {"vmin": gains["gain"].min(), "vmax": gains["gain"].max()}
    panels = [(learner, control) for learner in LEARNERS for control in controls]
    for ax, (learner, control) in zip(axes, panels, strict=True):
        _gain_map(ax, gains.xs((learner, control)), f"{learner} minus {controls[control]}", **scale)
    return figure


def _gain_map(ax: Axes, cells: pd.DataFrame, title: str, **scale: float) -> None:
    """A heat map of gains, in which those that are not significant stand in brackets."""
    table = cells.unstack("signal").sort_index(ascending=False)
    gain = table["gain"].rename_axis(index="days in a regime", columns="true signal")
    plots.heat_map(ax, gain, title, "+z.1f", **scale)
    could_be_zero = (table["low"] <= 0) & (table["high"] >= 0)
    for text, doubtful in zip(ax.texts, could_be_zero.to_numpy().flat, strict=True):
        if doubtful:
            text.set_text(f"({text.get_text()})")


def power(verdicts: pd.DataFrame) -> plots.Picture:
    """How often the test finds a learner ahead of the average of the windows, by the true gain."""
    title = "The test finds a large gain over the average of the windows, and misses a small one"
    figure, axes = plots.canvas(title, 2, size=(10, 3.8), sharey=True)
    learning = verdicts[verdicts["against"] == "Equal mix"]
    cells = learning.groupby(["measure", "strategy", *momentum.CELL])[["true gain", "found"]].mean()
    for ax, measure in zip(axes, GAPS, strict=True):
        for learner in LEARNERS:
            own = cells.xs((measure, learner))
            style = {"color": plots.line_style(learner)["color"], "marker": plots.LINES[learner][2]}
            ax.plot(own["true gain"], 100 * own["found"], ls="", mfc="none", label=learner, **style)
        ax.axvline(0, color=INK, linewidth=0.8)
    axes[0].set(xlabel="true gain in Sharpe ratio", ylabel="markets with a significant gain (%)")
    axes[1].set_xscale("symlog", linthresh=2, linscale=0.6)
    axes[1].set_xticks([0, 1, 2, 5, 10, 20, 50], ["0", "1", "2", "5", "10", "20", "50"])
    axes[1].set_xlabel("true gain in mean return (points a year; log scale above 2)")
    return plots.legend(figure)


def signals(
    markets: pd.DataFrame, parts: pd.DataFrame, needed: float, window: int
) -> plots.Picture:
    """Each market's signal by name, then the `parts` of a market, and the signal that is needed."""
    title = f"The signal of real markets at {window} days, with 95% confidence intervals"
    figure, (ax,) = plots.canvas(title, size=(10, 1.5 + 0.21 * (len(markets) + len(parts))))
    ordered = markets.sort_values("signal", ascending=False)
    table = pd.concat([ordered, parts]).assign(
        row=[*range(len(ordered)), *range(len(ordered) + 1, len(ordered) + 1 + len(parts))]
    )
    for group, own in table.groupby("group"):
        style = GROUPS[str(group)]
        ax.hlines(own["row"], own["low"], own["high"], color=style["color"], linewidth=1.2)
        ax.plot(own["signal"], own["row"], ls="", label=group, **style)
    ax.axvline(0, color=INK, linewidth=0.8)
    if not np.isnan(needed):
        label = "what Fixed Share needs"
        ax.axvline(needed, label=label, **plots.line_style("Fixed Share"))
    ax.set_yticks(table["row"], table.index)
    ax.set(xlabel="signal (negative is reversal, positive is momentum)", ymargin=0.03)
    ax.invert_yaxis()
    return plots.legend(figure)


def gaps(signal: pd.Series, outcomes: pd.DataFrame, title: str, xlabel: str) -> plots.Picture:
    """Each market's signal against Hedge's two gaps to equal weight. The extremes are named."""
    figure, axes = plots.canvas(title, 2, size=(10, 4.2), sharex=True)
    for ax, (measure, label) in zip(axes, GAPS.items(), strict=True):
        gap = outcomes[measure]
        for group, own in outcomes.groupby("group"):
            ax.plot(signal[own.index], own[measure], ls="", label=group, **GROUPS[str(group)])
        for name in dict.fromkeys([outcomes[RETURN].idxmin(), gap.idxmax(), signal.idxmin()]):
            _name_point(ax, str(name), signal[name], gap[name], leftmost=name == signal.idxmin())
        ax.axhline(0, color=INK, linewidth=0.8)
        ax.axvline(0, color=INK, linewidth=0.8)
        ax.set(xlabel=xlabel, ylabel=label, ymargin=0.1)
    return plots.legend(figure)


def _name_point(ax: Axes, name: str, x: float, y: float, leftmost: bool) -> None:
    """Write the name to the left of the point, unless there is no room there."""
    style: dict[str, Any] = {"textcoords": "offset points", "va": "center", "size": 8.5}
    if leftmost:
        ax.annotate(name, (x, y), (-3, 9), ha="left", **style)
    else:
        ax.annotate(name, (x, y), (-7, -1), ha="right", **style)
