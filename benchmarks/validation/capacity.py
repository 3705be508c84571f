"""Scores the soac and supercap estimators: on simulated tests after their papers, and on logs."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import softdyno as sd
from benchmarks.datasets import cycle_current
from benchmarks.figures import against, publish, text_of
from benchmarks.harness import Checks, data_folder, show
from softdyno.blocks.estimators.estimator import Counting
from softdyno.blocks.estimators.soac import Soac
from softdyno.blocks.storage.supercap import Supercap
from softdyno.fitting.estimator.models import (
    EstimatorRecipe,
    band_edges,
    estimator_block,
    soac_keys,
    soac_table,
)
from softdyno.fitting.estimator.replay import relative_error_pct, replay_estimator, truth_of
from softdyno.fitting.samples import Sample, gather
from softdyno.fitting.supercap import bank_sample
from softdyno.learn.levenberg import Examples

SHEN_AH, SHEN_POINTS = 40.0, 2505
#: A 25 F cell at 3 V.
RATED_AH = 25 * 3 / 3600


def shens_tests() -> list[Sample]:
    """Five constant currents, and six profiles at four temperatures, to 10.8 V.

    The constant currents are the paper's band edges. Two within one band would look alike.
    """
    rng, mean = np.random.default_rng(0), SHEN_AH / 3
    profiles = {
        "uniform": np.repeat(rng.uniform(SHEN_AH / 10, SHEN_AH / 2, 400), 30),
        "normal": np.repeat(rng.normal(mean, SHEN_AH / 8, 400), 30),
    } | {name: cycle_current(name, mean) for name in ("udds", "hwfet", "ece15", "japan1015")}
    tests = [(f"C/{hours}", SHEN_AH / hours, 25) for hours in (5, 3, 2, 1)] + [("C/3", mean, 40)]
    tests += [
        (name, amps, celsius) for name, amps in profiles.items() for celsius in (10, 20, 30, 40)
    ]
    samples = []
    for name, amps, celsius in tests:
        log = sd.virtual_test(
            "lead-acid-kinetic", current_a=amps, temperature_c=celsius, cutoff_v=10.8
        )
        samples.append(
            truth_of(dataclasses.replace(log, name=f"{name}, {celsius} °C"), "soac", None, None)
        )
    return samples


def left_out_whole(samples: list[Sample], capacity_ah: float) -> list[dict[str, object]]:
    """Counting is told that the battery starts full, and the mean capacity of the other tests."""
    rows = []
    for test in samples:
        rest = [sample for sample in samples if sample is not test]
        usual = float(np.mean([sample.steps.drawn_ah[-1] for sample in rest]))
        blocks = {
            "soac": estimator_block(rest, EstimatorRecipe("soac", capacity_ah)),
            "counting": Counting(capacity_ah=usual, initial_guess=1.0),
        }
        errors = {
            f"{k}_pct": replay_estimator(b, test).scores["relative_error_pct"]
            for k, b in blocks.items()
        }
        rows.append({"test": test.name[-28:], "drawn_ah": test.steps.drawn_ah[-1], **errors})
    return rows


def summary(data: str, rows: list[dict], soac: str = "soac_pct") -> dict[str, object]:
    """The mean and the worst error. Counting is shown only beside tests that are left out whole."""
    columns = {"`soac`": soac} | ({"Counting": "counting_pct"} if soac == "soac_pct" else {})
    errors = {heading: [row[key] for row in rows] for heading, key in columns.items()}
    cells = {k: f"{text_of(float(np.mean(v)), 2)}, {text_of(max(v), 2)}" for k, v in errors.items()}
    return {"Data": data, "`soac`": None, "Counting": None, **cells, "Blind": "no"}


def shen(checks: Checks) -> list[dict]:
    samples, how, rng = shens_tests(), EstimatorRecipe("soac", SHEN_AH), np.random.default_rng(0)
    steps = [
        rng.permutation(np.linspace(1, len(s.soc) - 1, SHEN_POINTS // 29).astype(int))
        for s in samples
    ]
    fitting, checking, testing = zip(
        *(np.split(own, [len(own) // 2, 3 * len(own) // 4]) for own in steps), strict=True
    )

    def pooled(chosen: tuple[np.ndarray, ...]) -> Examples:
        pairs = zip(samples, chosen, strict=True)
        table = np.concatenate([soac_table(sample, band_edges(how))[own] for sample, own in pairs])
        return Examples(table[:, :-1], table[:, -1:])

    block = Soac(capacity_ah=SHEN_AH, **soac_keys((pooled(fitting), pooled(checking)), how))
    rows = left_out_whole(samples, SHEN_AH)
    for row, sample, own in zip(rows, samples, testing, strict=True):
        estimate = replay_estimator(block, sample).series["soc"][own]
        row["by_the_papers_protocol_pct"] = relative_error_pct(estimate, sample.soc[own])
    show(
        "Average relative error of soac on simulated tests, left out whole and as in Shen (2006)",
        rows,
    )
    checks.at_most(
        "soac by the paper's protocol, worst test %",
        max(r["by_the_papers_protocol_pct"] for r in rows),
        2,
    )
    return [
        summary("29 simulated tests, with points held out", rows, "by_the_papers_protocol_pct"),
        summary("the same, each left out whole", rows),
    ]


def lead_acid(data: Path) -> Iterator[dict]:
    small = [sd.load_log(path) for path in sorted((data / "lead_acid_17ah").glob("*.csv"))]
    folder = data / "lead_acid_85ah_variable"
    full = [sd.load_log(folder / f"test_{n:02}.csv", step_s=60) for n in (1, 2, 3, 4, 5, 13)]
    for logs, capacity in ((small, 17.0), (full, 85.0)):
        rows = left_out_whole([truth_of(log, "soac", None, None) for log in logs], capacity)
        yield summary(f"six discharges of {capacity:g} Ah batteries, each left out", rows)


def zhang(checks: Checks) -> None:
    """A 2900 F cell with NREL's resistances for a Maxwell PC2500. The other slopes are assumed."""
    cell = Supercap(
        voltages_v=[0, 2.7],
        temperatures_c=[-40, 0, 25, 40, 60],
        capacitance_f=np.outer([0.95, 0.99, 1, 1.005, 1.01], [2400, 3400]),
        resistance_ohm=[0.0018, 0.00113, 0.00091, 0.00086, 0.00083],
        max_voltage_v=2.7,
        initial_voltage_v=0.0,
    )
    grid = [(amps, celsius) for amps in (10, 25, 50) for celsius in range(-40, 61, 10)]
    logs = [sd.virtual_test(cell, current_a=-amps, temperature_c=celsius) for amps, celsius in grid]
    capacity = max(log.charged_ah for log in logs)
    samples = [truth_of(log, "supercap", capacity, 0.0) for log in logs]
    tests = samples[1::4]
    block = estimator_block(
        [s for s in samples if s not in tests], EstimatorRecipe("supercap", capacity)
    )
    estimate = gather(tests, lambda sample: replay_estimator(block, sample).series["soc"])
    truth = gather(tests, lambda sample: sample.soc)
    r = np.corrcoef(estimate, truth)[0, 1]
    row = {
        "tests": len(grid),
        "left_out": len(tests),
        "1 - R": 1 - r,
        "largest_error_pct": 100 * np.abs(estimate - truth).max(),
    }
    show("supercap on the simulated grid of Zhang et al.", [row])
    publish("zhang", f"{r:.6f}")
    checks.at_most("supercap on tests left out, 1 - R", 1 - r, 0.001)


def specimens(data: Path, checks: Checks) -> None:
    """The truth is the charge left above 0.3 V. Q = CV has the other specimen's capacitance."""
    samples, rows = [], []
    for path in sorted((data / "supercap_25f").glob("*Maxwell*")):
        log = sd.load_log(path, temperature_c=21)
        own = bank_sample(log)
        samples.append(truth_of(log, "supercap", RATED_AH, own.soc[own.used][-1] / RATED_AH))
    for specimen in ("DUT1", "DUT2"):
        rest = [sample for sample in samples if specimen not in sample.name]
        block = estimator_block(rest, EstimatorRecipe("supercap", RATED_AH))
        per_volt = np.mean([s.soc[0] / (s.steps.voltage_v[0] - 0.3) for s in rest])
        for test in (sample for sample in samples if specimen in sample.name):
            estimates = {
                "network": replay_estimator(block, test).series["soc"],
                "Q = CV": per_volt * (test.steps.voltage_v - 0.3),
            }
            errors = {
                f"{k}_pct": 100 * np.abs(v - test.soc)[test.used].max() / test.soc[0]
                for k, v in estimates.items()
            }
            currents = {round(s.steps.current_a[1], 1) for s in rest}
            rows.append(
                {
                    "log": test.name,
                    "current_was_trained": round(test.steps.current_a[1], 1) in currents,
                }
                | errors
            )
    show("Largest error as a share of full charge, on a measured specimen left out", rows)
    slow, *same = (sample for sample in samples if "DUT2" in sample.name)
    estimate = replay_estimator(estimator_block(same, EstimatorRecipe("supercap", RATED_AH)), slow)
    error = np.abs(estimate.series["soc"] - slow.soc)[slow.used].max() / slow.soc[0]
    checks.at_most("supercap at a tenth of the trained current, same specimen, %", 100 * error, 3)
    untrained = max(r["network_pct"] for r in rows if not r["current_was_trained"])
    checks.at_most("the same on a specimen left out, %", untrained, 3, known=3.8)
    trained = [row for row in rows if row["current_was_trained"]]
    table = [
        {
            "Left out": "the other specimen",
            "`supercap`": against(max(row["network_pct"] for row in trained), 3, 2),
            "Q = CV": text_of(max(row["Q = CV_pct"] for row in trained), 2),
        },
        {"Left out": "a tenth of the trained current", "`supercap`": against(100 * error, 3, 2)},
        {"Left out": "both", "`supercap`": against(untrained, 3, 2)},
    ]
    publish("supercap-estimator", [row | {"Blind": "no"} for row in table])
    checks.at_most(
        "supercap on a specimen left out, %",
        max(r["network_pct"] for r in rows if r["current_was_trained"]),
        3,
    )


if __name__ == "__main__":
    folder, targets = data_folder(__doc__), Checks()
    zhang(targets)
    specimens(folder, targets)
    publish("soac", [*shen(targets), *lead_acid(folder)])
    targets.finish()
