"""Experts that follow a user's own rule: a function, or an estimator such as skfolio's."""

import copy
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import joblib
import numpy as np
import pandas as pd
from tqdm import tqdm

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array
from windowlib.method.problem import Room, confine

STRETCH = 20  # decisions in one task
PATIENCE = 15.0  # seconds still to go that make it worth starting other processes
ROUNDING = 1e-3  # how far the sum of the weights may miss 1
DUST = 1e-4  # what a numerical optimiser may give in the place of 0


class OwnExperts:
    """A copy of the rule for each window, since an object may keep state between its days."""

    def __init__(self, rule: Any, windows: Sequence[int]) -> None:
        self.windows, self.rules = windows, [copy.deepcopy(rule) for _ in windows]

    def weights(self, history: pd.DataFrame, start: Array, room: Room, notes: list[str]) -> Array:
        """As `experts.portfolios`. → (windows, decisions, assets).

        Quick rules run here. Slow ones go to all cores, unless `joblib.parallel_config` says else.
        """
        days, result = len(room.asked), np.zeros((len(self.windows), *room.eligible.shape))
        held, before = np.broadcast_to(start, result[:, 0].shape), len(history) - days
        jobs, first, spent, fallbacks = None, 0, 0.0, np.zeros(len(held), int)
        may_spread = len(held) > 1 and joblib.parallel.get_active_backend()[1] is None
        with tqdm(total=days, desc="Experts", unit="day", delay=3, mininterval=1) as bar:
            while first < days:
                begun, end = time.perf_counter(), min(first + (STRETCH if first > 3 else 2), days)
                rows, limits = history.iloc[: before + end], room[first:end]
                done = joblib.Parallel(n_jobs=jobs)(
                    joblib.delayed(_stretch)(
                        rule, j, rows.iloc[before + first + 1 - j :], w, limits
                    )
                    for rule, j, w in zip(self.rules, self.windows, held, strict=True)
                )
                self.rules[:], result[:, first:end], counts = zip(*done, strict=True)
                held, fallbacks = result[:, end - 1], fallbacks + counts
                spent += time.perf_counter() - begun if first else 0  # the first call may import
                if may_spread and spent > PATIENCE / 20 and spent / end * (days - end) > PATIENCE:
                    jobs = -1
                bar.update(end - first)
                first = end
        if fell := [f"{j}-day on {n}" for j, n in zip(self.windows, fallbacks, strict=True) if n]:
            asked = f"Of {room.asked.sum()} days, the estimator failed and used its fallback"
            warn(notes, f"{asked}: {checks.listing(fell)}.")
        if (blind := _blind(self.rules[0])) and blind not in notes:
            warn(notes, blind)
        return result


def _stretch(
    rule: Any, window: int, history: pd.DataFrame, held: Array, room: Room
) -> tuple[Any, Array, int]:
    """→ the rule as it is afterwards, its portfolios, and on how many days it fell back."""
    path, values, fallbacks = np.zeros(room.eligible.shape), history.to_numpy(), 0
    for t, asked in enumerate(room.asked):
        if not asked:
            path[t] = held
            continue
        ceiling = room.ceiling(t, held)
        allowed, rows = ceiling > 0, slice(t, t + window)
        assets = history.columns[allowed]
        # Indexing with a mask copies, so nothing leads from `recent` to a later day.
        recent = pd.DataFrame(values[rows, allowed], history.index[rows], assets)
        place = f"The {window}-day expert on {str(recent.index[-1]).removesuffix(' 00:00:00')}"
        try:
            answer = _ask(rule, recent, pd.Series(held[allowed], assets))
        except Exception as error:
            raise InputError(f"{place} failed: {type(error).__name__}: {error}") from error
        fallbacks += any(getattr(part, "fallback_", None) is not None for part in _fitted(rule))
        path[t, allowed] = w = _portfolio(answer, assets, place)
        # Dust is no holding, or it would get its share of what a cap or a sale sets free.
        path[t, path[t] < w.max() * (DUST if (path[t] > ceiling).any() else DUST / 100)] = 0
        path[t] = held = confine(path[t], ceiling)
    return rule, path, fallbacks


def _ask(rule: Any, recent: pd.DataFrame, held: pd.Series) -> Any:
    if not hasattr(rule, "fit"):
        return rule(recent, held)
    last = _last_step(rule)
    if hasattr(last, "previous_weights"):  # skfolio charges its transaction_costs from these
        last.previous_weights = held.to_numpy() if last is rule else held.to_dict()
    if last is rule:
        rule.fit(recent)
        return rule.weights_
    import sklearn  # slow to import, and a Pipeline has done so

    with sklearn.config_context(transform_output="pandas"):  # so that the assets keep their names
        rule.fit(recent)
    return pd.Series(last.weights_, last.feature_names_in_)


def _last_step(rule: Any) -> Any:
    return _last_step(rule.steps[-1][1]) if hasattr(rule, "named_steps") else rule


def _fitted(rule: Any) -> Iterator[Any]:
    """An estimator, and those that it has fitted inside itself."""
    if hasattr(rule := _last_step(rule), "get_params"):
        yield rule
        for value in [value for name, value in vars(rule).items() if name.endswith("_")]:
            for part in value if isinstance(value, list) else [value]:
                yield from _fitted(part)


def _blind(rule: Any) -> str:
    """A note, if inner estimators need their previous weights. skfolio gives them to fallbacks."""
    last = _last_step(rule)
    parts = last.get_params() if hasattr(last, "get_params") else {}
    names = [n for n, part in parts.items() if getattr(part, "needs_previous_weights", False)]
    if not (names := [name for name in names if "fallback" not in name]):
        return ""
    return (
        f"{type(last).__name__} does not pass previous_weights on to {checks.listing(names)}, so "
        "trading there is measured from nothing. The accounts still pay for the real trades."
    )


def _portfolio(answer: Any, assets: pd.Index, place: str) -> Array:
    """Labelled weights are matched by name, and an asset that is not named gets none."""
    try:
        if isinstance(answer, pd.DataFrame) and 1 in answer.shape:
            answer = answer.squeeze(axis=1 if answer.shape[1] == 1 else 0)
        if isinstance(answer, pd.Series | Mapping):
            named = pd.Series(answer, dtype=float)
            if len(unknown := named.index[~named.index.isin(assets) & (named != 0)]):
                raise ValueError(f"weights for {checks.listing(unknown, 5)}, not eligible then")
            answer = named.reindex(assets, fill_value=0)
        w = np.asarray(answer, float)
        if w.shape not in (assets.shape, (1, len(assets)), (len(assets), 1)):
            raise ValueError("None" if answer is None else f"an array of shape {w.shape}")
        if not (w.min() >= -DUST and round(abs(w.sum() - 1), 12) <= ROUNDING):
            raise ValueError(f"weights that sum to {w.sum():g}, the least being {w.min():g}")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{place} returned no portfolio: {error}. It must return {len(assets)} weights that "
            "are not negative and sum to 1."
        ) from None
    return np.maximum(w, 0).ravel()
