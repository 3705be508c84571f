"""The keys that a battery needs beside its network: capacity, limits and open-circuit voltage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.optimize

from softdyno.arrays import Floats
from softdyno.blocks.imported.battery import OnnxBattery
from softdyno.blocks.storage.battery import Battery
from softdyno.errors import InputError
from softdyno.exchange.rounding import plain
from softdyno.fitting.battery.simulated_logs import inherited
from softdyno.fitting.rig import at_rest
from softdyno.vehicle.description.sections import build

_SOC = np.linspace(0, 1, 101)
_CELSIUS = (-20.0, -10.0, 0.0, 10.0, 25.0, 45.0)
#: A network with memory rests for so many of its samples before its voltage is read.
_SETTLING_STEPS = 30
#: A network whose voltage at rest is this share from that of its base is of another cell.
_APART = 0.15


def _rest_voltages(cell: OnnxBattery) -> tuple[tuple[float, ...], Floats]:
    """The temperatures, and for each the network's own voltage over the SOC."""
    rows = _CELSIUS if cell.reads("temperature_c") else (25.0,)
    remembers = bool(cell.initial_state) or cell.reads("last_voltage_v")
    time = (cell.step_s or 1.0) * np.arange(2 + _SETTLING_STEPS * remembers, dtype=float)
    soc = _SOC if cell.reads("soc") else np.ones(1)
    volts = [at_rest(cell, time, soc, celsius)["battery.network_voltage_v"] for celsius in rows]
    return rows, np.broadcast_to(volts, (len(rows), len(_SOC)))


def cell_keys(
    network: Mapping[str, Any], base: Battery | None, changes: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """With the network's own keys, and notes.

    Heat is counted from the open-circuit voltage, so that is the network's own where it has one.
    """
    if base is None and "capacity_ah" not in changes:
        raise InputError(
            "a network gives only a cell's voltage. Add --base with a battery of that cell for its "
            "capacity and limits, or else --set capacity_ah=2.9 or so."
        )
    keys, notes = {**network, **(inherited(base) if base else {})}, []
    if base is None and not changes.keys() & {"min_voltage_v", "max_voltage_v"}:
        notes.append("The cell has no limits of voltage. Set min_voltage_v and max_voltage_v.")
    if "ocv_v" in changes:
        return keys, notes
    trial_v = base.mean_ocv_v() if base else 3.7
    trial = build("battery", keys | {"ocv_v": trial_v}, changes, kind=OnnxBattery)
    assert isinstance(trial, OnnxBattery)
    rows, volts = _rest_voltages(trial.replace(min_voltage_v=0.0, max_voltage_v=None))
    is_apart = abs(volts.mean() / trial_v - 1) > _APART or volts.min() < 0.01
    if base and (is_apart or not trial.reads("soc")):
        if is_apart:
            notes.append(
                f"At rest the network gives {volts.mean():.3g} V, and its base {trial_v:.3g} V. "
                "Check the order of --inputs, and that the network holds its own scaling."
            )
        own = {"soc": base.soc, "temperatures_c": base.temperatures_c, "ocv_v": base.ocv_v}
        return keys | own, [*notes, "The open-circuit voltage is that of the base."]
    if volts.min() < 0.01:
        raise InputError(
            f"at rest the network gives {volts.min():.3g} V, which no cell has. Check the order of "
            "--inputs, and that the network holds its own scaling."
        )
    if not trial.reads("soc"):
        raise InputError(
            "the network is not told the SOC, so it gives no open-circuit voltage. Add --base with "
            "a battery of that cell."
        )
    rising = np.array([scipy.optimize.isotonic_regression(row).x for row in volts])
    keys |= {"soc": plain(_SOC), "ocv_v": plain(rising.squeeze(), 9)}
    keys["temperatures_c"] = rows if len(rows) > 1 else ()
    return keys, [*notes, "The open-circuit voltage is the network's own at rest."]
