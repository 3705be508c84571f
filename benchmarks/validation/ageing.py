"""Scores `fit ageing` with one condition left out at a time, and the shortcut of `life`."""

from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.figures import against, publish, text_of
from benchmarks.harness import Checks, data_folder, show
from benchmarks.speed.peer import Peer
from softdyno.files.check_ups import CheckUps, load_check_ups
from softdyno.fitting.ageing.replay import scores

#: Each cell's table, the most RMSE allowed in points, and the bundled law of its chemistry.
STUDIES = {
    "sony": ("sony_lfp_calendar.csv", 1.2, "lfp-ageing"),
    "denso": ("denso_nmc_50ah.csv", 2.0, "nmc-ageing"),
}
CLIMATE = [-2, 0, 5, 10, 16, 21, 24, 23, 18, 12, 6, 0]
LIVES = {
    "compact-ev": {"cycles": ["udds", "hwfet"], "km_per_day": 50, "ambient_c": CLIMATE},
    "spark-ev": {"cycles": "us06", "km_per_day": 60, "ambient_c": 30, "charge_to": 1.0},
    "hess-ev": {"km_per_day": 60, "charge_kw": 1.0, "ageing": "lfp-ageing"},
    "parallel-hev": {"km_per_day": 40, "ambient_c": CLIMATE},
}


def by_blast(peer: Peer, cell: str, table: CheckUps) -> float:
    predicted = []
    for number in np.unique(table.cell):
        own = table.only(table.cell == number)
        keys = ("celsius", "soc", "depth", "charge_c", "discharge_c")
        conditions = [float(getattr(own, key)[-1]) for key in keys]
        predicted += peer("capacities", cell, own.days.tolist(), float(own.efc[-1]), conditions)
    return scores(np.array(predicted), table)["capacity_rmse_pct"]


def fits(data: Path, checks: Checks, peer: Peer | None = None) -> None:
    rows = []
    for cell, (file, limit, bundled) in STUDIES.items():
        path = data / "ageing" / file
        summary = sd.fit_ageing(path).summary
        row = {"cell": cell, "left_out_pct": summary["capacity_rmse_pct"]}
        row["fitted_to_all_pct"] = summary["training_capacity_rmse_pct"]
        row["bundled_law_pct"] = sd.replay(bundled, path).summary["capacity_rmse_pct"]
        rows.append(
            row | ({"blast_pct": by_blast(peer, cell, load_check_ups(path))} if peer else {})
        )
        checks.at_most(f"{cell}, capacity RMSE left out", summary["capacity_rmse_pct"], limit)
    checks.at_most("lfp-ageing on the table that it was fitted to", rows[0]["bundled_law_pct"], 0.5)
    show("Capacity RMSE in points", rows, ["BLAST-Lite's laws were built from these studies."])
    if peer:
        table = [
            {
                "Cell": name,
                "Left out": against(row["left_out_pct"], STUDIES[row["cell"]][1]),
                "Fitted to all": row["fitted_to_all_pct"],
                "BLAST-Lite 1.1.1": row["blast_pct"],
                "The bundled law": row["bundled_law_pct"],
                "Blind": "no",
            }
            for name, row in zip(
                ("Sony LFP, stored", "DENSO NMC, stored and cycled"), rows, strict=True
            )
        ]
        publish("ageing", table)
        publish("ageing-left-out", " and ".join(text_of(row["left_out_pct"], 2) for row in rows))


def shortcut(checks: Checks) -> None:
    rows = []
    for vehicle, options in LIVES.items():
        quick, full = (sd.life(vehicle, **options, every_day=own).summary for own in (False, True))
        keys = ("years_to_80_pct", "km_to_80_pct", "calendar_loss_pct", "cycle_loss_pct")
        gap = 100 * max(abs(quick[key] / full[key] - 1) for key in keys)
        rows.append({"vehicle": vehicle, "years": full[keys[0]], "largest_gap_pct": gap})
        checks.at_most(f"{vehicle}, shortcut against every day, %", gap, 1)
    show("A day for each month, against every day (simulated)", rows)
    publish("life-shortcut", max(row["largest_gap_pct"] for row in rows))


def in_two_climates() -> None:
    """To set beside fleet studies."""
    lives = (sd.life("generic-ev", km_per_day=50, ambient_c=celsius) for celsius in (15, 25))
    mild, hot = (20 / life.summary["years_to_80_pct"] for life in lives)
    publish("life-climate", f"{mild:.1f} % a year at 15 °C and {hot:.1f} % at 25 °C")


if __name__ == "__main__":
    targets = Checks()
    fits(data_folder(__doc__), targets, Peer("blast_lite"))
    shortcut(targets)
    in_two_climates()
    targets.finish()
