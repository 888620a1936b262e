from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windowlib as wl
from windowlib.method.experts import MeanVarianceExperts, MeanVarianceProblem
from windowlib.method.market import MarketData


def optimality_gaps(problem, experts, returns, windows, cost, initial, upper_bounds=None):
    upper_bounds = np.ones(experts.shape[1:]) if upper_bounds is None else upper_bounds
    costs = np.broadcast_to(cost, len(upper_bounds))
    market = MarketData.as_in_the_paper(returns, costs, initial, upper_bounds.max(axis=0))
    market = replace(market, eligible=upper_bounds > 0)
    return MeanVarianceExperts(windows, problem).optimality_gaps(experts, market)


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
    assert (
        optimality_gaps(MeanVarianceProblem(gamma), experts, returns, windows, costs, initial).max()
        < 1e-9
    )


@pytest.mark.parametrize("gamma", [0, 1, 100])
@pytest.mark.parametrize(("kappa", "delta", "cap"), [(1, 0, 2.0), (0.5, 0.4, 0.3)])
def test_the_certificate_bounds_the_true_shortfall_of_any_portfolio(gamma, kappa, delta, cap):
    rng = np.random.default_rng(0)
    recent, held = rng.normal(0, 0.02, (10, 6)), rng.dirichlet(np.ones(6))
    problem, day, upper_bounds = (
        MeanVarianceProblem(gamma, kappa, delta),
        (recent, held, 0.002),
        np.full(6, cap),
    )
    best = problem.objective(problem.reference_solver(10, 6, True)(*day, upper_bounds), *day)
    for w in rng.dirichlet(np.ones(6), 50):
        assert problem.optimality_gap(w, *day, upper_bounds) + 1e-12 >= best - problem.objective(
            w, *day
        )
        assert problem.optimality_gap(w, *day, upper_bounds) > 1e-5
        assert (problem.optimality_gap(w, *day, upper_bounds) == np.inf) == (w.max() > cap)


def test_the_objective_is_the_papers():
    rng = np.random.default_rng(0)
    recent, (w, held) = rng.normal(0, 0.1, (7, 4)), rng.dirichlet(np.ones(4), 2)
    stated = recent.mean(0) @ w - w @ np.cov(recent.T) @ w / 2 - 0.01 * abs(w - held).sum()
    assert MeanVarianceProblem().objective(w, recent, held, 0.01) == pytest.approx(stated)
    shrunk = 0.7 * np.cov(recent.T) + 0.3 * np.diag(recent.var(0, ddof=1))
    stated = 0.5 * recent.mean(0) @ w - 10 * w @ shrunk @ w - 0.01 * abs(w - held).sum()
    assert MeanVarianceProblem(20, 0.5, 0.3).objective(w, recent, held, 0.01) == pytest.approx(
        stated
    )


CASES = {
    "seed": st.integers(0, 10**6),
    "assets": st.integers(2, 90),
    "kind": st.sampled_from(KINDS),
    "problem": st.builds(
        MeanVarianceProblem,
        st.sampled_from([0, 1, 200, 1e4]),
        st.sampled_from([0, 0.3, 1]),
        st.sampled_from([0, 1e-6, 0.3, 1]),
    ),
    "cost": st.sampled_from([0, 1e-6, 1e-3, 0.05]),
    "cap_total": st.sampled_from([None, 1, 1.01, 2, 5]),
    "ineligible_share": st.sampled_from([0, 0.05, 0.5]),
}


def solved(seed, assets, kind, problem, cost, cap_total, ineligible_share, windows):
    """`cap_total` is what the caps add up to on the day with the fewest assets."""
    rng = np.random.default_rng(seed)
    returns = awkward_returns(rng, 45, assets, kind)
    eligible = rng.random((16, assets)) >= ineligible_share
    eligible[np.arange(16), rng.integers(assets, size=16)] = True
    cap = min(cap_total / eligible.sum(axis=1).min(), 1) if cap_total else 1
    initial = rng.dirichlet(np.ones(assets)) if seed % 2 else np.eye(assets)[0]
    experts = wl.expert_weights(
        returns, windows, cost, initial, max_weight=cap, eligible=eligible, **vars(problem)
    )
    return returns, initial, cap * eligible, experts


@settings(max_examples=400)
@given(**CASES)
def test_caps_shrinkage_and_eligibility_are_certified_together(**case):
    windows = (2, 7, 30)
    returns, initial, upper_bounds, experts = solved(**case, windows=windows)
    assert (experts <= upper_bounds + 1e-12).all()
    assert not experts[:, upper_bounds == 0].any()
    gaps = optimality_gaps(
        case["problem"], experts, returns, windows, case["cost"], initial, upper_bounds
    )
    assert gaps.max() < 1e-9


@settings(max_examples=40)
@given(**CASES | {"assets": st.integers(2, 20), "kind": st.sampled_from(KINDS[:-1])})
def test_cvxpy_finds_the_same_optimum(**case):
    returns, _, upper_bounds, (path,) = solved(**case, windows=(30,))
    problem = case["problem"]
    solve = problem.reference_solver(30, case["assets"], True)
    for t in (1, 8, 15):
        day = returns[t : t + 30], path[t - 1], case["cost"]
        ours, theirs = (
            problem.objective(path[t], *day),
            problem.objective(solve(*day, upper_bounds[t]), *day),
        )
        assert -1e-12 < ours - theirs < 1e-7


def test_a_return_may_be_missing_only_where_no_decision_looks():
    returns = np.random.default_rng(0).normal(0, 0.02, (20, 3))
    eligible = np.ones((16, 3), bool)
    eligible[:8, 0] = False
    whole = wl.expert_weights(returns, (5,), eligible=eligible)
    returns[:8, 0] = np.nan
    assert np.array_equal(wl.expert_weights(returns, (5,), eligible=eligible), whole)
    returns[8, 0] = np.nan
    with pytest.raises(wl.InputError, match=r"returns\[8, 0\] is nan"):
        wl.expert_weights(returns, (5,), eligible=eligible)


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
    assert (
        optimality_gaps(MeanVarianceProblem(100), experts, returns, (5,), 0.001, initial)[
            0, 11:
        ].max()
        < 1e-12
    )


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
        ({"shrinkage": 1.5}, "shrinkage"),
        ({"mean_weight": -1}, "mean_weight"),
        ({"max_weight": 0.3}, "smallest cap that would do is 1/3, or 0.3334"),
        ({"max_weight": 5}, "max_weight"),
        ({"eligible": np.ones((9, 3), bool)}, "5 decisions × 3 assets"),
        ({"eligible": np.zeros((5, 3), bool)}, "nothing to hold on decision 0"),
        ({"solver": "quick"}, "Unknown solver"),
        ({"returns": np.full((9, 3), np.nan)}, r"returns\[0, 0\] is nan"),
        ({"returns": np.zeros(9)}, "days × assets"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(wl.InputError, match=message):
        wl.expert_weights(**{"returns": np.zeros((9, 3)), "windows": (2, 5)} | change)
