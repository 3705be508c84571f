"""Gives a vehicle's battery a law of ageing."""

from softdyno.blocks.control.bank.optimum import LifeOptimum, Optimum
from softdyno.blocks.storage.ageing import Ageing
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.kinetic import Kinetic
from softdyno.errors import InputError
from softdyno.vehicle.description.parts import AnyPart, as_part
from softdyno.vehicle.vehicle import Vehicle

#: The mean open-circuit voltages of LFP cells, and of lead-acid cells and modules.
_LFP_V, _LEAD_ACID_V = (3.1, 3.4), ((1.9, 2.2), (5.8, 6.5), (11.6, 12.95))


def usual_law(battery: Battery) -> str | None:
    """The bundled law for a cell of this voltage. There is none for lead-acid."""
    volts = battery.mean_ocv_v()
    lead_acid = any(low < volts < high for low, high in _LEAD_ACID_V)
    if lead_acid or isinstance(battery, Kinetic):
        return None
    return "lfp-ageing" if _LFP_V[0] < volts < _LFP_V[1] else "nmc-ageing"


def with_law(vehicle: Vehicle, law: AnyPart | None = None) -> tuple[Vehicle, list[str]]:
    """The vehicle with this law, or else its own or the usual one, and a note if it was assumed."""
    battery = vehicle.blocks.get("battery")
    if not isinstance(battery, Battery):
        raise InputError(f"{vehicle.name} has no traction battery, so there is none to age.")
    if law is not None:
        return vehicle.with_block("ageing", as_part(law, "ageing").block), []
    if isinstance(own := vehicle.blocks.get("ageing"), Ageing):
        return vehicle, []
    if own is not None:
        raise InputError(
            "the vehicle's [ageing] is no law of ageing. Give that block another name."
        )
    if (name := usual_law(battery)) is None:
        raise InputError(
            f"the battery of {vehicle.name} looks like lead-acid, for which no law of ageing is "
            "bundled. Fit one with: softdyno fit ageing"
        )
    verb = "is" if name == "lfp-ageing" else "is not"
    note = (
        f"The law {name} is assumed, as the voltage {verb} that of LFP. It was fitted to a "
        "different cell; ageing.part sets another."
    )
    return with_law(vehicle, name)[0], [note]


def aiming_at_life(vehicle: Vehicle) -> Vehicle:
    """If the vehicle's controller is the optimum of a bank, that of the least ageing instead."""
    block = vehicle.blocks.get("controller")
    if block is None or type(block) is not Optimum:
        return vehicle
    return vehicle.with_block("controller", LifeOptimum(**block.given_parameters()))
