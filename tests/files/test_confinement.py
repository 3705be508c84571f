"""A confined process reads the files of one folder, and runs none."""

import shutil
from pathlib import Path

import pytest

import softdyno as sd
from softdyno.files import confinement
from softdyno.files.bundled import bundled


@pytest.fixture
def outside(tmp_path, monkeypatch):
    """A good part that lies outside the folder."""
    (tmp_path / "own").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(confinement, "_confined", False)
    confinement.confine(tmp_path / "own")
    return shutil.copy(bundled("part")["leaf-rint"], tmp_path / "cell.toml")


@pytest.mark.parametrize("name", ["{}", "../cell.toml", "..\\cell.toml", "~/cell.toml", ".."])
def test_no_name_leads_out_of_the_folder(outside, name):
    name = name.format(outside)
    car = bundled("vehicle")["compact-ev"].read_text().replace('"leaf-rint"', f"'{name}'")
    Path("car.toml").write_text(car)
    for load in (
        lambda: sd.load_vehicle("car.toml"),
        lambda: sd.load_vehicle("compact-ev", {"battery.part": name}),
        lambda: sd.load_vehicle("compact-ev").with_battery(name),
        lambda: sd.load_cycle(name),
        lambda: sd.load_log(name),
    ):
        with pytest.raises(sd.InputError, match="is a path"):
            load()


def test_files_in_the_folder_and_bundled_ones_are_read(outside):
    shutil.copy(outside, "mine.toml")
    for name in bundled("vehicle"):
        assert sd.load_vehicle(name).name
    assert sd.load_vehicle("compact-ev", {"battery.part": "mine.toml"})["battery.soc"]


def test_no_code_is_run(outside):
    Path("my.py").write_text("open('ran', 'w')")
    with pytest.raises(sd.InputError, match="is code"):
        sd.load_vehicle("hess-ev").with_controller("my.py:split")
    assert not Path("ran").exists()
