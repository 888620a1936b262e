"""`scan_windows`: every look-back window on its own, on the same days."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd
from tqdm import tqdm

from windowlib import checks
from windowlib.method.algorithm import Experts, run_experts
from windowlib.method.backtest import METRICS, Backtest, metrics
from windowlib.method.experts import MeanVarianceExperts
from windowlib.method.extensions.partial_adjustment import at_trade_rate
from windowlib.prices.calendar import Day
from windowlib.study import limits
from windowlib.study.accounts import trading_rules
from windowlib.study.arguments import Cost, ExpertRule, Members
from windowlib.study.own_experts import OwnExperts, rules_for_a_scan
from windowlib.study.panel import Panel, prepare
from windowlib.study.pipeline import market_data
from windowlib.study.settings import Settings, warn_of_high_costs

BATCH = 10_000_000  # weights at a time: 80 MB, and enough windows to keep the cores busy


@checks.suggests_arguments
def scan_windows(
    prices: pd.DataFrame,
    windows: Iterable[int] = range(2, 127),
    *,
    cost: Cost = 0.001,
    start: Day | None = None,
    end: Day | None = None,
    risk_free: str | None = None,
    benchmark: str | None = None,
    risk_aversion: float = 1.0,
    solver: str = "fast",
    drift: bool = False,
    members: Members | None = None,
    max_weight: float | None = None,
    mean_weight: float = 1.0,
    shrinkage: float = 0.0,
    lag: int = 0,
    expert: ExpertRule | None = None,
    rebalance: int | str = 1,
    trade_rate: float = 1.0,
) -> pd.DataFrame:
    """Run each look-back window alone, to see how the result depends on its length.

    All windows trade on the days of the longest one. With the built-in experts, memory does not
    grow with the number of windows. A long scan shows its progress in a terminal.

    Parameters
    ----------
    prices : DataFrame
        Adjusted closing prices, as dates × assets.
    windows : iterable of int, default range(2, 127)
        The windows to try, in rows.
    cost, start, end, risk_free, benchmark, members
        As in `run_study`.
    risk_aversion, mean_weight, shrinkage, max_weight, solver
        As in `run_study`.
    rebalance, trade_rate, lag, drift
        As in `run_study`.
    expert : function or estimator, optional
        As in `run_study`. Each window gets its own copy, with whatever state the rule keeps.

    Returns
    -------
    DataFrame
        One row for each window, with the columns of `Study.metrics`, after transaction costs.

    Examples
    --------
    >>> import windowlib as wl
    >>> prices = wl.sample_prices().loc["2018":]
    >>> table = wl.scan_windows(prices, range(2, 64), cost="5bp", benchmark="SP500")
    >>> table.shape
    (62, 6)
    """
    after_costs, _ = scan(**locals())
    return after_costs


def scan(
    prices: pd.DataFrame, windows: Iterable[int], **arguments: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the metrics after costs, and before them. Settings of the learners have no effect."""
    settings = Settings(checks.windows("windows", windows), **arguments)
    panel = prepare(prices, settings)
    base = panel.risk_free_returns, panel.periods_per_year
    net = []
    gross = []
    for result in _backtests(panel, settings):
        net.append(metrics(result.net_returns, result.turnover, *base))
        gross.append(metrics(result.gross_returns, result.turnover, *base))
    index = pd.Index(settings.windows, name="window")
    return pd.DataFrame(net, index, list(METRICS)), pd.DataFrame(gross, index, list(METRICS))


def _backtests(panel: Panel, settings: Settings) -> Iterator[Backtest]:
    """Solve a batch of windows at a time, so that only its weights are in memory."""
    market = market_data(panel, settings)
    warn_of_high_costs(market.cost_rates, panel.notes)
    rules = trading_rules(panel, settings, settings.lag)
    windows = settings.windows
    # A second batch would start again on the first day, with whatever a user's rule remembers.
    size = max(BATCH // panel.eligible.size, 1) if settings.expert is None else len(windows)
    days, assets = panel.eligible.shape
    limits.check_size(size, "windows", days, assets, limits.MAX_EXPERT_WEIGHTS)
    with tqdm(total=len(windows), desc="Windows", delay=1, disable=None) as progress:
        for first in range(0, len(windows), size):
            batch = windows[first : first + size]
            experts = at_trade_rate(_experts(batch, panel, settings), settings.trade_rate)
            yield from run_experts(market, experts, rules.backtest).backtests
            progress.update(len(batch))


def _experts(windows: Sequence[int], panel: Panel, settings: Settings) -> Experts:
    if settings.expert is None:
        return MeanVarianceExperts(windows, settings.problem, settings.solver)
    rules = rules_for_a_scan(settings.expert, windows)
    return OwnExperts(windows, rules, panel.history_dates, pd.Index(panel.assets), panel.notes)
