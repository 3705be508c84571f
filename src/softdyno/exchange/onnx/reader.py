"""Makes a battery, a controller or an estimator of an ONNX network."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from softdyno.blocks.imported import program as op
from softdyno.blocks.imported.battery import OnnxBattery
from softdyno.blocks.imported.controllers import OnnxController, OnnxManager
from softdyno.blocks.imported.estimator import OnnxEstimator
from softdyno.blocks.imported.program import Programmed
from softdyno.blocks.storage.battery import Battery
from softdyno.errors import InputError, check_choice, refuse_unused, shorten, suggest
from softdyno.exchange.onnx.builder import Builder, Register, Tensor
from softdyno.exchange.onnx.cell import cell_keys
from softdyno.exchange.onnx.extra import load_model
from softdyno.exchange.onnx.network import trace
from softdyno.vehicle.description.sections import build
from softdyno.vehicle.part import Part

KINDS = ("battery", "controller", "estimator")
#: Other names for what a block observes, each with its own name and the factor on that.
_ALIASES = {
    "soc_pct": ("soc", 100.0),
    "cell_current_a": ("current_a", 1.0),
    "cell_power_w": ("power_w", 1.0),
    "speed_kmh": ("speed_mps", 3.6),
}
#: For each of a block's results, the names that an output may have, with the factor to the result.
_RESULTS: dict[type[Programmed], list[dict[str, float]]] = {
    OnnxBattery: [{"voltage_v": 1.0}],
    OnnxEstimator: [{"soc": 1.0, "soc_pct": 0.01}],
    OnnxController: [{"bank_power_w": 1.0, "power_w": 1.0}],
    OnnxManager: [
        {"engine_power_w": 1.0, "fuel_cell_power_w": 1.0, "power_w": 1.0},
        {"bank_power_w": 1.0},
    ],
}
#: The networks of Bhatikar et al. (1999) give this too, but the current follows from the power.
_NOT_NEEDED = ("-", "current_a")


def _block_class(kind: str, inputs: Sequence[str], outputs: Sequence[str]) -> type[Programmed]:
    if kind != "controller":
        return OnnxBattery if kind == "battery" else OnnxEstimator
    of_managers = {*OnnxManager.observed, "fuel_cell_power_w"} - {*OnnxController.observed}
    is_manager = not of_managers.isdisjoint(name.lstrip("-") for name in (*inputs, *outputs))
    return OnnxManager if is_manager else OnnxController


def _sample(builder: Builder, names: Sequence[str], observed: Sequence[str]) -> Tensor:
    """A name with a minus sign in front stands for the negative."""
    row = []
    for typed in names:
        name, factor = _ALIASES.get(typed.removeprefix("-"), (typed.removeprefix("-"), 1.0))
        if name not in observed:
            raise InputError(f"--inputs cannot have {shorten(typed)}. {suggest(name, observed)}")
        factor *= -1 if typed.startswith("-") else 1
        own = np.array(Register("observed", observed.index(name)))
        row.append((own if factor == 1 else builder.apply(op.MULTIPLY, own, factor)).item())
    return np.array(row, dtype=object)


def _results(
    builder: Builder, row: Tensor, names: Sequence[str], block: type[Programmed]
) -> Tensor:
    known = [name for own in _RESULTS[block] for name in own]
    for name in names:
        if name not in (*known, *_NOT_NEEDED):
            raise InputError(f"--outputs cannot have {shorten(name)}. {suggest(name, known)}")
    results: list[Tensor] = []
    for factors in _RESULTS[block]:
        places = [place for place, name in enumerate(names) if name in factors]
        if len(places) > 1 or not (places or results):
            raise InputError(f"--outputs must have {next(iter(factors))} just once.")
        results += [builder.apply(op.MULTIPLY, row[k : k + 1], factors[names[k]]) for k in places]
    return np.concatenate(results)


def read_network(
    path: Path,
    kind: str | None,
    inputs: Sequence[str],
    outputs: Sequence[str],
    base: Part | None,
    changes: Mapping[str, Any],
) -> Part:
    """The part, with notes on how the network is fed."""
    model = load_model(path)
    if not (kind and inputs and outputs):
        raise InputError(
            "an ONNX file does not say what its network is for. Add --as with battery, controller "
            "or estimator, and name its values with --inputs and --outputs, as in --as battery "
            "--inputs current_a,soc --outputs voltage_v."
        )
    check_choice("--as", kind, KINDS)
    inputs, outputs = ([name.strip().lower() for name in own] for own in (inputs, outputs))
    block = _block_class(kind, inputs, outputs)
    traced = trace(
        model,
        len(block.observed),
        lambda builder: _sample(builder, inputs, block.observed),
        len(inputs),
        len(outputs),
    )
    keys = traced.builder.keys(_results(traced.builder, traced.outputs, outputs, block))
    own = {key.removeprefix(f"{kind}."): value for key, value in changes.items()}
    notes = [traced.note] if traced.note else []
    if notes and "dt_s" in inputs:
        keys["step_s"] = 0.0
    elif notes and "step_s" not in own:
        notes.append("Its samples are assumed to be 1 s apart. If not, add --set step_s=0.1 or so.")
    cell = None if base is None else base.block
    if kind == "controller":
        refuse_unused("a controller", base=base)
        notes.append(f"It is {'an energy manager' if block is OnnxManager else 'for a bank'}.")
    elif cell is not None and not isinstance(cell, Battery):
        raise InputError("--base must be the battery whose cell the network is of.")
    elif kind == "battery":
        keys, told = cell_keys(keys, cell, own)
        notes += told
    elif cell is not None:
        keys["capacity_ah"] = cell.nominal_capacity_ah()
    rest = f" The cell's other keys are from {base.name}." if base else ""
    source = f"Imported from {path.name}, from {', '.join(inputs)} to {', '.join(outputs)}.{rest}"
    return Part(build(kind, keys, own, kind=block), path.stem, source, tuple(notes))
