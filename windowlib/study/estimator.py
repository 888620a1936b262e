"""`WindowBlend`: the method as a skfolio optimiser, which can also go on day by day."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Self

import numpy as np
from skfolio.optimization import BaseOptimization
from sklearn.utils.validation import validate_data

from windowlib import checks
from windowlib.errors import InputError
from windowlib.study.settings import DEFAULTS, Settings
from windowlib.study.stream import Stream

SKFOLIOS = ("portfolio_params", "fallback", "previous_weights", "raise_on_failure")


@dataclass(repr=False, eq=False)
class WindowBlend(BaseOptimization):
    """Run one expert for each look-back window, and learn which of them to follow.

    X holds returns, days × assets. `estimator` takes the place of the paper's problem, `learner`
    is one name, and `transaction_costs` is one rate. The rest are as in `run_study` or skfolio.
    `weights_` is the portfolio to hold after the last row, `window_weights_` the trust in each
    window, and `last_date_` the date of that row, if it has one.
    """

    estimator: Any = None
    windows: Iterable[int] = DEFAULTS["windows"]
    learner: str = "Hedge"
    transaction_costs: float = 0.001
    horizon: int = 2520
    _: KW_ONLY
    risk_aversion: float = 1.0
    mean_weight: float = 1.0
    shrinkage: float = 0.0
    max_weight: float | None = None
    trade_rate: float = 1.0
    solver: str = "fast"
    loss: str | Callable[[float], float] = "return"
    loss_bounds: tuple[float, float] | None = None
    switches: int | None = None
    eta_scale: float = 1.0
    portfolio_params: dict[str, Any] | None = None
    fallback: Any = None
    previous_weights: Any = None
    raise_on_failure: bool = True

    def fit(self, X: Any, y: object = None) -> Self:
        """Run the method through X, from equal weights once the longest window is full."""
        return self._start(X)

    def partial_fit(self, X: Any, y: object = None) -> Self:
        """Go on with the rows that follow those seen so far."""
        if not hasattr(self, "weights_"):
            return self._start(X)
        if self.weights_ is None or getattr(self, "fallback_", None) is not None:
            raise InputError("The last fit failed, so there is nothing to go on from. Fit again.")
        now = self._arguments()
        for name, was in self._fitted_with.items():
            if now.get(name) is not was and repr(now.get(name)) != repr(was):
                raise InputError(f"{name} was changed after fitting. Fit the whole history again.")
        return self._keep(self._stream.after(X), X)

    def _start(self, X: Any) -> Self:
        stream = Stream(self._settings(), X)
        validate_data(self, X, skip_check_array=True)
        self._fitted_with = self._arguments()
        return self._keep(stream, X)

    def _arguments(self) -> dict[str, Any]:
        """What the weights depend on. `get_params` would take as long as the day's work."""
        inner = self.estimator.get_params() if hasattr(self.estimator, "get_params") else {}
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in SKFOLIOS}
        return own | {f"estimator__{name}": value for name, value in inner.items()}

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
        shared = {name: value for name, value in vars(self).items() if name in DEFAULTS}
        cost = checks.number("transaction_costs", self.transaction_costs)
        return Settings(
            expert=self.estimator, learners={self.learner: self.learner}, cost=cost, **shared
        )

    def _keep(self, stream: Stream, X: Any) -> Self:
        self._stream = stream
        self.last_date_ = X.index[-1] if stream.rows.dtype.kind == "M" else None
        self.weights_, self.window_weights_ = stream.q @ stream.targets[:, -1], stream.q.copy()
        return self
