import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib.companion import survivorship
from windowlib.companion.display_names import relabel
from windowlib.prices.markets import STUDY, Market


@pytest.fixture(scope="module")
def market():
    """Simulated prices under real tickers. Tesla joined the S&P 500 on 2020-12-21."""
    prices = wl.synthetic_market(days=120, assets=4, memories=(5,), shifts=())
    prices.columns = ["AAPL", "KO", "TSLA", "BIL"]
    prices.index = pd.bdate_range("2020-10-01", periods=len(prices))
    arguments = STUDY | {"windows": [3, 10], "risk_free": "BIL"}
    return Market("made", "Made", prices, arguments, "invented")


def test_a_stock_that_joins_later_is_no_initial_constituent(market):
    assert list(survivorship.initial_constituents(market).prices) == ["AAPL", "KO", "BIL"]


def test_the_contributions_add_up_to_the_return_before_costs(market):
    study = survivorship.study_of(market)
    parts = survivorship.contributions(study, "Hedge")
    growth = np.prod(1 + parts.sum(axis=1) / 100)
    assert growth - 1 == pytest.approx(study.gross_metrics["cumulative_return"]["Hedge"])
    assert parts.sum().is_monotonic_decreasing


def test_a_return_counts_as_outside_the_index_until_the_stock_has_joined(market):
    tesla = survivorship.contributions(survivorship.study_of(market), "Hedge")["TSLA"]
    stocks = survivorship.best_stocks(market)
    assert stocks.loc["TSLA", "membership"] == "joined 2020-12-21"
    assert tesla[:"2020-12-21"].sum() != 0
    assert stocks.loc["all stocks", "while outside"] == pytest.approx(tesla[:"2020-12-21"].sum())


def test_labels_are_renamed_for_display_at_every_level():
    rows = pd.MultiIndex.from_tuples([("Held out", "All members of the day")])
    shown = relabel(pd.DataFrame({"Hedge": 1, "Equal weight": 2}, rows))
    assert list(shown.index) == [("Out-of-sample", "Point-in-time constituents")]
    assert list(shown) == ["Hedge", "1/N portfolio"]
