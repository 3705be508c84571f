"""Whether a pack does a day's duty, day after day, when it has aged."""

from typing import NamedTuple

from softdyno.blocks.storage.ageing import Ageing
from softdyno.errors import InputError, check_number
from softdyno.files.duties.documents import Driven
from softdyno.studies.life.day import Morning, Routine
from softdyno.studies.life.usage import own_day
from softdyno.vehicle.ageing import with_law
from softdyno.vehicle.vehicle import Vehicle, traits_of

USUAL_RESERVE = 0.1
#: A pack is refilled once a day lowers it by less than this share of the day's swing.
_REFILLED, _MOST_DAYS = 0.01, 14
#: The vehicle must cover this share of the day's distance.
_KEPT_UP = 0.99
#: A routine books its days with a law, whose numbers do not matter here.
_ANY_LAW = Ageing(cycle_loss_pct=1.0)


class Outcome(NamedTuple):
    lowest_soc: float
    #: 1 or more if the day is served, and less the further that is off.
    share: float


class Service:
    """A duty for every day, a pack's state of health, and the SOC that must always be left."""

    def __init__(
        self, vehicle: Vehicle, day: Driven, health: float | None, reserve_soc: float | None
    ) -> None:
        if not traits_of(vehicle).all_electric:
            raise InputError("--day is for vehicles that run on a battery alone.")
        self.duty = own_day(vehicle, day)
        self.reserve = USUAL_RESERVE if reserve_soc is None else reserve_soc
        check_number("--reserve-soc", self.reserve, 0, vehicle["battery.max_soc"] - 0.05)
        self._health = vehicle["battery.state_of_health"]
        self._resistance = vehicle["battery.resistance_factor"]
        if health is not None:
            check_number("--health", health, 0.5, 1)
            law = with_law(vehicle)[0].blocks["ageing"]
            assert isinstance(law, Ageing)
            lost = (1 - health) / 2  # as much to time as to cycling
            self._health, self._resistance = health, law.resistance_factor(lost, lost)

    @property
    def note(self) -> str:
        return (
            f"The day is repeated until its SOC does, with {100 * self._health:.3g} % of the new "
            f"capacity and {self._resistance:.3g} times the resistance."
        )

    def outcome(self, vehicle: Vehicle) -> Outcome:
        routine = Routine(vehicle.with_block("ageing", _ANY_LAW), self.duty)
        due_km = sum(drive.repeat * drive.cycle.distance_km for drive in self.duty.drives)
        morning = Morning(routine.charge_to, None, self._health, self._resistance)
        lowest = top = morning.soc
        for number in range(_MOST_DAYS):
            day = routine.day(morning)
            lowest = min(lowest, day.spans["soc"][0])
            if day.emptied or day.km < _KEPT_UP * due_km:
                return Outcome(lowest, 0.5 * (1 - 1 / (1 + number + day.km / due_km)))
            is_refilled = morning.soc - day.next_morning.soc < _REFILLED * day.depth
            if is_refilled and number:
                return Outcome(lowest, 0.5 + 0.5 * (top - self.reserve) / max(top - lowest, 1e-9))
            morning = day.next_morning
        return Outcome(lowest, 0.5)
