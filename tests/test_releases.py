"""All that a release offered to programs is still offered. Never rewrite a release's record."""

import functools
import json

import pytest
from helpers import release_record as today
from helpers.support import ROOT

import softdyno as sd
from softdyno.blocks.body.cycle_source import DISTANCE
from softdyno.vehicle.runs.feed import feed_of

RELEASES = {folder.name: folder for folder in sorted((ROOT / "tests" / "releases").iterdir())}
FIRST = "374f5e0"
#: Defaults that have become None, which now picks the model or the objective that suits.
NOW_CHOSEN = {"softdyno.fit_estimator": "model", "softdyno.train": "objective"}
FLAGS_NOW_CHOSEN = {"softdyno fit estimator --model", "softdyno train --objective"}


@functools.cache
def record(release, name):
    return json.loads((RELEASES[release] / f"{name}.json").read_text(encoding="utf-8"))


@pytest.fixture(params=RELEASES)
def interface(request):
    return record(request.param, "interface")


def corrected(then, vehicle):
    """At first, wall energy left out the battery's heat and a bank, and hybrids had one."""
    figures = dict(then)
    if figures.pop("wall_wh_per_km", None) is not None and "fuel_g" not in then:
        given_wh = -then["audit battery battery"] - then.get("audit bank bank", 0)
        figures["wall_wh_per_km"] = given_wh / then["distance_km"] / vehicle["charger.efficiency"]
    return figures


def changed(then, now):
    """The entries that are gone, or that differ, with what they are now."""
    return {key: now.get(key, "gone") for key in then if now.get(key, "gone") != then[key]}


def test_every_public_name_and_bundled_file_is_there(interface):
    assert set(interface["python_names"]) - set(today.python_names()) == set()
    assert set(interface["bundled_names"]) - set(today.bundled_names()) == set()


def test_every_call_still_fits(interface):
    signatures = today.signatures()
    for name, then in interface["signatures"].items():
        now = signatures[name]
        by_position = [argument for argument in then if argument[1].startswith("POSITIONAL")]
        needed = {argument[0] for argument in then if argument[2] == "required"}
        now = [[own, kind, "required" if own in needed else default] for own, kind, default in now]
        released = {own: default for own, _, default in then}
        for argument in now:
            if argument[0] == NOW_CHOSEN.get(name):
                argument[2] = released[argument[0]]
        assert now[: len(by_position)] == by_position, name
        assert [argument for argument in then if argument not in now] == [], name
        added = [own for own in now if own not in then and own[1] != "VAR_KEYWORD"]
        assert [argument for argument in added if argument[2] == "required"] == [], name


@pytest.mark.parametrize("group", ["flags", "file_keys"])
def test_flags_and_keys_keep_their_defaults_and_no_new_one_is_needed(interface, group):
    then, now = interface[group], getattr(today, group)()
    may_be_left_out = {key: "required" for key in now if then.get(key) == "required"}
    assert changed(then, now | may_be_left_out).keys() <= FLAGS_NOW_CHOSEN
    owners = {key.rpartition(" ")[0] for key in then}
    added = [key for key in now if key not in then and key.rpartition(" ")[0] in owners]
    assert [key for key in added if now[key] == "required"] == []


def test_every_json_key_is_still_printed():
    now = today.json_keys()
    for release in RELEASES:
        for command, keys in record(release, "interface")["json_keys"].items():
            assert set(keys) - set(now[command]) == set(), (release, command)


def feed_without_road(*arguments):
    """At first, the grade moved with the clock, which was wrong once a vehicle fell behind."""
    return feed_of(*arguments)[:, :DISTANCE].copy()


@pytest.mark.parametrize(
    ("release", "name"), [(own, name) for own in RELEASES for name in record(own, "figures")]
)
def test_a_stored_vehicle_keeps_its_signals_and_its_figures(release, name, monkeypatch):
    vehicle = sd.load_vehicle(RELEASES[release] / "vehicles" / f"{name}.toml")
    assert changed(record(release, "interface")["signals"][name], today.signals(vehicle)) == {}
    for run, then in record(release, "figures")[name].items():
        if release == FIRST:
            then = corrected(then, vehicle)
            if run == "hills" and then["max_speed_miss_kmh"] > 0:
                monkeypatch.setattr("softdyno.vehicle.simulation.feed_of", feed_without_road)
        now = today.figures(vehicle, run)
        assert {key: now[key] for key in then} == pytest.approx(then, rel=1e-9, abs=1e-9), run
