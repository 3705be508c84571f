"""Dropped files never change, and each has its own answers."""

import io
from pathlib import Path

import pytest
from helpers.cells import TRUE, pulse_log
from helpers.sessions import TRIP
from helpers.support import ROOT, SAMPLES
from matplotlib.figure import Figure

import softdyno as sd
from softdyno.app.work.labels import in_page_terms
from softdyno.app.workspace import changes
from softdyno.files.bundled import bundled

KMH = TRIP.replace(b"speed", b"speed_kmh")
CAR = bundled("vehicle")["compact-ev"].read_bytes()


def log_bytes(sign=1, volts=0.0):
    log = pulse_log(TRUE)
    sd.Log(log.time_s, log.voltage_v + volts, sign * log.current_a).save("made.csv")
    return Path("made.csv").read_bytes()


def part_bytes(name):
    sd.load_part(name).save("made.toml")
    return Path("made.toml").read_bytes()


def test_files_of_one_name_are_all_kept_and_one_that_is_refused_changes_nothing(user):
    first, second = log_bytes(), log_bytes(volts=0.01)
    assert "is called us06-2.csv" in user.drop("logs", ("us06.csv", first), ("us06.csv", second))
    before, steps = user.state, user.session.workspace.steps_taken
    assert user.drop("logs", ("us06.csv", b"")).startswith("us06.csv: the file is empty")
    assert (user.state, user.session.workspace.steps_taken) == (before, steps)
    assert "us06-3.csv is a cycle" in user.drop("logs", ("us06.csv", KMH))
    stored = {path.name: path.read_bytes() for path in (user.folder / "files").iterdir()}
    assert stored == {"us06.csv": first, "us06-2.csv": second, "us06-3.csv": KMH}
    assert user.result("logs").question.names == ["us06.csv", "us06-2.csv"]


def test_a_new_file_of_an_old_name_is_asked_about_again_and_the_pin_stays(user):
    user.drop("drive", ("trip.csv", TRIP))
    assert "--speed-unit" in user.session.driving.failure
    user.do(changes.answer, "trip.csv", "speed_unit", "mph").rest().do(changes.pin)
    user.drop("drive", ("trip.csv", TRIP.replace(b"45", b"46")))
    assert user.session.driving.failure.startswith("trip-2.csv: ")
    assert user.command("drive").endswith("trip.csv --speed-unit mph")
    path = user.act(user.session.result_file, "drive", user.result("drive")[0], "report")
    assert "trip.csv --speed-unit mph" in path.read_text()
    user.do(changes.answer, "trip-2.csv", "speed_unit", "km/h").rest()
    assert user.assert_same("drive")["distance_km"] == pytest.approx((150 + 1520 + 460) / 3600)
    assert user.session.driving.run.driven.pinned_title.endswith("on trip.csv")
    user.set("compare.cycles", ("trip.csv", "trip-2.csv", "ece15")).begin("compare").rest()
    miles, km = user.assert_same("compare", "final_soc")[:4:2]
    assert miles["distance_km"] / km["distance_km"] == pytest.approx(1.609344 * 2100 / 2130)


def test_the_same_file_again_is_the_one_that_was_there(user):
    user.drop("drive", ("trip.csv", TRIP))
    user.do(changes.answer, "trip.csv", "speed_unit", "mph").set("drive.cycle", "nycc")
    assert user.drop("drive", ("trip.csv", TRIP)) == ""
    assert (list(user.state.files), user.assert_same("drive")["duration_s"]) == (["trip.csv"], 70)


def test_an_answer_belongs_to_its_log_and_each_fit_has_its_own_file(user):
    user.drop("logs", ("a.csv", log_bytes(-1)))
    user.do(changes.answer, "a.csv", "current_sign", "charge").do(
        changes.answer, "a.csv", "temperature_c", "30"
    )
    user.drop("logs", ("b.csv", log_bytes()))
    assert user.command("logs").splitlines()[1] == "softdyno show b.csv"
    user.set("fit.capacity_ah", "3").set("fit.model", "rint").begin("fit").rest()
    said = in_page_terms(user.session.studies.failure("fit"))
    assert said.endswith("Give one for each log in its “Cell (°C)”.")
    user.do(changes.answer, "b.csv", "temperature_c", "20").set("fit.set", "min_soc=0.1; max_soc=1")
    user.begin("fit").rest()
    first = user.assert_same("fit")
    assert "--for-file a.csv:current-sign=charge" in user.command("fit")
    user.do(changes.delete_file, "a.csv").do(changes.delete_file, "b.csv")
    user.drop("logs", ("a.csv", log_bytes(volts=0.01)))
    second = user.begin("fit").rest().assert_same("fit")
    assert user.command("fit").endswith("--out fitted-rint-2.toml")
    user.restart().act(user.session.show_fit, "fitted-rint.toml")
    assert user.rest().assert_same("fit") == first != second
    assert sd.load_part(user.folder / "files/fitted-rint.toml") == sd.load_part("fitted-rint.toml")
    user.set("drive.cycle", "ece15").edit("battery.part", "fitted-rint.toml").rest()
    user.act(user.session.name_part, "fitted-rint.toml", "cold cell")
    user.do(changes.delete_file, "fitted-rint-2.toml").set("compare.cycles", ("ece15",))
    rows = user.begin("compare").rest().assert_same("compare", "final_soc")
    assert [row["battery"] for row in rows] == [
        "cold cell.toml",
        "pf18650-rint",
        "pf18650-thevenin",
    ]
    assert user.command("drive").endswith("--battery 'cold cell.toml'")
    user.assert_same("drive")


def test_a_log_that_is_removed_while_it_is_read_stays_removed(user):
    user.act(user.session.drop, [("log.csv", log_bytes())], "logs")
    user.wait_until(lambda: user.session.studies.activities["logs"].began)
    user.do(changes.delete_file, "log.csv").rest()
    assert (user.result("logs"), user.state.files) == (None, {})
    user.act(user.session.undo)
    assert user.rest().result("logs").question.names == ["log.csv"]


def test_a_vehicle_or_a_duty_gets_the_files_that_came_with_it_and_not_their_namesakes(user):
    user.set("drive.cycle", "ece15")
    car = "car.toml", CAR.replace(b"leaf-rint", b"cell.toml")
    assert "cell.toml: there is no such file here" in in_page_terms(user.drop("drive", car))
    volts = []
    for part in ("leaf-rint", "a123-thevenin"):
        user.drop("drive", car, ("cell.toml", part_bytes(part)))
        volts.append(user.assert_same("drive")["battery_min_voltage_v"])
    assert (user.state.chosen, volts[0] > 370 > 330 > volts[1]) == ("car-2.toml", True)
    assert user.state.car_named("compact-ev").typed == {}
    user.do(changes.delete_file, "cell-2.toml").choose("car.toml").choose("car-2.toml").restart()
    assert user.rest().assert_same("drive")["battery_min_voltage_v"] == volts[1]
    user.drop("workspace", ("trip.csv", KMH))
    user.drop(
        "drive", ("day.toml", b'[[phase]]\nkind = "drive"\ncycle = "trip.csv"'), ("trip.csv", TRIP)
    )
    user.do(changes.answer, "trip-2.csv", "speed_unit", "mph").set("drive.cycle", "day.toml").rest()
    assert user.assert_same("drive")["distance_km"] == pytest.approx(2100 / 3600 * 1.609344)


def test_a_picture_and_code_are_refused_for_what_they_are(user):
    Figure().savefig(picture := io.BytesIO(), format="png")
    said = user.drop("drive", ("car.png", picture.getvalue()), ("my.py", b"1"))
    assert ("car.png: this is a PNG picture" in said, "my.py is code" in said) == (True, True)
    assert user.state.files == {}
    assert list((user.folder / "files").iterdir()) == []


def test_a_map_becomes_a_part_and_a_curve_asks_of_what(user):
    user.set("drive.cycle", "ece15")
    motor_map = "map.csv", (ROOT / "examples/motor_map.csv").read_bytes()
    assert "map.csv is imported as map.toml" in user.drop("drive", motor_map)
    assert user.command("drive").startswith("softdyno import map.csv --out map.toml\n")
    user.assert_same("drive")
    user.drop("drive", ("curve.csv", b"speed_rpm,torque_nm\n0,200\n4000,200\n11000,80\n"))
    assert "Set “Kind of part” to motor or engine" in in_page_terms(
        user.restart().rest().session.intake.open_question("curve.csv")
    )
    user.do(changes.answer, "curve.csv", "as", "motor").rest()
    assert user.state.listed("motor") == ["map.toml", "curve.toml"]
    user.act(user.session.undo)
    assert user.rest().state.listed("motor", "import") == ["map.toml", "curve.csv"]


def test_a_path_in_a_dropped_file_is_not_followed(user, tmp_path):
    sd.load_part("leaf-rint").save("secret.toml")
    car = CAR.replace(b"leaf-rint", f"{tmp_path}/secret.toml".encode())
    assert "the app reads no path" in user.drop("drive", ("../car.toml", car))
    user.edit("battery.part", "../../secret.toml").rest()
    assert "the app reads no path" in user.session.checks.reasons["battery.part"]


def test_a_planned_route_is_a_cycle_once_its_speed_is_given(user):
    user.drop("drive", ("road.kml", (SAMPLES / "planned_route.kml").read_bytes()))
    assert "“Cruise (km/h)”" in in_page_terms(user.session.driving.failure)
    user.do(changes.answer, "road.kml", "cruise_kmh", "60").rest()
    assert user.assert_same("drive")["distance_km"] == pytest.approx(3.225, rel=1e-3)
    user.drop("drive", ("road.json", (ROOT / "examples/route.geojson").read_bytes()))
    assert user.assert_same("drive")["distance_km"] == pytest.approx(10.47, rel=1e-3)
