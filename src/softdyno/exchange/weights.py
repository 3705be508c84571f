"""A network's weights in and out, laid out as in Appendix C of Bhatikar et al. (1999).

Text has a row for each neuron, bias first, and a blank line between layers. A MATLAB file has
IW, LW and b. Both carry the scaling: in_min and in_max become 0 and 1, and outputs of 0.2 and
0.8 become out_min and out_max.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.network import Networked
from softdyno.blocks.storage.rint import Rint
from softdyno.engine import Block
from softdyno.errors import InputError, shorten
from softdyno.files.disk import decode, read_bytes, write_text
from softdyno.files.formats.kinds import refuse_other_kinds
from softdyno.files.formats.matfile import read_arrays
from softdyno.files.limits import MAX_DOCUMENT_BYTES
from softdyno.files.store.export import write_mat
from softdyno.vehicle.description.sections import build

SUFFIXES = (".txt", ".mat")
_RANGES = ("in_min", "in_max", "out_min", "out_max")
_LOW, _HIGH = 0.2, 0.8


def holds_weights(path: Path) -> bool:
    """Whether a file has a network's weights, and not a map with labels."""
    if path.suffix.lower() not in SUFFIXES:
        return False
    data = read_bytes(path, MAX_DOCUMENT_BYTES)
    refuse_other_kinds(data)
    if path.suffix.lower() == ".mat":
        return any(re.search(r"\b(IW\b|weights_\d)", name) for name in read_arrays(data))
    lines = (re.split("[%#]", line)[0].strip() for line in decode(data)[0].split("\n"))
    return not re.search(r"[^\W\d]{3}", next(filter(None, lines), ""))


def write_weights(block: Networked, path: Path) -> None:
    """Write the block's network as .txt or .mat."""
    net = block.network()
    ends = (net.input_offset, net.input_offset + net.input_scale)
    ends += (
        net.output_offset + _LOW * net.output_scale,
        net.output_offset + _HIGH * net.output_scale,
    )  # type: ignore[assignment]
    ranges, matrices = dict(zip(_RANGES, ends, strict=True)), net.matrices()
    transfer = ["logsig" if net.logistic_hidden else "tansig"] * (len(matrices) - 1)
    transfer.append("logsig" if net.logistic_output else "purelin")
    if path.suffix.lower() == ".txt":
        lines = [f"% {key} = {_row(values)}" for key, values in ranges.items()]
        for number, (matrix, name) in enumerate(zip(matrices, transfer, strict=True), start=1):
            lines += ["", f"% Layer {number}, {name}: bias, then weights", *map(_row, matrix)]
        write_text(path, "\n".join(lines) + "\n")
        return
    count = len(matrices)
    cells = {"IW": _cells(count, 1), "LW": _cells(count, count), "b": _cells(count, 1)}
    for layer, matrix in enumerate(matrices):
        cells["b"][layer, 0] = matrix[:, :1]
        cells["LW" if layer else "IW"][layer, max(layer - 1, 0)] = matrix[:, 1:]
    write_mat(path, {**cells, **ranges, "transferFcn": np.array(transfer, dtype=object)})


def _row(values: Floats) -> str:
    return " ".join(map(repr, values.tolist()))


def _cells(rows: int, columns: int) -> Any:
    cells = np.empty((rows, columns), dtype=object)
    cells.fill(np.zeros((0, 0)))
    return cells


def _from_text(text: str) -> tuple[list[Floats], dict[str, Floats]]:
    layers: list[list[Floats]] = [[]]
    ranges = {}
    for number, line in enumerate(text.split("\n"), start=1):
        named = re.fullmatch(rf"[%#\s]*({'|'.join(_RANGES)})\s*=(.*)", line)
        cells = re.findall(r"[^\s,;\[\]]+", named[2] if named else re.split("[%#]", line)[0])
        try:
            row = np.array(cells, dtype=float)
        except ValueError:
            raise InputError(f"line {number}: {shorten(line)} is not a row of numbers.") from None
        if named:
            ranges[named[1]] = row
        elif not len(row) or (layers[-1] and len(row) != len(layers[-1][0])):
            layers.append([row] if len(row) else [])
        else:
            layers[-1].append(row)
    return [np.array(rows) for rows in layers if rows], ranges


def _from_matlab(path: Path, data: bytes) -> tuple[list[Floats], dict[str, Floats]]:
    arrays = {name.rpartition(".")[2]: array for name, array in read_arrays(data).items()}
    matrices: list[Floats] = []
    while True:
        n = len(matrices) + 1
        own = ("IW{1,1}", "IW") if n == 1 else (f"LW{{{n},{n - 1}}}", "LW" if n == 2 else "")
        spellings = (
            (*own, f"weights_{n}{n - 1}"),
            (f"b{{{n},1}}", f"b{{1,{n}}}", f"b{n}", f"weights_{n}{n - 1}b"),
        )
        weights, bias = (next((arrays[k] for k in keys if k in arrays), None) for keys in spellings)
        if weights is None:
            return matrices, {key: arrays[key].ravel() for key in _RANGES if key in arrays}
        if bias is None or weights.ndim != 2 or bias.size != len(weights):
            raise InputError(f"layer {n} needs b{{{n}}}, with a bias for each row of its weights.")
        matrices.append(np.column_stack([bias.ravel(), weights]))


def read_weights(path: Path, base: Block) -> Block:
    """The base with the file's network. A circuit-law base becomes the paper's network."""
    data = read_bytes(path, MAX_DOCUMENT_BYTES)
    is_matlab = path.suffix.lower() == ".mat"
    matrices, ranges = _from_matlab(path, data) if is_matlab else _from_text(decode(data)[0])
    if not matrices:
        raise InputError("no weights were found: neither rows of numbers, nor IW, LW and b.")
    layers = [matrices[0].shape[1] - 1, *map(len, matrices)]
    for number, matrix in enumerate(matrices[1:], start=1):
        if matrix.shape[1] - 1 != layers[number]:
            raise InputError(
                f"layer {number + 1} has {matrix.shape[1] - 1} weights a neuron, but the layer "
                f"before has {layers[number]} neurons. Put the bias first, and a blank line "
                "between layers."
            )
    keys: dict[str, Any] = {
        "layers": layers,
        "weights": np.concatenate([m.ravel() for m in matrices]),
    }
    if ranges or not isinstance(base, Networked):
        for key, size in zip(_RANGES, (layers[0], layers[0], layers[-1], layers[-1]), strict=True):
            if len(ranges.get(key, ())) != size:
                raise InputError(f"{key} must be given, with {size} values from the training data.")
        scale = (ranges["out_max"] - ranges["out_min"]) / (_HIGH - _LOW)
        keys |= {
            "input_offset": ranges["in_min"],
            "input_scale": ranges["in_max"] - ranges["in_min"],
        }
        keys |= {"output_offset": ranges["out_min"] - _LOW * scale, "output_scale": scale}
    if not isinstance(base, Networked):
        if not isinstance(base, Rint):
            raise InputError("--base must be a part with a network, or a circuit-law battery.")
        delays, odd = divmod(layers[0] - 2, 2)
        keys |= (
            {"model": "neural-delayed", "delays": delays}
            if delays > 0
            else {"model": "neural-static"}
        )
        keys["senses_temperature"] = bool(odd)
        keys["fitted_soc"] = [*ranges["in_min"][1:2], *ranges["in_max"][1:2]]
        keys["fitted_current_a"] = [*ranges["out_min"][1:2], *ranges["out_max"][1:2]]
    return build(base.section, base.given_parameters(), keys, kind=type(base))
