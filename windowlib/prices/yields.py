"""The one rule that tells an interest rate from a price.

A rate must never be held as a price: it would gain 100% as it doubled, and earn nothing while it
stood still. A column is judged by its name and by its values together.
"""

import re

import numpy as np
import pandas as pd

from windowlib.errors import InputError, warn

# FRED's Treasury and overnight rates, then Yahoo's. DGS and TB alone are not rates.
KNOWN_YIELDS = re.compile(
    r"D?GS\d+(MO?)?|DTB\d+(WK|YR)?|TB\d+(MS|WK|YR)|DFF|EFFR|FEDFUNDS|SOFR|\^(IRX|FVX|TNX|TYX)",
    re.IGNORECASE,
)
# The next four are searched for in a name's words, in lower case and joined by spaces.
RATE_WORDS = re.compile(
    r"\b((interest|policy|bank|cash|repo|short)?rates?|yields?|yld|ytm|\w*ibor|sofr|sonia|estr"
    r"|eonia|saron|selic|fed funds|\w*zins(satz)?|taux|tasa)\b"
)
SAFE_ASSET_WORDS = re.compile(r"\b(rf|risk ?free|t ?bills?|treasury bills?)\b")
PRICE_WORDS = re.compile(
    r"\b(fund|etf|trust|index|price|nav|close|return|fx|exchange|spot|cross"
    r"|(high|dividend|enhanced) yield|(floating|variable|fixed) rate)\b"
)
# These suggest a rate only in the name of the risk-free asset: 3M is also a company.
RISK_FREE_HINTS = re.compile(r"rate|yield|bill|%|\b\d+ (m|mo|y|yr)\b")
TICKER = re.compile(r"[A-Z]{1,4}")  # RF and RATE are listed securities

CASH_PRICES = (1, 10, 100, 1000)
USUAL_RATE_LIMIT = 25  # percent a year; few rates are higher
RATE_LIMIT = 75  # a steady series above this is a price, as those of bill funds are
SAFE_VOLATILITY = 0.02  # a safe asset's price moves by less than this a year around its trend
ADVICE = (
    "A yearly rate is compounded if it is in percent and has a name such as DGS3MO. Or pass "
    "(1 + rate.shift().fillna(0) / 100 / 252).cumprod() for daily rows."
)


def is_yield(name: str) -> bool:
    """Return whether this is the name of a well-known yield, quoted in percent a year."""
    return bool(KNOWN_YIELDS.fullmatch(str(name).strip()))


def compound_yields(
    table: pd.DataFrame, risk_free: str | None, benchmark: str | None, notes: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table without interest rates, and the names of those compounded into prices.

    As the risk-free asset or the benchmark, a well-known yield is compounded, and any other rate
    is refused, since its unit is unknown. A rate in any other column is left out.
    """
    compounded = []
    for name in list(table.columns):
        has_role = name in (risk_free, benchmark)
        if not (has_role or is_yield(name) or _names_a_rate(name)):
            continue
        values = table[name].dropna()
        if len(values) < 3 or not np.isfinite(values.to_numpy()).all():
            continue
        if not _is_rate(name, values, name == risk_free):
            if name == risk_free and _may_be_rate(name, values):
                warn(notes, f"{_doubt(name)} It was held as a price.")
        elif not has_role:
            table = table.drop(columns=name)
            warn(
                notes,
                f"Left out {name}, which is a yield. To hold it, name it as risk_free; if it is "
                "a price, rename it.",
            )
        elif is_yield(name) and _is_in_percent(values):
            table = table.assign(**{name: _compounded(values)})
            compounded.append(name)
            warn(
                notes,
                f"{name} is a yield in percent a year, and was compounded into a price. It "
                f"averages {values.mean():.3g}% a year.",
            )
        else:
            raise InputError(f"{_doubt(name)} If it is a price, rescale it to start at 100.")
    return table, compounded


def _doubt(name: str) -> str:
    return f"{name} looks like an interest rate, not a price. {ADVICE}"


def _words(name: str) -> str:
    """Split a name at punctuation, digits and capitals: policyRate3M is "policy rate 3 m"."""
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|%", name)).lower()


def _names_a_rate(name: str) -> bool:
    if TICKER.fullmatch(name):
        return False
    words = _words(name)
    says_rate = RATE_WORDS.search(words) or SAFE_ASSET_WORDS.search(words)
    return bool(says_rate) and not PRICE_WORDS.search(words)


def _is_rate(name: str, values: pd.Series, is_risk_free: bool) -> bool:
    """Judge the risk-free asset, the benchmark, or a column whose name suggests a rate."""
    words = _words(name)
    says_rate = is_yield(name) or _names_a_rate(name)
    if is_risk_free and not PRICE_WORDS.search(words):
        hints = (RATE_WORDS, SAFE_ASSET_WORDS, RISK_FREE_HINTS)
        says_rate = says_rate or any(pattern.search(words) for pattern in hints)
    if values.min() <= 0:
        return says_rate or is_risk_free
    if values.nunique() == 1:
        return _is_constant_rate(name, values.iloc[0], says_rate, is_risk_free)
    if _moves_in_policy_steps(values):
        return True
    if not says_rate or _accrues_like_cash(values):
        return False
    if is_yield(name):
        return True
    could_be_this_high = values.median() < RATE_LIMIT or RATE_WORDS.search(words)
    return bool(could_be_this_high and values.iloc[0] != 100)


def _is_constant_rate(name: str, level: float, says_rate: bool, is_risk_free: bool) -> bool:
    words = _words(name)
    if is_yield(name) or (says_rate and RATE_WORDS.search(words)):
        return level < 100
    if level >= RATE_LIMIT or level in CASH_PRICES or "cash" in words:
        return False
    return says_rate or (is_risk_free and level <= USUAL_RATE_LIMIT)


def _may_be_rate(name: str, values: pd.Series) -> bool:
    """Whether a risk-free asset that passes for a price is doubtful enough for a warning."""
    if values.nunique() == 1:
        level = values.iloc[0]
        return level < RATE_LIMIT and level not in CASH_PRICES and "cash" not in _words(name)
    if values.max() <= USUAL_RATE_LIMIT:
        return _is_volatile(values) or (_is_rounded(values) and values.diff().min() < 0)
    return values.median() < RATE_LIMIT and _is_volatile(values) and _is_rounded(values)


def _moves_in_policy_steps(values: pd.Series) -> bool:
    """Whether the values seldom change, and then by round steps too large for a safe price."""
    levels = values.to_numpy()
    changes = np.diff(levels)
    if np.count_nonzero(changes) >= 0.1 * len(changes) or levels.max() >= 100:
        return False
    in_percent = changes if levels.max() > 0.25 else 100 * changes
    ticks = in_percent / 0.05
    is_round = np.allclose(ticks, ticks.round(), rtol=0, atol=1e-3)
    return bool(is_round and np.abs(changes / levels[:-1]).max() > 0.01)


def _accrues_like_cash(values: pd.Series) -> bool:
    """Whether positive values grow as smoothly as a money-market fund or a compounded rate."""
    if _is_volatile(values):
        return False
    changes = values.diff().dropna()
    if values.median() >= RATE_LIMIT:
        return bool(values.median() >= 100 or (changes != 0).mean() > 0.1)
    if values.median() > USUAL_RATE_LIMIT:
        return (changes > 0).sum() > max(2 * (changes < 0).sum(), 10)
    years = (values.index[-1] - values.index[0]).days / 365
    log_growth = np.log(values.iloc[-1] / values.iloc[0]) / years
    starts_like_an_index = 0.5 < values.iloc[0] < 2 or values.iloc[0] >= 10
    return starts_like_an_index and -0.015 < log_growth < 0.7 and not _is_rounded(values)


def _is_in_percent(values: pd.Series) -> bool:
    """Whether a yield is in percent, rather than a fraction or a number of basis points."""
    if values.max() >= 100:
        return False
    if values.abs().max() > 0.25:
        return _is_rounded(values) or values.nunique() == 1 or _is_volatile(values)
    # Yields near zero are published with two or three decimals, and fractions with more.
    return _is_rounded(values) and (values.nunique() > 1 or values.iloc[0] == 0)


def _is_rounded(values: pd.Series) -> bool:
    """Whether the values have at most three decimals, as published rates do."""
    return bool((values - values.round(3)).abs().max() < 1e-5)


def _is_volatile(values: pd.Series) -> bool:
    if values.min() <= 0:
        return True
    annualised_changes = values.pct_change() * (365 / _days_since_last_row(values)) ** 0.5
    return bool(annualised_changes.std() > SAFE_VOLATILITY)


def _compounded(percent: pd.Series) -> pd.Series:
    """Return the value of 1 that earns each rate, on an actual/365 basis, until the next."""
    interest = percent.shift() / 100 * _days_since_last_row(percent) / 365
    return (1 + interest.fillna(0)).cumprod()


def _days_since_last_row(values: pd.Series) -> pd.Series:
    return values.index.to_series().diff().dt.days
