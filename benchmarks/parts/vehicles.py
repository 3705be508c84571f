"""Rebuilds spark-ev, cruze-diesel, and the fitted numbers of generic-ev."""

import re
from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.cars import (
    ARGONNE,
    calibrated,
    cruze,
    for_calibration,
    runs,
    spark,
    with_spark_charger,
    with_sprint_power,
    without_weather,
)
from benchmarks.epa import Fleet
from benchmarks.harness import ROOT, data_folder
from softdyno.files.store.documents import toml_text
from softdyno.fitting.battery.models import rounded


def write(file: str, car: sd.Vehicle, name: str, source: str, **tables: dict) -> None:
    """Without the keys that are at their defaults."""
    document = {"format": 1, "name": name, "source": source}
    for section, block in car.blocks.items():
        usual = {key: field.default for key, field in type(block).model_fields.items()}
        keys = {k: v for k, v in car.to_dict()[section].items() if v != usual.get(k)}
        document[section] = {k: rounded(v) if isinstance(v, float) else v for k, v in keys.items()}
    document["chassis"]["calibrated_on"] = "logs"
    (ROOT / f"vehicles/{file}.toml").write_text(toml_text(document | tables))


def fit_generic_ev(data: Path) -> None:
    fleet, path = Fleet(data), ROOT / "vehicles/generic-ev.toml"
    text = path.read_text()
    for key, value in fleet.fit(np.ones(len(fleet.rows), dtype=bool)).items():
        section, name = key.split(".")
        text = re.sub(
            rf"(?s)(\[{section}\].*?\n{name} = )\S+", rf"\g<1>{round(value, 4)}", text, count=1
        )
    path.write_text(text)


if __name__ == "__main__":
    data = data_folder(__doc__)
    car: sd.Vehicle = spark(data)
    logs = runs(data, car, "spark")
    car = with_sprint_power(car, logs["six full-throttle runs at 23 °C"])
    # Most runs of a bundled car have no environment, so the warm logs count in that way too.
    car = calibrated(car, [*for_calibration(logs), *without_weather(data, car, "spark").values()])
    mild = {name: log for name, log in logs.items() if "23 °C" in name}
    car = with_spark_charger(car, for_calibration(mild))
    source = (
        f"Mass, road load and charger efficiency from {ARGONNE}; losses, regeneration, "
        "accessory load, motor power, tyres and cabin fitted to its logs at -7, 23 and 35 °C. "
        "The cabin's keys also hold any heating or cooling of the pack. Torque and gearing are "
        "the maker's. The cells are assumed."
    )
    pack = ("series", "parallel", "initial_soc", "max_voltage_v", "cold_charge_share")
    battery = {"part": "leaf-rint"} | {key: car[f"battery.{key}"] for key in pack}
    write("spark-ev", car, "2015 Chevrolet Spark EV", source, battery=battery)

    car = cruze(data)
    car = calibrated(car, for_calibration(runs(data, car, "cruze")))
    source = (
        f"Mass and road load from {ARGONNE}; engine, converter, accessory load, tyres, coolant "
        "and cabin fitted to its logs at -7, 23 and 35 °C, with the air conditioning at its "
        "highest. Ratings and gears are the maker's."
    )
    write("cruze-diesel", car, "2014 Chevrolet Cruze Diesel", source)

    fit_generic_ev(data)
