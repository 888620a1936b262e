"""How the solver's loops are compiled, so that it costs nothing to spread them over files."""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from importlib import resources
from typing import Any, TypeVar, cast

from windowlib.method import arrays

F = TypeVar("F", bound=Callable[..., object])


def compiled(function: F) -> F:
    """A loop that Python calls."""
    return _cached_with_package(arrays.compiled(function))


def inner(function: F) -> F:
    """A loop that only other loops call."""
    return _cached_with_package(arrays.inner(function))


def inlined(function: F) -> F:
    """An inner loop that runs every day, and is merged into its caller.

    numba passes an array as seven or more words, so with few assets a call costs as much as the
    work. Merging also saves compiling the loop twice, but numba is slow to merge a lot of code.
    """
    kernel: Any = inner(function)
    with contextlib.suppress(AttributeError):  # NUMBA_DISABLE_JIT leaves a plain function
        kernel.targetoptions["inline"] = "always"
    return cast(F, kernel)


def _cached_with_package(kernel: Any) -> Any:
    """Let the cached machine code expire when any file of the kernel's package changes.

    numba watches only the kernel's own file, and would go on running a callee's old code.
    """
    package = kernel.__module__.rpartition(".")[0]
    with contextlib.suppress(AttributeError):  # there is no cache where nothing can be written
        kernel._cache._cache_file._source_stamp = _digest(package)
    return kernel


@cache
def _digest(package: str) -> str:
    files = sorted(resources.files(package).iterdir(), key=lambda file: file.name)
    sources = [file.read_bytes() for file in files if file.name.endswith(".py")]
    return hashlib.sha256(b"".join(sources)).hexdigest()
