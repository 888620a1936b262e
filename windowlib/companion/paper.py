"""The paper's two empirical studies: their prices, their printed tables, and their conventions."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd

from windowlib import checks, disk
from windowlib.companion.evidence import findings as findings
from windowlib.errors import InputError
from windowlib.method import account
from windowlib.method.baselines import BASELINES
from windowlib.prices import markets, sample
from windowlib.prices.asking import DownloadError
from windowlib.prices.markets import Market
from windowlib.prices.markets import tickers as tickers
from windowlib.reader.read import read_prices
from windowlib.study.results import Study

TABLES = {"djia": 2, "sp500": 3}  # the paper's table for each study
SAMPLE_START = "2015-01-02"


def load(name: str, include_wba: bool = False) -> Market:
    """A study's prices: from its file, else from Yahoo, else the labelled sample."""
    try:
        market = markets.load(checks.choice("study", name, TABLES))
    except DownloadError as error:
        if os.environ.get("WINDOWLIB_DATA"):
            raise InputError(f"WINDOWLIB_DATA is set, to {markets.folder()}. {error}") from error
        return _stand_in(name, str(error))

    prices = market.prices
    wanted = [*tickers(name), market.arguments["risk_free"], market.arguments["benchmark"]]
    known = pd.read_csv(disk.PAPER / "sp500_absent.csv", index_col=0)["reason"]
    absent = {t: known.get(t, "not in the price file") for t in wanted if t not in prices}
    if name == "djia" and include_wba and "WBA" in absent:
        raise InputError("include_wba is set, but djia.csv has no WBA, which was delisted.")
    if name == "djia" and not include_wba:
        absent["WBA"] = "since delisted, and the printed windows fit better without it"
    used = [ticker for ticker in wanted if ticker not in absent]
    return replace(market, prices=prices[used], absent=absent, unused=prices.drop(columns=used))


def own(files: list[str], risk_free: str | None, benchmark: str | None) -> Market:
    """A user's files in the place of a study."""
    arguments = {"risk_free": risk_free, "benchmark": benchmark}
    return Market("own", "your prices", read_prices(files), arguments, checks.listing(files), {})


def _stand_in(name: str, why: str) -> Market:
    title = f"SAMPLE, not the paper's {markets.MARKETS[name].title}"
    arguments = {"start": SAMPLE_START, "end": None, "risk_free": None, "benchmark": sample.INDEX}
    return Market(
        name, title, sample.sample_prices(), arguments, f"{sample.LABEL}. {why}", {}, True
    )


def left_out(market: Market, study: Study) -> pd.DataFrame:
    """Which of the paper's tickers are not in the study, and why."""
    reasons = pd.Series(market.absent | study.left_out, dtype=str)
    names = reasons.groupby(reasons, sort=False).apply(lambda group: ", ".join(group.index))
    return names.rename_axis("why").to_frame("left out")


def printed(name: str, summary: bool = False) -> pd.DataFrame:
    """Table 2 or 3, or with `summary` the study's half of Table 1, in the paper's units."""
    if summary:
        return pd.read_csv(disk.PAPER / "table1.csv", index_col=[0, 1]).loc[name]
    return pd.read_csv(disk.PAPER / f"table{TABLES[name]}.csv", index_col=0)


def inferred_conventions(study: Study) -> pd.DataFrame:
    """The metrics as the paper seems to have computed them. The authors state none of this.

    The experts are before costs and the learners after. The baselines are after costs, start
    from equal weights at no charge, and trade through the warm-up as well.
    """
    s = study.settings
    table = study.metrics.copy()
    experts = [f"{j}-day" for j in s["windows"]]
    table.loc[experts] = study.gross_metrics.loc[experts]
    panel = study._accounts.assets.panel  # type: ignore[union-attr]
    returns = panel.history
    base = np.zeros(len(returns)) if panel.risk_free is None else returns[:, panel.risk_free]
    for name in s["baselines"]:
        weights = BASELINES[name](1 + returns)
        gross = (weights[:-1] * returns).sum(axis=1)
        book = account.ledger(gross, weights, np.full(len(returns), s["cost"]), weights[0])
        table.loc[name] = account.metrics(book.net, book.turnover, base, panel.periods_per_year)
    return table


def side_by_side(market: Market, study: Study) -> pd.DataFrame:
    """Columns (metric, basis) in the paper's units. The sample is compared with nothing."""
    bases = {"like for like": in_paper_units(study.metrics)}
    if not market.is_sample:
        inferred = in_paper_units(inferred_conventions(study))
        bases = {"printed": printed(market.name), "inferred conventions": inferred} | bases
    columns = {(m, b): t[m] for m in account.METRICS for b, t in bases.items() if m in t}
    return pd.DataFrame(columns).reindex(study.metrics.index)


def summary(market: Market, table: pd.DataFrame) -> pd.DataFrame:
    """Table 1 from `side_by_side`, with the printed values taken from Table 1 itself."""
    stated = printed(market.name, summary=True)
    result = table.loc[table.index.intersection(stated.index), list(stated.columns)]
    if not market.is_sample:
        for metric in stated.columns:
            result[metric, "printed"] = stated[metric]
    return result


def in_paper_units(metrics: pd.DataFrame) -> pd.DataFrame:
    """Returns and drawdown in percent; the rest as they are."""
    percent = ("cumulative_return", "mean_return", "max_drawdown")
    return metrics * [100 if column in percent else 1 for column in metrics.columns]
