"""Engines, their transmissions and fuel cells, worked out again for whole runs."""

import numpy as np
import pytest
from helpers.support import energy_wh, steady
from helpers.traces import DT, RPM, SLOPE, before, close, mean_speed, run_of, shifted, steps, wh

import softdyno as sd

RATED_NM = 100_000 / (5500 * RPM)
GEARS = 3.7 * np.array([3.5, 2.0, 1.35, 1.0, 0.78, 0.64])


def drag_nm(speed):
    return RATED_NM * (0.11 + 0.16 * (speed / (5500 * RPM)) ** 2)


def full_load_nm(speed):
    x = np.maximum(speed, 750 * RPM) / (5500 * RPM)
    return RATED_NM * (1 + x - x**2)


def willans_gps(speed, torque):
    return (torque + drag_nm(speed)) * speed * (1 + 0.06 * (torque / RATED_NM) ** 2) / 0.42 / 43_000


@pytest.mark.parametrize("celsius", [None, -5, 38])
def test_fuel_with_overrun_accessories_cold_oil_and_a_belt(celsius):
    day = {} if celsius is None else {"environment": {"temperature_c": celsius}}
    run = run_of("compact-petrol", engine={"cut_off_above_rpm": 1300}, **day)
    speed, torque = steps(run, "engine.speed_rpm") * RPM, steps(run, "engine.torque_nm")
    chill, belt, electric = 0, 0, 300
    if day:
        chill = np.expm1((90 - before(run, "engine.oil_temperature_c")) / 45) / np.expm1(67 / 45)
        belt, electric = steps(run, "cabin.belt_w"), 300 + steps(run, "cabin.power_w")
    load = np.maximum(torque, 0) + 0.6 * chill * drag_nm(speed) + belt / speed
    firing = np.where(speed > 1300 * RPM, np.clip(1 + torque / drag_nm(speed), 0, 1), 1)
    assert 0 < np.mean(firing < 1) < np.mean(torque < 0)
    alternator = np.maximum(electric - (1 - firing) * drag_nm(speed) * speed, 0) / 0.25 / 43_000
    gps = willans_gps(speed, load) * firing * (1 + 0.05 * chill) + alternator
    assert steps(run, "engine.fuel_gps") == close(gps)
    grams, km = gps.sum() * DT, run.summary["distance_km"]
    figures = {"fuel_g": grams, "fuel_kwh": grams * 43 / 3600, "co2_g_per_km": 3.16 * grams / km}
    figures |= {"fuel_l_per_100km": grams / 7.43 / km, "fuel_mpg": 235.21458 * 7.43 * km / grams}
    assert {key: run.summary[key] for key in figures} == pytest.approx(figures)


def test_a_stopped_engine_restarts_for_the_accessories_and_pays_them_back():
    engine = {"start_stop": True, "stop_reserve_wh": 5, "start_fuel_g": 0.7}
    run = run_of("compact-petrol", steady(0, 100), engine=engine, accessories={"power_w": 900})
    runs = steps(run, "time_s") % 40
    runs = (runs > 20) | (runs == 0)
    gps = runs * (willans_gps(750 * RPM, 0) + 1800 / 0.25 / 43_000)
    assert steps(run, "engine.fuel_gps") == close(gps + 0.7 / DT * (runs & ~shifted(runs, False)))
    assert run.summary["engine_starts"] == 2


def test_the_gear_the_clutch_and_the_converters_slip():
    run = run_of("compact-petrol", SLOPE, clutch={"slip_share": 0.1, "lock_up_kmh": 45})
    road, force = mean_speed(run), steps(run, "chassis.force_n")
    expected = []
    for own, asked, last in zip(road, force, before(run, "driveline.gear"), strict=True):
        speed = GEARS * own / 0.31
        full = full_load_nm(speed) * GEARS / 0.31 * 0.93
        spare = full - 300 / 0.6 / np.maximum(speed, 750 * RPM) * GEARS / 0.31 * 0.93
        turns = speed >= RPM * np.where(np.arange(1, 7) > last, 1400, 1200)
        will_do = np.flatnonzero(turns & (asked <= np.minimum(0.85 * full, spare)))
        expected.append(
            1 + (will_do[-1] if len(will_do) else np.argmax(spare * (speed < 6000 * RPM)))
        )
    assert steps(run, "driveline.gear").tolist() == expected
    shaft = GEARS[np.array(expected) - 1] * road / 0.31
    pulling = np.maximum(shaft * np.where(road < 12.5, 1.1, 1), 1200 * RPM)
    speed, torque = np.where(force > 0, pulling, shaft), steps(run, "engine.torque_nm")
    assert steps(run, "engine.speed_rpm") * RPM == close(np.maximum(speed, 750 * RPM))
    asked = force * road / np.maximum(shaft, 1e-9) * 0.93 ** -np.sign(force)
    assert torque == close(np.maximum(asked, -drag_nm(shaft) * (shaft >= 750 * RPM)))
    assert energy_wh(run, "clutch slip") == pytest.approx(wh(torque * (speed - shaft)))


def test_full_load_leaves_the_alternator_its_share_and_top_gear_sets_the_top_speed():
    flat_out, short = sd.Cycle([0, 0.5, 40], [0, 60, 60]), {"ratio": 9, "gear_ratios": [1.2, 0.8]}
    run = run_of("compact-petrol", flat_out, driveline=short, chassis={"drive": "all"})
    speed = steps(run, "engine.speed_rpm")[:8] * RPM
    assert steps(run, "engine.torque_nm")[:8] == close(full_load_nm(speed) - 500 / speed, 1e-5)
    assert run["chassis.speed_mps"].max() == pytest.approx(6000 * RPM * 0.31 / 7.2)


def test_a_cvt_turns_the_engine_faster_with_the_load():
    cvt = {"model": "cvt", "ratio": 2.4, "largest_ratio": 14, "no_load_rpm": 1300}
    run = run_of("compact-petrol", SLOPE, driveline=cvt | {"full_power_rpm": 5000})
    road, force, top = mean_speed(run), steps(run, "chassis.force_n"), 5000 * RPM
    load = np.clip((force * road / 0.93 + 500) / (0.9 * full_load_nm(top) * top), 0, 1)
    shaft = np.clip((1300 + 3700 * load) * RPM, 2.4 * road / 0.31, 14 * road / 0.31)
    speed = np.maximum(shaft, np.where(force > 0, 1200, 750) * RPM)
    assert steps(run, "engine.speed_rpm") * RPM == close(speed)


@pytest.mark.parametrize(
    ("idle", "peak", "expected"),
    [(600, 1800, (900, 780, 960, 1080, 960)), (1500, 9000, (1725, 1725, 1725, 1897.5, 1725))],
)
def test_default_speeds_lie_in_the_engines_own_range(idle, peak, expected):
    speeds = {"idle_speed_rpm": idle, "peak_power_rpm": peak, "max_speed_rpm": 1.1 * peak}
    car = sd.load_vehicle("compact-petrol", {f"engine.{key}": own for key, own in speeds.items()})
    names = ("engine.cut_off_above", "clutch.launch", "driveline.shift_down", "driveline.shift_up")
    cvt = car.with_changes({"driveline.model": "cvt"})["driveline.no_load_rpm"]
    assert (*(car[f"{name}_rpm"] for name in names), cvt) == pytest.approx(expected)


def test_a_map_of_fuel_grows_in_proportion_beyond_its_edges():
    own = {"model": "map", "map_speed_rpm": [0, 2000], "map_torque_nm": [0, 100]}
    own |= {"map_fuel_gps": [[0, 0], [0.3, 1.7]], "fuel_cut_off": False}
    run = run_of("compact-petrol", SLOPE, engine=own, accessories={"power_w": 0})
    rpm, torque = steps(run, "engine.speed_rpm"), np.maximum(steps(run, "engine.torque_nm"), 0)
    assert min(rpm.max() / 2000, torque.max() / 100) > 1.2
    gps = rpm / 2000 * (0.3 + 0.014 * np.minimum(torque, 100)) * np.maximum(torque / 100, 1)
    assert steps(run, "engine.fuel_gps") == close(gps)


def test_an_efficiency_curve_has_the_alternators_load_in_it():
    own = {"model": "curve", "power_share": [0, 0.5], "efficiency": [0.1, 0.4], "idle_fuel_kw": 7}
    run = run_of("compact-petrol", engine=own | {"fuel_cut_off": False})
    power = np.maximum(steps(run, "engine.power_w"), 0) + 500
    fuel_w = np.maximum(power / np.interp(power, [0, 50_000], [0.1, 0.4]), 7000)
    assert steps(run, "engine.fuel_gps") == close(fuel_w / 43_000)


def test_a_generator_holds_its_engine_on_the_best_efficiency_line():
    engine = {"max_power_kw": 100, "peak_power_rpm": 5500}
    ramp = lambda seen: 1500 * seen.time_s  # noqa: E731
    big = {"generator": {"max_power_kw": 95}, "battery": {"parallel": 40}}
    run = run_of("series-hev", steady(20, 64), controller=ramp, engine=engine, **big)
    speeds, line = np.linspace(750, 5500, 17) * RPM, [750 * RPM]
    for power in np.linspace(0, 100_000, 17)[1:]:
        gps = np.where(
            power <= speeds * full_load_nm(speeds) + 1e-3, willans_gps(speeds, power / speeds), 99
        )
        line.append(speeds[1 + gps[1:].argmin()])
    power = 1500 * steps(run, "time_s")
    speed = np.interp(power, np.linspace(0, 100_000, 17), line)
    speed = np.where(
        power > speed * full_load_nm(speed), np.take(line, 1 + (power // 6250).astype(int)), speed
    )
    assert steps(run, "engine.speed_rpm") * RPM == close(speed)
    assert steps(run, "generator.power_w") == close(0.92 * power)
    best = max(
        p / willans_gps(s, p / s)
        for p, s in zip(np.linspace(0, 1e5, 17)[1:], line[1:], strict=True)
    )
    credit = 0.9 * 3600 * energy_wh(run, "battery") / (0.9 * best)
    assert run.summary["scored_fuel_g"] == pytest.approx(run.summary["fuel_g"] - credit)


STACK = {"model": "curve", "power_share": [0, 1], "efficiency": [0.6, 0.4], "max_power_kw": 50}
STACK |= {"least_load": 0.1, "ramp_kw_per_s": 8, "start_fuel_g": 0.05, "converter_efficiency": 0.95}


@pytest.mark.parametrize("stops", [True, False])
def test_a_fuel_cell_ramps_from_its_least_load_and_pays_for_each_start(stops):
    def wanted(time_s):
        return 30_000.0 * (5 < time_s % 20 < 14) + 1000.0 * (time_s > 30)

    own = {"fuel_cell": STACK | {"start_stop": stops}, "battery": {"parallel": 10}}
    run = run_of("fuel-cell-ev", steady(20, 40), controller=lambda seen: wanted(seen.time_s), **own)
    power, last = [], 0.0
    for asked in map(wanted, steps(run, "time_s")):
        last = max(min(asked, max(last + 4000, 5000)), last - 4000 if last > 5000 else 0)
        power.append(last := max(last, 5000) if last or not stops else 0)
    power = np.array(power)
    assert steps(run, "fuel_cell.net_power_w") == close(power)
    assert steps(run, "fuel_cell.power_w") == close(0.95 * power)
    starts = (power > 0) & (shifted(power) == 0) & stops
    gps = power / (0.6 - 0.2 * power / 50_000) / 119_960 + 0.05 / DT * starts
    assert steps(run, "fuel_cell.fuel_gps") == close(gps)
    grams, owed = gps.sum() * DT, -3600 * energy_wh(run, "battery") / (0.58 * 0.9 * 119_960)
    figures = {"fuel_cell_starts": starts.sum(), "fuel_kwh": grams * 119.96 / 3600}
    figures["fuel_cell_load_swings"] = np.abs(np.diff(power, prepend=0)).sum() / 100_000
    figures["hydrogen_kg_per_100km"] = grams / 8
    figures["balanced_hydrogen_kg_per_100km"] = (grams + owed + 0.1 * abs(owed)) / 8
    assert {key: run.summary[key] for key in figures} == pytest.approx(figures)


def test_a_torque_curve_is_followed_up_to_the_rated_power():
    curve = {"map_speed_rpm": [1000, 6000], "torque_curve_nm": [120, 220], "max_power_kw": 100}
    own = {"driveline": {"model": "fixed", "ratio": 9}, "chassis": {"drive": "all"}}
    flat_out = sd.Cycle([0, 0.5, 6], [8, 60, 60])
    run = run_of("compact-petrol", flat_out, engine=curve, accessories={"power_w": 0}, **own)
    rpm = steps(run, "engine.speed_rpm")[:8]
    by_curve, by_power = 100 + rpm / 50, 100_000 / (rpm * RPM)
    assert 0 < np.mean(by_curve < by_power) < 1
    assert steps(run, "engine.torque_nm")[:8] == close(np.minimum(by_curve, by_power), 1e-5)


def test_the_starter_battery_is_refilled_only_with_what_the_alternator_can_spare():
    most_w = 0.6 * 750 * RPM * full_load_nm(0)
    engine = {"start_stop": True, "stop_reserve_wh": 3, "start_fuel_g": 0}
    run = run_of(
        "compact-petrol", steady(0, 6), engine=engine, accessories={"power_w": 0.8 * most_w}
    )
    gps = willans_gps(750 * RPM, 0) + most_w / 0.25 / 43_000
    assert run["engine.fuel_gps"].max() == pytest.approx(gps)


def test_a_belt_takes_at_most_seven_tenths_of_what_the_alternator_could_have():
    day = {"temperature_c": 45, "sun_w_per_m2": 900}
    run = run_of("compact-petrol", steady(0, 2), environment=day, engine={"max_power_kw": 20})
    assert run["cabin.belt_w"][-1] == pytest.approx(0.7 * 0.6 * 750 * RPM * full_load_nm(0) / 5)


@pytest.mark.parametrize("stops", [True, False])
def test_a_fuel_cell_gives_way_to_a_storage_that_is_full_or_weak(stops):
    cells = {"max_discharge_current_a": 0, "max_charge_current_a": 0}
    own = {"fuel_cell": STACK | {"start_stop": stops}, "battery": cells}
    run = run_of("fuel-cell-ev", steady(5, 2), controller=lambda seen: 30_000.0, **own)
    assert 0 < run["bus.load_w"][-1] < 4000
    assert steps(run, "fuel_cell.power_w") == close(steps(run, "bus.load_w"))
