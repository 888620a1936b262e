"""What editors, type checkers and `help` see of the public names."""

import doctest
import inspect
import re
import subprocess
import sys
import textwrap

import pytest

import windowlib as wl
from windowlib import disk
from windowlib.study.settings import AFTER_EXPERTS, DEFAULTS

DOCUMENTED = [name for name in wl.__all__ if not name.startswith("Input")]
ACCEPTED = """
wl.run_study(p, [5, 21], "10bp", "2020", datetime.date(2021, 1, 1), lag=1, rebalance="monthly")
wl.run_study(p, range(2, 9), cost=0, learners=["Hedge", learner], baselines=(), rebalance=21)
wl.run_study(p, learners={"Mine": learner, "Theirs": "Hedge"}, loss=abs, loss_bounds=(-1, 1))
wl.run_study(p, learners="Hedge", members=Path("members.csv"), expert=lambda recent, held: held)
wl.run_study(p, learners=learner, members="listed", expert=MeanRisk(), loss="log").metrics
wl.run_study(p, **wl.run_study(p).settings).tracking_regret(0, costs=False)
wl.scan_windows(p, range(2, 64), cost="5bp", benchmark="SP500", trade_rate=0.5)
wl.sweep(wl.synthetic_market, {"seed": range(3), "switches": [1, 10]}, windows=(5, 63), days=99)
wl.expert_weights(p.to_numpy(), (5, 21), cost="10bp", max_weight=[0.5, 1.0])
wl.WindowBlend(MeanRisk(), (21, 63), learner="Self-tuned", max_weight=0.1).fit(p).weights_
wl.read_prices([Path("a.csv"), "b.csv"], dayfirst=True)
wl.download_prices(["KO", "PG"], "2020", path="saved.csv")
"""
REJECTED = """
wl.run_study(p, rebalence="monthly")
wl.run_study(p, lag="one")
wl.run_stdy(p)
wl.run_study(p).metrix
wl.scan_windows(p, max_wieght=0.1)
wl.WindowBlend(window=(5, 21))
"""
PREAMBLE = """
import datetime
from pathlib import Path
import numpy as np
from numpy.typing import NDArray
from skfolio.optimization import MeanRisk
import windowlib as wl
p = wl.sample_prices()
def learner(losses: NDArray[np.float64]) -> list[float]: return [0.5, 0.5]
"""


def test_mypy_rejects_mistakes_and_accepts_the_documented_forms(tmp_path):
    program = PREAMBLE + ACCEPTED + REJECTED
    (tmp_path / "program.py").write_text(program)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "program.py"]
    said = subprocess.run(command, cwd=disk.home(), capture_output=True, text=True).stdout
    numbers = re.findall(r"program.py:(\d+): error", said, re.M)
    refused = [program.splitlines()[int(number) - 1] for number in numbers]
    assert refused == REJECTED.strip().splitlines(), said


@pytest.mark.parametrize(
    ("name", "arguments"), [("run_study", ()), ("scan_windows", ()), ("sweep", ({},))]
)
@pytest.mark.parametrize("kind", [TypeError, wl.InputError])
def test_a_misspelt_argument_names_the_function_and_the_nearest_one(prices, name, arguments, kind):
    with pytest.raises(kind, match=rf"^{name}\(\) .* 'rebalence'. Did you mean 'rebalance'"):
        getattr(wl, name)(prices, *arguments, rebalence="monthly")


def defaults_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


def test_the_signatures_have_the_defaults_of_the_settings():
    assert list(defaults_of(wl.run_study).items()) == list(DEFAULTS.items())
    of_a_scan = DEFAULTS.keys() - AFTER_EXPERTS | {"drift", "lag", "trade_rate"}
    expected = {name: DEFAULTS[name] for name in of_a_scan} | {"windows": range(2, 127)}
    assert defaults_of(wl.scan_windows) == expected


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_describes_every_argument_and_the_result(name):
    public = getattr(wl, name)
    text = inspect.getdoc(public)
    assert re.search(r"^(Returns|Attributes)\n-+$", text, re.M)
    if name != "Study":  # only `run_study` makes one
        section = text.partition("Parameters\n----------\n")[2].partition("\n---")[0]
        headings = " ".join(re.findall(r"^\**(\w[\w, ]*)", section, re.M))
        assert set(inspect.signature(public).parameters) <= set(re.findall(r"\w+", headings))


def test_every_result_of_a_study_is_described():
    members = {name: member for name, member in vars(wl.Study).items() if not name.startswith("_")}
    assert [name for name, member in members.items() if not member.__doc__] == []


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(wl, name))
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert examples.examples
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_a_study_on_tables_loads_no_part_of_the_reader():
    program = """
        import sys, pandas as pd, windowlib as wl
        prices = wl.synthetic_market(days=40, assets=3, memories=[3], shifts=[])
        members = pd.DataFrame({"ticker": prices.columns, "start": "2019-01-01", "end": None})
        wl.run_study(prices.tz_localize("UTC"), [5], members=members).metrics
        print(*(name for name in sys.modules if name.startswith("windowlib.reader")))
    """
    assert not subprocess.check_output([sys.executable, "-c", textwrap.dedent(program)]).strip()
