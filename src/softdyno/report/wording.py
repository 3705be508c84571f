"""Turns keys such as battery_wh_per_km, and their values, into words for people."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.units import SUFFIXES, split_unit

_WORDS = {
    "soc": "SOC",
    "ocv": "OCV",
    "cop": "COP",
    "dc": "DC",
    "rc": "RC",
    "rms": "RMS",
    "rmse": "RMSE",
    "r2": "R²",
    "co2": "CO₂",
    "hc": "HC",
    "co": "CO",
    "nox": "NOx",
    "pm": "PM",
    "ftp": "FTP",
    "papr": "PAPR",
}
_LABELS = {
    "battery_wh_per_km": "Battery energy",
    "battery_wh_per_tonne_km": "Battery energy, by payload",
    "fuel_wh_per_tonne_km": "Fuel energy, by payload",
    "co2_g_per_tonne_km": "CO₂, by payload",
    "battery_energy_kwh": "Pack size",
    "distance_short_km": "Short of the cycle",
    "climate_wh": "Climate control",
    "precondition_wh": "Preconditioning",
    "cabin_final_temperature_c": "Cabin at the end",
    "engine_warm_up_s": "Coolant at 80 °C after",
    "least_capacity_pct": "Least plausible",
    "most_capacity_pct": "Most plausible",
    "fuel_kwh": "Fuel energy",
    "typical_error_pct": "Typical error",
    "cells_wh_per_km": "Energy from the cells",
    "wall_wh_per_km": "Wall energy",
    "plug_kwh": "Through the plug",
    "dc_plug_kwh": "Of that on DC",
    "charging_s": "Charging time",
    "max_speed_miss_kmh": "Largest speed miss",
    "papr_pavr": "PAPR/PAVR",
    "papr_pavr_reduction_pct": "PAPR/PAVR reduction",
    "ns_per_step": "Time",
    "std_share_of_optimum_pct": "Standard deviation",
    "worst_share_of_optimum_pct": "Worst share",
    "std_rms_reduction_pct": "Standard deviation",
}
#: Keys that do not end in their unit, each with its label and its unit.
_WHOLE = {
    "charging_minutes": ("Charging", "min"),
    "minutes": ("Time", "min"),
    "lead_pct": ("Lead", "points"),
    "years_to_80_pct": ("Life to 80 %", "years"),
    "km_to_80_pct": ("Distance to 80 %", "km"),
    "shortest_plausible_years": ("Shortest plausible life", "years"),
    "longest_plausible_years": ("Longest plausible life", "years"),
    "energy_price_per_100km": ("Price of the energy", "per 100 km"),
    "storage_price_per_100km": ("Price of the stores", "per 100 km"),
}


def label_and_unit(key: str) -> tuple[str, str]:
    """("Battery RMS current", "A") for battery_rms_current_a. A vehicle key stays as it is."""
    if "." in key:
        return key, ""
    if key in _WHOLE:
        return _WHOLE[key]
    suffix = next((suffix for suffix in SUFFIXES if f"_{key}".endswith(f"_{suffix}")), "")
    text = _words(key.removesuffix(suffix))
    text = re.sub(r"(\d) (\d+ kmh)", r"\1.\2", text).replace("time to ", "0 to ")
    text = text.replace(" kmh", " km/h")
    return _LABELS.get(key, text[:1].upper() + text[1:]), SUFFIXES.get(suffix, "")


def _words(stem: str) -> str:
    return " ".join(_WORDS.get(word, word) for word in stem.strip("_").split("_"))


def key_and_unit(key: str) -> tuple[str, str]:
    """("Heat capacity", "J/K") for heat_capacity_j_per_k, which is a key of a block."""
    stem, unit = split_unit(key)
    if unit is None:
        return key.replace("_", " "), ""
    text = _words(stem)
    return text[:1].upper() + text[1:], unit


def heading(key: str) -> str:
    """The label with its unit in brackets."""
    label, unit = label_and_unit(key)
    return f"{label} ({unit})" if unit else label


class Approximate(float):
    """A number that is shown only down to the first digit of its error."""

    error: float


def approximate(value: Any, error: float) -> Any:
    """The value marked with its error, if it is a number and has one."""
    if not (isinstance(value, float) and math.isfinite(value) and 0 < error < math.inf):
        return value
    marked = Approximate(value)
    marked.error = error
    return marked


def within_pct(figures: Mapping[str, Any], error_pct: float) -> dict[str, Any]:
    """The figures, each marked with an error of this share of itself."""
    return {
        key: approximate(value, abs(value) * error_pct / 100) if isinstance(value, float) else value
        for key, value in figures.items()
    }


def value_text(value: Any, key: str = "") -> str:
    """A value to four figures or so. Control characters in text are made harmless."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, Approximate):
        decimals = -math.floor(math.log10(min(value.error, abs(value) or value.error)))
        return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
    if isinstance(value, float):
        if key.endswith("r2"):
            return f"{value:.5f}"
        if key.endswith("_pct") and not key.endswith("_to_80_pct"):
            return f"{round(value, 2) + 0.0:.2f}"
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"
    if isinstance(value, list | tuple):
        between = " to " if key.startswith("fitted_") else ", "
        return between.join(value_text(item, key) for item in value)
    return plain(str(value))


def plain(text: str) -> str:
    """Text with no control characters but line ends, so that it cannot steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)
