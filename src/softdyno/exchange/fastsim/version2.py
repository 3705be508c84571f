"""FASTSim 2's vehicles: flat lists of parameters. Its default curves are NREL's (Apache-2.0)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from softdyno.exchange.fastsim.car import Car, Machine, axle_keys, check_kind, pack, stepless
from softdyno.exchange.fields import Fields
from softdyno.exchange.rounding import plain
from softdyno.units import KMH, MPH

#: The older names that are more than another spelling of the newer.
_OLD_NAMES = {
    "maxfuelstorkw": "fs_max_kw",
    "fuelstorkwh": "fs_kwh",
    "fuelstorkwhperkg": "fs_kwh_per_kg",
    "maxfuelconvkw": "fc_max_kw",
    "fuelconvbasekg": "fc_base_kg",
    "fuelconvkwperkg": "fc_kw_per_kg",
    "maxmotorkw": "mc_max_kw",
    "maxesskw": "ess_max_kw",
    "maxesskwh": "ess_max_kwh",
}
_NAMES = """scenario_name selection veh_pt_type drag_coef frontal_area_m2 glider_kg veh_cg_m
    drive_axle_weight_frac wheel_base_m cargo_kg veh_override_kg comp_mass_multiplier fs_max_kw
    fs_kwh fs_kwh_per_kg fc_max_kw fc_pwr_out_perc fc_eff_map fc_eff_type fc_base_kg fc_kw_per_kg
    fc_peak_eff_override mc_max_kw mc_pwr_out_perc mc_eff_map mc_pe_kg_per_kw mc_pe_base_kg
    mc_peak_eff_override ess_max_kw ess_max_kwh ess_kg_per_kwh ess_base_kg ess_round_trip_eff
    min_soc max_soc wheel_inertia_kg_m2 num_wheels wheel_rr_coef wheel_radius_m wheel_coef_of_fric
    max_regen regen_a regen_b stop_start force_aux_on_fc alt_eff chg_eff aux_kw trans_kg trans_eff
    modern_max"""
_BY_LETTERS = {name.replace("_", ""): name for name in _NAMES.split()} | _OLD_NAMES

_ENGINE_SHARES = (0, 0.005, 0.015, 0.04, 0.06, 0.10, 0.14, 0.20, 0.40, 0.60, 0.80, 1.00)
_DIESEL = (0.10, 0.14, 0.20, 0.26, 0.32, 0.39, 0.41, 0.42, 0.41, 0.38, 0.36, 0.34)
_ENGINES = {
    "SI": (0.10, 0.12, 0.16, 0.22, 0.28, 0.33, 0.35, 0.36, 0.35, 0.34, 0.32, 0.30),
    "Atkinson": (0.10, 0.12, 0.28, 0.35, 0.375, 0.39, 0.40, 0.40, 0.38, 0.37, 0.36, 0.35),
    "Diesel": _DIESEL,
    "HD_Diesel": _DIESEL,
    "H2FC": (0.10, 0.30, 0.36, 0.45, 0.50, 0.56, 0.58, 0.60, 0.58, 0.57, 0.55, 0.54),
}
_MOTOR_SHARES = (0, 0.02, 0.04, 0.06, 0.08, 0.10, 0.20, 0.40, 0.60, 0.80, 1.00)
#: For motors up to 7.5 kW and from 75 kW. Those between get a blend.
_SMALL_MOTOR = np.array([0.12, 0.16, 0.21, 0.29, 0.35, 0.42, 0.75, 0.92, 0.93, 0.93, 0.92])
_LARGE_MOTOR = np.array([0.84, 0.86, 0.88, 0.90, 0.91, 0.92, 0.94, 0.95, 0.95, 0.94, 0.93])
#: The shares of power at which FASTSim steps from one efficiency to the next.
_ENGINE_STEPS = np.r_[0:3:0.1, 3:7:0.5, 7:60:1, 60:101:5] / 100
_MOTOR_STEPS = np.arange(1, 101) / 100
_REGEN_MPH = np.array([0, 2, 3, 4, 5, 6, 7, 8, 9, 11, 14.0])
#: The oldest files give numbers for these.
_KINDS = {"1": "Conv", "2": "HEV", "3": "PHEV", "4": "BEV"}
_ENGINE_TYPES = {"1": "SI", "2": "Atkinson", "3": "Diesel", "4": "H2FC", "5": "HD_Diesel"}


def known_name(name: str) -> str | None:
    """The newer name of a parameter that the import reads."""
    return _BY_LETTERS.get("".join(filter(str.isalnum, name[:100])).lower())


def read_car(values: Mapping[str, Any]) -> Car:
    """The car with these parameters, under their older or their newer names."""
    own = Fields({known_name(key): value for key, value in values.items()})
    kind = own.text("veh_pt_type")
    kind = (_KINDS | {name.lower(): name for name in _KINDS.values()}).get(kind.lower(), kind)
    engine_type = own.text("fc_eff_type", "SI")
    engine_type = _ENGINE_TYPES.get(engine_type, engine_type)
    check_kind(kind, ("Conv", "HEV", "PHEV", "BEV"))
    if engine_type == "H2FC" and kind == "Conv":
        raise own.problem("veh_pt_type", "must be HEV or PHEV, as a fuel cell needs a motor")
    car = Car(
        own.text("scenario_name", ""),
        _chassis(own),
        {},
        own.positive("trans_eff"),
        plain(1000 * own.number("aux_kw")),
        charger_efficiency=own.number("chg_eff", 0.86),
        left_out=["the seconds that a machine takes to reach full power"],
    )
    car.is_plug_in = kind == "PHEV"
    if kind != "BEV" and engine_type == "H2FC":
        car.fuel_cell = _engine(own, engine_type)
    elif kind != "BEV":
        car.engine = _engine(own, engine_type)
        car.engine_keys = {"fuel": "diesel"} if "diesel" in engine_type.lower() else {}
    if kind == "Conv":
        car.engine_keys |= {"start_stop": False, "alternator_efficiency": own.number("alt_eff", 1)}
        if own.number("mc_max_kw", 0) and own.number("ess_max_kwh", 0):
            car.left_out.append(
                "its motor and battery, which FASTSim uses. To keep them, call it HEV"
            )
        elif own.flag("stop_start"):
            car.left_out.append("stop_start, for which engine.start_stop can be set")
        return car
    car.left_out += [key for key in ("force_aux_on_fc", "stop_start") if own.flag(key)]
    car.motor, car.brakes = _motor(own), _regeneration(own)
    one_way = math.sqrt(own.positive("ess_round_trip_eff"))
    car.battery = pack(own.positive("ess_max_kwh"), own.positive("ess_max_kw"), one_way)
    car.battery |= {key: own.number(key) for key in ("min_soc", "max_soc")}
    return car


def _chassis(own: Fields) -> dict[str, Any]:
    """A negative height of the centre of gravity stands for driven rear wheels."""
    radius, height = own.positive("wheel_radius_m"), own.number("veh_cg_m")
    wheels_kg = own.number("num_wheels") * own.number("wheel_inertia_kg_m2") / radius**2
    driven_share = own.number("drive_axle_weight_frac")
    return {
        "mass_kg": plain(_mass_kg(own), 7),
        "rotating_mass_kg": plain(wheels_kg, 5),
        "wheel_radius_m": radius,
        "drag_coefficient": own.number("drag_coef"),
        "frontal_area_m2": own.number("frontal_area_m2"),
        "rolling_resistance": own.number("wheel_rr_coef"),
        "tyre_grip": own.positive("wheel_coef_of_fric"),
        "cg_height_m": abs(height),
        "wheelbase_m": own.number("wheel_base_m"),
        **axle_keys("rear" if height < 0 else "front", driven_share),
    }


def _mass_kg(own: Fields) -> float:
    if own.number("veh_override_kg", 0) > 0:
        return own.number("veh_override_kg")
    parts = own.number("trans_kg")
    if own.number("ess_max_kwh", 0) and own.number("ess_max_kw", 0):
        parts += own.number("ess_max_kwh") * own.number("ess_kg_per_kwh") + own.number(
            "ess_base_kg"
        )
    if motor_kw := own.number("mc_max_kw", 0):
        parts += motor_kw * own.number("mc_pe_kg_per_kw") + own.number("mc_pe_base_kg")
    if engine_kw := own.number("fc_max_kw", 0):
        parts += engine_kw / own.positive("fc_kw_per_kg") + own.number("fc_base_kg")
    if own.number("fs_max_kw", 0):
        parts += own.number("fs_kwh") / own.positive("fs_kwh_per_kg")
    loaded = own.number("glider_kg") + own.number("cargo_kg")
    return loaded + parts * own.number("comp_mass_multiplier")


def _has_curve(own: Fields, key: str) -> bool:
    """FASTSim writes zeros for a curve that it is to fill in itself."""
    return key in own and bool(own.array(key).any())


def _machine(own: Fields, prefix: str, shares: ArrayLike, efficiency: ArrayLike) -> Machine:
    """The file's curve, or else the default that is given."""
    share_key, key = f"{prefix}_pwr_out_perc", f"{prefix}_eff_map"
    shares = own.array(share_key) if share_key in own else np.array(shares, dtype=float)
    efficiency = own.array(key) if _has_curve(own, key) else np.array(efficiency, dtype=float)
    if shares.ndim != 1 or shares.shape != efficiency.shape or (np.diff(shares) <= 0).any():
        raise own.problem(key, f"needs one value for each of {share_key}, and those must rise")
    if 0 < (peak := own.number(f"{prefix}_peak_eff_override", 0)) < 1:
        efficiency = efficiency * peak / max(efficiency.max(), 1e-9)
    return Machine(own.positive(f"{prefix}_max_kw"), shares, efficiency)


def _engine(own: Fields, kind: str) -> Machine:
    if not _has_curve(own, "fc_eff_map") and kind not in _ENGINES:
        raise own.problem(
            "fc_eff_type", f"must be one of {', '.join(_ENGINES)}, or give fc_eff_map"
        )
    return stepless(_machine(own, "fc", _ENGINE_SHARES, _ENGINES.get(kind, ())), _ENGINE_STEPS)


def _motor(own: Fields) -> Machine:
    large = float(np.clip((own.positive("mc_max_kw") - 7.5) / 67.5, 0, 1))
    usual = large * _LARGE_MOTOR + (1 - large) * _SMALL_MOTOR
    return stepless(_machine(own, "mc", _MOTOR_SHARES, usual), _MOTOR_STEPS)


def _regeneration(own: Fields) -> dict[str, Any]:
    """It fades out below about 8 mph."""
    fading = np.exp(-np.clip(own.number("regen_b", 0.99), 0, 50) * (_REGEN_MPH + 1))
    share = own.number("max_regen") / (1 + abs(own.number("regen_a", 500)) * fading)
    return {"speed_kmh": plain(_REGEN_MPH * MPH / KMH, 4), "regen_share": plain(share, 4)}
