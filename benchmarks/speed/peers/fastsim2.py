"""FASTSim 2.1.5 on its Rust path. It runs in an environment of its own; see peer.py."""

import fastsim
from serve import seconds, serve

KEYS = (
    "veh_kg drag_coef frontal_area_m2 wheel_rr_coef wheel_inertia_kg_m2 num_wheels wheel_radius_m "
    "trans_eff aux_kw mc_max_kw max_regen regen_a regen_b ess_round_trip_eff ess_max_kwh"
)


def pair(vehicle: int, cycle: str) -> tuple:
    return fastsim.cycle.Cycle.from_file(cycle).to_rust(), fastsim.vehicle.Vehicle.from_vehdb(
        vehicle
    ).to_rust()


def timed(vehicle: int, cycle: str) -> float:
    """Only the drive is timed, and not the making of its object."""
    inputs = pair(vehicle, cycle)
    return min(seconds(fastsim.simdrive.RustSimDrive(*inputs).sim_drive) for _ in range(5))


def energy(vehicle: int, cycle: str) -> dict:
    """The car's parameters, and the net energy at its battery's terminals."""
    trace, car = pair(vehicle, cycle)
    drive = fastsim.simdrive.RustSimDrive(trace, car)
    drive.sim_drive()
    found = {key: getattr(car, key) for key in KEYS.split()}
    found |= {"shares": list(car.mc_perc_out_array), "efficiencies": list(car.mc_full_eff_array)}
    return found | {"wh_per_km": sum(drive.ess_kw_out_ach) / 3.6 / (sum(drive.dist_m) / 1000)}


serve(timed, energy)
