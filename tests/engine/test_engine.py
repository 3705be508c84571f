"""Wiring checks, and what is compiled in."""

import numpy as np
import pytest
from helpers.support import plain_car

import softdyno as sd
from softdyno.engine import Block, Input, Output
from softdyno.engine.codegen.kernels import Kernels
from softdyno.engine.codegen.source import write_source
from softdyno.engine.runner import run_through
from softdyno.engine.system import System
from softdyno.engine.tables import position_near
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
        run_through(system, np.arange(3.0), {})


def test_numbers_and_table_sizes_are_not_compiled_in():
    other = plain_car(
        chassis={"glider_mass_kg": 900, "drive": "rear"},
        battery={"soc": [0, 1], "ocv_v": [3, 4], "discharge_resistance_ohm": 0.01},
    )
    assert system_of(other).layout is system_of(plain_car()).layout


def test_no_name_reaches_the_generated_source():
    layout = System({"a_users_words": Source()}).layout
    assert "users_words" not in write_source(layout, Kernels(layout))


@pytest.mark.parametrize("last", [0.0, 0.5, 1.9, 3.0, 7.0])
def test_a_position_from_any_hint_is_that_of_numpy(last):
    axis = [0.0, 0.1, 0.5, 1.0]
    for x in (-1, 0, 0.05, 0.1, 0.3, 0.5, 0.99, 1, 2):
        assert position_near(axis, x, last) == pytest.approx(np.interp(x, axis, range(4)))
