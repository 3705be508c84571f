"""From samples to an estimator block of any model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.estimators.combined import Combined
from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.estimators.kalman import Kalman
from softdyno.blocks.estimators.regressor import InputsOnly
from softdyno.blocks.estimators.soac import ON_EDGE, Soac
from softdyno.blocks.network import network_keys
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.errors import InputError, check_choice, check_whole, refuse_unused
from softdyno.fitting.battery.circuit_fit import fit_thevenin
from softdyno.fitting.battery.models import check_identifiable, rounded
from softdyno.fitting.battery.simulated_logs import logs_between
from softdyno.fitting.estimator.replay import replay_estimator, watch
from softdyno.fitting.samples import Sample, gather, validating
from softdyno.fitting.supercap import at_lower_currents
from softdyno.learn.anfis import fit_anfis
from softdyno.learn.levenberg import Examples, Schedule, search
from softdyno.learn.local_models import LocalModels
from softdyno.learn.lolimot import fit_lolimot
from softdyno.learn.network import scaling, untrained
from softdyno.learn.selection import random_select
from softdyno.parallel.threads import Progress, quiet
from softdyno.units import HOUR
from softdyno.vehicle.description.sections import build

NEURAL_MEMORY_S = (30.0, 300.0)
NEURAL_BLEND_S = 1000.0
#: Shen's band edges, as shares of the capacity an hour.
BAND_EDGES_C = (1 / 5, 1 / 3, 1 / 2, 1.0)
MOST_BOXES = 40
_SOAC_DECAYS = (1e-6, 1e-4, 3e-3)
#: Each log is also begun at this many random moments, so that no model can learn the clock.
_RESTARTS = 8


@dataclass(frozen=True)
class EstimatorRecipe:
    """A model, and the choices that fitting it leaves open."""

    model: str
    capacity_ah: float
    memory_s: Sequence[float] = ()
    hidden: Sequence[int] = ()
    bands_a: Sequence[float] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("--model", self.model, _FITS)
        if self.model not in ("combined", "neural", "soac", "supercap"):
            refuse_unused(self.model, hidden=self.hidden)
        if self.model in ("counting", "kalman", "soac"):
            refuse_unused(self.model, memory_s=self.memory_s)
        if self.model != "soac":
            refuse_unused(self.model, bands_a=self.bands_a)
        check_whole("--seed", self.seed, 0, 2**32)
        for size in self.hidden:
            check_whole("--hidden", size, 1, 60)
        for option, values in (("--memory-s", self.memory_s), ("--bands-a", self.bands_a)):
            numbers = all(isinstance(value, int | float) and 1e-6 < value < 1e9 for value in values)
            if not numbers or len(values) > 10 or (np.diff(values) <= 0).any():
                raise InputError(
                    f"{option} takes up to 10 rising numbers above 0, not {list(values)}."
                )


def _thinned(rows: Floats, count: int, seed: int) -> Examples:
    rows = rows[random_select(rows, count, np.random.default_rng(seed))]
    return Examples(rows[:, :-1], rows[:, -1:])


def _examples(
    samples: Sequence[Sample], memory_s: Sequence[float], count: int, seed: int
) -> tuple[Examples, Examples]:
    """The inputs of a Regressor with the truth: some to fit, and some to validate."""
    probe, rng = InputsOnly(capacity_ah=1.0, memory_s=tuple(memory_s)), np.random.default_rng(seed)

    def table(sample: Sample, aside: Floats) -> Floats:
        inputs = watch(probe, sample)["estimator.noted"].reshape(-1, probe.input_count())
        return np.column_stack([inputs, sample.soc, aside])[sample.used]

    tables = []
    for sample in samples:
        aside, steps = sample.stretches(7, 3).astype(float), np.flatnonzero(sample.used)
        tables.append(table(sample, aside))
        for start in rng.choice(steps[:-1] - 1, _RESTARTS if memory_s and len(steps) > 1 else 0):
            tables.append(table(sample.after(start), aside[start:])[: int(max(memory_s))])
    rows = np.concatenate(tables)
    fitting, checking = (rows[rows[:, -1] == aside, :-1] for aside in (0, 1))
    return _thinned(fitting, count, seed), _thinned(checking, count // 2, seed)


def train_network(
    sets: tuple[Examples, Examples],
    how: EstimatorRecipe,
    progress: Progress,
    *,
    size: int,
    schedule: Schedule,
    lowest: float = -1.0,
    logistic: bool = False,
) -> dict[str, Any]:
    """The keys of a network with one hidden layer. Inputs are scaled from `lowest` to 1."""
    inputs = scaling(np.concatenate([some.inputs for some in sets]), lowest, 1)
    scaled = untrained(inputs, (np.full(1, 0.5), np.full(1, 0.5)), logistic_hidden=logistic)
    sizes = [(n,) for n in how.hidden or (size,)]
    return network_keys(search(scaled, sizes, *sets, schedule, seed=how.seed, progress=progress)[0])


def _neural(samples: Sequence[Sample], how: EstimatorRecipe, progress: Progress) -> dict[str, Any]:
    memory = how.memory_s or NEURAL_MEMORY_S
    schedule = Schedule(epochs=120, patience=25, decay=1e-6, outlier=0.04)
    sets = _examples(samples, memory, 20_000, how.seed)
    keys = train_network(sets, how, progress, size=14, schedule=schedule)
    return keys | {"memory_s": memory, "blend_s": NEURAL_BLEND_S}


def _supercap(
    samples: Sequence[Sample], how: EstimatorRecipe, progress: Progress
) -> dict[str, Any]:
    sets = _examples(samples, how.memory_s, 4000, how.seed)
    schedule = Schedule(epochs=1000, patience=6, decay=1e-8)
    keys = train_network(sets, how, progress, size=50, schedule=schedule, logistic=True)
    return keys | {"memory_s": how.memory_s}


def _local(samples: Sequence[Sample], how: EstimatorRecipe, progress: Progress) -> dict[str, Any]:
    """With a memory, the boxes lie over the quickest filters, which are calmer than V and I."""
    sets = _examples(samples, how.memory_s, 12_000, how.seed)
    chosen = (3, 4, 2) if how.memory_s else (0, 1, 2)
    box = [index for index in chosen if np.ptp(sets[0].inputs[:, index]) > 1e-9]
    if how.model == "anfis":
        found: LocalModels = fit_anfis(*sets, box, progress=progress)
    else:
        found = fit_lolimot(*sets, box, MOST_BOXES, progress)
    return {key: np.ravel(values) for key, values in vars(found).items()} | {
        "memory_s": how.memory_s
    }


def band_edges(how: EstimatorRecipe) -> list[float]:
    """The currents that divide the bands of soac."""
    return list(how.bands_a) or [share * how.capacity_ah for share in BAND_EDGES_C]


def soac_table(sample: Sample, edges_a: Sequence[float]) -> Floats:
    """At each step, the inputs of soac and then the truth."""
    current = sample.steps.current_a
    band = np.where(
        current < 0, len(edges_a) + 1, np.searchsorted(edges_a, current * ON_EDGE, side="right")
    )
    flowed = np.abs(current) * np.diff(sample.steps.time_s, prepend=0) / HOUR
    drawn = np.cumsum(flowed[:, None] * (band[:, None] == np.arange(len(edges_a) + 2)), axis=0)
    return np.column_stack([drawn, sample.temperature_c, sample.soc])


def soac_keys(
    sets: tuple[Examples, Examples],
    how: EstimatorRecipe,
    decay: float = 1e-8,
    progress: Progress = quiet,
) -> dict[str, Any]:
    """Shen's network, trained on rows of `soac_table`."""
    schedule = Schedule(epochs=200, patience=30, decay=decay)
    keys = train_network(sets, how, progress, size=11, schedule=schedule, lowest=0.0)
    return keys | {"band_edges_a": band_edges(how)}


def _soac(samples: Sequence[Sample], how: EstimatorRecipe, progress: Progress) -> dict[str, Any]:
    """Each log is one path through the inputs, so how smooth to be is chosen on logs left out."""

    def fitted(some: Sequence[Sample], decay: float) -> dict[str, Any]:
        rows, aside = gather(some, lambda s: soac_table(s, band_edges(how))), validating(some)
        return soac_keys(
            (_thinned(rows[~aside], 1500, how.seed), _thinned(rows[aside], 500, how.seed)),
            how,
            decay,
        )

    def error(decay: float) -> float:
        total = 0.0
        for fold in range(3):
            tests = samples[fold::3]
            block = Soac(
                capacity_ah=how.capacity_ah, **fitted([s for s in samples if s not in tests], decay)
            )
            total += sum(replay_estimator(block, test).scores["soc_rmse_pct"] for test in tests)
        progress(1 + _SOAC_DECAYS.index(decay), 1 + len(_SOAC_DECAYS))
        return total

    return fitted(samples, min(_SOAC_DECAYS, key=error) if len(samples) > 2 else _SOAC_DECAYS[1])


def _circuit(samples: Sequence[Sample], how: EstimatorRecipe) -> dict[str, Any]:
    check_identifiable(samples)
    return {
        key: rounded(value)
        for key, value in fit_thevenin(samples, 2, how.capacity_ah, same_step=False).items()
    }


def _noises(kind: type[Kalman], circuit: dict[str, Any]) -> dict[str, Any]:
    """The usual noises suit one lithium-ion cell, so they are scaled to this one's voltage."""
    cells = float(np.mean(circuit["ocv_v"])) / 3.7
    fields = {key: field for key, field in kind.model_fields.items() if key.endswith("noise_v")}
    return {key: rounded(cells * field.default) for key, field in fields.items()}


def _kalman(samples: Sequence[Sample], how: EstimatorRecipe, progress: Progress) -> dict[str, Any]:
    circuit = _circuit(samples, how)
    return circuit | _noises(Kalman, circuit)


def _combined(
    samples: Sequence[Sample], how: EstimatorRecipe, progress: Progress
) -> dict[str, Any]:
    """The network also learns from simulated logs of the circuit, between far temperatures."""
    circuit = _circuit(samples, how)
    between = logs_between(Thevenin(capacity_ah=how.capacity_ah, **circuit), samples)
    network = _neural([*samples, *between], how, progress) | {"blend_s": 0.0}
    return circuit | _noises(Combined, circuit) | network


_FITS: dict[str, Callable[[Sequence[Sample], EstimatorRecipe, Progress], dict[str, Any]]] = {
    "combined": _combined,
    "neural": _neural,
    "kalman": _kalman,
    "lolimot": _local,
    "anfis": _local,
    "soac": _soac,
    "supercap": _supercap,
    "counting": lambda samples, how, progress: {},
}


def estimator_block(
    samples: Sequence[Sample], how: EstimatorRecipe, progress: Progress = quiet
) -> Estimator:
    """The estimator, with the range that its logs show."""
    if how.model == "supercap":
        samples = [*samples, *at_lower_currents(samples, how.capacity_ah)]
    keys = _FITS[how.model](samples, how, progress)
    spans = {
        "fitted_voltage_v": gather(samples, lambda sample: sample.steps.voltage_v),
        "fitted_current_a": gather(samples, lambda sample: sample.steps.current_a),
        "fitted_temperature_c": gather(samples, lambda sample: sample.temperature_c),
    }
    if keys:
        keys |= {key: [values.min(), values.max()] for key, values in spans.items()}
    block = build("estimator", {"model": how.model, "capacity_ah": how.capacity_ah, **keys})
    assert isinstance(block, Estimator)
    progress(1, 1)
    return block
