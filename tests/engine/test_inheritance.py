"""A kernel can call its base's kernel."""

import numpy as np
import pytest

import softdyno as sd
from softdyno.engine import Block, Output
from softdyno.engine.runner import run_through
from softdyno.engine.system import System


class Counter(Block):
    total = Output("1")

    def rise(self, factor=1.0):
        return factor

    def commit(self):
        self.total += self.rise()


class Doubled(Counter):
    def rise(self, factor=1.0):
        return 2.0 * super().rise(factor)


class Offset(Counter):
    def start(self):
        super().start()
        self.total = 100.0

    def rise(self, factor=1.0):
        return super().rise(factor if factor > 0.0 else 0.0) + 3.0

    def commit(self):
        for _ in range(2):
            super().commit()


class Both(Doubled, Offset):
    """Here the base of Doubled is Offset."""


class ByName(Doubled):
    def rise(self, factor=1.0):
        return Doubled.rise(self, 5.0) + 1.0


def after_one_step(block):
    system = System({"counter": block})
    return run_through(system, np.arange(2.0), {}).signals()["counter.total"][-1]


@pytest.mark.parametrize(
    ("kind", "expected"), [(Doubled, 2), (Offset, 108), (Both, 116), (ByName, 11)]
)
def test_base_kernels_are_called_in_pythons_order(either_mode, kind, expected):
    assert after_one_step(kind()) == expected


def test_it_needs_no_source():
    names = {"Counter": Counter, "__name__": "typed_in"}
    exec("class Typed(Counter):\n def rise(self):\n  return 7 * super().rise()", names)
    assert after_one_step(names["Typed"]()) == 7


def test_a_kernel_that_no_base_has_is_named():
    class Typo(Counter):
        def commit(self):
            super().comit()

    with pytest.raises(sd.InputError, match=r"Typo.commit calls super\(\).comit, which no base"):
        after_one_step(Typo())
