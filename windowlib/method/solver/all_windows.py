"""Run the solver for several windows, on several threads where that pays."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from windowlib.errors import InputError
from windowlib.method.arrays import Array
from windowlib.method.market import MarketData
from windowlib.method.solver.working_set import rolling_solve

WORTH_THREADS = 300_000  # weights; with fewer, starting threads costs more than it saves


def solve_all_windows(
    market: MarketData,
    windows: Sequence[int],
    risk_aversion: float,
    mean_weight: float,
    shrinkage: float,
) -> Array:
    """Return each window's optimal portfolio at each close, of shape (n, T + 1, assets)."""
    weights = np.zeros((len(windows), *market.eligible.shape))

    def solve(j: int) -> None:
        failed_row = rolling_solve(
            market.history,
            windows[j],
            market.cost_rates,
            market.for_expert(j).initial,
            weights[j],
            risk_aversion=risk_aversion,
            mean_weight=mean_weight,
            shrinkage=shrinkage,
            caps=market.caps,
            eligible=market.eligible,
            priced=market.priced,
            rebalance=market.rebalance,
        )
        if failed_row >= 0:
            raise InputError(
                f"The {windows[j]}-day expert did not converge on decision {failed_row}. Check "
                "the returns before it for extreme values, or use solver='cvxpy'."
            )

    longest_first = np.argsort(windows)[::-1]  # so that the threads end together
    if weights.size > WORTH_THREADS:
        with ThreadPoolExecutor(getattr(numba.config, "NUMBA_NUM_THREADS", 1)) as pool:
            list(pool.map(solve, longest_first))
    else:
        for j in longest_first:
            solve(j)
    return weights
