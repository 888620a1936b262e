"""From targets to accounts, against a slow account that counts shares and cash."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import windowlib as wl

QUIET = pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
DAILY = {"rebalance": 1, "trade_rate": 1, "lag": 0, "drift": False}


def trading_rows(dates, rebalance):
    if isinstance(rebalance, int):
        return set(range(0, len(dates), rebalance))
    key = {
        "weekly": lambda d: d.isocalendar()[:2],
        "monthly": lambda d: (d.year, d.month),
        "quarterly": lambda d: (d.year, d.quarter),
    }[rebalance]
    return {t for t in range(len(dates)) if t == 0 or key(dates[t]) != key(dates[t - 1])}


def orders_by_row(study):
    """For each row with a trade, the row whose target is traded. Closed days are waited out."""
    dates, rebalance, lag = study.eligible.index, study.settings["rebalance"], study.settings["lag"]
    open_rows = np.flatnonzero(study._outcome.calendar.is_open[-len(dates) :])

    def first_open(row):
        return min(open_rows[open_rows >= row], default=len(dates))

    decisions = sorted(map(first_open, trading_rows(dates, rebalance)))
    return {first_open(row + lag): row for row in decisions}


def count_shares(prices, study, targets):
    """→ the account's value at each close, and its weights after that close's trades."""
    s, dates, names = study.settings, study.eligible.index, list(study.eligible)
    real, marks = prices.loc[dates], prices.ffill().bfill().loc[dates]
    orders, lag = orders_by_row(study), s["lag"]
    daily = s["rebalance"] == 1
    start = study.eligible.iloc[0] / study.eligible.iloc[0].sum()
    shares, cash, last = dict(start / marks.iloc[0]), 0.0, dict(start)
    values, held = [], []
    for t, day in enumerate(dates):
        price = dict(marks.loc[day])
        unpriced = {a for a in names if np.isnan(real.at[day, a])}
        ends = {a: prices[a].last_valid_index() for a in unpriced}
        dead = {a for a in unpriced if ends[a] < day and (dates[-1] - ends[a]).days > 15}
        sellable = [a for a in names if a not in unpriced - dead]

        # Yesterday's fee is owed in cash, and is raised from whatever can be sold.
        liquid = sum(shares[a] * price[a] for a in sellable)
        payers = sellable if liquid > -cash else names
        part = -cash / sum(shares[a] * price[a] for a in payers)
        shares = {a: n * (1 - part * (a in payers)) for a, n in shares.items()}
        value = sum(shares[a] * price[a] for a in names)
        before = {a: shares[a] * price[a] for a in names}

        order = targets.iloc[orders[t]] if t in orders else start if daily else None
        if order is not None:
            gaps = {a: order[a] * value - before[a] for a in names}
            sales = {a: -gaps[a] for a in sellable if gaps[a] < 0}
            # The paper's account keeps a weight for free, and that is no purchase.
            not_raised = {a for a in dead if order[a] <= last[a] * (1 + 1e-9)}  # but for rounding
            free = not_raised if daily and not s["drift"] else set()
            buys = {a: gaps[a] for a in names if gaps[a] > 0 and a not in unpriced - free}
            money = min(sum(sales.values()), sum(buys.values()))
            for side, sign in ((sales, -1), (buys, 1)):
                for a, amount in side.items():
                    shares[a] += sign * money * amount / sum(side.values()) / price[a]
        allowed = study.eligible.iloc[t - lag] if t >= lag else start > -1
        if homes := [a for a in names if allowed[a] and a not in unpriced]:
            leaving = [a for a in sellable if not allowed[a]]
            money = sum(shares[a] * price[a] for a in leaving)
            kept = sum(shares[a] * price[a] for a in homes)
            for a in homes:
                share = shares[a] * price[a] / kept if kept > 1e-12 * value else 1 / len(homes)
                shares[a] += money * share / price[a]
            shares |= dict.fromkeys(leaving, 0.0)

        now = {a: shares[a] * price[a] / value for a in names}
        untouched = {a for a in unpriced if abs(shares[a] * price[a] - before[a]) < 1e-14}
        pays_drift = set(names) if s["drift"] or not daily else untouched
        traded = sum(
            abs(now[a] - (before[a] / value if a in pays_drift else last[a])) for a in names
        )
        cash, last = -study.cost_rates[day] * traded * value, now
        values.append(value)
        held.append(now)
    return pd.Series(values, dates), pd.DataFrame(held, dates)


def awkward_market(seed, gaps):
    """Halts, long and short, a stock that dies and one that lists late."""
    rng = np.random.default_rng(seed)
    days = pd.bdate_range("2023-02-20", periods=60)
    prices = pd.DataFrame(rng.normal(1, 0.03, (60, 7)).cumprod(axis=0), days, list("ABCDEFG"))
    if gaps:
        for column, longest in enumerate((2, 8, 20)):
            first = rng.integers(4, 55)
            prices.iloc[first : first + rng.integers(1, longest + 1), column] = np.nan
        prices.iloc[rng.integers(10, 60) :, 3] = np.nan
        prices.iloc[: rng.integers(12, 30), 4] = np.nan
    return prices


def inverse_volatility(recent, held):
    inverse = 1 / (recent.std() + 1e-3)
    return inverse / inverse.sum()


@QUIET
@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    gaps=st.booleans(),
    rebalance=st.sampled_from([1, 1, 3, "weekly", "monthly", "quarterly"]),
    trade_rate=st.sampled_from([1, 0.3]),
    lag=st.sampled_from([0, 0, 1, 4]),
    drift=st.booleans(),
    cap=st.sampled_from([None, 0.5]),
    scheduled=st.booleans(),
    expert=st.sampled_from([None, None, inverse_volatility]),
)
# In these two, the target for a stock that has died stays the same, up to rounding.
@example(seed=4, gaps=True, cap=None, scheduled=False, expert=inverse_volatility, **DAILY)
@example(seed=764589, gaps=True, cap=0.5, scheduled=True, expert=None, **DAILY)
def test_every_account_is_that_of_shares_and_cash(seed, gaps, cap, scheduled, **trading):
    prices = awkward_market(seed, gaps)
    periods = pd.DataFrame({"ticker": prices.columns, "start": "2020-01-01", "end": None})
    periods.loc[seed % 3, "end"] = "2023-04-12"
    cost = pd.Series(np.linspace(0, 0.01, 60), prices.index) if scheduled else 0.005
    given = {"members": periods, "max_weight": cap, "learners": ["Hedge"], "eta_scale": 30}
    study = wl.run_study(prices, (2, 4), cost, baselines=["PAMR"], **given, **trading)
    targets = {name: study._by_asset(study._targets)[name] for name in ("2-day", "Hedge", "PAMR")}
    for name, path in targets.items():
        values, held = count_shares(prices, study, path)
        np.testing.assert_allclose(study.account_values[name], values, rtol=1e-9)
        np.testing.assert_allclose(study.holdings[name], held, atol=1e-9)
    for name in ("2-day", "4-day"):
        path = study._by_asset(study._targets)[name]
        np.testing.assert_allclose(path.sum(axis=1), 1)
        assert path.max(axis=None) <= (cap or 1) + 1e-12
        added = (path.diff() > 1e-12) & prices.loc[path.index].isna()
        assert cap or not added.any(axis=None)
    if trading["expert"] is None:
        assert study.optimality_gap() < 1e-9


def halted(rows):
    """A rising stock has no price for some rows, and reopens 25% lower."""
    up = np.c_[np.r_[np.full(30, 0.01), np.zeros(28)], np.r_[np.zeros(30), np.full(28, 0.003)]]
    moves = 1 + up + np.random.default_rng(0).normal(0, 0.001, (58, 2))
    prices = pd.DataFrame(moves.cumprod(0), pd.bdate_range("2023-01-02", periods=58), ["H", "O"])
    prices.iloc[30 + rows :, 0] *= 0.75
    prices.iloc[30 : 30 + rows, 0] = np.nan
    return prices


@QUIET
@pytest.mark.parametrize(("rows", "members"), [(1, None), (8, None), (20, "listed")])
@pytest.mark.parametrize("trading", [{}, {"drift": True}, {"rebalance": 2}, {"lag": 1}])
def test_whoever_holds_a_stock_into_a_halt_gets_its_return(rows, members, trading):
    prices = halted(rows)
    study = wl.run_study(prices, (3, 5), members=members, baselines=(), **trading)
    last, back = prices.index[[29, 30 + rows]]
    value = study.account_values["Hedge"]
    assert study.holdings["Hedge"].loc[last, "H"] == pytest.approx(1)
    assert value[back] / value[last] == pytest.approx(prices["H"][back] / prices["H"][last])
    assert any("1 holding was locked" in n and f"H ({rows} from" in n for n in study.notes)


@QUIET
def test_targets_and_regret_do_not_know_whether_a_halt_will_end():
    prices = halted(20)
    dead = prices.assign(H=prices["H"][:30])
    ends, never = (wl.run_study(p, (3, 5), members="listed") for p in (prices, dead))
    for name, targets in ends.weights.items():
        assert targets.iloc[:45].equals(never.weights[name].iloc[:45])
    assert ends.window_weights["Hedge"].iloc[:45].equals(never.window_weights["Hedge"].iloc[:45])
    assert (ends.regret["Fixed Share"] <= ends.regret_bound()["Fixed Share"]).all()
    assert ends.regret_terms("Hedge")["netting"].min() > -1e-12
    assert never.holdings["Hedge"]["H"].iloc[44] == 0 < ends.holdings["Hedge"]["H"].iloc[44]


@QUIET
@pytest.mark.parametrize(
    "how", [{}, {"solver": "cvxpy"}, {"expert": inverse_volatility}, {"trade_rate": 0.5}]
)
def test_no_expert_piles_into_a_stock_with_no_price(prices, how):
    prices.iloc[60:, 0] = np.nan
    low_risk = {"mean_weight": 0, "risk_aversion": 200, "loss": "quadratic", "members": "listed"}
    held = wl.run_study(prices[:75], (5,), 0, **low_risk, **how).weights["5-day"]["SYN_1"]
    assert held[prices.index[59] :].diff().max() < 1e-12


def test_on_a_calendar_the_experts_are_asked_on_rebalance_dates_only(prices):
    asked = []

    def rule(recent, held):
        asked.append((recent.index[-1], len(recent), held.copy()))
        return np.eye(5)[len(asked) % 5]

    study = wl.run_study(prices, (10,), expert=rule, rebalance="monthly")
    firsts = ["2020-01-15", "2020-02-03", "2020-03-02", "2020-04-01", "2020-05-01", "2020-06-01"]
    assert [(f"{day:%Y-%m-%d}", rows) for day, rows, _ in asked] == [(d, 10) for d in firsts]
    assert asked[2][2].tolist() == [0, 0, 1, 0, 0]
    traded = study.turnover.set_axis(study.eligible.index[:-1]).max(axis=1)
    assert list(traded.index[traded > 0].strftime("%Y-%m-%d")) == firsts
    assert study.regret_bound().empty


def test_a_calendar_solves_the_same_problem_and_blends_by_that_days_weights(prices):
    study = wl.run_study(prices, (5, 10), rebalance=7, eta_scale=50, risk_aversion=30)
    returns, held = prices.pct_change().to_numpy(), np.full(5, 0.2)
    for row in range(10, 120, 7):
        held = wl.expert_weights(returns[row - 4 : row + 1], (5,), 0.001, held, 30)[0, 0]
        day = prices.index[row]
        np.testing.assert_allclose(study.weights["5-day"].loc[day], held, atol=1e-9)
        q = study.window_weights["Hedge"].loc[day]
        blend = sum(q[j] * study.weights[f"{j}-day"].loc[day] for j in q.index)
        np.testing.assert_allclose(study.weights["Hedge"].loc[day], blend, atol=1e-12)
    eta = study.tuning.loc["Hedge", "eta"]
    scores = np.exp(eta * study.returns[["5-day", "10-day"]].cumsum())
    expected = scores.div(scores.sum(axis=1), axis=0)
    np.testing.assert_allclose(study.window_weights["Hedge"].iloc[1:], expected)


def test_a_trade_rate_moves_the_experts_part_of_the_way_and_keeps_the_bound(prices):
    whole, part = (wl.run_study(prices, (5, 10), trade_rate=a) for a in (1, 0.2))
    w = np.full(5, 0.2)
    for optimal, found in zip(
        whole.weights["5-day"].values, part.weights["5-day"].values, strict=True
    ):
        w = 0.8 * w + 0.2 * optimal
        np.testing.assert_allclose(found, w, atol=1e-14)
    assert part.metrics.loc["PAMR"].equals(whole.metrics.loc["PAMR"])
    assert (part.regret["Fixed Share"] <= part.regret_bound()["Fixed Share"]).all()
    swept = wl.sweep(prices, {"trade_rate": [1, 0.2]}, windows=(5, 10), progress=False)
    sharpes = [study.metrics.loc["Hedge", "sharpe"] for study in (whole, part)]
    assert swept.query("strategy == 'Hedge'")["sharpe"].tolist() == sharpes


@pytest.mark.parametrize(
    ("end", "trading", "held_from", "next_trade"),
    [
        ("2020-05-29", {}, "2020-05-29", "2020-06-01"),
        ("2020-05-29", {"lag": 1}, "2020-06-01", "2020-06-01"),
        ("2020-05-27", {"lag": 3}, "2020-05-28", "2020-05-28"),
        ("2020-05-13", {"rebalance": "monthly"}, "2020-05-13", "2020-06-01"),
        ("2020-05-01", {"rebalance": "monthly"}, "2020-05-01", "2020-06-01"),
        ("2020-05-04", {"rebalance": "monthly", "lag": 3}, "2020-05-06", "2020-05-06"),
        ("2020-05-13", {"rebalance": "weekly", "lag": 1}, "2020-05-13", "2020-05-19"),
        ("2020-01-23", {"rebalance": 10}, "2020-01-23", "2020-01-29"),
    ],
)
def test_the_next_portfolio_is_what_the_account_then_holds(
    prices, end, trading, held_from, next_trade
):
    now, later = (wl.run_study(p, (5, 10), horizon=99, **trading) for p in (prices[:end], prices))
    assert (now.held_from, now.next_trade) == (pd.Timestamp(held_from), pd.Timestamp(next_trade))
    np.testing.assert_allclose(now.next_portfolio["Hedge"], later.holdings["Hedge"].loc[held_from])


@pytest.mark.parametrize("rows", ["D", "W-FRI", "ME", "BME"])
def test_the_next_trade_follows_the_rows(prices, rows):
    dates = pd.date_range("2010-01-01", periods=121, freq=rows)
    assert wl.run_study(prices.set_axis(dates[:-1]), (5,)).next_trade == dates[-1]


@pytest.mark.parametrize("text", ["0.1%", "10bp", "10 BPS", " .1 % ", "0.001", "1e-3"])
def test_a_cost_may_be_typed_with_its_unit(prices, text):
    assert wl.run_study(prices, (5,), text).settings["cost"] == 0.001
    assert wl.run_study(prices, (5,), pd.Series(text, prices.index)).cost_rates.eq(0.001).all()
    returns = prices.pct_change()[1:]
    assert (wl.expert_weights(returns, (5,), text) == wl.expert_weights(returns, (5,))).all()


def test_an_implausible_cost_is_warned_of_in_the_notes_too(prices):
    for cost in (0.1, pd.Series(np.linspace(0, 0.1, 120), prices.index)):
        with pytest.warns(wl.InputWarning, match="takes 10% of every trade.* meant 0.1%"):
            assert "10% of every trade" in wl.run_study(prices, (5,), cost).notes[-1]
    with pytest.warns(wl.InputWarning, match="of every trade"):
        wl.scan_windows(prices, (5,), cost=0.1)


@pytest.mark.parametrize(("weekdays", "count"), [(2, 104), (4, 209), (5, 252), (6, 302), (7, 365)])
def test_a_year_has_the_rows_that_it_really_has(weekdays, count):
    days = pd.date_range("2019-01-01", "2023-12-31")
    days = days[days.day_of_week < weekdays]
    moves = np.random.default_rng(1).normal(1.001, 0.01, (len(days), 3))
    with warnings.catch_warnings(action="ignore"):
        study = wl.run_study(pd.DataFrame(moves.cumprod(0), days), (5,), 0)
    assert round(study.periods_per_year) == count
    assert any("not the usual 252" in note for note in study.notes) == (weekdays == 4)
    daily = study.returns["Equal weight"]
    sharpe = daily.mean() / daily.std() * count**0.5
    assert study.metrics.loc["Equal weight", "sharpe"] == pytest.approx(sharpe, rel=0.005)


@pytest.mark.parametrize("rows", range(7, 120, 3))
def test_a_short_run_of_weekdays_keeps_the_usual_count(prices, rows):
    assert wl.run_study(prices[:rows], (5,), baselines=()).periods_per_year == 252
