"""The grade of a cycle, from a column of grade or of altitude, or from ADVISOR's table."""

from collections.abc import Callable

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.cycle import heights
from softdyno.files.cycles.trace import Trace
from softdyno.files.tables.columns import Columns, Picked

#: Grade from altitude is taken over this much road, as altitude is noisy and coarse.
GRADE_BASE_M = 100.0
STEEPEST_ROAD = 0.45
#: Few roads are steeper than this on average.
_STEEP_ON_AVERAGE = 0.12
#: A cycle gets further points if its own would miss the road's height by more than this, in m.
_HEIGHT_SLACK_M = 0.5


def road_columns(columns: Columns) -> Picked:
    """The grade, or else the altitude."""
    for role, default in (("grade", "fraction"), ("altitude", "m")):
        if columns.candidates(role):
            column = columns.needed(role)
            return {role: (column, columns.unit(role, column, default))}
    return {}


def slope(x: Floats, y: Floats, width: float, at: Floats) -> Floats:
    """The slope of y over a window around each place, cut short at the ends."""
    low, high = np.maximum(at - width / 2, x[0]), np.minimum(at + width / 2, x[-1])
    return (np.interp(high, x, y) - np.interp(low, x, y)) / np.maximum(high - low, 1e-9)


def with_grade(columns: Columns, picked: Picked, trace: Trace) -> tuple[Trace, Floats]:
    """The trace, with further points if the road needs them, and the grade at each."""
    advisor = columns.table.extras.get("cyc_grade")
    if "grade" in trace.beside:
        grade = _as_given(columns, picked, trace.beside["grade"])
    elif "altitude" in trace.beside:
        trace, grade = _from_altitude(columns, trace)
    elif advisor is not None and advisor.size:
        columns.notes.append("Grade: cyc_grade, a fraction over distance, as in ADVISOR.")
        if advisor.ndim == 2 and advisor.shape[1] == 2:
            places, values = advisor[np.isfinite(advisor).all(axis=1) | (len(advisor) < 2)].T
            if not len(places) or not (np.abs(advisor) < 1e20).all():
                raise InputError("cyc_grade must hold finite numbers: distances in m, and grades.")
            trace, grade = _on_road(trace, lambda x: np.interp(x, places, values), places)
        else:
            grade = np.full(len(trace.time), advisor.flat[0])
    else:
        grade = np.zeros(len(trace.time))
    unused = [
        j
        for role in ("grade", "altitude")
        if role not in columns.chosen
        for j in columns.unused_like(role)
    ]
    if not grade.any() and (varied := _not_flat(columns, sorted(set(unused)))):
        columns.warnings.append(
            f"The road is taken to be flat, though the file has {columns.titles(varied)}. To use "
            "one, add --columns grade=NAME, or grade=none,altitude=NAME."
        )
    return trace, grade


def _not_flat(columns: Columns, unused: list[int]) -> list[int]:
    """Those of the columns that hold more than one value, or a grade."""
    try:
        arrays = columns.table.read(unused[:9], skimming=True)[1] if unused else []
    except InputError:
        return unused
    grades = columns.unused_like("grade")
    known = [array[np.abs(array) < 1e20] for array in arrays]
    return [
        column
        for column, own in zip(unused, known, strict=False)
        if own.any() and (column in grades or np.ptp(own) > 0)
    ]


def _as_given(columns: Columns, picked: Picked, grade: Floats) -> Floats:
    column, unit = picked["grade"]
    if unit.symbol in ("degree", "radian"):
        return np.tan(grade)
    if "grade" in columns.assumed:
        doubt = f"the grade column, {columns.title(column)}, has no unit"
        remedy = "Add --grade-unit percent, degree or fraction."
        if np.abs(grade).max() > STEEPEST_ROAD:
            raise InputError(f"{doubt} and reaches {np.abs(grade).max():g}. {remedy}")
        if np.abs(grade).mean() > _STEEP_ON_AVERAGE:
            mean = np.abs(grade).mean()
            columns.warnings.append(
                f"As a fraction, the road averages {mean:.0%}, but {doubt}. {remedy}"
            )
    elif (
        unit.symbol == "percent"
        and 0 < np.abs(grade).max() < 0.003
        and column not in columns.table.percent
        and "workbook" in columns.table.description
    ):
        columns.warnings.append(
            f"The grade reaches only {100 * np.abs(grade).max():.2g} %. If the sheet shows "
            "percentages, its cells hold fractions: add --grade-unit fraction."
        )
    return grade


def _from_altitude(columns: Columns, trace: Trace) -> tuple[Trace, Floats]:
    road, altitude = trace.distance, trace.beside["altitude"]
    columns.notes.append(f"Grade is taken from altitude over {GRADE_BASE_M:g} m of road.")
    if np.abs(slope(road, altitude, GRADE_BASE_M, road)).max() > STEEPEST_ROAD:
        columns.warnings.append(
            f"The altitude jumps, so grade was held to {STEEPEST_ROAD:.0%}. "
            "To drive on the flat, add --columns altitude=none."
        )

    def grade_at(places: Floats) -> Floats:
        rise = slope(road, altitude, GRADE_BASE_M, places)
        return np.tan(np.arcsin(np.clip(rise, -STEEPEST_ROAD, STEEPEST_ROAD)))

    half, long = GRADE_BASE_M / 2, np.diff(road) > GRADE_BASE_M / 2
    return _on_road(trace, grade_at, np.append(road[:-1][long] + half, road[1:][long] - half))


def _on_road(
    trace: Trace, grade_at: Callable[[Floats], Floats], bends: Floats
) -> tuple[Trace, Floats]:
    """`bends` are the places between which the grade changes evenly."""

    def graded(own: Trace) -> tuple[Floats, Floats]:
        grade = grade_at(own.distance)
        return grade, heights(own.distance, (grade[1:] + grade[:-1]) / 2)

    finer = trace.with_points_at(bends)
    (grade, height), (fine_grade, fine_height) = graded(trace), graded(finer)
    if (
        np.abs(np.interp(finer.distance, trace.distance, height) - fine_height).max()
        > _HEIGHT_SLACK_M
    ):
        return finer, fine_grade
    return trace, grade
