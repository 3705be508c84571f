"""An input that cannot be what its author meant is refused, and abilities need no bytecode."""

import numpy as np
import pytest
from helpers.support import plain_car, steady

import softdyno as sd
from softdyno.blocks.catalog import bundled_sections, bundled_signals
from softdyno.engine import Block, Input, Output
from softdyno.engine.ports import Has
from softdyno.files.bundled import bundled
from softdyno.vehicle.vehicle import system_of

pytestmark = pytest.mark.usefixtures("plain_python")


def reading(car, signal, unit, default=None):
    class Probe(Block):
        seen = Input(signal, unit, default)
        value = Output("1")

        def commit(self):
            self.value = self.seen

    car = sd.load_vehicle(car) if isinstance(car, str) else car
    return sd.simulate(car.with_block("probe", Probe()), steady(5, 2))["probe.value"][-1]


@pytest.mark.parametrize(
    ("signal", "meant"),
    [
        ("battery.temperature_C", "battery.temperature_c"),
        ("chassis.sped_mps", "chassis.speed_mps"),
        ("bus.load", "bus.load_w"),
        ("time", "time_s"),
    ],
)
def test_a_misspelt_optional_input_is_refused_with_the_nearest_name(signal, meant):
    with pytest.raises(sd.InputError, match=f"probe reads {signal}.*Did you mean {meant}"):
        reading("compact-ev", signal, "°C", default=25)


@pytest.mark.parametrize(
    ("car", "signal", "unit"),
    [
        ("compact-ev", "bank.voltage_v", "V"),
        ("compact-ev", "trailer.mass_kg", "kg"),
        ("compact-ev", "driveline.gear", "1"),
        ("compact-petrol", "engine.temperature_c", "°C"),
    ],
)
def test_an_optional_input_may_name_what_only_other_vehicles_or_days_have(car, signal, unit):
    assert reading(car, signal, unit, default=7) == 7


def test_every_bundled_optional_input_names_a_signal_that_something_can_write():
    cold = {"environment.temperature_c": 0}
    systems = [system_of(sd.load_vehicle(name, cold)) for name in bundled("vehicle")]
    known = bundled_signals("", None).union(*(own.layout.signals for own in systems))
    kinds = [kind for kinds in bundled_sections().values() for kind in kinds]
    inputs = [port for kind in kinds for port in kind.ports().values() if isinstance(port, Input)]
    unknown = {port.signal for port in inputs if not isinstance(port, Has)} - known
    linked_only = {"engine.accessory_load_w", "manager.bank_power_w", "motor_heat.available_share"}
    assert unknown == linked_only | {"bench.endless", "bench.temperature_c"}


@pytest.mark.parametrize(
    ("key", "wrong", "right"),
    [
        ("motor.max_power_kw", "W", "kW"),
        ("chassis.frontal_area_m2", "ft²", "m^2"),
        ("chassis.air_density_kg_per_m3", "g/L", "kg/m³"),
        ("battery.ambient_temperature_c", "K", "°C"),
        ("battery.initial_soc", "%", "1"),
    ],
)
def test_a_key_is_read_only_in_the_unit_that_its_name_ends_in(key, wrong, right):
    with pytest.raises(sd.InputError, match=f"probe reads {key} in {wrong}, but that key is in"):
        reading(plain_car(), key, wrong)
    assert reading(plain_car(), key, right) == plain_car()[key]


def ask_of_the_bank(manager, watts):
    manager.bank_power_w = watts


class ThroughAHelper(sd.Manager):
    from_s: float = 0.0

    def decide(self):
        if self.time_s > self.from_s:
            ask_of_the_bank(self, 5000.0)
        return self.demand_w


@pytest.mark.parametrize("bank_controller", ["off", "filter"])
def test_a_manager_may_set_the_banks_power_in_a_helper(bank_controller):
    car = sd.load_vehicle("fuel-cell-hess").with_controller(bank_controller)
    result = sd.simulate(car.with_controller(ThroughAHelper), steady(20, 5))
    assert result["converter.power_w"][1:] == pytest.approx(5000)
    assert result.summary["warnings"] == []


def test_a_manager_that_takes_the_bank_late_is_told_how_to_declare_it():
    class Declared(ThroughAHelper):
        def steers_bank(self):
            return True

    car = sd.load_vehicle("fuel-cell-hess").with_controller("filter")
    late, declared = (
        sd.simulate(car.with_controller(kind(from_s=3.0)), steady(20, 5))
        for kind in (ThroughAHelper, Declared)
    )
    assert "steered it for 3 s" in late.summary["warnings"][0]
    assert declared["converter.power_w"] == pytest.approx(np.array([0, 0, 0, 0, 5000, 5000]))
    assert declared.summary["warnings"] == []
