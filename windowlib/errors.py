"""How the library tells users that something is wrong with what they supplied."""

import sys
import warnings


class InputError(ValueError):
    """A fault in a file, argument or download. The message names the cause."""


class InputWarning(UserWarning):
    """The input was usable, but something was done to it or looks doubtful."""


class NotebookError(RuntimeError):
    """A notebook failed, and not because of its input."""


def warn(notes: list[str], message: str) -> None:
    """Warn now, and keep the message for the report."""
    notes.append(message)
    # The warning points at the caller's line, and not at the library's.
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("windowlib."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, InputWarning, stacklevel=level)
