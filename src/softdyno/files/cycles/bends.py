"""The bends of a line on the map."""

import itertools
from dataclasses import dataclass

import numpy as np

from softdyno.arrays import Floats, Ints
from softdyno.files.cycles.positions import EARTH_RADIUS_M

#: A point that lies no further than this from a straight line, in m, marks no bend.
_STRAIGHT_M = 2.0
#: A driver rounds a corner by passing at most this far inside it, in m.
_CUT_M = 5.0
#: The radius of a car's turning circle, in m.
_TIGHTEST_M = 5.0
#: A line is simplified in pieces of so many points, which bounds the work.
_PIECE = 2000


@dataclass(frozen=True)
class Bends:
    """Arcs in their order along the road, which do not overlap."""

    start_m: Floats
    end_m: Floats
    radius_m: Floats

    def radius_at(self, place: Floats) -> Floats:
        """Infinite where the road is straight."""
        last = np.searchsorted(self.start_m, place, side="right")
        within = place <= np.append(-np.inf, self.end_m)[last]
        return np.where(within, np.append(np.inf, self.radius_m)[last], np.inf)


def bends_of(latitude: Floats, longitude: Floats, place: Floats) -> Bends:
    """Each corner becomes an arc. Points along a circle give that circle's radius."""
    north, east = np.radians(latitude), np.unwrap(np.radians(longitude))
    steps = np.diff(east) * np.cos((north[1:] + north[:-1]) / 2) + 1j * np.diff(north)
    points = EARTH_RADIUS_M * np.append(0, np.cumsum(steps))
    corners = _corners(points)
    legs, lengths = np.diff(points[corners]), np.diff(place[corners])
    half_turn = np.clip(np.abs(np.angle(legs[1:] * legs[:-1].conj())) / 2, 1e-6, 1.57)
    by_legs = (lengths[1:] + lengths[:-1]) / 4 / np.tan(half_turn)
    by_cut = _CUT_M / (1 / np.cos(half_turn) - 1)
    radius = np.maximum(np.minimum(by_legs, by_cut), _TIGHTEST_M)
    reach, at = radius * np.tan(half_turn), place[corners[1:-1]]
    start, end = at - np.minimum(reach, lengths[:-1] / 2), at + np.minimum(reach, lengths[1:] / 2)
    return Bends(start, end, radius)


def _corners(points: Floats) -> Ints:
    """The points that keep the line's shape, after Douglas and Peucker (1973)."""
    kept = [*range(0, len(points) - 1, _PIECE), len(points) - 1]
    pieces = list(itertools.pairwise(kept))
    while pieces:
        first, last = pieces.pop()
        inner, chord = points[first + 1 : last] - points[first], points[last] - points[first]
        along = np.clip((inner * chord.conj()).real / max(abs(chord) ** 2, 1e-12), 0, 1)
        apart = np.abs(inner - along * chord)
        if apart.max(initial=0.0) > _STRAIGHT_M:
            kept.append(corner := first + 1 + int(apart.argmax()))
            pieces += [(first, corner), (corner, last)]
    return np.sort(kept)
