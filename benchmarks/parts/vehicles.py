"""Rebuilds spark-ev, and the fitted numbers of generic-ev."""

import re

import numpy as np

import softdyno as sd
from benchmarks.cars import (
    ARGONNE,
    for_calibration,
    runs,
    spark,
    with_spark_charger,
    with_sprint_power,
)
from benchmarks.epa import Fleet
from benchmarks.harness import ROOT, data_folder
from softdyno.files.store.documents import toml_text
from softdyno.fitting.battery.models import rounded
from softdyno.fitting.vehicle.fit import calibrate, usual_keys

if __name__ == "__main__":
    data = data_folder(__doc__)
    car: sd.Vehicle = spark(data)
    logs = runs(data, car, "spark")
    car = with_sprint_power(car, logs["six full-throttle runs"])
    car = calibrate(car, for_calibration(logs), usual_keys(car))
    car = with_spark_charger(car, for_calibration(logs))
    source = (
        f"Mass, road load and charger efficiency from {ARGONNE}; losses, regeneration, "
        "accessory load and motor power fitted to its logs. Torque and gearing are the maker's. "
        "The cells are assumed."
    )
    tables = car.to_dict() | {"name": "2015 Chevrolet Spark EV", "source": source}
    tables["chassis"] = {
        k: rounded(v) if isinstance(v, float) else v for k, v in tables["chassis"].items()
    }
    tables["battery"] = {"part": "leaf-rint"} | {
        k: car[f"battery.{k}"] for k in ("series", "parallel", "initial_soc", "max_voltage_v")
    }
    (ROOT / "vehicles/spark-ev.toml").write_text(toml_text({"format": 1, **tables}))

    fleet, path = Fleet(data), ROOT / "vehicles/generic-ev.toml"
    text = path.read_text()
    for key, value in fleet.fit(np.ones(len(fleet.rows), dtype=bool)).items():
        section, name = key.split(".")
        text = re.sub(
            rf"(?s)(\[{section}\].*?\n{name} = )\S+", rf"\g<1>{round(value, 4)}", text, count=1
        )
    path.write_text(text)
