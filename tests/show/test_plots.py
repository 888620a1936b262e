import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib.method.baselines import BASELINES
from windowlib.method.learners import LEARNERS
from windowlib.show import plots


def test_curves_differ_without_colour_and_pass_through_missing_values():
    windows = [f"{j}-day" for j in (5, 10, 21, 30, 41, 50, 63, 126)]
    for names in ([*LEARNERS, *BASELINES], [*windows, "Hedge", "Equal weight", "Mine"]):
        table = pd.DataFrame(1.0, range(100), names)
        table.iloc[1::2, -1] = np.nan
        _, (ax,) = plots.canvas("")
        plots.lines(ax, table)
        assert len({line.get_marker() for line in ax.lines}) == len(names)
        assert list(ax.lines[-1].get_xdata()) == list(range(0, 100, 2))


def test_no_legend_covers_data(prices):
    study = wl.run_study(prices, (3, 9), learners=list(LEARNERS))
    for draw in (plots.regret, plots.window_weights, plots.stock_regret, plots.account_values):
        figure = draw(study)
        figure.png()
        figure.draw_without_rendering()
        (legend,) = figure.legends
        assert not any(legend.get_window_extent().overlaps(ax.bbox) for ax in figure.axes)


def test_every_strategy_has_its_own_colour_and_dash():
    styles = [plots.LINES[name] for name in [*LEARNERS, *BASELINES]]
    assert len({style.colour for style in styles}) == len(styles)
    assert len({style.dash for style in styles}) == len(styles)


def test_stock_regret_tells_the_strategies_apart_and_subtracts_each_baseline(prices):
    study = wl.run_study(prices, (3, 9))
    regret = study.stock_regret()
    as_defined, _, _, *each_baseline = plots.stock_regret(study).axes
    curves = {line.get_label(): line for line in as_defined.lines}
    assert len({line.get_color() for line in curves.values()}) == 7
    for under, over in (("Hedge", "Fixed Share"), ("UP", "EG"), ("PAMR", "CWMR")):
        assert curves[under].get_linewidth() > 2 * curves[over].get_linewidth()
        assert curves[under].get_zorder() < curves[over].get_zorder()
    for ax, name in zip(each_baseline, ["UP", "EG", "PAMR", "CWMR", "OLMAR"], strict=True):
        assert ax.lines[0].get_ydata() == pytest.approx((regret["Hedge"] - regret[name]).to_numpy())


def test_each_learner_has_a_panel_that_counts_its_days_below_every_baseline(prices):
    study = wl.run_study(prices, (3, 9), 0.01)
    panels = plots.stock_regret(study).axes[1:3]
    for ax, learner in zip(panels, ["Hedge", "Fixed Share"], strict=True):
        shares = []
        for line, costs in zip(ax.lines, (False, True), strict=False):
            regret = study.stock_regret(costs=costs)
            gap = regret[learner] - regret[["UP", "EG", "PAMR", "CWMR", "OLMAR"]].min(axis=1)
            assert line.get_ydata() == pytest.approx(gap.to_numpy())
            shares.append((gap < 0).mean())
        assert "{:.0%} of days ({:.0%} after costs)".format(*shares) in ax.get_title("left")


def test_names_at_the_ends_of_curves_are_evenly_spaced_on_a_log_axis():
    _, (ax,) = plots.canvas("")
    ax.set(yscale="log", ylim=(1, 10**4))
    plots.name_ends(ax, pd.Series({"a": 100.0, "b": 99.0, "c": 98.0, "d": 2.0}))
    heights = [text.get_position()[1] for text in ax.texts]
    assert heights == pytest.approx([100, 10**1.75, 10**1.5, 2])


def test_the_account_chart_shows_the_controls(prices):
    study = wl.run_study(prices, (9, 3))
    figure = plots.account_values(study)
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels[2:] == [
        "Equal mix (average of windows)",
        "9-day (longest window)",
        "Equal weight (1/N)",
    ]
    assert figure.axes[0].lines[3].get_ydata()[-1] == study.account_values["9-day"].iloc[-1]


def test_strips_and_heat_maps_show_the_table_and_repeat_exactly():
    table = pd.DataFrame({"Hedge": [-1.0, 2.0, np.nan], "Mine": [3.0, 4.0, 8.0]})

    def drawn():
        figure, (left, right) = plots.canvas("", 2)
        plots.spread(left, table, "regret")
        plots.heat_map(right, table, "", ".1f")
        return figure

    left, right = drawn().axes
    assert list(left.collections[1].get_offsets()[:, 0]) == [3, 4, 8]
    assert [bar[0, 0] for bar in left.collections[2].get_segments()] == [0.5, 4]
    assert [text.get_text() for text in right.texts] == ["−1.0", "3.0", "2.0", "4.0", "8.0"]
    assert right.collections[0].get_clim() == pytest.approx((-9.2, 9.2))
    assert drawn().png() == drawn().png()


@pytest.mark.parametrize("measure", ["sharpe", "volatility"])
def test_the_scan_shares_the_days_and_settings_of_the_study(prices, measure):
    study = wl.run_study(prices, (3, 9), 0.01, start="2020-02-03", max_weight=0.5, lag=1)
    (ax,) = plots.window_scan(study, prices, measure=measure).axes
    after, before, hedge = ax.lines[:3]
    column, scale = ("sharpe", 1) if measure == "sharpe" else ("std", 100 * 252**0.5)
    assert list(after.get_xdata()) == list(range(2, 10))
    for curve, found in ((after, study.metrics), (before, study.gross_metrics)):
        assert curve.get_ydata()[[1, 7]] == pytest.approx(scale * found[column].iloc[:2].to_numpy())
    assert hedge.get_ydata()[0] == pytest.approx(scale * study.metrics.loc["Hedge", column])
    with pytest.raises(wl.InputError, match="a window of 20 too"):
        plots.window_scan(study, prices, lengths=[20])


@pytest.mark.parametrize("learners", [["Hedge"], list(LEARNERS)])
def test_fixed_margins_keep_every_label_on_the_figure_and_clear_of_the_legend(prices, learners):
    study = wl.run_study(prices, (3, 9), learners=learners)
    for figure in (
        plots.account_values(study, narrow=True),
        plots.window_weights(study, learners=learners, narrow=True),
        plots.window_scan(study, prices, narrow=True),
    ):
        plots.fix_margins(figure).draw_without_rendering()
        for ax in figure.axes:
            box = ax.get_tightbbox()
            assert all(figure.bbox.contains(*corner) for corner in box.corners())
            assert not box.overlaps(figure.legends[0].get_window_extent())
