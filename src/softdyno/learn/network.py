"""A small feed-forward network with its scaling, and its analytic Jacobian."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from softdyno.arrays import Flags, Floats


def weight_count(layers: tuple[int, ...]) -> int:
    """The number of weights and biases in a network with these layer sizes."""
    return sum((before + 1) * after for before, after in pairwise(layers))


def _logistic(sums: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(sums / 2)


@dataclass(frozen=True, eq=False)
class Network:
    """y = output_offset + output_scale × f((x - input_offset) / input_scale)

    `weights` holds layer after layer, and in each a row for every neuron: its bias, then its
    weights (Bhatikar et al. 1999, Appendix C).
    """

    layers: tuple[int, ...]
    weights: Floats
    input_offset: Floats
    input_scale: Floats
    output_offset: Floats
    output_scale: Floats
    #: Hidden neurons are tanh, and output neurons linear, unless they are logistic.
    logistic_hidden: bool = False
    logistic_output: bool = False

    def matrices(self) -> list[Floats]:
        """Each layer's weights, with the biases in column 0."""
        ends = np.cumsum([weight_count(pair) for pair in pairwise(self.layers)])
        pieces = np.split(self.weights, ends[:-1])
        return [p.reshape(size, -1) for p, size in zip(pieces, self.layers[1:], strict=True)]

    def with_weights(self, weights: Floats) -> Self:
        return replace(self, weights=weights)

    def in_precision_of(self, values: Floats) -> Self:
        """The same network, for working with numbers of that type."""
        own = {key: v for key, v in vars(self).items() if isinstance(v, np.ndarray)}
        cast: dict[str, Any] = {key: v.astype(values.dtype) for key, v in own.items()}
        return replace(self, **cast)

    def randomised(self, hidden: tuple[int, ...], rng: np.random.Generator) -> Self:
        """The same scaling with these hidden layers, and weights to start training from."""
        layers = (len(self.input_offset), *hidden, len(self.output_offset))
        spreads = [3.0 if self.logistic_hidden else 1.0] * len(hidden) + [0.3]
        pieces = [
            rng.normal(0, spread / np.sqrt(before), (before + 1) * after)
            for (before, after), spread in zip(pairwise(layers), spreads, strict=True)
        ]
        return replace(self, layers=layers, weights=np.concatenate(pieces))

    def ignoring(self, constant: Flags, values: Floats) -> Self:
        """The same network at these values of the constant inputs, whatever they are later."""
        first, *rest = (matrix.copy() for matrix in self.matrices())
        scaled = (values - self.input_offset) / self.input_scale
        first[:, 0] += first[:, 1:][:, constant] @ scaled[constant]
        first[:, 1:][:, constant] = 0.0
        return self.with_weights(np.concatenate([matrix.ravel() for matrix in (first, *rest)]))

    def _activations(self, inputs: Floats) -> list[Floats]:
        """Every layer's values for all examples at once, as the Jacobian needs them.

        There is one column an example, so that the long axis is the fast one.
        """
        values = [np.ascontiguousarray(((inputs - self.input_offset) / self.input_scale).T)]
        for number, matrix in enumerate(self.matrices(), start=2):
            sums = matrix[:, 1:] @ values[-1] + matrix[:, :1]
            if number == len(self.layers):
                values.append(_logistic(sums) if self.logistic_output else sums)
            else:
                values.append(_logistic(sums) if self.logistic_hidden else np.tanh(sums))
        return values

    def predict(self, inputs: Floats) -> Floats:
        """A row of outputs for each row of inputs."""
        return self.output_offset + self.output_scale * self._activations(inputs)[-1].T

    def jacobian(self, inputs: Floats, mix: Floats) -> Floats:
        """The slope of Σ mix × output by each weight: a row a weight, and a column an example."""
        values, matrices = self._activations(inputs), self.matrices()
        slope = (mix * self.output_scale).T * np.ones_like(values[-1])
        if self.logistic_output:
            slope *= values[-1] * (1 - values[-1])
        end = len(self.weights)
        jacobian = np.empty((end, len(inputs)), slope.dtype)
        for matrix, below in zip(matrices[::-1], values[-2::-1], strict=True):
            own = jacobian[end - matrix.size : end].reshape(*matrix.shape, -1)
            own[:, 0] = slope
            np.multiply(slope[:, None], below, out=own[:, 1:])
            end -= matrix.size
            if end:
                steepness = below * (1 - below) if self.logistic_hidden else 1 - below * below
                slope = (matrix[:, 1:].T @ slope) * steepness
        return jacobian

    def as_tanh(self) -> Floats:
        """Weights that do the same on unscaled inputs with tanh neurons alone.

        As logistic(x) = (1 + tanh(x / 2)) / 2, a logistic output is then (1 + tanh) / 2 of the
        last sums. Output scaling is not included.
        """
        matrices = [matrix.copy() for matrix in self.matrices()]
        matrices[0][:, 1:] /= self.input_scale
        matrices[0][:, 0] -= matrices[0][:, 1:] @ self.input_offset
        if self.logistic_hidden:
            for before, after in pairwise(matrices):
                before /= 2
                after[:, 1:] /= 2
                after[:, 0] += after[:, 1:].sum(axis=1)
        matrices[-1] /= 2 if self.logistic_output else 1
        return np.concatenate([matrix.ravel() for matrix in matrices])


def scaling(values: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The offset and scale with which each column's range becomes low to high."""
    width = np.ptp(values, axis=0)
    scale = np.where(width > 1e-10 * np.abs(values).max(axis=0) + 1e-11, width, 1.0) / (high - low)
    return values.min(axis=0) - low * scale, scale


def untrained(
    inputs: tuple[Floats, Floats],
    outputs: tuple[Floats, Floats],
    *,
    logistic_hidden: bool = False,
    logistic_output: bool = False,
) -> Network:
    """A network that has only its scaling so far: an offset and a scale on each side."""
    return Network((), np.zeros(0), *inputs, *outputs, logistic_hidden, logistic_output)
