"""`windowlib reproduce`: run notebooks through papermill, and publish only a run that succeeded."""

import logging
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from windowlib import checks, disk
from windowlib.companion import origins, parameters
from windowlib.companion.origins import MEANINGS, Entry, Origin
from windowlib.companion.run_options import RunOptions
from windowlib.errors import InputError, NotebookError

CELL_SECONDS = 3600


def reproduce(
    names: Sequence[str],
    values: Sequence[Sequence[str]],
    out: Path | None,
    download: bool = False,
    *,
    prices: Path | None = None,
    new_record: Path | None = None,
) -> None:
    """Run the named notebooks, or all of them, with the parameters in `values` as pairs of text.

    The last two arguments are for `make refresh`. `prices` is a folder that takes the place of
    WINDOWLIB_DATA, and `new_record` is an empty one in which the notebooks write a record.
    """
    notebooks = select(names)
    changes = _changes(notebooks, values)
    target = _target(out, changed=any(changes.values()))
    logs = {}
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch, "stage")
        (stage / "executed").mkdir(parents=True)
        for notebook in notebooks:
            log = Path(scratch, f"{notebook.stem}.jsonl")
            options = RunOptions(stage, log, download, new_record)
            variables = options.to_environment()
            if prices is not None:
                variables["WINDOWLIB_DATA"] = str(prices)
            _execute(notebook, changes[notebook], stage / "executed" / notebook.name, variables)
            logs[notebook.stem] = origins.read(log)
        files = sorted(path for path in stage.rglob("*") if path.is_file())
        disk.write_together(target, {str(f.relative_to(stage)): f.read_bytes() for f in files})
    print(f"Wrote {len(files)} files to {target}; the executed notebooks are in its executed/.")
    print(*_summary(logs), sep="\n")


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


def _target(out: Path | None, changed: bool) -> Path:
    """The folder for the results. Those of changed parameters never replace the committed ones."""
    committed = disk.home() / "figures"
    target = out or (committed / "custom" if changed else committed)
    if changed and disk.CHECKOUT and target.resolve() == committed.resolve():
        raise InputError(
            "figures/ holds the results at the default parameters. Choose another --out."
        )
    disk.check_is_folder(target)
    return target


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
            if name not in own:
                continue
            value = parameters.read(name, text, own[name].annotation)
            if value != own[name].default:
                changes[notebook][name] = value
    return changes


def _summary(logs: Mapping[str, Sequence[Entry]]) -> list[str]:
    """How each notebook got its results, what those ways mean, and then whatever fell short."""
    rows = []
    used: set[Origin] = set()
    shortfalls = []
    for notebook, entries in logs.items():
        ways = _ways(entries)
        own_shortfalls = [str(entry) for entry in entries if entry.is_shortfall]
        pointer = " (see below)" if own_shortfalls else ""
        rows.append(f"  {notebook:<22}{', '.join(ways).lower()}{pointer}")
        used.update(ways)
        shortfalls += own_shortfalls
    meanings = [f"{way}: {meaning}." for way, meaning in MEANINGS.items() if way in used]
    return [*rows, *meanings, *dict.fromkeys(shortfalls)]


def _ways(entries: Sequence[Entry]) -> list[Origin]:
    """A notebook that used nothing from the record, and ran to its end, recomputed everything."""
    logged = {entry.origin for entry in entries}
    ways = [way for way in MEANINGS if way in logged]
    if ways or Origin.STOPPED in logged:
        return ways
    return [Origin.RECOMPUTED]


def _kernel_manager(variables: Mapping[str, str]) -> type:
    """A manager of kernels that run on this very Python, with these environment variables."""
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = KernelSpec(
        argv=[*command, "--log-level=ERROR"],
        display_name="Python 3",
        language="python",
        env={name: value.replace("$", "$$") for name, value in variables.items()},  # templates
    )

    class Manager(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec:
            return spec

    return Manager


def _execute(
    notebook: Path, changes: Mapping[str, object], executed: Path, variables: Mapping[str, str]
) -> None:
    import papermill
    from nbclient.exceptions import CellTimeoutError, DeadKernelError

    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        papermill.execute_notebook(
            notebook,
            executed,
            dict(changes),
            kernel_name="python3",
            kernel_manager_class=_kernel_manager(variables),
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
