"""The chart of one run."""

from collections.abc import Mapping, Sequence

import numpy as np

from softdyno.arrays import Floats
from softdyno.report.chart import GREY, Chart, Flow, Line, Panel, Stack, alone, in_rows
from softdyno.report.page import Rows
from softdyno.report.run_page import energy_flow
from softdyno.units import HOUR, KMH

Signals = Mapping[str, Floats]
#: Each panel's title, the factor to its unit, and its signals; those that a run lacks are skipped.
_PANELS = {
    "Speed (km/h)": (1 / KMH, {"cycle.speed_mps": "asked", "chassis.speed_mps": "achieved"}),
    "Power (kW)": (
        1e-3,
        {
            "chassis.power_w": "wheels",
            "battery.power_w": "battery",
            "bank.power_w": "bank",
            "engine.power_w": "engine",
            "fuel_cell.power_w": "fuel cell",
            "cabin.power_w": "climate",
            "charger.wall_power_w": "plug",
        },
    ),
    "Force of each axle (kN)": (
        1e-3,
        {"axles.front_force_n": "front", "axles.rear_force_n": "rear"},
    ),
    "Battery current (A)": (1, {"battery.current_a": ""}),
    "Voltage (V)": (1, {"battery.voltage_v": "battery", "bank.voltage_v": "bank"}),
    "State of charge": (1, {"battery.soc": ""}),
    "Estimator": (1, {"estimator.true_soc": "true", "estimator.soc": "estimated"}),
    "Fuel (g/s)": (1, {"engine.fuel_gps": "", "fuel_cell.fuel_gps": ""}),
    "Temperature (°C)": (
        1,
        {
            "environment.air_temperature_c": "air",
            "cabin.temperature_c": "cabin",
            "battery.temperature_c": "battery",
            "engine.temperature_c": "coolant",
        },
    ),
    "Gear": (1, {"driveline.gear": ""}),
}
_BACKDROPS = ("asked", "wheels", "true", "air")
#: Where a day and its drives are drawn apart, these are in only one of the two.
_OF_DRIVING = (
    "cycle.speed_mps",
    "chassis.power_w",
    "axles.front_force_n",
    "axles.rear_force_n",
    "bank.power_w",
    "cabin.power_w",
    "battery.current_a",
    "engine.fuel_gps",
    "fuel_cell.fuel_gps",
    "driveline.gear",
)
_OF_A_DAY = (
    "charger.wall_power_w",
    "battery.soc",
    "battery.voltage_v",
    "bank.voltage_v",
    *_PANELS["Estimator"][1],
    *_PANELS["Temperature (°C)"][1],
)
#: A longer duty is drawn in hours.
_MOST_SECONDS = 4 * HOUR


def run_chart(
    title: str,
    signals: Signals,
    audit: Rows,
    stop_reason: str,
    maps: Sequence[Stack],
    phases: Rows,
) -> Chart:
    """Signals over time, where the energy went, and where the machines ran.

    A day's drives are too short to be seen in it, so they are also drawn by themselves.
    """
    chosen = usual_signals(signals)
    drives = [phase for phase in phases if phase["kind"] == "drive"]
    whole_s = signals["time_s"][-1]
    in_hours = len(drives) < len(phases) and whole_s > _MOST_SECONDS
    if not 0 < sum(phase["duration_s"] for phase in drives) < 0.5 * whole_s:
        whole = signal_stack(signals, chosen, stop_reason, in_hours=in_hours)
        return Chart(title, [[whole], *energy_rows(audit, maps)])
    slow = [name for name in chosen if name not in _OF_DRIVING]
    day = signal_stack(signals, slow, stop_reason, in_hours=in_hours)
    quick = [name for name in chosen if name not in _OF_A_DAY]
    driving = signal_stack(_end_to_end(signals, drives, quick), quick, "completed")
    driving = Stack(driving.panels, f"{driving.x_label}, of the drives alone")
    return Chart(title, [[day], [driving], *energy_rows(audit, maps)])


def _end_to_end(signals: Signals, phases: Rows, names: Sequence[str]) -> Signals:
    """The steps of these phases, without the times between them."""
    time = signals["time_s"]
    edges = np.ravel([(row["start_s"], row["start_s"] + row["duration_s"]) for row in phases])
    within = np.searchsorted(edges, (time[1:] + time[:-1]) / 2) % 2 == 1
    kept = {name: signals[name][1:][within] for name in names}
    return kept | {"time_s": np.cumsum(np.diff(time)[within])}


def usual_signals(signals: Signals) -> list[str]:
    """Those of a run's signals that are drawn unless others are chosen."""
    panels = dict(_PANELS)
    if "environment.air_temperature_c" not in signals:
        del panels["Temperature (°C)"]
    return [name for _, traces in panels.values() for name in traces if name in signals]


def signal_stack(
    signals: Signals,
    chosen: Sequence[str],
    stop_reason: str,
    units: Mapping[str, str] | None = None,
    pinned: Signals | None = None,
    in_hours: bool = False,
) -> Stack:
    """The chosen signals on one time axis, each above the same of a pinned run."""
    unit, seconds = ("h", HOUR) if in_hours else ("s", 1.0)
    time, panels = signals["time_s"] / seconds, []
    for title, (factor, traces) in _panels_for(chosen, units or {}).items():
        behind, marks = [], list[Line]()
        for signal, label in traces.items():
            backdrop = label in _BACKDROPS and len(traces) > 1
            style = GREY if backdrop else sum(not mark.backdrop for mark in marks)
            marks.append(Line(time, signals[signal] * factor, label, style, backdrop))
            if pinned and signal in pinned and not backdrop:
                name = f"{label}, pinned" if label else "pinned"
                before = pinned["time_s"] / seconds, pinned[signal] * factor
                behind.append(Line(*before, style=style, backdrop=True, name=name))
        panels.append(Panel(title, [*behind, *marks]))
    stopped = (
        "" if stop_reason == "completed" else f". Stopped at {time[-1]:g} {unit}: {stop_reason}"
    )
    return Stack(panels, f"Time ({unit}){stopped}")


def _panels_for(
    chosen: Sequence[str], units: Mapping[str, str]
) -> dict[str, tuple[float, dict[str, str]]]:
    """A signal that has no usual panel goes with the other powers, or else gets its own."""
    panels = {
        title: (factor, {signal: label for signal, label in traces.items() if signal in chosen})
        for title, (factor, traces) in _PANELS.items()
    }
    for signal in chosen:
        unit = units.get(signal, "1")
        if any(signal in traces for _, traces in _PANELS.values()):
            continue
        if unit == "W":
            panels["Power (kW)"][1][signal] = signal
        else:
            panels[signal if unit == "1" else f"{signal} ({unit})"] = 1, {signal: ""}
    return {title: panel for title, panel in panels.items() if panel[1]}


def energy_rows(audit: Rows, maps: Sequence[Stack]) -> list[Sequence[Stack]]:
    """Where the energy went, and where the machines ran."""
    sources, sinks = energy_flow(audit)
    flow = [alone(Panel("Where the energy went", [Flow(sources, sinks, "Wh")]))] if sinks else []
    stacks = list(maps)
    return in_rows(flow + stacks, 2) if len(stacks) < 2 else in_rows(flow, 1) + in_rows(stacks, 3)
