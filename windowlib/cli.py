"""The `windowlib` command. Heavy imports wait until the arguments are read."""

import argparse
import contextlib
import gc
import itertools
import os
import re
import shlex
import shutil
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from windowlib import __version__
from windowlib.errors import InputError, InputWarning, NotebookError


def names(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def lengths(text: str) -> list[int]:
    return [int(item) for item in names(text)]


def rhythm(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text


# An argument of `run_study`: how its text is read, its placeholder, and its help.
STUDY: dict[str, tuple[Any, Any, str]] = {
    "windows": (lengths, "LIST", "look-backs, in rows (default: 5,10,21,30,41,50,63,126)"),
    "cost": (
        str,
        "RATE",
        "share of the value traded: 0.1%%, 10bp or 0.001 (the default), or a file of dated rates",
    ),
    "rebalance": (rhythm, "WHEN", "weekly, monthly, quarterly, or every so many rows (default: 1)"),
    "trade_rate": (float, "SHARE", "how far a trade goes to its aim (default: 1, all the way)"),
    "lag": (int, "ROWS", "trade each target this many rows later (default: 0)"),
    "start": (str, "YYYY-MM-DD", "the first decision (default: once the longest window is full)"),
    "end": (str, "YYYY-MM-DD", "the last close (default: the last of the prices)"),
    "risk_free": (
        str,
        "COLUMN",
        "cash: may be held, and is the Sharpe ratio's base (default: none)",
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
        help="prices by default; in the others a rise of 1%% is 0.01, 1 and 1.01",
    )
    add("--dayfirst", action="store_true", help="01/02/2024 is 1 February")
    add("--monthfirst", action="store_false", dest="dayfirst", help="01/02/2024 is 2 January")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or a table of French's files")
    add("--column", metavar="NAME", help="the price column of a long or one-asset file")
    add("--ticker-column", metavar="NAME", help="the column that names the assets of a long file")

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
    about = "fetch missing prices, rather than replay stored results"
    add("--download", action="store_true", default=argparse.SUPPRESS, help=about)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a console may lack a ticker's letters
    options = vars(parser().parse_args(words))

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            if options.pop("command") == "run":
                _run(options, shlex.join(["windowlib", *words]))
            else:
                from windowlib.companion.reproduce import reproduce

                reproduce(options.pop("notebooks"), options.pop("parameter"), **options)
    except (InputError, NotebookError) as error:
        print(f"windowlib: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("windowlib: out of memory. Use fewer assets, dates or windows.", file=sys.stderr)
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"windowlib: {place}{error.strerror or error}.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("windowlib: interrupted.", file=sys.stderr)
        return 130
    return 0


def command() -> None:
    """The installed command. Searching freshly imported modules for garbage only delays it."""
    gc.set_threshold(1_000_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _say(text: str, wrap: bool = True) -> None:
    """Print a paragraph. A reader that has left, as `head` does, must not cost the report."""
    width = min(shutil.get_terminal_size().columns, 100) - 1
    fill = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False).fill
    try:
        print(*(map(fill, text.split("\n")) if wrap else [text]), "", sep="\n", flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            _show_warning(f"The answer could not be printed: {error.strerror}.")


def with_flags(message: str, spared: Iterable[str] = ()) -> str:
    """Name flags where a message names arguments, but for the `spared` words, which are a user's.

    A name counts as an argument if it opens the message, has an underscore, or comes before `=`.
    """
    known = "|".join([*STUDY, "drift", "kind", "dayfirst", "decimal", "encoding", "ticker_column"])
    own = sorted((re.escape(word) for word in spared if re.search(known, word)), key=len)
    pattern = (
        rf"(?P<aside> \((?:in Python|--)[^)]*\))|(?<![\w./\\'-])(?:{'|'.join(own[::-1]) or '(?!)'}|"
        rf"(?P<name>(?:^|(?=[a-z]+_|\w+=))(?:{known}))(?:='?(?P<value>[\w%-]+(?:\.\d+%?)?)?'?)?)"
        r"(?![\w/\\-]|\.\w)"
    )

    def flag(found: re.Match[str]) -> str:
        if not found["name"]:
            return "" if found["aside"] else found[0]
        return f"{_flag(found['name'])} {found['value'] or ''}".strip()

    return re.sub(pattern, flag, message)


@contextlib.contextmanager
def _in_flags(spared: Iterable[str], shown: list[str]) -> Iterator[None]:
    """Reword the errors and warnings of a step, and add the warnings to `shown`."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        shown.append(str(message))
        _show_warning(with_flags(str(message), spared))

    warnings.showwarning = show  # `main` restores it
    try:
        yield
    except InputError as error:
        raise InputError(with_flags(str(error), spared)) from error


def _run(options: dict[str, Any], command: str) -> None:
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
    typed = [*given, *(value for value in options.values() if isinstance(value, str))]
    shown: list[str] = []

    if "cost" in options:
        with _in_flags(typed, shown):
            spelling = reading.get("dayfirst"), reading.get("decimal")
            options["cost"] = own_prices.cost(options["cost"], *spelling)
    # The reader names flags already, so a word like an argument's name is then a heading.
    with _in_flags([*STUDY, *typed] if any(map(os.path.exists, given)) else typed, shown):
        prices, settings, source = own_prices.load(given, options, **reading)
    spared = [*typed, *prices.columns, *prices.attrs.get("notes", ())]
    with _in_flags(spared, shown):
        study = run_study(prices, **settings)
        for note in (note for note in study.notes if note not in shown):
            print(f"Note: {with_flags(note, spared)}", file=sys.stderr)
        study.notes[:] = [with_flags(note, spared) for note in study.notes]

        for paragraph in (said := answer.sentences(study)):
            _say(paragraph)
        _say(
            f"After costs, from {study.settings['start']} to {study.settings['end']}, on {source}:"
        )
        _say(tables.text(tables.metrics(study)), wrap=False)
        _say(tables.next_trade(study))
        _say(tables.text(tables.holdings(study, most=20)), wrap=False)
        report.write(study, folder, source, command, said, prices)
    _say(f"Wrote {folder / 'report.html'}, with the metrics and weights beside it.", wrap=False)
