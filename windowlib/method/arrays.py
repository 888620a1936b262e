"""The array type of the mathematics, and how its loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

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


def compiled(function: F, inner: bool = False) -> F:
    """Compile on first call, keep the result on disk, and let threads run it side by side.

    A loop cannot allocate an array, which spares it numba's reference counts.
    """
    options: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    options |= {"_nrt": False, "no_cpython_wrapper": inner}
    jit = partial(numba.njit, function, fastmath=_ARITHMETIC, **options)
    try:
        kernel: Any = jit(cache=True)
    except RuntimeError:  # there is nowhere to write, so each process compiles in memory
        kernel = jit()
    # numba would compile a loop anew for each constant, such as 0, that another loop passes to it.
    if build := getattr(kernel, "compile", None):
        kernel.compile = lambda types: build(tuple(map(numba.types.unliteral, types)))
    return cast(F, kernel)


def inner(function: F) -> F:
    """A loop that only other loops call. It compiles sooner, but a call from Python would crash."""
    return compiled(function, inner=True)


def float_array(values: object) -> Array:
    """A writable, row-major float array: the one type the compiled loops are built for."""
    return np.require(np.asarray(values), np.float64, ["C", "W"])


def uniform(days: Array) -> Array:
    """Equal weights on the columns, for each row of `days` and for one more."""
    return np.full((len(days) + 1, days.shape[1]), 1 / days.shape[1])


def is_portfolio(weights: Array, size: int) -> bool:
    """Whether these are `size` weights that are not negative and, up to rounding, sum to 1."""
    return weights.shape == (size,) and bool(weights.min() >= 0 and abs(weights.sum() - 1) < 1e-6)
