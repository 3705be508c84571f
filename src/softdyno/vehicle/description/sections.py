"""From one table of a vehicle or part file to a validated block, and back."""

import difflib
import re
from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numpy as np
from pydantic import ValidationError

from softdyno.blocks.catalog import bundled_sections, default_model, model_name, models
from softdyno.blocks.thermal.environment import Environment, Thermal
from softdyno.engine import Block
from softdyno.engine.block import RuleError
from softdyno.engine.codegen.references import is_own
from softdyno.errors import InputError, shorten, suggest

B = TypeVar("B", bound=Block)

_BUNDLED = bundled_sections()
#: The tables of a vehicle file, each with the model that it has unless it names one.
SECTIONS = {section: default_model(kinds) for section, kinds in _BUNDLED.items()}
#: These go with any powertrain, and may hold a user's own block of that name too.
OPEN_SECTIONS = tuple(section for section, kinds in _BUNDLED.items() if kinds[0].is_add_on)
WEATHER_SECTIONS = tuple(
    section for section, kinds in _BUNDLED.items() if issubclass(kinds[0], Environment | Thermal)
)
#: Further sections, each with the one whose models it takes.
_LIKE = {
    "bank_controller": "controller",
    "rear_driveline": "driveline",
    "rear_motor": "motor",
    "mg1": "motor",
}
KNOWN_SECTIONS = (*SECTIONS, *_LIKE)
#: Users' files may have these names for blocks of their own, so the block says what it is.
_SHARED_NAMES = (
    "axles",
    "rear_driveline",
    "rear_motor",
    "planetary",
    "mg1",
    "fuel_cell",
    "battery_converter",
    "plug_in",
)


def family_of(section: str) -> str | None:
    """The section whose models and parts fit this one. None if it is a user's, and takes any."""
    return section if section in SECTIONS else _LIKE.get(section)


def fills(section: str, block: Block) -> bool:
    """Whether the block is what its section is for, and not a user's that has the same name."""
    if section not in _SHARED_NAMES:
        return True
    return any(
        is_own(base) and getattr(base, "section", "") == family_of(section)
        for base in type(block).__mro__
    )


def _models_for(section: str) -> dict[str, type[Block]]:
    """A user's section takes their own classes by name, and ours as in motor.physical."""
    family = family_of(section)
    if family is not None and section not in _SHARED_NAMES:
        return (models("") if section in OPEN_SECTIONS else {}) | models(family)
    known = {_model_in("", kind): kind for own in SECTIONS for kind in models(own).values()}
    return known | (models(family) if family else {}) | models("")


def _model_in(section: str, kind: type[Block]) -> str:
    qualified = is_own(kind) and kind.section and family_of(section) != kind.section
    return f"{kind.section}.{model_name(kind)}" if qualified else model_name(kind)


def kind_of(section: str, model: object = None) -> type[Block]:
    """The class that a section's `model` key names."""
    known, family = _models_for(section), family_of(section)
    offered = known if family is None else [key for key in known if "." not in key]
    name = SECTIONS.get(family or "", "") if model is None else model
    if not isinstance(name, str) or not name:
        raise InputError(f"{section}.model is missing. Choose from: {', '.join(offered)}.")
    for key, kind in known.items():
        if key.lower() == name.lower():
            return kind
    hint = suggest(name, offered)
    if family is None and hint.startswith("Choose"):
        hint = "Name a bundled one with its section, as in motor.physical."
    raise InputError(
        f"{section}.model: there is no model {shorten(name)}. {hint} "
        "A model of your own must be imported first, as by: softdyno --plugin my.py run ..."
    )


def describe(block: Block, section: str | None = None) -> dict[str, Any]:
    """The table that would build the block again, in its own section unless another is given."""
    values = {key: value for key, value in block.given_parameters().items() if value != ()}
    return {"model": _model_in(section or block.section, type(block)), **values}


def build(
    section: str,
    values: Mapping[str, Any],
    *layers: Mapping[str, Any],
    kind: type[Block] | None = None,
) -> Block:
    """Validate a table, with each layer's keys set over those before it."""
    named = [layer["model"] for layer in layers if "model" in layer]
    usual = SECTIONS.get(family_of(section) or "") or next(iter(named), None)
    before = kind or kind_of(section, values.get("model", usual))
    kind = kind_of(section, named[-1]) if named else before
    gone = before.model_fields.keys() - kind.model_fields.keys()
    gone |= set() if issubclass(before, kind) else kind.not_inherited
    merged = {key: value for key, value in _in_si(section, kind, values).items() if key not in gone}
    set_in: dict[str, int] = {}
    for number, layer in enumerate(layers, start=1):
        changes = _in_si(section, kind, layer)
        displaced = {other for key in changes for other in kind.displaced_by(key)}
        merged = {key: value for key, value in merged.items() if key not in displaced} | changes
        set_in |= dict.fromkeys(changes, number)
    try:
        return kind(**merged).following(set_in)
    except ValidationError as error:
        raise InputError(_explain(section, kind, error)) from None


def changed(block: B, *layers: Mapping[str, Any]) -> B:
    """The block with some keys set. A key may have the block's section in front."""
    prefix = f"{block.section}."
    own = [{key.removeprefix(prefix): value for key, value in layer.items()} for layer in layers]
    return cast(B, build(block.section, block.given_parameters(), *own, kind=type(block)))


def _in_si(section: str, kind: type[Block], values: Mapping[str, Any]) -> dict[str, Any]:
    converted = {}
    for key, value in values.items():
        if isinstance(value, np.generic):
            value = value.item()
        if key in kind.other_units:
            own, factor = kind.other_units[key]
            if own in values:
                raise InputError(f"{section}.{key} and {own} say the same. Remove one.")
            if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e99:
                raise InputError(f"{section}.{key} must be a number, not {shorten(value)}.")
            key, value = own, value * factor
        field = kind.model_fields.get(key)
        if isinstance(value, list) and field and field.annotation == tuple[str, ...]:
            value = tuple(value)
        if field and field.annotation is int and isinstance(value, float) and value.is_integer():
            value = int(value)
        if key != "model":
            converted[key] = value
    return converted


def _explain(section: str, kind: type[Block], error: ValidationError) -> str:
    """The first problem. An unknown key comes first, as it is often why another is missing."""
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    cause = problem.get("ctx", {}).get("error")
    key = cause.key if isinstance(cause, RuleError) else ".".join(map(str, problem["loc"][:1]))
    place = f"{section}.{key}"
    if isinstance(cause, RuleError):
        return f"{place} {cause.message}."
    if cause is not None:
        return f"{place} {cause}."
    if problem["type"] == "extra_forbidden":
        known = [*kind.model_fields, *kind.other_units]
        hint = _nearest_keys(key, known) if known else "That model has none."
        return f"{place} is not a key of the {model_name(kind)} model. {hint}"
    if problem["type"] == "missing":
        return f"{place} is missing. Add it. {kind.model_fields[key].description or ''}".rstrip()
    wanted = problem["msg"].replace("Input should be", "must be").replace("a valid ", "a ")
    wanted = re.sub(r"greater than or equal to 0\.0{11}1$", "above 0", wanted)
    wanted = wanted.replace("greater than or equal to", "at least").replace("a integer", "whole")
    wanted = wanted.replace("less than or equal to", "at most").replace("1000000000000", "1e12")
    if isinstance(problem["input"], float) and not np.isfinite(problem["input"]):
        wanted = "must be a finite number"
    return f"{place} {wanted}, not {shorten(problem['input'])}."


def _nearest_keys(typed: str, known: list[str]) -> str:
    """A key that ends in a unit means one in that unit, however like another it is spelt."""
    *words, unit = typed.lower().split("_")
    same_unit = [key for key in known if words and key.endswith(f"_{unit}")]
    if difflib.get_close_matches(typed[:100], known, n=1, cutoff=0.9) or not same_unit:
        return suggest(typed, known)
    alike = [key for key in same_unit if set(words) & set(key.split("_"))] or same_unit
    return f"Did you mean {' or '.join(alike)}?" if len(alike) <= 3 else suggest(typed, known)
