"""The options that settle how a file is read. They are the same in Python and on every command."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from softdyno.errors import InputError, shorten, suggest


def _option(doc: str) -> Any:
    return field(default=None, metadata={"doc": doc})


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say about itself."""

    columns: str | Mapping[str, str | int] | None = _option(
        "Which column is which, by name or number: time=1,speed=Velocity."
    )
    speed_unit: str | None = _option("m/s, km/h or mph.")
    time_unit: str | None = _option("s, ms, min, h or d.")
    grade_unit: str | None = _option("fraction, percent or degree.")
    voltage_unit: str | None = _option("V or mV.")
    current_unit: str | None = _option("A or mA.")
    current_sign: str | None = _option("What positive current does: discharge or charge.")
    step_s: float | None = _option("Seconds between rows, for a file with no usable time column.")
    current_a: float | None = _option("Steady discharge current, for a log without one.")
    temperature_c: float | None = _option("Cell temperature, in place of the log's own.")
    smooth_s: float | None = _option("Smooth a noisy speed over this many seconds.")
    decimal: str | None = _option("The decimal mark: point or comma.")
    sheet: str | None = _option("The sheet of a workbook, or the variable of a .mat file.")

    def __post_init__(self) -> None:
        for key, low in (
            ("step_s", 0),
            ("smooth_s", 0),
            ("current_a", -1e6),
            ("temperature_c", -274),
        ):
            value = getattr(self, key)
            if value is not None and not (isinstance(value, int | float) and low < value < 1e9):
                above = f" above {low}" if math.fabs(low) < 1e3 else ""
                raise InputError(f"{flag(key)} must be a number{above}, not {shorten(value)}.")
        for key, known in (
            ("current_sign", ("discharge", "charge")),
            ("decimal", ("point", "comma")),
        ):
            if getattr(self, key) not in (None, *known):
                raise InputError(f"{flag(key)} must be {' or '.join(known)}.")

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "ReadOptions":
        """From keyword arguments, with a hint for a mistyped one."""
        known = [item.name for item in fields(cls)]
        for key in options:
            if key not in known:
                raise InputError(f"{key} is not an option for reading. {suggest(key, known)}")
        return cls(**options)

    def chosen_columns(self) -> dict[str, str]:
        """`columns` as a dictionary from role to name or number."""
        if not isinstance(self.columns, str):
            return {role: str(name) for role, name in (self.columns or {}).items()}
        chosen: dict[str, str] = {}
        role = ""
        for piece in self.columns.split(","):
            if "=" in piece:
                role, name = (part.strip() for part in piece.split("=", 1))
                chosen[role] = name
            elif role:
                chosen[role] += "," + piece  # a comma within a column's name
            else:
                raise InputError("--columns takes ROLE=COLUMN pairs, as in time=1,speed=Velocity.")
        return chosen


def flag(key: str) -> str:
    """The command-line spelling of an option."""
    return "--" + key.replace("_", "-")
