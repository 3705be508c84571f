"""From samples to a battery block of any model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.errors import InputError, check_choice, check_whole, refuse_unused, shorten
from softdyno.fitting.battery.circuit_fit import fit_kinetic, fit_rint, fit_thevenin
from softdyno.fitting.battery.heat import with_own_heat
from softdyno.fitting.battery.network_fit import SELECTIONS, fit_correction, fit_two_outputs
from softdyno.fitting.battery.plain_law import fit_plain_law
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
#: A datasheet's cell is taken to be charged to a multiple of this.
_LIMIT_STEP_V = 0.05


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
    dc_resistance_ohm: float | None = None
    #: Whether the samples are a datasheet's curves.
    from_curves: bool = False
    #: The keys by which a teacher counts its charge. The fitted model takes them over.
    counting: Mapping[str, Any] = field(default_factory=dict)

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


def are_steady(samples: Sequence[Sample]) -> bool:
    """Whether no log has pulses or a drive."""
    currents = [sample.steps.current_a for sample in samples]
    most = max(np.abs(current).max() for current in currents)
    return all(np.sum(np.abs(np.diff(own)) > 0.1 * most) <= _STEADY_JUMPS for own in currents)


def needs_a_teacher(samples: Sequence[Sample], how: Recipe) -> bool:
    """Whether a rint model is to be fitted to steady currents, of up to about 1 C or more.

    Under those, slow lags build up that a drive never sees. Taken for one resistance, they make
    it twice too large. A datasheet's few points do not suffice for the paper's networks either.
    """
    if how.from_curves:
        return how.model not in ("thevenin", "kinetic", "neural")
    most = max(sample.steps.current_a.max() for sample in samples)
    return bool(how.model == "rint" and are_steady(samples) and most >= 0.9 * how.capacity_ah)


def _thevenin(samples: Sequence[Sample], how: Recipe, progress: Progress) -> dict[str, Any]:
    if are_steady(samples):
        return fit_plain_law(
            samples, how.rc_pairs, how.capacity_ah, how.dc_resistance_ohm, progress
        )
    return fit_thevenin(samples, how.rc_pairs, how.capacity_ah, progress)


def _neural(samples: Sequence[Sample], how: Recipe, progress: Progress) -> dict[str, Any]:
    keys = _thevenin(samples, replace(how, rc_pairs=3), quiet)
    circuit = Thevenin.model_validate({"capacity_ah": how.capacity_ah, **how.counting, **keys})
    if are_steady(samples):  # or the network would be free to do anything in a drive
        amps = gather(samples, lambda sample: sample.steps.current_a)
        celsius = gather(samples, lambda sample: sample.temperature_c)
        spans = {"fitted_current_a": amps, "fitted_temperature_c": celsius}
        teacher = circuit.replace(**{key: (own.min(), own.max()) for key, own in spans.items()})
        samples = [*samples, *simulated_logs(teacher, 0)]
    return keys | fit_correction(circuit, samples, how.hidden or (10,), how.seed, progress)


_FITS: dict[str, Callable[[Sequence[Sample], Recipe, Progress], dict[str, Any]]] = {
    "rint": lambda samples, how, bar: fit_rint(samples),
    "thevenin": _thevenin,
    "kinetic": lambda samples, how, bar: fit_kinetic(samples, how.capacity_ah, bar),
    "neural": _neural,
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


def check_curves(samples: Sequence[Sample], how: Recipe) -> None:
    """Refuse curves from which no resistance follows."""
    rates = {(round(s.temperature_c[0] / 5), round(s.steps.current_a[-1], 6)) for s in samples}
    if len(rates) == len(dict(rates)) and not how.dc_resistance_ohm:
        raise InputError(
            f"{samples[0].name}: curves at one rate cannot tell resistance from open-circuit "
            "voltage. Add another rate at the same temperature, or give --dc-resistance-ohm."
        )


def check_dc_resistance(samples: Sequence[Sample], how: Recipe) -> None:
    """Refuse one that would do nothing, or that no such cell has."""
    ohm = how.dc_resistance_ohm
    if ohm is None:
        return
    if not are_steady(samples):
        refuse_unused("logs of pulses or drives, which show it", dc_resistance_ohm=ohm)
    if not (how.model in ("thevenin", "neural") or needs_a_teacher(samples, how)):
        refuse_unused(f"{how.model} and these data", dc_resistance_ohm=ohm)
    volts = np.median(samples[0].steps.voltage_v)
    if not (isinstance(ohm, int | float) and 1e-4 < ohm * how.capacity_ah / volts < 0.5):
        raise InputError(
            f"--dc-resistance-ohm cannot be {shorten(ohm)} for a cell of {how.capacity_ah:g} Ah. "
            "Give that of one cell in ohms, as 0.03 for 30 mΩ."
        )


def rounded(value: Any) -> Any:
    """Six figures, so that a part file can be read."""
    if isinstance(value, bool | int) or not np.size(value):
        return value
    return np.vectorize(lambda number: float(f"{number:.6g}"))(value).tolist()


def fit_block(samples: Sequence[Sample], how: Recipe, progress: Progress = quiet) -> Battery:
    """The battery, with the voltage limits and the range that its logs show."""
    circuit = replace(how, model="thevenin", hidden=(), from_curves=False)
    if how.from_curves:
        at_chamber = fit_block(samples, circuit)
        samples = [with_own_heat(at_chamber, sample) for sample in samples]
    taught = samples
    if needs_a_teacher(samples, how):
        taught = simulated_logs(fit_block(samples, circuit), how.seed)
    keys = _FITS[how.model](taught, how, progress)
    voltage = gather(samples, lambda sample: sample.steps.voltage_v)
    if how.from_curves:  # they begin under load, and their last point is the cut-off
        full_v = np.ceil(np.max(keys["ocv_v"]) / _LIMIT_STEP_V + 0.2) * _LIMIT_STEP_V
        voltage = np.append([sample.steps.voltage_v[-1] for sample in samples], full_v)
    spans = {
        "fitted_soc": np.clip(gather(samples, lambda sample: sample.soc), 0, 1).round(12),
        "fitted_current_a": gather(samples, lambda sample: sample.steps.current_a),
    }
    if samples[0].steps.temperature_c is not None:
        spans["fitted_temperature_c"] = gather(samples, lambda sample: sample.temperature_c)
    if how.from_curves:
        spans["fitted_current_a"] = np.append(spans["fitted_current_a"], 0.0)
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
