"""Plants random slips in blocks/ and studies/ratings, one at a time, and runs the tests near each.

The record of releases is left out, as it would catch a change of any figure, right or wrong. A slip
counts as caught only if a test fails within the time that it is given. Some slips that are left
change no behaviour; that must be judged by reading them.
"""

import argparse
import json
import multiprocessing
import os
import random
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.mutation.mutants import Mutant, mutants_in

ROOT = Path(__file__).parents[2]
TESTS = [
    "tests/equations",
    "tests/blocks",
    "tests/vehicle",
    *(f"tests/studies/test_{n}.py" for n in ("rating", "sizing", "managers", "bench", "life")),
]
_LIBRARIES = ["numba", "pandas", "scipy.optimize", "scipy.io", "pydantic", "pytest", "hypothesis"]


def surveyed(folder: Path, tests: list[str]) -> list[dict[str, Any]]:
    """What each test reaches. Notes that are already in the folder are used as they are."""
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.iterdir()):
        command = [sys.executable, "-m", "pytest", "-q", "-n", "auto", "--dist", "loadfile"]
        command += ["-p", "benchmarks.mutation.survey", *tests]
        subprocess.run(
            command, cwd=ROOT, env=os.environ | {"SOFTDYNO_SURVEY": str(folder)}, check=False
        )
    lines = (line for path in sorted(folder.iterdir()) for line in path.read_text().splitlines())
    return list({note["test"]: note for note in map(json.loads, lines)}.values())


def tests_near(mutant: Mutant, notes: list[dict[str, Any]]) -> list[str]:
    """Those that reach its line, or else use its model. Thorough and cheap ones come first."""
    near = [note for note in notes if mutant.line in (note["lines"].get(mutant.path) or ())]
    near = near or [note for note in notes if mutant.path in note["models"]]
    seen: dict[str, int] = {}

    def weighed(note: dict[str, Any]) -> float:
        function = note["test"].partition("[")[0]
        seen[function] = seen.get(function, 0) + 1
        is_thorough = function.startswith(TESTS[0])
        return (note["cost_s"] + 0.05) * seen[function] * (0.02 if is_thorough else 1)

    by_cost = sorted(near, key=lambda note: note["cost_s"])
    return [note["test"] for note in sorted(by_cost, key=weighed)]


class _InOrder:
    """Runs just these tests in this order, and notes the first that fails."""

    def __init__(self, tests: list[str], verdict: Path) -> None:
        self._tests, self._verdict = tests, verdict

    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self._tests if test in by_name]

    def pytest_runtest_logreport(self, report: Any) -> None:
        if report.failed:
            self._verdict.write_text(report.nodeid)
            os._exit(1)

    pytest_collectreport = pytest_runtest_logreport


def _run(folder: Path, tests: list[str]) -> None:
    import pytest

    os.chdir(ROOT)
    sys.path.insert(0, str(folder / "src"))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(1, 2)
    files = dict.fromkeys(test.partition("::")[0] for test in tests)
    try:
        import softdyno.vehicle.vehicle  # noqa: F401
    except Exception:
        (folder / "verdict").write_text("import softdyno")
        raise
    pytest.main(["-p", "no:cacheprovider", *files], [_InOrder(tests, folder / "verdict")])


def caught_by(mutant: Mutant, tests: list[str], seconds: float) -> str | None:
    """The first test that fails with the slip in a copy of the source."""
    if not tests:
        return None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(ROOT / "src", folder / "src")
        for bundled in ("vehicles", "cycles"):
            (folder / bundled).symlink_to(ROOT / bundled)
        path = folder / "src" / mutant.path
        path.write_bytes(mutant.applied_to(path.read_bytes()))
        child = multiprocessing.get_context("forkserver").Process(target=_run, args=(folder, tests))
        child.start()
        child.join(seconds)
        has_crashed = (child.exitcode or 0) < 0
        child.kill()
        child.join()
        verdict = folder / "verdict"
        return verdict.read_text() if verdict.exists() else "a crash" if has_crashed else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=120, help="for the tests of each slip")
    parser.add_argument(
        "--survey", type=Path, help="a folder in which to keep the survey of the tests"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        notes = surveyed(options.survey or Path(folder), TESTS)
    every = mutants_in(ROOT / "src")
    chosen, left = random.Random(options.seed).sample(every, options.count), 0
    print(f"Seed {options.seed}: {len(chosen)} of {len(every):,} possible slips.")
    multiprocessing.set_forkserver_preload(_LIBRARIES)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        tests = pool.map(
            lambda own: caught_by(own, tests_near(own, notes), options.seconds), chosen
        )
        for mutant, test in zip(chosen, tests, strict=True):
            left += test is None
            print(f"caught {mutant}\n    by {test}" if test else f"LEFT   {mutant}", flush=True)
    print(f"{len(chosen) - left} of {len(chosen)} were caught.")


if __name__ == "__main__":
    main()
