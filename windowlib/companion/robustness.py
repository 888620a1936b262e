"""Variations on one study, and a test that allows for how many were tried."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from windowlib.prices.markets import Market
from windowlib.show import plots
from windowlib.show.drawing import as_label
from windowlib.study import significance
from windowlib.study.results import Study
from windowlib.study.sweeps import sweep

LEARNERS = ["Hedge", "Fixed Share"]
CONTROLS = ["Equal mix", "Equal weight"]


@dataclass(frozen=True)
class Variations:
    """Runs variations on a base study, and keeps their returns for `best_of_many`."""

    base: Study
    tried: list[pd.DataFrame] = field(default_factory=list)  # on the base's days, at its cost

    def maps(self, market: Market, costs: list[float], aversions: list[float]) -> pd.DataFrame:
        """Each strategy's Sharpe ratio and drawdown, for every cost rate and risk aversion."""
        grid = self._vary(market, cost=costs, risk_aversion=aversions)
        grid["cost (basis points)"] = 10_000 * grid["cost"]
        return grid.rename(columns={"risk_aversion": "risk aversion"}).pivot(
            index=["strategy", "cost (basis points)"],
            columns="risk aversion",
            values=["sharpe", "max_drawdown"],
        )

    def one_at_a_time(self, market: Market, grids: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
        """The strategies' Sharpe ratios, with a row for each value of each argument."""
        tables = {}
        for name, values in grids.items():
            table = self._vary(market, **{name: values}).pivot(index=name, columns="strategy")
            tables[name] = table["sharpe"][LEARNERS + CONTROLS].rename(index=as_label)
        return pd.concat(tables)

    def best_of_many(self, block: int, draws: int, seed: int) -> pd.DataFrame:
        """Test whether any learner, in any variation so far, beats that variation's control."""
        tests = {}
        for control in CONTROLS:
            each = [returns[LEARNERS].sub(returns[control], axis=0) for returns in self.tried]
            leads = pd.concat(each, axis=1, ignore_index=True)
            is_repeat = leads.round(10).T.duplicated()
            leads = leads.loc[:, ~is_repeat & (leads.std() > 1e-12)]
            p = significance.best_of_many(leads, pd.Series(0.0, leads.index), block, draws, seed)
            tests[f"against {control.lower()}"] = {"p-value": p, "learners entered": leads.shape[1]}
        return pd.DataFrame.from_dict(tests, orient="index")

    def _vary(self, market: Market, **grid: Any) -> pd.DataFrame:
        base = self.base.settings

        def measure(variant: Study) -> pd.DataFrame:
            if "start" not in grid and variant.settings["cost"] == base["cost"]:
                self.tried.append(variant.returns)
            return variant.metrics.loc[LEARNERS + CONTROLS]

        fixed = market.arguments | {"start": base["start"], "baselines": ["Equal weight"]}
        fixed = {name: value for name, value in fixed.items() if name not in grid}
        table = sweep(market.prices, grid, measure=measure, n_jobs=1, progress=False, **fixed)
        for error in table["error"][table["error"] != ""].unique():
            print("Skipped a setting:", error)
        return table[table["error"] == ""]


def heat_maps(maps: pd.DataFrame, title: str) -> plots.Picture:
    """Draw `Variations.maps`, with a row for each learner."""
    maps = maps.rename(columns=float, level=1)
    sharpe = maps["sharpe"]
    gain = sharpe.sub(sharpe.loc["Equal mix"], level=1)
    columns = [
        ("Sharpe ratio", sharpe, "z.2f"),
        ("Sharpe ratio minus that of\nthe average of the windows", gain, "z.2f"),
        ("maximum drawdown (%)", 100 * maps["max_drawdown"], "z.0f"),
    ]
    figure, axes = plots.canvas(title, 3, 2, (10, 6))
    for k, (label, values, form) in enumerate(columns):
        reach = values.loc[LEARNERS].abs().max(axis=None)
        for ax, name in zip(axes[k::3], LEARNERS, strict=True):
            plots.heat_map(ax, values.loc[name], f"{name}: {label}", form, vmin=-reach, vmax=reach)
    return figure
