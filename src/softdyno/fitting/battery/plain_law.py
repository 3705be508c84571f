"""Fits a thevenin battery to steady currents, which cannot show its tables.

The law has one size for each resistance, an activation energy for each, and one mode of diffusion.
Where the data say little, those stay near what is usual of a cell. Given them, the voltage is
linear in the open-circuit curve, which is solved for.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize

from softdyno.arrays import Floats, Ints
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.fitting.battery.chosen_steps import ChosenSteps
from softdyno.fitting.battery.circuit_tables import FINE_SOC, LAW_CELSIUS, Grid, arrhenius
from softdyno.fitting.battery.surface_states import have_both_branches, hysteresis_states
from softdyno.fitting.samples import ROOM_C, Sample, before
from softdyno.parallel.threads import Progress, quiet


class Law(NamedTuple):
    """Resistances are the share of the voltage that they take at 1 C and 25 °C."""

    series: float
    #: The charge transfer and the polarisation, each over the series resistance.
    transfer: float
    polarisation: float
    transfer_s: float
    polarisation_s: float
    #: The charge transfer's resistance times its exchange current, as a share of the voltage.
    tafel: float
    #: The fall of the surface's SOC at 1 C, and its time constant.
    depletion: float
    diffusion_s: float
    #: The activation energies in kJ/mol.
    series_kj: float
    transfer_kj: float
    polarisation_kj: float
    diffusion_kj: float
    #: The share of the capacity that is out of reach for each kelvin below 25 °C.
    lost_per_k: float


#: What is usual of a lithium-ion cell, and the factor by which cells commonly differ from that.
_USUAL = Law(0.02, 0.3, 0.6, 2.0, 50.0, 0.015, 0.05, 1500.0, 15.0, 50.0, 18.0, 30.0, 0.001)
_SPREAD = Law(10.0, 2.0, 1.6, 1.5, 1.6, 1.5, 2.5, 2.0, 1.5, 1.4, 1.5, 1.5, 3.0)
#: The law is expected to miss a log by this share of the voltage, in so many independent places.
_ERROR, _PLACES = 0.003, 15.0
#: Errors above this share of the voltage count ever less (the loss of Cauchy).
_OUTLIER = 0.005
_POINTS = 200
#: Logs are at several temperatures if they start so many kelvin apart.
_APART_K = 5.0
_SOC = np.union1d(FINE_SOC, np.r_[0.01, 0.02, 0.045, np.arange(35, 90, 10) / 100, 0.98])
_COARSE_SOC = np.array([0, 0.04, 0.08, 0.15, 0.25, 0.5, 0.75, 1])
#: How far the resistances may differ over the SOC, and the shift of the OCV in the cold.
_SHAPE_SPREAD, _SHIFT_SPREAD = np.array([3, 2, 1, 0.4, 0.1, 0.05, 0.1, 0.1]), 0.003
_HYSTERESIS_SHARE = 0.1
#: A DC resistance is taken to be that of a pulse of 1 C, so long, at half charge and 25 °C.
DC_PULSE_S = 10.0
_MOST_TRIES = 25


def _points(sample: Sample) -> Ints:
    """Steps spread evenly over the charge that flows, and a few after each jump of the current."""
    used, amps = np.flatnonzero(sample.used), np.abs(sample.steps.current_a)
    flowed = np.cumsum(amps + 0.02 * amps.max())[used]
    even = np.searchsorted(flowed, np.linspace(flowed[0], flowed[-1], _POINTS))
    jumps = np.flatnonzero(np.abs(np.diff(sample.steps.current_a)) > 0.2 * amps.max())[:10]
    after = np.searchsorted(used, np.add.outer(jumps, [3, 6, 12, 25, 50, 100, 200]).ravel())
    return used[np.unique(np.minimum(np.append(even, after), len(used) - 1))]


def _hats(knots: Floats, soc: Floats) -> Floats:
    return Grid(knots, np.zeros(1)).reader(soc, 0 * soc).toarray()


class _Fit:
    """The law's errors at some steps of the logs."""

    def __init__(
        self, samples: Sequence[Sample], pairs: int, capacity_ah: float, dc_ohm: float | None
    ) -> None:
        chosen = [_points(sample) for sample in samples]
        self.steps = steps = ChosenSteps(samples, chosen)
        self.pairs, self.capacity_ah, self.dc_ohm = pairs, capacity_ah, dc_ohm
        self.voltage = steps.take(lambda sample: sample.steps.voltage_v)
        self.current = steps.take(lambda sample: sample.steps.current_a)
        self.celsius = steps.take(lambda sample: before(sample.temperature_c))
        self.soc = steps.take(lambda sample: before(sample.soc))
        self.volts = float(np.median(self.voltage))
        known = samples[0].steps.temperature_c is not None
        self.rows = LAW_CELSIUS if known else np.array([ROOM_C])
        counts = [len(own) for own in chosen]
        self._even = np.repeat(np.sqrt(_PLACES / np.array(counts)), counts) / (_ERROR * self.volts)
        self.weights = self._even
        starts = [sample.temperature_c[0] for sample in samples]
        self._starts = min(starts), max(starts)
        self.width_ah = _HYSTERESIS_SHARE * capacity_ah
        self.hysteresis = np.zeros(len(self.soc))
        if have_both_branches(samples, self.width_ah):
            self.hysteresis = steps.take(lambda sample: hysteresis_states(sample, self.width_ah))
        # A search moves one parameter at a time, so most of what it asks for is known.
        self._lagged = functools.lru_cache(maxsize=32)(self._lag)
        self._driven = functools.lru_cache(maxsize=16)(self._driving)

    def _coldness(self, celsius: Floats) -> Floats:
        """From 0 at the warmest log's start to 1 at the coldest one's, if those differ."""
        low, high = self._starts
        return np.interp(celsius, [low, high], [float(high - low > _APART_K), 0.0])

    def _capacity_share(self, law: Law) -> Floats:
        """At each row. It is 1 unless the logs start at several temperatures."""
        low, high = self._starts
        colder = np.maximum(min(high, ROOM_C) - self.rows, 0) * (high - low > _APART_K)
        return np.exp(-law.lost_per_k * colder)

    def _driving(self, energy_kj: float) -> Floats:
        return np.interp(self.steps.celsius, self.rows, arrhenius(energy_kj, self.rows))

    def _lag(self, energy_kj: float, tau_s: float, exchange_a: float = 0.0) -> Floats:
        """The lagged current, times the factor of Arrhenius and that of Butler and Volmer."""
        factor = self._driven(energy_kj)
        if exchange_a:
            load = np.maximum(np.abs(self.steps.current) * factor / exchange_a, 1e-5)
            factor = factor * np.log(load + np.sqrt(1 + load * load)) / load
        return self.steps.mean_lag(factor * self.steps.current, tau_s)

    def _ohm(self, law: Law) -> float:
        return law.series * self.volts / self.capacity_ah

    def _exchange_a(self, law: Law) -> float:
        return law.tafel * self.volts / (law.transfer * self._ohm(law))

    def _pairs(self, law: Law) -> list[tuple[float, float, float]]:
        """The resistance, the activation energy and the time constant of each."""
        first = law.transfer * self._ohm(law), law.transfer_kj, law.transfer_s
        count = self.pairs - 1
        taus = law.polarisation_s * 3.0 ** (np.arange(count) - (count - 1) / 2)
        ohm = law.polarisation * self._ohm(law)
        if not count:
            return [(ohm, law.polarisation_kj, law.polarisation_s)]
        return [first, *((ohm / count, law.polarisation_kj, tau) for tau in taus)]

    def _solved(self, law: Law) -> tuple[Floats, Floats]:
        """The linear unknowns, and the weighted errors with the penalties after them."""
        factor = np.interp(self.celsius, self.rows, arrhenius(law.series_kj, self.rows))
        drop = self._ohm(law) * factor * self.current
        for pair, (ohm, energy_kj, tau_s) in enumerate(self._pairs(law)):
            exchange_a = self._exchange_a(law) if pair == 0 < self.pairs - 1 else 0.0
            drop = drop + ohm * self._lagged(energy_kj, tau_s, exchange_a)
        lagged_c = self._lagged(law.diffusion_kj, law.diffusion_s) / self.capacity_ah
        share = np.interp(self.celsius, self.rows, self._capacity_share(law))
        level = 1 - (1 - self.soc) / share - law.depletion * lagged_c
        coarse = _hats(_COARSE_SOC, level)
        further = (-drop, self._coldness(self.celsius), self.hysteresis)
        terms = np.hstack([_hats(_SOC, level), *(own[:, None] * coarse for own in further)])
        terms = np.vstack([terms * self.weights[:, None], self._penalty])
        wanted = np.append((self.voltage + drop) * self.weights, np.zeros(len(self._penalty)))
        found = scipy.linalg.solve(terms.T @ terms, terms.T @ wanted, assume_a="pos")
        return found, terms @ found - wanted

    @functools.cached_property
    def _penalty(self) -> Floats:
        """It keeps the open-circuit curve smooth, and the further terms small."""
        bends = Grid(_SOC, np.zeros(1)).roughness(curvature=True) / (0.02 * self.volts)
        count = len(_COARSE_SOC)
        steps = np.vstack([np.eye(count) / 3, np.diff(np.eye(count), axis=0) * 3])
        shift = steps / (_SHIFT_SPREAD * self.volts)
        return scipy.linalg.block_diag(bends, np.diag(1 / _SHAPE_SPREAD), shift, shift / 10)

    def _pulse_ohm(self, law: Law, ocv: Floats) -> float:
        """At the end of the pulse by which a DC resistance is measured."""

        def reached(tau_s: float) -> float:
            return lag_mean(DC_PULSE_S / tau_s) * DC_PULSE_S / tau_s

        ohms = [ohm * reached(tau_s) for ohm, _, tau_s in self._pairs(law)]
        if self.pairs > 1:
            load = self.capacity_ah / self._exchange_a(law)
            ohms[0] *= np.arcsinh(load) / load
        slope = np.ptp(np.interp([0.4, 0.6], _SOC, ocv)) / 0.2
        per_a = law.depletion / self.capacity_ah * reached(law.diffusion_s)
        return float(self._ohm(law) + sum(ohms) + slope * per_a)

    def misfit(self, spreads: Floats) -> Floats:
        """Of the law that lies so many of its spreads from the usual one."""
        law = _law(spreads)
        found, errors = self._solved(law)
        if self.dc_ohm:
            errors = np.append(
                errors, np.log(self._pulse_ohm(law, found[: len(_SOC)]) / self.dc_ohm) / 0.01
            )
        return np.append(errors, spreads)

    def distrust_outliers(self, spreads: Floats) -> None:
        """Or the steep end of a discharge, which the law cannot follow, would bend all else."""
        errors = self._solved(_law(spreads))[1][: len(self.soc)] / self.weights
        self.weights = self._even / np.hypot(1, errors / (_OUTLIER * self.volts))

    def keys(self, law: Law) -> dict[str, Any]:
        ocv, *further = np.split(self._solved(law)[0], len(_SOC) + len(_COARSE_SOC) * np.arange(3))
        shape, shift, hysteresis = (np.interp(_SOC, _COARSE_SOC, own) for own in further)
        rows = ocv + np.outer(self._coldness(self.rows), shift)
        ocv = np.array([scipy.optimize.isotonic_regression(row).x for row in rows])
        ocv = np.clip(ocv, 0.99 * self.voltage.min(), 1.05 * self.voltage.max())

        def table(ohm: float, energy_kj: float) -> Floats:
            return np.outer(
                ohm * arrhenius(energy_kj, self.rows), np.maximum(1 + shape, 0.2)
            ).squeeze()

        slowness = arrhenius(law.diffusion_kj, self.rows).squeeze()
        keys: dict[str, Any] = {
            "soc": _SOC,
            "temperatures_c": self.rows if len(self.rows) > 1 else (),
            "ocv_v": ocv.squeeze(),
            "discharge_resistance_ohm": table(self._ohm(law), law.series_kj),
            "rc_resistance_ohm": [table(*pair[:2]) for pair in self._pairs(law)],
            "rc_time_constant_s": [pair[2] for pair in self._pairs(law)],
            "depletion_per_a": [law.depletion / self.capacity_ah * slowness],
            "diffusion_time_s": [law.diffusion_s],
        }
        if self.pairs > 1:
            slowness = arrhenius(law.transfer_kj, self.rows).squeeze()
            keys["transfer_current_a"] = self._exchange_a(law) / slowness
        if (share := self._capacity_share(law)).min() < 1:
            keys["capacity_ah"] = self.capacity_ah * share
        if self.hysteresis.any():
            keys |= {"hysteresis_v": np.maximum(hysteresis, 0), "hysteresis_ah": self.width_ah}
        return keys


def _law(spreads: Floats) -> Law:
    return Law(*(np.array(_USUAL) * np.array(_SPREAD) ** spreads).tolist())


def fit_plain_law(
    samples: Sequence[Sample],
    pairs: int,
    capacity_ah: float,
    dc_ohm: float | None = None,
    progress: Progress = quiet,
) -> dict[str, Any]:
    """The keys of a thevenin battery."""
    fit, spreads = _Fit(samples, pairs, capacity_ah, dc_ohm), np.zeros(len(_USUAL))
    for done in range(3):
        progress(done, 3)
        spreads = scipy.optimize.least_squares(
            fit.misfit, spreads, bounds=(-4, 4), ftol=3e-3, max_nfev=_MOST_TRIES
        ).x
        fit.distrust_outliers(spreads)
    return fit.keys(_law(spreads))
