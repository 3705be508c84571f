"""The operators GRU, LSTM and RNN."""

from typing import Any

import numpy as np

from softdyno.errors import InputError
from softdyno.exchange.onnx.builder import Tensor, varies
from softdyno.exchange.onnx.operators import Operators

RECURRENT = ("GRU", "LSTM", "RNN")
_USUAL_ACTIVATIONS = {"GRU": ["Sigmoid", "Tanh"], "LSTM": ["Sigmoid", "Tanh", "Tanh"]}


class Layer:
    """One such operator. Its states are the hidden values, and for an LSTM the cell's too."""

    def __init__(
        self, kind: str, inputs: list[Any], attributes: dict[str, Any], do: Operators
    ) -> None:
        self._kind, self._do = kind, do
        padded: list[Any] = [*inputs, *[None] * 8]
        self._sequence, weights, recurrence, bias, _, *rest = padded[:8]
        activations = attributes.get("activations", _USUAL_ACTIVATIONS.get(kind, ["Tanh"]))
        if attributes.get("direction", "forward") != "forward":
            raise InputError("it also runs backwards in time, so it would need the future")
        odd = [key for key in ("clip", "input_forget", "layout") if attributes.get(key)]
        odd += ["peepholes"] * (rest[2] is not None and bool(np.any(rest[2])))
        usual = (_USUAL_ACTIVATIONS.get(kind), ["Tanh"], ["Relu"])
        odd += ["activations"] * (activations not in usual)
        if odd:
            raise InputError(f"its {odd[0]} is not supported")
        self._last = getattr(do, activations[-1])
        self._reset_later = attributes.get("linear_before_reset", 0)
        self._weights, self._recurrence = weights[0].T, recurrence[0].T
        both = np.zeros(2 * self._weights.shape[1]) if bias is None else bias[0]
        self._bias, self._recurrent_bias = np.split(both, 2)
        zeros = np.zeros((1, self._sequence.shape[1], len(self._recurrence)))
        self._initial = [(zeros if own is None else own)[0] for own in rest[: 1 + (kind == "LSTM")]]

    def _gru(self, fed: Tensor, hidden: Tensor) -> Tensor:
        do, size = self._do, len(self._recurrence)
        matrices, biases = (
            np.split(own, [2 * size], -1) for own in (self._recurrence, self._recurrent_bias)
        )
        gates = do.Sigmoid(
            do.Add(fed[:, : 2 * size], do.builder.dense(hidden, matrices[0], biases[0]))
        )
        update, reset = np.split(gates, 2, -1)
        if self._reset_later:
            recalled = do.Mul(reset, do.builder.dense(hidden, matrices[1], biases[1]))
        else:
            recalled = do.builder.dense(do.Mul(reset, hidden), matrices[1], biases[1])
        fresh = do.Tanh(do.Add(fed[:, 2 * size :], recalled))
        return do.Add(fresh, do.Mul(update, do.Sub(hidden, fresh)))

    def _step(self, sample: Tensor, states: list[Tensor]) -> list[Tensor]:
        do = self._do
        fed = do.builder.dense(sample, self._weights, self._bias)
        if self._kind == "GRU":
            return [self._gru(fed, states[0])]
        sums = do.Add(fed, do.builder.dense(states[0], self._recurrence, self._recurrent_bias))
        if self._kind == "RNN":
            return [self._last(sums)]
        entering, leaving, kept, fresh = np.split(sums, 4, -1)
        cell = do.Add(
            do.Mul(do.Sigmoid(kept), states[1]), do.Mul(do.Sigmoid(entering), do.Tanh(fresh))
        )
        return [do.Mul(do.Sigmoid(leaving), do.Tanh(cell)), cell]

    def unrolled(self) -> list[Tensor]:
        """The operator's outputs over its whole sequence, from its initial states."""
        states, hidden = self._initial, []
        for sample in self._sequence:
            states = self._step(sample, states)
            hidden.append(states[0])
        return [np.stack(hidden)[:, None], *(own[None] for own in states)]

    def streamed(self) -> list[Tensor]:
        """The same, if every sample is the present one, and the states last from step to step."""
        builder = self._do.builder
        before = [own[0] if varies(own) else builder.new_state(own[0]) for own in self._initial]
        if not all(map(builder.is_open, before)):
            raise InputError("its initial state is neither fixed, nor an input of the network")
        after = self._step(self._sequence[-1, :1], [own[None] for own in before])
        for state, values in zip(before, after, strict=True):
            builder.set_next(state, values)
        length, batch = self._sequence.shape[:2]
        last = [np.broadcast_to(own, (1, batch, own.size)) for own in after]
        return [np.broadcast_to(last[0], (length, *last[0].shape)), *last]
