"""Seeded random runs, and the ways in which two that should agree are compared."""

import functools
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest

import softdyno as sd
from softdyno.engine import backend
from softdyno.files.bundled import bundled

COLD = {"environment.temperature_c": -12.0}
_PARTS = {name: sd.load_part(name).block for name in bundled("part")}
_MANAGERS = ("thermostat", "follower", "assist", "ecms")


def _parts(section):
    """One bundled part for each model."""
    return list({type(b): name for name, b in _PARTS.items() if b.section == section}.values())


def _causal_parts():
    names = [name for name, block in _PARTS.items() if block.section == "controller"]
    return [
        (name, isinstance(_PARTS[name], sd.Manager))
        for name in names
        if not _PARTS[name].sees_ahead
    ]


#: Every bundled vehicle, battery model, causal controller and estimator, as (vehicle, swap, part).
CASES = [
    *((name, "", "") for name in bundled("vehicle")),
    *(("compact-ev", "battery", name) for name in _parts("battery")),
    *(("parallel-hev", "controller", name) for name in _MANAGERS),
    *((car, "controller", "ecms") for car in ("power-split-hev", "plug-in-hev", "fuel-cell-hess")),
    *(("series-hev" if own else "hess-ev", "controller", name) for name, own in _causal_parts()),
    *(("hess-ev", "estimator", name) for name in ("counting", *_parts("estimator"))),
]


def vehicle_of(case, cold):
    name, swap, part = case
    car = sd.load_vehicle(name, COLD if cold else {})
    car = getattr(car, f"with_{swap}")(part) if swap else car
    return car.with_changes({"sensor.current_noise_a": 1.0}) if swap == "estimator" else car


def rng_for(case, cold):
    return np.random.default_rng([cold, *" ".join(case).encode()])


def hard_cycle(rng, seconds=150):
    """With stops and hills, and in places too hard for most vehicles to follow."""
    knots = np.append(0.0, np.cumsum(rng.uniform(3, 15, size=seconds // 3)))
    speed = np.maximum(rng.uniform(-8, 32, size=len(knots)), 0)
    grade = rng.uniform(-0.08, 0.08, size=len(knots))
    time = np.arange(seconds + 1.0)
    return sd.Cycle(time, np.interp(time, knots, speed), np.interp(time, knots, grade))


def stretch(cycle, first, last):
    rows = slice(first, last + 1)
    return sd.Cycle(cycle.time_s[rows], cycle.speed_mps[rows], cycle.grade[rows])


def assert_same(found, expected, name):
    """To 1e-9 of the largest value."""
    scale = np.nanmax(np.abs(expected), initial=0.0, where=np.isfinite(expected))
    assert found == pytest.approx(expected, rel=0, abs=1e-9 * scale + 1e-12, nan_ok=True), name


@contextmanager
def backend_for(compiled):
    """All runs use that back end, whatever is cached, and fail if they fall back."""

    @functools.cache
    def backends(layout):
        own = backend.Backend(layout)
        if compiled:
            own.compile()
        else:
            own._should_compile = lambda steps: False
            own.compile = lambda: pytest.fail("plain Python could not take a step")
        return [own]

    with patch.object(backend, "_latest", backends):
        yield
