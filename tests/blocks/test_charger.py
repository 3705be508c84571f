"""Wall energy puts back all that the stores gave, once."""

import pytest
from helpers.support import energy_wh, plain_car, steady

import softdyno as sd


def test_wall_energy_is_the_cells_energy_over_the_chargers_efficiency():
    cell = {"ocv_v": 4.0, "discharge_resistance_ohm": 0.02}
    result = sd.simulate(plain_car(battery=cell, charger={"efficiency": 0.8}), steady(25, 40))
    from_cells_wh = 96 * 4.0 * result["battery.current_a"][1:].sum() / 3600
    assert result.summary["wall_wh_per_km"] == pytest.approx(from_cells_wh / 0.8)
    assert result.summary["cells_wh_per_km"] == pytest.approx(from_cells_wh)


def test_a_cold_battery_needs_more_from_the_wall():
    car = sd.load_vehicle("compact-ev").with_battery("pf18650-thevenin")
    warm, cold = (
        sd.simulate(car.with_changes({"battery.ambient_temperature_c": celsius}), "wltc3b").summary
        for celsius in (25, -20)
    )
    assert cold["wall_wh_per_km"] > 1.2 * warm["wall_wh_per_km"]
    assert cold["wall_wh_per_km"] == pytest.approx(167 / 0.88, rel=0.01)


def test_the_wall_also_refills_a_bank():
    result = sd.simulate(sd.load_vehicle("hess-ev").with_controller(lambda seen: 2000.0), "ece15")
    assert energy_wh(result, "bank") < -10
    given_wh = -energy_wh(result, "battery") - energy_wh(result, "bank")
    wall_wh = result.summary["wall_wh_per_km"] * result.summary["distance_km"]
    assert wall_wh == pytest.approx(given_wh / 0.88)


@pytest.mark.parametrize("vehicle", ["series-hev", "parallel-hev"])
def test_a_hybrid_has_no_wall_energy(cli, vehicle):
    summary = cli.json("run", vehicle, "ece15", "--controller", "ecms", "--balance-charge")
    assert summary["wall_wh_per_km"] is None
