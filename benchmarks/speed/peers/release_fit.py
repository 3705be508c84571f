"""Fits a battery with whichever softdyno is on the path; see release.py."""

import warnings

from serve import seconds, serve

import softdyno as sd

warnings.simplefilter("ignore")
logs: list = []


def read(paths: list[str]) -> int:
    logs[:] = map(sd.load_log, paths)
    return len(logs)


def fit(model: str, capacity_ah: float) -> dict:
    """The seconds, and the error on the logs that the trial fit left out."""
    found = []
    taken = seconds(lambda: found.append(sd.fit_battery(logs, model, capacity_ah=capacity_ah)))
    return {"seconds": taken, "rmse_mv": found[0].summary["voltage_rmse_mv"]}


serve(read, fit)
