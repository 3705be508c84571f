"""The states of a cell's surface along a log, as `SurfaceCell` has them, for all steps at once."""

import itertools
from collections.abc import Sequence

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.blocks.storage.surface import moved_hysteresis
from softdyno.fitting.battery.chosen_steps import ChosenSteps
from softdyno.fitting.samples import Sample, before, gather

#: Logs can show hysteresis if they follow both branches over this much of the SOC.
_SHARED_SOC = 0.3


def hysteresis_states(sample: Sample, width_ah: float) -> Floats:
    """At the start of each step."""
    states = itertools.accumulate(
        np.diff(sample.steps.drawn_ah).tolist(),
        lambda state, drawn_ah: moved_hysteresis(state, drawn_ah, width_ah),
        initial=0.0,
    )
    return before(np.fromiter(states, float))


def have_both_branches(samples: Sequence[Sample], width_ah: float) -> bool:
    """Whether the logs charge and discharge steadily over the same SOC."""
    if not any((s.soc - np.minimum.accumulate(s.soc)).max() > _SHARED_SOC / 3 for s in samples):
        return False
    states = gather(samples, lambda sample: hysteresis_states(sample, width_ah))
    bands = np.floor(20 * gather(samples, lambda sample: sample.soc))
    return len(np.intersect1d(bands[states > 0.9], bands[states < -0.9])) >= 20 * _SHARED_SOC


def depletion(steps: ChosenSteps, celsius: Floats, per_a: Floats, tau_s: float) -> Floats:
    """By how much one mode holds the surface below the SOC in each chosen step."""
    gain = np.interp(steps.celsius, celsius, per_a)
    return lag_mean(1 / tau_s) * steps.lag(gain * steps.current, tau_s)


def surface_soc(
    steps: ChosenSteps, celsius: Floats, per_a: Sequence[Floats], taus_s: Sequence[float]
) -> Floats:
    """The SOC at which the tables are read in each step. Each mode has a table over `celsius`."""
    modes = zip(per_a, taus_s, strict=True)
    bulk = steps.take(lambda sample: before(sample.soc))
    return bulk - sum(depletion(steps, celsius, *mode) for mode in modes)
