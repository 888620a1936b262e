"""`make refresh`: from the prices, rewrite the record, the figures and the notebooks' outputs.

Name notebooks to refresh only those. The outputs that are stored are those of a run with no prices.
"""

import sys
import tempfile
from typing import Any

import nbformat

from windowlib import disk
from windowlib.cli.reproduce import reproduce, select
from windowlib.companion.parameters import environment


def tidy(notebook: Any) -> Any:
    """Drop what changes from run to run."""
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        if cell.metadata.get("tags") == ["hide-input"]:  # JupyterLab folds it, as the site does
            cell.metadata["jupyter"] = {"source_hidden": True}
        merged: list[Any] = []
        for output in cell.get("outputs", []):
            # A widget needs a live kernel. Without this, viewers show the picture stored with it.
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
            if output.get("name") == "stderr" and "nbval-ignore-output" in cell.metadata.get(
                "tags", ()
            ):
                continue  # a progress bar
            if merged and output.get("name") and merged[-1].get("name") == output.name:
                merged[-1].text += output.text
            else:
                merged.append(output)
        if cell.get("outputs"):
            cell.outputs = merged
    return nbformat.from_dict(notebook)


if __name__ == "__main__":
    notebooks = select(sys.argv[1:])
    if recorded := [path.stem for path in notebooks if "outputs.source" in path.read_text("utf-8")]:
        with environment(WINDOWLIB_REFRESH="1"):
            reproduce(recorded, [], None)
    with tempfile.TemporaryDirectory() as empty, environment(WINDOWLIB_DATA=empty):
        reproduce([path.stem for path in notebooks], [], None)
    for path in notebooks:
        executed = disk.home() / "figures" / "executed" / path.name
        nbformat.write(tidy(nbformat.read(executed, 4)), path)
