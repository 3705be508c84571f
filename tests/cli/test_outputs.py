"""No command loses a file."""

import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from helpers.cells import LOGS

import softdyno as sd
from softdyno.files.store.export import write_csv


@pytest.fixture
def files(cli):
    sd.load_vehicle("compact-ev").save("car.toml")
    sd.load_part("leaf-rint").save("cell.toml")
    sd.load_part("leaf-rint").save("cell.h5")
    Path("mistyped.toml").write_text("[chassis]\nmass_kg = 1,5\n")
    LOGS[0].save("log.csv")
    Path("trips").mkdir()
    write_csv("trips/a.csv", {"time_s": [0, 9], "speed_mps": [0, 5]})
    Path("link.csv").symlink_to("trips/a.csv")
    with h5py.File("data.h5", "w") as file:
        file["measured"] = [1.0]
    return {path: path.read_bytes() for path in Path().rglob("*.*")}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit battery log.csv --capacity-ah 3 --out car.toml", "this is a vehicle"),
        ("fit battery log.csv --capacity-ah 3 --out mistyped.toml", "this is a vehicle"),
        ("fit estimator log.csv --capacity-ah 3 --out cell.toml", "this is a battery part"),
        ("train hess-ev --out cell.h5", "this is a battery part"),
        ("run compact-ev udds --out cell.h5", "this is a battery part"),
        ("run compact-ev udds --out data.h5", "another program"),
        ("run compact-ev udds --set battery.part=cell.h5 --out cell.h5", "also an input"),
        ("run compact-ev trips/a.csv --out link.csv", "also an input"),
        ("run compact-ev trips/a.csv --out=trips/../trips/a.csv", "also an input"),
        (
            "sweep compact-ev --cycles trips --vary chassis.mass_kg=900 --out trips/a.csv",
            "an input",
        ),
        ("fit battery cell.toml --model rint --out cell.toml", "also an input"),
    ],
)
def test_an_input_or_a_document_of_another_kind_is_never_replaced(cli, files, command, message):
    assert message in cli.error(*command.split())
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == files


def test_python_does_not_replace_one_either_but_the_same_kind_is(files):
    with pytest.raises(sd.InputError, match="this is a vehicle, and a battery part would"):
        sd.load_part("leaf-rint").save("car.toml")
    sd.load_part("pf18650-rint").save("cell.h5")
    assert "Panasonic" in sd.load_part("cell.h5").name


@pytest.mark.parametrize(
    "command",
    ["run compact-ev nycc", "sweep compact-ev --cycles ece15 --vary chassis.mass_kg=1200,1500"],
)
def test_a_full_disk_gets_one_message_and_leaves_nothing(tmp_path, command):
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "softdyno", *command.split(), "--out", "out.h5"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)),
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr.count("Error"), list(tmp_path.iterdir())) == (2, 1, [])
    assert "out.h5: cannot write it" in done.stderr
