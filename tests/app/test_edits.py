"""Changes to a vehicle: they are kept, checked one by one, and shown under its own name."""

import csv

import pytest
from helpers.sessions import figures_in

import softdyno as sd
from softdyno.app.session import asking
from softdyno.app.work.labels import in_page_terms
from softdyno.app.workspace import changes
from softdyno.files.bundled import bundled

CAR = bundled("vehicle")["compact-ev"].read_bytes()


@pytest.fixture(autouse=True)
def short_cycles(user):
    for study in ("sweep", "bench", "compare"):
        user.set(f"{study}.cycles", ("ece15",))
    user.set("drive.cycle", "ece15")


def test_changes_outlast_another_vehicle_a_typo_and_a_restart(user):
    user.edit("chassis.mass_kg", "1900").choose("scooter").edit("chassis.mass_kg", "120").rest()
    said = user.choose("compact-ev").drop("drive", ("car.toml", CAR.replace(b"mass_kg", b"mas_kg")))
    assert said.startswith("car.toml: chassis.mas_kg is not a key")
    user.restart().rest()
    assert user.assert_same("drive")["vehicle_mass_kg"] == 1900
    assert user.choose("scooter").rest().assert_same("drive")["vehicle_mass_kg"] == 120


def test_a_bad_value_holds_up_no_other_whichever_comes_first(user):
    edits = {"chassis.mass_kg": "1900", "chassis.frontal_area_m2": "-2", "driveline.ratio": "7"}
    for key, text in (*edits.items(), ("chassis.mass_kg", "heavy"), ("chassis.drive", "all")):
        user.edit(key, text)
    user.rest().edit("chassis.drag_coefficient", "0.4").restart().rest()
    kept = (
        "chassis.mass_kg=1900",
        "driveline.ratio=7",
        "chassis.drive=all",
        "chassis.drag_coefficient=0.4",
    )
    assert user.command("drive").split(" --set ")[1:] == list(kept)
    reasons = user.session.checks.reasons
    assert reasons.keys() == {"chassis.frontal_area_m2", "chassis.mass_kg"}
    assert all(reason.startswith(f"{key} must be") for key, reason in reasons.items())
    assert user.state.car.typed["chassis.mass_kg"] == "heavy"
    user.edit("chassis.frontal_area_m2", "").edit("chassis.mass_kg", "1900").rest()
    assert (user.session.checks.reasons, user.state.car.pending) == ({}, ())


def test_edits_during_a_long_run_are_applied_or_marked(user):
    user.rest().edit("battery.energy_kwh", "900").set("drive.repeat", "1500")
    user.wait_until(lambda: not user.state.car.pending)
    user.edit("chassis.mass_kg", "1700").edit("driveline.ratio", "0").set("drive.repeat", "")
    assert user.rest().assert_same("drive")["vehicle_mass_kg"] == 1700
    assert list(user.session.checks.reasons) == ["driveline.ratio"]


def test_keys_that_are_valid_only_together_wait_for_each_other(user):
    user.edit("chassis.mass_kg", "-1").edit("battery.model", "thevenin").rest()
    assert "rc_resistance_ohm is missing" in user.session.checks.reasons["battery.model"]
    user.edit("battery.rc_resistance_ohm", "[0.001]").rest().edit(
        "battery.rc_time_constant_s", "[9]"
    )
    assert "battery.model=thevenin" in user.rest().command("drive")
    assert list(user.session.checks.reasons) == ["chassis.mass_kg"]
    assert "rc_" not in user.edit("battery.model", "rint").rest().command("drive")


def test_undo_and_redo_reach_across_a_restart(user):
    user.edit("chassis.mass_kg", "1900").rest().do(changes.drop_changes).choose("scooter")
    user.restart()
    for move, mass_kg in (("undo", 1620), ("undo", 1900), ("undo", 1620), ("redo", 1900)):
        user.act(getattr(user.session, move))
        assert user.rest().assert_same("drive")["vehicle_mass_kg"] == mass_kg
    assert user.restart().session.workspace.can_redo
    assert not user.edit("driveline.ratio", "7").session.workspace.can_redo


def test_a_changed_car_says_so_and_can_be_named_and_have_its_weather_cleared(user):
    user.edit("battery.energy_kwh", "64").edit("environment.temperature_c", "-7").rest()
    assert user.result("drive")[1].title == "Compact electric car, 24 kWh (changed) on ece15"
    user.do(changes.name_vehicle, "compact-ev", "Long range").rest()
    assert user.result("drive")[1].title == "Long range on ece15"
    assert user.state.car_named("compact-ev").typed == {}
    path = user.act(user.session.vehicle_file, user.state.car.setup)
    assert (path.name, sd.load_vehicle(path).name) == ("Long range.toml", "Long range")
    mild = user.do(changes.clear_weather).rest().assert_same("drive")
    assert "climate_wh" not in mild
    user.drop("drive", ("cold.toml", path.read_bytes()))
    assert user.assert_same("drive")["climate_wh"] > 0
    cleared = user.do(changes.clear_weather).rest().assert_same("drive")
    assert cleared["battery_wh_per_km"] == mild["battery_wh_per_km"]
    user.do(changes.name_vehicle, "cold.toml", "Long range")
    assert "called 'Long range' already" in user.session.notice


def test_a_result_stays_with_its_vehicle_and_a_running_study_is_cancelled(user):
    user.set("sweep.count.chassis.mass_kg", "3").begin("sweep").rest()
    first = user.result("sweep")
    user.set("sweep.count.chassis.mass_kg", "3000000").begin("sweep")
    user.wait_until(lambda: user.session.studies.activities["sweep"].began)
    user.choose("compact-petrol")
    assert (user.result("drive"), user.result("sweep")) == (None, None)
    assert user.rest().result("sweep") is None
    assert user.choose("compact-ev").restart().result("sweep") == first


def test_a_download_is_of_the_result_on_the_screen_while_new_work_runs(user):
    user.set("sweep.count.chassis.mass_kg", "3").begin("sweep").rest()
    user.set("sweep.count.chassis.mass_kg", "3000000").begin("sweep")
    user.wait_until(lambda: user.session.studies.activities["sweep"].began)
    path = user.act(user.session.result_file, "sweep", user.result("sweep").question, "data")
    assert len(path.read_text().splitlines()) == 4
    assert user.session.studies.activities["sweep"].is_busy
    user.act(user.session.studies.cancel, "sweep")
    assert user.rest().session.studies.failure("sweep") == "Cancelled."


def test_a_whole_key_is_swept_in_whole_numbers_and_a_failed_row_is_empty(user):
    rows = (
        user.set("sweep.first", "battery.series")
        .begin("sweep")
        .rest()
        .assert_same("sweep", "final_soc")
    )
    assert (len(rows), [row for row in rows if "failed" in row["stop_reason"]]) == (21, [])
    user.set("sweep.start.battery.series", "0").begin("sweep").rest()
    path = user.act(user.session.result_file, "sweep", user.result("sweep").question, "data")
    failed = next(csv.DictReader(path.read_text().splitlines()))
    assert (failed["stop_reason"][:6], failed["final_soc"]) == ("failed", "")
    assert "nan" not in (
        *failed.values(),
        *user.result("sweep").shown.rest_html.replace(">", "<").split("<"),
    )


def test_a_typed_span_outlasts_a_change_of_vehicle_and_the_signals_do_not(user):
    user.set("sweep.start.chassis.mass_kg", "1234").set(
        "drive.signals", ("motor.torque_nm",)
    ).rest()
    user.choose("compact-petrol").rest()
    assert user.session.studies.question("sweep").spans[0].start == "1234"
    assert "engine.power_w" in user.session.driving.run.driven.drawn
    assert user.choose("compact-ev").rest().session.driving.run.driven.drawn == ["motor.torque_nm"]


def test_a_tuned_or_dropped_vehicles_controller_is_ranked_as_its_own(user):
    own = (
        sd.load_vehicle("hess-ev")
        .with_controller("rule")
        .with_changes({"controller.feedback_w": 10})
    )
    own.save("own.toml")
    user.choose("hess-ev").edit("controller.bank_share", "0.3").rest()
    assert asking.controllers(user.state, user.session.checks.form)[:2] == ("own", "rule")
    user.set("bench.controllers", ("own", "filter")).begin("bench").rest()
    tuned, usual = user.assert_same("bench", "rms_reduction_pct")
    assert tuned["scored_rms_current_a"] == user.printed("drive")["scored_rms_current_a"]
    assert tuned["rms_reduction_pct"] != usual["rms_reduction_pct"]
    with open("own.toml", "rb") as file:  # noqa: PTH123
        user.drop("drive", ("mine.toml", file.read()))
    user.set("bench.controllers", ("own", "rule")).begin("bench").rest()
    dropped, bundled_rule = user.assert_same("bench", "rms_reduction_pct")
    assert dropped["rms_reduction_pct"] != bundled_rule["rms_reduction_pct"]


def test_a_spec_sheet_gives_a_vehicle_that_is_rated_beside_others(user):
    sheet = {
        "chassis.mass_kg": "1800",
        "chassis.drag_coefficient": "0.23",
        "battery.usable_kwh": "57",
    }
    for key, text in sheet.items():
        user.set(f"sheet.{key}", text)
    for field, text, lacks in (
        ("name", "Saloon", "name"),
        ("chassis.frontal_area_m2", "2.2", "frontal"),
    ):
        user.act(user.session.add_spec_sheet)
        assert lacks in user.rest().session.sheet_failure
        assert user.set(f"sheet.{field}", text).session.sheet_failure == ""
    user.act(user.session.add_spec_sheet)
    rated = user.rest().begin("rate").rest().assert_same("rate")
    assert (user.state.chosen, 300 < rated["range_km"] < 450) == ("Saloon", True)
    user.set("vehicles.vehicles", ("plug-in-hev", "Saloon")).begin("vehicles").rest()
    table = user.result("vehicles").shown.rest_html
    assert "Electric range (km)" in table
    assert f">{figures_in(user.result('rate').shown)['range_km']}<" in table
    user.do(changes.delete_vehicle, "Saloon").rest()
    assert (user.state.chosen, asking.names(user.state, "vehicles.vehicles")) == (
        "compact-ev",
        ("plug-in-hev",),
    )


def test_a_failure_goes_with_its_cause_and_the_last_run_stays_through_a_restart(user):
    user.rest().set("drive.balance_charge", "true").restart().rest()
    assert "is for hybrids" in user.session.driving.failure
    assert user.command("drive") == "softdyno run compact-ev ece15"
    assert user.set("drive.balance_charge", "").session.driving.failure == ""
    user.set("life.km_per_day", "far").begin("life").rest()
    assert in_page_terms(user.session.studies.failure("life")).startswith(
        "“Distance a day (km)” must"
    )
    assert user.set("life.km_per_day", "5").session.studies.failure("life") == ""


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Add --speed-unit km/h, mph or m/s.", "Set “Speed unit” to km/h, mph or m/s."),
        ("Give its start with --initial-soc.", "Give its start with “Initial SOC”."),
        ("Name it with --columns time=NAME.", "Name it by setting “Columns” to time=NAME."),
        ("Choose one with --select.", "Choose one with “Which vehicle”."),
        ("Sample it with --sobol.", "Sample it with the command's --sobol."),
    ],
)
def test_a_message_names_the_pages_own_field(message, shown):
    assert in_page_terms(message) == shown
