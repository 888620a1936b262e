import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windowlib as wl
from windowlib.method.experts import cvxpy_expert, objective, optimality_gap, optimality_gaps


def awkward_returns(rng, days, assets, kind):
    returns = rng.normal(0, 0.02, (days, assets))
    if kind == "twins":
        returns[:, 1::2] = returns[:, :1]
    elif kind == "near twins":
        returns = returns[:, :1] + 1e-7 * returns
    elif kind == "constant":
        returns[:, ::2] = 0
    elif kind == "rank two":
        returns = returns[:, :2] @ rng.normal(0, 1, (2, assets))
    elif kind == "coarse":
        returns = returns.round(2)
    elif kind == "mixed scales":
        returns *= 10 ** rng.uniform(-5, 0.5, assets)
    return returns


KINDS = ["plain", "twins", "near twins", "constant", "rank two", "coarse", "mixed scales"]


@settings(max_examples=400)
@given(
    seed=st.integers(0, 10**6),
    assets=st.integers(2, 60),
    kind=st.sampled_from(KINDS),
    gamma=st.sampled_from([0, 1e-6, 1, 100, 1e4, 1e6]),
    cost=st.sampled_from([0, 1e-9, 1e-4, 1e-3, 0.05, 3]),
    varying=st.booleans(),
)
def test_every_portfolio_is_certified(seed, assets, kind, gamma, cost, varying):
    rng = np.random.default_rng(seed)
    returns, windows = awkward_returns(rng, 45, assets, kind), (2, 3, 7, 30)
    costs = cost * rng.random(16) if varying else cost
    initial = rng.dirichlet(np.ones(assets)) if seed % 2 else np.eye(assets)[0]
    experts = wl.expert_weights(returns, windows, costs, initial, gamma)
    assert experts.shape == (4, 16, assets)
    assert experts.min() >= 0
    np.testing.assert_allclose(experts.sum(axis=2), 1, rtol=0, atol=1e-12)
    assert optimality_gaps(experts, returns, windows, costs, initial, gamma).max() < 1e-9


@pytest.mark.parametrize("gamma", [0, 1, 100])
def test_the_certificate_bounds_the_true_shortfall_of_any_portfolio(gamma):
    rng = np.random.default_rng(0)
    recent, held = rng.normal(0, 0.02, (10, 6)), rng.dirichlet(np.ones(6))
    problem = recent, held, 0.002, gamma
    best = objective(cvxpy_expert(10, 6, gamma)(recent, held, 0.002), *problem)
    for w in rng.dirichlet(np.ones(6), 50):
        assert optimality_gap(w, *problem) + 1e-12 >= best - objective(w, *problem) > 1e-5


def test_the_objective_is_the_papers():
    rng = np.random.default_rng(0)
    recent, (w, held) = rng.normal(0, 0.1, (7, 4)), rng.dirichlet(np.ones(4), 2)
    stated = recent.mean(0) @ w - w @ np.cov(recent.T) @ w / 2 - 0.01 * abs(w - held).sum()
    assert objective(w, recent, held, 0.01, 1) == pytest.approx(stated)


@pytest.mark.parametrize("gamma", [1, 50])
def test_both_solvers_give_the_same_path(gamma):
    returns = np.random.default_rng(1).normal(0, 0.02, (40, 4))
    fast, slow = (
        wl.expert_weights(returns, (10, 20), risk_aversion=gamma, solver=solver)
        for solver in ("fast", "cvxpy")
    )
    np.testing.assert_allclose(fast, slow, atol=1e-4)


@pytest.mark.parametrize("cost", [0, 0.001])
@pytest.mark.parametrize("daily", [np.zeros(30), np.random.default_rng(0).normal(0, 0.02, 30)])
def test_a_tie_keeps_what_is_held(cost, daily):
    held = np.array([0.2, 0.0, 0.8])
    experts = wl.expert_weights(np.tile(daily[:, None], 3), (2, 5), cost, held)
    assert (experts == held).all()


def test_a_huge_return_leaves_no_trace_once_out_of_the_window():
    returns = np.random.default_rng(2).normal(0, 0.02, (80, 20))
    returns[10, 3] = 1e8
    initial = np.full(20, 0.05)
    experts = wl.expert_weights(returns, (5,), 0.001, initial, 100)
    assert optimality_gaps(experts, returns, (5,), 0.001, initial, 100)[0, 11:].max() < 1e-12


def test_threads_change_nothing(monkeypatch):
    returns, results = np.random.default_rng(3).normal(0, 0.02, (700, 300)), []
    for threads in (1, 2, 5):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        results.append(wl.expert_weights(returns, (2, 5, 21, 30, 63), risk_aversion=20))
    assert all(np.array_equal(results[0], other) for other in results[1:])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"windows": (1, 5)}, "window must be at least 2"),
        ({"windows": (2.5,)}, "whole number"),
        ({"windows": ()}, "empty"),
        ({"windows": (50,)}, "Too little history"),
        ({"cost": -0.1}, "cost must not be negative"),
        ({"cost": np.nan}, "cost must be a finite"),
        ({"cost": [0.1, 0.2]}, "one a decision"),
        ({"risk_aversion": -1}, "risk_aversion"),
        ({"initial": [1, 1, 1]}, "sum to 1"),
        ({"solver": "quick"}, "Unknown solver"),
        ({"returns": np.full((9, 3), np.nan)}, r"returns\[0, 0\] is nan"),
        ({"returns": np.zeros(9)}, "days × assets"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(wl.InputError, match=message):
        wl.expert_weights(**{"returns": np.zeros((9, 3)), "windows": (2, 5)} | change)
