"""Gives FASTSim and PyBaMM the same parameters as softdyno, and compares the results."""

import numpy as np

import softdyno as sd
from benchmarks.harness import Checks, show
from benchmarks.speed.peer import Peer
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.fitting.rig import drive
from softdyno.units import MPH, RPM

CARS = {"2016 Nissan Leaf 24 kWh": 19, "2017 Chevrolet Bolt": 17}
CELL = {
    "capacity_ah": 2.9,
    "initial_soc": 0.9,
    "soc": [0, 0.2, 0.5, 0.8, 1],
    "ocv_v": [3.0, 3.45, 3.66, 3.95, 4.18],
    "discharge_resistance_ohm": 0.025,
    "rc_resistance_ohm": [0.012, 0.02],
    "rc_time_constant_s": [12, 200],
}


def cell_current() -> np.ndarray:
    """A second-by-second current of UDDS, for one small cell."""
    return sd.simulate("compact-ev", "udds")["battery.current_a"] / 15


def thevenin(amps: np.ndarray, cell: Thevenin) -> np.ndarray:
    return drive(cell, np.arange(len(amps)) * 1.0, amps, True, np.nan).signals()[
        "battery.voltage_v"
    ][1:]


def like_fastsim(theirs: dict) -> sd.Vehicle:
    """FASTSim's motor efficiency depends on power alone, and its regeneration is logistic."""
    rpm, torque = np.linspace(0, 16000, 161), np.append(0, np.geomspace(0.1, 800, 150))
    share = np.outer(rpm * RPM, torque) / (1000 * theirs["mc_max_kw"])
    efficiency = np.interp(share, theirs["shares"][1:], theirs["efficiencies"][1:])
    mph = np.arange(41.0)
    regen = theirs["max_regen"] / (1 + theirs["regen_a"] * np.exp(-theirs["regen_b"] * (mph + 1)))
    wheels = theirs["num_wheels"] * theirs["wheel_inertia_kg_m2"] / theirs["wheel_radius_m"] ** 2
    keys = {
        "chassis.mass_kg": theirs["veh_kg"],
        "chassis.rotating_mass_kg": wheels,
        "chassis.wheel_radius_m": theirs["wheel_radius_m"],
        "chassis.drag_coefficient": theirs["drag_coef"],
        "chassis.frontal_area_m2": theirs["frontal_area_m2"],
        "chassis.rolling_resistance": theirs["wheel_rr_coef"],
        "brakes.speed_kmh": mph * MPH * 3.6,
        "brakes.regen_share": regen,
        "driveline.efficiency": theirs["trans_eff"],
        "motor.model": "map",
        "motor.max_power_kw": theirs["mc_max_kw"],
        "motor.max_torque_nm": 800,
        "motor.map_speed_rpm": rpm,
        "motor.map_torque_nm": torque,
        "motor.efficiency": efficiency,
        "accessories.power_w": 1000 * theirs["aux_kw"],
        "battery.initial_soc": 0.7,
    }
    return sd.load_vehicle("compact-ev", keys)


if __name__ == "__main__":
    checks, fastsim, rows = Checks(), Peer("fastsim2"), []
    for name, number in CARS.items():
        for cycle in ("udds", "hwfet", "us06"):
            found = fastsim("energy", number, cycle)
            ours = sd.simulate(like_fastsim(found), cycle).summary["battery_wh_per_km"]
            rows.append(
                {
                    "car": name,
                    "cycle": cycle,
                    "fastsim_wh_per_km": found["wh_per_km"],
                    "our_wh_per_km": ours,
                }
            )
            rows[-1]["gap_pct"] = 100 * (ours / found["wh_per_km"] - 1)
    show("Net energy at the battery's terminals", rows)
    checks.at_most("FASTSim, largest gap %", max(abs(row["gap_pct"]) for row in rows), 3)
    current = cell_current()
    volts = Peer("pybamm_cell")("drive", CELL, current[1:].tolist(), 1e-8)["volts"]
    checks.at_most(
        "PyBaMM, largest gap mV",
        1000 * np.abs(thevenin(current, Thevenin(**CELL)) - volts).max(),
        1,
    )
    checks.finish()
