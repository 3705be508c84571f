"""Scores the SOC estimators on measured Panasonic logs, leaving out one whole log at a time."""

from pathlib import Path

import numpy as np

from benchmarks.datasets import PANASONIC_AH, SCORED, panasonic, short
from benchmarks.figures import publish, text_of
from benchmarks.harness import Checks, data_folder, show
from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.estimators.sensor import Sensor
from softdyno.fitting.estimator.models import EstimatorRecipe, estimator_block
from softdyno.fitting.estimator.replay import replay_estimator
from softdyno.fitting.samples import Sample, samples_of

MODELS = {
    "counting": EstimatorRecipe("counting", PANASONIC_AH),
    "lolimot": EstimatorRecipe("lolimot", PANASONIC_AH),
    "anfis": EstimatorRecipe("anfis", PANASONIC_AH),
    "lolimot with filters": EstimatorRecipe("lolimot", PANASONIC_AH, (30.0, 300.0)),
    "anfis with filters": EstimatorRecipe("anfis", PANASONIC_AH, (30.0, 300.0)),
    "kalman": EstimatorRecipe("kalman", PANASONIC_AH),
    "neural": EstimatorRecipe("neural", PANASONIC_AH),
    "combined": EstimatorRecipe("combined", PANASONIC_AH),
}
#: Rezaei's training error, test error and rules.
PAPER = {"lolimot": (3.02, 7.48, 14), "anfis": (4.68, 15.74, 27)}


def rmse(block: Estimator, sample: Sample, sensor: Sensor | None = None) -> float:
    return replay_estimator(block, sample, sensor).scores["soc_rmse_pct"]


def scores(block: Estimator, test: Sample, trained: list[Sample]) -> dict[str, float]:
    middle = np.flatnonzero(test.used)[test.used.sum() // 2]
    return {
        "whole": rmse(block, test),
        "from mid-log": rmse(block, test.after(middle)),
        "50 mA offset": rmse(block, test, Sensor(current_offset_a=0.05)),
        "training": float(np.mean([rmse(block, sample) for sample in trained])),
        "rules": len(getattr(block, "centres", ())) / 3,
    }


def leave_one_out(data: Path) -> dict[tuple[str, int, str], dict[str, float]]:
    """Scores by model, chamber temperature and log."""
    everything = samples_of(panasonic(data) + panasonic(data, "HPPC"), PANASONIC_AH, None)
    names = {
        log.name: celsius for f, celsius in SCORED.items() for log in panasonic(data, folder=f)
    }
    tests, found = [sample for sample in everything if sample.name in names], {}
    for test in tests:
        rest = [sample for sample in everything if sample is not test]
        blocks = {model: estimator_block(rest, how) for model, how in MODELS.items()}
        blocks["neural without counting"] = blocks["neural"].replace(blend_s=0.0)
        for model, block in blocks.items():
            trained = [sample for sample in tests if sample is not test]
            found[model, names[test.name], short(test.name)] = scores(block, test, trained)
    return found


if __name__ == "__main__":
    results, checks = leave_one_out(data_folder(__doc__)), Checks()

    def mean(model: str, key: str, celsius: int | None = None) -> float:
        values = [s[key] for (m, c, _), s in results.items() if m == model and celsius in (None, c)]
        return float(np.mean(values))

    rows = [
        {"log": log} | {f"{key}_pct": own[key] for key in ("whole", "from mid-log", "50 mA offset")}
        for (model, _, log), own in results.items()
        if model == "combined"
    ]
    show("SOC RMSE of combined on each drive log, fitted to all other drive and pulse logs", rows)
    headings = {
        "whole": "Whole log",
        "from mid-log": "From mid-log",
        "50 mA offset": "50 mA offset",
    }
    table = [
        {"Model": model}
        | {
            heading: ", ".join(text_of(mean(model, key, c), 2) for c in SCORED.values())
            for key, heading in headings.items()
        }
        | {"Blind": "no"}
        for model in (*MODELS, "neural without counting")
    ]
    publish("estimators", table)
    publish("soc-worst", max(mean("combined", "whole", c) for c in SCORED.values()))
    keys = {"Training": "training", "Test": "whole", "Rules": "rules"}
    table = [
        {"Model": model}
        | {
            heading: f"{text_of(mean(model, key))} [{theirs}]"
            for (heading, key), theirs in zip(keys.items(), paper, strict=True)
        }
        for model, paper in PAPER.items()
    ]
    publish("rezaei", table)
    checks.at_most("lolimot, test RMSE", mean("lolimot", "whole"), 7.48)
    for celsius in SCORED.values():
        for model in ("neural", "combined"):
            checks.at_most(
                f"{model} at {celsius} °C", mean(model, "whole", celsius), 1 if celsius > 0 else 2
            )
    checks.finish()
