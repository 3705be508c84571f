"""The class of the WLTP's cycle that fits a vehicle, and its phases (UN GTR No. 15, Annex 1)."""

from typing import NamedTuple

from softdyno.files.cycle import Cycle
from softdyno.files.cycles.reader import bundled_cycle
from softdyno.vehicle.vehicle import Vehicle, traits_of

#: The most rated power, in W for each kg without the driver, in classes 1 and 2.
_CLASS_1_W_PER_KG, _CLASS_2_W_PER_KG = 22.0, 34.0
_DRIVER_KG = 75.0
#: From this top speed on, class 3 is 3b.
_CLASS_3B_KMH = 120.0
#: Each phase with its start and its end in s. Class 1 has the first two, and then the first again.
PHASES = {"low": (0, 589), "medium": (589, 1022), "high": (1022, 1477), "extra_high": (1477, 1800)}


class Class(NamedTuple):
    cycle: Cycle
    note: str


def class_of(vehicle: Vehicle, mass_kg: float, top_speed_kmh: float) -> Class:
    """By the rated power of all that drives the wheels, over the mass."""
    kw = sum(vehicle[f"{name}.max_power_kw"] for name in traits_of(vehicle).driving_machines)
    w_per_kg = 1000 * kw / max(mass_kg - _DRIVER_KG, 1.0)
    if w_per_kg <= _CLASS_2_W_PER_KG:
        name = "1" if w_per_kg <= _CLASS_1_W_PER_KG else "2"
    else:
        name = "3a" if top_speed_kmh < _CLASS_3B_KMH else "3b"
    return Class(
        bundled_cycle(f"wltc{name}"),
        f"WLTP is its class {name} cycle, for {w_per_kg:.0f} W/kg and {top_speed_kmh:.0f} km/h, "
        "with the vehicle's own mass.",
    )


def phases_of(whole: Cycle) -> dict[str, Cycle]:
    """Each phase that this class has, as a cycle."""
    spans = list(PHASES.items())[: 2 if whole.name == "wltc1" else None]
    return {
        name: Cycle(whole.time_s[start : end + 1], whole.speed_mps[start : end + 1], name=name)
        for name, (start, end) in spans
    }
