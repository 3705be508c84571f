"""Maps and curves in the layouts that people have them in."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from helpers.support import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import softdyno as sd

SAMPLES = ROOT / "tests/exchange/samples"
RPM = np.arange(0, 12_001, 2000.0)
NM = np.array([-280, -150, -50, -10, 10, 50, 150, 280.0])
SHAFT = np.outer(RPM, NM) * np.pi / 30
LOSS = 0.05 * NM**2 + 0.04 * RPM[:, None] + 0.02 * np.abs(SHAFT) + 5 * (NM < 0)
with np.errstate(all="ignore"):
    EFFICIENCY = np.where(SHAFT > 0, SHAFT / (SHAFT + LOSS), 1 + LOSS / SHAFT)
EFFICIENCY[0] = 0
EFFICIENCY[np.abs(SHAFT) > 130e3] = np.nan
RATINGS = {
    "model": "map",
    "max_power_kw": 8000 * 150 * np.pi / 30e3,
    "max_torque_nm": 280,
    "max_speed_rpm": 12_000,
    "map_speed_rpm": RPM.tolist(),
    "map_torque_nm": NM.tolist(),
}


def grid(corner, down, across, values, above=()):
    body = [
        [at, *("" if np.isnan(v) else v for v in row)] for at, row in zip(down, values, strict=True)
    ]
    return [*above, [corner, *across], *body]


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def long_table(values, name, speed=RPM, torque=NM):
    speeds, torques = np.meshgrid(speed, torque, indexing="ij")
    columns = {name: values.ravel(), "Torque (Nm)": torques.ravel(), "n_rpm": speeds.ravel()}
    return pd.DataFrame(columns).dropna().sample(frac=1, random_state=0).to_csv(index=False)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell if cell != "" else None for cell in row])
    book.save(path)


BY_SPEED = grid("Speed (rpm) \\ Torque (Nm)", RPM, NM, EFFICIENCY)
BY_TORQUE = grid("Torque [Nm] / Speed [rpm]", NM[::-1], RPM, 100 * EFFICIENCY.T[::-1])
LABELS_BESIDE = grid("Torque, Nm", NM, RPM, EFFICIENCY.T, [["Efficiency"], ["", "Speed, rpm"]])
FOUR_QUADRANTS = grid(
    "rpm\\Nm", [*-RPM[:0:-1], *RPM], NM, np.vstack([EFFICIENCY[:0:-1, ::-1], EFFICIENCY])
)
TEXTS = {
    "rows of speed": text(BY_SPEED),
    "rows of falling torque, in percent": text(BY_TORQUE),
    "decimal comma": text(BY_TORQUE, ";").replace(".", ","),
    "thousands points": text(BY_TORQUE, ";").replace(".", ",").replace("000,0", ".000"),
    "a row of totals": text([*BY_SPEED, ["Total", *NM]]),
    "labels beside the axes": text(LABELS_BESIDE, "\t"),
    "other units": text(grid("rad/s \\ lb-ft", RPM * np.pi / 30, NM / 1.3558179, EFFICIENCY)),
    "units in the cells": text(
        grid("", [f"{n} rpm" for n in RPM], [f"{t} Nm" for t in NM], EFFICIENCY)
    ),
    "four quadrants": text(FOUR_QUADRANTS),
    "long": long_table(100 * EFFICIENCY, "Efficiency (%)"),
}
MESH = dict(zip(("speed_rpm", "torque_Nm"), np.meshgrid(RPM, NM, indexing="ij"), strict=True))
OTHERS = {
    "x.xlsx": lambda path: workbook(path, Map=LABELS_BESIDE),
    "vectors.mat": lambda path: scipy.io.savemat(
        path, {"speed_rpm": RPM, "trq_Nm": NM, "eff": EFFICIENCY.T}
    ),
    "mesh.mat": lambda path: scipy.io.savemat(path, {"motor": MESH | {"eta": EFFICIENCY}}),
    **{f"{name}.csv": lambda path, own=own: path.write_text(own) for name, own in TEXTS.items()},
}


def energy(vehicle, section, keys, cycle="us06"):
    car = sd.load_vehicle(vehicle, {f"{section}.{key}": value for key, value in keys.items()})
    summary = sd.simulate(car, cycle).summary
    return summary.get("fuel_g") or summary["battery_wh_per_km"]


@pytest.mark.parametrize("name", OTHERS)
def test_a_map_in_any_layout_gives_the_same_run(tmp_path, name):
    OTHERS[name](tmp_path / name)
    sd.import_part(tmp_path / name).save(tmp_path / "motor.toml")
    typed = RATINGS | {"efficiency": np.nan_to_num(EFFICIENCY).tolist()}
    imported = energy("compact-ev", "motor", {"part": str(tmp_path / "motor.toml")})
    assert imported == pytest.approx(energy("compact-ev", "motor", typed), rel=1e-9)
    assert imported != pytest.approx(energy("compact-ev", "motor", {}), rel=1e-3)


def test_losses_with_their_torque_curve_on_a_second_sheet(tmp_path):
    curve = [("Speed (rpm)", "Max torque (Nm)"), (0, 250), (3000, 250), (12_000, 40)]
    workbook(
        tmp_path / "x.xlsx", **{"Loss kW": grid("rpm \\ Nm", RPM, NM, LOSS / 1000)}, Limit=curve
    )
    motor = sd.import_part(tmp_path / "x.xlsx").block
    assert motor.torque_curve_nm[motor.map_speed_rpm.index(6000)] == pytest.approx(180)
    assert motor.max_torque_nm == 250
    sd.Part(motor).save(tmp_path / "motor.toml")
    imported = energy("compact-ev", "motor", {"part": str(tmp_path / "motor.toml")}, "udds")
    typed = energy("compact-ev", "motor", RATINGS | {"loss_w": LOSS.tolist()}, "udds")
    assert imported == pytest.approx(typed, rel=1e-9)


def test_scattered_points_are_interpolated(tmp_path):
    speed, torque = np.random.default_rng(0).uniform([500, 5], [9000, 250], (400, 2)).T
    columns = {"speed_rpm": speed, "torque_nm": torque, "loss_w": 0.1 * speed + 4 * torque}
    pd.DataFrame(columns).to_csv(tmp_path / "x.csv", index=False)
    part = sd.import_part(tmp_path / "x.csv")
    motor = part.block
    plane = 0.1 * np.array(motor.map_speed_rpm)[:, None] + 4 * np.array(motor.map_torque_nm)
    assert np.array(motor.loss_w)[3:-3, 3:-3] == pytest.approx(plane[3:-3, 3:-3])
    assert "lie on no grid" in part.notes[0]


ENGINE_RPM, ENGINE_NM = np.arange(750, 6001, 750.0), np.arange(20, 201, 30.0)
ENGINE_W = np.outer(ENGINE_RPM, ENGINE_NM) * np.pi / 30


def willans_gps(torque):
    return np.outer(ENGINE_RPM, torque + 25) * np.pi / 30 / (0.4 * 43e3)


GPS = willans_gps(ENGINE_NM)


@pytest.mark.parametrize(
    ("label", "values"),
    [
        ("Fuel flow (g/s)", GPS),
        ("fuel_kg_per_h", 3.6 * GPS),
        ("Fuel [L/h]", 3.6 * GPS / 0.743),
        ("BSFC (g/kWh)", 3.6e6 * GPS / ENGINE_W),
        ("Efficiency %", 100 * ENGINE_W / (43e3 * GPS)),
    ],
)
def test_an_engines_map_in_any_measure_idles_as_its_willans_line_does(tmp_path, label, values):
    (tmp_path / "x.csv").write_text(long_table(values, label, ENGINE_RPM, ENGINE_NM))
    engine = sd.import_part(tmp_path / "x.csv", kind="engine").block
    assert np.array(engine.map_fuel_gps) == pytest.approx(willans_gps(np.append(0, ENGINE_NM)))
    assert (engine.idle_speed_rpm, engine.torque_curve_nm[-1]) == (750, 200)


def test_a_part_that_is_named_replaces_the_vehicles_own_but_not_how_it_is_run():
    car = sd.load_vehicle("compact-petrol", {"engine.part": "diesel-110kw"})
    assert (car["engine.max_power_kw"], car["engine.fuel"]) == (110, "diesel")
    assert car["engine.start_stop"] is False


def test_a_torque_curve_goes_with_any_machine(cli):
    Path("curve.csv").write_text("rpm,Nm\n1000,150\n3000,300\n5000,200\n")
    assert "--as motor or --as engine" in cli.error("import", "curve.csv", "--out", "x.toml")
    engine = cli.json("import", "curve.csv", "--base", "petrol-100kw", "--out", "x.toml")["engine"]
    assert engine["max_power_kw"] == pytest.approx(4500 * 225 * np.pi / 30e3)
    assert (engine["peak_power_rpm"], engine["mass_kg"]) == (4500, 130)
    assert "losses are assumed" in cli("import", "curve.csv", "--as", "motor", "--out", "y.toml")


@pytest.mark.parametrize("name", ["motor_map_grid.csv", "motor_map_grid.xlsx"])
def test_percentages_with_blanks_past_the_envelope_and_zeros_at_rest(cli, name):
    motor = cli.json("import", SAMPLES / name, "--as", "motor", "--out", "x.toml")["motor"]
    assert motor["efficiency"][2][1] == 0.967
    assert motor["max_power_kw"] == pytest.approx(4000 * 200 * np.pi / 30e3)
    assert cli.json("run", "compact-ev", "udds", "--set", "motor.part=x.toml")["warnings"] == []


def test_the_smallest_long_table():
    motor = sd.import_part(SAMPLES / "motor_map_long.csv").block
    assert motor.efficiency == ((0.85, 0.88), (0.9, 0.93))


def test_a_voltage_curve_makes_a_cell_or_goes_into_one(cli):
    assert "capacity_ah is assumed" in cli("import", SAMPLES / "ocv.csv", "--out", "bare.toml")
    cli("import", SAMPLES / "ocv.csv", "--base", "pf18650-thevenin", "--out", "based.toml")
    for name in ("bare.toml", "based.toml"):
        cell = sd.load_part(name).block
        assert np.interp([0, 0.2, 1], cell.soc, cell.ocv_v) == pytest.approx([2.9, 3.465, 4.18])
    base = sd.load_part("pf18650-thevenin").block
    kept = np.isin(cell.soc, base.soc)
    assert np.array(cell.rc_resistance_ohm)[..., kept] == pytest.approx(
        np.array(base.rc_resistance_ohm)
    )


@pytest.mark.parametrize(
    ("rows", "question", "labels"),
    [
        (grid("", RPM, NM, EFFICIENCY), "which axis", "rpm,Nm,efficiency"),
        (grid("Speed (rpm)", RPM, NM, EFFICIENCY), "which axis", "rpm,Nm,efficiency"),
        (grid(0, RPM, NM, EFFICIENCY), "which axis", "rpm,Nm,efficiency"),
        (grid("Nm \\ rpm", RPM, NM, EFFICIENCY), "the other way round", "rpm,Nm,efficiency"),
        (grid("speed \\ Nm", RPM, NM, EFFICIENCY), "unit of 'speed'", "rpm,Nm,efficiency"),
        (grid("rpm \\ Nm", RPM, NM, LOSS), "what do the cells hold", "rpm,Nm,loss W"),
        (grid("rpm \\ Nm", RPM, NM, LOSS, [["Losses"]]), "W or kW", "rpm,Nm,loss W"),
    ],
)
def test_a_map_in_doubt_gets_a_question_that_labels_settle(cli, rows, question, labels):
    Path("x.csv").write_text(text(rows))
    message = cli.error("import", "x.csv", "--as", "motor", "--out", "x.toml")
    assert question in message
    assert "--labels" in message
    motor = cli.json("import", "x.csv", "--labels", labels, "--out", "x.toml")["motor"]
    assert motor["map_speed_rpm"] == RPM.tolist()


def test_a_square_matrix_needs_its_orientation(tmp_path):
    square = EFFICIENCY[:, 1:]
    scipy.io.savemat(tmp_path / "x.mat", {"speed_rpm": RPM, "torque_nm": NM[1:], "eff": square})
    with pytest.raises(sd.InputError, match="is square"):
        sd.import_part(tmp_path / "x.mat")
    motor = sd.import_part(tmp_path / "x.mat", labels="rpm,Nm,efficiency").block
    assert np.array(motor.efficiency) == pytest.approx(np.nan_to_num(square))


def test_advisors_engine_file(tmp_path):
    rows = "\n".join(" ".join(map(str, row)) for row in 3.6e6 * GPS / ENGINE_W)
    (tmp_path / "FC_X.m").write_text(
        "fc_fuel_type='Diesel';\nfc_map_spd=(750:750:6000)*pi/30;\nfc_map_trq=20:30:200;\n"
        f"per_kwh=[{rows}];\n[T,w]=meshgrid(fc_map_trq,fc_map_spd);\n"
        "fc_fuel_map=per_kwh.*T.*w/3.6e6;\nfc_max_trq=150*ones(1,8);\nfc_trq_scale=2;\n"
        "fc_fuel_lhv=42.6*1000;\nfc_fuel_den=850;\nfc_mass=unknown(3);\n"
    )
    engine = sd.import_part(tmp_path / "FC_X.m").block
    assert np.array(engine.map_fuel_gps)[:, 1:] == pytest.approx(2 * GPS)
    assert engine.max_power_kw == pytest.approx(6000 * 300 * np.pi / 30e3)
    assert (engine.fuel, engine.heating_value_mj_per_kg) == ("diesel", 42.6)


FUZZED = [
    *(path.read_text() for path in sorted(SAMPLES.glob("*.csv"))),
    text(LABELS_BESIDE, "\t"),
    text(grid("rpm \\ Nm", [1000, 2000, 3000], [10, 50, 90], np.full((3, 3), 300), [["g/kWh"]])),
    "rpm,Nm\n1000,150\n3000,300\n5000,200\n",
]


@settings(max_examples=1500)
@given(st.sampled_from(FUZZED), st.sampled_from([None, "engine", "motor"]), st.data())
def test_a_damaged_map_gives_a_part_or_our_error(tmp_path, content, kind, data):
    pieces = st.sampled_from(["", "0", "-", "1e-300", "9e11", "1e99", "\n", ",", '"', "nan", "x"])
    for _ in range(data.draw(st.integers(1, 4))):
        at, removed = (
            data.draw(st.integers(0, len(content))),
            data.draw(st.sampled_from([0, 1, 5, 999])),
        )
        content = content[:at] + data.draw(pieces) + content[at + removed :]
    (tmp_path / "x.csv").write_text(content)
    try:
        assert sd.import_part(tmp_path / "x.csv", kind=kind).notes
    except sd.InputError as error:
        assert str(error).startswith(str(tmp_path / "x.csv"))
