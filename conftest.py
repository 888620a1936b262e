"""The rules of `pytest --nbval notebooks/`, and so of `make test`.

Nothing is downloaded. Every output is compared strictly with the stored one, but for the line that
says which markets have their prices here. So the notebooks must give the same with
no prices as with the record's, in WINDOWLIB_DATA. The tables that a notebook saves must equal the
committed ones. Last, the folded solution of each exercise is run in the same kernel.
"""

import ast
import os
import re
import shutil
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbval.plugin import IPyNbCell

from windowlib import disk
from windowlib.companion.sources import TABLE_TOLERANCE

os.environ["WINDOWLIB_OFFLINE"] = "1"
if PRICES := os.environ.get("WINDOWLIB_DATA"):  # nbval runs inside notebooks/
    PRICES = os.environ["WINDOWLIB_DATA"] = str(Path(PRICES).resolve())

PRICES_LINE = r"(?m)^Prices: .*\n"


def pytest_configure(config):
    import matplotlib.font_manager  # noqa: F401 (builds the cache, which a notebook would report)

    config.option.nbval_current_env = not config.option.nbval_kernel_name
    if getattr(config.option, "dist", "no") == "load":  # a notebook's cells share one kernel
        config.option.dist = "loadfile"


class SavedTables(pytest.Item):
    """Runs after the last cell."""

    def runtest(self):
        how = "compared strictly" if self.parent.compare_outputs else "run but NOT compared"
        self.user_properties.append(("nbval", f"{self.path.stem}: {how}"))
        for made in self.parent.figures.rglob("*.*"):
            if made.parent.name == "your_prices":  # notebook 08's report, which is not committed
                continue
            assert made.parent == self.parent.figures, (
                f"{made.name} is not from the record's prices"
            )
            committed = disk.home() / "figures" / made.name
            assert committed.exists(), f"{made.name} is new: run make figures"
            if made.suffix == ".csv":
                pd.testing.assert_frame_equal(
                    numbers(made), numbers(committed), atol=TABLE_TOLERANCE, obj=made.name
                )

    def reportinfo(self):
        return self.path, 0, "saved tables"


def numbers(path):
    """Every cell as a number, with text as missing."""
    return pd.read_csv(path, header=None, dtype=str).apply(pd.to_numeric, errors="coerce")


class Solution(IPyNbCell):
    """A folded solution's Python. It sees the notebook's variables, but no other solution's."""

    def runtest(self):
        code = "\n".join(re.findall(r"^```python\n(.*?)^```", self.cell.source, re.S | re.M))
        if not (code.strip() and isinstance(ast.parse(code).body[-1], ast.Assert)):
            self.raise_cell_error("A solution needs a python block that ends in an assert")
        self.cell = nbformat.v4.new_code_cell(f"exec({code!r}, dict(globals()))")
        super().runtest()

    def reportinfo(self):
        return self.path, 0, self.name


def solutions(notebook):
    text = "\n".join(cell.source for cell in notebook.nb.cells if cell.cell_type == "markdown")
    for k, folded in enumerate(text.split("<summary>Solution")[1:], 1):
        cell = nbformat.v4.new_markdown_cell(folded.partition("</details>")[0])
        yield Solution.from_parent(
            notebook, name=f"solution {k}", cell_num=k, cell=cell, options=defaultdict(bool)
        )


def compare_without_pictures(compare, outputs, stored):
    """nbval ignores a picture, but not its copy in HTML, which carries the alt text."""
    for output in [*outputs, *stored]:
        if "image/png" in output.get("data", {}):
            output["data"].pop("text/html", None)
    return compare(outputs, stored)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if collector.path.suffix == ".ipynb" and report.passed:
        collector.sanitize_patterns[PRICES_LINE] = ""
        for cell in report.result:
            cell.compare_outputs = partial(compare_without_pictures, cell.compare_outputs)
        report.result += [SavedTables.from_parent(collector, name="saved tables")]
        report.result += solutions(collector)
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Give each notebook an empty folder to save in, before its kernel starts."""
    if item.path.suffix == ".ipynb" and not hasattr(item.parent, "figures"):
        folder = item.parent.figures = Path(tempfile.mkdtemp())
        item.config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
        os.environ["WINDOWLIB_FIGURES"] = str(folder)
        os.environ["WINDOWLIB_DATA"] = PRICES or str(folder)  # never a download in data/
    elif item.path.suffix != ".ipynb" and not PRICES:
        os.environ.pop("WINDOWLIB_DATA", None)


def pytest_terminal_summary(terminalreporter):
    """Say which notebooks were compared with their stored outputs, and which only ran."""
    reports = [r for key in ("passed", "failed") for r in terminalreporter.stats.get(key, [])]
    lines = sorted(text for r in reports for name, text in r.user_properties if name == "nbval")
    if lines:
        terminalreporter.section("nbval")
        for line in lines:
            terminalreporter.line(line)
