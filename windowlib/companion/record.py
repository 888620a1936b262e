"""The record: a study's accounts as gzipped text, with no prices. docs/record.md has the format."""

import gzip
import hashlib
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windowlib import disk
from windowlib.errors import InputError
from windowlib.method import account, regret
from windowlib.method.arrays import Array
from windowlib.study import run
from windowlib.study.accounts import Accounts, Benchmark, Strategy
from windowlib.study.results import Study
from windowlib.study.settings import Settings

FORMAT = 1
UNIT = 1e-10  # weights and returns are stored as whole multiples of this


def write(path: Path, study: Study, stock_regret: bool) -> None:
    """Store a study that ran on prices and trades as the paper does, at one cost rate."""
    accounts = study._accounts
    panel = study._assets("A record").panel
    # Only those who have the prices can work out the order of the assets.
    secret = hashlib.sha256(panel.returns.astype("<f4").tobytes()).digest()
    order = np.random.default_rng(list(secret)).permutation(len(panel.assets))
    experts, index = [], accounts.benchmark
    for held, book in zip(accounts.targets, accounts.prompt, strict=True):
        weights = np.array(_whole(held[:, order]))
        rows, assets = np.nonzero(np.diff(weights, axis=0, prepend=0))
        changes = np.diff(rows, prepend=0), assets, weights[rows, assets]
        experts.append({"gross": _whole(book.gross), "changes": np.array(changes).tolist()})
    content = {
        "format": FORMAT,
        "first": f"{accounts.dates[0]:%Y-%m-%d}",
        "steps": np.diff(accounts.dates.to_numpy("M8[D]")).astype(int).tolist(),
        "cost": float(accounts.costs[0]),
        "periods_per_year": accounts.periods_per_year,
        "risk_free_mean": float(accounts.safe_returns.mean()),
        "extremes": accounts.extremes.tolist(),
        "initial": _whole(accounts.initial[order]),
        "experts": experts,
        "baselines": {
            name: {"gross": _whole(rival.ledger.gross), "turnover": _whole(rival.ledger.turnover)}
            for name, rival in accounts.baselines.items()
        },
    }
    if index:
        weekly = [float(f"{value:.3g}") for value in index.values[week_ends(accounts.dates)]]
        content["benchmark"] = {"metrics": np.round(index.metrics, 10).tolist(), "values": weekly}
    if stock_regret:
        firsts, ends, lost = regret.best_stretches(panel.log_losses).T
        steps = np.array([np.diff(ends, prepend=0), ends - firsts], int)
        content["stretches"] = [*steps.tolist(), _whole(lost)]
    text = json.dumps(content, separators=(",", ":"))
    disk.write_atomically(path, gzip.compress(text.encode(), mtime=0))


def replay(path: Path, **arguments: Any) -> Study:
    """Run the learners on a stored study, with the arguments of `run_study` that it was made with.

    The baselines default to all that are stored. The caller checks that the record covers the rest.
    """
    accounts = _read(path)
    defaults: dict[str, Any] = {"baselines": list(accounts.baselines)}
    return run.learn(accounts, Settings(**defaults | arguments))


def baselines(path: Path) -> list[str]:
    """The names of the baselines that a stored study holds."""
    try:
        return list(opened(path)["baselines"])
    except (KeyError, TypeError) as error:
        raise damaged(path, error) from None


def _read(path: Path) -> Accounts:
    content = opened(path)
    try:
        return _accounts(content)
    except (LookupError, TypeError, ValueError) as error:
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


def _whole(values: Array) -> list[Any]:
    return np.rint(values / UNIT).astype(np.int64).tolist()


def _accounts(content: dict[str, Any]) -> Accounts:
    days = np.datetime64(content["first"]) + np.cumsum([0, *content["steps"]])
    dates = pd.DatetimeIndex(days.astype("M8[us]"), name="Date")
    initial, costs = UNIT * np.array(content["initial"]), np.full(len(days), float(content["cost"]))

    def daily(values: list[int]) -> Array:
        return UNIT * np.reshape(values, len(days) - 1)

    targets, books = np.empty((len(content["experts"]), len(days), len(initial))), []
    for path, expert in zip(targets, content["experts"], strict=True):
        steps, assets, weights = expert["changes"]
        path[0], path[1:] = 0, np.nan
        path[np.cumsum(steps), assets] = UNIT * np.array(weights)
        path[:] = pd.DataFrame(path).ffill()
        books.append(account.ledger(daily(expert["gross"]), path, costs, initial))
    if targets.min() < 0 or np.abs(targets.sum(axis=2) - 1).max() > 1e-6:
        raise ValueError("its weights are not portfolios")
    rivals, benchmark, stretches = {}, None, None
    for name, rival in content["baselines"].items():
        traded = daily(rival["turnover"])
        book = account.Ledger(daily(rival["gross"]), traded, costs[:-1] * traded)
        rivals[name] = Strategy(None, book, book)
    if index := content.get("benchmark"):
        benchmark = Benchmark(np.full(len(days), np.nan), index["metrics"])
        benchmark.values[week_ends(dates)] = index["values"]
    if "stretches" in content:
        steps, lengths, lost = np.array(content["stretches"])
        stretches = np.column_stack([steps.cumsum() - lengths, steps.cumsum(), UNIT * lost])
    return Accounts(
        dates=dates,
        names=[f"asset {k + 1}" for k in range(len(initial))],
        initial=initial,
        costs=costs,
        periods_per_year=content["periods_per_year"],
        safe_returns=np.full(len(days) - 1, content["risk_free_mean"]),
        extremes=np.reshape(content["extremes"], (2, 2)),
        targets=targets,
        experts=[Strategy(path, book, book) for path, book in zip(targets, books, strict=True)],
        prompt=books,
        baselines=rivals,
        benchmark=benchmark,
        stretches=stretches,
    )
