"""`sweep`: many studies, one tidy table."""

import inspect
import itertools
import os
import platform
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import joblib
import pandas as pd
from joblib.parallel import get_active_backend
from tqdm import tqdm

from windowlib import checks
from windowlib.errors import InputError, InputWarning
from windowlib.method.baselines import BASELINES
from windowlib.study.results import Study
from windowlib.study.run import experts_for, panel_for, play
from windowlib.study.settings import AFTER_EXPERTS, DEFAULTS, Settings

Prices: TypeAlias = pd.DataFrame | Callable[..., pd.DataFrame]
Caught = tuple[type[Warning], str]
Rows = dict[int, list[dict[Any, Any]]]
Measure = Callable[[Study], pd.DataFrame]


def sweep(
    prices: Prices,
    grid: Mapping[str, Iterable[Any]],
    *,
    measure: Measure | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **fixed: Any,
) -> pd.DataFrame:
    """Run a study for every combination in `grid`. → one row for each setting and strategy.

    `grid` and `fixed` take the arguments of `run_study`. If `prices` is a function such as
    `synthetic_market`, they take its arguments too, `seed` among them. `measure` maps a study to
    a table indexed by strategy; the default gives the metrics and the final regrets. A setting
    that fails gives one row, with the reason in the column "error", and a warning.

    `n_jobs` is joblib's. Inside `joblib.parallel_config(backend="dask")` it runs on a cluster.
    """
    axes = _axes(prices, grid, fixed)
    # Settings that differ only after the experts form one task, which computes them once.
    tasks: dict[tuple[int, ...], dict[int, dict[str, Any]]] = {}
    picks = list(itertools.product(*(range(len(values)) for values in axes.values())))
    points = [{name: axes[name][k] for name, k in zip(axes, p, strict=True)} for p in picks]
    for number, pick in enumerate(picks):
        shared = tuple(k for name, k in zip(axes, pick, strict=True) if name not in AFTER_EXPERTS)
        tasks.setdefault(shared, {})[number] = fixed | points[number]

    # The multiprocessing backend gives its results only at the end, and cannot send a lambda.
    streams = get_active_backend()[0].supports_return_generator
    run = joblib.Parallel(n_jobs=n_jobs, return_as="generator" if streams else "list")
    calls = ((_process(), BASELINES, prices, task, measure or _summary) for task in tasks.values())
    if streams:
        jobs = (joblib.delayed(_recorded)(*call) for call in calls)
    else:
        wrapped = (joblib.wrap_non_picklable_objects(partial(_recorded, *call)) for call in calls)
        jobs = (joblib.delayed(job)() for job in wrapped)
    results: Rows = {}
    raised: dict[Caught, None] = {}
    with tqdm(total=len(points), unit="setting", disable=not progress) as bar:
        for rows, caught in run(jobs):
            results |= rows
            raised |= dict.fromkeys(caught)
            bar.update(len(rows))

    for category, message in raised:  # each once, and from the caller's line
        warnings.warn(message, category, stacklevel=2)
    table = pd.DataFrame([points[k] | row for k in sorted(results) for row in results[k]])
    table["error"] = table.pop("error")
    if len(errors := table["error"][table["error"] != ""]):
        message = f"{len(errors)} of {len(points)} settings failed. The first: {errors.iloc[0]}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return table


def _axes(
    prices: Prices, grid: Mapping[str, Iterable[Any]], fixed: Mapping[str, Any]
) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping):
        raise InputError("grid must be a dict such as {'cost': [0, 0.001]}.")
    own = inspect.signature(prices).parameters if callable(prices) else {}
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in own.values()):
        for name in (*grid, *fixed):
            checks.choice("setting", name, [*DEFAULTS, *own])
    axes = {}
    for name, values in grid.items():
        listed = isinstance(values, Iterable) and not isinstance(values, str)
        axes[name] = [tuple(v) if isinstance(v, list) else v for v in values] if listed else []
        if not axes[name]:
            raise InputError(f"grid[{name!r}] must be a list of values to try, not {values!r}.")
        if name in fixed:
            raise InputError(f"{name} is both in the grid and fixed. Give it once.")
    return axes


def _summary(study: Study) -> pd.DataFrame:
    return study.metrics.assign(
        regret=study.regret.iloc[-1], worst_interval_regret=study.worst_interval_regret
    )


def _process() -> str:
    return f"{platform.node()} {os.getpid()}"


def _recorded(caller: str, baselines: dict[str, Any], *task: Any) -> tuple[Rows, list[Caught]]:
    """`_task`, and its warnings, which another process would otherwise keep to itself."""
    if caller != _process():  # it lacks the caller's own baselines, or has an earlier sweep's
        BASELINES.update(baselines)
        for name in BASELINES.keys() - baselines.keys():
            BASELINES.pop(name, None)
    elif threading.current_thread() is not threading.main_thread():
        return _task(*task), []  # threads share the caller's filters, and must not swap them
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        rows = _task(*task)
    return rows, [(warning.category, str(warning.message)) for warning in caught]


def _task(prices: Prices, task: Mapping[int, dict[str, Any]], measure: Measure) -> Rows:
    """The rows of each of several settings that share their experts."""
    rows, shared = {}, None
    for number, given in task.items():
        try:
            settings = Settings(**{name: given[name] for name in given if name in DEFAULTS})
            if shared is None:
                own = {name: value for name, value in given.items() if name not in DEFAULTS}
                panel = panel_for(prices(**own) if callable(prices) else prices, settings)
                shared = panel, experts_for(panel, settings)
            table = measure(play(*shared, settings)).rename_axis("strategy").reset_index()
            rows[number] = table.assign(error="").to_dict("records")
        except Exception as error:
            rows[number] = [{"strategy": "", "error": f"{type(error).__name__}: {error}"}]
    return rows
