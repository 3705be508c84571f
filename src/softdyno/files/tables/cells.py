"""From the text of cells to numbers, whichever decimal mark they use."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, shorten

#: How cells without a number are marked: blank, a stand-in such as n/a, and any other text.
BLANK, STAND_IN, TEXT = math.nan, math.inf, -math.inf
#: No measured quantity comes near this, and products of smaller numbers cannot overflow.
LARGEST = 1e20
#: What programs write in a cell that is empty.
EMPTY = ("", "-", "None", "none", "null", "NULL", "Null")

_STAND_INS = re.compile(
    r"(?i)[-+]?(nan|inf|infinity)|n/?a|n\.a\.|null|none|-?∞|-+|\?|#[A-Z/0]+[!?]?"
)
_NUMBER = re.compile(r"[-+−]?(\d[\d.,'\xa0\u202f]*+|[.,]\d++)( \d{3}[\d.,]*+)*+([eE][-+]?\d++)?")
_STAMP = re.compile(
    r"((\d++(\s?d\s*+|\sdays?,?\s|[-.]))?\d++:\d\d|\d{1,4}[-./ ]\w{1,9}+\.?[-./ ]\d{2,4}(\b|T\d))"
    r"[^,;|]*+(,[^,;|]{1,20})?"
)
_SPACES = dict.fromkeys(map(ord, " '\xa0\u202f")) | {ord("−"): "-"}
_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{other}\d{{3}})++(\{mark}\d*+)?")
    for mark, other in _OTHER.items()
}


def is_number(cell: str) -> bool:
    """Whether a stripped cell is a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell)) and (cell.count(".") != 2 or not _STAMP.fullmatch(cell))


def is_stamp(cell: str) -> bool:
    """Whether a stripped cell looks like a clock time or a date."""
    return not is_number(cell) and bool(_STAMP.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a stripped cell is a number, a clock time or a date."""
    return bool(_NUMBER.fullmatch(cell) or _STAMP.fullmatch(cell))


def is_one_value(cell: str) -> bool:
    """Whether a stripped cell is one value, and not several with commas between them."""
    return is_stamp(cell) or any(math.isfinite(_to_number(cell, mark)) for mark in ".,")


def is_text(cell: str) -> bool:
    """Whether a stripped cell is words: no value, and no stand-in for one."""
    return bool(cell) and not is_value(cell) and not _STAND_INS.fullmatch(cell)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of which the cells leave no doubt. 1,234 proves nothing."""
    found = set()
    for cell in cells:
        if ("," in cell or "." in cell) and is_number(cell.strip()):
            plain = cell.translate(_SPACES)
            last = "." if plain.rfind(".") > plain.rfind(",") else ","
            if not _GROUPED[_OTHER[last]].fullmatch(plain):
                found.add(last)
    return found


def to_numbers(cells: Sequence[str], mark: str | None, likely: str | None = None) -> Floats:
    """Read a column. `mark` is the decimal mark that the rest of the file shows, if any."""
    joined = "\n".join(cells)
    if "," in joined or (mark == "," and "." in joined):
        if mark != "," or "." in joined:
            own = decimal_marks(cells)
            mark = own.pop() if len(own) == 1 else mark or likely
        doubtful = next((cell for cell in cells if "," in cell and is_number(cell.strip())), None)
        if mark is None and doubtful:
            raise InputError(
                f"the comma in {shorten(doubtful)} may mark decimals or thousands. "
                "Add --decimal comma or --decimal point."
            )
    mark = mark or "."
    if _OTHER[mark] not in joined and "_" not in joined:
        plain = joined.replace(",", ".").split("\n") if "," in joined else cells
        try:
            numbers = np.array(plain, dtype=float)
        except ValueError:
            pass
        else:
            if len(numbers) == len(cells):
                return np.where(np.isfinite(numbers), numbers, STAND_IN)
    return np.array([_to_number(cell, mark) for cell in cells], dtype=float)


def _to_number(cell: str, mark: str) -> float:
    cell = cell.strip()
    if cell in EMPTY:
        return BLANK
    if not _NUMBER.fullmatch(cell):
        return STAND_IN if _STAND_INS.fullmatch(cell) else TEXT
    cell = cell.translate(_SPACES)
    if _OTHER[mark] in cell:
        if not _GROUPED[mark].fullmatch(cell):
            return TEXT
        cell = cell.replace(_OTHER[mark], "")
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return TEXT
    return number if math.isfinite(number) else STAND_IN
