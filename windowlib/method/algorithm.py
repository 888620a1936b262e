"""The whole method, from the assets' returns to the portfolio that is held. Read this first.

On each day t:

1. The expert of each window j solves Problem 2.1 for its portfolio w_j(t).     experts.py
2. We hold ŵ(t) = Σ_j q_j(t) w_j(t), where q(t) is the weight on each window.   below
3. The returns y(t) arrive, and each expert pays for its turnover.              backtest.py
4. Hedge or Fixed Share turns q(t) and the experts' losses into q(t + 1).       learners.py
5. Our account earns ŵ(t)ᵀy(t) − c(t) ‖ŵ(t) − ŵ(t − 1)‖₁.                       backtest.py

The experts never look at q, so the code takes each step for all days at once. In code, j is a
window's position in the list, and not its length. `regret.py` measures the result against the best
sequence of windows, and `bounds.py` bounds that regret.

Every study, scan, sweep, replay and `WindowBlend` runs through `run_experts` or `select_windows`.
`study/pipeline.py` calls them, and then backtests ŵ beside the experts and the baselines.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from windowlib.method.arrays import Array
from windowlib.method.backtest import Backtest, backtest
from windowlib.method.learners import Learner, LearnerState, Loss, TuningInputs, cost_sensitive_loss
from windowlib.method.market import MarketData

Experts = Callable[[MarketData], Array]  # the paper's are `experts.MeanVarianceExperts`
Backtester = Callable[[Array, MarketData], Backtest]


@dataclass(frozen=True)
class Advice:
    """What the n experts held at the T + 1 closes, and what each of them earned and paid."""

    portfolios: Array  # w_j(t), (n, T + 1, assets)
    backtests: list[Backtest]

    def losses(self, loss: Loss) -> Array:
        """The experts' cost-sensitive losses ℓ̃_j(t) of Problem 2.4, of shape (T, n)."""
        return np.column_stack([cost_sensitive_loss(result, loss) for result in self.backtests])


@dataclass(frozen=True)
class Selection:
    """What a learner chose at the T + 1 closes."""

    window_weights: Array  # q(t), (T + 1, n)
    portfolio: Array  # ŵ(t), (T + 1, assets)


def run_experts(market: MarketData, experts: Experts, backtester: Backtester = backtest) -> Advice:
    """Steps 1 and 3: let each expert choose its portfolios, and trade them on its own account."""
    portfolios = experts(market)  # Problem 2.1
    backtests = [backtester(weights, market.for_expert(j)) for j, weights in enumerate(portfolios)]
    return Advice(portfolios, backtests)


def select_windows(
    advice: Advice,
    learner: Learner,
    loss: Loss,
    inputs: TuningInputs,
    state: LearnerState | None = None,
) -> Selection:
    """Steps 4 and 2: learn which windows to follow, and combine their portfolios."""
    losses = advice.losses(loss)  # Problem 2.4
    window_weights = learner.weights(losses, inputs, state or LearnerState())  # Section 3.2
    return Selection(window_weights, aggregate(window_weights, advice.portfolios))


def aggregate(window_weights: Array, portfolios: Array) -> Array:
    """The aggregate portfolio ŵ(t) = Σ_j q_j(t) w_j(t) of Section 2.1, for each t."""
    by_day = portfolios.transpose(1, 0, 2)  # (T + 1, n, assets)
    return (window_weights[:, None, :] @ by_day)[:, 0]
