"""The electrochemical battery against PyBaMM's, at the quickest setting that keeps its accuracy."""

import itertools
import os
from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.datasets import bpx_file
from benchmarks.speed.peer import Peer
from benchmarks.speed.rows import best, note, ratio
from benchmarks.validation.electrochemical import DRIVE_START, drive_current, start_of
from softdyno.blocks.rigs.tester import BatteryTester
from softdyno.engine.runner import Runner, Schedule
from softdyno.engine.system import System
from softdyno.fitting.battery.replay import rms

#: PyBaMM's settings that are tried: how it is given the current, its tolerance, and its mesh.
_FORMS = ("lines", "lines with stops")
_TOLERANCES = (1e-2, 5e-3, 2e-3, 1e-3, 1e-4)
_POINTS = (3, 5)
_ACCURACY_V = 0.005


def spme() -> None:
    """Both are timed warm and isothermal, from a model that is built to the voltage."""
    pybamm, path = Peer("pybamm_spme"), str(bpx_file(Path(os.environ["DATA"]), "NMC"))
    cell = sd.load_part("nmc-spme").block
    cell = cell.replace(initial_soc=DRIVE_START, heat_capacity_j_per_k=None)
    system, start = System({"bench": BatteryTester(), "battery": cell}), start_of(cell, DRIVE_START)
    for cycle in ("udds", "us06"):
        amps = drive_current(cell, cycle)

        def theirs(setting: dict[str, object], amps: np.ndarray = amps) -> dict:
            return pybamm("drive", path, amps.tolist(), start | setting)

        exact, taken = np.array(theirs({})["volts"]), {}
        for choice in itertools.product(_FORMS, _TOLERANCES, _POINTS):
            found = theirs(dict(zip(("form", "tolerance", "points"), choice, strict=True), timed=3))
            if len(found["volts"]) == len(exact) and rms(found["volts"] - exact) <= _ACCURACY_V:
                taken[choice] = found["seconds"]
        form, tolerance, points = min(taken, key=taken.get)
        feeds = {"demand": np.append(0.0, amps), "by_current": 1.0, "temperature_c": np.nan}
        feed = system.feed(np.arange(len(amps) + 1.0), {f"bench.{k}": v for k, v in feeds.items()})
        ours = best(
            lambda feed=feed: Runner(system).complete(Schedule.once(feed)).run().signals(), 50
        )
        quickest = {"form": form, "tolerance": tolerance, "points": points, "timed": 5}
        ratio(
            f"`nmc-spme` on {cycle.upper()}, faster than PyBaMM with {points} points and a "
            f"tolerance of {tolerance:g}",
            lambda setting=quickest: theirs(setting)["seconds"],
            ours,
            least=30,
        )
        usual = {"form": "lines with stops", "tolerance": 1e-4, "points": 20}
        what = "with 20 points, 0.0001, and a stop at each second"
        ratio(what, lambda setting=usual: theirs(setting)["seconds"], ours, rounds=3)
    note("`nmc-spme` alone", [1e9 * ours() / len(amps) for _ in range(7)], "ns a step")
    student = sd.fit_battery("nmc-spme", "neural").part.block
    student = student.replace(initial_soc=DRIVE_START, heat_capacity_j_per_k=None)
    taught = System({"bench": BatteryTester(), "battery": student})
    quick = best(lambda: Runner(taught).complete(Schedule.once(feed)).run().signals(), 50)
    note("the network that it taught", [1e9 * quick() / len(amps) for _ in range(7)], "ns a step")
