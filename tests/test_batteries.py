"""One contract for all battery models, then what is special to each."""

import numpy as np
import pytest
from support import bench_run, random_cycle

import softdyno as sd
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.fitting.rig import drive

PARTS = ["leaf-rint", "pf18650-thevenin", "lead-acid-kinetic", "pf18650-neural", "static"]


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
    assert np.isfinite(run.log).all()
    assert run.system.residual(run.bus) < 1e-9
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


def pulse_log(cell, seed=0):
    rng = np.random.default_rng(seed)
    current = np.repeat(rng.choice([-3, 0, 0, 2, 6], 200), rng.integers(5, 120, 200))
    return sd.virtual_test(
        cell.replace(initial_soc=1.0), current_a=np.append([3] * 400, current), cutoff_v=3.0
    )


TRUE = Thevenin(
    capacity_ah=3.0,
    soc=[0, 1],
    ocv_v=[3.3, 4.1],
    discharge_resistance_ohm=0.02,
    rc_resistance_ohm=[0.01, 0.015],
    rc_time_constant_s=[8, 120],
)


def test_a_fit_recovers_known_parameters():
    fit = sd.fit_battery([pulse_log(TRUE, seed) for seed in range(3)], capacity_ah=3.0)
    found = fit.part.block
    assert found.rc_time_constant_s == pytest.approx([8, 120], rel=0.05)
    assert np.median(found.discharge_resistance_ohm) == pytest.approx(0.02, rel=0.03)
    assert np.median(found.rc_resistance_ohm, axis=1) == pytest.approx([0.01, 0.015], rel=0.05)
    assert np.interp(0.5, found.soc, found.ocv_v) == pytest.approx(3.7, abs=0.002)
    assert (fit.summary["left_out"], fit.summary["voltage_rmse_mv"] < 1) == ("whole logs", True)


@pytest.mark.parametrize("model", ["rint", "thevenin", "kinetic", "neural", "neural-static"])
def test_a_log_becomes_a_part_that_replays(cli, model):
    pulse_log(TRUE).save("a.csv")
    pulse_log(TRUE, 1).save("b.csv")
    small = ["--hidden", 3] * ("neural" in model)
    cli("fit", "battery", "a.csv", "--model", model, *small, "--capacity-ah", 3, "--out", "cell.h5")
    scores = cli.json("replay", "cell.h5", "b.csv")
    has_memory = model in ("thevenin", "neural")
    assert scores["voltage_rmse_mv"] < (5 if has_memory else 40)
    assert scores["current_r2"] > (0.999 if has_memory else 0.95)


def test_a_network_trained_on_too_little_power_says_so_and_keeps_up():
    rng = np.random.default_rng(0)
    gentle = sd.virtual_test("lead-acid-rint", current_a=np.repeat(rng.uniform(0, 12, 900), 10))
    part = sd.fit_battery(
        gentle, "neural-static", hidden=[3], capacity_ah=25, changes={"min_voltage_v": 9.5}
    ).part
    summary = sd.simulate(sd.load_vehicle("lead-acid-ev").with_battery(part), "hwfet").summary
    assert summary["battery_outside_fit_s"] > 500
    assert any(
        "outside its fitted range" in w and "cell current by up to" in w
        for w in summary["warnings"]
    )
    assert summary["max_speed_miss_kmh"] == 0
    assert summary["energy_residual"] < 1e-9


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


@pytest.mark.parametrize(
    ("current", "message"), [([9.0] * 20, "too short"), ([1.0] * 5000, "current hardly changes")]
)
def test_logs_that_cannot_identify_a_model_are_refused(current, message):
    time = np.arange(float(len(current)))
    with pytest.raises(sd.InputError, match=message):
        sd.fit_battery(sd.Log(time, 4 - time * 1e-4, np.array(current)), capacity_ah=3)


def test_damaged_and_foreign_model_files_are_explained(cli, tmp_path):
    import h5py

    sd.load_part("pf18650-neural").save("cut.h5")
    (tmp_path / "cut.h5").write_bytes((tmp_path / "cut.h5").read_bytes()[:3000])
    h5py.File("other.h5", "w").close()
    for name, message in (("cut.h5", "damaged"), ("other.h5", "not written by softdyno")):
        assert message in cli.error("run", "compact-ev", "udds", "--battery", name)
