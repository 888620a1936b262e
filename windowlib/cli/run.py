"""`windowlib run`: load the prices, run the study, print the answer and write the report."""

import itertools
import os
from pathlib import Path
from typing import Any

import pandas as pd

from windowlib.cli import first_run
from windowlib.cli.arguments import ARGUMENTS
from windowlib.cli.terminal import Terminal
from windowlib.companion import own_prices
from windowlib.errors import InputError
from windowlib.show import report, tables
from windowlib.show.answer import Answer, explain
from windowlib.study.results import Study
from windowlib.study.run import run_study


def run(options: dict[str, Any], command: str, terminal: Terminal) -> None:
    """Run a study with the parsed `options`. `command` is what was typed, for the report."""
    inputs = options.pop("prices")
    folder = _output_folder(options.pop("out"), inputs)
    prices, settings, source = _load(inputs, options, terminal)

    with first_run.compiling(terminal.note):
        study = run_study(prices, **settings)
        answer = explain(study, flags=True)
        _print_answer(study, answer, source, terminal)
        for note in [answer.survivorship, *study.notes]:
            if note:
                terminal.note(note)
        study.notes[:] = map(terminal.reworded, study.notes)
        report.write(study, folder, source, command, answer, prices, terminal.warnings)
    terminal.say(f"Wrote {folder / 'report.html'}, with the metrics and weights beside it.")


def _output_folder(folder: Path | None, inputs: list[str]) -> Path:
    if folder is None:
        numbered = (Path("results", f"run-{k}") for k in itertools.count(1))
        folder = next(path for path in numbered if not path.exists())
    report.check_folder(folder)
    outputs = {(folder / name).resolve() for name in report.FILES}
    if any(Path(name).resolve() in outputs for name in inputs):
        raise InputError(f"The results would replace an input in {folder}. Choose another --out.")
    return folder


def _load(
    inputs: list[str], options: dict[str, Any], terminal: Terminal
) -> tuple[pd.DataFrame, dict[str, Any], str]:
    """Call `own_prices.load`, and tell the terminal at each step which words are the user's."""
    reading = {name: options.pop(name) for name in own_prices.READING if name in options}
    typed = [*inputs, *(value for value in options.values() if isinstance(value, str))]
    terminal.user_words = typed
    if "cost" in options:
        cost = own_prices.cost(options["cost"], reading.get("dayfirst"), reading.get("decimal"))
        options["cost"] = cost
    if any(map(os.path.exists, inputs)):
        terminal.user_words = ARGUMENTS  # the reader names flags, so any such word is a heading
    prices, settings, source = own_prices.load(inputs, options, **reading)
    terminal.user_words = [*typed, *prices.columns, *prices.attrs.get("notes", ())]
    return prices, settings, source


def _print_answer(study: Study, answer: Answer, source: str, terminal: Terminal) -> None:
    wrapped = terminal.wrapped
    heading = tables.performance_heading(study, source)
    portfolios = _portfolio_lines(study, terminal.width)
    blocks = [
        [wrapped(paragraph) for paragraph in [*answer.verdicts, answer.reasons]],
        [wrapped(heading), tables.text(tables.summary(study))],
        [wrapped(tables.next_trade(study)), *portfolios],
        [wrapped(answer.concentration), *answer.to_try()],  # a flag is never broken across lines
    ]
    if terminal.warnings:
        terminal.say("")
    for block in blocks:
        if lines := [line for line in block if line]:
            terminal.say("\n".join(lines) + "\n")


def _portfolio_lines(study: Study, width: int) -> list[str]:
    names = tables.investable(study)
    portfolios = tables.next_portfolio(study)
    indent = max(map(len, names)) + 2
    return [
        name.ljust(indent) + tables.portfolio_line(portfolios[name], width - indent)
        for name in names
    ]
