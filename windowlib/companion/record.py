"""The record: a study as gzipped text, with no prices. docs/record.md has the format."""

import gzip
import hashlib
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windowlib import disk
from windowlib.companion.recorded_study import RecordedStudy, StoredStudy, best_stretches
from windowlib.errors import InputError
from windowlib.method.algorithm import Advice
from windowlib.method.arrays import Array
from windowlib.method.backtest import Backtest, turnover
from windowlib.study.outcome import Benchmark
from windowlib.study.results import Study
from windowlib.study.settings import Settings

FORMAT = 1
UNIT = 1e-10  # weights and returns are stored as whole multiples of this


def write(path: Path, study: Study, stock_regret: bool) -> None:
    """Store a study that ran on prices and trades as the paper does, at one cost rate."""
    outcome = study._outcome
    panel = study._asset_data.panel
    # Only those who have the prices can work out the order of the assets.
    secret = hashlib.sha256(panel.returns.astype("<f4").tobytes()).digest()
    order = np.random.default_rng(list(secret)).permutation(len(panel.assets))
    warm_up = panel.warm_up_returns[:, panel.eligible[0]]
    content = {
        "format": FORMAT,
        "first": f"{panel.dates[0]:%Y-%m-%d}",
        "steps": np.diff(panel.dates.to_numpy("M8[D]")).astype(int).tolist(),
        "cost": float(outcome.inputs.cost_rates[0]),
        "periods_per_year": study.periods_per_year,
        "risk_free_mean": study.risk_free_mean,
        "extremes": [[warm_up.min(), warm_up.max()], outcome.return_range.tolist()],
        "initial": _in_units(panel.initial[order]),
        "experts": [
            {
                "gross": _in_units(outcome.strategies[name].ignoring_halts.gross_returns),
                "changes": _changes(study.weights[name].to_numpy()[:, order]),
            }
            for name in outcome.settings.expert_names
        ],
        "baselines": {
            name: {
                "gross": _in_units(outcome.strategies[name].as_traded.gross_returns),
                "turnover": _in_units(outcome.strategies[name].as_traded.turnover),
            }
            for name in outcome.settings.baselines
        },
        "signal": study.signal.round(10).to_numpy().tolist(),
    }
    if outcome.benchmark:
        weekly = outcome.benchmark.values[week_ends(panel.dates)]
        content["benchmark"] = {
            "metrics": np.round(outcome.benchmark.metrics, 10).tolist(),
            "values": [float(f"{value:.3g}") for value in weekly],
        }
    if stock_regret:
        firsts, ends, losses = best_stretches(panel.log_losses).T
        steps_and_lengths = np.array([np.diff(ends, prepend=0), ends - firsts], int)
        content["stretches"] = [*steps_and_lengths.tolist(), _in_units(losses)]
    text = json.dumps(content, separators=(",", ":"))
    disk.write_atomically(path, gzip.compress(text.encode(), mtime=0))


def replay(path: Path, **arguments: Any) -> Study:
    """Run the learners on a stored study, with the arguments of `run_study` that it was made with.

    The baselines default to all that are stored. The caller checks that the record covers the rest.
    """
    content = opened(path)
    try:
        stored = _stored_study(content)
    except (LookupError, TypeError, ValueError) as error:
        raise damaged(path, error) from None
    defaults: dict[str, Any] = {"baselines": list(stored.baselines)}
    return RecordedStudy(stored, Settings(**defaults | arguments))


def baselines(path: Path) -> list[str]:
    """The names of the baselines that a stored study holds."""
    try:
        return list(opened(path)["baselines"])
    except (KeyError, TypeError) as error:
        raise damaged(path, error) from None


def opened(path: Path) -> dict[str, Any]:
    """Any JSON file of the record, once it is known to be whole and of a format that we read."""
    try:
        text = path.read_bytes()
        content = json.loads(gzip.decompress(text) if path.suffix == ".gz" else text)
        newer = content["format"] > FORMAT
    except (OSError, EOFError, zlib.error, LookupError, TypeError, ValueError) as error:
        raise damaged(path, error) from None
    if newer:
        raise InputError(
            f"{path} has format {content['format']}, and this windowlib reads up to {FORMAT}. "
            "Upgrade windowlib."
        )
    return content


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path} is missing or damaged ({type(error).__name__}: {error}). Restore it with "
        "git restore, or install windowlib again."
    )


def week_ends(dates: pd.DatetimeIndex) -> np.ndarray:
    """The first row, and the last of each week."""
    return ~dates.to_period("W").duplicated("last") | (dates == dates[0])


def _in_units(values: Array) -> list[Any]:
    return np.rint(values / UNIT).astype(np.int64).tolist()


def _changes(weights: Array) -> list[list[int]]:
    """Three lists: the rows since the last change, the asset, and its new weight."""
    units = np.array(_in_units(weights))
    rows, assets = np.nonzero(np.diff(units, axis=0, prepend=0))
    return np.array([np.diff(rows, prepend=0), assets, units[rows, assets]]).tolist()


def _weights(changes: list[list[int]], shape: tuple[int, int]) -> Array:
    """Undo `_changes`."""
    steps, assets, units = changes
    weights = np.full(shape, np.nan)
    weights[0] = 0
    weights[np.cumsum(steps), assets] = UNIT * np.array(units)
    weights = pd.DataFrame(weights).ffill().to_numpy()
    if weights.min() < 0 or np.abs(weights.sum(axis=1) - 1).max() > 1e-6:
        raise ValueError("its weights are not portfolios")
    return weights


def _stored_study(content: dict[str, Any]) -> StoredStudy:
    days = np.datetime64(content["first"]) + np.cumsum([0, *content["steps"]])
    dates = pd.DatetimeIndex(days.astype("M8[us]"), name="Date")
    initial = UNIT * np.array(content["initial"])
    cost = float(content["cost"])

    def daily(units: list[int]) -> Array:
        return UNIT * np.reshape(units, len(dates) - 1)

    def backtest(gross: list[int], traded: Array) -> Backtest:
        return Backtest(daily(gross), traded, cost * traded)

    experts = content["experts"]
    portfolios = np.array([_weights(e["changes"], (len(dates), len(initial))) for e in experts])
    backtests = [
        backtest(expert["gross"], turnover(weights[:-1], initial))
        for expert, weights in zip(experts, portfolios, strict=True)
    ]
    warm_up_range, return_range = np.reshape(content["extremes"], (2, 2))
    return StoredStudy(
        dates=dates,
        initial=initial,
        cost=cost,
        periods_per_year=content["periods_per_year"],
        risk_free_mean=content["risk_free_mean"],
        warm_up_range=warm_up_range,
        return_range=return_range,
        advice=Advice(np.ascontiguousarray(portfolios), backtests),
        baselines={
            name: backtest(baseline["gross"], daily(baseline["turnover"]))
            for name, baseline in content["baselines"].items()
        },
        benchmark=_benchmark(content["benchmark"], dates) if content.get("benchmark") else None,
        stretches=_stretches(content["stretches"]) if "stretches" in content else None,
        signal=np.reshape(content["signal"], (len(experts), 3)) if "signal" in content else None,
    )


def _benchmark(stored: dict[str, Any], dates: pd.DatetimeIndex) -> Benchmark:
    """Its values are stored at week ends only, and are NaN between them."""
    values = np.full(len(dates), np.nan)
    values[week_ends(dates)] = stored["values"]
    return Benchmark(values, stored["metrics"], backtest=None)


def _stretches(stored: list[list[int]]) -> Array:
    steps, lengths, losses = np.array(stored)
    ends = steps.cumsum()
    return np.column_stack([ends - lengths, ends, UNIT * losses])
