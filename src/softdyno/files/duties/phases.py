"""The three kinds of phase, and a list of them."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from softdyno.errors import InputError, check_whole, shorten
from softdyno.files.cycle import Cycle
from softdyno.files.cycles.reader import as_cycle
from softdyno.files.disk import PathLike
from softdyno.files.duties.inputs import checked_inputs, into_cycle
from softdyno.files.duties.trip import trip_of
from softdyno.files.limits import MAX_PHASES, MAX_STEPS
from softdyno.units import HOUR

_MOST_HOURS = 10 * 366 * 24


class Phase:
    """One part of a duty."""

    kind: ClassVar[str]
    #: Its arguments as they were given, without those that were left out.
    given: dict[str, Any]

    def __repr__(self) -> str:
        shown = ", ".join(f"{key}={shorten(value)}" for key, value in self.given.items())
        return f"{type(self).__name__}({shown})"

    def _keep(self, **arguments: Any) -> None:
        self.given = {
            key: value.item() if isinstance(value, np.generic) else value
            for key, value in arguments.items()
            if value is not None
        }


class Drive(Phase):
    """A phase in which a cycle is driven.

    Parameters
    ----------
    cycle : str, path, Cycle or DataFrame
        A bundled name, a file, or a cycle.
    repeat : int
        How many times it is driven.
    km : float, optional
        In place of `repeat`: drive it over and over, without its parked times, and brake to a stop
        at this distance.
    inputs : dict, optional
        Fills feeds, each named as "section.feed". A value is a number, a series with an entry for
        each of the cycle's times, or pairs of a time in s and a value. They repeat with the cycle.

    Examples
    --------
    >>> simulate("city-bus", Drive("occ", km=20, inputs={"chassis.payload_kg": 2000}))
    """

    kind = "drive"

    def __init__(
        self,
        cycle: PathLike | Cycle,
        *,
        repeat: int = 1,
        km: float | None = None,
        inputs: Mapping[str, Any] | None = None,
    ) -> None:
        check_whole("repeat", repeat, 1, MAX_STEPS)
        cycle, self.repeat = as_cycle(cycle), int(repeat)
        tables = {} if inputs is None else checked_inputs(inputs, cycle)
        self._keep(
            cycle=cycle, repeat=None if repeat == 1 else repeat, km=km, inputs=tables or None
        )
        #: One lap as it is driven, and the inputs that it has no column for.
        self.cycle, self.inputs = into_cycle(cycle, tables)
        if km is not None:
            if repeat != 1:
                raise InputError("repeat and km exclude each other. Give one.")
            metres = 1000 * _number("km", km, 0.001, 100_000)
            self.cycle, self.inputs = trip_of(self.cycle, self.inputs, metres)


class Park(Phase):
    """A phase in which the vehicle stands, switched off. It takes steps of a minute.

    Parameters
    ----------
    hours, minutes : float
        How long. If both are given, they add up.

    Examples
    --------
    >>> simulate("compact-ev", [Drive("udds"), Park(hours=8), Drive("udds")])
    """

    kind = "park"

    def __init__(self, *, hours: float | None = None, minutes: float | None = None) -> None:
        self._keep(hours=hours, minutes=minutes)
        seconds = _seconds(hours, minutes)
        if seconds is None:
            raise InputError("say how long to park, with hours or minutes.")
        self.duration_s = seconds


class Charge(Phase):
    """A phase in which the vehicle is parked and on the plug.

    It ends at `to_soc` or when the time is up, whichever comes first. With neither, it ends when
    the pack is full. With a time alone, the vehicle stays on the plug for all of it.

    Parameters
    ----------
    kw : float
        The most power at the wall, or of the station.
    to_soc : float, optional
        The state of charge at which it ends, from 0 to 1.
    hours, minutes : float, optional
        The most time. If both are given, they add up.
    dc : bool
        Charge fast, through the DC inlet and along the car's curve. Otherwise through its own
        charger.
    max_current_a, max_voltage_v : float, optional
        The limits of a DC station.

    Examples
    --------
    >>> simulate("compact-ev", [Drive("udds"), Charge(kw=7, to_soc=0.95)]).summary["plug_kwh"]
    """

    kind = "charge"

    def __init__(
        self,
        *,
        kw: float,
        to_soc: float | None = None,
        hours: float | None = None,
        minutes: float | None = None,
        dc: bool = False,
        max_current_a: float | None = None,
        max_voltage_v: float | None = None,
    ) -> None:
        if not isinstance(dc, bool | np.bool_):
            raise InputError(f"dc must be true or false, not {shorten(dc)}.")
        station = {"max_current_a": max_current_a, "max_voltage_v": max_voltage_v}
        self._keep(kw=kw, to_soc=to_soc, hours=hours, minutes=minutes, dc=dc or None, **station)
        for key in station.keys() & self.given.keys() if not dc else ():
            raise InputError(f"{key} is a limit of a DC station, and this charge is not on DC.")
        self.dc = bool(dc)
        self.max_current_a, self.max_voltage_v = (
            math.inf if value is None else _number(key, value, 0.001, 100_000)
            for key, value in station.items()
        )
        self.kw = _number("kw", kw, 1e-4, 5000)
        self.to_soc = None if to_soc is None else _number("to_soc", to_soc, 0.001, 1)
        self.duration_s = _seconds(hours, minutes)


class Duty(list[Phase]):
    """Phases in order, with what reports call them."""

    def __init__(self, phases: Iterable[Any], name: str = "") -> None:
        super().__init__(phases)
        if not 1 <= len(self) <= MAX_PHASES:
            raise InputError(f"a duty has 1 to {MAX_PHASES:,} phases, and this has {len(self):,}.")
        for number, phase in enumerate(self, start=1):
            if not isinstance(phase, Drive | Park | Charge):
                raise InputError(
                    f"phase {number} is {shorten(phase)}, and must be a Drive, a Park or a Charge. "
                    'For a cycle, write Drive("udds").'
                )
        alone = self.cycles[0].name if len(self) == 1 and self.cycles else ""
        self.name = name or alone or f"a duty of {len(self)} phase{'s' * (len(self) > 1)}"

    @property
    def drives(self) -> list[Drive]:
        return [phase for phase in self if isinstance(phase, Drive)]

    @property
    def cycles(self) -> list[Cycle]:
        """Those that are driven, each once."""
        return list(dict.fromkeys(drive.cycle for drive in self.drives))

    @property
    def charges(self) -> bool:
        return any(isinstance(phase, Charge) for phase in self)

    def as_route(self) -> "Duty":
        """With each cycle driven by distance."""
        routes = {
            drive: Drive(**drive.given | {"cycle": drive.given["cycle"].as_route()})
            for drive in self.drives
        }
        return Duty([routes[p] if isinstance(p, Drive) else p for p in self], self.name)


def _number(key: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= value <= high:  # type: ignore[operator]
        raise InputError(f"{key} must be a number from {low:g} to {high:,g}, not {shorten(value)}.")
    return float(value)


def _seconds(hours: float | None, minutes: float | None) -> float | None:
    if hours is None and minutes is None:
        return None
    seconds = HOUR * _number("hours", 0 if hours is None else hours, 0, _MOST_HOURS)
    return seconds + 60 * _number("minutes", 0 if minutes is None else minutes, 0, 60 * _MOST_HOURS)
