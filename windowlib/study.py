"""`run_study`: experts, learners and baselines on one set of prices."""

import inspect
from collections.abc import Iterable

import numpy as np
import pandas as pd

from windowlib import account, adaptive, bounds, learners
from windowlib.arrays import Array
from windowlib.baselines import BASELINES
from windowlib.errors import InputError, warn
from windowlib.experts import expert_weights
from windowlib.prices.cleaning import Day, Panel, prepare
from windowlib.results import Study
from windowlib.settings import Learners, Settings, checked

MIN_SPREAD = 1e-6  # for b − a, which is 0 on flat prices
MAX_VALUES = 1_000_000_000  # 8 GB of weights, over all strategies


def run_study(
    prices: pd.DataFrame,
    windows: Iterable[int] = (5, 10, 21, 30, 41, 50, 63, 126),
    cost: float | pd.Series = 0.001,
    start: Day | None = None,
    end: Day | None = None,
    risk_free: str | None = None,
    benchmark: str | None = None,
    risk_aversion: float = 1.0,
    switches: int | None = None,
    loss_bounds: tuple[float, float] | None = None,
    horizon: int | None = None,
    learners: Learners = ("Hedge", "Fixed Share", "Equal mix"),
    baselines: Iterable[str] = ("UP", "EG", "PAMR", "CWMR", "OLMAR", "Equal weight"),
    solver: str = "fast",
    *,
    drift: bool = False,
    eta_scale: float = 1.0,
) -> Study:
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
    learners: names (also "Self-tuned", "Strongly adaptive"), functions, or a dict of them by name.
        A function gets the past losses (days × windows) and returns the next window weights.
    solver: "fast", or "cvxpy" for the slow reference.
    drift: charge for trades from drifted holdings, not for changes in target weights.
    eta_scale: a multiple of η* for Hedge and Fixed Share.
    """
    settings = checked(locals())
    panel = panel_for(prices, settings)
    return play(panel, experts_for(panel, settings), settings)


DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(run_study).parameters.items()
    if name != "prices"
}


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


def play(panel: Panel, experts: Array, s: Settings) -> Study:
    """Everything after the experts, which a sweep shares between settings."""
    costs, planned = s.costs(panel.dates), s.planned_costs(panel.dates)
    switches = bounds.switching_budget(len(planned)) if s.switches is None else s.switches
    if switches >= len(planned):
        raise InputError(
            f"switches (K) is {switches}, but {len(planned)} days allow 0 to {len(planned) - 1}."
        )
    low, high = s.loss_bounds or (-float(panel.warm_up.max()), -float(panel.warm_up.min()))
    spread = max(high - low, MIN_SPREAD)

    def book(weights: Array) -> account.Ledger:
        return account.ledger(weights, panel.returns, costs, panel.initial, s.drift)

    weights = {f"{j}-day": path for j, path in zip(s.windows, experts, strict=True)}
    ledgers = {name: book(path) for name, path in weights.items()}
    losses = -np.column_stack([ledger.net for ledger in ledgers.values()])

    mixes, tuning = {}, {}
    for name, rule in s.learners.items():
        if callable(rule):
            q = learners.follow(name, rule, losses)
        elif rule == "Equal mix":
            q = learners.equal_mix(losses)
        elif rule == "Self-tuned":
            q = adaptive.self_tuned(losses)
        elif rule == "Strongly adaptive":
            q = adaptive.strongly_adaptive(losses, costs, spread)
        else:
            budget = 0 if rule == "Hedge" else switches
            eta, alpha = bounds.optimal_parameters(budget, len(s.windows), planned, spread)
            tuning[name] = eta * s.eta_scale, alpha
            q = learners.fixed_share(losses, *tuning[name])
        mixes[name], weights[name] = q, learners.blend(q, experts)
    relatives = 1 + panel.returns
    weights |= {name: BASELINES[name](relatives) for name in s.baselines}
    ledgers |= {name: book(path) for name, path in weights.items() if name not in ledgers}
    if panel.benchmark is not None:
        label = f"{s.benchmark} (benchmark)" if s.benchmark in ledgers else str(s.benchmark)
        index = panel.benchmark
        ledgers[label] = account.Ledger(index, np.zeros_like(index), index)

    study = Study(panel, s, switches, (low, high), weights, mixes, tuning, ledgers, losses)
    for name, when in study.ruined.items():
        warn(study.notes, f"{name} was ruined on {when:%Y-%m-%d}; its metrics end on that day.")
    return study
