"""The array types of the method, and three small helpers."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def float_array(values: object) -> Array:
    """A writable, row-major float array: the one type that the compiled loops are built for."""
    return np.require(np.asarray(values), np.float64, ["C", "W"])


def uniform(days: Array) -> Array:
    """Equal weights on the columns, for each row of `days` and for one more."""
    return np.full((len(days) + 1, days.shape[1]), 1 / days.shape[1])


def is_portfolio(weights: Array, size: int) -> bool:
    """Whether these are `size` weights that are not negative and, up to rounding, sum to 1."""
    return weights.shape == (size,) and bool(weights.min() >= 0 and abs(weights.sum() - 1) < 1e-6)
