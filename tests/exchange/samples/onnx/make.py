"""Exports the sample networks. Their weights are random, or fitted to a made-up formula.

It needs torch, onnxscript, scikit-learn and skl2onnx, which softdyno does not.
Each network goes from voltage, current and temperature to a number near one half.
"""

from pathlib import Path

import numpy as np
import onnx
import torch
from skl2onnx import to_onnx
from sklearn.linear_model import Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from torch import nn

HERE = Path(__file__).parent
torch.manual_seed(0)


class Scaled(nn.Module):
    def __init__(self, forward, **layers):
        super().__init__()
        self.register_buffer("mean", torch.tensor([3.7, 1.0, 20.0]))
        self.register_buffer("spread", torch.tensor([0.3, 3.0, 10.0]))
        self.layers, self.own = nn.ModuleDict(layers), forward

    def forward(self, x, *states):
        first, *rest = self.own(self.layers, (x - self.mean) / self.spread, *states)
        return (0.5 + 0.2 * first, *rest) if rest else 0.5 + 0.2 * first


def save(model, name):
    """Without the exporter's traces of the source, which hold paths."""
    graphs = [model.graph, *model.functions]
    for own in (model, *graphs, *(n for g in graphs for n in (*g.node, *g.value_info))):
        own.ClearField("doc_string")
        own.ClearField("metadata_props")
    for own in (*model.graph.input, *model.graph.output, *model.graph.initializer):
        own.ClearField("metadata_props")
    onnx.save(model, HERE / f"{name}.onnx")


def export(name, model, *shapes, free=None):
    examples, path = tuple(torch.zeros(shape) for shape in shapes), HERE / "scratch.onnx"
    names = [f"in{number}" for number in range(len(shapes))]
    axes = {"in0": dict.fromkeys(free, "free")} if free else None
    torch.onnx.export(
        model.eval(), examples, path, dynamo=False, input_names=names, dynamic_axes=axes
    )
    save(onnx.load(path), f"{name}-script")
    torch.onnx.export(model, examples, path, dynamo=True, external_data=False, verbose=False)
    save(onnx.load(path), f"{name}-dynamo")
    path.unlink()


def head(size=5):
    return nn.Linear(size, 1)


norm = nn.BatchNorm1d(6)
norm(torch.randn(20, 6))
dense = nn.Sequential(
    *(nn.Linear(3, 6), norm, nn.ReLU(), nn.Linear(6, 6), nn.LayerNorm(6), nn.GELU(), nn.Dropout()),
    *(nn.Linear(6, 6), nn.SiLU(), nn.Linear(6, 6), nn.ELU(), nn.LeakyReLU(0.1), nn.Hardtanh()),
    *(nn.Linear(6, 5), nn.Tanh(), head()),
)
export("dense", Scaled(lambda m, x: [m["all"](x)], all=dense), (4, 3), free=[0])

gru = nn.GRU(3, 5, num_layers=2, batch_first=True)
sequence = Scaled(lambda m, x: [m["head"](m["rnn"](x)[0]).squeeze(-1)], rnn=gru, head=head())
export("gru-sequence", sequence, (1, 12, 3), free=[1])

lstm = nn.LSTM(3, 5, batch_first=True)
window = Scaled(lambda m, x: [m["head"](m["rnn"](x)[0][:, -1])], rnn=lstm, head=head())
export("lstm-window", window, (1, 8, 3))


def with_state(layers, x, hidden, cell):
    y, (hidden, cell) = layers["rnn"](x, (hidden, cell))
    return layers["head"](y), hidden, cell


stacked = Scaled(with_state, rnn=nn.LSTM(3, 5, num_layers=2), head=head())
export("lstm-state", stacked, (1, 1, 3), (2, 1, 5), (2, 1, 5))


def one_cell(layers, x, hidden):
    hidden = layers["rnn"](x, hidden)
    return layers["head"](hidden), hidden


export("gru-cell", Scaled(one_cell, rnn=nn.GRUCell(3, 5), head=head()), (1, 3), (1, 5))

rng = np.random.default_rng(0)
rows = rng.normal([3.7, 1, 20], [0.3, 3, 10], (300, 3))
target = 0.5 + 0.2 * np.tanh((rows[:, 0] + 0.05 * rows[:, 1] - 3.7) / 0.4)
for name, steps, kind in (
    (
        "sklearn-relu",
        (StandardScaler(), MLPRegressor(hidden_layer_sizes=(6, 4), solver="lbfgs", random_state=0)),
        np.float32,
    ),
    (
        "sklearn-logistic",
        (
            MinMaxScaler(),
            MLPRegressor(
                hidden_layer_sizes=(5,), activation="logistic", solver="lbfgs", random_state=0
            ),
        ),
        np.float64,
    ),
    ("sklearn-ridge", (StandardScaler(), Ridge()), np.float32),
):
    save(to_onnx(make_pipeline(*steps).fit(rows, target), rows[:1].astype(kind)), name)
