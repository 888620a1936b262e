"""What nbval and papermill would let through, and that they fail when they should."""

import ast
import json
import re
import shutil
import subprocess
import sys

import nbformat
import papermill
import pytest

from windowlib import cli, disk
from windowlib.companion import own_prices, parameters
from windowlib.study.settings import DEFAULTS

NOTEBOOKS = sorted(disk.NOTEBOOKS.glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_is_stored_executed_and_small(path):
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert sum(bool(cell.outputs) for cell in code) > len(code) / 2, "nbval passes cleared cells"
    assert sum("parameters" in cell.metadata.get("tags", ()) for cell in code) == 1
    assert path.stat().st_size < 1_100_000
    assert str(disk.home()) not in path.read_text("utf-8")
    assert "deprecat" not in path.read_text("utf-8").lower()
    assert "parameters.apply_types()" in code[1].source
    text = path.read_text("utf-8")
    assert "globals()" not in text
    assert not re.search(r"\w\._[a-z]", "\n".join(cell.source for cell in code)), "a private part"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_papermill_knows_every_parameter_and_its_default(path):
    """It misses a line with a | in its annotation or a second =, and cuts a value at a #."""
    seen = papermill.inspect_notebook(path)
    defaults = {name: ast.literal_eval(found["default"]) for name, found in seen.items()}
    assert defaults == {name: found.default for name, found in parameters.declared(path).items()}


def test_notebook_08_and_the_command_line_offer_every_argument(capsys):
    wanted = {*DEFAULTS, *own_prices.READING} - {"expert"}
    path = disk.NOTEBOOKS / "08_your_prices.ipynb"
    declared, passed = parameters.declared(path), nbformat.read(path, 4).cells[2].source
    assert set(declared) == wanted | {"prices"}
    assert [name for name in wanted if not re.search(f'"{name}": {name}[,}}]', passed)] == []
    for name in wanted & set(DEFAULTS):
        default = declared[name][1]
        assert (tuple(default) if isinstance(default, list) else default) == DEFAULTS[name]
    with pytest.raises(SystemExit):
        cli.parser().parse_args(["run", "--help"])
    flags = re.findall(r"--([\w-]+)", capsys.readouterr().out)
    assert wanted - {flag.replace("-", "_") for flag in flags} == set()


def tiny(*sources):
    cells = [nbformat.v4.new_code_cell(source, execution_count=1) for source in sources]
    cells[0].metadata.tags = ["parameters"]
    kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def tool(folder, notebook, *words):
    nbformat.write(notebook, folder / "tiny.ipynb")
    command = [sys.executable, "-m", *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_nbval_rejects_an_altered_output_and_an_altered_table(tmp_path):
    shutil.copy(disk.home() / "conftest.py", tmp_path)
    save = "import os\n_ = open(os.environ['WINDOWLIB_FIGURES'] + '/table2_djia.csv', 'w')"
    notebook = tiny("print(0.055)", f"{save}; _.write('1,2'); _.close()")
    notebook.cells[0].outputs = [nbformat.v4.new_output("stream", text="0.056\n")]
    done = tool(tmp_path, notebook, "pytest", "--nbval", "tiny.ipynb")
    assert "Cell outputs differ" in done.stdout
    assert "table2_djia.csv shape mismatch" in done.stdout
    assert "2 failed, 1 passed" in done.stdout


def test_nbval_runs_folded_solutions_and_rejects_wrong_ones(tmp_path):
    shutil.copy(disk.home() / "conftest.py", tmp_path)
    notebook = tiny("x = 2")
    for code in ("y = x + 1\nassert y == 3", "assert x == 3", "assert y == 3", "x + 1"):
        folded = f"<details><summary>Solution</summary>\n\n```python\n{code}\n```\n</details>"
        notebook.cells.append(nbformat.v4.new_markdown_cell(folded))
    done = tool(tmp_path, notebook, "pytest", "--nbval", "tiny.ipynb", "-v")
    assert "solution 1 PASSED" in done.stdout
    for fault in ("AssertionError", "name 'y' is not defined", "ends in an assert"):
        assert fault in done.stdout
    assert "3 failed, 3 passed" in done.stdout


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("-p flag false -p names AMD -p start 2021", [False, ["AMD"], "2021"]),
        ("-r names ON,0005 -p flag True", [True, ["ON", "0005"], None]),
        ("-p names 0005", "Use -r names VALUE"),
        ("-p flags false", "Did you mean 'flag'"),
    ],
)
def test_plain_papermill_reads_values_by_their_type(tmp_path, words, expected):
    notebook = tiny(
        "from typing import Optional\n"
        "flag: bool = True\nnames: list[str] = []\nstart: Optional[str] = None",
        "from windowlib.companion import parameters\nparameters.apply_types()",
        "import json, pathlib\npathlib.Path('seen').write_text(json.dumps([flag, names, start]))",
    )
    done = tool(tmp_path, notebook, "papermill", "tiny.ipynb", "out.ipynb", *words.split())
    if isinstance(expected, str):
        assert done.returncode != 0
        assert expected in done.stderr
    else:
        assert json.loads((tmp_path / "seen").read_text()) == expected
