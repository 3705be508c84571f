"""PyBOP's fit of a cell with two RC pairs. It runs in an environment of its own; see peer.py."""

import os
import time

import numpy as np
from serve import serve

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm
import pybop

#: The least, the first and the most of each parameter.
SOUGHT = {
    "R0 [Ohm]": (1e-3, 0.02, 0.2),
    "R1 [Ohm]": (1e-3, 0.01, 0.2),
    "C1 [F]": (10, 1000, 1e5),
    "R2 [Ohm]": (1e-3, 0.02, 0.5),
    "C2 [F]": (100, 10_000, 1e6),
}


def simulator(log: dict, ocv: dict, capacity_ah: float, own: dict) -> tuple:
    values = pybamm.ParameterValues("ECM_Example")
    curve = np.array(ocv["soc"]), np.array(ocv["volts"])
    fixed = {
        "Cell capacity [A.h]": capacity_ah,
        "Initial SoC": 0.9999,
        "Open-circuit voltage [V]": lambda soc: pybamm.Interpolant(*curve, soc),
        "Entropic change [V/K]": 0,
        "Lower voltage cut-off [V]": 0,
        "Upper voltage cut-off [V]": 6,
        "Element-2 initial overpotential [V]": 0,
    }
    values.update(fixed | own)
    data = pybop.Dataset({key: np.array(series) for key, series in log.items()})
    model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": 2})
    model.events = []
    return pybop.pybamm.Simulator(model, parameter_values=values, protocol=data), data


def fit(train: dict, test: dict, ocv: dict, capacity_ah: float) -> dict:
    """The seconds of the fit to one log, and the RMSE in mV on the other."""
    began = time.perf_counter()

    def problem(log: dict) -> pybop.Problem:
        own = {
            key: pybop.Parameter(
                bounds=[low, high], initial_value=first, transformation=pybop.LogTransformation()
            )
            for key, (low, first, high) in SOUGHT.items()
        }
        model, data = simulator(log, ocv, capacity_ah, own)
        return pybop.Problem(model, pybop.RootMeanSquaredError(data))

    options = pybop.SciPyMinimizeOptions(method="L-BFGS-B", jac=True, maxiter=30, tol=1e-3)
    best = pybop.SciPyMinimize(problem(train), options=options).run().best_inputs
    seconds = time.perf_counter() - began
    return {"seconds": seconds, "rmse_mv": 1000 * float(problem(test).evaluate(best).values[0])}


serve(fit)
