"""A user's own learner, loss or baseline, in the form that the method takes.

A learner or a loss goes through all the days of one series before it starts on another. Each
series therefore gets the rule in the state that it had when the study began.
"""

import inspect
from collections.abc import Callable

import numpy as np

from windowlib.errors import InputError
from windowlib.method.arrays import Array, Mask, float_array, is_portfolio, uniform
from windowlib.method.learners import Learner, LearnerState, Loss, TuningInputs
from windowlib.method.market import cap_and_renormalise
from windowlib.study.snapshot import Snapshot


def own_learner(name: str, snapshot: Snapshot) -> Learner:
    """Ask a function for the weights day by day, showing it the past losses alone."""

    def weights(losses: Array, inputs: TuningInputs, state: LearnerState) -> Array:
        rule = snapshot.unused()
        q = uniform(losses)
        revealed = np.zeros_like(losses)  # so that not even the base of `past` holds a later day
        for t in range(len(q)):
            past = revealed[:t]
            past.flags.writeable = False
            q[t] = _window_weights(rule(past), name, t, inputs.n)
            revealed[t : t + 1] = losses[t : t + 1]
        return q

    return Learner(weights)


def _window_weights(answer: object, name: str, days: int, n: int) -> Array:
    try:
        weights = float_array(answer)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if not is_portfolio(weights, n):
        raise InputError(
            f"Learner {name!r} returned {answer!r} after {days} days. It must return "
            f"{n} weights, one a window, that are not negative and sum to 1."
        )
    return weights / weights.sum()


def own_loss(snapshot: Snapshot) -> Loss:
    """Apply a function to one return at a time, so that it cannot look ahead."""

    def loss(returns: Array) -> Array:
        rule = snapshot.unused()
        return np.array([_one_loss(rule, r) for r in returns])

    return loss


def _one_loss(rule: Callable[[float], float], r: float) -> float:
    try:
        value = float(rule(r))
        if not np.isfinite(value):
            raise ValueError(f"it gave {value}")
    except Exception as error:
        raise InputError(f"loss must give a number, but failed at r = {r:g}: {error}") from error
    return value


def baseline_weights(rule: Callable[..., Array], relatives: Array, eligible: Mask) -> Array:
    """Run an entry of BASELINES. One that takes no `eligible` is confined to it afterwards."""
    if "eligible" in inspect.signature(rule).parameters:
        return rule(relatives, eligible=eligible)
    weights = float_array(rule(relatives.copy()))
    if eligible.all():
        return weights
    upper_bounds = eligible.astype(float)
    rows = zip(weights, upper_bounds, strict=True)
    return np.array([cap_and_renormalise(row, bounds) for row, bounds in rows])
