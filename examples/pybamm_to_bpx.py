"""Writes one of PyBaMM's parameter sets as a BPX file. It needs PyBaMM, and not softdyno.

    python pybamm_to_bpx.py Chen2020 m50.json

BPX has a fixed form of the exchange current, and Arrhenius laws for all that depends on
temperature. A set that departs from those is matched at a half-full electrode, and at 25 and 5 °C.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pybamm

WARM_K, COOL_K = 298.15, 278.15
FARADAY, GAS_CONSTANT = pybamm.constants.F.value, pybamm.constants.R.value
name, out = sys.argv[1:]
values = pybamm.ParameterValues(name)
symbols = pybamm.LithiumIonParameters()
salt = values["Initial concentration in electrolyte [mol.m-3]"]


def number(symbol: pybamm.Symbol) -> float:
    return float(np.ravel(values.evaluate(symbol))[0])


def at(function: Callable, *arguments: float) -> float:
    return number(function(*map(pybamm.Scalar, arguments)))


def table(function: Callable, points: np.ndarray) -> dict:
    return {"x": points.tolist(), "y": [at(function, x, WARM_K) for x in points]}


def activation(function: Callable, *arguments: float) -> float:
    ratio = at(function, *arguments, WARM_K) / at(function, *arguments, COOL_K)
    return float(GAS_CONSTANT * np.log(ratio) / (1 / COOL_K - 1 / WARM_K))


def layer(title: str) -> dict:
    porosity = values[f"{title} porosity"]
    exponent = values[f"{title} Bruggeman coefficient (electrolyte)"]
    return {
        "Thickness [m]": values[f"{title} thickness [m]"],
        "Porosity": porosity,
        "Transport efficiency": porosity**exponent,
    }


def electrode(side: str, material: Any, lowest: float, highest: float) -> dict:
    title, points = f"{side} electrode", np.linspace(0.001, 0.999, 500)
    radius, most = values[f"{side} particle radius [m]"], number(material.c_max)
    active = values[f"{title} active material volume fraction"]
    solid = active ** values[f"{title} Bruggeman coefficient (electrode)"]

    def diffusivity(x: pybamm.Symbol, kelvin: pybamm.Symbol) -> pybamm.Symbol:
        return material.D(x * most, kelvin)

    return layer(title) | {
        "Conductivity [S.m-1]": values[f"{title} conductivity [S.m-1]"] * solid,
        "Particle radius [m]": radius,
        "Surface area per unit volume [m-1]": 3 * active / radius,
        "Maximum concentration [mol.m-3]": most,
        "Minimum stoichiometry": float(lowest),
        "Maximum stoichiometry": float(highest),
        "OCP [V]": table(material.U, points),
        "Entropic change coefficient [V.K-1]": table(lambda x, _: material.dUdT(x), points[::10]),
        "Diffusivity [m2.s-1]": table(diffusivity, points[::10]),
        "Diffusivity activation energy [J.mol-1]": activation(diffusivity, 0.5),
        "Reaction rate constant [mol.m-2.s-1]": at(material.j0, salt, most / 2, WARM_K)
        / (0.5 * FARADAY),
        "Reaction rate constant activation energy [J.mol-1]": activation(
            material.j0, salt, most / 2
        ),
    }


x_empty, x_full, y_full, y_empty = pybamm.lithium_ion.get_min_max_stoichiometries(values)
concentrations = salt * np.linspace(0.05, 4, 80)
parameters = {
    "Cell": {
        "Electrode area [m2]": values["Electrode width [m]"] * values["Electrode height [m]"],
        "Number of electrode pairs connected in parallel to make a cell": round(
            values["Number of electrodes connected in parallel to make a cell"]
        ),
        "Lower voltage cut-off [V]": values["Lower voltage cut-off [V]"],
        "Upper voltage cut-off [V]": values["Upper voltage cut-off [V]"],
        "Nominal cell capacity [A.h]": values["Nominal cell capacity [A.h]"],
        "Reference temperature [K]": WARM_K,
    },
    "Electrolyte": {
        "Cation transference number": at(symbols.t_plus, salt, WARM_K),
        "Diffusivity [m2.s-1]": table(symbols.D_e, concentrations),
        "Diffusivity activation energy [J.mol-1]": activation(symbols.D_e, salt),
        "Conductivity [S.m-1]": table(symbols.kappa_e, concentrations),
        "Conductivity activation energy [J.mol-1]": activation(symbols.kappa_e, salt),
    },
    "Negative electrode": electrode("Negative", symbols.n.prim, x_empty, x_full),
    "Separator": layer("Separator"),
    "Positive electrode": electrode("Positive", symbols.p.prim, y_full, y_empty),
}
if at(symbols.thermodynamic_factor, salt, WARM_K) != 1:
    print("BPX has no thermodynamic factor, so this set's was left out.")
document = {
    "Header": {"BPX": "1.0.0", "Title": f"PyBaMM's {name}", "Model": "DFN"},
    "Parameterisation": parameters,
    "State": {"Initial conditions": {"Initial electrolyte concentration [mol.m-3]": salt}},
}
Path(out).write_text(json.dumps(document))
