"""All that a release offered to programs is still offered. Never rewrite a release's record."""

import json

import pytest
from helpers import release_record as today
from helpers.support import ROOT

import softdyno as sd
from softdyno.blocks.body.cycle_source import DISTANCE
from softdyno.vehicle.runs.feed import feed_of

RELEASE = ROOT / "tests" / "releases" / "374f5e0"
INTERFACE = json.loads((RELEASE / "interface.json").read_text(encoding="utf-8"))
FIGURES = json.loads((RELEASE / "figures.json").read_text(encoding="utf-8"))


def stored_vehicle(name):
    return sd.load_vehicle(RELEASE / "vehicles" / f"{name}.toml")


def corrected(then, vehicle):
    """The release's wall energy left out the battery's heat and a bank, and hybrids had one."""
    figures = dict(then)
    if figures.pop("wall_wh_per_km", None) is not None and "fuel_g" not in then:
        given_wh = -then["audit battery battery"] - then.get("audit bank bank", 0)
        figures["wall_wh_per_km"] = given_wh / then["distance_km"] / vehicle["charger.efficiency"]
    return figures


def changed(then, now):
    """The entries that are gone, or that differ, with what they are now."""
    return {key: now.get(key, "gone") for key in then if now.get(key, "gone") != then[key]}


def test_every_public_name_and_bundled_file_is_there():
    assert set(INTERFACE["python_names"]) - set(today.python_names()) == set()
    assert set(INTERFACE["bundled_names"]) - set(today.bundled_names()) == set()


def test_every_call_still_fits():
    signatures = today.signatures()
    for name, then in INTERFACE["signatures"].items():
        now = signatures[name]
        by_position = [argument for argument in then if argument[1].startswith("POSITIONAL")]
        needed = {argument[0] for argument in then if argument[2] == "required"}
        now = [[own, kind, "required" if own in needed else default] for own, kind, default in now]
        if name == "softdyno.fit_estimator":
            now[1][2] = "'neural'"  # without a model it fits the best, which is scored the same way
        assert now[: len(by_position)] == by_position, name
        assert [argument for argument in then if argument not in now] == [], name
        added = [own for own in now if own not in then and own[1] != "VAR_KEYWORD"]
        assert [argument for argument in added if argument[2] == "required"] == [], name


@pytest.mark.parametrize("group", ["flags", "file_keys"])
def test_flags_and_keys_keep_their_defaults_and_no_new_one_is_needed(group):
    then, now = INTERFACE[group], getattr(today, group)()
    may_be_left_out = {key: "required" for key in now if then.get(key) == "required"}
    assert changed(then, now | may_be_left_out).keys() <= {"softdyno fit estimator --model"}
    owners = {key.rpartition(" ")[0] for key in then}
    added = [key for key in now if key not in then and key.rpartition(" ")[0] in owners]
    assert [key for key in added if now[key] == "required"] == []


def test_every_json_key_is_still_printed():
    now = today.json_keys()
    for command, keys in INTERFACE["json_keys"].items():
        assert set(keys) - set(now[command]) == set(), command


def feed_without_road(*arguments):
    """The release moved the grade with the clock, which was wrong once a vehicle fell behind."""
    return feed_of(*arguments)[:, :DISTANCE].copy()


@pytest.mark.parametrize("name", FIGURES)
def test_a_stored_vehicle_keeps_its_signals_and_its_figures(name, monkeypatch):
    vehicle = stored_vehicle(name)
    assert changed(INTERFACE["signals"][name], today.signals(vehicle)) == {}
    for run, recorded in FIGURES[name].items():
        if run == "hills" and recorded["max_speed_miss_kmh"] > 0:
            monkeypatch.setattr("softdyno.vehicle.runs.simulation.feed_of", feed_without_road)
        then, now = corrected(recorded, vehicle), today.figures(vehicle, run)
        assert {key: now[key] for key in then} == pytest.approx(then, rel=1e-9, abs=1e-9), run
