"""Gathers a section's measurements as the rows of its table."""

from collections.abc import Callable

import numpy as np

from benchmarks.figures import text_of
from benchmarks.speed.peers.serve import seconds

Timer = Callable[[], float]
rows: list[dict[str, object]] = []


def best(work: Callable[[], object], times: int = 1, per: float = 1) -> Timer:
    """A timer of warm work: the quickest of some tries, divided among `per` runs."""
    work()
    return lambda: min(seconds(work) for _ in range(times)) / per


def note(what: str, values: object, unit: str, least: float = 0, most: float = 0) -> float:
    """Add a row, and return its median. That is bold if it misses the `least` or the `most`."""
    own = np.ravel(values).astype(float)
    median = float(np.median(own))
    shown = f"{text_of(median)} {unit}"
    spread = f" ({text_of(float(own.min()))}–{text_of(float(own.max()))})" if len(own) > 1 else ""
    missed = median < least or 0 < most < median
    target = f"≥{least:,g}" if least else f"≤{most:,g}" if most else ""
    shown = f"**{shown}**" if missed else shown
    rows.append({"": what, "Median (range)": shown + spread, "Target": target})
    return median


def ratio(
    what: str, above: Timer, below: Timer, least: float = 0, most: float = 0, rounds: int = 7
) -> float:
    return note(what, [above() / below() for _ in range(rounds)], "×", least, most)
