"""The options that settle how a file is read. They are the same in Python and on every command."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from softdyno.errors import InputError, shorten, suggest

#: The options that mean something for a map.
MAP_OPTIONS = ("columns", "only", "decimal", "sheet")
#: And those that do for a table of check-ups.
CHECK_UP_OPTIONS = (*MAP_OPTIONS, "time_unit", "temperature_unit")
CURVE_OPTIONS = (*MAP_OPTIONS, "current_unit", "temperature_unit", "temperature_c")


def _option(doc: str, only_for: str | None = None) -> Any:
    """`only_for` is "cycle" or "log", if it means nothing to the other."""
    return field(default=None, metadata={"doc": doc, "only_for": only_for})


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say about itself."""

    columns: str | Mapping[str, str | int] | None = _option(
        "Which column is which, by name or number: time=1,speed=Velocity."
    )
    speed_unit: str | None = _option("m/s, km/h or mph.", "cycle")
    time_unit: str | None = _option("s, ms, min, h or d.")
    grade_unit: str | None = _option("fraction, percent or degree.", "cycle")
    altitude_unit: str | None = _option("m or ft.", "cycle")
    distance_unit: str | None = _option("m, km or mi.", "cycle")
    voltage_unit: str | None = _option("V or mV.", "log")
    current_unit: str | None = _option("A or mA.", "log")
    temperature_unit: str | None = _option("C, F or K.")
    fuel_unit: str | None = _option("g/s, kg/h, L/h or gal/h.", "log")
    current_sign: str | None = _option("What positive current does: discharge or charge.", "log")
    step_s: float | None = _option("Seconds between rows, for a file with no usable time column.")
    current_a: float | None = _option("Steady discharge current, for a log without one.", "log")
    temperature_c: float | None = _option("Cell temperature, in place of the log's own.", "log")
    smooth_s: float | None = _option("Smooth a noisy speed over this many seconds.", "cycle")
    gaps: str | None = _option("cut them out, as usual, or bridge them by straight lines.", "cycle")
    route: bool | None = _option("Drive the whole distance, however long that takes.", "cycle")
    cruise_kmh: float | None = _option("The speed on a planned route, without times.", "cycle")
    only: str | Mapping[str, str | int] | None = _option(
        "Read just the rows of one vehicle or cell: vehicle_id=bus."
    )
    decimal: str | None = _option("The decimal mark: point or comma.")
    sheet: str | None = _option("Which sheet, .mat variable or route, of several in a file.")

    def __post_init__(self) -> None:
        for key, low in (
            ("step_s", 0),
            ("smooth_s", 0),
            ("cruise_kmh", 0),
            ("current_a", -1e6),
            ("temperature_c", -274),
        ):
            value = getattr(self, key)
            if value is not None and not (isinstance(value, int | float) and low < value < 1e9):
                above = f" above {low}" if math.fabs(low) < 1e3 else ""
                raise InputError(f"{flag(key)} must be a number{above}, not {shorten(value)}.")
        if self.cruise_kmh is not None and not 1 <= self.cruise_kmh <= 1000:
            raise InputError(f"--cruise-kmh must be from 1 to 1,000, not {self.cruise_kmh:g}.")
        for key, known in (
            ("current_sign", ("discharge", "charge")),
            ("gaps", ("cut", "bridge")),
            ("decimal", ("point", "comma")),
        ):
            if getattr(self, key) not in (None, *known):
                raise InputError(f"{flag(key)} must be {' or '.join(known)}.")

    @classmethod
    def of(cls, options: Mapping[str, Any], source: object = None) -> "ReadOptions":
        """From keyword arguments, of which `for_file` may hold further ones for this source."""
        options = dict(options)
        if isinstance(own := options.get("for_file"), FileOptions):
            del options["for_file"]
            options |= own.of(source)
        known = [item.name for item in fields(cls)]
        for key in options:
            if key not in known:
                raise InputError(f"{key} is not an option for reading. {suggest(key, known)}")
        return cls(**options)

    def chosen_columns(self) -> dict[str, str]:
        """`columns` as a dictionary from role to name or number."""
        pairs = _pairs(
            self.columns, "--columns takes ROLE=COLUMN pairs, as in time=1,speed=Velocity."
        )
        return {"altitude" if role == "height" else role: name for role, name in pairs.items()}

    def chosen_rows(self) -> dict[str, str]:
        """`only` as a dictionary from a column's name or number to its value."""
        return _pairs(self.only, "--only takes COLUMN=VALUE pairs, as in vehicle_id=bus.")


class FileOptions:
    """Options that hold for one of several files. Each is given as FILE:OPTION=VALUE."""

    def __init__(self, entries: Iterable[str]) -> None:
        texts: dict[str, dict[str, str]] = {}
        for entry in entries:
            if not (parts := re.fullmatch(r"(.+?):([a-z_-]+)=(.+)", entry, re.DOTALL)):
                raise InputError(
                    "--for-file takes FILE:OPTION=VALUE, as in trip.csv:speed-unit=mph, and not "
                    f"{shorten(entry)}."
                )
            texts.setdefault(parts[1], {})[parts[2].replace("-", "_")] = parts[3]
        self._options = {name: typed_options(own) for name, own in texts.items()}
        #: The files that have not been read so far.
        self.unread = set(texts)

    def of(self, source: object) -> dict[str, Any]:
        """The options of a file, by whichever path it is named."""
        for name, own in self._options.items():
            if (
                isinstance(source, str | os.PathLike)
                and Path(source).resolve() == Path(name).resolve()
            ):
                self.unread.discard(name)
                return own
        return {}


def typed_options(texts: Mapping[str, str]) -> dict[str, Any]:
    """Options from their texts. A text that is not of its option's type is left to be refused."""
    options: dict[str, Any] = dict(texts)
    for item in (item for item in fields(ReadOptions) if item.name in texts):
        if item.type == bool | None:
            options[item.name] = texts[item.name] == "true"
        elif item.type == float | None:
            with suppress(ValueError):
                options[item.name] = float(texts[item.name])
    return options


def _pairs(given: str | Mapping[str, str | int] | None, usage: str) -> dict[str, str]:
    if not isinstance(given, str):
        return {str(key): str(value) for key, value in (given or {}).items()}
    pairs: dict[str, str] = {}
    key = ""
    for piece in given.split(","):
        if "=" in piece:
            key, value = (part.strip() for part in piece.split("=", 1))
            pairs[key] = value
        elif key:
            pairs[key] += "," + piece  # a comma within a name
        else:
            raise InputError(usage)
    return pairs


def flag(key: str) -> str:
    """The command-line spelling of an option."""
    return "--" + key.replace("_", "-")
