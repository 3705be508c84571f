"""Grade lies on the road, routes are driven to their end, and a parked vehicle is off."""

import numpy as np
import pytest
from helpers.support import energy_wh, plain_car, random_cycle

import softdyno as sd

#: 2 km up and 2 km down at 8 % of the road's length, at 25 m/s.
TAN = np.tan(np.arcsin(0.08))
HILL = sd.Cycle([0, 80 - 1e-6, 80 + 1e-6, 160], [25] * 4, [TAN, TAN, -TAN, -TAN])
WEAK = {"motor.max_power_kw": 20, "battery.initial_soc": 0.6}


def height_m(result):
    steps = np.diff(result["chassis.distance_m"]) * np.sin(np.arctan(result["cycle.grade"][1:]))
    return np.append(0, np.cumsum(steps))


@pytest.mark.parametrize("dt_s", [0.25, 1.0])
def test_the_hill_stays_on_the_road_when_a_car_falls_behind(dt_s, either_mode):
    result = sd.simulate(sd.load_vehicle("compact-ev", WEAK), HILL, dt_s=dt_s)
    place, summary = result["chassis.distance_m"], result.summary
    assert height_m(result) == pytest.approx(160 - 0.08 * np.abs(place - 2000), abs=0.5)
    height = 0.08 * (4000 - place[-1])
    assert energy_wh(result, "height") == pytest.approx(1620 * 9.81 * height / 3600, rel=1e-4)
    assert summary["distance_short_km"] == pytest.approx(4 - summary["distance_km"])
    assert "km short; --route" in summary["warnings"][0]


def test_a_route_is_driven_to_its_end():
    result = sd.simulate(sd.load_vehicle("compact-ev", WEAK), HILL, route=True)
    summary = result.summary
    assert summary["distance_km"] == pytest.approx(4, abs=1e-5)
    assert summary["distance_short_km"] == 0
    assert summary["duration_s"] == pytest.approx(219, abs=2)
    assert summary["battery_wh_per_km"] == pytest.approx(120, rel=0.03)
    assert height_m(result)[-1] == pytest.approx(0, abs=0.01)
    assert summary["stop_reason"] == "completed"
    assert summary["warnings"] == [
        "The vehicle was slower than the route asks, and took 218 s in place of 160 s."
    ]


@pytest.mark.parametrize("name", ["compact-ev", "compact-petrol", "series-hev"])
@pytest.mark.parametrize("dt_s", [0.25, 1.0])
def test_a_route_is_the_timed_cycle_for_a_vehicle_that_keeps_up(name, dt_s):
    udds = sd.load_cycle("udds")
    hilly = sd.Cycle(udds.time_s, udds.speed_mps, 0.01 * np.sin(udds.time_s / 50))
    timed, route = (sd.simulate(name, hilly, dt_s=dt_s, repeat=2, route=r) for r in (False, True))
    assert timed.summary["distance_short_km"] == 0
    assert route.summary.pop("warnings") == timed.summary.pop("warnings") == []
    assert route.summary.pop("stop_reason") == timed.summary.pop("stop_reason")
    assert route.summary == pytest.approx(timed.summary, rel=1e-5, abs=1e-6, nan_ok=True)


def stops(result):
    """Where each stop of 3 s or more is, and how long."""
    still = np.append(result["chassis.speed_mps"] == 0, False)
    edges = np.flatnonzero(np.diff(still, prepend=False)).reshape(-1, 2)
    place = result["chassis.distance_m"]
    return np.array([(place[a], b - a) for a, b in edges if b - a > 3]).T


def test_a_weak_vehicle_makes_every_stop_where_it_is_and_never_speeds():
    planned = sd.simulate("compact-ev", "us06")
    weak = sd.simulate(sd.load_vehicle("compact-ev", WEAK), "us06", route=True)
    assert weak.summary["duration_s"] > 620
    assert stops(weak)[0] == pytest.approx(stops(planned)[0], abs=1)
    assert stops(weak)[1] == pytest.approx(stops(planned)[1], abs=1)
    limit = np.interp(
        weak["chassis.distance_m"], planned["chassis.distance_m"], planned["chassis.speed_mps"] ** 2
    )
    assert (weak["chassis.speed_mps"] <= np.sqrt(limit) + 1.0).all()
    assert (
        weak["chassis.acceleration_mps2"].min() >= planned["chassis.acceleration_mps2"].min() - 0.01
    )


@pytest.mark.parametrize("seed", range(12))
def test_on_any_route_the_vehicle_arrives_at_the_roads_height(seed):
    rng = np.random.default_rng(seed)
    cycle = random_cycle(rng, 300, hills=0.15)
    cycle = sd.Cycle(3 * cycle.time_s, cycle.speed_mps, cycle.grade)
    car = plain_car(motor={"max_power_kw": rng.uniform(5, 60)})
    result = sd.simulate(car, cycle, route=True, dt_s=0.5)
    time = np.linspace(0, cycle.duration_s, 200_001)
    speed, grade = (np.interp(time, cycle.time_s, y) for y in (cycle.speed_mps, cycle.grade))
    assert result.summary["distance_km"] == pytest.approx(cycle.distance_km, rel=1e-3)
    assert height_m(result)[-1] == pytest.approx(
        np.trapezoid(speed * np.sin(np.arctan(grade)), time), abs=0.5
    )
    assert result.summary["stop_reason"] == "completed"
    assert result.summary["energy_residual"] < 1e-9


def test_a_vehicle_that_cannot_climb_is_stuck():
    wall = sd.Cycle([0, 50, 51, 100], [10] * 4, [0, 0, 0.9, 0.9])
    summary = sd.simulate("compact-ev", wall, route=True).summary
    assert summary["stop_reason"] == "stuck on the route"
    assert summary["distance_short_km"] == pytest.approx(0.48, abs=0.02)


def test_every_way_to_drive_takes_a_route(tmp_path):
    car, route = sd.load_vehicle("hess-ev", {"motor.max_power_kw": 15}), HILL.as_route()
    result = sd.simulate(car, route, repeat=2)
    seconds = result.summary["duration_s"]
    assert result.summary["distance_km"] == pytest.approx(8)
    stepper = sd.Stepper(car, route, repeat=2)
    while not stepper.done:
        stepper.step()
    assert stepper.result().summary == result.summary
    assert (
        sd.sweep(car, route, {"accessories.power_w": [700]}, repeat=2)["duration_s"][0] == seconds
    )
    in_python = sd.simulate(car.with_controller(lambda seen: 0.0), route, repeat=2)
    assert in_python.summary["duration_s"] == pytest.approx(seconds)
    result.save(tmp_path / "run.h5")
    stored = sd.load_result(tmp_path / "run.h5")
    assert sd.simulate(stored.vehicle, stored.cycle, **stored.settings).summary == result.summary
    assert sd.simulate(car, route, until_empty=True).summary["stop_reason"] == "battery empty"


def test_a_planner_drives_a_route_that_it_can_keep_up_with_and_refuses_another():
    car = sd.load_vehicle("hess-ev").with_controller("optimum")
    assert sd.simulate(car, "nycc", route=True).summary == sd.simulate(car, "nycc").summary
    with pytest.raises(sd.InputError, match="controller plans ahead by the clock"):
        sd.simulate(car.with_changes({"motor.max_power_kw": 15}), HILL, route=True)


@pytest.mark.parametrize(
    "name", ["compact-ev", "hess-ev", "compact-petrol", "series-hev", "parallel-hev"]
)
@pytest.mark.parametrize("route", [False, True])
def test_a_parked_vehicle_uses_nothing(name, route):
    trip = sd.Cycle([0, 20, 40, 1040, 1060, 1080], [0, 20, 0, 0, 20, 0], parked_s=[(40, 1040)])
    car = sd.load_vehicle(name)
    result = sd.simulate(
        car.with_changes({"battery.initial_soc": 0.42} if "hev" in name else {}), trip, route=route
    )
    for signal in {"battery.power_w", "engine.fuel_gps", "converter.power_w"} & set(result):
        assert not result[signal][41:1041].any()
    assert result["bus.load_w"][1041] != 0
    assert result.summary["warnings"] == []
