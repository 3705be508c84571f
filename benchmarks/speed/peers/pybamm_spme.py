"""PyBaMM's SPMe, with the parameters of a BPX file. It runs in an environment of its own."""

import functools
import os
import warnings

import numpy as np
from serve import seconds, serve

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

warnings.simplefilter("ignore")
_ANODE = "Negative electrode surface potential difference at separator interface [V]"


@functools.cache
def _parameters(source: str) -> pybamm.ParameterValues:
    if source.endswith(".json"):
        return pybamm.ParameterValues.create_from_bpx(source)
    return pybamm.ParameterValues(source)


def _current(amps: np.ndarray, form: str) -> tuple[object, np.ndarray]:
    """The current over time, and the times at which the solver must stop."""
    ends = np.arange(len(amps) + 1.0)
    if np.ptp(amps) == 0:
        return amps[0], ends[[0, -1]]
    if form == "steps":
        times = np.column_stack([ends[:-1] + 1e-4, ends[1:] - 1e-4]).ravel()
        return pybamm.Interpolant(times, np.repeat(amps, 2), pybamm.t), times
    times = np.concatenate([[0], ends[:-1] + 0.5, ends[-1:]])
    line = pybamm.Interpolant(times, np.pad(amps, 1, mode="edge"), pybamm.t)
    return line, times if form == "lines with stops" else ends[[0, -1]]


def drive(source: str, amps: list[float], setting: dict) -> dict:
    """The middle of each second up to the cut-off, and the time of a warm solve."""
    values = _parameters(source).copy()
    current, stops = _current(np.array(amps), setting.get("form", "steps"))
    kelvin = setting.get("celsius", 25) + 273.15
    values.update({"Current function [A]": current, "Upper voltage cut-off [V]": 5})
    values.update({"Ambient temperature [K]": kelvin, "Initial temperature [K]": kelvin})
    for side, stoichiometry in zip(("negative", "positive"), setting["start"], strict=True):
        most = values[f"Maximum concentration in {side} electrode [mol.m-3]"]
        values[f"Initial concentration in {side} electrode [mol.m-3]"] = stoichiometry * most
    tolerance, points = setting.get("tolerance", 1e-6), setting.get("points", 30)
    simulation = pybamm.Simulation(
        getattr(pybamm.lithium_ion, setting.get("model", "SPMe"))(),
        parameter_values=values,
        solver=pybamm.IDAKLUSolver(rtol=tolerance, atol=tolerance),
        var_pts=dict.fromkeys(("x_n", "x_s", "x_p", "r_n", "r_p"), points),
    )
    middles = np.arange(len(amps)) + 0.5

    def solve() -> tuple[pybamm.Solution, np.ndarray]:
        solution = simulation.solve(stops, t_interp=middles)
        return solution, solution["Voltage [V]"](middles[middles < solution.t[-1]])

    try:
        solution, volts = solve()
    except pybamm.SolverError:
        return {"volts": [], "anode_v": [], "seconds": float("inf")}
    return {
        "volts": volts.tolist(),
        "anode_v": solution[_ANODE](middles[: len(volts)]).tolist(),
        "seconds": min(seconds(solve) for _ in range(setting.get("timed", 0) or 1)),
    }


serve(drive)
