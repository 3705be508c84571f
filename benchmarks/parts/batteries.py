"""Rebuilds the batteries that ship in vehicles/parts."""

from pathlib import Path

import numpy as np
import scipy.optimize

import softdyno as sd
from benchmarks.datasets import (
    A123,
    A123_AH,
    LEAF,
    LEAF_AH,
    M50,
    M50_AH,
    PANASONIC,
    PANASONIC_AH,
    PANASONIC_PAIRS,
    a123,
    a123_starts,
    bpx_file,
    leaf_pulses,
    m50,
    panasonic,
    two_steps,
)
from benchmarks.harness import PARTS, data_folder
from softdyno.fitting.battery.models import rounded
from softdyno.vehicle.description.sections import build


def ship(fit: sd.Fit, file: str, name: str, source: str) -> None:
    # The fitted cooling is that of a test chamber, and not of a pack.
    block = fit.part.block.replace(heat_capacity_j_per_k=None, cooling_w_per_k=0.0)
    if fit.summary["model"] != "neural" and (PARTS / file).exists():
        print(
            f"{file} is kept, as bundled vehicles were calibrated with it. Delete it to refit it."
        )
        return
    sd.Part(block, name, source).save(PARTS / file)
    print(f"{file}: {fit.summary['voltage_rmse_mv']:.1f} mV on {fit.summary['left_out']} left out")


def shens_battery(share: float, hours: float) -> sd.Part:
    """40 Ah, with the Genesis module's tables scaled to that, and assumed effects of heat."""
    genesis = sd.load_part("lead-acid-rint").block
    by_temperature = np.array([[1.25], [1.0], [0.85]]) * 25 / 40
    keys = {
        key: rounded(by_temperature * getattr(genesis, key))
        for key in ("discharge_resistance_ohm", "charge_resistance_ohm")
    }
    keys |= {"temperatures_c": [10, 25, 40], "capacity_ah": [36, 40, 42.5], "cell_mass_kg": 15.0}
    keys |= {"available_share": share, "recovery_time_s": 3600 * hours, "peukert_exponent": 1.0}
    return sd.Part(
        build(
            "battery", genesis.given_parameters(), {"model": "kinetic", **keys}, kind=type(genesis)
        ),
        "12 V, 40 Ah lead-acid module, kinetic model",
        "Available share and recovery time fitted to Table 2 of Shen (2006). Voltage and "
        "resistance scaled from the Hawker Genesis module (Virginia Tech, NREL). Mass and the "
        "effects of temperature are assumed.",
    )


def kinetic() -> sd.Part:
    def misfit(values: np.ndarray) -> np.ndarray:
        return np.array(two_steps(shens_battery(*values.tolist()))) - [31.66, 33.00]

    found = scipy.optimize.least_squares(
        misfit, [0.5, 1.0], bounds=([0.1, 0.05], [1, 20]), diff_step=0.02
    )
    return shens_battery(*found.x.round(3).tolist())


def ship_m50(data: Path) -> None:
    logs, starts = m50(data, held_out=False)
    changes = {"cell_mass_kg": 0.07, "min_voltage_v": 2.5, "max_voltage_v": 4.2}
    changes |= {"fitted_current_a": []}  # regeneration passes 1.67 A, so the source says it instead
    ship(
        sd.fit_battery(logs, capacity_ah=M50_AH, initial_soc=starts, changes=changes),
        "m50-thevenin.toml",
        "LG M50 21700 cell, 5 Ah, thevenin model",
        f"Fitted to steady discharges of up to 10 A and charges of 1.67 A, at 0 and 25 °C, "
        f"by {M50}. At higher currents, the same resistance is assumed. Mass assumed.",
    )


def ship_spme(data: Path) -> None:
    sd.Part(
        sd.import_part(bpx_file(data, "NMC")).block,
        "NMC111 pouch cell, 12.5 Ah, spme model",
        "Measured and fitted by About:Energy Limited, with the electrolyte of Nyman et al. (2008). "
        "Imported from the example of the BPX standard (Copyright 2022 University of Oxford, MIT "
        "licence). Cooling assumed.",
    ).save(PARTS / "nmc-spme.toml")


if __name__ == "__main__":
    data = data_folder(__doc__)
    ship_spme(data)
    ship_m50(data)
    for model in ("rint", "thevenin"):
        changes = {"cell_mass_kg": 0.8, "min_voltage_v": 3.0, "max_voltage_v": 4.2}
        changes |= {"fitted_current_a": []}  # any car passes 30 A, so the source says it instead
        ship(
            sd.fit_battery(leaf_pulses(data), model, capacity_ah=LEAF_AH, changes=changes),
            f"leaf-{model}.toml",
            f"2013 Nissan Leaf cell, 33.1 Ah, {model} model",
            f"Fitted to pulse tests at 10, 25 and 40 °C by {LEAF}. The pulses reach 30 A; "
            "above that, the same resistance is assumed. Mass assumed.",
        )
    for model, suffix in (("rint", "toml"), ("thevenin", "toml"), ("neural", "h5")):
        logs = panasonic(data) + panasonic(data, "HPPC")
        changes = {"cell_mass_kg": 0.0475, "min_voltage_v": 2.5, "max_voltage_v": 4.25}
        ship(
            sd.fit_battery(
                logs, model, capacity_ah=PANASONIC_AH, rc_pairs=PANASONIC_PAIRS, changes=changes
            ),
            f"pf18650-{model}.{suffix}",
            f"Panasonic NCR18650PF cell, 2.9 Ah, {model} model",
            f"Fitted to drive and pulse logs from -20 to 25 °C by {PANASONIC}. Mass assumed.",
        )
    lfp = a123(data)
    for model, suffix in (("thevenin", "toml"), ("neural", "h5")):
        changes = {"cell_mass_kg": 0.07, "min_voltage_v": 2.0, "max_voltage_v": 3.6}
        ship(
            sd.fit_battery(
                list(lfp.values()),
                model,
                capacity_ah=A123_AH,
                initial_soc=a123_starts(lfp),
                rc_pairs=3,
                changes=changes,
            ),
            f"a123-{model}.{suffix}",
            f"A123 LFP cell, {A123_AH} Ah, {model} model",
            f"Fitted to drive logs from -15 to 45 °C and slow tests by {A123}. Mass assumed.",
        )
    ship(
        sd.fit_battery("lead-acid-rint", "neural"),
        "lead-acid-neural.h5",
        "Hawker Genesis 12 V, 25 Ah lead-acid module, neural model",
        "Fitted to simulated logs of lead-acid-rint, and not to measurements.",
    )
    kinetic().save(PARTS / "lead-acid-kinetic.toml")
