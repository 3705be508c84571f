"""A vehicle as a commented file to edit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from softdyno.blocks.catalog import models
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block
from softdyno.engine.codegen.references import is_own
from softdyno.files.bundled import bundled
from softdyno.files.store.documents import FORMAT, read_document, toml_value
from softdyno.vehicle.description.parts import read_part
from softdyno.vehicle.description.powertrain import OPTIONAL
from softdyno.vehicle.description.sections import SECTIONS, describe, family_of, fills
from softdyno.vehicle.vehicle import Vehicle

#: Part files, by the names under which a vehicle file finds them.
Parts = Mapping[str, Path]

_OPENING = "# A softdyno vehicle. Drive it with: softdyno run FILE udds"
_SHORT = "# Each table starts with a spec sheet's keys. For all: softdyno new --from FILE --all"
_WHOLE = """\
# Every key ends in its unit. A key behind a # is optional; remove the # and give it a value.
# A table may be one number. With two axes, it has one row for each value of the second.
"""
#: What a spec sheet gives. A short file starts with these, and has them even at their defaults.
_SPEC_SHEET = {
    "chassis": (
        "mass_kg",
        "glider_mass_kg",
        "drag_coefficient",
        "frontal_area_m2",
        "wheel_radius_m",
        "drive",
    ),
    "engine": ("max_power_kw", "peak_power_rpm", "fuel"),
    "fuel_cell": ("max_power_kw",),
    "motor": ("max_power_kw", "max_torque_nm", "max_speed_rpm"),
    "rear_motor": ("max_power_kw", "max_torque_nm", "max_speed_rpm"),
    "battery": ("usable_kwh", "energy_kwh", "nominal_voltage_v"),
    "driveline": ("ratio", "gear_ratios"),
}


def template(
    vehicle: Vehicle,
    every_key: bool = False,
    name: str | None = None,
    own_parts: Parts | None = None,
) -> str:
    """TOML with what each key means. Unless `every_key` is asked for, defaults are left out.

    A block that is one of the `own_parts`, or a bundled one, names that in place of its tables.
    """
    parts = {**(own_parts or {}), **bundled("part")}
    lines = [_OPENING, _WHOLE if every_key else _SHORT, f"format = {FORMAT}"]
    lines.append(f"name = {toml_value(name or vehicle.name)}")
    lines.append(f"source = {toml_value(vehicle.source)}")
    if "powertrain" in vehicle.to_dict():
        lines.append(f"powertrain = {toml_value(vehicle.powertrain)}")
    first = [] if every_key else [own for own in _SPEC_SHEET if own in vehicle.blocks]
    for section in dict.fromkeys([*first, *vehicle.blocks]):
        own = (_every_key if every_key else _short)(section, vehicle.blocks[section], parts)
        if own or section not in (*OPTIONAL, "tyres", "coolant"):
            lines += ["", f"[{section}]", *own]
    return "\n".join(lines) + "\n"


def _line(block: Block, key: str, value: Any) -> str:
    text = f"# {key} =" if value is None else f"{key} = {toml_value(value)}"
    comment = type(block).model_fields[key].description
    if not comment:
        return text
    return f"{text:<37} # {comment}" if len(text) < 60 else f"# {comment}\n{text}"


def _model_lines(section: str, block: Block) -> list[str]:
    model, family = describe(block, section)["model"], family_of(section)
    others = [name for name, kind in models(family or "").items() if is_own(kind)]
    if family is None or not fills(section, block):
        return [f"model = {toml_value(model)}"]
    if others == [model] and SECTIONS.get(family):
        return []
    return [f"{'model = ' + toml_value(model):<37} # one of {', '.join(others)}"]


def _every_key(section: str, block: Block, parts: Parts) -> list[str]:
    """A trained model stays in its part."""
    values = describe(block)
    if values.get("weights") and _part_of(section, block, parts):
        return _short(section, block, parts)
    keys = type(block).model_fields
    return [*_model_lines(section, block), *(_line(block, key, values.get(key)) for key in keys)]


def _short(section: str, block: Block, parts: Parts) -> list[str]:
    if isinstance(block, Battery) and block.usable_kwh is None:
        block = block.replace(
            nominal_voltage_v=block.nominal_voltage_v
            or float(f"{block.series * block.mean_ocv_v():.4g}"),
            energy_kwh=block.energy_kwh or float(f"{block.nominal_energy_wh() / 1000:.6g}"),
            wh_per_vehicle_kg=None,
        )
    values, fields = describe(block), type(block).model_fields
    usual = {key: field.default for key, field in fields.items()}
    kind = _model_lines(section, block)
    if part := _part_of(section, block, parts):
        kind, usual = [f"{'part = ' + toml_value(part[0]):<37} # gives all other keys"], part[1]
    first = [key for key in _SPEC_SHEET.get(section, ()) if key in values]
    rest = [k for k in fields if k in values and k not in first and values[k] != usual.get(k)]
    lines = [_line(block, key, values[key]) for key in (*first, *rest)]
    if "energy_kwh" in first:
        lines[0] = f"{lines[0].partition('#')[0]}# Nominal. For a spec sheet's, use usable_kwh."
    if not part and values["model"] == SECTIONS.get(section):
        return lines
    return [*lines[: len(first)], *kind, *lines[len(first) :]]


def _part_of(section: str, block: Block, parts: Parts) -> tuple[str, dict[str, Any]] | None:
    """The name and the keys of a part that has the same tables as the block."""
    values = describe(block)
    tables = {key: value for key, value in values.items() if isinstance(value, tuple)}
    for name, path in parts.items() if tables else ():
        if family_of(section) in read_document(path):
            base = read_part(path).block
            keys = describe(base)
            unset = keys.keys() - values.keys() - set(block.in_place_of.values())
            if type(base) is type(block) and tables.items() <= keys.items() and not unset:
                return name, keys
    return None
