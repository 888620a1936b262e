"""`WindowBlend`: the method as a skfolio optimiser, which can also go on day by day."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from skfolio.optimization import BaseOptimization
from skfolio.prior import ReturnDistribution
from sklearn.utils.validation import validate_data

from windowlib import checks
from windowlib.errors import InputError
from windowlib.study.arguments import ExpertRule, LossRule
from windowlib.study.settings import DEFAULTS, PAPER_WINDOWS, Settings
from windowlib.study.snapshot import independent_copy
from windowlib.study.stream import Stream

RENAMED_ARGUMENTS = {"estimator", "learner", "transaction_costs"}  # `run_study` has the others


class WindowBlend(BaseOptimization):
    """A skfolio optimiser that learns its own look-back window.

    It runs one expert for each window, and a learner blends them. However the returns are split
    between `fit` and `partial_fit`, the weights are those of `run_study` with the same
    ``horizon``, up to rounding.

    Parameters
    ----------
    estimator : estimator or function, optional
        Your own optimiser, in the place of the paper's mean-variance problem: the ``expert`` of
        `run_study`. Each fit works on copies of it.
    windows : iterable of int, default (5, 10, 21, 30, 41, 50, 63, 126)
        The look-back windows, in rows.
    learner : str, default "Hedge"
        The name of any built-in learner.
    transaction_costs : float, default 0.001
        One rate for all assets and days: the ``cost`` of `run_study`. It is paid once for each
        trade, and not on every row as in skfolio's own optimisers.
    horizon : int, default 2520
        The number of rows that the learner is tuned for. It may run for longer.
    risk_aversion, mean_weight, shrinkage, max_weight, trade_rate, solver
        As in `run_study`.
    loss, loss_bounds, switches, eta_scale
        As in `run_study`.
    portfolio_params, previous_weights, fallback, raise_on_failure
        As in skfolio. The last two apply to `fit` only.

    Attributes
    ----------
    weights_ : ndarray of shape (assets,)
        The portfolio to hold from the last row's close, in the order of the columns.
    window_weights_ : ndarray of shape (windows,)
        The learner's weight on each window, in the order of ``windows``.
    last_date_ : date or None
        The last row's date as the returns give it, or None if they have no dates.

    Examples
    --------
    >>> import windowlib as wl
    >>> returns = wl.sample_prices().loc["2021":].drop(columns="SP500").pct_change().iloc[1:]
    >>> model = wl.WindowBlend(windows=(21, 63, 126)).fit(returns.iloc[:-1])
    >>> model.partial_fit(returns.iloc[-1:]).last_date_
    Timestamp('2022-12-28 00:00:00')
    >>> model.weights_.shape, model.window_weights_.shape
    ((20,), (3,))
    """

    def __init__(
        self,
        estimator: ExpertRule | None = None,
        windows: Iterable[int] = PAPER_WINDOWS,
        learner: str = "Hedge",
        transaction_costs: float = 0.001,
        horizon: int = 2520,
        *,
        risk_aversion: float = 1.0,
        mean_weight: float = 1.0,
        shrinkage: float = 0.0,
        max_weight: float | None = None,
        trade_rate: float = 1.0,
        solver: str = "fast",
        loss: LossRule = "return",
        loss_bounds: Sequence[float] | None = None,
        switches: int | None = None,
        eta_scale: float = 1.0,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        previous_weights: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(
            portfolio_params=portfolio_params,
            fallback=fallback,
            previous_weights=previous_weights,
            raise_on_failure=raise_on_failure,
        )
        self.estimator = estimator
        self.windows = windows
        self.learner = learner
        self.transaction_costs = transaction_costs
        self.horizon = horizon
        self.risk_aversion = risk_aversion
        self.mean_weight = mean_weight
        self.shrinkage = shrinkage
        self.max_weight = max_weight
        self.trade_rate = trade_rate
        self.solver = solver
        self.loss = loss
        self.loss_bounds = loss_bounds
        self.switches = switches
        self.eta_scale = eta_scale

    def fit(self, X: Any, y: object = None) -> Self:
        """Run the method through the returns X (days × assets), and return the model.

        It starts from equal weights once the longest window is full. ``y`` is ignored.
        """
        return self._start(X)

    def partial_fit(self, X: Any, y: object = None) -> Self:
        """Go on with the returns X, which follow those seen so far, and return the model."""
        if not hasattr(self, "weights_"):
            return self._start(X)
        if self.weights_ is None or getattr(self, "fallback_", None) is not None:
            raise InputError("The last fit failed, so there is nothing to go on from. Fit again.")
        now = self._arguments()
        for name, was in self._fitted_with.items():
            if now.get(name) is not was and repr(now.get(name)) != repr(was):
                raise InputError(f"{name} was changed after fitting. Fit the whole history again.")
        return self._keep(self._stream.after(X), X)

    def predict(self, X: Any) -> Any:
        """Return skfolio's ``Portfolio`` that holds ``weights_`` through the returns X.

        The trade from ``previous_weights`` is paid for once. skfolio charges a cost on every row,
        so it is spread evenly over the rows of X. A ``transaction_costs`` in ``portfolio_params``
        is passed on as it is.
        """
        rows = len(X.returns if isinstance(X, ReturnDistribution) else X)
        model = copy.copy(self)
        model.transaction_costs = self.transaction_costs / max(rows, 1)
        return BaseOptimization.predict(model, X)

    def _start(self, X: Any) -> Self:
        stream = Stream(self._settings(), X)
        validate_data(self, X, skip_check_array=True)
        self._fitted_with = self._arguments()
        return self._keep(stream, X)

    def _arguments(self) -> dict[str, Any]:
        """What the weights depend on. `get_params` would take as long as the day's work."""
        names = sorted(vars(self).keys() & {*DEFAULTS, *RENAMED_ARGUMENTS})
        arguments = {name: getattr(self, name) for name in names}
        inner: dict[str, Any] = getattr(self.estimator, "get_params", dict)()
        return arguments | {f"estimator__{name}": value for name, value in inner.items()}

    def _settings(self) -> Settings:
        if not isinstance(self.learner, str):
            raise InputError(
                f"learner must be one name, not {getattr(self.learner, '__name__', self.learner)}. "
                "A function needs all past losses, so it cannot go on step by step; see run_study."
            )
        if self.horizon is None:
            raise InputError("horizon must be a number of rows, or new rows would change the past.")
        if np.ndim(self.transaction_costs) or isinstance(self.transaction_costs, dict):
            raise InputError("transaction_costs must be one rate, for all assets and days.")
        arguments = {name: value for name, value in vars(self).items() if name in DEFAULTS}
        arguments |= {
            "expert": self.estimator,
            "learners": [self.learner],
            "loss": independent_copy(self.loss),
            "cost": checks.number("transaction_costs", self.transaction_costs),
        }
        return Settings(**arguments)

    def _keep(self, stream: Stream, X: Any) -> Self:
        self._stream = stream
        self.last_date_ = X.index[-1] if stream.recent.has_dates else None
        self.weights_ = stream.portfolio.copy()
        self.window_weights_ = stream.window_weights.copy()
        return self
