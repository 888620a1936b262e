"""Interval Prod, and the steps of its proof as docs/interval-prod.md numbers them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import windowlib as wl
from windowlib.companion import games
from windowlib.method import bounds, learners, regret
from windowlib.method.algorithm import aggregate
from windowlib.method.extensions import interval_prod

seeds, sizes, horizons = st.integers(0, 10**6), st.integers(1, 5), st.integers(2, 200)


def as_written(losses, horizon, cost, width):
    """The rule of the docs, with all that the proof speaks of for each day."""
    eta = interval_prod.rates(horizon)
    m = np.full((losses.shape[1], len(eta)), 1 / (losses.shape[1] * len(eta)))
    days = []
    for loss in losses:
        p = eta * m / (eta * m).sum()
        g = (loss[:, None] + 3 * cost * eta) / max(width, np.ptp(loss))
        r = (p * g).sum() - g
        days.append((m, p, r))
        m = (1 - 1 / horizon) * m * (1 + eta * r) + 1 / (m.size * horizon)
    m, p, r = map(np.array, zip(*days, strict=True))
    return SimpleNamespace(eta=eta, m=m, p=p, r=r, q=p.sum(axis=2), rate=(p * eta).sum(axis=(1, 2)))


def streaky(rng, days, n):
    """Losses of 0 or 1 that last a while, so that leads build up and then reverse."""
    spell = int(rng.integers(1, days + 1))
    return np.repeat(rng.integers(0, 2, (days, n)), spell, axis=0)[:days].astype(float)


def largest_sums(daily):
    """The largest sum over an interval of each length 1 … days."""
    sums = np.concatenate([0 * daily[:1], daily]).cumsum(axis=0)
    return np.array([(sums[k:] - sums[:-k]).max(axis=0) for k in range(1, len(sums))])


@given(seeds, sizes, horizons, st.floats(0, 0.5), st.sampled_from([0.3, 1, 5]))
def test_the_rule_and_steps_1_to_4(seed, n, horizon, cost, scale):
    losses = scale * streaky(np.random.default_rng(seed), horizon, n)
    run, length = as_written(losses, horizon, cost, 1.0), np.arange(1, horizon + 1)[:, None, None]
    np.testing.assert_allclose(interval_prod.weights(losses, horizon, cost, 1.0)[:-1], run.q)

    np.testing.assert_allclose(run.m.sum(axis=(1, 2)), 1)
    assert run.m.min() >= 1 / (run.m[0].size * horizon)
    assert np.abs(run.r).max() <= 1.5

    price = np.log(run.m[0].size * horizon) + 2
    assert (largest_sums(run.r) <= price / run.eta + 9 / 4 * run.eta * length).all()

    behind = ((run.q * losses).sum(axis=1) + 3 * cost * run.rate)[:, None] - losses
    behind -= interval_prod.surcharge(losses, np.zeros(horizon), cost, 1.0)[:, None]
    assert (largest_sums(behind)[..., None] <= price / run.eta + 15 / 4 * run.eta * length).all()

    moves = np.abs(np.diff(run.p, axis=0)).sum(axis=(1, 2))
    assert (moves <= 3 * run.rate[:-1] + 2 / horizon**0.5).all()


@pytest.mark.parametrize("horizon", [2, 9, 10, 36, 37, 1000, 147_456, 147_457, 10**6])
@pytest.mark.parametrize("n", [1, 1000])
def test_step_6_some_rate_is_within_the_stated_bound(horizon, n):
    eta, length = interval_prod.rates(horizon), np.unique(np.geomspace(1, horizon, 500).round())
    assert eta[-1] <= horizon**-0.5 < (eta[-2] if len(eta) > 1 else 1)
    price = np.log(n * len(eta) * horizon) + 2
    best = (price / eta + 15 / 4 * eta * length[:, None]).min(axis=1)
    assert (best <= np.maximum(4.2 * np.sqrt(price * length), 6 * price)).all()
    stated = 3 * (4.2 * np.sqrt(price * length) + 6 * price) + 2 * 0.7 * (1 + np.sqrt(length))
    np.testing.assert_allclose(interval_prod.bound(length, 0, n, horizon, 0.7, 3.0), stated)


def test_switches_and_days_past_the_horizon_each_add_an_interval():
    def bound(days, switches):
        return interval_prod.bound(np.array(days), switches, 3, 100, 0.1, 1.2)

    assert bound(100, 3) == pytest.approx(4 * bound(25, 0))
    assert bound(300, 0) == pytest.approx(3 * bound(100, 0))
    assert bound(2, 50) == pytest.approx(2 * bound(1, 0))


@given(seeds, sizes, horizons, st.sampled_from([games.linear, games.squared]), st.booleans())
def test_the_bound_holds_on_every_interval(seed, n, horizon, loss, to_plan):
    game = games.random_game(np.random.default_rng(seed), 150, n, loss)
    cost, loss_range = (game.costs.max(), 1) if to_plan else (game.costs.min(), 1e-3)
    plan = horizon, cost, loss_range + 2 * cost
    q = interval_prod.weights(game.losses, *plan)[:-1]
    extra = interval_prod.surcharge(game.losses, game.costs, *plan[1:])
    assert not (to_plan and extra.any())
    behind = (game.loss_with_costs(aggregate(q, game.experts)) - extra)[:, None] - game.losses
    limit = interval_prod.bound(np.arange(1.0, 151), 0, n, *plan)
    assert (largest_sums(behind).max(axis=1) <= limit).all()


def test_hedge_breaks_the_bound_where_interval_prod_keeps_it():
    game, lengths = games.handover_game(5000, 0.1), np.array([1, 10, 100, 1000, 2500, 5000])
    limit = interval_prod.bound(lengths, 0, 2, 5000, 0.1, 1.2)
    hedge = learners.fixed_share(game.losses, *bounds.optimal_parameters(0, 2, game.costs, 1.0))
    ours = interval_prod.weights(game.losses, 5000, 0.1, 1.2)
    assert (game.worst_regrets(ours, lengths) <= limit).all()
    assert (game.worst_regrets(hedge, lengths) > 2 * limit).any()


def test_without_the_fee_trading_multiplies_the_regret():
    """The docs' game, at a twentieth of the length that it takes to break the bound."""
    game = games.seesaw_game(np.full(200_000, 10.0), spell=50)
    with_fee, without = (interval_prod.weights(game.losses, 200_000, fee, 21.0) for fee in (10, 0))
    on_the_losses, _ = regret.theorem_terms(without, game.losses, game.costs, 0)
    suffered = game.regret(without, 0)[-1]
    assert suffered > 10 * game.regret(with_fee, 0)[-1] > 0
    assert on_the_losses[-1] < suffered / 2


def study(prices, **settings):
    return wl.run_study(prices, (2, 10), learners=["Interval Prod"], baselines=[], **settings)


def test_wide_days_are_named_and_paid_for_and_the_advice_works(prices):
    narrow = study(prices, cost=0, loss_bounds=(0, 1e-5), switches=0)
    apart = np.ptp(narrow.returns[["2-day", "10-day"]].to_numpy(), axis=1)
    told = f"on {(apart > 1e-5).sum()} of 109 days, first on day {(apart > 1e-5).argmax() + 1}"
    with pytest.warns(wl.InputWarning, match=f"{told}.*Widen loss_bounds"):
        limit = narrow.regret_bound()
    assert (narrow.regret <= limit).all(axis=None)
    as_if_to_plan = interval_prod.bound(np.arange(1.0, 110), 0, 2, 109, 0, 1e-5)
    assert (narrow.regret["Interval Prod"] > as_if_to_plan).any()
    assert not study(prices, cost=0, loss_bounds=(0, 1.001 * apart.max())).regret_bound().empty


def test_a_cost_above_the_plan_is_named_and_paid_for(prices):
    cost = pd.Series(0.001, prices.index)
    planned = study(prices, cost=cost, horizon=50).regret_bound()
    cost.iloc[-3:] = 0.002  # the last row's cost is not yet paid
    with pytest.warns(wl.InputWarning, match="on 2 of 109 days, first on day 108.*horizon"):
        raised = study(prices, cost=cost, horizon=50).regret_bound()
    assert (raised - planned).iloc[-3:, 0].tolist() == pytest.approx([0, 0.002, 0.004])
