"""BLAST-Lite 1.1.1. It runs in an environment of its own; see peer.py."""

import numpy as np
from blast import models
from serve import serve

CELLS = {"sony": "Lfp_Gr_SonyMurata3Ah_Battery", "denso": "Nmc622_Gr_DENSO50Ah_Battery"}


def capacities(cell: str, days: list[float], efc: float, conditions: list[float]) -> list[float]:
    """At these days, of a cell that repeats one cycle and one rest, to `efc` by the last day."""
    celsius, soc, depth, charge_c, discharge_c = conditions
    model = getattr(models, CELLS[cell])()
    hours, levels = np.array([0, 24.0]), np.array([soc, soc])
    if efc:
        halves = depth * np.array([0, 0.5 / charge_c, 1 / discharge_c, 0.5 / charge_c])
        period = max(24 * days[-1] * depth / efc, halves.sum() + 1e-3)
        hours = np.append(np.cumsum(halves), period)
        levels = soc + depth * np.array([0, 0.5, -0.5, 0, 0])
    time = np.union1d(hours, np.linspace(0, hours[-1], 60))
    model.update_battery_state(3600 * time, np.interp(time, hours, levels), 0 * time + celsius)
    while model.stressors["t_days"][-1] < days[-1]:
        model.update_battery_state_repeating()
    return np.interp(days, model.stressors["t_days"], model.outputs["q"]).tolist()


serve(capacities)
