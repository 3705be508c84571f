"""What a runner leaves: the bus and the recorded signals, read by name."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from softdyno.arrays import Flags, Floats
from softdyno.engine.audit import TOLERANCE
from softdyno.engine.layout import Layout
from softdyno.engine.ports import COMPLETED
from softdyno.engine.state import States
from softdyno.engine.system import System, locate

#: Its block, its label, whether it is a store, and its joules.
EnergyTerm = tuple[str, str, bool, float]


class Run:
    """The bus as a run left it, and the recorded signals, one row a step."""

    def __init__(self, system: System, bus: Floats, log: Floats) -> None:
        self.system, self._bus, self._log = system, bus, log
        self._residual: float | None = None

    def __getitem__(self, name: str) -> Any:
        """A number or a row, which is named as `block.attribute`."""
        place = locate(self.system.layout, self._bus, name)
        return self._bus[place] if isinstance(place, slice) else self._bus.item(place)

    def signals(self) -> Mapping[str, Floats]:
        """Each recorded signal, as a view of the log."""
        return Signals(self._log, self.system.layout.columns)

    def last_signals(self) -> Mapping[str, float]:
        """Each recorded signal at the end."""
        return Values(self._bus, self.system.layout.recorded)

    def last_feeds(self) -> Mapping[str, float]:
        """Each Feed at the end."""
        return Values(self._bus, {name: own.slot for name, own in self.system.layout.feeds.items()})

    def state(self) -> States:
        """What another run can start from."""
        size, bus = len(self.system.bus), self._bus
        return States(self.system.layout.states, bus if len(bus) == size else bus[:size].copy())

    def figures(self) -> dict[str, float]:
        """What the blocks report for the summary."""
        layout = self.system.layout
        return dict(zip(layout.figures, self._bus.take(layout.figure_slots).tolist(), strict=True))

    def energies(self) -> "Energies":
        return Energies(self._bus, self.system.layout)

    @property
    def residual(self) -> float:
        """The energy that the audit cannot account for, over the energy that moved."""
        if self._residual is None:
            self._residual = float(self.system.audit.residual(self._bus))
        return self._residual

    def stop_reason(self) -> str:
        """Why the run ended."""
        for slot, reason in self.system.layout.stops.items():
            if reason != COMPLETED and self._bus.item(slot):
                return reason
        return COMPLETED

    def warnings(self, but_for: str = "") -> list[str]:
        """What the audit and the blocks have to say. One block may be left out."""
        found = []
        if not self.residual <= TOLERANCE:
            found.append(self.system.audit.warning(self._bus, self.residual))
        for name, (warnings, slots) in self.system.warning_sources.items():
            if name != but_for:
                found += warnings(Values(self._bus, slots))
        return found

    def as_batch(self) -> "Batch":
        return Batch(self.system, self._bus[None])


class Batch:
    """Several runs of one wiring. Each of its results is an array, with an entry for each run."""

    def __init__(self, system: System, buses: Floats) -> None:
        self._system, self._buses = system, buses

    def __getitem__(self, name: str) -> Floats:
        return self._buses[:, locate(self._system.layout, self._buses[0], name)]

    def figures(self) -> dict[str, Floats]:
        return {key: self._buses[:, slot] for key, slot in self._system.layout.figures.items()}

    @property
    def residual(self) -> Floats:
        return np.asarray(self._system.audit.residual(self._buses))

    def stops(self) -> list[tuple[str, Flags]]:
        """Each reason to end early, with the runs that had it. The first takes precedence."""
        stops = self._system.layout.stops.items()
        return [(why, self._buses[:, slot] != 0) for slot, why in stops if why != COMPLETED]


class Energies(Iterable[EnergyTerm]):
    """The audit's terms, which are read off the bus only if they are asked for."""

    def __init__(self, bus: Floats, layout: Layout) -> None:
        self._bus, self._layout = bus, layout

    def __iter__(self) -> Iterator[EnergyTerm]:
        for name, port, slot in self._layout.energies:
            yield name, port.label, port.stored, self._bus.item(slot)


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
