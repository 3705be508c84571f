"""The general learners, on problems with known answers."""

import numpy as np
import pytest

from softdyno.blocks.network import tanh
from softdyno.learn.anfis import fit_anfis
from softdyno.learn.levenberg import Examples, Schedule, search
from softdyno.learn.lolimot import fit_lolimot
from softdyno.learn.network import untrained
from softdyno.learn.selection import smart_select

PLAIN = (np.zeros(2), np.ones(2))


@pytest.mark.parametrize("logistic", [False, True])
def test_the_jacobian_matches_finite_differences(logistic):
    rng = np.random.default_rng(0)
    network = untrained(
        PLAIN, PLAIN, logistic_hidden=logistic, logistic_output=logistic
    ).randomised((3, 4), rng)
    inputs, mix = rng.normal(size=(2, 5, 2))
    slopes = [
        (
            mix
            * (
                network.with_weights(network.weights + step).predict(inputs)
                - network.predict(inputs)
            )
        ).sum(1)
        / 1e-7
        for step in 1e-7 * np.eye(len(network.weights))
    ]
    assert network.jacobian(inputs, mix) == pytest.approx(np.array(slopes), abs=1e-6)


def test_the_kernels_tanh_is_numpys():
    values = np.linspace(-30, 30, 2001)
    assert [tanh(value) for value in values] == pytest.approx(np.tanh(values), abs=1e-7)


def examples(function, seed, count=600):
    inputs = np.random.default_rng(seed).uniform(-1, 1, (count, 2))
    return Examples(inputs, function(*inputs.T)[:, None])


def wave(x, y):
    return np.sin(3 * x) + y


def test_the_search_picks_a_size_that_can_do_the_job():
    scaled = untrained(PLAIN, (np.zeros(1), np.ones(1)))
    best = search(scaled, [(1,), (5,)], examples(wave, 0), examples(wave, 1), Schedule())[0]
    assert best.layers == (2, 5, 1)
    assert np.abs(examples(wave, 2).errors(best)).max() < 0.01


def test_single_precision_finds_a_known_network():
    scaled = untrained(PLAIN, (np.zeros(1), np.ones(1)))
    teacher = scaled.randomised((2,), np.random.default_rng(5))
    sets = [examples(lambda *xy: teacher.predict(np.c_[xy])[:, 0], seed) for seed in range(3)]
    fitting, checking = (own.in_single_precision() for own in sets[:2])
    best = search(scaled, [(3,)], fitting, checking, Schedule())[0]
    assert np.abs(sets[2].errors(best)).max() < 1e-4


def test_smart_select_evens_out_a_skewed_range():
    rng = np.random.default_rng(0)
    values = rng.random(50_000) ** 4
    assert np.histogram(values[smart_select(values, 800, rng)], 4)[0] == pytest.approx(
        [200] * 4, abs=3
    )


def test_lolimot_splits_only_the_axis_that_bends():
    model = fit_lolimot(examples(wave, 0), examples(wave, 1), (0, 1), 12)
    test = examples(wave, 2)
    assert np.ptp(model.widths[:, 1]) == 0 < np.ptp(model.centres[:, 0])
    assert np.std(model.predict(test.inputs) - test.targets[:, 0]) < 0.04


def test_lolimot_keeps_one_box_for_a_noisy_plane():
    def plane(seed):
        return examples(
            lambda x, y: 2 * x - y + np.random.default_rng(seed + 9).normal(0, 0.1, 600), seed
        )

    model = fit_lolimot(plane(0), plane(1), (0, 1), 30)
    assert model.coefficients.tolist() == [pytest.approx([0, 2, -1], abs=0.02)]


def test_anfis_has_a_grid_of_rules_and_its_memberships_learn():
    def step(x, y):
        return np.tanh(6 * (x - 0.3)) * y

    test, errors = examples(step, 2), []
    for epochs in (1, 60):
        model = fit_anfis(examples(step, 0), examples(step, 1), (0, 1), epochs=epochs)
        errors.append(np.std(model.predict(test.inputs) - test.targets[:, 0]))
    assert len(model.centres) == 9
    assert errors[1] < 0.5 * errors[0]
