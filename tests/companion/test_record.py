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
from windowlib.companion.loader import load_markets
from windowlib.companion.origins import Origin
from windowlib.companion.outputs import Outputs
from windowlib.companion.recorded_study import best_loss_from, best_stretches
from windowlib.companion.run_options import RunOptions
from windowlib.method import regret
from windowlib.method.extensions import learners
from windowlib.prices import markets

LATE = {"switches": 7, "learners": list(learners.LEARNERS), "eta_scale": 5, "loss": "quadratic"}


def invented(seed=0):
    prices = wl.synthetic_market(seed=seed, days=1100, assets=8, signal=0.1)
    return prices.set_axis([*paper.tickers("djia")[:6], "BIL", "^DJI"], axis=1).assign(
        BIL=1.0001 ** np.arange(1100)
    )


def volatility(market):
    return market.prices.pct_change().std().head(2).to_frame("volatility")


STORED = {"cost": 0.001, "windows": [5, 21], "draws": 40}


def load(outputs, **changes):
    return load_markets(outputs, ["djia"], "test", STORED | changes)


def logged(outputs):
    """The origins that were logged since the last call."""
    found = [entry.origin for entry in outputs.origins.entries]
    outputs.origins.entries.clear()
    return found


@pytest.fixture
def file(outputs, tmp_path, monkeypatch):
    """The price file of a Dow Jones study, whose record and tables have been written."""
    monkeypatch.setenv("WINDOWLIB_DATA", str(tmp_path))
    monkeypatch.setattr(disk, "RECORD", tmp_path / "record")
    monkeypatch.setattr(disk, "TABLES", tmp_path / "committed")
    invented().to_csv(tmp_path / "djia.csv")
    found = load(Outputs(options=RunOptions(outputs.folder, new_record=disk.RECORD)))
    found["djia"].study()
    found["djia"].table("one", volatility)
    found.table("several", volatility)
    shutil.copytree(outputs.folder, disk.TABLES)
    return tmp_path / "djia.csv"


def test_a_replay_equals_the_study(file, outputs):
    market = paper.study_columns(markets.load("djia"))
    real = wl.run_study(market.prices, STORED["windows"], **market.arguments, **LATE)
    file.unlink()
    source = load(outputs)["djia"]
    replay = source.study(**LATE)
    assert logged(outputs) == [Origin.REPLAYED]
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
    for uncovered in ({"lag": 1}, {"cost": 0}, {"windows": (5, 10)}, {"risk_free": None}):
        with pytest.raises(wl.InputError, match="DJIA needs its prices for"):
            source.study(**uncovered)


@pytest.mark.parametrize(
    ("parameters", "objection"),
    [
        (STORED | {"risk_free": None}, "was made without setting risk_free"),
        (STORED | {"anything": None}, "was made without setting anything"),
        (STORED | {"cost": 0.002}, "has it for cost=0.001 only"),
        (STORED | {"cost": pd.Series([0.001])}, "has it for cost=0.001 only"),
        (STORED | {"draws": None}, "has it for draws=40 only"),
        ({"cost": 0.001, "windows": [5, 21]}, "has it for draws=40 only"),
        ({"cost": 0.001, "draws": 40}, "has it for windows=[5, 21] only"),
    ],
)
def test_the_record_stands_in_for_no_other_parameters(file, outputs, capsys, parameters, objection):
    file.unlink()
    with pytest.raises(SystemExit):
        load_markets(outputs, ["djia"], "test", parameters)
    assert f"DJIA needs its prices; the record {objection}." in capsys.readouterr().out
    assert logged(outputs) == [Origin.NOT_COVERED, Origin.STOPPED]


def test_a_setting_may_be_left_out_if_its_default_was_stored(file, outputs):
    file.unlink()
    (source,) = load_markets(outputs, ["djia"], "test", {"windows": (5, 21), "draws": 40})
    assert source.study().settings["cost"] == STORED["cost"]


def test_a_table_is_the_same_recomputed_or_redrawn(file, outputs):
    def tables():
        found = load(outputs)
        return found["djia"].table("one", volatility), found.table("several", volatility)

    recomputed = tables()
    assert logged(outputs) == [Origin.RECOMPUTED] * 2
    file.unlink()
    redrawn = tables()
    assert logged(outputs) == [Origin.REDRAWN] * 2
    for new, old in zip(recomputed, redrawn, strict=True):
        pd.testing.assert_frame_equal(new, old)


@pytest.mark.parametrize(
    ("error", "changes", "refreshing", "is_kept"),
    [
        (2e-5, {}, False, True),
        (2e-4, {}, False, False),
        (np.nan, {}, False, False),
        (2e-5, {"cost": 0.002}, False, False),
        (2e-5, {}, True, False),
    ],
)
def test_a_committed_table_is_kept_only_against_rounding_errors(
    file, outputs, error, changes, refreshing, is_kept
):
    def inexact(market):
        return volatility(market) + error

    if refreshing:
        outputs = Outputs(options=RunOptions(outputs.folder, new_record=disk.RECORD))
    found = load(outputs, **changes)
    returned = {
        "one": found["djia"].table("one", inexact),
        "several": found.table("several", inexact),
    }
    exact = volatility(found["djia"].market)
    for name, table in returned.items():
        saved = (outputs.folder / f"{name}.csv").read_bytes()
        assert (saved == (disk.TABLES / f"{name}.csv").read_bytes()) == is_kept
        np.testing.assert_allclose(table, exact if is_kept else exact + error, atol=1e-6)


def test_a_recomputed_table_needs_no_committed_one(file, outputs):
    (source,) = load(outputs)
    table = source.table("other", volatility)
    np.testing.assert_allclose(table, volatility(source.market), atol=1e-6)


@pytest.mark.parametrize(
    ("has_prices", "words"),
    [(True, "Every result is recomputed"), (False, "not here for DJIA.* stored.* replayed")],
)
def test_a_notebook_says_once_what_is_stored(file, outputs, capsys, has_prices, words):
    if not has_prices:
        file.unlink()
    capsys.readouterr()
    (source,) = load(outputs)
    source.study()
    source.study(learners=(), baselines=())
    source.table("one", volatility)
    assert re.fullmatch(f"Prices: .*{words}.*\n", capsys.readouterr().out)


def test_a_variant_that_falls_back_on_the_record_says_so(file, outputs, capsys):
    invented().drop(columns="WBA").to_csv(file)
    shutil.copy(disk.RECORD / "djia.json.gz", disk.RECORD / "djia_wba.json.gz")
    load(outputs)["djia"].variant("djia_wba", "With WBA", paper.with_wba).study()
    assert "With WBA, so its results are stored ones" in capsys.readouterr().out
    assert logged(outputs) == [Origin.NOT_DOWNLOADED, Origin.REPLAYED]


def test_fresh_prices_go_beside_the_committed_results(file, outputs, capsys, monkeypatch):
    def counted(*arguments, **settings):
        runs.append(settings)
        return wl.run_study(*arguments, **settings)

    runs = []
    monkeypatch.setattr(sources, "run_study", counted)
    invented(seed=1).to_csv(file)
    committed = [outputs.folder / "one.csv", *disk.RECORD.iterdir()]
    before = [path.read_bytes() for path in committed]
    (source,) = load(outputs)
    assert "BIL" in source.study().weights["Hedge"]
    assert len(runs) == 1
    source.table("one", volatility)
    said = capsys.readouterr().out
    assert re.search(r"Differs: DJIA, recomputed, is up to [\d.]+ points of return", said)
    assert "Differs: one.csv by up to" in said
    assert outputs.folder.name == "fresh"
    assert [path.read_bytes() for path in committed] == before


@pytest.mark.parametrize("settings", [{}, {"learners": (), "baselines": ()}])
def test_an_error_in_the_experts_is_told_from_the_record(file, outputs, monkeypatch, settings):
    load(outputs)["djia"].study(**settings)
    assert logged(outputs) == [Origin.RECOMPUTED]
    monkeypatch.setattr(sources, "run_study", partial(wl.run_study, risk_aversion=1.01))
    load(outputs)["djia"].study(**settings)
    assert logged(outputs) == [Origin.RECOMPUTED, Origin.DIFFERS]


def test_with_no_key_a_missing_market_is_skipped_and_the_results_kept_apart(file, outputs):
    found = load_markets(outputs, ["etf", "djia"])
    assert [source.name for source in found] == ["djia"]
    assert logged(outputs) == [Origin.NOT_COVERED]
    assert outputs.folder.name == "partial"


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
        load(outputs)["djia"].study()


def test_a_missing_table_or_index_is_named(file, outputs):
    file.unlink()
    with pytest.raises(wl.InputError, match=r"other\.csv is missing or damaged"):
        load(outputs)["djia"].table("other", volatility)
    with pytest.raises(wl.InputError, match=r"other\.covers\.json is missing or damaged"):
        load_markets(outputs, ["djia"], "other")


@given(seed=st.integers(0, 10**6), days=st.integers(1, 30), n=st.integers(1, 5), ties=st.booleans())
def test_the_stretches_give_the_best_loss_for_every_k(seed, days, n, ties):
    losses = np.random.default_rng(seed).normal(size=(days, n)).round(0 if ties else 9)
    stretches = best_stretches(losses)
    for k in range(days):
        found = best_loss_from(stretches, k)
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
