"""All that any release offered to programs is still offered.

tests/releases is one cumulative record. Entries are added to it, and never changed. A figure that
was wrong is listed in corrections.json, with the reason and the right value.
"""

import functools
import json

import pytest
from helpers import release_record as today
from helpers.release_record import RECORD, stored_vehicle

import softdyno as sd


@functools.cache
def record(name):
    return json.loads((RECORD / f"{name}.json").read_text(encoding="utf-8"))


def changed(then, now):
    """The entries that are gone, or that differ, with what they are now."""
    return {key: now.get(key, "gone") for key in then if now.get(key, "gone") != then[key]}


def assert_kept(then, now, case):
    """The solvers converge to 1e-7, so figures are held to 1e-6."""
    for correction in record("corrections"):
        then = then | correction["figures"].get(case, {})
    void = [key for key, value in then.items() if value is None]
    assert [key for key in void if key in now] == [], case
    then = {key: value for key, value in then.items() if key not in void}
    assert {key: now.get(key) for key in then} == pytest.approx(then, rel=1e-6, abs=1e-6), case


def test_every_public_name_and_bundled_file_is_there():
    assert set(record("interface")["python_names"]) - set(today.python_names()) == set()
    assert set(record("interface")["bundled_names"]) - set(today.bundled_names()) == set()


def test_every_call_still_fits():
    signatures = today.signatures()
    for name, then in record("interface")["signatures"].items():
        now = signatures[name]
        by_position = [argument for argument in then if argument[1].startswith("POSITIONAL")]
        needed = {argument[0] for argument in then if argument[2] == "required"}
        now = [[own, kind, "required" if own in needed else default] for own, kind, default in now]
        assert now[: len(by_position)] == by_position, name
        assert [argument for argument in then if argument not in now] == [], name
        added = [own for own in now if own not in then and own[1] != "VAR_KEYWORD"]
        assert [argument for argument in added if argument[2] == "required"] == [], name


@pytest.mark.parametrize("group", ["flags", "file_keys"])
def test_flags_and_keys_keep_their_defaults_and_no_new_one_is_needed(group):
    then, now = record("interface")[group], getattr(today, group)()
    may_be_left_out = {key: "required" for key in now if then.get(key) == "required"}
    assert changed(then, now | may_be_left_out) == {}
    owners = {key.rpartition(" ")[0] for key in then}
    added = [key for key in now if key not in then and key.rpartition(" ")[0] in owners]
    assert [key for key in added if now[key] == "required"] == []


@pytest.mark.slow
def test_every_json_key_is_still_printed():
    now = today.json_keys()
    for command, keys in record("interface")["json_keys"].items():
        assert set(keys) - set(now[command]) == set(), command


@pytest.mark.parametrize("name", record("figures"))
def test_a_stored_vehicle_keeps_its_signals_and_its_figures(name):
    vehicle, interface = stored_vehicle(name), record("interface")
    assert changed(interface["signals"][name], today.signals(vehicle)) == {}
    if name in interface["signals_in_the_cold"]:
        cold = vehicle.with_changes({"environment.temperature_c": -7})
        assert changed(interface["signals_in_the_cold"][name], today.signals(cold)) == {}
    for run, then in record("figures")[name].items():
        assert_kept(then, today.figures(vehicle, run), f"{name} {run}")


@pytest.mark.parametrize(
    "path", sorted((RECORD / "first-vehicles").iterdir()), ids=lambda p: p.stem
)
def test_a_vehicle_of_the_first_release_keeps_its_figures(path):
    """These files lack the keys that came later."""
    case = f"first {path.stem}"
    assert_kept(
        record("first")["udds"][path.stem], today.figures(sd.load_vehicle(path), "udds"), case
    )


@pytest.mark.parametrize("study", today.STUDIES)
def test_a_study_keeps_its_figures(study):
    assert_kept(record("studies")["figures"][study], today.study_figures(study), study)
