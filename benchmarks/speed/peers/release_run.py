"""Drives UDDS with whichever softdyno is on the path; see release.py."""

import warnings

from serve import seconds, serve

import softdyno as sd

warnings.simplefilter("ignore")


def timed(name: str, celsius: float | None) -> float:
    """The quickest of many warm runs."""
    car = sd.load_vehicle(name, {} if celsius is None else {"environment.temperature_c": celsius})
    return min(seconds(lambda: sd.simulate(car, "udds")) for _ in range(200))


serve(timed)
