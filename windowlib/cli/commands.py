"""The `windowlib` command. Heavy imports wait until the arguments are read."""

import argparse
import gc
import itertools
import os
import re
import shlex
import shutil
import sys
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

from windowlib import __version__
from windowlib.errors import InputError, InputWarning, NotebookError


def names(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def lengths(text: str) -> list[int]:
    return [int(item) for item in names(text)]


# An argument of `run_study`: how its text is read, its placeholder, and its help.
STUDY: dict[str, tuple[Any, Any, str]] = {
    "windows": (lengths, "LIST", "look-backs, in rows (default: 5,10,21,30,41,50,63,126)"),
    "cost": (
        str,
        "RATE",
        "per trade: 0.1%%, 10bp or 0.001 (the default); or a file of rates",
    ),
    "rebalance": (str, "WHEN", "weekly, monthly, quarterly, or every so many rows (default: 1)"),
    "trade_rate": (float, "SHARE", "how far a trade goes to its aim (default: 1, all the way)"),
    "lag": (int, "ROWS", "trade each target this many rows later (default: 0)"),
    "start": (str, "YYYY-MM-DD", "the first decision (default: once the longest window is full)"),
    "end": (str, "YYYY-MM-DD", "the last close (default: the last of the prices)"),
    "risk_free": (
        str,
        "COLUMN",
        "cash: held, and the Sharpe ratio's base (default: none)",
    ),
    "benchmark": (str, "COLUMN", "shown but never held (default: none, or the sample's index)"),
    "members": (str, "FILE", "of ticker, start, end; or the word listed (default: a fixed list)"),
    "max_weight": (float, "CAP", "the most in one asset: 0.05 is 5%% (default: no cap)"),
    "risk_aversion": (float, "GAMMA", "the weight on variance (default: 1; for low risk, 200)"),
    "mean_weight": (float, "KAPPA", "the weight on mean return (default: 1; for low risk, 0)"),
    "shrinkage": (float, "DELTA", "of the correlations, from 0 (the default) to 1 (all ignored)"),
    "learners": (
        names,
        "LIST",
        "of Hedge, Fixed Share, Equal mix (the default three), Self-tuned, "
        "Strongly adaptive, Interval Prod",
    ),
    "baselines": (names, "LIST", "of UP, EG, PAMR, CWMR, OLMAR, Equal weight (default: all)"),
    "loss": (str, "NAME", "to learn from: return (the default), log or quadratic"),
    "switches": (int, "K", "changes of window to tune for (default: grows with the rows)"),
    "horizon": (int, "ROWS", "the length to tune for (default: that of the study)"),
    "loss_bounds": (float, ("A", "B"), "one row's losses, as fractions (default: the warm-up's)"),
    "eta_scale": (float, "X", "a multiple of the tuned learning rate (default: 1)"),
    "solver": (str, "NAME", "fast (the default), or cvxpy for the slow reference"),
}
ARGUMENTS = [*STUDY, "drift", "kind", "dayfirst", "decimal", "encoding", "sheet", "column"]
ARGUMENTS += ["ticker_column", "date_column"]
COMPILING = "Compiling for this machine. Later runs are much quicker."
EXAMPLES = """examples:
  windowlib run
  windowlib run prices.csv --benchmark SP500 --start 2015 --out report
  windowlib run prices.xlsx --cost 5bp --rebalance monthly --max-weight 0.1
  windowlib run AAPL MSFT KO XOM --windows 21,63,252"""


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="windowlib",
        description="Cost-sensitive online window size selection (Liu and Hsieh).",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"windowlib {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    run = commands.add_parser(
        "run",
        help="run the method on your prices and write a report",
        description="Does learning the look-back window pay on your prices, and what would it\n"
        "hold? A row is one date of the prices. Lists are written with commas: 5,21,63.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        usage="%(prog)s [PRICES ...] [options]",
        argument_default=argparse.SUPPRESS,  # the defaults are those of the functions
        allow_abbrev=False,
    )
    about = "files, folders, or tickers in capitals to download (default: 20 sample stocks)"
    run.add_argument("prices", nargs="*", metavar="PRICES", default=[], help=about)
    about = "the folder for the report (default: a new one in results/)"
    run.add_argument("--out", type=Path, metavar="DIR", default=None, help=about)
    study = run.add_argument_group("the study")
    for name, (kind, metavar, about) in STUDY.items():
        count = len(metavar) if isinstance(metavar, tuple) else None
        study.add_argument(_flag(name), type=kind, nargs=count, metavar=metavar, help=about)
    about = "charge for trades from drifted holdings (default: for changes of target)"
    study.add_argument("--drift", action="store_true", help=about)
    add = run.add_argument_group("reading files").add_argument
    add(
        "--kind",
        choices=("prices", "returns", "percent", "relatives"),
        help="default: prices",
    )
    add("--dayfirst", action="store_true", help="01/02/2024 is 1 February")
    add("--monthfirst", action="store_false", dest="dayfirst", help="01/02/2024 is 2 January")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or a table of French's files")
    add("--column", metavar="NAME", help="the price column of a long or one-asset file")
    add("--ticker-column", metavar="NAME", help="the column that names the assets of a long file")
    add("--date-column", metavar="NAME", help="the column of dates, if a file has several")

    add = commands.add_parser(
        "reproduce", help="run the notebooks and write their figures", allow_abbrev=False
    ).add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="such as 03_djia or 3 (default: all)")
    add(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter; lists are written with commas",
    )
    add("--out", type=Path, metavar="DIR", help="default: figures/, or with -p figures/custom/")
    add("--download", action="store_true", help="fetch missing prices, rather than replay results")
    return top


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a console may lack a ticker's letters
    options, terminal = vars(parser().parse_args(words)), Terminal(ARGUMENTS)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: terminal.tell("Warning", message)
            if options.pop("command") == "run":
                _run(options, shlex.join(["windowlib", *words]), terminal)
            else:
                from windowlib.cli.reproduce import reproduce

                reproduce(options.pop("notebooks"), options.pop("parameter"), **options)
    except (InputError, NotebookError, OSError) as error:
        terminal.tell("windowlib", error)
        return 2 if isinstance(error, InputError) else 1
    except (MemoryError, ImportError, RuntimeError) as error:
        # Loading a library and starting a thread have their own words for it.
        if not (isinstance(error, MemoryError) or re.search("map segment|new thread", str(error))):
            raise
        terminal.tell("windowlib", "out of memory. Use fewer assets, dates or windows.")
        return 1
    except KeyboardInterrupt:
        terminal.tell("windowlib", "interrupted.")
        return 130
    return 0


def command() -> None:
    """The installed command. Searching freshly imported modules for garbage only delays it."""
    gc.set_threshold(1_000_000)
    status = main()
    gc.freeze()
    sys.exit(status)


class Terminal:
    """What the command prints. Where a message names an argument, this names its flag."""

    def __init__(self, spared: Sequence[str]) -> None:
        self.spared = spared  # words that are the user's own, such as files and tickers
        self.told: set[str] = set()

    def reworded(self, message: str) -> str:
        """A name is an argument if it opens the message, has an underscore, or comes before `=`."""
        known = "|".join(ARGUMENTS)
        own = [re.escape(word) for word in self.spared if re.search(known, word)]
        name = rf"((?:^|(?=[a-z]+_|\w+=))(?:{known}))"
        value = r"(?:='?([\w%-]+(?:\.\d+%?)?)?'?(?: \(--[^)]*\))?)?"
        either = "|".join([*sorted(own, key=len, reverse=True), name + value])
        return re.sub(
            rf"(?<![\w./\\'-])(?:{either})(?![\w/\\-]|\.\w)",  # and not within a word or a path
            lambda found: f"{_flag(found[1])} {found[2] or ''}".strip() if found[1] else found[0],
            re.sub(r" \(in Python[^)]*\)", "", message),
        )

    def tell(self, label: str, message: object) -> None:
        if (text := self.reworded(str(message))) not in self.told:
            self.told.add(text)
            self._print(f"{label}: {text}", sys.stderr)

    def say(self, text: str, wrap: bool = True) -> None:
        width = min(shutil.get_terminal_size().columns, 100) - 1
        fill = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False).fill
        self._print(("\n".join(map(fill, text.split("\n"))) if wrap else text) + "\n", sys.stdout)

    def _print(self, text: str, stream: TextIO) -> None:
        """A reader that has left, as `head` does, must not cost the user the report."""
        try:
            print(text, file=stream, flush=True)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if not isinstance(error, BrokenPipeError):
                self.tell("Warning", f"The answer could not be printed: {error.strerror}.")


def _run(options: dict[str, Any], command: str, terminal: Terminal) -> None:
    from windowlib.cli import first_run
    from windowlib.companion import own_prices
    from windowlib.show import answer, report, tables
    from windowlib.study.run import run_study

    given, folder = options.pop("prices"), options.pop("out")
    numbered = (Path("results", f"run-{k}") for k in itertools.count(1))
    folder = folder or next(path for path in numbered if not path.exists())
    report.check_folder(folder)
    if {Path(name).resolve() for name in given} & {(folder / n).resolve() for n in report.FILES}:
        raise InputError(f"The results would replace an input in {folder}. Choose another --out.")
    reading = {name: options.pop(name) for name in own_prices.READING if name in options}
    terminal.spared = typed = [*given, *(v for v in options.values() if isinstance(v, str))]
    if "cost" in options:
        spelling = reading.get("dayfirst"), reading.get("decimal")
        options["cost"] = own_prices.cost(options["cost"], *spelling)
    if any(map(os.path.exists, given)):
        terminal.spared = ARGUMENTS  # the reader names flags, so any such word is a heading
    prices, settings, source = own_prices.load(given, options, **reading)
    terminal.spared = [*typed, *prices.columns, *prices.attrs.get("notes", ())]

    with first_run.compiling(lambda: terminal.tell("Note", COMPILING)):
        study = run_study(prices, **settings)
        for note in study.notes:
            terminal.tell("Note", note)
        study.notes[:] = map(terminal.reworded, study.notes)
        for paragraph in (said := answer.sentences(study)):
            terminal.say(paragraph)
        terminal.say("After costs, from {start} to {end}, on {0}:".format(source, **study.settings))
        terminal.say(tables.text(tables.metrics(study)), wrap=False)
        terminal.say(tables.next_trade(study))
        terminal.say(tables.text(tables.holdings(study, most=20)), wrap=False)
        report.write(study, folder, source, command, said, prices)
    terminal.say(f"Wrote {folder / 'report.html'}, with the metrics and weights beside it.", False)
