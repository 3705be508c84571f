"""Scores the battery models on measured logs that they were not fitted to."""

from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.datasets import (
    LEAF_AH,
    M50_AH,
    PANASONIC_AH,
    PANASONIC_PAIRS,
    SCORED,
    cycle_current,
    m50,
    panasonic,
    short,
    two_steps,
)
from benchmarks.figures import against, publish, text_of
from benchmarks.harness import Checks, data_folder, show
from softdyno.fitting.battery.models import Recipe, fit_block
from softdyno.fitting.battery.replay import replay_battery
from softdyno.fitting.samples import Sample, samples_of

#: The median voltage RMSE allowed, in mV, at 25 °C and in the cold.
TARGETS = {"thevenin": (20, 40), "neural": (15, 30)}
#: The medians of a network without a circuit, which one with a circuit must not pass.
RELEASED_MEDIANS_MV = {25: 11.4, 0: 21.0, -10: 26.2}
#: No target was set for the Leaf cell. These are its documented worst errors, with 5 % to spare.
LEAF_LIMITS_MV = {"rint": 147, "thevenin": 66}
#: The same for the M50.
M50_LIMIT_MV = 99


def samples(logs: list[sd.Log]) -> list[Sample]:
    return samples_of(logs, PANASONIC_AH, None)


def by_seed(rest: list[Sample], test: Sample) -> list[float]:
    """The errors of neural with five seeds."""
    recipes = (Recipe("neural", PANASONIC_AH, seed=seed) for seed in range(5))
    return [replay_battery(fit_block(rest, how), test).scores["voltage_rmse_mv"] for how in recipes]


def seeds(rows: list[dict], checks: Checks) -> None:
    errors = np.array([row["seeds"] for row in rows])
    means = errors.mean(axis=0)
    spread, widest = (
        100 * np.ptp(means) / means.mean(),
        100 * (np.ptp(errors, axis=1) / errors.mean(axis=1)).max(),
    )
    row = {"Mean over the logs": f"{text_of(means.min())} to {text_of(means.max())}"}
    row |= {
        "Its range, %": against(spread, 10, 2),
        "Widest range of one log, %": text_of(widest, 2),
    }
    row["Worst log"] = against(errors.max(), 35)
    checks.at_most("neural, range over five seeds, %", spread, 10)
    checks.at_most("neural, worst log of five seeds, mV", errors.max(), 35)
    for celsius, before in RELEASED_MEDIANS_MV.items():
        medians = np.median(errors[[row["chamber_c"] == celsius for row in rows]], axis=0)
        row[f"Worst median at {celsius} °C"] = against(medians.max(), before)
        checks.at_most(f"neural, worst median of five seeds at {celsius} °C", medians.max(), before)
    publish("battery-seeds", [row])


def leave_one_out(data: Path, checks: Checks) -> None:
    everything = samples(panasonic(data) + panasonic(data, "HPPC"))
    rows = []
    for folder, celsius in SCORED.items():
        for test in samples(panasonic(data, folder=folder)):
            rest = [sample for sample in everything if sample.name != test.name]
            row = {"log": short(test.name), "chamber_c": celsius}
            row["seeds"] = by_seed(rest, test)
            row["neural_mv"] = row["seeds"][0]
            for model in ("rint", "thevenin"):
                block = fit_block(rest, Recipe(model, PANASONIC_AH, PANASONIC_PAIRS))
                row[f"{model}_mv"] = replay_battery(block, test).scores["voltage_rmse_mv"]
            rows.append(row)
    seeds(rows, checks)
    show("Voltage RMSE on each drive log, fitted to all other drive and pulse logs", rows)
    hardest = next(row for row in rows if row["log"] == "n10degC_US06")
    checks.at_most("neural, US06 at -10 °C, mV", hardest["neural_mv"], 40)
    checks.at_most("thevenin, US06 at -10 °C, mV", hardest["thevenin_mv"], 40, known=46.0)
    table = []
    for model in ("rint", *TARGETS):
        own: dict[str, object] = {"Model": f"`{model}`"}
        for celsius in SCORED.values():
            errors = [row[f"{model}_mv"] for row in rows if row["chamber_c"] == celsius]
            median = shown = float(np.median(errors))
            if model in TARGETS:
                limit = TARGETS[model][celsius <= 0]
                checks.at_most(f"{model} at {celsius} °C, median mV", median, limit)
                shown = against(median, limit)
            if model == "neural" and celsius != 0:
                publish("cell-warm" if celsius > 0 else "cell-cold", median)
            own[f"{celsius} °C, {len(errors)} logs"] = shown
        error, worst = hardest[f"{model}_mv"], max(rows, key=lambda row: row[f"{model}_mv"])
        own["US06 at -10 °C"] = against(error, 40) if model in TARGETS else error
        own["Worst log"] = f"{text_of(worst[f'{model}_mv'])}, {worst['log']}"
        table.append(own | {"Blind": "no"})
    publish("battery-models", table)


def deeper_than_trained(data: Path, checks: Checks) -> None:
    test, *rest = samples(panasonic(data, folder="25degC"))
    shallow = [sample.only(sample.soc > test.soc.min() + 0.15) for sample in rest]
    rows = []
    for model in TARGETS:
        replayed = replay_battery(fit_block(shallow, Recipe(model, PANASONIC_AH)), test)
        volts = replayed.series["voltage_v"]
        rows.append({"model": model, **replayed.scores, "lowest_v": volts.min()})
        checks.holds(
            f"{model} stays from 2.4 to 4.3 V too deep", 2.4 < volts.min() < volts.max() < 4.3
        )
        checks.holds(f"{model} warns of it", any("fitted range" in w for w in replayed.warnings))
    show(f"{short(test.name)}, which runs 15 points of SOC deeper than the training data", rows)
    publish("battery-deeper", " and ".join(text_of(row["voltage_rmse_mv"], 2) for row in rows))


def the_papers_table(data: Path, checks: Checks) -> None:
    warm, every = samples(panasonic(data, folder="25degC")), samples(panasonic(data))
    cases = [(warm, 0, "random", False), (warm, 0, "smart", False), (warm, 0, "smart", True)]
    cases += [(warm, delays, "smart", False) for delays in (1, 2, 3)]
    cases += [(every, 0, "smart", False), (every, 0, "smart", True)]
    rows = []
    for logs, delays, selection, temperature in cases:
        how = Recipe(
            "neural-delayed" if delays else "neural-static",
            PANASONIC_AH,
            delays=max(delays, 1),
            selection=selection,
            senses_temperature=temperature,
        )
        scores = [
            replay_battery(fit_block([s for s in logs if s is not test], how), test).scores
            for test in logs[:: len(logs) // 5][:6]
        ]
        keys = (
            "raw_current_r2",
            "raw_voltage_rmse_mv",
            "current_r2",
            "voltage_rmse_mv",
            "constant_voltage_r2",
            "battery_power_mismatch_pct",
        )
        rows.append(
            {"logs": "25 °C" if logs is warm else "all", "delays": delays, "points": selection}
            | {"temperature": temperature}
            | {key: float(np.median([score[key] for score in scores])) for key in keys}
        )
    papers = ["0.99", "0.9993", *[""] * 6]
    table = [
        {
            "Logs": row["logs"],
            "Delays": row["delays"],
            "Sees temperature": "yes" if row["temperature"] else "no",
            "Points": row["points"],
            "Current R², raw": f"{row['raw_current_r2']:.4f}",
            "The paper's": paper,
            "Driven": f"{row['current_r2']:.4f}",
            "With a constant voltage": f"{row['constant_voltage_r2']:.4f}",
            "Voltage RMSE, mV": row["voltage_rmse_mv"],
            "Blind": "no",
        }
        for row, paper in zip(rows, papers, strict=True)
    ]
    publish("battery-networks", table)
    checks.at_most("static network, raw, 1 - R²", 1 - rows[1]["raw_current_r2"], 0.0007)
    for row in (rows[1], *rows[3:6]):
        checks.at_most(f"{row['delays']} delays, as driven, 1 - R²", 1 - row["current_r2"], 0.0007)


def kinetic(checks: Checks) -> None:
    part = sd.load_part("lead-acid-kinetic")
    ours = dict(zip(("8 A, then 20 A", "20 A, then 8 A"), two_steps(part), strict=True))
    for cycle in ("hwfet", "udds", "japan1015", "ece15"):
        log = sd.virtual_test(part, current_a=cycle_current(cycle, 13.1), cutoff_v=10.8)
        ours[cycle] = log.discharged_ah - log.charged_ah
    papers = dict(zip(ours, (31.66, 33.00, 25.05, 15.96, 15.43, 13.05), strict=True))
    rows = [{"test": test, "simulated_ah": ours[test], "paper_ah": papers[test]} for test in ours]
    table = [
        {"Test": test, "Simulated, Ah": ours[test], "Shen, Ah": papers[test], "Blind": "no"}
        for test in ours
    ]
    publish("battery-kinetic", table)
    first, second = rows[:2]
    gap = max(abs(row["simulated_ah"] / row["paper_ah"] - 1) for row in (first, second))
    checks.at_most("kinetic against Table 2, %", 100 * gap, 3)
    checks.holds("in the paper's order", first["simulated_ah"] < second["simulated_ah"])
    checks.holds("more on the highway than in town", ours["hwfet"] > ours["udds"])


def leaf(data: Path, checks: Checks) -> None:
    rows = []
    for path in sorted((data / "nissan_leaf_cell").glob("*discharge*")):
        test = samples_of([sd.load_log(path, temperature_c=25)], LEAF_AH, None)[0]
        rows.append({"log": path.stem})
        for model in ("rint", "thevenin"):
            scores = replay_battery(sd.load_part(f"leaf-{model}").block, test).scores
            rows[-1][f"{model}_mv"] = scores["voltage_rmse_mv"]
    table = [
        {
            "Log": row["log"],
            "`rint`": row["rint_mv"],
            "`thevenin`": row["thevenin_mv"],
            "Blind": "no",
        }
        for row in rows
    ]
    publish("battery-leaf", table)
    for model, limit in LEAF_LIMITS_MV.items():
        checks.at_most(f"leaf-{model}, worst mV", max(row[f"{model}_mv"] for row in rows), limit)


def m50_held_out(data: Path, checks: Checks) -> None:
    rows = []
    for log, start in zip(*m50(data, held_out=True), strict=True):
        sample = samples_of([log], M50_AH, start)[0]
        error = replay_battery(sd.load_part("m50-thevenin").block, sample).scores["voltage_rmse_mv"]
        rows.append({"Log": log.name.removesuffix(".csv"), "`thevenin`": error, "Blind": "yes"})
    publish("battery-m50", rows)
    checks.at_most("m50-thevenin, worst mV", max(row["`thevenin`"] for row in rows), M50_LIMIT_MV)


def swapping(checks: Checks) -> None:
    for car, cell, circuit in (
        ("compact-ev", "pf18650", "thevenin"),
        ("lead-acid-ev", "lead-acid", "rint"),
    ):
        table = sd.compare(car, [f"{cell}-{circuit}", f"{cell}-neural"], ["udds", "hwfet", "us06"])
        gap = 100 * np.abs(table["final_soc"][::2] - table["final_soc"][1::2]).max()
        checks.at_most(f"{cell}: neural for {circuit}, final SOC in points", gap, 0.5)
        if car == "compact-ev":  # the lead-acid car cannot follow US06 with either
            publish("battery-swap", float(gap))
            checks.at_most(f"{cell}: largest speed miss", table["max_speed_miss_kmh"].max(), 0)


if __name__ == "__main__":
    folder, targets = data_folder(__doc__), Checks()
    deeper_than_trained(folder, targets)
    the_papers_table(folder, targets)
    leave_one_out(folder, targets)
    targets.finish()
