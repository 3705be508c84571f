"""PyBaMM's Thevenin model. It runs in an environment of its own; see peer.py."""

import os

import numpy as np
from serve import seconds, serve

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm


def drive(cell: dict, amps: list[float], tolerance: float) -> dict:
    """The voltage in the middle of each second, and the time of a warm solve."""
    ends = np.arange(len(amps) + 1.0)
    times = np.column_stack([ends[:-1] + 1e-4, ends[1:] - 1e-4]).ravel()
    values = pybamm.ParameterValues("ECM_Example")
    own = {
        "Cell capacity [A.h]": cell["capacity_ah"],
        "Initial SoC": cell["initial_soc"],
        "Open-circuit voltage [V]": lambda soc: pybamm.Interpolant(
            np.array(cell["soc"]), np.array(cell["ocv_v"]), soc
        ),
        "R0 [Ohm]": cell["discharge_resistance_ohm"],
        "Entropic change [V/K]": 0,
        "Lower voltage cut-off [V]": 1,
        "Upper voltage cut-off [V]": 5,
        "Current function [A]": pybamm.Interpolant(times, np.repeat(amps, 2), pybamm.t),
    }
    for n, (ohm, tau) in enumerate(
        zip(cell["rc_resistance_ohm"], cell["rc_time_constant_s"], strict=True), start=1
    ):
        own |= {
            f"R{n} [Ohm]": ohm,
            f"C{n} [F]": tau / ohm,
            f"Element-{n} initial overpotential [V]": 0,
        }
    values.update(own)
    model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": 2})
    solver = pybamm.IDAKLUSolver(rtol=tolerance, atol=tolerance)
    simulation, middles = (
        pybamm.Simulation(model, parameter_values=values, solver=solver),
        ends[:-1] + 0.5,
    )
    volts = simulation.solve(times, t_interp=middles)["Voltage [V]"](middles)
    return {
        "volts": volts.tolist(),
        "seconds": seconds(lambda: simulation.solve(times, t_interp=middles)),
    }


serve(drive)
