"""The sections of a BPX file, with a record of what was left out or simplified."""

import json
import re
from pathlib import Path
from typing import Any

from softdyno.errors import InputError, shorten
from softdyno.exchange.fields import Fields
from softdyno.files.disk import decode, read_bytes
from softdyno.files.formats.yaml_document import read_yaml
from softdyno.files.limits import MAX_DOCUMENT_BYTES

#: These have no bearing on a cell with one temperature, or only say in words what the file is.
_NO_LOSS = ("Thermal conductivity [W.m-1.K-1]", "description")


def _given(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {shorten(key)} is given twice. Keep one.")
        found[key] = "" if value is None else value
    return found


def _document(path: Path) -> Any:
    """Numbers stay text, as they do in YAML."""
    text = decode(read_bytes(path, MAX_DOCUMENT_BYTES))[0]
    if not text.lstrip().startswith("{"):
        return read_yaml(text)
    try:
        as_text = dict.fromkeys(("parse_float", "parse_int", "parse_constant"), str)
        return json.loads(text, object_pairs_hook=_given, **as_text)  # type: ignore[arg-type]
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise InputError("this JSON is nested too deeply.") from None


class Sections:
    """Version 1 moved the initial state out of the cell's parameters. Both layouts are read."""

    def __init__(self, path: Path) -> None:
        self.whole = Fields(_document(path))
        self.header = self.whole.within("Header")
        if not re.match(r"v?[01](\.|$)|\d(\.\d*)?[eE]-0?1$", self.header.text("BPX")):
            version = shorten(self.header.text("BPX"))
            raise self.header.problem("BPX", f"is {version}, and softdyno reads 0.x and 1.x")
        self.simplified: list[str] = []
        self._opened: dict[str, Fields] = {}
        self._parameters = self.within(self.whole, "Parameterisation")
        self.user_defined = self.within(self._parameters, "User-defined", needed=False)
        state = self.within(self.whole, "State", needed=False)
        self.initial = self.within(state, "Initial conditions", needed=False)
        self.surroundings = self.within(state, "Thermal environment", needed=False)

    def within(self, outer: Fields, key: str, *, needed: bool = True) -> Fields:
        """A section, of which `left_out` keeps track. Unless it is needed, it may be empty."""
        place = f"{outer.place}{key}."
        if place not in self._opened:
            self._opened[place] = outer.within(key) if needed or key in outer else Fields({}, place)
        return self._opened[place]

    def parameters(self, key: str) -> Fields:
        """A section of the parameterisation."""
        return self.within(self._parameters, key)

    def has(self, key: str) -> bool:
        """Whether the parameterisation has that section."""
        return key in self._parameters

    def left_out(self) -> list[str]:
        """The keys that nothing has read."""
        keys = (key for own in self._opened.values() for key in own.untaken() if key in own)
        return [key for key in dict.fromkeys(keys) if key not in _NO_LOSS]
