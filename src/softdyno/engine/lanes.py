"""What a `commit_lanes` kernel uses to work on several buses side by side.

These stand for machine instructions, and exist only in compiled code; wide.py defines them.
"""

from typing import Any, TypeVar

#: Buses that can run side by side. A wide number has one 32-bit float for each.
LANES = 16
T = TypeVar("T")


def beside(block: T, offset: int) -> T:
    """The same block on the bus that starts this many slots further on."""
    raise NotImplementedError


def load_wide(work: Any, row: int) -> Any:
    """One row of the work matrix, as a wide number. Arithmetic, min and max act on every lane."""
    raise NotImplementedError


def store_wide(work: Any, row: int, value: Any) -> None:
    """Set one row of the work matrix to a wide number, or all of it to a plain one."""
    raise NotImplementedError
