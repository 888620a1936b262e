"""`run_study`: experts, learners and baselines on one set of prices."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

from windowlib import checks
from windowlib.prices.calendar import Day
from windowlib.study.arguments import Cost, ExpertRule, Learners, LossRule, Members
from windowlib.study.pipeline import panel_and_experts, run_on_panel
from windowlib.study.results import Study
from windowlib.study.settings import DEFAULT_BASELINES, DEFAULT_LEARNERS, PAPER_WINDOWS, Settings


@checks.suggests_arguments
def run_study(
    prices: pd.DataFrame,
    windows: Iterable[int] = PAPER_WINDOWS,
    cost: Cost = 0.001,
    start: Day | None = None,
    end: Day | None = None,
    risk_free: str | None = None,
    benchmark: str | None = None,
    risk_aversion: float = 1.0,
    switches: int | None = None,
    loss_bounds: Sequence[float] | None = None,
    horizon: int | None = None,
    learners: Learners = DEFAULT_LEARNERS,
    baselines: Iterable[str] = DEFAULT_BASELINES,
    solver: str = "fast",
    *,
    drift: bool = False,
    eta_scale: float = 1.0,
    members: Members | None = None,
    max_weight: float | None = None,
    mean_weight: float = 1.0,
    shrinkage: float = 0.0,
    loss: LossRule = "return",
    lag: int = 0,
    expert: ExpertRule | None = None,
    rebalance: int | str = 1,
    trade_rate: float = 1.0,
) -> Study:
    """Run the paper's method on a table of prices.

    Each look-back window is an *expert* that picks a mean-variance portfolio every day. A
    *learner* blends the experts, moving weight to those that have done well. *Baselines* are
    other strategies to compare with. All trade on the same days and pay the same transaction
    costs. The defaults are the paper's.

    Parameters
    ----------
    prices : DataFrame
        Adjusted closing prices, as dates × assets. `read_prices` makes one from files.
    windows : iterable of int, default (5, 10, 21, 30, 41, 50, 63, 126)
        The experts' look-back windows, in rows. Each is at least 2.
    cost : float, str or Series, default 0.001
        The transaction cost on each unit of weight that is bought or sold, so a full switch from
        one asset to another costs twice this. ``0.001``, ``"0.1%"`` and ``"10bp"`` are the same.
        A Series gives a rate for each date.
    start : str or date, optional
        The date of the first decision, such as ``"2021-03-01"``, ``"2021-03"`` or ``"2021"``. By
        default it is the first date on which the longest window is full.
    end : str or date, optional
        The date of the last close. By default it is the last row.
    risk_free : str, optional
        The column of the risk-free asset. Every strategy starts wholly in it and may hold it, and
        the Sharpe ratio subtracts its return. Without one, all start from equal weights.
    benchmark : str, optional
        A column, such as an index, that is shown beside the strategies and is never held.
    risk_aversion : float, default 1.0
        γ in the experts' objective, κ μᵀw − (γ/2) wᵀΣw − c ‖Δw‖₁.
    switches : int, optional
        The switching budget K, from 0 to T − 1: how often the best sequence of windows in
        hindsight may change window. Regret is measured against that sequence, and Fixed Share is
        tuned for it. By default it is the paper's K(T), which grows with the number of days T.
    loss_bounds : (float, float), optional
        The least and the greatest loss (a, b) on one row, for tuning the learners. By default they
        come from the returns before the first decision.
    horizon : int, optional
        The number of rows T that the learners are tuned for. By default it is the length of the
        study, so adding rows retunes them and changes their earlier weights. With a fixed
        horizon, later rows change no earlier result, with these exceptions:

        - A Series of costs is read ``horizon`` rows ahead, as the paper assumes.
        - Whether a missing price is a halt or a delisting depends on whether it comes back. That
          changes the holdings and returns from the first missing price on, but no target weight.
        - Three checks of the input judge a whole column, and add a note when they act: leaving
          out an asset with incomplete prices (unless you give ``members``), dropping a day of the
          week on which nothing ever moves, and recognising an interest rate.
    learners : list or dict, default ("Hedge", "Fixed Share", "Equal mix")
        The learners to run. ``"Equal mix"`` is the plain average of the windows, a control that
        learns nothing. Also built in are ``"Self-tuned"``, ``"Strongly adaptive"`` and
        ``"Interval Prod"``. Your own is a function from the experts' past losses (days × windows)
        to the next weights on the windows. A dict gives the learners names of your choice.
    baselines : list of str, default ("UP", "EG", "PAMR", "CWMR", "OLMAR", "Equal weight")
        The paper's five online portfolio algorithms, and the equal-weight (1/N) portfolio.
    solver : {"fast", "cvxpy"}, default "fast"
        ``"cvxpy"`` is the slow reference. Both solve the same problem.
    drift : bool, default False
        Whether to pay also for the trades that undo each day's price moves. In the paper, a
        strategy pays only for changes in its target weights.
    eta_scale : float, default 1.0
        A multiple of the tuned learning rate of Hedge and Fixed Share.
    members : DataFrame, path or "listed", optional
        Point-in-time constituents, against survivorship bias: a table or file with the columns
        ticker, start and end. An asset is held only during its membership periods. ``"listed"``
        holds each asset while it has prices. By default, an asset that lacks prices for a part of
        the study is left out.
    max_weight : float, optional
        The largest weight that an expert may put on one asset, such as 0.05. It does not apply to
        the risk-free asset or to the baselines.
    mean_weight : float, default 1.0
        κ, the weight on the mean return. With 0, the experts seek minimum variance. Raise
        ``risk_aversion`` with it, to 200 for example, or costs will stop them from trading.
    shrinkage : float, default 0.0
        δ, from 0 to 1. The experts use the covariance matrix (1 − δ) Σ + δ diag Σ.
    loss : {"return", "log", "quadratic"} or function, default "return"
        What the learners learn from and regret is measured in. For a return r before costs, the
        three are −r, −log(1 + r) and (γ/2) r² − κ r. Your own is a convex function of r. The
        transaction cost is added to it.
    lag : int, default 0
        The number of rows by which every trade follows its decision.
    expert : function or estimator, optional
        Your own rule, in the place of the paper's mean-variance problem. A function is called as
        ``expert(recent, held)``, with the window's returns and the weights held, and returns the
        new weights. An estimator has ``fit`` and ``weights_``, as skfolio's do.
    rebalance : int or {"weekly", "monthly", "quarterly"}, default 1
        Trade every so many rows, or on the first row of each period. The holdings drift in
        between.
    trade_rate : float, default 1.0
        Partial adjustment: on each rebalance date, an expert moves this fraction of the way to its
        optimal portfolio.

    Returns
    -------
    Study
        The weights, returns, metrics and regrets of every strategy.

    Raises
    ------
    InputError
        If the prices or an argument cannot be used. The message names the cause.

    Examples
    --------
    >>> import windowlib as wl
    >>> prices = wl.sample_prices().loc["2018":]
    >>> study = wl.run_study(prices, windows=(21, 63, 126), cost="10bp", benchmark="SP500")
    >>> study
    Study(20 assets, 2018-07-03 to 2022-12-28, T = 1130, K = 77)
    >>> sharpe_ratios = study.metrics["sharpe"]
    >>> to_hold = study.next_portfolio["Hedge"]
    >>> round(float(to_hold.sum()), 9)
    1.0
    """
    arguments = dict(locals())
    del arguments["prices"]
    settings = Settings(**arguments)
    panel, experts = panel_and_experts(prices, settings)
    return run_on_panel(panel, experts, settings)
