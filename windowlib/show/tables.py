"""Tables for people to read, and CSV that a spreadsheet opens safely."""

import re
import textwrap
import unicodedata
import warnings
from collections.abc import Sequence

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, InputWarning
from windowlib.study.results import Study
from windowlib.study.scan import scan

MEASURES = {"sharpe": "Sharpe ratio", "volatility": "yearly volatility (%)"}


def headline(study: Study) -> list[str]:
    """The learners, or without any the windows; then equal weight and the benchmark."""
    leading = study.window_weights or [f"{j}-day" for j in study.settings["windows"]]
    others = {*study.weights, *study.settings["baselines"]} - {*leading, "Equal weight"}
    return [name for name in study.metrics.index if name not in others]


def metrics(study: Study) -> pd.DataFrame:
    """`study.metrics` as text, by the year. A return over much less is not stretched to a year."""
    found, periods = study.metrics, study.periods_per_year
    years, earned = len(study.returns) / periods, found["cumulative_return"]
    yearly = ((1 + earned) ** (1 / years) - 1).map(percent) if years > 0.95 else "-"
    table = pd.DataFrame(
        {
            "Return": earned.map(percent),
            "A year": yearly,
            "Volatility": (found["std"] * periods**0.5).map(percent),
            "Sharpe": found["sharpe"].map("{:z.2f}".format),
            "Max drawdown": found["max_drawdown"].map(percent),
            "Turnover": found["turnover"].map("{:.3f}".format),
        }
    )
    table.loc[list(study.ruined), ["Return", "A year"]] = "ruined", "-"
    return table.rename_axis(None)


def aim(study: Study) -> str:
    """The one of MEASURES that the experts are after."""
    return "volatility" if study.settings["mean_weight"] == 0 else "sharpe"


def measured(found: pd.DataFrame, measure: str, periods: float) -> pd.Series:
    """One of MEASURES, from a table like `Study.metrics`."""
    checks.choice("measure", measure, MEASURES)
    return found["sharpe"] if measure == "sharpe" else 100 * periods**0.5 * found["std"]


def window_scan(
    study: Study, prices: pd.DataFrame, measure: str, lengths: Sequence[int] | None = None
) -> tuple[pd.DataFrame, pd.Series]:
    """The curves and levels of `scan_lines`, with the study's own prices, settings and days.

    The study's windows are always scanned. `lengths` defaults to all up to the longest of them.
    """
    settings, periods = study.settings, study.periods_per_year
    levels = measured(study.metrics, measure, periods).filter(
        [*study.window_weights, "Equal weight"]
    )
    longest = max(own := settings.pop("windows"))
    lengths = sorted({*own, *(range(2, longest) if lengths is None else lengths)})
    if lengths[-1] > longest:
        raise InputError(f"To share its days, the study needs a window of {lengths[-1]} too.")
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the study gave them
        after, before = (measured(t, measure, periods) for t in scan(prices, lengths, **settings))
    return pd.DataFrame({"after costs": after, "before costs": before}), levels


def calendar_years(study: Study) -> pd.DataFrame:
    """The headline strategies' returns in each calendar year, as text."""
    values = study.account_values[headline(study)]
    ends = values.iloc[1:].groupby(pd.DatetimeIndex(values.index[1:]).year).last()
    return (ends / ends.shift(fill_value=1.0) - 1).map(percent)


def gains(study: Study, name: str, most: int = 5) -> pd.Series:
    """Where a strategy's return came from, as fractions of its first value that add up to it.

    The assets that gained or lost most are named, and the other assets and the costs follow.
    """
    values = study.account_values[name]
    stakes = values.to_numpy()[:-1]
    held = study.holdings[name].to_numpy()[:-1]
    made = (study.asset_returns * held).mul(stakes, axis=0).sum()
    named = made[made.abs().round(9).loc[lambda size: size > 0].nlargest(most).index]
    paid = (stakes * study.cost_rates.to_numpy()[:-1] * study.turnover[name]).sum()
    total = values.iloc[-1] - 1
    rest = {"Everything else": total + paid - named.sum(), "Costs": -paid, "Return": total}
    return pd.concat([named.sort_values(ascending=False), pd.Series(rest)])


def percent(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:z,.1%}"


def next_portfolio(study: Study) -> pd.DataFrame:
    """What each learner is to hold, largest first. → assets × learners."""
    table = study.next_portfolio[list(study.window_weights or study.weights)]
    order = (-table.mean(axis=1).round(9)).argsort(kind="stable")
    return table.iloc[order].rename_axis("asset")


def next_trade(study: Study) -> str:
    """From when to hold `next_portfolio`."""
    day = f"{study.next_trade:%A %Y-%m-%d} (or the next day of trading)"
    if study.held_from == study.next_trade:
        return f"To hold from the next trade, at the close of {day}:"
    return f"To hold from the close of {study.held_from:%Y-%m-%d} until the next trade, on {day}:"


def holdings(study: Study, most: int | None = None) -> pd.DataFrame:
    """`next_portfolio` as text, in `most` rows, without the assets that round to nothing."""
    table = next_portfolio(study)
    table = table[table.max(axis=1) >= 0.0005]
    if most and len(table) > most:
        rest = table.iloc[most - 1 :]
        table = pd.concat([table.iloc[: most - 1], rest.sum().to_frame(f"{len(rest)} more").T])
    return table.map("{:.1%}".format).rename_axis(None)


def folded(name: str, lines: int = 3, width: int = 22) -> str:
    """A name in about so many lines. Long names often differ at the end, so the middle is cut."""
    name = "".join(char if char.isprintable() else " " for char in name)
    if any(unicodedata.east_asian_width(char) in "WF" for char in name):
        width //= 2
    if len(name) > lines * width:
        name = f"{name[: lines * width - width // 2 - 1]}…{name[-(width // 2) :]}"
    return textwrap.fill(name, width)


def text(table: pd.DataFrame) -> str:
    """For a terminal, where a Chinese character takes two places."""
    with pd.option_context("display.unicode.east_asian_width", True):
        return table.rename(index=lambda name: folded(name, 1)).to_string(line_width=80)


def rounded(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """Rounded, and without the −0.0 that would differ from one processor to the next."""
    result = table.round(decimals)
    floats = result.select_dtypes("float").columns
    result[floats] += 0.0
    return result


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which a name that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(label: object) -> object:
        return f"'{label}" if isinstance(label, str) and re.match(r"\s*[=+\-@]", label) else label

    if (table.dtypes == "float64").all():
        table = table.astype(object)  # the same text, in half the time
    if isinstance(rows := table.index, pd.MultiIndex):  # each label once, and not on every row
        levels = [level.map(inert) for level in rows.levels]
        table = table.set_axis(rows.set_levels(levels, verify_integrity=False))
    else:
        table = table.rename(index=inert)
    return table.rename(columns=inert).to_csv(lineterminator="\n")
