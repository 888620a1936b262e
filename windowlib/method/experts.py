"""Problem 2.1, which each window's expert solves on each day (Section 2.1).

Throughout, `recent` is the window of returns, `held` is w(t − 1) and `cost` is c(t). The paper has
no `upper_bounds`. They are the caps, and 0 for an asset that is not eligible.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from windowlib.errors import InputError
from windowlib.method.arrays import Array
from windowlib.method.market import MarketData, cap_and_renormalise
from windowlib.method.solver.all_windows import solve_all_windows

SOLVERS = ("fast", "cvxpy")
SolveOneDay = Callable[[Array, Array, float, Array], Array]  # of recent, held, cost, upper_bounds


@dataclass(frozen=True)
class MeanVarianceProblem:
    """Problem 2.1: maximise  μᵀw − ½ wᵀΣw − c ‖w − held‖₁  over w ≥ 0 with Σᵢ wᵢ = 1.

    μ and Σ are the mean and the sample covariance of the window. The defaults give exactly that.
    In general the objective is  κ μᵀw − (γ/2) wᵀ[(1 − δ) Σ + δ diag Σ]w − c ‖w − held‖₁.

    By default the fast solver in `solver/` finds the optimum. The three methods here are what it is
    checked against: the objective, the problem in cvxpy, and a certificate of optimality.
    """

    risk_aversion: float = 1.0  # γ
    mean_weight: float = 1.0  # κ
    shrinkage: float = 0.0  # δ

    def objective(self, w: Array, recent: Array, held: Array, cost: float) -> float:
        portfolio_returns = recent @ w
        variance = portfolio_returns.var(ddof=1)  # wᵀΣw
        uncorrelated_variance = recent.var(axis=0, ddof=1) @ w**2
        risk = (1 - self.shrinkage) * variance + self.shrinkage * uncorrelated_variance
        utility = self.mean_weight * portfolio_returns.mean() - self.risk_aversion / 2 * risk
        return float(utility - cost * np.abs(w - held).sum())

    def reference_solver(
        self, window: int, assets: int, bounded: bool, solver: str = "CLARABEL", **options: float
    ) -> SolveOneDay:
        """State the problem in cvxpy, as the paper does. Upper bounds count only if `bounded`."""
        import cvxpy as cp  # slow to import, and the default solver does without it

        w = cp.Variable(assets, nonneg=True)
        traded = cp.Variable(assets)  # |w − held|
        mean, std, previous, upper = (cp.Parameter(assets) for _ in range(4))
        root = cp.Parameter((window, assets))  # Σ = rootᵀ root
        rate = cp.Parameter(nonneg=True)

        risk = (1 - self.shrinkage) * cp.sum_squares(root @ w)
        if self.shrinkage:
            risk += self.shrinkage * cp.sum_squares(cp.multiply(std, w))
        utility = self.mean_weight * mean @ w - self.risk_aversion / 2 * risk
        constraints = [cp.sum(w) == 1, traded >= w - previous, traded >= previous - w]
        if bounded:
            constraints.append(w <= upper)
        problem = cp.Problem(cp.Maximize(utility - rate * cp.sum(traded)), constraints)

        def solve(recent: Array, held: Array, cost: float, upper_bounds: Array) -> Array:
            mean.value = recent.mean(axis=0)
            std.value = recent.std(axis=0, ddof=1)
            root.value = (recent - recent.mean(axis=0)) / np.sqrt(window - 1)
            previous.value = held
            rate.value = cost
            upper.value = upper_bounds
            problem.solve(solver=solver, warm_start=True, **options)
            if w.value is None:
                raise InputError(f"cvxpy found no portfolio for window {window}: {problem.status}.")
            return cap_and_renormalise(np.maximum(w.value, 0), upper_bounds)

        return solve

    def optimality_gap(
        self, w: Array, recent: Array, held: Array, cost: float, upper_bounds: Array
    ) -> float:
        """A certificate: no portfolio's objective exceeds that of w by more than this.

        The risk lies above its tangent at w. With the tangent in its place, the problem is to
        fill one unit of budget at the lowest price, which sorting solves exactly. With gradient g,
        asset i offers the amount held at gᵢ − c, and the rest up to its bound at gᵢ + c.
        """
        if w.min() < 0 or abs(w.sum() - 1) > 1e-9 or (w - upper_bounds).max() > 1e-9:
            return np.inf
        mean = recent.mean(axis=0)
        centred = recent - mean
        risk_slope = (1 - self.shrinkage) * (centred @ w) @ centred
        if self.shrinkage:
            risk_slope += self.shrinkage * (centred**2).sum(axis=0) * w
        gradient = self.risk_aversion * risk_slope / (len(recent) - 1) - self.mean_weight * mean

        kept = np.minimum(held, upper_bounds)
        prices = np.concatenate([gradient - cost, gradient + cost])
        amounts = np.concatenate([kept, upper_bounds - kept])
        cheapest_first = np.argsort(prices)
        bought = np.diff(np.minimum(amounts[cheapest_first].cumsum(), 1), prepend=0)
        lowest = cost * held.sum() + prices[cheapest_first] @ bought
        return float(gradient @ w + cost * np.abs(w - held).sum() - lowest)


@dataclass(frozen=True)
class MeanVarianceExperts:
    """The paper's experts: one for each window, each starting the day from its own last weights."""

    windows: Sequence[int]
    problem: MeanVarianceProblem
    solver: str = "fast"

    def __call__(self, market: MarketData) -> Array:
        """Return w_j(t), of shape (n, T + 1, assets). Both solvers find the same optimum."""
        if self.solver == "fast":
            return solve_all_windows(market, self.windows, **vars(self.problem))
        markets = [market.for_expert(j) for j in range(len(self.windows))]
        return np.array(list(map(self._solve_with_cvxpy, markets, self.windows)))

    def _solve_with_cvxpy(self, market: MarketData, window: int) -> Array:
        bounded = (market.caps * (market.eligible & market.priced)).min() < 1
        solve = self.problem.reference_solver(
            window, len(market.caps), bounded, tol_gap_abs=1e-11, tol_gap_rel=1e-11
        )
        held = market.initial
        weights = np.zeros(market.eligible.shape)
        for t, cost in enumerate(market.cost_rates):
            if market.rebalance[t]:
                recent = market.history[market.window_rows(t, window)]
                held = solve(recent, held, cost, market.upper_bounds(t, held))
            weights[t] = held
        return weights

    def optimality_gaps(self, portfolios: Array, market: MarketData) -> Array:
        """The certificate of each expert's portfolio at each close, of shape (n, T + 1)."""
        gaps = np.zeros(portfolios.shape[:2])
        for j, window in enumerate(self.windows):
            held = market.for_expert(j).initial
            for t in np.flatnonzero(market.rebalance).tolist():
                w = portfolios[j, t]
                recent = market.history[market.window_rows(t, window)]
                bounds = market.upper_bounds(t, held)
                cost = market.cost_rates[t]
                gaps[j, t] = self.problem.optimality_gap(w, recent, held, cost, bounds)
                held = w
        return gaps
