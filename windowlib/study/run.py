"""`run_study`: experts, learners and baselines on one set of prices."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from windowlib.errors import InputError, warn
from windowlib.method import bounds, learners, losses
from windowlib.method.arrays import Array
from windowlib.method.experts import check_room, portfolios
from windowlib.method.memory import Memory
from windowlib.study.accounts import Accounts, accounts_for, doubt_costs, note_locks
from windowlib.study.own_expert import OwnExperts
from windowlib.study.panel import Panel, prepare
from windowlib.study.results import Study
from windowlib.study.settings import DEFAULTS, Settings

MAX_VALUES = 1_000_000_000  # 8 GB of weights, over all strategies


def run_study(prices: pd.DataFrame, *arguments: Any, **named: Any) -> Study:
    """Run the paper's method on `prices` (dates × assets), with every strategy on the same days.

    windows: the experts' look-back lengths, in rows.
    cost: the rate per unit of |Δw|, as 0.001, "0.1%" or "10bp"; or a Series of rates by date.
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
    members: "listed", or a table or file of ticker, start, end: hold each asset only then.
    max_weight, mean_weight, shrinkage: the experts' cap, κ on the mean, and δ towards diag Σ.
    loss: what the learners learn from: "return", "log", "quadratic", or a convex function.
    lag: the account trades each target this many rows later.
    expert: your own rule, as `expert(recent, held)` or an estimator with `fit` and `weights_`.
    rebalance: trade every so many rows, or "weekly", "monthly" or "quarterly".
    trade_rate: on each trading day, the experts move this fraction of the way to their aims.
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
    panel = prepare(prices, s)
    strategies = len(s.windows) + len(s.learners) + len(s.baselines)
    if strategies * panel.returns.size > MAX_VALUES:
        raise InputError(
            f"{strategies} strategies × {len(panel.dates):,} days × {len(panel.assets):,} assets "
            f"is over the limit of {MAX_VALUES:,} weights. Use fewer of one of them."
        )
    return panel


def experts_for(panel: Panel, s: Settings, windows: Sequence[int] = ()) -> Array:
    """What the experts aim at: all of them, or only those of `windows`."""
    room, windows = panel.room(s), windows or s.windows
    check_room(room.caps, room.eligible, lambda t: f"{panel.dates[t]:%Y-%m-%d}")
    if s.expert is not None:
        history = pd.DataFrame(panel.history, panel.history_dates, panel.assets)
        return OwnExperts(s.expert, windows).weights(history, panel.initial, room, panel.notes)
    costs = s.costs(panel.dates)
    return portfolios(s.problem, panel.history, windows, costs, panel.initial, room, s.solver)


def terms_for(s: Settings, costs: Array, planned: Array, warm_up: Array) -> learners.Terms:
    switches = bounds.switching_budget(len(planned)) if s.switches is None else s.switches
    if switches >= len(planned):
        raise InputError(
            f"switches (K) is {switches}, but {len(planned)} days allow 0 to {len(planned) - 1}."
        )
    limits = s.loss_bounds or losses.extent(s.loss_function, warm_up)
    return learners.Terms(len(s.windows), costs, planned, limits, switches, s.eta_scale)


def play(panel: Panel, aims: Array, s: Settings) -> Study:
    """Everything after the experts, which a sweep shares between settings."""
    return learn(accounts_for(panel, aims, s), s)


def learn(accounts: Accounts, s: Settings) -> Study:
    """Run the learners, on accounts that came from prices or from a record."""
    terms = terms_for(s, accounts.costs, s.planned_costs(accounts.dates), accounts.extremes[0])
    lost = np.column_stack([s.loss_function(book.gross) + book.paid for book in accounts.prompt])
    mixes = {
        name: learners.follow(name, rule, lost)
        if callable(rule)
        else learners.LEARNERS[rule].play(lost, terms, Memory())
        for name, rule in s.learners.items()
    }
    study = Study(accounts, s, terms, mixes)
    doubt(s, terms.costs, study.notes)
    if accounts.assets:
        note_locks(accounts.assets, study.notes)
    for name, when in study.ruined.items():
        warn(study.notes, f"{name} was ruined on {when:%Y-%m-%d}; its metrics end on that day.")
    return study


def doubt(s: Settings, costs: Array, notes: list[str]) -> None:
    """Warn of settings that are allowed, but seldom meant."""
    doubt_costs(costs, notes)
    timid = s.mean_weight == 0 and s.risk_aversion == DEFAULTS["risk_aversion"]
    if timid and s.expert is None and costs.any():
        warn(
            notes,
            "With mean_weight=0 and the default risk_aversion, a trade seldom saves as much "
            "variance as it costs. For low risk, try risk_aversion=200 and loss='quadratic'.",
        )
