"""WindowBlend beside the way that skfolio's users choose a look-back: one walk-forward for each."""

import time
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from skfolio.model_selection import WalkForward, cross_val_predict, online_predict
from skfolio.optimization import BaseOptimization, MeanRisk, ObjectiveFunction
from solvers import seconds, table

import windowlib as wl

WINDOWS, DAYS, COST = (21, 63, 126), 252, 0.001


class Idle(BaseOptimization):
    """An estimator that does nothing, and so shows what `online_predict` itself costs."""

    transaction_costs = COST

    def fit(self, X: Any, y: object = None) -> Self:
        self.weights_, self.feature_names_in_ = (
            np.full(X.shape[1], 1 / X.shape[1]),
            X.columns.values,
        )
        return self

    def partial_fit(self, X: Any, y: object = None) -> Self:
        return self if hasattr(self, "weights_") else self.fit(X)


def a_day(returns: pd.DataFrame) -> list[float]:
    """Seconds for one more row after a year, and after ten. Both get the same rows, in turn."""
    models = [
        wl.WindowBlend(windows=WINDOWS).fit(returns[-n * DAYS - DAYS : -DAYS]) for n in (1, 10)
    ]
    times: list[list[float]] = [[], []]
    for t in range(len(returns) - DAYS, len(returns)):
        row = returns[t : t + 1]
        for k in (t % 2, 1 - t % 2):
            begun = time.perf_counter()
            models[k].partial_fit(row)
            times[k].append(time.perf_counter() - begun)
    return [float(np.median(taken)) for taken in times]


def main() -> None:
    returns = wl.sample_prices().drop(columns="SP500").pct_change().iloc[1:]
    X, blend = returns[-DAYS - max(WINDOWS) :], wl.WindowBlend(None, WINDOWS, "Hedge", COST)
    peer = MeanRisk(ObjectiveFunction.MAXIMIZE_UTILITY, risk_aversion=0.5, transaction_costs=COST)
    online = partial(online_predict, X=X, warmup_size=max(WINDOWS))
    blend.fit(X), peer.fit(X)  # neither is timed while it loads or compiles
    theirs, rounds = 0.0, []
    for j in WINDOWS:  # the rounds alternate, so that all meet the same load
        theirs += seconds(partial(cross_val_predict, peer, X[-DAYS - j :], cv=WalkForward(1, j)), 1)
        walks = [seconds(partial(online, model), 1) for model in (blend, Idle())]
        rounds.append([seconds(partial(blend.fit, X)), *walks])
    fit, walk, idle = np.median(rounds, axis=0)
    young, old = a_day(returns)
    rows = [
        [name, f"{1e3 * taken:,.1f}", f"{theirs / taken:,.0f}× as fast", goal]
        for name, taken, goal in (
            ("`fit`", fit, "1,000×"),
            ("`online_predict`", walk, "20×"),
            ("The same, of an estimator that does nothing", idle, "–"),
        )
    ]
    rows.insert(0, ["skfolio's three walk-forwards", f"{1e3 * theirs:,.0f}", "–", "–"])
    day = f"{1e3 * old:.2f}", f"{old / young:.2f}× as long as after one", "1×"
    rows.append(["A day's `partial_fit` after ten years", *day])
    table("WindowBlend", ["Work", "ms", "Ratio", "Goal"], rows)
