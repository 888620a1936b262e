"""Rules that turn the experts' losses into weights q(t) over the windows.

Each maps losses (days, n) to weights (days + 1, n). Row t uses the losses before day t only,
so row 0 is the starting point and the last row is for the day after the data ends. With a
`Memory`, the losses may come in stretches.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from windowlib.errors import InputError, warn
from windowlib.method import bounds
from windowlib.method.arrays import Array, compiled, is_portfolio, plain, uniform
from windowlib.method.extensions import adaptive, interval_prod
from windowlib.method.memory import Memory

Rule = Callable[[Array], ArrayLike]


@dataclass(frozen=True)
class Terms:
    """What is known before the first day, and so may be used to tune a learner."""

    n: int  # windows
    costs: Array  # c(t) for each row of q
    planned: Array  # c(1) … c(T) for the horizon T that is tuned for
    loss_bounds: tuple[float, float]  # (a, b)
    switches: int  # K
    eta_scale: float = 1.0

    @property
    def spread(self) -> float:
        """b − a, kept above the 0 of flat prices."""
        return max(self.loss_bounds[1] - self.loss_bounds[0], 1e-6)


@dataclass(frozen=True)
class Learner:
    """An entry of LEARNERS.

    `bound(losses, terms, K, spread)` limits the tracking regret of each prefix, where `spread` is
    the b − a that came to pass. It gives None for a K that it does not cover.
    """

    play: Callable[[Array, Terms, Memory], Array]
    tuning: Callable[[Terms], tuple[float, float]] | None = None  # (η, α)
    bound: Callable[[Array, Terms, int, float], Array | None] | None = None


def hedge(losses: Array, eta: float, memory: Memory | None = None) -> Array:
    """q_j(t) ∝ exp(−η × the loss of expert j so far)."""
    so_far = (memory or Memory()).keep("totals", np.zeros(losses.shape[1]))
    totals = np.vstack([so_far, losses]).cumsum(axis=0)
    so_far[:] = totals[-1]
    # Measured from the leader, the largest weight is 1 at any η, and none is lost for good.
    with np.errstate(over="ignore"):
        weights = np.exp(-eta * (totals - totals.min(axis=1, keepdims=True)))
    return weights / weights.sum(axis=1, keepdims=True)


def fixed_share(losses: Array, eta: float, alpha: float, memory: Memory | None = None) -> Array:
    """Weight exponentially, then share a fraction α out evenly (Section 3.2)."""
    if alpha == 0:
        return hedge(losses, eta, memory)
    with np.errstate(over="ignore"):
        factors = np.exp(-eta * (losses - losses.min(axis=1, keepdims=True)))
    q, _ = (memory or Memory()).advance(losses)
    _share(plain(factors), float(alpha), q)
    return q


@compiled
def _share(factors: Array, alpha: float, q: Array) -> None:
    days, n = factors.shape
    for t in range(days):
        total = 0.0  # at least α/n, since the day's best expert has factor 1
        for j in range(n):
            total += q[t, j] * factors[t, j]
        for j in range(n):
            q[t + 1, j] = (1 - alpha) * (q[t, j] * factors[t, j] / total) + alpha / n


def follow(name: str, rule: Rule, losses: Array) -> Array:
    """Ask a user's rule for weights day by day, showing it the past alone."""
    q, seen = uniform(losses), np.zeros_like(losses)
    for t in range(len(q)):
        past = seen[:t]
        past.flags.writeable = False
        answer = rule(past)
        try:
            weights = plain(answer)
        except (TypeError, ValueError):
            weights = np.empty(0)
        if not is_portfolio(weights, q.shape[1]):
            raise InputError(
                f"Learner {name!r} returned {answer!r} after {t} days. It must return "
                f"{q.shape[1]} weights, one a window, that are not negative and sum to 1."
            )
        q[t] = weights / weights.sum()
        seen[t : t + 1] = losses[t : t + 1]
    return q


def blend(q: Array, experts: Array) -> Array:
    """ŵ(t) = Σ_j q_j(t) w_j(t). (days, n), (n, days, assets) → (days, assets)."""
    return (q[:, None, :] @ experts.transpose(1, 0, 2))[:, 0]


def tuned(tracks: bool) -> Learner:
    """Fixed Share as Proposition 3.5 tunes it: for K switches, or for none, which is Hedge."""

    def tuning(terms: Terms) -> tuple[float, float]:
        k = terms.switches if tracks else 0
        eta, alpha = bounds.optimal_parameters(k, terms.n, terms.planned, terms.spread)
        return eta * terms.eta_scale, alpha

    def bound(losses: Array, terms: Terms, switches: int, spread: float) -> Array | None:
        eta, alpha = tuning(terms)
        if alpha == 0 and switches > 0:
            return None
        return bounds.regret_bound(eta, alpha, switches, terms.n, terms.costs[:-1], spread)

    def play(losses: Array, terms: Terms, memory: Memory) -> Array:
        return fixed_share(losses, *tuning(terms), memory)

    return Learner(play, tuning, bound)


def _interval_plan(terms: Terms) -> tuple[int, float, float]:
    """(T, c, D) of Interval Prod. They come from the plan, so later rows cannot change them."""
    cost = float(terms.planned.max())
    return max(len(terms.planned), 2), cost, terms.spread + 2 * cost


def _interval_bound(losses: Array, terms: Terms, switches: int, _: float) -> Array:
    """It holds on any run. Days beyond the plan loosen it, and the user is told of them."""
    horizon, cost, width = _interval_plan(terms)
    costs, spreads = terms.costs[:-1], np.ptp(losses, axis=1)
    extra = interval_prod.surcharge(losses, costs, cost, width)
    wide = (
        f"the windows' losses spread wider than D = {width:.3g}, by up to "
        f"{spreads.max() - width:.3g}. Widen loss_bounds by more than that to avoid it"
    )
    dear = f"the cost was above the {cost:.3g} planned for. A horizon that covers them avoids it"
    for beyond, why in ((spreads > width, wide), (costs > cost, dear)):
        if beyond.any():
            warn(
                [],
                f"Interval Prod: on {beyond.sum()} of {len(costs)} days, first on day "
                f"{beyond.argmax() + 1}, {why}. The bound still holds, since it includes "
                f"a surcharge of {extra[beyond].sum():.3g} for those days.",
            )
    days = np.arange(1.0, len(costs) + 1)
    return interval_prod.bound(days, switches, terms.n, horizon, cost, width) + extra.cumsum()


LEARNERS = {
    "Hedge": tuned(tracks=False),
    "Fixed Share": tuned(tracks=True),
    "Equal mix": Learner(lambda losses, *_: uniform(losses)),
    "Self-tuned": Learner(lambda losses, _, memory: adaptive.self_tuned(losses, memory)),
    "Strongly adaptive": Learner(
        lambda losses, t, memory: adaptive.strongly_adaptive(losses, t.costs, t.spread, memory)
    ),
    "Interval Prod": Learner(
        lambda losses, terms, memory: interval_prod.play(losses, *_interval_plan(terms), memory),
        bound=_interval_bound,
    ),
}
