"""Assets that come and go, and calendars that differ."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windowlib as wl
from windowlib.method.baselines import BASELINES
from windowlib.method.learners import LEARNERS
from windowlib.prices import membership

pytestmark = pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
WINDOWS = (2, 10)
FIXED = {"learners": list(LEARNERS), "horizon": 100, "switches": 3}


def membership_periods(*rows):
    return pd.DataFrame(rows, columns=["ticker", "start", "end"])


def changing_universe(rng):
    """Eight assets. The first two are always there; the others list, end, join and leave."""
    prices = wl.synthetic_market(
        days=100, assets=8, memories=(5,), shifts=(), seed=int(rng.integers(99))
    )
    dates, rows = prices.index, [(name, prices.index[0], None) for name in prices.columns[:2]]
    for i, name in enumerate(prices.columns[2:], 2):
        prices.iloc[: max(rng.integers(-40, 60), 0), i] = np.nan
        prices.iloc[rng.integers(65, 130) :, i] = np.nan
        a, b, c = dates[np.sort(rng.choice(100, 3, replace=False))]
        rows += [(name, a, b), (name, c, None)]
    return prices, membership_periods(*rows)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([None, 0.5]), st.sampled_from([None, "SYN_1"]))
def test_no_strategy_holds_what_is_not_eligible(seed, cap, safe):
    prices, members = changing_universe(np.random.default_rng(seed))
    study = wl.run_study(prices, WINDOWS, members=members, max_weight=cap, risk_free=safe, **FIXED)
    assert len(study.weights) == len(WINDOWS) + len(LEARNERS) + len(BASELINES)
    assert not study.eligible.all(axis=None)
    for name, weights in study.weights.items():
        assert not weights.to_numpy()[~study.eligible].any(), name
        np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert study.optimality_gap() < 1e-9
    bound = study.regret_bound()
    assert (study.regret[bound.columns] <= bound).all(axis=None)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(12, 90))
def test_later_prices_delistings_and_memberships_alter_no_earlier_weight(seed, row):
    rng = np.random.default_rng(seed)
    (prices, members), (others, other_members) = changing_universe(rng), changing_universe(rng)
    cut = prices.index[row]
    changed = pd.concat([prices[: row + 1], others[row + 1 :]])
    past = members[members.start <= cut].copy()
    past.loc[~(past.end <= cut), "end"] = pd.NaT
    future = pd.concat([past, other_members[other_members.start > cut]])
    newcomer = changed.SYN_1[row + 1 :].rename("A_NEWCOMER")
    future = pd.concat([future, membership_periods(("A_NEWCOMER", newcomer.index[0], None))])
    first = wl.run_study(prices, WINDOWS, members=members, **FIXED)
    second = wl.run_study(
        newcomer.to_frame().join(changed, how="right"), WINDOWS, members=future, **FIXED
    )
    assert second.eligible.loc[:cut, prices.columns].equals(first.eligible[:cut])
    for name, weights in first.weights.items():
        np.testing.assert_allclose(
            second.weights[name].loc[:cut, prices.columns], weights[:cut], atol=1e-9, err_msg=name
        )


def test_an_asset_is_eligible_once_the_longest_window_is_full_and_until_its_price_is_stale(prices):
    prices.iloc[:30, 0] = prices.iloc[80:, 0] = np.nan
    study = wl.run_study(prices, WINDOWS, members="listed")
    days = study.eligible.index[study.eligible.SYN_1]
    assert (days[0], days[-1]) == (prices.index[40], prices.index[79] + pd.Timedelta(days=15))
    assert study.weights["Equal weight"].iloc[0].tolist() == [0, 0.25, 0.25, 0.25, 0.25]
    assert study.turnover["Equal weight"].iloc[0] == 0, "w(0) is over the eligible assets"


def test_a_leaver_is_sold_at_the_usual_cost_and_its_last_loss_counts(prices):
    prices[:] = 100.0
    prices.iloc[50:, 0] = [40.0, *[np.nan] * 69]
    study = wl.run_study(prices, WINDOWS, 0.01, members="listed")
    returns = study.returns["Equal weight"]
    assert returns[returns != 0].tolist() == pytest.approx([-0.6 / 5, -0.01 * 0.4])


def test_a_membership_period_includes_its_start_and_not_its_end(prices, tmp_path):
    path = tmp_path / "members.csv"
    path.write_text(
        "ticker,start,end\nBRK.B,2020-02-03,2020-02-05\nSYN_2,2019-01-01,\nGONE,2019-01-01,\n"
    )
    with pytest.warns(wl.InputWarning, match=r"cover 50\.\d+%.*no prices \(1\): GONE.*SYN_3"):
        study = wl.run_study(prices.rename(columns={"SYN_1": "BRK-B"}), WINDOWS, members=path)
    days = study.eligible.index[study.eligible["BRK-B"]]
    assert days.strftime("%F").tolist() == ["2020-02-03", "2020-02-04"]


def test_bad_membership_periods_are_named(prices):
    with pytest.raises(wl.InputError, match="SYN_1"):
        wl.run_study(
            prices, WINDOWS, members=membership_periods(("SYN_1", "2020-03-01", "2020-02-01"))
        )
    members = membership_periods(
        ("SYN_1", "2020-01-01", "2020-03-02"), ("SYN_2", "2020-03-04", None)
    )
    with pytest.raises(wl.InputError, match="nothing to hold on 2020-03-02"):
        wl.run_study(prices, WINDOWS, members=members)


def test_cvxpy_follows_the_same_universe():
    prices, members = changing_universe(np.random.default_rng(0))
    given = {"members": members, "max_weight": 0.6, "shrinkage": 0.2, "risk_aversion": 50}
    fast, slow = (wl.run_study(prices, (10,), solver=s, **given) for s in ("fast", "cvxpy"))
    np.testing.assert_allclose(fast.weights["10-day"], slow.weights["10-day"], atol=1e-4)


def test_with_whole_prices_listed_changes_nothing(prices):
    listed = wl.run_study(prices, WINDOWS, members="listed")
    assert listed.metrics.equals(wl.run_study(prices, WINDOWS).metrics)


def test_the_packaged_membership_loads():
    table = membership.packaged("sp500").set_index("ticker")
    assert table.loc["TSLA", "start"] == pd.Timestamp("2020-12-21")
    on_the_day = membership.by_day(table.reset_index(), pd.DatetimeIndex(["2024-01-02"]), [])
    assert 495 <= on_the_day.to_numpy().sum() <= 510


@pytest.mark.parametrize("members", [None, "listed"])
class TestCalendars:
    def kept(self, prices, members):
        study = wl.run_study(prices, WINDOWS, members=members)
        assert study.eligible.shape[1] == prices.shape[1]
        assert study.eligible.all(axis=None)
        return study

    def test_a_holiday_on_the_first_row(self, prices, members):
        prices.iloc[0, 1] = np.nan
        self.kept(prices, members)

    def test_a_closure_of_six_weekdays(self, prices, members):
        prices.iloc[50:56, 1] = np.nan
        gappy, filled = self.kept(prices, members), self.kept(prices.ffill(), members)
        assert gappy.asset_returns.equals(filled.asset_returns)
        assert gappy.eligible.all(axis=None)

    def test_a_coin_that_trades_from_new_year(self, prices, members):
        days = pd.date_range("2020-01-01", prices.index[-1])
        coin = pd.Series(100 + np.sin(np.arange(len(days))), days, name="BTC")
        assert self.kept(prices[1:].join(coin, how="outer"), members).periods_per_year == 365

    def test_calendar_month_ends_beside_business_ones(self, prices, members):
        calendar, business = (
            prices.set_axis(pd.date_range("2000-01-01", periods=120, freq=f)) for f in ("ME", "BME")
        )
        mixed = calendar.iloc[:, :2].join(business.iloc[:, 2:], how="outer")
        assert self.kept(mixed, members).metrics.equals(self.kept(calendar, members).metrics)


@pytest.mark.parametrize("members", [None, "listed"])
def test_a_stale_price_is_named(prices, members):
    prices.iloc[60:, 1] = prices.iloc[60, 1]
    with pytest.warns(wl.InputWarning, match="never move again: SYN_2 since 2020-03-25"):
        wl.run_study(prices, WINDOWS, members=members)


def test_the_samples_crashes_are_no_splits_but_splits_put_into_it_are():
    sample = wl.sample_prices()
    with warnings.catch_warnings(action="error"):
        wl.run_study(sample, WINDOWS, baselines=())
    for ratio in (2, 3, 4, 10, 1 / 10):
        split = sample["2014":].copy()
        split.loc["2017-06-01":, "KO"] /= ratio
        with pytest.warns(wl.InputWarning, match=r"unadjusted split.*KO on 2017-06-01"):
            wl.run_study(split, WINDOWS, baselines=())
