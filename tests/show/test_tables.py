import pandas as pd
import pytest

import windowlib as wl
from windowlib.show import tables


@pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
def test_the_return_is_traced_to_the_assets_and_the_costs(prices):
    prices = prices.iloc[:, :3] * 0 + 1
    prices.iloc[50:, 1] = 1.3
    prices.iloc[70:, 2] = 0.7
    study = wl.run_study(prices, (3,), 0)
    found = tables.attribution(study, "Equal weight")
    expected = {
        "SYN_2": 0.1,
        "SYN_3": -0.11,
        "Other assets": 0,
        "Transaction costs": 0,
        "Total return": -0.01,
    }
    assert found.to_dict() == pytest.approx(expected)
    for cost in (0.002, pd.Series(range(len(prices)), prices.index) / 1e5):
        found = tables.attribution(wl.run_study(prices, (3, 9), cost), "Hedge")
        assert found["Transaction costs"] < 0
        assert found["Other assets"] == pytest.approx(0, abs=1e-12)


def test_yearly_figures_follow_the_calendar():
    months = pd.date_range("2019-09-30", "2022-12-31", freq="ME")
    steady = pd.Series(1.01, months).cumprod()
    study = wl.run_study(pd.DataFrame({"A": steady, "B": 2 * steady}), (2, 3), 0)
    assert list(tables.metrics(study).loc["Hedge", "A year":"Volatility"]) == ["12.7%", "0.0%"]
    years = tables.calendar_years(study)["Hedge"]
    assert years.to_dict() == dict.fromkeys((2020, 2021, 2022), "12.7%")


def test_a_formula_is_made_inert_in_any_level_of_the_rows():
    table = pd.DataFrame({"v": [0.1, -2.0]}, [["=x", "'=x"], ["@y", "z"]])
    assert tables.to_csv(table) == ",,v\n'=x,'@y,0.1\n'=x,z,-2.0\n"


def test_a_long_portfolio_is_cut_and_still_adds_up():
    weights = pd.Series({"E": 0.05, "A": 0.4, "B": 0.3, "C": 0.15, "D": 0.1, "F": 0.0})
    assert tables.portfolio_line(weights, 31) == "A 40.0%, B 30.0%, 3 more: 30.0%"
    assert tables.portfolio_line(weights, 60).endswith("D 10.0%, E 5.0%")
    assert tables.portfolio_line(pd.Series(0.25, list("ABCD")), 60) == "25.0% in each of 4 assets"


def test_each_column_of_holdings_adds_up(prices):
    shown = tables.holdings(wl.run_study(prices, (9,)))
    assert shown.index[-1].endswith(" others")
    totals = shown.map(lambda cell: float(cell.rstrip("%"))).sum()
    assert list(totals) == pytest.approx([100] * 5, abs=0.2)


def test_weights_are_written_as_pandas_would_write_them(prices):
    weights = wl.run_study(prices.rename(columns={"SYN_1": "=a,b"}), (3, 9)).weights
    named = {'@"odd", name': weights["Hedge"], "Plain": weights["3-day"] * 1e-6}
    expected = tables.to_csv(pd.concat(named, names=["strategy"]).round(10))
    assert tables.weights_csv(named) == expected
