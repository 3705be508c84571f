"""Gives PyBaMM the same cell as softdyno, and compares the results."""

import numpy as np

import softdyno as sd
from benchmarks.figures import publish
from benchmarks.harness import Checks
from benchmarks.speed.peer import Peer
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.fitting.rig import drive

CELL = {
    "capacity_ah": 2.9,
    "initial_soc": 0.9,
    "soc": [0, 0.2, 0.5, 0.8, 1],
    "ocv_v": [3.0, 3.45, 3.66, 3.95, 4.18],
    "discharge_resistance_ohm": 0.025,
    "rc_resistance_ohm": [0.012, 0.02],
    "rc_time_constant_s": [12, 200],
}


def cell_current() -> np.ndarray:
    """A second-by-second current of UDDS, for one small cell."""
    return sd.simulate("compact-ev", "udds")["battery.current_a"] / 15


def thevenin(amps: np.ndarray, cell: Thevenin) -> np.ndarray:
    return drive(cell, np.arange(len(amps)) * 1.0, amps, True, np.nan).signals()[
        "battery.voltage_v"
    ][1:]


if __name__ == "__main__":
    checks = Checks()
    current = cell_current()
    volts = Peer("pybamm_cell")("drive", CELL, current[1:].tolist(), 1e-8)["volts"]
    gap = 1000 * float(np.abs(thevenin(current, Thevenin(**CELL)) - volts).max())
    publish("pybamm", gap)
    checks.at_most("PyBaMM, largest gap mV", gap, 1)
    checks.finish()
