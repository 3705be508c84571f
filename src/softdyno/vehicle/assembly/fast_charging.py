"""Works out a vehicle's DC charging curve from what its charger states.

The usual curve is flat at its peak, and then falls along a line. The height of that line follows
from the time from 10 to 80 %. A stated time is met by trials of one cell on a tester, and otherwise
the time is that of a usual car with this peak and this pack.

Few cell models are of a cell that was made for the
car's curve. So if the cell's voltage or its losses could not bear a stated time or curve, its
voltage drops are scaled down on DC until they can. A peak alone does that only to a pack that is
described as on a spec sheet, whose cell is a stand-in.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.electric.charger import Charger
from softdyno.blocks.electric.plug import Plug
from softdyno.blocks.rigs.tester import BatteryTester
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.pack.size import USABLE_SHARE
from softdyno.engine import Block
from softdyno.engine.runner import Runner, Schedule
from softdyno.engine.system import System
from softdyno.errors import InputError
from softdyno.units import HOUR

#: At a peak of 2 C, a usual car gains usable energy from 10 to 80 % at this share of its peak. The
#: share goes with the C-rate to this power. Both are fitted to Chargeprice's Open EV Data.
MEAN_SHARE, RATE_EXPONENT = 0.72, -0.25
#: The share of its height that the line loses by SOC 1, and that height over the peak for a car
#: that states only a time.
_FALL, _USUAL_HEIGHT = 0.88, 1.9
FIRST_SOC, LAST_SOC = 0.1, 0.8
#: A cell that suits the curve loses at most this share of the energy, and needs at most this share
#: of the voltage that it has to spare.
_MOST_LOSS, _MOST_HEADROOM = 0.05, 0.9
_LEAST_FACTOR = 0.05
_STEPS, _ROUNDS = 140, 3


class Curve(NamedTuple):
    soc: Floats
    watts: Floats

    def seconds_per_joule(self) -> float:
        """Its mean from 10 to 80 %."""
        soc = np.linspace(FIRST_SOC, LAST_SOC, 141)
        return float(np.mean(1 / np.interp((soc[1:] + soc[:-1]) / 2, *self)))


class _Trial(NamedTuple):
    seconds: float
    #: By how much the cell's voltage drops are too large for the curve.
    excess: float


def _usual_seconds(pack: Battery, peak_w: float) -> float:
    """A car with a high peak for its pack holds that for a shorter time."""
    usable_wh = 1000 * (pack.usable_kwh or 0) or USABLE_SHARE * pack.nominal_energy_wh()
    share = min(MEAN_SHARE * (peak_w / usable_wh / 2) ** RATE_EXPONENT, 1.0)
    return (LAST_SOC - FIRST_SOC) * usable_wh * HOUR / (share * peak_w)


def _capped_line(peak_w: float, height_w: float) -> Curve:
    knee = np.clip((1 - peak_w / height_w) / _FALL, 1e-3, 1 - 1e-3)
    soc = np.array([0, knee, 1])
    return Curve(soc, np.minimum(peak_w, height_w * (1 - _FALL * soc)))


def _expected_s(pack: Battery, curve: Curve) -> float:
    return (LAST_SOC - FIRST_SOC) * pack.nominal_energy_wh() * HOUR * curve.seconds_per_joule()


def _usual_curve(pack: Battery, peak_kw: float | None, lossless_s: float) -> Curve:
    """The one that takes this time without losses, or comes nearest to it within the peak."""
    if peak_kw is None:
        shape = _capped_line(1.0, _USUAL_HEIGHT)
        return Curve(shape.soc, shape.watts * _expected_s(pack, shape) / lossless_s)
    peak_w = 1000 * peak_kw
    heights = peak_w * np.geomspace(1 / (1 - _FALL * LAST_SOC), 1e-3, 200)
    times = [_expected_s(pack, _capped_line(peak_w, height)) for height in heights]
    return _capped_line(peak_w, float(np.interp(lossless_s, times, heights)))


def _tried(pack: Battery, curve: Curve, factor: float, within_voltage: bool) -> _Trial:
    """One new, warm cell is charged from 10 to 80 %."""
    ceiling_v = pack.max_voltage_v or math.inf
    cell = pack.replace(
        series=1,
        parallel=1.0,
        min_soc=0.0,
        max_soc=1.0,
        initial_soc=FIRST_SOC,
        state_of_health=1.0,
        resistance_factor=factor,
        ambient_temperature_c=25.0,
        initial_temperature_c=None,
        max_temperature_c=None,
        max_voltage_v=pack.max_voltage_v if within_voltage else 10 * pack.mean_ocv_v(),
    )
    system = System({"bench": BatteryTester(), "battery": cell})
    dt_s = _expected_s(pack, curve) / _STEPS
    feeds = {"bench.demand": 0.0, "bench.by_current": 0.0, "bench.temperature_c": math.nan}
    runner = Runner(system, record=False)
    runner.begin(Schedule(system.feed(np.array([0, dt_s]), feeds), _STEPS, 50 * _STEPS))
    soc, gain, headroom = FIRST_SOC, 0.0, 0.0
    while soc < LAST_SOC and not runner.done:
        watts = float(np.interp(soc + gain / 2, *curve)) / (pack.series * pack.parallel)
        run = runner.advance(1, {"bench.demand": -watts}).run()
        gain, soc, ocv = run["battery.charge"] - soc, run["battery.charge"], run["battery.ocv"]
        headroom = max(headroom, (run["battery.cell_voltage"] - ocv) / max(ceiling_v - ocv, 0.01))
    steps = runner.steps_taken - max(soc - LAST_SOC, 0) / max(gain, 1e-12)
    loss = runner["battery.heat"] / max(-runner["battery.energy_j"], 1e-12)
    return _Trial(steps * dt_s, max(headroom / _MOST_HEADROOM, loss / _MOST_LOSS))


def _factor_for(pack: Battery, charger: Charger, curve: Curve) -> float:
    """An electrochemical cell is taken as it is, or its anode's potential would mean nothing."""
    if charger.dc_resistance_factor is not None or "anode_potential_v" in pack.ports():
        return charger.dc_resistance_factor or 1.0
    factor = 1.0
    for _ in range(_ROUNDS):
        excess = _tried(pack, curve, factor, within_voltage=False).excess
        if excess <= 1:
            break
        factor = max(math.floor(100 * factor / excess) / 100, _LEAST_FACTOR)
    return factor


def _timed(pack: Battery, charger: Charger, seconds: float) -> tuple[Curve, float, float]:
    """The usual curve that takes this time, the cell's factor, and the time that is reached."""
    curve = _usual_curve(pack, charger.max_dc_kw, seconds / (1 + _MOST_LOSS))
    factor = _factor_for(pack, charger, curve)
    for _ in range(2 * _ROUNDS):
        reached = _tried(pack, curve, factor, within_voltage=True).seconds
        if abs(reached / seconds - 1) < 0.001:
            break
        curve = _usual_curve(pack, charger.max_dc_kw, _expected_s(pack, curve) * seconds / reached)
    return curve, factor, reached


def plug_for(blocks: Mapping[str, Block]) -> Plug:
    """The plug of a vehicle that has these blocks."""
    charger, pack = blocks["charger"], blocks["battery"]
    if not (isinstance(charger, Charger) and isinstance(pack, Battery) and charger.has_dc_inlet):
        return Plug()
    if charger.lacks_anode(blocks):
        raise InputError(
            "charger.min_anode_potential_v needs an spme battery, such as nmc-spme. Swap one in, "
            "or give charger.max_dc_kw in its place."
        )
    curve, factor, shortest_minutes = None, charger.dc_resistance_factor or 1.0, 0.0
    if charger.dc_curve_kw is not None:
        watts = 1000 * np.atleast_1d(charger.dc_curve_kw)
        curve = Curve(np.array(charger.dc_curve_soc if len(watts) > 1 else [0.0]), watts)
        factor = _factor_for(pack, charger, curve)
    elif charger.minutes_10_to_80 is not None:
        curve, factor, seconds = _timed(pack, charger, 60 * charger.minutes_10_to_80)
        shortest_minutes = seconds / 60 if seconds > 1.015 * 60 * charger.minutes_10_to_80 else 0.0
    elif charger.max_dc_kw is not None and charger.min_anode_potential_v is None:
        seconds = _usual_seconds(pack, 1000 * charger.max_dc_kw)
        curve = _usual_curve(pack, charger.max_dc_kw, seconds / (1 + _MOST_LOSS))
        if pack.usable_kwh or pack.wh_per_vehicle_kg:
            factor = _factor_for(pack, charger, curve)
    plug = Plug(has_dc_inlet=True, resistance_factor=factor, shortest_minutes=shortest_minutes)
    if curve is None:
        return plug.replace(peak_w=charger.max_dc_kw and 1000 * charger.max_dc_kw)
    return plug.replace(curve_soc=curve.soc, curve_w=curve.watts, peak_w=float(curve.watts.max()))
