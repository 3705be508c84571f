"""Estimators that blend linear models, each valid in its own part of the inputs' space."""

import math
from collections.abc import Iterator

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.estimators.regressor import Regressor
from softdyno.engine import Buffer, Rule, Vector, constant, parameter

#: A rule whose weight is below exp(-this) of the strongest one's is left out.
_NEGLIGIBLE = 20.0


class Lolimot(Regressor):
    """y = Σ Φ_j (w_j0 + w_j · x), where the Φ_j are Gaussians that are normalised to sum to 1."""

    model = "lolimot"

    box_inputs: Vector = parameter(
        "Inputs that the Gaussian validity functions see, counted from 0."
    )
    centres: Vector = parameter(
        "Centres of the Gaussians, rule by rule, with one for each of box_inputs."
    )
    widths: Vector = parameter("Standard deviations of the Gaussians, laid out as the centres.")
    coefficients: Vector = parameter(
        "Local linear models, rule by rule: the constant, then one for each input."
    )

    distances = Buffer(
        lambda block: len(block.coefficients) // (1 + block.input_count()), carried=False
    )

    @constant
    def narrowness(self) -> Floats:
        return math.sqrt(0.5) / np.array(self.widths)

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        inputs, boxes = self.input_count(), self.box_inputs
        count, rest = divmod(len(self.coefficients), 1 + inputs)
        yield Rule(count > 0 and not rest, "coefficients", f"must be {1 + inputs} for each rule")
        known = all(index in range(inputs) for index in boxes)
        yield Rule(known, "box_inputs", f"must be whole numbers from 0 to {inputs - 1}")
        for key in ("centres", "widths"):
            size = count * len(boxes)
            yield Rule(len(getattr(self, key)) == size, key, f"must have {size} values")
        yield Rule(all(width > 1e-12 for width in self.widths), "widths", "must be above 0")

    def regress(self) -> float:
        inputs, distances, axes = self.inputs, self.distances, len(self.box_inputs)
        nearest = math.inf
        for rule in range(len(distances)):
            distance = 0.0
            for axis in range(axes):
                at = rule * axes + axis
                gap = (inputs[int(self.box_inputs[axis])] - self.centres[at]) * self.narrowness[at]
                distance += gap * gap
            distances[rule], nearest = distance, min(nearest, distance)
        total = weights = 0.0
        for rule in range(len(distances)):
            if distances[rule] < nearest + _NEGLIGIBLE:
                at = rule * (1 + len(inputs))
                value, weight = self.coefficients[at], math.exp(nearest - distances[rule])
                for index in range(len(inputs)):
                    value += self.coefficients[at + 1 + index] * inputs[index]
                total += weight * value
                weights += weight
        return total / weights


class Anfis(Lolimot):
    """With Gaussian memberships, a grid of first-order Sugeno rules is the same sum."""

    model = "anfis"
