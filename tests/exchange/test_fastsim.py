"""FASTSim's vehicle files. `make score` compares whole runs with FASTSim's own."""

import json
from pathlib import Path

import pytest
import yaml
from helpers.support import steady
from hypothesis import given, settings
from hypothesis import strategies as st

import softdyno as sd

BODY = {
    "drag_coef": 0.3,
    "frontal_area_m2": 2.0,
    "wheel_rr_coef": 0.01,
    "wheel_radius_m": 0.3,
    "wheel_inertia_kg_m2": 0.9,
    "num_wheels": 4,
    "wheel_coef_of_fric": 0.7,
    "veh_cg_m": -0.5,
    "drive_axle_weight_frac": 0.6,
    "wheel_base_m": 2.6,
    "glider_kg": 800,
    "cargo_kg": 100,
    "trans_kg": 100,
    "comp_mass_multiplier": 1.4,
    "trans_eff": 0.9,
    "aux_kw": 0.5,
}
ELECTRIC = BODY | {
    "scenario_name": "Mine",
    "veh_pt_type": "BEV",
    "mc_max_kw": 100,
    "mc_pe_kg_per_kw": 0.8,
    "mc_pe_base_kg": 20,
    "mc_eff_map": [0.9] * 11,
    "ess_max_kw": 120,
    "ess_max_kwh": 40,
    "ess_kg_per_kwh": 8,
    "ess_base_kg": 80,
    "ess_round_trip_eff": 0.9604,
    "min_soc": 0.05,
    "max_soc": 0.95,
    "max_regen": 0.98,
}
ENGINE = {"fc_max_kw": 100, "fc_eff_map": [0.3] * 12, "veh_override_kg": 1740}
PETROL = BODY | ENGINE | {"scenario_name": "Other", "veh_pt_type": "Conv", "alt_eff": 0.5}
#: At 20 m/s, into the transmission.
SHAFT_W = (0.5 * 1.2 * 0.6 * 400 + 1740 * 9.81 * 0.01) * 20 / 0.9


def in_column(values):
    old = {"mc_max_kw": "maxMotorKw", "ess_max_kwh": "maxEssKwh", "veh_pt_type": "vehPtType"}
    rows = (f',{old.get(key, key)},"{value}",a remark' for key, value in values.items())
    return "\n".join([",Param Name,Param Value,Param Source", *rows])


def in_rows(*cars):
    names = list({key: None for car in cars for key in car})
    rows = ([number, *(car.get(key, "") for key in names)] for number, car in enumerate(cars, 1))
    return "\n".join(",".join(f'"{c}"' for c in row) for row in (["selection", *names], *rows))


def in_yaml(values):
    arrays = {k: {"v": 1, "dim": [len(v)], "data": v} for k, v in values.items() if type(v) is list}
    return yaml.safe_dump(values | arrays)


def curve(value):
    return {"data": {"grid": [[0.0, 1.0]], "values": [value, value]}, "strategy": "Linear"}


VERSION_3 = {
    "name": "Mine",
    "pt_type": {
        "BEV": {
            "res": {
                "pwr_out_max_watts": 120e3,
                "energy_capacity_joules": 144e6,
                "eff_interp": {"Constant": 0.98},
                "min_soc": 0.05,
                "max_soc": 0.95,
            },
            "em": {"pwr_out_max_watts": 1e5, "eff_interp_achieved": curve(0.9)},
            "transmission": {"eff_interp": 0.9},
        }
    },
    "chassis": {
        "drag_coef": 0.3 * 1.2 / 1.172,
        "frontal_area_square_meters": 2.0,
        "wheel_rr_coef": 0.01,
        "wheel_inertia_kilogram_square_meters": 0.9,
        "num_wheels": 4,
        "wheel_radius_meters": None,
        "tire_code": "P205/55R16",
        "cg_height_meters": 0.5,
        "wheel_fric_coef": 0.7,
        "drive_type": "RWD",
        "drive_axle_weight_frac": 0.6,
        "wheel_base_meters": 2.6,
    },
    "mass_kilograms": 1740,
    "pwr_aux_base_watts": 500,
}
FILES = {
    "column.csv": in_column(ELECTRIC),
    "row.csv": in_rows(ELECTRIC),
    "two.yaml": in_yaml(ELECTRIC),
    "three.yaml": yaml.safe_dump(VERSION_3),
    "tagged.yaml": yaml.safe_dump(VERSION_3).replace("pt_type:\n  BEV:", "pt_type: !BEV"),
    "three.json": json.dumps(VERSION_3),
}


@pytest.mark.parametrize("name", FILES)
def test_an_electric_car_follows_fastsims_equations(cli, name):
    Path(name).write_text(FILES[name])
    assert "Assumed: " in cli("import", name, "--out", "car.toml")
    car = sd.load_vehicle("car.toml")
    assert car["chassis.mass_kg"] == 1740
    assert (car["chassis.drive"], car["chassis.front_weight_share"]) == ("rear", 0.4)
    summary = sd.simulate(car, steady(20, 100)).summary
    assert summary["cells_wh_per_km"] == pytest.approx((SHAFT_W / 0.9 + 500) / 0.98 / 72)
    assert summary["battery_energy_kwh"] == pytest.approx(40)
    assert sd.simulate(car, "us06").summary["warnings"] == []


def test_a_table_of_cars_asks_which_and_each_kind_drives(cli):
    hybrid = ELECTRIC | ENGINE | {"scenario_name": "Third", "veh_pt_type": "HEV", "ess_max_kwh": 1}
    Path("all.csv").write_text(in_rows(ELECTRIC, PETROL, hybrid))
    assert "--select 'Mine'" in cli.error("import", "all.csv", "--out", "car.toml")
    petrol = sd.simulate(sd.import_vehicle("all.csv", select=2), steady(20, 3600)).summary
    assert petrol["fuel_kwh"] == pytest.approx((SHAFT_W + 500 / 0.5) / 0.3 / 1000)
    assert petrol["fuel_mpg"] == pytest.approx(72 / 1.609344 / (petrol["fuel_kwh"] / 33.7), 1e-5)
    third = sd.import_vehicle("all.csv", select="third")
    assert third.powertrain == "parallel hybrid"
    assert "FASTSim's own rules" in third.notes[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: &a [1, 1]\nb: [*a, *a]", "line 2: aliases"),
        ("[" * 100, "nested 32 deep"),
        ("[" * 100_000, "nest"),
        ("pt_type: !!python/object/apply:os.getcwd []", "pt_type must name one choice"),
        ("a: 1\na: 2", "repeated"),
        ("a: 1", "no FASTSim vehicle"),
        (in_yaml(ELECTRIC | {"drag_coef": "low"}), "drag_coef must be a number, not 'low'"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_yaml_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "x.yaml").write_text(text)
    with pytest.raises(sd.InputError, match=message):
        sd.import_vehicle(tmp_path / "x.yaml")


@settings(max_examples=1000)
@given(st.sampled_from([*FILES.items(), ("petrol.csv", in_column(PETROL))]), st.data())
def test_a_damaged_file_gives_a_vehicle_or_our_error(tmp_path, sample, data):
    name, text = sample
    pieces = st.sampled_from(["", "0", "-", "1e-300", "9e11", "[", ":", "\n", ",", '"', "~", "x"])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + data.draw(pieces) + text[at + data.draw(st.integers(0, 4)) :]
    (tmp_path / name).write_text(text)
    try:
        assert sd.import_vehicle(tmp_path / name)["chassis.mass_kg"] > 0
    except sd.InputError as error:
        assert str(error).startswith(str(tmp_path / name))


def test_a_motor_curve_of_zeros_stands_for_fastsims_default(cli):
    without = {key: value for key, value in ELECTRIC.items() if key != "mc_eff_map"}
    motors = []
    for name, fields in (("none", without), ("zeros", without | {"mc_eff_map": [0.0] * 11})):
        Path(f"{name}.yaml").write_text(in_yaml(fields))
        cli("import", f"{name}.yaml", "--out", f"{name}.toml")
        motors.append(sd.load_vehicle(f"{name}.toml").blocks["motor"])
    assert motors[0] == motors[1]
    assert 0.9 < max(motors[1].efficiency) < 0.96
