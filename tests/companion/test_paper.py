import functools
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib import disk
from windowlib.companion import paper
from windowlib.companion.loader import load_markets
from windowlib.method.experts import MeanVarianceProblem
from windowlib.method.extensions.learners import LEARNERS
from windowlib.prices import markets
from windowlib.prices.markets import Market

FINGERPRINTS = {"djia": "c0e483135bf3", "sp500": "1a86ea2dba59"}
# DJIA returns in percent from a separate implementation: inferred conventions, like for like.
INDEPENDENT = {
    "5-day": (95.18, 8.67),
    "10-day": (24.99, -10.37),
    "21-day": (-2.59, -16.36),
    "30-day": (45.80, 33.12),
    "41-day": (53.00, 43.64),
    "50-day": (46.71, 39.79),
    "63-day": (10.91, 6.49),
    "126-day": (63.16, 60.92),
    "Hedge": (23.20, 23.20),
    "Fixed Share": (20.25, 20.25),
    "Equal mix": (24.80, 24.80),
    "EG": (49.26, 34.24),
    "PAMR": (-88.23, -84.72),
    "OLMAR": (-43.91, -45.52),
}


def load(outputs, name, **parameters):
    return load_markets(outputs, [name], name, parameters, if_missing="sample")[name]


@functools.cache
def studied(name):
    with warnings.catch_warnings(action="ignore"):
        path = markets.folder() / f"{name}.csv"
        if not path.exists() or markets.load(name).fingerprint != FINGERPRINTS[name]:
            pytest.skip("needs the prices that the committed results came from")
        market = paper.study_columns(markets.load(name))
        return market, wl.run_study(market.prices, **market.arguments)


def test_djia_agrees_with_a_separate_implementation(outputs):
    source = load(outputs, "djia")
    warm = source.table("djia_warm_baselines", paper.warm_baselines)
    table = paper.side_by_side(source, source.study(), warm)
    ours = table["cumulative_return"].drop(columns="printed")
    np.testing.assert_allclose(ours.loc[list(INDEPENDENT)], list(INDEPENDENT.values()), atol=0.005)


def test_the_inferred_conventions_are_the_same_from_the_study_or_from_a_table():
    market = Market("djia", "", wl.synthetic_market(assets=4), {"risk_free": "SYN_1"}, "")
    study = wl.run_study(market.prices, **market.arguments)
    table = paper.side_by_side(market, study)
    stored = paper.side_by_side(market, study, paper.warm_baselines(market))
    pd.testing.assert_frame_equal(table, stored)
    days = market.prices.pct_change().mean(axis=1)
    assert table.loc["Equal weight", ("cumulative_return", "inferred conventions")] == (
        pytest.approx(100 * ((1 + days).prod() - 1))
    )


@pytest.mark.parametrize("name", FINGERPRINTS)
@pytest.mark.parametrize("switches", [0, 20, 700])
def test_a_replay_gives_what_the_prices_give_for_any_k(name, switches, outputs, monkeypatch):
    market, _ = studied(name)
    late = {"switches": switches, "learners": list(LEARNERS), "eta_scale": 3, "loss": "log"}
    with warnings.catch_warnings(action="ignore"):
        real = wl.run_study(market.prices, **market.arguments, **late)
    monkeypatch.setenv("WINDOWLIB_DATA", str(outputs.folder))
    replay = load(outputs, name).study(**late)
    assert replay.weights["Hedge"].columns[0] == "asset 1"
    pd.testing.assert_frame_equal(replay.metrics, real.metrics, rtol=1e-7)
    pd.testing.assert_frame_equal(replay.regret, real.regret, atol=1e-7)
    pd.testing.assert_frame_equal(replay.stock_regret(), real.stock_regret(), atol=1e-7)


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_experts_are_certified_every_day_and_agree_with_cvxpy_on_some(name):
    market, study = studied(name)
    assert study.optimality_gap() < 1e-9
    for window in study.settings["windows"]:
        weights = study.weights[f"{window}-day"]
        returns = market.prices[weights.columns].pct_change()
        problem, upper_bounds = MeanVarianceProblem(), np.ones(weights.shape[1])
        solve = problem.reference_solver(
            window, len(upper_bounds), False, tol_gap_abs=1e-11, tol_gap_rel=1e-11
        )
        for t in np.random.default_rng(window).integers(1, len(weights), 3):
            day = (
                returns[: weights.index[t]].to_numpy()[-window:],
                weights.iloc[t - 1].to_numpy(),
                0.001,
            )
            ours = problem.objective(weights.iloc[t].to_numpy(), *day)
            assert ours == pytest.approx(
                problem.objective(solve(*day, upper_bounds), *day), abs=1e-9
            )


def test_without_prices_the_sample_stands_in_and_is_kept_apart(outputs, monkeypatch, capsys):
    monkeypatch.delenv("WINDOWLIB_DATA", raising=False)
    monkeypatch.setattr(disk, "CHECKOUT", outputs.folder)
    assert paper.load("djia").title.startswith("SAMPLE")
    source = load(outputs, "djia", cost=0.002)
    said = capsys.readouterr().out
    assert "the record has it for cost=0.001 only. There is no djia.csv in data/" in said
    assert source.title.startswith("SAMPLE")
    assert outputs.folder.name == "sample"
    table = paper.side_by_side(source, source.study(baselines=()))
    assert set(table.columns.get_level_values(1)) == {"like for like"}


def test_a_named_folder_without_the_file_is_an_error(outputs, tmp_path, monkeypatch):
    monkeypatch.setenv("WINDOWLIB_DATA", str(tmp_path))
    with pytest.raises(wl.InputError, match="WINDOWLIB_DATA is set"):
        load(outputs, "sp500", cost=0.002)


def test_wba_can_be_put_back_and_a_short_file_is_refused(outputs, tmp_path, monkeypatch):
    monkeypatch.setenv("WINDOWLIB_DATA", str(tmp_path))
    prices = wl.synthetic_market(days=1100).set_axis(
        [*paper.tickers("djia"), "BIL", "^DJI"], axis=1
    )
    prices.to_csv(tmp_path / "djia.csv")
    market = load(outputs, "djia").market
    assert "WBA" not in market.prices
    assert "WBA" in paper.with_wba(market).prices
    assert "WBA" in paper.load("djia", include_wba=True).prices  # its released name
    shutil.copy(tmp_path / "djia.csv", tmp_path / "sp500.csv")
    with pytest.raises(wl.InputError, match="ends on 2024-03-19"):
        load(outputs, "sp500")
