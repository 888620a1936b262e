"""The tour's sliders. nbval runs their cell, but never moves them."""

import sys

import ipywidgets
import numpy as np
import pytest

from windowlib.companion import tour


@pytest.fixture
def show_sliders(monkeypatch):
    """Shows the sliders, and gives the settings that were simulated and what was displayed."""
    simulated, shown = [], {}
    monkeypatch.setattr(tour, "display", lambda bundle, **_: shown.update(bundle))

    def simulate(cost, eta, alpha):
        simulated.append((cost, eta, alpha))
        losses = np.outer(np.ones(10), [cost, -cost])
        return np.tile([alpha, 1 - alpha], (10, 1)), losses, losses[:, 0], losses[:, 1].cumsum()

    def show():
        tour.Regimes((4, 40), (40, 4), 5).sliders(simulate, 0.001, 33.0, 0.01)
        return simulated, shown

    return show


def test_each_slider_simulates_and_redraws(show_sliders, monkeypatch):
    boxes = []
    box = ipywidgets.VBox
    monkeypatch.setattr(ipywidgets, "VBox", lambda parts: boxes.append(parts) or box(parts))
    simulated, shown = show_sliders()
    ((row, image),) = boxes
    assert "application/vnd.jupyter.widget-view+json" in shown
    assert simulated[-1] == (0.001, 33, 0.01)
    pictures = {shown["image/png"]}
    for slider, value in zip(row.children, (0.02, 0, 1), strict=True):
        slider.value = value
        pictures.add(bytes(image.value))
    assert simulated[-3:] == [(0.02, 33, 0.01), (0.02, 0, 0.01), (0.02, 0, 1)]
    assert len(pictures) == 4


def test_without_ipywidgets_there_is_a_picture_and_a_hint(show_sliders, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    _, shown = show_sliders()
    assert shown["image/png"].startswith(b"\x89PNG")
    assert "pip install ipywidgets" in capsys.readouterr().out
