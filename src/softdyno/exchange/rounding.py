"""Numbers as they should stand in a file that people read."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def plain(values: ArrayLike, digits: int = 12) -> Any:
    """A number or lists of them, without the noise that arithmetic leaves in the last digits."""
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"), otypes=[float])(values).tolist()
