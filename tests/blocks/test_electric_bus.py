"""Loads and sources on the electric bus, and accessories of a user's own."""

import pytest
from helpers.support import energy_wh, plain_car, steady

import softdyno as sd
from softdyno.engine import Block, Energy, Figure, Load, NonNegative, Source, State, parameter


class Heater(Block):
    rated_w: NonNegative = parameter("what it wants")

    power_w = Load()
    heat = Energy("heater")

    def offer(self):
        self.power_w = self.rated_w

    def commit(self):
        self.heat += self.power_w * self.dt


class Panel(Block):
    rated_w: NonNegative = parameter("what it can give")

    power_w = Source()
    light = Energy("light", stored=True)

    def offer(self):
        self.power_w = self.rated_w

    def commit(self):
        self.light -= self.power_w * self.dt


def equipped(car, heater_w=0.0, panel_w=0.0):
    return car.with_block("heater", Heater(rated_w=heater_w)).with_block(
        "panel", Panel(rated_w=panel_w)
    )


@pytest.mark.parametrize(
    "name", ["compact-ev", "hess-ev", "series-hev", "parallel-hev", "compact-petrol"]
)
def test_a_load_and_a_source_act_as_their_sum_in_every_powertrain(plain_python, name):
    cycle, car = sd.Cycle([0, 10, 20, 30], [0, 20, 22, 0]), sd.load_vehicle(name)
    fans = car.with_block("fans", sd.Accessories(power_w=200.0))
    joined = sd.simulate(equipped(fans, 3000.0, 500.0), cycle)
    summed = car.with_changes({"accessories.power_w": car["accessories.power_w"] + 2700})
    for signal in (alone := sd.simulate(summed, cycle)):
        assert joined[signal] == pytest.approx(alone[signal], abs=1e-6), signal
    assert energy_wh(joined, "heater") == pytest.approx(25)
    assert joined.summary["energy_residual"] < 1e-9


def test_loads_get_no_more_than_the_supply_and_the_sources_give():
    stiff = {"ocv_v": 4.0, "discharge_resistance_ohm": 0, "max_discharge_current_a": 2.5}
    result = sd.simulate(equipped(plain_car(battery=stiff), 9000.0, 80.0), steady(0, 10))
    assert result["heater.power_w"][1:] == pytest.approx(192 * 4.0 * 2.5 + 80 - 300)
    assert "A load on the electric bus lacked power for 10 s." in result.summary["warnings"]
    assert result.summary["energy_residual"] < 1e-9


def test_a_source_is_curtailed_only_while_nothing_can_take_its_power():
    car = equipped(plain_car(battery={"max_charge_current_a": 0}), 100.0, 1000.0)
    result = sd.simulate(car, sd.Cycle([0, 2, 6, 10], [0, 0, 8, 0]))
    assert result["panel.power_w"][[1, 5, 8]] == pytest.approx([400, 1000, 400])
    assert result["motor.power_w"][8] == 0
    assert result["battery.power_w"].min() == pytest.approx(0, abs=1e-9)
    assert result.summary["energy_residual"] < 1e-9


class Cabin(sd.Accessories):
    celsius = State()
    warmest = Figure("cabin_c")

    def demand(self):
        return 3600.0 if self.celsius < 5.0 else 0.0

    def commit(self):
        self.celsius += self.drawn * self.dt / 3600.0
        self.warmest = self.celsius


def test_accessories_that_keep_state_in_commit_still_draw_their_load():
    result = sd.simulate(plain_car().with_block("accessories", Cabin()), steady(0, 10))
    assert result.summary["cabin_c"] == 5
    assert result["battery.power_w"].sum() == pytest.approx(5 * 3600)
    assert energy_wh(result, "accessories") == pytest.approx(5)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(("booked", "residual"), [(2, 0), (1, 2 / 3)])
def test_accessories_may_set_the_load_and_keep_the_books_themselves(plain_python, booked, residual):
    class Doubled(sd.Accessories):
        def commit(self):
            self.load_w = self.motor_power + 2 * self.drawn
            self.used += booked * self.drawn * self.dt

    result = sd.simulate(plain_car().with_block("accessories", Doubled(power_w=360)), steady(0, 10))
    assert result["battery.power_w"][1:] == pytest.approx(720)
    assert result.summary["energy_residual"] == pytest.approx(residual, abs=1e-3)
    assert bool(result.summary["warnings"]) == (residual > 0)


def test_accessories_may_say_what_is_left_for_the_motor(plain_python):
    class Limiter(sd.Accessories):
        def offer(self):
            self.drawn = self.demand()
            self.spare_max_w = 5000.0
            self.spare_min_w = self.supply_min

    result = sd.simulate(plain_car().with_block("accessories", Limiter()), steady(30, 2))
    assert result["motor.power_w"][1:] == pytest.approx(5000)
