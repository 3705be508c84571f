"""Sizes a pack so that it delivers `usable_kwh` at its terminals on WLTP.

A cell gives less than its nominal energy: its resistance takes some, and near empty it is too weak
for the cycle's peaks. So one cell is discharged on a tester, under the load that WLTP would put on
it in this vehicle. The pack counts as empty just before that cell grows too weak, as a battery
management system has it, and gets as many strings as give the energy down to there.
"""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.abilities import FUEL, has
from softdyno.blocks.body.chassis import Chassis
from softdyno.blocks.rigs.tester import BatteryTester
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block
from softdyno.engine.runner import Runner, Schedule
from softdyno.engine.system import System
from softdyno.files.cycles.reader import bundled_cycle
from softdyno.units import GRAVITY, HOUR

#: Rough shares of the wheels' power that get through, when driving and when braking.
_DRIVING, _BRAKING = 0.86, 0.7
#: The pack counts as empty once it cannot give this many times the cycle's peak power.
_PEAK_MARGIN = 1.15
#: It holds back at most this share of its charge for that.
_MOST_RESERVE = 0.25
#: Cells are tested at mean loads that are powers of this, from C/50 to 1 C, and interpolated.
_LOAD_RATIO, _LEAST_RATE, _MOST_RATE = 1.5, 0.02, 1.0
#: A test has about this many steps.
_STEPS = 6000
_LAST_SOC, _NO_LIMIT_W = 0.005, 1e12
#: The load on a cell depends on the number of cells, so that is found in so many rounds.
_ROUNDS = 4


class _Discharge(NamedTuple):
    """One cell, from full to empty. The SOC and the power are the lowest so far."""

    soc: Floats
    delivered_wh: Floats
    most_power_w: Floats

    def reserve_and_energy(self, peak_w: float) -> Floats:
        full, empty = self.soc[0], self.soc[-1]
        too_weak = np.interp(peak_w, self.most_power_w[::-1], self.soc[::-1])
        reserve = min(too_weak, empty + _MOST_RESERVE * (full - empty))
        return np.array([reserve, np.interp(reserve, self.soc[::-1], self.delivered_wh[::-1])])


def _wltp_load_w(mass_kg: float, a: float, b: float, c: float) -> Floats:
    """Roughly what the battery of a vehicle with this road load gives in each second."""
    speed = bundled_cycle("wltc3b").speed_mps
    mean = (speed[1:] + speed[:-1]) / 2
    wheels = (mass_kg * np.diff(speed) + a + (b + c * mean) * mean) * mean
    return np.where(wheels > 0, wheels / _DRIVING, wheels * _BRAKING)


@functools.cache
def _typical_load() -> Floats:
    """The load of a typical car, as a multiple of its mean."""
    load = _wltp_load_w(1900, 150, 0, 0.42)
    return load / load.mean()


def _own_load_w(blocks: Mapping[str, Block], pack: Battery) -> Floats:
    chassis = blocks["chassis"]
    assert isinstance(chassis, Chassis)
    mass = chassis.mass_kg or (chassis.glider_mass_kg or 0) + pack.usual_kg * pack.nominal_size()
    a, b, c = chassis.coastdown_a_n, chassis.coastdown_b_n_per_mps, chassis.coastdown_c_n_per_mps2
    if a is None or b is None or c is None:
        area = (chassis.drag_coefficient or 0) * (chassis.frontal_area_m2 or 0)
        a, b, c = mass * GRAVITY * (chassis.rolling_resistance or 0), 0.0, 0.6 * area
    motors = (blocks.get(name) for name in ("motor", "rear_motor"))
    most_w = 1000 * sum(getattr(motor, "max_power_kw", 0) for motor in motors) or math.inf
    load = _wltp_load_w(mass * (1 + chassis.rotating_share), a, b, c)
    return np.clip(load, -most_w, most_w / _DRIVING)


@functools.lru_cache(maxsize=64)
def _discharged(cell: Battery, level: int) -> _Discharge:
    rate = _LOAD_RATIO**level
    dt_s = math.ceil(HOUR / rate / _STEPS)
    load = _typical_load()[::dt_s] / _typical_load()[::dt_s].mean()
    watts = np.append(0.0, load * rate * cell.nominal_energy_wh())
    system = System({"bench": BatteryTester(), "battery": cell}, {})
    by_power = {"bench.by_current": 0.0, "bench.temperature_c": math.nan}
    feed = system.feed(
        dt_s * np.arange(len(watts), dtype=float), {**by_power, "bench.demand": watts}
    )
    signals = Runner(system).complete(Schedule(feed, _STEPS, 3 * _STEPS)).run().signals()
    soc = np.minimum.accumulate(signals["battery.soc"])
    falling = np.append(True, np.diff(soc) < 0)
    # In the last steps it is the charge that is left, and not the voltage, that limits the power.
    offered_w = np.pad(signals["battery.max_power_w"][1:], (0, 1), mode="edge")
    most_w = np.minimum.accumulate(np.where(soc > cell.min_soc + _LAST_SOC, offered_w, _NO_LIMIT_W))
    delivered_wh = np.cumsum(signals["battery.power_w"]) * dt_s / HOUR
    return _Discharge(soc[falling], delivered_wh[falling], most_w[falling])


def _one_new_cell(pack: Battery, blocks: Mapping[str, Block]) -> Battery:
    floor_v = getattr(blocks.get("motor"), "min_voltage_v", 0) / pack.series
    return pack.replace(
        series=1,
        parallel=1.0,
        initial_soc=pack.max_soc,
        state_of_health=1.0,
        resistance_factor=1.0,
        ambient_temperature_c=25.0,
        initial_temperature_c=None,
        max_temperature_c=None,
        min_voltage_v=min(max(pack.min_voltage_v, floor_v), 0.9 * pack.mean_ocv_v()),
    )


def _refined(pack: Battery, cell: Battery, load_w: Floats, peak_w: float) -> Battery:
    """A better guess of the pack."""
    # The typical load is scaled so that a resistance takes the same share of it as of this one.
    mean_w = np.mean(load_w**2) / max(load_w.mean(), 1e-9) / np.mean(_typical_load() ** 2)
    rate = float(np.clip(mean_w / pack.nominal_energy_wh(), _LEAST_RATE, _MOST_RATE))
    level, share = divmod(math.log(rate, _LOAD_RATIO), 1)
    low, high = (
        _discharged(cell, int(level) + n).reserve_and_energy(peak_w / pack.series / pack.parallel)
        for n in (0, 1)
    )
    reserve, cell_wh = (low + share * (high - low)).tolist()
    cells = 1000 * (pack.usable_kwh or 0) / max(cell_wh, 1e-3 * cell.nominal_energy_wh())
    return pack.with_worked_out(parallel=cells / pack.series, min_soc=max(reserve, cell.min_soc))


def with_usable_energy(blocks: Mapping[str, Block]) -> Mapping[str, Block]:
    """The blocks, with the pack sized if it has a `usable_kwh`."""
    pack = blocks.get("battery")
    if not isinstance(pack, Battery) or pack.usable_kwh is None:
        return blocks
    load_w, cell = _own_load_w(blocks, pack), _one_new_cell(pack, blocks)
    peak_w = 0.0 if has(blocks, FUEL) else _PEAK_MARGIN * float(load_w.max())
    for _ in range(_ROUNDS):
        pack = _refined(pack, cell, load_w, peak_w)
    return {**blocks, "battery": pack}
