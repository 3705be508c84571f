"""Trains networks by Levenberg-Marquardt, with early stopping and a search over sizes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from softdyno.arrays import Flags, Floats, Ints
from softdyno.learn.network import Network
from softdyno.parallel.threads import Progress, in_threads, quiet

_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Examples:
    """Rows of inputs and of targets. With `mix`, the one target is Σ mix × output."""

    inputs: Floats
    targets: Floats
    mix: Floats | None = None
    #: Without `mix`, the size of an error of 1 in each output; else the network's own scale.
    units: Floats | None = None

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, rows: slice | Ints | Flags) -> "Examples":
        mix = None if self.mix is None else self.mix[rows]
        return Examples(self.inputs[rows], self.targets[rows], mix, self.units)

    def in_single_precision(self) -> "Examples":
        """Training on these is several times quicker, and stops at errors of about a millionth."""
        own = {key: v.astype("float32", "F") for key, v in vars(self).items() if v is not None}
        return Examples(**own)

    def _units(self, network: Network) -> Floats:
        return network.output_scale if self.units is None else self.units

    def errors(self, network: Network) -> Floats:
        """Prediction less target."""
        network = network.in_precision_of(self.inputs)
        outputs = network.predict(self.inputs)
        if self.mix is None:
            return (outputs - self.targets) / self._units(network)
        return (outputs * self.mix).sum(axis=1, keepdims=True) - self.targets

    def mixes(self, network: Network) -> Iterator[Floats]:
        """For each column of `errors`, how the outputs make it up."""
        return iter(np.diag(1 / self._units(network)) if self.mix is None else [self.mix])


@dataclass(frozen=True)
class Schedule:
    """When training ends, and what it minimises beside the squared error."""

    epochs: int = 200
    #: Epochs in a row without a better validation error.
    patience: int = 6
    #: Weight of the squared weights against the mean squared error.
    decay: float = 0.0
    #: Larger errors count by their size rather than their square (pseudo-Huber loss).
    outlier: float = np.inf

    def loss(self, errors: Floats) -> float:
        return float(np.mean(2 * errors**2 / (1 + self.excess(errors)), dtype=float))

    def excess(self, errors: Floats) -> Floats:
        """1 for a small error, and for a large one its size in units of `outlier`."""
        return np.sqrt(1 + (errors / self.outlier) ** 2)


def _normal_equations(
    network: Network, examples: Examples, errors: Floats, schedule: Schedule
) -> tuple[Floats, Floats]:
    network, size = network.in_precision_of(examples.inputs), len(network.weights)
    curvature, slope = np.zeros((size, size)), np.zeros(size)
    for first in range(0, len(examples), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        some = examples[rows]
        for error, mix in zip(errors[rows].T, some.mixes(network), strict=True):
            trust = 1 / np.sqrt(schedule.excess(error))
            jacobian = network.jacobian(some.inputs, mix * trust[:, None])
            curvature += jacobian @ jacobian.T
            slope += jacobian @ (error * trust)
    return curvature / examples.targets.size, slope / examples.targets.size


def train(
    network: Network,
    examples: Examples,
    validation: Examples,
    schedule: Schedule,
    tick: Callable[[int], None] = lambda epochs: None,
) -> tuple[Network, float]:
    """The network at its lowest validation loss, and that loss. `tick` hears of epochs done."""

    def cost(candidate: Network) -> tuple[float, Floats]:
        errors, size = examples.errors(candidate), float(candidate.weights @ candidate.weights)
        return schedule.loss(errors) + schedule.decay * size, errors

    best, lowest, since = network, schedule.loss(validation.errors(network)), 0
    now, errors = cost(network)
    damping, identity, left = 1.0, np.eye(len(network.weights)), schedule.epochs
    while left and since < schedule.patience and damping < 1e8:
        curvature, slope = _normal_equations(network, examples, errors, schedule)
        curvature += schedule.decay * identity
        slope += schedule.decay * network.weights
        unit = np.trace(curvature) / len(slope) + 1e-300
        while damping < 1e8:
            with suppress(np.linalg.LinAlgError):  # rounding can outweigh a small damping
                factor = scipy.linalg.cho_factor(curvature + damping * unit * identity)
                step = scipy.linalg.cho_solve(factor, slope)
                then, new_errors = cost(trial := network.with_weights(network.weights - step))
                if then < now:
                    network, now, errors, damping = trial, then, new_errors, max(damping / 3, 1e-10)
                    break
            damping *= 4
        loss = schedule.loss(validation.errors(network))
        best, lowest, since = (network, loss, 0) if loss < lowest else (best, lowest, since + 1)
        left -= 1
        tick(1)
    tick(left)
    return best, lowest


def search(
    scaled: Network,
    sizes: Sequence[tuple[int, ...]],
    examples: Examples,
    validation: Examples,
    schedule: Schedule,
    *,
    restarts: int = 2,
    seed: int = 0,
    progress: Progress = quiet,
) -> list[Network]:
    """Train each size of hidden layers from several seeded starts. The best comes first.

    An input that never varies would keep its random weights, so it is left with none.
    """
    starts = [
        scaled.randomised(hidden, np.random.default_rng([seed, restart, *hidden]))
        for hidden in sizes
        for restart in range(restarts)
    ]
    total = len(starts) * schedule.epochs
    trained = in_threads(
        lambda start, tick: train(start, examples, validation, schedule, tick),
        starts,
        total,
        progress,
    )
    constant = np.ptp(examples.inputs, axis=0) == 0
    ranked = sorted(trained, key=lambda pair: pair[1])
    return [network.ignoring(constant, examples.inputs[0]) for network, _ in ranked]
