"""Tickers that are run day after day."""

from datetime import date

import pandas as pd
import pytest

import windowlib as wl
from windowlib.companion import own_prices


@pytest.mark.parametrize("rebalance", [21, 4, "monthly"])
def test_daily_runs_on_tickers_follow_one_calendar_across_a_new_year(monkeypatch, rebalance):
    history = wl.synthetic_market(assets=2).set_axis(["A", "B"], axis=1)
    monkeypatch.setattr(
        own_prices,
        "download_prices",
        lambda _, start, end: history[start : own_prices.date.today() - pd.Timedelta(days=1)],
    )
    promised = None
    trades = 0
    for today in pd.bdate_range("2025-12-15", "2026-01-20"):
        clock = type("Clock", (date,), {"today": staticmethod(lambda today=today: today)})
        monkeypatch.setattr(own_prices, "date", clock)
        given = {"windows": (5,), "baselines": (), "rebalance": rebalance}
        prices, settings, _ = own_prices.load(["A", "B"], given)
        study = wl.run_study(prices, **settings)
        if promised == study.held_from:
            trades += 1
        elif promised is not None:
            assert study.next_trade == promised
        promised = study.next_trade
    assert trades >= 1
