"""Dates and times as people and programs write them."""

import functools
import re
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from windowlib.reader.cells import Sheet

# How month names begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov",
    "dec|dez|déc|dic",
)  # fmt: skip
TIME = re.compile(
    r"(?:[t ,_]+|(?<=日))(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?([a-z]{1,4})? ?(?:([+-])(\d\d?)(?::?(\d\d))?)?(?= \d{4}$|$)"
)
PACKED = re.compile(r"^(\d{8})[t ](\d\d)(\d\d)(\d\d)?(?=z?$)")
WEEKDAY = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^[^\W\d]+\.?,? (?=\d\d?\.? \D+ \d{4})"
)
USUAL = re.compile(r"\d{4}-\d\d-\d\d|\d{8}")
NUMBER = re.compile(r"-?\d{0,7}(\.\d*)?")
MONTH_YEAR = re.compile(r"[^\W\d]+\.?-\d\d|\d\d-[^\W\d]+\.?|[^\W\d]{3,4}\.?[ '/]\d\d")  # Jul-98
PART = re.compile(r"\d+|[^\W\d_]+")
FILLER = {"st", "nd", "rd", "th", "of", "de", "z", "年", "月", "日", "년", "월", "일"}
FLAGS = "pass --dayfirst or --monthfirst (in Python, dayfirst=True or False)"
Triple = tuple[int, int, int]


def _tidy(cell: str) -> str:
    text = " ".join(cell.lower().split()).strip("'=\"").removesuffix(".0")
    return PACKED.sub(lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", text)


def _readings(cell: str) -> dict[str, Triple]:
    """(year, month, day) for each order of the parts that the spelling allows."""
    if USUAL.fullmatch(text := cell.strip()):
        return _orders(text)
    if NUMBER.fullmatch(text) or not 6 <= len(text := _tidy(cell)) <= 50:
        return {}
    return _orders(TIME.sub("", WEEKDAY.sub("", text)))


@functools.lru_cache(4096)
def _orders(text: str) -> dict[str, Triple]:
    if USUAL.fullmatch(text) and ("-" in text or "18" <= text < "21"):
        return {"sure": (int(text[:4]), int(text[4:-2].strip("-")), int(text[-2:]))}
    if re.fullmatch(r"[-+]?\d*[.,]?\d*|\d{1,3}([., ]\d{3})+([.,]\d+)?", text):
        return {}
    parts = [part for part in PART.findall(text) if part not in FILLER]
    digits = [part for part in parts if part.isdecimal()]
    if not {len(part) for part in digits} <= {1, 2, 4}:
        return {}
    numbers, long = [int(part) for part in digits], [len(part) == 4 for part in digits]
    named = [m + 1 for part in parts for m, starts in enumerate(MONTHS) if re.match(starts, part)]
    if len(named) + len(digits) != len(parts) or len(named) > 1 or sum(long) > 1:
        return {}
    if len(parts) == 2 and any(long):  # a month, which is dated by its first day
        month = named[0] if named else numbers[long.index(False)]
        return {"sure": (numbers[long.index(True)], month, 1)}
    if named and MONTH_YEAR.fullmatch(text):
        return {"sure": (_full(numbers[0]), named[0], 1)}
    if len(parts) != 3:
        return {}
    if named:
        year_first = _full(numbers[0]), named[0], numbers[1]
        year_last = _full(numbers[1]), named[0], numbers[0]
        if any(long) or parts[0] not in digits:
            return {"sure": year_first if long[0] else year_last}
        return {"day": year_last, "month": year_last, "year": year_first}
    a, b, c = numbers
    if long[0]:
        return {"sure": (a, b, c)}
    orders = {"day": (_full(c), b, a), "month": (_full(c), a, b)}
    return orders if long[2] else orders | {"year": (_full(a), b, c)}


def _time(cell: str) -> tuple[float, float]:
    """The time of day and its offset from UTC, in hours. An offset that is not given is NaN."""
    if len(cell) <= 10 or not (match := TIME.search(_tidy(cell))):
        return 0.0, np.nan
    hour, minute, second, half, zone, sign, *offset = match.groups("")
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    time = hours + int(minute) / 60 + float(second.replace(",", ".") or 0) / 3600
    if not sign:
        return time, 0.0 if zone in ("z", "utc", "gmt") else np.nan
    return time, int(f"{sign}1") * (int(offset[0]) + int(offset[1] or 0) / 60)


def _full(year: int) -> int:
    """A two-digit year is the latest one that is not beyond next year."""
    return year if year >= 100 else year + (2000 if year + 1999 <= date.today().year else 1900)


def _real(triple: Triple | None) -> date | None:
    try:
        return date(*triple) if triple and 1700 <= triple[0] <= 2200 else None
    except ValueError:
        return None


def is_date(cell: str) -> bool:
    return any(map(_real, _readings(cell).values()))


def may_agree(a: str, b: str) -> bool:
    """Whether two cells can mean the same day."""
    return bool(set.intersection(*({*_readings(from_count(c) or c).values()} for c in (a, b))))


def day_first(cell: str) -> date | None:
    return _real(_readings(cell).get("day"))


def from_count(cell: str) -> str | None:
    """The date that a spreadsheet's day count, a Unix time, or YYYYMM stands for."""
    if not re.fullmatch(r"\d+(\.\d+)?", text := cell.strip()):
        return None
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])", text):
        return f"{text[:4]}-{text[4:]}"
    count = float(text)
    if 10_000 <= count < 80_000:
        return str(date(1899, 12, 30) + timedelta(int(count)))
    for per_second in (1, 10**3, 10**6, 10**9):
        if 1e8 < (seconds := int(text.partition(".")[0]) // per_second) < 5e9:
            return f"{datetime(1970, 1, 1) + timedelta(seconds=seconds)}Z"
    return None


def _unevenness(days: np.ndarray) -> float:
    steps = np.diff(np.unique(days)).astype(int)
    return float(steps.max() / np.median(steps)) if len(steps) else 1.0


def _year_is_first(as_first: np.ndarray, as_last: list[np.ndarray]) -> bool:
    """21-03-04 fits the year at either end. The wrong end bunches or scatters the rows."""
    mine, theirs = _unevenness(as_first), min(map(_unevenness, as_last))
    if max(mine, theirs) > 5 * min(mine, theirs):
        return mine < theirs
    recent = as_first.min() > np.datetime64("1970-01-01")
    return bool(recent and np.ptp(as_first) < min(map(np.ptp, as_last)))


def parse(
    sheet: Sheet, stamps: pd.Categorical, lines: np.ndarray, usual: str = "", remedy: str = FLAGS
) -> pd.DataFrame:
    """Read cells that pass `is_date`, in one order for all. → `day`, `hour` and `offset`.

    `usual` is the order to take if it fits: "day" or "month" first.
    """
    codes, distinct = stamps.factorize()
    cells, dayfirst = list(distinct), sheet.options.dayfirst
    readings, fits, misfits = list(map(_readings, cells)), {}, {}
    for order in ["day", "month", "year"] if dayfirst is None else ["day" if dayfirst else "month"]:
        found = [_real(ways.get("sure", ways.get(order))) for ways in readings]
        if None in found:
            misfits[order] = f"row {lines[codes == (k := found.index(None))][0]} ({cells[k]})"
        else:
            fits[order] = np.array(found, "datetime64[D]")
    if not fits:
        reasons = [f"{row} cannot have the {o} first" for o, row in misfits.items() if o != "year"]
        raise sheet.error(f"{', and '.join(reasons)}. Write all dates in one order.")

    fits = {usual: fits[usual]} if usual in fits else fits
    others = [days for order, days in fits.items() if order != "year"]
    if "year" in fits and others and _year_is_first(fits["year"], others):
        sheet.warn(f"dates like {cells[0]} were read with the year first. If it is last, {remedy}.")
        fits = {"year": fits["year"]}
    if "day" in fits and "month" in fits and (differ := fits["day"] != fits["month"]).any():
        doubt = f"{cells[differ.argmax()]} could have the day or the month first"
        line = lines[differ[codes]][0]
        raise sheet.error(f"{doubt}, and no other row tells. To settle it, {remedy}.", line)
    if doubt := _short_years(cells, days := next(iter(fits.values()))):
        raise sheet.error(f"{doubt}. Write the years with four digits.")
    times = pd.DataFrame(np.fromiter(map(_time, cells), (float, 2)), columns=["hour", "offset"])
    return times.assign(day=days.astype("datetime64[us]")).take(codes).reset_index(drop=True)


def _short_years(cells: list[str], days: np.ndarray) -> str:
    """What two digits leave open: the century, or whether they are a year at all."""
    steps = np.diff(years := days.astype("datetime64[Y]").astype(int) + 1970)
    if leaps := [k for k in np.flatnonzero(abs(steps) > 97) if str(years[k]) not in cells[k]]:
        return f"the two-digit years of {cells[leaps[0]]} and the next row are a century apart"
    daily = (steps == 0).sum() < len(years) / 3 and ((years - 1) % 100 < 31).all()
    unsure = daily and all(MONTH_YEAR.fullmatch(cell.lower()) for cell in cells)
    return f"{cells[0]} could hold a day or a two-digit year" * bool(unsure)
