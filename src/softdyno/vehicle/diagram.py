"""Lays a vehicle's blocks out as a diagram, from the signals that link them."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from softdyno.blocks.control.bank.controller import Strategy
from softdyno.blocks.motors.motor import Motor
from softdyno.engine import Input
from softdyno.engine.layout import ELECTRIC_BUS, Layout
from softdyno.vehicle.vehicle import Vehicle, system_of


class Link(NamedTuple):
    """`kind` is "shaft", "wire" or "control"."""

    first: str
    second: str
    kind: str


class Diagram(NamedTuple):
    #: Each block's column from the wheel, and its row. Controllers stand in row -1.
    places: dict[str, tuple[int, int]]
    links: list[Link]
    #: The blocks through which no power flows, such as the weather.
    others: list[str]


class _Read(NamedTuple):
    reader: str
    writer: str
    signal: str
    unit: str | None


def diagram_of(vehicle: Vehicle) -> Diagram:
    """The paths of power from the wheel to the stores, with each controller above its plant."""
    layout = system_of(vehicle).layout
    controllers = [name for name, block in vehicle.blocks.items() if isinstance(block, Strategy)]
    reads = list(_reads(layout))
    links = _power_links(layout, [r for r in reads if not {r.reader, r.writer} & {*controllers}])
    places, order = {"chassis": (0, 0)}, ["chassis"]
    filled = Counter[int]()
    for name in order:
        column = places[name][0] + 1
        beside = {end for link in links if name in link[:2] for end in link[:2]} - places.keys()
        # The block that leads on comes first, so that the main path is straight.
        later_first = [own for own in reversed(layout.windows) if own in beside]
        for other in sorted(later_first, key=lambda own: -_count(own, links)):
            places[other] = column, filled[column]
            filled[column] += 1
            order.append(other)
    for name in controllers:
        if plants := [r.reader for r in reads if r.writer == name and r.reader in order]:
            places[name] = places[plants[0]][0], -1
            links.append(Link(name, plants[0], "control"))
    links = [link for link in links if link.first in places]
    return Diagram(places, links, [name for name in vehicle.blocks if name not in places])


def _count(name: str, links: list[Link]) -> int:
    return sum(name in link[:2] for link in links)


def _reads(layout: Layout) -> Iterator[_Read]:
    by_slot = {signal.slot: (name, signal) for name, signal in layout.signals.items()}
    for reader, window in layout.windows.items():
        for key, port in window.kind.ports().items():
            if isinstance(port, Input) and window.numbers.get(key) in by_slot:
                name, signal = by_slot[window.numbers[key]]
                if signal.writer != reader:
                    yield _Read(reader, signal.writer, name, signal.unit)


def _power_links(layout: Layout, reads: list[_Read]) -> list[Link]:
    """Forces and torques make shafts. Motors, loads and the stages of the supply have wires."""
    found = [Link(load.block, ELECTRIC_BUS, "wire") for load in layout.loads]
    motors = [name for name, window in layout.windows.items() if issubclass(window.kind, Motor)]
    found += [Link(name, ELECTRIC_BUS, "wire") for name in motors]
    for read in reads:
        supplies = read.reader == ELECTRIC_BUS and read.unit == "W"
        if read.unit in ("N", "Nm"):
            found.append(Link(read.reader, read.writer, "shaft"))
        elif supplies or read.signal.endswith((".rest_w", ".bank_power_w")):
            found.append(Link(read.reader, read.writer, "wire"))
    return list({frozenset(link[:2]): link for link in found}.values())
