"""Regret: a learner's loss, less that of the best comparator in hindsight.

`own` is the learner's loss each day, (days,), and `losses` the comparators', (days, n).
Which regret results depends on the losses: with turnover or without, of windows or of stocks.
"""

import numpy as np

from windowlib.method.account import turnover
from windowlib.method.arrays import Array, Indices, compiled, plain


def _solve(losses: Array, switches: int, keep_days: bool) -> tuple[Array, Array]:
    budgets = min(switches, len(losses) - 1) + 1
    table = np.zeros((len(losses) if keep_days else 2, budgets))
    curve = np.empty(len(losses))
    _programme(plain(losses), np.zeros((losses.shape[1], budgets)), table, curve)
    return table, curve


@compiled
def _programme(losses: Array, ending: Array, table: Array, curve: Array) -> None:
    # ending[j, k] is the least loss so far with at most k switches, now following expert j.
    # table[t, k] is the least of those on day t; its rows are reused when it has too few.
    for t in range(len(losses)):
        today, yesterday = table[t % len(table)], table[(t - 1) % len(table)]
        for k in range(len(today)):
            today[k] = 1e300
        for j in range(len(ending)):
            row, loss = ending[j], losses[t, j]
            row[0] += loss
            for k in range(len(row) - 1):  # stay with j, or switch to it from the best with k
                row[k + 1] = min(row[k + 1], yesterday[k]) + loss
            for k in range(len(row)):
                today[k] = min(today[k], row[k])
        curve[t] = today[-1]


def best_loss(losses: Array, switches: int) -> Array:
    """The least loss over the first t days with at most K switches, for each t. → (days,)."""
    return _solve(losses, switches, keep_days=False)[1]


def best_loss_by_switches(losses: Array) -> Array:
    """The least loss over all T days, for each K = 0 … T − 1. → (days,)."""
    return _solve(losses, len(losses), keep_days=False)[0][(len(losses) - 1) % 2]


def best_sequence(losses: Array, switches: int) -> Indices:
    """The comparator itself: the expert it follows on each day. → (days,).

    It is found backwards, one block at a time, so that no table of choices has to be stored.
    """
    best, sequence = _solve(losses, switches, keep_days=True)[0], np.empty(len(losses), np.int64)
    sums = np.vstack([np.zeros(losses.shape[1]), losses]).cumsum(axis=0)
    end, k = len(losses), best.shape[1] - 1
    while end > 0:
        before = np.concatenate([[0.0], best[: end - 1, k - 1]]) if k else np.zeros(1)
        totals = before[:, None] + sums[end] - sums[: len(before)]
        start, expert = np.unravel_index(totals.argmin(), totals.shape)
        sequence[start:end] = expert
        end, k = int(start), k - 1
    return sequence


def tracking_regret(own: Array, losses: Array, switches: int) -> Array:
    """The regret of each prefix, with K held fixed; K = 0 gives static regret. → (days,)."""
    return own.cumsum() - best_loss(losses, switches)


def theorem_terms(q: Array, losses: Array, costs: Array, switches: int) -> tuple[Array, Array]:
    """The two sums of Theorem 3.1 for each prefix: regret on the experts' losses, and c‖Δq‖₁."""
    played = q[: len(losses)]
    mixed = (played * losses).sum(axis=1)
    reweighting = costs[: len(losses)] * turnover(played, played[0])
    return tracking_regret(mixed, losses, switches), reweighting.cumsum()


def worst_interval_regret(own: Array, losses: Array) -> float:
    """The largest regret against one expert over any stretch of days; 0 if there is none."""
    behind = np.vstack([np.zeros(losses.shape[1]), own[:, None] - losses]).cumsum(axis=0)
    return float((behind - np.minimum.accumulate(behind)).max())


def best_stretches(losses: Array) -> Array:
    """The stretches with no switch that some best sequence ends in, for any prefix and any K.

    → rows of (first day, day after the last, least loss between them), by their ends. They give
    `best_loss` for every K, and do not say which column was followed.
    """
    days, n = losses.shape
    sums = np.vstack([np.zeros(n), losses]).cumsum(axis=0)
    ending, since = np.zeros((days, n)), np.zeros((days, n), int)  # as in `_programme`, by K
    best, rows = np.zeros(days), []
    for t in range(days):
        ending[t], since[t] = ending[t - 1], since[t - 1]  # the budget t could not be spent before
        switch = best[:t, None] < ending[1 : t + 1] - 1e-13
        np.copyto(ending[1 : t + 1], best[:t, None], where=switch)
        np.copyto(since[1 : t + 1], t, where=switch)
        ending[: t + 1] += losses[t]
        leaders = np.arange(t + 1), ending[: t + 1].argmin(axis=1)
        best[: t + 1] = ending[leaders]
        rows += [(s, t + 1, (sums[t + 1] - sums[s]).min()) for s in np.unique(since[leaders])]
    return np.array(rows)


def best_loss_from(stretches: Array, switches: int) -> Array:
    """`best_loss`, from `best_stretches` in the place of the losses."""
    best = np.full((int(stretches[-1, 1]) + 1, switches + 2), np.inf)  # by days and by stretches
    best[0] = 0
    for first, end, loss in stretches:
        row = best[int(end), 1:]
        np.minimum(row, best[int(first), :-1] + loss, out=row)
    return best[1:, -1]
