"""The record, on invented prices; and what the committed one may hold."""

import gzip
import json
import re
import shutil
import subprocess
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import windowlib as wl
from windowlib import disk
from windowlib.companion import paper, sources
from windowlib.companion.parameters import environment
from windowlib.method import learners, regret

LATE = {"switches": 7, "learners": list(learners.LEARNERS), "eta_scale": 5, "loss": "quadratic"}


def invented(seed=0):
    prices = wl.synthetic_market(seed=seed, days=1100, assets=8, signal=0.1)
    return prices.set_axis([*paper.tickers("djia")[:6], "BIL", "^DJI"], axis=1).assign(
        BIL=1.0001 ** np.arange(1100)
    )


def volatility(market):
    return market.prices.pct_change().std().head(2).to_frame("volatility")


@pytest.fixture
def file(outputs, tmp_path, monkeypatch):
    """The price file of a Dow Jones study, whose record and table have been written."""
    monkeypatch.setenv("WINDOWLIB_DATA", str(tmp_path))
    monkeypatch.setattr(disk, "RECORD", tmp_path / "record")
    monkeypatch.setattr(disk, "TABLES", tmp_path / "committed")
    invented().to_csv(tmp_path / "djia.csv")
    with environment(WINDOWLIB_REFRESH="1"):
        source = outputs.source("djia", "test", cost=0.001)
        source.study()
        source.table("one", volatility)
        outputs.sources(["djia"], "test", cost=0.001).table("several", volatility)
    shutil.copytree(outputs.folder, disk.TABLES)
    return tmp_path / "djia.csv"


def test_a_replay_equals_the_study_and_says_what_it_is(file, outputs, capsys):
    market = paper.load("djia")
    real = wl.run_study(market.prices, **market.arguments, **LATE)
    file.unlink()
    capsys.readouterr()
    source = outputs.source("djia", "test", cost=0.001)
    replay = source.study(**LATE)
    assert capsys.readouterr().out.startswith("Replayed: DJIA")
    for member in ("metrics", "gross_metrics", "regret", "tuning"):
        pd.testing.assert_frame_equal(getattr(replay, member), getattr(real, member), atol=1e-7)
    for k in (0, 1, 50, len(real.returns) - 1):
        pd.testing.assert_frame_equal(replay.stock_regret(k), real.stock_regret(k), atol=1e-7)
    index = replay.account_values["^DJI"].dropna()
    assert len(index) < len(real.returns) / 4
    np.testing.assert_allclose(index, real.account_values["^DJI"][index.index], rtol=5e-3)
    for needy in (lambda: replay.asset_returns, lambda: replay.eligible, replay.optimality_gap):
        with pytest.raises(wl.InputError, match="needs the prices"):
            needy()
    for uncovered in ({"lag": 1}, {"cost": 0}, {"windows": (5, 10)}):
        with pytest.raises(wl.InputError, match="DJIA needs its prices for"):
            source.study(**uncovered)


def test_a_table_is_the_same_recomputed_or_redrawn(file, outputs, capsys):
    def tables():
        capsys.readouterr()
        one = outputs.source("djia", "test", cost=0.001).table("one", volatility)
        several = outputs.sources(["djia"], "test", cost=0.001).table("several", volatility)
        return one, several, re.findall(r"^(Re\w+): ", capsys.readouterr().out, re.M)

    *computed, ways = tables()
    assert ways == ["Recomputed"] * 2
    file.unlink()
    *stored, ways = tables()
    assert ways == ["Redrawn"] * 2
    for new, old in zip(computed, stored, strict=True):
        pd.testing.assert_frame_equal(new, old)


def test_fresh_prices_go_beside_the_committed_results(file, outputs, capsys):
    invented(seed=1).to_csv(file)
    before = (outputs.folder / "one.csv").read_text()
    source = outputs.source("djia", "test", cost=0.001)
    assert "BIL" in source.study().weights["Hedge"]
    source.table("one", volatility)
    said = capsys.readouterr().out
    assert re.search(r"Differs: DJIA, recomputed, is up to [\d.]+ points of return", said)
    assert "Differs: one.csv by up to" in said
    assert outputs.folder.name == "fresh"
    assert (outputs.folder.parent / "one.csv").read_text() == before


def test_an_error_in_the_experts_is_told_from_the_record(file, outputs, capsys, monkeypatch):
    outputs.source("djia", "test", cost=0.001).study()
    assert "found equal to the record" in capsys.readouterr().out
    monkeypatch.setattr(sources, "run_study", partial(wl.run_study, risk_aversion=1.01))
    outputs.source("djia", "test", cost=0.001).study()
    assert capsys.readouterr().out.splitlines()[-1].startswith("Differs: DJIA")


def rewritten(path, **changes):
    content = json.loads(gzip.decompress(path.read_bytes()))
    return gzip.compress(json.dumps(content | changes).encode())


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: path.read_bytes()[:-20], "missing or damaged"),
        (lambda path: path.read_bytes().replace(path.read_bytes()[99:103], b"oops"), "damaged"),
        (lambda path: b"version https://git-lfs", "missing or damaged"),
        (lambda path: rewritten(path, steps=[1, 1]), "missing or damaged"),
        (lambda path: rewritten(path, initial=None), "missing or damaged"),
        (lambda path: rewritten(path, format=2), "format 2, and this windowlib reads up to 1"),
    ],
)
def test_a_damaged_or_newer_record_is_refused(file, outputs, harm, message):
    file.unlink()
    path = disk.RECORD / "djia.json.gz"
    path.write_bytes(harm(path))
    with pytest.raises(wl.InputError, match=message):
        outputs.source("djia", "test", cost=0.001).study()


def test_a_missing_table_or_index_is_named(file, outputs):
    file.unlink()
    with pytest.raises(wl.InputError, match=r"other\.csv is missing or damaged"):
        outputs.source("djia", "test", cost=0.001).table("other", volatility)
    with pytest.raises(wl.InputError, match=r"other\.covers\.json is missing or damaged"):
        outputs.source("djia", "other")


@given(seed=st.integers(0, 10**6), days=st.integers(1, 30), n=st.integers(1, 5), ties=st.booleans())
def test_the_stretches_give_the_best_loss_for_every_k(seed, days, n, ties):
    losses = np.random.default_rng(seed).normal(size=(days, n)).round(0 if ties else 9)
    stretches = regret.best_stretches(losses)
    for k in range(days):
        found = regret.best_loss_from(stretches, k)
        np.testing.assert_allclose(found, regret.best_loss(losses, k), atol=1e-9)


def test_the_committed_record_is_small_and_names_no_asset():
    tracked = subprocess.run(["git", "ls-files", "data"], cwd=disk.home(), capture_output=True)
    files = [disk.home() / name for name in tracked.stdout.decode().split()]
    assert sum(path.stat().st_size for path in {*files, *disk.RECORD.iterdir()}) < 4_000_000
    studies = sorted(disk.RECORD.glob("*.json.gz"))
    assert {f"{name}.json.gz" for name in sources.WITH_BASELINES} <= {s.name for s in studies}
    for path in studies:
        words = set(re.findall(r'"([^"]*[A-Z][^"]*)"', gzip.decompress(path.read_bytes()).decode()))
        assert words <= {"UP", "EG", "PAMR", "CWMR", "OLMAR", "Equal weight"}
