"""Puts another part in a vehicle: a battery at the pack's voltage and energy."""

from collections.abc import Mapping
from typing import Any

from softdyno.blocks.catalog import models
from softdyno.blocks.storage.battery import OF_THE_PACK, Battery
from softdyno.engine import Block
from softdyno.errors import InputError
from softdyno.vehicle.description.sections import family_of

#: Models of one cell differ by about this much in their mean voltage.
_SAME_CELL = 0.03


def kept_with_a_part(section: str, table: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a vehicle's table that still hold when another part is named for it.

    The others describe the old part, or what was changed in it.
    """
    kinds = models(family_of(section) or section).values()
    kept = {key for kind in kinds for key in kind.keys_of_use}
    return {key: value for key, value in table.items() if key in kept}


def keys_of_use(block: Block, part: Block) -> dict[str, Any]:
    """The same of a block. A key at its default is left to the part, as all are to a whole pack."""
    if isinstance(part, Battery) and (part.series, part.parallel) != (1, 1):
        return {}
    fields, given = type(block).model_fields, block.given_parameters()
    return {k: given[k] for k in block.keys_of_use if k in given and given[k] != fields[k].default}


def same_cell(one: Block | None, other: Block | None) -> bool:
    """Whether two batteries look like models of one cell."""
    if not (isinstance(one, Battery) and isinstance(other, Battery)):
        return False
    by_voltage = one.mean_ocv_v() / other.mean_ocv_v()
    by_capacity = one.nominal_capacity_ah() / other.nominal_capacity_ah()
    return abs(by_voltage - 1) < _SAME_CELL and abs(by_capacity - 1) < 1e-3


def rescaled(old: Block | None, new: Block, name: str) -> tuple[Battery, list[str]]:
    """The new cell in the old one's pack, and a note if the counts of cells had to change."""
    if not (isinstance(old, Battery) and isinstance(new, Battery)):
        raise InputError(f"{name} cannot be swapped in, as the vehicle has no battery.")
    kept = {key: getattr(old.as_given(), key) for key in OF_THE_PACK}
    if old.usable_kwh is not None:
        volts = old.nominal_voltage_v or old.series * old.mean_ocv_v()
        return new.replace(**kept, usable_kwh=old.usable_kwh, nominal_voltage_v=volts), []
    if same_cell(old, new):
        return new.replace(**kept, series=old.series, parallel=old.parallel), []
    by_voltage = old.mean_ocv_v() / new.mean_ocv_v()
    by_capacity = old.nominal_capacity_ah() / new.nominal_capacity_ah()
    wanted_v = old.nominal_voltage_v or old.series * old.mean_ocv_v()
    series = max(round(wanted_v / new.mean_ocv_v()), 1)
    parallel = old.series * old.parallel * by_voltage * by_capacity / series
    pack = new.replace(**kept, series=series, parallel=parallel)
    stated = {key: value for key in old.in_place_of if (value := getattr(old, key)) is not None}
    pack = pack.replace(**stated)
    volts, before = series * new.mean_ocv_v(), old.series * old.mean_ocv_v()
    return pack, [
        f"{name} was rescaled to {series} in series and {parallel:.4g} in parallel, for "
        f"{volts:.0f} V (was {before:.0f} V) and the same {pack.nominal_energy_wh() / 1e3:.3g} kWh."
    ]
