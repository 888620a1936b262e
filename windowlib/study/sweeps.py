"""`sweep`: many studies, one tidy table."""

from __future__ import annotations

import inspect
import itertools
import os
import platform
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import joblib
import pandas as pd
from joblib.parallel import get_active_backend
from tqdm import tqdm

from windowlib import checks
from windowlib.errors import InputError, InputWarning
from windowlib.method.baselines import BASELINES
from windowlib.study.pipeline import panel_and_experts, run_on_panel
from windowlib.study.results import Study
from windowlib.study.settings import AFTER_EXPERTS, DEFAULTS, Settings, with_copied_rules

Arguments = dict[str, Any]
Rows = dict[int, list[dict[Any, Any]]]  # of the table, by the number of their setting
Warned = tuple[type[Warning], str]


def sweep(
    prices: pd.DataFrame | Callable[..., pd.DataFrame],
    grid: Mapping[str, Iterable[Any]],
    *,
    measure: Callable[[Study], pd.DataFrame] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **fixed: Any,
) -> pd.DataFrame:
    """Run a study for every combination of the settings in a grid.

    Settings that differ only in what comes after the experts, such as ``switches`` or
    ``learners``, share one computation of them. Each study gets its own copy of your expert,
    learners and loss. Sets of windows with different longest windows start on different days,
    unless you fix ``start``.

    Parameters
    ----------
    prices : DataFrame or function
        The prices, or a function that returns them, such as `synthetic_market`. The function's
        arguments, ``seed`` among them, can then be in the grid too.
    grid : dict of lists
        For each argument of `run_study` that is to vary, the values to try.
    measure : function, optional
        A function from a `Study` to a table indexed by strategy. By default it gives the columns
        of `Study.metrics`, the final ``regret`` and the ``worst_interval_regret``.
    n_jobs : int, optional
        The number of joblib's processes; -1 uses all cores. For a Dask cluster, install the extra
        ``dask``, connect a ``Client``, and call this within
        ``joblib.parallel_config(backend="dask")``.
    progress : bool, default True
        Whether to show a progress bar.
    **fixed
        Arguments that are the same in every study.

    Returns
    -------
    DataFrame
        One row for each setting and strategy, with the grid's columns, ``strategy``, the measures
        and ``error``. A setting that fails gives a warning and one row with the reason in
        ``error``. The other settings still run.

    Examples
    --------
    >>> import windowlib as wl
    >>> grid = {"seed": range(3), "switches": [1, 10]}
    >>> table = wl.sweep(wl.synthetic_market, grid, windows=(5, 63), baselines=(), progress=False)
    >>> table.query("strategy == 'Fixed Share'").groupby("switches").size().to_dict()
    {1: 3, 10: 3}
    """
    axes = _checked_axes(prices, grid, fixed)
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    tasks = [
        _Task(prices, {k: fixed | points[k] for k in numbers}, measure or _summary)
        for numbers in _sharing_their_experts(axes)
    ]
    rows: Rows = {}
    warned: dict[Warned, None] = {}
    with tqdm(total=len(points), unit="setting", disable=not progress) as bar:
        for task_rows, task_warnings in _in_parallel(tasks, n_jobs):
            rows |= task_rows
            warned |= dict.fromkeys(task_warnings)
            bar.update(len(task_rows))

    for category, message in warned:  # each once, and from the caller's line
        warnings.warn(message, category, stacklevel=2)
    table = pd.DataFrame([points[k] | row for k in sorted(rows) for row in rows[k]])
    table["error"] = table.pop("error")
    errors = table["error"][table["error"] != ""]
    if len(errors):
        message = f"{len(errors)} of {len(points)} settings failed. The first: {errors.iloc[0]}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return table


@dataclass(frozen=True)
class _Task:
    """Several settings that share their prices and their experts."""

    prices: pd.DataFrame | Callable[..., pd.DataFrame]
    settings: dict[int, Arguments]
    measure: Callable[[Study], pd.DataFrame]

    def run(self) -> Rows:
        rows: Rows = {}
        shared = None
        for number, arguments in self.settings.items():
            try:
                of_study = {name: arguments[name] for name in arguments if name in DEFAULTS}
                settings = Settings(**with_copied_rules(of_study))
                shared = shared or panel_and_experts(self._prices(arguments), settings)
                measured = self.measure(run_on_panel(*shared, settings))
                table = measured.rename_axis("strategy").reset_index().assign(error="")
                rows[number] = table.to_dict("records")
            except Exception as error:
                rows[number] = [{"strategy": "", "error": f"{type(error).__name__}: {error}"}]
        return rows

    def _prices(self, arguments: Arguments) -> pd.DataFrame:
        if not callable(self.prices):
            return self.prices
        return self.prices(**{name: arguments[name] for name in arguments if name not in DEFAULTS})


def _checked_axes(
    prices: object, grid: Mapping[str, Iterable[Any]], fixed: Arguments
) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping):
        raise InputError("grid must be a dict such as {'cost': [0, 0.001]}.")
    of_prices = inspect.signature(prices).parameters if callable(prices) else {}
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in of_prices.values()):
        for name in (*grid, *fixed):
            checks.argument_of("sweep", name, [*DEFAULTS, *of_prices])
    axes: dict[str, list[Any]] = {}
    for name, values in grid.items():
        axes[name] = []
        if isinstance(values, Iterable) and not isinstance(values, str):
            axes[name] = [tuple(value) if isinstance(value, list) else value for value in values]
        if not axes[name]:
            raise InputError(f"grid[{name!r}] must be a list of values to try, not {values!r}.")
        if name in fixed:
            raise InputError(f"{name} is both in the grid and fixed. Give it once.")
    return axes


def _sharing_their_experts(axes: Mapping[str, list[Any]]) -> Iterable[list[int]]:
    """Group the settings' numbers, by position in the grid since the values may not hash."""
    groups: dict[tuple[int, ...], list[int]] = {}
    all_positions = itertools.product(*(range(len(values)) for values in axes.values()))
    for number, positions in enumerate(all_positions):
        key = tuple(k for name, k in zip(axes, positions, strict=True) if name not in AFTER_EXPERTS)
        groups.setdefault(key, []).append(number)
    return groups.values()


def _summary(study: Study) -> pd.DataFrame:
    return study.metrics.assign(
        regret=study.regret.iloc[-1], worst_interval_regret=study.worst_interval_regret
    )


def _in_parallel(tasks: list[_Task], n_jobs: int | None) -> Iterable[tuple[Rows, list[Warned]]]:
    calls = [partial(_run_and_collect_warnings, task, _process(), BASELINES) for task in tasks]
    if get_active_backend()[0].supports_return_generator:
        parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator")
    else:  # the multiprocessing backend gives its results only at the end, and cannot send a lambda
        parallel = joblib.Parallel(n_jobs=n_jobs)
        calls = [joblib.wrap_non_picklable_objects(call) for call in calls]
    results: Iterable[tuple[Rows, list[Warned]]] = parallel(joblib.delayed(c)() for c in calls)
    return results


def _process() -> str:
    return f"{platform.node()} {os.getpid()}"


def _run_and_collect_warnings(
    task: _Task, caller: str, baselines: dict[str, Any]
) -> tuple[Rows, list[Warned]]:
    """Return the warnings too, since another process would keep them to itself."""
    if caller != _process():  # it lacks the caller's own baselines, or has an earlier sweep's
        BASELINES.update(baselines)
        for name in BASELINES.keys() - baselines.keys():
            BASELINES.pop(name, None)
    elif threading.current_thread() is not threading.main_thread():
        return task.run(), []  # threads share the caller's filters, and must not swap them
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        rows = task.run()
    return rows, [(warning.category, str(warning.message)) for warning in caught]
