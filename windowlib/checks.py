"""Checks on the numbers and names that callers pass. Each returns the value in its plain type."""

import difflib
import functools
import inspect
import math
import re
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from numbers import Real
from typing import ParamSpec, TypeVar

import numpy as np

from windowlib.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")


def number(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < low:
        limit = "not be negative" if low == 0 else f"be at least {low:g}"
        raise InputError(f"{name} must {limit}, but is {value}.")
    if float(value) > high:
        raise InputError(f"{name} is {value}, over the limit of {high:,.10g}.")
    return float(value)


def whole(name: str, value: object, low: int, high: float = math.inf) -> int:
    result = number(name, value, low, high)
    if not result.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(result)


def rate(name: str, value: object) -> float:
    """A cost: a fraction, or text such as "0.001", "0.1%" or "10bp"."""
    if not isinstance(value, str):
        return number(name, value)
    found = re.fullmatch(
        r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?) *(%|bps?|)", value.strip().lower()
    )
    if not found:
        raise InputError(f"{name} must be a rate such as 0.001, 0.1% or 10bp, not {value!r}.")
    digits, unit = found.groups()
    units_in_one = {"": 1, "%": 100, "bp": 10_000, "bps": 10_000}[unit]
    return number(name, float(Decimal(digits) / units_in_one))


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def windows(name: str, values: object) -> tuple[int, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of lengths such as (5, 21), not {values!r}.")
    result = tuple(whole("Each window", value, 2) for value in values)
    if not result:
        raise InputError(f"{name} is empty. Give at least one length, such as (5, 21).")
    if len(set(result)) < len(result):
        raise InputError(f"{name} lists a length twice: {result}.")
    return result


def choice(what: str, value: object, options: Iterable[str]) -> str:
    known = list(options)
    if isinstance(value, str) and value in known:
        return value
    hint = _suggestion(value, known)
    raise InputError(f"Unknown {what} {value!r}.{hint} Known: {listing(known) or 'none'}.")


class UnknownArgumentError(InputError, TypeError):
    """A keyword that a function does not have. Python itself would raise a TypeError."""


def suggests_arguments(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function answer a misspelt keyword with the nearest one that it has."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for keyword in keywords:
            argument_of(function.__name__, keyword, known)
        return function(*arguments, **keywords)

    return checked


def argument_of(function: str, keyword: str, known: Collection[str]) -> None:
    if keyword not in known:
        raise UnknownArgumentError(
            f"{function}() got an unexpected keyword argument {keyword!r}."
            f"{_suggestion(keyword, known)} It takes {listing(known, 50)}."
        )


def _suggestion(value: object, known: Iterable[str]) -> str:
    by_case = {option.lower(): option for option in known}
    near = difflib.get_close_matches(str(value).lower(), by_case, n=1)
    return f" Did you mean {by_case[near[0]]!r}?" if near else ""


def listing(names: Iterable[object], most: int = 30) -> str:
    """Names for a message, cut short when there are too many to read."""
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
