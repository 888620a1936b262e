"""A notebook's pictures and printed tables."""

import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter

from windowlib.companion.outputs import show
from windowlib.show import plots


@pytest.mark.parametrize(
    ("title", "panel", "alt", "expected"),
    [
        ("Costs", "Left", None, "Costs"),
        ("Costs", "", "Two curves", "Two curves"),
        ("", "Left", None, "Left"),
        ("", "", None, "some name"),
    ],
)
def test_a_picture_has_alt_text_for_the_book_and_for_jupyterlab(
    outputs, title, panel, alt, expected
):
    figure, (axes,) = plots.canvas(title, size=(2, 1))
    axes.set_title(panel)
    data, metadata = DisplayFormatter().format(outputs.figure(figure, "some_name", alt))
    assert metadata["image/png"]["alt"] == expected
    assert data["text/html"].startswith(f'<img alt="{expected}" src="data:image/png;base64,iVBOR')


def test_alt_text_is_escaped_in_html(outputs):
    figure, _ = plots.canvas('S&P "500"', size=(2, 1))
    assert 'alt="S&amp;P &quot;500&quot;"' in outputs.figure(figure, "name")._repr_html_()


def test_a_table_is_shown_with_fixed_decimals_and_no_negative_zero():
    table = pd.DataFrame({"value": [1.5, -0.001, np.nan], "count": [1, 2, 3]})
    assert show(table).to_numpy().tolist() == [["1.50", 1], ["0.00", 2], ["–", 3]]
