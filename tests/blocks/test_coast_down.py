"""Coast-down coefficients that hide the air's drag in B."""

import numpy as np
import pytest
from helpers.support import plain_car, steady

import softdyno as sd
from softdyno.blocks.body.coast_down import air_coefficient

A, B, C = 100.0, 12.0, 0.04


def force_n(speed, **changes):
    keys = {"coastdown_a_n": A, "coastdown_b_n_per_mps": B, "coastdown_c_n_per_mps2": C}
    run = sd.simulate(plain_car(chassis=keys).with_changes(changes), steady(speed, 5))
    assert run.summary["energy_residual"] < 1e-9
    return run["chassis.force_n"][-1]


def test_the_drag_is_that_of_the_nearest_curve_without_a_linear_term():
    speeds = np.linspace(15, 115, 101) / 3.6
    nearest = np.polyfit(speeds**2, B * speeds + C * speeds**2, 1)[0]
    assert air_coefficient(B, C) == pytest.approx(nearest, rel=0.02)
    assert air_coefficient(2.0, 0.38) == 0.38


def test_the_fit_holds_in_still_air_and_the_drag_area_in_a_wind_and_at_speed():
    area, edge = {"chassis.drag_area_m2": 0.7}, 130 / 3.6
    assert force_n(25, **area) == pytest.approx(A + B * 25 + C * 25**2)
    at_edge = A + B * edge + C * edge**2
    assert force_n(50, **area) == pytest.approx(at_edge + 0.6 * 0.7 * (50**2 - edge**2))
    calm, windy = (force_n(25, **area, **{"environment.headwind_mps": w}) for w in (0, 5))
    assert (windy - calm) / (30**2 - 25**2) == pytest.approx(0.6 * 0.7, rel=0.02)


def test_the_cruze_feels_a_headwind_and_has_a_cars_top_speed(cli):
    calm, windy = (
        sd.simulate(sd.load_vehicle("cruze-diesel", {"environment.headwind_mps": wind}), "hwfet")
        for wind in (0, 5)
    )
    assert windy.summary["fuel_g"] > 1.1 * calm.summary["fuel_g"]
    # 113 kW against a drag area of 0.6 to 0.75 m², which any compact saloon has.
    assert 195 < sd.rate("cruze-diesel").summary["top_speed_kmh"] < 230
    printed = cli("run", "cruze-diesel", "hwfet")
    assert ("road load" in printed, "air drag" in printed, "drag area" in printed) == (1, 0, 1)
