"""The drawings and the sliders of notebook 00. The method itself is written out in the notebook."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from IPython.display import display
from matplotlib.axes import Axes

from windowlib.method.arrays import Array
from windowlib.show import plots

# Takes the cost, η and α. Returns the weights q, the experts' losses, the blend's losses, and the
# comparator's loss so far.
Simulate = Callable[[float, float, float], tuple[Array, Array, Array, Array]]

NOTCHES = {
    "cost": (0, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02),
    "η": (0, 1, 2, 5, 10, 20, 30, 50, 100, 200, 500, 1000),
    "α": (0, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1),
}


def one_day(windows: Sequence[int], eta: float, alpha: float) -> plots.Picture:
    """One day of the method, for three windows and made-up holdings of assets A, B and C."""
    held = np.array([[1, 0, 0], [0.6, 0.4, 0], [0, 0, 1]])
    q = np.array([0.2, 0.3, 0.5])
    moves = np.array([0.02, 0.0, -0.01])
    losses = -held @ moves
    after = q * np.exp(-eta * (losses - losses.min()))
    after = (1 - alpha) * after / after.sum() + alpha / 3

    figure, (ax,) = plots.canvas(
        "One day of the method, with made-up numbers and no costs", size=(9, 3.7)
    )
    ax.set(xlim=(0, 100), ylim=(-1.45, 3.5))
    ax.axis("off")

    def write(x: float, y: float, text: str, edge: Any = "none") -> None:
        box = {"boxstyle": "round,pad=0.45", "facecolor": "white", "edgecolor": edge, "lw": 1.8}
        ax.text(x, y, text.replace("-", "−"), ha="center", va="center", bbox=box)

    def arrow(start: tuple[float, float], end: tuple[float, float], **style: Any) -> None:
        ax.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": plots.GREY} | style)

    def holdings(weights: Array, gap: str) -> str:
        return gap.join(f"{w:.0%} {name}" for w, name in zip(weights, "ABC", strict=True) if w)

    steps = {
        10: "1. Each expert looks\nback over its window",
        31: "2. It picks a\nportfolio",
        52: "3. We blend them\nwith weights q",
        73: "4. A gains 2%, C loses 1%.\nWe score each expert",
        93: "5. We update q\nfor tomorrow",
    }
    for x, text in steps.items():
        write(x, 3.05, text)
    colours = plots.window_colours(windows)
    for j, (window, colour) in enumerate(zip(windows, colours, strict=True)):
        y = 2 - j
        length = 11 * window / max(windows)
        ax.barh(y, length, 0.4, 20 - length, color=colour)
        ax.text(19 - length, y, f"{window} days", ha="right", va="center")
        arrow((20.5, y), (23.5, y))
        write(31, y, holdings(held[j], ", "), colour)
        arrow((38.5, y), (45.5, 1 + (y - 1) / 2.5), lw=8 * q[j], color=colour)
        ax.text(42, (1.95, 1.2, -0.1)[j], f"{q[j]:.2f}", ha="center", fontsize=9)
        arrow((58.5, 1 + (y - 1) / 2.5), (66, y))
        write(73, y, f"loss {losses[j]:+.1%}", colour)
        arrow((80, y), (85.5, y))
        write(93, y, f"{q[j]:.2f} → {after[j]:.2f}", colour)
    write(52, 1, "We hold\n" + holdings(q @ held, "\n"), "black")
    ax.plot([93, 93, 52], [-0.45, -0.9, -0.9], color=plots.GREY, linewidth=1)
    arrow((52, -0.92), (52, 0.1))
    ax.text(72.5, -1.25, "the next day starts from the new weights", ha="center")
    return figure


@dataclass(frozen=True)
class Regimes:
    """What the pictures mark: the windows, and the market's memory before and after `shift`."""

    windows: Sequence[int]
    memories: Sequence[int]
    shift: int

    def bands(self, ax: Axes, q: Array, title: str) -> None:
        """The weights q as stacked bands."""
        self._stack(ax, q)
        self._mark(ax, len(q))
        ax.set(title=title, ylabel="weight q on each window", ylim=(0, 1.1))

    def returns(self, ax: Axes, losses: Array, restart: bool = False) -> None:
        """Each expert's summed returns, which `restart` sets back to 0 at the shift."""
        sums = -100 * losses.cumsum(axis=0)
        if restart:
            sums[self.shift :] -= sums[self.shift - 1]
            sums[self.shift - 1] = np.nan
        dashes = cycle(("-", "--", "-."))
        colours = plots.window_colours(self.windows)
        for window, colour, curve in zip(self.windows, colours, sums.T, strict=True):
            ax.plot(curve, next(dashes), label=f"{window}-day", color=colour)
        self._mark(ax, len(losses))
        ax.set_ylabel("summed returns after costs (%)")
        ax.margins(y=0.12)

    def sliders(self, simulate: Simulate, cost: float, eta: float, alpha: float) -> None:
        """Show a picture of `simulate`, with sliders where they can work."""
        figure, redraw = self._picture(simulate, cost, eta, alpha)
        png = figure.png(dpi=100)
        figure.set_layout_engine("none")  # laying out again would double the time of a redraw
        shown = {"image/png": png, "text/plain": "Run the notebook in Jupyter for the sliders."}
        try:
            import ipywidgets as widgets
        except ImportError:
            print("The sliders need ipywidgets: pip install ipywidgets, then restart Jupyter.")
        else:
            image = widgets.Image(value=png, layout={"max_width": "min(900px, 100%)"})
            sliders: list[Any] = []

            def moved(_: object) -> None:
                redraw(*(slider.value for slider in sliders))
                image.value = figure.png(dpi=100)

            for (name, notches), value in zip(NOTCHES.items(), (cost, eta, alpha), strict=True):
                options = [(f"{notch:g}", notch) for notch in sorted({*notches, value})]
                sliders.append(
                    widgets.SelectionSlider(options=options, value=value, description=name)
                )
                sliders[-1].observe(moved, "value")
            panel = widgets.VBox([widgets.HBox(sliders, layout={"flex_flow": "row wrap"}), image])
            shown = panel._repr_mimebundle_() | shown  # a viewer with no kernel takes the picture
        alt = (
            "On the left, the weights on the windows. On the right, the summed returns of the "
            f"experts, the blend and the best sequence in hindsight. {figure.get_suptitle()}."
        )
        display(shown, raw=True, metadata={"image/png": {"alt": alt}})

    def _picture(
        self, simulate: Simulate, *start: float
    ) -> tuple[plots.Picture, Callable[..., None]]:
        """The sliders' picture, and a function that changes only what depends on them."""
        figure, (left, right) = plots.canvas(" ", 2, size=(9, 4))
        q, losses, *_ = simulate(*start)
        self.bands(left, q, "")
        self.returns(right, losses)
        curves = [
            *right.lines[: len(self.windows)],
            *right.plot([], color="#D55E00", linewidth=2.5, label="our blend"),
            *right.plot([], "k:", label="best sequence in hindsight (one switch)"),
        ]

        def redraw(cost: float, eta: float, alpha: float) -> None:
            q, losses, own, best = simulate(cost, eta, alpha)
            for band in list(left.collections):
                band.remove()
            self._stack(left, q)
            summed_losses = [*losses.T.cumsum(axis=1), own.cumsum(), best]
            for curve, summed in zip(curves, summed_losses, strict=True):
                curve.set_data(np.arange(len(summed)), -100 * summed)
            right.relim()
            right.autoscale_view(scalex=False)
            result = f"summed return {-own.sum():.1%}, regret {own.sum() - best[-1]:.1%}"
            heading = f"Cost {cost:g}, η = {eta:g}, α = {alpha:g}:  {result.replace('-', '−')}"
            figure.suptitle(heading, x=0.01, ha="left")

        redraw(*start)
        return plots.legend(figure), redraw

    def _stack(self, ax: Axes, q: Array) -> None:
        names = [f"{window}-day" for window in self.windows]
        days = np.arange(len(q))
        colours = plots.window_colours(self.windows)
        ax.stackplot(days, q.T, labels=names, colors=colours, edgecolor="white", linewidth=0.4)

    def _mark(self, ax: Axes, days: int) -> None:
        ax.axvline(self.shift, color="black", linewidth=1)
        for x, memory in zip((self.shift, self.shift + days), self.memories, strict=True):
            where = ax.get_xaxis_transform()
            label = f"{memory}-day memory"
            ax.text(x / 2, 0.955, label, transform=where, ha="center", va="center")
        ax.set(xlabel="day", xlim=(0, days))
