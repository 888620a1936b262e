"""The paper's two empirical studies: their prices, their printed tables, and their conventions."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from windowlib import checks, disk
from windowlib.companion.sources import Source
from windowlib.errors import InputError
from windowlib.method.backtest import METRICS, metrics, turnover
from windowlib.method.baselines import BASELINES
from windowlib.prices import markets, sample
from windowlib.prices.markets import Market, tickers
from windowlib.prices.yahoo_client import DownloadError
from windowlib.reader.read import read_prices
from windowlib.study.results import Study
from windowlib.study.run import run_study
from windowlib.study.settings import DEFAULTS

TABLES = {"djia": 2, "sp500": 3}  # the paper's table for each study
UNITS = pd.Series([100, 100, 1, 1, 100, 1], list(METRICS))
SAMPLE_START = "2015-01-02"


def study_columns(market: Market) -> Market:
    """Keep only the columns that the paper's study uses. Any other market is left as it is."""
    if market.name not in TABLES:
        return market
    prices = market.prices
    wanted = [*tickers(market.name), market.arguments["risk_free"], market.arguments["benchmark"]]
    known = pd.read_csv(disk.PAPER / "sp500_absent.csv", index_col=0)["reason"]
    absent = {t: known.get(t, "not in the price file") for t in wanted if t not in prices}
    if market.name == "djia":
        absent["WBA"] = "since delisted, and the printed windows fit better without it"
    used = [ticker for ticker in wanted if ticker not in absent]
    return replace(market, prices=prices[used], absent=absent, unused=prices.drop(columns=used))


def with_wba(market: Market) -> Market:
    """The Dow Jones with WBA put back, in its place in the paper's list."""
    if "WBA" not in market.unused:
        raise DownloadError("These prices have no WBA, which was delisted.")
    prices = market.prices.join(market.unused["WBA"])
    used = [t for t in dict.fromkeys([*tickers("djia"), *prices]) if t in prices]
    absent = {ticker: why for ticker, why in market.absent.items() if ticker != "WBA"}
    return replace(market, prices=prices[used], absent=absent)


def own_market(files: list[str], risk_free: str | None, benchmark: str | None) -> Market:
    """A user's files in the place of a study."""
    arguments = {"risk_free": risk_free, "benchmark": benchmark}
    return Market("own", "your prices", read_prices(files), arguments, checks.listing(files))


def sample_market(name: str, why: str = "") -> Market:
    """The bundled sample, labelled as such, in the place of one of the paper's markets."""
    if os.environ.get("WINDOWLIB_DATA"):
        raise InputError(
            f"WINDOWLIB_DATA is set, to {markets.folder()}, but has no {name}.csv{why or '.'}"
        )
    title = f"SAMPLE, not the paper's {markets.MARKETS[name].title}"
    arguments = {"start": SAMPLE_START, "end": None, "risk_free": None, "benchmark": sample.INDEX}
    source = sample.LABEL + why
    return Market(name, title, sample.sample_prices(), arguments, source, is_sample=True)


def experts_only(market: Market) -> Study:
    """The market's study, with its experts only."""
    return run_study(market.prices, **market.arguments, learners=(), baselines=())


def left_out(market: Market, study: Study | None = None) -> pd.DataFrame:
    """Which of the paper's tickers are not in the study, and why."""
    reasons = pd.Series(market.absent | (study or experts_only(market)).left_out, dtype=str)
    names = reasons.groupby(reasons, sort=False).apply(lambda group: ", ".join(group.index))
    return names.rename_axis("why").to_frame("left out")


def certificate(market: Market) -> pd.DataFrame:
    """Whether every expert's portfolio is optimal on every day."""
    gap = experts_only(market).optimality_gap()
    return pd.DataFrame({"holds": {"within 10⁻⁹ of the optimum": gap < 1e-9}})


def printed(name: str, summary: bool = False) -> pd.DataFrame:
    """Table 2 or 3, or with `summary` the study's half of Table 1, in the paper's units."""
    if summary:
        return pd.read_csv(disk.PAPER / "table1.csv", index_col=[0, 1]).loc[name]
    return pd.read_csv(disk.PAPER / f"table{TABLES[name]}.csv", index_col=0)


def warm_baselines(market: Market) -> pd.DataFrame:
    """The baselines' metrics under `inferred_conventions`, to store for readers with no prices."""
    return in_paper_units(_metrics_with_warm_up(experts_only(market), DEFAULTS["baselines"]))


def _metrics_with_warm_up(study: Study, names: Sequence[str]) -> pd.DataFrame:
    """The metrics of baselines that start at no charge, and trade through the warm-up too."""
    table = pd.concat([study.warm_up_returns, study.asset_returns])
    returns = table.to_numpy()
    costs = np.full(len(table), study.settings["cost"])
    risk_free = study.settings["risk_free"]
    base = table[risk_free].to_numpy() if risk_free else np.zeros(len(table))
    rows = {}
    for name in names:
        weights = BASELINES[name](1 + returns)
        traded = turnover(weights[:-1], weights[0])
        net_returns = (weights[:-1] * returns).sum(axis=1) - costs[: len(traded)] * traded
        rows[name] = metrics(net_returns, traded, base, study.periods_per_year)
    return pd.DataFrame(rows, list(METRICS)).T


def inferred_conventions(study: Study, warm: pd.DataFrame | None = None) -> pd.DataFrame:
    """The metrics as the paper seems to have computed them. The authors state none of this.

    The experts are before costs and the learners after. The baselines are after costs, start
    from equal weights at no charge, and trade through the warm-up as well. `warm` has them in the
    paper's units, where the study is a replay.
    """
    table = study.metrics.copy()
    experts = len(study.settings["windows"])
    table.iloc[:experts] = study.gross_metrics.iloc[:experts]
    if warm is None:
        baselines = _metrics_with_warm_up(study, study.settings["baselines"])
    else:
        baselines = warm / UNITS
    table.loc[baselines.index] = baselines
    return table


def side_by_side(
    market: Market | Source, study: Study, warm: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Our metrics beside the paper's, in its units, with a column for each metric and basis.

    The bases are "printed", "inferred conventions" and "like for like". A study of the sample has
    only the last.
    """
    bases = {"like for like": in_paper_units(study.metrics)}
    if study.settings["benchmark"] != sample.INDEX:
        inferred = in_paper_units(inferred_conventions(study, warm))
        bases = {"printed": printed(market.name), "inferred conventions": inferred} | bases
    columns = {
        (metric, basis): table[metric]
        for metric in UNITS.index
        for basis, table in bases.items()
        if metric in table
    }
    return pd.DataFrame(columns).reindex(study.metrics.index)


def summary(market: Market | Source, table: pd.DataFrame) -> pd.DataFrame:
    """Table 1 from `side_by_side`, with the printed values taken from Table 1 itself."""
    stated = printed(market.name, summary=True)
    result = table.loc[table.index.intersection(stated.index), list(stated.columns)]
    if ("sharpe", "printed") in table:  # the sample has no printed values
        for metric in stated.columns:
            result[metric, "printed"] = stated[metric]
    return result


def in_paper_units(metrics: pd.DataFrame) -> pd.DataFrame:
    """Returns and drawdown in percent; the rest as they are."""
    return metrics * UNITS.reindex(metrics.columns, fill_value=1)
