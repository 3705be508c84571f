"""Fits the tables of circuit-law batteries, in which voltage is linear, by least squares."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.interpolate
import scipy.linalg
import scipy.optimize
import scipy.sparse

from softdyno.arrays import Floats, Ints
from softdyno.units import GAS_CONSTANT, ZERO_CELSIUS

#: Cells change fastest near empty and near full.
FINE_SOC = np.array([0, 3, 6, 9, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 95, 100]) / 100
KNOT_SPACING_K = 10.0
#: The rows of tables that follow a law.
LAW_CELSIUS = np.arange(-25.0, 56.0, KNOT_SPACING_K)
#: Across a wider gap between measured temperatures, a straight line will not do.
WIDEST_GAP_K = 15.0
#: A usual and the highest activation energy of a resistance, in kJ/mol.
_USUAL_KJ, _MOST_KJ = 20.0, 60.0
#: A fit can trade one lag for another, so only the sum of each of these changes smoothly.
_LAGS = ("rc_resistance_ohm", "depletion_per_a")
#: A difference between neighbouring knots costs as much as this share of the data would.
_SMOOTHING = 2e-5
#: The share of the voltage by which the open-circuit curve may stray from a line between knots.
_BEND_SHARE = 0.0015


def arrhenius(energy_kj: float, celsius: Floats) -> Floats:
    """The factor on a resistance at 25 °C, for an activation energy in kJ/mol."""
    coldness = 1 / (celsius + ZERO_CELSIUS) - 1 / (25 + ZERO_CELSIUS)
    return np.exp(1000 * energy_kj / GAS_CONSTANT * coldness)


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


@dataclass(frozen=True, eq=False)
class Grid:
    """Knots over SOC and temperature. A table on it has a row for each temperature."""

    soc: Floats
    celsius: Floats
    #: A factor on the cost of differences between neighbouring knots.
    stiffness: float = 1.0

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

    def split_at_bends(self, ocv: Floats) -> "Grid":
        """With a knot more in each interval over which this voltage is far from straight."""
        curve, widths = ocv.reshape(len(self.celsius), -1).mean(axis=0), np.diff(self.soc)
        bends = np.pad(np.abs(np.diff(np.diff(curve) / widths)), 1)
        missed = np.maximum(bends[:-1], bends[1:]) * widths / 8
        middles = (self.soc[:-1] + widths / 2)[missed > _BEND_SHARE * curve.mean()]
        return Grid(np.union1d(self.soc, middles.round(5)), self.celsius, self.stiffness)

    def roughness(self, *, curvature: bool) -> Floats:
        """Rows that measure a table's steps along both axes, or along SOC its changes of slope."""
        along = np.diff(np.eye(len(self.soc)), axis=0)
        if curvature:
            widths = np.diff(self.soc)[:, None]
            along = np.diff(along / widths, axis=0) * np.minimum(0.02, 2 / 3 * widths[1:])
        across = np.diff(np.eye(len(self.celsius)), axis=0) * (3.0 if curvature else 0.5)
        by_soc = np.kron(np.eye(len(self.celsius)), along)
        return np.vstack([by_soc, np.kron(across, np.eye(len(self.soc)))])


class _Band:
    """The normal equations of some tables, as the lower band of their symmetric matrix.

    The unknowns go by SOC, then temperature, then table. Each is tied only to its neighbours, so
    the band is narrow, and solving takes a small part of the time that the whole matrix would.
    """

    def __init__(self, grid: Grid, count: int) -> None:
        shape = len(grid.soc), len(grid.celsius), count
        #: The place of each table's each knot.
        self.places = np.arange(math.prod(shape)).reshape(shape).T.reshape(count, -1)
        self._columns = len(grid.soc)
        self._shape = 2 * len(grid.celsius) * count + 1, self.places.size
        penalty = _penalty(grid, count).tocoo()
        rows, columns = self.places.ravel()[penalty.row], self.places.ravel()[penalty.col]
        self._penalty = self._summed(rows, columns, penalty.data)

    @functools.cached_property
    def bounds(self) -> Floats:
        """Rows that may not be negative: each unknown, less the one before it if it is an OCV."""
        bounds, ocv = np.eye(self.places.size), self.places[0].reshape(-1, self._columns)
        bounds[ocv[:, 1:], ocv[:, :-1]] = -1.0
        return bounds

    def _summed(self, rows: Ints, columns: Ints, values: Floats) -> Floats:
        cells = (rows - columns) * self._shape[1] + columns
        lower = rows >= columns
        sums = np.bincount(cells[lower], values[lower], math.prod(self._shape))
        return np.asarray(sums, dtype=float).reshape(self._shape)

    def gram(self, reader: scipy.sparse.csr_array, factors: Floats) -> Floats:
        """AᵀA of the reader times each factor in turn, summed cell by cell, plus the penalty."""
        corners, shares = reader.indices.reshape(-1, 4), reader.data.reshape(-1, 4)
        order = np.argsort(corners[:, 0].astype(np.int16), kind="stable")
        design = np.einsum("nf,nc->nfc", factors[order], shares[order]).reshape(len(order), -1)
        starts = np.flatnonzero(np.diff(corners[order, 0], prepend=-1))
        blocks = np.array([cell.T @ cell for cell in np.split(design, starts[1:])])
        places = self.places[:, corners[order[starts]]].swapaxes(0, 1).reshape(len(starts), -1)
        rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None, :])
        return self._summed(rows, columns, blocks) + self._penalty


def _penalty(grid: Grid, count: int) -> scipy.sparse.csr_array:
    """It keeps each table smooth, and draws the resistances of discharge and charge together."""
    curved, rough = (scipy.sparse.csr_array(grid.roughness(curvature=c)) for c in (True, False))
    smooth = scipy.sparse.block_diag([curved.T @ curved, *[9 * rough.T @ rough] * (count - 1)])
    pair = np.zeros((count, count))
    pair[1:3, 1:3] = [[9, -9], [-9, 9]]
    together = scipy.sparse.kron(pair, scipy.sparse.eye_array(grid.size), format="csr")
    ridge = np.where(np.arange(count * grid.size) < grid.size, 1e-14, 1e-10)
    return grid.stiffness * _SMOOTHING * (smooth + together) + scipy.sparse.diags_array(ridge)


_band = functools.lru_cache(maxsize=8)(_Band)


def _arrhenius_like(known: Floats, values: Floats, celsius: Floats) -> Floats:
    """Interpolate as a constant plus an exponential, as far as the values allow."""
    floors = values.min() * (1 - np.geomspace(1, 0.01, 40)[: 40 if len(known) > 2 else 1])
    logs = np.log(values - floors[:, None])
    slopes = np.diff(logs) / np.diff(known)
    best = np.argmin(slopes.std(axis=1) / (np.abs(slopes).mean(axis=1) + 1e-30))
    return floors[best] + np.exp(scipy.interpolate.pchip_interpolate(known, logs[best], celsius))


def with_rows_between(keys: dict[str, Any]) -> dict[str, Any]:
    """Tables with further rows in the wide gaps between measured temperatures.

    A resistance falls with warmth along no straight line. So such a row has a blend of its
    neighbours' shapes, and its size is interpolated apart from that.
    """
    known = np.asarray(keys["temperatures_c"])
    if len(known) < 2 or np.diff(known).max() <= WIDEST_GAP_K:
        return keys
    counts = np.where(np.diff(known) > WIDEST_GAP_K, np.ceil(np.diff(known) / KNOT_SPACING_K), 1)
    places = np.concatenate([[0], np.cumsum(counts)])
    celsius = np.interp(np.arange(places[-1] + 1), places, known).round(2)
    middle = np.abs(np.asarray(keys["soc"]) - 0.55) < 0.36

    def blended(table: Floats) -> Floats:
        return scipy.interpolate.make_interp_spline(known, table, k=1)(celsius)

    def scaled(table: Floats, whole: Floats) -> Floats:
        sizes = np.median(whole[:, middle], axis=1) if whole.ndim > 1 else whole
        sizes = sizes + 0.01 * whole.mean() + 1e-30
        shapes = blended((table.T / sizes).T)
        return np.maximum(shapes.T * _arrhenius_like(known, sizes, celsius), 0).T

    filled: dict[str, Any] = {"temperatures_c": celsius, "ocv_v": blended(keys["ocv_v"])}
    for key, table in keys.items():
        if key in _LAGS:
            filled[key] = [scaled(lag, np.sum(table, axis=0)) for lag in table]
        elif key.endswith("_current_a"):
            filled[key] = 1 / scaled(1 / table, 1 / table)
        elif key.endswith(("_ohm", "hysteresis_v")):
            filled[key] = scaled(table, table)
    return keys | filled


def with_rows_beyond(keys: dict[str, Any]) -> dict[str, Any]:
    """Tables that go on by the law of Arrhenius, past the coldest and the warmest of several rows.

    The activation energy is that between the outer rows. The less those span, the nearer it is to
    a usual one.
    """
    known = np.asarray(keys["temperatures_c"])
    if len(known) < 2:
        return keys
    margin = KNOT_SPACING_K / 2
    colder, warmer = (
        LAW_CELSIUS[own]
        for own in (known[0] - margin > LAW_CELSIUS, known[-1] + margin < LAW_CELSIUS)
    )
    middle = np.abs(np.asarray(keys["soc"]) - 0.55) < 0.36

    def beyond(table: Floats, whole: Floats, edge: int, celsius: Floats) -> Floats:
        sizes = (np.median(whole[:, middle], axis=1) if whole.ndim > 1 else whole) + 1e-30
        away_k = np.abs(known - known[edge])
        ends = np.array(
            [edge, np.argmin(np.abs(away_k - 2 * KNOT_SPACING_K) + 1e9 * (away_k == 0))]
        )
        seen_kj = np.diff(np.log(sizes[ends])) / np.diff(np.log(arrhenius(1.0, known[ends])))
        trust = 1 / (1 + (margin / np.ptp(known[ends])) ** 2)
        energy_kj = float(np.clip(trust * seen_kj[0] + (1 - trust) * _USUAL_KJ, 0, _MOST_KJ))
        factors = arrhenius(energy_kj, celsius) / arrhenius(energy_kj, known[edge])
        return np.multiply.outer(factors, table[edge])

    def extended(table: Floats, whole: Floats) -> Floats:
        return np.concatenate(
            [beyond(table, whole, 0, colder), table, beyond(table, whole, -1, warmer)]
        )

    filled: dict[str, Any] = {"temperatures_c": np.concatenate([colder, known, warmer])}
    for key, table in keys.items():
        if key in _LAGS:
            filled[key] = [extended(lag, np.sum(table, axis=0)) for lag in table]
        elif key.endswith("_ohm"):
            filled[key] = extended(table, table)
        elif key.endswith("_current_a"):
            filled[key] = 1 / extended(1 / table, 1 / table)
        elif key in ("ocv_v", "hysteresis_v"):
            filled[key] = np.pad(table, ((len(colder), len(warmer)), (0, 0)), mode="edge")
    return keys | filled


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
    band = _band(grid, len(factors))
    gram = band.gram(reader, np.column_stack(factors) / np.sqrt(weights.sum()))
    weighted = voltage * np.sqrt(weights) / weights.sum()
    moment = (reader.T @ (np.column_stack(factors) * weighted[:, None])).T.ravel()
    root = scipy.linalg.cholesky_banded(gram, lower=True)
    halfway = _divided(root, moment[np.argsort(band.places.ravel())])
    if bounded:
        # The dual problem has an unknown for each bound. Few of them bind, so it is solved quickly.
        bounds = _divided(root, band.bounds.T)
        bounds /= np.linalg.norm(bounds, axis=0)
        halfway += bounds @ scipy.optimize.nnls(bounds, -halfway, maxiter=30 * len(bounds))[0]
    tables = _divided(root, halfway, "T")[band.places]
    if bounded:  # against rounding
        tables = np.maximum(tables, 0)
        tables[0] = np.maximum.accumulate(tables[0].reshape(-1, len(grid.soc)), axis=1).ravel()
    tables[1:] /= amps
    return tables


def _divided(root: Floats, right: Floats, transposed: str = "N") -> Floats:
    """Solve with a lower triangular band, or with its transpose."""
    return np.asarray(scipy.linalg.lapack.dtbtrs(root, right, "L", transposed)[0])
