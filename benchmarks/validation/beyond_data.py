"""Scores battery fits far from their data: other rates, other loads, and a teacher's new cycles."""

from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.datasets import LEAF_AH, M50_AH, PANASONIC_AH, leaf_pulses, m50, panasonic
from benchmarks.figures import against, publish, text_of
from benchmarks.harness import Checks, data_folder
from softdyno.files.logs.curves import load_curves
from softdyno.fitting.battery.replay import rms

#: The M50's rates, as the logs and as the curves name them.
RATES = {"_0p1C": ", 0.1 C", "_0p5C": ", 0.5 C", "_1C": ", 1 C", "_2C": ", 2 C"}
MODELS = ("thevenin", "neural")
A123_26650_AH = 2.58


def first_part(log: sd.Log) -> sd.Log:
    """Up to 90 % of the charge that it draws."""
    drawn = np.cumsum(log.charges)
    end = int(np.argmax(drawn >= 0.9 * drawn.max()))
    series = (log.time_s, log.voltage_v, log.current_a, log.temperature_c)
    return sd.Log(*(own[:end] for own in series), name=log.name)


def error_mv(part: sd.Part, log: sd.Log) -> float:
    return sd.replay(part, log).summary["voltage_rmse_mv"]


def m50_rates(data: Path, checks: Checks) -> None:
    logs = sorted(m50(data, True)[0] + m50(data, False)[0], key=lambda log: log.name)
    curves = load_curves(data / "lg_m50" / "datasheet_curves.csv", M50_AH)
    rows = []
    for source, given, limit in (("Logs", logs, 35), ("Curves", curves, 40)):
        for model in MODELS:
            errors = {}
            for rate, named in RATES.items():
                kept = [own for own in given if rate not in own.name and named not in own.name]
                part = sd.fit_battery(kept, model, capacity_ah=M50_AH).part
                errors[named[2:]] = [error_mv(part, first_part(o)) for o in logs if rate in o.name]
            scored = list(errors.values())[: None if source == "Logs" else -1]
            mean = float(np.concatenate(scored).mean())
            shown = {rate: " / ".join(text_of(e, 2) for e in own) for rate, own in errors.items()}
            rows.append(
                {"From": source, "Model": f"`{model}`", **shown, "Mean": against(mean, limit)}
            )
            checks.at_most(f"M50 from {source.lower()}, {model}, mean mV", mean, limit)
    publish("battery-m50-rates", [row | {"Blind": "no"} for row in rows])


def steady_to_pulses(data: Path, checks: Checks) -> None:
    lfp = data / "a123_26650_charge"
    slow = [sd.load_log(path, temperature_c=26) for path in sorted(lfp.glob("*OCV*"))]
    slow.append(sd.load_log(lfp / "A002_CCCV_1C.csv", columns={"temperature": "Ts"}))
    steady = sorted((data / "nissan_leaf_cell").glob("*discharge*"))
    cases = {
        "Panasonic, C/20 and 1 C; five drives at 25 °C": (
            panasonic(data, "C20", "3349_Dis1C"),
            {"capacity_ah": PANASONIC_AH},
            panasonic(data, folder="25degC"),
        ),
        "Leaf, 1 to 3 C; pulses at 25 °C": (
            [sd.load_log(path, temperature_c=25) for path in steady],
            {"capacity_ah": LEAF_AH},
            leaf_pulses(data)[1:2],
        ),
        "A123 26650, slow tests and a charge at 1 C; UDDS": (
            slow,
            {"capacity_ah": A123_26650_AH},
            [sd.load_log(lfp / "A002_UDDS_P25.csv", columns={"temperature": "Ts1"})],
        ),
    }
    rows = []
    for name, (logs, options, tests) in cases.items():
        row = {"Fitted to; scored on": name}
        for model in MODELS:
            part = sd.fit_battery(logs, model, **options).part
            errors = [error_mv(part, log) for log in tests]
            row[f"`{model}`"] = median = float(np.median(errors))
            if name.startswith("Panasonic"):
                row[f"`{model}`"] = f"{against(median, 30)}; worst {text_of(max(errors))}"
                checks.at_most(f"Panasonic from steady logs, {model}, mV", median, 30, known=30.5)
        rows.append(row | {"Blind": "no" if name.startswith("Panasonic") else "yes"})
    publish("battery-steady", rows)


def taught(checks: Checks) -> None:
    student, rows = sd.fit_battery("nmc-spme", "neural").part, []
    for what, celsius, options in (
        ("Once, at 25 °C", 25, {}),
        ("Once, at 5 °C", 5, {}),
        ("Until empty, at 25 °C", 25, {"until_empty": True}),
    ):
        car = sd.load_vehicle("compact-ev", {"battery.ambient_temperature_c": celsius})
        cars, row = [car := car.with_battery("nmc-spme"), car.with_battery(student)], {"": what}
        for cycle in ("udds", "hwfet", "us06", "wltp"):
            volts = [sd.simulate(own, cycle, **options)["battery.voltage_v"] for own in cars]
            steps = min(map(len, volts))
            error = 1000 * rms(volts[0][:steps] - volts[1][:steps]) / car["battery.series"]
            row[cycle.upper()] = error if options else against(error, 10, 2)
            if not options:
                checks.at_most(f"taught by nmc-spme, {cycle} at {celsius} °C, mV", error, 10)
        rows.append(row | {"Blind": "no"})
    publish("battery-taught", rows)


if __name__ == "__main__":
    folder, targets = data_folder(__doc__), Checks()
    m50_rates(folder, targets)
    steady_to_pulses(folder, targets)
    taught(targets)
    targets.finish()
