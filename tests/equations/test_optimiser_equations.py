"""What the optimisers choose, against a search over plain runs of the same vehicle."""

import itertools

import numpy as np
import pytest
from helpers.support import steady
from helpers.traces import DT, RPM, SLOPE, close, run_of, steps
from scipy.optimize import minimize

import softdyno as sd

CONSTANT = {"model": "constant", "efficiency": 0.9, "max_power_kw": 60, "max_torque_nm": 200}
FLAT = {"soc": [0, 1], "ocv_v": 3.7, "discharge_resistance_ohm": 0.004, "parallel": 2}
FLAT |= {"charge_resistance_ohm": 0.005, "coulombic_efficiency": 0.95}
HYBRIDS = ["series-hev", "parallel-hev", "power-split-hev", "fuel-cell-ev"]


def tuned(name, controller, **keys):
    car = sd.load_vehicle(name).with_controller(controller)
    return car.with_changes({f"controller.{key}": value for key, value in keys.items()})


def drawn_j(run):
    return -3600 * sum(row["energy_wh"] for row in run.audit if row["term"] == "battery")


def grams_per_joule(name, **own):
    """From the score of a run, which has a margin of a tenth against the battery's change."""
    run = run_of(name, steady(5, DT), controller=lambda seen: 0.0, **own)
    owed = run.summary["scored_fuel_g"] - run.summary["fuel_g"]
    return owed / (1 + 0.1 * np.sign(owed)) / drawn_j(run)


@pytest.mark.parametrize("name", HYBRIDS)
@pytest.mark.parametrize(
    ("equivalence", "most_a", "stops"),
    [(1.35, 300, True), (0.3, 300, True), (0.3, 12, True), (0.95, 300, False)],
)
def test_no_power_costs_less_in_a_step_than_that_of_ecms(name, equivalence, most_a, stops):
    own = {"battery": FLAT | {"max_discharge_current_a": most_a}, "accessories": {"power_w": 1500}}
    source = {"start_fuel_g": 0, "start_stop": stops}
    own["fuel_cell" if name == "fuel-cell-ev" else "engine"] = source
    price = equivalence * grams_per_joule(name, **own)

    def cost(car, **controller):
        run = run_of(car, steady(28, DT), **controller, **own)
        assert run.summary["max_speed_miss_kmh"] == 0
        return run.summary["fuel_g"] + price * drawn_j(run)

    car = sd.load_vehicle(name)
    least = min(cost(car, controller=lambda _, kw=kw: 1000.0 * kw) for kw in range(0, 60, 4))
    found = cost(tuned(name, "ecms", equivalence=equivalence, feedback=0, pace_feedback_per_s=0))
    assert 0.9 * least < found < 1.002 * least


@pytest.mark.parametrize(("share", "starts"), [(0.9, 1), (1.1, 0)])
def test_ecms_starts_the_engine_if_that_pays_within_the_payback_time(share, starts):
    car = tuned(
        "series-hev", "ecms", equivalence=1.3, feedback=0, pace_feedback_per_s=0, payback_s=4
    )
    price = 1.3 * grams_per_joule("series-hev", battery=FLAT)
    free = run_of(car, steady(28, DT), battery=FLAT, engine={"start_fuel_g": 0})
    resting = run_of("series-hev", steady(28, DT), controller=lambda _: 0.0, battery=FLAT)
    saved_gps = (price * (drawn_j(resting) - drawn_j(free)) - free.summary["fuel_g"]) / DT
    run = run_of(car, steady(28, DT), battery=FLAT, engine={"start_fuel_g": share * 4 * saved_gps})
    assert run.summary["engine_starts"] == starts


@pytest.mark.parametrize("start_g", [0.01, 0.6])
@pytest.mark.parametrize("name", ["series-hev", "parallel-hev"])
def test_the_optimum_scores_no_worse_than_any_single_burn(name, start_g):
    """Its own end is dearer than the score's, so it may be a little behind."""
    cycle = sd.Cycle([0, 2, 4, 6], [15, 18, 16, 18])
    own = {"battery": FLAT, "engine": {"start_fuel_g": start_g}}
    best = run_of(tuned(name, "optimum", grid=41), cycle, dt_s=1, **own).summary

    def burnt(kw, first_s, last_s):
        manager = lambda seen: 1000.0 * kw * (first_s < seen.time_s <= last_s)  # noqa: E731
        return run_of(name, cycle, controller=manager, dt_s=1, **own).summary["scored_fuel_g"]

    spans = [(0, 2), (0, 6), (4, 6)]
    least = min(burnt(kw, *span) for kw, span in itertools.product((20, 30, 42), spans))
    assert 0.8 * least < best["scored_fuel_g"] < 1.03 * least
    opens_in_braking = name == "parallel-hev"
    assert best["engine_starts"] == (2 if start_g < 0.1 or opens_in_braking else 1)
    assert best["final_soc"] == pytest.approx(0.6, abs=6e-4)


def test_the_optimum_rests_while_parked_and_plans_with_a_cold_engine():
    cycle = sd.Cycle([0, 3, 4, 8, 12], [6, 0, 0, 0, 9], parked_s=[4, 8])
    own = {
        "battery": FLAT,
        "environment": {"temperature_c": 0},
        "cabin": {"climate_control": False},
    }
    run = run_of(tuned("series-hev", "optimum", grid=21), cycle, dt_s=1, **own)
    assert (run["engine.speed_rpm"][1:] > 0).tolist() == [True] * 4 + [False] * 4 + [True] * 4
    assert run.summary["final_soc"] == pytest.approx(0.6, abs=1e-3)


@pytest.mark.parametrize("first_soc", [0.56, 0.7])
def test_a_plug_ins_score_values_only_the_charge_within_its_window(first_soc):
    cells = FLAT | {"parallel": 0.35, "initial_soc": first_soc, "max_discharge_current_a": 900}
    cells |= {"discharge_resistance_ohm": 0}
    own = {"battery": cells, "plug_in": {"trip_km": 9}, "engine": {"start_fuel_g": 0}}
    run = run_of(
        "series-hev", steady(20, 24), controller=lambda seen: 6000.0 * (seen.time_s < 9), **own
    )
    window, summary = 0.4 / 3, run.summary
    gap = max(0.4 + window / 2 - summary["final_soc"], -window / 2)
    owed = (
        gap * 3.6e6 * summary["battery_energy_kwh"] * grams_per_joule("series-hev", battery=cells)
    )
    assert (gap == -window / 2) == (first_soc == 0.7)
    assert summary["scored_fuel_g"] == pytest.approx(
        max(summary["fuel_g"] + owed + 0.25 * abs(owed), 0)
    )


@pytest.mark.parametrize("dt_s", [0.5, 1, 2])
def test_beyond_its_preview_the_predictive_controller_heads_for_its_target(dt_s):
    """Without losses, it spreads the gap evenly over the preview and the time of recovery."""
    keys = {"preview_s": 3, "recovery_s": 20, "memory_s": 0.01, "grid": 150}
    keys |= {"fill_at_rest": 0.5, "empty_at_mps": 30}
    own = {"converter": {"efficiency": 1}, "bank": {"resistance_ohm": 0}}
    own["battery"] = {"discharge_resistance_ohm": 0}
    run = run_of(tuned("hess-ev", "predictive", **keys), steady(15, 8), dt_s=dt_s, **own)
    surplus_j = 1.55 * (200**2 - 50**2 - 0.5 * 0.75 * (250**2 - 50**2))
    planned_s = dt_s * (1 + 3 // dt_s)
    assert run["controller.power_w"][1] == pytest.approx(surplus_j / (20 + planned_s), rel=0.06)


def test_a_banks_plan_saves_it_for_what_the_battery_cannot_give():
    own = {"battery": {"max_discharge_current_a": 45}, "bank": {"initial_voltage_v": 1.2}}
    own["converter"] = {"max_current_a": 400, "taper_v": 0}
    cycle = sd.Cycle([0, 4, 5], [12, 12, 14.1])
    alone = run_of("hess-ev", cycle, controller="off", **own)
    run = run_of(tuned("hess-ev", "optimum", grid=40), cycle, **own)
    assert (alone.summary["max_speed_miss_kmh"] > 1, run.summary["max_speed_miss_kmh"]) == (True, 0)


@pytest.mark.parametrize(("speed", "wanted_w"), [(40, 0), (44, 3000), (3, 70_000)])
def test_a_planetary_sets_engine_stays_where_mg1_can_follow(speed, wanted_w):
    own = {"motor": CONSTANT, "mg1": CONSTANT | {"max_speed_rpm": 7000}}
    own["battery"] = FLAT | {"parallel": 20}
    run = run_of("power-split-hev", steady(speed, 1), controller=lambda _: wanted_w, **own)
    assert run["planetary.sun_speed_rpm"][-1] == pytest.approx(7000 if speed == 3 else -7000)
    assert run["planetary.ring_speed_rpm"][-1] * RPM == pytest.approx(speed * 3.267 / 0.31)
    engine = run["engine.speed_rpm"][-1]
    full_w = 73_000 * (lambda x: x + x**2 - x**3)(engine / 5200)
    assert run["engine.power_w"][-1] == pytest.approx(min(wanted_w, full_w))


@pytest.mark.parametrize(
    ("name", "own", "rpm"),
    [
        (
            "power-split-hev",
            {
                "mg1": {"max_speed_rpm": 4000},
                "engine": {"max_speed_rpm": 2000, "peak_power_rpm": 2000},
            },
            (3.6 * 2000 + 4000) / 2.6 / 3.267,
        ),
        ("power-split-hev", {"motor": {"max_speed_rpm": 9000}}, 9000 / 2.636 / 3.267),
        ("parallel-hev", {"coupling": {"motor_ratio": 2}}, 3250 / 3.7 / 0.64),
    ],
)
def test_a_hybrids_top_speed_is_that_of_the_first_machine_to_reach_its_own(name, own, rpm):
    top = rpm * RPM * 0.31
    run = run_of(name, sd.Cycle([0, 2], [top - 0.1, top + 5], -0.3), **own)
    assert run["chassis.speed_mps"].max() == pytest.approx(top)


def test_at_full_throttle_a_planetary_set_gives_the_engines_power_and_the_batterys():
    own = {"motor": CONSTANT | {"max_power_kw": 200, "max_torque_nm": 900}, "mg1": CONSTANT}
    own["battery"] = FLAT | {"max_discharge_current_a": 20, "max_charge_current_a": 10}
    run = run_of(
        "power-split-hev", sd.Cycle([0, 1, 2], [25, 32, 20]), controller=lambda _: 0.0, **own
    )
    assert run["battery.current_a"][[1, 4]] == pytest.approx([40, -20], rel=1e-5)
    x = (2.6 * run["planetary.ring_speed_rpm"][1] + 10_000) / 3.6 / 5200
    torque = 73_000 / (5200 * RPM) * (1 + x - x**2)
    assert (x < 1, run["engine.torque_nm"][[1, 4]]) == (True, pytest.approx([torque, 0]))
    ring = torque * 2.6 / 3.6 + 2.636 * run["motor.torque_nm"][1]
    assert run["chassis.force_n"][1] == pytest.approx(ring * 3.267 * 0.97 / 0.31, rel=1e-5)


def test_a_planetary_sets_engine_makes_up_for_a_weak_motor_and_spares_it_in_braking():
    own = {
        "motor": CONSTANT | {"max_torque_nm": 8},
        "mg1": CONSTANT,
        "battery": FLAT | {"parallel": 20},
    }
    for wanted_w, torque in ((0, 8), (70_000, -8)):
        run = run_of("power-split-hev", steady(28, 1), controller=lambda _, w=wanted_w: w, **own)
        assert run["motor.torque_nm"][-1] == pytest.approx(torque, rel=1e-4)
        assert run.summary["max_speed_miss_kmh"] == 0


@pytest.mark.parametrize(("wanted_w", "amps"), [(0, 24), (50_000, -16)])
def test_a_generator_gives_way_to_the_batterys_limits(wanted_w, amps):
    cells = FLAT | {"max_discharge_current_a": 12, "max_charge_current_a": 8}
    run = run_of("series-hev", steady(28, 1), controller=lambda _: wanted_w, battery=cells)
    assert steps(run, "battery.current_a") == close(np.full(2, amps))
    sprint = run_of(
        "series-hev", sd.Cycle([0, 1], [28, 38]), battery=cells, generator={"max_power_kw": 40}
    )
    assert sprint["bus.load_w"][1] == pytest.approx(40_000 + 144 * 12 * (3.7 - 0.048), rel=1e-5)


@pytest.mark.parametrize("name", HYBRIDS)
def test_a_managers_nan_is_taken_as_nothing_and_timed(name):
    run = run_of(name, steady(10, 2), controller=lambda seen: np.nan if seen.time_s > 0.7 else 0.0)
    assert "gave NaN for 1.5 s" in run.summary["warnings"][0]
    assert run.summary["fuel_g"] == 0


def test_two_motors_share_the_force_by_their_copper_losses_or_as_they_are_told():
    copper = {"model": "physical", "max_power_kw": 150, "max_torque_nm": 300, "copper_loss": 0.06}
    copper |= dict.fromkeys(("switching_loss", "iron_loss", "windage_loss", "conversion_loss"), 0)
    gears = {"ratio": 9, "efficiency": 0.95}
    own = {"motor": copper, "rear_motor": copper | {"copper_loss": 0.02}}
    own |= {"driveline": gears, "rear_driveline": gears}
    short = sd.Cycle(SLOPE.time_s[:6], SLOPE.speed_mps[:6], 0.03)
    for axles, share in (({}, 0.75), ({"model": "fixed", "rear_share": 0.3}, 0.3)):
        run = run_of("awd-ev", short, axles=axles, **own)
        front, rear = steps(run, "axles.front_force_n", "axles.rear_force_n")
        assert rear == close(share * (front + rear), 1e-3)


@pytest.mark.parametrize("most_a", [(900, 900), (48, 9)])
def test_a_banks_plan_with_losses_and_limits_is_the_least_of_its_score(most_a):
    cells = {"discharge_resistance_ohm": 0.3, "charge_resistance_ohm": 3}
    cells |= dict(zip(("max_discharge_current_a", "max_charge_current_a"), most_a, strict=True))
    own = {"battery": cells, "converter": {"efficiency": 0.9, "max_current_a": 900, "taper_v": 0}}
    own["bank"] = {"resistance_ohm": 0, "capacitance_f": 50, "initial_voltage_v": 1.9}
    cycle = sd.Cycle([0, 2, 4, 6], [10, 13, 8, 10.5])
    run = run_of(tuned("hess-ev", "optimum", grid=300), cycle, **own)
    load = steps(run, "bus.load_w")

    def amps(kw):
        rest = load - 1000 * (0.9 * kw[:12] - kw[12:] / 0.9)
        ohms = np.where(rest > 0, 0.3, 3)
        return (350 - np.sqrt(350**2 - 4 * ohms * rest)) / (2 * ohms)

    def drawn_j(kw):
        return 1000 * np.cumsum(kw[:12] - kw[12:]) * DT

    def score(kw):
        return np.sqrt(np.mean((amps(kw) + max(drawn_j(kw)[-1], 0) / 0.9 / 350 / 6) ** 2))

    def room(kw):
        held = (0.25 * 190**2 - drawn_j(kw)) / 1000
        return np.r_[held - 0.625, 15.625 - held, most_a[0] - amps(kw), amps(kw) + most_a[1]]

    limits = {"bounds": [(0, 30)] * 24, "constraints": {"type": "ineq", "fun": room}}
    best = minimize(score, np.zeros(24), method="SLSQP", **limits)
    assert run.summary["scored_rms_current_a"] == pytest.approx(best.fun, rel=2e-3)


def test_in_a_hybrid_the_optimums_bank_takes_the_braking_that_the_battery_cannot():
    cells = {"max_charge_current_a": 1}
    cycle = sd.Cycle([0, 3, 7], [14, 8, 13])
    car = tuned("fuel-cell-hess", "optimum", grid=21)
    run = run_of(car, cycle, dt_s=1, battery=cells)
    assert steps(run, "battery.current_a")[:3] == close(
        np.full(3, -run.vehicle["battery.parallel"])
    )
    assert steps(run, "converter.power_w")[:3].max() < -20_000


@pytest.mark.parametrize("celsius", [None, 30])
def test_a_parallel_optimum_burns_no_more_than_ecms_with_any_steady_factor(celsius):
    own = {"battery": FLAT, "engine": {"start_fuel_g": 0.02}}
    if celsius:
        own |= {"environment": {"temperature_c": celsius}, "cabin": {"climate_control": False}}
    cycle = sd.Cycle([0, 5, 9, 14, 18], [2, 9, 9, 16, 15])
    best = run_of(tuned("parallel-hev", "optimum", grid=61), cycle, dt_s=1, **own).summary
    scores = [
        run_of(tuned("parallel-hev", "ecms", equivalence=factor), cycle, dt_s=1, **own).summary
        for factor in (0.9, 1, 1.1, 1.2)
    ]
    assert best["scored_fuel_g"] < 1.005 * min(own["scored_fuel_g"] for own in scores)
