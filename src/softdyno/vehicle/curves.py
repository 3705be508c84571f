"""Maps and curves of blocks. They come from the kernels, so they hold for any model."""

from collections.abc import Mapping

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.combustion.engine import Engine
from softdyno.blocks.fuel_cell.fuel_cell import FuelCell
from softdyno.blocks.motors.motor import Motor
from softdyno.blocks.storage.ageing import Ageing
from softdyno.blocks.storage.battery import Battery
from softdyno.engine.codegen.plain.interpreter import started_view
from softdyno.engine.system import System
from softdyno.report.chart import Dots, Line, Mark, Panel, Stack, alone
from softdyno.report.plots.parts import EfficiencyMap, curves, map_stack
from softdyno.units import RPM

_SPEEDS, _TORQUES = 61, 40


def maps_of_run(system: System, signals: Mapping[str, Floats]) -> list[EfficiencyMap]:
    """The map of each motor and engine, with the points at which it ran."""
    maps = []
    for name, block in system.blocks.items():
        if isinstance(block, Motor | Engine) and f"{name}.torque_nm" in signals:
            speed, torque = signals[f"{name}.speed_rpm"], signals[f"{name}.torque_nm"]
            points = speed[speed > 0], torque[speed > 0]
            own = _efficiency_map(system, name)
            maps.append(own._replace(title=f"{own.title}, and where it ran", points=points))
    return maps


def operating_stacks(system: System, signals: Mapping[str, Floats]) -> list[Stack]:
    """Where each motor, engine and fuel cell ran."""
    stacks = [map_stack(own) for own in maps_of_run(system, signals)]
    for name, block in system.blocks.items():
        if isinstance(block, FuelCell) and f"{name}.net_power_w" in signals:
            stacks.append(_fuel_cell_curve(system, name, signals[f"{name}.net_power_w"]))
    return stacks


def curves_of(system: System, name: str) -> list[Stack]:
    """The map of a machine, or the curves of a fuel cell or a battery. Other blocks have none."""
    block = system.blocks[name]
    if isinstance(block, Motor | Engine):
        return [map_stack(_efficiency_map(system, name))]
    if isinstance(block, FuelCell):
        return [_fuel_cell_curve(system, name)]
    return list(_cell_curves(system, name, block)) if isinstance(block, Battery) else []


def ageing_curves(law: Ageing) -> list[Stack]:
    share = np.linspace(0, 1, 101)
    stored, cycled = {}, {}
    for celsius, soc in ((10, 0.5), (25, 0.5), (25, 1.0), (40, 1.0)):
        doses = np.outer(15 * share, [*law.calendar_rates(soc, celsius), 0])
        stored[f"{celsius} °C, {soc:.0%}"] = 100 * (1 - law.loss_of(doses)[0])
    for celsius, depth in ((10, 1.0), (25, 0.3), (25, 1.0), (40, 1.0)):
        weight = law.cycle_weight(1.0, 1.0, depth, celsius)
        doses = np.outer(4000 * share, [*[0] * len(law.calendar_exponent), weight])
        cycled[f"{celsius} °C, {depth:.0%}"] = np.maximum(100 * (1 - law.loss_of(doses)[1]), 0)
    return [
        curves("Capacity when stored, by SOC (%)", "Years", 15 * share, stored),
        curves("And by cycling alone at 1 C, by depth (%)", "Full cycles", 4000 * share, cycled),
    ]


@np.errstate(all="ignore")
def _efficiency_map(system: System, name: str) -> EfficiencyMap:
    machine, burns_fuel = started_view(system, name), isinstance(system.blocks[name], Engine)
    loads = np.linspace(1e-3, 1, _TORQUES)
    if burns_fuel:
        speeds = np.linspace(machine.idle_speed, machine.max_speed, _SPEEDS)
        torque = np.outer([machine.most_torque(speed) for speed in speeds], loads)
    else:
        speeds = np.linspace(1e-3, 1, _SPEEDS) * machine.max_speed_radps
        least, most = ([machine.within_ratings(s, end) for s in speeds] for end in (-1e99, 1e99))
        torque = np.hstack([np.outer(least, loads[::-1]), np.outer(most, loads)])
    speed = np.broadcast_to(speeds[:, None], torque.shape)
    shaft = speed * torque
    if burns_fuel:
        efficiency = shaft / (np.vectorize(machine.burn)(speed, torque) * machine.joules_per_g)
    else:
        electric = np.vectorize(machine.electric_power)(speed, torque)
        efficiency = np.where(torque > 0, shaft / electric, electric / shaft)
    title = f"Efficiency of the {name} (%)"
    return EfficiencyMap(title, burns_fuel, speed / RPM, torque, efficiency)


def _fuel_cell_curve(system: System, name: str, ran_w: Floats | None = None) -> Stack:
    cell = started_view(system, name)
    watts = np.linspace(1e-3, 1, 200) * cell.rated_power
    efficiency = 100 * watts / (np.vectorize(cell.burn)(watts) * cell.joules_per_g)
    title, marks = "Efficiency of the fuel cell (%)", list[Mark]([Line(watts / 1000, efficiency)])
    if ran_w is not None:
        points = np.unique(np.round(ran_w[ran_w > 0] / cell.rated_power, 3)) * cell.rated_power
        marks.append(Dots(points / 1000, np.interp(points, watts, efficiency), style=1, faint=True))
        title += ", and where it ran"
    return alone(Panel(title, marks), "Net power (kW)")


@np.errstate(all="ignore")
def _cell_curves(system: System, name: str, battery: Battery) -> tuple[Stack, Stack]:
    cell, soc = started_view(system, name), np.linspace(0, 1, 201)
    temperatures = battery.temperatures_c or (cell.temperature_c,)
    amps, volts, milliohms = battery.nominal_capacity_ah(), {}, {}
    for celsius in temperatures[:: 1 + len(temperatures) // 7]:
        cell.take_temperature(celsius)
        found = []
        for charge in soc:
            cell.charge = charge
            cell.look_up(charge)
            found.append((cell.ocv, 1000 * (cell.ocv - cell.voltage_at(amps)) / amps))
        volts[f"{celsius:g} °C"], milliohms[f"{celsius:g} °C"] = np.round(found, 9).T
    return (
        curves("Open-circuit voltage of a cell (V)", "State of charge", soc, volts),
        curves("Its resistance, 1 s at 1 C (mΩ)", "State of charge", soc, milliohms),
    )
