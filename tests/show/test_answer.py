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
    assert "windows? Yes: Hedge and Fixed Share did better, by more than luck" in text
    assert "assets? Yes: Hedge and Fixed Share did better" in text
    assert "4 comparisons" in text
    assert text.endswith(answer.HINDSIGHT)
    text = said(predictable, learners={"Slow": always(1), "Blend": "Equal mix"})
    assert "windows? No: Slow did worse, by more than luck" in text
    text = said(predictable, learners={"Slow": always(1), "Quick": always(0), "Mix": "Equal mix"})
    assert "windows? Quick did better, and Slow did worse" in text


def test_a_learner_that_is_not_proven_is_named(predictable):
    def wobbling(past):
        return np.array([[0.6, 0.4], [0.4, 0.6]])[len(past) % 2]

    learners = {"Quick": always(0), "Wobbling": wobbling, "Mix": "Equal mix"}
    text = said(predictable, cost=0, learners=learners)
    assert "Quick did better, by more than luck explains. For Wobbling it cannot be told" in text


def test_the_numbers_are_those_of_the_metrics(predictable):
    found = wl.run_study(predictable, (5, 63)).metrics
    text = said(predictable)
    assert f"Hedge {found['cumulative_return']['Hedge']:,.1%}" in text
    gaps = found["sharpe"]["Hedge"] - found["sharpe"][["Equal mix", "Equal weight"]]
    shown = re.findall(r"Difference: Hedge (\S+)", text)
    assert list(map(float, shown)) == pytest.approx(list(gaps), abs=0.005)


def test_many_learners_do_not_turn_luck_into_a_claim():
    def guessing(seed):
        guesses = np.random.default_rng(seed).dirichlet((1, 1), 300)
        return lambda past: guesses[len(past)]

    noise = wl.synthetic_market(days=260, assets=6, memories=[5], shifts=[], signal=0, mean=0)
    guessers = {f"Guess {k}": guessing(k) for k in range(60)}

    def claimed(learners):
        text = said(noise, cost=0, baselines=(), learners=learners | {"Equal mix": "Equal mix"})
        return "luck explains" in text

    assert any(claimed({name: rule}) for name, rule in guessers.items())
    assert not claimed(guessers)


@pytest.mark.parametrize(
    ("settings", "present", "absent"),
    [
        ({"learners": ["Hedge"]}, "add Equal mix to the learners", "did learning"),
        ({"learners": ["Equal mix"]}, "Yes: Equal mix did better", "did learning"),
        ({"learners": ()}, "Return after costs: 5-day", "bootstrap"),
        ({"baselines": ["EG"]}, "add Equal weight to the baselines", "did the method"),
        ({"baselines": (), "learners": ["Hedge"]}, "add Equal weight", "bootstrap"),
        ({"windows": (5,)}, "nothing to learn", "comparisons"),
        ({"end": "2020-03-31"}, "there are 1.", "Sharpe"),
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
    assert "Fixed Share ruined" in ruin
    assert "windows? Fixed Share was ruined on 2020" in ruin
    assert "assets? Hedge made the very same returns." in flat
    assert "assets? Hedge took no risk" in cash
    assert not any("luck" in text or "bootstrap" in text for text in (ruin, flat, cash))


def test_experts_that_seek_low_risk_are_judged_by_volatility(predictable):
    prices = (1 + predictable.iloc[:, :4].pct_change().fillna(0) * [1, 1, 4, 4]).cumprod()
    settings = {"mean_weight": 0, "risk_aversion": 200, "loss": "quadratic"}
    text = said(prices, **settings)
    assert "lower is better), did the method beat equal weight in the assets? Yes: Hedge" in text
    yearly = 100 * 252**0.5 * wl.run_study(prices, (5, 63), **settings).metrics["std"]
    shown = float(re.findall(r"Difference: Hedge (\S+)", text)[1])
    assert shown == pytest.approx(yearly["Hedge"] - yearly["Equal weight"], abs=0.005)
    assert shown < 0
