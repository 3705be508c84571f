"""Holds the spme battery against PyBaMM's SPMe, and against measured discharges."""

from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.datasets import BPX_CELLS, bpx_file
from benchmarks.figures import against, publish
from benchmarks.harness import Checks, data_folder
from benchmarks.speed.peer import Peer
from softdyno.arrays import Floats
from softdyno.blocks.storage.electrochemical.spme import Spme
from softdyno.fitting.battery.replay import rms
from softdyno.fitting.rig import drive

#: The RMS errors of About:Energy's own DFN model on their discharges, in mV.
THEIR_ERRORS_MV = {"NMC": {"Co20": 15.9, "1C": 13.4}, "LFP": {"Co20": 6.5, "1C": 133.0}}
DRIVE_START = 0.9


def drive_current(cell: Spme, cycle: str) -> Floats:
    """That of each second in one cell, when compact-ev is built of such cells."""
    car = sd.load_vehicle("compact-ev", {"battery.initial_soc": DRIVE_START}).with_battery(cell)
    return sd.simulate(car, cycle)["battery.cell_current_a"][1:]


def start_of(cell: Spme, soc: float) -> dict[str, list[float]]:
    """The setting that starts PyBaMM at the same stoichiometries."""
    return {"start": [float(cell.window(own).stoichiometry(soc)) for own in ("anode", "cathode")]}


def signals_at(cell: Spme, amps: Floats, celsius: float = 25.0) -> dict[str, Floats]:
    run = drive(cell, np.arange(len(amps) + 1.0), np.append(0.0, amps), True, celsius)
    return {name.removeprefix("battery."): own[1:] for name, own in run.signals().items()}


def against_pybamm(data: Path, checks: Checks) -> None:
    pybamm, rows = Peer("pybamm_spme"), {}
    for name, rated_ah in BPX_CELLS.items():
        path = bpx_file(data, name)
        cell = sd.import_part(path, changes={"max_voltage_v": 5.0}).block
        tests = {f"{c:g} C": (np.full(int(3900 / c), c * rated_ah), 1.0, 25) for c in (0.5, 1, 2)}
        tests["2 C charge"] = np.full(1200, -2 * rated_ah), 0.1, 25
        for cycle, celsius in (("udds", 25), ("us06", 25), ("us06", 0)):
            tests[f"{cycle} at {celsius} °C"] = drive_current(cell, cycle), DRIVE_START, celsius
        for test, (amps, soc, celsius) in tests.items():
            setting = start_of(cell, soc) | {"celsius": celsius}
            theirs = pybamm("drive", str(path), amps.tolist(), setting)
            count = len(theirs["volts"])
            ours = signals_at(cell.replace(initial_soc=soc), amps[:count], celsius)
            error = 1000 * rms(ours["voltage_v"] - theirs["volts"])
            row = rows.setdefault(test, {"Test": test})
            row[f"{name}, voltage"] = against(error, 5, 2) if name == "NMC" else f"{error:.2g}"
            row[f"{name}, anode"] = (
                f"{1000 * rms(ours['anode_potential_v'] - theirs['anode_v']):.2g}"
            )
            if name == "NMC":
                checks.at_most(f"spme against PyBaMM, {test}, mV", error, 5)
    publish("spme-pybamm", list(rows.values()))


def measured(data: Path, checks: Checks) -> None:
    rows = []
    for name, errors in THEIR_ERRORS_MV.items():
        part = sd.load_part("nmc-spme") if name == "NMC" else sd.import_part(bpx_file(data, name))
        for rate, theirs in errors.items():
            steps = sd.load_log(data / "bpx_cells" / f"{name}_25degC_{rate}.csv").resample()
            volts = signals_at(part.block, steps.current_a[1:])["voltage_v"]
            error = 1000 * rms((volts - steps.voltage_v[1:])[steps.measured[1:]])
            test = f"{name}, {rate.replace('Co', 'C/').replace('1C', '1 C')}"
            shown = against(error, theirs + 5) if name == "NMC" else error
            rows.append({"Discharge": test, "`spme`": shown, "Theirs": theirs, "Blind": "no"})
            if name == "NMC":
                checks.at_most(f"nmc-spme, measured {test}, mV", error, theirs + 5)
    publish("spme-measured", rows)


if __name__ == "__main__":
    folder, targets = data_folder(__doc__), Checks()
    measured(folder, targets)
    against_pybamm(folder, targets)
    targets.finish()
