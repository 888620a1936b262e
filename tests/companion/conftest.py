import warnings

import pandas as pd
import pytest

from windowlib.companion.outputs import Outputs


@pytest.fixture
def outputs(tmp_path, monkeypatch):
    """A notebook's outputs, in an empty folder, and with its display settings undone after."""
    monkeypatch.setenv("WINDOWLIB_FIGURES", str(tmp_path / "figures"))
    with pd.option_context("display.max_rows", 60), warnings.catch_warnings():
        yield Outputs()
