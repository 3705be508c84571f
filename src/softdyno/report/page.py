"""What a command found, in a form that the terminal, a notebook and a report can all show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Rows = Sequence[Mapping[str, Any]]
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")


@dataclass
class Page:
    """Keys end in their units, and are turned into labels when the page is shown."""

    title: str
    figures: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Rows] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Tables that only a report has room for.
    details: dict[str, Rows] = field(default_factory=dict)
    #: The figures that a report leads with, if they are not just the first.
    answer: Sequence[str] = ()
