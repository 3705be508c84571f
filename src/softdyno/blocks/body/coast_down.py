"""How much of a coast-down fit A + B v + C v² is the air's drag.

The three terms are a curve through measured forces, and not three causes. Some fits put most of
the drag in B. They are right in still air at the speeds of the test, and wrong in a wind, in
thin air, and at higher speeds.
"""

from softdyno.units import KMH

#: A coast-down covers speeds up to about this.
FITTED_UP_TO_MPS = 130 * KMH
#: From 15 to 115 km/h, the best curve A' + C' v² through B v has C' = B / this.
_EQUIVALENT_MPS = 37.0
#: C is taken for the drag if it is at least this share of C', and at most its inverse.
_PLAUSIBLE_SHARE = 0.6


def air_coefficient(b: float, c: float) -> float:
    """The drag over the square of the airspeed: C itself if that is plausible, and else C'."""
    whole = c + b / _EQUIVALENT_MPS
    if whole <= 0.0 or _PLAUSIBLE_SHARE * whole <= c <= whole / _PLAUSIBLE_SHARE:
        return c
    return whole
