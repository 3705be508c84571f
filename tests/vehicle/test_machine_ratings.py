"""A machine reaches its rating, and the defaults around it follow its own speeds."""

import numpy as np
import pytest
from helpers.support import ROOT

import softdyno as sd

TRUCK = ROOT / "tests/vehicle/truck.toml"
FLAT_OUT = sd.Cycle([0, 0.01, 40], [0, 90, 90])
MAPPED = {
    "engine.model": "map",
    "engine.map_torque_nm": [0, 340],
    "engine.map_fuel_gps": [[0.1 * n, 1.7 * n] for n in (0.8, 1.25, 1.75, 3.0, 4.0, 4.6)],
}


@pytest.mark.parametrize("model", [{}, MAPPED], ids=["willans", "map"])
def test_a_torque_curve_grows_to_the_rated_power_as_the_whole_engine_would(model):
    small = sd.load_vehicle("cruze-diesel", {"engine.part": "diesel-110kw"} | model)
    large = small.with_changes({"engine.max_power_kw": 220})
    run = sd.simulate(large, FLAT_OUT, dt_s=0.1)
    assert run["engine.power_w"].max() == pytest.approx(220e3, rel=0.01)
    twice = small.with_block("engine", small.blocks["engine"].scaled_by(2))
    fuel = [sd.simulate(car, "hwfet").summary["fuel_g"] for car in (large, twice)]
    assert fuel[0] == pytest.approx(fuel[1], rel=0.01)
    swept = sd.sweep(small, "hwfet", {"engine.max_power_kw": [100, 105, 220]})
    assert swept["fuel_g"][-1] == fuel[0]


def test_a_motors_torque_curve_grows_too():
    curve = {"motor.map_speed_rpm": [0, 4000, 10500], "motor.torque_curve_nm": [254, 215, 60]}
    stronger = {"motor.max_power_kw": 150, "battery.parallel": 9}
    (warning,) = sd.load_vehicle("compact-ev", curve | stronger).warnings
    assert "max_power_kw is 150, but torque_curve_nm gives only" in warning
    car = sd.load_vehicle("compact-ev", curve).with_changes(stronger)
    run = sd.simulate(car, FLAT_OUT, dt_s=0.1)
    shaft_kw = run["motor.torque_nm"] * run["motor.speed_rpm"] * np.pi / 30_000
    assert shaft_kw.max() == pytest.approx(150, rel=0.01)


def test_a_power_that_torque_and_speed_cannot_give_is_warned_of():
    (warning,) = sd.load_vehicle("compact-ev", {"motor.max_power_kw": 400}).warnings
    assert "give only 279 kW" in warning


def with_usual_speeds(truck):
    """Without the keys that say when to shift and how to launch."""
    gears = {k: truck[f"driveline.{k}"] for k in ("ratio", "gear_ratios", "efficiency")}
    gearbox, clutch = (type(truck.blocks[name]) for name in ("driveline", "clutch"))
    return truck.with_block("driveline", gearbox(**gears)).with_block("clutch", clutch())


@pytest.mark.parametrize("make", [lambda truck: truck, with_usual_speeds])
def test_a_truck_burns_nothing_down_a_steep_hill(make):
    descent = sd.Cycle([0, 600], [60 / 3.6] * 2, -0.07)
    assert sd.simulate(make(sd.load_vehicle(TRUCK)), descent).summary["fuel_g"] == 0


def test_a_trucks_default_shift_points_do_as_well_as_its_own():
    own = sd.load_vehicle(TRUCK)
    fuel = [sd.simulate(car, "udds-hd").summary["fuel_g"] for car in (own, with_usual_speeds(own))]
    assert fuel[1] == pytest.approx(fuel[0], rel=0.02)


def test_a_motors_gearbox_shifts_at_its_base_speed_and_follows_another_motor():
    gears = {"driveline.model": "gearbox", "driveline.ratio": 1, "driveline.gear_ratios": [15, 8]}
    car = sd.load_vehicle("compact-ev", gears)
    run = sd.simulate(car, sd.Cycle([0, 300], [0, 30]))
    shifted = np.argmax(run["driveline.gear"] == 2)
    assert run["motor.speed_rpm"][shifted] == pytest.approx(90e3 / 254 * 30 / np.pi, rel=0.01)
    stronger = car.with_changes({"motor.max_torque_nm": 508})
    assert stronger["driveline.shift_up_rpm"] == pytest.approx(car["driveline.shift_up_rpm"] / 2)
    assert "shift_up_rpm" not in car.to_dict()["driveline"]
    assert car.with_changes({"driveline.shift_down_rpm": 5000})["driveline.shift_up_rpm"] > 5000


def test_a_cvt_holds_the_engine_at_its_own_peak_power():
    cvt = {"driveline.model": "cvt", "driveline.ratio": 1.5, "engine.part": "diesel-110kw"}
    run = sd.simulate(sd.load_vehicle("compact-petrol", cvt), FLAT_OUT)
    assert run["engine.power_w"][-1] == pytest.approx(110e3, rel=0.01)


@pytest.mark.parametrize(
    ("vehicle", "section", "part", "kept"),
    [
        (TRUCK, "engine", "petrol-100kw", {}),
        ("cruze-diesel", "engine", "petrol-100kw", {"start_stop": False}),
        (
            "spark-ev",
            "battery",
            "a123-thevenin",
            {"series": 96, "parallel": 1.65, "initial_soc": 0.9, "max_temperature_c": 55},
        ),
    ],
)
def test_a_part_replaces_the_old_one_whole_and_keeps_how_it_is_used(vehicle, section, part, kept):
    expected = sd.load_part(part).block.replace(**kept).given_parameters()
    change = {f"{section}.part": part}
    for car in (sd.load_vehicle(vehicle, change), sd.load_vehicle(vehicle).with_changes(change)):
        assert car.blocks[section].given_parameters() == expected


def test_the_generic_car_has_gear_and_accessory_losses_and_its_motor_loses_more_at_speed():
    spec = {"drag_coefficient": 0.25, "frontal_area_m2": 2.3, "rolling_resistance": 0.008}
    car = sd.load_vehicle("generic-ev", {f"chassis.{key}": value for key, value in spec.items()})
    motorway = sd.Cycle([0, 60], [130 / 3.6] * 2)
    runs = [sd.simulate(car.with_changes({"driveline.ratio": r}), motorway) for r in (8, 11, 14)]
    assert (np.diff([run.summary["battery_wh_per_km"] for run in runs]) > 0).all()
    terms = {row["block"]: row["energy_wh"] for row in runs[0].audit}
    assert min(terms["driveline"], terms["accessories"]) > 1


def test_another_model_drops_the_keys_of_a_table_that_named_none():
    changes = {"converter.model": "direct", "controller.part": "off", "bank.series": 150}
    by_file, by_method = sd.load_vehicle("hess-ev", changes), sd.load_vehicle("hess-ev")
    assert by_file.to_dict() == by_method.with_changes(changes).to_dict()
    with pytest.raises(sd.InputError, match="That model has none"):
        by_file.with_changes({"converter.efficiency": 0.9})
