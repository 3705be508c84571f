"""For tests that work a whole run out again from the manual's equations.

The step is not 1 s, so that a slip in a factor of dt shows.
"""

import numpy as np
import pytest

import softdyno as sd
from helpers.support import keys
from softdyno.vehicle.simulation import run_once

DT, G, RPM = 0.5, 9.81, np.pi / 30
_TIMES = [0, 4, 12, 20, 30, 36, 44, 60, 70, 82, 92, 100, 110]
_SPEEDS = [0, 0, 11, 13, 4, 0, 0, 24, 27, 25, 9, 0, 0]
TOWN = sd.Cycle(_TIMES, _SPEEDS)
SLOPE = sd.Cycle(_TIMES, _SPEEDS, 0.03)


def run_of(name, cycle=TOWN, *, controller=None, repeat=1, dt_s=DT, **sections):
    car = sd.load_vehicle(name) if isinstance(name, str) else name
    car = car if controller is None else car.with_controller(controller)
    return sd.simulate(car.with_changes(keys(**sections)), cycle, dt_s=dt_s, repeat=repeat)


def final_values(car, cycle=TOWN):
    """All that the blocks hold at the end, by name, such as what only studies read."""
    return run_once(car, cycle, DT)


def steps(run, *names):
    """Each signal for each step."""
    found = [run[name][1:] for name in names]
    return found if len(names) > 1 else found[0]


def before(run, name):
    """A signal as it stood when each step began."""
    return run[name][:-1]


def mean_speed(run):
    return np.diff(run["chassis.distance_m"]) / np.diff(run["time_s"])


def lagged(values, time_constant_s, first=0.0):
    """A first-order lag at the end of each step."""
    found, share = [], 1 - np.exp(-DT / time_constant_s)
    for value in values:
        first += share * (value - first)
        found.append(first)
    return np.array(found)


def shifted(values, first=0.0):
    return np.append(first, values[:-1])


def close(expected, rel=1e-7):
    """To a share of the largest value."""
    return pytest.approx(expected, rel=0, abs=rel * np.abs(expected).max() + 1e-12)


def wh(watts):
    return np.sum(watts) * DT / 3600


def evaluated(block, inputs):
    """A block's network in plain numpy. `inputs` has a row for each input."""
    layer = (np.transpose(inputs) - block.input_offset) / block.input_scale
    weights, sizes = np.array(block.weights), list(map(int, block.layers))
    for number, size in enumerate(sizes[1:], start=2):
        count = size * (layer.shape[1] + 1)
        own, weights = weights[:count].reshape(size, -1), weights[count:]
        layer = own[:, 0] + layer @ own[:, 1:].T
        if block.logistic_output if number == len(sizes) else block.logistic_hidden:
            layer = 1 / (1 + np.exp(-layer))
        elif number < len(sizes):
            layer = np.tanh(layer)
    return (block.output_offset + layer * block.output_scale).T
