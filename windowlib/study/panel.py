"""From a table of prices to the returns that one study runs on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array, Mask, float_array
from windowlib.prices import cleaning, data_checks
from windowlib.prices.calendar import (
    LONGEST_HOLIDAY,
    TradingCalendar,
    check_spacing,
    open_rows,
    parse_date,
    rows_per_year,
    usual_rows_per_year,
)
from windowlib.prices.plausibility import warn_if_not_prices
from windowlib.prices.yields import compound_yields
from windowlib.study import universe
from windowlib.study.settings import Settings

MAX_ASSETS = 10_000
MAX_DAYS = 100_000


@dataclass(frozen=True)
class Panel:
    """The T + 1 decision dates of a study, and the returns of its warm-up and its T days."""

    history_dates: pd.DatetimeIndex  # the dates of `history`
    assets: list[str]
    history: Array  # the returns of the warm-up and of the T days, as days × assets
    eligible: Mask  # what may be held from each decision date
    priced: Mask  # what has a price of its own there, and not a forward-filled one
    halted: Mask  # what has none, and may have one again
    risk_free: int | None  # the column of the risk-free asset
    benchmark: Array | None  # its returns on the T days
    periods_per_year: float
    calendar: TradingCalendar  # the rebalance dates, and the rows on which orders are traded
    left_out: dict[str, str]  # the columns that are not in the study, with the reasons
    notes: list[str]

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The T + 1 decision dates."""
        return self.history_dates[-len(self.eligible) :]

    @property
    def warm_up_returns(self) -> Array:
        """The returns up to the first decision, which fill the longest window."""
        return self.history[: 1 - len(self.dates)]

    @property
    def returns(self) -> Array:
        """The returns of the T days, each of which follows a decision."""
        return self.history[1 - len(self.dates) :]

    @property
    def risk_free_returns(self) -> Array:
        """The risk-free asset's returns on the T days, or zeros if there is none."""
        if self.risk_free is None:
            return np.zeros(len(self.returns))
        return self.returns[:, self.risk_free]

    @property
    def log_losses(self) -> Array:
        """Each asset's −log(1 + return), and a prohibitive loss where it may not be held."""
        return np.where(self.eligible[:-1], -np.log1p(self.returns), 1e100)

    @property
    def initial(self) -> Array:
        """w(0): all in the risk-free asset, or else equally in what is eligible."""
        if self.risk_free is None:
            return self.eligible[0] / self.eligible[0].sum()
        return (np.arange(len(self.assets)) == self.risk_free).astype(float)

    def departure_notes(self, lag: int, next_portfolio: Callable[[], pd.DataFrame]) -> list[str]:
        """Name the assets that are gone, but that `lag` keeps in the next portfolio.

        `next_portfolio` returns assets × strategies. It is called only if an asset has just gone.
        """
        was_eligible = self.eligible[-(lag + LONGEST_HOLIDAY + 1) :].any(axis=0)
        is_unpriced = ~self.priced[-1]
        has_gone = was_eligible & (is_unpriced | ~self.eligible[-1])
        if not has_gone.any():
            return []
        is_named = (next_portfolio().to_numpy() > 1e-9).any(axis=1)
        names = [
            f"{self.assets[i]} ({'no price' if self.eligible[-1, i] else 'no longer eligible'})"
            for i in np.flatnonzero(has_gone & is_named)
        ]
        if not names:
            return []
        return [
            f"With lag={lag}, next_portfolio was chosen earlier, and names assets that cannot be "
            f"bought as of {self.dates[-1]:%Y-%m-%d}: {checks.listing(names, 100)}. Check them "
            "before you trade."
        ]


def prepare(prices: pd.DataFrame, settings: Settings) -> Panel:
    """Check and clean the prices, choose the study's dates and assets, and take returns."""
    if not isinstance(prices, pd.DataFrame):
        raise InputError(
            f"prices must be a DataFrame, not a {type(prices).__name__}; see read_prices."
        )
    notes = list(prices.attrs.get("notes", []))
    if isinstance(settings.cost, pd.Series):
        notes += settings.cost.attrs.get("notes", [])

    # The rows. Those before the warm-up serve only to fill gaps and to spot stale prices.
    table = trading_rows(prices, settings, notes)
    warm_up = max(settings.windows)
    first_decision = _first_decision(pd.DatetimeIndex(table.index), warm_up, settings)
    first_row = first_decision - warm_up
    dates = pd.DatetimeIndex(table.index[first_row:])
    _check_size(len(dates), table.shape[1])
    check_spacing(dates, notes)
    usual_periods = usual_rows_per_year(dates)

    # The columns, and their returns.
    values, is_quoted = universe.forward_fill(table, usual_periods, first_decision)
    filled = pd.DataFrame(values[first_row:], dates, table.columns, copy=False)
    quoted = pd.DataFrame(is_quoted[first_row:], dates, table.columns, copy=False)
    left_out = _left_out(table, quoted, settings, notes)
    table, filled, quoted = _without(list(left_out), table, filled, quoted)
    used = quoted.to_numpy(copy=True)
    used[:warm_up, table.columns == settings.benchmark] = False  # its gaps there do not matter
    universe.note_gaps(table.iloc[first_row:], used, settings.members is not None, notes)
    returns = _returns(filled, notes)
    data_checks.check_jumps(returns, dates[1:], list(table.columns), usual_periods, notes)

    benchmark = None
    if settings.benchmark is not None and settings.benchmark not in left_out:
        is_benchmark = table.columns == settings.benchmark
        benchmark = returns[warm_up:, is_benchmark.argmax()].copy()
        returns = returns[:, ~is_benchmark]
        table, quoted = _without([settings.benchmark], table, quoted)

    # What may be held and traded on each decision date.
    assets = list(table.columns)
    eligible = universe.eligible(quoted, warm_up, settings.members, settings.risk_free, notes)
    data_checks.check_stale_prices(table, eligible & (table.columns != settings.risk_free), notes)
    priced = np.ascontiguousarray(table.iloc[first_row:].notna())
    return Panel(
        history_dates=dates[1:],
        assets=assets,
        history=float_array(returns),
        eligible=eligible,
        priced=priced[warm_up:],
        halted=universe.halted(priced[warm_up:], quoted.iloc[-1].to_numpy()),
        risk_free=None if settings.risk_free is None else assets.index(settings.risk_free),
        benchmark=benchmark,
        periods_per_year=rows_per_year(dates[warm_up:], usual_periods, notes),
        calendar=_trading_calendar(dates, priced, eligible, settings.rebalance),
        left_out=left_out,
        notes=notes,
    )


def trading_rows(prices: pd.DataFrame, settings: Settings, notes: list[str]) -> pd.DataFrame:
    """Return the prices with one row for each trading period, up to the study's end."""
    table = cleaning.dated_table(prices, notes)
    risk_free = settings.risk_free
    benchmark = settings.benchmark
    for role, name in (("risk_free", risk_free), ("benchmark", benchmark)):
        if name is not None:
            checks.choice(f"{role} column", name, table.columns)
    if risk_free is not None and risk_free == benchmark:
        raise InputError(f"{benchmark} cannot be both risk_free, which is held, and benchmark=.")
    table, yields = compound_yields(table, risk_free, benchmark, notes)
    is_passive = table.columns.isin([benchmark, *yields])
    table = cleaning.drop_empty_rows(table, is_passive, notes)
    if settings.end is not None:
        table = table.loc[: parse_date("end", settings.end, last=True)]
    return cleaning.drop_filled_weekdays(table, is_passive, notes)


def _first_decision(dates: pd.DatetimeIndex, warm_up: int, settings: Settings) -> int:
    """Return the row of the first decision, which must leave a full warm-up and a day to trade."""
    if len(dates) < warm_up + 2:
        until = "" if settings.end is None else f" up to end={settings.end}"
        raise InputError(
            f"Too little history: a window of {warm_up} needs at least {warm_up + 2} rows of "
            f"prices, and there are {len(dates)}{until}. Use more rows or shorter windows."
        )
    start = settings.start
    if start is None:
        return warm_up
    row = int(dates.searchsorted(parse_date("start", start)))
    if row < warm_up:
        raise InputError(
            f"Too little history before start={start}: a window of {warm_up} is first full on "
            f"{dates[warm_up]:%Y-%m-%d}. Start then or later, or use shorter windows."
        )
    if row > len(dates) - 2:
        raise InputError(
            f"start={start} leaves no day to trade before the end, {dates[-1]:%Y-%m-%d}."
        )
    return row


def _check_size(days: int, assets: int) -> None:
    if days > MAX_DAYS or assets > MAX_ASSETS:
        raise InputError(
            f"{days:,} days × {assets:,} assets is over the limit of "
            f"{MAX_DAYS:,} days and {MAX_ASSETS:,} assets."
        )


def _left_out(
    table: pd.DataFrame, quoted: pd.DataFrame, settings: Settings, notes: list[str]
) -> dict[str, str]:
    """Return the columns that must be quoted throughout and are not, with the reasons."""
    risk_free = settings.risk_free
    benchmark = settings.benchmark
    left_out = {}
    for name in quoted.columns[~quoted.to_numpy().all(axis=0)]:
        if settings.members is not None and name not in (risk_free, benchmark):
            continue
        needed = quoted[name]
        if name == benchmark:  # no window looks at it, so it needs no warm-up
            needed = needed.iloc[max(settings.windows) :]
        if not needed.all():
            left_out[name] = universe.why_unquoted(table[name], needed.idxmin())
    if risk_free in left_out:
        raise InputError(
            f"The risk-free asset {risk_free} {left_out[risk_free]}. Change start= or end=."
        )
    reasons = checks.listing((f"{name} {why}" for name, why in left_out.items()), 100)
    message = f"Left out: {reasons}."
    if set(left_out) - {benchmark}:
        message += (
            " This choice uses hindsight, so the results may have survivorship bias. With "
            "members='listed' (--members listed), each asset is held while it has prices."
        )
    assets = [name for name in table.columns if name != benchmark and name not in left_out]
    if len(assets) < 2:
        why = f" {message}" if left_out else ""
        raise InputError(f"A study needs at least 2 assets, and there is {assets or 'none'}.{why}")
    if left_out:
        warn(notes, message)
    return left_out


def _without(names: list[str], *tables: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    """Drop the same columns from each table. With none to drop, nothing is copied."""
    if not names:
        return tables
    return tuple(table.loc[:, ~table.columns.isin(names)] for table in tables)


def _returns(prices: pd.DataFrame, notes: list[str]) -> Array:
    """Check forward-filled prices, and return their simple returns, with 0 before a listing."""
    values = prices.to_numpy()
    is_invalid = (values <= 0) | (values == np.inf)
    if is_invalid.any():
        row, column = np.argwhere(is_invalid)[0]
        raise InputError(
            f"{prices.columns[column]} is {values[row, column]:g} on {prices.index[row]:%Y-%m-%d}. "
            "Prices must be positive and finite; if these are returns, read them with "
            "kind='returns'."
        )
    warn_if_not_prices(prices, notes)
    returns = np.divide(values[1:], values[:-1], order="C")
    returns -= 1
    returns[np.isnan(returns)] = 0
    return returns


def _trading_calendar(
    dates: pd.DatetimeIndex, priced: Mask, eligible: Mask, rebalance: int | str
) -> TradingCalendar:
    """`dates` and `priced` include the warm-up, and `eligible` starts at the first decision."""
    warm_up = len(dates) - len(eligible)
    if rebalance == 1:  # nothing is postponed, so closed markets need not be found
        return TradingCalendar(dates, np.ones(len(dates), bool), warm_up)
    # The markets that matter in the warm-up are those of the first decision.
    eligible = np.pad(eligible, ((warm_up, 0), (0, 0)), mode="edge")
    return TradingCalendar(dates, open_rows(dates, priced, eligible), warm_up, rebalance)
