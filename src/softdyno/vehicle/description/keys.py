"""Describes a block's keys for a form: their values, units, limits and help."""

import typing
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from softdyno.engine import Block
from softdyno.engine.parameters import LARGEST, SMALLEST, Over
from softdyno.files.store.documents import toml_value
from softdyno.report.wording import key_and_unit


class Key(NamedTuple):
    #: With its section, as in chassis.mass_kg.
    name: str
    label: str
    unit: str
    help: str
    value: Any
    low: float = -LARGEST
    high: float = LARGEST
    #: All that it can be, as it would be typed, if that is a few words.
    choices: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """The value as it would be typed."""
        if self.value is None or self.value == ():
            return ""
        if isinstance(self.value, float):
            return f"{self.value:.10g}"
        return self.value if isinstance(self.value, str) else toml_value(self.value)

    @property
    def limits(self) -> str:
        """Its bounds in words, if it has any that matter."""
        low = "above 0" if self.low == SMALLEST else f"at least {self.low:,.10g}"
        if self.high >= LARGEST:
            return low if self.low > -LARGEST else ""
        if self.low == SMALLEST:
            return f"{low}, at most {self.high:,.10g}"
        return f"from {self.low:,.10g} to {self.high:,.10g}"


def keys_of(section: str, block: Block | type[Block]) -> list[Key]:
    """All keys of the block, in their order. Those of a class have no values."""
    kind, values = (block, {}) if isinstance(block, type) else (type(block), dict(block))
    return [
        Key(
            f"{section}.{name}",
            *key_and_unit(name),
            field.description or "",
            values.get(name),
            *_bounds(field),
            choices=tuple(_choices(field.annotation)),
        )
        for name, field in kind.model_fields.items()
    ]


def _constraints(hint: Any) -> Iterator[Any]:
    """Those of an optional key lie within its type."""
    if isinstance(hint, FieldInfo):
        yield from hint.metadata
        hint = hint.annotation
    for inner in typing.get_args(hint):
        yield from _constraints(inner)


def _bounds(field: FieldInfo) -> tuple[float, float]:
    low, high = -LARGEST, LARGEST
    for rule in _constraints(field):
        if isinstance(rule, Over):
            low, high = rule.low, rule.high
        if hasattr(rule, "gt"):
            low = rule.gt + SMALLEST
        low, high = getattr(rule, "ge", low), getattr(rule, "le", high)
    return low, high


def _choices(hint: Any) -> Iterator[str]:
    if hint is bool:
        yield from ("true", "false")
    elif typing.get_origin(hint) is typing.Literal:
        yield from map(str, typing.get_args(hint))
    elif typing.get_origin(hint) is not tuple:
        for inner in typing.get_args(hint):
            yield from _choices(inner)
