"""The files that a run leaves: metrics, weights, and one self-contained HTML page."""

import base64
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windowlib import __version__, disk
from windowlib.errors import InputError
from windowlib.show import answer, tables
from windowlib.study.results import Study

FILES = ("metrics.csv", "weights.csv", "window_weights.csv", "next_portfolio.csv", "report.html")
MARK = '<meta name="generator" content="windowlib'


def check_folder(folder: Path) -> None:
    """An earlier report may be replaced; other files of the same names may not."""
    disk.check_is_folder(folder)
    page = folder / "report.html"
    ours = page.is_file() and MARK.encode() in page.read_bytes()[:500]
    if not ours and (taken := [name for name in FILES if (folder / name).exists()]):
        raise InputError(
            f"{folder / taken[0]} exists and is not from windowlib. Choose another --out."
        )


def write(study: Study, folder: Path, source: str, command: str, *more: Any, **named: Any) -> None:
    """Write all FILES into the folder, or none. The other arguments are those of `page`."""
    check_folder(folder)
    metrics = study.metrics
    if study.ruined:
        metrics = metrics.assign(ruined=pd.Series(study.ruined).dt.strftime("%Y-%m-%d"))
    names = list(study.window_weights or study.weights)
    weights = pd.concat({name: study.weights[name] for name in names}, names=["strategy"])
    mixes = study.window_weights
    windows = pd.concat(mixes, names=["strategy"]) if mixes else pd.DataFrame()
    portfolio = tables.next_portfolio(study).round(10)
    if study.settings["lag"] or study.settings["rebalance"] != 1:
        portfolio["held_from"], portfolio["next_trade"] = study.held_from, study.next_trade
    contents = {
        "report.html": page(
            study, source, command, *more, **named
        ),  # first: it marks the folder as ours
        "metrics.csv": tables.to_csv(metrics),
        "weights.csv": tables.to_csv(weights.round(10)),
        "window_weights.csv": tables.to_csv(windows.round(10)),
        "next_portfolio.csv": tables.to_csv(portfolio),
    }
    disk.write_together(folder, contents)


def page(
    study: Study,
    source: str,
    command: str,
    said: Sequence[str] = (),
    prices: pd.DataFrame | None = None,
) -> str:
    """`command` repeats the run; `said` is its answer, if at hand; `prices` allow a scan."""
    import jinja2

    from windowlib.show import plots

    settings, first = study.settings, tables.headline(study)[0]
    pictures = {
        "values": plots.account_values(study, narrow=True),
        "drawdowns": plots.drawdowns(study, narrow=True),
        "holdings": plots.holdings(study, first),
    }
    moving = [name for name, rule in settings["learners"].items() if rule != "Equal mix"]
    if moving and len(settings["windows"]) > 1:
        pictures["windows"] = plots.window_weights(study, learners=moving, narrow=True)
        pictures["regret"] = plots.regret(study, narrow=True)
    if prices is not None and (lengths := _lengths(study)):
        pictures["scan"] = plots.window_scan(study, prices, "", tables.aim(study), lengths, True)
    packages = {name: version(name) for name in ("numpy", "pandas", "numba", "scipy")}
    template = Path(__file__).with_suffix(".html").read_text("utf-8")
    return jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        study=study,
        source=source,
        command=command,
        answer=said or answer.sentences(study),
        settings={name: _setting(value) for name, value in settings.items()},
        first=first,
        gains=tables.gains(study, first).map(tables.percent).to_frame("Gain"),
        years=tables.calendar_years(study),
        assets=list(study.eligible.columns[study.eligible.any()]),
        metrics=tables.metrics(study),
        next_trade=tables.next_trade(study),
        holdings=tables.holdings(study),
        pictures={k: base64.b64encode(figure.svg()).decode() for k, figure in pictures.items()},
        versions={"windowlib": __version__, "Python": platform.python_version(), **packages},
    )


def _lengths(study: Study) -> list[int]:
    """The windows that are quick to scan: all of them, some, or none."""
    settings, size = study.settings, study.eligible.size
    longest = max(settings["windows"])
    if settings["expert"] is not None or settings["solver"] != "fast" or size > 1e6 or longest < 3:
        return []
    some = np.geomspace(2, longest, 30).round().astype(int).tolist()
    return list(range(2, longest)) if size * longest < 3e6 else some


def _setting(value: object) -> str:
    """An argument in a few words, with no table in it and no function's address."""
    if isinstance(value, pd.DataFrame):
        return f"{len(value):,} spell{'s' * (len(value) != 1)}"
    if isinstance(value, pd.Series):
        return f"a schedule from {value.min():g} to {value.max():g}"
    if isinstance(value, tuple | dict):
        return ", ".join(map(str, value)) or "none"
    if callable(value) or hasattr(value, "fit"):
        return getattr(value, "__name__", type(value).__name__)
    return str(value)
