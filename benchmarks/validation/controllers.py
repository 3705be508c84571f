"""Scores the controllers against the optimum, and repeats the studies of Dueck (2020)."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.figures import publish, text_of
from benchmarks.harness import Checks, data_folder, show

#: The RMS current without a bank in Dueck (2020), in A.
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
    ranking = [
        {"Cycle": row["cycle"].upper(), "The optimum's reduction, %": row["optimum_reduction_pct"]}
        | {f"`{c}`": f"{row[f'{c}_pct']:.0f}" for c in ("rule", "filter", "neural", "predictive")}
        | {"Unseen": "yes" if row["unseen"] else "no"}
        | {"Blind": "no"}
        for row in rows
    ]
    publish("controllers", ranking)
    publish("neural-la92", share["neural", "la92"])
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
    publish("controllers-grid", float(moved.max()))
    checks.at_most("optimum on a doubled grid, points moved", moved.max(), 0.1)


def span(values: list[float]) -> str:
    """The lowest and the highest."""
    return " to ".join(dict.fromkeys(text_of(float(end(values))) for end in (min, max)))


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
    table = []
    for method in ("genetic", "cma", "imitate"):
        own = [row for row in rows if row["method"] == method]
        table.append(
            {
                "Method": f"`{method}`",
                "Seeds": len(own),
                "RMS reduction, %": span([row["rms_reduction_pct"] for row in own]),
                "Share of the optimum, %": span([row["share_of_optimum_pct"] for row in own]),
                "Blind": "no",
            }
        )
    publish("training", table)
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

    def beside(name: str, ours: np.ndarray, theirs: Iterable[float]) -> dict[str, object]:
        pairs = zip(BEFORE_A, ours, theirs, strict=True)
        return {"": name} | {c.upper(): f"{a:.1f} [{b:.1f}]" for c, a, b in pairs}

    labels = {"rms": "RMS", "best_peak": "best peak", "papr_pavr": "PAPR/PAVR"}
    rows = [beside("RMS current without a bank, A", idle, BEFORE_A.values())]
    for trained, table in TABLES.items():
        ours = sd.bench("hess-ev", sd.train("hess-ev", trained, "genetic").part, cycles, dt_s=0.1)
        for key, theirs in table.items():
            name = f"trained on {trained.upper()}: {labels[key]} reduction, %"
            rows.append(beside(name, ours[f"{key}_reduction_pct"], theirs))
    publish("dueck", rows)


def thesis_studies() -> None:
    rows = []
    for amps in (10, 20, 30, 40, 60, 80, 100):
        car = sd.load_vehicle("hess-ev", {"converter.max_current_a": amps})
        best = sd.bench(car, "optimum", "udds")["rms_reduction_pct"][0]
        trained = reduction(sd.train(car, "udds", "genetic", dt_s=1.0))
        rows.append({"converter_limit_a": amps, "genetic_pct": trained, "optimum_pct": best})
    gains = (f"{row['genetic_pct']:.1f} % at {row['converter_limit_a']} A" for row in rows)
    publish("dueck-converter", ", ".join(gains))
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
    publish("dueck-layers", span([row[f"second_{size}_pct"] for row in rows for size in sizes]))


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
    publish("supercap", span([row["voltage_rmse_mv"] for row in rows]))


if __name__ == "__main__":
    folder, targets = data_folder(__doc__), Checks()
    supercapacitors(folder)
    methods(targets)
    thesis_tables(folder)
    thesis_studies()
    targets.finish()
