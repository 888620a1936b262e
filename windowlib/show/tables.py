"""Tables for people to read, and CSV that a spreadsheet opens safely."""

import re
import textwrap
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, InputWarning
from windowlib.study import annualise
from windowlib.study.results import Study
from windowlib.study.scan import scan

MEASURES = {"sharpe": "Sharpe ratio", "volatility": "yearly volatility (%)"}
EQUAL_MIX = "Equal mix"  # the average of the windows
EQUAL_WEIGHT = "Equal weight"  # the 1/N portfolio of the assets
SMALLEST_WEIGHT = 0.0005  # anything less is shown as 0.0%


def window_names(study: Study) -> list[str]:
    return [f"{window}-day" for window in study.settings["windows"]]


def longest_window(study: Study) -> str:
    return f"{max(study.settings['windows'])}-day"


def averages(study: Study) -> list[str]:
    """The learners that only average the windows, whatever the user has named them."""
    return [name for name, rule in study.settings["learners"].items() if rule == EQUAL_MIX]


def true_learners(study: Study) -> list[str]:
    """The learners that move weight between the windows."""
    return [name for name, rule in study.settings["learners"].items() if rule != EQUAL_MIX]


def benchmark(study: Study) -> list[str]:
    """The benchmark's row in `study.metrics`, in a list that is empty if there is none."""
    settings = study.settings
    strategies = {*window_names(study), *settings["learners"], *settings["baselines"]}
    return [name for name in study.metrics.index if name not in strategies]


def optimised(study: Study) -> list[str]:
    """The learners and the longest window. Without learners, all the windows."""
    if learners := list(study.settings["learners"]):
        return [*learners, longest_window(study)]
    return window_names(study)


def investable(study: Study) -> list[str]:
    """The strategies of `optimised`, and equal weight if it was run."""
    if EQUAL_WEIGHT in study.settings["baselines"]:
        return [*optimised(study), EQUAL_WEIGHT]
    return optimised(study)


def headline(study: Study) -> list[str]:
    """What every summary shows: the learners, the controls and the benchmark."""
    return [*investable(study), *benchmark(study)]


def roles(study: Study) -> dict[str, str]:
    """A few words on each control and on the benchmark, whose names alone could mislead."""
    found = dict.fromkeys(averages(study), "average of windows")
    found[EQUAL_WEIGHT] = "1/N in each asset"
    if len(study.settings["windows"]) > 1:
        found[longest_window(study)] = "longest window"
    return found | {name: "benchmark" for name in benchmark(study) if "benchmark" not in name}


def with_roles(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """The table with each strategy's role after its name."""
    labels = {name: f"{folded(name, 1)} ({role})" for name, role in roles(study).items()}
    return table.rename(index=labels)


def years(study: Study) -> float:
    return len(study.returns) / study.periods_per_year


def spans_a_year(study: Study) -> bool:
    """Whether to give returns by the year. One over a much shorter time is not stretched."""
    return years(study) > 0.95


def period_returns(study: Study, found: pd.DataFrame) -> pd.Series:
    """From a table like `Study.metrics`: compound yearly returns, or totals if under a year."""
    total = found["cumulative_return"]
    if not spans_a_year(study):
        return total
    return annualise.compound_return(total, len(study.returns), study.periods_per_year)


def lost_to_costs(study: Study) -> pd.Series:
    """Each strategy's `period_returns` before transaction costs, minus those after them."""
    return period_returns(study, study.gross_metrics) - period_returns(study, study.metrics)


def metrics(study: Study) -> pd.DataFrame:
    """`study.metrics` as text, with a yearly return and a yearly volatility."""
    found = study.metrics
    volatility = annualise.volatility(found["std"], study.periods_per_year)
    table = pd.DataFrame(
        {
            "Return": found["cumulative_return"].map(percent),
            "A year": period_returns(study, found).map(percent) if spans_a_year(study) else "-",
            "Volatility": volatility.map(percent),
            "Sharpe": found["sharpe"].map("{:z.2f}".format),
            "Max drawdown": found["max_drawdown"].map(percent),
            "Turnover": found["turnover"].map("{:.3f}".format),
        }
    )
    table.loc[list(study.ruined), ["Return", "A year"]] = "ruined", "-"
    return table.rename_axis(None)


def performance(study: Study) -> pd.DataFrame:
    """The five figures by which strategies are compared, as text. See `performance_heading`."""
    table = metrics(study)[["Volatility", "Sharpe", "Max drawdown"]]
    table.insert(0, "Return", period_returns(study, study.metrics).map(percent))
    table.insert(1, "Costs", lost_to_costs(study).map(percent))
    table.loc[list(study.ruined), ["Return", "Costs"]] = "ruined", "-"
    return table


def performance_heading(study: Study, source: str = "") -> str:
    """What `performance` shows. `source` names the prices."""
    scope = "{start} to {end}".format(**study.settings)
    if source:
        scope += f", on {source}"
    if spans_a_year(study):
        return f"Yearly figures after transaction costs, {scope}:"
    return f"Total return and yearly risk after costs, {scope}:"


def summary(study: Study) -> pd.DataFrame:
    """The `performance` of the learners, the controls and the benchmark."""
    return with_roles(study, performance(study).loc[headline(study)])


def aim(study: Study) -> str:
    """The key of MEASURES that the optimiser aims at."""
    return "volatility" if study.settings["mean_weight"] == 0 else "sharpe"


def measured(found: pd.DataFrame, measure: str, periods: float) -> pd.Series:
    """One of MEASURES, from a table like `Study.metrics`."""
    checks.choice("measure", measure, MEASURES)
    if measure == "sharpe":
        return found["sharpe"]
    return 100 * annualise.volatility(found["std"], periods)


def scan_curves(
    prices: pd.DataFrame,
    windows: Iterable[int],
    measure: str = "sharpe",
    periods: float = 252,
    **settings: Any,
) -> pd.DataFrame:
    """A measure of each window alone, after and before costs. Only volatility needs `periods`."""
    after, before = (measured(t, measure, periods) for t in scan(prices, windows, **settings))
    return pd.DataFrame({"after costs": after, "before costs": before})


def window_scan(
    study: Study, prices: pd.DataFrame, measure: str, lengths: Sequence[int] | None = None
) -> tuple[pd.DataFrame, pd.Series]:
    """The curves and levels of `scan_lines`, with the study's own prices, settings and days.

    The study's windows are always scanned. `lengths` defaults to all up to the longest of them.
    """
    settings = study.settings
    windows = settings.pop("windows")
    if lengths is None:
        lengths = range(2, max(windows))
    lengths = sorted({*windows, *lengths})
    if lengths[-1] > max(windows):
        raise InputError(f"To share its days, the study needs a window of {lengths[-1]} too.")
    levels = measured(study.metrics, measure, study.periods_per_year)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the study gave them
        curves = scan_curves(prices, lengths, measure, study.periods_per_year, **settings)
    return curves, levels.filter([*study.window_weights, EQUAL_WEIGHT])


def momentum(study: Study) -> pd.DataFrame:
    """`study.signal` as text, for the windows that have an estimate."""
    signal = study.signal.dropna().sort_index()
    rows = [
        [f"{estimate:+z.2f}", f"{low:+.3f} to {high:+.3f}"]
        for estimate, low, high in signal[["signal", "low", "high"]].to_numpy()
    ]
    return pd.DataFrame(rows, [f"{j}-day" for j in signal.index], ["Signal", "95% interval"])


def calendar_years(study: Study) -> pd.DataFrame:
    """The headline strategies' returns in each calendar year, as text."""
    values = study.account_values[headline(study)]
    ends = values.iloc[1:].groupby(pd.DatetimeIndex(values.index[1:]).year).last()
    return (ends / ends.shift(fill_value=1.0) - 1).map(percent)


def attribution(study: Study, name: str, most: int = 5) -> pd.Series:
    """Where a strategy's total return came from, as fractions of its first value.

    The assets that gained or lost most are named, and the other assets and the costs follow.
    """
    values = study.account_values[name]
    invested = values.to_numpy()[:-1]
    held = study.holdings[name].to_numpy()[:-1]
    by_asset = (study.asset_returns * held).mul(invested, axis=0).sum()
    sizes = by_asset.abs().round(9)
    named = by_asset[sizes[sizes > 0].nlargest(most).index]
    costs = (invested * study.cost_rates.to_numpy()[:-1] * study.turnover[name]).sum()
    total = values.iloc[-1] - 1
    rest = {
        "Other assets": total + costs - named.sum(),
        "Transaction costs": -costs,
        "Total return": total,
    }
    return pd.concat([named.sort_values(ascending=False), pd.Series(rest)])


def percent(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:z,.1%}"


def next_portfolio(study: Study) -> pd.DataFrame:
    """What every strategy is to hold, with a row for each asset and the learners' largest first."""
    table = study.next_portfolio
    leading = table[list(study.window_weights)] if study.window_weights else table
    order = (-leading.mean(axis=1).round(9)).argsort(kind="stable")
    return table.iloc[order].rename_axis("asset")


def next_trade(study: Study) -> str:
    """From when to hold `next_portfolio`. The day of the next trade may prove to be a holiday."""
    day = f"on or after {study.next_trade:%a %Y-%m-%d}"
    if study.held_from == study.next_trade:
        return f"To hold from the next trade, at the first close {day}:"
    return f"To hold from the close of {study.held_from:%Y-%m-%d} (next trade {day}):"


def holdings(study: Study) -> pd.DataFrame:
    """What the learners and controls are to hold, as text.

    The assets that only equal weight holds share the last row.
    """
    table = next_portfolio(study)[investable(study)]
    is_chosen = table[optimised(study)].max(axis=1) >= SMALLEST_WEIGHT
    others = table[~is_chosen & (table.max(axis=1) > 1e-9)]
    if len(others) > 1:
        others = others.sum().to_frame(f"{len(others)} others").T
    return pd.concat([table[is_chosen], others]).map(percent).rename_axis(None)


def portfolio_line(weights: pd.Series, width: int) -> str:
    """A portfolio in one line: its largest positions, and the total of those that do not fit."""
    held = weights[weights > 1e-9].round(9).sort_values(ascending=False, kind="stable")
    if len(held) > 2 and held.iloc[0] == held.iloc[-1]:
        return f"{held.iloc[0]:.1%} in each of {len(held):,} assets"
    held = held[held >= min(SMALLEST_WEIGHT, held.iloc[0])]
    positions = [f"{folded(str(asset), 1)} {weight:.1%}" for asset, weight in held.items()]
    line = ", ".join(positions)
    shown = len(positions)
    while display_width(line) > width and shown > 1:
        shown = min(shown - 1, width // 6)  # no position is shorter than six characters
        rest = f"{len(held) - shown} more: {1 - held.iloc[:shown].sum():.1%}"
        line = ", ".join([*positions[:shown], rest])
    return line


def display_width(text: str) -> int:
    """The places that text takes in a terminal, where a Chinese character takes two."""
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)


def folded(name: str, lines: int = 3, width: int = 22) -> str:
    """A name in about so many lines. Long names often differ at the end, so the middle is cut."""
    name = "".join(char if char.isprintable() else " " for char in name)
    if display_width(name) > len(name):
        width //= 2
    if len(name) > lines * width:
        name = f"{name[: lines * width - width // 2 - 1]}…{name[-(width // 2) :]}"
    return textwrap.fill(name, width)


def text(table: pd.DataFrame) -> str:
    """A table for a terminal."""
    with pd.option_context("display.unicode.east_asian_width", True):
        return table.to_string()


def rounded(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """Rounded, and without the −0.0 that would differ from one processor to the next."""
    result = table.round(decimals)
    floats = result.select_dtypes("float").columns
    result[floats] += 0.0
    return result


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which a name that a spreadsheet would run as a formula gets a leading apostrophe."""
    if (table.dtypes == "float64").all():
        table = table.astype(object)  # the same text, in half the time
    if isinstance(rows := table.index, pd.MultiIndex):  # each label once, and not on every row
        levels = [level.map(_inert) for level in rows.levels]
        table = table.set_axis(rows.set_levels(levels, verify_integrity=False))
    else:
        table = table.rename(index=_inert)
    return table.rename(columns=_inert).to_csv(lineterminator="\n")


def weights_csv(weights: dict[str, pd.DataFrame]) -> str:
    """Tables of weights on the same dates, one below another, as `to_csv` would write them.

    These are by far the largest files, and joining the rows here is twice as quick as pandas.
    """
    if not weights:
        return to_csv(pd.DataFrame())
    first = next(iter(weights.values()))
    dates = pd.DatetimeIndex(first.index).strftime("%Y-%m-%d").tolist()
    lines = [to_csv(pd.concat({"": first.iloc[:0]}, names=["strategy"]))]
    for name, table in weights.items():
        label = pd.Series([_inert(name)]).to_csv(index=False, header=False).rstrip("\r\n")
        for date, row in zip(dates, table.to_numpy().round(10).tolist(), strict=True):
            lines.append(f"{label},{date},{','.join(map(repr, row))}\n")
    return "".join(lines)


def _inert(label: object) -> object:
    if isinstance(label, str) and re.match(r"\s*[=+\-@]", label):
        return f"'{label}"
    return label
