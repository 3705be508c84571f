"""Finds the cells of an .xlsx sheet that are shown as percentages. The reader gives no formats."""

import io
import posixpath
import re
import zipfile
from typing import Any

#: Excel's own formats 0% and 0.00%.
_BUILT_IN = {"9", "10"}
_HEAD_BYTES = 2_000_000


def column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters.upper()[:8])))


def percent_cells(data: bytes, sheet: str) -> set[tuple[int, int]]:
    """Their rows and columns, counted from 0, near the top of the sheet."""
    from defusedxml import ElementTree

    with zipfile.ZipFile(io.BytesIO(data)) as archive:

        def elements(member: str, path: str) -> list[Any]:
            return ElementTree.fromstring(archive.read(f"xl/{member}")).findall(path)

        try:
            formats = _BUILT_IN | {
                own.get("numFmtId")
                for own in elements("styles.xml", "{*}numFmts/{*}numFmt")
                if "%" in re.sub(r'"[^"]*"|[\\_*].', "", own.get("formatCode", ""))
            }
            styles = enumerate(elements("styles.xml", "{*}cellXfs/{*}xf"))
            wanted = {b"%d" % number for number, own in styles if own.get("numFmtId") in formats}
            (entry,) = (
                e for e in elements("workbook.xml", ".//{*}sheet") if e.get("name") == sheet
            )
            (link,) = (value for key, value in entry.items() if key.endswith("}id"))
            links = elements("_rels/workbook.xml.rels", "*")
            (target,) = (own.get("Target", "") for own in links if own.get("Id") == link)
            with archive.open(posixpath.join("/xl", target).lstrip("/")) as file:
                head = file.read(_HEAD_BYTES if wanted else 0)
        except (LookupError, ValueError, ElementTree.ParseError):
            return set()  # it has no styles, and so no percentages
    found = set()
    for attributes in re.findall(rb"<(?:\w+:)?c\s([^<>]*)", head):
        place = re.search(rb'\br="([A-Z]{1,3})(\d{1,7})"', attributes)
        style = re.search(rb'\bs="(\d+)"', attributes)
        if place and style and style[1] in wanted:
            found.add((int(place[2]) - 1, column_number(place[1]) - 1))
    return found
