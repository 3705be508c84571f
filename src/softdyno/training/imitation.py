"""New neural controllers: their scaling, and training by imitation of the optimum."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.control.bank.learned import Learned
from softdyno.blocks.control.bank.optimum import LifeOptimum, Optimum
from softdyno.blocks.control.bank.thesis import ThesisNetwork
from softdyno.blocks.network import network_keys
from softdyno.blocks.storage.battery import Battery
from softdyno.learn.levenberg import Examples, Schedule, search
from softdyno.learn.network import untrained
from softdyno.learn.selection import random_select
from softdyno.parallel.threads import Progress
from softdyno.training.population import Course, Plant
from softdyno.vehicle.runs.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle

#: The thesis multiplies its network's output by this many amperes.
THESIS_GAIN_A = 200.0
_POINTS = 30_000


def unscaled(kind: type[Learned], vehicle: Vehicle, hidden: Sequence[int], seed: int) -> Learned:
    """A network with random weights, which has yet to be scaled to its cycles."""
    count = len(kind.input_names)
    network = untrained((np.zeros(count), np.ones(count)), (np.zeros(1), np.ones(1)))
    keys: dict[str, Any] = network_keys(
        network.randomised(tuple(hidden), np.random.default_rng(seed))
    )
    battery = vehicle.blocks["battery"]
    if kind is ThesisNetwork and isinstance(battery, Battery):
        keys["bus_voltage_v"] = battery.series * battery.mean_ocv_v()
    return kind(**keys)


def standardised(plant: Plant, courses: Sequence[Course]) -> Learned:
    """The plant's network, with inputs of mean 0 and spread 1 on these courses."""
    learner, bank = plant.controller, plant.vehicle.blocks["bank"].given_parameters()
    assert isinstance(learner, Learned)
    seen = np.concatenate([plant.observed(course) for course in courses])
    offset, scale = seen.mean(axis=0), np.where(seen.std(axis=0) > 1e-9, seen.std(axis=0), 1.0)
    low, high, output = 0.0, 1.0, (offset[0], 0.5 * scale[0])
    if isinstance(learner, ThesisNetwork):
        low, high = (bank["series"] * bank[key] for key in ("min_voltage_v", "max_voltage_v"))
        output = (0.0, THESIS_GAIN_A)
    offset[-1], scale[-1] = (low + high) / 2, (high - low) / np.sqrt(12)  # as if evenly used
    return learner.replace(
        input_offset=offset, input_scale=scale, output_offset=output[:1], output_scale=output[1:]
    )


def _demonstration(plant: Plant, course: Course, dt_s: float) -> Floats:
    """What the network would see along the optimum's path, and last what it should answer."""
    learner = plant.controller
    assert isinstance(learner, Learned)
    teacher = LifeOptimum() if "life" in plant.objective else Optimum()
    best = simulate(plant.vehicle.with_block("controller", teacher), course.cycle, dt_s=dt_s)
    seen, load = plant.observed(course), best["bus.load_w"][1:]
    seen[:, -1] = best[learner.bank_signal][:-1]
    at_zero = learner.bank_power(load, 0.0)  # type: ignore[arg-type]
    wanted = (best["converter.power_w"][1:] - at_zero) / (
        learner.bank_power(0.0, 1.0) - learner.bank_power(0.0, 0.0)
    )
    return np.column_stack([seen, wanted])


def imitate(
    plant: Plant,
    courses: Sequence[Course],
    validation: Sequence[Course],
    dt_s: float,
    seed: int,
    progress: Progress,
) -> Floats:
    """Weights that answer as the optimum does. Without validation cycles, stretches stop it."""
    assert isinstance(plant.controller, Learned)
    rows = np.concatenate([_demonstration(plant, course, dt_s) for course in courses])
    if validation:
        checking = np.concatenate([_demonstration(plant, course, dt_s) for course in validation])
    else:
        aside = np.arange(len(rows)) * 30 // len(rows) % 5 == 2
        rows, checking = rows[~aside], rows[aside]
    rng, network = np.random.default_rng(seed), plant.controller.network()
    chosen = (some[random_select(some, _POINTS, rng)] for some in (rows, checking))
    fitting, stopping = (Examples(some[:, :-1], some[:, -1:]) for some in chosen)
    schedule = Schedule(epochs=60, patience=10, decay=1e-5, outlier=0.3)
    return search(
        network, [network.layers[1:-1]], fitting, stopping, schedule, seed=seed, progress=progress
    )[0].weights
