"""A study that is replayed: the experts' portfolios are stored, and the learners really run."""

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn, cast

import numpy as np
import pandas as pd

from windowlib.errors import InputError
from windowlib.method.algorithm import Advice, Selection
from windowlib.method.arrays import Array
from windowlib.method.backtest import Backtest, turnover
from windowlib.prices.calendar import TradingCalendar
from windowlib.study import pipeline
from windowlib.study.outcome import AssetData, Benchmark, Outcome, Strategy
from windowlib.study.results import Study
from windowlib.study.settings import Settings


@dataclass(frozen=True)
class StoredStudy:
    """What one file of the record holds."""

    dates: pd.DatetimeIndex
    initial: Array
    cost: float
    periods_per_year: float
    risk_free_mean: float
    warm_up_range: Array  # the least and the most that an asset returned in a day of the warm-up
    return_range: Array  # the same, over the study's days
    advice: Advice
    baselines: dict[str, Backtest]
    benchmark: Benchmark | None
    stretches: Array | None  # for R_stock; see `best_stretches`
    signal: Array | None


class RecordedStudy(Study):
    """It has no data on single assets, and says so where they are needed."""

    def __init__(self, stored: StoredStudy, settings: Settings) -> None:
        outcome = _replay(stored, settings)
        super().__init__(outcome, cast(AssetData, _NoAssetData()))
        self._stored = stored
        pipeline.warn_of_trouble(self, outcome)

    @cached_property
    def holdings(self) -> dict[str, pd.DataFrame]:
        return self.weights  # a stored study trades to its targets at every close

    @cached_property
    def signal(self) -> pd.DataFrame:
        """The stored table, since the estimate needs the assets' returns."""
        if self._stored.signal is None:
            _needs_prices()
        windows = pd.Index(self._settings.windows, name="window")
        return pd.DataFrame(self._stored.signal, windows, ["signal", "low", "high"])

    def _best_asset_loss(self, switches: int) -> Array:
        if self._stored.stretches is None:
            _needs_prices()
        return best_loss_from(self._stored.stretches, switches)


class _NoAssetData:
    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):  # pickle and copy look for these
            raise AttributeError(name)
        _needs_prices()


def _needs_prices() -> NoReturn:
    raise InputError(
        "This result needs the prices, and the study was replayed without them. A replay has no "
        "data on single assets; see docs/record.md."
    )


def _replay(stored: StoredStudy, settings: Settings) -> Outcome:
    costs = np.full(len(stored.dates), stored.cost)
    planned_rates = settings.planned_rates(stored.dates)
    inputs = pipeline.tuning_inputs(settings, costs, planned_rates, stored.warm_up_range)
    selections = pipeline.run_learners(stored.advice, inputs, settings)

    strategies = {}
    experts = zip(
        settings.expert_names, stored.advice.portfolios, stored.advice.backtests, strict=True
    )
    for name, portfolios, result in experts:
        strategies[name] = Strategy(portfolios, result, result)
    for name, selection in selections.items():
        result = _backtest(selection, stored)
        strategies[name] = Strategy(selection.portfolio, result, result)
    for name in settings.baselines:
        strategies[name] = Strategy(None, stored.baselines[name], stored.baselines[name])

    return Outcome(
        settings=settings,
        calendar=TradingCalendar(stored.dates, np.ones(len(stored.dates), bool)),
        assets=[f"asset {k + 1}" for k in range(len(stored.initial))],
        periods_per_year=stored.periods_per_year,
        risk_free_returns=np.full(len(stored.dates) - 1, stored.risk_free_mean),
        return_range=stored.return_range,
        inputs=inputs,
        window_weights={name: chosen.window_weights for name, chosen in selections.items()},
        strategies=strategies,
        benchmark=stored.benchmark,
    )


def _backtest(selection: Selection, stored: StoredStudy) -> Backtest:
    """A blend of portfolios earns the same blend of their returns, so it needs no prices."""
    expert_returns = [result.gross_returns for result in stored.advice.backtests]
    gross_returns = np.einsum("tj,jt->t", selection.window_weights[:-1], expert_returns)
    traded = turnover(selection.portfolio[:-1], stored.initial)
    return Backtest(gross_returns, traded, stored.cost * traded)


def best_stretches(losses: Array) -> Array:
    """The stretches with no switch that some best sequence ends in, for any last day and any K.

    Each row has a stretch's first day, the day after its last, and the least loss of any column
    over it. They give `regret.best_loss` for every K, and do not say which column was followed.
    """
    days, n = losses.shape
    running_sums = np.vstack([np.zeros(n), losses]).cumsum(axis=0)
    # By the number of switches k and the column followed now: the least loss, and since when.
    ending_in = np.zeros((days, n))
    since = np.zeros((days, n), int)
    best = np.zeros(days)
    stretches = []
    for t in range(days):
        ending_in[t] = ending_in[t - 1]  # a budget of t switches could not be spent before
        since[t] = since[t - 1]
        should_switch = best[:t, None] < ending_in[1 : t + 1] - 1e-13
        np.copyto(ending_in[1 : t + 1], best[:t, None], where=should_switch)
        np.copyto(since[1 : t + 1], t, where=should_switch)
        ending_in[: t + 1] += losses[t]
        leaders = np.arange(t + 1), ending_in[: t + 1].argmin(axis=1)
        best[: t + 1] = ending_in[leaders]
        for first in np.unique(since[leaders]):
            stretches.append((first, t + 1, (running_sums[t + 1] - running_sums[first]).min()))
    return np.array(stretches)


def best_loss_from(stretches: Array, switches: int) -> Array:
    """`regret.best_loss`, from `best_stretches` in the place of the losses."""
    best = np.full((int(stretches[-1, 1]) + 1, switches + 2), np.inf)  # by days and by stretches
    best[0] = 0
    for first, end, loss in stretches:
        row = best[int(end), 1:]
        np.minimum(row, best[int(first), :-1] + loss, out=row)
    return best[1:, -1]
