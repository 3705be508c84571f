"""The road, the air and the tyres, worked out again for whole runs."""

import numpy as np
import pytest
from helpers.support import energy_wh, plain_car
from helpers.traces import DT, RPM, SLOPE, TOWN, G, close, mean_speed, run_of, steps, wh

import softdyno as sd

COAST_DOWN = {"coastdown_a_n": 130, "coastdown_b_n_per_mps": 3.0, "coastdown_c_n_per_mps2": 0.35}
HIDDEN_DRAG = COAST_DOWN | {"coastdown_b_n_per_mps": 11.0, "coastdown_c_n_per_mps2": 0.05}


@pytest.mark.parametrize("road_load", [{}, COAST_DOWN, HIDDEN_DRAG])
def test_the_force_at_the_wheels_on_a_cold_windy_hill(road_load):
    day = {"temperature_c": -4, "headwind_mps": -6, "altitude_m": 1500}
    body = road_load | {"payload_kg": 200, "rotating_share": 0.04, "air_density_kg_per_m3": 1.15}
    tyres = {"cold_loss_per_k": 0.006, "cold_start_share": 0.3, "warm_up_km": 0.8, "b_share": 0.4}
    run = run_of(
        plain_car(), SLOPE, chassis=body, environment=day, tyres=tyres | {"initial_warmth": 0.2}
    )
    speed, angle, warmth, factor = mean_speed(run), np.arctan(0.03), 0.2, []
    for own in speed:
        factor.append(np.exp(0.006 * 27) + 0.3 * (1 - warmth) * np.exp(27 / 45))
        warmth = 1 - (1 - warmth) * np.exp(-own * DT / 800) if own else warmth * np.exp(-DT / 2400)
    assert steps(run, "tyres.rolling_factor") == close(factor)
    height = 1500 + np.sin(angle) * run["chassis.distance_m"][:-1]
    density = 101_325 * (1 - 2.25577e-5 * height) ** 5.25588 / (287.05 * 269.15)
    assert steps(run, "environment.air_density_kg_per_m3") == close(density, 1e-4)
    a, b, c = road_load.values() if road_load else (1500 * G * 0.009, 0, 0.5 * 1.15 * 0.66)
    air_c = c + b / 37 * (road_load is HIDDEN_DRAG)
    rolling = a * 1700 / 1500 * np.cos(angle) * np.array(factor) - (air_c - c) * speed**2
    rolling += b * speed * (0.6 + 0.4 * np.array(factor))
    drag = air_c * density / 1.15 * speed**2
    wind = air_c * density / 1.15 * (speed - 6) * abs(speed - 6) - drag
    gain = np.diff(run["chassis.speed_mps"]) / DT
    force = (1500 * 1.04 + 30 + 200) * gain + rolling + drag + wind + 1700 * G * np.sin(angle)
    assert steps(run, "chassis.force_n") == close(force * (speed > 0), 1e-5)
    assert steps(run, "chassis.power_w") == close(force * speed, 1e-5)
    assert steps(run, "chassis.acceleration_mps2") == close(gain)
    for term, own in (("rolling", rolling), ("air drag", drag), ("wind", wind)):
        assert energy_wh(run, term) == pytest.approx(wh(own * speed), rel=1e-3)
    assert (run.summary["ambient_c"], run.summary["vehicle_mass_kg"]) == (-4, 1700)


@pytest.mark.parametrize(
    ("start_m", "grade", "held_m"), [(10_900, 0.3, 11_000), (-900, -0.3, -1000)]
)
def test_the_atmosphere_ends_at_the_tropopause_and_below_the_sea(start_m, grade, held_m):
    run = run_of(
        plain_car(), sd.Cycle([0, 60], [10, 10], grade), environment={"altitude_m": start_m}
    )
    density = 101_325 * (1 - 2.25577e-5 * held_m) ** 5.25588 / (287.05 * 293.15)
    assert run["environment.air_density_kg_per_m3"][-1] == pytest.approx(density)


@pytest.mark.parametrize(
    ("vehicle", "section", "in_use_c"),
    [("compact-ev", "cabin", 22), ("compact-petrol", "engine", 80)],
)
def test_tyres_start_as_warm_as_the_engine_or_the_cabin(vehicle, section, in_use_c):
    own = {section: {"initial_temperature_c": -10 + 0.25 * (in_use_c + 10)}}
    run = run_of(vehicle, sd.Cycle([0, 1], [5, 5]), environment={"temperature_c": -10}, **own)
    expected = np.exp(0.005 * 33) + 0.2 * 0.75 * np.exp(33 / 45)
    assert run["tyres.rolling_factor"][1] == pytest.approx(expected)


def test_brakes_and_driveline():
    run = run_of(plain_car(), brakes={"speed_kmh": [0, 50], "regen_share": [0.1, 0.9]})
    force, speed = steps(run, "chassis.force_n"), mean_speed(run)
    own = np.where(force > 0, force, force * np.interp(3.6 * speed, [0, 50], [0.1, 0.9]))
    assert steps(run, "brakes.friction_force_n") == close(own - force)
    assert steps(run, "motor.speed_rpm") * RPM == close(speed * 8 / 0.31)
    assert steps(run, "motor.torque_nm") == close(own * 0.31 / 8 * 0.97 ** -np.sign(own))


HILLY = sd.Cycle(TOWN.time_s[1:], TOWN.speed_mps[1:], np.resize([0.02, 0.08, -0.03], 12))
WEAK = {"max_power_kw": 14}


def height_at(cycle, metres):
    fine = run_of(plain_car(), cycle)
    places, grade = fine["chassis.distance_m"], steps(fine, "cycle.grade")
    heights = np.append(0, np.cumsum(np.diff(places) * grade / np.hypot(1, grade)))
    laps, rest = np.divmod(metres, places[-1])
    return laps * heights[-1] + np.interp(rest, places, heights)


def test_a_route_that_is_kept_up_with_is_the_timed_cycle_lap_after_lap():
    timed, route = (run_of(plain_car(), own, repeat=3) for own in (HILLY, HILLY.as_route()))
    for name in ("time_s", "cycle.speed_mps", "chassis.distance_m"):
        assert route[name] == close(timed[name], 1e-6)
    assert route["battery.power_w"] == close(timed["battery.power_w"], 1e-4)
    assert route.summary["warnings"] == []


@pytest.mark.parametrize("as_route", [False, True])
def test_a_slow_vehicle_meets_the_road_where_it_is_in_every_lap(as_route):
    run = run_of(plain_car(), HILLY.as_route() if as_route else HILLY, repeat=3, motor=WEAK)
    grade, places = steps(run, "cycle.grade"), run["chassis.distance_m"]
    climbed = np.cumsum(np.diff(places) * grade / np.hypot(1, grade))
    assert climbed == pytest.approx(height_at(HILLY, places[1:]), abs=0.02)
    short_km = 3 * HILLY.distance_km - places[-1] / 1000
    assert run.summary["distance_short_km"] == pytest.approx(short_km, abs=1e-4)
    assert (short_km < 1e-5) == as_route
    if as_route:
        fine = run_of(plain_car(), HILLY, dt_s=0.1)
        lap_m = fine["chassis.distance_m"]
        asked = np.interp(places % (lap_m[-1] + 1e-6), lap_m, fine["chassis.speed_mps"])
        assert (run["chassis.speed_mps"] - asked).max() < 0.3
        assert np.sum(mean_speed(run) == 0) * DT == pytest.approx(3 * (8 + 10), abs=3)
        took = f"took {run.summary['duration_s']:.0f} s in place of {3 * 106} s"
        assert took in run.summary["warnings"][0]
    else:
        behind = run["cycle.speed_mps"] - run["chassis.speed_mps"]
        missed = behind > 0.1 / 3.6
        assert run.summary["max_speed_miss_kmh"] == pytest.approx(3.6 * behind.max())
        first_s = run["time_s"][missed.argmax()]
        assert f"for {missed.sum() * DT:g} s, first at {first_s:g} s" in run.summary["warnings"][0]


def test_at_full_throttle_the_speed_is_that_which_the_force_gives():
    run = run_of(plain_car(), sd.Cycle([0, 0.5, 30], [0, 60, 60], 0.05), motor={"max_power_kw": 50})
    speed, angle = mean_speed(run), np.arctan(0.05)
    force = np.minimum(400 * 8 / 0.31, 50_000 / speed) * 0.97
    road = 1500 * G * (0.009 * np.cos(angle) + np.sin(angle)) + 0.396 * speed**2
    assert 1530 * np.diff(run["chassis.speed_mps"]) / DT == close(force - road, 1e-5)


def test_brakes_hold_no_more_than_the_grip():
    run = run_of(plain_car(), sd.Cycle([0, 0.5, 20], [30, 0, 0]), chassis={"tyre_grip": 0.4})
    speed, moving = mean_speed(run), steps(run, "chassis.speed_mps") > 0
    slowing = 1500 * G * (0.4 + 0.009) + 0.396 * speed**2
    assert (1530 * np.diff(run["chassis.speed_mps"]) / DT)[moving] == close(-slowing[moving])
    metres = 1530 / (2 * 0.396) * np.log(1 + 0.396 * 30**2 / (1500 * G * 0.409))
    assert run["chassis.distance_m"][-1] == pytest.approx(metres, rel=2e-3)


@pytest.mark.parametrize(
    ("vehicle", "parts", "kg"),
    [
        ("hess-ev", {"converter": {"mass_kg": 7, "kg_per_kw": 2}}, 7 + 2 * 15),
        ("hess-ev", {"bank": {"cell_mass_kg": 0.16, "parallel": 2}}, 32 - 6),
        ("series-hev", {"generator": {"mass_kg": 40}, "engine": {"mass_kg": 90}}, 130),
        ("fuel-cell-ev", {"fuel_cell": {"mass_kg": 80}, "motor": {"mass_kg": 50}}, 130),
        (
            "compact-ev",
            {"battery": {"cell_mass_kg": 1.8}, "battery_converter": {"mass_kg": 9}},
            201,
        ),
    ],
)
def test_each_part_adds_its_mass_to_a_glider(vehicle, parts, kg):
    masses = [
        run_of(vehicle, sd.Cycle([0, 1], [0, 0]), chassis={"glider_mass_kg": 900}, **own)
        for own in ({}, parts)
    ]
    assert np.diff([run.summary["vehicle_mass_kg"] for run in masses]) == pytest.approx(kg)


@pytest.mark.parametrize(("drive", "side"), [("front", 1), ("rear", -1)])
def test_one_axle_pulls_and_regenerates_up_to_the_grip_of_its_own_load(drive, side):
    body = {"drive": drive, "tyre_grip": 0.3, "front_weight_share": 0.6}
    run = run_of(
        plain_car(), sd.Cycle([0, 1, 2], [10, 18, 2]), chassis=body, brakes={"regen_share": 1}
    )
    grip, moved = 0.3 * 1500 * G * (0.5 + 0.1 * side), side * 0.3 * 0.53 / 2.65
    assert run["chassis.force_n"][1] == pytest.approx(grip / (1 + moved))
    regenerating = run["chassis.force_n"][4] + run["brakes.friction_force_n"][4]
    assert regenerating == pytest.approx(-grip / (1 - moved))


@pytest.mark.parametrize("area", [{}, {"drag_area_m2": 0.7}])
def test_past_the_speeds_of_a_coast_down_only_the_airs_drag_grows(area):
    run = run_of(plain_car(), sd.Cycle([0, 1], [50, 50]), chassis=HIDDEN_DRAG | area)
    air_c, fitted = 0.42 if area else 0.05 + 11 / 37, 130 / 3.6
    force = 130 + 11 * fitted + 0.05 * fitted**2 + air_c * (50**2 - fitted**2)
    assert run["chassis.force_n"][1] == pytest.approx(force)
    assert energy_wh(run, "rolling") == pytest.approx((force - air_c * 50**2) * 50 / 3600)


def test_a_car_that_cannot_climb_stops_where_its_motion_is_spent_and_is_stuck_after_a_minute():
    hill, weak = sd.Cycle([0, 200], [6, 6], 0.3), {"max_torque_nm": 20}
    run = run_of(plain_car(), hill.as_route(), motor=weak, chassis={"drag_coefficient": 0})
    angle = np.arctan(0.3)
    slowing = (1500 * G * (np.sin(angle) + 0.009 * np.cos(angle)) - 20 * 8 * 0.97 / 0.31) / 1530
    assert run["chassis.distance_m"][-1] == pytest.approx(18 / slowing, rel=0.01)
    assert run.summary["duration_s"] == pytest.approx(60 + 6 / slowing, abs=1)
    assert f"stuck {run.summary['distance_km']:.3f} km along" in run.summary["warnings"][-1]
    assert run.summary["distance_short_km"] == pytest.approx(1.2 - run.summary["distance_km"])


def test_a_payload_that_boards_at_speed_brings_its_own_motion():
    loads = {"chassis.payload_kg": [0, 0, 300]}
    run = sd.simulate(plain_car(), [sd.Drive(sd.Cycle([0, 1, 2], [10] * 3), inputs=loads)])
    assert energy_wh(run, "motion of the payload") == pytest.approx(-0.5 * 300 * 100 / 3600)


def test_a_route_that_ends_at_speed_ends_at_its_last_metre():
    route = sd.Cycle([0, 10, 20.2], [0, 22, 22]).as_route()
    run = run_of(plain_car(), route, motor=WEAK)
    assert run["chassis.distance_m"][-1] == pytest.approx(110 + 22 * 10.2, abs=2e-3)
    assert np.all(np.diff(run["time_s"])[:-3] == DT)
    assert (run["chassis.speed_mps"][-1] > 15, len(run.summary["warnings"])) == (True, 1)


def test_a_vehicle_that_is_behind_stays_on_the_earlier_road_in_the_next_phase():
    first = sd.Cycle([0, 4, 10, 14], [0, 20, 20, 20], [0.01, 0.01, 0.06, 0.06])
    second = sd.Cycle([0, 30], [20, 20], -0.02)
    car = plain_car(motor=WEAK)
    run = sd.simulate(car, [sd.Drive(first), sd.Drive(second)], dt_s=DT)
    grade, places = steps(run, "cycle.grade"), run["chassis.distance_m"]
    climbed = np.cumsum(np.diff(places) * grade / np.hypot(1, grade))
    earlier = height_at(first, np.minimum(places[1:], 240 - 1e-6))
    assert places[28] < 150 < 300 < places[-1]
    assert climbed == pytest.approx(earlier - 0.02 * np.maximum(places[1:] - 240, 0), abs=0.03)
    assert run.summary["distance_short_km"] == pytest.approx(0.84 - places[-1] / 1000)


def test_a_route_is_parked_for_as_long_as_its_cycle_is():
    cycle = sd.Cycle([0, 4, 8, 20, 24], [0, 15, 0, 0, 5], parked_s=[10, 18])
    run = run_of(plain_car(), cycle.as_route(), motor=WEAK)
    idle = steps(run, "battery.power_w") == 0
    assert (idle.sum() * DT, np.all(mean_speed(run)[idle] == 0)) == (pytest.approx(8, abs=DT), True)


def test_on_a_route_each_step_asks_for_the_speed_of_the_place_where_it_will_end():
    """The route slows evenly from 100 m on, so there v² falls with the distance."""
    run = run_of(
        plain_car(), sd.Cycle([0, 5, 25], [20, 20, 0]).as_route(), motor={"max_power_kw": 2}
    )
    first, asked = run["chassis.speed_mps"][:-1], steps(run, "cycle.speed_mps")
    ends = run["chassis.distance_m"][:-1] + (first + asked) / 2 * DT
    assert run.summary["duration_s"] > 25
    assert asked[:-2] ** 2 == pytest.approx(np.minimum(2 * (300 - ends[:-2]), 400), abs=0.01)
