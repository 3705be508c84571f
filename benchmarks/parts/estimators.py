"""Rebuilds the estimator that ships in vehicles/parts."""

import softdyno as sd
from benchmarks.datasets import PANASONIC, PANASONIC_AH, panasonic
from benchmarks.harness import PARTS, data_folder

if __name__ == "__main__":
    data = data_folder(__doc__)
    fit = sd.fit_estimator(panasonic(data) + panasonic(data, "HPPC"), capacity_ah=PANASONIC_AH)
    sd.Part(
        fit.part.block,
        "State of charge of the Panasonic NCR18650PF cell, neural estimator",
        f"Fitted to drive and pulse logs from -20 to 25 °C by {PANASONIC}.",
    ).save(PARTS / "pf18650-soc.h5")
    print(f"pf18650-soc.h5: {fit.summary['soc_rmse_pct']:.2f} points on whole logs left out")
