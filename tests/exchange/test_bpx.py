"""A made-up cell in BPX."""

import copy
import json

import numpy as np
import pytest
import yaml

import softdyno as sd
from softdyno.exchange.bpx.functions import formula_at

ANODE_OCP = "0.1 + 0.8 * exp(-40 * x) - 0.02 * tanh(20 * (x - 0.5))"
PARTICLE = {
    "Particle radius [m]": 5e-6,
    "Surface area per unit volume [m-1]": 360_000,
    "Diffusivity [m2.s-1]": 3e-14,
    "Reaction rate constant [mol.m-2.s-1]": 1e-5,
    "Minimum stoichiometry": 0.1,
    "Maximum stoichiometry": 0.9,
    "Maximum concentration [mol.m-3]": 30_000,
    "OCP [V]": {"x": [1, 0.5, 0], "y": [3.4, 3.8, 4.4]},
}
LAYER = {"Thickness [m]": 6e-5, "Porosity": 0.3, "Transport efficiency": 0.15}
COATING = LAYER | {"Conductivity [S.m-1]": 10}
OLD = {
    "Header": {"BPX": 0.1, "Title": "A made-up cell", "Model": "DFN"},
    "Parameterisation": {
        "Cell": {
            "Ambient temperature [K]": 293.15,
            "Initial temperature [K]": 293.15,
            "Reference temperature [K]": 298.15,
            "Lower voltage cut-off [V]": 3.0,
            "Upper voltage cut-off [V]": 4.2,
            "Nominal cell capacity [A.h]": 4.5,
            "Electrode area [m2]": 0.02,
            "Number of electrode pairs connected in parallel to make a cell": 10,
            "Density [kg.m-3]": 2000,
            "Volume [m3]": 5e-5,
            "Specific heat capacity [J.K-1.kg-1]": 1000,
            "External surface area [m2]": 0.01,
        },
        "Electrolyte": {
            "Initial concentration [mol.m-3]": 1200,
            "Cation transference number": 0.3,
            "Conductivity [S.m-1]": "x / 1000",
            "Diffusivity [m2.s-1]": 2e-10,
        },
        "Negative electrode": COATING | PARTICLE | {"OCP [V]": ANODE_OCP},
        "Positive electrode": COATING | PARTICLE,
        "Separator": LAYER,
    },
}


@pytest.fixture
def imported(tmp_path):
    def read(edits=(), document=OLD, **options):
        own = copy.deepcopy(document)
        for (section, key), value in dict(edits).items():
            table = own["Parameterisation"].setdefault(section, {})
            table.pop(key) if value is None else table.update({key: value})
        (tmp_path / "cell.json").write_text(json.dumps(own, indent="\t"))
        return sd.import_part(tmp_path / "cell.json", **options)

    return read


def test_the_cell_has_the_files_capacity_voltage_and_heat(imported, tmp_path):
    part = imported()
    cell = part.block
    assert cell.nominal_capacity_ah() == pytest.approx(96485.33 * 30_000 * 0.6 * 6e-5 * 0.16 / 3600)
    x = 0.1 + 0.8 * np.linspace(0, 1, 500)
    anode = 0.1 + 0.8 * np.exp(-40 * x) - 0.02 * np.tanh(20 * (x - 0.5))
    expected = np.interp(1 - x, [0, 0.5, 1], [4.4, 3.8, 3.4]) - anode
    ocv = np.interp(np.linspace(0, 1, 500), cell.soc, cell.ocv_v[0])
    assert ocv == pytest.approx(expected, abs=5e-4)
    assert (cell.cell_mass_kg, cell.heat_capacity_j_per_k) == (0.1, 100)
    assert (cell.ambient_temperature_c, cell.min_voltage_v, part.name) == (20, 3, "A made-up cell")
    assert cell.ionic_ohms() == pytest.approx([6e-5 / (0.15 * 1.2 * 0.2)] * 3)
    assert "cooling_w_per_k is assumed" in part.source
    part.save(tmp_path / "cell.toml")
    assert sd.load_part(tmp_path / "cell.toml").block == cell


def test_version_1_and_yaml_give_the_same_cell(imported, tmp_path):
    new = copy.deepcopy(OLD)
    new["Header"]["BPX"], cell = "1.1.0", new["Parameterisation"]["Cell"]
    salt = new["Parameterisation"]["Electrolyte"].pop("Initial concentration [mol.m-3]")
    initial = {"Initial temperature [K]": cell.pop("Initial temperature [K]")}
    around = {"Ambient temperature [K]": cell.pop("Ambient temperature [K]")}
    initial["Initial electrolyte concentration [mol.m-3]"] = salt
    new["State"] = {"Initial conditions": initial, "Thermal environment": around}
    assert imported(document=new).block == imported().block
    (tmp_path / "cell.yaml").write_text(yaml.dump(new))
    assert sd.import_part(tmp_path / "cell.yaml").block == imported().block
    around["Heat transfer coefficient [W.m-2.K-1]"], initial["Initial state-of-charge"] = 12, 0.4
    new["State"]["Degradation"] = {"LLI": 0.1}
    part = imported(document=new)
    assert (part.block.cooling_w_per_k, part.block.initial_soc) == (0.12, 0.4)
    assert "Left out: 'Degradation'" in part.source


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-x ** 2", -9),
        ("2 ** x ** 2", 512),
        ("1 - x - 1", -3),
        ("12 / x / 2", 2),
        ("\n x*-1e-1", -0.3),
    ],
)
def test_a_formula_has_the_usual_precedence(formula, value):
    assert formula_at(formula, np.array([3.0])) == pytest.approx([value])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("open('made', 'w')", "may have only numbers"),
        ("x.__class__", "may have only numbers"),
        ("[y for y in x]", "may have only numbers"),
        ("exp(x, x)", "may have only numbers"),
        ("3.7 +", "must be a number or a formula"),
        ("9 ** 9 ** 9 ** 9", "must be a number from -10 to 10"),
        ("log(x - 0.5)", "is not at x = 0.1"),
        ("-" * 5000 + "x", "nested too deeply"),
        ("x+" * 6000 + "x", "longer than the limit"),
        ({"x": [0, 1], "y": [4]}, "needs one y for each x"),
        (None, "is missing"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_formula_is_named_and_never_run(imported, tmp_path, monkeypatch, formula, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sd.InputError, match=rf"Positive electrode.OCP \[V\].*{message}"):
        imported({("Positive electrode", "OCP [V]"): formula})
    assert not (tmp_path / "made").exists()


def blend(other):
    document = copy.deepcopy(OLD)
    half = PARTICLE | {"Surface area per unit volume [m-1]": 180_000}
    blended = COATING | {"Particle": {"one": half, "other": half | other}}
    document["Parameterisation"]["Positive electrode"] = blended
    return document


def test_two_sizes_of_particle_become_one_aloud(imported):
    small = {"Particle radius [m]": 1e-6, "Surface area per unit volume [m-1]": 900_000}
    part = imported(document=blend(small))
    cell = part.block
    assert cell.cathode_active_share == pytest.approx(0.6)
    assert 3 * 0.6 / cell.cathode_particle_radius_um == pytest.approx(0.18 + 0.9)
    time_s = cell.cathode_particle_radius_um**2 / cell.cathode_diffusivity_um2_per_s
    assert time_s == pytest.approx((25 + 1) / 2 / 0.03, rel=1e-5)
    assert "2 sizes of particle are one" in part.source


def test_a_blend_of_materials_is_refused(imported):
    with pytest.raises(sd.InputError, match="Positive electrode is a blend of different materials"):
        imported(document=blend({"OCP [V]": "4.2 - x"}))


def test_hysteresis_is_left_out_or_averaged_aloud(imported):
    part = imported({("Positive electrode", "OCP (lithiation) [V]"): "4 - x"})
    assert "Left out: 'OCP (lithiation) [V]'" in part.source
    branches = {
        ("User-defined", f"Negative electrode {way} OCP [V]"): f"{ANODE_OCP} + {shift}"
        for way, shift in (("lithiation", -0.02), ("delithiation", 0.02))
    }
    part = imported(branches | {("Negative electrode", "OCP [V]"): 0})
    assert part.block.mean_ocv_v() == pytest.approx(imported().block.mean_ocv_v(), abs=1e-5)
    assert "mean of its branches" in part.source


def test_a_file_without_electrolyte_is_a_plain_single_particle_model(imported):
    document = copy.deepcopy(OLD)
    del document["Parameterisation"]["Electrolyte"], document["Parameterisation"]["Separator"]
    part = imported(document=document)
    plain, full = (sd.virtual_test(own, current_a=9).voltage_v[300] for own in (part, imported()))
    assert 0.02 < plain - full < 0.1
    assert "no electrolyte" in part.source


def test_the_files_own_tests_are_replayed(imported):
    log = sd.virtual_test(imported(), current_a=4.5, temperature_c=10, cutoff_v=3.4)
    series = {"Time [s]": log.time_s, "Current [A]": -log.current_a, "Voltage [V]": log.voltage_v}
    test = {key: own[1::50].tolist() for key, own in series.items()}
    test["Voltage [V]"] = [volts + 0.02 for volts in test["Voltage [V]"]]
    test["Temperature [K]"] = [283.15] * len(test["Time [s]"])
    notes = imported(document=OLD | {"Validation": {"1C": test, "bad": {}}}).notes
    assert "20 mV on '1C'" in notes[-1]
    assert "'bad' was not replayed" in notes[-2]


def test_another_version_and_options_that_do_nothing_are_refused(imported):
    with pytest.raises(sd.InputError, match=r"Header\.BPX is '2\.0'"):
        imported(document=OLD | {"Header": {"BPX": "2.0"}})
    with pytest.raises(sd.InputError, match="does nothing with a BPX file"):
        imported(base="leaf-rint")
    assert imported(changes={"battery.min_voltage_v": 3.2}).block.min_voltage_v == 3.2
