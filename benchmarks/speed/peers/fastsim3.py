"""FASTSim 3.1.0. It runs in an environment of its own; see peer.py."""

import fastsim
from serve import seconds, serve


def timed() -> float:
    car = fastsim.Vehicle.from_resource("2022_Renault_Zoe_ZE50_R135.yaml")
    cycle = fastsim.Cycle.from_resource("udds.csv")
    return min(seconds(fastsim.SimDrive(car, cycle).run) for _ in range(3))


serve(timed)
