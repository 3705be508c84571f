"""Compiles several controllers in a second process, while this one compiles their plant."""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

import numba

from softdyno.engine.codegen.compiler import compiled, loop_of, units_of
from softdyno.engine.codegen.references import is_own
from softdyno.engine.layout import Layout
from softdyno.engine.system import System


def compile_all(systems: Sequence[System], cores: int) -> None:
    """Have the loop of each system ready. The second process only fills the cache."""
    if numba.config.DISABLE_JIT:
        return
    ours = [s for s in systems if all(is_own(type(block)) for block in s.blocks.values())]
    units = {system: units_of(system.layout) for system in ours}
    new = {s: own for s, own in units.items() if len(own) > 1 and not own[1].path.exists()}
    plants = [own[0] for own in new.values() if not own[0].path.exists()]
    if cores > 1 and plants and len(new) > 1:
        with suppress(OSError), _helper() as helper:
            try:
                assert helper.stdin
                pickle.dump([system.wiring for system in new], helper.stdin)
                helper.stdin.close()
                compiled(plants[0])
                helper.wait()
            finally:
                helper.kill()
    for system in systems:
        loop_of(system.layout, "advance")


def _helper() -> "subprocess.Popen[bytes]":
    """It imports the same softdyno as this process, and nothing from the working folder."""
    path = os.pathsep.join(folder for folder in sys.path if folder)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": path},
    )


if __name__ == "__main__":
    for kinds, links in pickle.load(sys.stdin.buffer):
        compiled(units_of(Layout(kinds, links))[1])
