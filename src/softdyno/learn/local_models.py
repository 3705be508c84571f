"""Linear models that are blended by normalised Gaussians: the form of LOLIMOT and of ANFIS."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from softdyno.arrays import Floats
from softdyno.learn.levenberg import Examples
from softdyno.learn.network import scaling


@dataclass(frozen=True, eq=False)
class LocalModels:
    """A row of each array for each rule. The Gaussians see only the columns in `box_inputs`."""

    box_inputs: list[int]
    centres: Floats
    widths: Floats
    #: The constant, then a slope for each input.
    coefficients: Floats

    def predict(self, inputs: Floats) -> Floats:
        """One value for each row of inputs."""
        shares = softmax(closeness(inputs[:, self.box_inputs], self.centres, self.widths), axis=0)
        return (shares * (self.coefficients @ with_ones(inputs).T)).sum(axis=0)

    def rmse(self, examples: Examples) -> float:
        return float(
            np.sqrt(np.mean((self.predict(examples.inputs) - examples.targets[:, 0]) ** 2))
        )

    def unscaled(self, offset: Floats, scale: Floats) -> "LocalModels":
        """The same for raw inputs, of models that were fitted to (input - offset) / scale."""
        slopes, box = self.coefficients[:, 1:] / scale, self.box_inputs
        coefficients = np.column_stack([self.coefficients[:, 0] - slopes @ offset, slopes])
        centres = self.centres * scale[box] + offset[box]
        return LocalModels(box, centres, self.widths * scale[box], coefficients)


def closeness(points: Floats, centres: Floats, widths: Floats) -> Floats:
    """The logarithm of each Gaussian at each point, one Gaussian a row."""
    gaps = (points.T[None] - centres[:, :, None]) / widths[:, :, None]
    return -0.5 * (gaps * gaps).sum(axis=1)


def with_ones(inputs: Floats) -> Floats:
    """A column for the constant, then the inputs."""
    return np.column_stack([np.ones(len(inputs)), inputs])


def in_unit_box(
    examples: Examples, validation: Examples
) -> tuple[Examples, Examples, Floats, Floats]:
    """Both sets with the first one's inputs from -1 to 1, and the offset and scale that did it."""
    offset, scale = scaling(examples.inputs, -1, 1)
    first, second = (
        Examples((e.inputs - offset) / scale, e.targets) for e in (examples, validation)
    )
    return first, second, offset, scale
