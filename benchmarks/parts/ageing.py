"""Rebuilds the laws of ageing that ship in vehicles/parts.

Where no measurements may be used, the law is fitted to values of a published one.
"""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.optimize

import softdyno as sd
from benchmarks.harness import PARTS, data_folder
from softdyno.blocks.storage.ageing import Ageing, arrhenius
from softdyno.fitting.battery.models import rounded
from softdyno.units import ZERO_CELSIUS

#: A published law is of one cell, and often of few conditions, so its error is assumed to be this.
PUBLISHED_ERROR = 0.25
KJ_PER_EV = 96.485
RATES = (0.3, 0.5, 1, 1.75)


def matched(misfit: Callable[[Ageing], Any], **start: float) -> dict[str, float]:
    """The values of these keys that give the least misfit. The others have their defaults."""

    def law(logs: Any) -> Ageing:
        values: dict[str, Any] = dict(zip(start, np.exp(logs), strict=True))
        return Ageing.model_construct(**values)

    first = np.log(list(start.values()))
    found = scipy.optimize.least_squares(
        lambda x: misfit(law(x)), first, bounds=(first - 4, first + 4)
    )
    print(f"{', '.join(start)}: RMS misfit {np.sqrt(np.mean(found.fun**2)):.2f} in the logarithm")
    return {key: rounded(getattr(law(found.x), key)) for key in start}


def lfp(data: Path) -> sd.Part:
    stored = sd.fit_ageing(data / "ageing" / "sony_lfp_calendar.csv").part.block
    grid = itertools.product((0.2, 0.5, 1), RATES, (0.2, 0.4, 0.6, 0.8, 1), (0, 10, 25, 40, 55))
    charge, discharge, depth, celsius = np.array(list(grid)).T

    def schimpe(at_c: Any) -> Any:
        """The loss of a full cycle by Schimpe et al. (2018), without that above SOC 0.82."""
        cold = 4.009e-4 / arrhenius(55.546, at_c) * np.exp(2.64 * (charge - 1))
        return 1.456e-4 * arrhenius(32.699, at_c) * np.sqrt(2) + cold

    by_current = 0.0630 * (charge + discharge) / 2 + 0.0971
    naumann = by_current * (4.0253 * (depth - 0.6) ** 3 + 1.0923) * np.sqrt(1000)
    target = naumann * schimpe(celsius) / schimpe(25.0)

    def misfit(law: Ageing) -> Any:
        law = law.model_copy(update={"charge_stress": law.discharge_stress})
        loss = law.cycle_loss_pct * np.sqrt(law.cycle_weight(charge, discharge, depth, celsius))
        return np.log(loss / target)

    keys = matched(
        misfit,
        cycle_loss_pct=5,
        cycle_activation_kj_per_mol=50,
        depth_stress=1,
        discharge_stress=1,
        cold_share=1,
        cold_activation_kj_per_mol=100,
    )
    spans = {"fitted_cycles": (0, 10_000), "fitted_depth": (0.1, 1), "fitted_c_rate": (-1, 2)}
    law = stored.replace(
        **keys,
        **spans,
        charge_stress=keys["discharge_stress"],
        fitted_cycling_temperature_c=(0, 55),
        relative_error=PUBLISHED_ERROR,
    )
    return sd.Part(
        law,
        "Ageing of an LFP cell, Sony/Murata 3 Ah",
        "Calendar loss and resistance fitted to the measurements of Naumann et al. (2018), "
        "doi:10.17632/kxh42bfgtj.1, CC BY 4.0. Cycle loss fitted to the law of Naumann et al. "
        "(2020), with the effect of temperature from that of Schimpe et al. (2018). The ranges "
        "of the cycling tests are assumed.",
    )


def gasper_storage() -> pd.DataFrame:
    """Simulated check-ups of the cell NMC-Gr B1, by the law of Gasper et al. (2023)."""
    anode_v = {0.1: 0.233, 0.3: 0.149, 0.5: 0.123, 0.7: 0.108, 0.9: 0.088, 1.0: 0.086}
    grid = itertools.product((10, 25, 35, 45, 55), anode_v, (0, 100, 200, 400, 1000, 3000))
    rows = []
    for celsius, soc, days in grid:
        warmth = (celsius + ZERO_CELSIUS) / (35 + ZERO_CELSIUS)
        rate = 36.2 * np.exp(-4.4 / warmth**3 * (anode_v[soc] / 0.123) ** (1 / 3))
        rows.append((celsius, soc, days, 1 - rate * (days / 1e4) ** 0.708))
    table = pd.DataFrame(rows, columns=["temperature_c", "soc", "days", "capacity_rel"])
    return table[table["capacity_rel"] > 0.75]


def nmc(data: Path) -> sd.Part:
    stored = sd.fit_ageing(gasper_storage()).part.block
    cells = (
        pd.read_csv(data / "ageing" / "isu_ilcc_life.csv").groupby("group").mean(numeric_only=True)
    )
    charge, discharge, depth = (
        cells[key].to_numpy() for key in ("charge_c", "discharge_c", "depth")
    )
    cycles = cells["life_weeks"].to_numpy() * 168 / (1 / charge + 1 / discharge)

    def misfit(law: Ageing) -> Any:
        doses = np.log(cycles * law.cycle_weight(charge, discharge, depth, 25.0))
        return doses - doses.mean()

    # Their times at constant voltage are not known, so their effect of current is not taken over.
    keys = matched(misfit, depth_stress=2, depth_exponent=1, charge_stress=1, discharge_stress=1)
    rates = np.array(RATES)
    keys |= matched(
        lambda law: np.log(law.weight(rates, 25.0, False) / rates**0.49), discharge_stress=1
    )
    keys["charge_stress"] = keys["discharge_stress"]
    exponent, warmth = 0.467, (25 + ZERO_CELSIUS) / (35 + ZERO_CELSIUS)
    hot_kj, cold_kj = 0.38 * KJ_PER_EV, 0.43 * KJ_PER_EV
    cold_share = 2 * hot_kj / cold_kj  # at 1 C, a cell then lasts longest at 25 °C
    loss_pct = 100 * 0.844 * warmth ** (3 * 0.458) * (1000 / 1e5 / (1 + cold_share / 2)) ** exponent
    law = stored.replace(
        **keys,
        cycle_loss_pct=rounded(loss_pct),
        cycle_exponent=exponent,
        cycle_activation_kj_per_mol=rounded(hot_kj),
        cold_share=rounded(cold_share),
        cold_activation_kj_per_mol=rounded(cold_kj),
        resistance_per_calendar_loss=1.9,
        resistance_per_cycle_loss=1.9,
        relative_error=PUBLISHED_ERROR,
        fitted_days=(0, 400),
        fitted_cycles=(0, 2000),
        fitted_cycling_temperature_c=(10, 45),
        fitted_depth=(0.05, 1),
        fitted_c_rate=(-1.75, 1.75),
    )
    return sd.Part(
        law,
        "Ageing of a large NMC/graphite pouch cell",
        "Calendar loss, and the cycle loss over current, from the law of Gasper et al. (2023) for "
        "their cell B1; the length of its tests is assumed. Effect of depth fitted to the ISU-ILCC "
        "data of Li, Zhou, Thelen, Howey and Hu, doi:10.25380/iastate.22582234. Effect of "
        "temperature on cycling from Waldmann et al. (2014), and resistance from Schmalstieg et "
        "al. (2014). These are four different cells.",
    )


if __name__ == "__main__":
    folder = data_folder(__doc__)
    lfp(folder).save(PARTS / "lfp-ageing.toml")
    nmc(folder).save(PARTS / "nmc-ageing.toml")
