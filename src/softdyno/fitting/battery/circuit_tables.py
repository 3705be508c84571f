"""Fits the tables of circuit-law batteries, in which voltage is linear, by least squares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse

from softdyno.arrays import Floats

#: Cells change fastest near empty and near full.
FINE_SOC = np.array([0, 3, 6, 9, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 95, 100]) / 100
KNOT_SPACING_K = 10.0
#: A difference between neighbouring knots costs as much as this share of the data would.
_SMOOTHING = 2e-5


def temperature_knots(celsius: Floats) -> Floats:
    """The temperatures themselves if there are few, or else knots about 10 K apart."""
    distinct = np.unique(celsius)
    if np.ptp(celsius) < KNOT_SPACING_K / 2:
        return np.array([np.mean(celsius).round(1)])
    if len(distinct) <= 8:
        return distinct
    low, high = np.floor(distinct[0]), np.ceil(distinct[-1])
    return np.linspace(
        low, high, int(np.clip(round((high - low) / KNOT_SPACING_K), 1, 9)) + 1
    ).round(1)


@dataclass(frozen=True)
class Grid:
    """Knots over SOC and temperature. A table on it has a row for each temperature."""

    soc: Floats
    celsius: Floats

    @property
    def size(self) -> int:
        return len(self.soc) * len(self.celsius)

    def reader(self, soc: Floats, celsius: Floats) -> scipy.sparse.csr_array:
        """The matrix that interpolates a flattened table at these points."""
        corners = []
        for knots, values in ((self.soc, soc), (self.celsius, celsius)):
            place = np.interp(values, knots, np.arange(len(knots)))
            low = place.astype(int)
            corners.append(
                [(low, 1 - place + low), (np.minimum(low + 1, len(knots) - 1), place - low)]
            )
        pairs = [(j * len(self.soc) + i, a * b) for i, a in corners[0] for j, b in corners[1]]
        columns, weights = (np.column_stack(part).ravel() for part in zip(*pairs, strict=True))
        starts = np.arange(0, len(columns) + 1, 4)
        return scipy.sparse.csr_array((weights, columns, starts), shape=(len(soc), self.size))

    def roughness(self, *, curvature: bool) -> Floats:
        """Rows that measure a table's steps along both axes, or along SOC its changes of slope."""
        along = np.diff(np.eye(len(self.soc)), axis=0)
        if curvature:
            along = np.diff(along * 0.02 / np.diff(self.soc)[:, None], axis=0)
        across = np.diff(np.eye(len(self.celsius)), axis=0) * (3.0 if curvature else 0.5)
        by_soc = np.kron(np.eye(len(self.celsius)), along)
        return np.vstack([by_soc, np.kron(across, np.eye(len(self.soc)))])


def solve_tables(
    grid: Grid,
    reader: scipy.sparse.csr_array,
    currents: Sequence[Floats],
    voltage: Floats,
    weights: Floats,
    *,
    bounded: bool = True,
) -> Floats:
    """Tables for V = OCV - Σ R_k × currents[k], the open-circuit voltage first.

    The first two currents are discharge and charge, and their resistances are drawn together.
    If `bounded`, resistances are positive and the open-circuit voltage rises with SOC.
    """
    amps = float(np.sqrt(np.mean((currents[0] + currents[1]) ** 2))) + 1e-12
    factors = [np.sqrt(weights) * f for f in (1.0, *(-current / amps for current in currents))]
    design = scipy.sparse.hstack([reader * f[:, None] for f in factors], format="csr")
    gram = (design.T @ design).toarray() / weights.sum()
    moment = design.T @ (voltage * np.sqrt(weights)) / weights.sum()
    rough = [grid.roughness(curvature=True), *[3 * grid.roughness(curvature=False)] * len(currents)]
    gram += _SMOOTHING * scipy.linalg.block_diag(*(r.T @ r for r in rough))
    size = grid.size
    gram[size : 3 * size, size : 3 * size] += (
        9 * _SMOOTHING * np.kron([[1, -1], [-1, 1]], np.eye(size))
    )
    gram += np.diag(np.where(np.arange(len(gram)) < size, 1e-14, 1e-10))
    if bounded:
        rising = np.eye(len(gram))
        rising[:size, :size] = np.kron(np.eye(len(grid.celsius)), np.tri(len(grid.soc)))
        root = scipy.linalg.cholesky(gram)
        target = scipy.linalg.solve_triangular(root, moment, trans="T")
        values = rising @ scipy.optimize.nnls(root @ rising, target, maxiter=30 * len(gram))[0]
    else:
        values = scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), moment)
    tables = values.reshape(len(factors), size)
    tables[1:] /= amps
    return tables
