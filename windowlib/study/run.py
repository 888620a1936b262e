"""`run_study`: experts, learners and baselines on one set of prices."""

import inspect
from typing import Any

import numpy as np
import pandas as pd

from windowlib.errors import InputError, warn
from windowlib.method import account, bounds, learners
from windowlib.method.arrays import Array
from windowlib.method.baselines import BASELINES
from windowlib.method.experts import expert_weights
from windowlib.study.panel import Panel, prepare
from windowlib.study.results import Strategy, Study
from windowlib.study.settings import Settings

MAX_VALUES = 1_000_000_000  # 8 GB of weights, over all strategies


def run_study(prices: pd.DataFrame, *arguments: Any, **named: Any) -> Study:
    """Run the paper's method on `prices` (dates × assets), with every strategy on the same days.

    windows: the experts' look-back lengths, in rows.
    cost: the rate per unit of |Δw|, or a Series of rates by date.
    start, end: the first decision (default: once the longest window is full) and the last close.
    risk_free: a column that is held like any other, is w(0), and is the Sharpe ratio's base.
    benchmark: a column that is shown, free of costs, but never held.
    risk_aversion: γ in μᵀw − (γ/2) wᵀΣw − c‖Δw‖₁.
    switches: the comparator's budget K; default K(T).
    loss_bounds: (a, b) for tuning; default from the returns of the warm-up.
    horizon: T for tuning. Given this, more rows never change earlier weights.
    learners: names (also "Self-tuned", "Strongly adaptive", "Interval Prod"), functions, or a
        dict of them by name.
        A function gets the past losses (days × windows) and returns the next window weights.
    solver: "fast", or "cvxpy" for the slow reference.
    drift: charge for trades from drifted holdings, not for changes in target weights.
    eta_scale: a multiple of η* for Hedge and Fixed Share.
    """
    settings = Settings(*arguments, **named)
    panel = panel_for(prices, settings)
    return play(panel, experts_for(panel, settings), settings)


# help() and completion show the arguments that Settings declares.
run_study.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        inspect.signature(run_study).parameters["prices"],
        *inspect.signature(Settings).parameters.values(),
    ],
    return_annotation=Study,
)


def panel_for(prices: pd.DataFrame, s: Settings) -> Panel:
    panel = prepare(prices, max(s.windows), s.start, s.end, s.risk_free, s.benchmark)
    strategies = len(s.windows) + len(s.learners) + len(s.baselines)
    if strategies * panel.returns.size > MAX_VALUES:
        raise InputError(
            f"{strategies} strategies × {len(panel.dates):,} days × {len(panel.assets):,} assets "
            f"is over the limit of {MAX_VALUES:,} weights. Use fewer of one of them."
        )
    return panel


def experts_for(panel: Panel, s: Settings) -> Array:
    costs = s.costs(panel.dates)
    return expert_weights(panel.history, s.windows, costs, panel.initial, s.risk_aversion, s.solver)


def terms_for(panel: Panel, s: Settings) -> learners.Terms:
    planned = s.planned_costs(panel.dates)
    switches = bounds.switching_budget(len(planned)) if s.switches is None else s.switches
    if switches >= len(planned):
        raise InputError(
            f"switches (K) is {switches}, but {len(planned)} days allow 0 to {len(planned) - 1}."
        )
    limits = s.loss_bounds or (-float(panel.warm_up.max()), -float(panel.warm_up.min()))
    costs = s.costs(panel.dates)
    return learners.Terms(len(s.windows), costs, planned, limits, switches, s.eta_scale)


def play(panel: Panel, experts: Array, s: Settings) -> Study:
    """Everything after the experts, which a sweep shares between settings."""
    terms = terms_for(panel, s)

    def strategy(weights: Array, mix: Array | None = None) -> Strategy:
        book = account.ledger(weights, panel.returns, terms.costs, panel.initial, s.drift)
        return Strategy(weights, book, mix)

    strategies = {name: strategy(path) for name, path in zip(s.experts, experts, strict=True)}
    losses = -np.column_stack([expert.ledger.net for expert in strategies.values()])
    for name, rule in s.learners.items():
        if callable(rule):
            q = learners.follow(name, rule, losses)
        else:
            q = learners.LEARNERS[rule].play(losses, terms)
        strategies[name] = strategy(learners.blend(q, experts), q)
    strategies |= {name: strategy(BASELINES[name](1 + panel.returns)) for name in s.baselines}

    study = Study(panel, s, terms, strategies)
    for name, when in study.ruined.items():
        warn(study.notes, f"{name} was ruined on {when:%Y-%m-%d}; its metrics end on that day.")
    return study
