"""A snapshot's copy behaves as the rule did, and neither can change the other."""

import enum
import functools
import pickle
import threading
from dataclasses import dataclass, field, fields
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
import pytest
from skfolio.optimization import EqualWeighted

import windowlib as wl
from windowlib.study.snapshot import ByValue, Snapshot, independent_copy

CALLS = 0
TOTAL = np.zeros(1)
T = TypeVar("T")


def rebinds_a_global():
    global CALLS
    CALLS += 1
    return read_the_global()


def read_the_global():
    return CALLS


def changes_a_global_array():
    TOTAL[:] += 1
    return TOTAL[0]


def has_a_default(calls=[]):  # noqa: B006
    calls.append(1)
    return len(calls)


def has_an_attribute():
    has_an_attribute.calls = getattr(has_an_attribute, "calls", 0) + 1
    return has_an_attribute.calls


def closures_that_share_a_variable():
    calls = 0
    lock = threading.Lock()

    def count():
        nonlocal calls
        with lock:
            calls += 1

    def rule():
        count()
        return calls

    return rule


class Step(enum.Enum):
    ONE = 1


class Pair(NamedTuple):
    step: Step
    other: int = 0


class Base(Generic[T]):
    __slots__ = ("spare",)
    calls = 0

    @classmethod
    def count(cls, step):
        Base.calls += step

    def __call__(self):
        return Base.calls


@dataclass
class Derived(Base[int]):
    pairs: list = field(default_factory=lambda: [Pair(Step.ONE)])

    @property
    def step(self):
        return self.pairs[0].step.value * len(fields(self))

    def __call__(self):
        self.count(self.step)
        return super().__call__()


class Estimator(EqualWeighted):
    seen: ClassVar[list] = []

    def fit(self, X, y=None):
        self.seen.append(1)
        return super().fit(X)

    def __call__(self):
        return len(self.fit(np.eye(3) / 100).seen)


@pytest.mark.parametrize(
    "rule",
    [
        rebinds_a_global,
        changes_a_global_array,
        has_a_default,
        has_an_attribute,
        closures_that_share_a_variable(),
        functools.partial(closures_that_share_a_variable()),
        Derived(),
        Derived().__call__,
        Estimator(),
    ],
)
def test_a_copy_counts_on_from_where_the_rule_was(rule):
    snapshot = Snapshot(rule)
    copy = snapshot.copy()
    first = copy()
    assert copy() == first + 1
    assert snapshot.unused() is rule
    assert rule() == first
    assert snapshot.has_changed()
    assert snapshot.unused()() == first
    assert copy() == first + 2


@pytest.mark.parametrize("rule", [rebinds_a_global, has_a_default, Estimator()])
def test_a_copy_can_be_saved_with_its_state(rule):
    copy = independent_copy(rule)
    count = copy()
    assert pickle.loads(pickle.dumps(ByValue(copy))).value() == count + 1


class Unloadable:
    def __reduce__(self):
        return int, ("not a number",)


def test_a_rule_that_cannot_be_copied_still_runs_with_a_warning():
    obstacle = Unloadable()

    def rule():
        return obstacle

    with pytest.warns(wl.InputWarning, match="rule could not be copied whole"):
        assert independent_copy(rule)() is obstacle
