import warnings

import pandas as pd
import pytest

from windowlib.companion.outputs import Outputs
from windowlib.companion.run_options import RunOptions


@pytest.fixture
def outputs(tmp_path):
    """A notebook's outputs, in an empty folder, and with its display settings undone after."""
    with pd.option_context("display.max_rows", 60), warnings.catch_warnings():
        yield Outputs(options=RunOptions(figures=tmp_path / "figures"))
