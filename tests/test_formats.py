"""Files stored by a release, which every later one must open whole. Never rewrite them."""

import inspect
import re
import shutil

import numpy as np
import pytest
from helpers.sessions import User
from helpers.support import ROOT

import softdyno as sd
from softdyno.app.workspace.archive import unpack_archive

STORED = ROOT / "tests" / "formats" / "1"


@pytest.mark.parametrize("name", ["vehicle.toml", "vehicle.h5"])
def test_a_vehicle_drives_as_the_stored_result_did(name):
    stored = sd.load_result(STORED / "result.h5")
    for car in (stored.vehicle, sd.load_vehicle(STORED / name)):
        again = sd.simulate(car, stored.cycle, **stored.settings)
        for signal in stored:
            assert again[signal] == pytest.approx(stored[signal], rel=1e-6, abs=1e-6)
    assert sum(term["energy_wh"] for term in stored.audit) == pytest.approx(0, abs=1e-9)
    assert stored.summary["battery_peak_current_a"] == np.abs(stored["battery.current_a"]).max()


def test_every_stored_part_and_vehicle_opens(cli):
    for path in STORED.glob("*/*"):
        assert cli.json("show", path)["kind"] == path.parent.name.removesuffix("s")
    assert sd.load_part(STORED / "parts" / "pf18650-neural.h5").block.layers == (5, 10, 6)


def test_a_stored_onnx_cell_still_gives_the_voltage_of_its_network():
    cell = sd.load_part(STORED / "parts" / "onnx-cell.h5")  # V = 3.2 + SOC - 0.03 I
    run = sd.simulate(sd.load_vehicle("compact-ev").with_battery(cell), "ece15")
    expected = 3.2 + run["battery.soc"][:-1] - 0.03 * run["battery.cell_current_a"][1:]
    volts = run["battery.voltage_v"][1:] / run.vehicle["battery.series"]
    assert volts == pytest.approx(expected, abs=1e-3)


def test_a_checkpoint_resumes(tmp_path):
    shutil.copy(STORED / "checkpoint.h5", tmp_path)
    car, options = sd.load_vehicle(STORED / "vehicle.toml"), {"generations": 4}
    options["controller"] = car.blocks["controller"]
    resumed = sd.train(
        car,
        "nycc",
        "genetic",
        dt_s=1.0,
        checkpoint=tmp_path / "checkpoint.h5",
        resume=True,
        **options,
    )
    assert (
        resumed.summary["rows"]
        == sd.train(car, "nycc", "genetic", dt_s=1.0, **options).summary["rows"]
    )


def test_a_sweep_opens():
    table = sd.load_sweep(STORED / "sweep.h5")
    assert table["bank.parallel"].tolist() == [-1, 1]
    assert table["stop_reason"][0].startswith("failed: bank.parallel")
    assert table["final_soc"][1] == pytest.approx(
        sd.load_result(STORED / "result.h5").summary["final_soc"]
    )


def test_a_result_with_weather_a_route_and_a_stop_runs_again():
    stored = sd.load_result(STORED / "result-in-weather.h5")
    assert stored.cycle.route and stored.cycle.parked_s.tolist() == [[42, 58]]
    again = sd.simulate(stored.vehicle, stored.cycle, **stored.settings)
    for signal in stored:
        scale = np.abs(stored[signal]).max()
        assert again[signal] == pytest.approx(stored[signal], abs=1e-6 * scale), signal


def test_a_duty_and_its_result_open_and_a_run_goes_on_from_its_state():
    stored = sd.load_result(STORED / "result-of-a-duty.h5")
    assert [row["kind"] for row in stored.phases] == ["drive", "park", "charge"]
    for duty in (stored.cycle, STORED / "duty.toml"):
        again = sd.simulate(stored.vehicle, duty).summary
        assert again["plug_kwh"] == pytest.approx(stored.summary["plug_kwh"], rel=1e-6)
    later = sd.simulate(stored.vehicle, "ece15", start=stored)
    for signal in ("battery.soc", "cabin.temperature_c"):
        assert later[signal][0] == stored[signal][-1]


def test_a_sweep_of_ranges_opens():
    table = sd.load_sweep(STORED / "sweep-of-ranges.h5")
    assert table["chassis.mass_kg"].tolist() == [1500, 1700]
    assert table["range_km"][0] > table["range_km"][1] > 100


def test_a_managers_checkpoint_resumes(tmp_path):
    checkpoint = shutil.copy(STORED / "checkpoint-of-a-manager.h5", tmp_path)
    car, options = STORED / "vehicles/series-hev.toml", {"controller": "follower", "generations": 3}
    resumed = sd.train(car, "nycc", checkpoint=checkpoint, resume=True, **options).part.block
    afresh = sd.train(car, "nycc", **options).part.block
    assert resumed.start_share == pytest.approx(afresh.start_share, rel=1e-6)


def test_every_figure_in_the_manual_has_been_written():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        assert "--><!--/-->" not in page.read_text(encoding="utf-8"), page.name


@pytest.mark.parametrize("name", [name for name in sd.__all__ if name.islower() and name[0] != "_"])
def test_a_public_function_describes_each_parameter_and_gives_an_example(name):
    function = getattr(sd, name)
    text = inspect.getdoc(function)
    described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^([*\w, ]+?)(?: : .*)?$", text)))
    assert set(inspect.signature(function).parameters) <= set(described)
    assert "Examples\n" in text


def test_the_reference_pages_are_up_to_date():
    from docs.scripts.write_reference import pages

    for name, text in pages().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text


def test_a_saved_workspace_opens_whole_and_its_results_are_worked_out_again(user, cli, tmp_path):
    unpack_archive(STORED / "workspace.zip", tmp_path / "saved")
    own = User(tmp_path / "saved", cli).rest()
    try:
        assert (own.state.chosen, own.state.listed("motor", "battery")) == (
            "Long range",
            ["map.toml", "fitted-rint.toml"],
        )
        assert own.session.checks.reasons.keys() == {"driveline.ratio"}
        assert own.session.driving.run.driven.pinned_title.endswith("(changed) on trip.csv")
        assert own.assert_same("drive")["battery_energy_kwh"] == pytest.approx(64)
        studies = ("rate", "vehicles", "logs", "fit", "compare", "sweep", "life")
        assert [study for study in studies if not own.result(study)] == []
        assert (
            own.choose("hess-ev").rest().assert_same("bench", "rms_reduction_pct")[0]["controller"]
            == "own"
        )
    finally:
        own.close()


def test_a_saved_benchmark_is_repeated():
    ranking = sd.rerun_bench(STORED / "benchmark.json")
    assert ranking.agrees
    assert len(ranking) == 4
