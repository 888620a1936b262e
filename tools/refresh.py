"""`make refresh`: from the prices, rewrite the record, the figures and the notebooks' outputs.

Name notebooks to refresh only those. The outputs that are stored are those of a run with no prices.
Nothing else writes to data/record/.
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat

from windowlib import disk
from windowlib.cli.reproduce import reproduce, select


def write_record(notebooks: Sequence[Path]) -> None:
    """Run the notebooks that load markets on the prices. The record changes only if all succeed."""
    names = [path.stem for path in notebooks if loads_markets(path)]
    if not names:
        return
    with tempfile.TemporaryDirectory() as scratch:
        reproduce(names, [], None, new_record=Path(scratch))
        files = {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
    disk.write_together(disk.RECORD, files)


def loads_markets(notebook: Path) -> bool:
    return "load_markets(" in notebook.read_text("utf-8")


def write_outputs(notebooks: Sequence[Path]) -> None:
    """Run the notebooks with no prices, and store their figures and outputs."""
    with tempfile.TemporaryDirectory() as empty:
        reproduce([path.stem for path in notebooks], [], None, prices=Path(empty))
    for path in notebooks:
        executed = disk.home() / "figures" / "executed" / path.name
        nbformat.write(tidy(nbformat.read(executed, 4)), path)


def tidy(notebook: Any) -> Any:
    """Drop what changes from run to run."""
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = {"tags": tags} if tags else {}
        if tags == ["hide-input"]:  # JupyterLab folds it, as the site does
            cell.metadata["jupyter"] = {"source_hidden": True}
        if cell.get("outputs"):
            cell.outputs = tidy_outputs(cell.outputs, drop_stderr="nbval-ignore-output" in tags)
    return nbformat.from_dict(notebook)


def tidy_outputs(outputs: Sequence[Any], drop_stderr: bool) -> list[Any]:
    """A cell's outputs, with the pieces of one stream joined. Progress bars go to stderr."""
    kept: list[Any] = []
    for output in outputs:
        data = output.get("data", {})
        # A widget needs a live kernel. Without it, viewers show the picture stored with it.
        data.pop("application/vnd.jupyter.widget-view+json", None)
        if "image/png" in data:
            data.pop("text/html", None)  # a second copy of the picture, which would double the file
        stream = output.get("name")
        if stream == "stderr" and drop_stderr:
            continue
        if stream and kept and kept[-1].get("name") == stream:
            kept[-1].text += output.text
        else:
            kept.append(output)
    return kept


if __name__ == "__main__":
    chosen = select(sys.argv[1:])
    write_record(chosen)
    write_outputs(chosen)
