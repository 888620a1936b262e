"""How the command prints: wrapped to the window, and with flags in place of Python's names."""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import TextIO

from windowlib.cli.arguments import ARGUMENTS, as_flag

WIDEST = 100  # longer lines are hard to read


class Terminal:
    """Prints the answer to standard output, and errors, warnings and notes to standard error."""

    def __init__(self, user_words: Sequence[str]) -> None:
        self.user_words = user_words  # such as files and tickers, which are never reworded
        self.warnings: list[str] = []
        self.width = min(shutil.get_terminal_size().columns, WIDEST) - 1
        self._told: set[str] = set()

    def reworded(self, message: str) -> str:
        """Replace each argument that a message names with its flag.

        A word is an argument if it opens the message, has an underscore, or comes before `=`.
        """
        known = "|".join(ARGUMENTS)
        protected = [re.escape(word) for word in self.user_words if re.search(known, word)]
        argument = rf"(?P<argument>(?:^|(?=[a-z]+_|\w+=))(?:{known}))"
        value = r"(?:='?(?P<value>[\w%-]+(?:\.\d+%?)?)?'?(?: \(--[^)]*\))?)?"
        either = "|".join([*sorted(protected, key=len, reverse=True), argument + value])
        outside_words_and_paths = rf"(?<![\w./\\'-])(?:{either})(?![\w/\\-]|\.\w)"

        def replacement(found: re.Match[str]) -> str:
            if not found["argument"]:
                return found[0]
            return f"{as_flag(found['argument'])} {found['value'] or ''}".strip()

        without_python = re.sub(r" \(in Python[^)]*\)", "", message)
        return re.sub(outside_words_and_paths, replacement, without_python)

    def error(self, message: object) -> None:
        self._print(f"windowlib: {self.reworded(str(message))}", sys.stderr)

    def warn(self, message: object) -> None:
        """Print a warning at once, and keep it for the report."""
        text = self.reworded(str(message))
        if text not in self._told:
            self._told.add(text)
            self.warnings.append(text)
            self._print(f"Warning: {text}", sys.stderr)

    def note(self, message: str) -> None:
        """Print a note, unless it has been printed as a warning."""
        text = self.reworded(message)
        if text not in self._told:
            self._told.add(text)
            self._print(self.wrapped(f"Note: {text}"), sys.stderr)

    def say(self, text: str) -> None:
        self._print(text, sys.stdout)

    def wrapped(self, paragraph: str) -> str:
        return textwrap.fill(paragraph, self.width, break_long_words=False, break_on_hyphens=False)

    def _print(self, text: str, stream: TextIO) -> None:
        """A reader that has left, as `head` does, must not cost the user the report."""
        try:
            print(text, file=stream, flush=True)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if not isinstance(error, BrokenPipeError):
                self.warn(f"The answer could not be printed: {error.strerror}.")
