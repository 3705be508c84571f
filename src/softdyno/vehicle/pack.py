"""States a vehicle's pack."""

from softdyno.blocks.storage.battery import Battery
from softdyno.vehicle.vehicle import Vehicle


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
    if battery.wh_per_vehicle_kg is not None and vehicle["chassis.mass_kg"] is not None:
        notes.append(
            f"Its size follows the vehicle's mass, at {battery.wh_per_vehicle_kg:g} Wh for each "
            "kg. Set battery.energy_kwh to fix it."
        )
    return notes
