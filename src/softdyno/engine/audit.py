"""The energy audit: whether the blocks' books add up, and if not, where they are wrong."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.engine.layout import Layout
from softdyno.units import HOUR

#: A larger residual than this is a failed audit. Rounding leaves less than 1e-9.
TOLERANCE = 1e-6
#: Counted as moved in any run, so that rounding in a store that stands idle is no failure.
_LEAST_MOVED_J = 1e-3


class Audit:
    """All energy terms must sum to zero, no loss may be negative, and no block may report a fault.

    A loss that is worked out as input less output always adds up, which is why the first check
    is not enough.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._terms = np.array([slot for _, _, slot in layout.energies], dtype=int)
        self._losses = [place for place, (_, term, _) in enumerate(layout.energies) if term.is_loss]
        self._slots = np.array([*self._terms, *(slot for _, _, slot in layout.faults)], dtype=int)

    def residual(self, buses: Floats) -> Any:
        """The energy that is not accounted for, over the energy that moved, for each bus."""
        numbers, count = buses.take(self._slots, -1).T, len(self._terms)
        if buses.ndim == 1:  # for one run, plain floats are several times quicker
            numbers = numbers.tolist()
        terms = numbers[:count]
        # This is the sum of the losses that are below zero, in a form that suits both.
        losses = [terms[place] for place in self._losses]
        negative = 0.5 * (sum(map(abs, losses)) - sum(losses))
        larger: Any = max if buses.ndim == 1 else np.maximum
        unaccounted = larger(abs(sum(terms)), negative + sum(numbers[count:]))
        return unaccounted / (0.5 * sum(map(abs, terms)) + _LEAST_MOVED_J)

    def warning(self, bus: Floats, residual: float) -> str:
        """What a failed audit tells the user."""
        least = TOLERANCE * 0.5 * np.abs(bus[self._terms]).sum()
        causes = list(self._causes(bus, least))
        if not causes:
            total = bus[self._terms].sum()
            side = "more was booked than the stores gave" if total > 0 else "was never booked"
            causes = [f"{_wh(total)} {side}"]
        return f"{failure(residual)}: {'; '.join(causes)}. Do not trust this run's figures."

    def _causes(self, bus: Floats, least: float) -> Iterator[str]:
        layout = self._layout
        booked = dict.fromkeys((block for block, _, _ in layout.energies), 0.0)
        for block, _, slot in layout.energies:
            booked[block] += bus[slot]
        if unknown := [block for block, joules in booked.items() if not np.isfinite(joules)]:
            yield f"energy that is no number was booked by {', '.join(unknown)}"
            return
        faulty = set()
        for block, fault, slot in layout.faults:
            if bus[slot] > least:
                faulty.add(block)
                yield f"{block} {fault.cause}, by {_wh(bus[slot])}"
        for block, term, slot in layout.energies:
            if term.is_loss and bus[slot] < -least and block not in faulty:
                yield f"{block} made {_wh(bus[slot])} from nothing, as a negative '{term.label}'"
        for block, slot in layout.deliveries.items():
            if abs(booked[block] + bus[slot]) > least:
                gap = _wh(booked[block] + bus[slot])
                yield f"the books of {block} differ by {gap} from the energy at its terminals"


def failure(residual: float) -> str:
    """How the warning of a failed audit begins."""
    return f"The energy audit failed, with a residual of {residual:.2g}"


def _wh(joules: float) -> str:
    watt_hours = abs(joules) / HOUR
    return f"{watt_hours:,.0f} Wh" if watt_hours >= 100 else f"{watt_hours:.3g} Wh"
