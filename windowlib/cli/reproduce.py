"""`windowlib reproduce`: run notebooks through papermill, and publish only a run that succeeded."""

import json
import logging
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from windowlib import checks, disk
from windowlib.companion import parameters
from windowlib.errors import InputError, NotebookError

CELL_SECONDS = 3600
WAYS = {
    "Recomputed": "everything ran here",
    "Replayed": "the experts and baselines are stored; learners, regrets and metrics ran here",
    "Redrawn": "a table that needs the prices is stored, and only what follows from it ran here",
}


def reproduce(
    names: Sequence[str], values: Sequence[Sequence[str]], out: Path | None, download: bool = False
) -> None:
    notebooks = select(names)
    changes = _changes(notebooks, values)
    committed = disk.home() / "figures"
    changed = any(changes.values())
    target = out or (committed / "custom" if changed else committed)
    if changed and disk.CHECKOUT and target.resolve() == committed.resolve():
        raise InputError(
            "figures/ holds the results at the default parameters. Choose another --out."
        )
    disk.check_is_folder(target)

    told = {"WINDOWLIB_DOWNLOAD": "1"} if download else {}
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch, "stage")
        (stage / "executed").mkdir(parents=True)
        _install_kernel(Path(scratch))
        with parameters.environment(WINDOWLIB_FIGURES=str(stage), JUPYTER_PATH=scratch, **told):
            for notebook in notebooks:
                _execute(notebook, changes[notebook], stage / "executed" / notebook.name)
        files = sorted(path for path in stage.rglob("*") if path.is_file())
        disk.write_together(target, {str(f.relative_to(stage)): f.read_bytes() for f in files})
    print(f"Wrote {len(files)} files to {target}; the executed notebooks are in its executed/.")
    print(*_summary([target / "executed" / notebook.name for notebook in notebooks]), sep="\n")


def _summary(executed: Sequence[Path]) -> list[str]:
    """How each notebook got its results, from what it printed; then whatever fell short."""
    lines, used, remarks = [], set(), []
    for path in executed:
        cells = json.loads(path.read_text("utf-8"))["cells"]
        text = "".join("".join(o.get("text", "")) for c in cells for o in c.get("outputs", []))
        own = re.findall(
            r"^(?:Not covered|Not downloaded|Differs): .*|^Skipped \w+\. .*", text, re.M
        )
        text = re.sub("(?m)^Differs: ", "Recomputed: ", text)
        ways = [way for way in WAYS if re.search(f"^{way}: ", text, re.M)]
        ways = ways or ([] if "notebook stops" in text else ["Recomputed"])
        lines.append(f"  {path.stem:<22}{', '.join(ways).lower()}{' (see below)' * bool(own)}")
        used |= set(ways)
        remarks += own
    return [
        *lines,
        *(f"{way}: {WAYS[way]}." for way in WAYS if way in used),
        *dict.fromkeys(remarks),
    ]


def select(names: Sequence[str]) -> list[Path]:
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


def _install_kernel(folder: Path) -> None:
    """A kernel on this very Python, for Jupyter to find in `folder`."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    kernel = {
        "argv": [*command, "--log-level=ERROR"],
        "display_name": "Python 3",
        "language": "python",
    }
    disk.write_atomically(folder / "kernels" / "python3" / "kernel.json", json.dumps(kernel))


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
