"""A workspace on disk, and as one file."""

import io
import json
import multiprocessing
import random
import time
import zipfile
from dataclasses import replace

import pytest
from helpers.sessions import TRIP, User
from helpers.support import ROOT

import softdyno as sd
from softdyno.app.workspace import changes
from softdyno.app.workspace.archive import unpack_archive
from softdyno.app.workspace.state import File, safe_name
from softdyno.app.workspace.store import MOST_UNDO_STEPS, Workspace

SAVED = ROOT / "tests/formats/1/workspace.zip"


def add(workspace, name, data):
    name, state = workspace.keep(name, data), workspace.state
    workspace.change(replace(state, files=state.files | {name: File("cycle")}))
    return name


def test_the_limit_counts_what_is_listed_and_undo_gives_way_to_it(tmp_path, monkeypatch):
    monkeypatch.setattr("softdyno.app.workspace.store.MAX_WORKSPACE_BYTES", 100)
    workspace = Workspace(tmp_path)
    add(workspace, "first.csv", b"0" * 60)
    with pytest.raises(
        sd.InputError, match=r"second\.csv would take this workspace past its limit"
    ):
        add(workspace, "second.csv", b"0" * 41)
    workspace.change(changes.delete_file(workspace.state, "first.csv"))
    assert add(workspace, "FIRST.csv", b"1" * 41) == "FIRST-2.csv"
    workspace.undo()
    assert ([path.name for path in workspace.files.iterdir()], workspace.can_undo) == (
        ["FIRST-2.csv"],
        False,
    )


def test_undo_reaches_back_a_hundred_steps_and_a_gesture_is_one(tmp_path):
    workspace = Workspace(tmp_path)
    for number in range(130):
        for half in (0, 0.5):
            workspace.change(workspace.state.with_value("a", str(number + half)), number)
    for _ in range(130):
        workspace.undo()
    assert workspace.state.value("a") == str(129.5 - MOST_UNDO_STEPS)


def test_a_workspace_is_open_in_one_app_at_a_time(tmp_path):
    first = Workspace(tmp_path)
    with pytest.raises(sd.InputError, match="open in another softdyno app"):
        Workspace(tmp_path)
    first.close()
    Workspace(tmp_path).close()


def work_for_ever(folder, done):
    workspace = Workspace(folder)
    while True:
        number = int(workspace.state.value("count") or 0) + 1
        state = workspace.state.with_value("count", str(number))
        name = workspace.keep(f"{number}.csv", b"%d," % number * 20_000)
        kept = dict(list(state.files.items())[-3:])
        workspace.change(replace(state, files=kept | {name: File("cycle")}))
        done.value = number


def test_a_kill_at_any_moment_leaves_all_that_was_taken(tmp_path):
    context, rng = multiprocessing.get_context("forkserver"), random.Random(0)
    context.set_forkserver_preload(
        ["softdyno.app.session.session", "softdyno.engine.codegen.ahead"]
    )
    done = context.RawValue("i", 0)
    for _ in range(25):
        child = context.Process(target=work_for_ever, args=(tmp_path, done))
        before = done.value
        child.start()
        while done.value == before and rng.random() < 0.98 and child.is_alive():
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.02))
        child.kill()
        child.join()
        workspace = Workspace(tmp_path)
        assert int(workspace.state.value("count") or 0) in (done.value, done.value + 1)
        for name in workspace.state.files:
            assert (workspace.files / name).read_text() == f"{name[:-4]}," * 20_000
        assert not list(workspace.files.glob(".*"))
        workspace.close()
    assert done.value > 10


def test_a_saved_workspace_opens_elsewhere_with_its_results(user, cli, tmp_path):
    user.drop("drive", ("trip.csv", TRIP))
    user.do(changes.answer, "trip.csv", "speed_unit", "mph").edit("chassis.mass_kg", "1900")
    user.edit("driveline.ratio", "-1").set("compare.cycles", ("trip.csv",)).begin("compare").rest()
    unpack_archive(user.act(user.session.archive_file), tmp_path / "elsewhere")
    other = User(tmp_path / "elsewhere", cli).rest()
    try:
        assert other.state == user.state
        assert other.result("compare") == user.result("compare")
        assert other.result("drive") == user.result("drive")
    finally:
        other.close()


def altered(change=None, members=None, packing=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(SAVED) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    if change:
        change(document := json.loads(contents["workspace.json"]))
        contents["workspace.json"] = json.dumps(document)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", packing) as archive:
        for name, data in (contents | (members or {})).items():
            if data is not None:
                archive.writestr(name, data)
    return packed


def listing(name):
    return altered(
        lambda own: own["files"].update({name: {"kind": "cycle"}}), {f"files/{name}": b"1"}
    )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: listing("../../out.csv"), "no plain name"),
        (lambda: listing("C:\\out.csv"), "no plain name"),
        (lambda: listing("my.py"), "is code"),
        (lambda: listing("TRIP.csv"), "only in the case"),
        (lambda: altered(lambda own: own["pinned"].update(options=[["start", "x"]])), "no option"),
        (lambda: altered(lambda own: own["pinned"].update(sources=[])), "names no file"),
        (lambda: altered(lambda own: own.update(format=2)), "Upgrade softdyno"),
        (lambda: altered(lambda own: own.update(cars=[])), "damaged at 'cars'"),
        (lambda: altered(members={"files/trip.csv": None}), "lacks files/trip.csv"),
        (lambda: altered(members={"files/trip.csv": bytes(3_000_000)}), "past the limit of 2 MB"),
        (lambda: altered(members={"workspace.json": "[" * 100_000}), "contents is damaged"),
        (lambda: altered(members={"workspace.json": bytes(11_000_000)}), "past 10 MB"),
        (lambda: altered(packing=zipfile.ZIP_BZIP2), "another way"),
        (lambda: io.BytesIO(SAVED.read_bytes()[:-40]), "damaged, or no saved workspace"),
    ],
)
def test_a_damaged_or_hostile_archive_is_refused_and_leaves_nothing(
    tmp_path, monkeypatch, make, words
):
    monkeypatch.setattr("softdyno.app.workspace.archive.MAX_WORKSPACE_BYTES", 2_000_000)
    with pytest.raises(sd.InputError, match=words):
        unpack_archive(make(), tmp_path / "a" / "b")
    assert [path for path in tmp_path.rglob("*") if path != tmp_path / "a"] == []


def test_a_flipped_byte_is_refused_or_harmless(tmp_path):
    whole, rng, refused = SAVED.read_bytes(), random.Random(0), 0
    unpack_archive(SAVED, tmp_path / "whole")
    expected = {path.name: path.read_bytes() for path in (tmp_path / "whole/files").iterdir()}
    for number in range(150):
        data = bytearray(whole)
        data[rng.choice([1, -1]) * rng.randrange(900)] ^= rng.randrange(1, 256)
        try:
            unpack_archive(io.BytesIO(data), folder := tmp_path / str(number))
            assert {
                path.name: path.read_bytes() for path in (folder / "files").iterdir()
            } == expected
        except sd.InputError:
            refused += 1
    assert refused > 50


@pytest.mark.parametrize("vehicle", ["../../../secret.toml", "/etc/hostname"])
def test_an_archives_vehicle_reaches_no_path_and_no_code(user, cli, tmp_path, vehicle):
    def hostile(document):
        document["chosen"] = "x"
        setup = {"vehicle": "compact-ev", "battery": f"{tmp_path}/my.py:Cell"}
        document["cars"] = {"x": {"setup": {"vehicle": vehicle}}, "y": {"setup": setup}}
        document["results"] = {}

    (tmp_path / "my.py").write_text(f"open('{tmp_path}/ran', 'w')")
    unpack_archive(altered(hostile, {"../extra.txt": b"1"}), tmp_path / "other")
    other = User(tmp_path / "other", cli).rest()
    try:
        assert "reads no path" in other.session.driving.failure
        assert "does not run" in other.choose("y").rest().session.driving.failure
        assert not [path for path in tmp_path.rglob("*") if path.name in ("ran", "extra.txt")]
    finally:
        other.close()


@pytest.mark.parametrize(
    "given", ["../a.csv", "-o", "a,b=c.csv", "nul.csv", "é" * 300, " a. ", "a\x00.csv"]
)
def test_a_safe_name_is_its_own_safe_name(given):
    name = safe_name(given)
    assert (safe_name(name), len(name.encode()) <= 200, name[0] in "-. ") == (name, True, False)
    assert not set(name) & set("/,=\0")
