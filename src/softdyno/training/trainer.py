"""One training of a controller: its settings, and the search through the generations."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from softdyno.arrays import Floats
from softdyno.blocks.catalog import model_name
from softdyno.blocks.control.bank.controller import Strategy, mark_of
from softdyno.blocks.network import Networked
from softdyno.engine.codegen.fingerprints import digest
from softdyno.errors import InputError
from softdyno.files.cycle import Cycle
from softdyno.fitting.fit import listed
from softdyno.learn.evolution import Cma, Genetic, Search
from softdyno.parallel.threads import Progress, quiet, thread_count
from softdyno.training.bank_plant import BankPlant
from softdyno.training.checkpoint import History, read_checkpoint, write_checkpoint
from softdyno.training.hybrid_plant import HybridPlant
from softdyno.training.imitation import imitate
from softdyno.training.population import Course, Plant
from softdyno.vehicle.part import Part
from softdyno.vehicle.vehicle import Vehicle, traits_of

#: Genes of the thesis's network are drawn from this far either side of zero.
THESIS_SPREAD = 0.15
SECONDS_BETWEEN_CHECKPOINTS = 2.0


def plant_kind(vehicle: Vehicle) -> type[Plant]:
    return HybridPlant if traits_of(vehicle).is_hybrid else BankPlant


@dataclass(frozen=True)
class Trainer:
    """Checked settings. `initial` is a controller to start from, or the class of a new network."""

    vehicle: Vehicle
    initial: Strategy | type[Strategy]
    cycles: Sequence[Cycle]
    validation: Sequence[Cycle]
    method: str
    objective: Mapping[str, float]
    hidden: Sequence[int]
    generations: int
    population: int
    mutation: float
    dt_s: float
    seed: int

    def run(
        self,
        threads: int | None = None,
        checkpoint: Path | None = None,
        resume: bool = False,
        progress: Progress = quiet,
    ) -> tuple[Part, History]:
        """The best controller that was found, and how the search went."""
        history = read_checkpoint(checkpoint, self._task()) if checkpoint and resume else History()
        if len(history.costs) > self.generations:
            raise InputError(
                f"{checkpoint} already has {len(history.costs)} generations. Raise --generations."
            )
        initial, kind = self.initial, plant_kind(self.vehicle)
        first = (
            kind.untrained(initial, self.vehicle, self.hidden, self.seed)
            if isinstance(initial, type)
            else initial
        )
        plant = kind(self.vehicle, first, self.objective)
        courses, checks = (
            plant.courses(some, self.dt_s) for some in (self.cycles, self.validation)
        )
        if isinstance(initial, type):
            plant = kind(self.vehicle, plant.scaled(courses), self.objective)
        if self.method == "imitate":
            return self._part(
                plant, imitate(plant, courses, checks, self.dt_s, self.seed, progress)
            ), history
        search, threads = self._search(plant, courses, checks, history), thread_count(threads)

        def save() -> None:
            if checkpoint and history.costs:
                write_checkpoint(checkpoint, history, self._task(), self._part(plant, history.best))

        saved = time.monotonic()
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            _replay(search, history, checkpoint)
            try:
                while len(history.costs) < self.generations:
                    members = search.ask()
                    costs = plant.costs(members, courses, pool, threads)
                    leader = members[[costs.argmin()]]
                    cost = float(
                        plant.costs(leader, checks, pool, threads)[0] if checks else costs.min()
                    )
                    best = (
                        leader[0] if cost < min(history.selection, default=np.inf) else history.best
                    )
                    costs_so_far, selection = [*history.costs, costs], [*history.selection, cost]
                    history = History(costs_so_far, selection, best, history.from_imitation)
                    search.tell(costs)
                    if time.monotonic() > saved + SECONDS_BETWEEN_CHECKPOINTS:
                        save()
                        saved = time.monotonic()
                    progress(len(history.costs), self.generations)
            finally:
                save()
        return self._part(plant, history.best), history

    def _search(
        self, plant: Plant, courses: Sequence[Course], checks: Sequence[Course], history: History
    ) -> Search:
        """CMA-ES starts a new network from imitation, as it is unreliable from chance."""
        start, is_network = plant.genes(), isinstance(plant.controller, Networked)
        if self.method == "genetic":
            spread = THESIS_SPREAD if is_network else 1.0
            genetic = Genetic(len(start), self.population, self.seed, spread, self.mutation)
            if not isinstance(self.initial, type):
                genetic.plant(start)
            return genetic
        is_new = isinstance(self.initial, type)
        sigma = 0.3 if not is_network else 0.1 if is_new else 0.03
        if is_new and history.from_imitation:
            with threadpool_limits(1):
                start, sigma = imitate(plant, courses, checks, self.dt_s, self.seed, quiet), 0.03
        return Cma(start, self.population, self.seed, sigma, not is_network)

    def _task(self) -> dict[str, Any]:
        """All that a checkpoint must share with this training. More generations may be added."""
        initial, blocks = self.initial, dict(self.vehicle.blocks)
        if not traits_of(self.vehicle).is_hybrid:  # a hybrid's own controller is its baseline
            del blocks["controller"]
        cycles = [
            [c.speed_mps.tolist(), c.grade.tolist()] for c in (*self.cycles, *self.validation)
        ]
        return {
            "vehicle": digest([_set_keys(block) for block in blocks.values()]),
            "controller": model_name(initial)
            if isinstance(initial, type)
            else digest(_set_keys(initial)),
            "list of cycles": digest([len(self.cycles), cycles]),
            "objective": str(dict(self.objective)),
            "hidden": str(list(self.hidden)),
        } | {
            key: getattr(self, key) for key in ("method", "population", "mutation", "dt_s", "seed")
        }

    def _part(self, plant: Plant, genes: Floats) -> Part:
        cycles, own = [*self.cycles, *self.validation], plant.controller
        keys = {key: value.tolist() for key, value in plant.parameters(genes).items()}
        marks = [mark_of(c.name, c.duration_s, c.distance_km) for c in cycles]
        keys["trained_on"] = tuple(dict.fromkeys([*own.trained_on, *marks]))
        if isinstance(own, Networked):
            keys["trained_for"] = plant.trained_for(self.cycles[0], self.dt_s)
        source = (
            f"Trained by {self.method} with seed {self.seed} for {' and '.join(self.objective)}, "
            f"on simulated runs of {self.vehicle.name} over "
            f"{listed([c.name for c in self.cycles])}."
        )
        return Part(own.replace(**keys), f"{model_name(type(own))} controller", source)


def _set_keys(block: Any) -> list[tuple[str, Any]]:
    """The keys that differ from their defaults, so that a key added later changes nothing."""
    fields = type(block).model_fields
    return sorted((key, value) for key, value in block if value != fields[key].default)


def _replay(search: Search, history: History, checkpoint: Path | None) -> None:
    for generation, costs in enumerate(history.costs):
        leader = search.ask()[costs.argmin()]
        if generation == np.argmin(history.selection) and not np.allclose(leader, history.best):
            raise InputError(
                f"{checkpoint}: the search runs differently here than where this was saved. "
                f"To go on from its best, use --controller {checkpoint} and another --out."
            )
        search.tell(costs)
