"""A cell's heat along a log: its thermal values, or the warming that a datasheet hides."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.optimize

from softdyno.arrays import Floats
from softdyno.blocks.storage.battery import Battery
from softdyno.fitting.battery.circuit_tables import Grid
from softdyno.fitting.samples import Sample, low_passed

#: Logs show the thermal values if the cell's own heat warms it by so many kelvin, and explains
#: this share of how its temperature varies.
_LEAST_RISE_K, _LEAST_EXPLAINED = 1.0, 0.7
_TAU_RANGE_S = (20.0, 50_000.0)
#: A heat capacity outside this range, in J/K for each Wh, is that of something else.
_J_PER_K_PER_WH = (1.5, 60.0)
#: Assumed of a bare cell in a test chamber: J/K for each Wh, and W/K for each Wh^(2/3).
_BARE_J_PER_K, _BARE_W_PER_K = 4.2, 0.03
_POINTS = 1000


class Thermal(NamedTuple):
    """C dT/dt = heat - G (T - T_chamber), and the RMS error of that law on the logs."""

    heat_capacity_j_per_k: float
    cooling_w_per_k: float
    error_k: float


def heat_w(cell: Battery, sample: Sample) -> Floats:
    """The measured current, times the measured voltage's gap to the cell's open-circuit one."""
    grid = Grid(np.array(cell.soc or (0.0,)), np.array(cell.temperatures_c or (0.0,)))
    table = np.broadcast_to(cell.ocv_v, (len(grid.celsius), len(grid.soc)))
    ocv = grid.reader(sample.soc, sample.temperature_c) @ table.ravel()
    return (ocv - sample.steps.voltage_v) * sample.steps.current_a


def with_own_heat(cell: Battery, sample: Sample) -> Sample:
    """A datasheet's curve, at the temperature that a bare cell would reach along it."""
    if sample.steps.temperature_c is None:
        return sample
    cell_wh = cell.mean_ocv_v() * cell.nominal_capacity_ah()
    cooling = _BARE_W_PER_K * cell_wh ** (2 / 3)
    rise = low_passed(heat_w(cell, sample), _BARE_J_PER_K * cell_wh / cooling) / cooling
    return replace(sample, steps=replace(sample.steps, temperature_c=sample.temperature_c + rise))


def fit_thermal(cell: Battery, samples: Sequence[Sample]) -> Thermal | None:
    """None if the logs do not show the cell's warming.

    Each log counts from its first load, with a chamber temperature and a start of its own.
    """
    logs = []
    for sample in samples:
        heat, amps = heat_w(cell, sample), np.abs(sample.steps.current_a)
        steps = np.flatnonzero(sample.used & np.logical_or.accumulate(amps > 0.02 * amps.max()))
        if len(steps) > 10 and np.ptp(sample.temperature_c[steps]) > 0:
            steps = steps[:: 1 + len(steps) // _POINTS]
            logs.append((heat, steps, sample.temperature_c[steps]))
    if not logs:
        return None

    def regressed(log_tau: float) -> tuple[float, float, Floats, float]:
        """The mean square error, the kelvin for each watt, the warming, and the largest lag."""
        both, most_w = [], 0.0
        for heat, steps, celsius in logs:
            lagged = low_passed(heat, math.exp(log_tau))[steps]
            own = np.column_stack(
                [np.ones(len(steps)), np.exp((steps[0] - steps) / math.exp(log_tau))]
            )
            series = np.column_stack([lagged, celsius])
            both.append(series - own @ np.linalg.lstsq(own, series)[0])
            most_w = max(most_w, lagged.max())
        watts, kelvin = np.concatenate(both).T
        per_w = float(watts @ kelvin / (watts @ watts + 1e-300))
        return float(np.mean((kelvin - per_w * watts) ** 2)), per_w, kelvin, most_w

    tried = np.log(np.geomspace(*_TAU_RANGE_S, 9))
    near = min(tried[1:-1], key=lambda own: regressed(own)[0])
    bounds = near - np.diff(tried)[0], near + np.diff(tried)[0]
    log_tau = scipy.optimize.minimize_scalar(
        lambda own: regressed(own)[0], bounds=bounds, options={"xatol": 0.005}
    ).x
    square, per_w, kelvin, most_w = regressed(log_tau)
    if per_w * most_w < _LEAST_RISE_K or square > (1 - _LEAST_EXPLAINED) * np.mean(kelvin**2):
        return None
    found = Thermal(math.exp(log_tau) / per_w, 1 / per_w, math.sqrt(square))
    per_wh = found.heat_capacity_j_per_k / (cell.mean_ocv_v() * cell.nominal_capacity_ah())
    return found if _J_PER_K_PER_WH[0] <= per_wh <= _J_PER_K_PER_WH[1] else None
