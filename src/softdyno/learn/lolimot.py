"""The local linear model tree of Nelles and Isermann (1996)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from softdyno.arrays import Floats
from softdyno.learn.levenberg import Examples
from softdyno.learn.local_models import LocalModels, closeness, in_unit_box, with_ones
from softdyno.parallel.threads import Progress, quiet

#: A Gaussian's standard deviation, as a share of its box's side.
WIDTH_SHARE = 1 / 4
#: The smallest tree whose validation error is within this share of the lowest is chosen.
TOLERANCE = 0.02


def _local_fit(design: Floats, targets: Floats, weights: Floats) -> Floats:
    """Weighted least squares, with a little ridge for a box in which an input hardly varies."""
    weighted = design.T * (weights / (weights.sum() + 1e-300))
    ridge = np.diag([1e-12, *[1e-7] * (design.shape[1] - 1)])
    return np.linalg.solve(weighted @ design + ridge, weighted @ targets)


def fit_lolimot(
    examples: Examples,
    validation: Examples,
    box_inputs: Sequence[int],
    most: int,
    progress: Progress = quiet,
) -> LocalModels:
    """Halve the worst box along the best axis, up to `most` boxes. Validation chooses the size."""
    examples, validation, offset, scale = in_unit_box(examples, validation)
    box, design, targets = list(box_inputs), with_ones(examples.inputs), examples.targets[:, 0]
    points, axes = examples.inputs[:, box], np.eye(len(box))

    def fitted(centres: Floats, widths: Floats) -> tuple[LocalModels, Floats]:
        """The models for these boxes, and each box's share of the squared error."""
        shares = softmax(closeness(points, centres, widths), axis=0)
        coefficients = np.array([_local_fit(design, targets, weights) for weights in shares])
        errors = (shares * (coefficients @ design.T)).sum(axis=0) - targets
        return LocalModels(box, centres, widths, coefficients), shares @ errors**2

    def halved(tree: LocalModels, worst: int, axis: Floats) -> tuple[LocalModels, Floats]:
        centre, width = tree.centres[worst], tree.widths[worst]
        shift = axis * width / WIDTH_SHARE / 4
        centres = np.vstack([np.delete(tree.centres, worst, 0), centre - shift, centre + shift])
        widths = np.vstack([np.delete(tree.widths, worst, 0), *[width * (1 - axis / 2)] * 2])
        return fitted(centres, widths)

    tree, losses = fitted(np.zeros((1, len(box))), np.full((1, len(box)), 2 * WIDTH_SHARE))
    trees = [tree]
    while len(trees) < most:
        cuts = [halved(tree, int(losses.argmax()), axis) for axis in axes]
        tree, losses = min(cuts, key=lambda cut: float(cut[1].sum()))
        trees.append(tree)
        progress(len(trees), most)
    errors = np.array([tree.rmse(validation) for tree in trees])
    return trees[np.argmax(errors <= (1 + TOLERANCE) * errors.min())].unscaled(offset, scale)
