"""Works out how a network is fed in time, and gives its program.

A network takes one sample a step, and its recurrent layers keep their states. If it has inputs
for states, those are fed from its own outputs. If it takes a sequence of a fixed length and answers
only once, it is given a window of the latest samples.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from softdyno.blocks.imported import program as op
from softdyno.errors import InputError, shorten
from softdyno.exchange.onnx.builder import Builder, Tensor
from softdyno.exchange.onnx.graph import Walk
from softdyno.files.limits import MAX_NETWORK_NUMBERS

Shapes = dict[str, tuple[int, ...]]
#: Writes the instructions for a row of the network's inputs.
Feeder = Callable[[Builder], Tensor]


class Traced(NamedTuple):
    """A program so far, the row of the network's outputs, and how it is fed, in words."""

    builder: Builder
    outputs: Tensor
    note: str


def _shapes(model: Any, count: int) -> tuple[Shapes, Shapes]:
    """Those of the inputs that take a sample, and of those that take states. Free axes are 1."""
    weights = {own.name for own in model.graph.initializer}
    shapes = {
        own.name: tuple(max(axis.dim_value, 1) for axis in own.type.tensor_type.shape.dim) or (1,)
        for own in model.graph.input
        if own.name not in weights
    }
    if sum(map(math.prod, shapes.values())) > MAX_NETWORK_NUMBERS:
        raise InputError(f"its inputs have more than the limit of {MAX_NETWORK_NUMBERS:,} entries.")
    widths = np.cumsum([shape[-1] for shape in shapes.values()]).tolist()
    if count not in widths:
        listing = ", ".join(
            f"{shorten(name)} of {list(own)}" for name, own in list(shapes.items())[:6]
        )
        raise InputError(
            f"--inputs has {count} names, but the network takes {listing}. Give a name for each "
            "entry along the last axis, in order."
        )
    items = list(shapes.items())
    return dict(items[: widths.index(count) + 1]), dict(items[widths.index(count) + 1 :])


def _fed(samples: Tensor, shapes: Shapes) -> dict[str, Tensor]:
    parts = np.split(samples, np.cumsum([shape[-1] for shape in shapes.values()]), -1)
    return {
        name: np.broadcast_to(part, shape)
        for part, (name, shape) in zip(parts, shapes.items(), strict=False)
    }


def _streamed(
    model: Any, builder: Builder, sample: Tensor, fed: Shapes, states: Shapes
) -> list[Tensor]:
    given = {name: builder.new_state(np.zeros(own)).reshape(own) for name, own in states.items()}
    outputs = Walk(model, builder, streaming=True).outputs(model.graph, _fed(sample, fed) | given)
    spare = outputs[::-1]
    for name, state in reversed(given.items()):
        if builder.is_open(state):
            fitting = [place for place, own in enumerate(spare) if own.size == state.size]
            if not fitting or len(spare) == 1:
                raise InputError(
                    f"its input {shorten(name)} has no name in --inputs, and no output of its size "
                    "gives its next value, as for a state."
                )
            builder.set_next(state, spare.pop(fitting[0]))
    return spare[::-1]


def _window(builder: Builder, sample: Tensor, length: int) -> Tensor:
    """The latest samples, the oldest first. Before the start, all are as the first."""
    has_begun = builder.new_state([0.0])
    kept = builder.new_state(np.zeros((length - 1, len(sample)))).reshape(length - 1, -1)
    at_start = builder.apply(op.MULTIPLY, builder.apply(op.SUBTRACT, 1.0, has_begun), sample)
    window = np.vstack([builder.apply(op.ADD, kept, at_start), sample])
    builder.set_next(has_begun, [1.0])
    builder.set_next(kept, window[1:])
    return window


def _last_row(outputs: list[Tensor], count: int) -> Tensor:
    """The first outputs, of the last sample, as far as they have names."""
    rows = [own.reshape(-1, own.shape[-1] if own.ndim else 1)[-1] for own in outputs]
    if len(rows[0]) > count and len(set(rows[0])) == 1:  # its last axis is time or the batch
        rows[0] = rows[0][:1]
    if count not in np.cumsum(list(map(len, rows))):
        raise InputError(
            f"--outputs has {count} names, but the network gives {len(rows[0])}. Give a name for "
            "each, and a dash for one that is not needed."
        )
    return np.concatenate(rows)[:count]


def _time_axis(shape: tuple[int, ...], answers: int) -> int | None:
    """The axis of a sequence for which the network answers only once, if there is one."""
    samples = math.prod(shape[:-1])
    fitting = [
        axis for axis, size in enumerate(shape[:-1]) if size > 1 and samples == size * answers
    ]
    return fitting[-1] if fitting else None


def trace(model: Any, observed: int, feeder: Feeder, inputs: int, outputs: int) -> Traced:
    """For so many names of inputs and of outputs."""
    fed, states = _shapes(model, inputs)
    builder = Builder(observed)
    found = _streamed(model, builder, feeder(builder), fed, states)
    row, shape = _last_row(found, outputs), next(iter(fed.values()))
    axis = _time_axis(shape, found[0].size // min(outputs, len(set(found[0].ravel()))))
    if axis is None or states:
        kept = f"It keeps {builder.state_count} numbers from step to step."
        return Traced(builder, row, kept if builder.state_count else "")
    builder = Builder(observed)
    along = [size if own == axis else 1 for own, size in enumerate(shape[:-1])]
    window = _window(builder, feeder(builder), shape[axis]).reshape(*along, -1)
    found = Walk(model, builder, streaming=False).outputs(model.graph, _fed(window, fed))
    note = (
        f"It is given the latest {shape[axis]} samples in each step, as its input has that length."
    )
    return Traced(builder, _last_row(found, outputs), note)
