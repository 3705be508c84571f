"""Reads every cycle file and log in the data folder, and compares with figures found elsewhere."""

from pathlib import Path

import softdyno as sd
from benchmarks.cars import rows_of
from benchmarks.figures import publish
from benchmarks.harness import Checks, data_folder, show
from softdyno.files.bundled import bundled

FIGURES = ("duration_s", "distance_km", "max_speed_kmh")
#: These state no unit of speed, and must ask for it.
WITHOUT_UNIT = {"NEDC.xlsx", "drive7.csv"}
LOG_SETS = (
    "cycler_exports",
    "panasonic_18650pf",
    "nissan_leaf_cell",
    "lead_acid_17ah",
    "lead_acid_85ah_variable",
    "supercap_25f",
)
#: Net Ah taken out, as the descriptions of the sets give them.
NET_AH = {
    "25degC_US06": 2.586,
    "25degC_5Pulse": 2.773,
    "n10degC_HWFET": 2.030,
    "2017-03-25_": 19.8,
    "2017-04-02_": 18.5,
    "test_03": 91.7,
    "test_13": 96.1,
}


def compared(cycle: sd.Cycle, expected: dict[str, str]) -> dict[str, object]:
    figures = {key: getattr(cycle, key) for key in FIGURES}
    gap = max(abs(value / float(expected[key]) - 1) for key, value in figures.items())
    return {"cycle": cycle.name, **figures, "largest_gap_pct": 100 * gap}


def check_cycles(data: Path, checks: Checks) -> None:
    rows = []
    for expected in rows_of(data / "cycles/cycle_checks.csv"):
        name = "".join(filter(str.isalnum, expected["cycle"]))
        source = name if name.lower() in bundled("cycle") else data / f"cycles/CYC_{name}.mat"
        rows.append(compared(sd.load_cycle(source), expected))
    for name, stem in {"manhattan": "MANHATTAN", "occ": "OCC", "udds-hd": "UDDSHDV"}.items():
        copy = sd.load_cycle(data / f"cycles/CYC_{stem}.mat")
        rows.append(compared(sd.load_cycle(name), {key: getattr(copy, key) for key in FIGURES}))
    show("Standard schedules against public copies", rows)
    publish("schedules", float(max(row["largest_gap_pct"] for row in rows)))
    checks.at_most("schedules, largest gap %", max(row["largest_gap_pct"] for row in rows), 0.1)

    rows = []
    for expected in rows_of(data / "cycle_files/expected.csv"):
        path = data / "cycle_files" / expected["file"]
        try:
            cycle, asked = sd.load_cycle(path), False
        except sd.InputError as error:
            cycle, asked = sd.load_cycle(path, speed_unit="km/h"), "speed_unit" in str(error)
        if path.name in WITHOUT_UNIT:
            checks.holds(f"{path.name} asks for --speed-unit", asked)
        if path.name == "drive7.csv":  # its description gives these for repeats that are averaged
            expected |= {"distance_km": "0.5875", "max_speed_kmh": "29.75"}
        rows.append(compared(cycle, expected) | {"asked_for_unit": asked})
    show("Cycle files as people have them", rows)
    publish("cycle-files", float(max(row["largest_gap_pct"] for row in rows)))
    checks.at_most("cycle files, largest gap %", max(row["largest_gap_pct"] for row in rows), 0.1)
    checks.at_most("files that ask for a unit", sum(row["asked_for_unit"] for row in rows), 2)

    options = {"columns": "time=1,speed=2,height=4", "speed_unit": "mph", "altitude_unit": "ft"}
    vail = sd.load_cycle(data / "cycles/CYC_NREL2VAIL.mat", **options)
    climb_m = vail.height_m[-1]
    checks.at_most("NREL to Vail, gap to a net climb of 806 m, %", 100 * abs(climb_m / 806 - 1), 1)


def check_logs(data: Path, checks: Checks) -> None:
    rows = []
    for name in LOG_SETS:
        options = {"step_s": 60} if "85ah" in name else {}  # its clock is missing or jumps
        paths = [p for p in sorted((data / name).rglob("*.*")) if p.name != "SOURCE.md"]
        logs = [sd.load_log(path, **options) for path in paths]
        warned = sum(bool(log.warnings) for log in logs)
        rows.append({"set": name, "logs_read": len(logs), "with_warnings": warned})
        for log in logs:
            for key, expected in NET_AH.items():
                if key in log.name:
                    gap = abs((log.discharged_ah - log.charged_ah) / expected - 1)
                    checks.at_most(f"{key.strip('_')}: gap in net charge %", 100 * gap, 1)
    show("Battery and supercapacitor logs", rows)


if __name__ == "__main__":
    folder, targets = data_folder(__doc__), Checks()
    check_cycles(folder, targets)
    check_logs(folder, targets)
    targets.finish()
