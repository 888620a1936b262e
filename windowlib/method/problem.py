"""The problem that an expert solves each day: its statement, and a proof of optimality.

Throughout, `recent` is one window of returns, `held` is w(t−1), and `ceiling` is the most that
each asset may weigh: its cap, 0 if it is not eligible, and over 1 if nothing limits it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from windowlib.errors import InputError
from windowlib.method.arrays import Array, Mask

Solve = Callable[[Array, Array, float, Array], Array]  # (recent, held, cost, ceiling) → weights


@dataclass(frozen=True)
class Room:
    """When the experts are asked, and what they may then hold."""

    caps: Array  # (assets,)
    eligible: Mask  # (decisions, assets)
    priced: Mask  # (decisions, assets)
    asked: Mask  # (decisions,)

    def __getitem__(self, rows: slice) -> "Room":
        return Room(self.caps, self.eligible[rows], self.priced[rows], self.asked[rows])

    def ceiling(self, t: int, held: Array) -> Array:
        """No expert adds to an asset that has no price, unless nothing else has room."""
        free = self.caps * self.eligible[t]
        if self.priced[t].all():
            return free
        strict = np.where(self.priced[t], free, np.minimum(free, held))
        return np.where(strict.sum(axis=-1, keepdims=True) > 1 - 1e-12, strict, free)


@dataclass(frozen=True)
class Problem:
    """Maximise κ μᵀw − (γ/2) wᵀ[(1 − δ)Σ + δ diag Σ]w − c‖w − held‖₁ on the simplex.

    The defaults give the paper's Problem 2.1.
    """

    risk_aversion: float = 1.0  # γ
    mean_weight: float = 1.0  # κ
    shrinkage: float = 0.0  # δ

    def value(self, w: Array, recent: Array, held: Array, cost: float) -> float:
        daily, alone = recent @ w, recent.var(axis=0, ddof=1) @ w**2
        risk = (1 - self.shrinkage) * daily.var(ddof=1) + self.shrinkage * alone
        utility = self.mean_weight * daily.mean() - self.risk_aversion / 2 * risk
        return float(utility - cost * np.abs(w - held).sum())

    def gap(self, w: Array, recent: Array, held: Array, cost: float, ceiling: Array) -> float:
        """A certificate: no portfolio's value exceeds that of w by more than this.

        The risk lies above its tangent at w. With the tangent in its place the problem is to
        fill one unit of budget at the lowest price, which sorting solves exactly: asset i
        offers its held amount at gᵢ − c, and the rest up to its ceiling at gᵢ + c.
        """
        if w.min() < 0 or abs(w.sum() - 1) > 1e-9 or (w - ceiling).max() > 1e-9:
            return np.inf
        mean = recent.mean(axis=0)
        centred = recent - mean
        risk = (1 - self.shrinkage) * (centred @ w) @ centred
        if self.shrinkage:
            risk += self.shrinkage * (centred**2).sum(axis=0) * w
        gradient = self.risk_aversion * risk / (len(recent) - 1) - self.mean_weight * mean
        prices, kept = np.concatenate([gradient - cost, gradient + cost]), np.minimum(held, ceiling)
        order = np.argsort(prices)
        filled = np.minimum(np.cumsum(np.concatenate([kept, ceiling - kept])[order]), 1)
        lowest = cost * held.sum() + prices[order] @ np.diff(filled, prepend=0)
        return float(gradient @ w + cost * np.abs(w - held).sum() - lowest)

    def in_cvxpy(
        self, window: int, assets: int, limited: bool, solver: str = "CLARABEL", **options: float
    ) -> Solve:
        """The reference solver. It heeds the ceiling only if `limited`."""
        import cvxpy as cp  # slow to import, and the default solver does without it

        w, traded = cp.Variable(assets, nonneg=True), cp.Variable(assets)
        mean, std, before, top = (cp.Parameter(assets) for _ in range(4))
        root, rate = cp.Parameter((window, assets)), cp.Parameter(nonneg=True)  # Σ = rootᵀ root
        risk = (1 - self.shrinkage) * cp.sum_squares(root @ w)
        if self.shrinkage:
            risk += self.shrinkage * cp.sum_squares(cp.multiply(std, w))
        utility = self.mean_weight * mean @ w - self.risk_aversion / 2 * risk
        rules = [cp.sum(w) == 1, traded >= w - before, traded >= before - w]
        problem = cp.Problem(
            cp.Maximize(utility - rate * cp.sum(traded)), [*rules, w <= top] if limited else rules
        )

        def solve(recent: Array, held: Array, cost: float, ceiling: Array) -> Array:
            mean.value, std.value = recent.mean(axis=0), recent.std(axis=0, ddof=1)
            root.value = (recent - recent.mean(axis=0)) / np.sqrt(window - 1)
            before.value, rate.value, top.value = held, cost, ceiling
            problem.solve(solver=solver, warm_start=True, **options)
            if w.value is None:
                raise InputError(f"cvxpy found no portfolio for window {window}: {problem.status}.")
            return confine(np.maximum(w.value, 0), ceiling)

        return solve


def confine(w: Array, ceiling: Array) -> Array:
    """Scale w to sum to 1 under the ceiling: what an asset cannot take goes to the rest pro rata.

    If those that are held have too little room, all others share what is left equally.
    """
    result, full = np.zeros_like(w), ceiling <= 0
    while not full.all():
        shares = np.where(full, 0.0, w)
        shares = shares if shares.any() else 1.0 * ~full
        left = max(1 - ceiling[full].sum(), 0.0)
        result = np.where(full, ceiling, shares * (left / shares.sum()))
        if not (over := result > ceiling).any():
            break
        full = full | over
    return np.minimum(result, ceiling)
