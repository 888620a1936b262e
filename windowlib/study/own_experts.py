"""Experts that follow a user's own rule: a function, or an estimator such as skfolio's.

Every window is asked about one day before any window is asked about the next. So wherever a rule
keeps its state, and whichever windows share it, that state holds nothing of a later day.
"""

import copy
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.method.arrays import Array
from windowlib.method.market import MarketData, cap_and_renormalise
from windowlib.study import optimisers
from windowlib.study.snapshot import ByValue, Snapshot, independent_copy

PATIENCE = 15.0  # seconds still to go that make it worth starting other processes
SLOW_DAY = 0.05  # seconds; sending a quicker day to other processes takes longer than it saves
ROUNDING = 1e-3  # how far the sum of the weights may miss 1
DUST = 1e-4  # what a numerical optimiser may give in the place of 0
SHARED_STATE = (
    "Your expert keeps state that all windows share, and that outlives this study. The windows "
    "were asked in the order of the dates, so none saw the future. Make the rule afresh before you "
    "use it again, since it now remembers the last prices."
)


@dataclass(frozen=True)
class Question:
    """What one window's rule is shown on one day."""

    recent: pd.DataFrame  # the window's returns, for the assets that may be held
    held: Array  # over all the assets, as are the upper bounds
    upper_bounds: Array


@dataclass(frozen=True)
class Answer:
    rule: ByValue  # as it is afterwards, which matters if it ran in another process
    weights: Array
    used_fallback: bool


@dataclass
class OwnExperts:
    """One expert for each window, which `method.algorithm.run_experts` can call."""

    windows: Sequence[int]
    rules: ByValue  # a list, with one rule for each window
    dates: pd.Index  # of the rows of the market's history
    assets: pd.Index
    notes: list[str]

    def __call__(self, market: MarketData) -> Array:
        """Return each window's portfolio at each close, of shape (n, T + 1, assets)."""
        from tqdm import tqdm  # a study with the built-in experts need not import it

        weights = np.zeros((len(self.windows), *market.eligible.shape))
        held = np.broadcast_to(market.initial, weights[:, 0].shape)
        fallbacks = np.zeros(len(self.windows), int)
        scheduler = _Scheduler(self.rules, int(market.rebalance.sum()))
        closes = tqdm(market.rebalance, desc="Experts", unit="day", delay=3, mininterval=1)
        for t, is_rebalance_date in enumerate(closes):
            if is_rebalance_date:
                answers = scheduler.ask(self._questions(market, t, held))
                held = np.array([answer.weights for answer in answers])
                fallbacks += [answer.used_fallback for answer in answers]
            weights[:, t] = held
        self._warn(fallbacks, int(market.rebalance.sum()))
        return weights

    def _questions(self, market: MarketData, t: int, held: Array) -> list[Question]:
        questions = []
        for window, weights in zip(self.windows, held, strict=True):
            bounds = market.upper_bounds(t, weights)
            rows = market.window_rows(t, window)
            # Indexing with a mask copies, so nothing leads from `recent` to a later day.
            values = market.history[rows, bounds > 0]
            recent = pd.DataFrame(values, self.dates[rows], self.assets[bounds > 0])
            questions.append(Question(recent, weights, bounds))
        return questions

    def _warn(self, fallbacks: Array, days: int) -> None:
        counts = zip(self.windows, fallbacks, strict=True)
        if fell_back := [f"{window}-day on {count}" for window, count in counts if count]:
            warn(
                self.notes,
                f"Of {days} days, the estimator failed and used its fallback: "
                f"{checks.listing(fell_back)}.",
            )
        note = optimisers.previous_weights_note(self.rules.value[0])
        if note and note not in self.notes:
            warn(self.notes, note)


def rules_for_a_study(rule: Any, windows: Sequence[int]) -> ByValue:
    """An object is copied for each window. A function is shared, so that its own log fills."""
    return ByValue([copy.deepcopy(rule) for _ in windows])


def rules_for_a_scan(snapshot: Snapshot, windows: Sequence[int]) -> ByValue:
    """Each window runs alone, so it shares nothing with the others or with the user's rule."""
    return ByValue([snapshot.copy() for _ in windows])


class _Scheduler:
    """Asks the windows one day's questions: here, or on all cores once that is seen to pay.

    Other processes cannot share a rule's state or add to its log. So the work stays here if the
    rule has such state, unless `joblib.parallel_config` asks for processes.
    """

    def __init__(self, rules: ByValue, days: int) -> None:
        import joblib  # a study with the built-in experts need not import it

        self.joblib = joblib
        self.rules = rules
        self.days_left = days
        self.seconds: list[float] = []
        self.parallel: Any = None
        backend, self.n_jobs = joblib.parallel.get_active_backend()
        self.may_spread = days > 2 and len(rules.value) > 1 and self.n_jobs != 1
        if self.n_jobs not in (None, 1) and not getattr(backend, "uses_threads", False):
            self._spread(self.n_jobs)
        elif self.may_spread:
            # A copy that is never asked changes only through state that the windows share.
            self.witness = Snapshot(copy.deepcopy(rules.value[0]))

    def ask(self, questions: list[Question]) -> list[Answer]:
        begun = time.perf_counter()
        tasks = list(zip(map(ByValue, self.rules.value), questions, strict=True))
        if self.parallel is None:
            answers = [_answer(rule, question) for rule, question in tasks]
        else:
            answers = self.parallel(self.joblib.delayed(_answer)(*task) for task in tasks)
        self.rules.value = [answer.rule.value for answer in answers]
        self.seconds.append(time.perf_counter() - begun)
        self.days_left -= 1
        if self.may_spread and self._is_worth_spreading():
            self.may_spread = False
            if not self.witness.has_changed():
                self._spread(self.n_jobs or -1)
        return answers

    def _is_worth_spreading(self) -> bool:
        if self.n_jobs is not None:
            return True
        last_days = self.seconds[1:][-5:]  # the first call may import
        day = min(last_days) if len(last_days) == 5 else 0.0
        return day > SLOW_DAY and day * self.days_left > PATIENCE

    def _spread(self, n_jobs: int) -> None:
        self.may_spread = False
        self.rules.value = [independent_copy(rule) for rule in self.rules.value]
        self.parallel = self.joblib.Parallel(n_jobs=n_jobs)


def _answer(rule: ByValue, question: Question) -> Answer:
    recent = question.recent
    assets = recent.columns
    bounds = question.upper_bounds
    allowed = bounds > 0
    place = f"The {len(recent)}-day expert on {str(recent.index[-1]).removesuffix(' 00:00:00')}"
    try:
        reply = optimisers.ask(rule.value, recent, pd.Series(question.held[allowed], assets))
    except Exception as error:
        raise InputError(f"{place} failed: {type(error).__name__}: {error}") from error
    weights = np.zeros(len(bounds))
    weights[allowed] = _as_portfolio(reply, assets, place)
    # Dust is no holding, or it would get its share of what a cap or a sale sets free.
    dust = DUST if (weights > bounds).any() else DUST / 100
    weights[weights < dust * weights.max()] = 0
    return Answer(rule, cap_and_renormalise(weights, bounds), optimisers.used_fallback(rule.value))


def _as_portfolio(reply: Any, assets: pd.Index, place: str) -> Array:
    try:
        weights = np.asarray(_in_order(reply, assets), float)
        if weights.shape not in (assets.shape, (1, len(assets)), (len(assets), 1)):
            raise ValueError("None" if reply is None else f"an array of shape {weights.shape}")
        if not (weights.min() >= -DUST and round(abs(weights.sum() - 1), 12) <= ROUNDING):
            raise ValueError(
                f"weights that sum to {weights.sum():g}, the least being {weights.min():g}"
            )
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{place} returned no portfolio: {error}. It must return {len(assets)} weights that "
            "are not negative and sum to 1."
        ) from None
    return np.maximum(weights, 0).ravel()


def _in_order(reply: Any, assets: pd.Index) -> Any:
    """Match labelled weights to the assets by name. An asset that is not named gets none."""
    if isinstance(reply, pd.DataFrame) and 1 in reply.shape:
        reply = reply.squeeze(axis=1 if reply.shape[1] == 1 else 0)
    if not isinstance(reply, pd.Series | Mapping):
        return reply
    named = pd.Series(reply, dtype=float)
    unknown = named.index[~named.index.isin(assets) & (named != 0)]
    if len(unknown):
        raise ValueError(f"weights for {checks.listing(unknown, 5)}, not eligible then")
    return named.reindex(assets, fill_value=0)
