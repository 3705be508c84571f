"""The values in another program's file, checked as they are taken."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, shorten

_NOTHING = ("", "~", "null", "none", "nan", ".nan")


class Fields:
    """A mapping whose values are texts, lists or further mappings. `place` leads to it."""

    def __init__(self, values: object, place: str = "") -> None:
        if not isinstance(values, Mapping):
            raise InputError(f"{place.rstrip('.') or 'the file'} must hold keys with values.")
        self._values, self.place = values, place
        self._taken: set[str] = set()

    def __contains__(self, key: str) -> bool:
        value = self._values.get(key, "")
        return not (isinstance(value, str) and value.strip().lower() in _NOTHING)

    def keys(self) -> list[str]:
        return list(self._values)

    def untaken(self) -> list[str]:
        """The keys whose values nothing has asked for."""
        return [key for key in self._values if key not in self._taken]

    def problem(self, key: str, text: str) -> InputError:
        return InputError(f"{self.place}{key} {text}.")

    def _needed(self, key: str) -> Any:
        if key not in self:
            raise self.problem(key, "is missing. Add it")
        self._taken.add(key)
        return self._values[key]

    def within(self, key: str) -> "Fields":
        return Fields(self._needed(key), f"{self.place}{key}.")

    def variant(self, key: str) -> tuple[str, "Fields"]:
        """The name of a choice, and a mapping of that name to what goes with it."""
        value = self._needed(key)
        own = {value: ""} if isinstance(value, str) else value
        if not isinstance(own, Mapping) or len(own) != 1:
            raise self.problem(key, f"must name one choice, not {shorten(value)}")
        return next(iter(own)), Fields(own, f"{self.place}{key}.")

    def holds_keys(self, key: str) -> bool:
        return isinstance(self._values.get(key), Mapping)

    def text(self, key: str, default: str | None = None) -> str:
        value = default if key not in self and default is not None else self._needed(key)
        if not isinstance(value, str):
            raise self.problem(key, f"must be one value, not {shorten(value)}")
        return value.strip()

    def flag(self, key: str) -> bool:
        return self.text(key, "").lower() in ("true", "1", "1.0")

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self and default is not None:
            return default
        text = self.text(key)
        try:
            value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e12:
            raise self.problem(key, f"must be a number, not {shorten(text)}")
        return value

    def positive(self, key: str, default: float | None = None) -> float:
        if (value := self.number(key, default)) < 1e-9:
            raise self.problem(key, f"must be above 0, not {value:g}")
        return value

    def array(self, key: str) -> Floats:
        """From a list, from the text of one, or from a mapping with the list as its `data`."""
        return self._array(key, self._needed(key))

    def arrays(self, key: str) -> list[Floats]:
        """A list of lists, which may differ in length."""
        values = self._needed(key)
        return [self._array(key, own) for own in (values if isinstance(values, list) else [values])]

    def _array(self, key: str, value: Any) -> Floats:
        shape = None
        if isinstance(value, Mapping):
            shape, value = value.get("dim"), value.get("data")
        if isinstance(value, str):
            value = [piece for piece in re.split(r"[\s,]+", value.strip("[]() ")) if piece]
        try:
            array = np.array(value, dtype=float)
            array = array if shape is None else array.reshape([int(side) for side in shape])
        except (TypeError, ValueError, OverflowError):
            array = np.array(math.nan)
        if not (array.ndim and array.size and (np.abs(array) < 1e12).all()):
            raise self.problem(key, f"must be a list of numbers, not {shorten(value)}")
        return array
