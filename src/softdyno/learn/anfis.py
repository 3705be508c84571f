"""The adaptive neuro-fuzzy inference system of Jang (1993)."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy.linalg
from scipy.special import softmax

from softdyno.learn.levenberg import Examples
from softdyno.learn.local_models import LocalModels, closeness, in_unit_box, with_ones
from softdyno.parallel.threads import Progress, quiet

#: Rules that the data hardly reach are kept small by this much ridge.
_RIDGE = 1e-7


def fit_anfis(
    examples: Examples,
    validation: Examples,
    box_inputs: Sequence[int],
    *,
    memberships: int = 3,
    epochs: int = 60,
    progress: Progress = quiet,
) -> LocalModels:
    """A rule for each combination of Gaussian memberships, trained by hybrid learning.

    Each epoch solves for all linear models at once, then moves the memberships a step down the
    gradient. The epoch with the lowest validation error is kept.
    """
    examples, validation, offset, scale = in_unit_box(examples, validation)
    box, design, targets = list(box_inputs), with_ones(examples.inputs), examples.targets[:, 0]
    points, axes = examples.inputs[:, box], np.arange(len(box))
    grid = np.array(list(itertools.product(range(memberships), repeat=len(box))))
    centres = np.tile(np.linspace(-1, 1, memberships), (len(box), 1))
    widths = np.full_like(centres, 0.85 / (memberships - 1))  # neighbours cross at a half
    models, step, last = [], 0.05, np.inf
    for epoch in range(epochs):
        shape = centres[axes, grid], widths[axes, grid]
        shares = softmax(closeness(points, *shape), axis=0)
        terms = (shares[:, None] * design.T).reshape(-1, len(design))
        gram = terms @ terms.T + _RIDGE * len(design) * np.eye(len(terms))
        solved = scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), terms @ targets)
        models.append(LocalModels(box, *shape, solved.reshape(len(grid), -1)))
        local = models[-1].coefficients @ design.T
        outputs = (shares * local).sum(axis=0)
        pull = (outputs - targets) * shares * (local - outputs)
        gaps = (points.T - shape[0][:, :, None]) / shape[1][:, :, None]
        slopes = np.zeros(
            (2, *centres.shape)
        )  # by the centres, and by the logarithms of the widths
        np.add.at(slopes[0], (axes, grid), np.einsum("rn,ran->ra", pull, gaps) / shape[1])
        np.add.at(slopes[1], (axes, grid), np.einsum("rn,ran->ra", pull, gaps * gaps))
        loss = np.mean((outputs - targets) ** 2)
        step, last = step * (1.1 if loss < last else 0.6), loss
        slopes *= step / (np.linalg.norm(slopes) + 1e-300)
        centres, widths = centres - slopes[0], widths * np.exp(-slopes[1])
        progress(epoch + 1, epochs)
    return min(models, key=lambda model: model.rmse(validation)).unscaled(offset, scale)
