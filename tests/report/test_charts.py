"""A chart is described once, and drawn as a picture or for a browser."""

import base64

import numpy as np
import pytest

import softdyno as sd
from softdyno.report.chart import Chart, Line, Panel, Stack, in_rows, lines, thinned
from softdyno.report.finding import chart_of
from softdyno.report.interactive import figure_of
from softdyno.report.picture import drawn


@pytest.mark.parametrize("count", [12_001, 1_000_003])
def test_a_thinned_series_keeps_its_peaks_at_their_own_times(count):
    x, y = np.arange(count, dtype=float), np.sin(np.arange(count))
    y[[7777, count - 2]] = 50, -40
    y[7776] = np.nan
    thin_x, thin_y = thinned(x, y)
    assert len(thin_x) <= 6002
    assert (thin_x[np.nanargmax(thin_y)], np.nanmax(thin_y)) == (7777, 50)
    assert (thin_x[np.nanargmin(thin_y)], np.nanmin(thin_y)) == (count - 2, -40)
    assert (thin_x[0], thin_x[-1]) == (0, count - 1)


def test_lines_differ_in_more_than_colour():
    x = np.arange(3.0)
    panel = Panel("", lines(x, {"a": x, "b": 2 * x}))
    first, second = drawn(Chart("", [[Stack([panel])]])).axes[0].lines
    assert first.get_linestyle() != second.get_linestyle()


def test_panels_with_the_same_lines_share_a_legend():
    x = np.arange(3.0)
    same, other = Panel("", lines(x, {"a": x, "b": x})), Panel("", lines(x, {"c": x, "d": x}))
    stack = Stack([same, same, other, Panel("", [Line(x, x, "e")])])
    assert list(stack.legends()) == [True, False, True, False]


def test_rows_are_even():
    assert [len(row) for row in in_rows(range(4), 3)] == [2, 2]
    assert in_rows([], 3) == []


def heat_map(**vary):
    table = sd.sweep(
        "compact-ev", "ece15", {key.replace("__", "."): own for key, own in vary.items()}
    )
    (stack,) = chart_of(table).rows[0]
    return table["battery_wh_per_km"], stack.panels[0]


def test_a_heat_map_with_one_value_of_a_key_shows_each_runs_own_figure():
    runs, panel = heat_map(chassis__mass_kg=range(1000, 2100, 100), chassis__drag_coefficient=[0.3])
    assert panel.marks[0].values.tolist() == [runs.tolist()]
    assert (panel.title, panel.marks[0].y_edges[0] > 0.28) == ("ece15", True)


def test_a_heat_map_leaves_the_cells_of_failed_runs_blank():
    runs, panel = heat_map(chassis__mass_kg=[1000, 1500], battery__series=[90, 93.5, 97])
    (cells,) = panel.marks
    np.testing.assert_array_equal(cells.values.T.ravel(), runs)
    assert np.isnan(cells.values[1]).all()
    assert figure_of(Stack([panel]))["data"][0]["connectgaps"] is False


def test_even_steps_are_sent_as_two_numbers_and_others_whole():
    even, uneven = (
        figure_of(Stack([Panel("", lines(np.array(x), {"": np.ones(3)}))]))
        for x in ([2.0, 2.5, 3], [2.0, 2.5, 4])
    )
    assert (even["data"][0]["x0"], even["data"][0]["dx"], "x" in even["data"][0]) == (2, 0.5, False)
    assert np.frombuffer(base64.b64decode(uneven["data"][0]["x"]["bdata"])).tolist() == [2, 2.5, 4]


def test_a_thinned_series_does_not_ramp_across_long_steps():
    x = np.cumsum(np.concatenate([np.ones(10_001), np.full(5, 60.0), np.ones(10_000)]))
    y = np.where(np.arange(len(x)) > 10_005, 150.0, 0.0)
    assert np.interp(x, *thinned(x, y)) == pytest.approx(y)
