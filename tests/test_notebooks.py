"""nbval: strict wherever the prices are those that the stored outputs came from."""

import os
import re
import subprocess
import sys
import warnings

import matplotlib.font_manager  # noqa: F401 (builds the font cache, which a notebook would report)
import nbformat
import pandas as pd
import pytest

from windowlib import paper, places

NOTEBOOKS = sorted(places.NOTEBOOKS.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def nbval(path, folder, strict=True):
    mode = "--nbval" if strict else "--nbval-lax"
    command = [sys.executable, "-m", "pytest", mode, "--nbval-current-env", "-q", str(path)]
    environment = os.environ | {"WINDOWLIB_FIGURES": str(folder)}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


@each_notebook
def test_the_notebook_gives_its_stored_outputs(path, tmp_path, record_property):
    text = path.read_text("utf-8")
    stored = set(re.findall(r"(\w+)\.csv, fingerprint (\w+)", text))
    assert bool(stored) == ("paper.load(" in text), "the notebook must print its market"
    with warnings.catch_warnings(action="ignore"):
        strict = all(mark in paper.load(name).source for name, mark in stored)
    how = "compared strictly" if strict else "run but NOT compared: these are other prices"
    record_property("nbval", f"{path.stem}: {how}")
    assert strict or not os.environ.get("WINDOWLIB_STRICT")

    done = nbval(path, tmp_path, strict)
    assert done.returncode == 0, done.stdout
    if strict:  # the verdicts are written from the committed files, so those must be current too
        for made in tmp_path.glob("*.*"):
            committed = places.home() / "figures" / made.name
            assert committed.exists(), "run make figures"
            if made.suffix == ".csv":
                pd.testing.assert_frame_equal(
                    cells(made), cells(committed), atol=1e-4, obj=made.name
                )


def cells(path):
    """Every cell as a number, with text as missing."""
    return pd.read_csv(path, header=None, dtype=str).apply(pd.to_numeric, errors="coerce")


@each_notebook
def test_the_notebook_is_stored_executed_and_small(path):
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert sum(bool(cell.outputs) for cell in code) > len(code) / 2, "nbval passes cleared cells"
    assert sum("parameters" in cell.metadata.get("tags", ()) for cell in code) == 1
    assert path.stat().st_size < 1_100_000
    assert str(places.home()) not in path.read_text("utf-8")
    assert "deprecat" not in path.read_text("utf-8").lower()


def test_an_altered_result_is_rejected(tmp_path):
    notebook = nbformat.read(places.NOTEBOOKS / "01_theory_checks.ipynb", 4)
    first = next(k for k, cell in enumerate(notebook.cells) if cell.get("outputs"))
    notebook.cells = notebook.cells[: first + 1]
    data = notebook.cells[-1].outputs[0].data
    for kind in data:
        data[kind] = data[kind].replace("0.055", "0.056")
    nbformat.write(notebook, tmp_path / "altered.ipynb")
    done = nbval(tmp_path / "altered.ipynb", tmp_path)
    assert "Cell outputs differ" in done.stdout
    assert "1 failed" in done.stdout
