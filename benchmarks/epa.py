"""The EPA's certified electric cars as variants of generic-ev, and the fit of its defaults."""

from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.cars import body, rows_of
from softdyno.arrays import Flags, Floats
from softdyno.engine.runner import Runner
from softdyno.fitting.vehicle.calibration import Knobs
from softdyno.vehicle.runs.schedules import drive_schedule
from softdyno.vehicle.vehicle import system_of

CYCLES = ("udds", "hwfet")
HORSEPOWER_KW = 0.7457
#: What is fitted, each from the value that it would have without any data.
PRIOR = {
    "motor.copper_loss": 0.07,
    "motor.switching_loss": 0.015,
    "motor.conversion_loss": 0.02,
    "brakes.regen_share": 0.9,
    "charger.efficiency": 0.88,
}


class Fleet:
    """One set of losses for all cars. Each family has the same weight in a fit."""

    def __init__(self, data: Path) -> None:
        self.rows = rows_of(data / "epa/epa_bev.csv")
        self.base = sd.load_vehicle("generic-ev", PRIOR)
        self.families = np.array([row["family"] for row in self.rows])
        self.measured = self.column("ac_wh_per_km")
        self.cars = [
            self.base.with_changes(
                body(row) | {"motor.max_power_kw": float(row["rated_hp"]) * HORSEPOWER_KW}
            )
            for row in self.rows
        ]
        self._system = system_of(self.base)
        self.keys = list(PRIOR)
        self._knobs = Knobs(self.base, self.keys)

    def column(self, name: str) -> Floats:
        """A row for each cycle."""
        return np.array([[float(row[f"{cycle}_{name}"]) for row in self.rows] for cycle in CYCLES])

    def weights(self, chosen: Flags) -> Floats:
        sizes = np.array([np.sum(self.families == family) for family in self.families[chosen]])
        return (sizes * len(set(self.families[chosen]))) ** -0.5

    def fit(self, chosen: Flags) -> dict[str, object]:
        """The keys of PRIOR, from the chosen cars."""
        schedules = [drive_schedule(self._system, sd.load_cycle(cycle), 1.0) for cycle in CYCLES]
        systems = [system_of(self.cars[index]) for index in np.flatnonzero(chosen)]
        weights = self.weights(chosen)

        def errors(numbers: Floats) -> Floats:
            found, values = [], self._knobs.values(self._system, numbers)
            for schedule, truth in zip(schedules, self.measured, strict=True):
                batch = Runner.side_by_side(systems, values).complete(schedule).batch()
                found.append(np.log(batch.figures()["wall_wh_per_km"] / truth[chosen]) * weights)
            return np.concatenate(found)

        return dict(self._knobs.fit(errors, 0.1))

    def predict(self, keys: dict[str, object], chosen: Flags) -> Floats:
        """Wall energy by ordinary runs."""
        cars = [self.cars[index].with_changes(keys) for index in np.flatnonzero(chosen)]
        return np.array(
            [[sd.simulate(car, c).summary["wall_wh_per_km"] for car in cars] for c in CYCLES]
        )

    def predict_from_other(self, keys: dict[str, object], chosen: Flags) -> Floats:
        """Wall energy on each cycle, after a calibration on the car's figure for the other."""
        found = []
        for index in np.flatnonzero(chosen):
            car, figures = self.cars[index].with_changes(keys), self.measured[:, index].tolist()
            for cycle, other, figure in zip(CYCLES, CYCLES[::-1], figures[::-1], strict=True):
                fitted = sd.fit_vehicle(car, measured={other: figure}).vehicle
                found.append(sd.simulate(fitted, cycle).summary["wall_wh_per_km"])
        return np.reshape(found, (-1, 2)).T

    def by_formula(self, chosen: Flags) -> Floats:
        """For all cars: a × wheel energy - b × braking energy + c × time, fitted on the chosen."""
        hours_per_km = np.array(
            [[c.duration_s / 3600 / c.distance_km] for c in map(sd.load_cycle, CYCLES)]
        )
        terms = [self.column("wheel_pos_wh_per_km"), self.column("wheel_brake_wh_per_km")]
        design = np.stack([*terms, hours_per_km + 0 * self.measured], axis=-1)
        scaled = (design / self.measured[..., None])[:, chosen] * self.weights(chosen)[:, None]
        return design @ np.linalg.lstsq(scaled.reshape(-1, 3), np.tile(self.weights(chosen), 2))[0]
