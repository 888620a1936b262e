"""What the method is given: the returns, the cost rates, and the constraints on a portfolio.

A study of T days has T + 1 closes. Row t of any weights is chosen at close t, from the returns up
to that close, and earns row t of `returns`. Row 0 is the paper's t = 1, and the last row is for the
day after the data end. The weights before the first trade, w(0), are kept apart as `initial`.
"""

from dataclasses import dataclass, replace

import numpy as np

from windowlib.method.arrays import Array, Mask

NO_CAP = 2.0  # an upper bound that no weight reaches, even by rounding


@dataclass(frozen=True)
class MarketData:
    """In the paper, every asset is eligible and priced, no cap binds, and every close trades."""

    history: Array  # the returns of the warm-up, and then those of the T days
    cost_rates: Array  # c(t), (T + 1,)
    initial: Array  # w(0), (assets,); or (n, assets) if the experts start from different weights
    caps: Array  # the largest weight that each asset may have, (assets,)
    eligible: Mask  # whether an asset may be held, (T + 1, assets)
    priced: Mask  # whether an asset has a price of its own on that close, (T + 1, assets)
    rebalance: Mask  # whether a close is a rebalance date, (T + 1,)

    @classmethod
    def as_in_the_paper(
        cls, history: Array, cost_rates: Array, initial: Array, caps: Array
    ) -> "MarketData":
        always = np.ones((len(cost_rates), history.shape[1]), bool)
        return cls(history, cost_rates, initial, caps, always, always, np.ones(len(always), bool))

    @property
    def warm_up_days(self) -> int:
        """The number of returns that are known at the first close."""
        return len(self.history) - len(self.rebalance) + 1

    @property
    def returns(self) -> Array:
        """y(t), of shape (T, assets)."""
        return self.history[self.warm_up_days :]

    def window_rows(self, t: int, window: int) -> slice:
        """The rows of `history` that a window covers at close t."""
        return slice(self.warm_up_days + t - window, self.warm_up_days + t)

    def for_expert(self, j: int) -> "MarketData":
        """The same market, with expert j's initial weights alone."""
        return self if self.initial.ndim == 1 else replace(self, initial=self.initial[j])

    def upper_bounds(self, t: int, held: Array) -> Array:
        """The most that an expert may hold of each asset at close t.

        It may not add to an asset that has no price, unless the caps leave it no other choice.
        """
        bounds = self.caps * self.eligible[t]
        if self.priced[t].all():
            return bounds
        without_buying = np.where(self.priced[t], bounds, np.minimum(bounds, held))
        has_room = without_buying.sum(axis=-1, keepdims=True) > 1 - 1e-12
        return np.where(has_room, without_buying, bounds)


def cap_and_renormalise(weights: Array, upper_bounds: Array) -> Array:
    """Scale the weights to sum to 1, giving what exceeds a bound to the other holdings pro rata.

    If the holdings have too little room, all the other assets share what is left equally.
    """
    result = np.zeros_like(weights)
    at_bound = upper_bounds <= 0
    while not at_bound.all():
        shares = np.where(at_bound, 0.0, weights)
        if not shares.any():
            shares = np.where(at_bound, 0.0, 1.0)
        left = max(1 - upper_bounds[at_bound].sum(), 0.0)
        result = np.where(at_bound, upper_bounds, shares * (left / shares.sum()))
        over = result > upper_bounds
        if not over.any():
            break
        at_bound = at_bound | over
    return np.minimum(result, upper_bounds)
