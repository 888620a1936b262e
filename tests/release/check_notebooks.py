"""`make check-released`: readers' copies of the released notebooks still run to their last cell.

The file's name keeps it out of `make test`, since it takes as long as `make figures`.
"""

import ast
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parent / "8591bb5" / "notebooks").glob("*.ipynb"))


def solution_cells(notebook):
    """The exercises' folded solutions, each of which ends in an assertion."""
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for folded in text.split("<summary>Solution")[1:]:
        solution = folded.partition("</details>")[0]
        code = "\n".join(re.findall(r"^```python\n(.*?)^```", solution, re.S | re.M))
        assert isinstance(ast.parse(code).body[-1], ast.Assert)
        yield nbformat.v4.new_code_cell(f"exec({code!r}, dict(globals()))")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_released_notebook_runs_unchanged(path, tmp_path, monkeypatch):
    monkeypatch.setenv("WINDOWLIB_FIGURES", str(tmp_path))
    monkeypatch.setenv("WINDOWLIB_DATA", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.read(path, 4)
    notebook.cells += list(solution_cells(notebook))
    NotebookClient(notebook, timeout=3600).execute()
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert [*tmp_path.rglob("*.png"), *tmp_path.rglob("report.html")]
