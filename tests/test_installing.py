"""What can be checked here of other systems."""

import shutil
import subprocess
import sys
import tomllib

import pytest
from helpers.support import ROOT
from packaging.requirements import Requirement

from softdyno.files.shell import command_text


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_that_has_a_wheel(machine, allowed):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    numba = [own for own in map(Requirement, listed) if own.name == "numba"]
    binding = [own.specifier for own in numba if not own.marker or own.marker.evaluate(mac)]
    assert all("0.62.1" in versions for versions in binding)
    assert all("0.63.0" in versions for versions in binding) == allowed


@pytest.mark.parametrize(
    ("platform", "text"),
    [
        ("win32", 'run "my car.toml" C:\\a.csv "a,b"'),
        ("linux", "run 'my car.toml' 'C:\\a.csv' a,b"),
    ],
)
def test_a_command_is_quoted_for_the_systems_shell(monkeypatch, platform, text):
    monkeypatch.setattr(sys, "platform", platform)
    assert command_text(["run", "my car.toml", "C:\\a.csv", "a,b"]) == text


@pytest.mark.skipif(not shutil.which("make"), reason="there is no make")
@pytest.mark.parametrize(("given", "is_remade"), [("new", True), ("old", False), (None, False)])
def test_another_python_gets_a_new_environment(tmp_path, given, is_remade):
    (tmp_path / ".venv/bin").mkdir(parents=True)
    for name, version in ((".venv/bin/python", "3.11"), ("old", "3.11"), ("new", "3.13")):
        (tmp_path / name).write_text(f"#!/bin/sh\necho Python {version}\n")
        (tmp_path / name).chmod(0o755)
    for name in ("pyproject.toml", ".venv/bin/pip", ".venv/.installed"):
        (tmp_path / name).touch()
    command = ["make", "-n", "-f", ROOT / "Makefile", "demo", *[f"PYTHON=./{given}"] * bool(given)]
    plan = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert ("-m venv --clear" in plan, "pip install" in plan) == (is_remade, is_remade)
