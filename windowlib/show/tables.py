"""Tables for people to read, and CSV that a spreadsheet opens safely."""

import re

import pandas as pd

from windowlib.study.results import Study


def headline(study: Study) -> list[str]:
    """The learners, or without any the windows; then equal weight and the benchmark."""
    leading = study.window_weights or [f"{j}-day" for j in study.settings["windows"]]
    names = study.metrics.index
    return [n for n in names if n in (*leading, "Equal weight") or n not in study.weights]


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
    rates = pd.Series(study.settings["cost"], values.index[:-1]).to_numpy()
    paid = (stakes * rates * study.turnover[name]).sum()
    total = values.iloc[-1] - 1
    rest = {"Everything else": total + paid - named.sum(), "Costs": -paid, "Return": total}
    return pd.concat([named.sort_values(ascending=False), pd.Series(rest)])


def percent(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:z,.1%}"


def next_portfolio(study: Study) -> pd.DataFrame:
    """What each learner holds after the last close, largest first. → assets × learners."""
    names = list(study.window_weights or study.weights)
    table = pd.DataFrame({name: study.weights[name].iloc[-1] for name in names})
    order = (-table.mean(axis=1).round(9)).argsort(kind="stable")
    return table.iloc[order].rename_axis("asset")


def holdings(study: Study, most: int | None = None) -> pd.DataFrame:
    """`next_portfolio` as text, in `most` rows, without the assets that round to nothing."""
    table = next_portfolio(study)
    table = table[table.max(axis=1) >= 0.0005]
    if most and len(table) > most:
        rest = table.iloc[most - 1 :]
        table = pd.concat([table.iloc[: most - 1], rest.sum().to_frame(f"{len(rest)} more").T])
    return table.map("{:.1%}".format).rename_axis(None)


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

    return table.rename(index=inert, columns=inert).to_csv(lineterminator="\n")
