"""Ways to choose training points."""

import numpy as np

from softdyno.arrays import Floats, Ints


def random_select(values: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Indices of points drawn with equal chance."""
    return np.sort(rng.permutation(len(values))[:count])


def smart_select(values: Floats, count: int, rng: np.random.Generator, bins: int = 40) -> Ints:
    """Indices of points spread evenly over the range of values (Bhatikar et al. 1999, 4.3).

    The range is cut into bins, which take turns to give a point until enough are chosen.
    """
    shuffled = rng.permutation(len(values))
    edges = np.linspace(values.min(), values.max(), bins + 1)[1:-1]
    bin_of = np.searchsorted(edges, values[shuffled])
    order = np.argsort(bin_of, kind="stable")
    turn = np.arange(len(values)) - np.searchsorted(bin_of[order], bin_of[order])
    return np.sort(shuffled[order[np.argsort(turn, kind="stable")[:count]]])
