"""Batteries, motors and engines of a user's own, and the examples that show them."""

import ast
import runpy
from pathlib import Path

import numpy as np
import pytest
from helpers.support import ROOT, energy_wh, plain_car, steady

import softdyno as sd
import softdyno.engine

EXAMPLES = ROOT / "examples"


class Stiff(sd.Battery):
    def circuit(self):
        self.emf = self.ocv
        self.discharge_resistance = self.charge_resistance = 0.01


class Halves(Stiff):
    def relax(self):
        if self.step == 1.0:
            self.capacity *= 0.5


def test_a_faded_capacity_holds_while_the_temperature_moves(either_mode):
    cell = Halves(
        ocv_v=4.0,
        temperatures_c=[0, 100],
        capacity_ah=[1, 3],
        heat_capacity_j_per_k=1.0,
        ambient_temperature_c=0.0,
    )
    car = plain_car(accessories={"power_w": 39}).with_block("battery", cell)
    result = sd.simulate(car, steady(0, 20))
    celsius = result["battery.temperature_c"]
    assert celsius == pytest.approx(np.arange(21))
    withdrawn_ah = (1 - result["battery.soc"]) * 0.5 * (1 + 0.02 * celsius)
    assert np.diff(withdrawn_ah)[1:] == pytest.approx(10 / 3600)
    assert result.summary["warnings"] == []


def test_a_motor_and_an_engine_need_one_kernel_each(plain_python):
    class Copper(sd.Motor):
        def loss(self, speed, torque):
            return 0.5 * torque**2

    class Steady(sd.Engine):
        def burn(self, speed, torque):
            return 0.1 + speed * torque / (0.4 * self.joules_per_g)

    car = sd.load_vehicle("series-hev", {"battery.initial_soc": 0.41})
    car = car.with_block("motor", Copper(max_power_kw=90, max_torque_nm=270, max_speed_rpm=11500))
    result = sd.simulate(
        car.with_block("engine", Steady(max_power_kw=58, start_fuel_g=0)), steady(25, 10)
    )
    assert energy_wh(result, "motor") * 3600 == pytest.approx(
        0.5 * np.sum(result["motor.torque_nm"] ** 2)
    )
    assert result.summary["fuel_g"] == pytest.approx(1 + result["engine.power_w"].sum() / 17_200)


class Unfinished(Stiff):
    def finish(self):
        pass


class Forgetful(sd.Controller):
    def decide(self):
        return 1000.0

    def commit(self):
        pass


class Blank(sd.Battery):
    pass


@pytest.mark.parametrize(
    ("swap", "kind", "message"),
    [
        ("with_battery", Unfinished, r"Unfinished.finish takes the place .* super\(\).finish\(\)"),
        ("with_controller", Forgetful, r"Forgetful.commit takes the place"),
        ("with_battery", Blank, "Blank must define `circuit`: Set `emf`"),
    ],
)
def test_a_class_that_leaves_out_needed_work_is_refused(swap, kind, message):
    with pytest.raises(sd.InputError, match=message):
        sd.simulate(getattr(sd.load_vehicle("hess-ev"), swap)(kind), "ece15")


def test_a_controller_that_sets_its_power_in_commit_is_taken(plain_python):
    class Direct(sd.Controller):
        def commit(self):
            self.power_w = 100.0

    result = sd.simulate(sd.load_vehicle("hess-ev").with_controller(Direct), steady(9, 2))
    assert result["converter.power_w"][-1] == pytest.approx(100)


OWN_CELL = """
import softdyno as sd
from softdyno.engine import Table, parameter

class Mine(sd.Battery):
    capacity_ah: Table = parameter("", 10.0)
    ocv_v: Table = parameter("", 2.0)

    def circuit(self):
        self.emf = self.ocv
        self.discharge_resistance = self.charge_resistance = 0.0
"""


def test_a_class_in_a_file_serves_wherever_a_battery_part_does(cli):
    Path("my.py").write_text(OWN_CELL)
    alone = cli.json("run", "compact-ev", "ece15", "--battery", "my.py:Mine")
    assert alone["battery_min_voltage_v"] == pytest.approx(370, abs=10)
    assert alone["battery_heat_wh"] == 0
    for command in ("compare --batteries my.py:Mine", "sweep --vary battery=my.py:Mine"):
        (row,) = cli.json(*command.split(), "compact-ev", "--cycles", "ece15")["rows"]
        assert row["final_soc"] == alone["final_soc"]
    assert "is no model" in cli.error("run", "compact-ev", "udds", "--battery", "my.py:parameter")


def test_a_vehicle_file_cannot_run_code(cli):
    Path("my.py").write_text("open('ran', 'w')\n" + OWN_CELL)
    cli.error("run", "compact-ev", "udds", "--set", "battery.part=my.py:Mine")
    assert not Path("ran").exists()


@pytest.mark.parametrize("name", ["my_battery", "solar_roof", "twin_motors"])
def test_an_example_is_short_and_imports_public_names_only(name):
    text = (EXAMPLES / f"{name}.py").read_text()
    assert len(text.splitlines()) < 50
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            assert [alias.name for alias in node.names] == ["softdyno"]
        elif isinstance(node, ast.ImportFrom):
            assert node.module == "softdyno.engine"
            assert {alias.name for alias in node.names} <= set(softdyno.engine.__all__)


def test_the_fading_example_takes_the_vehicles_cell_and_fades_by_its_law(cli):
    summary = cli.json("run", "compact-ev", "us06", "--battery", f"{EXAMPLES}/my_battery.py:Fading")
    assert "from the vehicle's battery" in cli.err
    cycles = summary["battery_wear_cycles"] / np.exp(0.0693 * 5.15 * 293 / 298.15)
    assert 1 - summary["battery_health"] == pytest.approx(2e-4 * cycles, rel=1e-4)


def test_the_solar_example_saves_what_the_sun_gives():
    roof = runpy.run_path(str(EXAMPLES / "solar_roof.py"))["SolarRoof"]()
    before, after = (
        sd.simulate(car, "udds").summary
        for car in (plain_car(), plain_car().with_block("roof", roof))
    )
    saved_wh = (before["battery_wh_per_km"] - after["battery_wh_per_km"]) * after["distance_km"]
    assert saved_wh == pytest.approx(1.5 * 800 * 0.2 * 1369 / 3600)


def test_twin_motors_drive_as_one_and_share_what_the_battery_offers(cli):
    example = runpy.run_path(str(EXAMPLES / "twin_motors.py"))
    car = plain_car(battery={"max_discharge_current_a": 60})
    booster, splitter = car.blocks["motor"], example["Splitter"]()
    car.with_powertrain("twin motors", splitter=splitter, booster=booster).save("twin.toml")
    twin = cli.json("--plugin", EXAMPLES / "twin_motors.py", "run", "twin.toml", "us06")
    single = sd.simulate(car, "us06").summary
    assert twin["energy_residual"] < 1e-9
    for key in ("battery_wh_per_km", "max_speed_miss_kmh"):
        assert twin[key] == pytest.approx(single[key], rel=1e-5)
    assert single["max_speed_miss_kmh"] > 5
