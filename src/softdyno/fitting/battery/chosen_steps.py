"""The steps of some logs at which a model is fitted, and first-order lags at those steps alone."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg
import scipy.sparse

from softdyno.arrays import Floats, Ints
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.fitting.samples import Sample, before

Series = Callable[[Sample], Floats]


def _gathered(samples: Sequence[Sample], steps: Sequence[Ints], series: Series) -> Floats:
    return np.concatenate([series(s).take(own) for s, own in zip(samples, steps, strict=True)])


class ChosenSteps:
    """Some steps of each sample, one sample after another.

    A lag of the current also depends on the steps under load that come before those. Together they
    are the history, over which a lag's input is given. A search asks for hundreds of lags at a
    few of the steps, and filtering whole logs for that would take most of its time.
    """

    def __init__(self, samples: Sequence[Sample], steps: Sequence[Ints]) -> None:
        self.samples, self._steps, self._history = samples, steps, []
        ages, gaps = [], []
        for sample, own in zip(samples, steps, strict=True):
            counts = sample.steps.current_a[: own.max(initial=0) + 1] != 0
            counts[0], counts[own] = False, True
            self._history.append(history := np.flatnonzero(counts))
            ages.append(own[np.searchsorted(own, history)] - history)
            gaps.append(np.diff(own, prepend=-np.inf))
        #: For each step of the history, how long it is until the next chosen one.
        self._ages, self._gaps = np.concatenate(ages).astype(np.int32), np.concatenate(gaps)
        self._chosen = np.flatnonzero(self._ages == 0)
        self._rows = np.append(0, self._chosen + 1).astype(np.int32)
        self._each_age = np.arange(self._ages.max(initial=0) + 1)
        self.current = self.history(lambda sample: sample.steps.current_a)
        self.celsius = self.history(lambda sample: before(sample.temperature_c))

    @classmethod
    def in_use(cls, samples: Sequence[Sample], points: int | None = None) -> "ChosenSteps":
        """The steps in use, or an even selection of at least so many."""
        total = sum(int(sample.used.sum()) for sample in samples)
        stride, passed, steps = max(total // (points or total), 1), 0, []
        for sample in samples:
            used = np.flatnonzero(sample.used)
            steps.append(used[-passed % stride :: stride])
            passed += len(used)
        return cls(samples, steps)

    def whole_history(self) -> "ChosenSteps":
        """With every step of the history chosen."""
        return ChosenSteps(self.samples, self._history)

    def take(self, series: Series) -> Floats:
        """series(sample) at the chosen steps."""
        return _gathered(self.samples, self._steps, series)

    def history(self, series: Series) -> Floats:
        """series(sample) over the history."""
        return _gathered(self.samples, self._history, series)

    def lag(self, inputs: Floats, tau_s: float) -> Floats:
        """A first-order lag of 1 s means over the history, at the start of each chosen step."""

        def left_after(seconds: Floats | Ints) -> Floats:
            return np.exp(np.maximum(-seconds / tau_s, -200.0))

        shape = len(self._chosen), len(self._each_age)
        by_age = scipy.sparse.csr_array((inputs, self._ages, self._rows), shape)
        # The tiny offset keeps a long rest from decaying into subnormal numbers, which are slow.
        added = by_age @ left_after(self._each_age) + 1e-100
        # Each end is what is left of the one before, plus what was added: a bidiagonal system.
        band = np.repeat(-left_after(self._gaps), 2).reshape(-1, 2).T
        ends = scipy.linalg.blas.dtbsv(1, band, added, trans=1, diag=1)
        return (ends - inputs.take(self._chosen)) * math.expm1(1 / tau_s)

    def mean_lag(self, inputs: Floats, tau_s: float) -> Floats:
        """The same lag, averaged over each chosen step."""
        share = lag_mean(1 / tau_s)
        return share * self.lag(inputs, tau_s) + (1 - share) * inputs.take(self._chosen)
