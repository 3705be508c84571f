"""One contract for all battery models, then what is special to each."""

import numpy as np
import pytest
from helpers.support import bench_run, random_cycle

import softdyno as sd
from softdyno.blocks.storage.networks.neural import Neural
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.fitting.rig import drive

PARTS = ["leaf-rint", "pf18650-thevenin", "lead-acid-kinetic", "pf18650-neural", "static"]
PARTS += ["a123-thevenin", "a123-neural", "nmc-spme"]


@pytest.fixture(scope="module")
def static():
    return sd.fit_battery("lead-acid-rint", "neural-delayed", hidden=[3]).part.block


@pytest.fixture(params=PARTS)
def cell(request):
    if request.param == "static":
        return request.getfixturevalue("static")
    return sd.load_part(request.param).block


@pytest.mark.parametrize("dt", [0.1, 1, 30])
def test_any_demand_keeps_the_limits_and_the_audit(cell, dt):
    rng = np.random.default_rng(0)
    hot = cell.replace(initial_soc=0.6, heat_capacity_j_per_k=500.0, cooling_w_per_k=0.5)
    watts = np.repeat(rng.normal(0.5, 8, 100), 10) * cell.nominal_energy_wh()
    run = bench_run(hot, watts, dt=dt)
    signals = run.signals()
    assert np.isfinite(list(signals.values())).all()
    assert run.residual < 1e-9
    assert 0 <= signals["battery.soc"].min() <= signals["battery.soc"].max() <= 1
    loaded = signals["battery.voltage_v"][signals["battery.current_a"] > 1e-6]
    assert loaded.min() >= cell.min_voltage_v - 1e-9
    assert signals["battery.voltage_v"].max() <= cell.max_voltage_v + 1e-9


def test_voltage_falls_with_load_even_far_outside_the_fit(cell):
    rates = [0.1, 0.5, 1, 2, 5, 20, 100]
    half = cell.replace(initial_soc=0.5, min_voltage_v=0.0)
    volts = [
        bench_run(half, [r * cell.nominal_energy_wh()]).signals()["battery.voltage_v"][1]
        for r in rates
    ]
    assert (np.diff(volts) <= 0).all()
    assert volts[-1] < 0.8 * volts[0]


def test_it_drives_the_car_at_the_packs_voltage_and_energy(cell):
    car = sd.load_vehicle("compact-ev")
    swapped = car.with_battery(cell)
    before, after = car.blocks["battery"], swapped.blocks["battery"]
    assert after.nominal_energy_wh() == pytest.approx(before.nominal_energy_wh())
    for cycle in ("udds", random_cycle(np.random.default_rng(1))):
        result = sd.simulate(swapped, cycle)
        assert result.summary["energy_residual"] < 1e-9
        assert result["battery.voltage_v"][0] == pytest.approx(394, rel=0.08)


def test_a_delayed_network_is_fed_its_outputs_of_a_second_ago(static):
    cell = static.replace(initial_soc=0.6)
    signals = bench_run(cell, [300, -200, 50, 600, 0, 100]).signals()
    outputs = np.column_stack([signals["battery.voltage_v"], signals["battery.current_a"]])
    inputs = np.column_stack([[-200, 50, 600, 0, 100], signals["battery.soc"][1:-1], outputs[1:-1]])
    raw = np.column_stack([signals[f"battery.network_{key}"] for key in ("voltage_v", "current_a")])
    assert raw[2:] == pytest.approx(cell.network().predict(inputs), abs=1e-4)


def rc_cell(**changes):
    keys = {"capacity_ah": 1e6, "ocv_v": 4.0, "discharge_resistance_ohm": 0.01}
    return Thevenin(**keys, rc_resistance_ohm=[0.02, 0.03], rc_time_constant_s=[5, 100], **changes)


@pytest.mark.parametrize("dt", [0.01, 1, 1000])
def test_rc_pairs_follow_the_closed_form_at_any_step(dt):
    time = np.arange(21.0) * dt
    volts = drive(rc_cell(), time, np.full(21, 2.0), True, np.nan).signals()["battery.voltage_v"]
    drop = 0.02 * time + sum(
        2 * r * (time + tau * np.expm1(-time / tau)) for r, tau in ((0.02, 5), (0.03, 100))
    )
    assert volts[1:] == pytest.approx(4 - np.diff(drop) / dt, abs=1e-9)


def test_a_cell_warms_to_where_cooling_takes_its_heat_and_wears_faster():
    cell = rc_cell(heat_capacity_j_per_k=10.0, cooling_w_per_k=0.1)
    run = drive(cell, np.arange(4001.0), np.full(4001, 5.0), True, np.nan)
    assert run.signals()["battery.temperature_c"][-1] == pytest.approx(25 + 25 * 0.06 / 0.1)
    wear = [
        drive(rc_cell(), np.arange(2.0), np.full(2, 3600.0 / 1e3), True, kelvin - 273.15).figures()[
            "battery_wear_cycles"
        ]
        for kelvin in (293, 303)
    ]
    assert wear[0] == pytest.approx(0.5e-9)
    assert wear[1] / wear[0] == pytest.approx(np.exp(0.0693 * 10 * 293 / 303))


def test_the_kinetic_battery_gives_shens_table_2_and_recovers_at_rest():
    def yielded(profile):
        return sd.virtual_test("lead-acid-kinetic", current_a=profile, cutoff_v=10.8).discharged_ah

    assert yielded([8] * 10_800 + [20] * 20_000) == pytest.approx(31.66, rel=0.03)
    assert yielded([20] * 1368 + [8] * 40_000) == pytest.approx(33.00, rel=0.03)
    assert yielded([20] * 600 + [0] * 600) > yielded(20) + 1


def test_compare_gives_a_row_for_each_pair(cli):
    arguments = [
        "compact-ev",
        "--batteries",
        "pf18650-thevenin,pf18650-neural",
        "--cycles",
        "udds,US06",
    ]
    rows = cli.json("compare", *arguments, "--plot", "c.png")["rows"]
    assert [row["cycle"] for row in rows] == ["udds", "udds", "US06", "US06"]
    assert rows[2]["final_soc"] == pytest.approx(rows[3]["final_soc"], abs=0.005)
    assert "was rescaled to" in cli.err


@pytest.mark.parametrize("suffix", [".txt", ".mat"])
def test_weights_go_out_and_come_back(tmp_path, static, suffix):
    sd.export_part(sd.Part(static), tmp_path / f"w{suffix}")
    back = sd.import_part(tmp_path / f"w{suffix}", "lead-acid-rint").block
    inputs = static.input_offset + np.random.default_rng(0).random((9, 4)) * static.input_scale
    assert back.network().predict(inputs) == pytest.approx(static.network().predict(inputs))


def test_damaged_and_foreign_model_files_are_explained(cli, tmp_path):
    import h5py

    sd.load_part("pf18650-neural").save("cut.h5")
    (tmp_path / "cut.h5").write_bytes((tmp_path / "cut.h5").read_bytes()[:3000])
    h5py.File("other.h5", "w").close()
    for name, message in (("cut.h5", "damaged"), ("other.h5", "not written by softdyno")):
        assert message in cli.error("run", "compact-ev", "udds", "--battery", name)


@pytest.mark.parametrize("dt", [0.1, 1, 30])
def test_a_charge_transfer_answers_the_current_of_the_same_step(dt):
    keys = {"capacity_ah": 1e6, "ocv_v": 4.0, "discharge_resistance_ohm": 0.01, "initial_soc": 0.5}
    keys |= {"rc_resistance_ohm": [0.05], "rc_time_constant_s": [2], "transfer_current_a": 1.5}
    amps, volts, pair_v = np.array([0, 12, -6, 0.2, 9]), [], 0.0
    for current in amps[1:]:
        steady = 0.05 * 1.5 * np.arcsinh(current / 1.5)
        left = (pair_v - steady) * np.exp(-np.linspace(0, dt, 20_001) / 2)
        volts.append(4 - 0.01 * current - steady - np.trapezoid(left) / 20_000)
        pair_v = steady + left[-1]
    signals = drive(Thevenin(**keys), dt * np.arange(5), amps, True, np.nan).signals()
    assert signals["battery.voltage_v"][1:] == pytest.approx(volts, abs=1e-7)


def corrector(lag_share, **changes):
    """Its network adds half the series resistance, and this share of it for a lag."""
    network = {"layers": [3, 4], "weights": [0.0] * 16, "memory_s": [10.0]}
    network |= {"input_offset": [0.5, 20, 0], "input_scale": [0.5, 10, 100]}
    network |= {"output_offset": [0, 0.5, 0.5, lag_share], "output_scale": [0] * 4}
    keys = {"capacity_ah": 1e6, "ocv_v": 4.0, "discharge_resistance_ohm": 0.02, "initial_soc": 0.5}
    return Neural(**keys, **network, **changes)


@pytest.mark.parametrize(("celsius", "share"), [(25, 1), (32.5, 0.5), (35, 0), (-40, 0)])
def test_a_networks_correction_fades_outside_its_data(celsius, share):
    run = drive(corrector(0.25), np.arange(301.0), np.full(301, 5.0), True, celsius)
    drop = 5 * 0.02 * (1 + share * 0.75)
    assert run.signals()["battery.voltage_v"][-1] == pytest.approx(4 - drop)


def test_a_network_that_would_make_energy_gives_back_only_what_it_lost():
    amps = np.append(0, np.tile(np.repeat([5.0, -5.0], 200), 3))
    signals = drive(corrector(-4), np.arange(len(amps)), amps, True, 25.0).signals()
    gained = np.cumsum(signals["battery.power_w"] - 4 * signals["battery.current_a"])
    assert gained.max() <= 1e-9
    assert gained[-1] > -5
