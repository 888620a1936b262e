"""Universes with more and less hindsight, and which stocks made a gain."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from windowlib.companion.sources import Source, Sources
from windowlib.prices import markets, membership
from windowlib.prices.markets import Market
from windowlib.show import plots
from windowlib.study.results import Study
from windowlib.study.run import run_study

STRATEGIES = {
    "learners": ["Hedge", "Fixed Share", "Equal mix", "Self-tuned"],
    "baselines": ["Equal weight"],
}


def run(market: Market) -> Study:
    return run_study(market.prices, **STRATEGIES, **market.arguments)


def without(market: Market, stocks: Iterable[str]) -> Market:
    return replace(market, prices=market.prices.drop(columns=list(stocks)))


def in_index(study: Study) -> pd.DataFrame:
    """Days × assets: was the stock in the S&P 500 at that close? The risk-free asset always is."""
    dates, assets = pd.DatetimeIndex(study.eligible.index), list(study.eligible)
    member = membership.by_day(markets.spells("sp500"), dates, assets)
    return member.reindex(columns=assets, fill_value=False).assign(BIL=True)[assets]


def at_the_start(market: Market) -> Market:
    with warnings.catch_warnings(action="ignore"):
        first = in_index(run(market)).iloc[0]
    return without(market, first.index[~first])


def while_members(market: Market) -> Market:
    prices = market.prices.join(market.unused)
    arguments = market.arguments | {"members": markets.spells("sp500")}
    return replace(market, prices=prices, arguments=arguments)


def ladder(have: Sources) -> dict[str, Source]:
    """The S&P 500 with less and less hindsight. The last rung needs delisted stocks."""
    listed = have["sp500"]
    rungs = {
        "The paper's list": listed,
        "Members at the start": listed.variant("sp500_start", "S&P first members", at_the_start),
        "Only while members": listed.variant("sp500_while", "S&P while members", while_members),
    }
    last = {"All members of the day": have["sp500_members"]} if "sp500_members" in have else {}
    return rungs | last


def made(study: Study, strategy: str) -> pd.DataFrame:
    """Days × assets: each one's part in the daily return, in points. The best asset comes first."""
    parts = 100 * study.holdings[strategy].shift().iloc[1:] * study.asset_returns
    return parts[parts.sum().sort_values(ascending=False).index]


def best_stocks(market: Market) -> pd.DataFrame:
    """The ten that gave Hedge most, and then all: outside the S&P 500, and inside it."""
    study = run(market)
    parts, member = made(study, "Hedge"), in_index(study)
    inside = member.shift(fill_value=False).iloc[1:]
    sums = pd.DataFrame(
        {"while outside": parts[~inside].sum(), "while a member": parts[inside].sum()}
    )
    joined = member.idxmax().dt.strftime("joined %Y-%m-%d")
    joined[member.iloc[0]] = "a member from the start"
    joined[~member.any()] = "no member in these years"
    top = sums.head(10).assign(membership=joined)
    return pd.concat([top, sums.sum().to_frame("all stocks").T])


def studies(sources: Mapping[str, Source]) -> dict[str, Study]:
    return {name: source.study(**STRATEGIES) for name, source in sources.items()}


def earned(runs: Mapping[str, Study]) -> pd.DataFrame:
    """Studies × strategies: the return after costs, in percent."""
    returns = {name: study.metrics["cumulative_return"] for name, study in runs.items()}
    return 100 * pd.DataFrame(returns).T.rename_axis(columns=None)


def accounts(runs: Mapping[str, Study], title: str) -> plots.Picture:
    figure, axes = plots.canvas(title, len(runs), size=(10, 3.6), sharey=True)
    for ax, (name, study) in zip(axes, runs.items(), strict=True):
        plots.lines(ax, study.account_values[["Hedge", "Equal weight"]], title=name, linewidth=1)
    plots.log_scale(axes[0])
    axes[0].set_ylabel("account value after costs (start = 1)")
    return plots.legend(figure)
