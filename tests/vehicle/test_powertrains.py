"""Composed powertrains, bundled and a user's, and blocks that are added to them."""

import pickle
import re

import numpy as np
import pytest
from helpers.support import ROOT, energy_wh, plain_car, random_cycle, steady

import softdyno as sd
from softdyno.engine import Block, Efficiency, Energy, Input, Output, Trace, parameter

HESS = sd.load_vehicle("hess-ev")
BANK = {name: HESS.blocks[name] for name in ("converter", "bank")}


def with_bank(name):
    car = sd.load_vehicle(name)
    return car.with_powertrain(f"{car.powertrain} with a bank", **BANK).with_controller("filter")


@pytest.mark.parametrize("name", ["series-hev", "parallel-hev"])
def test_a_bank_relieves_a_hybrids_battery(name, tmp_path):
    alone, car = sd.load_vehicle(name), with_bank(name)
    before, after = (sd.simulate(own, "udds") for own in (alone, car))
    assert after.summary["battery_rms_current_a"] < 0.9 * before.summary["battery_rms_current_a"]
    assert after.summary["warnings"] == []
    generated = after["generator.power_w"] if name == "series-hev" else 0
    supplied = generated + after["converter.power_w"] + after["battery.power_w"]
    assert supplied == pytest.approx(after["bus.load_w"], abs=1e-6)
    idle = sd.simulate(car.with_controller("off"), "udds")
    assert idle["engine.fuel_gps"] == pytest.approx(before["engine.fuel_gps"])
    car.save(tmp_path / "car.toml")
    assert sd.simulate(tmp_path / "car.toml", "udds").summary == after.summary


@pytest.mark.parametrize("name", ["series-hev", "parallel-hev"])
@pytest.mark.parametrize("seed", range(6))
def test_a_hybrid_with_a_bank_keeps_its_books_on_any_road(name, seed):
    rng = np.random.default_rng(seed)
    changes = {"battery.parallel": rng.uniform(0.05, 1), "engine.max_power_kw": rng.uniform(9, 90)}
    result = sd.simulate(with_bank(name).with_changes(changes), random_cycle(rng, 300))
    assert result.summary["energy_residual"] < 1e-9


def test_the_energy_that_a_hybrids_bank_gave_is_valued_in_fuel():
    car = with_bank("series-hev").with_changes({"controller.part": "thermostat"})
    idle = sd.simulate(car.with_controller("off"), steady(5, 20)).summary
    drained = sd.simulate(car.with_controller(lambda seen: seen.load_w), steady(5, 20)).summary
    assert drained["battery_peak_current_a"] == pytest.approx(0, abs=1e-9)
    assert drained["scored_fuel_g"] == pytest.approx(idle["scored_fuel_g"] / 0.95, rel=0.01)


class Fuse(Block):
    """A stage of the supply, that loses a share of the power drawn through it."""

    efficiency: Efficiency = parameter("on discharge", 0.9)

    load = Input("bus.load_w", "W")
    most = Input("battery.max_power_w", "W")
    least = Input("battery.min_power_w", "W")
    supply_max_w = Output("W")
    supply_min_w = Output("W")
    rest_w = Output("W")
    loss = Energy("fuse")

    def offer(self):
        self.supply_max_w = self.efficiency * self.most
        self.supply_min_w = self.least

    def commit(self):
        self.rest_w = max(self.load, self.load / self.efficiency)
        self.loss += (self.rest_w - self.load) * self.dt


FUSED = sd.Powertrain("fused", "motor", ["fuse", "second_fuse", "battery", "charger"])


def test_stages_of_a_users_supply_are_chained(plain_python):
    car = plain_car(battery={"max_discharge_current_a": 10})
    car = car.with_powertrain(FUSED, fuse=Fuse(), second_fuse=Fuse(efficiency=0.8))
    result = sd.simulate(car, steady(30, 3))
    assert result["bus.load_w"] == pytest.approx(0.72 * result["battery.power_w"])
    assert result["battery.current_a"][1:] == pytest.approx(20)
    assert result.summary["energy_residual"] < 1e-9


def test_a_users_powertrain_survives_files_changes_and_pickling(cli):
    car = plain_car().with_powertrain("fused", fuse=Fuse(), second_fuse=Fuse())
    car.with_changes({"fuse.efficiency": 0.5}).save("car.toml")
    cli("new", "copy.toml", "--from", "car.toml")
    again = pickle.loads(pickle.dumps(sd.load_vehicle("copy.toml")))
    assert again.powertrain == "fused"
    assert again["fuse.efficiency"] == 0.5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sd.Powertrain("electric", "motor", "battery"), "cannot be called 'electric'"),
        (lambda: sd.Powertrain("x", "motr", "battery"), "Did you mean motor"),
        (lambda: sd.Powertrain("x", "parallel", "generator"), r"has \[controller\] twice"),
        (lambda: plain_car().with_powertrain("fuzed"), "no powertrain 'fuzed'. Did you mean fused"),
        (lambda: plain_car().with_powertrain(FUSED), r"add \[fuse\], \[second_fuse\]"),
        (lambda: linked({"motor.sped": "chassis.speed_mps"}), "Did you mean motor.speed"),
        (lambda: linked({"battery.air": "engin.x"}), "there is no engin.x"),
    ],
)
def test_a_powertrain_that_cannot_work_is_refused(make, message):
    with pytest.raises(sd.InputError, match=message):
        make()


def linked(links):
    return plain_car().with_powertrain(sd.Powertrain("linked", "motor", "battery", links))


def test_a_further_motor_needs_a_place_in_the_powertrain():
    with pytest.raises(sd.InputError, match="motor2 is a further motor, and the powertrain has no"):
        plain_car().with_block("motor2", plain_car().blocks["motor"])


def test_a_block_that_books_heat_and_draws_none_is_refused():
    class Heater(Block):
        heat = Energy("heater")

        def commit(self):
            self.heat += 3000.0 * self.dt

    with pytest.raises(sd.InputError, match="heater books energy as 'heater', but draws it from"):
        plain_car().with_block("heater", Heater())


def test_a_block_that_only_moves_energy_between_its_own_terms_is_taken(plain_python):
    class Thermos(Block):
        held = Energy("thermos", stored=True)
        lost = Energy("thermos leak")

        def commit(self):
            self.held -= 3600.0 * self.dt
            self.lost += 3600.0 * self.dt

    result = sd.simulate(plain_car().with_block("thermos", Thermos()), steady(0, 2))
    assert energy_wh(result, "thermos leak") == pytest.approx(2)
    assert result.summary["warnings"] == []


class Scout(Block):
    loads = Trace(lambda block: 1, rehearsed=True)
    load = Input("bus.load_w", "W")
    next_w = Output("W")

    def commit(self):
        self.next_w = self.loads[min(int(self.step) + 1, len(self.loads) - 1)]
        self.loads[int(self.step)] = self.load


class Peeks(sd.Controller):
    loads = Trace(lambda block: 1, rehearsed=True)

    def decide(self):
        return 0.0 * self.loads[0]


class AsksTheScout(sd.Controller):
    next_w = Input("scout.next_w", "W")

    def decide(self):
        return 0.1 * self.next_w


def test_seeing_ahead_follows_from_the_ports(plain_python):
    car = HESS.with_block("scout", Scout())
    table = sd.bench(car, [Peeks, AsksTheScout, "filter"], steady(10, 2))
    assert table["sees_ahead"].tolist() == [True, True, False]
    assert Peeks.sees_ahead


def test_only_blocks_and_the_wiring_ask_which_sections_a_vehicle_has():
    asking = re.compile(r'"\w+" (not )?in [\w.]*blocks\b')
    outside_blocks = set(ROOT.glob("src/**/*.py")) - set(ROOT.glob("src/*/blocks/**/*.py"))
    found = {path.name for path in outside_blocks if asking.search(path.read_text())}
    assert found == {"checks.py", "traits.py", "wiring.py"}
