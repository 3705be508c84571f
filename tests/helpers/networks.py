"""Small networks in ONNX, and what onnxruntime makes of them."""

import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper

from helpers.support import ROOT

SAMPLES = ROOT / "tests/exchange/samples/onnx"


def saved(path, nodes, shape, outputs=("y",), **constants):
    """A node is its operator, its inputs, its output, and perhaps its attributes."""
    made = [
        helper.make_node(kind, inputs.split(","), out.split(","), **dict(*more))
        for kind, inputs, out, *more in nodes
    ]
    graph = helper.make_graph(
        made,
        "test",
        [helper.make_tensor_value_info("x", onnx.TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, None) for name in outputs],
        [
            numpy_helper.from_array(np.asarray(own, None if key == "ints" else np.float32), key)
            for key, own in constants.items()
        ],
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path
    )
    return path


def linear(path, matrix, bias):
    return saved(path, [("Gemm", "x,w,b", "y")], ["n", len(matrix)], w=matrix, b=bias)


def by_runtime(path, rows):
    """The first output for each row, with the rows taken as steps in time."""
    session = onnxruntime.InferenceSession(path, providers=["CPUExecutionProvider"])
    first, *others = session.get_inputs()
    rows = np.asarray(rows, np.float64 if "double" in first.type else np.float32)
    shape = [size if isinstance(size, int) else 1 for size in first.shape]
    if others:
        states, found = {own.name: np.zeros(own.shape, np.float32) for own in others}, []
        for row in rows:
            output, *after = session.run(None, {first.name: row.reshape(shape), **states})
            states = dict(zip(states, after, strict=True))
            found.append(output.ravel())
        return np.array(found)
    if "sequence" in path.name:
        rows = rows[: shape[1] if shape[1] > 1 else None]
        return session.run(None, {first.name: rows[None]})[0].reshape(len(rows), -1)
    length = shape[1] if "window" in path.name else 1
    padded = np.concatenate([rows[:1].repeat(length - 1, 0), rows])
    feeds = (np.broadcast_to(padded[k : k + length], shape).copy() for k in range(len(rows)))
    return np.array([np.atleast_2d(session.run(None, {first.name: own})[0])[-1] for own in feeds])
