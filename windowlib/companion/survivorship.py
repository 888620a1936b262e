"""Universes with more and less survivorship bias, and which stocks made a gain: for notebook 09."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from windowlib.companion.display_names import display_name
from windowlib.companion.sources import Source, Sources
from windowlib.prices import markets, membership
from windowlib.prices.markets import Market
from windowlib.show import plots
from windowlib.study.results import Study
from windowlib.study.run import run_study

STRATEGIES: dict[str, Any] = {
    "learners": ["Hedge", "Fixed Share", "Equal mix", "Self-tuned"],
    "baselines": ["Equal weight"],
}


def study_of(market: Market) -> Study:
    """The market's study, with the STRATEGIES."""
    return run_study(market.prices, **STRATEGIES, **market.arguments)


def studies(sources: Mapping[str, Source]) -> dict[str, Study]:
    """Each source's study with the STRATEGIES. One that lacks its prices is replayed."""
    return {name: source.study(**STRATEGIES) for name, source in sources.items()}


def without(market: Market, stocks: Iterable[str]) -> Market:
    """The market with these stocks removed."""
    return replace(market, prices=market.prices.drop(columns=list(stocks)))


def in_index(study: Study) -> pd.DataFrame:
    """Whether each asset was in the S&P 500 at each close. The risk-free asset counts as in."""
    dates = pd.DatetimeIndex(study.eligible.index)
    assets = list(study.eligible)
    member = membership.by_day(markets.membership_periods("sp500"), dates, assets)
    return member.reindex(columns=assets, fill_value=False).assign(BIL=True)[assets]


def initial_constituents(market: Market) -> Market:
    """The market with only the stocks that were in the S&P 500 on the study's first day."""
    with warnings.catch_warnings(action="ignore"):
        first_day = in_index(study_of(market)).iloc[0]
    return without(market, first_day.index[~first_day])


def while_constituents(market: Market) -> Market:
    """The market with each stock held only while it was in the S&P 500."""
    prices = market.prices.join(market.unused)
    arguments = market.arguments | {"members": markets.membership_periods("sp500")}
    return replace(market, prices=prices, arguments=arguments)


def universes(sources: Sources) -> dict[str, Source]:
    """Universes of S&P 500 stocks, from the paper's list to the point-in-time constituents.

    The last is left out unless `sources` has the stocks that were removed from the index.
    """
    listed = sources["sp500"]
    initial = listed.variant("sp500_start", "S&P first members", initial_constituents)
    while_in = listed.variant("sp500_while", "S&P while members", while_constituents)
    found = {
        "The paper's list": listed,
        "Members at the start": initial,
        "Only while members": while_in,
    }
    if "sp500_members" in sources:
        found["All members of the day"] = sources["sp500_members"]
    return found


def contributions(study: Study, strategy: str) -> pd.DataFrame:
    """Each asset's contribution to each day's return before costs, in percentage points.

    The assets are sorted by their total contribution, largest first.
    """
    parts = 100 * study.holdings[strategy].shift().iloc[1:] * study.asset_returns
    return parts[parts.sum().sort_values(ascending=False).index]


def best_stocks(market: Market) -> pd.DataFrame:
    """The stocks' contributions to Hedge's return, while outside the S&P 500 and while in it.

    The rows are the ten largest contributors, and then the total of all stocks.
    """
    study = study_of(market)
    parts = contributions(study, "Hedge")
    member = in_index(study)
    inside = member.shift(fill_value=False).iloc[1:]
    sums = pd.DataFrame(
        {"while outside": parts[~inside].sum(), "while a member": parts[inside].sum()}
    )
    joined = member.idxmax().dt.strftime("joined %Y-%m-%d")
    joined[member.iloc[0]] = "a member from the start"
    joined[~member.any()] = "no member in these years"
    top = sums.head(10).assign(membership=joined)
    return pd.concat([top, sums.sum().to_frame("all stocks").T])


def total_returns(runs: Mapping[str, Study]) -> pd.DataFrame:
    """Total returns after costs in percent, with a row for each study."""
    returns = {name: study.metrics["cumulative_return"] for name, study in runs.items()}
    return 100 * pd.DataFrame(returns).T.rename_axis(columns=None)


def plot_account_values(runs: Mapping[str, Study], title: str) -> plots.Picture:
    """Hedge against the equal-weight portfolio, with a panel for each study."""
    figure, axes = plots.canvas(title, len(runs), size=(10, 3.6), sharey=True)
    for ax, (name, study) in zip(axes, runs.items(), strict=True):
        values = study.account_values[["Hedge", "Equal weight"]]
        plots.lines(ax, values, title=display_name(name), linewidth=1)
    plots.log_scale(axes[0])
    axes[0].set_ylabel("account value after costs\n(start = 1, log scale)")
    return plots.legend(figure)
