"""Drives a road leg by leg, and charges wherever the reserve would be reached."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from softdyno.blocks.body.cycle_source import STUCK
from softdyno.blocks.electric.charge_limits import LIMITS
from softdyno.engine.ports import COMPLETED
from softdyno.errors import InputError
from softdyno.files.duties.phases import Charge, Duty, Park, Phase
from softdyno.studies.charging.road import Road
from softdyno.units import HOUR
from softdyno.vehicle.runs.driver import Driver
from softdyno.vehicle.runs.duty import Plan
from softdyno.vehicle.vehicle import Vehicle

MOST_STOPS, _MOST_HOURS_A_STOP = 500, 24
#: A shorter leg is no progress, and a leg that is too long is cut by at least the second.
_SHORTEST_LEG_M, _LEAST_CUT_M = 1000.0, 200.0
#: A charge is trimmed until no more SOC than this is to spare, but at most so many times.
_SPARE_SOC, _TRIMS = 0.004, 5


class Progress(NamedTuple):
    """A journey so far."""

    phases: tuple[Phase, ...]
    place: int
    seconds: float
    soc: float
    state: Mapping[str, Any] | None

    @property
    def stops(self) -> int:
        return sum(isinstance(phase, Charge) for phase in self.phases)


class Traveller:
    """`station` has the arguments of each `Charge`, and a stop takes `stop_s` besides that."""

    def __init__(
        self,
        vehicle: Vehicle,
        road: Road,
        reserve_soc: float,
        station: Mapping[str, Any],
        stop_s: float,
        preparing_s: float,
    ) -> None:
        self._vehicle, self._road, self._reserve = vehicle, road, reserve_soc
        self._station, self._stop_s, self._preparing_s = station, stop_s, preparing_s
        #: About the points of a leg, so that no trial drives much further than the pack lasts.
        self._reach = 4000
        start = Progress((), 0, 0.0, vehicle["battery.initial_soc"], None)
        self._first_leg = self._furthest(start)[0]
        if not road.has_charger(self._first_leg.place):
            raise self._out_of_reach(start)

    def travel(self, leave_soc: float, most_s: float = math.inf) -> Progress | None:
        """The journey with stops that end at this SOC, or before. None if it takes too long."""
        so_far = self._first_leg
        while so_far.place < self._road.end:
            if so_far.seconds > most_s:
                return None
            if so_far.stops == MOST_STOPS:
                raise InputError(f"the journey takes more than the limit of {MOST_STOPS} stops.")
            so_far = self._stop_and_leg(so_far, leave_soc)
        return so_far

    def _stop_and_leg(self, arrival: Progress, leave_soc: float) -> Progress:
        """It charges further if the next charger needs that, and less if there is some to spare."""
        for target in (leave_soc, self._vehicle["battery.max_soc"]):
            charged = self._charged(arrival, target)
            driven, lowest = self._furthest(charged)
            if driven.place > arrival.place:
                break
        else:
            raise self._out_of_reach(charged)
        most_soc = charged.soc
        for _ in range(_TRIMS):
            if 0 <= lowest - self._reserve <= _SPARE_SOC:
                break
            enough = charged.soc - (lowest - self._reserve) + _SPARE_SOC / 2
            charged = self._charged(arrival, min(enough, most_soc))
            trimmed, soc, _ = self._driven(charged, driven.place)
            lowest = float(soc.min())
            driven = trimmed if lowest >= self._reserve else driven
        return driven

    def _after(self, before: Progress, *phases: Phase) -> tuple[Progress, Mapping[str, Any], str]:
        """Also gives the signals, and why the run ended."""
        driver = Driver(self._vehicle, start=before.state)
        run = Plan(self._vehicle, Duty(phases), 1.0).complete(driver).run()
        seconds, state = before.seconds + driver.time_s(), driver.carried(run).by_name()
        after = Progress(
            before.phases + phases, before.place, seconds, run["battery.charge"], state
        )
        return after, run.signals(), run.stop_reason()

    def _charged(self, arrival: Progress, to_soc: float) -> Progress:
        if to_soc <= arrival.soc:
            return arrival
        charge = Charge(to_soc=to_soc, hours=_MOST_HOURS_A_STOP, **self._station)
        charged, signals, _ = self._after(arrival, Park(minutes=self._stop_s / 60), charge)
        limit = LIMITS.get(signals["charger.limit"][-1], "its target")
        is_late = charged.seconds - arrival.seconds >= _MOST_HOURS_A_STOP * HOUR + self._stop_s - 1
        if is_late or charged.soc < min(arrival.soc + _SPARE_SOC, to_soc - 1e-6):
            raise InputError(
                f"the charge at {self._road.km(arrival.place):.0f} km gets only to SOC "
                f"{charged.soc:.2f} in {_MOST_HOURS_A_STOP} hours. It is limited by {limit}."
            )
        return charged

    def _driven(self, start: Progress, last: int) -> tuple[Progress, np.ndarray, np.ndarray]:
        """Also gives the SOC along the leg, and the distance from the road's start."""
        leg = self._road.leg(start.place, last, self._preparing_s)
        after, signals, reason = self._after(start, leg)
        soc = signals["battery.soc"].copy()
        metres = self._road.metres[start.place] + signals["chassis.distance_m"]
        if reason == STUCK and soc[-1] > self._reserve + 0.1:
            raise InputError(f"the vehicle is stuck {metres[-1] / 1000:.1f} km along the road.")
        if reason != COMPLETED:
            soc[-1] = 0.0
        return after._replace(place=last), soc, metres

    def _furthest(self, start: Progress) -> tuple[Progress, float]:
        """The longest leg that keeps the reserve, and its lowest SOC. It may go nowhere."""
        road, is_cut = self._road, False
        last = road.stop_from(start.place + self._reach)
        while last > start.place:
            driven, soc, metres = self._driven(start, last)
            if soc.min() < self._reserve:
                reached = min(metres[np.argmax(soc < self._reserve)], road.metres[last])
                last, is_cut = (
                    road.stop_before(min(reached, road.metres[last] - _LEAST_CUT_M)),
                    True,
                )
                if reached < road.metres[start.place] + _SHORTEST_LEG_M:
                    break
            elif is_cut or last == road.end:
                self._reach = int(1.2 * (last - start.place)) + 1
                return driven, float(soc.min())
            else:
                last = road.stop_from(2 * last - start.place)
        return start, start.soc

    def _out_of_reach(self, start: Progress) -> InputError:
        road = self._road
        goal = road.stop_from(int(np.searchsorted(road.metres, road.metres[start.place] + 1)))
        leg = f"the leg from {road.km(start.place):.0f} km to "
        leg += "the end" if goal == road.end else f"the charger at {road.km(goal):.0f} km"
        if road.km(goal) - road.km(start.place) < _SHORTEST_LEG_M / 1000:
            leg = f"even a kilometre from {road.km(start.place):.0f} km"
        return InputError(
            f"the pack cannot cover {leg}, from SOC {start.soc:.2f} and with a reserve of "
            f"{self._reserve:g}. Lower --reserve-soc, or use a larger pack or nearer chargers."
        )
