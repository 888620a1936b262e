"""The types of the public functions' arguments, for editors and type checkers."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from windowlib.method.arrays import Array


class Estimator(Protocol):
    """An object in the manner of skfolio's: `fit(returns)` sets its `weights_`."""

    def fit(self, returns: Any, /) -> Any: ...


Cost: TypeAlias = float | str | pd.Series
Members: TypeAlias = str | os.PathLike[str] | pd.DataFrame
ExpertRule: TypeAlias = Callable[[pd.DataFrame, pd.Series], Any] | Estimator
LossRule: TypeAlias = str | Callable[[float], float]
LearnerRule: TypeAlias = str | Callable[[Array], ArrayLike]
Learners: TypeAlias = LearnerRule | Iterable[LearnerRule] | Mapping[str, LearnerRule]
