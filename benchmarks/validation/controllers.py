"""Scores the controllers against the optimum, and repeats the studies of Dueck (2020)."""

from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.harness import Checks, data_folder, show

#: The thesis's RMS current without a bank, in A.
BEFORE_A = {"udds": 23.48, "us06": 62.55, "la92": 30.68, "nedc": 22.07}
#: Its Tables 4.1 and 4.2, by training cycle: reductions in % on the four cycles above.
TABLES = {
    "udds": {
        "rms": (15.15, 4.59, 9.99, 3.78),
        "best_peak": (52.51, 24.68, 53.50, 38.68),
        "papr_pavr": (4.15, 0.32, 8.86, 1.03),
    },
    "us06": {
        "rms": (3.39, 7.67, 4.11, 1.36),
        "best_peak": (49.38, 24.94, 32.10, 10.60),
        "papr_pavr": (20.87, 11.03, 8.77, 10.92),
    },
}
UNSEEN = ("la92", "nedc", "sc03", "arb02", "hl07")


def cycle(data: Path, name: str) -> sd.Cycle:
    file = data / "cycles" / f"CYC_{name.upper()}.mat"
    return sd.load_cycle(file if file.exists() else name)


def reduction(fit: sd.Fit) -> float:
    return fit.summary["training_rms_reduction_pct"]


def shipped(data: Path, checks: Checks) -> None:
    cycles = {name: cycle(data, name) for name in ("udds", "hwfet", "us06", *UNSEEN)}
    table = sd.bench("hess-ev", None, cycles)
    share = {(r["controller"], r["cycle"]): r["share_of_optimum_pct"] for r in table.rows}
    rows = [
        {
            "cycle": row["cycle"],
            "unseen": row["cycle"] in UNSEEN,
            "optimum_reduction_pct": row["rms_reduction_pct"],
        }
        | {f"{c}_pct": share[c, row["cycle"]] for c in ("rule", "filter", "neural", "predictive")}
        for row in table.rows
        if row["controller"] == "optimum"
    ]
    show("Share of the optimum's reduction of RMS current", rows)
    checks.at_least("neural on LA92, share %", share["neural", "la92"], 70)
    lead = np.mean([share["neural", name] - share["filter", name] for name in UNSEEN])
    checks.at_least("neural over filter on unseen cycles, points", lead, 5)
    checks.holds(
        "no unseen cycle was trained on",
        not table["trained_on_cycle"][np.isin(table["cycle"], UNSEEN)].any(),
    )
    for name in ("udds", "us06", "la92"):
        checks.at_least(f"predictive on {name}, share %", share["predictive", name], 95)
    finer = sd.bench("hess-ev", "optimum", cycles, changes={"controller.grid": 400})
    moved = np.abs(finer["rms_reduction_pct"] - [row["optimum_reduction_pct"] for row in rows])
    checks.at_most("optimum on a doubled grid, points moved", moved.max(), 0.1)


def methods(checks: Checks) -> None:
    rows = []
    for method, seeds in (("genetic", 5), ("cma", 10), ("imitate", 1)):
        for seed in range(seeds):
            part = sd.train("hess-ev", "udds", method, seed=seed).part
            row = sd.bench("hess-ev", part, "udds", dt_s=0.1 if method == "genetic" else 1).rows[0]
            rows.append(
                {"method": method, "seed": seed}
                | {k: row[k] for k in ("rms_reduction_pct", "share_of_optimum_pct")}
            )
    show("Trained and scored on UDDS", rows)
    genetic = np.mean([row["rms_reduction_pct"] for row in rows[:5]])
    checks.at_most("genetic, mean points from the thesis's 15.15", abs(genetic - 15.15), 1.5)
    checks.at_least(
        "cma, lowest reduction %", min(row["rms_reduction_pct"] for row in rows[5:15]), 17
    )
    checks.at_least(
        "cma, lowest share %", min(row["share_of_optimum_pct"] for row in rows[5:15]), 88
    )


def thesis_tables(data: Path) -> None:
    cycles = {name: cycle(data, name) for name in BEFORE_A}
    idle = sd.bench("hess-ev", "off", cycles, dt_s=0.1)["battery_rms_current_a"]
    for number, (trained, table) in enumerate(TABLES.items(), start=1):
        ours = sd.bench("hess-ev", sd.train("hess-ev", trained, "genetic").part, cycles, dt_s=0.1)
        rows = []
        for i, (name, before) in enumerate(BEFORE_A.items()):
            rows.append({"cycle": name, "no_bank_a": idle[i], "thesis_a": before})
            for key, theirs in table.items():
                rows[-1] |= {
                    f"{key}_pct": ours[f"{key}_reduction_pct"][i],
                    f"thesis_{key}_pct": theirs[i],
                }
        show(f"Table 4.{number} of the thesis: reductions by a network trained on {trained}", rows)


def thesis_studies() -> None:
    rows = []
    for amps in (10, 20, 30, 40, 60, 80, 100):
        car = sd.load_vehicle("hess-ev", {"converter.max_current_a": amps})
        best = sd.bench(car, "optimum", "udds")["rms_reduction_pct"][0]
        trained = reduction(sd.train(car, "udds", "genetic", dt_s=1.0))
        rows.append({"converter_limit_a": amps, "genetic_pct": trained, "optimum_pct": best})
    show(
        "RMS reduction on UDDS by converter limit",
        rows,
        ["The thesis finds little gain past 40 A."],
    )
    sizes = (4, 8, 12, 20, 30)
    rows = [
        {"first_layer": first}
        | {
            f"second_{second}_pct": reduction(
                sd.train("hess-ev", "udds", "genetic", hidden=(first, second), dt_s=1.0)
            )
            for second in sizes
        }
        for first in sizes
    ]
    show("RMS reduction on UDDS by the sizes of the hidden layers, at 1 s steps", rows)


def supercapacitors(data: Path) -> None:
    paths = sorted((data / "supercap_25f").glob("*Maxwell*"))
    rows = []
    for specimen in ("DUT1", "DUT2"):
        part = sd.fit_supercap([path for path in paths if specimen not in path.name]).part
        rows += [
            {"log": path.name, "voltage_rmse_mv": sd.replay(part, path).summary["voltage_rmse_mv"]}
            for path in paths
            if specimen in path.name
        ]
    show("Maxwell 25 F cells, each by a model fitted to the other specimen", rows)


if __name__ == "__main__":
    folder, targets = data_folder(__doc__), Checks()
    supercapacitors(folder)
    methods(targets)
    thesis_tables(folder)
    thesis_studies()
    targets.finish()
