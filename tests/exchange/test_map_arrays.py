"""Maps that are spread over sheets or variables, and an engine's full load and drag."""

import numpy as np
import pytest
from helpers.layouts import table
from helpers.support import SAMPLES

import softdyno as sd

LABELS = "torque Nm,speed rpm,efficiency %"
RPM = np.arange(600, 2601, 200)
FULL_NM = np.interp(RPM, [600, 1200, 2000, 2600], [500, 900, 900, 400])
DRAG_NM = 40 + 1.5e-5 * RPM**2


def efficiency_at(motor, rpm, nm):
    return motor.efficiency[motor.map_speed_rpm.index(rpm)][motor.map_torque_nm.index(nm)]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("three_sheets.xlsx", {}),
        ("three_sheets.xlsx", {"labels": LABELS}),
        ("bench_remarks.csv", {}),
        ("two_maps.mat", {"labels": LABELS, "sheet": "motEffMap"}),
        ("two_maps.mat", {"labels": "speed rpm,torque Nm,efficiency", "sheet": "motEffMap"}),
    ],
)
def test_one_motor_in_each_layout(name, options):
    motor = sd.import_part(SAMPLES / name, **options).block
    assert efficiency_at(motor, 2000, 8) == pytest.approx(0.9095, abs=1e-4)


def test_of_two_maps_both_are_named():
    with pytest.raises(sd.InputError, match="in motEffMap and adj_motEffMap"):
        sd.import_part(SAMPLES / "two_maps.mat", labels=LABELS)


@pytest.mark.parametrize(
    ("labels", "bsfc"), [("torque Nm,speed rpm,bsfc g/kWh", 330), ("speed rpm,torque Nm,bsfc", 440)]
)
def test_labels_say_which_way_a_square_map_lies(labels, bsfc):
    engine = sd.import_part(SAMPLES / "square_bsfc.mat", labels=labels).block
    row = engine.map_fuel_gps[engine.map_speed_rpm.index(1500)]
    kw = 50 * 1500 * np.pi / 30_000
    assert row[engine.map_torque_nm.index(50)] == pytest.approx(bsfc * kw / 3600)


@pytest.mark.parametrize(
    "header",
    [
        "n in rpm,M_max in Nm,M_min in Nm",
        "n [U/min],Mfull [Nm],Mdrag [Nm]",
        "engine speed [1/min],full load torque [Nm],motoring torque [Nm]",
    ],
)
def test_full_load_and_drag_make_an_engine(header, tmp_path):
    (tmp_path / "truck.vfld").write_text(table(header, RPM, FULL_NM, -DRAG_NM))
    engine = sd.import_part(tmp_path / "truck.vfld").block
    assert (engine.section, max(engine.torque_curve_nm)) == ("engine", 900)
    rated_nm = 30_000 * engine.max_power_kw / (np.pi * engine.peak_power_rpm)
    shares = engine.friction + engine.friction_rise * (RPM / engine.peak_power_rpm) ** 2
    assert rated_nm * shares == pytest.approx(DRAG_NM)


def test_a_motor_that_brakes_hard_stays_a_motor(tmp_path):
    header = "n in rpm,M_max in Nm,M_min in Nm"
    (tmp_path / "motor.csv").write_text(table(header, RPM, FULL_NM, -0.8 * FULL_NM))
    assert sd.import_part(tmp_path / "motor.csv").block.section == "motor"


def test_columns_chooses_among_efficiencies(tmp_path):
    rpm, nm = np.reshape(np.meshgrid([1000, 2000], [10, 20]), (2, -1))
    header = "speed_rpm,torque_nm,eff_motor,eff_system"
    (tmp_path / "bench.csv").write_text(table(header, rpm, nm, [0.9] * 4, [0.8] * 4))
    with pytest.raises(sd.InputError, match="which is the efficiency"):
        sd.import_part(tmp_path / "bench.csv")
    part = sd.import_part(tmp_path / "bench.csv", columns="efficiency=eff_system")
    assert efficiency_at(part.block, 2000, 20) == 0.8
    assert "Not used: 'eff_motor'." in part.notes
