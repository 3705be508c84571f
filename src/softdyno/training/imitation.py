"""Training by imitation of the optimum."""

from collections.abc import Sequence

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.network import Networked
from softdyno.learn.levenberg import Examples, Schedule, search
from softdyno.learn.selection import random_select
from softdyno.parallel.threads import Progress
from softdyno.training.population import Course, Plant

_POINTS = 30_000


def imitate(
    plant: Plant,
    courses: Sequence[Course],
    validation: Sequence[Course],
    dt_s: float,
    seed: int,
    progress: Progress,
) -> Floats:
    """Weights that answer as the optimum does. Without validation cycles, stretches stop it."""
    assert isinstance(plant.controller, Networked)
    rows = np.concatenate([plant.demonstration(course, dt_s) for course in courses])
    if validation:
        checking = np.concatenate([plant.demonstration(course, dt_s) for course in validation])
    else:
        aside = np.arange(len(rows)) * 30 // len(rows) % 5 == 2
        rows, checking = rows[~aside], rows[aside]
    rng, network = np.random.default_rng(seed), plant.controller.network()
    chosen = (some[random_select(some, _POINTS, rng)] for some in (rows, checking))
    inputs = network.layers[0]
    fitting, stopping = (Examples(some[:, :inputs], some[:, inputs:]) for some in chosen)
    schedule = Schedule(epochs=60, patience=10, decay=1e-5, outlier=0.3)
    return search(
        network, [network.layers[1:-1]], fitting, stopping, schedule, seed=seed, progress=progress
    )[0].weights
