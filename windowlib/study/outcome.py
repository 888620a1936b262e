"""What a run leaves behind, as arrays. `Study` labels them with dates and names."""

from dataclasses import dataclass

from windowlib.method.arrays import Array
from windowlib.method.backtest import Backtest
from windowlib.method.extensions.trading import TradingRules
from windowlib.method.learners import TuningInputs
from windowlib.method.market import MarketData
from windowlib.prices.calendar import TradingCalendar
from windowlib.study.panel import Panel
from windowlib.study.settings import Settings


@dataclass(frozen=True)
class Strategy:
    """An expert, a learner or a baseline: what it chose, and what that earned."""

    targets: Array | None  # (T + 1, assets), where they are known
    as_traded: Backtest
    ignoring_halts: Backtest  # for the regrets


@dataclass(frozen=True)
class Benchmark:
    """A column that is shown beside the strategies, and never held."""

    values: Array  # from 1
    metrics: list[float]
    backtest: Backtest | None  # where its daily returns are known


@dataclass(frozen=True)
class Outcome:
    """All that the regrets and the metrics need."""

    settings: Settings
    calendar: TradingCalendar
    assets: list[str]
    periods_per_year: float
    risk_free_returns: Array
    return_range: Array  # the least and the most that an eligible asset returned in one day
    inputs: TuningInputs
    window_weights: dict[str, Array]  # by learner
    strategies: dict[str, Strategy]  # the experts, then the learners, then the baselines
    benchmark: Benchmark | None


@dataclass(frozen=True)
class AssetData:
    """Data on single assets."""

    panel: Panel
    market: MarketData
    trading_rules: TradingRules
    optimal_portfolios: Array  # the experts' own, before any `trade_rate`
