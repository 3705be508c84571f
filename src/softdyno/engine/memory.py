"""Refuses a recording that the memory cannot hold, before the system ends the process for it."""

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError

#: Smaller recordings are not worth the check.
_LARGE_BYTES = 100_000_000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_bytes() -> float:
    """The memory of the machine, or of the container if that is less. Infinite if unknown."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def empty_log(steps: int, signals: int) -> Floats:
    """Room for the start and each step of a run."""
    size = 8 * (steps + 1) * signals
    # The cycle at that step takes about a third as much again.
    if size < _LARGE_BYTES or 1.4 * size < memory_bytes():
        try:
            return np.empty((steps + 1, signals))
        except MemoryError:
            pass
    raise InputError(
        f"there is not enough memory to record {steps:,} steps, which take {size / 1e9:.2g} GB. "
        "Use a longer step (--dt), fewer repeats or a shorter cycle. A sweep records no signals."
    )


def longer_log(log: Floats, steps: int) -> Floats:
    """A copy with room for so many steps."""
    longer = empty_log(steps, log.shape[1])
    longer[: len(log)] = log
    return longer
