"""The three ways to a result: recomputed from prices, replayed from the record, or redrawn.

Each result is announced by a line that starts with its way. `windowlib reproduce` sums those up.
"""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd

from windowlib import checks, disk
from windowlib.companion import paper, record
from windowlib.companion.parameters import environment
from windowlib.errors import InputError
from windowlib.prices import markets
from windowlib.prices.markets import MARKETS, Market
from windowlib.prices.yahoo_client import DownloadError
from windowlib.study.results import Study
from windowlib.study.run import run_study
from windowlib.study.settings import DEFAULTS, Settings

if TYPE_CHECKING:
    from windowlib.companion.outputs import Outputs

Compute = Callable[[Market], pd.DataFrame]
WITH_BASELINES = ("djia", "djia_wba", "sp500")  # the others have equal weight only, and no R_stock
REPLAYED = {"switches", "loss_bounds", "horizon", "learners", "baselines", "eta_scale", "loss"}
AGREED = 1e-5  # how far a day's return or a weight may be from the record's; see docs/record.md


@dataclass(frozen=True)
class Source:
    """One market's results at one notebook's parameters, with or without its prices."""

    outputs: "Outputs"
    name: str
    title: str
    market: Market | None  # None if its prices are not here
    covered: bool  # whether the record has these results
    fresh: bool = False  # whether the prices are other than the record's
    parameters: Mapping[str, Any] = field(default_factory=dict)
    days: Mapping[str, Any] = field(default_factory=dict)  # the market's own arguments

    @property
    def arguments(self) -> dict[str, Any]:
        """Of `run_study`: the market's, and those among the notebook's parameters."""
        own = {name: value for name, value in self.parameters.items() if name in DEFAULTS}
        return {**(self.market.arguments if self.market else self.days), **own}

    def study(self, **settings: Any) -> Study:
        """The study, with further settings. A replay takes those that concern the learners."""
        path = self._recorded
        if path and REPLAYED.issuperset(settings):
            stored = record.baselines(path)
            wanted = Settings(baselines=settings.get("baselines", stored)).baselines
            if set(wanted) <= set(stored):
                return record.replay(path, **self.arguments | settings)
        if self.market is None:
            raise InputError(f"{self.title} needs its prices for {settings}: see docs/record.md.")
        with warnings.catch_warnings(action="ignore" if path else None):
            return run_study(self.market.prices, **self.arguments | settings)

    def table(self, name: str, compute: Compute, keys: int = 1, heads: int = 1) -> pd.DataFrame:
        """A result that needs the prices, with `keys` columns of labels and `heads` of headings."""
        if self.market is None:
            print(f"Redrawn: {name}.csv is stored, not computed here.")
            table = _stored(name, keys, heads)
        else:
            print(f"Recomputed: {name}.csv, from the prices.")
            table = _computed(compute, replace(self.market, arguments=self.arguments))
        return _published(self.outputs, name, table, self.fresh, keys, heads)

    def variant(self, name: str, title: str, change: Callable[[Market], Market]) -> "Source":
        """The same, on a market that `change` makes of this one."""
        try:
            market = self.market and change(self.market)
        except DownloadError as error:
            if not self.covered:
                stop(f"{title}. {error}")
            market = None
        return replace(self, name=name, title=title, market=market)

    @cached_property
    def _recorded(self) -> Path | None:
        """The record's file, unless the prices are here and give others."""
        path, full = disk.RECORD / f"{self.name}.json.gz", self.name in WITH_BASELINES
        if self.market is None:
            print(f"Replayed: {self.title}. The experts' portfolios are stored; the learners run.")
            return path
        if not self.covered:
            print(f"Recomputed: {self.title}, from {self.market.source}.")
            return None
        rivals: dict[str, Any] = {"baselines": DEFAULTS["baselines"] if full else ["Equal weight"]}
        with warnings.catch_warnings(action="ignore"):
            new = run_study(self.market.prices, **self.arguments | rivals)
        if os.environ.get("WINDOWLIB_REFRESH"):
            record.write(path, new, stock_regret=full)
        old = record.replay(path, **self.arguments | rivals)
        if not self.fresh and distance(new, old, full) < AGREED:
            print(f"Recomputed: {self.title}, from its prices, and found equal to the record.")
            return path  # so that the figures are the same to the last digit, and pixel
        gaps = 100 * (new.metrics - old.metrics)["cumulative_return"].abs()
        print(
            f"Differs: {self.title}, recomputed, is up to {gaps.max():.3g} points of return from "
            f"the record ({gaps.idxmax()}). The results go to fresh/."
        )
        self.outputs.divert("fresh")
        return None


@dataclass(frozen=True)
class Sources:
    """Several markets, of which any may lack its prices."""

    outputs: "Outputs"
    each: list[Source]

    def __contains__(self, name: str) -> bool:
        return any(source.name == name for source in self.each)

    def __getitem__(self, name: str) -> Source:
        """One of them. The notebook ends if it could not be had."""
        return next((s for s in self.each if s.name == name), None) or stop(f"{name}.")

    def table(self, name: str, compute: Compute, keys: int = 1) -> pd.DataFrame:
        """`Source.table` for all, under a first column of labels that has the market's title."""
        parts = {s.title: s.market and _computed(compute, s.market) for s in self.each}
        away = [title for title, part in parts.items() if part is None]
        if len(away) < len(parts):
            print(f"Recomputed: {name}.csv, for the {len(parts) - len(away)} markets with prices.")
        if away:
            print(f"Redrawn: {name}.csv is stored, not computed here, for the {len(away)} without.")
            stored = _stored(name, keys + 1, 1)
            parts |= {title: stored.xs(title) for title in away}
        table, fresh = pd.concat(parts, names=["market"]), any(s.fresh for s in self.each)
        return _published(self.outputs, name, table, fresh, keys + 1, 1)


def find(
    outputs: "Outputs", names: Sequence[str], key: str, parameters: Mapping[str, Any]
) -> list[Source]:
    """Each market from its files; else from the record, if that covers it; else by download."""
    path, asked = disk.RECORD / f"{key}.covers.json", _as_stored(parameters)
    if os.environ.get("WINDOWLIB_REFRESH"):
        prints = {name: markets.load(name).source.split()[-1] for name in names}
        covers = {"format": record.FORMAT, "parameters": asked, "prices": prints}
        disk.write_atomically(path, json.dumps(covers, indent=1) + "\n")
    covers, found = record.opened(path), []
    stored, prints = covers.get("parameters", {}), covers.get("prices", {})
    others = _mismatches(asked, stored)
    for name in names:
        recipe, market = MARKETS[checks.choice("market", name, MARKETS)], None
        covered = name in prints and not others
        local = covered and not os.environ.get("WINDOWLIB_DOWNLOAD")
        try:
            with environment(**{"WINDOWLIB_OFFLINE": "1"} if local else {}):
                market = paper.selected(markets.load(name))
        except DownloadError as error:
            if not covered:
                has = f"has it for {', '.join(others)} only" if name in prints else "lacks this"
                print(f"Not covered: {recipe.title} needs its prices; the record {has}. {error}")
                continue
            if not local:
                print(f"Not downloaded: {recipe.title}. {error}")
        if fresh := bool(covered and market and not market.source.endswith(prints[name])):
            outputs.divert("fresh")
        days = {k: v for k, v in recipe.arguments.items() if k != "members"}
        found.append(Source(outputs, name, recipe.title, market, covered, fresh, parameters, days))
    return found


def _as_stored(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters as JSON gives them back. What it cannot hold becomes text."""
    return json.loads(json.dumps(dict(parameters), default=repr))


def _mismatches(asked: Mapping[str, Any], stored: Mapping[str, Any]) -> list[str]:
    """How the stored parameters differ. A setting that is left out has its default."""
    asked = _as_stored({name: DEFAULTS[name] for name in stored if name in DEFAULTS}) | dict(asked)
    changed = [f"{k}={v}" for k, v in stored.items() if k not in asked or asked[k] != v]
    return changed + [f"no {name}" for name in asked if name not in stored]


def stop(why: str) -> NoReturn:
    """End the notebook here, and keep what it has saved. papermill takes this for no failure."""
    print(f"Not covered: the notebook stops at {why}")
    raise SystemExit


def distance(new: Study, old: Study, stock_regret: bool) -> float:
    """The largest gap in any day's return, regret or weight of two like studies."""
    if new.weights["Hedge"].shape != old.weights["Hedge"].shape:
        return np.inf
    gaps = [new.returns - old.returns, new.tuning - old.tuning]
    gaps += [new.stock_regret() - old.stock_regret()] if stock_regret else []
    gaps += [new.metrics[["sharpe", "max_drawdown"]] - old.metrics[["sharpe", "max_drawdown"]]]
    gaps += [np.sort(new.weights[name]) - np.sort(w) for name, w in old.weights.items()]
    return max(np.nanmax(np.abs(np.asarray(gap))) for gap in gaps)


def _computed(compute: Compute, market: Market) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore"):
        return compute(market)


def _read(path: Path, keys: int, heads: int) -> pd.DataFrame:
    return pd.read_csv(path, index_col=list(range(keys)), header=list(range(heads)))


def _stored(name: str, keys: int, heads: int) -> pd.DataFrame:
    try:
        return _read(path := disk.TABLES / f"{name}.csv", keys, heads)
    except (OSError, ValueError, IndexError) as error:
        raise record.damaged(path, error) from None


def _published(
    outputs: "Outputs", name: str, table: pd.DataFrame, fresh: bool, keys: int, heads: int
) -> pd.DataFrame:
    """Save it, and go on from what was saved, as those without the prices must."""
    outputs.table(table, name)
    saved = _read(outputs.folder / f"{name}.csv", keys, heads)
    if fresh:
        new, old = (t.select_dtypes("number") for t in (saved, _stored(name, keys, heads)))
        if (gaps := (new - old).abs().max().dropna()).any():
            print(f"Differs: {name}.csv by up to {gaps.max():.3g} ({gaps.idxmax()}); see fresh/.")
    return saved
