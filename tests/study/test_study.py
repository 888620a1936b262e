import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import threadpoolctl

import windowlib as wl
from windowlib.method.baselines import BASELINES
from windowlib.method.extensions.learners import LEARNERS


def last_winner(losses):
    return np.eye(losses.shape[1])[losses[-1].argmin() if len(losses) else 0]


def run(prices, **settings):
    return wl.run_study(
        prices,
        **{
            "windows": (2, 5, 10),
            "learners": (*LEARNERS, last_winner),
            "baselines": list(BASELINES),
        }
        | settings,
    )


@pytest.mark.parametrize("d", [10, 11, 47, 118])
@pytest.mark.parametrize(
    "trading",
    [
        {},
        {"drift": True},
        {"rebalance": 4, "lag": 1},
        {"rebalance": "monthly", "trade_rate": 0.3},
        {"trade_rate": 0.1, "max_weight": 0.3},
    ],
    ids=str,
)
def test_no_strategy_sees_the_future(prices, d, trading):
    changed = prices.copy()
    changed.iloc[d + 1 :] *= np.random.default_rng(0).uniform(0.9, 1.1, (119 - d, 5))
    before, after = run(prices, **trading), run(changed, **trading)
    assert len(before.weights) == 3 + len(LEARNERS) + 1 + len(BASELINES)
    for name, weights in before.weights.items():
        assert weights[: prices.index[d]].equals(after.weights[name][: prices.index[d]]), name
    assert not before.returns["Hedge"].equals(after.returns["Hedge"])


@pytest.mark.parametrize("scheduled", [False, True])
def test_given_a_horizon_more_rows_change_nothing(prices, scheduled):
    cost = pd.Series(np.linspace(0, 0.01, 120), prices.index) if scheduled else 0.001
    short, long = (run(p, horizon=200, cost=cost) for p in (prices[:70], prices))
    for name, weights in short.weights.items():
        np.testing.assert_allclose(weights, long.weights[name][:60], rtol=0, atol=1e-13)


def test_the_adaptive_learners_need_no_horizon(prices):
    short, long = run(prices[:70]), run(prices)
    for name in ("Self-tuned", "Strongly adaptive"):
        assert short.window_weights[name].equals(long.window_weights[name][:60])


@pytest.mark.parametrize("case", ["plain", "flat", "twins", "one day", "two days"])
@pytest.mark.parametrize("settings", [{}, {"cost": 0, "risk_aversion": 0}, {"windows": (10,)}])
def test_weights_are_on_the_simplex_and_results_finite(prices, case, settings):
    table = {
        "plain": prices,
        "flat": 0 * prices + 7,
        "twins": prices.assign(SYN_2=prices["SYN_1"]),
        "one day": prices[:12],
        "two days": prices[:13],
    }[case]
    study = run(table, **settings)
    for weights in (*study.weights.values(), *study.window_weights.values()):
        assert weights.min(axis=None) >= 0
        np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-12, rtol=0)
    for result in (study.metrics, study.regret, study.regret_bound(), study.stock_regret()):
        assert np.isfinite(result.to_numpy()).all()


def test_metrics_follow_from_the_weights(prices):
    cost = pd.Series(np.linspace(0, 0.01, 120), prices.index)
    study = run(prices, risk_free="SYN_1", benchmark="SYN_5", cost=cost, start="2020-02-01")
    w = study.weights["Fixed Share"]
    assert (str(w.index[0].date()), w.index[-1]) == ("2020-02-03", prices.index[-1])
    assert "SYN_5" not in w
    ahead = prices.pct_change().shift(-1).loc[w.index[:-1]]
    traded = w.diff().fillna(w - [1, 0, 0, 0]).abs().sum(axis=1)[:-1]
    net = (w[:-1] * ahead).sum(axis=1) - cost[traded.index] * traded
    value = (1 + net).cumprod()
    assert study.metrics.loc["Fixed Share"].to_dict() == pytest.approx(
        {
            "cumulative_return": value.iloc[-1] - 1,
            "mean_return": net.mean(),
            "std": net.std(),
            "sharpe": 252**0.5 * (net.mean() - ahead["SYN_1"].mean()) / net.std(),
            "max_drawdown": (value / value.cummax().clip(lower=1) - 1).min(),
            "turnover": traded.mean(),
        }
    )
    index = prices.loc[w.index, "SYN_5"]
    np.testing.assert_allclose(study.account_values["SYN_5"], index / index.iloc[0])
    assert study.turnover["Equal weight"].iloc[0] == pytest.approx(1.5)


def test_regrets_follow_from_the_returns(prices):
    study = run(prices, switches=3)
    experts, own = study.returns.iloc[:, :3], study.returns["Hedge"]
    path = study.best_sequence()
    best = sum(experts[f"{j}-day"].iloc[t] for t, j in enumerate(path))
    assert study.regret["Hedge"].iloc[-1] == pytest.approx(best - own.sum())
    assert study.regret_by_switches().loc[3, "Hedge"] == pytest.approx(best - own.sum())
    static = experts.cumsum().max(axis=1) - own.cumsum()
    np.testing.assert_allclose(study.tracking_regret(0)["Hedge"], static, atol=1e-12)
    gross = study.returns + 0.001 * study.turnover
    free = gross.iloc[:, :3].sum().max() - gross["Hedge"].sum()
    assert study.tracking_regret(0, costs=False)["Hedge"].iloc[-1] == pytest.approx(free)
    top = np.log(prices.iloc[-1] / prices.iloc[10]).max()
    for costs, earned in ((False, gross["Hedge"]), (True, own)):
        found = study.stock_regret(0, costs=costs)["Hedge"].iloc[-1]
        assert found == pytest.approx(top - np.log1p(earned).sum())


def test_bounds_are_shown_where_they_apply_and_hold(prices):
    study = run(prices)
    assert list(study.regret_bound()) == ["Fixed Share", "Interval Prod"]
    assert list(study.regret_bound(0)) == ["Hedge", "Fixed Share", "Interval Prod"]
    assert (study.regret["Fixed Share"] <= study.regret_bound()["Fixed Share"]).all()
    assert run(prices, drift=True).regret_bound().empty
    for name in study.window_weights:
        assert study.regret_terms(name)["netting"].min() > -1e-12


def test_drift_charges_the_trades_really_needed():
    dates = pd.bdate_range("2020-01-01", periods=5)
    table = pd.DataFrame({"A": [10, 10, 10, 12, 12], "B": 10.0}, dates)
    with pytest.warns(wl.InputWarning, match="50% of every trade"):
        study = wl.run_study(table, (2,), cost=0.5, drift=True)
    assert study.turnover["Equal weight"].tolist() == pytest.approx([0, 1 / 11])
    assert study.turnover["2-day"].iloc[1] == pytest.approx(1 / 11)
    assert wl.run_study(table, (2,)).turnover["Equal weight"].tolist() == [0, 0]


def test_the_settings_repeat_the_study(prices):
    study = run(prices, eta_scale=4)
    assert wl.run_study(prices, **study.settings).metrics.equals(study.metrics)
    assert study.tuning["eta"].tolist() == pytest.approx(4 * run(prices).tuning["eta"])


def test_ruin_is_reported(prices):
    with pytest.warns(wl.InputWarning, match="was ruined on|of every trade"):
        study = run(prices, cost=0.9)
    assert study.metrics.loc["PAMR", ["cumulative_return", "max_drawdown"]].tolist() == [-1, -1]
    assert (study.account_values["PAMR"][study.ruined["PAMR"] :] == 0).all()
    assert study.metrics.notna().all(axis=None)
    assert study.stock_regret(costs=True).notna().all(axis=None)


def test_a_benchmark_named_like_a_strategy_replaces_nothing(prices):
    study = run(prices.rename(columns={"SYN_1": "EG"}), benchmark="EG")
    assert {"EG", "EG (benchmark)"} <= set(study.metrics.index)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"windows": (1,)}, "window must be at least 2"),
        ({"windows": (5, 5)}, "twice"),
        ({"windows": (119,)}, "Too little history"),
        ({"start": "2020-01-03"}, "first full on 2020-01-15"),
        ({"start": "2031-01-01"}, "no day to trade"),
        ({"start": "01/02/2020"}, "YYYY-MM-DD"),
        ({"end": "2019"}, "up to end=2019"),
        ({"risk_free": "syn_1"}, "Unknown risk_free column 'syn_1'. Did you mean 'SYN_1'"),
        ({"benchmark": "SPX"}, "Unknown benchmark column"),
        ({"risk_free": "SYN_1", "benchmark": "SYN_1"}, "cannot be both"),
        ({"cost": -1}, "cost must not be negative"),
        ({"cost": pd.Series([0.1], pd.to_datetime(["2020-01-15"]))}, "no rate for 2020-01-16"),
        ({"cost": pd.Series([-0.1], pd.to_datetime(["2020-01-15"]))}, "cost on 2020-01-15"),
        ({"cost": pd.Series([0.1])}, "indexed by date"),
        ({"switches": -1}, "switches must not be negative"),
        ({"switches": 109}, "0 to 108"),
        ({"loss_bounds": (1, 0)}, "a < b"),
        ({"horizon": 0}, "horizon"),
        ({"learners": ["fixed share"]}, "Did you mean 'Fixed Share'"),
        ({"learners": {"UP": "Hedge"}}, "Two strategies are named UP"),
        ({"learners": [lambda losses: [1, 1, 1]]}, "sum to 1"),
        ({"baselines": ["CRP"]}, "Unknown baseline"),
        ({"drift": "false"}, "True or False"),
        ({"rebalance": 0}, "rebalance must be at least 1"),
        ({"rebalance": 2.5}, "rebalance must be a whole number"),
        ({"rebalance": "--5"}, "rebalance must be a whole number of rows, or one of"),
        ({"rebalance": True}, "rebalance must be a finite number"),
        ({"rebalance": "month"}, "or one of weekly, monthly, quarterly"),
        ({"trade_rate": 0}, "trade_rate is a fraction above 0 and at most 1"),
        ({"trade_rate": 21}, "trade_rate is a fraction above 0 and at most 1"),
        ({"cost": "10 pips"}, "such as 0.001, 0.1% or 10bp"),
        ({"cost": "-1bp"}, "cost must not be negative"),
        ({"eta_scale": 0}, "eta_scale must be positive"),
    ],
)
def test_bad_arguments_are_named(prices, settings, message):
    with pytest.raises(wl.InputError, match=message):
        run(prices, **settings)


def test_results_do_not_depend_on_threads(monkeypatch):
    market, results = wl.synthetic_market(days=700, assets=250, shifts=[300]), []
    for threads in (1, 2):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        with threadpoolctl.threadpool_limits(threads):
            results.append(wl.run_study(market))
    for name, weights in results[0].weights.items():
        rounding = 1e-15 if name == "UP" else 0  # its matrix products are summed by BLAS
        np.testing.assert_allclose(results[1].weights[name], weights, rtol=0, atol=rounding)


def test_an_added_baseline_never_joins_the_defaults():
    program = (
        "from windowlib.baselines import BASELINES; BASELINES['Mine'] = BASELINES['EG']\n"
        "from windowlib.study.settings import Settings; print(*Settings().baselines)"
    )
    said = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert said.strip() == "UP EG PAMR CWMR OLMAR Equal weight"
