"""A motor on each axle."""

import numpy as np
import pytest
from helpers.support import steady

import softdyno as sd

LAUNCH = sd.Cycle([0, 0.01, 3], [0, 60, 60])
NO_ROAD_LOAD = {"chassis.drag_coefficient": 0, "chassis.rolling_resistance": 0}
WEIGHT_N, TRANSFER = 2130 * 9.81, 0.53 / 2.89


def awd(**sections):
    changes = {f"{s}.{key}": value for s, table in sections.items() for key, value in table.items()}
    return sd.load_vehicle("awd-ev", NO_ROAD_LOAD | changes)


def test_on_ice_each_axle_gives_what_its_weight_allows():
    run = sd.simulate(awd(chassis={"tyre_grip": 0.2}), LAUNCH, dt_s=0.1)
    force = 0.2 * WEIGHT_N
    assert run["axles.front_force_n"][5] == pytest.approx(0.2 * (WEIGHT_N / 2 - TRANSFER * force))
    assert run["axles.rear_force_n"][5] == pytest.approx(0.2 * (WEIGHT_N / 2 + TRANSFER * force))


@pytest.mark.parametrize(("weak", "sign"), [("rear_motor", 1), ("motor", -1)])
def test_one_axle_slips_while_the_other_is_at_its_motors_limit(weak, sign):
    run = sd.simulate(awd(chassis={"tyre_grip": 0.3}, **{weak: {"max_torque_nm": 20}}), LAUNCH)
    limited = 20 * 9 / 0.355 * 0.97
    force = (0.3 * WEIGHT_N / 2 + limited) / (1 + sign * 0.3 * TRANSFER)
    assert run["chassis.force_n"][1] == pytest.approx(force, rel=1e-6)


def test_braking_takes_grip_from_the_rear_axle():
    rear_first = {"model": "fixed", "rear_share": 1.0}
    car = awd(chassis={"tyre_grip": 0.2}, axles=rear_first, battery={"initial_soc": 0.5})
    run = sd.simulate(car, sd.Cycle([0, 10], [30, 12]))
    force = 1.8 * (2130 + 55)
    assert -run["axles.rear_force_n"][5] == pytest.approx(0.2 * (WEIGHT_N / 2 - TRANSFER * force))
    assert run["axles.front_force_n"][5] + run["axles.rear_force_n"][5] == pytest.approx(
        -0.9 * force
    )


def test_with_copper_loss_alone_the_torques_are_inverse_to_the_resistances():
    others = dict.fromkeys(("switching_loss", "iron_loss", "windage_loss", "conversion_loss"), 0)
    run = sd.simulate(awd(motor=others, rear_motor=others), steady(20, 5, 0.1))
    front, rear = 130 * 0.10 / 230**2, 190 * 0.07 / 350**2
    ratio = run["rear_motor.torque_nm"][-1] / run["motor.torque_nm"][-1]
    assert ratio == pytest.approx(front / rear, rel=2e-3)


@pytest.mark.parametrize("share", [0.0, 0.3, 0.5, 0.8, 1.0])
def test_no_fixed_split_draws_less_in_any_step(share):
    fixed = sd.simulate(awd(axles={"model": "fixed", "rear_share": share}), "udds")
    best = sd.simulate(awd(), "udds")
    assert np.max(best["bus.load_w"] - fixed["bus.load_w"]) < 0.01


def test_what_two_axles_cannot_do_is_refused():
    with pytest.raises(sd.InputError, match=r"Set chassis\.drive to all"):
        awd(chassis={"drive": "front"})
    with pytest.raises(sd.InputError, match="fixed ratio"):
        awd(rear_driveline={"model": "gearbox", "gear_ratios": [2, 1]})
    assert "those of [motor]" in awd(rear_motor={"max_current_a": 100}).warnings[0]
