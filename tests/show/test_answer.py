import re

import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib.show import answer


def said(prices, windows=(5, 63), **settings):
    study = wl.run_study(prices, windows, **{"baselines": ["Equal weight"]} | settings)
    return "\n".join(answer.sentences(study))


def always(window):
    return lambda past: np.eye(2)[window]


@pytest.fixture(scope="module")
def predictable():
    return wl.synthetic_market(days=900, memories=[5], shifts=[], signal=0.8)


def test_a_real_edge_is_claimed_and_a_real_loss_admitted(predictable):
    text = said(predictable)
    assert text.startswith("Learning the window paid on these prices. After costs, Hedge made")
    assert "Hedge beat the longest window alone, the equal mix of the windows and equal" in text
    assert "6 comparisons" in text
    assert text.endswith(answer.HINDSIGHT)
    text = said(predictable, learners={"Slow": always(1), "Blend": "Equal mix"})
    assert text.startswith("Learning the window did not pay")
    assert "Slow trailed the equal mix of the windows, by more than luck explains. Luck" in text
    assert "Slow made the very same returns as 63-day." in text
    text = said(predictable, learners={"Slow": always(1), "Quick": always(0), "Mix": "Equal mix"})
    assert text.startswith("Learning the window paid on these prices. After costs, Quick")


def test_a_lead_within_luck_is_not_claimed(predictable):
    returns = wl.run_study(predictable, (5, 63), 0).returns
    good_day = (returns["5-day"] - returns["63-day"])[returns["Equal mix"] < 0].idxmax()

    def nudged(past):
        return np.array([0.6, 0.4] if len(past) == returns.index.get_loc(good_day) else [0.5, 0.5])

    text = said(predictable, cost=0, learners={"Nudged": nudged, "Mix": "Equal mix"})
    assert text.startswith("Learning the window may have paid")
    assert "Luck could explain the rest." in text


def test_the_numbers_are_those_of_the_metrics(predictable):
    study = wl.run_study(predictable, (5, 63))
    sharpe, text = study.metrics["sharpe"], said(predictable)
    yearly = study.account_values["Hedge"].iloc[-1] ** (252 / len(study.returns)) - 1
    assert f"Hedge made {yearly:,.1%} a year with a Sharpe ratio of {sharpe['Hedge']:.2f}." in text
    assert f"The longest window alone had {sharpe['63-day']:.2f}," in text
    gaps = sharpe["Hedge"] - sharpe[["63-day", "Equal mix", "Equal weight"]]
    shown = re.findall(r"Hedge minus .*: (\S+)", text)
    assert list(map(float, shown)) == pytest.approx(list(gaps), abs=0.005)


def test_many_learners_do_not_turn_luck_into_a_claim():
    def guessing(seed):
        guesses = np.random.default_rng(seed).dirichlet((1, 1), 300)
        return lambda past: guesses[len(past)]

    noise = wl.synthetic_market(days=260, assets=6, memories=[5], shifts=[], signal=0, mean=0)
    guessers = {f"Guess {k}": guessing(k) for k in range(60)}

    def claimed(learners):
        text = said(noise, cost=0, baselines=(), learners=learners | {"Equal mix": "Equal mix"})
        intervals = re.findall(r"mix of the windows: \S+ \((\S+) to (\S+)\)", text)
        assert len(intervals) == len(learners)
        return any(low[0] == high[0] for low, high in intervals)

    assert any(claimed({name: rule}) for name, rule in guessers.items())
    assert not claimed(guessers)


@pytest.mark.parametrize(
    ("settings", "present", "absent"),
    [
        ({"learners": ["Hedge"]}, "add Equal mix to the learners", "mix of the"),
        ({"learners": ["Equal mix"]}, "Mixing the windows paid", "Learning"),
        ({"learners": ()}, "After costs, 63-day made", "bootstrap"),
        ({"baselines": ["EG"]}, "add Equal weight to the baselines", "in the assets"),
        ({"baselines": (), "windows": (5,)}, "There is no verdict", "bootstrap"),
        ({"windows": (5,)}, "nothing to learn", "comparisons"),
        ({"end": "2020-03-31"}, "there are 1.", "a year"),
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
    assert all(text.startswith("There is no verdict.") for text in (ruin, flat, cash))
    assert "Fixed Share was ruined on 2020" in ruin
    assert "Hedge made the very same returns as Equal weight." in flat
    assert "Hedge took no risk" in cash
    assert not any("luck" in text or "bootstrap" in text for text in (ruin, flat, cash))


def test_experts_that_seek_low_risk_are_judged_by_volatility(predictable):
    prices = (1 + predictable.iloc[:, :4].pct_change().fillna(0) * [1, 1, 4, 4]).cumprod()
    settings = {"mean_weight": 0, "risk_aversion": 200, "loss": "quadratic"}
    text = said(prices, **settings)
    assert text.startswith("Learning the window did not pay")  # though it beat the weaker controls
    assert "equal weight in the assets, and trailed the longest window alone, by more" in text
    yearly = 100 * 252**0.5 * wl.run_study(prices, (5, 63), **settings).metrics["std"]
    shown = float(re.findall(r"Hedge minus .*: (\S+)", text)[2])
    assert shown == pytest.approx(yearly["Hedge"] - yearly["Equal weight"], abs=0.005)
    assert shown < 0
