"""What both versions of FASTSim say about a vehicle, and the softdyno vehicle that it makes."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.exchange.rounding import plain
from softdyno.units import GRAVITY, KMH, RPM, US_GALLON_L

#: FASTSim's packs have no voltage, and its machines no speeds. These are assumed.
PACK_V, TOP_KMH, _MOTOR_RPM, _ENGINE_RPM, _NO_LOAD_RPM = 350.0, 250.0, 18_000.0, 6000.0, 1200.0
#: FASTSim counts any fuel in gallons of petrol, each of this energy.
_GALLON_KWH = 33.7
#: Its curve of a fuel cell is that of the whole system, up to the bus.
_IDEAL_AUXILIARIES = {"converter_efficiency": 1.0, "least_load": 0.0, "start_fuel_g": 0.0}
_LOAD_FOLLOWING = {"model": "follower", "charge_share": 0.1} | dict.fromkeys(
    ("start_share", "stop_share", "least_share"), 0.0
)


class Machine(NamedTuple):
    """A motor or an engine, with its efficiency over the share of its power."""

    power_kw: float
    shares: Floats
    efficiency: Floats

    def keys(self) -> dict[str, Any]:
        return {
            "model": "curve",
            "max_power_kw": self.power_kw,
            "power_share": plain(self.shares, 6),
            "efficiency": plain(np.maximum(self.efficiency, 0.01), 6),
        }


@dataclass
class Car:
    """The tables are keys of softdyno's own, as far as the file gives them."""

    name: str
    chassis: dict[str, Any]
    brakes: dict[str, Any]
    transmission_efficiency: float
    accessory_w: float
    motor: Machine | None = None
    engine: Machine | None = None
    fuel_cell: Machine | None = None
    is_plug_in: bool = False
    motor_keys: dict[str, Any] = field(default_factory=dict)
    engine_keys: dict[str, Any] = field(default_factory=dict)
    battery: dict[str, Any] = field(default_factory=dict)
    charger_efficiency: float | None = None
    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def check_kind(kind: str, known: tuple[str, ...]) -> None:
    """Refuse a kind of vehicle that softdyno has no powertrain for."""
    if kind not in known:
        raise InputError(
            f"this is a {kind[:30]} vehicle. These kinds can be imported: {', '.join(known)}."
        )


def axle_keys(drive: str, driven_share: float) -> dict[str, Any]:
    """The driven wheels, and the weight on them."""
    if drive == "all":
        return {"drive": drive}
    front = driven_share if drive == "front" else 1 - driven_share
    return {"drive": drive, "front_weight_share": plain(front)}


def stepless(curve: Machine, steps: Floats) -> Machine:
    """FASTSim holds each efficiency until its next step. This curve runs through their middles."""
    held = np.interp(steps[:-1], curve.shares, curve.efficiency)
    middles = (steps[1:] + steps[:-1]) / 2
    shares = curve.shares if len(steps) > len(curve.shares) else middles
    return Machine(curve.power_kw, shares, np.interp(shares, middles, held))


def pack(kwh: float, power_kw: float, efficiency: float) -> dict[str, Any]:
    """A battery of constant efficiency."""
    amps = plain(1000 * power_kw / (PACK_V * efficiency), 6)
    return {
        "model": "constant",
        "efficiency": plain(efficiency, 6),
        "ocv_v": PACK_V,
        "capacity_ah": plain(1000 * kwh / PACK_V),
        "max_discharge_current_a": amps,
        "max_charge_current_a": amps,
    }


def document(car: Car) -> dict[str, Any]:
    """The tables of a vehicle file. What this assumes is added to the car's list."""
    top_radps = TOP_KMH * KMH / car.chassis["wheel_radius_m"]
    ratio = plain((_ENGINE_RPM if car.engine else _MOTOR_RPM) * RPM / top_radps, 4)
    tables: dict[str, Any] = {
        "chassis": car.chassis,
        "brakes": car.brakes,
        "driveline": {"ratio": ratio, "efficiency": car.transmission_efficiency},
        "accessories": {"power_w": car.accessory_w},
    }
    car.assumed.append(f"gearing for {TOP_KMH:g} km/h with full power at any speed")
    if car.engine:
        tables["driveline"] |= {"model": "cvt", "no_load_rpm": _NO_LOAD_RPM}
        tables["engine"] = car.engine.keys() | _fuel(car) | car.engine_keys
    plugs_in = car.is_plug_in or not (car.engine or car.fuel_cell)
    if car.motor:
        tables["motor"] = car.motor.keys() | _motor_speeds(car, car.motor, ratio) | car.motor_keys
        window = car.battery["min_soc"], car.battery["max_soc"]
        start = window[1] if plugs_in else sum(window) / 2
        tables["battery"] = car.battery | {"initial_soc": plain(start)}
        car.assumed.append(f"a pack of {PACK_V:g} V")
    if car.engine and car.motor:
        tables["engine"] |= {"start_fuel_g": 0.0}
        car.assumed.append("a parallel layout with the assist manager")
        car.left_out.append("FASTSim's own rules for running the engine")
    elif car.engine:
        tables["engine"] |= {"friction": 0.0, "friction_rise": 0.0}
    elif car.fuel_cell:
        tables["fuel_cell"] = car.fuel_cell.keys() | _IDEAL_AUXILIARIES
        tables["controller"] = _LOAD_FOLLOWING
        car.assumed.append("a fuel cell that follows the load")
        car.left_out.append("FASTSim's own rules for running the fuel cell")
    if car.is_plug_in:
        tables["plug_in"] = {}
    if plugs_in and car.charger_efficiency is None:
        car.assumed.append("softdyno's usual charger")
    elif plugs_in:
        tables["charger"] = {"efficiency": car.charger_efficiency}
    return tables


def _fuel(car: Car) -> dict[str, Any]:
    """A litre of petrol gets FASTSim's energy, so that the mpg agree."""
    if car.engine_keys.get("fuel") == "diesel":
        car.assumed.append("diesel fuel, so that its mpg are not FASTSim's mpg of petrol")
        return {}
    density = 0.75
    heating_value = plain(3.6 * _GALLON_KWH / US_GALLON_L / density, 6)
    return {"fuel_density_kg_per_l": density, "heating_value_mj_per_kg": heating_value}


def _motor_speeds(car: Car, motor: Machine, ratio: float) -> dict[str, Any]:
    """Enough torque that only the tyres or the power set a limit."""
    if car.engine:
        return {"base_speed_rpm": _NO_LOAD_RPM, "max_speed_rpm": _ENGINE_RPM}
    body = car.chassis
    grip_nm = body["tyre_grip"] * body["mass_kg"] * GRAVITY * body["wheel_radius_m"] / ratio
    torque = max(grip_nm / car.transmission_efficiency, 1000 * motor.power_kw / (_MOTOR_RPM * RPM))
    return {"max_torque_nm": plain(torque, 4), "max_speed_rpm": _MOTOR_RPM}
