"""Compiles in a second process, which only fills the cache."""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from softdyno.engine.backend import Backend, backend_of, is_debugging
from softdyno.engine.codegen.references import is_own
from softdyno.engine.codegen.units import is_cached, units_of
from softdyno.engine.layout import Layout


def compile_all(layouts: Sequence[Layout], cores: int) -> None:
    """Have each loop ready. Controllers are compiled while this process does their plant."""
    if is_debugging():
        return
    from softdyno.engine.codegen.compiler import compiled

    ours = [own for own in layouts if all(is_own(window.kind) for window in own.windows.values())]
    units = {layout: backend_of(layout).units for layout in ours}
    new = {layout: own for layout, own in units.items() if len(own) > 1 and not is_cached(own[1])}
    plants = [own[0] for own in new.values() if not is_cached(own[0])]
    if cores > 1 and plants and len(new) > 1:
        with suppress(OSError), _helper(list(new), first_unit=1) as helper:
            try:
                compiled(plants[0])
                helper.wait()
            finally:
                helper.kill()
    for layout in layouts:
        backend_of(layout).compile()


def compile_behind() -> None:
    """From now on, a wiring that is interpreted is meanwhile compiled, one at a time."""
    helpers: list[subprocess.Popen[bytes]] = []

    def begin(layout: Layout) -> bool:
        if helpers and helpers[0].poll() is None:
            return False
        try:
            helpers[:] = [_helper([layout], first_unit=0)]
        except OSError:
            return False
        return True

    Backend.compile_elsewhere = begin


def _helper(layouts: Sequence[Layout], first_unit: int) -> "subprocess.Popen[bytes]":
    """It imports the same softdyno as this process, and nothing from the working folder."""
    path = os.pathsep.join(folder for folder in sys.path if folder)
    helper = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": path},
    )
    assert helper.stdin
    with helper.stdin:
        pickle.dump(([layout.wiring for layout in layouts], first_unit), helper.stdin)
    return helper


def _serve() -> None:
    from softdyno.engine.codegen.compiler import compiled

    wirings, first_unit = pickle.load(sys.stdin.buffer)
    for kinds, links in wirings:
        for unit in units_of(Layout(kinds, links))[first_unit:]:
            compiled(unit)


if __name__ == "__main__":
    _serve()
