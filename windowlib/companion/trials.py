"""One experiment on many markets, with the same controls everywhere: for notebooks 10 and 11."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windowlib.prices.markets import MARKETS, OUT_OF_SAMPLE, PACKAGED, Market
from windowlib.show import tables
from windowlib.study import annualise, significance
from windowlib.study.results import Study
from windowlib.study.run import run_study

NAMES = [*PACKAGED, "industries", "etf", "djia_members", "sp500_members", *OUT_OF_SAMPLE]
LEARNERS = ["Hedge", "Fixed Share", "Self-tuned", "Equal mix"]
CONTROLS = ["Equal mix", "Trimmed mix", "Longest window", "Equal weight"]
USUAL = "Unchanged Hedge"  # Hedge with the trial's own settings, against which a change is judged
YEAR = 252  # every market here is daily

Cases = Mapping[str, tuple[str, Mapping[str, Any]]]  # by name: a strategy, and changed settings


@dataclass(frozen=True)
class Trial:
    """An experiment that runs alike on any market.

    `settings` are arguments of `run_study`. `draws` and `seed` are those of the bootstrap.
    """

    settings: Mapping[str, Any]
    draws: int
    seed: int

    def study(self, market: Market, **changes: Any) -> Study:
        """The market's study with the LEARNERS and equal weight, under changed settings."""
        strategies: dict[str, Any] = {"learners": LEARNERS, "baselines": ["Equal weight"]}
        return run_study(_assets(market), **strategies | self._arguments(market, changes))

    def returns(self, market: Market, **changes: Any) -> pd.DataFrame:
        """Daily returns after costs of the windows, the LEARNERS and the CONTROLS.

        "Trimmed mix" is the average of the windows without the two shortest.
        """
        study = self.study(market, **changes)
        windows = sorted(study.settings["windows"])
        fewer = {"windows": windows[2:] or windows[-1:], "learners": {"Trimmed mix": "Equal mix"}}
        trimmed = self.study(market, **changes | fewer).returns["Trimmed mix"]
        longest = study.returns[f"{windows[-1]}-day"].rename("Longest window")
        return study.returns.join([trimmed, longest])

    def levels(self, market: Market, **changes: Any) -> pd.DataFrame:
        """Each strategy's Sharpe ratio, and compound return and volatility in percent a year."""
        returns = self.returns(market, **changes)
        geometric_mean = np.expm1(np.log1p(returns).mean())
        found = {
            "Sharpe ratio": annualise.sharpe_ratio(returns.mean(), returns.std(), YEAR),
            "return": 100 * annualise.compound_return(geometric_mean, 1, YEAR),
            "volatility": 100 * annualise.volatility(returns.std(), YEAR),
        }
        return pd.DataFrame(found).rename_axis("strategy")

    def scan(self, market: Market) -> pd.DataFrame:
        """The Sharpe ratio of every window up to the longest, on the days of `study`."""
        arguments = self._arguments(market, {})
        longest = max(arguments.pop("windows"))
        return tables.scan_curves(_assets(market), range(2, longest + 1), **arguments)

    def gains(
        self,
        returns: pd.DataFrame,
        pairs: significance.Pairs,
        statistic: str = "sharpe",
        among: int = 1,
    ) -> pd.DataFrame:
        """How much higher the first of each pair's Sharpe ratio is than the second's.

        With "volatility", the gain is how much lower the first's volatility is, in percentage
        points a year. The 95% confidence interval has a Bonferroni correction for `among`
        comparisons.
        """
        found = significance.bonferroni_differences(
            100 * returns,
            pairs,
            statistic,
            YEAR,
            comparisons=among,
            draws=self.draws * among,
            seed=self.seed,
        )
        if statistic == "volatility":
            found = -found.rename(columns={"low": "high", "high": "low"})
        found = found.rename(columns={"difference": "gain"})
        return found[["gain", "low", "high"]].rename_axis(["strategy", "against"])

    def cases(self, market: Market, cases: Cases, statistic: str = "sharpe") -> pd.DataFrame:
        """Each case against the CONTROLS under the same changes, and against unchanged Hedge.

        A case is left out if its cap on the weights leaves no choice of portfolio, or if its
        longest window leaves no more than two years of prices to trade on.
        """
        study = self.study(market)
        usual = study.returns["Hedge"].rename(USUAL)
        fewest_assets = study.eligible.sum(axis=1).min()
        found = {}
        for case, (strategy, changes) in cases.items():
            if changes.get("max_weight", 1) * fewest_assets <= 1:
                continue
            if "windows" in changes and len(market.prices) - max(changes["windows"]) <= 2 * YEAR:
                continue
            returns = self.returns(market, **changes).join(usual, how="inner")
            pairs = [(strategy, other) for other in (USUAL, *CONTROLS)]
            found[case] = self.gains(returns, pairs, statistic).droplevel("strategy")
        return pd.concat(found, names=["case"])

    def _arguments(self, market: Market, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments of `run_study`. Each market starts once the longest window is full."""
        own = market.arguments
        given = {**self.settings, **changes}
        dates = market.prices.index
        windows_full = dates[min(max(given["windows"]), len(dates) - 1)]
        start = max(pd.Timestamp(own["start"] or windows_full), windows_full)
        return {"start": start, "end": own["end"], "members": own.get("members")} | given


def _assets(market: Market) -> pd.DataFrame:
    """The prices without any risk-free asset or index, so that all markets are treated alike."""
    others = [market.arguments["risk_free"], market.arguments["benchmark"]]
    return market.prices.drop(columns=others, errors="ignore")


def grouped(table: pd.DataFrame) -> pd.DataFrame:
    """A table by market, with a new first level, "markets", that names each market's group.

    The in-sample markets are labelled "Explored" and the out-of-sample markets "Held out".
    """
    titles = [MARKETS[name].title for name in OUT_OF_SAMPLE]
    is_out_of_sample = table.index.isin(titles, level="market")
    groups = pd.Index(np.where(is_out_of_sample, "Held out", "Explored"), name="markets")
    return table.set_index(groups, append=True).reorder_levels(["markets", *table.index.names])
