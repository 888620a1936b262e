"""WindowBlend against run_study, and in the real skfolio and scikit-learn."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given, settings
from hypothesis import strategies as st
from skfolio.model_selection import WalkForward, cross_val_predict, online_predict
from skfolio.optimization import EqualWeighted, InverseVolatility
from skfolio.pre_selection import SelectKExtremes
from skfolio.prior import EmpiricalPrior
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import windowlib as wl
from windowlib.method.extensions.learners import LEARNERS

PRICES = wl.synthetic_market(days=90, assets=5, memories=(10, 3), shifts=(45,))
X = PRICES.pct_change().iloc[1:]
WINDOWS = (3, 20, 8)


def blend(**arguments):
    return wl.WindowBlend(**{"windows": WINDOWS, "horizon": 200} | arguments)


def study(learner="Hedge", **arguments):
    return wl.run_study(PRICES, WINDOWS, horizon=200, learners=[learner], baselines=(), **arguments)


class Counting:
    """An estimator whose answer depends on how often it was asked, and on what it holds."""

    calls, previous_weights = 0, None

    def fit(self, recent):
        if recent.abs().max(axis=None) > 0.4:
            raise ArithmeticError("too wild")
        self.calls += 1
        self.weights_ = (self.previous_weights + np.eye(5)[self.calls % 5]) / 2


@pytest.mark.parametrize("learner", LEARNERS)
@settings(max_examples=12)
@given(
    cuts=st.sets(st.integers(20, len(X) - 1), max_size=8),
    arguments=st.sampled_from(
        [
            {},
            {"max_weight": 0.3, "trade_rate": 0.2, "loss": "log", "switches": 5, "eta_scale": 9},
            {"mean_weight": 0, "risk_aversion": 200, "shrinkage": 0.3, "loss": "quadratic"},
            {"loss_bounds": (-0.01, 0.01), "loss": abs},
        ]
    ),
)
def test_any_split_gives_the_weights_of_run_study(learner, cuts, arguments):
    whole, model = study(learner, **arguments), blend(learner=learner, **arguments)
    for first, end in zip([0, *sorted(cuts)], [*sorted(cuts), len(X)], strict=True):
        model, day = pickle.loads(pickle.dumps(model.partial_fit(X[first:end]))), X.index[end - 1]
        assert model.last_date_ == day
        q = whole.window_weights[learner].loc[day]
        np.testing.assert_allclose(model.window_weights_, q, atol=1e-9)
        np.testing.assert_allclose(model.weights_, whole.weights[learner].loc[day], atol=1e-8)


@pytest.mark.filterwarnings("ignore:The covariance matrix")
@pytest.mark.parametrize("rule", [InverseVolatility(), Counting()], ids=lambda r: type(r).__name__)
@pytest.mark.parametrize("table", [X, X.to_numpy()], ids=["frame", "array"])
def test_each_window_gets_a_copy_of_the_estimator_and_is_asked_once_a_row(rule, table):
    model = blend(estimator=rule).fit(table[:20]).partial_fit(table[20:21]).partial_fit(table[21:])
    np.testing.assert_allclose(model.weights_, study(expert=rule).weights["Hedge"].iloc[-1])
    assert not hasattr(rule, "weights_")


def test_fit_starts_afresh_and_the_state_does_not_grow():
    model = blend(learner="Strongly adaptive")
    short = len(pickle.dumps(model.fit(X[:25])))
    assert len(pickle.dumps(model.fit(X))) == short
    np.testing.assert_array_equal(model.weights_, sklearn.clone(model).fit(X).weights_)


def test_skfolios_walks_earn_what_the_study_earns():
    walk = WalkForward(test_size=1, train_size=20, expand_train=True)
    earned = study().returns["Hedge"]
    for found in (
        cross_val_predict(blend(previous_weights=[0.2] * 5), X, cv=walk),
        online_predict(blend(previous_weights=[0.2] * 5), X, warmup_size=20),
    ):
        np.testing.assert_allclose(found.returns, earned, atol=1e-10)


def test_a_grid_search_scores_each_candidate():
    walk, grid = WalkForward(test_size=20, train_size=40), {"windows": [(3, 5), (10, 30)]}
    search = GridSearchCV(blend(), grid, cv=walk, error_score="raise").fit(X)
    for windows, score in zip(
        grid["windows"], search.cv_results_["split0_test_score"], strict=True
    ):
        assert score == blend(windows=windows).fit(X[:40]).score(X[40:60])


def test_it_is_the_last_step_of_a_pipeline():
    with sklearn.config_context(transform_output="pandas"):
        pipe = Pipeline([("pick", SelectKExtremes(k=3)), ("blend", blend())]).fit(X)
        picked = list(pipe[-1].feature_names_in_)
        assert len(picked) == 3
        np.testing.assert_array_equal(pipe.predict(X).weights, blend().fit(X[picked]).weights_)


def spoiled(value):
    rows = X[50:].copy()
    rows.iloc[2, 1] = value
    return rows


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (X[:0], r"shape \(0, 5\)"),
        (X.iloc[50], r"shape \(5,\)"),
        (spoiled(np.nan), f"SYN_2 on {X.index[52]:%Y-%m-%d} is nan. None may be missing"),
        (spoiled(np.inf), "is inf"),
        (100 * X[50:], "0.02 for 2%"),
        (X[50:].assign(SYN_1="a"), "table of numbers"),
        (X[50:].drop(columns="SYN_3"), "columns of X differ from those fitted, in SYN_3"),
        (X[50:].iloc[:, ::-1], "in order"),
        (X[49:], f"up to {X.index[49]:%Y-%m-%d} were already seen"),
        (X[49:].rename(index=lambda day: f"{day:%Y-%m-%d}"), "already seen"),
        (X[49:].to_period("D"), "already seen"),
        (X[50:][::-1], "must rise"),
        (X[50:].reset_index(drop=True), "must have dates"),
        (PRICES[51:52], "looks like prices"),
        (1 + X[50:], "looks like prices"),
        (X[50:].assign(SYN_1=PRICES.SYN_1), "looks like prices"),
        (spoiled(0.45), "too wild"),
    ],
)
def test_bad_rows_are_named_and_change_nothing(rows, message):
    model, clean = (blend(estimator=Counting(), learner="Self-tuned").fit(X[:50]) for _ in "ab")
    with pytest.raises(wl.InputError, match=message):
        model.partial_fit(rows)
    with pytest.raises(wl.InputError, match="a window of 20 needs 20 rows of returns, and X has 9"):
        model.fit(X.iloc[:9, :3])
    assert model.n_features_in_ == 5
    np.testing.assert_array_equal(model.weights_, clean.weights_)
    model.partial_fit(X[50:]), clean.partial_fit(X[50:])
    np.testing.assert_array_equal(model.weights_, clean.weights_)


@pytest.mark.parametrize("rows", [slice(49, 50), slice(40, 60), slice(None)])
def test_rows_without_dates_are_known_by_their_values(rows):
    with pytest.raises(wl.InputError, match="already seen"):
        blend().fit(X.to_numpy()[:50]).partial_fit(X.to_numpy()[rows])


@pytest.mark.parametrize(
    "index", [X.index.tz_localize("Asia/Tokyo"), X.index.to_period("D"), X.index.astype(str)]
)
def test_the_last_date_picks_out_the_new_rows_of_any_kind_of_index(index):
    table = X.set_axis(index)
    model = blend().fit(table[:50])
    model.partial_fit(table[table.index > model.last_date_])
    np.testing.assert_allclose(model.weights_, blend().fit(X).weights_, atol=1e-8)


def test_days_on_which_nothing_moves_are_no_repeats():
    still = np.zeros((1, 5))
    assert blend().fit(X.to_numpy()).partial_fit(still).partial_fit(still).last_date_ is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"learner": np.mean}, "not mean. A function needs all past losses"),
        ({"learner": "hedge"}, "Did you mean 'Hedge'"),
        ({"horizon": None}, "horizon"),
        ({"transaction_costs": pd.Series(0.001, X.index)}, "transaction_costs must be one rate"),
        ({"transaction_costs": {"SYN_1": 0.001}}, "transaction_costs must be one rate"),
        ({"transaction_costs": -1}, "transaction_costs"),
        ({"max_weight": 0.1}, "1/5"),
    ],
)
def test_what_cannot_go_on_step_by_step_is_refused_by_name(arguments, message):
    with pytest.raises(wl.InputError, match=message):
        blend(**arguments).fit(X)


@pytest.mark.filterwarnings("ignore:The covariance matrix")
@pytest.mark.parametrize(
    "change", [{"windows": (3, 9)}, {"estimator__prior_estimator": EmpiricalPrior()}], ids=str
)
def test_a_setting_cannot_change_halfway(change):
    model = pickle.loads(pickle.dumps(blend(estimator=InverseVolatility()).fit(X[:21])))
    model.partial_fit(X[21:22]).set_params(**change)
    with pytest.raises(wl.InputError, match=f"{next(iter(change))} was changed"):
        model.partial_fit(X[22:23])


def test_nothing_goes_on_from_a_fallback():
    model = blend(fallback=EqualWeighted()).fit(X[:30]).fit(X[:5])
    np.testing.assert_allclose(model.weights_, 0.2)
    with pytest.raises(wl.InputError, match="last fit failed"):
        model.partial_fit(X[30:])


def test_importing_windowlib_does_not_import_skfolio():
    program = "import sys, windowlib; windowlib.run_study; assert 'sklearn' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("rows", [1, 7, 40])
def test_predict_pays_for_the_trade_once(rows):
    model = blend(previous_weights=[0.2] * 5).fit(X[:40])
    later = X[40 : 40 + rows]
    paid = (later @ model.weights_).sum() - model.predict(later).returns.sum()
    assert paid == pytest.approx(0.001 * np.abs(model.weights_ - 0.2).sum())
    assert model.transaction_costs == 0.001
    if rows > 1:
        assert model.score(later) == model.predict(later).sharpe_ratio


@pytest.mark.parametrize("walk", [cross_val_predict, online_predict])
def test_folds_of_any_length_pay_for_each_trade_once(walk):
    folds = {"cv": WalkForward(test_size=15, train_size=20, reduce_test=True)}
    if walk is online_predict:
        folds = {"warmup_size": 20, "test_size": 15}
    portfolios = walk(blend(), X, **folds)
    weights = np.array([portfolio.weights for portfolio in portfolios])
    gross = sum((np.asarray(portfolio.X) @ portfolio.weights).sum() for portfolio in portfolios)
    traded = np.abs(np.diff(weights, axis=0, prepend=0)).sum()
    assert gross - portfolios.returns.sum() == pytest.approx(0.001 * traded)


def test_a_rate_in_portfolio_params_is_charged_on_every_row_as_skfolio_does():
    model = blend(portfolio_params={"transaction_costs": 1e-4}).fit(X[:40])
    np.testing.assert_allclose(X[40:] @ model.weights_ - model.predict(X[40:]).returns, 1e-4)


@pytest.mark.filterwarnings("ignore:The covariance matrix")
@pytest.mark.parametrize("unnamed", [X.to_numpy(), X.set_axis(range(10, 15), axis=1)])
def test_a_pipeline_needs_no_names_for_the_assets(unnamed):
    pipe = Pipeline([("pick", SelectKExtremes(k=3)), ("weigh", InverseVolatility())])
    named, found = (blend(estimator=pipe).fit(table[:23]).weights_ for table in (X, unnamed))
    np.testing.assert_allclose(found, named)


class PlainInverseVolatility(BaseEstimator):
    """It has `fit` and `weights_`, and does not record the names of its assets."""

    def fit(self, X, y=None):
        inverse = 1 / np.asarray(X).std(axis=0)
        self.weights_ = inverse / inverse.sum()
        return self


@pytest.mark.parametrize("nested", [False, True])
def test_the_last_step_of_a_pipeline_needs_only_fit_and_weights(nested):
    def weights(last):
        steps = [("pick", SelectKExtremes(k=3)), ("skip", "passthrough"), ("weigh", last)]
        pipe = Pipeline([("inner", Pipeline(steps))] if nested else steps)
        return wl.WindowBlend(windows=[10], estimator=pipe).fit(X[:23]).weights_

    found = weights(PlainInverseVolatility())
    assert np.count_nonzero(found) == 3
    np.testing.assert_allclose(found, weights(InverseVolatility()))


def test_a_daily_model_refuses_a_day_that_comes_again_with_a_later_time():
    again = X[49:50].shift(freq="16h")
    with pytest.raises(wl.InputError, match="already seen"):
        blend().fit(X[:50]).partial_fit(again)
    with pytest.raises(wl.InputError, match="already seen"):
        blend().fit(X[:49]).partial_fit(pd.concat([X[49:50], again]))
    with pytest.raises(wl.InputError, match="already seen"):
        blend().fit(pd.concat([X[:50], again]))
    blend().fit(X[:50]).partial_fit(X[50:51].shift(freq="16h"))


def test_an_hourly_model_takes_a_later_hour_of_the_same_day():
    hourly = X.set_axis(pd.date_range("2024-01-01", periods=len(X), freq="h"))
    model = blend().fit(hourly[:50]).partial_fit(hourly[50:])
    np.testing.assert_allclose(model.weights_, blend().fit(X).weights_, atol=1e-8)
