"""A journey's road, from which legs are cut that start and end at rest."""

from collections.abc import Sequence

import numpy as np

from softdyno.arrays import Ints
from softdyno.files.cycle import Cycle, changed_cycle, distances
from softdyno.files.duties.inputs import columns_at, with_columns
from softdyno.files.duties.phases import Drive
from softdyno.files.duties.trip import BRAKING_MPS2


class Road:
    """A cycle over and over, for a distance. A place on it is the index of one of its points.

    Without `chargers_km`, there is a charger at every place.
    """

    def __init__(self, cycle: Cycle, km: float, chargers_km: Sequence[float] | None) -> None:
        self._trip = Drive(changed_cycle(cycle, charge_kw=None), km=km).cycle
        self.metres = distances(self._trip.time_s, self._trip.speed_mps)
        self.end = len(self.metres) - 1
        places: Ints = np.arange(self.end)
        if chargers_km is not None:
            places = np.searchsorted(self.metres, 1000 * np.asarray(chargers_km, dtype=float))
        #: Where a leg may end.
        self._stops = np.unique(np.append(places, self.end))

    def km(self, place: int) -> float:
        return self.metres.item(place) / 1000

    def has_charger(self, place: int) -> bool:
        return self.stop_from(place) == place

    def stop_from(self, place: int) -> int:
        """The first charger at or after a place, or else the road's end."""
        return self._stops.item(np.searchsorted(self._stops, min(place, self.end)))

    def stop_before(self, metres: float) -> int:
        """The last charger before a distance; -1 if there is none."""
        count = np.searchsorted(self._stops, np.searchsorted(self.metres, metres))
        return self._stops.item(count - 1) if count else -1

    def leg(self, first: int, last: int, preparing_s: float) -> Drive:
        """The pack is prepared for a charge in its last seconds, unless the road ends there."""
        time, metres = (own[first : last + 1] for own in (self._trip.time_s, self.metres))
        columns = columns_at(self._trip, time)
        from_an_end = np.minimum(metres - metres[0], metres[-1] - metres)
        asked, most = columns["speed_mps"], np.sqrt(2 * BRAKING_MPS2 * from_an_end)
        speed = columns["speed_mps"] = np.minimum(asked, most)
        sums = speed[1:] + speed[:-1]
        steps = np.diff(time) * np.where(sums > 0, (asked[1:] + asked[:-1]) / (sums + 1e-300), 1)
        own_time = np.append(0.0, np.cumsum(steps))
        # A short wait puts the cycle's points on whole seconds again, as steps would smooth them.
        wait_s = 1 + (time - own_time)[len(time) // 2] % 1
        columns = {key: np.append(own[0], own) for key, own in columns.items()}
        cycle = with_columns(self._trip, np.append(0, own_time + wait_s), columns, route=True)
        if last == self.end or not preparing_s:
            return Drive(cycle)
        begin_s = max(cycle.duration_s - preparing_s, 0.0)
        preparing = [[begin_s, 0], [min(begin_s + 1, cycle.duration_s), 1]]
        return Drive(cycle, inputs={"pack_climate.preparing": preparing})
