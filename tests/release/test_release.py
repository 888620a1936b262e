"""The two promises: released programs keep working, and what they stored keeps opening.

`format1/` and the files beside this one were written by 2dbd5e1. `a447e2b/` and `8591bb5/` were
written by those releases. Their prices are invented, and nothing in them is ever regenerated.
"""

import json
import runpy
import shlex
import shutil
import typing
import warnings
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import windowlib as wl
from windowlib import cli, disk
from windowlib.companion import parameters
from windowlib.companion.outputs import Outputs

HERE = Path(__file__).parent
RUN = (
    "run prices.csv --windows 3,9 --cost 0.002 --start 2020-01-20 --end 2020-04-30 "
    "--risk-free SYN_1 --benchmark SYN_5 --risk-aversion 2 --switches 4 --loss-bounds -0.05 0.05 "
    "--horizon 100 --learners 'Hedge,Fixed Share,Self-tuned' --baselines 'EG,Equal weight' "
    "--solver fast --drift --eta-scale 3 --kind prices --monthfirst --decimal . --encoding utf-8 "
    "--out run"
)
SECOND_RUN = (
    "run prices.csv --windows 3,9 --members members.csv --max-weight 0.5 --mean-weight 0.5 "
    "--shrinkage 0.2 --loss log --learners 'Hedge,Interval Prod' --baselines 'EG,Equal weight' "
    "--out run"
)
THIRD_RUN = (
    "run prices.csv --windows 3,9 --cost 5bp --rebalance weekly --trade-rate 0.5 --lag 1 "
    "--date-column Date --baselines 'EG,Equal weight' --out run"
)
RELEASES = {"2dbd5e1": HERE, "a447e2b": HERE / "a447e2b", "8591bb5": HERE / "8591bb5"}
each_release = pytest.mark.parametrize("pin", RELEASES.values(), ids=RELEASES)


def tolerance(group, key):
    if " UP" in f" {key}":
        return {"rel": 0.02, "abs": 0.002}  # UP samples an integral; the draws are not promised
    return {"rel": 1e-4} if group == "cvxpy" else {"rel": 1e-7, "abs": 1e-10}


@each_release
def test_a_released_program_gives_the_same_results(pin, tmp_path, monkeypatch):
    monkeypatch.setenv("WINDOWLIB_FIGURES", str(tmp_path / "figures"))
    with warnings.catch_warnings(action="ignore"), pd.option_context("display.width", 80):
        found = runpy.run_path(str(pin / "program.py"))["results"](tmp_path)
    for group, values in json.loads((pin / "results.json").read_text("utf-8")).items():
        for key, value in values.items():
            if isinstance(value, float):
                value = pytest.approx(value, nan_ok=True, **tolerance(group, key))
            assert found[group][key] == value, (group, key)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "format1", tmp_path / "format1"))
    return Path.cwd()


@pytest.mark.parametrize(
    ("folder", "command"), [("format1", RUN), ("a447e2b", SECOND_RUN), ("8591bb5", THIRD_RUN)]
)
def test_a_released_command_replaces_its_results_with_the_same_tables(
    folder, command, tmp_path, monkeypatch
):
    monkeypatch.chdir(shutil.copytree(HERE / folder, tmp_path / folder))
    assert cli.main(shlex.split(command)) == 0
    for path in (HERE / folder / "run").glob("*.csv"):
        old, new = pd.read_csv(path), pd.read_csv(Path("run", path.name))
        pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old)  # columns may be added


def test_the_other_released_flags_are_accepted():
    parse = cli.parser().parse_args
    run = parse(shlex.split("run a.xlsx --dayfirst --sheet S --column C --cost rates.csv"))
    assert (run.dayfirst, run.sheet, run.column, run.cost) == (True, "S", "C", "rates.csv")
    run = parse(shlex.split("run a.csv --lag 2 --ticker-column Who --members listed"))
    assert (run.lag, run.ticker_column, run.members) == (2, "Who", "listed")
    again = parse(shlex.split("reproduce 03_djia 6 -p cost 0 --parameter seed 1 --out there"))
    assert (again.notebooks, len(again.parameter), again.out.name) == (["03_djia", "6"], 2, "there")


def test_a_stored_download_opens_whole(stored, monkeypatch):
    request = ["AAA", "FI", "NOPE"], "2023-01-02", "2023-01-31"
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: stored / "cache")
    for place in ({"path": "download.csv"}, {}):
        with pytest.warns(wl.InputWarning, match="NOPE"):
            prices = wl.download_prices(*request, **place)
        assert prices.shape == (22, 2)
        assert prices.iloc[-1].to_dict() == pytest.approx({"AAA": 13.21, "FI": 14.21})
        assert "FI was fetched as FISV." in prices.attrs["notes"]


@each_release
def test_every_released_notebook_parameter_keeps_its_type_and_default(pin):
    for name, released in json.loads((pin / "parameters.json").read_text("utf-8")).items():
        declared = parameters.declared(disk.NOTEBOOKS / name)
        for key, (annotation, default) in released.items():
            assert eval(declared[key][0], vars(typing)) == eval(annotation), (name, key)
            assert declared[key][1] == default, (name, key)


def test_a_stored_record_replays_the_same_study(tmp_path, monkeypatch):
    folder = HERE / "8591bb5" / "record"
    monkeypatch.setattr(disk, "RECORD", folder)
    monkeypatch.setenv("WINDOWLIB_DATA", str(tmp_path))
    monkeypatch.setenv("WINDOWLIB_FIGURES", str(tmp_path))
    covered = json.loads((folder / "djia.covers.json").read_text("utf-8"))["parameters"]
    with warnings.catch_warnings(), pd.option_context("display.width", 80):
        study = Outputs().source("djia", "djia", **covered).study()
    found = study.metrics.assign(
        regret=study.regret.iloc[-1], stock_regret=study.stock_regret().iloc[-1]
    )
    pd.testing.assert_frame_equal(found, pd.read_csv(folder / "replayed.csv", index_col=0))


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("baselines", "method.baselines", "BASELINES"),
        ("method.learners", "method.extensions.learners", "LEARNERS"),
        ("notebook", "companion.outputs", "Outputs"),
        ("method.games", "companion.games", "Game"),
    ],
)
def test_an_old_path_gives_the_same_object(old, new, name):
    found = [getattr(import_module(f"windowlib.{path}"), name) for path in (old, new)]
    assert found[0] is found[1]
