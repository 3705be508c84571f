"""From samples to a battery block of any model."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.errors import InputError, check_choice, check_whole, refuse_unused
from softdyno.fitting.battery.circuit_fit import fit_kinetic, fit_rint, fit_thevenin
from softdyno.fitting.battery.network_fit import SELECTIONS, fit_neural, fit_two_outputs
from softdyno.fitting.battery.simulated_logs import simulated_logs
from softdyno.fitting.samples import Sample, gather
from softdyno.parallel.threads import Progress, quiet
from softdyno.vehicle.description.sections import build

MIN_POINTS = 100
MIN_SOC_SPAN = 0.05
#: Logs that come this near to empty or full are taken to reach the cell's voltage limit there.
NEAR_END = 0.1
#: A log whose current jumps no more often than this is of steady currents.
_STEADY_JUMPS = 10


@dataclass(frozen=True)
class Recipe:
    """A model, and the choices that fitting it leaves open."""

    model: str
    capacity_ah: float
    rc_pairs: int = 2
    delays: int = 1
    hidden: Sequence[int] = ()
    selection: str = "smart"
    senses_temperature: bool | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("--model", self.model, _FITS)
        check_choice("--selection", self.selection, SELECTIONS)
        if "neural" not in self.model:
            refuse_unused(self.model, hidden=self.hidden)
        check_whole("--rc-pairs", self.rc_pairs, 1, 5)
        check_whole("--delays", self.delays, 1, 3)
        check_whole("--seed", self.seed, 0, 2**32)
        for size in self.hidden:
            check_whole("--hidden", size, 1, 60)


def _two_outputs(samples: Sequence[Sample], how: Recipe, progress: Progress) -> dict[str, Any]:
    return fit_two_outputs(
        samples,
        how.hidden or (3, 4),
        how.seed,
        progress,
        delays=how.delays if how.model == "neural-delayed" else 0,
        selection=how.selection,
        temperature=how.senses_temperature,
    )


def needs_a_teacher(samples: Sequence[Sample], how: Recipe) -> bool:
    """Whether a rint model is to be fitted to steady currents, of up to about 1 C or more.

    Under those, slow lags build up that a drive never sees. Taken for one resistance, they make
    it twice too large.
    """
    currents = [sample.steps.current_a for sample in samples]
    most = max(current.max() for current in currents)
    jumps = max(np.sum(np.abs(np.diff(current)) > 0.1 * most) for current in currents)
    return bool(how.model == "rint" and jumps <= _STEADY_JUMPS and most >= 0.9 * how.capacity_ah)


def _rint(samples: Sequence[Sample], how: Recipe, progress: Progress) -> dict[str, Any]:
    if needs_a_teacher(samples, how):
        teacher = fit_block(samples, replace(how, model="thevenin"), progress)
        samples = simulated_logs(teacher, how.seed)
    return fit_rint(samples)


_FITS: dict[str, Callable[[Sequence[Sample], Recipe, Progress], dict[str, Any]]] = {
    "rint": _rint,
    "thevenin": lambda samples, how, bar: fit_thevenin(samples, how.rc_pairs, how.capacity_ah, bar),
    "kinetic": lambda samples, how, bar: fit_kinetic(samples, how.capacity_ah, bar),
    "neural": lambda samples, how, bar: fit_neural(
        samples, how.capacity_ah, how.hidden or (10,), how.seed, bar
    ),
    "neural-static": _two_outputs,
    "neural-delayed": _two_outputs,
}
MODELS = tuple(_FITS)


def check_identifiable(samples: Sequence[Sample]) -> None:
    """Refuse logs that cannot tell a model's parameters apart."""
    names = samples[0].name + (" and the other logs" if len(samples) > 1 else "")
    soc = gather(samples, lambda sample: sample.soc)
    if len(soc) < MIN_POINTS:
        raise InputError(
            f"{names}: too short to fit, with samples in {len(soc)} different seconds. At least "
            f"{MIN_POINTS} are needed; add a longer log."
        )
    if np.ptp(soc) < MIN_SOC_SPAN:
        raise InputError(
            f"{names}: too flat to fit, as the SOC moves by only {np.ptp(soc):.2g}. At least "
            f"{MIN_SOC_SPAN} is needed; add a deeper discharge, or check --capacity-ah."
        )
    current = gather(samples, lambda sample: sample.steps.current_a)
    beyond_soc = current - np.polyval(np.polyfit(soc, current, 2), soc)
    if beyond_soc.std() < 0.02 * np.abs(current).max():
        raise InputError(
            f"{names}: too flat to fit, as the current hardly changes, and resistance cannot be "
            "told from open-circuit voltage. Add a log with pulses, a drive or another current."
        )
    if np.ptp(gather(samples, lambda sample: sample.steps.voltage_v)) < 1e-4:
        raise InputError(
            f"{names}: too flat to fit, as the voltage never changes. Check --columns."
        )


def rounded(value: Any) -> Any:
    """Six figures, so that a part file can be read."""
    if isinstance(value, bool | int) or not np.size(value):
        return value
    return np.vectorize(lambda number: float(f"{number:.6g}"))(value).tolist()


def fit_block(samples: Sequence[Sample], how: Recipe, progress: Progress = quiet) -> Battery:
    """The battery, with the voltage limits and the range that its logs show."""
    keys = _FITS[how.model](samples, how, progress)
    voltage = gather(samples, lambda sample: sample.steps.voltage_v)
    spans = {
        "fitted_soc": np.clip(gather(samples, lambda sample: sample.soc), 0, 1),
        "fitted_current_a": gather(samples, lambda sample: sample.steps.current_a),
    }
    if samples[0].steps.temperature_c is not None:
        spans["fitted_temperature_c"] = gather(samples, lambda sample: sample.temperature_c)
    keys |= {key: np.array([values.min(), values.max()]) for key, values in spans.items()}
    if spans["fitted_soc"].min() <= NEAR_END:
        keys["min_voltage_v"] = max(voltage.min(), 0)
    if spans["fitted_soc"].max() >= 1 - NEAR_END:
        keys["max_voltage_v"] = voltage.max()
    keys = {key: value if key == "weights" else rounded(value) for key, value in keys.items()}
    block = build("battery", {"model": how.model, "capacity_ah": how.capacity_ah, **keys})
    assert isinstance(block, Battery)
    progress(1, 1)
    return block


def limit_notes(block: Battery, given: Collection[str]) -> Iterator[str]:
    """Where each voltage limit that was not given comes from, or why there is none."""
    named = {key.rpartition(".")[2] for key in given}
    for key, extreme, end in (
        ("min_voltage_v", "lowest", "empty"),
        ("max_voltage_v", "highest", "full"),
    ):
        if key in named:
            continue
        if volts := getattr(block, key):
            yield f"{key} is {volts:.3g} V, the {extreme} in the logs. --set can change it."
        else:
            yield f"The logs do not come near {end}, so there is no {key}. Give it with --set."
