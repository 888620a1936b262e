"""The files that a run leaves: metrics, weights, and one self-contained HTML page."""

import base64
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from windowlib import __version__, disk
from windowlib.errors import InputError
from windowlib.show import glossary, tables, verdict
from windowlib.show.answer import Answer, explain
from windowlib.study.results import Study

FILES = ("metrics.csv", "weights.csv", "window_weights.csv", "next_portfolio.csv", "report.html")
MARK = '<meta name="generator" content="windowlib'
LARGEST_SCAN = 1_000_000  # days × assets
LARGEST_FULL_SCAN = 3_000_000  # days × assets × the longest window


def check_folder(folder: Path) -> None:
    """An earlier report may be replaced; other files of the same names may not."""
    disk.check_is_folder(folder)
    page = folder / "report.html"
    is_ours = page.is_file() and MARK.encode() in page.read_bytes()[:500]
    if not is_ours and (taken := [name for name in FILES if (folder / name).exists()]):
        raise InputError(
            f"{folder / taken[0]} exists and is not from windowlib. Choose another --out."
        )


def write(
    study: Study,
    folder: Path,
    source: str,
    command: str,
    said: Answer | Sequence[str] = (),
    prices: pd.DataFrame | None = None,
    warnings: Sequence[str] = (),
) -> None:
    """Write all FILES into the folder, or none. The other arguments are those of `page`."""
    check_folder(folder)
    metrics = study.metrics
    if study.ruined:
        metrics = metrics.assign(ruined=pd.Series(study.ruined).dt.strftime("%Y-%m-%d"))
    names = list(study.window_weights or study.weights)
    contents = {  # the page comes first, since it marks the folder as ours
        "report.html": page(study, source, command, said, prices, warnings),
        "metrics.csv": tables.to_csv(metrics),
        "weights.csv": tables.weights_csv({name: study.weights[name] for name in names}),
        "window_weights.csv": tables.weights_csv(study.window_weights),
        "next_portfolio.csv": tables.to_csv(_next_portfolio(study, names)),
    }
    disk.write_together(folder, contents)


def page(
    study: Study,
    source: str,
    command: str,
    said: Answer | Sequence[str] = (),
    prices: pd.DataFrame | None = None,
    warnings: Sequence[str] = (),
) -> str:
    """The report as HTML.

    `source` names the prices, and `command` repeats the run. The answer is worked out here unless
    `said` is an `Answer`. With `prices`, the page can scan the windows. `warnings` open the page,
    and the study's other notes close it.
    """
    import jinja2

    answer = said if isinstance(said, Answer) else explain(study)
    attribution = tables.attribution(study, answer.strategy)
    totals = tables.metrics(study)[["Return", "Turnover"]]
    packages = {name: version(name) for name in ("numpy", "pandas", "numba", "scipy")}
    template = Path(__file__).with_suffix(".html").read_text("utf-8")
    return jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        study=study,
        source=source,
        command=command,
        answer=answer,
        warnings=warnings,
        notes=[note for note in study.notes if note not in warnings],
        settings={name: _setting(value) for name, value in study.settings.items()},
        assets=list(study.eligible.columns[study.eligible.any()]),
        roles=tables.roles(study),
        glossary=glossary.describe(study),
        heading=tables.performance_heading(study),
        headline=tables.headline(study),
        performance=tables.performance(study),
        totals=totals.rename(columns={"Return": "Total return"}),
        next_trade=tables.next_trade(study),
        holdings=tables.holdings(study),
        momentum=tables.momentum(study),
        years=tables.calendar_years(study),
        attribution=attribution.map(tables.percent).to_frame("Gain"),
        aim=tables.aim(study),
        verdict=verdict,
        pictures=_pictures(study, prices),
        versions={"windowlib": __version__, "Python": platform.python_version(), **packages},
    )


def _next_portfolio(study: Study, names: list[str]) -> pd.DataFrame:
    """The controls come last, so that a program that reads columns by position still works."""
    portfolios = tables.next_portfolio(study).round(10)
    table = portfolios[names]
    if study.settings["lag"] or study.settings["rebalance"] != 1:
        table = table.assign(held_from=study.held_from, next_trade=study.next_trade)
    controls = [name for name in tables.investable(study) if name not in names]
    return pd.concat([table, portfolios[controls]], axis=1)


def _pictures(study: Study, prices: pd.DataFrame | None) -> dict[str, str]:
    """The page's figures, as SVG in base 64."""
    from windowlib.show import plots

    figures = {"values": plots.account_values(study, narrow=True)}
    learners = tables.true_learners(study)
    if learners and len(study.settings["windows"]) > 1:
        figures["windows"] = plots.window_weights(study, learners=learners, narrow=True)
    if prices is not None and (lengths := _lengths_to_scan(study)):
        measure = tables.aim(study)
        figures["scan"] = plots.window_scan(study, prices, "", measure, lengths, narrow=True)
    drawn = {key: plots.fix_margins(figure).svg() for key, figure in figures.items()}
    return {key: base64.b64encode(svg).decode() for key, svg in drawn.items()}


def _lengths_to_scan(study: Study) -> list[int]:
    """The windows that are quick to scan: all of them, some, or none."""
    settings = study.settings
    longest = max(settings["windows"])
    is_slow = settings["expert"] is not None or settings["solver"] != "fast"
    if is_slow or study.eligible.size > LARGEST_SCAN or longest < 3:
        return []
    if study.eligible.size * longest < LARGEST_FULL_SCAN:
        return list(range(2, longest))
    return np.geomspace(2, longest, 30).round().astype(int).tolist()


def _setting(value: object) -> str:
    """An argument in a few words, with no table in it and no function's address."""
    if isinstance(value, pd.DataFrame):
        return f"{len(value):,} membership {'period' if len(value) == 1 else 'periods'}"
    if isinstance(value, pd.Series):
        return f"a schedule from {value.min():g} to {value.max():g}"
    if isinstance(value, tuple | dict):
        return ", ".join(map(str, value)) or "none"
    if callable(value) or hasattr(value, "fit"):
        return getattr(value, "__name__", type(value).__name__)
    return str(value)
