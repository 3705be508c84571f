"""What packs, banks, converters and motors can give and take, worked out again for whole runs."""

import numpy as np
import pytest
from helpers.support import energy_wh, plain_car, steady
from helpers.traces import DT, RPM, TOWN, before, close, lagged, run_of, shifted, steps, wh

import softdyno as sd
from softdyno.blocks.storage.rint import Rint
from softdyno.blocks.storage.supercap import Supercap
from softdyno.fitting.rig import discharge, drive

FLAT = {"soc": [0, 1], "ocv_v": [3.8, 3.8], "discharge_resistance_ohm": 0.002}


def booked_wh(run, term):
    return sum(joules for _, label, _, joules in run.energies() if label == term) / 3600


@pytest.mark.parametrize(
    ("cells", "motor", "most_a", "least_a"),
    [
        ({"min_voltage_v": 0, "max_voltage_v": 3.9}, {}, 1.9 / 0.002, 0.1 / 0.0025),
        ({"min_voltage_v": 3.7, "max_charge_current_a": 25}, {}, 0.1 / 0.002, 25),
        ({"max_discharge_current_a": 70}, {"min_voltage_v": 96 * 3.6}, 70, 0.6 / 0.0025),
        ({}, {"min_voltage_v": 96 * 3.68}, 0.12 / 0.002, 0.6 / 0.0025),
        ({}, {"max_current_a": 90}, 45, 0.6 / 0.0025),
        ({"min_soc": 0.799, "max_soc": 0.8005}, {}, 0.001 * 237_600, 0.0005 * 237_600 / 0.98),
    ],
)
def test_a_pack_offers_what_its_tightest_limit_allows(cells, motor, most_a, least_a):
    run = run_of(plain_car(), steady(5, 0.5), battery=FLAT | cells, motor=motor)
    offered = run["battery.max_power_w"][1], run["battery.min_power_w"][1]
    watts = (3.8 - 0.002 * most_a) * most_a, -(3.8 + 0.0025 * least_a) * least_a
    assert offered == pytest.approx(192 * np.array(watts))


@pytest.mark.parametrize(("ocv_v", "is_empty"), [(3.01, True), (3.02, False)])
def test_a_pack_is_empty_within_half_a_percent_of_its_lowest_voltage(ocv_v, is_empty):
    run = run_of(
        plain_car(), steady(0, 5), battery=FLAT | {"ocv_v": [ocv_v] * 2, "min_voltage_v": 3}
    )
    assert (run.summary["stop_reason"] == "battery empty") == is_empty


def test_peukerts_law_gives_charge_back_as_the_rate_falls_and_books_it():
    cell = Rint(**FLAT, capacity_ah=2, peukert_exponent=1.3, peukert_hours=4, initial_soc=0.9)
    amps = np.append([0] + [3] * 20, [0.01] * 400)
    run = drive(cell, 2.0 * np.arange(421), amps, True, np.nan)
    depth = np.cumsum(amps[1:]) * 2 / 7200
    soc = 0.9 - depth * (depth * 4 * 3600 / (2 * np.arange(1, 421))) ** 0.3
    assert run.signals()["battery.soc"][1:] == close(soc)
    recovered = 3.8 * 2 * np.maximum(np.diff(soc), 0).sum()
    assert (recovered > 0.01, booked_wh(run, "recovered charge")) == (
        True,
        pytest.approx(recovered),
    )


def test_a_charge_on_the_plug_undoes_peukerts_loss_in_proportion():
    cells = FLAT | {"peukert_exponent": 1.2, "peukert_hours": 30, "coulombic_efficiency": 1}
    day = [sd.Drive(TOWN), sd.Charge(kw=3, minutes=10)]
    run = sd.simulate(plain_car(battery=cells), day)
    depth = np.cumsum(run["battery.current_a"] * np.diff(run["time_s"], prepend=0)) / 3600 / 66
    factor = (0.8 - run["battery.soc"][110]) / depth[110]
    assert (factor > 1.3, depth[111] > 0 > depth[-1]) == (True, True)
    assert run["battery.soc"][110:] == close(0.8 - (depth * np.where(depth > 0, factor, 1))[110:])


def test_peukerts_law_does_not_act_on_a_pack_that_has_gained_charge():
    cell = Rint(**FLAT, capacity_ah=2, peukert_exponent=1.3, initial_soc=0.5)
    run = drive(cell, DT * np.arange(4), np.array([0, 3, -9, 2.0]), True, np.nan)
    assert run.signals()["battery.soc"][-1] == pytest.approx(0.5 + 4 * DT / 7200, abs=1e-12)


def test_a_capacity_that_grows_with_temperature_keeps_the_charge_that_was_withdrawn():
    cells = FLAT | {"temperatures_c": [0, 50], "capacity_ah": [20, 40], "coulombic_efficiency": 1}
    cells |= {"heat_capacity_j_per_k": 8, "ambient_temperature_c": 10, "ocv_v": 3.8}
    run = run_of(plain_car(), battery=cells)
    capacity = 20 + 0.4 * steps(run, "battery.temperature_c")
    withdrawn = 0.2 * 24 + np.cumsum(steps(run, "battery.current_a")) / 2 * DT / 3600
    assert np.ptp(capacity) > 1
    assert steps(run, "battery.soc") == close(1 - withdrawn / capacity)


def test_a_constant_battery_takes_in_the_square_of_its_efficiency_less():
    run = run_of(
        plain_car(), battery={"model": "constant", "efficiency": 0.9, "ocv_v": 3.8, "soc": [0, 1]}
    )
    power = steps(run, "battery.power_w")
    chemical = np.where(power > 0, power / 0.9, power * 0.9 * 0.98)
    assert steps(run, "battery.soc") == close(
        0.8 - np.cumsum(chemical) * DT / 3600 / (192 * 33 * 3.8)
    )


def test_a_kinetic_cell_gives_no_more_than_its_well_holds():
    keys = {
        "model": "kinetic",
        "available_share": 0.25,
        "recovery_time_s": 40,
        "initial_soc": 0.001,
    }
    run = run_of(plain_car(), steady(25, 9), battery=FLAT | keys)
    assert run["battery.available"][-1] == pytest.approx(0, abs=1e-9)
    assert (run.summary["stop_reason"], run["battery.soc"][-1] > 5e-4) == ("battery empty", True)


@pytest.mark.parametrize("by_current", [True, False])
def test_a_discharge_test_ends_at_the_cut_off(by_current):
    cells = {"soc": [0, 1], "ocv_v": [3, 4], "discharge_resistance_ohm": 0.05, "capacity_ah": 0.1}
    pack = Rint(**cells, series=3, parallel=2)
    signals = discharge(
        pack, np.array([4.0 if by_current else 40]), by_current, 25, 10, DT
    ).signals()
    volts, amps = signals["battery.voltage_v"][1:], signals["battery.current_a"][1:]
    assert (amps if by_current else amps * volts / 10) == close(np.full(len(amps), 4))
    assert volts[-1] <= 10 < volts[-2]
    bank = Supercap(capacitance_f=30, resistance_ohm=0.02, max_voltage_v=2.7)
    signals = discharge(bank, np.array([0.8]), by_current, 25, 1.6, DT).signals()
    volts, amps = signals["bank.terminal_voltage_v"][1:], signals["bank.current_a"][1:]
    assert (amps if by_current else amps * volts) == close(np.full(len(amps), 0.8))
    assert volts[-1] <= 1.6 < volts[-2]


def test_a_tester_is_held_to_the_cells_current_and_says_so():
    cell = Rint(**FLAT, capacity_ah=3, parallel=2, max_discharge_current_a=5, initial_soc=0.5)
    for demand, by_current in (([0, 4, 12], True), ([0, 15, 60], False)):
        run = drive(cell, DT * np.arange(3), np.array(demand, float), by_current, np.nan)
        assert run.signals()["bench.unmet"][1:].tolist() == [0, 1]
        assert run.signals()["battery.current_a"][2] == pytest.approx(10)
        assert booked_wh(run, "tester") == pytest.approx(wh(run.signals()["battery.power_w"]))


BANK = {"capacitance_f": 30, "resistance_ohm": 0.02, "max_voltage_v": 2.5, "min_voltage_v": 0.3}


@pytest.mark.parametrize("curve", [{}, {"voltages_v": [0, 2.5], "capacitance_f": [20, 45]}])
def test_a_bank_is_emptied_and_filled_to_its_very_ends(curve):
    bank = Supercap(**BANK | curve, series=2, parallel=3, initial_voltage_v=0.4)
    amps = np.array([0] + [5] * 12 + [-40] * 14, float)
    signals = drive(bank, DT * np.arange(27), amps, True, np.nan).signals()
    volts, amps = signals["bank.voltage_v"], signals["bank.current_a"]
    assert (volts[0], volts.min(), volts.max()) == pytest.approx((0.8, 0.6, 5), rel=1e-6)
    coulombs = 30 * 2.1 if not curve else 20 * 2.1 + 5 * (2.5**2 - 0.4**2)
    assert -amps.sum() * DT == pytest.approx(3 * coulombs, rel=5e-3 if curve else 1e-6)


def test_a_bank_gives_no_more_current_than_drops_half_its_voltage():
    signals = drive(
        Supercap(**BANK), np.array([0, DT]), np.array([0, 900.0]), True, np.nan
    ).signals()
    assert signals["bank.current_a"][1] == pytest.approx(1.25 / (0.02 + DT / 60))


def test_a_banks_slow_branch_in_each_step():
    bank = Supercap(**BANK, slow_resistance_ohm=0.03, slow_time_s=2, series=2, parallel=4)
    amps = np.array([6, 6, 2, -3, -3, 8.0])
    run = drive(bank, DT * np.arange(7), np.append(0, amps), True, np.nan)
    share = (1 - np.exp(-DT / 2)) * 2 / DT
    drop = 0.01 * amps + 0.015 * (share * shifted(lagged(amps, 2)) + (1 - share) * amps)
    mean_v = 5 - (np.cumsum(amps) - amps / 2) * DT / 60
    assert run.signals()["bank.terminal_voltage_v"][1:] == close(mean_v - drop)
    assert run.figures()["bank_heat_wh"] == pytest.approx(wh(drop * amps))


@pytest.mark.parametrize("wanted_w", [-90_000.0, 90_000.0, np.nan])
def test_a_bank_is_never_made_to_push_the_battery_past_its_limits(wanted_w):
    cells = {"max_discharge_current_a": 20, "max_charge_current_a": 4}
    run = run_of("hess-ev", steady(15, 1), controller=lambda seen: wanted_w, battery=cells)
    if np.isnan(wanted_w):
        assert run["converter.power_w"].tolist() == [0, 0, 0]
        assert "gave NaN for 1 s" in run.summary["warnings"][0]
    else:
        assert steps(run, "battery.current_a") == close(np.full(2, 20 if wanted_w < 0 else -4))


def test_a_bank_and_the_battery_together_give_the_motor_all_that_they_have():
    own = {"battery": {"max_discharge_current_a": 20, "max_charge_current_a": 10}}
    own["converter"] = {"max_current_a": 25}
    run = run_of("hess-ev", sd.Cycle([0, 1, 2], [20, 27, 15]), controller=lambda seen: 0.0, **own)
    found = [run[name][[1, 4]] for name in ("battery.current_a", "bank.current_a")]
    assert found == [pytest.approx([20, -10], rel=1e-5), pytest.approx([25, -25], rel=1e-5)]


@pytest.mark.parametrize(
    ("own", "most_w", "least_w"),
    [
        ({"battery_converter": {"max_power_kw": 9}}, 9000, 9000),
        ({"motor": {"max_current_a": 20}, "battery": {"max_charge_current_a": 8}}, 8000, None),
        ({"battery": {"max_discharge_current_a": 15, "max_charge_current_a": 8}}, None, None),
    ],
)
def test_a_batterys_converter_passes_what_it_and_the_pack_allow(own, most_w, least_w):
    car = plain_car(battery=FLAT, battery_converter={"efficiency": 0.9})
    run = run_of(car, sd.Cycle([0, 1, 2], [20, 27, 15]), **own)
    most_w = most_w or 0.9 * 192 * 15 * (3.8 - 0.03)
    least_w = least_w or 192 * 8 * (3.8 + 0.02) / 0.9
    assert run["battery_converter.power_w"][[1, 4]] == pytest.approx([most_w, -least_w], rel=1e-5)


def test_the_accessories_come_first_and_their_shortage_is_timed():
    own = {"battery": FLAT | {"max_discharge_current_a": 1}, "accessories": {"power_w": 900}}
    run = run_of(plain_car(), steady(0, 3), **own)
    assert energy_wh(run, "accessories") == pytest.approx(192 * 3.798 * 3 / 3600)
    assert run.summary["warnings"] == ["The accessories lacked power for 3 s."]


def motor_run(**motor):
    run = run_of(plain_car(), motor=motor)
    speed, torque, power = steps(run, "motor.speed_rpm", "motor.torque_nm", "motor.power_w")
    return speed, torque, power - speed * RPM * torque


def test_a_physical_motors_five_losses():
    rpm, torque, loss = motor_run(model="physical", max_power_kw=150, base_speed_rpm=4000)
    t, w = np.abs(torque) * 4000 * RPM / 150_000, rpm / 14_000
    shares = 0.07 * t**2 + 0.015 * t + 0.008 * w + 0.006 * w**3
    assert loss == close(150_000 * shares + 0.02 * np.abs(torque) * rpm * RPM)


def test_a_motors_curve_of_efficiency_for_each_direction():
    curve = {"power_share": [0, 0.5], "efficiency": [0.7, 0.95], "regen_efficiency": [0.6, 0.9]}
    rpm, torque, loss = motor_run(model="curve", **curve)
    power = rpm * RPM * torque
    driving, braking = 0.7 + 0.5 * power / 200_000, 0.6 - 0.6 * power / 200_000
    assert loss == close(np.where(power > 0, power / driving, power * braking) - power)


def test_a_map_of_efficiency_is_interpolated_as_losses_and_its_blanks_are_filled():
    grid = {"map_speed_rpm": [0, 8000], "map_torque_nm": [0, 150, 300]}
    rpm, torque, loss = motor_run(model="map", **grid, efficiency=[[0, 0, 0], [0, 0.9, 0.8]])
    size, lost = np.abs(torque), (1 / np.array([0.9, 0.9, 0.8]) - 1, [0.1, 0.1, 0.2])
    driving, braking = (
        np.interp(size, [0, 150, 300], np.multiply(own, [0, 150, 300])) for own in lost
    )
    assert size.max() > 100
    assert loss == close(rpm * RPM * np.where(torque > 0, driving, braking))


def test_a_map_of_losses_is_read_at_the_speed_and_the_torque():
    grid = {"map_speed_rpm": [0, 8000], "map_torque_nm": [-400, 0, 400]}
    rpm, torque, loss = motor_run(model="map", **grid, loss_w=[[800, 0, 1200], [1600, 800, 2000]])
    assert loss == close(rpm / 10 + np.where(torque > 0, 3, -2) * torque)


def test_a_motors_torque_follows_its_curves_and_its_power_for_generating():
    curves = {"map_speed_rpm": [0, 8000], "torque_curve_nm": [70, 30], "max_power_kw": 24}
    curves |= {"regen_torque_curve_nm": [20, 60], "max_regen_power_kw": 18}
    rpm, torque, _ = motor_run(**curves)
    most = np.minimum(70 - rpm / 200, 24_000 / np.maximum(rpm * RPM, 1e-9))
    least = np.minimum(20 + rpm / 200, 18_000 / np.maximum(rpm * RPM, 1e-9))
    assert (np.max(torque - most), np.min(torque + least)) == pytest.approx((0, 0), abs=1e-5)
    assert np.min(torque * rpm * RPM) == pytest.approx(-18_000)


def test_a_charge_that_tapers_ends_at_a_fiftieth_of_c_and_says_how_full_it_got():
    cells = {"soc": [0, 1], "ocv_v": [3.2, 4.2], "discharge_resistance_ohm": 0.002}
    car = plain_car(battery=cells | {"max_voltage_v": 4.1, "initial_soc": 0.88})
    run = sd.simulate(car, [sd.Charge(kw=50, to_soc=0.92)])
    left = 0.02 * 33 / 0.98 * 0.0025
    assert run.summary["final_soc"] == pytest.approx(0.9 - left, abs=left / 10)
    assert f"ended at {0.9 - left:.3f}, as the cells" in run.summary["warnings"][0]
    assert sd.simulate(car, [sd.Charge(kw=50, to_soc=0.905)]).summary["warnings"] == []


def test_a_days_figures_leave_the_charging_out_and_count_the_plug():
    car = plain_car(battery=FLAT, charger={"efficiency": 0.9})
    alone = sd.simulate(car, TOWN).summary
    for minutes, is_fuller in ((1, False), (8, True)):
        day = sd.simulate(car, [sd.Drive(TOWN), sd.Charge(kw=6, minutes=minutes)]).summary
        for key in ("battery_wh_per_km", "cells_wh_per_km"):
            assert day[key] == pytest.approx(alone[key])
        lacking_wh = (0.8 - day["final_soc"]) * 192 * 33 * 3.8 / 0.9
        wall = (100 * minutes + max(lacking_wh, 0)) / day["distance_km"]
        assert (day["wall_wh_per_km"], day["charging_s"]) == pytest.approx((wall, 60 * minutes))
        said = f"includes {-lacking_wh / 1000:.3g} kWh that were not driven on"
        assert [said in own for own in day["warnings"]] == [True] * is_fuller


def test_a_direct_bank_starts_at_the_batterys_voltage_and_adds_to_its_limits():
    own = {"converter": {"model": "direct"}, "bank": {"series": 150}}
    cells = {"max_discharge_current_a": 20, "max_charge_current_a": 10, "parallel": 2}
    cells |= {"discharge_resistance_ohm": 0.2, "charge_resistance_ohm": 0.3}
    for speeds, amps, ohms in (([20, 27], 40, 0.1), ([20, 12], -20, 0.15)):
        run = run_of("hess-ev", sd.Cycle([0, DT], speeds), controller="off", battery=cells, **own)
        loop_ohms, farads = 0.33 + ohms, 310 / 150
        branch = DT / farads / (1 - np.exp(-DT / (loop_ohms * farads))) - ohms
        assert before(run, "bank.voltage_v")[0] == pytest.approx(350)
        found = run["battery.current_a"][1], run["bank.current_a"][1]
        assert found == pytest.approx((amps, amps * ohms / branch), rel=2e-3)
