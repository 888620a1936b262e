"""Later prices change no earlier weight, wherever a user's rule keeps its state."""

import itertools
import pickle
import sys
import types

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windowlib as wl
from windowlib.study import own_experts

WINDOWS = (3, 6)
DAYS = pd.bdate_range("2023-01-16", periods=32)
pytestmark = pytest.mark.filterwarnings("ignore::windowlib.InputWarning")

# Each rule remembers all that it was ever shown, and its weights depend on all of that.
RULES = """
import numpy as np

def step(memory, seen):
    memory[0] = 0.9 * memory[0] + np.asarray(seen)[-1:].sum() * 50
    scores = np.exp(np.sin(memory[0] * np.arange(1, seen.shape[1] + 1)))
    return scores / scores.sum()

def make_closure():
    memory = [0.0]
    return lambda seen, held=None: step(memory, seen)

closure = make_closure()

def default_argument(seen, held=None, memory=[0.0]):
    return step(memory, seen)

class Rule:
    memory = [0.0]
    def __call__(self, seen, held=None):
        return step(self.memory, seen)

class_attribute = Rule()

MEMORY = 0.0

def module_global(seen, held=None):
    global MEMORY
    memory = [MEMORY]
    weights = step(memory, seen)
    MEMORY = memory[0]
    return weights
"""
KINDS = ["closure", "default_argument", "class_attribute", "module_global"]
module_numbers = itertools.count()


def fresh(kind):
    """A rule with no history, from a module that can be imported as a user's own can."""
    module = types.ModuleType(f"users_rules_{next(module_numbers)}")
    module.__file__ = __file__
    sys.modules[module.__name__] = module
    exec(RULES, vars(module))
    return getattr(module, kind)


def market(seed=0):
    steps = np.random.default_rng(seed).normal(1, 0.02, (len(DAYS), 5))
    return pd.DataFrame(steps.cumprod(axis=0), DAYS, list("ABCDE"))


def changed_after(prices, row):
    later = np.random.default_rng(1).uniform(0.9, 1.1, prices.iloc[row + 1 :].shape)
    return pd.concat([prices.iloc[: row + 1], prices.iloc[row + 1 :] * later])


OPTIONS = {
    "rebalance": st.sampled_from([1, 1, 3, "weekly"]),
    "trade_rate": st.sampled_from([1, 0.4]),
    "lag": st.sampled_from([0, 0, 2]),
    "drift": st.booleans(),
    "max_weight": st.sampled_from([None, 0.4]),
    "members": st.sampled_from([None, "listed"]),
    "risk_free": st.sampled_from([None, "CASH"]),
    "loss": st.sampled_from(["return", "log", "quadratic", abs]),
    "horizon": st.sampled_from([None, 50]),
    "cost": st.sampled_from([0.001, pd.Series(np.linspace(0, 0.01, len(DAYS)), DAYS)]),
}


@settings(max_examples=40)
@given(
    expert=st.sampled_from([None, *KINDS]),
    learner=st.sampled_from(KINDS),
    share_state=st.booleans(),
    row=st.integers(8, 29),
    options=st.fixed_dictionaries(OPTIONS),
)
def test_in_a_study(expert, learner, share_state, row, options):
    def study(prices):
        rule = fresh(learner)
        own = rule if share_state else expert and fresh(expert)
        learners = {"Hedge": "Hedge", "Tuned": "Self-tuned", "First": rule, "Second": rule}
        return wl.run_study(prices, WINDOWS, expert=own, learners=learners, **options)

    prices = market().assign(CASH=1.0001 ** np.arange(len(DAYS)))
    prices.iloc[12, :2] = np.nan  # a holiday in one market
    if options["members"]:
        prices.iloc[:9, 4] = np.nan
    before, after = study(prices), study(changed_after(prices, row))
    for name, weights in before.weights.items():
        assert weights[: DAYS[row]].equals(after.weights[name][: DAYS[row]]), name
    assert before.returns[: DAYS[row]].equals(after.returns[: DAYS[row]])
    assert not before.returns.equals(after.returns)
    assert before.window_weights["First"].equals(before.window_weights["Second"])


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_in_parallel(backend):
    for kind in KINDS:
        with joblib.parallel_config(backend=backend, n_jobs=2):
            before, after = (
                wl.run_study(prices[:12], WINDOWS, expert=fresh(kind), baselines=())
                for prices in (market(), changed_after(market(), 8))
            )
        for name, weights in before.weights.items():
            assert weights[: DAYS[8]].equals(after.weights[name][: DAYS[8]]), (kind, name)


@pytest.mark.parametrize("kind", KINDS)
def test_a_scan_runs_each_window_as_if_it_were_alone(kind, monkeypatch):
    monkeypatch.setattr("windowlib.study.scan.BATCH", 1)
    rule, start = fresh(kind), DAYS[6]
    table = wl.scan_windows(market(), WINDOWS, expert=rule)
    for window in WINDOWS:
        alone = wl.run_study(market(), [window], start=start, expert=fresh(kind))
        assert table.loc[window].tolist() == alone.metrics.iloc[0].tolist()
    assert wl.scan_windows(market(), WINDOWS, expert=rule).equals(table)


@pytest.mark.parametrize("kind", KINDS)
def test_a_studys_settings_have_the_rules_as_they_were_so_the_reports_scan_does_too(kind):
    study = wl.run_study(market(), WINDOWS, expert=fresh(kind), learners=[fresh(kind)])
    assert own_experts.SHARED_STATE in study.notes
    for source in (study, pickle.loads(pickle.dumps(study))):
        assert wl.run_study(market(), **source.settings).metrics.equals(study.metrics)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("backend", ["sequential", "threading"])
def test_each_run_of_a_sweep_starts_afresh(kind, backend):
    def rules():
        return {"windows": WINDOWS, "expert": fresh(kind), "learners": {"Mine": fresh(kind)}}

    grid = {"cost": [0, 0.001], "lag": [0, 1]}
    with joblib.parallel_config(backend=backend):
        table = wl.sweep(market(), grid, n_jobs=2, progress=False, baselines=(), **rules())
    for (cost, lag), rows in table.groupby(list(grid)):
        study = wl.run_study(market(), cost=cost, lag=lag, baselines=(), **rules())
        assert rows["sharpe"].tolist() == study.metrics["sharpe"].tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_window_blend_starts_each_fit_afresh_and_keeps_the_state_between_days(kind):
    returns = market().pct_change().iloc[1:]
    study = wl.run_study(market(), WINDOWS, expert=fresh(kind), horizon=50)
    model = wl.WindowBlend(fresh(kind), WINDOWS, horizon=50).fit(returns).fit(returns[:10])
    np.testing.assert_allclose(model.weights_, study.weights["Hedge"].loc[returns.index[9]])
    if kind != "closure":  # the standard pickle cannot save the model's own argument
        model = pickle.loads(pickle.dumps(model))
    model.partial_fit(returns[10:11]).partial_fit(returns[11:])
    np.testing.assert_allclose(model.weights_, study.weights["Hedge"].iloc[-1])


def test_a_loss_with_state_starts_afresh_for_each_expert():
    def study(prices):
        largest = [0.0]

        def loss(r):
            largest[0] = max(largest[0], abs(r))
            return -r * (1 + largest[0])

        return wl.run_study(prices, WINDOWS, loss=loss, loss_bounds=(-0.1, 0.1), baselines=())

    before, after = (study(p).weights["Hedge"] for p in (market(), changed_after(market(), 15)))
    assert before[: DAYS[15]].equals(after[: DAYS[15]])


def test_a_slow_rule_goes_to_other_processes_only_if_it_shares_no_state(monkeypatch):
    monkeypatch.setattr(own_experts, "SLOW_DAY", 0)
    monkeypatch.setattr(own_experts, "PATIENCE", 0)
    spread, calls = [], []
    monkeypatch.setattr(
        own_experts._Scheduler, "_spread", lambda self, n_jobs: spread.append(n_jobs)
    )

    def logging_rule(recent, held):
        calls.append(recent.index[-1])
        return held

    wl.run_study(market(), WINDOWS, expert=logging_rule)
    assert (calls, spread) == (list(DAYS[6:].repeat(2)), [])
    study = wl.run_study(market(), WINDOWS, expert=lambda recent, held: held)
    assert (spread, study.notes) == ([-1], [])
