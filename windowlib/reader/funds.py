"""Tables that describe one fund, though their columns could pass for several assets."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.reader.cells import Sheet, SheetValues, group_by, normalise
from windowlib.reader.value_checks import TICKER

NAV = re.compile(r"(?i)(?<![a-z])nav(?![a-z])|net[ _]?asset[ _]?value")
INDEX_WORDS = re.compile(
    "|".join(
        map(normalise, ("index", "indice", "benchmark", "指数", "基准", "지수", "ベンチマーク"))
    )
)
FUND_WORDS = re.compile("fund|fonds|etf")
# A heading that has only these words says what a column holds, and not whose it is.
FIELD_WORDS = re.compile(
    r"(nav|net|asset|value|per|share|unit|fund|etf|accumulated|cumulative|adjusted|adj|market"
    r"|price|close|closing|level|total|return|tr|underlying|(de)?reference|vergleichs|usd|eur|gbp"
    rf"|{INDEX_WORDS.pattern})+"
)


def refuse_nav_beside_index(sheet: Sheet, headings: list[str], prices: pd.DataFrame) -> None:
    """Refuse a fund's net asset value (NAV) beside its index, or beside another of its prices.

    `prices` has the first rows of the columns under `headings`. It is empty if they are returns.
    """
    fields = [name for name in headings if FIELD_WORDS.fullmatch(normalise(name))]
    if any(TICKER.fullmatch(name) for name in headings if name not in fields):
        return
    navs = [name for name in headings if NAV.search(name)]
    if len(set(navs) - set(fields)) > 1:  # Each of several funds has its own.
        return
    moving = prices.loc[:, prices.nunique() > 2]
    for first, second in permutations(headings, 2):
        by_headings = first in navs and second in fields
        is_suspect = first in navs or (moving.shape[1] == 2 and _may_be_its_index(first, second))
        if by_headings or (is_suspect and _tracks(moving, first, second)):
            raise sheet.error(
                f"{first} and {second} look like a fund's value and its index or market price, "
                f"not like two assets. Name its price with --column: perhaps {first}. If they are "
                "assets, head them with their tickers."
            )


def _may_be_its_index(fund: str, index: str) -> bool:
    """Whether two headings are like Alpha and Benchmark, or like Alpha Fund and World Index."""
    if not INDEX_WORDS.search(normalise(index)) or INDEX_WORDS.search(normalise(fund)):
        return False
    return bool(FIELD_WORDS.fullmatch(normalise(index)) or FUND_WORDS.search(normalise(fund)))


def may_describe_a_fund(headings: list[str]) -> bool:
    """A quick test of the headings alone, which spares most tables the test of their numbers."""
    return any(NAV.search(name) or INDEX_WORDS.search(normalise(name)) for name in headings)


def _tracks(prices: pd.DataFrame, first: str, second: str) -> bool:
    """Whether the tracking error between two columns is small beside their volatility."""
    if first not in prices or second not in prices:
        return False
    pair = prices[[first, second]]
    returns = np.diff(np.log(pair[(pair > 0).all(axis=1)].to_numpy()), axis=0)
    if len(returns) < 10:
        return False
    return bool(np.std(returns[:, 0] - returns[:, 1]) < 0.3 * np.std(returns[:, 0]))


def name_after_files(sheets: list[SheetValues], notes: list[str]) -> list[SheetValues]:
    """Make one asset of each file, where files have the same headings but different values.

    The headings of such files name fields, such as "Unit price", and not assets.
    """
    renamed: dict[int, SheetValues] = {}
    named_by_heading = [k for k, sheet in enumerate(sheets) if sheet.is_named_by_headings]
    for positions in group_by(named_by_heading, lambda k: frozenset(sheets[k].headings)).values():
        files = [sheets[k] for k in positions]
        if len({file.asset for file in files}) < 2 or not _hold_different_assets(files):
            continue
        heading = _only_price_column(files)
        for k, file in zip(positions, files, strict=True):
            values = file.values.reindex(columns=[heading]).set_axis([file.asset], axis=1)
            renamed[k] = file._replace(values=values)
        warn(
            notes,
            f"{checks.listing((file.asset for file in files), 5)} have different values under the "
            f"same heading, {heading}. Each was read as one asset, named after its file.",
        )
    return [renamed.get(k, sheet) for k, sheet in enumerate(sheets)]


def _hold_different_assets(files: list[SheetValues]) -> bool:
    """Whether the files disagree throughout, and not as two downloads of one asset do."""
    stacked = pd.concat([file.values for file in files])
    if stacked.index.is_unique or not stacked.columns.is_unique:
        return False
    dates = stacked.groupby(level=0)
    conflicts = (dates.max() > dates.min()).any(axis=1)
    shared_count = (dates.count() > 1).any(axis=1).sum()
    overlap_is_long = conflicts.sum() > min(len(file.values) for file in files) / 2
    conflicts_needed = 2 if overlap_is_long else 3
    if conflicts.sum() < conflicts_needed or conflicts.sum() <= shared_count / 2:
        return False
    for name in stacked.columns:
        if all(normalise(name) in normalise(file.asset) for file in files):  # KO_old and KO_new
            return False
    # A later download of adjusted prices is the earlier one times a constant. But so are two funds
    # that track one index, and those have a long overlap under a heading that is not a ticker.
    ratios = (dates.max() / dates.min())[conflicts]
    if (ratios.std() < 1e-3).all():
        return bool(overlap_is_long) and not all(map(TICKER.fullmatch, stacked.columns))
    return True


def _only_price_column(files: list[SheetValues]) -> str:
    """The one heading under which values change. If there are several, the user must choose."""
    changing = [file.values.columns[file.values.nunique() > 1] for file in files]
    choices = list(dict.fromkeys(name for names in changing for name in names))
    choices = choices or list(files[0].values.columns)
    if len(choices) > 1:
        raise InputError(
            f"{checks.listing((file.asset for file in files), 5)} have the same headings, but "
            "their values conflict. If each file is one asset, name its price with --column: "
            f"perhaps {checks.listing(choices)}. If the headings are assets, keep one value for "
            "each asset and date."
        )
    return choices[0]
