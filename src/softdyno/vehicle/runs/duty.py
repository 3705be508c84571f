"""Takes a vehicle through the phases of a duty."""

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.engine.runner import Schedule, expect
from softdyno.errors import InputError, at
from softdyno.files.cycle import Cycle, check_steps
from softdyno.files.duties.phases import Charge, Drive, Duty, Park, Phase
from softdyno.files.duties.trip import BRAKING_MPS2
from softdyno.files.limits import MAX_PHASES
from softdyno.units import KMH
from softdyno.vehicle.runs.driver import Driver
from softdyno.vehicle.runs.schedules import (
    charge_schedule,
    drive_schedule,
    due_m,
    park_schedule,
    series_of,
)
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of

_CREEPING_MPS = 0.1


class Plan:
    """A duty that has been checked against a vehicle, with the schedules of its drives."""

    def __init__(self, vehicle: Vehicle, duty: Duty, dt_s: float, repeat: int = 1) -> None:
        self.system, self._dt_s = system_of(vehicle, _needs_plug(vehicle, duty)), dt_s
        if repeat * len(duty) > MAX_PHASES:
            raise InputError(f"--repeat makes more than the limit of {MAX_PHASES:,} phases.")
        self.duty, self.phases, self._drives = duty, duty * repeat, dict[Drive, Schedule]()
        #: What holds while the vehicle is parked before its first drive.
        self._first_feeds = _first_feeds(duty, dt_s)
        self.steps = 0
        for number, phase in enumerate(duty, start=1):
            with at(f"phase {number}" if len(duty) > 1 else None):
                self.steps += repeat * self._checked_steps(vehicle, phase)
            check_steps(self.steps)

    def _checked_steps(self, vehicle: Vehicle, phase: Phase) -> int:
        if isinstance(phase, Drive):
            if phase not in self._drives:
                arguments = phase.cycle, self._dt_s, phase.repeat, phase.inputs
                self._drives[phase] = drive_schedule(self.system, *arguments)
            return self._drives[phase].steps
        if isinstance(phase, Charge):
            _check_charge(vehicle, phase)
        return self._parked(phase, dict.fromkeys(self.system.layout.feeds, 0.0)).steps

    def _parked(self, phase: Phase, held: dict[str, float]) -> Schedule:
        if isinstance(phase, Charge):
            return charge_schedule(self.system, phase, held)
        assert isinstance(phase, Park)
        return park_schedule(self.system, phase.duration_s, held)

    def take(self, driver: Driver, phase: Phase) -> float:
        """Take one phase. Gives the speed from which the vehicle had to brake in order to park."""
        speed = 0.0
        if isinstance(phase, Drive):
            driver.complete(self._drives[phase])
        else:
            speed = self._stand(driver, phase)
        driver.phase_ends.append(driver.runner.last_row)
        return speed

    def _stand(self, driver: Driver, phase: Phase) -> float:
        held = driver.held() if driver.has_begun else self._first_feeds | driver.held()
        speed = driver.speed_mps()
        if speed > 0:
            braking = Cycle([0, max(speed / BRAKING_MPS2, self._dt_s)], [speed, 0])
            inputs = {name: np.array([[0, value]]) for name, value in held.items()}
            driver.complete(drive_schedule(self.system, braking, self._dt_s, 1, inputs))
        driver.complete(self._parked(phase, held))
        return speed

    def complete(self, driver: Driver) -> Driver:
        """Take all phases, or as many as the run lasts, and note on the driver how they went."""
        expect(self.system, self.steps)
        driver.runner.planned_steps = self.steps
        for number, phase in enumerate(self.phases, start=1):
            speed = self.take(driver, phase)
            if speed > _CREEPING_MPS and not driver.warnings:
                driver.warnings.append(
                    f"Phase {number} begins at {speed / KMH:.3g} km/h, so the vehicle first brakes "
                    f"to a stop at {BRAKING_MPS2:g} m/s²."
                )
            if driver.has_stopped():
                driver.warnings.append(f"The run ended in phase {number} of {len(self.phases)}.")
                later = [own for own in self.phases[number:] if isinstance(own, Drive)]
                driver.abandoned_km = sum(due_m(self._drives[own]) for own in later) / 1000
                break
        return driver


def _needs_plug(vehicle: Vehicle, duty: Duty) -> bool:
    if duty.charges and not traits_of(vehicle).plugs_in:
        remedy = " To make it a plug-in, add [plug_in]." if traits_of(vehicle).is_hybrid else ""
        raise InputError(f"{vehicle.name} has no plug, and cannot be charged.{remedy}")
    return duty.charges


def _check_charge(vehicle: Vehicle, charge: Charge) -> None:
    battery = vehicle.blocks["battery"]
    assert isinstance(battery, Battery)
    if (charge.to_soc or 0) > battery.max_soc:
        raise InputError(
            f"to_soc is {charge.to_soc:g}, and the pack takes no charge above battery.max_soc, "
            f"which is {battery.max_soc:g}."
        )
    if charge.dc and not traits_of(vehicle).has_dc_inlet:
        raise InputError(
            f"{vehicle.name} has no DC inlet. Charge it on AC, or give it one with "
            "charger.max_dc_kw or charger.minutes_10_to_80."
        )
    if charge.max_voltage_v <= (empty_v := battery.series * float(np.min(battery.ocv_v))):
        raise InputError(
            f"the station gives at most {charge.max_voltage_v:g} V, and even when empty the pack "
            f"has {empty_v:.0f} V. It cannot be charged there."
        )


def _first_feeds(duty: Duty, dt_s: float) -> dict[str, float]:
    if isinstance(duty[0], Drive) or not duty.drives:
        return {}
    series = series_of(duty.drives[0].cycle, dt_s, duty.drives[0].inputs)[1]
    return {
        name: float(np.ravel(own)[0])
        for name, own in series.items()
        if not name.startswith("cycle.")
    }
