"""Gathers what the blocks say of their keys: implausible values, and keys that have no effect."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from softdyno.engine import Block
from softdyno.engine.block import Unused
from softdyno.engine.codegen.references import is_own


def implausible_values(blocks: Mapping[str, Block]) -> list[str]:
    """A warning for each number that no real vehicle has, with the likely mistake."""
    return [
        f"{section}.{warning}"
        for section, block in blocks.items()
        for warning in (*_out_of_range(block), *block.implausible(blocks))
    ]


def _out_of_range(block: Block) -> Iterator[str]:
    for key, value in block.given_parameters().items():
        if key in block.usual_ranges:
            low, high, question = block.usual_ranges[key]
            largest = float(np.max(value))
            if largest != 0 and not low <= largest <= high:
                size = "large" if largest > high else "small"
                yield f"{key} is {largest:g}, which is too {size} to be real. {question}"


def unused_keys(blocks: Mapping[str, Block], chosen: Collection[str]) -> list[str]:
    """A warning for each key that has no effect, and was `chosen` or differs from its default.

    A user's own model may read any key, so it is not judged.
    """
    found: dict[str, str] = {}
    for section, block in blocks.items():
        if not is_own(type(block)):
            continue
        fields, given = type(block).model_fields, block.given_parameters()
        for unused in (*block.unused_keys(blocks), *_unused_in_any_block(section, blocks)):
            for key in unused.keys:
                is_set = key in given and given[key] != fields[key].default
                is_set &= not unused.in_any_part
                if is_set or f"{section}.{key}" in chosen:
                    found.setdefault(f"{section}.{key}", f"{unused.effect}, as {unused.cause}")
    return [f"{key} {reason}." for key, reason in found.items()]


def _unused_in_any_block(section: str, blocks: Mapping[str, Block]) -> Iterator[Unused]:
    """The mass of a part that is not added up, and the axes that no table has."""
    block = blocks[section]
    adds_mass = section != "chassis" and "parts_mass" in block.ports()
    if adds_mass and getattr(blocks["chassis"], "mass_kg", None) is not None:
        cause = "chassis.mass_kg is the whole vehicle's. Give glider_mass_kg in its place"
        yield Unused(("mass_kg", "cell_mass_kg", "kg_per_kw"), cause, in_any_part=True)
    axes = [axis for over in block.tables().values() for axis in (over.columns, over.rows) if axis]
    bare = tuple(axis for axis in axes if not block.has_table_over(axis))
    yield Unused(bare, "no table has several values along it", in_any_part=True)
