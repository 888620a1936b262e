import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib import disk
from windowlib.companion import trials
from windowlib.prices.markets import STUDY, Market

WINDOWS = [20, 3, 10, 5]
TRIAL = trials.Trial({"windows": WINDOWS, "cost": 0.002}, draws=200, seed=0)


@pytest.fixture(scope="module")
def market():
    prices = wl.synthetic_market(days=200, assets=6, memories=(5,), shifts=())
    own = {"risk_free": prices.columns[0], "benchmark": prices.columns[1], "start": "2019"}
    return Market("made", "Made", prices, STUDY | own, "invented")


def test_the_controls_are_the_studies_that_they_name(market):
    assets, settings = market.prices.iloc[:, 2:], {"cost": 0.002, "rebalance": 5}
    returns = TRIAL.returns(market, rebalance=5)
    whole, trimmed = (wl.run_study(assets, w, **settings).returns for w in (WINDOWS, [10, 20]))
    expected = {name: whole[name] for name in ("Hedge", "Equal mix", "Equal weight")}
    expected |= {"Trimmed mix": trimmed["Equal mix"], "Longest window": whole["20-day"]}
    pd.testing.assert_frame_equal(returns[list(expected)], pd.DataFrame(expected), atol=1e-12)


def test_the_scan_and_the_levels_share_their_days(market):
    scan, levels = TRIAL.scan(market), TRIAL.levels(market)
    assert list(scan.index) == list(range(2, 21))
    found = levels.loc[[f"{j}-day" for j in WINDOWS], "Sharpe ratio"]
    np.testing.assert_allclose(scan["after costs"][WINDOWS], found)
    study = TRIAL.study(market)
    assert scan["before costs"][5] == pytest.approx(study.gross_metrics["sharpe"]["5-day"])
    grown = (1 + levels["return"]["Hedge"] / 100) ** (len(study.returns) / 252)
    assert grown == pytest.approx(study.account_values["Hedge"].iloc[-1])


def test_a_positive_gain_is_the_better_one():
    noise = np.random.default_rng(0).normal(0, 0.01, 500)
    returns = pd.DataFrame({"safe": noise / 2 + 0.002, "risky": noise + 0.002})
    sharpe, saved = (
        TRIAL.gains(returns, [("safe", "risky")], statistic).iloc[0]
        for statistic in ("sharpe", "volatility")
    )
    assert saved["gain"] == pytest.approx(100 * 252**0.5 * noise.std(ddof=1) / 2)
    assert 0 < saved["low"] < saved["gain"] < saved["high"]
    assert 0 < sharpe["low"] < sharpe["gain"] < sharpe["high"]
    wide = TRIAL.gains(returns, [("safe", "risky")], among=11).iloc[0]
    stretch = (wide["high"] - wide["low"]) / (sharpe["high"] - sharpe["low"])
    assert stretch == pytest.approx(2.84 / 1.96, rel=0.2)  # the normal law's quantiles


def test_a_case_meets_controls_that_are_changed_alike(market):
    cases = {"slow": ("Hedge", {"trade_rate": 0.1}), "tight": ("Hedge", {"max_weight": 0.2})}
    gains = TRIAL.cases(market, cases | {"long": ("Hedge", {"windows": [197]})})["gain"]
    slow, usual = (TRIAL.levels(market, trade_rate=rate)["Sharpe ratio"] for rate in (0.1, 1))
    assert list(gains.index.unique("case")) == ["slow"]  # too few assets, and too few days
    assert gains["slow", trials.USUAL] == pytest.approx(slow["Hedge"] - usual["Hedge"])
    assert gains["slow", "Longest window"] == pytest.approx(slow["Hedge"] - slow["20-day"])


def test_the_stored_markets_bear_out_the_headline():
    levels = pd.read_csv(disk.TABLES / "markets_levels.csv", index_col=[0, 1])
    sharpe = trials.grouped(levels)["Sharpe ratio"].unstack()
    assert sharpe.groupby("markets").size().to_dict() == {"Explored": 11, "Held out": 6}
    learned = sharpe[["Hedge", "Fixed Share"]].max(axis=1)
    headline = f"in {(sharpe['Longest window'] > learned).sum()} of our {len(sharpe)} markets"
    assert headline in (disk.home() / "README.md").read_text("utf-8")
    assert (sharpe["Equal weight"] > np.maximum(learned, sharpe["Longest window"])).mean() > 0.5
