"""What a battery's fit tells the user: what its data cannot show, and what was assumed."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.fitting.battery.circuit_fit import is_one_sided
from softdyno.fitting.battery.heat import Thermal
from softdyno.fitting.battery.models import Recipe, are_steady, needs_a_teacher
from softdyno.fitting.battery.plain_law import DC_PULSE_S
from softdyno.fitting.battery.replay import Replayed
from softdyno.fitting.samples import Sample

#: A fit whose RMS error is this share of the voltage is far off.
_POOR = 0.02
#: Logs that start within so many kelvin show nothing of the effect of temperature.
_ONE_TEMPERATURE_K = 5.0


def poor_fits(replays: Mapping[Sample, Replayed]) -> Iterator[str]:
    """A warning for each log that was left out, and is missed by far."""
    for sample, replayed in replays.items():
        error_mv = replayed.scores["voltage_rmse_mv"]
        if (share := error_mv / 1000 / np.median(sample.steps.voltage_v)) > _POOR:
            check = (
                "try another --model"
                if sample.is_taught
                else "check the capacity and where each log starts"
            )
            yield (
                f"The fit is poor: on {sample.name} it is {error_mv:.0f} mV off, or {share:.1%} of "
                f"the voltage. Look at --plot, and {check}."
            )


def charge_warnings(samples: Sequence[Sample], how: Recipe) -> Iterator[str]:
    """If there is too little charging to show the resistance there."""
    current = np.concatenate([sample.steps.current_a for sample in samples])
    if is_one_sided(current) and current.max() > -current.min() and not how.from_curves:
        seen = "only slow" if current.min() < 0 else "no"
        yield f"The logs hold {seen} charging, so the charge resistance is only a guess."


def steady_notes(samples: Sequence[Sample], how: Recipe) -> Iterator[str]:
    """What steady currents cannot tell."""
    through_circuit = needs_a_teacher(samples, how)
    if not (are_steady(samples) and (through_circuit or how.model in ("thevenin", "neural"))):
        return
    known = samples[0].steps.temperature_c is not None
    guessed = ["how the resistance divides into quick and slow parts"]
    if how.dc_resistance_ohm:
        guessed = [f"the response to pulses other than that of {DC_PULSE_S:g} s"]
    if how.from_curves:
        guessed += ["the resistance on charge", *["how far the cell warmed"] * known]
    if known and np.ptp([sample.temperature_c[0] for sample in samples]) < _ONE_TEMPERATURE_K:
        guessed.append("the effect of temperature")
    listing = ", ".join(guessed[:-1]) + " or " * (len(guessed) > 1) + guessed[-1]
    remedy = "A pulse test or a drive log tells more"
    yield (
        f"{'Discharge curves' if how.from_curves else 'Steady currents'} cannot tell {listing}. "
        f"Values usual of lithium-ion cells were assumed. {remedy}"
        + ("." if how.dc_resistance_ohm else ", and so does --dc-resistance-ohm.")
    )
    if through_circuit:
        yield "A thevenin model was fitted to the data, and this one to simulated drives of that."


def thermal_notes(thermal: Thermal | None, samples: Sequence[Sample]) -> Iterator[str]:
    """Of logs that have the cell's temperature."""
    if thermal:
        yield (
            f"The cell's warming gives {thermal.heat_capacity_j_per_k:.3g} J/K and "
            f"{thermal.cooling_w_per_k:.3g} W/K, to within {thermal.error_k:.2g} K. That cooling "
            "is the test chamber's; for a pack, set cooling_w_per_k."
        )
    elif any(np.ptp(sample.temperature_c) > 0 for sample in samples):
        yield "The logs do not clearly show the cell's own warming, so it has no heat capacity."


def limit_notes(block: Battery, given: Collection[str], data: str) -> Iterator[str]:
    """Where each voltage limit that was not given comes from, or why there is none."""
    named = {key.rpartition(".")[2] for key in given}
    for key, extreme, end in (
        ("min_voltage_v", "lowest", "empty"),
        ("max_voltage_v", "highest" if data == "logs" else "rounded voltage when full", "full"),
    ):
        if key in named:
            continue
        if volts := getattr(block, key):
            yield f"{key} is {volts:.3g} V, the {extreme} in the {data}. --set can change it."
        else:
            yield f"The {data} do not come near {end}, so there is no {key}. Give it with --set."
