import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib.show import advice, answer


def suggested(prices, windows=(3, 9), **settings):
    study = wl.run_study(prices, windows, **{"baselines": ["Equal weight"]} | settings)
    return {each.argument: each.value for each in advice.suggestions(study, "Hedge")}


@pytest.mark.parametrize(
    ("settings", "applies"),
    [
        ({}, True),
        ({"rebalance": "weekly"}, True),
        ({"rebalance": "monthly"}, False),
        ({"rebalance": 21}, False),
        ({"cost": 1e-6}, False),
        ({"end": "2020-02-14"}, False),
    ],
)
def test_monthly_rebalancing_is_suggested_only_where_it_would_cut_high_costs(
    prices, settings, applies
):
    assert ("rebalance" in suggested(prices, **settings)) == applies


def test_monthly_rows_cannot_be_traded_less_by_rebalancing_monthly(prices):
    monthly = prices.set_axis(pd.date_range("2000-01-31", periods=len(prices), freq="ME"))
    assert "rebalance" not in suggested(monthly, cost=0.005)
    assert "rebalance" in suggested(prices, cost=0.005)


@pytest.mark.parametrize(("assets", "cap"), [(2, 0.75), (4, 0.5), (7, 0.3), (10, 0.2), (30, 0.1)])
def test_the_suggested_cap_is_feasible_and_ends_the_concentration(assets, cap):
    prices = wl.synthetic_market(days=80, assets=assets, memories=[3], shifts=[])
    assert suggested(prices, (9,), cost=0)["max_weight"] == cap
    assert advice.concentration(wl.run_study(prices, (9,), 0, max_weight=cap)) is None


def test_the_cap_allows_for_the_day_with_the_fewest_members(prices):
    starts = ["2019-01-01"] * 2 + ["2020-04-01"] * 3
    members = pd.DataFrame({"ticker": prices.columns, "start": starts, "end": None})
    assert suggested(prices, cost=0, members=members)["max_weight"] == 0.75


def test_a_cap_that_is_set_is_left_alone_but_concentration_is_still_named(prices):
    said = answer.explain(wl.run_study(prices, (9,), 0, max_weight=0.9))
    assert "holds 90% in SYN_" in said.concentration
    assert said.suggestions == {}


def test_cash_is_no_concentration(prices):
    falling = prices.mul(0.97 ** np.arange(len(prices)), axis=0)
    study = wl.run_study(
        falling.assign(CASH=1.0001 ** np.arange(len(prices))), (9,), risk_free="CASH"
    )
    assert study.next_portfolio.loc["CASH", "Hedge"] == pytest.approx(1)
    assert advice.concentration(study) is None


def test_a_suggestion_is_written_for_the_shell_or_for_python():
    learners = advice.Suggestion("learners", ["Hedge", "Equal mix"], "")
    assert learners.as_flag() == '--learners "Hedge,Equal mix"'
    assert learners.as_python() == 'learners=["Hedge", "Equal mix"]'
    assert advice.Suggestion("max_weight", 0.1, "").as_flag() == "--max-weight 0.1"
