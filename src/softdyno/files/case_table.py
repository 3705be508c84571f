"""A table of cases: a header of keys, then rows of numbers or names."""

import csv
import difflib
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from softdyno.errors import InputError, at, shorten
from softdyno.files.disk import PathLike, decode, read_bytes
from softdyno.files.limits import MAX_XML_BYTES

_PARTS = ("battery", "controller", "estimator")


def _value(cell: str, decimal_comma: bool) -> float | bool | str:
    try:
        return float(cell.replace(",", ".") if decimal_comma else cell)
    except ValueError:
        return {"true": True, "false": False}.get(cell.lower(), cell)


def is_label(name: str, values: Iterable[Any]) -> bool:
    """Whether a column only describes its cases: it has words, and names no key and no part."""
    has_words = any(isinstance(value, str) for value in values)
    is_key = re.fullmatch(r"\s*\w+(\.\w+)+\s*", name)
    return has_words and not is_key and not difflib.get_close_matches(name.lower(), _PARTS, 1, 0.8)


def read_cases(path: PathLike) -> dict[str, list[float | bool | str]]:
    """The columns of a text file separated by commas, semicolons or tabs."""
    with at(path):
        text = decode(read_bytes(Path(path), MAX_XML_BYTES))[0]
        text = re.sub(r"(?m)^(sep=.|# .*)$", "", text)
        header = text.lstrip().partition("\n")[0]
        separator = max(";\t,", key=header.count)
        marks = ",." if separator == ";" else ","
        reader = csv.reader(io.StringIO(text), delimiter=separator)
        columns: dict[str, list[float | bool | str]] = {}
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                if not cells:
                    continue
                cells += [""] * (len(columns) - len(cells))
                pairs = zip(columns or cells, cells, strict=False)
                lacks = any(not cell and not (key and is_label(key, [""])) for key, cell in pairs)
                if lacks or len(cells) != (len(columns) or len(set(cells))):
                    raise InputError(
                        f"line {reader.line_num}, {shorten(separator.join(row))}: the header needs "
                        "distinct keys, and each row one value for each of them."
                    )
                if not columns:
                    columns = {key: [] for key in cells}
                    continue
                for (key, column), cell in zip(columns.items(), cells, strict=True):
                    if re.fullmatch(rf"[1-9]\d{{0,2}}[{marks}]\d{{3}}", cell):
                        raise InputError(
                            f"line {reader.line_num}: {cell} could have a decimal or a thousands "
                            f"mark. Write {key} without thousands marks, or with four decimals."
                        )
                    column.append(_value(cell, separator != ","))
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}. Save it as CSV.") from None
        if not any(columns.values()):
            raise InputError(
                "there are no cases. Put keys in the first row, and a case in each other."
            )
        return columns
