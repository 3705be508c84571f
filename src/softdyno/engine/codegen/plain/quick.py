"""Runs a wiring of bundled blocks as plain Python, about as fast as Python can.

Each block's `self` is an ordinary object, with its numbers as floats and its rows as lists. They
are read from the bus before a call, and written back after it. Unlike interpreter.py, it checks
nothing.
"""

import functools
import operator
from types import SimpleNamespace
from typing import Any

from softdyno.arrays import Floats
from softdyno.engine import ports
from softdyno.engine.codegen.plain.interpreter import generated, methods_of
from softdyno.engine.layout import PHASE_START, Layout
from softdyno.engine.system import row_span


class _Bus:
    """Stands in for one bus in the generated loop, and for the matrix that holds it alone."""

    shape = (1,)

    def __init__(self, homes: dict[int, tuple[Any, str]]) -> None:
        self._homes = homes

    def __getitem__(self, slot: int) -> float:
        return getattr(*self._homes[slot])

    def __setitem__(self, slot: int, value: float) -> None:
        owner, name = self._homes[slot]
        setattr(owner, name, value)


class QuickLoop:
    """Is called as the compiled `advance` is. If it raises, the buses are left as they were."""

    def __init__(self, layout: Layout) -> None:
        self._shared = SimpleNamespace()
        self._views = {
            name: type(window.kind.__name__, (), methods_of(window))()
            for name, window in layout.windows.items()
        }
        #: The object and the attribute that hold each number that can change.
        self._homes = {slot: (self._shared, f"slot{slot}") for slot in range(PHASE_START + 1)}
        for name, window in layout.windows.items():
            for key in window.writable:
                slot, is_shared = window.numbers[key], _is(window.kind, key, ports.Tally)
                home = (self._shared, f"slot{slot}") if is_shared else (self._views[name], key)
                self._homes[slot] = home
        #: Each number that stays as it is, and each row, as its object, attribute and slot.
        self._fixed: list[tuple[Any, str, int]] = []
        self._rows: list[tuple[Any, str, int]] = []
        self._buffers: list[tuple[Any, str, int]] = []
        for name in layout.windows:
            self._connect(layout, name)
        self._bus = _Bus(self._homes | {slot: (view, key) for view, key, slot in self._fixed})
        names: dict[str, Any] = {"row_of": self._row_of, "borrowed": memoryview}
        for number, view in enumerate(self._views.values()):
            names[f"block{number}"] = functools.partial(_first, view)
        self._loop = generated(layout, names)

    def _connect(self, layout: Layout, name: str) -> None:
        window, view = layout.windows[name], self._views[name]
        for key, slot in window.numbers.items():
            if slot not in self._homes:
                self._fixed.append((view, key, slot))
            elif self._homes[slot] != (view, key):
                owner, attribute = self._homes[slot]
                setattr(view, f"_owner_of_{key}", owner)
                read = operator.attrgetter(f"_owner_of_{key}.{attribute}")
                write = functools.partial(_write, owner, attribute)
                setattr(type(view), key, property(read, write))
        for key, slot in window.rows.items():
            self._rows.append((view, key, slot))
            if _is(window.kind, key, ports.Buffer):
                self._buffers.append((view, key, slot))
        for key, peer in window.peers.items():
            setattr(view, key, self._views[peer])

    def _row_of(self, matrix: Any, index: int) -> Any:
        return matrix if matrix is self._bus else memoryview(matrix[index])

    def __call__(self, buses: Floats, *arguments: Any) -> None:
        after = buses.copy()
        for bus in after:
            self._load(bus)
            self._loop(self._bus, *arguments)
            bus[list(self._homes)] = [getattr(*home) for home in self._homes.values()]
            for view, key, slot in self._buffers:
                bus[row_span(bus, slot)] = getattr(view, key)
        buses[:] = after

    def _load(self, bus: Floats) -> None:
        numbers = bus.tolist()
        for slot, (owner, attribute) in self._homes.items():
            setattr(owner, attribute, numbers[slot])
        for view, key, slot in self._fixed:
            setattr(view, key, numbers[slot])
        for view, key, slot in self._rows:
            setattr(view, key, numbers[row_span(bus, slot)])


def _is(kind: Any, key: str, port: type) -> bool:
    return isinstance(kind.ports().get(key), port)


def _first(view: Any, bus: _Bus) -> Any:
    return view


def _write(owner: Any, attribute: str, view: Any, value: float) -> None:
    setattr(owner, attribute, value)
