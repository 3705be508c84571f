"""The least parts that meet some demands."""

import pytest
from helpers.support import plain_car

import softdyno as sd
from softdyno.studies.ratings.resize import resized


def test_the_motor_for_a_sprint_carries_its_own_mass():
    still = {"drag_coefficient": 0, "rolling_resistance": 0}
    car = plain_car(chassis=still, motor={"max_torque_nm": 150, "mass_kg": 300})
    # With k times the motor: (1230 + 300 k) v = k F t.
    factor = 1230 / (150 * 8 * 0.97 / 0.31 * 14 / (100 / 3.6) - 300)
    sized = sd.size(car, sprint_s=14).vehicle
    assert sized["motor.max_torque_nm"] == pytest.approx(150 * factor, rel=2e-3)
    assert sized["chassis.mass_kg"] == pytest.approx(1200 + 300 * factor, rel=1e-3)


def meets(car, demands):
    found = sd.rate(car, cycles="wltp").summary
    return (
        found["time_to_100_kmh_s"] <= demands["sprint_s"]
        and found["gradeability_pct"] >= demands.get("grade_pct", 0)
        and found["top_speed_kmh"] >= demands.get("top_speed_kmh", 0)
        and found.get("wltp_range_km", 0) >= demands.get("range_km", 0)
    )


@pytest.mark.parametrize(
    ("name", "demands", "parts"),
    [
        ("compact-ev", {"sprint_s": 8, "grade_pct": 8, "range_km": 400}, ["motor", "battery"]),
        ("generic-ev", {"sprint_s": 20, "grade_pct": 15, "range_km": 250}, ["motor", "battery"]),
        ("lead-acid-ev", {"sprint_s": 12}, ["motor"]),
        ("compact-petrol", {"sprint_s": 15, "top_speed_kmh": 215}, ["engine"]),
        ("parallel-hev", {"sprint_s": 11, "grade_pct": 10}, ["motor", "engine"]),
    ],
)
def test_a_sized_vehicle_meets_each_demand_and_one_2_percent_smaller_fails(name, demands, parts):
    found = sd.size(name, **demands, parts=parts)
    assert meets(found.vehicle, demands)
    for part in parts:
        smaller = resized(found.vehicle, found.summary["vehicle_mass_kg"], {part: 0.98})
        assert not meets(smaller, demands), part


def test_the_command_writes_the_vehicle_or_says_what_is_out_of_reach(cli):
    summary = cli.json("size", "compact-ev", "--range-km", 300, "--out", "big.toml")
    written = sd.load_vehicle("big.toml")
    assert written["battery.energy_kwh"] == pytest.approx(summary["battery_energy_kwh"])
    assert summary["vehicle_mass_kg"] > 1720
    assert "The best was 152.7" in cli.error("size", "compact-ev", "--top-speed-kmh", 200)
    assert "give a demand" in cli.error("size", "compact-ev")


def test_a_pack_is_sized_for_a_day_at_the_end_of_its_life():
    keys = {"battery.ocv_v": 400, "battery.discharge_resistance_ohm": 1e-6}
    car = sd.load_vehicle("hess-ev").with_powertrain("electric").with_changes(keys)
    trip = sd.Drive(sd.Cycle([0, 20, 1780, 1800], [0, 25, 25, 0]), repeat=2)
    day = [trip, sd.Charge(kw=10, minutes=30), trip, sd.Charge(kw=7)]
    sized = sd.size(car, day=day, health=0.8, reserve_soc=0.2)
    used_kwh = 2 * sd.simulate(sized.vehicle, trip).phases[0]["battery_wh"] / 1000
    expected = (used_kwh - 0.88 * 5) / 0.8 / (1 - 0.2)
    assert sized.summary["battery_energy_kwh"] == pytest.approx(expected, rel=0.005)
    with pytest.raises(sd.InputError, match="chargers' power and time"):
        sd.size(car, day=[trip, sd.Charge(kw=1, hours=2)])
