"""The speeds of a table with a clock, checked against its positions or its odometer."""

import math

import numpy as np

from softdyno.arrays import Floats, Ints
from softdyno.errors import InputError
from softdyno.files.cycle import MAX_SPEED_MPS
from softdyno.files.cycles import positions
from softdyno.files.cycles.gaps import doubt_long_legs, find_gaps, without_gaps
from softdyno.files.cycles.heights import without_bad_heights
from softdyno.files.cycles.trace import Trace
from softdyno.files.tables.columns import Columns, Picked
from softdyno.files.tables.labels import AS_IT_IS, UNITS, Unit
from softdyno.files.tables.series import Series, filled, read_series
from softdyno.units import KMH, MPH

#: Speedometer noise at rest, down to which a negative speed counts as zero, in m/s.
REVERSE_NOISE = 0.3
_SPEED_UNITS = [UNITS[symbol] for symbol in ("m/s", "km/h", "mph")]
#: Bends, wheel sizes and noise part two witnesses of distance by less than this factor.
_AGREE = 1.25
#: They must be this close to settle a unit that the file does not state.
_AGREE_CLOSELY = 1.12


def timed_trace(columns: Columns, beside: Picked) -> Trace:
    """The speeds with their gaps closed, and the columns wanted beside them."""
    if columns.options.cruise_kmh is not None:
        columns.warnings.append("--cruise-kmh has no effect: there are no positions or distances.")
    witness = _witness(columns)
    speed_column = columns.needed("speed") if columns.candidates("speed") or not witness else None
    if speed_column is None:
        series = read_series(columns, witness, beside)
    else:
        label = columns.labels[speed_column]
        open_unit = witness and not (
            columns.states_unit("speed", speed_column) or label.strange_unit
        )
        unit = AS_IT_IS if open_unit else columns.unit("speed", speed_column)
        series = read_series(
            columns, {"speed": (speed_column, unit)}, beside | witness, strict=True
        )
    if "latitude" in witness:
        positions.without_bad_fixes(series.values)
    leading = "speed" if speed_column is not None else next(iter(witness))
    time, places, values = _one_row_a_time(series, columns, leading)
    recorded = series.dated or columns.table.recorded or "latitude" in witness
    gaps = find_gaps(time, recorded) if columns.options.gaps != "bridge" else np.zeros(0, dtype=int)
    travel = {role: values.pop(role) for role in witness}
    speed = values.pop("speed", None)
    if speed is not None and speed_column is not None:
        if columns.maker.signed_speed and speed.min() < 0:
            columns.notes.append("Rolling backwards counts as driving forwards.")
            speed = np.abs(speed)
        if witness:
            speed = _witnessed(columns, speed_column, unit, witness, time, speed, travel, gaps)
    if speed is None:
        trace, starts = _from_travel(columns, witness, time, places, travel, recorded)
    else:
        _check_speeds(columns, places, speed)
        trace, starts = Trace(time, np.maximum(speed, 0.0)), time[gaps]
        if columns.options.gaps != "bridge":
            columns.warnings += doubt_long_legs(time, speed, gaps)
    if "altitude" in values:
        road = np.interp(time, trace.time, trace.distance)
        values["altitude"] = without_bad_heights(road, values["altitude"], columns.notes)
    for role, column in values.items():
        if (whole := filled(time, column)) is not None:
            if np.isnan(column).any() and not series.sparse:
                columns.warnings.append(f"Cells of {role} without a number were interpolated.")
            trace.beside[role] = whole if trace.time is time else np.interp(trace.time, time, whole)
        elif role in ("grade", "altitude"):
            columns.warnings.append(f"The {role} column holds no numbers, so the road is flat.")
    return without_gaps(trace, starts, columns.notes, columns.warnings)


def _witness(columns: Columns) -> Picked:
    """The positions, or else the odometer."""
    if found := positions.position_columns(columns):
        return found
    odometer = columns.pick("distance")
    if odometer is not None and (
        columns.states_unit("distance", odometer) or not columns.candidates("speed")
    ):
        return {"distance": (odometer, columns.unit("distance", odometer))}
    return {}


def _one_row_a_time(
    series: Series, columns: Columns, leading: str
) -> tuple[Floats, Ints, dict[str, Floats]]:
    """The rows that have the leading column. Those that share a time are averaged."""
    usable = ~np.isnan(series.values[leading])
    time, places = series.time[usable], series.places[usable]
    back = np.diff(time, prepend=-np.inf) < 0
    if back.any():
        raise InputError(
            f"{columns.table.row_word} {places[back.argmax()]}: time goes back. Sort the rows, or "
            "name a clock that runs through with --columns time=NAME."
        )
    starts = np.flatnonzero(np.diff(time, prepend=-np.inf) > 1e-8)
    if len(starts) < 2:
        raise InputError(f"a cycle needs a {leading} at two different times at least.")
    values = {}
    order = np.argsort(series.time, kind="stable") if not usable.all() else slice(None)
    for role, column in series.values.items():
        own = column[usable]
        if series.sparse and not np.isnan(column).all():
            known = ~np.isnan(column[order])
            own = np.interp(time, series.time[order][known], column[order][known])
            own = column[usable] if role == leading else own
        values[role] = own if len(starts) == len(time) else _means(own, starts)
    if len(starts) < len(time):
        _check_repeats(columns, series.values[leading][usable], starts, places)
        columns.notes.append(f"{len(time) - len(starts):,} repeated times were averaged.")
    return time[starts] - time[0], places[starts], values


def _means(values: Floats, starts: Ints) -> Floats:
    known = ~np.isnan(values)
    counts = np.add.reduceat(known.astype(float), starts)
    return np.add.reduceat(np.where(known, values, 0.0), starts) / np.where(counts, counts, np.nan)


def _check_repeats(columns: Columns, values: Floats, starts: Ints, places: Ints) -> None:
    """Rows of one vehicle at one time differ less than those at one time and the next."""
    spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    apart = spread > max(5 * np.abs(np.diff(values[starts])).mean(), 0.1 * np.ptp(values))
    if apart.mean() > 0.3:
        raise InputError(
            f"{columns.table.row_word} {places[starts[apart.argmax()]]}: rows at one time differ "
            "widely, as those of several vehicles or readings do. Keep one with --only "
            f"COLUMN=VALUE. {columns.listing()}"
        )


def _check_speeds(columns: Columns, places: Ints, speed: Floats) -> None:
    for bad, problem in (
        (speed < -REVERSE_NOISE, "the speed is negative, and reversing is not modelled. Mend it"),
        (speed > MAX_SPEED_MPS, f"the speed is over {MAX_SPEED_MPS:g} m/s. Check it, and its unit"),
    ):
        if bad.any():
            raise InputError(f"{columns.table.row_word} {places[bad.argmax()]}: {problem}.")


def _witnessed(
    columns: Columns,
    column: int,
    unit: Unit,
    witness: Picked,
    time: Floats,
    speed: Floats,
    travel: dict[str, Floats],
    gaps: Ints,
) -> Floats | None:
    """The speed in the unit that the witness bears out, or None if the witness must stand in."""
    ratio = positions.travel_over_speed(time, speed, travel, gaps)
    name, role = columns.title(column), next(iter(witness))
    source = "the positions" if role == "latitude" else columns.title(witness[role][0])
    if ratio is None:
        return speed * columns.unit("speed", column).factor if unit is AS_IT_IS else speed
    if math.isinf(ratio):
        columns.warnings.append(
            f"{name} is zero while the vehicle moves, so {source} gave the speed."
        )
        return None
    close = (own for own in _SPEED_UNITS if _agree(ratio, own.factor / unit.factor, _AGREE_CLOSELY))
    true = unit if unit is not AS_IT_IS and _agree(ratio, 1.0) else next(close, None)
    if true is None and unit is AS_IT_IS:
        shares = (f"{own.factor / ratio:.0%} in {own.symbol}" for own in _SPEED_UNITS)
        raise InputError(
            f"{name} has no unit, and none agrees with {source}: of that distance, it gives "
            f"{', '.join(shares)}. Add --speed-unit km/h, mph or m/s."
        )
    if true is unit and not _agree(ratio, 1.0, _AGREE_CLOSELY):
        columns.warnings.append(f"The distance by {source} is {ratio:.3g} times that by {name}.")
        return speed
    if true is not None and (true is unit or unit is AS_IT_IS):
        columns.use("speed", column, f"in {true.symbol}, which agrees with {source}")
        return speed * (true.factor / unit.factor)
    clash = f"the distance by {source} is {ratio:.3g} times that by {name}"
    # Miles for kilometres is as likely a slip in an odometer as in a speed.
    in_doubt = role == "distance" and any(_agree(ratio, (MPH / KMH) ** p) for p in (1, -1))
    if columns.options.speed_unit or (columns.options.time_unit and (true is None or in_doubt)):
        columns.warnings.append(f"The speed was read as asked, but {clash}.")
        return speed
    if true is None or in_doubt:
        raise InputError(
            f"the file disagrees with itself: {clash}. Give the right --speed-unit or --time-unit, "
            f"or leave one out with --columns speed=none or --columns {role}=none."
        )
    columns.warnings.append(f"In {unit.symbol}, {clash}. So it was read in {true.symbol}.")
    columns.use("speed", column, f"in {true.symbol}, which agrees with {source}")
    return speed * (true.factor / unit.factor)


def _agree(one: float, other: float, factor: float = _AGREE) -> bool:
    return other / factor < one < other * factor


def _from_travel(
    columns: Columns,
    witness: Picked,
    time: Floats,
    places: Ints,
    travel: dict[str, Floats],
    recorded: bool,
) -> tuple[Trace, Floats]:
    """The trace that the positions or the odometer give, and where its gaps start."""
    rows = positions.fresh_rows(time, travel)
    if len(rows) < 2:
        raise InputError("fewer than two rows have a position.")
    own, lengths = time[rows], positions.leg_lengths(travel, rows)
    gaps = find_gaps(own, recorded) if columns.options.gaps != "bridge" else np.zeros(0, dtype=int)
    speeds = lengths / np.diff(own)
    speeds[gaps] = 0.0
    _check_speeds(columns, places[rows[1:]], speeds)
    columns.notes[:] = [note for note in columns.notes if not note.startswith("Speed: ")]
    columns.notes.append(f"Speed: from {columns.titles([j for j, _ in witness.values()])}.")
    return positions.from_lengths(own, np.maximum(lengths, 0.0), gaps), own[gaps]
