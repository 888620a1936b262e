"""`windowlib reproduce`: run notebooks through papermill, and publish only a run that succeeded."""

import contextlib
import json
import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from windowlib import checks, disk
from windowlib.companion import parameters
from windowlib.errors import InputError, NotebookError

CELL_SECONDS = 3600


def reproduce(names: Sequence[str], values: Sequence[Sequence[str]], out: Path | None) -> None:
    notebooks = _select(names)
    changes = _changes(notebooks, values)
    committed = disk.home() / "figures"
    changed = any(changes.values())
    target = out or (committed / "custom" if changed else committed)
    if changed and disk.CHECKOUT and target.resolve() == committed.resolve():
        raise InputError(
            "figures/ holds the results at the default parameters. Choose another --out."
        )
    disk.check_is_folder(target)

    with tempfile.TemporaryDirectory() as scratch, _environment(Path(scratch)) as stage:
        for notebook in notebooks:
            _execute(notebook, changes[notebook], stage / "executed" / notebook.name)
        made = sorted(path.relative_to(stage) for path in stage.rglob("*") if path.is_file())
        for path in made:
            disk.write_atomically(target / path, (stage / path).read_bytes())
    print(f"Wrote {len(made)} files to {target}; the executed notebooks are in its executed/.")
    if missing := shortfalls(target / "executed" / notebook.name for notebook in notebooks):
        print("\nSome prices could not be had:", *missing, sep="\n- ")
        print(
            f"Results from the sample went to {target / 'sample'}, and those that lack a market to "
            f"{target / 'partial'}; they replace nothing. The same command resumes the downloads."
        )


def shortfalls(executed: Iterable[Path]) -> list[str]:
    """The lines in which notebooks said that a market was skipped, or that the sample stood in."""
    texts = [
        "".join(output.get("text") or output.get("data", {}).get("text/plain", ""))
        for path in executed
        for cell in json.loads(path.read_text("utf-8"))["cells"]
        for output in cell.get("outputs", [])
    ]
    found = re.findall(
        r"^Skipped \w+\. .*|SAMPLE, not the paper's [^:\n]*: the .*", "\n".join(texts), re.M
    )
    return list(dict.fromkeys(found))


def _select(names: Sequence[str]) -> list[Path]:
    """Notebooks by full name, number or subject: 03_djia, 03, 3 or djia."""
    known = {path.stem: path for path in sorted(disk.NOTEBOOKS.glob("*.ipynb"))}
    chosen = []
    for name in names or known:
        if Path(name).suffix == ".ipynb" and Path(name).is_file():
            own = Path(name).resolve()
            if own not in known.values():
                raise InputError(f"{name} is not one of the notebooks in {disk.NOTEBOOKS}.")
        stem = Path(name).stem
        short = [full for full in known if stem.zfill(2) in full.split("_", 1)]
        chosen.append(known[checks.choice("notebook", short[0] if short else stem, known)])
    return list(dict.fromkeys(chosen))


def _changes(
    notebooks: Sequence[Path], values: Sequence[Sequence[str]]
) -> dict[Path, dict[str, object]]:
    """For each notebook, the given parameters that it has and that differ from its defaults."""
    declared = {notebook: parameters.declared(notebook) for notebook in notebooks}
    changes: dict[Path, dict[str, object]] = {notebook: {} for notebook in notebooks}
    known = sorted({name for own in declared.values() for name in own})
    for name, text in {pair[0]: pair[1] for pair in values}.items():
        checks.choice("parameter", name, known)
        for notebook, own in declared.items():
            if name in own and (value := parameters.read(name, text, own[name][0])) != own[name][1]:
                changes[notebook][name] = value
    return changes


@contextlib.contextmanager
def _environment(scratch: Path) -> Iterator[Path]:
    """Set up a kernel on this very Python, and yield the folder where notebooks will save."""
    stage = scratch / "stage"
    (stage / "executed").mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    kernel = {
        "argv": [*command, "--log-level=ERROR"],
        "display_name": "Python 3",
        "language": "python",
    }
    disk.write_atomically(scratch / "kernels" / "python3" / "kernel.json", json.dumps(kernel))
    before = dict(os.environ)
    os.environ.update(WINDOWLIB_FIGURES=str(stage), JUPYTER_PATH=str(scratch))
    try:
        yield stage
    finally:
        os.environ.clear()
        os.environ.update(before)


def _execute(notebook: Path, changes: Mapping[str, object], executed: Path) -> None:
    import papermill
    from nbclient.exceptions import CellTimeoutError, DeadKernelError

    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        papermill.execute_notebook(
            notebook,
            executed,
            dict(changes),
            kernel_name="python3",
            progress_bar={"desc": f"{notebook.stem:<20}", "unit": "cell", "mininterval": 1},
            request_save_on_cell_execute=False,
            execution_timeout=CELL_SECONDS,
        )
    except papermill.PapermillExecutionError as error:
        kind = InputError if error.ename in ("InputError", "DownloadError") else NotebookError
        source = "\n".join(f"    {line}" for line in error.source.splitlines())
        raise kind(
            f"{notebook.stem} failed in cell In [{error.exec_count}]:\n{source}\n"
            f"{error.ename}: {error.evalue}\nNothing was written."
        ) from None
    except (CellTimeoutError, DeadKernelError) as error:
        raise NotebookError(f"{notebook.stem} failed: {error}\nNothing was written.") from None
