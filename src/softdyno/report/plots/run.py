"""The plot of one run."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from softdyno.arrays import Floats
from softdyno.report.page import Rows
from softdyno.report.plots.parts import EfficiencyMap, draw_panels
from softdyno.report.plots.style import COLOURS, GREY, legend_above, line, new_figure
from softdyno.report.run_page import energy_flow
from softdyno.units import KMH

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


def run_figure(
    title: str,
    signals: Mapping[str, Floats],
    audit: Rows,
    stop_reason: str,
    maps: Sequence[EfficiencyMap],
) -> Figure:
    """Signals over time, where the energy went, and where the machines ran."""
    panels = {name: panel for name, panel in _PANELS.items() if panel[1].keys() & signals.keys()}
    if "environment.air_temperature_c" not in signals:
        panels.pop("Temperature (°C)", None)
    heights = [1.35 * len(panels) + 0.4, *([3.4] if maps else [])]
    figure = new_figure(title, 11, sum(heights) + 0.4)
    grid = figure.add_gridspec(len(heights), 2, width_ratios=[2.8, 1], height_ratios=heights)
    left, right = figure.add_subfigure(grid[0, 0]), figure.add_subfigure(grid[0, 1])
    if maps:
        below = grid[1, :] if len(maps) > 1 else grid[1, 0]
        draw_panels(figure.add_subfigure(below), maps, 1, len(maps))
    column = left.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    time = signals["time_s"]
    for axes, (name, (factor, traces)) in zip(column, panels.items(), strict=True):
        for signal, label in traces.items():
            if signal in signals:
                style = {"color": GREY, "linewidth": 2.4} if label in _BACKDROPS else {}
                line(axes, time, signals[signal] * factor, label=label, **style)
        axes.set_title(name)
        axes.margins(x=0.005)
        legend_above(axes)
        if stop_reason != "completed":
            axes.axvline(time[-1], color=COLOURS[1], linestyle="--")
    column[-1].set_xlabel("Time (s)")
    if stop_reason != "completed":
        column[-1].set_xlabel(
            f"Time (s). Stopped at {time[-1]:g} s: {stop_reason}", color=COLOURS[1]
        )
    _energy_bars(right.subplots(), audit)
    return figure


def _energy_bars(axes: Axes, audit: Rows) -> None:
    sources, sinks = energy_flow(audit)
    origin = ", ".join(f"{wh:,.0f} from {name}" for name, wh in sources.items() if wh >= 0.5)
    bars = axes.barh(list(sinks), list(sinks.values()), color=COLOURS[0], height=0.6)
    axes.bar_label(bars, fmt="{:,.0f}", padding=3)
    axes.set_title("Where the energy went (Wh)", loc="right")
    axes.set_xlabel(origin.replace(", ", "\n"))
    axes.invert_yaxis()
    axes.margins(x=0.25)
    axes.grid(axis="y", visible=False)
