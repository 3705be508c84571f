"""What a `commit_lanes` kernel uses to work on several buses side by side.

In compiled code these are machine instructions, which codegen/wide.py defines. Plain Python runs
one lane at a time, with the functions as they stand here.
"""

from typing import Any, TypeVar

#: Buses that can run side by side. A wide number has one 32-bit float for each.
LANES = 16
T = TypeVar("T")


def in_lane(block: T, offset: int) -> T:
    """The same block on the bus that starts this many slots further on."""
    return block


def wide_rows(work: Any, first: int) -> Any:
    """The work matrix from one row on, as a row of wide numbers.

    Arithmetic, min and max act on every lane, and a plain number that is stored fills them all.
    """
    return work[first:, 0]
