"""A checked wiring of blocks, with its numbers packed onto the bus."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from softdyno.arrays import Floats
from softdyno.engine import ports
from softdyno.engine.audit import Audit
from softdyno.engine.block import Block
from softdyno.engine.layout import Layout, Window, lay_out
from softdyno.engine.parameters import pack_table
from softdyno.errors import InputError


def _rows(block: Block, window: Window) -> Iterator[tuple[int, Floats]]:
    for key, slot in window.rows.items():
        port = block.ports().get(key)
        if isinstance(port, ports.Buffer):
            yield slot, np.zeros(port.size(block))
        elif isinstance(port, ports.constant):
            yield slot, np.asarray(port.method(block), dtype=float).ravel()
        elif port is not None or getattr(block, key) is None:
            yield slot, np.zeros(0)
        elif key in block.tables():
            yield slot, pack_table(getattr(block, key))
        else:
            yield slot, np.asarray(getattr(block, key), dtype=float).ravel()


def with_rows(buses: Floats, rows: Mapping[int, Floats]) -> Floats:
    """Longer buses, with these rows at their ends. Each row has its length before it."""
    end = buses.shape[1]
    longer = np.empty((len(buses), end + sum(1 + len(row) for row in rows.values())))
    longer[:, :end] = buses
    whole_numbers = longer.view(np.int64)
    for slot, row in rows.items():
        whole_numbers[:, slot], whole_numbers[:, end] = end + 1, len(row)
        longer[:, end + 1 : end + 1 + len(row)] = row
        end += 1 + len(row)
    return longer


def row_span(bus: Floats, slot: int) -> slice:
    """Where the row lies that a slot points to."""
    whole_numbers = bus.view(np.int64)
    start = whole_numbers.item(slot)
    return slice(start, start + whole_numbers.item(start - 1))


def locate(layout: Layout, bus: Floats, name: str) -> int | slice:
    """Where a number or a row lies, which is named as `block.attribute`."""
    block, _, attribute = name.rpartition(".")
    window = layout.windows[block]
    if attribute in window.rows:
        return row_span(bus, window.rows[attribute])
    return window.numbers[attribute]


class System:
    """Blocks in order from the wheel to the storage, and the bus as it stands before a run.

    `links` connects an input or a peer, as `block.attribute`, to another than the one it names.
    """

    def __init__(self, blocks: Mapping[str, Block], links: Mapping[str, str] | None = None) -> None:
        self.blocks = dict(blocks)
        self.links = dict(links or {})
        kinds = tuple((name, type(block)) for name, block in blocks.items())
        self.layout = lay_out(kinds, tuple(self.links.items()))
        self.bus = self._pack()

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.blocks, self.links)

    def _pack(self) -> Floats:
        head, rows = np.zeros(self.layout.size), dict[int, Floats]()
        for slot, default in self.layout.defaults.items():
            head[slot] = default
        for name, block in self.blocks.items():
            window = self.layout.windows[name]
            for key, slot in window.numbers.items():
                port = block.ports().get(key)
                if port is None:
                    value = getattr(block, key)
                    head[slot] = math.nan if value is None else value
                elif isinstance(port, ports.constant):
                    head[slot] = port.method(block)
            rows.update(_rows(block, window))
        bus: Floats = with_rows(head[None], rows)[0]
        bus.flags.writeable = False
        return bus

    @cached_property
    def warning_sources(
        self,
    ) -> dict[str, tuple[Callable[[Mapping[str, float]], Iterator[str]], dict[str, int]]]:
        """The `warnings` of the blocks that have any, each with its slots."""
        own = {name: b for name, b in self.blocks.items() if type(b).warnings is not Block.warnings}
        return {name: (b.warnings, self.layout.windows[name].numbers) for name, b in own.items()}

    @cached_property
    def audit(self) -> Audit:
        """The checks on the energy that a run of this system has booked."""
        return Audit(self.layout)

    def trace_widths(self) -> list[int]:
        """How many numbers each Trace keeps for a step."""
        return [port.width(self.blocks[name]) for name, _, port in self.layout.traces]

    def becomes(self, other: "System", name: str, value: float) -> bool:
        """Whether giving a runner this one number would make the system the other one."""
        if other.layout is not self.layout or other.trace_widths() != self.trace_widths():
            return False
        bus = self.bus.copy()
        bus[locate(self.layout, bus, name)] = value
        return bus.tobytes() == other.bus.tobytes()

    def feed(self, time_s: Floats, series: Mapping[str, ArrayLike]) -> Floats:
        """The matrix that the loop reads: time, step length, then each Feed in the wiring's order.

        Row 0 is the start, at time zero, and row k is for the step that ends at `time_s[k]`.
        """
        feed = np.empty((len(time_s), 2 + len(self.layout.feeds)))
        feed[:, 0] = time_s
        feed[1:, 1] = np.diff(time_s)
        feed[0, 1] = feed[1, 1]
        for column, (name, port) in enumerate(self.layout.feeds.items(), start=2):
            if name not in series and port.default is None:
                raise InputError(
                    f"nothing fills the feed {name}. Give it a number or a series, as in "
                    f'Drive(cycle, inputs={{"{name}": 0.0}}), or give the Feed a default.'
                )
            feed[:, column] = series.get(name, port.default)
        return feed
