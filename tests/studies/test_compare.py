"""Batteries are compared in equal packs."""

import numpy as np
import pytest

import softdyno as sd

MODELS = ["pf18650-rint", "leaf-thevenin", "higher.toml"]


def test_models_of_one_cell_get_the_same_pack(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cell = sd.load_part("pf18650-thevenin").block
    sd.Part(cell.replace(ocv_v=np.multiply(cell.ocv_v, 1.01))).save(MODELS[2])
    first = sd.load_vehicle("compact-ev").with_battery(MODELS[0])
    counts = {f"battery.{key}": first[f"battery.{key}"] for key in ("series", "parallel")}
    alone = sd.load_vehicle("compact-ev").with_battery(MODELS[2])
    assert alone["battery.series"] != first["battery.series"]
    expected = sd.simulate(alone.with_changes(counts), "udds").summary["battery_rms_current_a"]
    for table in (
        sd.compare("compact-ev", MODELS, "udds"),
        sd.sweep("compact-ev", "udds", {"battery": MODELS}),
    ):
        assert table["battery_rms_current_a"][2] == pytest.approx(expected, rel=1e-12)
