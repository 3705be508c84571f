"""Reads chosen columns against time, in SI units."""

from dataclasses import dataclass, field

import numpy as np

from softdyno.arrays import Flags, Floats, Ints
from softdyno.errors import InputError, shorten
from softdyno.files.tables import cells, clock
from softdyno.files.tables.cells import LARGEST
from softdyno.files.tables.columns import Columns, Picked
from softdyno.files.tables.owners import check_one_owner
from softdyno.files.tables.table import as_text
from softdyno.files.tables.time_unit import time_unit


@dataclass
class Series:
    """Columns against time. A cell without a number is NaN."""

    time: Floats
    places: Ints
    values: dict[str, Floats]
    texts: dict[str, list[str]] = field(default_factory=dict)
    dated: bool = False
    #: Whether most rows hold other readings, so that blanks are nothing to warn of.
    sparse: bool = False


def read_series(
    columns: Columns,
    needed: Picked,
    optional: Picked,
    textual: dict[str, int] | None = None,
    *,
    strict: bool = False,
) -> Series:
    """Read against the first clock that runs through. If `strict`, n/a is an error."""
    table, wanted, textual = columns.table, needed | optional, textual or {}
    taken = [column for column, _ in wanted.values()]
    clocks: list[int | None] = [j for j in columns.clocks()[:4] if j not in taken]
    if columns.options.step_s is not None:
        clocks = [None]
    found: tuple[int | None, Series, bool] | None = None
    for column in clocks:
        stamped = column is not None and any(map(cells.is_stamp, table.sample(column)[:9]))
        own = [] if column is None else [column]
        places, arrays, texts = table.read_packed(
            taken + own * (not stamped), [*textual.values(), *own * stamped]
        )
        if not len(places):
            break
        if column is None:
            time = np.arange(float(len(places)))
        elif stamped:
            typed = columns.unit("time", column).factor if columns.options.time_unit else None
            time = clock.to_seconds(texts[-1], typed, columns.warnings)
        else:
            time = arrays[-1]
        values = dict(zip(wanted, arrays, strict=False))
        series = Series(time, places, values, dict(zip(textual, map(as_text, texts), strict=False)))
        series.dated = stamped and clock.has_dates(texts[-1])
        known = time if _all_usable(time) else time[np.isfinite(time)]
        if len(known) > 1 and known.max() > known.min():
            runs_through = series.dated or not (known[1:] < known[:-1]).any() or _zeroed(known)
            if found is None or runs_through:
                found = column, series, stamped
            if runs_through:
                break
    if found is None:
        raise InputError(
            f"no time column with at least two different times was recognised. {columns.listing()}"
            " Name it with --columns time=NAME, or give the seconds between rows with --step-s."
            " Its cells must be dates, clock times, or plain numbers without their unit."
        )
    column, series, stamped = found
    check_one_owner(columns, series.time)
    if column is None:
        columns.notes.insert(1, f"Time: one row every {columns.options.step_s:g} s, as asked.")
    elif stamped:
        columns.use("time", column, "as clock times or dates")
    elif not columns.states_unit("time", column) and (packed := clock.unpacked(series.time)):
        columns.use("time", column, f"as the digits of {packed[0]} run together")
        series.time, series.dated = packed[1], True
    else:
        series.time = _in_seconds(columns, column, series.time)
    return _cleaned(columns, series, column, needed, wanted, strict)


def zero_stamps(time: Floats) -> Flags:
    """Lone rows at time 0 in a clock that runs on, as some testers begin each step with."""
    lone = np.zeros(len(time), dtype=bool)
    lone[1:] = (time[1:] == 0) & (time[:-1] > 0)
    lone[1:-1] &= time[2:] >= time[:-2]
    return lone


def _zeroed(time: Floats) -> bool:
    return not (np.diff(time[~zero_stamps(time)]) < 0).any()


def _all_usable(numbers: Floats) -> bool:
    return bool(numbers.min() > -LARGEST and numbers.max() < LARGEST)


def _in_seconds(columns: Columns, column: int, raw: Floats) -> Floats:
    known = raw
    if not _all_usable(raw):
        raw = np.where(np.abs(raw) >= LARGEST, np.copysign(np.inf, raw), raw)
        known = raw[np.isfinite(raw)]
    unit = time_unit(columns, column, known)
    seconds = raw if unit.factor == 1 else raw * unit.factor
    if unit.symbol == "d" and np.abs(known).max(initial=0) > 1e5:
        return seconds.round(3)  # a day number is only good to 0.01 ms
    return seconds


def refuse_text(columns: Columns, column: int, places: Ints, bad: Flags) -> None:
    """Name the first of these cells, if there is any."""
    if bad.any():
        place = int(places[bad.argmax()])
        raise InputError(
            f"{columns.table.row_word} {place}: {columns.title(column)} holds "
            f"{shorten(columns.table.cell(place, column))}, which is not a usable number. "
            "Mend or empty that cell."
        )


def _cleaned(
    columns: Columns,
    series: Series,
    clock_column: int | None,
    needed: Picked,
    wanted: Picked,
    strict: bool,
) -> Series:
    """Refuse cells that are not numbers, drop rows that hold none, and convert the units."""
    places = series.places
    core = [(column, series.values[role]) for role, (column, _) in needed.items()]
    if clock_column is not None:
        core.append((clock_column, series.time))
    keep: Flags | slice = slice(None)
    if not all(_all_usable(array) for _, array in core):
        finite = np.array([np.abs(array) < LARGEST for _, array in core])
        keep = _rows_to_keep(columns, series, core, finite, list(needed), strict)
    columns.warnings += dict.fromkeys(columns.table.warnings)
    time = series.time[keep]
    if clock_column is None:
        time = np.arange(len(time), dtype=np.float64) * (columns.options.step_s or 1.0)
    values = {}
    for role, (_, unit) in wanted.items():
        array = series.values[role][keep]
        if not _all_usable(array):
            array = np.where(np.abs(array) < LARGEST, array, np.nan)
        values[role] = (
            array * unit.factor + unit.offset if unit.factor != 1 or unit.offset else array
        )
    texts = series.texts
    if not isinstance(keep, slice):
        texts = {role: [text[row] for row in np.flatnonzero(keep)] for role, text in texts.items()}
    return Series(time, places[keep], values, texts, series.dated, series.sparse)


def _rows_to_keep(
    columns: Columns,
    series: Series,
    core: list[tuple[int, Floats]],
    finite: Flags,
    roles: list[str],
    strict: bool,
) -> Flags:
    """`core` has the needed columns, and then the clock if there is one."""
    places, clockless = series.places, len(core) == len(roles)
    whole = finite.all(axis=0)
    keep = np.asarray(finite.any(axis=0))
    blanks = np.array([np.isnan(array) for _, array in core])
    series.sparse = (
        not clockless and np.sum(blanks[:-1].any(axis=0) & finite[-1]) > 0.3 * finite[-1].sum()
    )
    if whole.any():
        # A row of totals has words, or nothing, in place of its time.
        after = np.flatnonzero(whole)[-1] + 1
        keep[after:] &= finite[-1, after:] | clockless
    for (column, array), good, blank in zip(core, finite, blanks, strict=True):
        refuse_text(
            columns, column, places, keep & ~good & ~blank & ((array != cells.STAND_IN) | strict)
        )
    timed = finite[-1] | clockless
    if ((finite & timed).sum(axis=1).min() if series.sparse else whole.sum()) < 2:
        raise InputError(f"fewer than two rows have a time and a {' and a '.join(roles)}.")
    skipped = places[~whole & ~blanks.all(axis=0)]
    if len(skipped):
        (columns.notes if series.sparse else columns.warnings).append(
            f"Left out for lack of a time or {' or '.join(roles)}: {len(skipped):,} of "
            f"{len(places):,} rows, the first at {columns.table.row_word} {skipped[0]}."
        )
    return keep & timed


def filled(time: Floats, values: Floats) -> Floats | None:
    """Values with their NaNs interpolated over time, or None if there is no number at all."""
    known = ~np.isnan(values)
    if known.all():
        return values
    return np.interp(time, time[known], values[known]) if known.any() else None
