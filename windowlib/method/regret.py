"""Tracking regret (Section 2.2): a learner's loss, less that of the best sequence of experts.

`own` is the learner's loss on each day, of shape (T,), or a row for each of several learners.
`losses` has the experts' losses, (T, n). If these are cost-sensitive, the result is the regret of
Problem 2.4. With single stocks in the place of the experts, it is the paper's R_stock.
"""

import numpy as np

from windowlib.method.arrays import Array, Indices, float_array
from windowlib.method.backtest import turnover
from windowlib.method.solver.compiling import compiled


def tracking_regret(own: Array, losses: Array, switches: int) -> Array:
    """R_track(t, K) for t = 1 … T. With K = 0 it is the static regret."""
    return own.cumsum(axis=-1) - best_loss(losses, switches)


def theorem_terms(q: Array, losses: Array, cost_rates: Array, switches: int) -> tuple[Array, Array]:
    """The two sums of Theorem 3.1 up to each day: the expert-loss regret, and Σ c(t) ‖Δq(t)‖₁."""
    q = q[: len(losses)]
    mean_expert_loss = (q * losses).sum(axis=1)
    reweighting_cost = cost_rates[: len(losses)] * turnover(q, q[0])
    return tracking_regret(mean_expert_loss, losses, switches), reweighting_cost.cumsum()


def best_loss(losses: Array, switches: int) -> Array:
    """The least loss of any sequence of experts with at most K switches, up to each day."""
    return _best_losses(losses, switches, keep_all_days=False)[1]


def best_loss_by_switches(losses: Array) -> Array:
    """The least loss over all T days, for each K = 0 … T − 1."""
    last_two_days, _ = _best_losses(losses, len(losses), keep_all_days=False)
    return last_two_days[(len(losses) - 1) % 2]


def best_sequence(losses: Array, switches: int) -> Indices:
    """The expert that the best sequence follows on each day, found block by block from the end."""
    best, _ = _best_losses(losses, switches, keep_all_days=True)
    running_sums = np.vstack([np.zeros(losses.shape[1]), losses]).cumsum(axis=0)
    sequence = np.empty(len(losses), np.int64)
    end = len(losses)
    k = best.shape[1] - 1
    while end > 0:
        # The least loss before each day on which the last block could start.
        before = np.concatenate([[0.0], best[: end - 1, k - 1]]) if k else np.zeros(1)
        totals = before[:, None] + running_sums[end] - running_sums[: len(before)]
        start, expert = np.unravel_index(totals.argmin(), totals.shape)
        sequence[start:end] = expert
        end = int(start)
        k -= 1
    return sequence


def _best_losses(losses: Array, switches: int, keep_all_days: bool) -> tuple[Array, Array]:
    """Return the table of least losses by day and budget, and its column for the whole budget."""
    budgets = min(switches, len(losses) - 1) + 1
    table = np.zeros((len(losses) if keep_all_days else 2, budgets))
    by_day = np.empty(len(losses))
    _dynamic_programme(float_array(losses), np.zeros((losses.shape[1], budgets)), table, by_day)
    return table, by_day


@compiled
def _dynamic_programme(losses: Array, ending_in: Array, table: Array, by_day: Array) -> None:
    # ending_in[j, k] is the least loss so far with at most k switches, now following expert j.
    # table[t, k] is the least of those on day t; its rows are reused when it has too few.
    for t in range(len(losses)):
        today = table[t % len(table)]
        yesterday = table[(t - 1) % len(table)]
        for k in range(len(today)):
            today[k] = 1e300
        for j in range(len(ending_in)):
            row = ending_in[j]
            loss = losses[t, j]
            row[0] += loss
            for k in range(len(row) - 1):  # stay with j, or switch to it from the best with k
                row[k + 1] = min(row[k + 1], yesterday[k]) + loss
            for k in range(len(row)):
                today[k] = min(today[k], row[k])
        by_day[t] = today[-1]
