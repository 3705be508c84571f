"""Writes a part's own network as ONNX."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np

from softdyno.blocks.catalog import model_name
from softdyno.blocks.network import Networked
from softdyno.exchange.onnx.extra import onnx_package
from softdyno.files.disk import replacing
from softdyno.version import __version__

#: Old enough for any runtime.
_OPSET, _IR_VERSION = 13, 7


def write_network(block: Networked, name: str, path: Path) -> None:
    """With its scaling. It takes a batch of rows, in float32, and gives a row for each."""
    onnx, net = onnx_package(), block.network()
    nodes: list[Any] = []
    constants: list[Any] = []

    def then(operator: str, **operands: Any) -> None:
        for key, values in operands.items():
            constants.append(onnx.numpy_helper.from_array(np.asarray(values, np.float32), key))
        before = nodes[-1].output[0] if nodes else "inputs"
        nodes.append(onnx.helper.make_node(operator, [before, *operands], [f"value_{len(nodes)}"]))

    then("Sub", input_offset=net.input_offset)
    then("Div", input_scale=net.input_scale)
    matrices = net.matrices()
    for layer, matrix in enumerate(matrices, start=1):
        then("Gemm", **{f"weights_{layer}": matrix[:, 1:].T, f"bias_{layer}": matrix[:, 0]})
        if layer < len(matrices):
            then("Sigmoid" if net.logistic_hidden else "Tanh")
        elif net.logistic_output:
            then("Sigmoid")
    then("Mul", output_scale=net.output_scale)
    then("Add", output_offset=net.output_offset)
    nodes[-1].output[0] = "outputs"
    ends = (
        [onnx.helper.make_tensor_value_info(end, onnx.TensorProto.FLOAT, ["batch", size])]
        for end, size in (("inputs", net.layers[0]), ("outputs", net.layers[-1]))
    )
    model = onnx.helper.make_model(
        onnx.helper.make_graph(nodes, name or model_name(type(block)), *ends, constants),
        opset_imports=[onnx.helper.make_opsetid("", _OPSET)],
        ir_version=_IR_VERSION,
        producer_name="softdyno",
        producer_version=__version__,
        doc_string=inspect.getdoc(type(block)),
    )
    described = {key: getattr(block, key, ()) for key in ("input_names", "memory_s")}
    texts = {key: ", ".join(map(str, own)) for key, own in described.items() if own}
    onnx.helper.set_model_props(model, texts)
    with replacing(path) as draft:
        draft.write_bytes(model.SerializeToString())
