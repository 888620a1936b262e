"""From a table of prices to the complete, positive block that one study runs on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array, plain
from windowlib.prices.days import Day, calendar, day
from windowlib.reader.doubts import not_prices
from windowlib.reader.repeats import merge
from windowlib.study import signs

MAX_GAP = 5
MAX_ASSETS = 10_000
MAX_DAYS = 100_000


@dataclass(frozen=True)
class Panel:
    """The T + 1 decision dates of a study, and the returns of its warm-up and its T days."""

    dates: pd.DatetimeIndex
    assets: list[str]
    history: Array
    risk_free: int | None
    benchmark: Array | None
    periods_per_year: float
    left_out: dict[str, str]
    notes: list[str]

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
    def initial(self) -> Array:
        """w(0): all in the risk-free asset, or equal weights where there is none."""
        if self.risk_free is None:
            return np.full(len(self.assets), 1 / len(self.assets))
        return (np.arange(len(self.assets)) == self.risk_free).astype(float)


def prepare(
    prices: pd.DataFrame,
    warm_up: int,
    start: Day | None,
    end: Day | None,
    risk_free: str | None,
    benchmark: str | None,
) -> Panel:
    if not isinstance(prices, pd.DataFrame):
        raise InputError(
            f"prices must be a DataFrame, not a {type(prices).__name__}; see read_prices."
        )
    notes = list(prices.attrs.get("notes", []))
    table = _tidy(prices, notes)
    for role, name in (("risk_free", risk_free), ("benchmark", benchmark)):
        if name is not None:
            checks.choice(f"{role} column", name, table.columns)
    if risk_free is not None and risk_free == benchmark:
        raise InputError(f"{benchmark} cannot be both risk_free, which is held, and benchmark.")
    if end is not None:
        table = table.loc[: day("end", end, last=True)]
    traded = table.notna().to_numpy()[:, table.columns != benchmark].any(axis=1)
    if not traded.all():
        notes.append(f"Dropped {(~traded).sum()} dates on which no asset has a price.")
        table = table[traded]
    first = _first_row(pd.DatetimeIndex(table.index), warm_up, start, end) - warm_up
    dates = pd.DatetimeIndex(table.index[first:])
    if len(dates) > MAX_DAYS or table.shape[1] > MAX_ASSETS:
        raise InputError(
            f"{len(dates):,} days × {table.shape[1]:,} assets is over the limit of "
            f"{MAX_DAYS:,} days and {MAX_ASSETS:,} assets."
        )
    periods = signs.periods_per_year(dates, notes)
    # Five trading days are one row of weekly data, and less than one row of monthly data.
    block, left_out = _fill(table, first, min(MAX_GAP, int(periods // 50)), notes)

    if risk_free in left_out:
        raise InputError(
            f"The risk-free asset {risk_free} {left_out[risk_free]}. Change start or end."
        )
    reasons = checks.listing((f"{name} {why}" for name, why in left_out.items()), 100)
    names = list(block.columns)
    assets = [name for name in names if name != benchmark]
    if len(assets) < 2:
        why = f" Left out: {reasons}. Change start or end." if left_out else ""
        raise InputError(f"A study needs at least 2 assets, and there is {assets or 'none'}.{why}")
    if left_out:
        warn(
            notes,
            f"Left out: {reasons}. This choice uses hindsight; another start or end may keep them.",
        )

    values = plain(block)
    if (bad := (values <= 0) | np.isinf(values)).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{names[column]} is {values[row, column]:g} on {dates[row]:%Y-%m-%d}. Prices must be "
            "positive and finite; if these are returns, read them with kind='returns'."
        )
    not_prices(block, notes)
    relatives = values[1:] / values[:-1]
    signs.jumps(relatives, dates[1:], names, notes)
    returns, index = np.subtract(relatives, 1, out=relatives), None
    if benchmark is not None and benchmark in names:
        index = returns[warm_up:, names.index(benchmark)].copy()
        returns = plain(np.delete(returns, names.index(benchmark), axis=1))
    safe = None if risk_free is None else assets.index(risk_free)
    return Panel(dates[warm_up:], assets, returns, safe, index, periods, left_out, notes)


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
    return merge("prices", table, notes).sort_index()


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


def _fill(
    table: pd.DataFrame, first: int, limit: int, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows from `first` on with short gaps carried forward, and why the rest were left out."""
    block, left_out, carried = table.iloc[first:], {}, []
    gappy = block.columns[block.isna().to_numpy().any(axis=0)]
    if gappy.empty:
        return block, {}
    filled = (table[gappy].ffill(limit=limit) if limit else table[gappy]).iloc[first:]
    for name in gappy:
        quoted, missing = table[name].dropna().index, block.index[block[name].isna()]
        holes = filled.index[filled[name].isna()]
        if holes.empty:
            carried.append(f"{name} ({len(missing)} from {missing[0]:%Y-%m-%d})")
        elif quoted.empty:
            left_out[name] = "has no prices"
        elif quoted[0] > holes[0]:
            left_out[name] = f"lists late ({quoted[0]:%Y-%m-%d})"
        elif quoted[-1] < holes[0]:
            left_out[name] = f"ends early ({quoted[-1]:%Y-%m-%d})"
        else:
            left_out[name] = f"has a long gap after {quoted[quoted < holes[0]][-1]:%Y-%m-%d}"
    if carried:
        warn(
            notes,
            f"Carried the last price forward over missing days: {checks.listing(carried, 100)}.",
        )
    kept = block.columns.drop(list(left_out))
    return pd.concat([block.drop(columns=gappy), filled], axis=1)[kept], left_out
