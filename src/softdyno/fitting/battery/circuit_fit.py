"""Fits the rint, thevenin and kinetic batteries to logs.

Given the time constants, voltage is linear in the tables. So the few nonlinear parameters are
searched, and for each try the tables are solved for.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.optimize

from softdyno.arrays import Floats
from softdyno.fitting.battery.chosen_steps import ChosenSteps
from softdyno.fitting.battery.circuit_tables import (
    FINE_SOC,
    Grid,
    solve_tables,
    temperature_knots,
    with_rows_between,
    with_rows_beyond,
)
from softdyno.fitting.battery.surface_states import (
    depletion,
    have_both_branches,
    hysteresis_states,
    surface_soc,
)
from softdyno.fitting.samples import Sample, before, stiffness_for
from softdyno.parallel.threads import Progress, quiet
from softdyno.units import HOUR

#: Points used while searching.
_SEARCH_POINTS = 12_000
#: About as many solutions as a search takes, for its progress.
_USUAL_TRIES = 140
#: Errors above this share of the voltage count by their size rather than their square.
OUTLIER_SHARE = 0.01
_TAU_RANGE_S = (0.1, 2000.0)
#: A direction of the current counts if it reaches this share of the other.
_WEAK_SIDE = 0.1
#: A further effect is kept if it leaves less than this share of the error.
_WORTH = 0.98
#: The widths of hysteresis that are tried, as shares of the capacity.
_HYSTERESIS_SHARES = (0.02, 0.05, 0.1, 0.2)
#: For what shows under a heavy load, the least, the first to be tried and the most.
_HEAVY_LOAD = (
    (1e-4, 0.05, 3.0),  # the quick mode's depletion at 1 C
    (1e-4, 0.04, 3.0),  # the slow mode's
    (10.0, 60.0, 1000.0),  # the quick mode's time constant
    (300.0, 1000.0, 50_000.0),  # the slow mode's
    (12.0, 25.0, 200.0),  # the kelvin over which both depletions fall by e
    (0.05, 2.0, 100.0),  # the exchange current in C
    (8.0, 25.0, 200.0),  # the kelvin over which that grows by e
)
#: Factors on the first tries of both depletions and both time constants. LFP cells take hours.
_OTHER_DIFFUSIONS = ((1, 1, 1, 1), (0.2, 2.5, 1, 1), (0.2, 7, 1, 9))


class _Problem:
    """The steps in use, or an even selection of them."""

    def __init__(
        self,
        samples: Sequence[Sample],
        progress: Progress,
        points: int | None = None,
        soc: Floats = FINE_SOC,
        same_step: bool = True,
    ) -> None:
        self._progress, self._tries = progress, 0
        self.steps = steps = ChosenSteps.in_use([s.with_short_rests() for s in samples], points)
        self.voltage = steps.take(lambda sample: sample.steps.voltage_v)
        self.celsius = steps.take(lambda sample: before(sample.temperature_c))
        current = steps.take(lambda sample: sample.steps.current_a)
        last_amps = steps.history(lambda sample: before(sample.steps.current_a))
        self._same_step = same_step
        self._transfer_amps = np.abs(steps.current if same_step else last_amps)
        # Slow tests alone cannot give a temperature resistances of its own.
        loaded = self.celsius[np.abs(current) > 0.03 * np.abs(current).max()]
        ends = self.celsius.min(), self.celsius.max()
        self.grid = Grid(soc, temperature_knots(np.append(loaded, ends)), stiffness_for(samples))
        #: What the tables before those of the pairs are multiplied by.
        self.direct = [np.maximum(current, 0), np.minimum(current, 0)]
        self.rms_a = float(np.sqrt(np.mean(current**2)))
        self.weights = np.ones(len(current))
        #: The arguments of `over_temperature` for the exchange current, if there is one.
        self.exchange: tuple[float, ...] = ()
        self._lagged = functools.lru_cache(maxsize=16)(self._lag)
        # A search moves one parameter at a time, so most of what it asks for is known.
        self._depleted = functools.lru_cache(maxsize=8)(self._depletion)
        self.driving = functools.lru_cache(maxsize=4)(self._driving)
        self.read_at(lambda chosen: chosen.take(lambda sample: before(sample.soc)))
        self._soc = self.levels

    def read_at(self, level: Callable[[ChosenSteps], Floats], known: Floats | None = None) -> None:
        """Read the tables at this SOC. `known` is what it gives for the problem's own steps."""
        self.level, self.levels = level, level(self.steps) if known is None else known
        self.reader = self.grid.reader(self.levels, self.celsius)

    def over_temperature(self, usual: float, fold_k: float) -> Floats:
        """A table that grows by e for each `fold_k` warmer than the logs' mean."""
        return usual * np.exp((self.grid.celsius - self.celsius.mean()) / fold_k)

    def deplete(
        self, quick_per_a: float, slow_per_a: float, quick_s: float, slow_s: float, fold_k: float
    ) -> dict[str, Any]:
        """Read the tables at the surface. Gives the keys that make a battery do the same."""
        tables = [self.over_temperature(per_a, -fold_k) for per_a in (quick_per_a, slow_per_a)]
        taus = quick_s, slow_s
        quick = quick_per_a * self._depleted(quick_s, fold_k)
        slow = slow_per_a * self._depleted(slow_s, fold_k)
        self.read_at(
            lambda chosen: surface_soc(chosen, self.grid.celsius, tables, taus),
            self._soc - (quick + slow),
        )
        return {"depletion_per_a": np.squeeze(tables), "diffusion_time_s": taus}

    def _depletion(self, tau_s: float, fold_k: float) -> Floats:
        """That of a mode whose k is 1 at the logs' mean temperature."""
        table = self.over_temperature(1.0, -fold_k)
        return depletion(self.steps, self.grid.celsius, table, tau_s)

    def without_hysteresis(self) -> "_Problem":
        """Such a model would take the hysteresis of a slow charge for a huge resistance."""
        if is_one_sided(current := self.direct[0] + self.direct[1]):
            self.direct[:2] = current, np.zeros(len(current))
        return self

    def add_hysteresis(self, width_ah: float) -> None:
        """Its table is solved for as a resistance is, with the state in place of a current."""
        states = self.steps.take(lambda sample: hysteresis_states(sample, width_ah))
        self.direct[2:] = [-self.rms_a * states]

    def follow_bends(self, taus: Sequence[float]) -> None:
        """Add knots where the open-circuit voltage bends, up to three times over."""
        for _ in range(3):
            self.grid = self.grid.split_at_bends(self.unbounded(taus)[0])
            self.reader = self.grid.reader(self.levels, self.celsius)

    def _driving(self, exchange: tuple[float, ...]) -> Floats:
        """The current, times the share of its resistance that a pair has at that current."""
        if not exchange:
            return self.steps.current
        table, rows = self.over_temperature(*exchange), self.grid.celsius
        if self._same_step:
            load = self._transfer_amps * np.interp(self.steps.celsius, rows, 1 / table)
        else:
            load = self._transfer_amps / np.interp(self.steps.celsius, rows, table)
        load = np.maximum(load, 1e-5)
        # numpy's own arcsinh takes several times as long.
        return self.steps.current * np.log(load + np.sqrt(1 + load * load)) / load

    def _lag(self, tau_s: float, exchange: tuple[float, ...]) -> Floats:
        return self.steps.mean_lag(self.driving(exchange), tau_s)

    def lags(self, taus: Sequence[float]) -> list[Floats]:
        return [self._lagged(tau, () if pair else self.exchange) for pair, tau in enumerate(taus)]

    def errors(self, tables: Floats, lags: Sequence[Floats]) -> Floats:
        values = self.reader @ tables.T
        return (
            values[:, 0] - (values[:, 1:] * np.array([*self.direct, *lags]).T).sum(1) - self.voltage
        )

    def trust(self, errors: Floats) -> Floats:
        return 1 / np.hypot(1, errors / (OUTLIER_SHARE * np.median(self.voltage)))

    def unbounded(self, taus: Sequence[float]) -> Floats:
        currents = [*self.direct, *self.lags(taus)]
        return solve_tables(
            self.grid, self.reader, currents, self.voltage, self.weights, bounded=False
        )

    def misfit(self, taus: Sequence[float]) -> Floats:
        self._tries += 1
        self._progress(self._tries, max(self._tries + 20, _USUAL_TRIES))
        errors = self.errors(self.unbounded(taus), self.lags(taus))
        return errors * np.sqrt(self.weights) / np.median(self.voltage)

    def solve(self, taus: Sequence[float]) -> Floats:
        """Reweighted for outliers. A pair lags R × I, not I, and each round corrects for that."""
        lags, best, lowest = self.lags(taus), np.zeros(0), np.inf
        history = self.steps.whole_history()
        reader = self.grid.reader(self.level(history), history.celsius)

        def pair_voltage(pair: int, table: Floats) -> Floats:
            driving = self.driving(() if pair else self.exchange)
            return self.steps.mean_lag(reader @ table * driving, taus[pair])

        correction = np.zeros(len(self.voltage))
        for _ in range(4):
            target = self.voltage + correction
            tables = solve_tables(
                self.grid, self.reader, [*self.direct, *lags], target, self.weights
            )
            correction = np.zeros(len(self.voltage))
            for pair, table in enumerate(tables[1 + len(self.direct) :]):
                correction += pair_voltage(pair, table) - (self.reader @ table) * lags[pair]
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
        if len(self.direct) > 2:
            keys["hysteresis_v"] = self.rms_a * shaped[3]
        if len(pairs := shaped[1 + len(self.direct) :]):
            keys["rc_resistance_ohm"] = pairs
        return keys | {"ocv_v": ocv}


def is_one_sided(current: Floats) -> bool:
    """Whether it is too small in one direction to show the resistance there."""
    return bool(min(current.max(), -current.min()) < _WEAK_SIDE * np.abs(current).max())


def _search(misfit: Callable[[Floats], Floats], start: Floats, low: Any, high: Any) -> Floats:
    found = scipy.optimize.least_squares(
        lambda logs: misfit(np.exp(logs)),
        np.log(start),
        bounds=(np.log(low), np.log(high)),
        diff_step=1e-3,
        ftol=1e-3,
        xtol=1e-3,
        gtol=None,
        max_nfev=20,
    )
    return np.exp(found.x)


def fit_rint(samples: Sequence[Sample]) -> dict[str, Any]:
    """The tables of a rint battery."""
    problem = _Problem(samples, quiet).without_hysteresis()
    return with_rows_between(problem.keys(problem.solve([])))


def _hysteresis_width(some: _Problem, taus: list[float], capacity_ah: float) -> float | None:
    """The width that fits best, which the problem then has; None if the logs show no hysteresis."""
    widths = [share * capacity_ah for share in _HYSTERESIS_SHARES]
    if not have_both_branches(some.steps.samples, widths[1]):
        return None
    without, errors = np.linalg.norm(some.misfit(taus)), {}
    for width in widths:
        some.add_hysteresis(width)
        errors[width] = float(np.linalg.norm(some.misfit(taus)))
    best = min(errors, key=errors.__getitem__)
    some.add_hysteresis(best)
    if errors[best] < _WORTH * without:
        return best
    del some.direct[2:]
    return None


def _time_constants(
    some: _Problem, start: Floats, capacity_ah: float
) -> tuple[Floats, list[float], tuple[float, ...]]:
    """Those of the pairs. Then the depletion and the exchange current, if the logs show them."""
    taus = _search(lambda taus: some.misfit(list(taus)), start, *_TAU_RANGE_S)
    without, pairs = np.linalg.norm(some.misfit(list(taus))), len(taus)
    deplete = functools.lru_cache(maxsize=1)(some.deplete)

    def misfit(values: Floats) -> Floats:
        deplete(*values[pairs:-2])
        some.exchange = tuple(values[-2:])
        return some.misfit(list(values[:pairs]))

    low, first, high = np.array(_HEAVY_LOAD).T * [*[1 / capacity_ah] * 2, 1, 1, 1, capacity_ah, 1]
    low, high = (
        np.append([tau] * pairs, own) for tau, own in zip(_TAU_RANGE_S, (low, high), strict=True)
    )
    starts = [np.append(np.sort(taus), first * [*own, 1, 1, 1]) for own in _OTHER_DIFFUSIONS]
    found = _search(misfit, min(starts, key=lambda own: np.linalg.norm(misfit(own))), low, high)
    if np.linalg.norm(misfit(found)) < _WORTH * without:
        # A teacher is driven hard until it is empty, where no circuit can follow it.
        for _ in range(2 if all(sample.is_taught for sample in some.steps.samples) else 0):
            errors = misfit(found) * np.median(some.voltage) / np.sqrt(some.weights)
            some.weights = some.trust(2 * errors) ** 2
            found = _search(misfit, np.clip(found, 1.01 * low, 0.99 * high), low, high)
        misfit(found)
        return found[:pairs], list(found[pairs:-2]), some.exchange
    return np.sort(taus), [], ()


def fit_thevenin(
    samples: Sequence[Sample],
    pairs: int,
    capacity_ah: float,
    progress: Progress = quiet,
    *,
    same_step: bool = True,
) -> dict[str, Any]:
    """The keys of a thevenin battery, with those further effects that the logs show.

    Unless `same_step`, the charge transfer follows the step before, as a Kalman filter's does.
    """
    some = _Problem(samples, progress, _SEARCH_POINTS, same_step=same_step)
    start = np.geomspace(2, 1000, 2 * pairs + 1)[1::2]
    some.weights = some.trust(some.misfit(list(start)) * np.median(some.voltage))
    some.follow_bends(list(start))
    width_ah = _hysteresis_width(some, list(start), capacity_ah)
    taus, depleting, exchange = _time_constants(some, start, capacity_ah)
    problem = _Problem(samples, quiet, soc=some.grid.soc, same_step=same_step)
    keys: dict[str, Any] = {"rc_time_constant_s": taus}
    if width_ah:
        problem.add_hysteresis(width_ah)
        keys["hysteresis_ah"] = width_ah
    if depleting:
        keys |= problem.deplete(*depleting)
        problem.exchange = exchange
        key = "transfer_current_a" if same_step else "exchange_current_a"
        keys[key] = problem.over_temperature(*exchange).squeeze()
    return with_rows_beyond(with_rows_between(problem.keys(problem.solve(list(taus))) | keys))


def fit_kinetic(
    samples: Sequence[Sample], capacity_ah: float, progress: Progress = quiet
) -> dict[str, Any]:
    """The tables, available share and recovery time of a kinetic battery."""

    def read_at_level(problem: _Problem, share: float, tau_s: float) -> _Problem:
        per_amp = (1 / share - 1) * tau_s / (capacity_ah * HOUR)
        problem.read_at(
            lambda own: own.take(lambda s: before(s.soc)) - per_amp * own.lag(own.current, tau_s)
        )
        return problem

    some = _Problem(samples, progress, _SEARCH_POINTS).without_hysteresis()

    def misfit(values: Floats) -> Floats:
        return read_at_level(some, *values).misfit([])

    starts = [np.array([share, tau]) for share in (0.4, 0.8) for tau in (100.0, 600.0, 3600.0)]
    start = min(starts, key=lambda values: float(np.square(misfit(values)).sum()))
    share, tau_s = _search(misfit, start, [0.05, 10.0], [0.999, 50_000.0]).tolist()
    problem = read_at_level(_Problem(samples, quiet).without_hysteresis(), share, tau_s)
    return problem.keys(problem.solve([])) | {"available_share": share, "recovery_time_s": tau_s}
