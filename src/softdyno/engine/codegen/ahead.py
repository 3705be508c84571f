"""Compiles in a second process, which only fills the cache."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from softdyno.engine.backend import Backend, backend_of, is_debugging
from softdyno.engine.codegen.units import is_cached
from softdyno.engine.layout import Layout


def compile_all(layouts: Sequence[Layout], cores: int) -> None:
    """Have each loop ready. The second process does every other one that is new."""
    if is_debugging():
        return
    ours = [layout for layout in layouts if layout.is_bundled]
    new = [layout for layout in dict.fromkeys(ours) if not is_cached(backend_of(layout).unit)]
    if cores > 1 and len(new) > 1:
        with suppress(OSError), _helper(theirs := new[-2::-2]) as helper:
            try:
                for layout in (own for own in layouts if own not in theirs):
                    backend_of(layout).compile()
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
            helpers[:] = [_helper([layout])]
        except OSError:
            return False
        return True

    Backend.compile_elsewhere = begin


def _helper(layouts: Sequence[Layout]) -> "subprocess.Popen[bytes]":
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
        pickle.dump([layout.wiring for layout in layouts], helper.stdin)
    return helper


def _serve() -> None:
    """It lives for seconds, so it neither collects garbage nor takes the time to tidy up."""
    gc.disable()
    for kinds, links in pickle.load(sys.stdin.buffer):
        backend_of(Layout(kinds, links)).compile()
    os._exit(0)


if __name__ == "__main__":
    _serve()
