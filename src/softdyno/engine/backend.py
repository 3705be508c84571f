"""Chooses what runs a wiring's loop: plain Python at once, or machine code after a wait."""

import functools
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import ClassVar

from softdyno.arrays import Floats
from softdyno.engine.codegen.units import is_cached, unit_of
from softdyno.engine.layout import Layout
from softdyno.engine.side_by_side import Lanes

Loop = Callable[..., None]
#: Compiling repays itself once so much interpreting is done or in sight. It takes about as long
#: itself, but serves every later run too.
_REPAID_S = 1.5
#: The time that it takes to import numba, without which cached machine code cannot be loaded.
_LOADING_S = 0.25
#: What a step is taken to cost until that is measured, and the steps between two measurements.
_USUAL_STEP_S, _STRETCH = 1e-4, 250
#: Python raises these where machine code gives NaN or infinity.
_NOT_IN_MACHINE_CODE = (ArithmeticError, ValueError, TypeError, IndexError)
_lock = threading.RLock()


def is_debugging() -> bool:
    """Whether NUMBA_DISABLE_JIT is set. Importing numba to ask would take half a second."""
    disabled = getattr(sys.modules.get("numba.core.config"), "DISABLE_JIT", None)
    if disabled is None:
        return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
    return bool(disabled)


class Backend:
    """The loops of one layout. Both give the same bits, so a run may change over at any step."""

    #: If set, it is called once for a wiring that is interpreted, to have it compiled elsewhere.
    compile_elsewhere: ClassVar[Callable[[Layout], bool] | None] = None

    def __init__(self, layout: Layout) -> None:
        self._layout, self.unit = layout, unit_of(layout)
        self._compiled: Loop | None = None
        self.lanes = Lanes(layout, _lock)
        self._spent_s, self._step_s, self._is_elsewhere = 0.0, _USUAL_STEP_S, False
        #: A user's kernels are compiled so that their errors show, and a plan is no small job.
        self._must_compile = bool(layout.traces) or not layout.is_bundled

    def compile(self) -> Loop:
        """The compiled loop."""
        with _lock:
            if self._compiled is None:
                from softdyno.engine.codegen.compiler import compiled_loop

                self._compiled = compiled_loop(self.unit)
            return self._compiled

    def expect(self, steps: float) -> None:
        """Compile now if so many steps would repay that."""
        if self._compiled is None and not is_debugging() and self._should_compile(steps):
            self.compile()

    def _should_compile(self, steps_ahead: float) -> bool:
        if self._must_compile or os.environ.get("SOFTDYNO_COMPILE") == "always":
            return True
        ahead_s = steps_ahead * self._step_s
        if ahead_s + (0.0 if self._is_elsewhere else self._spent_s) > _REPAID_S:
            return True
        repays_loading = "numba" in sys.modules or self._spent_s + ahead_s > _LOADING_S
        return repays_loading and is_cached(self.unit)

    def advance(
        self,
        buses: Floats,
        feed: Floats,
        log: Floats,
        first: int,
        count: int,
        opening: int,
        steps_ahead: int,
    ) -> int:
        """Take `count` steps or fewer, and say how many. The phase has `steps_ahead` still."""
        if is_debugging():
            self._checked(buses, feed, log, first, count, opening)
        elif self._compiled is not None:
            self._compiled(buses, feed, log, first, count, opening)
        elif self._should_compile(steps_ahead * len(buses)):
            self.compile()(buses, feed, log, first, count, opening)
        else:
            count = min(count, max(_STRETCH // len(buses), 1))
            self._interpret(buses, feed, log, first, count, opening)
        return count

    def _interpret(
        self, buses: Floats, feed: Floats, log: Floats, first: int, count: int, opening: int
    ) -> None:
        with _lock:
            if Backend.compile_elsewhere is not None and not self._is_elsewhere:
                self._is_elsewhere = Backend.compile_elsewhere(self._layout)
            loop, began = self._quick, time.thread_time()
            try:
                loop(buses, feed, log, first, count, opening)
            except _NOT_IN_MACHINE_CODE:  # the buses are as they were
                self.compile()(buses, feed, log, first, count, opening)
            seconds = time.thread_time() - began
            self._spent_s += seconds
            if count * len(buses) > _STRETCH // 2:
                self._step_s = seconds / (count * len(buses))

    @functools.cached_property
    def _quick(self) -> Loop:
        from softdyno.engine.codegen.plain.quick import QuickLoop

        return QuickLoop(self._layout)

    @functools.cached_property
    def _checked(self) -> Loop:
        from softdyno.engine.codegen.plain.interpreter import interpreted

        return interpreted(self._layout)


@functools.lru_cache(maxsize=256)
def _latest(layout: Layout) -> list[Backend]:
    return [Backend(layout)]


def backend_of(layout: Layout) -> Backend:
    """It is made again if a user's kernel has changed in this process."""
    with _lock:
        kept = _latest(layout)
        if not kept[0].unit.kernels.are_current():
            kept[0] = Backend(layout)
        return kept[0]
