import json
from pathlib import Path

import nbformat
import pytest

from windowlib import cli, disk
from windowlib.cli.reproduce import reproduce
from windowlib.companion import parameters

PARAMETERS = 'tickers: list[str] = ["A"]\nflag: bool = True\nrate: float = 1.0'
SAVE = """
import json, os, pathlib
path = pathlib.Path(os.environ["WINDOWLIB_FIGURES"], "seen.json")
path.write_text(json.dumps([tickers, flag, rate]))
"""


@pytest.fixture
def figures(tmp_path, monkeypatch):
    """The figures/ of a tiny checkout with one notebook."""
    cells = [nbformat.v4.new_code_cell(source) for source in (PARAMETERS, SAVE, "1 / rate")]
    cells[0].metadata.tags = ["parameters"]
    kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "01_tiny.ipynb")
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "seen.json").write_text("committed")
    monkeypatch.setattr(disk, "NOTEBOOKS", tmp_path)
    monkeypatch.setattr(disk, "CHECKOUT", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "figures"


def test_a_default_run_replaces_the_figures_and_shows_progress(figures, capsys):
    assert cli.main(["reproduce"]) == 0
    assert json.loads((figures / "seen.json").read_text()) == [["A"], True, 1.0]
    assert "3/3" in capsys.readouterr().err


def test_a_kernel_gets_its_options_from_the_command_and_not_the_shell(figures, monkeypatch):
    monkeypatch.setenv("WINDOWLIB_NEW_RECORD", str(figures))
    notebook = nbformat.read("01_tiny.ipynb", 4)
    notebook.cells[-1].source = (
        "assert os.environ['WINDOWLIB_DATA'] == '$HOME prices'\n"
        "assert not os.environ['WINDOWLIB_NEW_RECORD']"
    )
    nbformat.write(notebook, "01_tiny.ipynb")
    reproduce([], [], None, prices=Path("$HOME prices"))
    assert (figures / "executed" / "01_tiny.ipynb").exists()


def test_changed_parameters_arrive_as_meant_and_go_elsewhere(figures):
    assert cli.main(["reproduce", "1", "-p", "tickers", "ON,NO,0005", "-p", "flag", "false"]) == 0
    assert json.loads((figures / "custom/seen.json").read_text()) == [
        ["ON", "NO", "0005"],
        False,
        1,
    ]
    assert (figures / "seen.json").read_text() == "committed"


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("-p rate 0", 1, "01_tiny failed in cell In [4]:\n    1 / rate\nZeroDivisionError"),
        ("-p rat 2", 2, "Unknown parameter 'rat'. Did you mean 'rate'?"),
        ("-p flag maybe", 2, "flag takes true or false"),
        ("-p rate 2 --out figures", 2, "Choose another --out"),
        ("09_other", 2, "Unknown notebook"),
    ],
)
def test_a_failure_is_named_and_writes_nothing(figures, capsys, words, status, message):
    assert cli.main(["reproduce", *words.split()]) == status
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in figures.rglob("*")] == ["committed"]


@pytest.mark.parametrize(
    ("text", "annotation", "value"),
    [
        ("[5, 10]", "list[int]", [5, 10]),
        ("21", "list[int]", [21]),
        ("['A', \"Fixed Share\"]", "list[str]", ["A", "Fixed Share"]),
        ("5,10;21", "list[list[int]]", [[5, 10], [21]]),
        ("[[5, 10], [21]]", "list[list[int]]", [[5, 10], [21]]),
        ("None", "int | None", None),
        ("NULL", "str | None", "NULL"),
        ("2021", "str | None", "2021"),
        ("1e-3", "float", 0.001),
        ("None", "Optional[int]", None),
        ("3", "typing.Optional[int]", 3),
        ("-0.1,0.1", "Optional[list[float]]", [-0.1, 0.1]),
        ("21", "Union[int, str]", 21),
        ("monthly", "'Union[int, str]'", "monthly"),
    ],
)
def test_values_are_read_by_their_annotation(text, annotation, value):
    assert parameters.read("x", text, annotation) == value


def run_with(last_cell, *words):
    """In a checkout with the record, and with no prices."""
    notebook = nbformat.read("01_tiny.ipynb", 4)
    notebook.cells[-1].source = (
        "import pathlib\nfrom windowlib import disk\ndisk.CHECKOUT = pathlib.Path.cwd()\n"
        "from windowlib.companion.loader import load_markets\n"
        f"from windowlib.companion.outputs import Outputs\noutputs = Outputs()\n{last_cell}"
    )
    nbformat.write(notebook, "01_tiny.ipynb")
    assert cli.main(["reproduce", *words]) == 0


def test_the_last_lines_say_how_each_result_came(figures, capsys, monkeypatch):
    monkeypatch.delenv("WINDOWLIB_DATA", raising=False)
    run_with(
        "(dow,) = load_markets(outputs, ['djia'], 'djia')\n"
        "print('Recomputed: a line that only looks like an origin')\n"
        "dow.study(); dow.table('djia_left_out', None)"
    )
    *_, notebook, replayed, redrawn = capsys.readouterr().out.splitlines()
    assert notebook.split() == ["01_tiny", "replayed,", "redrawn"]
    assert replayed.startswith("Replayed: the experts and baselines are stored")
    assert redrawn.startswith("Redrawn: ")


def test_a_download_is_tried_first_when_asked_for(figures, capsys, monkeypatch):
    monkeypatch.delenv("WINDOWLIB_DATA", raising=False)
    run_with("load_markets(outputs, ['djia'], 'djia')['djia'].study()", "--download")
    last = capsys.readouterr().out.splitlines()[-1]
    assert last.startswith("Not downloaded: DJIA. There is no djia.csv in data/. WINDOWLIB_OFFLINE")


def test_what_could_not_be_had_is_said_last(figures, capsys, monkeypatch):
    monkeypatch.delenv("WINDOWLIB_DATA", raising=False)
    run_with(
        "load_markets(outputs, ['etf', 'sample'])\n"
        "load_markets(outputs, ['djia_members'], 'hindsight', {'draws': 3}); 1 / 0"
    )
    *_, skipped, needs, stopped = capsys.readouterr().out.splitlines()
    assert skipped.startswith("Not covered: ETFs 2007–26 needs its prices")
    assert "the record has it for draws=40 only. There is no djia_history.csv in data/" in needs
    assert stopped == "Stopped: the notebook cannot go on without djia_members."
