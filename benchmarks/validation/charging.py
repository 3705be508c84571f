"""Scores fast charging on cars' published curves, a cell at 3 C, and a month of a real pack."""

from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import softdyno as sd
from benchmarks.figures import against, publish
from benchmarks.harness import Checks, data_folder
from softdyno.blocks.storage.rint import Rint
from softdyno.vehicle.assembly import fast_charging

#: The mean shares of the peak that are run, and the laws for that share that are then tried.
SHARES = np.linspace(0.4, 1.0, 13)
LAWS = [(share / 100, -power / 20) for share in range(50, 100) for power in range(16)]
A123_26650_AH, SERIES, PARALLEL = 2.58, 100, 20
#: Assumed of the logged pack. Its times hardly depend on it.
PACK_OHM = 0.07
#: The misses that docs/validation.md reports.
KNOWN = {"Its curve; error of time": 16.0}
SOC = np.linspace(0.1, 0.8, 141)


def minutes_of(car: sd.Vehicle) -> float:
    return sd.charge(car, kw=1000).summary["duration_s"] / 60


def cars_of(data: Path) -> Iterator[dict]:
    """The reference time takes the curve for the rate at which usable energy is gained."""
    for _, rows in pd.read_csv(data / "charging_curves" / "curves.csv").groupby("car"):
        first, points = rows.iloc[0], rows.groupby("soc_percent")["power_kw"].mean()
        soc, kw = points.index.to_numpy() / 100, np.maximum(points.to_numpy(), 0.1)
        minutes = 60 * first.usable_kwh * np.trapezoid(1 / np.interp(SOC, soc, kw), SOC)
        car = sd.load_vehicle("generic-ev", {"battery.usable_kwh": float(first.usable_kwh)})
        curve = {"charger.dc_curve_soc": soc.tolist(), "charger.dc_curve_kw": kw.tolist()}
        peak = {"charger.max_dc_kw": float(first.max_kw)}
        yield {"brand": first.brand, "minutes": minutes, "car": car, "peak": peak, "curve": curve}


def errors_by_share(cars: list[dict]) -> np.ndarray:
    """In %, with a row for each of SHARES."""
    errors = []
    for share in SHARES:
        with patch.multiple(fast_charging, MEAN_SHARE=share, RATE_EXPONENT=0.0):
            errors.append(
                [minutes_of(c["car"].with_changes(c["peak"])) / c["minutes"] for c in cars]
            )
    return 100 * (np.array(errors) - 1)


def errors_by_law(cars: list[dict]) -> np.ndarray:
    """The same for each of LAWS, by interpolation, and without their signs."""
    shares, powers = np.array(LAWS).T
    errors = []
    for car, own in zip(cars, errors_by_share(cars).T, strict=True):
        rate = car["peak"]["charger.max_dc_kw"] / car["car"]["battery.usable_kwh"]
        errors.append(np.interp(shares * (rate / 2) ** powers, SHARES, own))
    return np.abs(errors).T


def own_curve_errors(car: dict) -> tuple[float, float]:
    """In %: the largest of the power, and that of the time."""
    found = sd.charge(car["car"].with_changes(car["curve"]), kw=1000).summary
    soc, kw = np.array([[row["soc"], row["power_kw"]] for row in found["rows"]]).T
    worst = np.abs(kw / np.interp(soc, *car["curve"].values()) - 1).max()
    return 100 * worst, 100 * abs(found["duration_s"] / 60 / car["minutes"] - 1)


def own_time_error(car: dict) -> float:
    stated = {"charger.minutes_10_to_80": float(car["minutes"])}
    return 100 * abs(minutes_of(car["car"].with_changes(stated)) / car["minutes"] - 1)


def curves(data: Path, checks: Checks) -> None:
    cars = list(cars_of(data))
    brands, errors = np.array([car["brand"] for car in cars]), errors_by_law(cars)

    def fitted_without(left_out: np.ndarray) -> np.ndarray:
        return errors[errors[:, ~left_out].mean(axis=1).argmin(), left_out]

    print("Share and exponent, fitted to all cars:", LAWS[errors.mean(axis=1).argmin()])
    each_brand = np.concatenate([fitted_without(brands == brand) for brand in set(brands)])
    shipped = [minutes_of(c["car"].with_changes(c["peak"])) / c["minutes"] - 1 for c in cars]
    power, time = np.array([own_curve_errors(car) for car in cars]).T
    cases = [
        ("Peak power; each brand left out", each_brand, 12, "no"),
        ("Peak power; as shipped, fitted to all", 100 * np.abs(shipped), 12, "no"),
        ("Its time", np.array([own_time_error(car) for car in cars]), 2, "no"),
        ("Its curve; largest error of power", power, 2, "no"),
        ("Its curve; error of time", time, 2, "no"),
    ]
    rows = []
    for name, own, limit, blind in cases:
        row = {"Given": name, "Cars": len(own), "Median, %": against(np.median(own), limit, 2)}
        rows.append(row | {"Worst, %": float(own.max()), "Blind": blind})
        checks.at_most(f"{name}, median %", np.median(own), limit, KNOWN.get(name, 0))
    publish("charging-curves", rows)


def a123_cell(folder: Path, *names: str) -> sd.Part:
    logs = [sd.load_log(path, temperature_c=26) for path in sorted(folder.glob("*OCV*"))]
    for name in names:
        path = folder / f"A002_{name}.csv"
        surface = pd.read_csv(path, nrows=0).columns[6]
        logs.append(sd.load_log(path, columns={"temperature": surface}))
    return sd.fit_battery(logs, "thevenin", capacity_ah=A123_26650_AH).part


def time_and_rise(time_s: np.ndarray, ah: np.ndarray, celsius: np.ndarray) -> np.ndarray:
    """To 95 % of the charge."""
    return np.array(
        [np.interp(0.95 * ah.max(), ah, time_s) - time_s[0], celsius.max() - celsius[0]]
    )


def cell_charge(cell: sd.Part, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """As measured and as simulated, at the log's current.

    It starts as far below full as the charge at 1 C did, corrected by their voltages at rest.
    """
    log = pd.read_csv(path)
    first = int(np.argmax(log.current > 0.1)) - 1
    charge = log.iloc[first:]
    measured = time_and_rise(
        charge.time.to_numpy(), charge.chgAh.to_numpy(), charge.iloc[:, 6].to_numpy()
    )
    block, celsius = cell.block, float(charge.iloc[0, 6])
    ocv = np.atleast_2d(block.ocv_v).mean(axis=0)
    known = pd.read_csv(path.with_name("A002_CCCV_1C.csv"))
    rested = np.interp([log.voltage[0], known.voltage[0]], ocv, block.soc)
    changes = {
        "battery.series": SERIES,
        "battery.parallel": PARALLEL,
        "battery.initial_soc": float(1 - known.chgAh.max() / A123_26650_AH + rested[0] - rested[1]),
        "battery.ambient_temperature_c": celsius,
        "charger.dc_curve_kw": 1000,
        "charger.dc_resistance_factor": 1,
    }
    car = sd.load_vehicle("compact-ev").with_battery(cell).with_changes(changes)
    amps = PARALLEL * float(charge.current[charge.voltage < 3.55].median())
    station = sd.Charge(kw=1000, dc=True, max_current_a=amps, max_voltage_v=3.6 * SERIES)
    run = sd.simulate(car, station)
    ah = np.append(0, np.cumsum(-run["battery.cell_current_a"][1:] * np.diff(run["time_s"]))) / 3600
    return measured, time_and_rise(run["time_s"], ah, run["battery.temperature_c"])


def cell(data: Path, checks: Checks) -> None:
    folder = data / "a123_26650_charge"
    part = a123_cell(folder, "CCCV_1C", "PeriodicPulseData", "UDDS_P25")
    measured, simulated = cell_charge(part, folder / "A002_CCCV_3C.csv")
    rows = []
    names = ("Time to 95 % of the charge, s", "Rise of temperature, K")
    for name, real, ours, limit in zip(names, measured, simulated, (4, 25), strict=True):
        error = 100 * (ours / real - 1)
        row = {"": name, "Measured": float(real), "Simulated": float(ours)}
        rows.append(row | {"Error, %": against(error, limit, 2), "Blind": "yes"})
        checks.at_most(f"A123 at 3 C: {name}, %", abs(error), limit)
    publish("charging-cell", rows)


def charges_of(data: Path) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
    """Those that gain 15 points or more, in each half of the month."""
    month = pd.read_csv(data / "pack_fast_charge" / "vehicle_1.csv")
    rows = month[month.charging_signal == 1]
    each = [own for _, own in rows.groupby((rows.elapsed_s.diff() > 300).cumsum())]
    each = [own[own.hv_current < 0] for own in each]
    each = [own for own in each if len(own) and np.ptp(own.bcell_soc) >= 15]
    is_early = [own.elapsed_s.iloc[0] < month.elapsed_s.iloc[-1] / 2 for own in each]
    halves = (
        [own for own, early in zip(each, is_early, strict=True) if early == w] for w in (1, 0)
    )
    return next(halves), next(halves)


def pack_car(charges: list[pd.DataFrame]) -> sd.Vehicle:
    """91 cells with the capacity, the voltage and the curve that these charges show.

    At each SOC, the curve is the median at the stations that could give what the car would take. A
    logged SOC is rounded down, so it stands for the middle of its percent.
    """
    ah = sum(-np.trapezoid(own.hv_current, own.elapsed_s) / 3600 for own in charges)
    ah /= sum(np.ptp(own.bcell_soc) for own in charges) / 100
    rows = pd.concat([own.assign(peak_a=-own.hv_current.min()) for own in charges])
    high_a = (-rows.hv_current).groupby(rows.bcell_soc).transform("quantile", 0.8)
    able = rows[rows.peak_a >= 0.97 * high_a]
    amps = (-able.hv_current).groupby(able.bcell_soc).median()
    ocv = (rows.hv_voltage + PACK_OHM * rows.hv_current).groupby(rows.bcell_soc).median()
    soc, kw = ((amps.index + 0.5) / 100).tolist(), amps * (ocv + PACK_OHM * amps) / 1000
    cell = {"soc": soc, "ocv_v": (ocv / 91).tolist(), "discharge_resistance_ohm": PACK_OHM / 91}
    pack = Rint(series=91, capacity_ah=float(ah), **cell)
    curve = {"charger.dc_curve_soc": soc, "charger.dc_curve_kw": kw.tolist()}
    return sd.load_vehicle("compact-ev").with_block("battery", pack).with_changes(curve)


def duration_errors(car: sd.Vehicle, charges: list[pd.DataFrame]) -> np.ndarray:
    errors = []
    for own in charges:
        soc = {
            "from_soc": (own.bcell_soc.iloc[0] + 0.5) / 100,
            "to_soc": (own.bcell_soc.iloc[-1] + 0.5) / 100,
        }
        found = sd.charge(car, kw=500, max_current_a=float(-own.hv_current.min()), **soc)
        errors.append(100 * (found.summary["duration_s"] / np.ptp(own.elapsed_s) - 1))
    return np.abs(errors)


def pack(data: Path, checks: Checks) -> None:
    first, second = charges_of(data)
    car, rows = pack_car(first), []
    for name, charges, blind in (("First, fitted to", first, "no"), ("Second", second, "yes")):
        errors = duration_errors(car, charges)
        row = {"Half of the month": name, "Charges": len(errors)}
        row |= {"Median, %": against(np.median(errors), 5, 2), "Worst, %": float(errors.max())}
        rows.append(row | {"Blind": blind})
    checks.at_most("A month's charges, second half, median %", np.median(errors), 5)
    publish("charging-pack", rows)


if __name__ == "__main__":
    folder, targets = data_folder(__doc__), Checks()
    curves(folder, targets)
    cell(folder, targets)
    pack(folder, targets)
    targets.finish()
