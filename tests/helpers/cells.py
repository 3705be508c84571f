"""Known cells, their simulated logs, and small estimators fitted to those."""

import functools

import numpy as np

import softdyno as sd
from softdyno.blocks.storage.supercap import Supercap
from softdyno.blocks.storage.thevenin import Thevenin


def pulse_log(cell, seed=0):
    rng = np.random.default_rng(seed)
    current = np.repeat(rng.choice([-3, 0, 0, 2, 6], 200), rng.integers(5, 120, 200))
    return sd.virtual_test(
        cell.replace(initial_soc=1.0), current_a=np.append([3] * 400, current), cutoff_v=3.0
    )


TRUE = Thevenin(
    capacity_ah=3.0,
    soc=[0, 1],
    ocv_v=[3.3, 4.1],
    discharge_resistance_ohm=0.02,
    rc_resistance_ohm=[0.01, 0.015],
    rc_time_constant_s=[8, 120],
)


LOGS = [pulse_log(TRUE, seed) for seed in range(4)]


CELL = Supercap(capacitance_f=310, resistance_ohm=0.0022, max_voltage_v=2.5)


@functools.cache
def fitted(model):
    """Small networks, so that they are quickly trained."""
    if model == "supercap":
        logs = [sd.virtual_test(CELL, current_a=amps, dt_s=0.1) for amps in (10, 20, 30, 40)]
        return sd.fit_estimator(logs, model, capacity_ah=775 / 3600, hidden=[3]).part
    options = {"anfis": {"memory_s": [20]}, "neural": {"hidden": [4]}, "soac": {"hidden": [2]}}
    options["combined"] = options["neural"]
    return sd.fit_estimator(LOGS[:2], model, capacity_ah=3, **options.get(model, {})).part
