"""The `windowlib` command. Heavy imports wait until the arguments are read."""

import argparse
import gc
import itertools
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from windowlib import __version__
from windowlib.errors import InputError, InputWarning, NotebookError


def names(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def lengths(text: str) -> list[int]:
    return [int(item) for item in names(text)]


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
        description="Run the method on your prices. Lists are written with commas: 5,21,63.",
        argument_default=argparse.SUPPRESS,  # the defaults are those of the functions
        allow_abbrev=False,
    )
    add = run.add_argument
    add(
        "prices",
        nargs="*",
        metavar="PRICES",
        default=[],
        help="files, folders, or tickers in capitals to download (default: the sample)",
    )
    add("--out", type=Path, metavar="DIR", default=None, help="default: a new folder in results/")
    add = run.add_argument_group("the study").add_argument
    add("--windows", type=lengths, metavar="LIST", help="default: 5,10,21,30,41,50,63,126")
    add("--cost", metavar="RATE", help="per unit traded, or a file of dates and rates (0.001)")
    add("--start", metavar="DATE", help="the first decision, as YYYY-MM-DD")
    add("--end", metavar="DATE", help="the last close")
    add("--risk-free", metavar="COLUMN", help="held like any asset; the Sharpe ratio's base")
    add("--benchmark", metavar="COLUMN", help="shown but never held")
    add("--risk-aversion", type=float, metavar="GAMMA", help="default: 1, as in the paper")
    add("--switches", type=int, metavar="K", help="the comparator's budget; default: K(T)")
    add("--loss-bounds", type=float, nargs=2, metavar=("A", "B"), help="the loss range for tuning")
    add("--horizon", type=int, metavar="T", help="the number of days for tuning")
    add(
        "--learners",
        type=names,
        metavar="LIST",
        help="of Hedge, Fixed Share, Equal mix (the default three), Self-tuned, "
        "Strongly adaptive, Interval Prod",
    )
    add(
        "--baselines", type=names, metavar="LIST", help="of UP, EG, PAMR, CWMR, OLMAR, Equal weight"
    )
    add("--solver", choices=("fast", "cvxpy"), help="default: fast")
    add("--drift", action="store_true", help="charge for trades from drifted holdings")
    add("--eta-scale", type=float, metavar="X", help="a multiple of the tuned learning rate")
    add("--members", metavar="FILE", help="of ticker, start, end; or the word listed")
    add("--max-weight", type=float, metavar="CAP", help="the most in one asset, such as 0.05")
    add("--mean-weight", type=float, metavar="KAPPA", help="default: 1; for low risk, 0")
    add("--shrinkage", type=float, metavar="DELTA", help="of the covariances, from 0 to 1")
    add("--loss", metavar="NAME", help="to learn from: return (the default), log or quadratic")
    add("--lag", type=int, metavar="ROWS", help="trade each target this many rows later")
    add = run.add_argument_group("reading files").add_argument
    add("--kind", choices=("prices", "returns", "percent", "relatives"), help="default: prices")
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

                reproduce(options["notebooks"], options["parameter"], options["out"])
    except (InputError, NotebookError) as error:
        print(f"windowlib: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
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


def _say(*lines: str) -> None:
    """Print. A reader that has left, as `head` does, must not cost the user the report."""
    try:
        print(*lines, sep="\n", flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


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
    if "cost" in options:
        try:
            options["cost"] = float(options["cost"])
        except ValueError:
            spelling = reading.get("dayfirst"), reading.get("decimal")
            options["cost"] = own_prices.cost_schedule(options["cost"], *spelling)

    prices, settings, source = own_prices.load(given, options, **reading)
    study = run_study(prices, **settings)
    said = answer.sentences(study)
    _say(f"{study} on {source}\n", *said)
    _say(f"\nAfter costs\n{tables.metrics(study).to_string()}\n")
    _say(f"To hold next, from the close of {study.settings['end']}")
    _say(tables.holdings(study, most=20).to_string())
    report.write(study, folder, source, command, said)
    _say(f"\nWrote {folder / 'report.html'}, with the metrics and weights beside it.")
