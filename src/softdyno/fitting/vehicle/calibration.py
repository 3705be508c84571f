"""Moves some of a vehicle's numbers until its runs match measurements."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import scipy.optimize

from softdyno.arrays import Floats
from softdyno.engine.parameters import pack_table
from softdyno.engine.system import System
from softdyno.errors import InputError, suggest
from softdyno.fitting.battery.models import rounded
from softdyno.vehicle.vehicle import Vehicle

#: The keys that can be calibrated, with the range that each may take.
RANGES = {
    "chassis.rotating_mass_kg": (0.0, 200.0),
    "brakes.regen_share": (0.0, 1.0),
    "driveline.efficiency": (0.7, 1.0),
    "motor.efficiency": (0.5, 1.0),
    "motor.copper_loss": (0.0, 0.3),
    "motor.switching_loss": (0.0, 0.1),
    "motor.iron_loss": (0.0, 0.05),
    "motor.windage_loss": (0.0, 0.05),
    "motor.conversion_loss": (0.0, 0.2),
    "clutch.slip_share": (0.0, 1.0),
    "engine.indicated_efficiency": (0.2, 0.6),
    "engine.friction": (0.0, 0.4),
    "engine.friction_rise": (0.0, 0.6),
    "engine.enrichment": (0.0, 0.4),
    "accessories.power_w": (0.0, 5000.0),
    "charger.efficiency": (0.6, 1.0),
    "battery.cold_charge_share": (0.005, 0.3),
    "tyres.cold_loss_per_k": (0.0, 0.03),
    "tyres.cold_start_share": (0.0, 1.5),
    "tyres.b_share": (0.0, 1.0),
    "tyres.warm_up_km": (1.0, 30.0),
    "cabin.conductance_w_per_k": (10.0, 250.0),
    "cabin.interior_j_per_k": (10e3, 400e3),
    "cabin.interior_w_per_k": (10.0, 400.0),
    "cabin.heat_capacity_j_per_k": (3e3, 100e3),
    "cabin.max_heating_kw": (2.0, 15.0),
    "cabin.max_cooling_kw": (1.0, 12.0),
    "cabin.sun_area_m2": (0.0, 3.0),
    "cabin.heat_pump_cop": (1.0, 4.0),
    "cabin.cooling_cop": (0.3, 4.5),
    "cabin.drying_w_per_k": (0.0, 150.0),
    "cabin.fan_w": (0.0, 1500.0),
    "coolant.heat_capacity_j_per_k_per_kw": (150.0, 1500.0),
    "coolant.loss_w_per_k_per_kw": (0.0, 0.5),
    "coolant.oil_lag_s": (10.0, 1000.0),
    "coolant.cold_friction": (0.0, 3.0),
    "coolant.cold_enrichment": (0.0, 0.5),
}


def has_key(vehicle: Vehicle, key: str) -> bool:
    section, _, name = key.partition(".")
    return section in vehicle.blocks and name in type(vehicle.blocks[section]).model_fields


class Knobs:
    """The numbers behind some keys, each scaled to its range. A table has one for each entry."""

    def __init__(self, vehicle: Vehicle, keys: Sequence[str]) -> None:
        known = [key for key in RANGES if has_key(vehicle, key)]
        for key in keys:
            if key not in known:
                raise InputError(
                    f"{key} cannot be calibrated in this vehicle. {suggest(key, known)}"
                )
        self.vehicle, self.keys = vehicle, list(dict.fromkeys(keys))
        self._sizes = [np.size(vehicle[key]) for key in self.keys]
        self._low, high = np.repeat([RANGES[key] for key in self.keys], self._sizes, axis=0).T
        values = np.concatenate([np.ravel(vehicle[key]) for key in self.keys])
        # A bus starts beyond the ranges of a car.
        self._span = np.where(values > high, 3 * values, high) - self._low
        self._start = np.clip((values - self._low) / self._span, 1e-3, 1 - 1e-3)

    def values(self, system: System, numbers: Floats) -> dict[str, Floats]:
        """The numbers for a runner, without those of blocks that are not wired on this day."""
        each = np.split(numbers, np.cumsum(self._sizes)[:-1])
        return {
            key: own if len(own) == 1 else pack_table(own.reshape(np.shape(self.vehicle[key])))
            for key, own in zip(self.keys, each, strict=True)
            if key.partition(".")[0] in system.blocks
        }

    def fit(self, errors: Callable[[Floats], Floats], trust: float) -> Mapping[str, object]:
        """The keys at the least squares of errors(numbers).

        Moving a number over its whole range counts as an error of `trust`, so that one which the
        data cannot tell stays where it was.
        """
        found = scipy.optimize.least_squares(
            lambda x: np.append(errors(self._low + x * self._span), trust * (x - self._start)),
            self._start,
            bounds=(0, 1),
            ftol=1e-6,
            max_nfev=60,
        )
        values = np.split(self._low + found.x * self._span, np.cumsum(self._sizes)[:-1])
        return {
            key: rounded(v.reshape(np.shape(self.vehicle[key])))
            for key, v in zip(self.keys, values, strict=True)
        }
