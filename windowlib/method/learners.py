"""Hedge and Fixed Share (Section 3.2), which turn the experts' losses into weights on the windows.

A learner maps losses of shape (T, n) to weights q of shape (T + 1, n). Row t uses only the losses
before day t, so row 0 is the uniform start and the last row is for the day after the data end.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from windowlib.method import bounds
from windowlib.method.arrays import Array, uniform
from windowlib.method.backtest import Backtest

Loss = Callable[[Array], Array]  # ℓ, as a convex function of the portfolio's return wᵀy


def negative_return(returns: Array) -> Array:
    """ℓ(w, y) = −wᵀy, the loss of the paper's experiments (Section 4)."""
    return -returns


def cost_sensitive_loss(result: Backtest, loss: Loss) -> Array:
    """ℓ̃(t) = ℓ(w(t), y(t)) + c(t) ‖w(t) − w(t − 1)‖₁, as in Problem 2.4."""
    return loss(result.gross_returns) + result.transaction_costs


@dataclass
class LearnerState:
    """What a learner needs to go on where it stopped, when the days come in several batches."""

    days: int = 0
    arrays: dict[str, Array] = field(default_factory=dict)

    def keep(self, name: str, start: Array) -> Array:
        """Return the array of that name, to be updated in place. It is `start` the first time."""
        return self.arrays.setdefault(name, start)

    def advance(self, losses: Array) -> tuple[Array, int]:
        """Return the q to fill for these losses, with its first row set, and the days before."""
        q = uniform(losses)
        q[0] = self.keep("q", q[0])
        self.arrays["q"] = q[-1]  # a view, so it is filled when q is
        self.days += len(losses)
        return q, self.days - len(losses)


def fixed_share(
    losses: Array, eta: float, alpha: float, state: LearnerState | None = None
) -> Array:
    """Fixed Share, with the learning rate η and the mixing parameter α."""
    if alpha == 0:
        return hedge(losses, eta, state)
    q, _ = (state or LearnerState()).advance(losses)  # q[0] is 1/n, unless a state resumes it
    n = losses.shape[1]
    for t, factors in enumerate(_exponential(losses, eta)):
        q_exp = q[t] * factors / (q[t] @ factors)  # Step 1: exponential weighting
        q[t + 1] = (1 - alpha) * q_exp + alpha / n  # Step 2: sharing
    return q


def hedge(losses: Array, eta: float, state: LearnerState | None = None) -> Array:
    """Hedge is Fixed Share with α = 0, so q_j(t) ∝ exp(−η × expert j's total loss so far)."""
    earlier_totals = (state or LearnerState()).keep("totals", np.zeros(losses.shape[1]))
    totals = np.vstack([earlier_totals, losses]).cumsum(axis=0)
    earlier_totals[:] = totals[-1]
    weights = _exponential(totals, eta)
    return weights / weights.sum(axis=1, keepdims=True)


def _exponential(losses: Array, eta: float) -> Array:
    """exp(−η × loss), scaled so that each row's largest is 1 and no η makes a row vanish."""
    with np.errstate(over="ignore"):
        return np.exp(-eta * (losses - losses.min(axis=1, keepdims=True)))


@dataclass(frozen=True)
class TuningInputs:
    """What is known before the first day, and so may be used to choose η and α."""

    n: int  # the number of windows
    cost_rates: Array  # c(t) for each row of q
    planned_rates: Array  # c(1) … c(T) for the horizon T that the learner is tuned for
    loss_bounds: tuple[float, float]  # (a, b)
    switches: int  # the switching budget K
    eta_scale: float = 1.0  # a multiple of η*; the paper has 1

    @property
    def loss_range(self) -> float:
        """b − a, kept above the 0 that flat prices would give."""
        return max(self.loss_bounds[1] - self.loss_bounds[0], 1e-6)


@dataclass(frozen=True)
class Learner:
    """A rule for the weights q, with its η and α and its regret bound if it has them.

    `bound(losses, inputs, K, b − a)` bounds the tracking regret up to each day, for the loss range
    that really occurred. It returns None for a K that it does not cover.
    """

    weights: Callable[[Array, TuningInputs, LearnerState], Array]
    tuning: Callable[[TuningInputs], tuple[float, float]] | None = None
    bound: Callable[[Array, TuningInputs, int, float], Array | None] | None = None


@dataclass(frozen=True)
class TunedFixedShare:
    """Fixed Share as Proposition 3.5 tunes it: for K switches, or for none, which gives Hedge."""

    tracks_switches: bool

    def tuning(self, inputs: TuningInputs) -> tuple[float, float]:
        k = inputs.switches if self.tracks_switches else 0
        eta, alpha = bounds.optimal_parameters(k, inputs.n, inputs.planned_rates, inputs.loss_range)
        return eta * inputs.eta_scale, alpha

    def weights(self, losses: Array, inputs: TuningInputs, state: LearnerState) -> Array:
        eta, alpha = self.tuning(inputs)
        return fixed_share(losses, eta, alpha, state)

    def bound(self, _: Array, inputs: TuningInputs, k: int, loss_range: float) -> Array | None:
        eta, alpha = self.tuning(inputs)
        if alpha == 0 and k > 0:
            return None
        return bounds.regret_bound(eta, alpha, k, inputs.n, inputs.cost_rates[:-1], loss_range)

    def as_learner(self) -> Learner:
        return Learner(self.weights, self.tuning, self.bound)


HEDGE = TunedFixedShare(tracks_switches=False).as_learner()
FIXED_SHARE = TunedFixedShare(tracks_switches=True).as_learner()
