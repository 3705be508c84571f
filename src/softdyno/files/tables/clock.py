"""From clock times and dates to seconds."""

import functools
import re
import warnings
from collections.abc import Sequence
from datetime import date

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, shorten
from softdyno.files.tables.cells import BLANK, TEXT

DAY = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"(\d{1,4})[-./ ](\d{1,2}|[A-Za-z]{3,9})[-./ ](\d{1,4})(?:[T, ]++|$)")
_TIME = re.compile(
    r"(?:(\d{1,6})(?:\s?d\s*+|\sdays?,?\s|[-.]))?(\d{1,9}):(\d\d?(?:[.,]\d++)?)"
    r"(?::(\d\d?(?:[.,]\d++)?))?(?::(\d{3}))?\s*+([AaPp][Mm])?\s*+(?:Z|UTC|GMT)?"
    r"(?:([-+]\d\d):?(\d\d)?)?"
)


def has_dates(cells: Sequence[str]) -> bool:
    """Whether the column's first entry holds a date."""
    return bool(_DATE.match(next((cell.strip() for cell in cells if cell.strip()), "")))


def to_seconds(cells: Sequence[str], unit_s: float | None, remarks: list[str]) -> Floats:
    """Seconds for each cell. `unit_s` says whether 12:30 ends in seconds (1) or minutes (60)."""
    if not has_dates(cells):
        return _past_midnight(np.array([_time(cell.strip(), unit_s) for cell in cells]))
    if re.match(r"\s*\d{4}-\d\d-\d\d", cells[0]):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # numpy applies a time zone, and warns that it did
            try:
                stamps = np.array(cells, dtype="datetime64[us]")
                return np.where(np.isnat(stamps), BLANK, (stamps - stamps[0]).astype(float) / 1e6)
            except ValueError:
                pass
    both = np.array([_stamp(cell.strip()) for cell in cells])
    day_first, month_first = sorted(both.T, key=lambda seconds: np.isinf(seconds).sum())
    valid = np.isfinite(day_first)
    if not valid.any() or (valid != np.isfinite(month_first)).any():
        return day_first
    spans = np.ptp(day_first[valid]), np.ptp(month_first[valid])
    if abs(spans[0] - spans[1]) > 1:
        order = "day" if spans[0] < spans[1] else "month"
        remarks.append(f"Dates were read {order} first, which gives the shorter span.")
    return day_first if spans[0] <= spans[1] else month_first


def _past_midnight(seconds: Floats) -> Floats:
    """A time of day that falls from late evening to early morning has passed midnight."""
    rows = np.flatnonzero(np.isfinite(seconds))
    before, after = seconds[rows[:-1]], seconds[rows[1:]]
    seconds[rows[1:]] += DAY * np.cumsum((before < DAY) & (before - after > 0.9 * DAY))
    return seconds


def _time(text: str, unit_s: float | None) -> float:
    match = _TIME.fullmatch(text)
    if not match:
        return TEXT if text else BLANK
    days, first, second, third, millis, half, zone, zone_minutes = match.groups()
    hours, minutes = float(first), float(second.replace(",", "."))
    if third is None and not half and (unit_s != 60 or not second.isdigit()):
        if unit_s is None and second.isdigit():
            raise InputError(
                f"the time {shorten(text)} may be minutes:seconds or hours:minutes. "
                "Add --time-unit s for the first, or --time-unit min for the second."
            )
        return hours * 60 + minutes
    if half:
        hours = hours % 12 + (12 if half.lower() == "pm" else 0)
    if zone:
        hours -= int(zone)
        minutes -= int(zone[0] + (zone_minutes or "0"))
    seconds = float((third or "0").replace(",", ".")) + int(millis or 0) / 1000
    return int(days or 0) * DAY + hours * 3600 + minutes * 60 + seconds


def _stamp(text: str) -> tuple[float, float]:
    """Seconds if the day comes first, and if the month does."""
    match = _DATE.match(text)
    if not match:
        return (TEXT, TEXT) if text else (BLANK, BLANK)
    rest = text[match.end() :]
    seconds = _time(rest, 60) if rest else 0.0
    first, second, third = match.groups()
    if len(first) == 4:
        return (_day(first, second, third) + seconds,) * 2
    if second.isalpha():
        return (_day(third, second, first) + seconds,) * 2
    return _day(third, second, first) + seconds, _day(third, first, second) + seconds


@functools.lru_cache(maxsize=1024)
def _day(year: str, month: str, day: str) -> float:
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        full_year = int(year) + (2000 if len(year) <= 2 else 0)
        return (date(full_year, number, int(day)) - date(2020, 1, 1)).days * DAY
    except ValueError:
        return TEXT
