"""One experiment on many markets, with the same controls everywhere: for notebooks 10 and 11."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windowlib.prices.markets import HELD_OUT, MARKETS, PACKAGED, Market
from windowlib.study import significance
from windowlib.study.results import Study
from windowlib.study.run import run_study
from windowlib.study.scan import scan

NAMES = [*PACKAGED, "industries", "etf", "djia_members", "sp500_members", *HELD_OUT]
LEARNERS = ["Hedge", "Fixed Share", "Self-tuned", "Equal mix"]
CONTROLS = ["Equal mix", "Trimmed mix", "Longest window", "Equal weight"]
USUAL = "Unchanged Hedge"
YEAR = 252  # every market here is daily

Pairs = Sequence[tuple[str, str]]
Cases = Mapping[str, tuple[str, Mapping[str, Any]]]  # name → a strategy, and changed settings


@dataclass(frozen=True)
class Trial:
    """Arguments of `run_study` for every market, and the bootstrap's draws and seed."""

    settings: Mapping[str, Any]
    draws: int
    seed: int

    def study(self, market: Market, **changes: Any) -> Study:
        prices, given = self._inputs(market, changes)
        return run_study(prices, **{"learners": LEARNERS, "baselines": ["Equal weight"]} | given)

    def returns(self, market: Market, **changes: Any) -> pd.DataFrame:
        """Daily, after costs, with the CONTROLS. The trimmed mix lacks the two shortest windows."""
        study = self.study(market, **changes)
        windows = sorted(study.settings["windows"])
        fewer = {"windows": windows[2:] or windows[-1:], "learners": {"Trimmed mix": "Equal mix"}}
        trimmed = self.study(market, **changes | fewer).returns["Trimmed mix"]
        longest = study.returns[f"{windows[-1]}-day"].rename("Longest window")
        return study.returns.join([trimmed, longest])

    def levels(self, market: Market, **changes: Any) -> pd.DataFrame:
        """Each strategy's Sharpe ratio, and compound return and volatility in percent a year."""
        returns = self.returns(market, **changes)
        found = {
            "Sharpe ratio": YEAR**0.5 * returns.mean() / returns.std(),
            "return": 100 * np.expm1(YEAR * np.log1p(returns).mean()),
            "volatility": 100 * YEAR**0.5 * returns.std(),
        }
        return pd.DataFrame(found).rename_axis("strategy")

    def scan(self, market: Market) -> pd.DataFrame:
        """The Sharpe ratio of every window up to the longest, on the days of `study`."""
        prices, given = self._inputs(market, {})
        after, before = scan(prices, range(2, max(given.pop("windows")) + 1), **given)
        return pd.DataFrame({"after costs": after["sharpe"], "before costs": before["sharpe"]})

    def gains(
        self, returns: pd.DataFrame, pairs: Pairs, statistic: str = "sharpe", among: int = 1
    ) -> pd.DataFrame:
        """The first of each pair's higher Sharpe ratio, or lower "volatility" in points a year.

        The interval shares a 5% chance of a false claim `among` so many comparisons.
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

        A case is left out if its cap leaves no choice, or its own windows under two years.
        """
        study, found = self.study(market), {}
        usual, fewest = study.returns["Hedge"].rename(USUAL), study.eligible.sum(axis=1).min()
        for case, (strategy, changes) in cases.items():
            days = len(market.prices) - max(changes["windows"]) if "windows" in changes else np.inf
            if changes.get("max_weight", 1) * fewest > 1 and days > 2 * YEAR:
                returns = self.returns(market, **changes).join(usual, how="inner")
                pairs = [(strategy, other) for other in (USUAL, *CONTROLS)]
                found[case] = self.gains(returns, pairs, statistic).droplevel("strategy")
        return pd.concat(found, names=["case"])

    def _inputs(self, market: Market, changes: Mapping[str, Any]) -> tuple[pd.DataFrame, Any]:
        """No market has a risk-free asset, and each starts once the longest window is full."""
        own, given = market.arguments, {**self.settings, **changes}
        prices = market.prices.drop(columns=[own["risk_free"], own["benchmark"]], errors="ignore")
        full = prices.index[min(max(given["windows"]), len(prices) - 1)]
        start = max(pd.Timestamp(own["start"] or full), full)
        return prices, {"start": start, "end": own["end"], "members": own.get("members")} | given


def grouped(table: pd.DataFrame) -> pd.DataFrame:
    """A table by market, under a first level that tells the explored ones from those held out."""
    held_out = table.index.isin([MARKETS[name].title for name in HELD_OUT], level="market")
    groups = pd.Index(np.where(held_out, "Held out", "Explored"), name="markets")
    return table.set_index(groups, append=True).reorder_levels(["markets", *table.index.names])
