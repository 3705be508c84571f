"""Walks an ONNX graph, and writes its arithmetic as a program.

Operators that only move entries about, or that work on fixed numbers, are left to the onnx
package's own reference implementation.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.errors import InputError, shorten
from softdyno.exchange.onnx.builder import Builder, Tensor, varies
from softdyno.exchange.onnx.extra import first_line, onnx_package
from softdyno.exchange.onnx.operators import Operators
from softdyno.exchange.onnx.recurrent import RECURRENT, Layer
from softdyno.files.limits import MAX_NETWORK_NUMBERS

_UNCHANGED = ("Identity", "Dropout", "Cast", "CastLike")
_MOVING = (
    *("Reshape", "Flatten", "Squeeze", "Unsqueeze", "Transpose", "Concat", "Split", "Slice"),
    *("Gather", "Expand", "ArrayFeatureExtractor", "Shape", "Size"),
)
#: These are known only for fixed numbers, as in the working out of shapes.
_OF_SHAPES = (
    "Constant",
    "ConstantOfShape",
    "Equal",
    "Where",
    "Not",
    "Add",
    "Sub",
    "Mul",
    "Div",
    "Mod",
)
_DOMAINS = ("", "ai.onnx", "ai.onnx.ml")
_MOST_NODES = 20_000


class Walk:
    """With `streaming`, recurrent layers take one sample a step, and keep their states."""

    def __init__(self, model: Any, builder: Builder, streaming: bool) -> None:
        self._onnx, self._streaming = onnx_package(), streaming
        self._opsets = {own.domain: own.version for own in model.opset_import}
        self._operators = Operators(builder)

    def outputs(self, graph: Any, given: Mapping[str, Tensor]) -> list[Tensor]:
        """Those of a graph, for the tensors that are given by name."""
        if len(graph.node) > _MOST_NODES:
            raise InputError(f"the network has more than the limit of {_MOST_NODES:,} operators.")
        known: dict[str, Any] = {"": None, **given}
        place = "a weight"
        try:
            known |= {own.name: self._onnx.numpy_helper.to_array(own) for own in graph.initializer}
            for node in graph.node:
                place = f"the operator {node.op_type[:60]}" + f" ({shorten(node.name)})" * bool(
                    node.name
                )
                with np.errstate(all="ignore"):
                    found = self._results(node, known)
                if sum(map(np.size, found)) > 5 * MAX_NETWORK_NUMBERS:
                    raise InputError("its result is too large")
                known |= {name: own for name, own in zip(node.output, found, strict=False) if name}
            place = "an output"
            return [np.asarray(known[own.name]) for own in graph.output]
        except InputError as error:
            raise InputError(f"{place}: {error.message.rstrip('.')}.") from None
        except Exception as error:  # a damaged graph can break the onnx package in any way
            raise InputError(f"{place} cannot be worked out ({first_line(error)}).") from None

    def _attributes(self, node: Any) -> dict[str, Any]:
        def decoded(value: Any) -> Any:
            if isinstance(value, list):
                return list(map(decoded, value))
            return value.decode() if isinstance(value, bytes) else value

        found = {
            own.name: decoded(self._onnx.helper.get_attribute_value(own)) for own in node.attribute
        }
        return {
            key: value for key, value in found.items() if (key, value) != ("post_transform", "NONE")
        }

    def _results(self, node: Any, known: Mapping[str, Any]) -> list[Tensor]:
        kind = node.op_type if node.domain in _DOMAINS else ""
        inputs, attributes = [known[name] for name in node.input], self._attributes(node)
        is_fixed = not any(own is not None and varies(own) for own in inputs)
        if kind in _MOVING or (is_fixed and kind in _UNCHANGED + _OF_SHAPES):
            return self._by_reference(node, inputs)
        if kind in _UNCHANGED:
            types = self._onnx.TensorProto
            if attributes.get("to", types.FLOAT) not in (types.FLOAT, types.DOUBLE):
                raise InputError("only a cast to float or double is supported")
            return inputs[:1]
        if kind == "If" and is_fixed:
            return self.outputs(attributes["then_branch" if inputs[0] else "else_branch"], known)
        if kind in RECURRENT:
            layer = Layer(kind, inputs, attributes, self._operators)
            return layer.streamed() if self._streaming else layer.unrolled()
        if not (kind[:1].isupper() and hasattr(self._operators, kind)):
            raise InputError(
                "it is not supported. softdyno takes dense, GRU and LSTM layers, with the usual "
                "activations and scaling"
            )
        return [getattr(self._operators, kind)(*inputs, **attributes)]

    def _by_reference(self, node: Any, inputs: list[Any]) -> list[Tensor]:
        """In place of registers, the operator gets their places in a list."""
        moved = inputs if node.op_type == "Concat" else inputs[:1]
        if any(own is not None and varies(own) for own in inputs[len(moved) :]):
            raise InputError("its shape or its indices depend on the network's inputs")
        if _size_made(node.op_type, inputs) > 5 * MAX_NETWORK_NUMBERS:
            raise InputError("its result is too large")
        has_registers = any(map(varies, moved))
        if has_registers:
            entries = np.concatenate([np.ravel(own).astype(object) for own in moved])
            places = np.split(np.arange(len(entries)), np.cumsum([np.size(own) for own in moved]))
            shaped = [own.reshape(np.shape(like)) for own, like in zip(places, moved, strict=False)]
            inputs = [*shaped, *inputs[len(moved) :]]
        feeds = {
            name: np.asarray(own) for name, own in zip(node.input, inputs, strict=True) if name
        }
        helper = self._onnx.helper
        ends = (
            [helper.make_empty_tensor_value_info(n) for n in own if n]
            for own in (feeds, node.output)
        )
        graph = helper.make_graph([node], "one operator", *ends)
        found = self._onnx.reference.ReferenceEvaluator(graph, opsets=self._opsets).run(None, feeds)
        if has_registers and node.op_type not in ("Shape", "Size"):
            return [np.asarray(entries[own], dtype=object) for own in found]
        return list(map(np.asarray, found))


def _size_made(kind: str, inputs: list[Any]) -> float:
    """At most, by an operator that can make much of little."""
    if kind in ("ConstantOfShape", "Expand"):
        shapes = [tuple(inputs[-1].tolist()), *map(np.shape, inputs[:-1])]
    elif kind in _OF_SHAPES and inputs:
        shapes = list(map(np.shape, inputs))
    elif kind == "Gather":
        return np.size(inputs[0]) * np.size(inputs[1]) / max(min(np.shape(inputs[0])), 1)
    else:
        return sum(map(np.size, inputs))
    return math.prod(np.broadcast_shapes(*shapes))
