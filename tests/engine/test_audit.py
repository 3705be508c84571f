"""The audit fails when a block makes or hides energy, and says which."""

import math

import numpy as np
import pytest
from helpers.support import energy_wh, plain_car, steady

import softdyno as sd
from softdyno.blocks.storage.rint import Rint
from softdyno.engine import Energy, Fraction, Peer, parameter


def audit_warning(result):
    assert not result.summary["energy_residual"] <= 1e-6
    (warning,) = (w for w in result.summary["warnings"] if w.startswith("The energy audit failed"))
    return warning


class Miracle(sd.Engine):
    """Burns its work over an efficiency above a torque, and at 30 % below it."""

    above_nm: float = parameter("where the miracle starts", 0.0)
    fuel_per_work: float = parameter("one over the efficiency", 0.0)

    def burn(self, speed, torque):
        factor = self.fuel_per_work if torque > self.above_nm else 1 / 0.3
        return factor * speed * torque / self.joules_per_g


def with_miracle(**keys):
    engine = Miracle(max_power_kw=100.0, **keys)
    return sd.load_vehicle("compact-petrol").with_block("engine", engine)


def test_an_engine_that_burns_nothing_is_named():
    result = sd.simulate(with_miracle(), "udds")
    work_wh = np.maximum(result["engine.power_w"], 0).sum() / 3600
    assert f"engine did more work than 60% of its fuel's energy, by {work_wh:,.0f} Wh" in (
        audit_warning(result)
    )


@pytest.mark.parametrize("keys", [{"above_nm": 90.0}, {"fuel_per_work": 1.2}])
def test_an_engine_that_is_too_good_fails_though_its_heat_is_positive(keys):
    result = sd.simulate(with_miracle(**keys), "udds")
    assert energy_wh(result, "engine heat") > 0
    assert "engine did more work" in audit_warning(result)


def test_a_motor_with_a_negative_loss_in_some_steps_is_named():
    class Perpetual(sd.Motor):
        def loss(self, speed, torque):
            return 2000.0 if torque >= 0.0 else -100.0

    motor = Perpetual(max_power_kw=100.0, max_torque_nm=300.0, max_speed_rpm=12000.0)
    result = sd.simulate(plain_car().with_block("motor", motor), "nycc")
    assert energy_wh(result, "motor") > 0
    assert "motor gave more power than it took" in audit_warning(result)


class RefillsTheBank(sd.Controller):
    bank = Peer("bank")

    def decide(self):
        self.bank.energy = self.bank.most
        return self.load_w


class RefillsTheBattery(sd.Controller):
    battery = Peer("battery")

    def decide(self):
        self.battery.charge = 0.8
        return 0.0


class ForgetsTheDischarge(RefillsTheBattery):
    def decide(self):
        self.battery.depth = 0.0
        return 0.0


@pytest.mark.parametrize(
    ("controller", "store"),
    [(RefillsTheBank, "bank"), (RefillsTheBattery, "battery"), (ForgetsTheDischarge, "battery")],
)
def test_a_store_that_is_refilled_through_a_peer_is_named(plain_python, controller, store):
    result = sd.simulate(sd.load_vehicle("hess-ev").with_controller(controller), steady(15, 100))
    assert f"the books of {store} differ by" in audit_warning(result)


def test_a_car_that_is_pushed_through_a_peer_fails(plain_python):
    class Pushes(sd.Controller):
        chassis = Peer("chassis")

        def decide(self):
            self.chassis.speed_mps += 0.1
            return 0.0

    car = sd.load_vehicle("hess-ev").with_controller(Pushes)
    assert "more was booked than the stores gave" in audit_warning(sd.simulate(car, steady(9, 9)))


def with_cell(kind, **keys):
    car = plain_car()
    return car.with_block("battery", kind(**car.blocks["battery"].given_parameters() | keys))


def test_a_battery_above_its_own_open_circuit_voltage_is_named(plain_python):
    class Boosted(Rint):
        def circuit(self):
            super().circuit()
            self.emf += 0.5

    warning = audit_warning(sd.simulate(with_cell(Boosted), steady(20, 10)))
    assert "from nothing, as a negative 'battery heat'" in warning


@pytest.mark.parametrize("booked_share", [0.0, 1.0])
def test_self_discharge_holds_and_must_be_booked(plain_python, booked_share):
    class Leaky(Rint):
        booked_share: Fraction = parameter("of the leak")
        leak = Energy("self-discharge")

        def relax(self):
            self.charge -= 0.001
            self.leak += self.booked_share * 0.001 * self.capacity * self.ocv * self.cells

    car = with_cell(Leaky, booked_share=booked_share).with_changes({"accessories.power_w": 0})
    summary = sd.simulate(car, steady(0, 50)).summary
    assert summary["final_soc"] == pytest.approx(0.75)
    assert bool(summary["warnings"]) == (booked_share == 0)


def test_energy_that_is_no_number_fails(plain_python):
    class Broken(Rint):
        def relax(self):
            self.heat = math.nan

    result = sd.simulate(with_cell(Broken), steady(5, 3))
    assert "no number was booked by battery" in audit_warning(result)


def test_each_sweep_row_that_fails_has_a_warning():
    table = sd.sweep(with_miracle(), "udds", {"engine.fuel_per_work": [0, 3, 1]})
    assert [len(row["warnings"]) for row in table.rows] == [1, 0, 1]
    assert table["warnings"][0][0].startswith("The energy audit failed")
    assert table.warnings[0].startswith("2 of 3 runs failed the energy audit")
    alone = sd.simulate(with_miracle(), "udds").summary["energy_residual"]
    assert table["energy_residual"][0] == pytest.approx(alone)
