"""A battery or supercapacitor log, and its means over even steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from softdyno.arrays import Flags, Floats
from softdyno.files.cycle import step_times
from softdyno.files.disk import PathLike
from softdyno.files.store.export import write_csv
from softdyno.units import HOUR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from softdyno.report.chart import Chart

#: An interval this many times as long as its neighbour was logged at another rate.
SPARSE = 4.0


@dataclass(frozen=True)
class Steps:
    """Means over each step. Entry 0 is the state at time zero, as in a run's result."""

    time_s: Floats
    voltage_v: Floats
    current_a: Floats
    power_w: Floats
    temperature_c: Floats | None
    #: Net charge taken out by the end of the step.
    drawn_ah: Floats
    #: Whether the step holds a sample. Only such steps are fitted and scored.
    measured: Flags
    #: Whether the step's current stands for charge that the log's counter shows but no sample does.
    bridged: Flags


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """Samples of one cell or pack. Time starts at zero, and positive current discharges."""

    time_s: Floats
    voltage_v: Floats
    current_a: Floats
    temperature_c: Floats | None = None
    #: The tester's own count of net charge taken out, if it can be relied on.
    counter_ah: Floats | None = None
    name: str = "log"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Log {self.name}: {len(self.time_s):,} rows, {self.duration_s:g} s>"

    @property
    def duration_s(self) -> float:
        """The time from the first sample to the last."""
        return float(self.time_s[-1] - self.time_s[0])

    @property
    def discharged_ah(self) -> float:
        """The charge that was taken out."""
        return float(np.maximum(self.charges, 0).sum()) / HOUR

    @property
    def charged_ah(self) -> float:
        """The charge that was put in."""
        return float(np.maximum(-self.charges, 0).sum()) / HOUR

    @cached_property
    def _later_share(self) -> Floats:
        """How much of each interval its later sample stands for.

        Half, as a rule. But testers log densely around a change of current, so if the current
        differs across a long interval, it changed at the end where the samples are dense.
        """
        spans, current = np.diff(self.time_s), self.current_a
        share = np.full(len(spans), 0.5)
        if spans.max() <= SPARSE * spans.min():
            return share
        timed = np.flatnonzero(spans > 0)
        own = spans[timed]
        sizes = np.abs(current)
        jumps = (np.abs(np.diff(current)) > 0.5 * np.maximum(sizes[1:], sizes[:-1]))[timed]
        after_dense = jumps & (own > SPARSE * np.append(np.inf, own[:-1]))
        before_dense = jumps & (own > SPARSE * np.append(own[1:], np.inf))
        gap = after_dense & before_dense
        quieter_later = (sizes[1:] < sizes[:-1])[timed]
        later = (after_dense & ~gap) | (gap & quieter_later)
        earlier = (before_dense & ~gap) | (gap & ~quieter_later)
        # A sample that was denied one side stands for all of its other side.
        share[timed[:-1][later[1:]]] = 1.0
        share[timed[1:][earlier[:-1]]] = 0.0
        share[timed[later]], share[timed[earlier]] = 1.0, 0.0
        return share

    def _integrals(self, values: Floats) -> Floats:
        return np.diff(self.time_s) * (values[:-1] + self._later_share * np.diff(values))

    @cached_property
    def _unseen(self) -> Floats:
        """Coulombs in each long interval that the counter shows and the current does not."""
        spans = np.diff(self.time_s)
        if self.counter_ah is None:
            return np.zeros(len(spans))
        missing = np.diff(self.counter_ah) * HOUR - self._integrals(self.current_a)
        large = np.abs(missing) > 1e-3 * HOUR * np.ptp(self.counter_ah)
        return np.where(large & (spans > 5.0), missing, 0.0)

    @cached_property
    def charges(self) -> Floats:
        """Coulombs taken out in each interval."""
        return self._integrals(self.current_a) + self._unseen

    @property
    def unseen_ah(self) -> float:
        """Net charge that moved in gaps of the log, by its counter."""
        return float(self._unseen.sum()) / HOUR

    @cached_property
    def dropouts(self) -> Flags:
        """Rows in which the voltage has leapt to a small part of its usual value."""
        if self.voltage_v.min() >= 0.4 * self.voltage_v.max():
            return np.zeros(len(self.voltage_v), dtype=bool)
        low = self.voltage_v < 0.4 * np.median(self.voltage_v)
        leaps = (low[1:] != low[:-1]) & (
            np.abs(np.diff(self.voltage_v)) > 0.2 * self.voltage_v.max()
        )
        return low & leaps.any()

    def resample(self, dt_s: float = 1.0) -> Steps:
        """Means over even steps. Charge and energy are conserved exactly."""
        time = step_times(self.duration_s, dt_s)
        own = self.time_s - self.time_s[0]
        spans = np.diff(time)

        def running(integrals: Floats) -> Floats:
            return np.interp(time, own, np.concatenate([[0.0], np.cumsum(integrals)]))

        def means(integrals: Floats, first: float) -> Floats:
            return np.concatenate([[first], np.diff(running(integrals)) / spans])

        volts, celsius = self.voltage_v, self.temperature_c
        energies = (
            self._integrals(volts * self.current_a) + self._unseen * (volts[1:] + volts[:-1]) / 2
        )
        measured = np.zeros(len(time), dtype=bool)
        steps = np.minimum(np.searchsorted(time, own - 1e-9), len(time) - 1)
        measured[steps] = True
        measured[steps[np.convolve(self.dropouts, [1, 1, 1])[1:-1] > 0]] = False
        bridged = means(np.abs(self._unseen), 0.0) > 1e-9
        measured[0] = False
        return Steps(
            time,
            means(self._integrals(volts), volts[0]),
            means(self.charges, 0.0),
            means(energies, 0.0),
            None if celsius is None else np.interp(time, own, celsius),
            running(self.charges) / HOUR,
            measured & ~bridged,
            bridged,
        )

    def save(self, path: PathLike) -> None:
        """Write the samples as CSV."""
        keys = ("time_s", "voltage_v", "current_a", "temperature_c")
        write_csv(path, {key: getattr(self, key) for key in keys if getattr(self, key) is not None})

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw its samples. With a path, the figure is also written."""
        from softdyno.report.picture import drawn

        return drawn(self._chart(), path)

    def _chart(self) -> "Chart":
        from softdyno.report.plots.series import series_chart

        panels = {"Voltage (V)": {"": self.voltage_v}, "Current (A)": {"": self.current_a}}
        if self.temperature_c is not None:
            panels["Temperature (°C)"] = {"": self.temperature_c}
        return series_chart(self.name, self.time_s, panels)
