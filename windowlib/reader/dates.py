"""Dates and times as people and programs write them.

A spelling such as 01/02/03 has several readings. Each is filed under the part that it takes to
come first: "day", "month" or "year". A spelling with only one reading files it under "any".
"""

import functools
import re
from datetime import date, datetime, timedelta
from typing import NamedTuple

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
COMPACT_TIME = re.compile(r"^(\d{8})[t ](\d\d)(\d\d)(\d\d)?(?=z?$)")  # 20240102T0930
WEEKDAY = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^[^\W\d]+\.?,? (?=\d\d?\.? \D+ \d{4})"
)
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{8}")
PLAIN_NUMBER = re.compile(r"-?\d{0,7}(\.\d*)?")
FORMATTED_NUMBER = re.compile(r"[-+]?\d*[.,]?\d*|\d{1,3}([., ]\d{3})+([.,]\d+)?")
MONTH_YEAR = re.compile(r"[^\W\d]+\.?-\d\d|\d\d-[^\W\d]+\.?|[^\W\d]{3,4}\.?[ '/]\d\d")  # Jul-98
DIGITS_OR_LETTERS = re.compile(r"\d+|[^\W\d_]+")
FILLER_WORDS = {"st", "nd", "rd", "th", "of", "de", "z", "年", "月", "日", "년", "월", "일"}
ORDER_ADVICE = "pass --dayfirst or --monthfirst (in Python, dayfirst=True or False)"
SPREADSHEET_EPOCH = date(1899, 12, 30)


class Reading(NamedTuple):
    """One way to read a date. It may be no real date, as 30 February is not."""

    year: int
    month: int
    day: int


def is_date(cell: str) -> bool:
    return any(map(_to_date, _readings(cell).values()))


def may_agree(first: str, second: str) -> bool:
    """Whether two cells can mean the same day."""
    first_readings = _readings(from_number(first) or first).values()
    second_readings = _readings(from_number(second) or second).values()
    return not set(first_readings).isdisjoint(second_readings)


def read_day_first(cell: str) -> date | None:
    return _to_date(_readings(cell).get("day"))


def from_number(cell: str) -> str | None:
    """Write out the date that a spreadsheet's day count, a Unix time or YYYYMM stands for."""
    text = cell.strip()
    if not re.fullmatch(r"\d+(\.\d+)?", text):
        return None
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])", text):
        return f"{text[:4]}-{text[4:]}"
    number = float(text)
    if 10_000 <= number < 80_000:
        return str(SPREADSHEET_EPOCH + timedelta(days=int(number)))
    for ticks_per_second in (1, 10**3, 10**6, 10**9):
        seconds = int(text.partition(".")[0]) // ticks_per_second
        if 1e8 < seconds < 5e9:
            return f"{datetime(1970, 1, 1) + timedelta(seconds=seconds)}Z"
    return None


def parse(
    sheet: Sheet,
    stamps: pd.Categorical,
    lines: np.ndarray,
    usual_order: str = "",
    advice: str = ORDER_ADVICE,
) -> pd.DataFrame:
    """Read cells that pass `is_date`, with one order of day, month and year for all of them.

    `usual_order` is "day" or "month", and is taken if it fits. The result has a row for each stamp,
    and the columns `day`, `hour` and `offset` that `prices.timestamps` describes.
    """
    codes, distinct = stamps.factorize()
    cells = list(distinct)
    # The codes are numbered in the order in which they first appear.
    first_lines = lines[np.maximum.accumulate(codes).searchsorted(np.arange(len(cells)))]
    candidates = _days_in_each_order(sheet, cells, first_lines)
    if usual_order in candidates:
        days = candidates[usual_order]
    else:
        days = _choose_order(sheet, candidates, cells, first_lines, advice)
    _check_two_digit_years(sheet, cells, days)
    times = pd.DataFrame(
        np.fromiter(map(_time_of_day, cells), (float, 2)), columns=["hour", "offset"]
    )
    return times.assign(day=days.astype("datetime64[us]")).take(codes).reset_index(drop=True)


def _days_in_each_order(sheet: Sheet, cells: list[str], lines: np.ndarray) -> dict[str, np.ndarray]:
    """The dates under each order that gives a real date for every cell."""
    orders = ["day", "month", "year"]
    if sheet.options.dayfirst is not None:
        orders = ["day" if sheet.options.dayfirst else "month"]
    readings = list(map(_readings, cells))
    candidates = {}
    objections = []
    for order in orders:
        days = [_to_date(ways.get("any", ways.get(order))) for ways in readings]
        if None not in days:
            candidates[order] = np.array(days, "datetime64[D]")
        elif order != "year":
            k = days.index(None)
            objections.append(f"row {lines[k]} ({cells[k]}) cannot have the {order} first")
    if not candidates:
        raise sheet.error(f"{', and '.join(objections)}. Write all dates in one order.")
    return candidates


def _choose_order(
    sheet: Sheet,
    candidates: dict[str, np.ndarray],
    cells: list[str],
    lines: np.ndarray,
    advice: str,
) -> np.ndarray:
    year_last = [days for order, days in candidates.items() if order != "year"]
    if "year" in candidates and year_last and _is_year_first(candidates["year"], year_last):
        sheet.warn(f"dates like {cells[0]} were read with the year first. If it is last, {advice}.")
        return candidates["year"]
    if "day" in candidates and "month" in candidates:
        differing = np.flatnonzero(candidates["day"] != candidates["month"])
        if len(differing):
            raise sheet.error(
                f"{cells[differing[0]]} could have the day or the month first, and no other row "
                f"tells. To settle it, {advice}.",
                lines[differing[0]],
            )
    return next(iter(candidates.values()))


def _is_year_first(year_first: np.ndarray, year_last: list[np.ndarray]) -> bool:
    """21-03-04 may have its year at either end. The wrong end bunches or scatters the rows."""
    if_first = _unevenness(year_first)
    if_last = min(map(_unevenness, year_last))
    if max(if_first, if_last) > 5 * min(if_first, if_last):
        return if_first < if_last
    is_recent = year_first.min() > np.datetime64("1970-01-01")
    return bool(is_recent and np.ptp(year_first) < min(map(np.ptp, year_last)))


def _unevenness(days: np.ndarray) -> float:
    """The longest gap between the dates, as a multiple of the median gap."""
    gaps = np.diff(np.unique(days)).astype(int)
    return float(gaps.max() / np.median(gaps)) if len(gaps) else 1.0


def _check_two_digit_years(sheet: Sheet, cells: list[str], days: np.ndarray) -> None:
    """Refuse what two digits leave open: the century, or whether they are a year at all."""
    advice = "Write the years with four digits."
    years = days.astype("datetime64[Y]").astype(int) + 1970
    steps = np.diff(years)
    for k in np.flatnonzero(abs(steps) > 97):
        if str(years[k]) not in cells[k]:
            raise sheet.error(
                f"the two-digit years of {cells[k]} and the next row are a century apart. {advice}"
            )
    # Jul-01, Jul-02 and Jul-03 would be three years, but are more likely three days.
    changes_on_most_rows = (steps == 0).sum() < len(years) / 3
    could_be_days = changes_on_most_rows and ((years - 1) % 100 < 31).all()
    if could_be_days and all(MONTH_YEAR.fullmatch(cell.lower()) for cell in cells):
        raise sheet.error(f"{cells[0]} could hold a day or a two-digit year. {advice}")


def _clean(cell: str) -> str:
    text = " ".join(cell.lower().split()).strip("'=\"").removesuffix(".0")
    return COMPACT_TIME.sub(lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", text)


def _readings(cell: str) -> dict[str, Reading]:
    """Every reading that a cell's spelling allows. There is none if it is not a date."""
    text = cell.strip()
    if ISO_DATE.fullmatch(text):
        return _readings_of_date(text)
    if PLAIN_NUMBER.fullmatch(text):
        return {}
    text = _clean(cell)
    if not 6 <= len(text) <= 50:
        return {}
    return _readings_of_date(TIME.sub("", WEEKDAY.sub("", text)))


@functools.lru_cache(4096)
def _readings_of_date(text: str) -> dict[str, Reading]:
    """The readings of a cleaned date that has no weekday and no time."""
    if ISO_DATE.fullmatch(text) and ("-" in text or "18" <= text < "21"):
        return {"any": Reading(int(text[:4]), int(text[4:-2].strip("-")), int(text[-2:]))}
    if FORMATTED_NUMBER.fullmatch(text):
        return {}
    parts = [part for part in DIGITS_OR_LETTERS.findall(text) if part not in FILLER_WORDS]
    digits = [part for part in parts if part.isdecimal()]
    lengths = [len(part) for part in digits]
    if not set(lengths) <= {1, 2, 4} or lengths.count(4) > 1:
        return {}
    months = [
        month for part in parts for month, starts in enumerate(MONTHS, 1) if re.match(starts, part)
    ]
    if len(months) + len(digits) != len(parts) or len(months) > 1:
        return {}
    if months:
        return _readings_with_month_name(text, months[0], digits, parts[0] not in digits)
    return _readings_of_digits(digits)


def _readings_with_month_name(
    text: str, month: int, digits: list[str], starts_with_month: bool
) -> dict[str, Reading]:
    numbers = [int(part) for part in digits]
    has_full_year = any(len(part) == 4 for part in digits)
    if len(digits) == 1 and has_full_year:  # A month is dated by its first day.
        return {"any": Reading(numbers[0], month, 1)}
    if MONTH_YEAR.fullmatch(text):
        return {"any": Reading(_full_year(numbers[0]), month, 1)}
    if len(digits) != 2:
        return {}
    year_first = Reading(_full_year(numbers[0]), month, numbers[1])
    year_last = Reading(_full_year(numbers[1]), month, numbers[0])
    if has_full_year or starts_with_month:
        return {"any": year_first if len(digits[0]) == 4 else year_last}
    return {"day": year_last, "month": year_last, "year": year_first}


def _readings_of_digits(digits: list[str]) -> dict[str, Reading]:
    if len(digits) == 2 and 4 in map(len, digits):  # A month is dated by its first day.
        month, year = map(int, sorted(digits, key=len))
        return {"any": Reading(year, month, 1)}
    if len(digits) != 3:
        return {}
    first, second, third = map(int, digits)
    if len(digits[0]) == 4:
        return {"any": Reading(first, second, third)}
    readings = {
        "day": Reading(_full_year(third), second, first),
        "month": Reading(_full_year(third), first, second),
    }
    if len(digits[2]) != 4:
        readings["year"] = Reading(_full_year(first), second, third)
    return readings


def _full_year(year: int) -> int:
    """A two-digit year is the latest one that is not beyond next year."""
    if year >= 100:
        return year
    return 2000 + year if 2000 + year <= date.today().year + 1 else 1900 + year


def _to_date(reading: Reading | None) -> date | None:
    if reading is None or not 1700 <= reading.year <= 2200:
        return None
    try:
        return date(*reading)
    except ValueError:
        return None


def _time_of_day(cell: str) -> tuple[float, float]:
    """The time of day and its offset from UTC, in hours. An offset that is not given is NaN."""
    match = TIME.search(_clean(cell)) if len(cell) > len("YYYY-MM-DD") else None
    if not match:
        return 0.0, np.nan
    hour, minute, second, am_or_pm, zone, sign, offset_hours, offset_minutes = match.groups("")
    hours = int(hour)
    if am_or_pm:
        hours = hours % 12 + (12 if am_or_pm == "p" else 0)
    time = hours + int(minute) / 60 + float(second.replace(",", ".") or 0) / 3600
    if not sign:
        return time, 0.0 if zone in ("z", "utc", "gmt") else np.nan
    offset = int(offset_hours) + int(offset_minutes or 0) / 60
    return time, -offset if sign == "-" else offset
