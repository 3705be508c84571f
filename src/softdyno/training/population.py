"""Scores many variants of a controller at once, on the plant's own kernels."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.control.bank.controller import Controller, Off
from softdyno.blocks.control.bank.learned import Learned
from softdyno.blocks.rigs.playback import Playback
from softdyno.engine.lanes import LANES
from softdyno.engine.system import COMPLETED, NO_LOG, System
from softdyno.errors import InputError, check_choice, shorten
from softdyno.files.cycle import Cycle
from softdyno.vehicle.runs.simulation import run_once
from softdyno.vehicle.vehicle import Vehicle, traits_of

OBJECTIVES = ("rms", "peak", "loss", "wear", "life")
_LINKS = {
    "battery.demand": "converter.rest_w",
    "battery.bus_min_voltage": "playback.min_voltage_v",
    "battery.bus_max_current": "playback.max_current_a",
}


def objective_weights(objective: str | Mapping[str, float]) -> dict[str, float]:
    """From "rms", "rms=3,peak=1" or a dictionary, weights that sum to 1."""
    pairs: Any = objective
    if isinstance(objective, str):
        items = (item.partition("=") for item in objective.split(","))
        pairs = {name.strip(): weight if equals else 1 for name, equals, weight in items}
    for name in pairs:
        check_choice("--objective", name, OBJECTIVES)
    try:
        weights = np.array(list(pairs.values()), dtype=float)
    except ValueError:
        weights = np.zeros(0)
    if not (len(weights) and weights.min() >= 0 and 0 < weights.sum() < np.inf):
        raise InputError(
            f"--objective takes weights from 0 up, as in rms=3,peak=1, not {shorten(objective)}."
        )
    return dict(zip(pairs, (weights / weights.sum()).tolist(), strict=True))


def scores(system: System, buses: Floats, objective: Mapping[str, float]) -> Floats:
    """The value of each objective on each bus."""
    owners = {name: "ageing" if name == "life" else "converter" for name in objective}
    return buses[..., [system.slot(owner, f"scored_{name}") for name, owner in owners.items()]]


@dataclass(frozen=True)
class Course:
    """A cycle as the stores see it, and what the objectives come to with the converter off."""

    cycle: Cycle
    feed: Floats
    idle: Floats


class Plant:
    """Controller, converter, bank and battery under a recorded load."""

    def __init__(
        self, vehicle: Vehicle, controller: Controller, objective: Mapping[str, float]
    ) -> None:
        self.vehicle, self.controller, self.objective = vehicle, controller, objective
        motor = {key: vehicle[f"motor.{key}"] for key in Playback.model_fields}
        stores = {name: vehicle.blocks[name] for name in ("converter", "bank", "battery")}
        blocks = {"playback": Playback(**motor), "controller": controller, **stores}
        if "life" in objective:
            blocks["ageing"] = vehicle.blocks["ageing"]
        if traits_of(vehicle).real_day:
            blocks["environment"] = vehicle.blocks["environment"]
        self.system = System(blocks, _LINKS)

    def courses(self, cycles: Sequence[Cycle], dt_s: float) -> list[Course]:
        """Drive each cycle with the converter off."""
        idle, found = self.vehicle.with_block("controller", Off()), []
        for cycle in cycles:
            if "temperature_c" in cycle.weather:
                raise InputError(f"{cycle.name}: training takes its temperature from --ambient-c.")
            run = run_once(idle, cycle, dt_s)
            signals, costs = run.signals(), scores(run.system, run.bus, self.objective)
            if run.stop_reason() != COMPLETED or costs.min() <= 0:
                cause = "empties the battery" if costs.min() > 0 else "leaves nothing to reduce"
                raise InputError(f"{cycle.name} {cause}, so it cannot be trained on. Use another.")
            found.append(Course(cycle, self.system.feed(signals["time_s"], signals), costs))
        return found

    def observed(self, course: Course) -> Floats:
        """The inputs of a network at each step."""
        system, buses = self.system, self.system.buses()
        assert isinstance(self.controller, Learned)
        first, count = system.slot("controller", "neurons"), len(self.controller.input_names)
        seen = np.empty((len(course.feed), count))
        for step in range(len(seen)):
            system.advance(buses, course.feed, NO_LOG, step, 1)
            seen[step] = buses[0, first : first + count]
        return seen[1:]

    def genes(self) -> Floats:
        """A network's weights, or the tunable parameters with their ranges taken to -1 and 1."""
        own = self.controller
        if isinstance(own, Learned):
            return np.array(own.weights)
        return np.array(
            [np.interp(getattr(own, key), span, [-1, 1]) for key, span in own.tunable.items()]
        )

    def parameters(self, genes: Floats) -> dict[str, Any]:
        """What a row of genes, or each of several, stands for."""
        if isinstance(self.controller, Learned):
            return {"weights": genes}
        spans = self.controller.tunable.items()
        return {key: np.interp(genes[..., i], [-1, 1], span) for i, (key, span) in enumerate(spans)}

    def _costs(self, population: Floats, course: Course) -> Floats:
        system = self.system.for_steps(len(course.feed) - 1)
        buses = system.buses(len(population))
        if isinstance(self.controller, Learned):
            rows = population.shape[1] + int(sum(self.controller.layers))
            work = np.zeros((rows, LANES), dtype=np.float32)
            work[: population.shape[1], : len(population)] = population.T
            system.advance_lanes(buses, course.feed, work)
        else:
            for key, values in self.parameters(population).items():
                buses[:, system.slot("controller", key)] = values
            system.advance(
                system.rehearse(buses, course.feed), course.feed, NO_LOG, 0, len(course.feed)
            )
        shares = scores(system, buses, self.objective) / course.idle
        return (shares * list(self.objective.values())).sum(axis=1)

    def costs(
        self, population: Floats, courses: Sequence[Course], pool: Executor, threads: int
    ) -> Floats:
        """Each member's mean objective, as a share of that with the converter off."""
        count = max(math.ceil(len(population) / LANES), math.ceil(threads / len(courses)))
        groups = np.array_split(population, min(count, len(population)))
        jobs = [(group, course) for course in courses for group in groups]
        costs = np.concatenate(list(pool.map(lambda job: self._costs(*job), jobs)))
        return costs.reshape(len(courses), -1).mean(axis=0)
