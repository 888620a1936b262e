"""How the library's loops are compiled with numba.

A loop is compiled on its first call and kept on disk, and threads can run it side by side. It
cannot allocate an array, which spares it numba's reference counts.
"""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache, partial
from importlib import resources
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])

OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "_nrt": False,
    # Reordering sums and ruling out NaN let the compiler use vector instructions.
    # Input is checked to be finite before it reaches a compiled loop.
    "fastmath": {"reassoc", "contract", "nsz", "nnan"},
}


def compiled(function: F) -> F:
    """A loop that Python calls."""
    return _compile(function)


def inner(function: F) -> F:
    """A loop that only other loops call. It compiles sooner, but a call from Python would crash."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """An inner loop that runs every day, and is merged into its caller.

    numba passes an array as seven or more words, so with few assets a call costs as much as the
    work. Merging also saves compiling the loop twice, but numba is slow to merge a lot of code.
    """
    return _compile(function, no_cpython_wrapper=True, inline="always")


def _compile(function: F, **options: Any) -> F:
    jit = partial(numba.njit, function, **OPTIONS, **options)
    try:
        kernel: Any = jit(cache=True)
    except RuntimeError:  # there is nowhere to write, so each process compiles in memory
        kernel = jit()
    # numba would compile a loop anew for each constant, such as 0, that another loop passes to it.
    if build := getattr(kernel, "compile", None):
        kernel.compile = lambda types: build(tuple(map(numba.types.unliteral, types)))
    # numba watches only the loop's own file, and would go on running the old code of a callee in
    # another. So the cache expires when any file changes in the loop's folder, or in this one.
    with contextlib.suppress(AttributeError):  # there may be no cache
        index = kernel._cache._cache_file
        index._source_stamp = _digest(function.__module__), _digest(__name__)
    return cast(F, kernel)


@cache
def _digest(module: str) -> str:
    """A hash of all the source files in a module's folder."""
    package = module.rpartition(".")[0]
    files = sorted(resources.files(package).iterdir(), key=lambda file: file.name)
    sources = [file.read_bytes() for file in files if file.name.endswith(".py")]
    return hashlib.sha256(b"".join(sources)).hexdigest()
