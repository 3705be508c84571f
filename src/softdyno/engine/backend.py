"""Chooses what runs a wiring's loop."""

import functools
from typing import Any

from softdyno.arrays import Floats
from softdyno.engine.layout import Layout


class Backend:
    def __init__(self, layout: Layout) -> None:
        from softdyno.engine.codegen.compiler import loop_of

        self._loop_of = functools.partial(loop_of, layout)
        self._loop = self._loop_of("advance")

    def expect(self, steps: float) -> None:
        pass

    def advance(
        self,
        buses: Floats,
        feed: Floats,
        log: Floats,
        first: int,
        count: int,
        opening: int,
        ahead: int,
    ) -> int:
        self._loop(buses, feed, log, first, count, opening)
        return count

    def advance_lanes(self, buses: Floats, feed: Floats, work: Any) -> None:
        self._loop_of("advance_lanes")(buses, feed, work)


backend_of = Backend
