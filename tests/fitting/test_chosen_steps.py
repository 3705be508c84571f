import numpy as np
import pytest

import softdyno as sd
from softdyno.fitting.battery.chosen_steps import ChosenSteps
from softdyno.fitting.samples import sample_of


def pulse(amperes, begin, end, length):
    """A sample whose current flows from one time to another."""
    time = np.arange(length + 1.0)
    sample = sample_of(sd.Log(time, np.full(len(time), 4.0), np.ones(len(time))), 1000.0)
    sample.steps.current_a[:] = np.where((time > begin) & (time <= end), amperes, 0.0)
    return sample


@pytest.mark.parametrize("tau_s", [0.5, 30.0, 50_000.0])
def test_lags_at_a_few_steps_are_those_of_the_closed_form(tau_s):
    pulses = [(2.0, 10, 200, 5000), (7.0, 0, 50, 60), (-3.0, 0, 40, 300)]
    steps = [np.array([5, 11, 12, 150, 201, 230, 4999]), np.array([], int), np.array([1, 41, 90])]
    chosen = ChosenSteps([pulse(*own) for own in pulses], steps)

    def exact(amperes, begin, end, time):
        since = [np.maximum(time - edge, 0) for edge in (begin, end)]
        return amperes * (np.exp(-since[1] / tau_s) - np.exp(-since[0] / tau_s))

    cases = [(own[:3], step) for own, some in zip(pulses, steps, strict=True) for step in some]
    within = (np.arange(10_000) + 0.5) / 10_000
    starts = [exact(*own, step - 1.0) for own, step in cases]
    means = [exact(*own, step - within).mean() for own, step in cases]
    assert chosen.lag(chosen.current, tau_s) == pytest.approx(starts, abs=1e-12)
    assert chosen.mean_lag(chosen.current, tau_s) == pytest.approx(means, abs=1e-7)
