"""Each formula by hand, at a point where none of its terms vanishes."""

import numpy as np
import pytest
from helpers.support import steady

import softdyno as sd
from softdyno.blocks.storage.ageing import Ageing


def run_of(name, cycle, dt_s=1.0, **sections):
    changes = {f"{s}.{key}": value for s, keys in sections.items() for key, value in keys.items()}
    return sd.simulate(sd.load_vehicle(name, changes), cycle, dt_s=dt_s)


@pytest.mark.parametrize(("air_c", "cop"), [(-30, 1.0), (-10, 1.96), (8, 3.112)])
def test_a_heat_pump_gains_less_in_the_cold(air_c, cop):
    cabin = {"heater": "heat-pump", "heat_pump_cop": 2.6, "fan_w": 0}
    run = run_of("compact-ev", steady(10, 20), environment={"temperature_c": air_c}, cabin=cabin)
    assert run["cabin.heat_w"][5] / run["cabin.power_w"][5] == pytest.approx(cop)


def test_resistance_grows_by_each_kind_of_loss_at_its_own_rate():
    law = Ageing(cycle_loss_pct=5, resistance_per_calendar_loss=2, resistance_per_cycle_loss=7)
    assert law.resistance_factor(0.1, 0.03) == pytest.approx(1 + 0.2 + 0.21)


def test_mg1s_torque_limits_the_engines_by_one_plus_the_ratio():
    mg1 = {"max_torque_nm": 20, "max_power_kw": 20}
    run = run_of("power-split-hev", steady(25, 30, grade=0.1), mg1=mg1)
    k = run.vehicle["planetary.ring_to_sun"]
    assert run["engine.torque_nm"].max() == pytest.approx((1 + k) * 20)


def test_a_fuel_cells_compressor_goes_with_the_square_of_the_current():
    """With one voltage at all currents, the net power is P (x - pump - compressor x²)."""
    stack = {"current_a_per_cm2": [0, 2], "cell_voltage_v": [0.7, 0.7], "max_power_kw": 60}
    stack |= {"pump_share": 0.02, "compressor_share": 0.3, "utilisation": 0.9}
    run = run_of("fuel-cell-ev", steady(30, 200), fuel_cell=stack)
    full_w, net_w = 60e3 / (1 - 0.02 - 0.3), run["fuel_cell.net_power_w"][-1]
    share = min(np.roots([0.3, -1, 0.02 + net_w / full_w]))
    assert 0.1 < share < 0.7
    grams_per_s = share * full_w / 0.7 / (2 * 96_485.33) * 2.01588 / 0.9
    assert run["fuel_cell.fuel_gps"][-1] == pytest.approx(grams_per_s, rel=1e-3)
