"""Charts of a charge and of a journey."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from softdyno.arrays import Floats
from softdyno.report.chart import DARK, Chart, Dots, Line, Panel, Stack, alone
from softdyno.report.page import Rows
from softdyno.units import HOUR


class Signals(Protocol):
    def __getitem__(self, name: str) -> Floats: ...
    def __contains__(self, name: object) -> bool: ...


def charge_chart(title: str, run: Signals, limits: Mapping[float, str]) -> Chart:
    """The power over SOC, with a colour for each limit, and the pack over time."""
    # The first entry is before the charge, and the last step is cut short by its target.
    steps = slice(1, max(len(run["time_s"]) - 1, 2))
    soc, minutes = 100 * run["battery.soc"][steps], run["time_s"][steps] / 60
    kw, codes = run["charger.wall_power_w"][steps] / 1000, run["charger.limit"][steps]
    curve = [
        Line(soc, np.where(codes == code, kw, np.nan), limits[code], style)
        for style, code in enumerate(dict.fromkeys(codes.tolist()))
        if code in limits
    ]
    limited_by = f"by {curve[0].label}" if len(curve) == 1 else "as shown"
    power = Panel(f"Power (kW), limited {limited_by}", curve, y_range=(0, 1.1 * float(kw.max())))
    series = {
        "SOC (%)": soc,
        "Current (A)": -run["battery.current_a"][steps],
        "Voltage (V)": run["battery.voltage_v"][steps],
    }
    if np.ptp(run["battery.temperature_c"]) > 0:
        series["Cells (°C)"] = run["battery.temperature_c"][steps]
    if "battery.anode_potential_v" in run:
        series["Anode (mV)"] = 1000 * run["battery.anode_potential_v"][steps]
    panels = [Panel(name, [Line(minutes, own)]) for name, own in series.items()]
    height = 1.35 * len(panels)
    return Chart(title, [[alone(power, "SOC (%)", height), Stack(panels, "Time (min)")]])


def journey_chart(title: str, run: Signals, reserve_soc: float, levels: Rows) -> Chart:
    """The journey over time, and how long it takes for each SOC at which the stops are left."""
    hours = run["time_s"] / HOUR
    reserve = Line(hours[[0, -1]], np.full(2, 100 * reserve_soc), "reserve", DARK)
    panels = [
        Panel("Distance (km)", [Line(hours, run["chassis.distance_m"] / 1000)]),
        Panel(
            "SOC (%)", [Line(hours, 100 * run["battery.soc"], "pack"), reserve], y_range=(0, 100)
        ),
        Panel("Charging (kW)", [Line(hours, run["charger.wall_power_w"] / 1000)]),
    ]
    if np.ptp(run["battery.temperature_c"]) > 0:
        panels.append(Panel("Cells (°C)", [Line(hours, run["battery.temperature_c"])]))
    stacks = [Stack(panels, "Time (h)")]
    if len(levels) > 1:
        soc, seconds = (np.array([row[k] for row in levels]) for k in ("leave_soc", "duration_s"))
        best = [seconds.argmin()]
        tried = Dots(100 * soc, seconds / HOUR, "tried", joined=True)
        chosen = Dots(100 * soc[best], seconds[best] / HOUR, "chosen", style=1)
        times = Panel("Time of the journey (h)", [tried, chosen])
        stacks.append(alone(times, "SOC at which charging stops (%)", 1.35 * len(panels)))
    return Chart(title, [stacks])
