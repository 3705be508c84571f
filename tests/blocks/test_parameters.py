"""Every number of every block moves some output."""

import numpy as np
import pytest

import softdyno as sd

UDDS = sd.load_cycle("udds")
HARD = sd.Cycle(
    np.append(UDDS.time_s[:340], [345, 346, 420, 421, 425, 480, 500, 900, 930]),
    np.append(UDDS.speed_mps[:340], [0, 70, 70, 0, 30, 30, 12, 12, 0]),
    np.append(np.zeros(340), [0, 0, 0, 0, -0.2, -0.2, 0, 0, 0]),
)
THERMAL = {
    "heat_capacity_j_per_k": 900,
    "cooling_w_per_k": 1,
    "initial_temperature_c": 20,
    "peukert_exponent": 1.1,
}
GLIDER = {"chassis.glider_mass_kg": 1100}
CARS = {
    "compact-ev": GLIDER | {f"battery.{key}": value for key, value in THERMAL.items()},
    "hess-ev": {
        "prices.model": "prices",
        "bank.leakage_resistance_ohm": 50,
        "bank.temperatures_c": [0, 50],
        "bank.resistance_ohm": [0.003, 0.002],
        "bank.slow_resistance_ohm": 0.002,
    },
    "series-hev": GLIDER,
    "parallel-hev": GLIDER,
    "compact-petrol": GLIDER | {"clutch.slip_share": 0.1},
}
#: These act only where they bind, so they are given values that do.
BINDING = {
    "min_soc": 0.9,
    "max_soc": 0.6,
    "min_voltage_v": 3.9,
    "max_discharge_current_a": 20,
    "max_charge_current_a": 5,
}
BINDING |= {
    "max_current_a": 40,
    "stop_above_c": 85,
    "least_load": 0.3,
    "current_a_per_cm2": [0, 0.1, 0.2, 0.3, 0.4, 2],
    "max_regen_power_kw": 5,
    "heating_value_mj_per_kg": 40,
    "fuel_density_kg_per_l": 0.8,
}


def tries(key, value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1]
    usual = (
        [np.multiply(value, factor).tolist() for factor in (0.9, 1.3, 0.3)]
        if np.any(value)
        else [0.3]
    )
    return [*usual * (value is not None), *([BINDING[key]] if key in BINDING else []), 300.0]


def outputs(car):
    summary = sd.simulate(car, HARD).summary
    return [
        value
        for key, value in summary.items()
        if isinstance(value, float) and key != "energy_residual"
    ]


def moves(car, key, value, before):
    try:
        return outputs(car.with_changes({key: value})) != pytest.approx(
            before, rel=1e-10, nan_ok=True
        )
    except sd.InputError:
        return False


def test_every_number_matters_in_some_vehicle():
    cars = [sd.load_vehicle(name, changes) for name, changes in CARS.items()]
    cars += [cars[1].with_controller(name) for name in ("rule", "predictive")]
    cars += [cars[3].with_controller(name) for name in ("thermostat", "ecms")]
    cars += [cars[0].with_battery(name) for name in ("a123-thevenin", "lead-acid-kinetic")]
    cars.append(cars[4].with_changes({"engine.start_stop": True, "accessories.power_w": 9000}))
    cold = {"environment.temperature_c": -10, "pack_climate.max_heating_kw": 3}
    hot = {"environment.temperature_c": 40, "environment.sun_w_per_m2": 800}
    cars.append(cars[0].with_changes(cold | {"cabin.heater": "heat-pump"}))
    cars.append(cars[0].with_changes(cold | hot | {"battery.initial_temperature_c": 45}))
    cars.append(cars[3].with_changes({"environment.temperature_c": 5}))
    cars.append(sd.load_vehicle("scooter", {"environment.temperature_c": 5}))
    cars.append(sd.load_vehicle("cruze-diesel", {"environment.temperature_c": 5}))
    cars.append(sd.load_vehicle("plug-in-hev", {"plug_in.trip_km": 30}).with_controller("blended"))
    cars += [sd.load_vehicle(name, GLIDER) for name in ("fuel-cell-ev", "awd-ev")]
    moved, seen = set(), set()
    for car in cars:
        before = outputs(car)
        for section, block in car.blocks.items():
            for name, value in block:
                owner = next(
                    kind
                    for kind in type(block).__mro__[::-1]
                    if name in getattr(kind, "model_fields", ())
                )
                numeric = not isinstance(value, str) and value != () and name != "trained_on"
                if (
                    numeric
                    and (value is not None or name in BINDING)
                    and (owner, name) not in moved
                ):
                    seen.add((owner, name))
                    if any(
                        moves(car, f"{section}.{name}", other, before)
                        for other in tries(name, value)
                    ):
                        moved.add((owner, name))
    assert len(seen) > 100
    assert {f"{owner.__name__}.{name}" for owner, name in seen - moved} == set()
