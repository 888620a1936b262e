"""From a table of prices to a `Study`, by way of `method/algorithm.py`.

`run_on_panel` has the steps. Scans, sweeps, `WindowBlend` and the replay use the same pieces.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windowlib.errors import InputError, warn
from windowlib.method import bounds
from windowlib.method.algorithm import Advice, Experts, Selection, run_experts, select_windows
from windowlib.method.arrays import Array
from windowlib.method.backtest import Backtest, account_value, metrics
from windowlib.method.baselines import BASELINES
from windowlib.method.experts import MeanVarianceExperts
from windowlib.method.extensions.losses import loss_bounds
from windowlib.method.extensions.partial_adjustment import at_trade_rate
from windowlib.method.learners import TuningInputs
from windowlib.method.market import NO_CAP, MarketData
from windowlib.study import limits
from windowlib.study.accounts import Accounts
from windowlib.study.outcome import AssetData, Benchmark, Outcome
from windowlib.study.own_experts import SHARED_STATE, OwnExperts, rules_for_a_study
from windowlib.study.own_rules import baseline_weights
from windowlib.study.panel import Panel, prepare
from windowlib.study.results import Study
from windowlib.study.settings import Settings, warn_of_unlikely_settings


@dataclass
class SolveOnce:
    """Experts that keep their portfolios: for the certificate, and for a sweep's next setting."""

    experts: Experts
    portfolios: Array | None = None

    def __call__(self, market: MarketData) -> Array:
        if self.portfolios is None:
            self.portfolios = self.experts(market)
        return self.portfolios


def run_on_panel(panel: Panel, experts: SolveOnce, settings: Settings) -> Study:
    """Run the experts, the learners and the baselines on the same days, at the same costs."""
    market = market_data(panel, settings)
    accounts = Accounts(panel, market, settings)
    warm_up = panel.warm_up_returns[:, panel.eligible[0]]
    planned_rates = settings.planned_rates(panel.dates)
    inputs = tuning_inputs(settings, market.cost_rates, planned_rates, warm_up)

    # The paper's method.
    trading_experts = at_trade_rate(experts, settings.trade_rate)
    advice = run_experts(market, trading_experts, accounts.learning_rules.backtest)
    selections = run_learners(advice, inputs, settings)

    # What each expert, learner and baseline earns.
    strategies = {}
    for j, name in enumerate(settings.expert_names):
        strategies[name] = accounts.trade(advice.portfolios[j], advice.backtests[j])
    for name, selection in selections.items():
        strategies[name] = accounts.trade(selection.portfolio)
    relatives = 1 + market.returns
    for name in settings.baselines:
        targets = baseline_weights(BASELINES[name], relatives, panel.eligible)
        strategies[name] = accounts.trade(targets)

    eligible_returns = market.returns[panel.eligible[:-1]]
    outcome = Outcome(
        settings=settings,
        calendar=panel.calendar,
        assets=panel.assets,
        periods_per_year=panel.periods_per_year,
        risk_free_returns=panel.risk_free_returns,
        return_range=np.array([eligible_returns.min(), eligible_returns.max()]),
        inputs=inputs,
        window_weights={name: chosen.window_weights for name, chosen in selections.items()},
        strategies=strategies,
        benchmark=_benchmark(panel),
    )
    optimal = experts(market)  # kept from above, and not solved again
    study = Study(outcome, AssetData(panel, market, accounts.real_rules, optimal))
    _add_notes(study, panel, accounts, settings)
    warn_of_trouble(study, outcome)
    return study


def panel_and_experts(prices: pd.DataFrame, settings: Settings) -> tuple[Panel, SolveOnce]:
    """Check the prices and choose the experts. A sweep keeps both while it changes the rest."""
    panel = prepare(prices, settings)
    shape = len(panel.dates), len(panel.assets)
    strategies = len(settings.windows) + len(settings.learners) + len(settings.baselines)
    limits.check_size(strategies, "strategies", *shape, limits.MAX_STUDY_WEIGHTS)
    limits.check_size(len(settings.windows), "windows", *shape, limits.MAX_EXPERT_WEIGHTS)
    if settings.expert is None:
        experts: Experts = MeanVarianceExperts(settings.windows, settings.problem, settings.solver)
    else:
        rules = rules_for_a_study(settings.expert.rule, settings.windows)
        assets = pd.Index(panel.assets)
        experts = OwnExperts(settings.windows, rules, panel.history_dates, assets, panel.notes)
    return panel, SolveOnce(experts)


def market_data(panel: Panel, settings: Settings) -> MarketData:
    """The arrays that the method runs on. The risk-free asset has no cap."""
    limits.check_returns(
        panel.history, lambda t, i: f"{panel.assets[i]} on {panel.history_dates[t]:%Y-%m-%d}"
    )
    caps = limits.checked_caps(settings.max_weight, len(panel.assets))
    if panel.risk_free is not None:
        caps[panel.risk_free] = NO_CAP
    limits.check_feasible(caps, panel.eligible, lambda t: f"{panel.dates[t]:%Y-%m-%d}")
    return MarketData(
        history=panel.history,
        cost_rates=settings.costs(panel.dates),
        initial=panel.initial,
        caps=caps,
        eligible=panel.eligible,
        priced=panel.priced,
        rebalance=panel.calendar.rebalance_mask(),
    )


def tuning_inputs(
    settings: Settings, costs: Array, planned_rates: Array, warm_up: Array
) -> TuningInputs:
    """Fill in the defaults: K(T) for K, and the range of the warm-up's losses for (a, b)."""
    horizon = len(planned_rates)
    switches = bounds.switching_budget(horizon) if settings.switches is None else settings.switches
    if switches >= horizon:
        raise InputError(
            f"switches (K) is {switches}, but {horizon} days allow 0 to {horizon - 1}."
        )
    return TuningInputs(
        n=len(settings.windows),
        cost_rates=costs,
        planned_rates=planned_rates,
        loss_bounds=settings.loss_bounds or loss_bounds(settings.loss_function, warm_up),
        switches=switches,
        eta_scale=settings.eta_scale,
    )


def run_learners(advice: Advice, inputs: TuningInputs, settings: Settings) -> dict[str, Selection]:
    return {
        name: select_windows(advice, settings.learner(name), settings.loss_function, inputs)
        for name in settings.learners
    }


def warn_of_trouble(study: Study, outcome: Outcome) -> None:
    """Warn of settings that are seldom meant, and of accounts that were ruined."""
    warn_of_unlikely_settings(outcome.settings, outcome.inputs.cost_rates, study.notes)
    for name, when in study.ruined.items():
        warn(study.notes, f"{name} was ruined on {when:%Y-%m-%d}; its metrics end on that day.")


def _add_notes(study: Study, panel: Panel, accounts: Accounts, settings: Settings) -> None:
    study.left_out.update(panel.left_out)
    study.notes.extend(panel.notes)
    if settings.lag:
        study.notes.extend(panel.departure_notes(settings.lag, lambda: study.next_portfolio))
    if settings.expert is not None and settings.expert.has_changed():
        study.notes.append(SHARED_STATE)
    study.notes.extend(accounts.notes_on_halts())


def _benchmark(panel: Panel) -> Benchmark | None:
    returns = panel.benchmark
    if returns is None:
        return None
    nothing = np.zeros_like(returns)
    measured = metrics(returns, nothing, panel.risk_free_returns, panel.periods_per_year)
    return Benchmark(account_value(returns), measured, Backtest(returns, nothing, nothing))
