"""Imports FASTSim's vehicles, and compares their runs with FASTSim's own results."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.cars import rows_of
from benchmarks.figures import publish
from benchmarks.harness import Checks, data_folder
from softdyno.vehicle.vehicle import traits_of

CYCLES = ("udds", "hwfet")
LIMITS_PCT = {"electric": 2, "conventional": 3}
#: FASTSim 3.1.0's kWh on each cycle with its default settings: of fuel, or else from the cells.
VERSION_3_KWH = {
    "2012_Ford_Fusion": (7.303, 7.358),
    "2016_TOYOTA_Prius_Two": (3.960, 4.923),
    "2021_Hyundai_Sonata_Hybrid_Blue_thrml": (6.483, 7.344),
    "2016 Nissan Leaf 30 kWh thrml": (1.230, 2.137),
    "2020 Chevrolet Bolt EV thrml": (1.067, 1.842),
    "2022_Renault_Zoe_ZE50_R135": (1.393, 2.288),
}


def vehicles(folder: Path) -> Iterator[tuple[int, sd.Vehicle, tuple[float, ...]]]:
    """Each with its version of FASTSim, and that one's results."""
    table = folder / "FASTSim_py_veh_db.csv"
    for row in rows_of(folder / "fastsim2_results.csv"):
        store = "battery" if row["kind"] in ("BEV", "PHEV") else "fuel"
        kwh = tuple(float(row[f"{cycle}_{store}_kwh"]) for cycle in CYCLES)
        yield 2, sd.import_vehicle(table, select=row["selection"]), kwh
    for name, kwh in VERSION_3_KWH.items():
        yield 3, sd.import_vehicle(folder / "v3" / f"{name}.yaml"), kwh


def used_kwh(car: sd.Vehicle, cycle: str) -> float:
    """Of a plug-in's cells, as it starts full, and else of the fuel."""
    plugs_in = traits_of(car).plugs_in
    summary = sd.simulate(
        car, cycle, balance_charge=traits_of(car).is_hybrid and not plugs_in
    ).summary
    return (
        summary["cells_wh_per_km"] * summary["distance_km"] / 1000
        if plugs_in
        else summary["fuel_kwh"]
    )


def check_imports(data: Path, checks: Checks) -> None:
    folder, errors = data / "fastsim_vehicles", {}
    for version, car, theirs in vehicles(folder):
        ours = [used_kwh(car, cycle) for cycle in CYCLES]
        kind = "plug-in hybrid" if traits_of(car).is_plug_in else car.powertrain
        errors.setdefault((kind, version), []).append(100 * (np.divide(ours, theirs) - 1))
    rows = []
    for (kind, version), own in sorted(errors.items()):
        ends = f"{np.min(own):+.1f} to {np.max(own):+.1f}"
        rows.append(
            {"Kind": kind, "FASTSim": version, "Vehicles": len(own), "Difference, %": ends}
            | {"Median": f"{np.median(own):+.1f}", "Target": LIMITS_PCT.get(kind), "Blind": "no"}
        )
        if kind in LIMITS_PCT:
            checks.at_most(f"FASTSim {version}, {kind} %", np.abs(own).max(), LIMITS_PCT[kind])
    publish("fastsim", rows)
    driven = [used_kwh(sd.import_vehicle(path), "udds") for path in (folder / "v2").iterdir()]
    checks.at_least(
        "FASTSim 2's single files that import and drive", sum(np.greater(driven, 0)), 42
    )


if __name__ == "__main__":
    targets = Checks()
    check_imports(data_folder(__doc__), targets)
    targets.finish()
