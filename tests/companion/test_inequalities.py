"""The tally of notebook 01 must itself be able to fail."""

import numpy as np
import pytest

from windowlib.companion.inequalities import Tally


def test_cases_are_counted_and_a_wrong_version_may_break():
    tally = Tally()
    left = [1.0, 2.0, 3.0]
    tally.check("Lemma", true={"loose": (left, 4)}, wrong={"tight": (left, [0, 1, 3])})
    assert tally.tables["Lemma"].to_numpy().tolist() == [[True, 3, 0, 0.75], [False, 3, 2, 2]]


@pytest.mark.parametrize("left", [1 + 1e-8, np.nan])
def test_a_true_version_that_breaks_stops_the_notebook(left):
    with pytest.raises(AssertionError, match="Lemma is broken: as printed"):
        Tally().check("Lemma", true={"as printed": ([0.5, left], 1)}, wrong={})
