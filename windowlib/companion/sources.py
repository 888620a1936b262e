"""A market's results in a notebook: recomputed from prices, replayed from the record, or redrawn.

`loader.load_markets` makes these objects. Each result's origin goes into the notebook's log.
"""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from windowlib import disk
from windowlib.companion import record
from windowlib.companion.origins import Origin
from windowlib.companion.outputs import Outputs
from windowlib.errors import InputError
from windowlib.prices.markets import MARKETS, Market
from windowlib.prices.yahoo_client import DownloadError
from windowlib.show import tables
from windowlib.study.results import Study
from windowlib.study.run import run_study
from windowlib.study.settings import DEFAULTS, Settings

Compute = Callable[[Market], pd.DataFrame]
WITH_BASELINES = ("djia", "djia_wba", "sp500")  # the others have equal weight only, and no R_stock
# The settings that change no expert, and so may differ from those with which a study was stored.
REPLAYABLE = {"switches", "loss_bounds", "horizon", "learners", "baselines", "eta_scale", "loss"}
TOLERANCE = 1e-5  # how far a day's return or a weight may be from the record's
TABLE_TOLERANCE = 1e-4  # how far a number in a table may be from the committed one


@dataclass(frozen=True)
class Source:
    """One market's results at one notebook's parameters, with or without its prices."""

    outputs: Outputs
    name: str
    title: str
    market: Market | None  # None if its prices are not here
    parameters: Mapping[str, Any] = field(default_factory=dict)
    covered: bool = False  # whether the record has these results
    fresh: bool = False  # whether the prices are other than the record's
    variant_of: str | None = None  # the entry of MARKETS from which `variant` made this one

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments of `run_study`: the market's, and those among the notebook's parameters."""
        if self.market is None:
            arguments = dict(MARKETS[self.variant_of or self.name].arguments)
            arguments.pop("members", None)  # the stored portfolios already respect them
        else:
            arguments = self.market.arguments
        return arguments | {k: value for k, value in self.parameters.items() if k in DEFAULTS}

    def study(self, **settings: Any) -> Study:
        """The study, with further settings. A replay takes those that concern the learners."""
        if self.outputs.options.new_record and self.covered:
            self._store()
        arguments = self._replay_arguments(settings)
        if self.market is None:
            if arguments is None:
                raise InputError(
                    f"{self.title} needs its prices for {settings}: see docs/record.md."
                )
            self.outputs.origins.add(Origin.REPLAYED, self.title)
            return record.replay(self._file, **arguments)
        recomputed = self._recompute(self.market, arguments or self.arguments | settings)
        if arguments is None:
            return recomputed
        replayed = record.replay(self._file, **arguments)
        # Where they agree, the replay gives everyone the same figures, to the last pixel.
        return replayed if self._check(recomputed, replayed) else recomputed

    def table(self, name: str, compute: Compute, keys: int = 1, heads: int = 1) -> pd.DataFrame:
        """A result that needs the prices, with `keys` columns of labels and `heads` of headings."""
        file = TableFile(name, keys, heads)
        if self.market is None:
            self.outputs.origins.add(Origin.REDRAWN, name)
            table = file.stored()
        else:
            self.outputs.origins.add(Origin.RECOMPUTED, name)
            table = _quietly(compute, replace(self.market, arguments=self.arguments))
        return file.publish(self.outputs, table, [self])

    def variant(self, name: str, title: str, change: Callable[[Market], Market]) -> "Source":
        """The same, on a market that `change` makes of this one."""
        variant = replace(self, name=name, title=title, variant_of=self.variant_of or self.name)
        if self.market is None:
            return variant
        try:
            return replace(variant, market=change(self.market))
        except DownloadError as error:
            if not self.covered:
                self.outputs.origins.add(Origin.NOT_COVERED, f"{title}. {error}")
                stop(self.outputs, title)
            shortfall = f"{title}, so its results are stored ones. {error}"
            self.outputs.origins.add(Origin.NOT_DOWNLOADED, shortfall)
            return replace(variant, market=None)

    @property
    def _file(self) -> Path:
        return (self.outputs.options.new_record or disk.RECORD) / f"{self.name}.json.gz"

    def _replay_arguments(self, settings: Mapping[str, Any]) -> dict[str, Any] | None:
        """All the arguments of the study, if the record can replay it with these settings."""
        if not (self.covered and REPLAYABLE.issuperset(settings)):
            return None
        if self.market is not None and not self._file.exists():  # only tables are stored for it
            return None
        stored = record.baselines(self._file)
        arguments: dict[str, Any] = {"baselines": stored, **self.arguments, **settings}
        wanted = Settings(baselines=arguments["baselines"]).baselines
        return arguments if set(wanted) <= set(stored) else None

    def _recompute(self, market: Market, arguments: Mapping[str, Any]) -> Study:
        """Run the study on the prices. The record's own prices give no warnings, like a replay."""
        self.outputs.origins.add(Origin.RECOMPUTED, self.title)
        with warnings.catch_warnings(action="ignore" if self.covered and not self.fresh else None):
            return run_study(market.prices, **arguments)

    def _store(self) -> None:
        """Write the study into the new record of `make refresh`, once."""
        if self.market is None:
            raise InputError(f"A new record of {self.title} needs its prices: see docs/record.md.")
        if self._file.exists():
            return
        in_full = self.name in WITH_BASELINES
        baselines = DEFAULTS["baselines"] if in_full else ["Equal weight"]
        study = self._recompute(self.market, self.arguments | {"baselines": baselines})
        record.write(self._file, study, stock_regret=in_full)

    def _check(self, recomputed: Study, replayed: Study) -> bool:
        """Whether the prices gave what the record holds. If not, say so and divert the results."""
        stock_regret = self.name in WITH_BASELINES
        if not self.fresh and distance(recomputed, replayed, stock_regret) < TOLERANCE:
            return True
        gaps = 100 * (recomputed.metrics - replayed.metrics)["cumulative_return"].abs()
        self.outputs.origins.add(
            Origin.DIFFERS,
            f"{self.title}, recomputed, is up to {gaps.max():.3g} points of return from "
            f"the record ({gaps.idxmax()}). The results go to fresh/.",
        )
        self.outputs.divert("fresh")
        return False


@dataclass(frozen=True)
class Sources:
    """Several markets, of which any may lack its prices."""

    outputs: Outputs
    each: list[Source]

    def __iter__(self) -> Iterator[Source]:
        return iter(self.each)

    def __contains__(self, name: str) -> bool:
        return any(source.name == name for source in self)

    def __getitem__(self, name: str) -> Source:
        """One of them. The notebook ends if it could not be had."""
        for source in self:
            if source.name == name:
                return source
        stop(self.outputs, name)

    def table(self, name: str, compute: Compute, keys: int = 1) -> pd.DataFrame:
        """`Source.table` for all, under a first column of labels that has the market's title.

        `compute` gets each market with its own arguments, and not the notebook's parameters.
        """
        file = TableFile(name, keys + 1)
        parts = {}
        for source in self:
            if source.market is None:
                self.outputs.origins.add(Origin.REDRAWN, name)
                parts[source.title] = file.stored().xs(source.title)
            else:
                self.outputs.origins.add(Origin.RECOMPUTED, name)
                parts[source.title] = _quietly(compute, source.market)
        return file.publish(self.outputs, pd.concat(parts, names=["market"]), self.each)


@dataclass(frozen=True)
class TableFile:
    """A table's CSV file, which starts with some columns of labels and some rows of headings."""

    name: str
    label_columns: int
    heading_rows: int = 1

    def stored(self) -> pd.DataFrame:
        """The committed table."""
        try:
            return self._read(disk.TABLES / f"{self.name}.csv")
        except (OSError, ValueError, IndexError) as error:
            raise record.damaged(disk.TABLES / f"{self.name}.csv", error) from None

    def publish(
        self, outputs: Outputs, table: pd.DataFrame, sources: Sequence[Source]
    ) -> pd.DataFrame:
        """Save the table, and go on from what was saved, as those without the prices must."""
        fresh = any(source.fresh for source in sources)
        as_recorded = not fresh and all(source.covered for source in sources)
        # The last digits depend on the processor. Keeping the committed ones where the two
        # tables agree gives everyone the same files and figures.
        if as_recorded and not outputs.options.new_record and self._agrees_with_stored(table):
            table = self.stored()
        outputs.table(table, self.name)
        saved = self._read(outputs.folder / f"{self.name}.csv")
        if fresh:
            gaps = saved.select_dtypes("number") - self.stored().select_dtypes("number")
            largest = gaps.abs().max().dropna()
            if largest.any():
                outputs.origins.add(
                    Origin.DIFFERS,
                    f"{self.name}.csv by up to {largest.max():.3g} ({largest.idxmax()}); "
                    "see fresh/.",
                )
        return saved

    def _agrees_with_stored(self, table: pd.DataFrame) -> bool:
        """Whether it has the committed table's labels and text, and nearly its numbers."""
        as_read = self._read(io.StringIO(tables.to_csv(table)))
        try:
            pd.testing.assert_frame_equal(as_read, self.stored(), rtol=0, atol=TABLE_TOLERANCE)
        except (AssertionError, InputError):  # it differs, or there is no committed table
            return False
        return True

    def _read(self, file: Path | io.StringIO) -> pd.DataFrame:
        return pd.read_csv(
            file,
            index_col=list(range(self.label_columns)),
            header=list(range(self.heading_rows)),
        )


def stop(outputs: Outputs, missing: str) -> NoReturn:
    """End the notebook here, and keep what it has saved. papermill takes this for no failure."""
    outputs.origins.add(Origin.STOPPED, f"the notebook cannot go on without {missing}.")
    raise SystemExit


def distance(recomputed: Study, replayed: Study, stock_regret: bool) -> float:
    """The largest gap between a study and its replay, in any day's return, regret or weight.

    Learners that are faster than the paper's do not count, as they magnify the record's rounding.
    """
    if not recomputed.returns.index.equals(replayed.returns.index):
        return np.inf
    settings = replayed.settings
    slow = DEFAULTS["learners"] if settings["eta_scale"] <= 1 else ["Equal mix"]
    fast = [name for name, rule in settings["learners"].items() if rule not in slow]
    gaps = [recomputed.tuning - replayed.tuning]
    gaps.append((recomputed.returns - replayed.returns).drop(columns=fast))
    gaps.append((recomputed.metrics - replayed.metrics)[["sharpe", "max_drawdown"]].drop(fast))
    if stock_regret:
        gaps.append((recomputed.stock_regret() - replayed.stock_regret()).drop(columns=fast))
    for window in settings["windows"]:
        # The record shuffles the assets, so only the sorted weights can be compared.
        ours = np.sort(recomputed.weights[f"{window}-day"])
        stored = np.sort(replayed.weights[f"{window}-day"])
        if ours.shape != stored.shape:
            return np.inf
        gaps.append(ours - stored)
    return max(np.nanmax(np.abs(np.asarray(gap, float)), initial=0) for gap in gaps)


def _quietly(compute: Compute, market: Market) -> pd.DataFrame:
    """A stored table comes with no warnings, so a recomputed one shows none either."""
    with warnings.catch_warnings(action="ignore"):
        return compute(market)
