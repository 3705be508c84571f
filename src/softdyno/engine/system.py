"""A checked wiring of blocks with its numbers, and the runs made of it."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from softdyno.arrays import Floats
from softdyno.engine import ports
from softdyno.engine.audit import TOLERANCE, Audit
from softdyno.engine.block import Block
from softdyno.engine.layout import STEP, Window, lay_out
from softdyno.engine.memory import empty_log
from softdyno.engine.parameters import pack_table
from softdyno.errors import InputError

NO_LOG = np.empty((0, 1))
COMPLETED = "completed"
MAX_TRACE = 60_000_000


def _rows(block: Block, window: Window, steps: int) -> Iterator[tuple[int, Floats]]:
    for key, slot in window.rows.items():
        port = block.ports().get(key)
        if isinstance(port, ports.Buffer):
            yield slot, np.zeros(port.size(block))
        elif isinstance(port, ports.Trace):
            if (steps + 1) * port.width(block) > MAX_TRACE:
                raise InputError(
                    f"the {block.model} {block.section} keeps {port.width(block)} numbers for each "
                    f"of {steps:,} steps, and the limit is {MAX_TRACE:,} in all. Use a longer step "
                    "(--dt), a shorter cycle or a coarser grid."
                )
            yield slot, np.zeros((steps + 1) * port.width(block))
        elif isinstance(port, ports.constant):
            yield slot, np.asarray(port.method(block), dtype=float).ravel()
        elif getattr(block, key) is None:
            yield slot, np.zeros(0)
        elif key in block.tables():
            yield slot, pack_table(getattr(block, key))
        else:
            yield slot, np.asarray(getattr(block, key), dtype=float).ravel()


class System:
    """Blocks in order from the wheel to the storage, and the bus as it stands before a run.

    `links` connects an input or a peer, as `block.attribute`, to another than the one it names.
    """

    def __init__(
        self, blocks: Mapping[str, Block], links: Mapping[str, str] | None = None, steps: int = 0
    ) -> None:
        self._steps = steps
        self.blocks = dict(blocks)
        self.links = dict(links or {})
        kinds = tuple((name, type(block)) for name, block in blocks.items())
        self.wiring = kinds, tuple(self.links.items())
        self.layout = lay_out(*self.wiring)
        self.bus = self._pack()

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.blocks, self.links, self._steps)

    def _pack(self) -> Floats:
        head = np.zeros(self.layout.size)
        pieces, end = [head], len(head)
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
            for slot, row in _rows(block, window, self._steps):
                head.view(np.int64)[slot] = end + 1
                pieces += [np.array([len(row)], dtype=np.int64).view(np.float64), row]
                end += 1 + len(row)
        bus = np.concatenate(pieces)
        bus.flags.writeable = False
        return bus

    @property
    def advance(self) -> Callable[[Floats, Floats, Floats, int, int], None]:
        """The compiled loop: advance(buses, feed, log, first step, number of steps).

        Getting it checks users' kernels for changes, so keep it when you call it for every step.
        """
        from softdyno.engine.codegen.compiler import loop_of

        return loop_of(self.layout, "advance")

    @property
    def advance_lanes(self) -> Callable[[Floats, Floats, Any], None]:
        """The loop for a population: advance_lanes(buses, feed, work). See lanes.py."""
        from softdyno.engine.codegen.compiler import loop_of

        return loop_of(self.layout, "advance_lanes")

    @cached_property
    def warning_sources(
        self,
    ) -> list[tuple[Callable[[Mapping[str, float]], Iterator[str]], dict[str, int]]]:
        """The `warnings` of the blocks that have any, each with its slots."""
        own = {name: b for name, b in self.blocks.items() if type(b).warnings is not Block.warnings}
        return [(block.warnings, self.layout.windows[name].numbers) for name, block in own.items()]

    @cached_property
    def audit(self) -> Audit:
        """The checks on the energy that a run of this system has booked."""
        return Audit(self.layout)

    def for_steps(self, steps: int) -> "System":
        """The system with room in its Trace rows for a run of this length."""
        fits = not self.layout.traces or steps == self._steps
        return self if fits else System(self.blocks, self.links, steps)

    def rehearse(self, buses: Floats, feed: Floats) -> Floats:
        """Fill the rehearsed rows of fresh buses, in place. Call `for_steps` first."""
        kept = [trace for trace in self.layout.traces if trace[2].rehearsed]
        for _ in range(max((port.rehearsed for _, _, port in kept), default=0)):
            trial = buses.copy()
            self.advance(trial, feed, NO_LOG, 0, self._steps + 1)
            for name, key, port in kept:
                start = self.slot(name, key)
                row = slice(start, start + (self._steps + 1) * port.width(self.blocks[name]))
                buses[:, row] = trial[:, row]
        return buses

    def buses(self, count: int = 1) -> Floats:
        """Fresh copies of the bus, one a row."""
        return self.bus[None].repeat(count, axis=0)

    def feed(self, time_s: Floats, series: Mapping[str, ArrayLike]) -> Floats:
        """Arrange the series of all Feed signals for a run. Row 0 is the start, at time zero."""
        return make_feed(time_s, [series[signal] for signal in self.layout.feeds])

    def run(
        self, feed: Floats, steps: int | None = None, slots: Mapping[int, float] | None = None
    ) -> "Run":
        """Take the steps, by default one lap, and record them. `slots` first overwrites numbers."""
        steps = len(feed) - 1 if steps is None else steps
        system, advance = self.for_steps(steps), self.advance
        buses, log = system.buses(), empty_log(steps, len(self.layout.recorded))
        for slot, value in (slots or {}).items():
            buses[0, slot] = value
        if self.layout.traces:
            system.rehearse(buses, feed)
        advance(buses, feed, log, 0, steps + 1)
        return Run(system, buses[0], log[: int(buses.item(STEP)) + 1])

    def slot(self, block: str, attribute: str) -> int:
        """Where a block's number, or the first number of its row, lies on the bus."""
        window = self.layout.windows[block]
        if attribute in window.rows:
            return int(self.bus.view(np.int64)[window.rows[attribute]])
        return window.numbers[attribute]


def make_feed(time_s: Floats, columns: list[ArrayLike]) -> Floats:
    """The matrix that the loop reads: time, step length, then each Feed in the wiring's order."""
    feed = np.empty((len(time_s), 2 + len(columns)))
    feed[:, 0] = time_s
    feed[1:, 1] = np.diff(time_s)
    feed[0, 1] = feed[1, 1]
    for number, column in enumerate(columns, start=2):
        feed[:, number] = column
    return feed


class Run:
    """The bus as a run left it, and the recorded signals, one row a step."""

    def __init__(self, system: System, bus: Floats, log: Floats) -> None:
        self.system, self.bus, self.log = system, bus, log
        self._residual: float | None = None

    def signals(self) -> Mapping[str, Floats]:
        """Each recorded signal, as a view of the log."""
        return Signals(self.log, self.system.layout.columns)

    def figures(self) -> dict[str, float]:
        """What the blocks report for the summary."""
        layout = self.system.layout
        return dict(zip(layout.figures, self.bus.take(layout.figure_slots).tolist(), strict=True))

    def energies(self) -> list[tuple[str, str, bool, float]]:
        """Each energy term: its block, its label, whether it is a store, and its joules."""
        value, terms = self.bus.item, self.system.layout.energies
        return [(name, port.label, port.stored, value(slot)) for name, port, slot in terms]

    @property
    def residual(self) -> float:
        """The energy that the audit cannot account for, over the energy that moved."""
        if self._residual is None:
            self._residual = float(self.system.audit.residual(self.bus))
        return self._residual

    def stop_reason(self) -> str:
        """Why the run ended."""
        for slot, reason in self.system.layout.stops.items():
            if self.bus.item(slot):
                return reason
        return COMPLETED

    @property
    def stopped(self) -> bool:
        """Whether a block has ended the run."""
        return any(self.bus[slot] for slot in self.system.layout.stops)

    def warnings(self) -> list[str]:
        """What the audit and the blocks have to say."""
        found = []
        if not self.residual <= TOLERANCE:
            found.append(self.system.audit.warning(self.bus, self.residual))
        for warnings, slots in self.system.warning_sources:
            found += warnings(Values(self.bus, slots))
        return found


class Signals(Mapping[str, Floats]):
    """The columns of a log by name."""

    def __init__(self, log: Floats, columns: Mapping[str, int]) -> None:
        self._log, self._columns = log, columns

    def __getitem__(self, name: str) -> Floats:
        return self._log[:, self._columns[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


class Values(Mapping[str, float]):
    """Named slots of a bus."""

    def __init__(self, bus: Floats, slots: Mapping[str, int]) -> None:
        self._bus, self._slots = bus, slots

    def __getitem__(self, name: str) -> float:
        return self._bus.item(self._slots[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._slots)

    def __len__(self) -> int:
        return len(self._slots)
