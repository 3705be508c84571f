"""The variables that a MATLAB data file sets. The file is parsed, and never run."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.exchange.matlab.expression import Expression
from softdyno.exchange.matlab.tokens import Token, statements
from softdyno.exchange.matlab.values import places
from softdyno.files.disk import decode, read_bytes
from softdyno.files.limits import MAX_SCRIPT_BYTES, MAX_SCRIPT_NUMBERS

_OPENERS = ("if", "for", "parfor", "while", "switch", "try")


class _Unknown(NamedTuple):
    """Why a variable has no value. That matters only if the variable is needed."""

    reason: str


class _Inherited(InputError):
    """A variable was used that has no value."""


class Script:
    """Statements that do not set a needed variable may hold anything."""

    def __init__(self, text: str) -> None:
        self._values: dict[str, Floats | str | _Unknown] = {}
        #: The line that last set each variable.
        self.lines: dict[str, int] = {}
        self._loads: list[int] = []
        self._room = 20 * MAX_SCRIPT_NUMBERS
        #: For each open block, whether it runs; None if that cannot be told.
        self._blocks: list[bool | None] = []
        with np.errstate(all="ignore"):
            for tokens in statements(text):
                if tokens[0].text == "return" and not self._blocks:
                    break
                self._take(tokens)

    @classmethod
    def read(cls, path: Path) -> "Script":
        """The script in a file."""
        return cls(decode(read_bytes(path, MAX_SCRIPT_BYTES))[0])

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def text(self, name: str) -> str:
        """A variable that holds text, or nothing."""
        value = self._values.get(name)
        return value if isinstance(value, str) else ""

    def numbers(self, name: str) -> Floats:
        """A variable as a matrix. If it cannot be worked out, the error names the line."""
        if name not in self._values:
            loads = (
                f" Line {self._loads[0]} loads a file, which is not followed."
                if self._loads
                else ""
            )
            raise InputError(f"{name} is never set.{loads} Add a line that sets it.")
        try:
            value = self._variable(name)
        except InputError as error:
            raise InputError(f"{error}. Write out the numbers of {name}.") from None
        assert value is not None
        return value

    def _variable(self, name: str) -> Floats | None:
        value = self._values.get(name)
        if isinstance(value, _Unknown):
            raise _Inherited(value.reason)
        if isinstance(value, str):
            raise _Inherited(f"line {self.lines[name]}: {name} is text, not numbers")
        return value

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise InputError("the file does more arithmetic than the limit allows")

    def _expression(self, tokens: list[Token]) -> Expression:
        return Expression(tokens, self._variable, self._spend)

    def _take(self, tokens: list[Token]) -> None:
        words = [token.text for token in tokens]
        inner = self._blocks[-1] if self._blocks else True
        if words[0] in _OPENERS:
            self._blocks.append(
                inner and self._holds(tokens[1:]) if words[0] == "if" else inner and None
            )
            if words[0] == "for" and len(words) > 1:
                self._set(words[1], tokens[0].line, _Unknown(f"line {tokens[0].line}: a loop"))
        elif words[0] in ("else", "elseif") and self._blocks:
            outer = self._blocks[-2] if len(self._blocks) > 1 else True
            certain = words == ["else"] and inner is not None
            self._blocks[-1] = outer and (not inner if certain else None)
        elif words[0] in ("end", "endif", "endfor"):
            del self._blocks[-1:]
        elif inner is False or words[0] == "function":
            return
        elif words[0] == "load":
            self._loads.append(tokens[0].line)
        elif "=" in words[1:]:
            at = words.index("=", 1)
            self._assign(tokens[:at], tokens[at + 1 :], certain=inner is True)

    def _holds(self, condition: list[Token]) -> bool | None:
        words = [token.text for token in condition if token.text not in ("(", ")")]
        negated = words[:1] == ["~"]
        if len(words) == 2 + negated and words[negated] == "exist":
            return (words[-1].strip("'\"") in self._values) != negated
        try:
            return bool(self._expression(condition).value().all())
        except (ValueError, IndexError, TypeError, OverflowError):
            return None

    def _set(self, name: str, line: int, value: Floats | str | _Unknown) -> None:
        self._values[name], self.lines[name] = value, line

    def _assign(self, left: list[Token], right: list[Token], *, certain: bool) -> None:
        several, line = left[0].text == "[", left[0].line
        names = [token.text for token in (left if several else left[:1]) if token.kind == "name"]
        try:
            if not certain:
                raise InputError("it is set inside a loop or a condition")
            found = list(zip(names, self._results(left, right, len(names)), strict=True))
        except (ValueError, IndexError, TypeError, OverflowError) as error:
            cause = error if isinstance(error, InputError) else "the sizes of its parts do not fit"
            own = f"line {line}: {' and '.join(names[:3])} cannot be worked out, as {cause}"
            unknown = _Unknown(str(error) if isinstance(error, _Inherited) else own)
            found = [(name, unknown) for name in names]
        for name, value in found:
            self._set(name, line, value)

    def _results(
        self, left: list[Token], right: list[Token], count: int
    ) -> list[Floats | str | _Unknown]:
        if len(left) == len(right) == 1 and right[0].kind == "string":
            quote = right[0].text[0]
            return [right[0].text[1:-1].replace(2 * quote, quote)]
        expression = self._expression(right)
        value = expression.value()
        if left[0].text == "[":
            return list(expression.results[:count])
        if len(left) > 1:
            whole = self._variable(left[0].text)
            if whole is None or left[1].text != "(":
                raise InputError("it is built up piece by piece")
            index = places(whole, self._expression(left[1:]).indices(whole))
            self._spend(whole.size)
            shape, whole = whole[index].shape, whole.copy()
            whole[index] = value if value.size == 1 or value.shape == shape else value.T
            return [whole]
        return [value]
