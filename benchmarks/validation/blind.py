"""Scores the shipped parts on logs that nothing was fitted to, or designed with in view.

Nothing may be tuned against these figures, so no check is made of them.
"""

import softdyno as sd
from benchmarks.datasets import PANASONIC_AH
from benchmarks.figures import publish
from benchmarks.harness import data_folder
from softdyno.files.cycles.dyno import load_record
from softdyno.fitting.vehicle.fit import compared
from softdyno.fitting.vehicle.measured import on_a_real_day

CRUZE_RUNS = {"61410004": "WLTC, warm, at 22 °C", "61410005": "NEDC, warm, at 20 °C"}
DAY = {"environment.on_dynamometer": True, "cabin.climate_control": False}

if __name__ == "__main__":
    folder, cells, runs = data_folder(__doc__) / "blind", [], []
    for path in sorted(folder.glob("*.mat")):
        log, (chamber, cycle, _) = sd.load_log(path), path.stem.split("_")
        row = {"Log": f"{cycle} at {chamber.removesuffix('degC').replace('n', '-')} °C"}
        for part in ("pf18650-thevenin", "pf18650-neural"):
            row[f"`{part}`, mV"] = sd.replay(part, log).summary["voltage_rmse_mv"]
        estimated = sd.replay("pf18650-soc", log, capacity_ah=PANASONIC_AH).summary
        cells.append(row | {"`pf18650-soc`, points": estimated["soc_rmse_pct"], "Blind": "yes"})
    car = sd.load_vehicle("cruze-diesel")
    for test, name in CRUZE_RUNS.items():
        log = on_a_real_day(load_record(folder / f"cruze_diesel_{test}.txt"), car, DAY)
        error = compared(car, log)[0]["fuel_error_pct"]
        runs.append({"`cruze-diesel`": name, "Fuel, %": error, "Blind": "yes"})
    publish("blind-cells", cells)
    publish("blind-cruze", runs)
