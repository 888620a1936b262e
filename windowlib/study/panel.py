"""From a table of prices to the returns that one study runs on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array, Mask, plain
from windowlib.method.experts import UNLIMITED
from windowlib.method.problem import Room
from windowlib.prices.calendar import (
    LONGEST_HOLIDAY,
    Day,
    TradingCalendar,
    calendar,
    check_spacing,
    day,
    open_rows,
    rows_per_year,
    usual_rows_per_year,
)
from windowlib.prices.yields import compound_yields
from windowlib.reader.doubts import not_prices
from windowlib.reader.tables import by_day, merge
from windowlib.study import data_checks, universe
from windowlib.study.settings import Settings

MAX_ASSETS = 10_000
MAX_DAYS = 100_000


@dataclass(frozen=True)
class Panel:
    """The T + 1 decision dates of a study, and the returns of its warm-up and its T days."""

    history_dates: pd.DatetimeIndex
    assets: list[str]
    history: Array
    eligible: Mask  # what may be held from each decision date
    priced: Mask  # what has a price of its own there, and not a carried one
    halted: Mask  # what has none, and may have one again
    risk_free: int | None
    benchmark: Array | None
    periods_per_year: float
    calendar: TradingCalendar  # the rebalance dates, and the rows on which orders are traded
    left_out: dict[str, str]
    notes: list[str]

    @property
    def dates(self) -> pd.DatetimeIndex:
        return self.history_dates[-len(self.eligible) :]

    @property
    def warm_up(self) -> Array:
        return self.history[: 1 - len(self.dates)]

    @property
    def returns(self) -> Array:
        return self.history[1 - len(self.dates) :]

    @property
    def safe_returns(self) -> Array:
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

    def room(self, s: Settings) -> Room:
        """The experts' limits. The risk-free asset has no cap."""
        caps = np.where(np.arange(len(self.assets)) == self.risk_free, 1.0, s.max_weight or 1.0)
        caps[caps == 1] = UNLIMITED
        return Room(caps, self.eligible, self.priced, self.calendar.rebalance_mask())


def prepare(prices: pd.DataFrame, s: Settings) -> Panel:
    if not isinstance(prices, pd.DataFrame):
        raise InputError(
            f"prices must be a DataFrame, not a {type(prices).__name__}; see read_prices."
        )
    notes = [*prices.attrs.get("notes", []), *getattr(s.cost, "attrs", {}).get("notes", [])]
    table, warm_up = _rows(_tidy(prices, notes), s, notes), max(s.windows)
    first = _first_row(pd.DatetimeIndex(table.index), warm_up, s.start, s.end) - warm_up
    dates = pd.DatetimeIndex(table.index[first:])
    if len(dates) > MAX_DAYS or table.shape[1] > MAX_ASSETS:
        raise InputError(
            f"{len(dates):,} days × {table.shape[1]:,} assets is over the limit of "
            f"{MAX_DAYS:,} days and {MAX_ASSETS:,} assets."
        )
    check_spacing(dates, notes)
    periods = usual_rows_per_year(dates)
    values, is_quoted = universe.carry(table, periods, first + warm_up)
    quoted = pd.DataFrame(is_quoted[first:], dates, table.columns, copy=False)
    left_out = _left_out(table, quoted, s, notes)
    if not (kept := ~table.columns.isin(list(left_out))).all():
        table, quoted, values = table.loc[:, kept], quoted.loc[:, kept], values[:, kept]
    _name_gaps(table.iloc[first:], quoted, s.members is not None, notes)

    names = list(table.columns)
    returns = _returns(pd.DataFrame(values[first:], dates, names, copy=False), notes)
    data_checks.jumps(returns, dates[1:], names, periods, notes)
    index, held = None, table.columns != s.benchmark
    if not held.all():
        index, returns = returns[warm_up:, held.argmin()].copy(), returns[:, held]
        table, quoted = table.loc[:, held], quoted.loc[:, held]
    eligible = universe.eligible(quoted, warm_up, s.members, s.risk_free, notes)
    data_checks.padded(table, eligible & (table.columns != s.risk_free), notes)
    assets = list(table.columns)
    safe = None if s.risk_free is None else assets.index(s.risk_free)
    priced = np.ascontiguousarray(table.iloc[first + warm_up :].notna())
    masks = eligible, priced, universe.halted(priced, quoted.iloc[-1].to_numpy())
    trading_calendar = _trading_calendar(table.iloc[first:], eligible, s.rebalance)
    periods = rows_per_year(dates[warm_up:], periods, notes)
    return Panel(
        dates[1:],
        assets,
        plain(returns),
        *masks,
        safe,
        index,
        periods,
        trading_calendar,
        left_out,
        notes,
    )


def _trading_calendar(table: pd.DataFrame, eligible: Mask, rebalance: int | str) -> TradingCalendar:
    dates = pd.DatetimeIndex(table.index)
    warm_up = len(dates) - len(eligible)
    if rebalance == 1:
        return TradingCalendar(dates, np.ones(len(dates), bool), warm_up)
    # The markets that matter in the warm-up are those of the first decision.
    eligible = np.pad(eligible, ((warm_up, 0), (0, 0)), mode="edge")
    is_open = open_rows(dates, table.notna().to_numpy(), eligible)
    return TradingCalendar(dates, is_open, warm_up, rebalance)


def _tidy(prices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if prices.columns.nlevels > 1:
        raise InputError("prices has two levels of columns. Pick one field, as in prices['Close'].")
    for name, dtype in prices.dtypes.items():
        if dtype.kind not in "iuf":
            raise InputError(f"The column {name} holds {dtype}, not numbers; see read_prices.")
    names = [str(name) for name in prices.columns]
    if fields := [n for n in names if n.title() == "Volume" or n in ("Open", "Adj Close")]:
        raise InputError(f"prices has the column {fields[0]}. It must hold only closes, by asset.")
    values = prices.to_numpy(float, na_value=np.nan)
    table = pd.DataFrame(values, calendar("prices", prices.index), names, copy=False)
    if not getattr(prices.index, "is_normalized", prices.index.inferred_type != "datetime"):
        return by_day(table, prices.index, notes)
    return merge("prices", table, notes).sort_index()


def _rows(table: pd.DataFrame, s: Settings, notes: list[str]) -> pd.DataFrame:
    """One row for each trading period up to the end."""
    for role, name in (("risk_free", s.risk_free), ("benchmark", s.benchmark)):
        if name is not None:
            checks.choice(f"{role} column", name, table.columns)
    if s.risk_free is not None and s.risk_free == s.benchmark:
        raise InputError(f"{s.benchmark} cannot be both risk_free, which is held, and benchmark=.")
    table, yields = compound_yields(table, s.risk_free, s.benchmark, notes)
    table = _joined(table, notes)
    passive = table.columns.isin([s.benchmark, *yields])  # these make no day a trading day
    if not (traded := table.notna().to_numpy()[:, ~passive].any(axis=1)).all():
        notes.append(f"Dropped {(~traded).sum()} dates on which no asset has a price.")
        table = table.assign(**table.loc[:, passive].ffill(limit=3))
        table = _joined(table[traded], notes, passive)
    return table if s.end is None else table.loc[: day("end", s.end, last=True)]


def _joined(table: pd.DataFrame, notes: list[str], passive: Mask | None = None) -> pd.DataFrame:
    """Weeks or months that series date a few days apart, as one row under the latest date."""
    dates = table.index.to_series()
    period = (dates.diff() > pd.Timedelta(days=4)).cumsum().to_numpy()
    if len(table) < 3 or not 1 < np.bincount(period).max() <= 3:
        return table
    own = table if passive is None else table.loc[:, ~passive]
    if own.notna().groupby(period).sum().to_numpy().max() > 1:
        return table
    starts, ends = dates.groupby(period).min(), dates.groupby(period).max()
    if (starts.dt.month != ends.dt.month).mean() > 0.5:
        raise InputError(
            "Some series are dated by the start of each month, and others by its end. Prices do "
            "not say whether the 1st stands for the month before or after: date all by month end."
        )
    notes.append(f"Joined {len(table) - len(ends)} rows to a later one of the same week or month.")
    return table.groupby(period).last().set_axis(pd.DatetimeIndex(ends, name="Date"))


def _first_row(dates: pd.DatetimeIndex, warm_up: int, start: Day | None, end: Day | None) -> int:
    if len(dates) < warm_up + 2:
        until = "" if end is None else f" up to end={end}"
        raise InputError(
            f"Too little history: a window of {warm_up} needs at least {warm_up + 2} rows of "
            f"prices, and there are {len(dates)}{until}. Use more rows or shorter windows."
        )
    row = warm_up if start is None else int(dates.searchsorted(day("start", start)))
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


def _left_out(
    table: pd.DataFrame, quoted: pd.DataFrame, s: Settings, notes: list[str]
) -> dict[str, str]:
    """The columns that must be quoted throughout and are not, with the reasons."""
    left_out = {
        name: universe.why_incomplete(table[name], quoted[name].idxmin())
        for name in quoted.columns[~quoted.to_numpy().all(axis=0)]
        if s.members is None or name in (s.risk_free, s.benchmark)
    }
    if s.risk_free in left_out:
        raise InputError(
            f"The risk-free asset {s.risk_free} {left_out[s.risk_free]}. Change start= or end=."
        )
    reasons = checks.listing((f"{name} {why}" for name, why in left_out.items()), 100)
    message = f"Left out: {reasons}."
    if set(left_out) - {s.benchmark}:
        message += (
            " This choice uses hindsight. With members='listed' (--members listed), each asset is "
            "held while it has prices."
        )
    assets = [name for name in table.columns if name != s.benchmark and name not in left_out]
    if len(assets) < 2:
        why = f" {message}" if left_out else ""
        raise InputError(f"A study needs at least 2 assets, and there is {assets or 'none'}.{why}")
    if left_out:
        warn(notes, message)
    return left_out


def _name_gaps(block: pd.DataFrame, quoted: pd.DataFrame, may_end: bool, notes: list[str]) -> None:
    missing, dates = block.isna().to_numpy(), block.index
    filled, carried, ended = missing & quoted.to_numpy(), [], []
    for i in np.flatnonzero(filled.any(axis=0)):
        last = len(dates) - 1 - missing[::-1, i].argmin()
        if may_end and missing[-1, i]:
            filled[last:, i] = False
            ended.append(f"{block.columns[i]} ({dates[last]:%Y-%m-%d})")
        if len(rows := np.flatnonzero(filled[:, i])):
            carried.append(f"{block.columns[i]} ({len(rows)} from {dates[rows[0]]:%Y-%m-%d})")
    if carried:
        warn(notes, f"Carried a price over missing days: {checks.listing(carried, 100)}.")
    if ended:
        notes.append(
            "These prices end early. Such an asset is sold at its last price, so a loss on "
            f"delisting counts only if that price has it: {checks.listing(ended, 200)}."
        )


def _returns(block: pd.DataFrame, notes: list[str]) -> Array:
    """Returns from checked prices, with 0 until an asset has any."""
    values = block.to_numpy()
    if (bad := (values <= 0) | (values == np.inf)).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{block.columns[column]} is {values[row, column]:g} on {block.index[row]:%Y-%m-%d}. "
            "Prices must be positive and finite; if these are returns, read them with "
            "kind='returns'."
        )
    not_prices(block, notes)
    returns = np.divide(values[1:], values[:-1], order="C")
    returns -= 1
    returns[np.isnan(returns)] = 0
    return returns
