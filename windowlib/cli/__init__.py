"""The two commands, `windowlib run` and `windowlib reproduce`, and what only they need."""

from windowlib.cli.commands import command, main, parser

__all__ = ["command", "main", "parser"]
