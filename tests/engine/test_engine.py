"""Wiring checks, users' blocks, and the cache on disk."""

import numpy as np
import pytest
from helpers.support import energy_wh, plain_car, steady

import softdyno as sd
from softdyno.engine import Block, Figure, Input, Output
from softdyno.engine.codegen.kernels import Kernels
from softdyno.engine.codegen.source import write_source
from softdyno.engine.system import System
from softdyno.vehicle.vehicle import system_of


class Source(Block):
    level_v = Output("V")


def test_a_signal_that_nobody_writes_is_named():
    class Reader(Block):
        level = Input("source.levl_v", "V")

    with pytest.raises(sd.InputError, match=r"reader reads source.levl_v.*mean source.level_v"):
        System({"source": Source(), "reader": Reader()})


def test_two_writers_are_named():
    class Rival(Block):
        level = Output("V", name="source.level_v")

    with pytest.raises(sd.InputError, match="two writers, source and rival"):
        System({"source": Source(), "rival": Rival()})


def test_a_unit_mismatch_is_named():
    class Reader(Block):
        level = Input("source.level_v", "mV")

    with pytest.raises(sd.InputError, match=r"reader reads .* in mV, but source writes it in V"):
        System({"source": Source(), "reader": Reader()})


def test_a_kernel_that_does_not_compile_is_reported_with_its_line():
    class Typo(Block):
        level_v = Output("V")

        def commit(self):
            self.level_v = self.levle_v + 1

    system = System({"typo": Typo()})
    with pytest.raises(sd.InputError, match=r"test_engine.py, line \d+: .*levle_v"):
        system.run(system.feed(np.arange(3.0), {}))


def test_the_audit_shows_a_block_that_loses_energy_without_booking_it():
    class Leak(sd.Accessories):
        counted = Figure("steps_counted")

        def commit(self):
            self.load_w = self.motor_power + 2 * self.drawn
            self.used += self.drawn * self.dt
            self.counted += 1

    result = sd.simulate(plain_car().with_block("accessories", Leak(power_w=360)), steady(0, 10))
    assert energy_wh(result, "accessories") == pytest.approx(1)
    assert result.summary["steps_counted"] == 10
    assert result.summary["energy_residual"] == pytest.approx(2 / 3, rel=1e-3)


def test_numbers_and_table_sizes_are_not_compiled_in():
    other = plain_car(
        chassis={"glider_mass_kg": 900, "drive": "rear"},
        battery={"soc": [0, 1], "ocv_v": [3, 4], "discharge_resistance_ohm": 0.01},
    )
    assert system_of(other).advance is system_of(plain_car()).advance


def test_no_name_reaches_the_generated_source():
    layout = System({"a_users_words": Source()}).layout
    assert "users_words" not in write_source(layout, Kernels(layout))
