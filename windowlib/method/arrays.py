"""The array type of the mathematics, and how its loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
F = TypeVar("F", bound=Callable[..., object])

# Reordering sums and ruling out NaN let the compiler use vector instructions.
# Input is checked to be finite before it reaches a compiled loop.
_ARITHMETIC = {"reassoc", "contract", "nsz", "nnan"}


def compiled(function: F) -> F:
    """Compile on first call, keep the result on disk, and let threads run it side by side."""
    jit = partial(numba.njit, function, nogil=True, fastmath=_ARITHMETIC, error_model="numpy")
    try:
        return cast(F, jit(cache=True))
    except RuntimeError:  # there is nowhere to write, so each process compiles in memory
        return cast(F, jit())


def plain(values: object) -> Array:
    """A writable, row-major float array: the one type the compiled loops are built for."""
    return np.require(np.asarray(values), np.float64, ["C", "W"])


def uniform(days: Array) -> Array:
    """Equal weights on the columns, for each row and one more. (days, n) → (days + 1, n)."""
    return np.full((len(days) + 1, days.shape[1]), 1 / days.shape[1])


def is_portfolio(weights: Array, size: int) -> bool:
    """Whether these are `size` weights that are not negative and, up to rounding, sum to 1."""
    return weights.shape == (size,) and bool(weights.min() >= 0 and abs(weights.sum() - 1) < 1e-6)
