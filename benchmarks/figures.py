"""Writes measured figures into the manual and the README, so that each has one source.

A page holds a figure between the comments <!--name--> and <!--/-->. The scripts print every
figure, and write it only if WRITE_FIGURES is set.
"""

import math
import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import filelock

ROOT = Path(__file__).resolve().parents[1]


def text_of(value: object, digits: int = 3) -> str:
    """A number to some significant digits, with no exponent. Anything else is left as it is."""
    if value is None or value != value:
        return ""
    if not isinstance(value, float):
        return str(value)
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{min(max(decimals, 0), 7)}f}"


def against(value: float, limit: float, digits: int = 3) -> str:
    """An error with its target in brackets. It is bold if it misses that."""
    shown = text_of(float(value), digits)
    return f"{shown} ({limit:g})" if abs(value) <= limit else f"**{shown}** ({limit:g})"


def publish(name: str, figure: object) -> None:
    """Put a number, a text, or rows as a table wherever a page has a place of that name."""
    text = _table(figure) if isinstance(figure, list) else text_of(figure, 2)
    print(f"\n{name}: {text}", flush=True)
    place = _place(name)
    with filelock.FileLock(Path(tempfile.gettempdir(), "softdyno-figures.lock")):
        pages = {p: p.read_text("utf-8") for p in (ROOT / "README.md", *ROOT.glob("docs/**/*.md"))}
        holders = [page for page, content in pages.items() if place.search(content)]
        if not holders:
            raise SystemExit(f"No page has a place for the figure {name}.")
        for page in holders if os.environ.get("WRITE_FIGURES") else ():
            page.write_text(place.sub(lambda m: f"{m[1]}{text}{m[3]}", pages[page]), "utf-8")


def published(name: str) -> list[dict[str, str]]:
    """The rows of a table in the validation page, as they stand there."""
    text = _place(name).findall((ROOT / "docs" / "validation.md").read_text("utf-8"))[0][1]
    headings, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"(?m)^\|.*", text)
    )
    return [dict(zip(headings, row, strict=True)) for row in rows]


def _place(name: str) -> re.Pattern[str]:
    return re.compile(rf"(<!--{re.escape(name)}-->)(.*?)(<!--/-->)", re.DOTALL)


def _table(rows: Sequence[Mapping[str, object]]) -> str:
    """If all rows are blind or none is, a line under the table says so in place of a column."""
    headings, below = list(dict.fromkeys(key for row in rows for key in row)), ""
    blind = {row["Blind"] for row in rows if "Blind" in row}
    if len(blind) == 1:
        headings.remove("Blind")
        below = "Blind.\n\n" if blind == {"yes"} else "Not blind.\n\n"
    lines = [headings, ["---"] * len(headings)]
    lines += [[text_of(row.get(key)) for key in headings] for row in rows]
    return "\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines) + "\n" + below
