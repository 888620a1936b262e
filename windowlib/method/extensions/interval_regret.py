"""Regret on a stretch of days, which the paper names as an open problem."""

import numpy as np

from windowlib.method.arrays import Array


def worst_interval_regret(own: Array, losses: Array) -> float:
    """The largest regret against one expert over any stretch of days; 0 if there is none."""
    behind = np.vstack([np.zeros(losses.shape[1]), own[:, None] - losses]).cumsum(axis=0)
    return float((behind - np.minimum.accumulate(behind)).max())
