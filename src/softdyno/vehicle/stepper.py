"""A simulation that is advanced one step at a time, from Python."""

from collections.abc import Mapping

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.body.cycle_source import AIR, DISTANCE, GRADE, SPEED
from softdyno.engine.layout import STEP
from softdyno.engine.memory import empty_log, with_room
from softdyno.engine.system import NO_LOG, Run, Values
from softdyno.errors import InputError
from softdyno.files.cycle import MAX_GRADE, MAX_SPEED_MPS, Cycle
from softdyno.files.disk import PathLike
from softdyno.vehicle.results.result import Result
from softdyno.vehicle.runs.schedules import (
    check_repeat,
    count_steps,
    feed_of,
    most_steps,
    refuse_planning,
)
from softdyno.vehicle.runs.weather import in_weather
from softdyno.vehicle.simulation import as_cycle, result_of
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, system_of, traits_of


class Stepper:
    """The same compiled loop as `simulate`, with your code between the steps.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A bundled name, a file, or a vehicle.
    cycle : str, path or Cycle
        A bundled name, a file, or a cycle.
    dt_s : float
        The step in s.
    repeat : int
        How many times the cycle is driven.

    Examples
    --------
    >>> stepper = Stepper("compact-ev", "udds")
    >>> while not stepper.done:
    ...     stepper.step(speed_mps=5.0 if stepper.signals["battery.soc"] < 0.92 else None)
    >>> stepper.result().summary["distance_km"]
    """

    def __init__(
        self,
        vehicle: PathLike | Vehicle,
        cycle: PathLike | Cycle,
        *,
        dt_s: float = 1.0,
        repeat: int = 1,
    ) -> None:
        self._cycle = as_cycle(cycle)
        self._vehicle = in_weather(as_vehicle(vehicle), [self._cycle])
        self._settings = {"dt_s": dt_s, "repeat": repeat, "until_empty": False}
        self._feed = feed_of(self._cycle, dt_s, check_repeat(repeat))
        steps = count_steps(self._feed, repeat)
        self._steps = most_steps(self._feed, steps)
        self._system = system_of(self._vehicle).for_steps(steps)
        refuse_planning(self._system, self._feed)
        if traits_of(self._vehicle).asks_python:
            raise InputError(
                "a Stepper needs a compiled controller. Subclass softdyno.Controller or Manager."
            )
        self._buses = self._system.rehearse(self._system.buses(), self._feed)
        self._steered: Floats | None = None
        self._advance = self._system.advance
        self._log = empty_log(steps, len(self._system.layout.recorded))
        self._advance(self._buses, self._feed, self._log, 0, 1)

    @property
    def _taken(self) -> int:
        return int(self._buses[0, STEP])

    @property
    def done(self) -> bool:
        """Whether the cycle is over or the run has stopped."""
        stopped = Run(self._system, self._buses[0], NO_LOG).stopped
        return stopped or self._taken >= self._steps

    @property
    def signals(self) -> Mapping[str, float]:
        """Every recorded signal as it stands now."""
        return Values(self._buses[0].copy(), self._system.layout.recorded)

    def step(
        self, speed_mps: float | None = None, grade: float | None = None
    ) -> Mapping[str, float]:
        """Take one step, at the cycle's speed and grade unless others are given."""
        if self.done:
            raise InputError("the run is over. Check `done` before each step.")
        feed, step = self._feed, self._taken + 1
        if speed_mps is not None or grade is not None:
            if not (0 <= (speed_mps or 0) <= MAX_SPEED_MPS and abs(grade or 0) <= MAX_GRADE):
                raise InputError(
                    f"speed_mps must be from 0 to {MAX_SPEED_MPS:g}, and grade within "
                    f"±{MAX_GRADE:g}, not {speed_mps} and {grade}."
                )
            if self._cycle.route:
                raise InputError("a route sets its own speed and grade. Step a timed cycle.")
            if self._steered is None:
                self._steered = feed.copy()
                self._steered[:, DISTANCE:AIR] = 0.0  # the road is left behind, but not the weather
            feed, row = self._steered, (step - 1) % (len(feed) - 1) + 1
            feed[row, SPEED] = self._feed[row, SPEED] if speed_mps is None else speed_mps
            feed[row, GRADE] = self._feed[row, GRADE] if grade is None else grade
        self._log = with_room(self._log, step)
        self._advance(self._buses, feed, self._log[step:], step, 1)
        return self.signals

    def result(self) -> Result:
        """The run so far."""
        run = Run(self._system, self._buses[0].copy(), self._log[: self._taken + 1])
        cycle, settings = self._cycle, self._settings
        if self._steered is not None:
            driven = run.signals()
            series = (driven[key] for key in ("time_s", "cycle.speed_mps", "cycle.grade"))
            lap_s = driven["time_s"] % (cycle.duration_s + 1e-9)
            weather = {k: np.interp(lap_s, cycle.time_s, own) for k, own in cycle.weather.items()}
            cycle = Cycle(*series, name="stepped", weather=weather)
            settings = settings | {"repeat": 1}
        return result_of(run, self._vehicle, cycle, settings)
