"""The numbers behind the figures of the paper's studies, and reference values for regret."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from windowlib.companion.record import week_ends
from windowlib.method import regret
from windowlib.show.drawing import LEGEND_NAMES
from windowlib.study.results import Study
from windowlib.study.settings import Settings

# Headings for the keys of the saved tables, whose metrics are in the paper's units.
WORDS = {
    "cumulative_return": "total return (%)",
    "max_drawdown": "maximum drawdown (%)",
    "std": "daily volatility",
    "sharpe": "Sharpe ratio",
    "turnover": "daily turnover",
    "eta": "learning rate η",
    "alpha": "share α",
    "low": "95% confidence interval, from",
    "high": "to",
    "expert_loss": "wrong windows",
    "static_regret": "with no switch",
    "shuffled_low": "days shuffled: 2.5%",
    "shuffled": "median",
    "shuffled_high": "97.5%",
    "largest_possible": "largest possible",
    "bound": "regret bound",
    "least_weight": "lowest on any day",
    "most_weight": "highest on any day",
    "least_mean": "lowest mean",
    "most_mean": "highest mean",
    "longest_window_mean": "longest window's mean",
    "stock_regret": "R_stock before costs",
    "stock_regret_after_costs": "after costs",
    "days_below_baselines": "share of days below all five",
}
# The columns of `findings` that belong to one figure.
YARDSTICKS = ["regret", "shuffled_low", "shuffled", "shuffled_high", "largest_possible", "bound"]
WEIGHTS = ["least_mean", "most_mean", "longest_window_mean", "least_weight", "most_weight"]
STOCK = ["stock_regret", "stock_regret_after_costs", "days_below_baselines"]


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """For display: headings in words, and strategies named as in the figures' legends."""
    table = table.rename(columns=WORDS, index=LEGEND_NAMES)
    return table.rename_axis(None) if table.index.nlevels == 1 else table


def largest_regret(study: Study) -> pd.Series:
    """The most regret that any weights on the windows could have had by each day.

    The loss is convex in the weights, so the worst of them follow one window a day. Their path is
    found by dynamic programming, with the cost of each move between two windows. Like the bounds,
    this does not cover `drift`, `lag` or `rebalance`, and is NaN with them.
    """
    settings = Settings(**study.settings)
    dates = study.returns.index
    if not settings.has_bounds:
        return pd.Series(np.nan, dates)
    held = np.stack([study.weights[name].to_numpy()[:-1] for name in settings.expert_names], axis=1)
    rates = study.cost_rates.to_numpy()
    losses = study.expert_losses().to_numpy()
    before_costs = study.expert_losses(costs=False).to_numpy()
    worst = losses.copy()  # the largest loss so far, for each window that is now followed
    for t in range(1, len(worst)):
        moves = rates[t] * cdist(held[t], held[t - 1], "cityblock")
        worst[t] = (worst[t - 1] + moves).max(axis=1) + before_costs[t]
    best = regret.best_loss(losses, study.settings["switches"])
    return pd.Series(worst.max(axis=1) - best, dates)


def shuffled_regret(study: Study, draws: int = 500, seed: int = 0) -> pd.DataFrame:
    """Each learner's final regret, had the same daily losses come in a random order.

    Every total stays as it was. Only the comparator changes, because a window now leads for a
    long period only by chance. This is a permutation test. The table has a row for each learner,
    with the median and the middle 95% of the draws.
    """
    losses = study.expert_losses().to_numpy()
    rng = np.random.default_rng(seed)
    switches = study.settings["switches"]
    best = [regret.best_loss(rng.permutation(losses), switches)[-1] for _ in range(draws)]
    own = study.regret.iloc[-1] + regret.best_loss(losses, switches)[-1]
    shares = {"shuffled_low": 0.975, "shuffled": 0.5, "shuffled_high": 0.025}
    return pd.DataFrame({name: own - np.quantile(best, share) for name, share in shares.items()})


def yardsticks(study: Study) -> pd.DataFrame:
    """Each learner's final regret, beside the shuffled regret, the largest and the regret bound."""
    return shuffled_regret(study).assign(
        regret=study.regret.iloc[-1],
        largest_possible=largest_regret(study).iloc[-1],
        bound=study.regret_bound().iloc[-1],
    )[YARDSTICKS]


def findings(study: Study) -> pd.DataFrame:
    """The numbers behind the figures of a study, with a row for each strategy."""
    longest = max(study.settings["windows"])
    learners = study.window_weights
    stock = study.stock_regret()
    values = study.account_values  # the index comes last
    values = values[week_ends(pd.DatetimeIndex(values.index))].iloc[1:]  # as the record has it
    baselines = [name for name in study.settings["baselines"] if name != "Equal weight"]
    below_baselines = stock.lt(stock[baselines].min(axis=1), axis=0)
    held = {n: w for n, w in study.weights.items() if n not in study.settings["baselines"]}
    table = pd.DataFrame(
        {
            "regret": study.regret.iloc[-1],
            "bound": study.regret_bound().iloc[-1],
            "static_regret": study.tracking_regret(0).iloc[-1],
            "static_bound": study.regret_bound(0).iloc[-1],
            "least_weight": {name: q.min(axis=None) for name, q in learners.items()},
            "most_weight": {name: q.max(axis=None) for name, q in learners.items()},
            "longest_window_mean": {name: q[longest].mean() for name, q in learners.items()},
            "longest_window_last": {name: q[longest].iloc[-1] for name, q in learners.items()},
            "stock_regret": stock.iloc[-1],
            "stock_regret_after_costs": study.stock_regret(costs=True).iloc[-1],
            "days_below_baselines": below_baselines.mean()[list(learners)],
            "days_above_index": values.gt(values.iloc[:, -1], axis=0).mean(),
            "assets_held": {n: (w > 1e-9).sum(axis=1).mean() for n, w in held.items()},
            "least_mean": {name: q.mean().min() for name, q in learners.items()},
            "most_mean": {name: q.mean().max() for name, q in learners.items()},
        }
    )
    table = table.join(yardsticks(study).drop(columns=["regret", "bound"]))
    return table.reindex(pd.Index(stock.columns, name="strategy"))
