"""FASTSim 2.1.5 on its Rust path. It runs in an environment of its own; see peer.py."""

import fastsim
from serve import seconds, serve


def pair(vehicle: int, cycle: str) -> tuple:
    return fastsim.cycle.Cycle.from_file(cycle).to_rust(), fastsim.vehicle.Vehicle.from_vehdb(
        vehicle
    ).to_rust()


def timed(vehicle: int, cycle: str) -> float:
    """Only the drive is timed, and not the making of its object."""
    inputs = pair(vehicle, cycle)
    return min(seconds(fastsim.simdrive.RustSimDrive(*inputs).sim_drive) for _ in range(5))


serve(timed)
