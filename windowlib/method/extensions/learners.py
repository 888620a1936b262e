"""Every built-in learner by its name: the paper's two, a control, and three of our own."""

import numpy as np

from windowlib.errors import warn
from windowlib.method.arrays import Array, uniform
from windowlib.method.extensions import adaptive, interval_prod
from windowlib.method.learners import FIXED_SHARE, HEDGE, Learner, LearnerState, TuningInputs


def _average_of_windows(losses: Array, inputs: TuningInputs, state: LearnerState) -> Array:
    return uniform(losses)


def _self_tuned(losses: Array, inputs: TuningInputs, state: LearnerState) -> Array:
    return adaptive.self_tuned(losses, state)


def _strongly_adaptive(losses: Array, inputs: TuningInputs, state: LearnerState) -> Array:
    return adaptive.strongly_adaptive(losses, inputs.cost_rates, inputs.loss_range, state)


def _interval_prod(losses: Array, inputs: TuningInputs, state: LearnerState) -> Array:
    return interval_prod.weights(losses, *_interval_prod_plan(inputs), state)


def _interval_prod_plan(inputs: TuningInputs) -> tuple[int, float, float]:
    """(T, c, D) of Interval Prod. They are known in advance, so later rows cannot change them."""
    horizon = max(len(inputs.planned_rates), 2)
    cost = float(inputs.planned_rates.max())
    return horizon, cost, inputs.loss_range + 2 * cost


def _interval_prod_bound(losses: Array, inputs: TuningInputs, switches: int, _: float) -> Array:
    """The bound holds on any run. Days beyond the plan loosen it, and the user is told of them."""
    horizon, cost, width = _interval_prod_plan(inputs)
    costs = inputs.cost_rates[:-1]
    ranges = np.ptp(losses, axis=1)
    extra = interval_prod.surcharge(losses, costs, cost, width)
    too_wide = (
        f"the windows' losses spread wider than D = {width:.3g}, by up to "
        f"{ranges.max() - width:.3g}. Widen loss_bounds by more than that to avoid it"
    )
    too_costly = (
        f"the cost was above the {cost:.3g} planned for. A horizon that covers them avoids it"
    )
    for beyond, why in ((ranges > width, too_wide), (costs > cost, too_costly)):
        if beyond.any():
            warn(
                [],
                f"Interval Prod: on {beyond.sum()} of {len(costs)} days, first on day "
                f"{beyond.argmax() + 1}, {why}. The bound still holds, since it includes "
                f"a surcharge of {extra[beyond].sum():.3g} for those days.",
            )
    days = np.arange(1.0, len(costs) + 1)
    return interval_prod.bound(days, switches, inputs.n, horizon, cost, width) + extra.cumsum()


LEARNERS = {
    "Hedge": HEDGE,
    "Fixed Share": FIXED_SHARE,
    "Equal mix": Learner(_average_of_windows),
    "Self-tuned": Learner(_self_tuned),
    "Strongly adaptive": Learner(_strongly_adaptive),
    "Interval Prod": Learner(_interval_prod, bound=_interval_prod_bound),
}
