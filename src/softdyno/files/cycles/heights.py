"""Finds the heights that no road can have, such as a receiver gives when it loses its fix."""

import numpy as np

from softdyno.arrays import Floats

#: Two heights are a jump if they differ by more than this noise, in m, plus this slope.
_NOISE_M, _SLOPE = 12.0, 0.3
#: Heights that jump and come back within so much road, in m, or so many rows, are wrong.
_EXCURSION_M, _EXCURSION_ROWS = 500.0, 3
#: A receiver may be without a fix for so many rows.
_LOST_ROWS = 10_000
#: A jump that lasts is the sensor's only if it is this many times what a road could climb.
_SURELY = 2.0


def without_bad_heights(road: Floats, heights: Floats, notes: list[str]) -> Floats:
    """Wrong heights are replaced by a straight line, and a lasting jump is taken out.

    `road` has the distance at each height. A height that is NaN stays so.
    """
    rows = np.flatnonzero(~np.isnan(heights))
    place, own = road[rows], heights[rows]
    jumps = np.flatnonzero(np.abs(np.diff(own)) > _NOISE_M + _SLOPE * np.diff(place))
    if not len(jumps) or len(jumps) > max(0.2 * len(rows), 2):
        return heights
    bad = np.zeros(len(rows), dtype=bool)
    for jump in jumps.tolist():
        if not bad[jump] and not bad[jump + 1]:
            bad[_wrong_at(place, own, jump)] = True
    if bad.all():
        return heights
    if bad.any():
        notes.append(
            f"Dropped, as no road leads there and back: {bad.sum():,} of {len(rows):,} heights, "
            f"the first {own[bad][0]:.0f} m at {place[bad][0] / 1000:.2f} km."
        )
        own = np.where(bad, np.interp(place, place[~bad], own[~bad]), own)
    cleaned = heights.copy()
    cleaned[rows] = _without_steps(place, own, notes)
    return cleaned


def _wrong_at(place: Floats, heights: Floats, jump: int) -> slice:
    """The rows that a jump shows to be wrong: until the way back, or at an end of the track."""
    first = jump + 1
    end = max(int(np.searchsorted(place, place[first] + _EXCURSION_M)), first + _EXCURSION_ROWS)
    # A stand-in such as 0 or -9999 stays as it is, while the fix is lost.
    end = max(end, first + int(np.argmax(heights[first : first + _LOST_ROWS] != heights[first])))
    size = heights[first] - heights[jump]
    ahead, road = heights[first : end + 1], place[first : end + 1] - place[jump]
    is_near = np.abs(ahead - heights[jump]) < abs(size) / 2 + 0.1 * road
    back = np.flatnonzero((np.diff(ahead) / size < -0.5) & is_near[1:])
    if len(back):
        return slice(first, first + int(back[0]) + 1)
    if place[jump] - place[0] <= _EXCURSION_M and first <= len(place) / 2:
        return slice(0, first)
    return slice(first, None) if end >= len(place) else slice(0)


def _without_steps(place: Floats, heights: Floats, notes: list[str]) -> Floats:
    """A height that is held between readings climbs over all the road since it last changed."""
    fresh = np.flatnonzero(np.diff(heights, prepend=np.nan) != 0)
    rises = np.diff(heights[fresh])
    steps = np.abs(rises) > _SURELY * (_NOISE_M + _SLOPE * np.diff(place[fresh]))
    if not steps.any():
        return heights
    notes.append(
        f"The height jumps by {rises[steps][0]:+.0f} m at {place[fresh[1:]][steps][0] / 1000:.2f} "
        f"km and stays there. Such jumps are not climbed: {steps.sum():,} in all."
    )
    taken_out = np.zeros(len(heights))
    taken_out[fresh[1:][steps]] = rises[steps]
    return heights - np.cumsum(taken_out)
