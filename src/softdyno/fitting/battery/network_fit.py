"""Trains the neural batteries on logs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.network import network_keys
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.blocks.storage.neural import NEVER_VARIED
from softdyno.blocks.storage.surface import SurfaceCell
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.fitting.battery.chosen_steps import ChosenSteps
from softdyno.fitting.battery.circuit_fit import OUTLIER_SHARE, fit_rint, fit_thevenin
from softdyno.fitting.battery.circuit_tables import KNOT_SPACING_K, Grid
from softdyno.fitting.battery.simulated_logs import logs_between
from softdyno.fitting.battery.surface_states import hysteresis_states, surface_soc
from softdyno.fitting.samples import Sample, before, gather, low_passed, validating
from softdyno.learn.levenberg import Examples, Schedule, search
from softdyno.learn.network import scaling, untrained
from softdyno.learn.selection import random_select, smart_select
from softdyno.parallel.threads import Progress

MEMORY_S = (2.0, 20.0, 200.0, 1000.0)
SELECTIONS = {"smart": smart_select, "random": random_select}
_NEURAL_POINTS = 20_000
#: As many as Bhatikar et al. (1999) chose by Smart-Select.
PAPER_POINTS = 1583
#: Noise on the past outputs in training, in standard deviations. Trained on exact ones, a
#: network leans on them so hard that it drifts by tenths of a volt when fed its own.
FEEDBACK_NOISE = 0.1


def _varies(samples: Sequence[Sample]) -> bool:
    return bool(np.ptp([sample.mean_temperature_c for sample in samples]) >= KNOT_SPACING_K / 2)


def _surface_of(cell: Thevenin, samples: Sequence[Sample]) -> tuple[Floats, Floats]:
    """At each step in use, the SOC of the cell's surface and the voltage that it has there."""
    grid = Grid(np.array(cell.soc), np.array(cell.temperatures_c or (0.0,)))
    per_a = [np.broadcast_to(mode, grid.celsius.shape) for mode in cell.depletion_per_a]
    soc = surface_soc(ChosenSteps.in_use(samples), grid.celsius, per_a, cell.diffusion_time_s)
    reader = grid.reader(soc, gather(samples, lambda sample: before(sample.temperature_c)))
    volts = reader @ np.ravel(cell.ocv_v)
    if cell.hysteresis_v is not None:
        states = gather(samples, lambda sample: hysteresis_states(sample, cell.hysteresis_ah))
        volts += states * (reader @ np.ravel(cell.hysteresis_v))
    return soc, volts


def fit_neural(
    samples: Sequence[Sample],
    capacity_ah: float,
    hidden: Sequence[int],
    seed: int,
    progress: Progress,
) -> dict[str, Any]:
    """The voltage at rest from a circuit fit, and a network for all the rest."""
    circuit = fit_thevenin(samples, 3, capacity_ah)
    keys = {key: value for key, value in circuit.items() if key in SurfaceCell.model_fields}
    cell = Thevenin(capacity_ah=capacity_ah, **circuit)
    samples = [s.with_short_rests() for s in (*samples, *logs_between(cell, samples))]
    soc, at_rest = _surface_of(cell, samples)
    celsius = gather(samples, lambda sample: before(sample.temperature_c))
    current = gather(samples, lambda sample: sample.steps.current_a)
    voltage = gather(samples, lambda sample: sample.steps.voltage_v)
    lags = [
        gather(samples, lambda sample, tau=tau: before(low_passed(sample.steps.current_a, tau)))
        for tau in MEMORY_S
    ]
    means = [lag_mean(1 / tau) for tau in MEMORY_S]
    flowing = [np.maximum(current, 0), np.minimum(current, 0)]
    flowing += [mean * lag + (1 - mean) * current for mean, lag in zip(means, lags, strict=True)]
    gap = voltage - at_rest

    unit = float(np.median(voltage))
    mix = np.column_stack([np.ones(len(soc)), *(-amps for amps in flowing)]) / unit
    inputs = np.column_stack([soc, celsius if _varies(samples) else 0 * celsius + 25, *lags])
    examples = Examples(inputs, gap[:, None] / unit, mix)
    offset, scale = scaling(inputs, -1, 1)
    if not _varies(samples):
        offset[1], scale[1] = 25.0, NEVER_VARIED
    ohm = float(np.linalg.norm(gap) / np.linalg.norm(current))
    low = np.array([-0.03 * unit, *[0.02 * ohm] * 2, *[0.0] * len(lags)])
    reach = np.array([0.06 * unit, *[4 * ohm] * (2 + len(lags))])
    scaled = untrained((offset, scale), (low, reach), logistic_output=True)

    rng, aside = np.random.default_rng(seed), validating(samples)
    fitting, checking = examples[~aside], examples[aside]
    halves = (select(current[~aside], _NEURAL_POINTS // 2, rng) for select in SELECTIONS.values())
    best = search(
        scaled,
        [(size,) for size in hidden],
        fitting[np.union1d(*halves)].in_single_precision(),
        checking[random_select(checking.targets, _NEURAL_POINTS // 2, rng)].in_single_precision(),
        Schedule(epochs=120, patience=25, decay=1e-8, outlier=OUTLIER_SHARE),
        seed=seed,
        progress=progress,
    )[0]
    return keys | network_keys(best) | {"memory_s": MEMORY_S}


def two_output_examples(samples: Sequence[Sample], delays: int, temperature: bool) -> Examples:
    """Power, SOC, perhaps temperature, and measured past outputs; then voltage and current."""

    def table(sample: Sample) -> Floats:
        outputs = [np.column_stack([sample.steps.voltage_v, sample.steps.current_a])]
        for _ in range(delays):
            outputs.append(before(outputs[-1]))
        own = [sample.steps.power_w, before(sample.soc)]
        if temperature:
            own.append(before(sample.temperature_c))
        return np.column_stack([*own, *outputs[1:], outputs[0]])

    rows = gather(samples, table)
    # In the static network 1 % of either output counts the same, or voltage takes all its few
    # neurons. A delayed one needs the usual weight on voltage, as that is fed back.
    sizes = np.sqrt(np.mean(rows[:, -2:] ** 2, axis=0))
    return Examples(rows[:, :-2], rows[:, -2:], units=None if delays else sizes)


def fit_two_outputs(
    samples: Sequence[Sample],
    hidden: Sequence[int],
    seed: int,
    progress: Progress,
    *,
    delays: int = 0,
    selection: str = "smart",
    temperature: bool | None = None,
) -> dict[str, Any]:
    """The static or delayed network of Bhatikar et al. (1999), and a circuit for its limits."""
    temperature = _varies(samples) if temperature is None else temperature
    examples = two_output_examples(samples, delays, temperature)
    rng, aside = np.random.default_rng(seed), validating(samples)
    input_scaling = scaling(examples.inputs, 0, 1)
    fed_back = examples.inputs[:, 2 + temperature :]
    fed_back += FEEDBACK_NOISE * fed_back.std(axis=0) * rng.standard_normal(fed_back.shape)
    fitting, checking = (
        some[SELECTIONS[selection](some.targets[:, 1], PAPER_POINTS, rng)]
        for some in (examples[~aside], examples[aside])
    )
    scaled = untrained(
        input_scaling,
        scaling(examples.targets, 0.2, 0.8),
        logistic_hidden=True,
        logistic_output=True,
    )
    sizes, schedule = [(size,) for size in hidden], Schedule(epochs=300, patience=30)
    best = search(
        scaled, sizes, fitting, checking, schedule, restarts=3, seed=seed, progress=progress
    )[0]
    keys = fit_rint(samples) | network_keys(best) | {"senses_temperature": temperature}
    return keys | ({"delays": delays} if delays else {})
