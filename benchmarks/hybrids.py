"""The EPA's power-split and fuel-cell cars as variants of the bundled ones."""

from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.cars import body, rows_of
from benchmarks.epa import HORSEPOWER_KW
from softdyno.arrays import Flags, Floats
from softdyno.units import MILE, US_GALLON_L

CYCLES = ("hwfet", "us06")
FUEL_CELL_TESTS = {"udds": "city_listed", "hwfet": "hwfet_listed"}


def power_split_errors(data: Path) -> tuple[Floats, np.ndarray]:
    """Of fuel in %, for Toyota's and Ford's hybrids with a continuously variable transmission.

    There is a row for each cycle, with NaN for a car that has no US06. The families come with it.
    """
    errors, families = [], []
    for row in rows_of(data / "epa/epa_hev.csv"):
        if row["mfr_code"] in ("TYX", "FMX") and "Continuously" in row["transmission"]:
            power = {"engine.max_power_kw": float(row["rated_hp"]) * HORSEPOWER_KW}
            car = sd.load_vehicle("power-split-hev", body(row) | power)
            runs = [sd.simulate(car, cycle, balance_charge=True) for cycle in CYCLES]
            ours = np.array([run.summary["balanced_fuel_l_per_100km"] for run in runs])
            mpg = np.array([float(row[f"{cycle}_mpg"] or "nan") for cycle in CYCLES])
            errors.append(100 * (ours * mpg / (1e5 / MILE * US_GALLON_L) - 1))
            families.append(row["family"])
    return np.transpose(errors), np.array(families)


class FuelCellFleet:
    """The list's figures are taken to be miles a kg. Only the accessory load is fitted."""

    def __init__(self, data: Path) -> None:
        self.rows = rows_of(data / "epa_five_cycle/fuel_cell.csv")
        self.families = np.array([row["model"] for row in self.rows])

    def errors(self, accessories_w: float) -> Floats:
        """Of hydrogen in %, with a row for each cycle."""
        found = []
        for row in self.rows:
            car = sd.load_vehicle(
                "fuel-cell-ev", body(row) | {"accessories.power_w": accessories_w}
            )
            for cycle, column in FUEL_CELL_TESTS.items():
                summary = sd.simulate(car, cycle, balance_charge=True).summary
                ours = summary["balanced_hydrogen_kg_per_100km"]
                found.append(100 * (ours * float(row[column]) / (1e5 / MILE) - 1))
        return np.reshape(found, (-1, len(FUEL_CELL_TESTS))).T

    def fit(self, chosen: Flags) -> float:
        """The load in W with the least mean error on the chosen cars, in steps of 50."""
        loads = np.arange(0.0, 1501.0, 50.0)
        return float(min(loads, key=lambda watts: np.abs(self.errors(watts)[:, chosen]).mean()))
