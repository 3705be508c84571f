"""Runs a wiring's loop as plain Python, with bounds checks, so that pdb and coverage work."""

import linecache
import operator
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.engine.codegen.fingerprints import digest
from softdyno.engine.codegen.kernels import Kernels
from softdyno.engine.codegen.source import write_source
from softdyno.engine.layout import DT, Layout, Window
from softdyno.engine.system import System, row_span
from softdyno.errors import OutOfBounds


class Row:
    """A row of numbers on the bus. A negative index is refused, as compiled code has none."""

    def __init__(self, name: str, bus: Floats, slot: int) -> None:
        self._name, self._numbers = name, bus[row_span(bus, slot)]

    def __repr__(self) -> str:
        return f"<{self._name}: {self._numbers}>"

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: int) -> float:
        return self._numbers[self._checked(index)]

    def __setitem__(self, index: int, value: float) -> None:
        self._numbers[self._checked(index)] = value

    def _checked(self, index: int) -> int:
        if not 0 <= operator.index(index) < len(self):
            raise OutOfBounds(f"{self._name} has {len(self)} numbers, and so no index {index}.")
        return index


class View:
    """`self` in a kernel. Each block gets a subclass, with its attributes as properties."""

    __slots__ = ("_bus",)

    def __init__(self, bus: Floats) -> None:
        self._bus = bus


def _number(slot: int, writable: bool) -> property:
    def store(view: View, value: float) -> None:
        view._bus[slot] = value

    return property(lambda view: view._bus[slot], store if writable else None)


def _row(name: str, slot: int) -> property:
    return property(lambda view: Row(name, view._bus, slot))


def _peer(classes: dict[str, type[View]], block: str) -> property:
    return property(lambda view: classes[block](view._bus))


def methods_of(window: Window) -> dict[str, Any]:
    """What a class needs besides the block's numbers, to stand in for `self`."""
    members: dict[str, Any] = {
        name: member
        for base in reversed(window.kind.__mro__)
        for name, member in vars(base).items()
        if isinstance(member, FunctionType) and not name.startswith("__")
    }
    members["__class__"] = property(lambda view: window.kind)  # super() goes by this
    return members


def _view_class(block: str, window: Window, classes: dict[str, type[View]]) -> type[View]:
    members = methods_of(window)
    for name, slot in window.numbers.items():
        members[name] = _number(slot, name in window.writable)
    for name, slot in window.rows.items():
        members[name] = _row(f"{block}.{name}", slot)
    for name, peer in window.peers.items():
        members[name] = _peer(classes, peer)
    return type(window.kind.__name__, (View,), {**members, "__slots__": ()})


def _view_classes(layout: Layout) -> dict[str, type[View]]:
    classes: dict[str, type[View]] = {}
    for block, window in layout.windows.items():
        classes[block] = _view_class(block, window, classes)
    return classes


def started_view(system: System, block: str) -> Any:
    """A block's `self` after its `start`, with which its kernels can be called from Python."""
    bus = system.bus.copy()
    bus[DT] = 1.0
    view: Any = _view_classes(system.layout)[block](bus)
    view.start()
    return view


def generated(layout: Layout, names: dict[str, Any]) -> Callable[..., None]:
    """The wiring's loop, as plain Python with these globals."""
    source = write_source(layout, Kernels(layout))
    file = f"<softdyno loop {digest(source)[:8]}>"
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    exec(compile(source, file, "exec"), names)
    loop: Callable[..., None] = np.errstate(all="ignore")(names["advance"])
    return loop


def interpreted(layout: Layout) -> Callable[..., None]:
    """The wiring's loop. As in compiled code, dividing by zero is no error."""
    classes = _view_classes(layout)
    names: dict[str, Any] = {f"block{number}": c for number, c in enumerate(classes.values())}
    return generated(layout, names | {"row_of": operator.getitem, "borrowed": np.asarray})
