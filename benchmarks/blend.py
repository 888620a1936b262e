"""WindowBlend beside the way that skfolio's users choose a look-back: one walk-forward for each."""

from collections import defaultdict
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from measure import NOTHING, print_table, seconds, times
from skfolio.model_selection import WalkForward, cross_val_predict, online_predict
from skfolio.optimization import BaseOptimization, MeanRisk, ObjectiveFunction

import windowlib as wl

WINDOWS = (21, 63, 126)
YEAR = 252
COST = 0.001


class Idle(BaseOptimization):
    """An estimator that does nothing, and so shows what `online_predict` itself costs."""

    transaction_costs = COST

    def fit(self, X: Any, y: object = None) -> Self:
        self.weights_ = np.full(X.shape[1], 1 / X.shape[1])
        self.feature_names_in_ = X.columns.values
        return self

    def partial_fit(self, X: Any, y: object = None) -> Self:
        return self if hasattr(self, "weights_") else self.fit(X)


def time_one_more_day(returns: pd.DataFrame) -> dict[int, float]:
    """The seconds of a `partial_fit` after one year and after ten. Both get the same rows."""
    models = {
        years: wl.WindowBlend(windows=WINDOWS).fit(returns[-(years + 1) * YEAR : -YEAR])
        for years in (1, 10)
    }
    taken = defaultdict(list)
    for t in range(len(returns) - YEAR, len(returns)):
        row = returns[t : t + 1]
        for years in sorted(models, reverse=t % 2 == 1):  # each goes first on every other day
            taken[years].append(seconds(partial(models[years].partial_fit, row)))
    return {years: float(np.median(taken[years])) for years in models}


def main() -> None:
    returns = wl.sample_prices().drop(columns="SP500").pct_change().iloc[1:]
    X = returns[-YEAR - max(WINDOWS) :]
    blend = wl.WindowBlend(None, WINDOWS, "Hedge", COST)
    peer = MeanRisk(ObjectiveFunction.MAXIMIZE_UTILITY, risk_aversion=0.5, transaction_costs=COST)
    online = partial(online_predict, X=X, warmup_size=max(WINDOWS))
    blend.fit(X)  # neither is timed while it loads or compiles
    peer.fit(X)

    theirs = 0.0
    rounds = defaultdict(list)
    for window in WINDOWS:  # the rounds alternate, so that all meet the same load
        folds = WalkForward(1, window)
        theirs += seconds(partial(cross_val_predict, peer, X[-YEAR - window :], cv=folds))
        rounds["online"].append(seconds(partial(online, blend)))
        rounds["idle"].append(seconds(partial(online, Idle())))
        rounds["fit"].append(seconds(partial(blend.fit, X), 5))

    rows = [["skfolio's three walk-forwards", f"{1e3 * theirs:,.0f}", NOTHING, NOTHING]]
    for work, label, goal in (
        ("fit", "`fit`", 1000),
        ("online", "`online_predict`", 20),
        ("idle", "The same, of an estimator that does nothing", None),
    ):
        taken = float(np.median(rounds[work]))
        rows.append([label, f"{1e3 * taken:,.1f}", f"{times(theirs / taken)} as fast", times(goal)])
    day = time_one_more_day(returns)
    growth = f"{day[10] / day[1]:.2f}× as long as after one"
    rows.append(["A day's `partial_fit` after ten years", f"{1e3 * day[10]:.2f}", growth, "1×"])
    print_table("WindowBlend", ["Work", "ms", "Ratio", "Goal"], rows)
