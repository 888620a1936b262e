"""The flags of the two commands, and their help. Nothing heavy is imported, so --help is quick."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

DESCRIPTION = """\
Backtest the method on your prices. The command says whether learning the
look-back window beat the windows alone, whether the optimiser beat the
equal-weight (1/N) portfolio, and what each strategy would hold next.

A row is one date of the prices. Lists are written with commas: 5,21,63."""
EXAMPLES = """\
examples:
  windowlib run
  windowlib run prices.csv --benchmark SP500 --start 2015 --out report
  windowlib run prices.xlsx --cost 5bp --rebalance monthly --max-weight 0.1
  windowlib run AAPL MSFT KO XOM --windows 21,63,252"""


class Flag(NamedTuple):
    """An argument of `run_study` or `read_prices`, as the command takes it."""

    parse: Callable[[str], Any]
    placeholder: str | tuple[str, ...]
    help: str


def names(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def lengths(text: str) -> list[int]:
    return [int(item) for item in names(text)]


DATA = {
    "start": Flag(
        str, "YYYY-MM-DD", "the first decision (default: once the longest window is full)"
    ),
    "end": Flag(str, "YYYY-MM-DD", "the last close (default: the last of the prices)"),
    "risk_free": Flag(
        str,
        "COLUMN",
        "the risk-free asset, which may be held and is the base of the Sharpe ratio "
        "(default: none)",
    ),
    "benchmark": Flag(
        str, "COLUMN", "an index to show but never hold (default: none, or the sample's index)"
    ),
    "members": Flag(
        str,
        "FILE",
        "point-in-time constituents, to avoid survivorship bias: a file of ticker, start, end. "
        "The word 'listed' allows each asset while it has prices (default: the assets that have "
        "prices throughout)",
    ),
}
TRADING = {
    "cost": Flag(
        str,
        "RATE",
        "the transaction cost on each amount bought or sold: 0.1%%, 10bp or 0.001 (the default), "
        "or a file of dates and rates",
    ),
    "rebalance": Flag(
        str, "WHEN", "weekly, monthly, quarterly, or every so many rows (default: 1, every row)"
    ),
    "trade_rate": Flag(
        float, "SHARE", "trade only this share of the way to each target (default: 1, all the way)"
    ),
    "lag": Flag(int, "ROWS", "trade each target this many rows later (default: 0)"),
}
OPTIMISER = {
    "windows": Flag(
        lengths,
        "LIST",
        "the look-back windows, in rows. The optimiser picks a portfolio from each "
        "(default: 5,10,21,30,41,50,63,126)",
    ),
    "max_weight": Flag(
        float, "CAP", "the largest weight in one asset: 0.05 is 5%% (default: no cap)"
    ),
    "risk_aversion": Flag(
        float, "GAMMA", "the penalty on variance (default: 1; for minimum variance, 200)"
    ),
    "mean_weight": Flag(
        float, "KAPPA", "the weight on mean return (default: 1; for minimum variance, 0)"
    ),
    "shrinkage": Flag(
        float, "DELTA", "shrink the correlations towards zero, from 0 (the default) to 1 (fully)"
    ),
    "solver": Flag(str, "NAME", "fast (the default), or cvxpy for the slow reference"),
}
LEARNING = {
    "learners": Flag(
        names,
        "LIST",
        "the rules that weight the windows. The default is Hedge, Fixed Share and Equal mix, "
        "which is the plain average of the windows. The others are Self-tuned, "
        "Strongly adaptive and Interval Prod",
    ),
    "baselines": Flag(
        names,
        "LIST",
        "the strategies to compare with: UP, EG, PAMR, CWMR, OLMAR and Equal weight, which is "
        "the 1/N portfolio of the assets (default: all)",
    ),
    "loss": Flag(str, "NAME", "what the learners learn from: return (default), log or quadratic"),
    "switches": Flag(
        int, "K", "how many changes of window to tune for (default: grows with the rows)"
    ),
    "horizon": Flag(int, "ROWS", "how many rows to tune for (default: those of the study)"),
    "loss_bounds": Flag(
        float,
        ("A", "B"),
        "the lowest and highest loss in one row to tune for, as fractions (default: those seen "
        "before the first decision)",
    ),
    "eta_scale": Flag(float, "X", "a multiple of the tuned learning rate (default: 1)"),
}
READING = {
    "encoding": Flag(str, "NAME", "the text encoding, such as cp1250 or shift_jis"),
    "sheet": Flag(str, "NAME", "the sheet of a workbook, or a table of Kenneth French's files"),
    "column": Flag(str, "NAME", "the price column of a long or one-asset file"),
    "ticker_column": Flag(str, "NAME", "the column that names the assets of a long file"),
    "date_column": Flag(str, "NAME", "the column of dates, if a file has several"),
}
# The Python name of every argument that is also a flag.
ARGUMENTS = [*DATA, *TRADING, "drift", *OPTIMISER, *LEARNING]
ARGUMENTS += ["kind", "dayfirst", "decimal", *READING]


def as_flag(argument: str) -> str:
    return "--" + argument.replace("_", "-")


def add_run(commands: Any) -> None:
    """Add `windowlib run` to argparse's subcommands."""
    run = commands.add_parser(
        "run",
        help="run the method on your prices and write a report",
        description=DESCRIPTION,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        usage="%(prog)s [PRICES ...] [options]",
        argument_default=argparse.SUPPRESS,  # the defaults are those of the functions
        allow_abbrev=False,
    )
    run.add_argument(
        "prices",
        nargs="*",
        metavar="PRICES",
        default=[],
        help="files, folders, or tickers in capitals to download (default: 20 sample stocks)",
    )
    run.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        default=None,
        help="the folder for the report (default: a new one in results/)",
    )
    _add_group(run, "dates and assets", DATA)
    _add_group(run, "trading", TRADING).add_argument(
        "--drift",
        action="store_true",
        help="also charge for undoing the drift of the weights with prices (default: charge only "
        "for changes of target, as the paper does)",
    )
    _add_group(run, "the optimiser", OPTIMISER)
    _add_group(run, "learners and baselines", LEARNING)

    add = _add_group(run, "reading files", READING).add_argument
    add(
        "--kind",
        choices=("prices", "returns", "percent", "relatives"),
        help="what the numbers in the files are (default: prices)",
    )
    add("--dayfirst", action="store_true", help="01/02/2024 is 1 February")
    add("--monthfirst", action="store_false", dest="dayfirst", help="01/02/2024 is 2 January")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")


def add_reproduce(commands: Any) -> None:
    """Add `windowlib reproduce` to argparse's subcommands."""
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


def _add_group(parser: argparse.ArgumentParser, title: str, flags: dict[str, Flag]) -> Any:
    group = parser.add_argument_group(title)
    for argument, flag in flags.items():
        group.add_argument(
            as_flag(argument),
            type=flag.parse,
            nargs=len(flag.placeholder) if isinstance(flag.placeholder, tuple) else None,
            metavar=flag.placeholder,
            help=flag.help,
        )
    return group
