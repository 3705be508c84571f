"""Scores the models and the estimator on the A123 LFP cell, with a temperature left out."""

from collections.abc import Mapping
from pathlib import Path

from benchmarks.datasets import A123_AH, a123, a123_starts
from benchmarks.figures import against, publish
from benchmarks.harness import Checks, data_folder, show
from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block
from softdyno.fitting.battery.models import Recipe, fit_block
from softdyno.fitting.battery.replay import replay_battery
from softdyno.fitting.estimator.models import EstimatorRecipe, estimator_block
from softdyno.fitting.estimator.replay import replay_estimator
from softdyno.fitting.samples import Sample, samples_of

MOST_MV = 15
MOST_POINTS = {"drive": 2, "slow discharge": 4, "slow charge": 4}
#: The misses that docs/validation.md reports. Without 5 °C, the nearest logs are 20 K away.
KNOWN = {("thevenin", "drive", 5): 38.2, ("neural", "drive", 5): 43.2}


def samples(data: Path) -> dict[tuple[str, int], Sample]:
    logs = a123(data)
    return dict(zip(logs, samples_of(list(logs.values()), A123_AH, a123_starts(logs)), strict=True))


def score(
    title: str,
    blocks: dict[str, Block],
    tests: dict[tuple[str, int], Sample],
    checks: Checks,
    known: Mapping[tuple[str, str, int], float],
) -> list[dict]:
    """The slow logs' voltage counts from SOC 0.1 to 0.95."""
    rows = []
    for (kind, celsius), test in tests.items():
        row: dict[str, object] = {"log": kind, "chamber_c": celsius}
        flat = test if kind == "drive" else test.only((test.soc > 0.1) & (test.soc < 0.95))
        for model, block in blocks.items():
            name = f"{model}, LFP {kind} at {celsius} °C"
            if isinstance(block, Battery):
                row[f"{model}_mv"] = error = replay_battery(block, flat).scores["voltage_rmse_mv"]
                checks.at_most(
                    f"{name}, mV", error, MOST_MV, known.get((block.model, kind, celsius), 0)
                )
            elif isinstance(block, Estimator):
                row[f"{model}_pct"] = error = replay_estimator(block, test).scores["soc_rmse_pct"]
                checks.at_most(f"{name}, points", error, MOST_POINTS[kind])
        rows.append(row)
    show(title, rows)
    return rows


if __name__ == "__main__":
    everything, targets = samples(data_folder(__doc__)), Checks()
    table = []
    for left_out in (25, 5):
        rest = [sample for (_, celsius), sample in everything.items() if celsius != left_out]
        fitted: dict[str, Block] = {
            model: fit_block(rest, Recipe(model, A123_AH, 3)) for model in ("thevenin", "neural")
        }
        fitted["combined"] = estimator_block(rest, EstimatorRecipe("combined", A123_AH))
        own = {key: sample for key, sample in everything.items() if key[1] == left_out}
        table += [
            {
                "Left out": f"{left_out} °C",
                "Log": row["log"],
                "`thevenin`, mV": against(row["thevenin_mv"], MOST_MV),
                "`neural`, mV": against(row["neural_mv"], MOST_MV),
                "`combined`, points of SOC": against(
                    row["combined_pct"], MOST_POINTS[row["log"]], 2
                ),
                "Blind": "no",
            }
            for row in score(
                f"Fitted without any log at {left_out} °C", fitted, own, targets, KNOWN
            )
        ]
    publish("lfp", table)
    targets.finish()
