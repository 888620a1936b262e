"""The abstract game of Section 2, with any experts and any convex loss, for testing the theory."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windowlib.method.algorithm import aggregate
from windowlib.method.arrays import Array
from windowlib.method.backtest import turnover
from windowlib.method.learners import LearnerState, fixed_share
from windowlib.method.regret import tracking_regret

Loss = Callable[[Array, Array], Array]


def linear(weights: Array, outcomes: Array) -> Array:
    """−wᵀy, the negative profit. For y in [−1, 0] its range b − a is 1."""
    return -(weights * outcomes).sum(axis=-1)


def squared(weights: Array, outcomes: Array) -> Array:
    """Σᵢ (wᵢ − yᵢ − 1)² / m, which is strictly convex. For y in [−1, 0] it lies in [0, 1]."""
    return ((weights - outcomes - 1) ** 2).mean(axis=-1)


@dataclass(frozen=True)
class Game:
    """The experts' portfolios, the outcomes that they meet, and the cost rates."""

    experts: Array  # (n, days, assets)
    outcomes: Array  # (days, assets)
    costs: Array  # (days,)
    initial: Array  # (assets,)
    loss: Loss = linear

    def loss_with_costs(self, weights: Array) -> Array:
        """ℓ(w(t), y(t)) + c(t) ‖w(t) − w(t−1)‖₁."""
        return self.loss(weights, self.outcomes) + self.costs * turnover(weights, self.initial)

    @cached_property
    def losses(self) -> Array:
        """The experts' turnover-inclusive losses ℓ̃_j(t), as days × experts."""
        return np.column_stack([self.loss_with_costs(expert) for expert in self.experts])

    def blend_loss(self, q: Array) -> Array:
        """The daily loss of the blend with weights q, its own trades included."""
        return self.loss_with_costs(aggregate(q[: len(self.costs)], self.experts))

    def regret(self, q: Array, switches: int) -> Array:
        """The cost-sensitive tracking regret of the weights q, for each prefix."""
        return tracking_regret(self.blend_loss(q), self.losses, switches)

    def fixed_share_regret(self, eta: float, alpha: float, switches: int) -> Array:
        """The regret of Fixed Share, for each prefix."""
        return self.regret(fixed_share(self.losses, eta, alpha), switches)

    def worst_regrets(self, q: Array, lengths: Iterable[int]) -> Array:
        """For each length, the largest regret against one expert on an interval that long."""
        behind = np.pad(self.blend_loss(q) - self.losses.T, ((0, 0), (1, 0))).cumsum(axis=1)
        return np.array([(behind[:, days:] - behind[:, :-days]).max() for days in lengths])


def random_game(rng: np.random.Generator, days: int, n: int, loss: Loss = linear) -> Game:
    """Experts that wander among 4 assets, outcomes in [−1, 0], and costs that vary."""
    centres = rng.dirichlet([0.2] * 4, (n, 1))
    daily_draws = rng.dirichlet([0.2] * 4, (n, days))
    experts = centres + rng.random() ** 2 * (daily_draws - centres)
    costs = rng.random() ** 2 * rng.random(days)
    return Game(experts, -rng.random((days, 4)), costs, np.full(4, 0.25), loss)


def steady_game(outcomes: Array, costs: Array, loss: Loss = linear) -> Game:
    """Expert j always holds asset j, and everyone starts from equal weights."""
    days, n = outcomes.shape
    experts = np.repeat(np.eye(n)[:, None], days, axis=1)
    return Game(experts, outcomes, costs, np.full(n, 1 / n), loss)


def hostile_game(costs: Array, n: int, loss: Loss, eta: float, alpha: float) -> Game:
    """A steady game in which, each day, the half of the experts with most weight does worst."""
    outcomes = np.zeros((len(costs), n))
    losses = np.zeros((len(costs), n))
    game = steady_game(outcomes, costs, loss)
    transaction_costs = costs * [turnover(expert, game.initial) for expert in game.experts]
    state = LearnerState()
    for t in range(len(costs)):
        q = fixed_share(losses[max(t - 1, 0) : t], eta, alpha, state)[-1]
        outcomes[t, np.argsort(-q.round(9), kind="stable")[: n // 2]] = -1
        losses[t] = loss(game.experts[:, t], outcomes[t]) + transaction_costs[:, t]
    return game


def seesaw_game(costs: Array, spell: int) -> Game:
    """Two experts take turns to do as badly as one can, and change places every `spell` days.

    Each has two assets of its own. On its bad days it loses 1 a day and also moves all it has
    from one asset to the other, so the experts' losses lie the whole 1 + 2c(t) apart.
    """
    bad = np.eye(2)[np.arange(len(costs)) // spell % 2]  # (days, experts)
    held = (bad.cumsum(axis=0) % 2 + [0, 2]).astype(int)
    return Game(np.eye(4)[held.T], -np.repeat(bad, 2, axis=1), costs, np.full(4, 0.25))


def handover_game(days: int, cost: float) -> Game:
    """A steady game. The second expert loses 1 a day until half-way, and then the first does."""
    outcomes = np.zeros((days, 2))
    outcomes[: days // 2, 1] = -1
    outcomes[days // 2 :, 0] = -1
    return steady_game(outcomes, np.full(days, cost))


def sharpness_example(cost: float) -> tuple[Game, Array]:
    """The paper's: two experts that never trade, no loss, and a q that jumps between them."""
    return steady_game(np.zeros((2, 2)), np.array([0, cost])), np.eye(2)
