"""From clock times and dates to seconds."""

import functools
import re
import warnings
from datetime import date
from typing import Any

import numpy as np

from softdyno.arrays import Floats, Ints
from softdyno.errors import InputError, shorten
from softdyno.files.tables.cells import BLANK, TEXT
from softdyno.files.tables.table import MOST_PACKED, Cells

DAY = 86400.0
#: How the names of the months begin, in the languages that phones and testers often write.
_MONTHS = (
    "jan|ene|gen|jän",
    "feb|fév|fev",
    "mar|mär|mrz|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic",
)
_DATE = re.compile(r"(\d{1,4})[-./ ](\d{1,2}|[^\W\d_]{3,9})\.?[-./ ](\d{1,4})(?:[T,\s]++|$)")
#: The hours, minutes, seconds and decimals of a stamp whose digits are all made zero.
_SHAPE = re.compile(rb"(?<![0:])(0{1,9}):(00):(00)(?:[.,](0{1,9}))?(?![0:])")
_MOST_SHAPES = 100
#: From so many stamps on, their digits are read all at once.
_MANY = 1000
_TIME = re.compile(
    r"(?:(\d{1,6})(?:\s?d\s*+|\sdays?,?\s|[-.]))?(\d{1,9}):(\d\d?(?:[.,]\d++)?)"
    r"(?::(\d\d?(?:[.,]\d++)?))?(?::(\d{3}))?\s*+([AaPp][Mm])?\s*+(?:Z|UTC|GMT)?"
    r"(?:([-+]\d\d):?(\d\d)?)?"
)


def has_dates(cells: Cells) -> bool:
    """Whether the column's first entry holds a date."""
    return bool(_DATE.match(next((cell.strip() for cell in cells if cell.strip()), "")))


def to_seconds(cells: Cells, unit_s: float | None, remarks: list[str]) -> Floats:
    """Seconds for each cell. `unit_s` says whether 12:30 ends in seconds (1) or minutes (60)."""
    if not has_dates(cells):
        starts, repeats, within = _split_times(cells)
        return _past_midnight(
            np.repeat([_time(s.strip(), unit_s) for s in starts], repeats) + within
        )
    # numpy's own parser is exact, but slow with time zones.
    is_zoned = len(cells) >= _MANY and re.search(r":\d\d[.\d]*(Z|[-+][\d:]+)$", cells[0])
    if re.match(r"\s*\d{4}-\d\d-\d\d", cells[0]) and not is_zoned:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # numpy applies a time zone, and warns that it did
            try:
                stamps = np.array(_as_bytes(cells), dtype="datetime64[us]")
                return np.where(np.isnat(stamps), BLANK, (stamps - stamps[0]).astype(float) / 1e6)
            except ValueError:
                pass
    starts, repeats, within = _split_times(cells)
    both = np.repeat([_stamp(cell.strip()) for cell in starts], repeats, axis=0).T + within
    day_first, month_first = sorted(both, key=lambda seconds: np.isinf(seconds).sum())
    valid = np.isfinite(day_first)
    if not valid.any() or (valid != np.isfinite(month_first)).any():
        return day_first
    spans = np.ptp(day_first[valid]), np.ptp(month_first[valid])
    if abs(spans[0] - spans[1]) > 1:
        order = "day" if spans[0] < spans[1] else "month"
        remarks.append(f"Dates were read {order} first, which gives the shorter span.")
    return day_first if spans[0] <= spans[1] else month_first


def unpacked(numbers: Floats) -> tuple[str, Floats] | None:
    """The layout and the seconds of a clock such as 314090004, for 14 March, 09:00:04.

    None unless every number can be read so, and the steps then become more even.
    """
    rows = np.isfinite(numbers)
    known = numbers[rows]
    if len(known) < 5 or known.min() < 1e4 or known.max() >= 1e14:
        return None
    if (known[:1000] % 100 >= 60).any():
        return None
    dates, minutes, seconds = known // 1e6, known // 100 % 100, known % 100
    hours = known // 1e4 % 100
    if (hours > 23).any() or (minutes > 59).any() or (seconds >= 60).any():
        return None
    days, day_of_row = np.unique(dates.astype(np.int64), return_inverse=True)
    layout, starts = _packed_days(days.tolist())
    own = _past_midnight(starts[day_of_row] + hours * 3600 + minutes * 60 + seconds)
    if not np.isfinite(own).all():
        return None
    if not (layout.startswith("YYYY") or _even_steps(own) > _even_steps(known)):
        return None
    found = numbers.copy()
    found[rows] = own
    return f"{layout}hhmmss", found


def _packed_days(days: list[int]) -> tuple[str, Floats]:
    """The layout of dates such as 314 or 20220314, and the seconds at which they start."""
    if days[-1] < 100:
        return "DD" * bool(days[-1]), np.array(days) * DAY
    layout = "MMDD" if days[-1] < 10_000 else "YYMMDD" if days[-1] < 10**6 else "YYYYMMDD"
    unknown_year = 2020 if 229 in days else 2021
    dates = [(day // 10_000 or unknown_year, day // 100 % 100, day % 100) for day in days]
    starts = [_day(*map(str, own)) if not 99 < own[0] < 1970 else TEXT for own in dates]
    return layout, np.array(starts)


def _even_steps(time: Floats) -> int:
    steps = np.diff(time)
    steps = steps[steps > 0]
    return int(np.sum(steps <= 2 * np.median(steps))) if len(steps) else 0


def _split_times(cells: Cells) -> tuple[Cells, Ints | int, Floats | float]:
    """The stamps with their times of day set to zero, how often each repeats, and those times.

    So only a few stamps need be read one by one. In a short or odd column, all stay as they are.
    """
    is_packed = isinstance(cells, np.ndarray)
    if len(cells) < _MANY or not (is_packed or max(map(len, cells)) <= MOST_PACKED):
        return cells, 1, 0.0
    try:
        stamps = np.asarray(_as_bytes(cells), dtype="S")
    except UnicodeEncodeError:
        return cells, 1, 0.0
    codes = stamps.view(np.uint8).reshape(len(cells), -1)
    digits = codes - np.uint8(ord("0"))
    digits *= digits < 10
    shapes = (codes - digits).view(stamps.dtype).ravel()
    known = set(shapes[_run_starts(shapes)].tolist())
    if len(known) > _MOST_SHAPES:
        return cells, 1, 0.0
    within = np.zeros(len(cells))
    for shape in known:
        if match := _SHAPE.search(shape):
            rows = slice(None) if len(known) == 1 else shapes == shape
            hours, minutes, seconds, decimals = (
                digits[rows, start:end] @ 10.0 ** np.arange(end - start)[::-1]
                for start, end in (match.span(group) for group in range(1, 5))
            )
            hours = (
                hours % 12 if b"m" in shape[match.end() :].lower().replace(b"gmt", b"") else hours
            )
            within[rows] = (
                hours * 3600 + minutes * 60 + seconds + decimals / 10 ** len(match[4] or b"")
            )
            codes[rows, match.start() : match.end()] = np.frombuffer(match[0], dtype=np.uint8)
    firsts = _run_starts(stamps)
    return stamps[firsts].astype(str).tolist(), np.diff(firsts, append=len(cells)), within


def _as_bytes(cells: Cells) -> Cells:
    """Packed ASCII with one byte for each letter. numpy's own cast takes many times as long."""
    if not isinstance(cells, np.ndarray) or cells.view(np.uint32).max() > 127:
        return cells
    return cells.view(np.uint32).astype(np.uint8).view(f"S{cells.itemsize // 4}")


def _run_starts(items: Any) -> Ints:
    return np.flatnonzero(np.append(True, items[1:] != items[:-1]))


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
        named = [bool(re.match(start, month.lower())) for start in _MONTHS]
        number = int(month) if month.isdigit() else named.index(True) + 1
        full_year = int(year) + (2000 if len(year) <= 2 else 0)
        return (date(full_year, number, int(day)) - date(2020, 1, 1)).days * DAY
    except ValueError:
        return TEXT
