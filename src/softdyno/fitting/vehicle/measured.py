"""A log of a vehicle, as a calibration compares runs with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.integrate

from softdyno.arrays import Flags, Floats
from softdyno.blocks.combustion.engine import FUELS
from softdyno.errors import InputError
from softdyno.files.cycle import Cycle, sample
from softdyno.files.cycles.dyno import DynoRecord
from softdyno.vehicle.runs.columns import set_up_for
from softdyno.vehicle.vehicle import Vehicle, traits_of

POWER, FUEL = "battery.power_w", "engine.fuel_gps"
_LEAST_S = 120
#: A log is of a mild day if its mean air is within the first, and its engine starts warm.
_MILD_C, _WARM_ENGINE_C = (18.0, 28.0), 60.0
#: Below this, the speed of a vehicle that is switched off is noise.
_CREEP_MPS = 1.0
_SENSED = {"coolant": "engine", "cabin": "cabin", "battery": "battery"}
_LAGS_S = [tenths / 10 for tenths in sorted(range(-10, 51), key=abs)]


@dataclass(frozen=True, eq=False)
class Measured:
    """A record as means over each second of one signal, and the seconds to use."""

    cycle: Cycle
    signal: str
    values: Floats
    used: Flags
    #: By how much the meter was behind the speed, as their correlation shows. It is taken out.
    lag_s: float
    #: The keys of the day on which it was taken, and the temperatures that it has, by signal.
    day: Mapping[str, Any] = field(default_factory=dict)
    temperatures: Mapping[str, Floats] = field(default_factory=dict)

    def as_driven(self, vehicle: Vehicle) -> Vehicle:
        """The vehicle on this log's day."""
        return set_up_for(vehicle.with_changes(self.day), [self.cycle])


def as_measured(record: DynoRecord, vehicle: Vehicle) -> Measured:
    """Fuel flow for a vehicle with an engine, or else pack power while the car is switched on."""
    if traits_of(vehicle).has_fuel_cell:
        raise InputError(
            f"{vehicle.name} has a fuel cell, whose logs cannot be calibrated on. Give a test's "
            "kg/100 km with --measured."
        )
    cycle, fuelled = record.cycle, traits_of(vehicle).has_engine
    series = record.fuel_flow if fuelled else record.power_w
    if series is None:
        need = "fuel flow" if fuelled else "pack power, or pack voltage and current"
        raise InputError(f"{cycle.name}: calibrating {vehicle.name} needs {need}. Check --columns.")
    if fuelled and record.fuel_by_volume:
        series = series * (
            vehicle["engine.fuel_density_kg_per_l"] or FUELS[vehicle["engine.fuel"]][1]
        )
    if cycle.duration_s < _LEAST_S or cycle.distance_km < 0.1 or not series.mean() > 0:
        raise InputError(
            f"{cycle.name}: too short to calibrate on. Give {_LEAST_S} s or more of driving."
        )
    time, speed, _ = sample(cycle, 1.0)
    summed = scipy.integrate.cumulative_trapezoid(series, cycle.time_s, initial=0)

    def means(lag_s: float) -> Floats:
        return np.append(
            0.0, np.diff(np.interp(time + lag_s, cycle.time_s, summed)) / np.diff(time)
        )

    pushing = np.maximum(np.diff(speed**2, prepend=speed[0] ** 2), 0 if fuelled else -np.inf)
    pushing -= pushing.mean()
    lag_s = (
        max(_LAGS_S, key=lambda lag: means(lag) @ pushing / (means(lag).std() + 1e-300))
        if pushing.any()
        else 0.0
    )
    values = means(lag_s)
    used = (time > 0) & (np.searchsorted(cycle.parked_s.ravel(), time - 0.5) % 2 == 0)
    if record.voltage_v is not None and not fuelled:
        used &= np.interp(time, cycle.time_s, record.voltage_v) > 0.5 * np.median(record.voltage_v)
    return Measured(cycle, FUEL if fuelled else POWER, values, used, lag_s)


def shows_weather(record: DynoRecord, vehicle: Vehicle) -> bool:
    """Whether the log is of a day or a start that a warm vehicle on a mild day cannot stand for."""
    air, coolant = (record.temperatures.get(key) for key in ("ambient", "coolant"))
    if air is None:
        return False
    cold_start = (
        traits_of(vehicle).has_engine and coolant is not None and coolant[0] < _WARM_ENGINE_C
    )
    named = "temperature_c" in record.cycle.weather
    return named or cold_start or not _MILD_C[0] < air.mean() < _MILD_C[1]


def on_a_real_day(record: DynoRecord, vehicle: Vehicle, keys: Mapping[str, Any]) -> Measured:
    """The log in its own air, starting from its own temperatures. `keys` say more of its day.

    Where the engine starts warm, the vehicle was just driven, and so its cabin is comfortable.
    """
    log, cycle, own = as_measured(record, vehicle), record.cycle, record.temperatures
    weather, day = dict(cycle.weather), dict(keys)
    if "ambient" in own:
        weather["temperature_c"] = own["ambient"]
        day["environment.temperature_c"] = float(own["ambient"][0])
    elif not traits_of(vehicle).real_day:
        raise InputError(
            f"{cycle.name} has no temperature of the air. Name it with --columns ambient=NAME, or "
            "give one with --ambient-c."
        )
    car, seconds, temperatures = vehicle.with_changes(day), sample(cycle, 1.0)[0], {}
    for sensor, section in _SENSED.items():
        if sensor in own and section in car.blocks:
            day[f"{section}.initial_temperature_c"] = float(own[sensor][0])
            temperatures[f"{section}.temperature_c"] = np.interp(seconds, cycle.time_s, own[sensor])
    temperatures.pop("battery.temperature_c", None)  # its thermal keys are not calibrated
    if day.get("engine.initial_temperature_c", 0.0) > _WARM_ENGINE_C and car.blocks.get("cabin"):
        day.setdefault("cabin.initial_temperature_c", car["cabin.setpoint_c"])
    parked = _switched_off(seconds, log.used)
    standing = (np.searchsorted(parked, cycle.time_s) % 2 == 1) & (cycle.speed_mps < _CREEP_MPS)
    arrays = cycle.time_s, np.where(standing, 0.0, cycle.speed_mps), cycle.grade
    driven = Cycle(
        *arrays, name=cycle.name, parked_s=parked, weather=weather, payload_kg=cycle.payload_kg
    )
    return replace(log, cycle=driven, day=day, temperatures=temperatures)


def _switched_off(seconds: Floats, used: Flags) -> Floats:
    """The start and the end of each stretch of seconds that are not used."""
    on = np.concatenate([[True], used[1:], [True]])
    return seconds[np.flatnonzero(on[1:] != on[:-1])]
