"""A hot pack gives and takes less, and never passes its highest temperature."""

import pytest

import softdyno as sd
from softdyno.engine import Block, Energy, Source

SPRINTS = sd.Cycle([0, 1, 12, 20, 21], [0, 36, 36, 0, 0])
HOT = {"environment.temperature_c": 35, "battery.max_temperature_c": 48}


class OwnCharger(Block):
    power_w = Source()
    given = Energy("own charger", stored=True)

    def offer(self):
        self.power_w = 350e3

    def commit(self):
        self.given -= self.power_w * self.dt


@pytest.mark.parametrize("part", ["pf18650-rint", "pf18650-neural", "a123-thevenin", "nmc-spme"])
def test_sprints_grow_slower_and_the_cells_stay_below_the_limit(part):
    car = sd.load_vehicle("compact-ev", HOT).with_battery(part)
    car = car.with_changes({"battery.cooling_w_per_k": 1e-4, "battery.initial_temperature_c": 42})
    result = sd.simulate(car, SPRINTS, repeat=40)
    power = result["battery.power_w"]
    assert 46 < result.summary["battery_max_temperature_c"] <= 48
    assert power[-22:].max() < 0.8 * power[:22].max()
    assert any("pack was hot" in warning for warning in result.summary["warnings"])
    assert result.summary["energy_residual"] < 1e-9


@pytest.mark.parametrize("dt_s", [1, 60])
def test_a_users_own_charger_is_tapered_too(dt_s):
    car = sd.load_vehicle("generic-ev", HOT | {"battery.initial_soc": 0.05})
    car = car.with_battery("pf18650-rint").with_block("own", OwnCharger())
    hot = sd.simulate(car, sd.Cycle([0, 1800], [0, 0]), dt_s=dt_s)
    assert 46 < hot.summary["battery_max_temperature_c"] <= 48
    free = car.with_changes({"battery.max_temperature_c": 200})
    assert sd.simulate(free, sd.Cycle([0, 1800], [0, 0]))["battery.temperature_c"].max() > 60


def test_a_cool_pack_is_not_held_back():
    car = sd.load_vehicle("compact-ev", {"environment.temperature_c": 20})
    runs = (
        sd.simulate(car.with_changes({"battery.max_temperature_c": c}), "us06") for c in (50, 200)
    )
    assert len({run.summary["battery_wh_per_km"] for run in runs}) == 1
