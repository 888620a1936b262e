"""The entry point of the `windowlib` command. Heavy imports wait until the arguments are read."""

import argparse
import gc
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from windowlib import __version__
from windowlib.cli import arguments
from windowlib.cli.terminal import Terminal
from windowlib.errors import InputError, InputWarning, NotebookError


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="windowlib",
        description="Cost-sensitive online window size selection (Liu and Hsieh).",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"windowlib {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    arguments.add_run(commands)
    arguments.add_reproduce(commands)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for bad input, and 1 for any other failure."""
    words = list(sys.argv[1:] if argv is None else argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a console may lack a ticker's letters
    options = vars(parser().parse_args(words))
    terminal = Terminal(arguments.ARGUMENTS)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: terminal.warn(message)
            _dispatch(options, shlex.join(["windowlib", *words]), terminal)
    except (InputError, NotebookError, OSError) as error:
        terminal.error(error)
        return 2 if isinstance(error, InputError) else 1
    except (MemoryError, ImportError, RuntimeError) as error:
        if not _is_out_of_memory(error):
            raise
        terminal.error("out of memory. Use fewer assets, dates or windows.")
        return 1
    except KeyboardInterrupt:
        terminal.error("interrupted.")
        return 130
    return 0


def command() -> None:
    """The installed command. Searching freshly imported modules for garbage only delays it."""
    gc.set_threshold(1_000_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def _dispatch(options: dict[str, Any], typed: str, terminal: Terminal) -> None:
    if options.pop("command") == "run":
        from windowlib.cli.run import run

        run(options, typed, terminal)
    else:
        from windowlib.cli.reproduce import reproduce

        reproduce(options.pop("notebooks"), options.pop("parameter"), **options)


def _is_out_of_memory(error: Exception) -> bool:
    """Loading a library and starting a thread have their own words for it."""
    return isinstance(error, MemoryError) or bool(re.search("map segment|new thread", str(error)))
