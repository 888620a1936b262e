"""The tour's sliders. nbval runs their cell, but never moves them."""

import sys

import ipywidgets
import numpy as np
import pytest

from windowlib.companion import tour


@pytest.fixture
def board(monkeypatch):
    """Shows the sliders, and gives the settings that were played and what was displayed."""
    played, shown = [], {}
    monkeypatch.setattr(tour, "display", lambda bundle, raw: shown.update(bundle))

    def play(cost, eta, alpha):
        played.append((cost, eta, alpha))
        losses = np.outer(np.ones(10), [cost, -cost])
        return np.tile([alpha, 1 - alpha], (10, 1)), losses, losses[:, 0], losses[:, 1].cumsum()

    def show():
        tour.Market((4, 40), (40, 4), 5).sliders(play, 0.001, 33.0, 0.01)
        return played, shown

    return show


def test_each_slider_replays_and_redraws(board, monkeypatch):
    boxes = []
    box = ipywidgets.VBox
    monkeypatch.setattr(ipywidgets, "VBox", lambda parts: boxes.append(parts) or box(parts))
    played, shown = board()
    ((row, image),) = boxes
    assert "application/vnd.jupyter.widget-view+json" in shown
    assert played[-1] == (0.001, 33, 0.01)
    pictures = {shown["image/png"]}
    for knob, value in zip(row.children, (0.02, 0, 1), strict=True):
        knob.value = value
        pictures.add(bytes(image.value))
    assert played[-3:] == [(0.02, 33, 0.01), (0.02, 0, 0.01), (0.02, 0, 1)]
    assert len(pictures) == 4


def test_without_ipywidgets_there_is_a_picture_and_a_hint(board, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    _, shown = board()
    assert shown["image/png"].startswith(b"\x89PNG")
    assert "pip install ipywidgets" in capsys.readouterr().out
