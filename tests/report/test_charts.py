"""A chart is described once, and drawn as a picture or for a browser."""

import numpy as np
import pytest

from softdyno.report.chart import Chart, Line, Panel, Stack, in_rows, lines, thinned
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
