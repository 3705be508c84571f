"""A vehicle calibrated on a published range."""

import pytest
from helpers.support import plain_car, steady

import softdyno as sd

CELL = {"ocv_v": 3.6, "discharge_resistance_ohm": 1e-9, "capacity_ah": 50, "series": 100}
CAR = plain_car(battery=CELL, driveline={"efficiency": 1.0}, accessories={"power_w": 0})


def test_a_range_gives_the_efficiency_of_the_closed_form(tmp_path):
    """The test starts full, though the vehicle does not, and the charger plays no part in it."""
    cycle = tmp_path / "steady.csv"
    cycle.write_text("time_s,speed_mps\n0,25\n600,25\n")
    road_wh_per_km = (1500 * 9.81 * 0.009 + 0.5 * 1.2 * 0.3 * 2.2 * 25**2) / 3.6
    km = 36_000 * 0.85 / road_wh_per_km
    tuned = sd.fit_vehicle(CAR, measured={str(cycle): f"{km:.2f} km"}).vehicle
    assert tuned["motor.efficiency"] == pytest.approx(0.85, abs=1e-3)
    assert tuned["charger.efficiency"] == CAR["charger.efficiency"]
    assert sd.rate(tuned, cycles=steady(25, 600)).summary["cycles"][0]["range_km"] == pytest.approx(
        km, rel=1e-3
    )


@pytest.mark.parametrize(
    ("vehicle", "measured", "message"),
    [
        (CAR, {"udds": "300mi"}, "or a range such as 400km"),
        (CAR, {"udds": "0km"}, "or a range such as 400km"),
        (CAR, {"udds": 4000}, "no losses bring .* or a range such as 400km"),
        (CAR, {"udds": "4000km"}, "no losses bring .* to 4000 km"),
        (CAR, {"udds": "300km", "hwfet": 130}, "either ranges or consumptions"),
        ("compact-petrol", {"udds": "600km"}, "burns fuel needs a number in L/100 km"),
    ],
)
def test_a_figure_that_cannot_be_used_is_refused(vehicle, measured, message):
    with pytest.raises(sd.InputError, match=message):
        sd.fit_vehicle(vehicle, measured=measured)
