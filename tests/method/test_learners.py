import numpy as np
import pytest

from windowlib.method import learners
from windowlib.method.extensions import adaptive

LOSSES = np.random.default_rng(0).normal(0, 0.02, (300, 4))


@pytest.mark.parametrize("alpha", [0, 0.1])
def test_fixed_share_is_the_papers_two_steps(alpha):
    q = np.full(4, 0.25)
    for row, loss in zip(learners.fixed_share(LOSSES, 3.0, alpha), LOSSES, strict=False):
        np.testing.assert_allclose(row, q)
        weighted = q * np.exp(-3 * loss)
        q = (1 - alpha) * weighted / weighted.sum() + alpha / 4


@pytest.mark.parametrize("eta", [1e-300, 1e3, 1e9, 1e308])
@pytest.mark.parametrize("alpha", [0, 1e-12, 0.5])
def test_any_rate_gives_weights(eta, alpha):
    q = learners.fixed_share(1000 * LOSSES, eta, alpha)
    assert q.min() >= 0
    np.testing.assert_allclose(q.sum(axis=1), 1)


def test_hedge_takes_back_an_expert_whose_weight_underflowed():
    q = learners.hedge(np.array([[1.0, 0], [0, 2]]), 1e6)
    assert q.tolist() == [[0.5, 0.5], [0, 1], [1, 0]]


def test_self_tuned_needs_no_scale_and_no_offset():
    moved = 1000 * LOSSES + np.arange(300)[:, None]
    np.testing.assert_allclose(adaptive.self_tuned(moved), adaptive.self_tuned(LOSSES), atol=1e-8)


def strongly(losses):
    return adaptive.strongly_adaptive(losses, np.full(len(losses) + 1, 0.001), 0.1)


@pytest.mark.parametrize("rule", [adaptive.self_tuned, strongly])
def test_adaptive_learners_follow_a_late_change_of_leader(rule):
    q = rule(np.repeat([[0, 0.05, 0.05], [0.05, 0, 0.05]], [3000, 200], axis=0))
    assert q[3000, 0] > 0.9
    assert q[-1, 1] > 0.8


@pytest.mark.parametrize("rule", [adaptive.self_tuned, strongly])
@pytest.mark.parametrize("losses", [0 * LOSSES, 1e9 * LOSSES, 1e-200 * LOSSES, LOSSES[:, :1]])
def test_adaptive_learners_survive_extremes(rule, losses):
    q = rule(losses)
    assert q.min() >= 0
    np.testing.assert_allclose(q.sum(axis=1), 1)
