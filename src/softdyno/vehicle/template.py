"""A vehicle as a commented file to edit."""

from softdyno.blocks.catalog import models
from softdyno.engine import Block
from softdyno.engine.codegen.references import is_own
from softdyno.files.bundled import bundled
from softdyno.files.store.documents import FORMAT, read_document, toml_value
from softdyno.vehicle.assembly.parts import read_part
from softdyno.vehicle.assembly.sections import SECTIONS, describe, family_of
from softdyno.vehicle.vehicle import Vehicle

_OPENING = """\
# A softdyno vehicle. Drive it with: softdyno run FILE udds
# Every key ends in its unit. A key behind a # is optional; remove the # and give it a value.
# A table may be one number. With two axes, it has one row for each value of the second.
"""


def template(vehicle: Vehicle) -> str:
    """TOML with every key and what it means. Trained models stay in their bundled parts."""
    lines = [_OPENING, f"format = {FORMAT}", f"name = {toml_value(vehicle.name)}"]
    lines.append(f"source = {toml_value(vehicle.source)}")
    if "powertrain" in vehicle.to_dict():
        lines.append(f"powertrain = {toml_value(vehicle.powertrain)}")
    for section, block in vehicle.blocks.items():
        lines += ["", f"[{section}]", *(_as_trained_part(section, block) or _keys(section, block))]
    return "\n".join(lines) + "\n"


def _as_trained_part(section: str, block: Block) -> list[str]:
    values = describe(block)
    for name, path in bundled("part").items():
        if values.get("weights") and path.suffix == ".h5" and section in read_document(path):
            base = describe(read_part(path).block)
            if base.get("weights") == values["weights"]:
                changed = [key for key in values if values[key] != base.get(key)]
                return [
                    f'part = "{name}"',
                    *(f"{key} = {toml_value(values[key])}" for key in changed),
                ]
    return []


def _keys(section: str, block: Block) -> list[str]:
    values, family = describe(block, section), family_of(section)
    others = [name for name, kind in models(family or "").items() if is_own(kind)]
    lines = []
    if family is None:
        lines.append(f"model = {toml_value(values['model'])}")
    elif others != [values["model"]] or not SECTIONS.get(section):
        lines.append(f"{'model = ' + toml_value(values['model']):<38}# one of {', '.join(others)}")
    for key, field in type(block).model_fields.items():
        text = f"{key} = {toml_value(values[key])}" if key in values else f"# {key} ="
        comment = f"# {field.description}" if field.description else ""
        lines.append(f"{text:<37} {comment}".rstrip() if len(text) < 60 else f"{comment}\n{text}")
    return lines
