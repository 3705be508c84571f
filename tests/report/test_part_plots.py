"""Plots of parts, cycles and chosen signals."""

from pathlib import Path

import numpy as np
import pytest
from helpers.support import plain_car

import softdyno as sd
from softdyno.report.finding import chart_of
from softdyno.vehicle.curves import maps_of_run
from softdyno.vehicle.vehicle import system_of


def test_a_runs_map_has_the_motors_efficiency_its_limits_and_its_points():
    car = plain_car()
    run = sd.simulate(car, "nycc")
    (own,) = maps_of_run(system_of(car), {name: run[name] for name in run})
    assert own.efficiency == pytest.approx(0.9)
    limit = np.minimum(400, 200e3 / (own.speed_rpm[:, 0] * np.pi / 30))
    assert own.torque_nm[:, -1] == pytest.approx(limit)
    assert own.points[1].max() == run["motor.torque_nm"].max()


def test_a_hybrids_plot_has_a_map_for_each_machine():
    titles = [axes.get_title("left") for axes in sd.simulate("parallel-hev", "nycc").plot().axes]
    assert [title.split()[3] for title in titles if "Efficiency" in title] == ["engine", "motor"]


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("induction-75kw", "Efficiency of the motor"),
        ("diesel-110kw", "Efficiency of the engine"),
        ("pf18650-neural", "Open-circuit voltage"),
        ("lead-acid-neural", "Its resistance"),
        ("filter", "Power"),
        ("thermostat", "Fuel"),
        ("pf18650-soc", "Estimator"),
    ],
)
def test_any_part_is_drawn(name, title):
    assert any(axes.get_title("left").startswith(title) for axes in sd.load_part(name).plot().axes)


def test_a_cells_resistance_is_read_from_its_own_kernel():
    resistance = sd.Part(plain_car().blocks["battery"]).plot().axes[1].lines[0].get_ydata()
    assert resistance[[0, 40, -1]] == pytest.approx([3.0, 2.2, 2.0])


def test_chosen_signals_share_a_panel_by_their_unit():
    run = sd.simulate("compact-ev", "nycc")
    figure = run.plot(signals=["battery.power_w", "motor.power_w", "battery.soc"])
    assert [len(axes.lines) for axes in figure.axes] == [2, 1]
    assert list(figure.axes[1].lines[0].get_ydata()) == list(run["battery.soc"])
    with pytest.raises(sd.InputError, match=r"Did you mean battery\.soc"):
        run.plot(signals="battery.sok")


def test_a_cycle_is_drawn_with_its_height(cli):
    height = sd.Cycle([0, 100], [10, 10], 0.75).plot().axes[2].lines[0].get_ydata()
    assert height[-1] == pytest.approx(600)
    for name in ("udds", "compact-ev"):
        cli("show", name, "--plot", f"{name}.png")
        assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_fuel_cells_curve_shows_where_it_ran():
    run = sd.simulate("fuel-cell-ev", "ece15")
    stacks = [stack for row in chart_of(run).rows for stack in row]
    (panel,) = (own.panels[0] for own in stacks if "fuel cell (%)" in own.panels[0].title)
    watts, dots = run["fuel_cell.net_power_w"], panel.marks[1]
    assert dots.x.max() == pytest.approx(watts.max() / 1000, abs=0.06)
    efficiency = watts.max() / run["fuel_cell.fuel_gps"][watts.argmax()] / 1199.6
    assert dots.y[-1] == pytest.approx(efficiency, abs=0.1)
