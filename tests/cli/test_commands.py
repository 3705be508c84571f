"""run, list, show and new, with good and bad input, and the files that they write."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from helpers.support import plain_car

import softdyno as sd
from softdyno.files.bundled import bundled
from softdyno.files.disk import replacing
from softdyno.files.store.export import write_csv


def test_run_prints_a_summary_with_units_and_the_same_as_json(cli):
    assert "11.99 km" in cli("run", "Compact-EV", "UDDS")
    summary = cli.json("run", "compact-ev", "udds", "--set", "charger.efficiency=0.8")
    assert summary["wall_wh_per_km"] == pytest.approx(summary["cells_wh_per_km"] / 0.8)
    assert (summary["stop_reason"], summary["warnings"]) == ("completed", [])


def test_a_run_that_goes_nowhere_is_still_json(cli):
    summary = cli.json("run", "compact-ev", "udds", "--set", "battery.initial_soc=0")
    assert summary["battery_wh_per_km"] is None
    assert "Warning: The battery was empty" in cli.err


def test_help_does_not_import_numba():
    code = "import sys, softdyno.cli.main; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compact-eb udds", "Did you mean compact-ev?"),
        ("compact-ev uds", "Did you mean udds?"),
        ("compact-ev trip.csv", "trip.csv: there is no such file"),
        ("leaf-rint udds", "neither a file nor a bundled vehicle"),
        ("compact-ev udds --set chassis.mas_kg=1", "Did you mean mass_kg?"),
        ("compact-ev udds --set chasis.mass_kg=1", "Did you mean chassis?"),
        ("compact-ev udds --set chassis.mass_kg=-1", "chassis.mass_kg must be above 0"),
        ("compact-ev udds --set chassis.mass_kg=nan", "chassis.mass_kg must be a finite"),
        ("compact-ev udds --set chassis.mass_kg=true", "chassis.mass_kg must be a number"),
        ("compact-ev udds --set chassis.coastdown_a_n=9", "coastdown_b_n_per_mps is missing"),
        ("compact-ev udds --set battery.ocv_v=[3,4]", "battery.ocv_v has 2 values, but soc has"),
        ("compact-ev udds --set battery.ocv_v=[3,nan]", "battery.ocv_v must hold finite"),
        ("compact-ev udds --set battery.soc=[1,0]", "battery.soc must rise"),
        ("compact-ev udds --set battery.min_voltage_v=5", "must be below max_voltage_v"),
        ("compact-ev udds --set mass", "--set takes KEY=VALUE"),
        ("compact-ev udds --dt 0", "the step (--dt) must be"),
        ("compact-ev udds --dt nan", "the step (--dt) must be"),
        ("compact-ev udds --dt 0.00001", "the limit is 20,000,000"),
        ("compact-ev udds --repeat 99999999999", "the limit is 20,000,000"),
        ("compact-ev udds --repeat 2 --until-empty", "exclude each other"),
        ("compact-ev udds --out run.txt", "must end in .h5"),
        ("compact-ev udds --out nowhere/run.h5", "nowhere does not exist"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, message):
    assert message in cli.error("run", *arguments.split())


def test_a_saved_result_opens_whole_and_runs_again(tmp_path):
    result = sd.simulate("lead-acid-ev", "us06", dt_s=0.5, until_empty=True)
    result.save(tmp_path / "run.h5")
    back = sd.load_result(tmp_path / "run.h5")
    again = sd.simulate(back.vehicle, back.cycle, **back.settings)
    for other in (back, again):
        assert (other.summary, other.audit, other.units) == (
            result.summary,
            result.audit,
            result.units,
        )
        assert all(np.array_equal(other[name], result[name]) for name in result)


def test_exports_and_the_plot_say_why_the_run_ended(cli):
    for name in ("run.csv", "run.mat"):
        summary = cli.json("run", "lead-acid-ev", "us06", "--until-empty", "--out", name)
    last = list(csv.DictReader(Path("run.csv").read_text().splitlines()))[-1]
    assert (float(last["time_s"]), last["stop_reason"]) == (summary["duration_s"], "battery empty")
    structs = scipy.io.loadmat("run.mat", simplify_cells=True)
    assert structs["battery"]["current_a"].max() == summary["battery_peak_current_a"]
    assert structs["summary"]["stop_reason"] == "battery empty"
    cli("run", "lead-acid-ev", "us06", "--until-empty", "--plot", "run.svg")
    assert "battery empty" in Path("run.svg").read_text()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "run.csv"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(target) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("run.csv", "old")]


def test_an_input_is_not_overwritten(cli):
    Path("trip.csv").write_text("time_s,speed_kmh\n0,0\n9,9\n")
    assert "also an input" in cli.error("run", "compact-ev", "trip.csv", "--out", "trip.csv")


def test_names_cannot_become_formulas(tmp_path):
    write_csv(tmp_path / "t.csv", {"=name": ["+1", " @x", "a;=b", "-c", "fine"], "n": [-1.0] * 5})
    cells = [row[0] for row in csv.reader((tmp_path / "t.csv").read_text().splitlines())]
    assert cells == ["'=name", "'+1", "' @x", "a;'=b", "'-c", "fine"]
    assert ",-1.0" in (tmp_path / "t.csv").read_text()


@pytest.mark.parametrize("name", bundled("vehicle"))
def test_new_writes_the_same_vehicle_with_comments(cli, name):
    cli("new", "mine.toml", "--from", name, "--all")
    assert dict(sd.load_vehicle("mine.toml").blocks) == dict(sd.load_vehicle(name).blocks)
    assert "# Rolling radius" in Path("mine.toml").read_text()
    assert "exists already" in cli.error("new", "mine.toml")


@pytest.mark.parametrize("name", bundled("vehicle"))
def test_new_writes_a_short_file_that_drives_the_same(cli, name):
    cli("new", "mine.toml", "--from", name)
    lines = Path("mine.toml").read_text().splitlines()
    assert len(lines) < 70
    assert "mass_kg" in lines[lines.index("[chassis]") + 1]
    mine, theirs = (sd.simulate(car, "nycc").summary for car in ("mine.toml", name))
    for key in ("warnings", "stop_reason"):
        assert mine.pop(key) == theirs.pop(key)
    assert mine == pytest.approx(theirs, rel=1e-5, nan_ok=True)


def test_everything_listed_can_be_shown_and_says_where_it_is_from(cli):
    listing = cli.json("list")
    assert len(listing["cycles"]) == 25
    for row in listing["vehicles"] + listing["parts"]:
        assert cli.json("show", row["name"])["source"]
    assert "mass_kg" in cli("show", "compact-ev")
    assert cli.json("show", "us06")["duration_s"] == 600


def test_a_users_file_wins_over_a_bundled_name(cli):
    Path("udds").write_text("time_s,speed_mps\n0,10\n100,10\n")
    assert sd.simulate("compact-ev", "udds").summary["distance_km"] == pytest.approx(1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_vehicle_typed_on_windows_finds_its_part_beside_it(tmp_path, encoding):
    car = plain_car()
    (tmp_path / "parts").mkdir()
    sd.Part(car.blocks["battery"]).save(tmp_path / "parts" / "cell.toml")
    car.save(tmp_path / "car.toml")
    text = (tmp_path / "car.toml").read_text().replace("Plain", "Zoé")
    text = text[: text.index("[battery]")] + "[battery]\npart = 'parts\\cell.toml'\n"
    (tmp_path / "car.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    loaded = sd.load_vehicle(tmp_path / "car.toml")
    assert (loaded.name, loaded.blocks["battery"]) == ("Zoé", car.blocks["battery"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 99", "Upgrade softdyno"),
        ("[chassis]\nmass_kg = 1,5", "line 2"),
        ("[chasis]\nmass_kg = 1", "Did you mean chassis?"),
        ("[brakes]", "add [chassis], [driveline], [engine]"),
        ("a = " + "[" * 5000, "nested more than"),
        ("a." * 5000 + "a = 1", "nested more than"),
    ],
)
def test_bad_vehicle_files_are_explained(cli, text, message):
    Path("car.toml").write_text(text)
    assert message in cli.error("run", "car.toml", "udds")


def test_a_vehicle_is_immutable():
    car = plain_car()
    with pytest.raises(AttributeError):
        car.name = "other"
    with pytest.raises(ValueError, match="frozen"):
        car.blocks["chassis"].mass_kg = 1
    assert car.with_changes({"chassis.mass_lb": 1000})["chassis.mass_kg"] == 453.59237
    assert car["chassis.mass_kg"] == 1500


@pytest.mark.parametrize("command", ["", "run", "sweep", "train", "new", "fit", "fit battery"])
def test_help_reads_as_other_tools_help_does(cli, command):
    text = cli(*command.split(), "--help")
    assert text.startswith(f"Usage: softdyno {command}".strip())
    assert not set(text) & set("<{")
    if command == "run":
        assert "run [OPTIONS] VEHICLE CYCLE" in text
        assert "--dt S " in text


def test_with_no_command_it_lists_them(cli):
    assert "Drive a vehicle over a cycle." in cli(status=2) + cli.err


def test_each_file_can_be_read_in_its_own_way(cli):
    for name in ("us.csv", "eu.csv"):
        Path(name).write_text("time,speed\n0,36\n100,36\n")
    words = "compare", "compact-ev", "--batteries", "leaf-rint", "--cycles", "us.csv,eu.csv,nycc"
    own = "--speed-unit", "km/h", "--for-file", "./us.csv:speed-unit=mph"
    rows = cli.json(*words, *own, "--for-file", "uk.csv:step-s=2")["rows"]
    assert [row["distance_km"] for row in rows[:2]] == pytest.approx([1.609344, 1])
    assert "does nothing for uk.csv" in cli.err
    assert "FILE:OPTION=VALUE" in cli.error(*words, "--for-file", "speed-unit=mph")
    assert "Did you mean speed_unit" in cli.error(*words, "--for-file", "us.csv:speed-units=mph")


@pytest.mark.parametrize("part", ["cell.toml", "cell.h5"])
def test_a_new_vehicle_names_its_part_file_so_that_a_refit_reaches_it(cli, tmp_path, part):
    cell = sd.load_part("pf18650-thevenin").block
    sd.Part(cell.replace(ocv_v=np.add(cell.ocv_v, -0.01))).save(part)
    (tmp_path / "cars").mkdir()
    cli("new", "cars/mine.toml", "--set", f"battery.part={part}")
    sd.Part(refitted := cell.replace(ocv_v=np.add(cell.ocv_v, -0.02))).save(part)
    assert sd.load_vehicle("cars/mine.toml")["battery.ocv_v"] == refitted.ocv_v
