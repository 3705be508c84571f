"""Fits the rint, thevenin and kinetic batteries to logs.

Given the time constants, voltage is linear in the tables. So the few nonlinear parameters are
searched, and for each try the tables are solved for.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.optimize

from softdyno.arrays import Floats
from softdyno.fitting.battery.circuit_tables import FINE_SOC, Grid, solve_tables, temperature_knots
from softdyno.fitting.samples import Sample, before, gather, low_passed, mean_lag
from softdyno.units import HOUR

#: Points used while searching.
_SEARCH_POINTS = 12_000
#: Errors above this share of the voltage count by their size rather than their square.
OUTLIER_SHARE = 0.01


class _Problem:
    """The steps in use, or an even selection of them."""

    def __init__(self, samples: Sequence[Sample], points: int | None = None) -> None:
        self.samples = samples
        total = sum(int(sample.used.sum()) for sample in samples)
        self.stride = max(total // (points or total), 1)
        self.voltage = self.take(lambda sample: sample.steps.voltage_v)
        self.celsius = self.take(lambda sample: before(sample.temperature_c))
        self.grid = Grid(FINE_SOC, temperature_knots(self.celsius))
        current = self.take(lambda sample: sample.steps.current_a)
        self.direct = [np.maximum(current, 0), np.minimum(current, 0)]
        self.weights = np.ones(len(current))
        self.read_at(lambda sample: sample.soc)

    def take(self, series: Callable[[Sample], Floats]) -> Floats:
        return gather(self.samples, series)[:: self.stride]

    def read_at(self, level: Callable[[Sample], Floats]) -> None:
        self.reader = self.grid.reader(self.take(lambda s: before(level(s))), self.celsius)

    def lagged(self, tau_s: float) -> Floats:
        return self.take(lambda sample: mean_lag(sample.steps.current_a, tau_s))

    def errors(self, tables: Floats, lags: Sequence[Floats]) -> Floats:
        values = self.reader @ tables.T
        return (
            values[:, 0] - (values[:, 1:] * np.array([*self.direct, *lags]).T).sum(1) - self.voltage
        )

    def trust(self, errors: Floats) -> Floats:
        return 1 / np.hypot(1, errors / (OUTLIER_SHARE * np.median(self.voltage)))

    def misfit(self, taus: Sequence[float]) -> Floats:
        lags = [self.lagged(tau) for tau in taus]
        currents = [*self.direct, *lags]
        tables = solve_tables(
            self.grid, self.reader, currents, self.voltage, self.weights, bounded=False
        )
        return self.errors(tables, lags) * np.sqrt(self.weights) / np.median(self.voltage)

    def pair_voltage(self, table: Floats, tau_s: float) -> Floats:
        def series(sample: Sample) -> Floats:
            ohm = self.grid.reader(before(sample.soc), before(sample.temperature_c)) @ table
            return mean_lag(ohm * sample.steps.current_a, tau_s)

        return self.take(series)

    def solve(self, taus: Sequence[float]) -> Floats:
        """Reweighted for outliers. A pair lags R × I, not I, and each round corrects for that."""
        lags, best, lowest = [self.lagged(tau) for tau in taus], np.zeros(0), np.inf
        correction = np.zeros(len(self.voltage))
        for _ in range(4):
            target = self.voltage + correction
            tables = solve_tables(
                self.grid, self.reader, [*self.direct, *lags], target, self.weights
            )
            correction = np.zeros(len(self.voltage))
            for table, tau, lag in zip(tables[3:], taus, lags, strict=True):
                correction += self.pair_voltage(table, tau) - (self.reader @ table) * lag
            errors = self.errors(tables, lags) - correction
            self.weights = self.trust(errors)
            if (loss := float(self.weights @ errors**2)) < lowest:
                best, lowest = tables, loss
        return best

    def keys(self, tables: Floats) -> dict[str, Any]:
        """Tables as a battery's parameters. Far from any data, they are held to what was seen."""
        several = len(self.grid.celsius) > 1
        shaped = tables.reshape(len(tables), len(self.grid.celsius), -1) if several else tables
        ocv = np.clip(shaped[0], 0.99 * self.voltage.min(), 1.05 * self.voltage.max())
        keys = {"soc": self.grid.soc, "temperatures_c": self.grid.celsius if several else ()}
        keys |= {"discharge_resistance_ohm": shaped[1], "charge_resistance_ohm": shaped[2]}
        return (
            keys | {"ocv_v": ocv} | ({"rc_resistance_ohm": shaped[3:]} if len(tables) > 3 else {})
        )


def _search(misfit: Callable[[Floats], Floats], start: Floats, low: Any, high: Any) -> Floats:
    found = scipy.optimize.least_squares(
        lambda logs: misfit(np.exp(logs)),
        np.log(start),
        bounds=(np.log(low), np.log(high)),
        diff_step=1e-3,
        ftol=1e-3,
        xtol=1e-3,
        gtol=None,
        max_nfev=15,
    )
    return np.exp(found.x)


def fit_rint(samples: Sequence[Sample]) -> dict[str, Any]:
    """The tables of a rint battery."""
    problem = _Problem(samples)
    return problem.keys(problem.solve([]))


def fit_thevenin(samples: Sequence[Sample], pairs: int) -> dict[str, Any]:
    """The tables and time constants of a thevenin battery."""
    some = _Problem(samples, _SEARCH_POINTS)
    start = np.geomspace(2, 1000, 2 * pairs + 1)[1::2]
    some.weights = some.trust(some.misfit(list(start)) * np.median(some.voltage))
    taus = np.sort(_search(lambda taus: some.misfit(list(taus)), start, 0.5, 2000.0))
    problem = _Problem(samples)
    return problem.keys(problem.solve(list(taus))) | {"rc_time_constant_s": taus}


def fit_kinetic(samples: Sequence[Sample], capacity_ah: float) -> dict[str, Any]:
    """The tables, available share and recovery time of a kinetic battery."""

    def read_at_level(problem: _Problem, share: float, tau_s: float) -> _Problem:
        per_amp = (1 / share - 1) * tau_s / (capacity_ah * HOUR)
        problem.read_at(lambda s: s.soc - per_amp * low_passed(s.steps.current_a, tau_s))
        return problem

    some = _Problem(samples, _SEARCH_POINTS)

    def misfit(values: Floats) -> Floats:
        return read_at_level(some, *values).misfit([])

    starts = [np.array([share, tau]) for share in (0.4, 0.8) for tau in (100.0, 600.0, 3600.0)]
    start = min(starts, key=lambda values: float(np.square(misfit(values)).sum()))
    share, tau_s = _search(misfit, start, [0.05, 10.0], [0.999, 50_000.0]).tolist()
    problem = read_at_level(_Problem(samples), share, tau_s)
    return problem.keys(problem.solve([])) | {"available_share": share, "recovery_time_s": tau_s}
