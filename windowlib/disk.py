"""Where the project's files are, in a checkout or an installed package, and safe writing."""

import contextlib
import errno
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
    A replaced file keeps its mode. The data reach the disk before the renames, and the folders
    after them, so that a power cut leaves no empty file.
    """
    path = folder / next(iter(contents), "")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
            swaps = []
            for k, (name, content) in enumerate(contents.items()):
                path = folder / name
                new = Path(aside, f"new{k}")
                old = Path(aside, f"old{k}")
                _stage(new, content, replaces=path)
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
    for changed in {folder / parent for name in contents for parent in Path(name).parents}:
        _sync_folder(changed)


def _stage(new: Path, content: str | bytes, replaces: Path) -> None:
    """Write the content to the disk, with the group and the mode of the file that it replaces."""
    new.write_bytes(content.encode() if isinstance(content, str) else content)
    with new.open("r+b") as file:  # opened first, since the mode may forbid writing
        if replaces.is_file():
            _copy_permissions(replaces, new)
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # a file system that cannot sync
                raise


def _copy_permissions(old: Path, new: Path) -> None:
    """Not every user may set a group, and not every file system has modes."""
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(new, -1, old.stat().st_gid)
    with contextlib.suppress(OSError):
        shutil.copymode(old, new)


def _sync_folder(folder: Path) -> None:
    """Make the renames in a folder last, where the system allows it. Windows does not."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _keep(path: Path, spare: Path) -> None:
    """Keep the old file under a second name, so that its replacement can be undone."""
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
