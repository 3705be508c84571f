"""The measured sets that several scripts use, and who measured them."""

import functools
from pathlib import Path

import numpy as np

import softdyno as sd
from softdyno.arrays import Floats

PANASONIC = "P. Kollmeyer (2018), Panasonic 18650PF data, doi:10.17632/wykht8y7tg.1"
PANASONIC_AH = 2.9
#: Chosen on the logs at 10 and -20 °C, which are not scored.
PANASONIC_PAIRS = 3
LEAF = "Wiggins, Allu and Wang, Oak Ridge National Laboratory, doi:10.5281/zenodo.2580327"
LEAF_AH = 33.1
#: The chamber temperatures at which the targets are set, by folder.
SCORED = {"25degC": 25, "0degC": 0, "n10degC": -10}
A123 = "G. Plett, University of Colorado Colorado Springs, in his ESC toolbox"
A123_AH = 2.06
M50 = "W. D. Widanage, WMG, University of Warwick"
M50_AH = 5.0
#: Logs of the M50 that nothing is fitted to.
M50_HELD_OUT = ("T25_0p5C", "T0_1C")
#: The rated capacities of About:Energy's two cells.
BPX_CELLS = {"NMC": 12.5, "LFP": 2.0}
_DRIVES = ("US06", "HWF", "Cycle", "_NN_")


@functools.cache
def _log(path: Path) -> sd.Log:
    return sd.load_log(path)


def panasonic_paths(data: Path, *kinds: str, folder: str = "*") -> list[Path]:
    """The logs with one of these words in their names; without any, the drive logs.

    The one in which the chamber warms is left out: the case is then warmer than the cell inside.
    """
    paths = sorted((data / "panasonic_18650pf").glob(f"{folder}/*.mat"))
    paths = [path for path in paths if "trise" not in path.name]
    return [path for path in paths if any(kind in path.name for kind in kinds or _DRIVES)]


def panasonic(data: Path, *kinds: str, folder: str = "*") -> list[sd.Log]:
    """The same, read."""
    return [_log(path) for path in panasonic_paths(data, *kinds, folder=folder)]


def short(name: str) -> str:
    """25degC_US06, from a Panasonic log's name."""
    return name.split(" ", 1)[1].removesuffix("_Pan18650PF.mat")


def leaf_pulses(data: Path) -> list[sd.Log]:
    """The pulse tests, whose temperatures stand only in their names."""
    folder = data / "nissan_leaf_cell"
    return [sd.load_log(next(folder.glob(f"*hppc-{t}c*")), temperature_c=t) for t in (10, 25, 40)]


def a123(data: Path) -> dict[tuple[str, int], sd.Log]:
    """The logs by their kind and the chamber's temperature, which stands only in their names."""
    found = {}
    for path in sorted((data / "a123_lfp").glob("*.csv")):
        *_, chamber, script = path.stem.split("_")
        kind = {"s1": "drive", "S1": "slow discharge", "S3": "slow charge"}[script]
        celsius = int(chamber.replace("P", "").replace("N", "-"))
        found[kind, celsius] = sd.load_log(path, temperature_c=celsius)
    return found


def a123_starts(logs: dict[tuple[str, int], sd.Log]) -> list[float]:
    return [0.0 if kind == "slow charge" else 1.0 for kind, _ in logs]


def m50(data: Path, held_out: bool) -> tuple[list[sd.Log], list[float]]:
    """Logs of the LG M50, and the SOC at the start of each, from its voltage at rest."""
    folder = data / "lg_m50"
    columns = {"time": "timeVec", "voltage": "volVec", "current": "currVec"}
    logs = [
        sd.load_log(path, columns=columns | {"temperature": "cellTemp_mid"})
        for path in sorted(folder.glob("T*.csv"))
        if (path.stem in M50_HELD_OUT) == held_out
    ]
    ocv_v, _, soc_pct = np.loadtxt(folder / "ocv_T25.csv", delimiter=",", skiprows=1).T
    return logs, [float(np.interp(log.voltage_v[0], ocv_v, soc_pct)) / 100 for log in logs]


def bpx_file(data: Path, cell: str) -> Path:
    """That of the NMC cell is the standard's own example, which is under the MIT licence."""
    names = {"NMC": "standard_examples/nmc_pouch_cell_BPX.json", "LFP": "lfp_18650_cell_BPX.json"}
    return (data / "bpx_cells" / names[cell]).resolve()


def cycle_current(cycle: str, mean_a: float) -> Floats:
    """The battery current of lead-acid-ev on a cycle, scaled to a mean."""
    current = sd.simulate("lead-acid-ev", cycle)["battery.current_a"][1:]
    return current * mean_a / current.mean()


def two_steps(part: sd.Part) -> list[float]:
    """Ah to 10.8 V in the two tests of Shen (2006), Table 2."""
    profiles = ([8.0] * 10_800 + [20.0] * 20_000, [20.0] * 1368 + [8.0] * 40_000)
    return [
        sd.virtual_test(part, current_a=np.array(profile), cutoff_v=10.8).discharged_ah
        for profile in profiles
    ]
