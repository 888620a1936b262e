import re

import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib.show import answer, verdict


def study_of(prices, windows=(5, 63), **settings):
    return wl.run_study(prices, windows, **{"baselines": ["Equal weight"]} | settings)


def said(prices, **settings):
    return "\n".join(answer.sentences(study_of(prices, **settings)))


def always(window):
    return lambda past: np.eye(2)[window]


@pytest.fixture(scope="module")
def predictable():
    return wl.synthetic_market(days=900, memories=[5], shifts=[], signal=0.8)


def test_a_real_edge_is_claimed_and_a_real_loss_admitted(predictable):
    text = said(predictable)
    assert text.startswith("Learning the window paid. Hedge had a net Sharpe ratio")
    assert "Both gaps are statistically significant." in text
    text = said(predictable, learners={"Slow": always(1), "Blend": "Equal mix"})
    assert text.startswith("Learning the window did not pay")
    assert "The gap to the average of the windows is statistically significant." in text
    assert "Slow had exactly the same returns as 63-day." in text
    text = said(predictable, learners={"Slow": always(1), "Quick": always(0), "Mix": "Equal mix"})
    assert text.startswith("Learning the window paid. Quick")


def test_a_tie_is_not_a_gain_even_if_it_is_significant(predictable):
    learners = {"Nudged": lambda past: np.array([0.501, 0.499]), "Mix": "Equal mix"}
    study = study_of(predictable, learners=learners)
    against_mix = verdict.judge(study).learning[1]
    assert 0 < against_mix.gap < verdict.SMALLEST_SHARPE_GAP
    assert against_mix.is_significant
    learning = answer.explain(study).verdicts[0]
    assert learning.startswith("Learning the window did not pay.")
    assert learning.endswith("the second is too small to count.")


def test_a_lead_that_is_not_significant_is_only_a_maybe(predictable):
    returns = wl.run_study(predictable, (5, 63), 0).returns
    best_day = (returns["5-day"] - returns["63-day"])[returns["Equal mix"] < 0].idxmax()

    def lucky_once(past):
        return np.array([1.0, 0.0] if len(past) == returns.index.get_loc(best_day) else [0.5, 0.5])

    text = said(predictable, cost=0, learners={"Lucky": lucky_once, "Mix": "Equal mix"})
    assert text.startswith("Learning the window may have paid")
    assert "Only the first gap is statistically significant." in text


def test_the_numbers_are_those_of_the_metrics(predictable):
    study = study_of(predictable)
    found = answer.explain(study)
    sharpe = study.metrics["sharpe"]
    assert f"of {sharpe['Hedge']:.2f}, against {sharpe['63-day']:.2f} for the" in found.verdicts[0]
    assert f"of {sharpe['Equal weight']:.2f}, against {sharpe['Hedge']:.2f}" in found.verdicts[1]
    assert len(found.intervals) == 7
    for label, gap in found.intervals["Gap"].items():
        first, second = label.split(" minus ")
        assert float(gap) == pytest.approx(sharpe[first] - sharpe[second], abs=0.005)
    net, gross = (
        (1 + table.loc["Hedge", "cumulative_return"]) ** (252 / len(study.returns))
        for table in (study.metrics, study.gross_metrics)
    )
    assert f"took {100 * (gross - net):,.1f} points of return a year from Hedge" in found.reasons


def test_momentum_and_reversal_are_named(predictable):
    assert "statistically significant momentum at every window" in said(predictable)
    bouncing = 100 + np.random.default_rng(0).standard_normal(predictable.shape)
    text = said(predictable * 0 + bouncing)
    assert "reversal at every window, and momentum at none (signal -" in text


def test_many_learners_do_not_turn_luck_into_a_claim():
    def guessing(seed):
        guesses = np.random.default_rng(seed).dirichlet((1, 1), 300)
        return lambda past: guesses[len(past)]

    noise = wl.synthetic_market(days=260, assets=6, memories=[5], shifts=[], signal=0, mean=0)
    guessers = {f"Guess {k}": guessing(k) for k in range(60)}

    def claimed(learners):
        study = study_of(noise, cost=0, baselines=(), learners=learners | {"Mix": "Equal mix"})
        against_mix = [each for each in verdict.judge(study).tested if each.control == "Mix"]
        assert len(against_mix) == len(learners)
        return any(each.is_significant for each in against_mix)

    assert any(claimed({name: rule}) for name, rule in guessers.items())
    assert not claimed(guessers)


@pytest.mark.parametrize(
    ("settings", "present", "absent"),
    [
        ({"learners": ["Hedge"]}, 'Try learners=["Hedge", "Equal mix"]', "for the average"),
        ({"learners": ["Equal mix"]}, "Averaging the windows paid", "Learning"),
        ({"learners": ()}, "No learner was run", "with Hedge"),
        ({"baselines": ["EG"]}, 'Try baselines=["EG", "Equal weight"]', "1/N portfolio had"),
        ({"baselines": (), "windows": (5,)}, "no verdict on the optimiser", "gap"),
        ({"windows": (5,)}, "nothing to learn", "longest"),
        ({"end": "2020-03-31"}, "this study has 1.", "a year"),
        ({"expert": lambda recent, held: np.eye(len(held))[0]}, "Your optimiser", "bets on"),
        ({"cost": 0}, "No transaction costs were charged", "--"),
    ],
)
def test_only_what_was_run_is_compared(predictable, settings, present, absent):
    text = said(predictable, **settings)
    assert present in text
    assert absent not in text


@pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
def test_ruin_flat_prices_and_cash_are_not_given_a_verdict(predictable):
    rates = pd.Series([0.0] * 200 + [500.0] * 700, predictable.index)
    ruin = said(predictable, cost=rates, learners=["Fixed Share", "Equal mix"], drift=True)
    flat = said(predictable * 0 + 1)
    falling = predictable.iloc[:, :2].mul(0.9 ** np.arange(900), axis=0).iloc[:200]
    cash = said(falling.assign(CASH=1.0001 ** np.arange(200)), risk_free="CASH")
    for text in (ruin, flat, cash):
        assert text.startswith("There is no verdict on learning.")
        assert "There is no verdict on the optimiser." in text
        assert not re.search(r"\bnan\b|gap", text)
    assert "Fixed Share was ruined on 2020" in ruin
    assert "Hedge had exactly the same returns as Equal weight." in flat
    assert "Momentum cannot be measured" in flat
    assert "Hedge took no risk" in cash


def test_the_optimiser_can_beat_equal_weight_where_learning_does_not_pay(predictable):
    prices = (1 + predictable.iloc[:, :4].pct_change().fillna(0) * [1, 1, 4, 4]).cumprod()
    study = study_of(prices, mean_weight=0, risk_aversion=200, loss="quadratic")
    found = answer.explain(study)
    assert found.verdicts[0].startswith("Learning the window did not pay. Hedge had a volatility")
    assert found.verdicts[1].startswith("The optimiser beat equal weight.")
    yearly = 100 * 252**0.5 * study.metrics["std"]
    shown = float(found.intervals.loc["Hedge minus Equal weight", "Gap"])
    assert shown == pytest.approx(yearly["Hedge"] - yearly["Equal weight"], abs=0.005)
    assert shown < 0


def test_low_volatility_that_comes_from_cash_is_named(predictable):
    with_cash = predictable.assign(CASH=1 + predictable.iloc[:, 0] / 1e6)
    settings = {"mean_weight": 0, "risk_aversion": 200}
    text = said(with_cash, risk_free="CASH", **settings)
    assert "Hedge held 100% in the risk-free asset, which alone lowers volatility." in text
    assert "risk-free" not in said(predictable, **settings)
