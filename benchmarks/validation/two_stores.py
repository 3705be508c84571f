"""The least hydrogen of fuel-cell-hess by dynamic programming over both stores at once.

It shares no code with the planner or the blocks, and so tells how close softdyno's optimum comes.
"""

import numpy as np
from scipy.ndimage import map_coordinates

import softdyno as sd
from softdyno.arrays import Floats

_SOCS, _ENERGIES, _POWERS, _CURRENTS = 31, 9, 45, 21
#: The grams that stand for a load which the battery cannot meet.
_NEVER = 10.0


def hydrogen_curve(car: sd.Vehicle) -> tuple[Floats, Floats]:
    """Net powers in W from the least load up, closer at the low end, and g/s at each."""
    own, share = car.blocks["fuel_cell"], np.linspace(0, 1, 2001)
    volts = np.interp(share * own.current_a_per_cm2[-1], own.current_a_per_cm2, own.cell_voltage_v)
    net = share * volts - volts[-1] * (own.pump_share + own.compressor_share * share**2)
    amps = share * 1000 * own.max_power_kw / net[-1]
    watts = 1000 * own.max_power_kw * np.geomspace(own.least_load, 1, _POWERS)
    grams_per_coulomb = 2.01588 / (2 * 96_485.33 * own.utilisation)
    return watts, np.interp(watts, net * amps[-1], amps) * grams_per_coulomb


def battery_step(car: sd.Vehicle, soc: Floats, watts: Floats) -> tuple[Floats, Floats]:
    """The SOC after a second, and whether the power was too much. A surplus is braked away."""
    own = car.blocks["battery"]
    emf, ohms = np.interp(soc, own.soc, own.ocv_v), own.discharge_resistance_ohm
    root = emf**2 - 4 * ohms * watts / (own.series * own.parallel)
    amps = np.maximum((emf - np.sqrt(np.maximum(root, 0))) / (2 * ohms), -own.max_charge_current_a)
    after = np.minimum(soc - amps / (3600 * own.capacity_ah), own.max_soc)
    return after, (amps > own.max_discharge_current_a) | (after < own.min_soc)


def bank_step(car: sd.Vehicle, volts: Floats) -> tuple[Floats, Floats]:
    """For currents over the converter's range: the watts on the bus, and the voltage after."""
    own, converter = car.blocks["bank"], car.blocks["converter"]
    farads, ohms = own.capacitance_f / own.series, own.resistance_ohm * own.series
    room = own.series * own.max_voltage_v - volts, volts - own.series * own.min_voltage_v
    up, down = (
        np.minimum(converter.max_current_a * np.minimum(gap / converter.taper_v, 1), gap * farads)
        for gap in room
    )
    share = np.linspace(-1, 1, _CURRENTS)
    amps = share * np.abs(share) * np.where(share < 0, up[:, None], down[:, None])
    watts = amps * (volts[:, None] - amps * (ohms + 0.5 / farads))
    on_bus = np.where(watts > 0, watts * converter.efficiency, watts / converter.efficiency)
    return on_bus, volts[:, None] - amps / farads


def least_hydrogen_g(car: sd.Vehicle, cycle: str, initial_soc: float) -> float:
    """With what the stores lack at the end valued as the planner does. The ramp is left out."""
    ample = car.with_changes({"battery.parallel": 1000})
    load = sd.simulate(ample, cycle)["bus.load_w"][1:]
    battery, bank, cell = (car.blocks[name] for name in ("battery", "bank", "fuel_cell"))
    socs = np.linspace(battery.min_soc, battery.max_soc, _SOCS)
    volts = bank.series * np.linspace(bank.min_voltage_v, bank.max_voltage_v, _ENERGIES)
    powers, grams = (np.append(0.0, own) for own in hydrogen_curve(car))
    from_bank, volts_after = bank_step(car, volts)
    first_v = bank.series * bank.initial_voltage_v
    joules_per_soc = 3600 * battery.nominal_energy_wh()
    owed = (initial_soc - socs[:, None]) * joules_per_soc
    owed = owed + 0.5 * bank.capacitance_f / bank.series * (first_v**2 - volts**2)
    worth = (grams[1:] / powers[1:]).min() / 0.9
    stopped = running = worth * owed * np.where(owed > 0, 1.5, 0.7)

    def at(costs: Floats, soc: Floats, voltage: Floats) -> Floats:
        places = (soc - socs[0]) / np.diff(socs)[0], (voltage - volts[0]) / np.diff(volts)[0]
        return map_coordinates(costs, np.broadcast_arrays(*places), order=1, mode="nearest")

    # The axes are the SOC, the bank's voltage, the bank's current and the stack's power.
    for watts in load[::-1]:
        rest = watts - from_bank[..., None] - cell.converter_efficiency * powers
        soc, too_much = battery_step(car, socs[:, None, None, None], rest)
        cost = grams + _NEVER * too_much
        off = (cost[..., 0] + at(stopped, soc[..., 0], volts_after)).min(axis=2)
        on = (cost[..., 1:] + at(running, soc[..., 1:], volts_after[..., None])).min(axis=(2, 3))
        stopped, running = np.minimum(off, on + cell.start_fuel_g), np.minimum(off, on)
    return float(at(stopped, np.array([initial_soc]), np.array([first_v]))[0])
