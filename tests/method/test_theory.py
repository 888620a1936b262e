"""The paper's formal statements on generated cases, and the games that catch wrong versions."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from windowlib.companion import games
from windowlib.method import bounds, learners, regret
from windowlib.method.extensions import adaptive
from windowlib.method.extensions.interval_regret import worst_interval_regret

seeds, sizes, horizons = st.integers(0, 10**6), st.integers(2, 6), st.integers(2, 40)
etas, alphas = st.floats(0.01, 100), st.floats(0, 0.99, allow_subnormal=False)
losses = st.sampled_from([games.linear, games.squared])


@given(seeds, sizes, horizons, losses, st.sampled_from(["random", "self", "strong"]))
def test_theorem_3_1_holds_for_any_rule(seed, n, days, loss, rule):
    rng = np.random.default_rng(seed)
    game = games.random_game(rng, days, n, loss)
    q = {
        "random": rng.dirichlet(np.full(n, 0.3), days),
        "self": adaptive.self_tuned(game.losses),
        "strong": adaptive.strongly_adaptive(game.losses, np.append(game.costs, 0), 1.0),
    }[rule]
    k = int(rng.integers(days))
    mixed, moved = regret.theorem_terms(q, game.losses, game.costs, k)
    assert (game.regret(q, k) <= mixed + moved + 1e-12).all()


@given(st.floats(1e-3, 1), st.floats(0, 0.999))
def test_the_sharpness_example_attains_the_bound_and_breaks_a_smaller_one(cost, coefficient):
    game, q = games.sharpness_example(cost)
    mixed, moved = regret.theorem_terms(q, game.losses, game.costs, 0)
    assert game.regret(q, 0)[-1] == mixed[-1] + moved[-1] == 2 * cost
    assert game.regret(q, 0)[-1] > mixed[-1] + coefficient * moved[-1]


def test_theorem_3_1_fails_without_the_experts_own_costs():
    game = games.seesaw_game(np.full(20, 0.5), spell=1)
    q, feeless = np.full((20, 2), 0.5), game.loss(game.experts, game.outcomes).T
    assert game.regret(q, 19)[-1] <= sum(regret.theorem_terms(q, game.losses, game.costs, 19))[-1]
    assert game.regret(q, 19)[-1] > sum(regret.theorem_terms(q, feeless, game.costs, 19))[-1] + 5


@given(seeds, sizes, etas, alphas)
def test_lemma_3_3(seed, n, eta, alpha):
    table = np.random.default_rng(seed).random((30, n)) ** 4
    steps = np.abs(np.diff(learners.fixed_share(table, eta, alpha), axis=0)).sum(axis=1)
    assert (steps <= eta * np.ptp(table, axis=1) + 2 * alpha * (1 - 1 / n) + 1e-12).all()


def test_lemma_3_3_fails_on_losses_before_costs_and_without_sharing():
    def last_move(table, eta, alpha):
        return np.abs(np.diff(learners.fixed_share(table, eta, alpha), axis=0))[-1].sum()

    churn = games.seesaw_game(np.full(2, 0.5), spell=2)
    fees = replace(churn, outcomes=0 * churn.outcomes).losses  # the returns do not differ at all
    assert 0 < last_move(fees, 0.1, 0) <= 0.1 * np.ptp(fees[-1])
    tie_after_a_rout = np.array([[0, 1.0], [0, 0]])
    assert last_move(tie_after_a_rout, 100, 0.01) == pytest.approx(0.99 * 2 * 0.01 * (1 - 1 / 2))


@given(seeds, sizes, horizons, losses, etas, alphas, st.booleans(), st.booleans())
def test_corollary_3_4(seed, n, days, loss, eta, alpha, hostile, hedge):
    rng = np.random.default_rng(seed)
    k, alpha = (0, 0.0) if hedge else (int(rng.integers(days)), alpha)
    game = games.random_game(rng, days, n, loss)
    if hostile:
        game = games.hostile_game(game.costs, n, loss, eta, alpha)
    suffered = game.regret(learners.fixed_share(game.losses, eta, alpha), k)
    assert (suffered <= bounds.regret_bound(eta, alpha, k, n, game.costs, 1.0)).all()


def share_of_bound(game, eta, alpha, k):
    suffered = game.regret(learners.fixed_share(game.losses, eta, alpha), k)
    return (suffered / bounds.regret_bound(eta, alpha, k, len(game.experts), game.costs, 1.0)).max()


WRONG_COEFFICIENTS = {
    "no costs": lambda c, loss_range: np.cumsum(0 * c + loss_range**2 / 8),
    "no trades": lambda c, loss_range: np.cumsum((loss_range + 2 * c) ** 2 / 8),
    "no fees in the losses": lambda c, loss_range: np.cumsum(
        loss_range**2 / 8 + c * (loss_range + 2 * np.roll(c, 1))
    ),
}


@pytest.mark.parametrize("wrong", WRONG_COEFFICIENTS)
@pytest.mark.parametrize(("k", "alpha"), [(0, 0.0), (1, 1e-4)])
def test_corollary_3_4_needs_the_cost_terms_of_a_t(monkeypatch, wrong, k, alpha):
    game = games.seesaw_game(np.tile([1.0, 0], 15_000), spell=6)
    np.testing.assert_allclose(np.ptp(game.losses, axis=1)[1:], 1 + 2 * game.costs[1:])
    assert share_of_bound(game, 0.1, alpha, k) <= 1
    monkeypatch.setattr(bounds, "eta_coefficient", WRONG_COEFFICIENTS[wrong])
    assert share_of_bound(game, 0.1, alpha, k) > 1


def test_the_bound_is_the_printed_formula():
    c, eta, alpha = np.array([0.1, 0.3, 0.2]), 0.7, 0.2
    expected = (
        (2 * np.log(4) + np.log(1 / alpha) + np.log(1 / (1 - alpha))) / eta
        + eta / 8 * (2.2**2 + 2.6**2 + 2.4**2)
        + eta * (0.3 * 2.2 + 0.2 * 2.6)
        + 2 * alpha * 0.75 * 0.6
    )
    assert bounds.regret_bound(eta, alpha, 1, 4, c, 2.0)[-1] == pytest.approx(expected)
    assert bounds.regret_bound(eta, 0.0, 1, 4, c, 2.0)[-1] == np.inf


@settings(max_examples=40)
@given(seeds, sizes, st.integers(3, 300), st.sampled_from([0, 0.001, 1]), st.booleans())
def test_proposition_3_5_equals_a_numerical_minimum(seed, n, days, scale, static):
    rng = np.random.default_rng(seed)
    k, costs = 0 if static else int(rng.integers(1, days - 1)), scale * rng.random(days)

    def bound(eta, alpha):
        return bounds.regret_bound(eta, alpha, k, n, costs, 0.5)[-1]

    found = minimize(
        lambda x: bound(np.exp(x[0]), 1 / (1 + np.exp(-max(x[1], -60)))),
        [0.5, -1],
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-12},
    )
    eta, alpha = bounds.optimal_parameters(k, n, costs, 0.5)
    assert bound(eta, alpha) == pytest.approx(found.fun, rel=1e-8)
    assert eta == pytest.approx(np.exp(found.x[0]), rel=1e-3)


def test_proposition_3_5_is_missed_by_a_tuning_that_ignores_costs():
    costs = np.full(200, 0.5)
    eta, alpha = bounds.optimal_parameters(10, 4, costs, 0.1)
    free_eta, free_alpha = bounds.optimal_parameters(10, 4, 0 * costs, 0.1)
    least, *others = (
        bounds.regret_bound(*point, 10, 4, costs, 0.1)[-1]
        for point in ((eta, alpha), (free_eta, alpha), (eta, free_alpha))
    )
    assert min(others) > 1.001 * least


@pytest.mark.parametrize(
    ("budget", "cost", "falls"),
    [(200, 1.0, True), (4000, 1.0, False), (200, 20.0, False)],
    ids=["as stated", "K = T/10", "c = √T/10"],
)
def test_corollary_3_7_needs_both_conditions(budget, cost, falls):
    def per_day(days, k, cost):
        """The best of two experts changes K times. Each setting is K = 10, c = 1 at T = 100."""
        outcomes = -np.eye(2)[np.arange(days) * (k + 1) // days % 2]
        game = replace(games.handover_game(days, cost), outcomes=outcomes)
        tuned = bounds.optimal_parameters(k, 2, game.costs, 1.0)
        return game.regret(learners.fixed_share(game.losses, *tuned), k)[-1] / days

    assert (per_day(40_000, budget, cost) < 0.75 * per_day(100, 10, 1.0)) == falls


@given(sizes, st.floats(0, 1))
@settings(max_examples=15)
def test_corollary_3_7_the_bound_per_day_falls_only_for_a_sublinear_budget(n, cost):
    def per_day(days, k):
        costs = np.full(days, cost)
        tuned = bounds.optimal_parameters(k, n, costs, 1.0)
        return bounds.regret_bound(*tuned, k, n, costs, 1.0)[-1] / days

    assert per_day(100_000, 316) < 0.3 * per_day(100, 10)
    assert per_day(100_000, 10_000) > 0.9 * per_day(100, 10)


def test_switching_budget():
    assert [bounds.switching_budget(t) for t in (1, 2, 3, 748, 1652)] == [0, 0, 1, 56, 103]


@given(seeds, st.integers(1, 3), st.integers(1, 6), st.booleans())
def test_the_dynamic_programme_equals_brute_force(seed, n, days, ties):
    table = np.random.default_rng(seed).normal(size=(days, n)).round(0 if ties else 9)
    paths = np.array(list(itertools.product(range(n), repeat=days)))
    totals = table[np.arange(days), paths].cumsum(axis=1)
    switches = (np.diff(paths) != 0).sum(axis=1)
    for k in range(days):
        best = totals[switches <= k].min(axis=0)
        np.testing.assert_allclose(regret.best_loss(table, k), best, atol=1e-12)
        assert regret.best_loss_by_switches(table)[k] == pytest.approx(best[-1])
        path = regret.best_sequence(table, k)
        assert np.count_nonzero(np.diff(path)) <= k
        assert table[np.arange(days), path].sum() == pytest.approx(best[-1])


@given(seeds)
def test_worst_interval_regret_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    own, table = rng.normal(size=9), rng.normal(size=(9, 3))
    spans = [slice(a, b) for a in range(9) for b in range(a, 10)]
    worst = max(own[span].sum() - table[span].sum(axis=0).min() for span in spans)
    assert worst_interval_regret(own, table) == pytest.approx(worst)


def test_worst_regrets_by_length_reach_the_worst_interval():
    game = games.random_game(np.random.default_rng(0), 30, 3)
    q = learners.hedge(game.losses, 1.0)
    by_length, own = game.worst_regrets(q, range(1, 31)), game.blend_loss(q)
    assert by_length.max() == pytest.approx(worst_interval_regret(own, game.losses))
    assert by_length[-1] == pytest.approx(game.regret(q, 0)[-1])
    assert by_length[0] == pytest.approx((own - game.losses.T).max())
