"""Caps, losses, lags and a user's own rule."""

import os

import joblib
import numpy as np
import pandas as pd
import pytest

import windowlib as wl

WINDOWS = (5, 20)


def run(prices, **settings):
    return wl.run_study(prices, WINDOWS, baselines=["Equal weight", "PAMR"], **settings)


def inverse_volatility(recent, held):
    return 1 / recent.std() / (1 / recent.std()).sum()


def test_a_cap_binds_the_experts_and_their_blends_but_not_cash_or_baselines(prices):
    prices["CASH"] = 100 * 1.01 ** np.arange(120)
    weights = run(prices, max_weight=0.25, risk_free="CASH").weights
    for name in ("5-day", "Hedge"):
        assert weights[name].drop(columns="CASH").max(axis=None) <= 0.25 + 1e-12
        assert weights[name].CASH.max() > 0.9
    assert weights["PAMR"].drop(columns="CASH").max(axis=None) > 0.9


@pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
def test_a_cap_that_cannot_be_met_names_the_day_and_a_cap_that_can(prices):
    prices.iloc[60:, :2] = np.nan
    with pytest.raises(wl.InputError, match=r"2020-04-09, when there are 3 assets.*0\.3334"):
        run(prices, members="listed", max_weight=0.25)
    assert run(prices, members="listed", max_weight=0.3334).optimality_gap() < 1e-9


@pytest.mark.parametrize(
    ("loss", "stated"),
    [
        ("return", lambda r: -r),
        ("log", lambda r: -np.log(1 + r)),
        ("quadratic", lambda r: 25 * r**2 - 0.5 * r),
        (lambda r: max(-r, 0), lambda r: np.maximum(-r, 0)),
    ],
)
def test_learning_and_regret_use_the_loss_and_accounts_use_money(prices, loss, stated):
    given = {"risk_aversion": 50, "mean_weight": 0.5}
    study, experts = run(prices, loss=loss, **given), ["5-day", "20-day"]
    transaction_costs = 0.001 * study.turnover
    losses = stated(study.returns + transaction_costs) + transaction_costs
    assert study.metrics.loc[experts].equals(run(prices, **given).metrics.loc[experts])
    scores = np.exp(-study.tuning.loc["Hedge", "eta"] * losses[experts].sum())
    np.testing.assert_allclose(study.window_weights["Hedge"].iloc[-1], scores / scores.sum())
    regret = losses["Hedge"].sum() - losses[experts].sum().min()
    assert study.tracking_regret(0)["Hedge"].iloc[-1] == pytest.approx(regret)
    assert (study.regret["Fixed Share"] < study.regret_bound()["Fixed Share"]).all()
    warm_up = prices.pct_change()[1:21].to_numpy()
    seen = stated(np.linspace(warm_up.min(), warm_up.max(), 10**5))
    assert study.settings["loss_bounds"] == pytest.approx((seen.min(), seen.max()), abs=1e-8)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"loss": "square"}, "Unknown loss"),
        ({"loss": lambda r: -(r**2)}, "not convex"),
        ({"loss": lambda r: None}, "must give a number"),
        ({"lag": -1}, "lag"),
        ({"max_weight": 5}, "such as 0.05"),
        ({"shrinkage": 2}, "shrinkage"),
        ({"expert": "MeanRisk"}, "must be a function"),
        ({"expert": lambda recent, held: 1 / 0}, "5-day expert on 2020-01-29 failed: ZeroDiv"),
        ({"expert": lambda recent, held: None}, "5-day expert on 2020-01-29 returned no portf"),
        ({"expert": lambda recent, held: 2 * held}, "sum to 2"),
        ({"expert": lambda recent, held: held * np.nan}, "no portfolio"),
        ({"expert": lambda recent, held: {"IBM": 1}}, "IBM, not eligible"),
    ],
)
def test_bad_settings_are_named(prices, setting, message):
    with pytest.raises(wl.InputError, match=message):
        run(prices, **setting)


def test_a_lag_delays_the_account_and_nothing_else(prices):
    without_lag, late = run(prices), run(prices, lag=2)
    for name, weights in without_lag.weights.items():
        assert late.weights[name].equals(weights)
        held = weights.shift(2, fill_value=0.2).to_numpy()[:-1]
        traded = np.abs(np.diff(held, axis=0, prepend=0.2)).sum(axis=1)
        earned = (held * without_lag.asset_returns).sum(axis=1) - 0.001 * traded
        np.testing.assert_allclose(late.returns[name], earned, atol=1e-15)
    assert late.regret_bound().empty


@pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
def test_a_rule_sees_one_window_of_the_past_of_the_eligible_assets(prices):
    prices.iloc[:40, 0] = np.nan
    shown = []

    def rule(recent, held):
        shown.append((recent, held))
        return inverse_volatility(recent, held)[::-1]

    study, returns = run(prices, members="listed", expert=rule), prices.pct_change()
    assert len(shown) == 2 * 100
    for recent, held in shown:
        day, path = recent.index[-1], study.weights[f"{len(recent)}-day"]
        assets = study.eligible.columns[study.eligible.loc[day]]
        np.testing.assert_allclose(recent, returns.loc[:day, assets].tail(len(recent)))
        np.testing.assert_allclose(path.loc[day, assets], inverse_volatility(recent, held))
        np.testing.assert_allclose(held, path.shift(fill_value=0.25).loc[day, assets])


def test_a_rule_that_spoils_its_arguments_harms_nothing(prices):
    def rude(recent, held):
        weights = inverse_volatility(recent, held)
        recent.iloc[:], held.iloc[:] = 0.0, 0.0
        return weights

    assert run(prices, expert=rude).metrics.equals(run(prices, expert=inverse_volatility).metrics)


def test_a_rule_can_run_in_other_processes(prices):
    here = os.getpid()

    def elsewhere(recent, held):
        assert os.getpid() != here
        return recent.std() / recent.std().sum()

    with joblib.parallel_config(n_jobs=2):
        parallel = run(prices, expert=elsewhere)
    serial = run(prices, expert=lambda recent, held: recent.std() / recent.std().sum())
    assert parallel.metrics.equals(serial.metrics)


def test_skfolios_mean_risk_solves_the_papers_problem(prices):
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    model = MeanRisk(ObjectiveFunction.MAXIMIZE_UTILITY, risk_aversion=50, transaction_costs=0.001)
    theirs, ours = run(prices[:35], expert=model), run(prices[:35], risk_aversion=100)
    np.testing.assert_allclose(theirs.weights["20-day"], ours.weights["20-day"], atol=5e-3)
    assert not hasattr(model, "weights_"), "the caller's estimator is left alone"


def test_skfolios_hierarchical_risk_parity(prices):
    from skfolio.optimization import HierarchicalRiskParity

    study = run(prices[:30], expert=HierarchicalRiskParity())
    alone = HierarchicalRiskParity().fit(prices[:30].pct_change()[-20:]).weights_
    np.testing.assert_allclose(study.weights["20-day"].iloc[-1], alone)


@pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
def test_everything_combines_in_a_sweep(prices):
    prices.iloc[:40, 0] = np.nan
    grid = {"expert": [None, inverse_volatility], "loss": ["log", "quadratic"], "lag": [0, 1]}
    fixed = {"windows": WINDOWS, "members": "listed", "max_weight": 0.26, "drift": True}
    table = wl.sweep(prices, grid, progress=False, **fixed)
    rows = table[table.strategy == "Hedge"].to_dict("records")
    assert len({row["sharpe"] for row in rows}) == 8
    for row in rows:
        point = {name: None if pd.isna(row[name]) else row[name] for name in grid}
        study = wl.run_study(prices, **fixed, **point)
        assert row["sharpe"] == study.metrics.loc["Hedge", "sharpe"]
        assert study.weights["Hedge"].max(axis=None) <= 0.26 + 1e-12


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweeps_warnings_reach_the_caller_once(prices, jobs):
    prices.iloc[:40, 0] = np.nan
    with pytest.warns(wl.InputWarning, match="SYN_1 lists late") as caught:
        wl.sweep(prices, {"cost": [0, 0.01]}, windows=WINDOWS, n_jobs=jobs, progress=False)
    assert len(caught) == 1


def test_minimum_variance_experts_that_costs_would_freeze_are_warned_of(prices):
    with pytest.warns(wl.InputWarning, match="risk_aversion=200"):
        frozen = wl.run_study(prices, (21,), mean_weight=0)
    lively = wl.run_study(prices, (21,), mean_weight=0, risk_aversion=200)
    assert frozen.metrics.loc["21-day", "turnover"] < lively.metrics.loc["21-day", "turnover"] / 10
    assert not wl.run_study(prices, (21,), 0, mean_weight=0).notes


@pytest.mark.parametrize("dust", [1e-9, 2e-5])
def test_a_solvers_dust_gets_no_share_of_what_a_cap_sets_free(prices, dust):
    study = run(prices, expert=lambda recent, held: [1, dust, 0, 0, dust / 9], max_weight=0.3)
    np.testing.assert_allclose(study.weights["5-day"].iloc[-1], [0.3, *[0.175] * 4])


@pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
def test_nor_of_what_a_sale_sets_free(prices):
    def first(recent, held):
        return np.array([1, 1e-9, 0, 0, 0])[: len(held)]

    prices.iloc[45:, 0] = np.nan
    study = run(prices, expert=first, members="listed", rebalance=200)
    assert study.holdings["5-day"].iloc[-1, 1:].min() > 0.1


@pytest.mark.parametrize(
    "shape",
    [
        lambda w: w.round(5).to_dict(),
        lambda w: 0.999 * w,
        lambda w: w[::-1].to_frame("weights"),
        lambda w: w[::-1].to_frame().T,
        lambda w: w.to_numpy()[:, None],
    ],
)
def test_weights_may_be_rounded_or_come_as_one_column(prices, shape):
    found = run(
        prices, expert=lambda recent, held: shape(inverse_volatility(recent, held))
    ).weights["5-day"]
    np.testing.assert_allclose(
        found, run(prices, expert=inverse_volatility).weights["5-day"], atol=2e-5
    )
    np.testing.assert_allclose(found.sum(axis=1), 1, atol=1e-14)


@pytest.mark.filterwarnings("ignore:The covariance matrix")
def test_a_pipeline_weighs_what_it_selects_and_knows_what_it_holds(prices):
    from skfolio.optimization import MeanRisk, ObjectiveFunction
    from skfolio.pre_selection import SelectKExtremes
    from sklearn.pipeline import Pipeline

    def by_hand(recent, held):
        picked = recent.columns[SelectKExtremes(k=3).fit(recent).get_support()]
        model = MeanRisk(utility, transaction_costs=0.01, previous_weights=dict(held))
        return pd.Series(model.fit(recent[picked]).weights_, picked)

    utility = ObjectiveFunction.MAXIMIZE_UTILITY
    last = MeanRisk(utility, transaction_costs=0.01)
    pipe = Pipeline([("pick", SelectKExtremes(k=3)), ("weigh", last)])
    found, right = (run(prices[:26], expert=rule).weights["5-day"] for rule in (pipe, by_hand))
    np.testing.assert_allclose(found, right, atol=1e-9)


@pytest.mark.filterwarnings("ignore:The covariance matrix")
def test_the_days_on_which_an_estimator_falls_back_are_counted(prices):
    from skfolio.optimization import EqualWeighted, MeanRisk, StackingOptimization

    greedy, recent = MeanRisk(min_return=0.005, fallback=EqualWeighted()), prices[:28].pct_change()
    short, long = ((recent.rolling(j).mean()[20:].max(axis=1) < 0.005).sum() for j in WINDOWS)
    assert short == 0 < long < 8
    for rule in (greedy, StackingOptimization([("a", greedy)], EqualWeighted(), cv="ignore")):
        with pytest.warns(wl.InputWarning, match="fallback"):
            (note,) = run(prices[:28], expert=rule).notes
        assert note.startswith("Of 8 days")
        assert note.endswith(f"fallback: 20-day on {long}.")


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
def test_inner_estimators_that_cannot_know_what_they_hold_are_named(prices):
    from skfolio.optimization import MeanRisk, NestedClustersOptimization, StackingOptimization

    costly = MeanRisk(transaction_costs=0.001)
    for name, rule in {
        "costly,": StackingOptimization([("costly", costly), ("free", MeanRisk())], cv="ignore"),
        "inner_estimator,": NestedClustersOptimization(costly, cv="ignore"),
    }.items():
        with pytest.warns(wl.InputWarning, match=f"does not pass previous_weights on to {name}"):
            assert len(wl.run_study(prices[:22], (20,), expert=rule, baselines=()).notes) == 1
