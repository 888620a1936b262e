"""The solver's hard cases, each checked against the certificate and some against cvxpy."""

import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from windowlib.method.experts import MeanVarianceProblem
from windowlib.method.market import NO_CAP
from windowlib.method.solver import working_set
from windowlib.method.solver.working_set import rolling_solve

DECISIONS = 12
KINDS = [
    "plain",
    "one factor",
    "cash",
    "near cash",
    "many constant",
    "all constant",
    "duplicates",
    "coarse",
    "mixed scales",
]


def make_returns(rng, days, assets, kind):
    returns = rng.normal(0, 0.02, (days, assets))
    if kind == "one factor":
        returns += rng.normal(0, 0.02, (days, 1)) * rng.uniform(0.2, 1.5, assets)
    elif kind == "cash":
        returns[:, 0] = 1e-4
    elif kind == "near cash":
        returns[:, 0] = 1e-4 + 1e-3 * returns[:, 0]
    elif kind == "many constant":
        returns[:, ::3] = 0
    elif kind == "all constant":
        returns[:] = returns[0]
    elif kind == "duplicates":
        returns[:, 1::2] = returns[:, :1]
    elif kind == "coarse":
        returns = returns.round(2)
    elif kind == "mixed scales":
        returns *= 10 ** rng.uniform(-5, 0.5, assets)
    return returns


@dataclass
class Case:
    """A rolling problem on random data. By default it is minimum variance with no cost."""

    seed: int = 0
    assets: int = 150
    window: int = 5
    kind: str = "plain"
    risk_aversion: float = 200
    mean_weight: float = 0
    shrinkage: float = 0.3
    cost: float = 0
    capacity: float | None = None  # what the caps add up to on the day with the fewest assets
    missing: float = 0  # the chance that an asset is ineligible on a day, and that it is unpriced

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.problem = MeanVarianceProblem(self.risk_aversion, self.mean_weight, self.shrinkage)
        self.returns = make_returns(rng, self.window + DECISIONS - 1, self.assets, self.kind)
        self.eligible = rng.random((DECISIONS, self.assets)) >= self.missing
        self.eligible[:, -1] = True
        self.priced = rng.random((DECISIONS, self.assets)) >= self.missing
        cap = self.capacity / self.eligible.sum(axis=1).min() if self.capacity else NO_CAP
        self.caps = np.full(self.assets, cap)
        self.initial = rng.dirichlet(np.ones(self.assets))

    def solve(self, rebalance=True):
        weights = np.zeros((DECISIONS, self.assets))
        failed_row = rolling_solve(
            self.returns,
            self.window,
            np.full(DECISIONS, float(self.cost)),
            self.initial,
            weights,
            risk_aversion=self.risk_aversion,
            mean_weight=self.mean_weight,
            shrinkage=self.shrinkage,
            caps=self.caps,
            eligible=self.eligible,
            priced=self.priced,
            rebalance=np.full(DECISIONS, rebalance),
        )
        assert failed_row == -1
        return weights

    def day(self, weights, t):
        """The recent returns, previous weights, cost and upper bounds of decision t."""
        previous = weights[t - 1] if t else self.initial
        caps = self.caps * self.eligible[t]
        bounds = np.where(self.priced[t], caps, np.minimum(caps, previous))
        if bounds.sum() <= 1 - 1e-12:
            bounds = caps
        return self.returns[t : t + self.window], previous, self.cost, bounds

    def worst_gap(self, weights, days=range(DECISIONS)):
        return max(self.problem.optimality_gap(weights[t], *self.day(weights, t)) for t in days)


@settings(max_examples=400)
@given(
    st.builds(
        Case,
        seed=st.integers(0, 10**6),
        assets=st.integers(2, 150),
        window=st.sampled_from([2, 3, 5, 21]),
        kind=st.sampled_from(KINDS),
        risk_aversion=st.sampled_from([200, 1e4, 1, 1e-6, 0]),
        mean_weight=st.sampled_from([0, 1]),
        shrinkage=st.sampled_from([0.3, 1, 1e-3, 1e-9, 0]),
        cost=st.sampled_from([0, 1e-9, 1e-5, 1e-3]),
        capacity=st.sampled_from([None, 1, 1.01, 3]),
        missing=st.sampled_from([0, 0.05, 0.5]),
    )
)
def test_every_portfolio_is_feasible_and_certified(case):
    weights = case.solve()
    np.testing.assert_allclose(weights.sum(axis=1), 1, rtol=0, atol=1e-12)
    assert not weights[~case.eligible].any()
    assert case.worst_gap(weights) < 1e-9


LIMITS = [{}, {"cost": 1e-5}, {"capacity": 2}, {"cost": 1e-5, "capacity": 2, "missing": 0.05}]


@pytest.mark.parametrize("kind", ["one factor", "cash", "duplicates"])
@pytest.mark.parametrize("limits", LIMITS)
def test_cvxpy_finds_no_better_portfolio(kind, limits):
    case = Case(assets=60, kind=kind, mean_weight=0.1, **limits)
    weights = case.solve()
    reference = case.problem.reference_solver(case.window, case.assets, True)
    for t in (0, DECISIONS - 1):
        *day, bounds = case.day(weights, t)
        ours = case.problem.objective(weights[t], *day)
        theirs = case.problem.objective(reference(*day, bounds), *day)
        assert -1e-12 < ours - theirs < 1e-7


@pytest.mark.parametrize("limits", LIMITS)
def test_the_dual_warm_start_does_not_change_the_optimum(monkeypatch, limits):
    case = Case(kind="one factor", **limits)
    with_dual = case.solve()
    monkeypatch.setattr(working_set, "allocate_dual", lambda window, assets: None)
    np.testing.assert_allclose(case.solve(), with_dual, rtol=0, atol=1e-10)


@pytest.mark.parametrize("window", [2, 21])
@pytest.mark.parametrize("shrinkage", [0.01, 0.3, 1])
@pytest.mark.parametrize("limits", LIMITS)
def test_the_dual_method_reaches_the_optimum_by_itself(monkeypatch, window, shrinkage, limits):
    """If it did not, the working-set method would hide that, and only the speed would suffer."""
    case = Case(assets=300, window=window, shrinkage=shrinkage, **limits)
    dual = working_set.allocate_dual(case.window, case.assets)
    monkeypatch.setattr(working_set, "allocate_dual", lambda window, assets: dual)
    weights = case.solve(rebalance=np.arange(DECISIONS) == 0)
    np.testing.assert_allclose(dual.weights, weights[0], rtol=0, atol=1e-14)
    assert case.worst_gap(weights, [0]) < 1e-12


def test_full_shrinkage_gives_the_inverse_variance_portfolio():
    case = Case(window=21, shrinkage=1)
    precision = 1 / case.returns[-case.window :].var(axis=0)
    np.testing.assert_allclose(case.solve()[-1], precision / precision.sum(), rtol=1e-9)


def test_weights_stay_put_between_rebalance_dates():
    case = Case()
    weights = case.solve(rebalance=np.arange(DECISIONS) % 4 == 1)
    assert (weights[0] == case.initial).all()
    assert (weights[2:5] == weights[1]).all()
    assert case.worst_gap(weights, [1, 5, 9]) < 1e-12


def test_an_edit_to_a_callee_in_another_file_expires_the_cache(tmp_path):
    package = tmp_path / "loops"
    package.mkdir()
    (package / "__init__.py").touch()
    imports = "from windowlib.method.solver.compiling import compiled, inner\n"
    caller = "from loops.callee import answer\n@compiled\ndef ask():\n    return answer()\n"
    (package / "caller.py").write_text(imports + caller)
    program = "from loops.caller import ask; print(ask(), len(ask.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def answer_and_cache_hits(answer):
        callee = f"@inner\ndef answer():\n    return {answer}\n"
        (package / "callee.py").write_text(imports + callee)
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert answer_and_cache_hits(1) == ["1", "0"]
    assert answer_and_cache_hits(1) == ["1", "1"]
    assert answer_and_cache_hits(2) == ["2", "0"]
