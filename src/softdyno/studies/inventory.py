"""What ships with softdyno."""

from typing import Any

from softdyno.blocks.catalog import model_name
from softdyno.files.bundled import bundled
from softdyno.files.cycles.reader import bundled_cycle
from softdyno.vehicle.description.parts import read_part
from softdyno.vehicle.vehicle import load_vehicle


def inventory() -> dict[str, list[dict[str, Any]]]:
    """A table each of the vehicles, the cycles and the parts."""
    vehicles = {name: load_vehicle(path) for name, path in bundled("vehicle").items()}
    parts = {name: read_part(path) for name, path in bundled("part").items()}
    return {
        "vehicles": [
            {"name": name, "powertrain": vehicle.powertrain, "description": vehicle.name}
            for name, vehicle in vehicles.items()
        ],
        "cycles": [
            {
                "name": name,
                "duration_s": bundled_cycle(name).duration_s,
                "distance_km": bundled_cycle(name).distance_km,
                "description": path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# "),
            }
            for name, path in bundled("cycle").items()
        ],
        "parts": [
            {
                "name": name,
                "section": part.block.section,
                "model": model_name(type(part.block)),
                "description": part.name,
            }
            for name, part in sorted(parts.items(), key=lambda item: item[1].block.section)
        ],
    }
