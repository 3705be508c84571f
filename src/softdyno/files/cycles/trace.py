"""A drive as it stands while it is being read."""

from dataclasses import dataclass, field

import numpy as np

from softdyno.arrays import Floats
from softdyno.files.cycle import distances


@dataclass
class Trace:
    """Speeds that are joined by straight lines, with other columns at the same times."""

    time: Floats
    speed: Floats
    beside: dict[str, Floats] = field(default_factory=dict)
    parked: list[tuple[float, float]] = field(default_factory=list)

    @property
    def distance(self) -> Floats:
        return distances(self.time, self.speed)

    def at(self, time: Floats) -> "Trace":
        """The trace at other times."""
        beside = {role: np.interp(time, self.time, own) for role, own in self.beside.items()}
        return Trace(time, np.interp(time, self.time, self.speed), beside, self.parked)

    def with_points_at(self, places: Floats) -> "Trace":
        """The same trace, with further points where it passes these distances."""
        road = self.distance
        places = places[(places > 0) & (places < road[-1])]
        leg = np.searchsorted(road, places, side="right") - 1
        beyond, first = places - road[leg], self.speed[leg]
        gain = (np.diff(self.speed) / np.diff(self.time))[leg]
        speed = np.sqrt(np.maximum(first**2 + 2 * gain * beyond, 0))
        time = np.union1d(self.time, self.time[leg] + 2 * beyond / (first + speed + 1e-300))
        crowded = (np.diff(time, prepend=-np.inf) < 1e-6) | (np.diff(time, append=np.inf) < 1e-6)
        return self.at(time[~crowded | np.isin(time, self.time)])
