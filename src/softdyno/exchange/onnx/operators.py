"""The arithmetic operators of ONNX. Each takes a node's inputs and attributes."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from softdyno.blocks.imported import program as op
from softdyno.errors import InputError
from softdyno.exchange.onnx.builder import Builder, Tensor, varies


class Operators:
    """Each method with a capital initial is the operator of that name."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder

        def elementwise(operation: int) -> Callable[..., Tensor]:
            return functools.partial(builder.apply, operation)

        self.Add, self.Sub = elementwise(op.ADD), elementwise(op.SUBTRACT)
        self.Mul, self.Div = elementwise(op.MULTIPLY), elementwise(op.DIVIDE)
        self.Max, self.Min = elementwise(op.LARGER), elementwise(op.SMALLER)
        self.Tanh, self.Sigmoid = elementwise(op.TANH), elementwise(op.LOGISTIC)
        self.Exp, self.Log = elementwise(op.EXP), elementwise(op.LOG)
        self.Sqrt, self.Erf = elementwise(op.SQRT), elementwise(op.ERF)

    def Neg(self, x: Tensor) -> Tensor:
        return self.Mul(x, -1.0)

    def Abs(self, x: Tensor) -> Tensor:
        return self.Max(x, self.Neg(x))

    def Reciprocal(self, x: Tensor) -> Tensor:
        return self.Div(1.0, x)

    def Pow(self, x: Tensor, power: Tensor) -> Tensor:
        if (
            not varies(power)
            and np.size(power) == 1
            and (whole := np.ravel(power)[0]) in range(1, 9)
        ):
            return functools.reduce(self.Mul, [x] * int(whole))
        return self.Exp(self.Mul(self.Log(x), power))

    def Clip(self, x: Tensor, min: Any = None, max: Any = None) -> Tensor:
        x = x if min is None else self.Max(x, min)
        return x if max is None else self.Min(x, max)

    def Relu(self, x: Tensor) -> Tensor:
        return self.Max(x, 0.0)

    def LeakyRelu(self, x: Tensor, alpha: Any = 0.01) -> Tensor:
        return self.Add(self.Relu(x), self.Mul(self.Min(x, 0.0), alpha))

    PRelu = LeakyRelu

    def Elu(self, x: Tensor, alpha: float = 1.0) -> Tensor:
        return self.Add(self.Relu(x), self.Mul(self.Sub(self.Exp(self.Min(x, 0.0)), 1.0), alpha))

    def Softplus(self, x: Tensor) -> Tensor:
        return self.Add(self.Relu(x), self.Log(self.Add(self.Exp(self.Neg(self.Abs(x))), 1.0)))

    def HardSigmoid(self, x: Tensor, alpha: float = 0.2, beta: float = 0.5) -> Tensor:
        return self.Clip(self.Add(self.Mul(x, alpha), beta), 0.0, 1.0)

    def Gelu(self, x: Tensor, approximate: str = "none") -> Tensor:
        if approximate == "tanh":
            cubic = self.Add(x, self.Mul(self.Pow(x, 3), 0.044715))
            step = self.Tanh(self.Mul(cubic, math.sqrt(2 / math.pi)))
        else:
            step = self.Erf(self.Mul(x, math.sqrt(0.5)))
        return self.Mul(self.Mul(x, 0.5), self.Add(step, 1.0))

    def MatMul(self, x: Tensor, matrix: Tensor) -> Tensor:
        if np.ndim(matrix) == 1:
            return self.builder.dense(x, matrix[:, None])[..., 0]
        return self.builder.dense(x, matrix)

    def Gemm(
        self,
        x: Tensor,
        matrix: Tensor,
        bias: Tensor | None = None,
        *,
        alpha: float = 1.0,
        beta: float = 1.0,
        transA: int = 0,
        transB: int = 0,
    ) -> Tensor:
        product = self.MatMul(x.T if transA else x, matrix.T if transB else matrix)
        product = product if alpha == 1 else self.Mul(product, alpha)
        if bias is None:
            return product
        return self.Add(product, bias if beta == 1 else self.Mul(bias, beta))

    def Scaler(self, x: Tensor, *, offset: Any = 0.0, scale: Any = 1.0) -> Tensor:
        return self.Mul(self.Sub(x, np.array(offset)), np.array(scale))

    def LinearRegressor(
        self, x: Tensor, *, coefficients: Any, intercepts: Any = 0.0, targets: int = 1
    ) -> Tensor:
        return self.builder.dense(x, np.reshape(coefficients, (targets, -1)).T, intercepts)

    def BatchNormalization(
        self,
        x: Tensor,
        *moments: Tensor,
        epsilon: float = 1e-5,
        momentum: float = 0.9,
        training_mode: int = 0,
    ) -> Tensor:
        if training_mode:
            raise InputError("it is in training mode. Call eval() before the export")
        scale, bias, mean, variance = (own.reshape(-1, *[1] * (x.ndim - 2)) for own in moments)
        return self.Add(self.Mul(self.Sub(x, mean), scale / np.sqrt(variance + epsilon)), bias)

    def ReduceMean(
        self, x: Tensor, axes: Any = None, *, keepdims: int = 1, noop_with_empty_axes: int = 0
    ) -> Tensor:
        if axes is None or np.size(axes) != 1 or np.ravel(axes)[0] not in (-1, x.ndim - 1):
            raise InputError("only a mean over the last axis is supported")
        mean = self.builder.dense(x, np.full((x.shape[-1], 1), 1 / x.shape[-1]))
        return mean if keepdims else mean[..., 0]

    def LayerNormalization(
        self,
        x: Tensor,
        scale: Tensor,
        bias: Tensor | None = None,
        *,
        axis: int = -1,
        epsilon: float = 1e-5,
        stash_type: int = 1,
    ) -> Tensor:
        centred = self.Sub(x, self.ReduceMean(x, axis))
        spread = self.Sqrt(self.Add(self.ReduceMean(self.Pow(centred, 2), axis), epsilon))
        scaled = self.Mul(self.Div(centred, spread), scale)
        return scaled if bias is None else self.Add(scaled, bias)
