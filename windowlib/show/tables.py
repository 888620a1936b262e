"""Tables for people to read, and CSV that a spreadsheet opens safely."""

import re

import pandas as pd

from windowlib.study.results import Study

HEADINGS = {
    "cumulative_return": ("Return", "{:,.2%}"),
    "mean_return": ("Mean", "{:.3%}"),
    "std": ("Std", "{:.3%}"),
    "sharpe": ("Sharpe", "{:.2f}"),
    "max_drawdown": ("Max drawdown", "{:.2%}"),
    "turnover": ("Turnover", "{:.3f}"),
}


def metrics(study: Study) -> pd.DataFrame:
    """`study.metrics` as text."""
    table = pd.DataFrame(
        {head: study.metrics[name].map(form.format) for name, (head, form) in HEADINGS.items()}
    )
    table.loc[list(study.ruined), "Return"] = "ruined"
    return table.rename_axis(None)


def next_portfolio(study: Study) -> pd.DataFrame:
    """What each learner holds after the last close, largest first. → assets × learners."""
    names = list(study.window_weights or study.weights)
    table = pd.DataFrame({name: study.weights[name].iloc[-1] for name in names})
    order = (-table.mean(axis=1).round(9)).argsort(kind="stable")
    return table.iloc[order].rename_axis("asset")


def holdings(study: Study) -> pd.DataFrame:
    """`next_portfolio` as text, without the assets that round to nothing."""
    table = next_portfolio(study)
    return table[table.max(axis=1) >= 0.0005].map("{:.1%}".format).rename_axis(None)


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
