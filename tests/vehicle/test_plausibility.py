"""Keys that do nothing, and numbers that cannot be real."""

import numpy as np
import pytest

import softdyno as sd
from softdyno.files.bundled import bundled

IDLE = [
    ("spark-ev", {"chassis.air_density_kg_per_m3": 1.0}),
    ("generic-ev", {"chassis.cg_height_m": 0.8}),
    ("compact-ev", {"motor.mass_kg": 80}),
    ("compact-ev", {"battery.cell_mass_kg": 2}),
    ("compact-ev", {"battery.peukert_hours": 20}),
    ("compact-ev", {"battery.cooling_w_per_k": 2}),
    ("compact-ev", {"battery.initial_temperature_c": 25, "battery.ambient_temperature_c": 0}),
    ("hess-ev", {"battery.wh_per_vehicle_kg": 50}),
    ("hess-ev", {"bank.temperature_c": -20}),
    ("hess-ev", {"battery.soc": [0, 1]}),
    ("compact-petrol", {"engine.start_fuel_g": 5}),
    ("compact-petrol", {"clutch.lock_up_kmh": 20}),
    ("parallel-hev", {"engine.fuel_cut_off": False}),
    ("parallel-hev", {"engine.accessory_efficiency": 0.1}),
    ("series-hev", {"charger.efficiency": 0.5}),
    ("series-hev", {"engine.max_speed_rpm": 9000}),
]


@pytest.mark.parametrize(("vehicle", "changes"), IDLE)
def test_a_key_that_does_nothing_is_warned_of(vehicle, changes):
    before = sd.simulate(vehicle, "udds").summary
    after = sd.simulate(sd.load_vehicle(vehicle, changes), "udds").summary
    (warning,) = after.pop("warnings")
    assert warning.startswith(f"{list(changes)[-1]} does nothing, as ")
    assert before.pop("warnings") == []
    np.testing.assert_equal(after, before)


def test_cold_is_not_felt_by_a_battery_without_tables_over_temperature():
    cold = {"battery.ambient_temperature_c": -20}
    assert "changes only the wear" in sd.load_vehicle("hess-ev", cold).warnings[0]
    assert sd.load_vehicle("compact-ev", cold).warnings == ()


def test_an_idle_key_is_found_in_a_file_and_in_a_sweep(cli):
    sd.load_vehicle("spark-ev", {"chassis.air_density_kg_per_m3": 1.0}).save("thin.toml")
    for command in (["run", "thin.toml", "udds"], ["show", "thin.toml"], ["rate", "thin.toml"]):
        cli(*command)
        assert cli.err.count("air_density_kg_per_m3 does nothing") == 1
    cli("sweep", "compact-ev", "--vary", "motor.mass_kg=10,90")
    assert "motor.mass_kg does nothing" in cli.err
    cli(
        "sweep",
        "compact-petrol",
        "--vary",
        "clutch.slip_share=0,0.2",
        "--vary",
        "clutch.lock_up_kmh=30,50",
    )
    assert cli.err == ""


def test_a_sensor_without_an_estimator_is_refused(cli):
    noise = ["--set", "sensor.current_noise_a=1"]
    assert "no estimator reads" in cli.error("run", "compact-ev", "udds", *noise)
    assert "no estimator reads" in cli.error(
        "sweep", "compact-ev", *noise, "--vary", "chassis.mass_kg=1500,1600"
    )
    assert (
        cli.json("run", "compact-ev", "udds", *noise, "--estimator", "counting")[
            "estimator_rmse_pct"
        ]
        > 0
    )


def coastdown(*values):
    return dict(
        zip(
            (
                "chassis.coastdown_a_n",
                "chassis.coastdown_b_n_per_mps",
                "chassis.coastdown_c_n_per_mps2",
            ),
            values,
            strict=True,
        )
    )


BSFC = {
    "engine.model": "map",
    "engine.map_speed_rpm": [1000, 6000],
    "engine.map_torque_nm": [20, 140],
    "engine.map_fuel_gps": [[450, 280], [550, 295]],
}


@pytest.mark.parametrize(
    ("vehicle", "changes", "slip"),
    [
        ("hess-ev", {"battery.soc": [0, 1], "battery.ocv_v": [400, 300]}, "reverse order"),
        ("compact-petrol", BSFC, "g/kWh"),
        ("compact-ev", coastdown(10, -20, 0.4), "negative from 2 to 178 km/h"),
        ("compact-ev", coastdown(30, 0.2, 0.02), "the EPA's"),
        ("compact-ev", {"chassis.mass_kg": 1.6}, "tonnes"),
        ("compact-ev", {"chassis.wheel_radius_m": 316}, "millimetres"),
        ("compact-ev", {"chassis.rolling_resistance": 0.9}, "percentage"),
        ("compact-ev", {"motor.max_power_kw": 90_000}, "watts"),
        ("compact-ev", {"battery.capacity_ah": 2900}, "mAh"),
        ("compact-ev", {"battery.discharge_resistance_ohm": 1.5}, "milliohms"),
        ("hess-ev", {"battery.series": 96}, "33,600 V"),
        ("hess-ev", {"bank.resistance_ohm": 2.2}, "milliohms"),
    ],
)
def test_a_number_that_cannot_be_real_is_warned_of_with_its_slip(vehicle, changes, slip):
    assert slip in sd.simulate(sd.load_vehicle(vehicle, changes), "ece15").summary["warnings"][0]


@pytest.mark.parametrize("name", bundled("vehicle"))
def test_no_bundled_vehicle_is_doubted_with_any_bundled_battery(name):
    car = sd.load_vehicle(name)
    assert car.warnings == ()
    parts = [sd.load_part(part) for part in bundled("part")] if "battery" in car.blocks else []
    for part in parts:
        if part.block.section == "battery":
            assert car.with_battery(part).warnings == (), part
