"""A pack by its energy and its voltage."""

import re

import pytest
from helpers.support import plain_car

import softdyno as sd
from softdyno.vehicle.results.notes import day_notes, pack_notes

SPEC = {"battery.energy_kwh": 57.5, "battery.nominal_voltage_v": 350}


def test_the_counts_follow_from_the_cell():
    car = plain_car(battery={"ocv_v": 3.5}).with_changes(SPEC)
    assert car["battery.series"] == 100
    assert car["battery.parallel"] == pytest.approx(57_500 / 350 / 33)


@pytest.mark.parametrize("part", ["pf18650-rint", "pf18650-neural", "lead-acid-rint"])
def test_any_cell_makes_the_pack_whether_it_comes_before_or_after(part):
    before = sd.load_vehicle("compact-ev").with_battery(part).with_changes(SPEC)
    after = sd.load_vehicle("compact-ev", SPEC).with_battery(part)
    assert after["battery.series"] == before["battery.series"]
    assert sd.simulate(after, "nycc").summary["battery_energy_kwh"] == pytest.approx(57.5)


def test_the_last_way_to_give_the_size_holds_and_a_saved_file_keeps_it(tmp_path):
    car = sd.load_vehicle("generic-ev", SPEC)
    car.save(tmp_path / "car.toml")
    larger = sd.load_vehicle(tmp_path / "car.toml", {"battery.energy_kwh": 115})
    assert larger["battery.parallel"] == pytest.approx(2 * car["battery.parallel"])
    assert car.with_changes({"battery.parallel": 3})["battery.energy_kwh"] is None
    with pytest.raises(sd.InputError, match="series cannot be given beside nominal_voltage_v"):
        car.with_changes({"battery.series": 96, "battery.nominal_voltage_v": 400})


def test_a_pack_that_follows_the_mass_is_told_and_can_be_fixed(cli):
    heavy = ["generic-ev", "udds", "--until-empty", "--set", "chassis.mass_kg=2500"]
    assert "90 kWh" in cli("run", *heavy)
    assert "follows the vehicle's mass" in cli.out
    fixed = cli.json("run", *heavy, "--set", "battery.energy_kwh=75.6")
    assert fixed["range_km"] < cli.json("run", *heavy[:3])["range_km"]
    assert "The pack has 75.6 kWh" in cli("show", "generic-ev")


def test_a_sweep_counts_the_cells_for_each_voltage():
    volts = [350.0, 350.1, 800.0]
    table = sd.sweep("compact-ev", "nycc", {"battery.nominal_voltage_v": volts})
    alone = sd.simulate(sd.load_vehicle("compact-ev", {"battery.nominal_voltage_v": 800}), "nycc")
    assert table["battery_peak_current_a"][2] == alone.summary["battery_peak_current_a"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("capacity_kwh", "usable_kwh or energy_kwh"), ("voltage_v", "nominal_voltage_v")],
)
def test_a_hint_keeps_to_the_unit(typed, meant):
    with pytest.raises(sd.InputError, match=f"Did you mean {meant}"):
        sd.load_vehicle("compact-ev", {f"battery.{typed}": 50})


def test_a_voltage_that_the_cells_cannot_make_is_told():
    car = plain_car(battery={"ocv_v": 620}).with_changes(SPEC)
    assert any("no nearer than 620 V" in warning for warning in car.warnings)


def said_of_start(finding):
    warnings = finding.summary["warnings"] if hasattr(finding, "summary") else finding.warnings
    return [warning for warning in warnings if "range is from SOC" in warning]


def test_a_range_from_a_pack_that_is_not_full_says_so():
    masses, socs = {"chassis.mass_kg": [1400, 1600]}, {"battery.initial_soc": [0.5, 1.0]}
    full = plain_car(battery={"initial_soc": 1.0})
    assert "SOC 0.8" in said_of_start(sd.simulate(plain_car(), "us06", until_empty=True))[0]
    assert said_of_start(sd.sweep(plain_car(), "us06", masses, until_empty=True))
    assert not said_of_start(sd.sweep(plain_car(), "us06", socs, until_empty=True))
    assert not said_of_start(sd.simulate(full, "us06", until_empty=True))
    assert not said_of_start(sd.simulate(plain_car(), "us06"))


def test_a_range_that_ends_at_the_lowest_voltage_says_what_the_cells_gave():
    """The voltage falls evenly from 4 V, so down to 3.5 V a cell gives 3.75 V × half its Ah."""
    cell = {"soc": [0, 1], "ocv_v": [3, 4], "initial_soc": 1, "coulombic_efficiency": 1}
    cell |= {"discharge_resistance_ohm": 1e-6, "capacity_ah": 50, "series": 100}
    cut_off = plain_car(battery=cell | {"min_voltage_v": 3.5 / 1.005})
    for finding in (sd.simulate(cut_off, "udds", until_empty=True), sd.rate(cut_off)):
        assert re.search(r"give 18\.[78] of their 35 kWh.* SOC 0\.50", finding._repr_html_())
    assert "gives out" not in sd.rate(plain_car(battery=cell))._repr_html_()


def test_a_range_test_that_gets_stuck_does_not_blame_the_voltage():
    wall = sd.Cycle([0, 10, 20, 200], [0, 10, 10, 10], [0, 0, 0.6, 0.6])
    stuck = sd.simulate(plain_car(motor={"max_torque_nm": 100}), wall, until_empty=True, route=True)
    assert stuck.summary["stop_reason"] == "stuck on the route"
    assert "gives out" not in stuck._repr_html_()


def test_a_cold_day_tells_of_the_packs_heater():
    def told(celsius):
        day = {"environment.temperature_c": celsius, "pack_climate.heat_below_c": 5}
        return "heats itself to 5 °C" in " ".join(day_notes(sd.load_vehicle("compact-ev", day)))

    assert told(-10)
    assert not told(20)


def test_a_new_vehicle_takes_its_name_and_an_aged_pack_is_stated(cli):
    cli("new", "van.toml", "--name", 'The "van"', "--set", "battery.state_of_health=0.87")
    car = sd.load_vehicle("van.toml")
    assert car.name == 'The "van"'
    assert "87 % of that capacity" in pack_notes(car)[1]


def test_a_run_gives_one_cells_current_and_power():
    result = sd.simulate("compact-ev", "us06")
    pack = result.vehicle.blocks["battery"]
    strings, cells = pack.parallel, pack.parallel * pack.series
    assert min(strings, pack.series) > 1
    assert strings * result["battery.cell_current_a"] == pytest.approx(result["battery.current_a"])
    assert cells * result["battery.cell_power_w"] == pytest.approx(result["battery.power_w"])
