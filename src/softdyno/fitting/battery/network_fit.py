"""Trains the neural batteries on logs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.network import network_keys
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.blocks.storage.networks.neural import CHARGE, DISCHARGE, NEVER_VARIED
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.fitting.battery.chosen_steps import ChosenSteps
from softdyno.fitting.battery.circuit_fit import OUTLIER_SHARE, fit_rint
from softdyno.fitting.battery.circuit_tables import KNOT_SPACING_K, Grid
from softdyno.fitting.battery.simulated_logs import logs_between
from softdyno.fitting.battery.surface_states import surface_soc
from softdyno.fitting.rig import drive
from softdyno.fitting.samples import Sample, before, gather, low_passed, stiffness_for, validating
from softdyno.learn.levenberg import Examples, Schedule, search
from softdyno.learn.network import scaling, untrained
from softdyno.learn.selection import random_select, smart_select
from softdyno.parallel.threads import Progress

MEMORY_S = (2.0, 20.0, 200.0, 1000.0)
SELECTIONS = {"smart": smart_select, "random": random_select}
_NEURAL_POINTS = 20_000
#: The largest correction of the series resistance and of each lag's, over the series resistance.
_MOST_SERIES, _MOST_LAG = 0.7, 1.0
#: The largest offset is the drop of so many C across the series resistance.
_MOST_OFFSET_C = 1.0
#: Under a drop of this share of the voltage, an error counts half.
_LARGE_DROP = 0.08
_DECAY = 2e-7
#: As many as Bhatikar et al. (1999) chose by Smart-Select.
PAPER_POINTS = 1583
#: Noise on the past outputs in training, in standard deviations. Trained on exact ones, a
#: network leans on them so hard that it drifts by tenths of a volt when fed its own.
FEEDBACK_NOISE = 0.1


def _varies(samples: Sequence[Sample]) -> bool:
    return bool(np.ptp([sample.mean_temperature_c for sample in samples]) >= KNOT_SPACING_K / 2)


def _by_circuit(cell: Thevenin, sample: Sample) -> Sample:
    """With the circuit's SOC, and in place of the voltage what the circuit misses of it."""
    steps, start = sample.steps, float(np.clip(sample.soc[0], 0, 1))
    own = cell.replace(initial_soc=start)
    signals = drive(own, steps.time_s, steps.current_a, True, sample.temperature_c).signals()
    missed = replace(steps, voltage_v=steps.voltage_v - signals["battery.voltage_v"])
    return replace(sample, steps=missed, soc=signals["battery.soc"]).only(
        signals["bench.unmet"] == 0
    )


def _corrections(cell: Thevenin, samples: Sequence[Sample], varies: bool) -> Examples:
    """The inputs of a neural battery at each step in use, and what its circuit misses there."""
    samples = [_by_circuit(cell, sample) for sample in samples]
    grid = Grid(np.array(cell.soc), np.array(cell.temperatures_c or (0.0,)))
    per_a = [np.broadcast_to(mode, grid.celsius.shape) for mode in cell.depletion_per_a]
    soc = surface_soc(ChosenSteps.in_use(samples), grid.celsius, per_a, cell.diffusion_time_s)
    celsius = gather(samples, lambda sample: before(sample.temperature_c))
    current = gather(samples, lambda sample: sample.steps.current_a)
    lags = [
        gather(samples, lambda sample, tau=tau: before(low_passed(sample.steps.current_a, tau)))
        for tau in MEMORY_S
    ]
    means = [lag_mean(1 / tau) for tau in MEMORY_S]
    flowing = [np.full(len(current), -1.0), np.maximum(current, 0), np.minimum(current, 0)]
    flowing += [mean * lag + (1 - mean) * current for mean, lag in zip(means, lags, strict=True)]
    ohms = grid.reader(soc, celsius) @ np.ravel(cell.discharge_resistance_ohm)
    missed, unit = gather(samples, lambda sample: sample.steps.voltage_v), cell.mean_ocv_v()
    inputs = np.column_stack([soc, celsius if varies else 0 * celsius + 25, *lags])
    mix = -np.column_stack(flowing) * ohms[:, None]
    usual_v = ohms * gather(samples, lambda s: low_passed(np.abs(s.steps.current_a), MEMORY_S[1]))
    # Errors grow with the drop, and those of the coldest logs would else outweigh all others.
    weights = (1 / np.hypot(unit, usual_v / _LARGE_DROP))[:, None]
    return Examples(inputs, weights * missed[:, None], weights * mix)


def fit_correction(
    cell: Thevenin, samples: Sequence[Sample], hidden: Sequence[int], seed: int, progress: Progress
) -> dict[str, Any]:
    """The keys of a network that corrects this circuit.

    Its weights are held small, so that it stays near the circuit and its seed matters little.
    """
    varies, decay = _varies(samples), _DECAY * stiffness_for(samples)
    samples = [s.with_short_rests() for s in (*samples, *logs_between(cell, samples))]
    examples = _corrections(cell, samples, varies)
    offset, scale = scaling(examples.inputs, -1, 1)
    if not varies:
        offset[1], scale[1] = 25.0, NEVER_VARIED
    reach = np.array(
        [
            _MOST_OFFSET_C * cell.nominal_capacity_ah(),
            _MOST_SERIES,
            _MOST_SERIES,
            *[_MOST_LAG] * len(MEMORY_S),
        ]
    )
    scaled = untrained((offset, scale), (-reach, 2 * reach), logistic_output=True)
    assert examples.mix is not None
    # The points do not depend on the seed, or the result would.
    drops, rng = examples.mix[:, DISCHARGE] + examples.mix[:, CHARGE], np.random.default_rng(0)
    halves = (select(drops, _NEURAL_POINTS // 2, rng) for select in SELECTIONS.values())
    best = search(
        scaled,
        [(size,) for size in hidden],
        examples[np.union1d(*halves)].in_single_precision(),
        examples[random_select(drops, _NEURAL_POINTS // 2, rng)].in_single_precision(),
        Schedule(epochs=80, patience=25, decay=decay, outlier=OUTLIER_SHARE),
        seed=seed,
        progress=progress,
    )[0]
    return network_keys(best) | {"memory_s": MEMORY_S}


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
