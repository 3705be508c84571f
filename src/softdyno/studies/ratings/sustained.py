"""What a vehicle can do once its motors or its pack are hot."""

import math

from softdyno.files.cycle import Cycle
from softdyno.studies.ratings import performance
from softdyno.units import KMH
from softdyno.vehicle.assembly.wiring import derating_motors
from softdyno.vehicle.results.result import Result
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, traits_of

SPRINTS = 20
#: Each sprint ends with braking at this rate and a rest. It has steps of the third.
_BRAKING_MPS2, _REST_S, _STEP_S = 4.0, 2.0, 0.05
_VOID = dict.fromkeys(
    (
        "continuous_power_kw",
        "continuous_top_speed_kmh",
        "continuous_gradeability_pct",
        "last_sprint_s",
    ),
    math.nan,
)


def sustained(
    vehicle: Vehicle, sprint_kmh: float, grade_kmh: float
) -> tuple[dict[str, float], list[float]]:
    """The figures, which are NaN unless something derates, and the time of each sprint."""
    figures, motors = dict(_VOID), derating_motors(vehicle.blocks)
    if motors:
        keys = {f"{s}.initial_temperature_c": vehicle[f"{s}.max_temperature_c"] for s in motors}
        hot = vehicle.with_changes(keys | {f"{s}.thermal_time_constant_s": 1e12 for s in motors})
        driving = [s for s in traits_of(vehicle).driving_machines if s != "engine"]
        figures["continuous_power_kw"] = sum(
            min(vehicle[f"{s}.continuous_power_kw"] or math.inf, vehicle[f"{s}.max_power_kw"])
            for s in driving
        )
        figures["continuous_top_speed_kmh"] = performance.top_speed_kmh(hot)
        figures["continuous_gradeability_pct"] = performance.gradeability_pct(hot, grade_kmh * KMH)
    times = _repeated(vehicle, sprint_kmh * KMH) if motors or _pack_tapers(vehicle) else []
    if len(times) == SPRINTS:
        figures["last_sprint_s"] = times[-1]
    return figures, times


def _pack_tapers(vehicle: Vehicle) -> bool:
    traits = traits_of(vehicle)
    if not traits.has_battery or vehicle["battery.max_temperature_c"] is None:
        return False
    return traits.real_day or vehicle["battery.heat_capacity_j_per_k"] is not None


def _repeated(vehicle: Vehicle, speed_mps: float) -> list[float]:
    """The time of each sprint in a row. They end with one that does not reach the speed."""

    def lap(seconds: float, start: Result | None) -> Result:
        stop_s = seconds + speed_mps / _BRAKING_MPS2
        time = [0, 1e-3, seconds, stop_s, stop_s + _REST_S]
        asked = [0, 1.01 * speed_mps, 1.01 * speed_mps, 0, 0]
        return simulate(vehicle, Cycle(time, asked), dt_s=_STEP_S, start=start)

    times: list[float] = []
    last = None
    while len(times) < SPRINTS:
        longest_s = 3 * times[-1] if times else performance.SPRINT_S
        seconds = performance.time_to(lap(longest_s, last), speed_mps)
        if math.isnan(seconds):
            break
        times.append(seconds)
        last = lap(seconds, last)
    return times
