"""Maps of efficiency are interpolated as losses."""

import numpy as np
import pytest
from helpers.support import plain_car

import softdyno as sd

AXES = {"model": "map", "map_speed_rpm": [0, 3000, 6000, 14000], "map_torque_nm": [0, 100, 400]}


def wh_per_km(efficiency, axes=AXES):
    car = plain_car(motor=axes | {"efficiency": efficiency})
    return sd.simulate(car, "udds").summary["battery_wh_per_km"]


@pytest.mark.parametrize("blank", [0, 0.01])
def test_zeros_at_rest_and_past_the_envelope_cost_nothing(blank):
    table = np.full((4, 3), 0.9)
    table[0] = table[:, 0] = table[2:, 2] = blank
    assert wh_per_km(table.tolist()) == pytest.approx(wh_per_km(0.9, {}), rel=1e-12)


@pytest.mark.parametrize("table", [0.9, [0.9, 0.9], [[0.9, 0.9], [0.9, 0.9]]])
def test_efficiency_is_held_beyond_the_map(table):
    small = {"model": "map", "map_speed_rpm": [2000, 3000], "map_torque_nm": [-20, 40]}
    assert wh_per_km(table, small) == pytest.approx(wh_per_km(0.9, {}), rel=1e-12)


def test_between_two_knots_the_loss_is_their_mean():
    car = plain_car(motor=AXES | {"efficiency": [0, 0.8, 0.95]})
    result = sd.simulate(car, sd.Cycle([0, 2], [5, 12]))
    torque, speed = result["motor.torque_nm"][1], result["motor.speed_rpm"][1] * np.pi / 30
    assert 100 < torque < 400
    lost_nm = np.interp(torque, [100, 400], [100 / 0.8 - 100, 400 / 0.95 - 400])
    assert result["motor.power_w"][1] == pytest.approx((torque + lost_nm) * speed)


def test_a_map_of_nothing_but_zeros_is_refused():
    with pytest.raises(sd.InputError, match=r"motor\.efficiency must be above 0\.01 somewhere"):
        wh_per_km([0, 0, 0])
