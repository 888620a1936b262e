"""`make refresh`: copy the outputs of the last `make figures` into notebooks/, for nbval."""

import sys

import nbformat

from windowlib import disk
from windowlib.companion.reproduce import shortfalls


def tidy(notebook):
    """Drop what changes from run to run."""
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        merged = []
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
    executed = disk.home() / "figures" / "executed"
    fresh = {path: executed / path.name for path in disk.NOTEBOOKS.glob("*.ipynb")}
    if shortfalls(fresh.values()):
        sys.exit("Some prices could not be had, so no stored output was changed.")
    for path, source in fresh.items():
        nbformat.write(tidy(nbformat.read(source, 4)), path)
