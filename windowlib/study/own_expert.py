"""Experts that follow a user's own rule: a function, or an estimator such as skfolio's."""

import copy
import time
from collections.abc import Mapping, Sequence
from typing import Any

import joblib
import numpy as np
import pandas as pd
from tqdm import tqdm

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method.arrays import Array
from windowlib.method.problem import Room, confine
from windowlib.study.panel import Panel

STRETCH = 20  # decisions in one task
PATIENCE = 15.0  # seconds still to go that make it worth starting other processes
ROUNDING = 1e-5  # how far a numerical optimiser may miss the simplex


def weights(rule: Any, panel: Panel, windows: Sequence[int], room: Room) -> Array:
    """Each window's portfolios. → (windows, decisions, assets).

    Quick rules run here. Slow ones go to all cores, unless `joblib.parallel_config` says else.
    """
    days, longest = len(panel.dates), len(panel.warm_up)
    result = np.zeros((len(windows), *panel.eligible.shape))
    history = pd.DataFrame(panel.history, panel.history_dates, panel.assets)
    rules = [copy.deepcopy(rule) for _ in windows]  # an object may keep state between its days
    jobs, first, spent = None, 0, 0.0
    may_spread = len(windows) > 1 and joblib.parallel.get_active_backend()[1] is None
    with tqdm(total=days, desc="Experts", unit="day", delay=3, mininterval=1) as bar:
        while first < days:
            begun, end = time.perf_counter(), min(first + (STRETCH if first > 3 else 2), days)
            done = joblib.Parallel(n_jobs=jobs)(
                joblib.delayed(_stretch)(
                    rules[j],
                    window,
                    history.iloc[first + longest - window : end + longest - 1],
                    result[j, first - 1] if first else panel.initial,
                    room[first:end],
                )
                for j, window in enumerate(windows)
            )
            rules, result[:, first:end] = [rule for rule, _ in done], [path for _, path in done]
            spent += time.perf_counter() - begun if first else 0  # the first call may import
            if may_spread and spent > PATIENCE / 20 and spent / end * (days - end) > PATIENCE:
                jobs = -1
            bar.update(end - first)
            first = end
    return result


def _stretch(
    rule: Any, window: int, history: pd.DataFrame, held: Array, room: Room
) -> tuple[Any, Array]:
    path, values = np.zeros(room.eligible.shape), history.to_numpy()
    for t, asked in enumerate(room.asked):
        if not asked:
            path[t] = held
            continue
        ceiling = room.ceiling(t, held)
        allowed, rows = ceiling > 0, slice(t, t + window)
        assets = history.columns[allowed]
        # Indexing with a mask copies, so nothing leads from `recent` to a later day.
        recent = pd.DataFrame(values[rows, allowed], history.index[rows], assets)
        place = f"The {window}-day expert on {recent.index[-1]:%Y-%m-%d}"
        try:
            answer = _ask(rule, recent, pd.Series(held[allowed], assets))
        except Exception as error:
            raise InputError(f"{place} failed: {type(error).__name__}: {error}") from error
        path[t, allowed] = _portfolio(answer, assets, place)
        path[t] = held = confine(path[t], ceiling)
    return rule, path


def _ask(rule: Any, recent: pd.DataFrame, held: pd.Series) -> Any:
    if not hasattr(rule, "fit"):
        return rule(recent, held)
    if hasattr(rule, "previous_weights"):  # skfolio charges its transaction_costs from these
        rule.previous_weights = held.to_numpy()
    rule.fit(recent)
    return rule.weights_


def _portfolio(answer: Any, assets: pd.Index, place: str) -> Array:
    """Labelled weights are matched by name, and an asset that is not named gets none."""
    try:
        if isinstance(answer, pd.Series | Mapping):
            named = pd.Series(answer, dtype=float)
            if len(unknown := named.index[~named.index.isin(assets) & (named != 0)]):
                raise ValueError(f"weights for {checks.listing(unknown, 5)}, not eligible then")
            answer = named.reindex(assets, fill_value=0)
        w = np.asarray(answer, float)
        if w.shape != assets.shape:
            raise ValueError("None" if answer is None else f"an array of shape {w.shape}")
        if not (w.min() >= -ROUNDING and abs(w.sum() - 1) <= ROUNDING):
            raise ValueError(f"weights that sum to {w.sum():g}, the least being {w.min():g}")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{place} returned no portfolio: {error}. It must return {len(assets)} weights that "
            "are not negative and sum to 1."
        ) from None
    return np.maximum(w, 0)
