"""Where the project's files are, in a checkout or an installed package, and safe writing."""

import os
import tempfile
from pathlib import Path

from windowlib.errors import InputError

PACKAGE = Path(__file__).resolve().parent
CHECKOUT = None if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
NOTEBOOKS = (CHECKOUT or PACKAGE / "bundled") / "notebooks"
PAPER = (CHECKOUT or PACKAGE / "bundled") / "data" / "paper"


def home() -> Path:
    """The folder that holds data/ and figures/: the checkout, or else the current one."""
    return CHECKOUT or Path.cwd()


def check_is_folder(out: Path) -> None:
    """Refuse, before any work is done, an output folder that cannot be made."""
    if any(path.is_file() for path in (out, *out.parents)):
        raise InputError(f"{out} is a file, or lies under one. Give --out a folder.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, whatever happens."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-") as folder:
            draft = Path(folder, path.name)
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
