import pandas as pd
import pytest

import windowlib as wl
from windowlib.method.learners import LEARNERS
from windowlib.show import glossary, report, tables


def test_the_page_counts_only_what_could_be_held_and_says_whom_the_cap_binds(prices):
    members = pd.DataFrame({"ticker": prices.columns[:3], "start": "2019-01-01", "end": None})
    with pytest.warns(wl.InputWarning, match="Never held"):
        study = wl.run_study(prices, (3,), members=members, max_weight=0.5)
    page = report.page(study, "prices", "")
    assert "selection on 3 assets" in page
    assert "does not bind the baselines" in page


def test_the_page_names_own_rules_and_traces_a_lagged_return(prices):
    def squared(r):
        return r * r

    def first_asset(recent, held):
        return (recent.columns == recent.columns[0]).astype(float)

    study = wl.run_study(prices, (3, 9), risk_free="SYN_2", loss=squared, expert=first_asset, lag=4)
    page = report.page(study, "prices", "")
    for text in ("<dd>squared</dd>", "<dd>first_asset</dd>", "To hold from the next trade"):
        assert text in page
    assert "<dd>&lt;" not in page
    found = tables.attribution(study, "Hedge")
    assert found["SYN_2"] == pytest.approx(prices["SYN_2"].iloc[13] / prices["SYN_2"].iloc[9] - 1)
    assert found["Other assets"] == pytest.approx(0, abs=1e-12)


def test_the_scan_is_drawn_only_where_it_is_quick(prices):
    def page(**settings):
        return report.page(wl.run_study(prices, (3, 9), **settings), "", "", prices=prices)

    assert "Which window did best?" in page()
    assert "Which window did best?" not in page(expert=lambda recent, held: held)


def test_the_page_explains_every_strategy_and_shows_the_controls(prices):
    study = wl.run_study(prices, (3, 9), learners=list(LEARNERS), benchmark="SYN_5")
    described = glossary.describe(study)
    assert {name for names in described for name in names.split(", ")} == set(study.metrics.index)
    assert not any("Your own" in line for line in described.values())
    page = report.page(study, "prices", "")
    for spelt in ("Universal Portfolio", "Exponentiated Gradient", "Moving Average Reversion"):
        assert spelt in page
    for name in ("9-day", "Equal weight"):
        assert name in tables.holdings(study)
        assert name in tables.calendar_years(study)
