"""Rebuilds the estimators that ship in vehicles/parts."""

import softdyno as sd
from benchmarks.datasets import A123, A123_AH, PANASONIC, PANASONIC_AH, a123, a123_starts, panasonic
from benchmarks.harness import PARTS, data_folder


def ship(fit: sd.Fit, file: str, cell: str, source: str) -> None:
    name = f"State of charge of the {cell}, by a Kalman filter and a network"
    sd.Part(fit.part.block, name, source).save(PARTS / file)
    print(f"{file}: {fit.summary['soc_rmse_pct']:.2f} points on whole logs left out")


if __name__ == "__main__":
    data = data_folder(__doc__)
    ship(
        sd.fit_estimator(panasonic(data) + panasonic(data, "HPPC"), capacity_ah=PANASONIC_AH),
        "pf18650-soc.h5",
        "Panasonic NCR18650PF cell",
        f"Fitted to drive and pulse logs from -20 to 25 °C by {PANASONIC}.",
    )
    lfp = a123(data)
    ship(
        sd.fit_estimator(list(lfp.values()), capacity_ah=A123_AH, initial_soc=a123_starts(lfp)),
        "a123-soc.h5",
        "A123 LFP cell",
        f"Fitted to drive logs from -15 to 45 °C and slow tests by {A123}.",
    )
