"""The state that one run hands to the next, matched by name."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.engine.system import row_span
from softdyno.errors import InputError, shorten

#: For each name its slot, and whether it is a row.
Places = Mapping[str, tuple[int, bool]]
_NAMES_SHOWN = 2


class States(Mapping[str, Any]):
    """The carried numbers and rows of a bus, as floats and lists."""

    def __init__(self, places: Places, bus: Floats) -> None:
        self._places, self._bus = places, bus

    def __getitem__(self, name: str) -> Any:
        slot, is_row = self._places[name]
        return self._bus[row_span(self._bus, slot)].tolist() if is_row else self._bus.item(slot)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def check_names(places: Places, state: Mapping[str, Any]) -> None:
    """Refuse the state of other blocks than these."""
    missing = [name for name in places if name not in state]
    surplus = [name for name in state if name not in places]
    causes = [f"It lacks {_listing(missing)}."] if missing else []
    causes += [f"No block here has its {_listing(surplus)}."] if surplus else []
    if causes:
        raise InputError(
            f"the state to start from is of other models. {' '.join(causes)} Start from a run "
            "with the same models."
        )


def restore(places: Places, state: Mapping[str, Any], buses: Floats) -> None:
    """Write a state, whose names have been checked, onto the buses."""
    for name, (slot, is_row) in places.items():
        value = state[name]
        if not is_row and isinstance(value, float):
            buses[:, slot] = value
            continue
        place = row_span(buses[0], slot) if is_row else slice(slot, slot + 1)
        try:
            numbers = np.array(value, dtype=float).ravel()
        except (TypeError, ValueError):
            raise InputError(f"the state {name} must be numbers, not {shorten(value)}.") from None
        if len(numbers) != place.stop - place.start:
            raise InputError(
                f"the state {name} has {len(numbers)} numbers, and this model needs "
                f"{place.stop - place.start}. Start from a run with the same model."
            )
        buses[:, place] = numbers


def _listing(names: Iterable[str]) -> str:
    """The first few names of each block."""
    by_block: dict[str, list[str]] = {}
    for name in names:
        by_block.setdefault(str(name).partition(".")[0], []).append(str(name))
    return "; ".join(
        ", ".join(own[:_NAMES_SHOWN])
        + (f" and {len(own) - _NAMES_SHOWN} more" if len(own) > _NAMES_SHOWN else "")
        for own in by_block.values()
    )
