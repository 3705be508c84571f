"""States what was taken for a vehicle's pack and for its day."""

import math
from collections.abc import Mapping
from typing import Any

from softdyno.blocks.electric.plug import PLUG, Plug
from softdyno.blocks.electric.plug_in import PlugIn
from softdyno.blocks.storage.ageing import MOST_OVERCURRENT
from softdyno.blocks.storage.battery import EMPTY, Battery
from softdyno.blocks.thermal.cabin import Cabin
from softdyno.blocks.thermal.pack_climate import PackClimate
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of

#: A range test that leaves more SOC than this above `min_soc` says so.
_LEFT_OVER = 0.02
_HEATERS = {
    "resistance": "a resistance heater",
    "heat-pump": "a heat pump",
    "engine": "heat from the engine",
}


def assumptions(vehicle: Vehicle) -> list[str]:
    """What was adjusted in making the vehicle, and what its blocks assume."""
    blocks = vehicle.blocks
    return [*vehicle.notes, *(note for own in blocks.values() for note in own.assumptions(blocks))]


def pack_figures(vehicle: Vehicle) -> dict[str, float]:
    """Its nominal energy and voltage, if the vehicle has a pack."""
    battery = vehicle.blocks.get("battery")
    if not isinstance(battery, Battery):
        return {}
    return {
        "battery_energy_kwh": battery.nominal_energy_wh() / 1000,
        "battery_nominal_voltage_v": battery.series * battery.mean_ocv_v(),
    }


def pack_notes(vehicle: Vehicle) -> list[str]:
    """The same in words, with its cells and what sets its size."""
    battery = vehicle.blocks.get("battery")
    if not isinstance(battery, Battery):
        return []
    kwh, volts = pack_figures(vehicle).values()
    notes = [
        f"The pack has {kwh:.4g} kWh at {volts:.0f} V: {battery.series} in series and "
        f"{battery.parallel:.3g} in parallel of {battery.nominal_capacity_ah():.3g} Ah cells."
    ]
    if battery.usable_kwh is not None:
        notes[0] += (
            f" It is sized for {battery.usable_kwh:g} kWh down to SOC {battery.min_soc:.2f}."
        )
    if (battery.state_of_health, battery.resistance_factor) != (1, 1):
        notes.append(
            f"That is when new. It has {100 * battery.state_of_health:.3g} % of that capacity, and "
            f"{battery.resistance_factor:g} times its resistance."
        )
    if battery.wh_per_vehicle_kg is not None and vehicle["chassis.mass_kg"] is not None:
        notes[0] += " Its size follows the vehicle's mass, unless battery.usable_kwh is set."
    if isinstance(plug := vehicle.blocks.get("plug_in"), PlugIn):
        low, high = plug.soc_window(battery)
        notes.append(f"It plugs in, and sustains its charge from SOC {low:.3g} to {high:.3g}.")
        if getattr(vehicle.blocks.get("controller"), "blended", False):
            notes[-1] += f" The charge is spread over {plug.trip_km:.4g} km (plug_in.trip_km)."
    return notes


def fast_charging_notes(vehicle: Vehicle) -> list[str]:
    """What is assumed in charging it on DC."""
    plug, notes = system_of(vehicle, with_plug=True).blocks[PLUG], []
    assert isinstance(plug, Plug)
    if plug.curve_w is not None and vehicle["charger.dc_curve_kw"] is None:
        peak_kw = (plug.peak_w or 0) / 1000
        notes.append(f"Its DC charging curve has the usual shape, and a peak of {peak_kw:.3g} kW.")
    if plug.resistance_factor != 1 and vehicle["charger.dc_resistance_factor"] is None:
        notes.append(
            "On that curve its cell would lose over 5 % as heat, or near its voltage limit. So on "
            f"DC its voltage drops are scaled by {plug.resistance_factor:g}. If the cell is the "
            "car's own, set charger.dc_resistance_factor to 1."
        )
    return notes


def range_notes(vehicle: Vehicle, summary: Mapping[str, Any], cycle: str) -> list[str]:
    """How much of the pack a range test used, if its voltage gave out before its charge."""
    if math.isnan(summary.get("range_km", math.nan)) or summary["stop_reason"] != EMPTY:
        return []
    if summary["final_soc"] < vehicle["battery.min_soc"] + _LEFT_OVER:
        return []
    given_kwh = summary["cells_wh_per_km"] * summary["range_km"] / 1000
    return [
        f"On {cycle} the cells give {given_kwh:.3g} of their {summary['battery_energy_kwh']:.3g} "
        f"kWh, as their voltage gives out at SOC {summary['final_soc']:.2f}."
    ]


def fuel_notes(vehicle: Vehicle, summary: Mapping[str, Any]) -> list[str]:
    """What a hybrid's figures of fuel mean."""
    plug, battery = vehicle.blocks.get("plug_in"), vehicle.blocks.get("battery")
    if not math.isnan(summary.get("balanced_fuel_g", math.nan)):
        return ["Balanced figures count the net change of charge as fuel. The others are as burnt."]
    if not (isinstance(plug, PlugIn) and isinstance(battery, Battery)):
        return []
    if summary["initial_soc"] <= plug.soc_window(battery)[1] and not summary.get("plug_kwh"):
        return []
    return [
        "No balanced fuel is given, as the pack was drained of charge from the wall. "
        "--balance-charge gives the fuel with the charge sustained."
    ]


def ageing_notes(summary: Mapping[str, Any]) -> list[str]:
    """Why a run with a law of ageing has no figure of it."""
    if not math.isnan(summary.get("ageing_cycles", 0.0)):
        return []
    return [
        f"No ageing cycles are given where the mean current is over {MOST_OVERCURRENT:g} times the "
        "largest that the law of ageing was tested at."
    ]


def day_notes(vehicle: Vehicle, is_resumed: bool = False) -> list[str]:
    """How the vehicle starts in weather, and how its cabin is kept."""
    traits, cabin = traits_of(vehicle), vehicle.blocks.get("cabin")
    if not traits.real_day:
        return []
    notes = [] if is_resumed else [" ".join(_start_notes(vehicle))]
    if traits.has_fuel_cell:
        notes.append("The fuel cell is taken to be warm, and gives the cabin none of its heat.")
    if isinstance(cabin, Cabin) and cabin.climate_control:
        heater = cabin.heater or ("engine" if traits.has_engine else "resistance")
        notes.append(f"The cabin is held at {cabin.setpoint_c:g} °C, with {_HEATERS[heater]}.")
        if cabin.conductance_w_per_k == Cabin().conductance_w_per_k:
            notes[-1] += " Its cabin.conductance_w_per_k is assumed, for a compact car."
        if cabin.precondition_s:
            notes[-1] += " It is preconditioned from the wall, but the pack is not."
    if isinstance(own_climate := vehicle.blocks.get("pack_climate"), PackClimate):
        notes += _pack_climate_notes(vehicle, own_climate)
    return notes if isinstance(cabin, Cabin) else [*notes, "It has no cabin."]


def _start_notes(vehicle: Vehicle) -> list[str]:
    own = [
        f"the {name} at {celsius:g} °C"
        for name in ("cabin", "battery", "motor", "engine")
        if (celsius := getattr(vehicle.blocks.get(name), "initial_temperature_c", None)) is not None
    ]
    others = f", but for {' and '.join(own)}" if own else ""
    notes = [f"The vehicle starts at the air's temperature{others}."]
    shown_by = vehicle.blocks.get("engine" if traits_of(vehicle).has_engine else "cabin")
    if getattr(vehicle.blocks["tyres"], "initial_warmth", 0) is None and (
        getattr(shown_by, "initial_temperature_c", None) is not None
    ):
        notes.append("Its tyres are as warm as that suggests, unless tyres.initial_warmth is set.")
    return notes


def _pack_climate_notes(vehicle: Vehicle, climate: PackClimate) -> list[str]:
    if not climate.max_heating_kw or vehicle["environment.temperature_c"] >= climate.heat_below_c:
        return []
    note = f"The pack heats itself to {climate.heat_below_c:g} °C while it drives."
    if vehicle["battery.heat_capacity_j_per_k"] is None:
        note += " What that takes rests on an assumed heat capacity and insulation."
    return [note]
