"""Networks in and out as ONNX. PyTorch and scikit-learn exported the samples."""

import sys

import numpy as np
import onnx
import pytest
from helpers.cells import fitted
from helpers.networks import SAMPLES, by_runtime, linear, saved
from helpers.support import bench_run

import softdyno as sd
from softdyno.fitting.rig import drive

ALL = sorted(path.name for path in SAMPLES.glob("*.onnx"))
SENSED = {"kind": "estimator", "inputs": "voltage_v,current_a,temperature_c", "outputs": "soc"}
CELL = {"kind": "battery", "outputs": "voltage_v", "changes": {"capacity_ah": 3.0}}
HILLY = sd.Cycle([0, 15, 30, 40, 60], [0, 25, 25, 0, 10])


def watched(part, dt_s=1.0):
    car = sd.load_vehicle("compact-ev", {"battery.heat_capacity_j_per_k": 50})
    result = sd.simulate(car.with_battery("pf18650-rint").with_estimator(part), HILLY, dt_s=dt_s)
    seen = [result[f"sensor.{name}"][1:] for name in SENSED["inputs"].split(",")]
    return np.column_stack(seen), result["estimator.soc"][1:]


@pytest.mark.parametrize("name", ALL)
def test_an_estimator_equals_onnxruntime_in_a_drive(name, tmp_path):
    sd.import_part(SAMPLES / name, **SENSED).save(tmp_path / "net.h5")
    seen, found = watched(tmp_path / "net.h5")
    expected = by_runtime(SAMPLES / name, seen)[:, 0]
    assert np.ptp(expected) > 0.002
    assert found[: len(expected)] == pytest.approx(np.clip(expected, 0, 1), abs=1e-6)


def test_a_networks_memory_keeps_its_own_pace():
    path = SAMPLES / "gru-sequence-script.onnx"
    seen, found = watched(sd.import_part(path, **SENSED, changes={"step_s": 0.25}))
    assert found == pytest.approx(by_runtime(path, seen.repeat(4, 0))[3::4, 0], abs=1e-6)
    seen, found = watched(sd.import_part(path, **SENSED), dt_s=0.5)
    assert found[1::2] == pytest.approx(by_runtime(path, seen[1::2])[:, 0], abs=1e-6)


@pytest.mark.parametrize("later", [0, 1])
def test_both_forms_of_a_gru_equal_onnxruntime(later, tmp_path):
    rng = np.random.default_rng(0)
    sizes = {"w": (1, 12, 3), "r": (1, 12, 4), "b": (1, 24), "h": (1, 1, 4), "head": (4, 1)}
    nodes = [("Transpose", "x", "t", {"perm": [1, 0, 2]})]
    nodes += [("GRU", "t,w,r,b,,h", "all", {"hidden_size": 4, "linear_before_reset": later})]
    nodes += [("MatMul", "all,head", "sum"), ("Sigmoid", "sum", "y")]
    weights = {key: 0.2 * rng.standard_normal(size) for key, size in sizes.items()}
    path = saved(tmp_path / "sequence.onnx", nodes, [1, "time", 3], **weights)
    seen, found = watched(sd.import_part(path, **SENSED))
    assert found == pytest.approx(by_runtime(path, seen)[:, 0], abs=1e-6)


def curved_cell(path, per_amp):
    """V = 3.3 + 0.8 SOC - 0.2 tanh(k x), where x is the first input."""
    nodes = [("Gemm", "x,w", "a"), ("Tanh", "a", "t"), ("Gemm", "t,v", "drop")]
    nodes += [("Gemm", "x,rise,b", "ocv"), ("Add", "ocv,drop", "y")]
    return saved(path, nodes, ["n", 2], w=[[per_amp], [0]], v=[[-0.2]], rise=[[0], [0.8]], b=[3.3])


@pytest.mark.parametrize("load", ["current_a", "power_w", "-current_a"])
def test_a_battery_has_the_networks_voltage_at_the_power_asked(load, tmp_path):
    sign = -1 if load.startswith("-") else 1
    path = curved_cell(tmp_path / "cell.onnx", sign * (0.05 if load == "power_w" else 0.15))
    part = sd.import_part(path, inputs=f"{load},soc", **CELL)
    assert part.block.ocv_v == pytest.approx(3.3 + 0.8 * np.array(part.block.soc))
    result = sd.simulate(sd.load_vehicle("compact-ev").with_battery(part), "us06")
    rows = [sign * result[f"battery.cell_{load.lstrip('-')}"][1:], result["battery.soc"][:-1]]
    volts = result["battery.voltage_v"][1:] / result.vehicle["battery.series"]
    assert volts == pytest.approx(by_runtime(path, np.column_stack(rows))[:, 0], abs=1e-6)
    assert result["battery.power_w"] == pytest.approx(result["bus.load_w"], abs=1e-6)
    assert (result.summary["energy_residual"] < 1e-9, result.summary["warnings"]) == (True, [])
    amps = sd.virtual_test(part, current_a=4.0, cutoff_v=3.5).current_a[1:]
    assert amps == pytest.approx(4.0)


@pytest.mark.parametrize("kind", ["backwards", "gru-sequence-script", "dense-dynamo"])
@pytest.mark.parametrize("dt", [0.1, 1, 20])
def test_a_battery_network_cannot_make_energy(kind, dt, tmp_path):
    path, inputs = curved_cell(tmp_path / "cell.onnx", -0.3), "current_a,soc"
    if kind != "backwards":
        model, inputs = onnx.load(SAMPLES / f"{kind}.onnx"), "soc,-current_a,power_w"
        last = model.graph.output[0].name
        model.graph.initializer.append(onnx.numpy_helper.from_array(np.float32(7.4), "volts"))
        model.graph.node.append(onnx.helper.make_node("Mul", [last, "volts"], ["scaled"]))
        model.graph.output[0].name = "scaled"
        onnx.save(model, path)
    cell = sd.import_part(path, inputs=inputs, **CELL).block.replace(initial_soc=0.5)
    amps = np.append(0, np.tile(np.repeat([3, 0, -3, -0.1, 0.1], 12), 4))
    run = drive(cell, dt * np.arange(len(amps)), amps, True, 25.0)
    assert run.signals()["battery.current_a"] == pytest.approx(amps, abs=1e-6)
    assert run.signals()["battery.power_w"].sum() <= 1e-7
    assert run.residual < 1e-9
    assert kind != "backwards" or "would have made energy" in " ".join(run.warnings())


def test_a_base_gives_a_battery_its_limits(tmp_path):
    path = linear(tmp_path / "cell.onnx", [[-0.2], [0.8]], [3.3])
    options = {"kind": "battery", "inputs": "current_a,soc", "outputs": "voltage_v"}
    cell = sd.import_part(path, "pf18650-rint", **options).block
    run = bench_run(cell.replace(initial_soc=0.5), [500, -500])
    assert run.signals()["battery.voltage_v"][1:] == pytest.approx([2.5, 4.25])
    assert (cell.capacity_ah, cell.cell_mass_kg) == (2.9, 0.0475)
    with pytest.raises(sd.InputError, match="gives only a cell's voltage"):
        sd.import_part(path, **options)


@pytest.mark.parametrize(
    ("vehicle", "inputs", "matrix", "bias"),
    [
        ("hess-ev", "load_w,bank_fill", [0.3, 8000], -4000),
        ("series-hev", "demand_w,battery_fill", [0.8, -30_000], 15_000),
    ],
)
def test_a_controller_drives_as_the_same_function_in_python(
    vehicle, inputs, matrix, bias, tmp_path
):
    def by_hand(seen):
        return bias + np.float32(matrix) @ np.array([getattr(seen, n) for n in inputs.split(",")])

    path = linear(tmp_path / "net.onnx", np.reshape(matrix, (2, 1)), [bias])
    part, car = (
        sd.import_part(path, kind="controller", inputs=inputs, outputs="power_w"),
        sd.load_vehicle(vehicle),
    )
    ours, theirs = (sd.simulate(car.with_controller(own), HILLY) for own in (part, by_hand))
    assert ours["battery.power_w"] == pytest.approx(theirs["battery.power_w"], abs=1e-6)
    assert np.ptp(ours["controller.power_w"]) > 5000
    sd.export_part(part, tmp_path / "net.c")


@pytest.mark.parametrize("name", ["pf18650-neural", "neural", "neural-series", "supercap"])
def test_our_networks_go_out_and_equal_onnxruntime(name, tmp_path):
    part = fitted(name) if name == "supercap" else sd.load_part(name)
    sd.export_part(part, path := tmp_path / "net.onnx")
    onnx.checker.check_model(path, full_check=True)
    net = part.block.network()
    rows = net.input_offset + net.input_scale * np.random.default_rng(0).random((20, net.layers[0]))
    errors = (by_runtime(path, rows) - net.predict(rows.astype(np.float32))) / net.output_scale
    assert np.abs(errors).max() < 1e-5


@pytest.mark.parametrize(
    ("nodes", "constants", "message"),
    [
        ([("Softmax", "x", "y")], {}, "operator Softmax: it is not supported"),
        ([("Conv", "x,w", "y")], {"w": [[[1]]]}, "operator Conv: it is not supported"),
        ([("MatMul", "x,x", "y")], {}, "matrix that is not fixed"),
        ([("MatMul", "x,w", "y")], {"w": np.ones((5, 1))}, "MatMul cannot be worked out"),
        ([("MatMul", "x,w", "y")], {"w": np.full((3, 1), np.nan)}, "weights that are no numbers"),
        ([("MatMul", "x,w", "y")], {"w": np.eye(3, 2)}, "1 names, but the network gives 2"),
        ([("Expand", "x,ints", "y")], {"ints": [10**6, 10**6, 3]}, "too large"),
        ([("Relu", "lost", "y")], {}, "Relu cannot be worked out"),
        ([("GRU", "x,w,w", "y", {"direction": "bidirectional"})], {"w": [1]}, "need the future"),
    ],
)
def test_what_cannot_be_imported_is_named(nodes, constants, message, tmp_path):
    with pytest.raises(sd.InputError, match=message):
        sd.import_part(saved(tmp_path / "net.onnx", nodes, [1, 1, 3], **constants), **SENSED)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": None}, "does not say what its network is for"),
        ({"inputs": "voltage_v,current_a"}, "has 2 names, but the network takes 'in0' of"),
        ({"inputs": "volts,current_a,soc"}, "cannot have 'volts'"),
        ({"outputs": "voltage_v"}, "cannot have 'voltage_v'"),
        ({"kind": "motor"}, "cannot be 'motor'"),
    ],
)
def test_names_that_do_not_fit_are_refused(options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.import_part(SAMPLES / "dense-script.onnx", **SENSED | options)


def test_a_damaged_program_is_refused_before_it_runs():
    block, rng = (
        sd.import_part(SAMPLES / "sklearn-ridge.onnx", **SENSED).block,
        np.random.default_rng(0),
    )
    for key in ("program", "result_registers"):
        for value in (-1, 0.5, 1e6):
            numbers = np.array(getattr(block, key))
            numbers[rng.integers(len(numbers))] = value
            with pytest.raises(ValueError, match=f"{key} is damaged"):
                block.replace(**{key: numbers})
    with pytest.raises(ValueError, match="program is damaged"):
        block.replace(weights=1000 * np.array(block.weights))


def test_weights_beside_the_file_are_read_and_missed(tmp_path):
    model = onnx.load(SAMPLES / "dense-dynamo.onnx")
    onnx.save(
        model,
        path := tmp_path / "net.onnx",
        save_as_external_data=True,
        location="net.data",
        size_threshold=0,
    )
    assert (
        sd.import_part(path, **SENSED).block
        == sd.import_part(SAMPLES / "dense-dynamo.onnx", **SENSED).block
    )
    (tmp_path / "net.data").unlink()
    with pytest.raises(sd.InputError, match="weights are in another file"):
        sd.import_part(path, **SENSED)


def test_only_the_import_needs_the_package(cli, monkeypatch):
    names = (
        "--as",
        "estimator",
        "--inputs",
        SENSED["inputs"],
        "--outputs",
        "soc",
        "--out",
        "net.toml",
    )
    assert "--estimator net.toml" in cli("import", SAMPLES / "lstm-window-dynamo.onnx", *names)
    monkeypatch.setitem(sys.modules, "onnx", None)
    assert "estimator_rmse_pct" in cli.json("run", "compact-ev", "ece15", "--estimator", "net.toml")
    assert "softdyno[onnx]" in cli.error("import", SAMPLES / "dense-script.onnx", *names)
