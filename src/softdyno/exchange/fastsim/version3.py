"""FASTSim 3's vehicles: nested components, in SI units."""

import re
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import shorten
from softdyno.exchange.fastsim.car import (
    PACK_V,
    Car,
    Machine,
    axle_keys,
    check_kind,
    pack,
    stepless,
)
from softdyno.exchange.fields import Fields
from softdyno.exchange.rounding import plain
from softdyno.units import HOUR

_KINDS = {
    "ConventionalVehicle": "Conv",
    "HybridElectricVehicle": "HEV",
    "PlugInHybridElectricVehicle": "PHEV",
    "BatteryElectricVehicle": "BEV",
}
_DRIVES = {"FWD": "front", "RWD": "rear", "AWD": "all", "4WD": "all", "FourWD": "all"}
#: The axes that a battery's efficiency may have after the C-rate.
_BATTERY_AXES = {
    "CRate": (),
    "CRateSOC": ("soc",),
    "CRateTemperature": ("temperatures_c",),
    "CRateSOCTemperature": ("soc", "temperatures_c"),
}
#: FASTSim's own weather, unless a cycle gives another.
_AMBIENT_C, _AIR_KG_PER_M3 = 22.0, 1.172


def read_car(vehicle: Fields) -> Car:
    """The car in a file's mapping."""
    name, choice = vehicle.variant("pt_type")
    kind = _KINDS.get(name, name)
    check_kind(kind, ("Conv", "HEV", "PHEV", "BEV"))
    train = choice.within(name)
    car = Car(
        vehicle.text("name", ""),
        _chassis(vehicle, train),
        {"regen_share": 1.0},
        train.within("transmission").positive("eff_interp"),
        vehicle.number("pwr_aux_base_watts"),
    )
    car.is_plug_in = kind == "PHEV"
    if kind != "BEV":
        _add_engine(car, train, kind)
    if kind != "Conv":
        car.motor = _machine(train.within("em"), "eff_interp_achieved")
        car.motor_keys = {"regen_efficiency": car.motor.keys()["efficiency"][0]}
        car.assumed.append("generating at the efficiency of no load, as FASTSim 3.1 does")
        car.battery = _battery(train.within("res"), car.assumed)
    parts = [train.within(key) for key in ("fc", "res") if key in train]
    if "cabin" in vehicle or any("thrml" in part for part in parts):
        car.left_out.append("the thermal models")
    return car


def _chassis(vehicle: Fields, train: Fields) -> dict[str, Any]:
    own = vehicle.within("chassis")
    radius, drive = _wheel_radius_m(own), own.text("drive_type")
    if drive not in _DRIVES:
        raise own.problem("drive_type", f"must be one of {', '.join(_DRIVES)}")
    inertia = own.number("num_wheels") * own.number("wheel_inertia_kilogram_square_meters")
    balance = {
        "cg_height_m": abs(own.number("cg_height_meters")),
        "wheelbase_m": own.number("wheel_base_meters"),
    }
    summed = "mass_kilograms" not in vehicle and all("mass_kilograms" in p for p in (own, train))
    parts = (own, train) if summed else (vehicle,)
    return {
        "mass_kg": sum(part.positive("mass_kilograms") for part in parts),
        "rotating_mass_kg": plain(inertia / radius**2, 5),
        "wheel_radius_m": radius,
        "drag_coefficient": own.number("drag_coef"),
        "frontal_area_m2": own.number("frontal_area_square_meters"),
        "rolling_resistance": own.number("wheel_rr_coef"),
        "air_density_kg_per_m3": _AIR_KG_PER_M3,
        "tyre_grip": own.positive("wheel_fric_coef"),
        **axle_keys(_DRIVES[drive], own.number("drive_axle_weight_frac")),
        **({} if _DRIVES[drive] == "all" else balance),
    }


def _wheel_radius_m(own: Fields) -> float:
    if "wheel_radius_meters" in own or "tire_code" not in own:
        return own.positive("wheel_radius_meters")
    code = own.text("tire_code")
    if not (match := re.search(r"([1-9]\d\d)/([1-9]\d)\s?[A-Z]{1,2}\s?(\d\d(?:\.5)?)", code)):
        raise own.problem("tire_code", f"must be like P205/55R16, not {shorten(code)}")
    width_mm, aspect_pct, rim_inches = map(float, match.groups())
    return plain(width_mm * aspect_pct / 1e5 + rim_inches * 0.0254 / 2)


def _table(own: Fields, dimensions: int) -> tuple[list[Floats], Floats]:
    data = own.within("data")
    axes, values = data.arrays("grid"), data.array("values")
    rising = all(axis.ndim == 1 and (np.diff(axis) > 0).all() for axis in axes)
    if (
        len(axes) != dimensions
        or not rising
        or len(axes[0]) > 1000
        or values.shape != tuple(map(len, axes))
    ):
        raise data.problem(
            "values",
            f"must fill a grid of {dimensions} rising axes, the first of up to 1,000 values",
        )
    return axes, values


def _machine(own: Fields, key: str) -> Machine:
    power_kw = own.positive("pwr_out_max_watts") / 1000
    if not own.holds_keys(key):
        return Machine(power_kw, np.array([0.0, 1.0]), np.full(2, own.number(key)))
    curve = own.within(key)
    (shares,), efficiency = _table(curve, 1)
    machine = Machine(power_kw, shares, efficiency)
    strategy, detail = curve.variant("strategy")
    if strategy == "Step":
        strategy = detail.text("Step")
    if len(shares) < 2:
        return machine
    if strategy in ("Lower", "LeftNearest"):
        return stepless(machine, shares)
    if strategy in ("Upper", "RightNearest"):
        return stepless(
            Machine(power_kw, shares, np.append(efficiency[1:], efficiency[-1])), shares
        )
    return machine


def _add_engine(car: Car, train: Fields, kind: str) -> None:
    own = train.within("fc")
    car.engine = _machine(own, "eff_interp_from_pwr_out")
    car.engine_keys = {"idle_fuel_kw": own.number("pwr_idle_fuel_watts", 0) / 1000}
    if "fs" in train and "diesel" in train.within("fs").text("fuel_type", "").lower():
        car.engine_keys["fuel"] = "diesel"
    car.left_out.append("the seconds that the engine takes to reach full power")
    if kind != "Conv":
        return
    stops = "pt_cntrl" in train and train.variant("pt_cntrl")[0] != "Normal"
    car.engine_keys |= {"start_stop": stops, "alternator_efficiency": train.number("alt_eff", 1)}
    if stops:
        car.assumed.append("softdyno's own rule for stopping the engine")
    if "dfco_cntrl" in train and train.within("dfco_cntrl").flag("dfco_enabled"):
        car.left_out.append("the fuel cut-off while slowing")


def _battery(own: Fields, assumed: list[str]) -> dict[str, Any]:
    kwh = own.positive("energy_capacity_joules") / HOUR / 1000
    power_kw = own.positive("pwr_out_max_watts") / 1000
    window = {key: own.number(key) for key in ("min_soc", "max_soc")}
    kind, choice = own.variant("eff_interp")
    if kind == "Constant":
        return pack(kwh, power_kw, choice.positive(kind)) | window
    if kind not in _BATTERY_AXES:
        raise own.problem("eff_interp", f"must be Constant or one of {', '.join(_BATTERY_AXES)}")
    names = _BATTERY_AXES[kind]
    (rates, *axes), efficiency = _table(choice.within(kind), 1 + len(names))
    keys: dict[str, Any] = pack(kwh, power_kw, 1.0) | window | {"model": "rint"}
    del keys["efficiency"]
    keys |= {"soc": [0.0, 1.0]} | {name: plain(a) for name, a in zip(names, axes, strict=True)}
    for key, rate in (("discharge_resistance_ohm", 1.0), ("charge_resistance_ohm", -1.0)):
        weights = [np.interp(rate, rates, unit) for unit in np.eye(len(rates))]
        at_rate = np.tensordot(weights, efficiency, 1)
        drop = (1 - at_rate) * (at_rate if rate > 0 else 1 / np.maximum(at_rate, 0.01) ** 2)
        ohms = (drop * PACK_V / keys["capacity_ah"]).T
        keys[key] = plain(np.outer(ohms, [1, 1]) if names == ("temperatures_c",) else ohms, 5)
    if not names:
        del keys["soc"]
    if "temperatures_c" in names:
        keys["ambient_temperature_c"] = _AMBIENT_C
    assumed.append("a resistance that gives the pack's efficiency at 1 C")
    return keys
