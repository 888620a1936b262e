"""Where the project's files are, in a checkout or an installed package, and safe writing."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from windowlib.errors import InputError

PACKAGE = Path(__file__).resolve().parent
CHECKOUT = None if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
_SHIPPED = CHECKOUT or PACKAGE / "bundled"
NOTEBOOKS = _SHIPPED / "notebooks"
PAPER = _SHIPPED / "data" / "paper"
RECORD = _SHIPPED / "data" / "record"
TABLES = _SHIPPED / "figures"  # the committed CSV files; a wheel has no pictures


def home() -> Path:
    """The folder that holds data/ and figures/: the checkout, or else the current one."""
    return CHECKOUT or Path.cwd()


def check_is_folder(out: Path) -> None:
    """Refuse, before any work is done, an output folder that cannot be made."""
    if any(map(os.path.isfile, (out, *out.parents))):
        raise InputError(f"{out} is a file, or lies under one. Give --out a folder.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, whatever happens."""
    write_together(path.parent, {path.name: content})


def write_together(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Replace all these files of a folder, or none, and touch no other. Names may hold subfolders.

    Everything that takes time or space is done aside first. What remains is one rename a file,
    and an error or Ctrl-C undoes those. Only a process killed between two renames leaves a mix.
    """
    path = folder / next(iter(contents), "")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
            swaps = []
            for k, (name, content) in enumerate(contents.items()):
                path, new, old = folder / name, Path(aside, f"new{k}"), Path(aside, f"old{k}")
                new.write_bytes(content.encode() if isinstance(content, str) else content)
                _keep(path, old)
                swaps.append((path, new, old))
            try:
                for path, new, _ in swaps:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    os.replace(new, path)
            except BaseException:
                _undo(swaps)
                raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def _keep(path: Path, spare: Path) -> None:
    if os.path.lexists(path):
        try:
            os.link(path, spare, follow_symlinks=False)
        except (OSError, NotImplementedError):  # not every file system has hard links
            shutil.copy2(path, spare, follow_symlinks=False)


def _undo(swaps: list[tuple[Path, Path, Path]]) -> None:
    for path, new, old in swaps:
        if new.exists():  # it was not moved
            continue
        if os.path.lexists(old):
            os.replace(old, path)
        else:
            path.unlink()
