"""Opens any table, picks its columns by role, and reads them in SI units against time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from softdyno.arrays import Floats, Ints
from softdyno.errors import InputError, shorten, suggest
from softdyno.files.disk import read_bytes
from softdyno.files.formats.delimited import read_delimited
from softdyno.files.formats.matfile import read_matfile
from softdyno.files.formats.spreadsheet import OLE, ZIP, read_workbook
from softdyno.files.formats.tracks import read_gpx
from softdyno.files.limits import MAX_FILE_BYTES
from softdyno.files.options import ReadOptions, flag
from softdyno.files.store import hdf5
from softdyno.files.tables import cells, clock
from softdyno.files.tables.labels import UNITS, Unit, find_unit, read_label
from softdyno.files.tables.roles import ROLES
from softdyno.files.tables.table import Table

#: No measured quantity comes near this, and products of smaller numbers cannot overflow.
LARGEST = 1e20


def open_table(path: Path, options: ReadOptions, roles: Sequence[str]) -> Table:
    """The table in a file of any supported kind; of several, the one that has the roles."""
    data = read_bytes(path, MAX_FILE_BYTES)
    if data.startswith((ZIP, OLE)):
        tables = read_workbook(data, options.sheet)
    elif data.startswith(b"MATLAB ") or path.suffix.lower() == ".mat":
        tables = read_matfile(path, data, options.sheet)
    elif data.startswith(hdf5.SIGNATURE):
        raise InputError("this is an HDF5 file, where a table was expected. Export it as CSV.")
    elif b"<gpx" in data[:4000].replace(b"\0", b"") or path.suffix.lower() == ".gpx":
        tables = {"": read_gpx(data)}
    else:
        tables = {"": read_delimited(data)}
    fit = {
        name: sum(bool(Columns(table, ReadOptions()).candidates(role)) for role in roles)
        for name, table in tables.items()
    }
    best = [name for name in tables if fit[name] == max(fit.values())]
    if len(best) > 1:
        raise InputError(
            f"the file holds several tables: {', '.join(best[:20])}. Choose one with --sheet NAME."
        )
    table = tables[best[0]]
    if options.decimal:
        table.decimal = "," if options.decimal == "comma" else "."
    return table


@dataclass
class Series:
    """Columns against time. A cell without a number is NaN."""

    time: Floats
    places: Ints
    values: dict[str, Floats]
    texts: dict[str, list[str]] = field(default_factory=dict)
    dated: bool = False


class Columns:
    """The choice of columns and units for one table, with notes on how it was made."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.labels = [read_label(name) for name in table.names]
        self.notes = [f"Read as {table.description}."]
        self.warnings: list[str] = []
        self.chosen = {
            role: self._named(role, name) for role, name in options.chosen_columns().items()
        }

    def title(self, column: int) -> str:
        """A column as messages name it."""
        name = self.table.names[column]
        return shorten(name) if name and not name.startswith("column ") else f"column {column + 1}"

    def listing(self) -> str:
        """All columns, numbered."""
        names = [
            f"{j + 1} {shorten(name, 40) if name else _example(self.table.sample(j))}"
            for j, name in enumerate(self.table.names[:40])
        ]
        return "Columns: " + ", ".join(names) + (", ..." if len(self.table.names) > 40 else ".")

    def _named(self, role: str, name: str) -> int | None:
        if role not in ROLES:
            raise InputError(f"--columns: {role} is not a role. {suggest(role, ROLES)}")
        if name.lower() == "none":
            return None
        for key in (lambda text: text, lambda text: read_label(text).words):
            found = [j for j, own in enumerate(self.table.names) if key(own) == key(name) and name]
            if len(found) == 1 and not name.isdecimal():
                return found[0]
        if name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(self.labels):
            return int(name) - 1
        raise InputError(f"--columns: no single column is called {name}. {self.listing()}")

    def candidates(self, role: str) -> list[tuple[float, int]]:
        """Columns that may play the role, with their scores, best first."""
        if role in self.chosen:
            column = self.chosen[role]
            return [] if column is None else [(100.0, column)]
        scored = [
            (ROLES[role].score(label), j)
            for j, label in enumerate(self.labels)
            if j not in self.chosen.values() and self._holds(role, j)
        ]
        return sorted(((score, j) for score, j in scored if score > 0), key=lambda pair: -pair[0])

    def _holds(self, role: str, column: int) -> bool:
        sample = self.table.sample(column)[:200]
        if role == "mode":
            return any(map(cells.is_text, sample))
        if role == "temperature" and self.table.names[column] in ("t", "T"):
            return self.table.names[column] == "T" and column > 0
        return not sample or any(map(cells.is_value, sample))

    def pick(self, role: str, *, needed: bool = False) -> int | None:
        """The column for a role. If the role is needed, none or a tie is an error."""
        found = self.candidates(role)
        if not found:
            if needed:
                raise InputError(
                    f"no {role} column was recognised. {self.listing()} Name the columns, as in "
                    f"--columns {'' if self.candidates('time') else 'time=1,'}{role}=2"
                    + (", and give --speed-unit km/h, mph or m/s." if role == "speed" else ".")
                )
            return None
        rivals = [j for score, j in found if score > found[0][0] - 0.2]
        if len(rivals) > 1 and needed and not self._alike(role, rivals):
            raise InputError(
                f"the {role} may be {' or '.join(map(self.title, rivals[:8]))}. "
                f"Choose with --columns {role}=NAME, or its number."
            )
        return found[0][1]

    def _alike(self, role: str, rivals: list[int]) -> bool:
        """Whether columns hold the same thing, perhaps in different units."""
        _, arrays, _ = self.table.read(rivals)
        units = [self.labels[j].unit or Unit("", "") for j in rivals]
        first, *others = (
            np.clip(a, -LARGEST, LARGEST) * u.factor for a, u in zip(arrays, units, strict=True)
        )
        slack = 0.01 * np.nanmax(np.abs(first), initial=0)
        return all(np.allclose(first, other, atol=slack, equal_nan=True) for other in others)

    def unit(self, role: str, column: int, default: str | None = None) -> Unit:
        """The unit from the option, else from the name, else the default, which is noted."""
        quantity, key = ROLES[role].quantity, f"{role}_unit"
        symbols = dict.fromkeys(u.symbol for u in UNITS.values() if u.quantity == quantity)
        label, typed = self.labels[column], getattr(self.options, key, None)
        own = label.unit if label.quantity == quantity else None
        remedy = f"Add {flag(key)} with" if hasattr(self.options, key) else "Rename it to end in"
        choices = ", ".join(list(symbols)[:5])
        if typed is not None:
            unit = find_unit(typed)
            if unit is None or unit.quantity != quantity:
                raise InputError(f"{flag(key)} must be one of {choices}, not {shorten(typed)}.")
            if own not in (None, unit):
                self.warnings.append(f"{self.title(column)} was read in {unit.symbol}, as asked.")
        elif own is not None:
            unit = own
        elif default is not None and not label.strange_unit and label.unit is None:
            unit = UNITS[default]
        else:
            cause = f"the unknown unit {label.strange_unit}" if label.strange_unit else "no unit"
            raise InputError(
                f"the {role} column, {self.title(column)}, has {cause}. {remedy} one of {choices}."
            )
        assumed = " (assumed, as it states no unit)" if typed is None and own is None else ""
        self.notes.append(f"{role.capitalize()}: {self.title(column)}, in {unit.symbol}{assumed}.")
        return unit

    def read(
        self,
        needed: dict[str, tuple[int, Unit]],
        optional: dict[str, tuple[int, Unit]],
        textual: dict[str, int] | None = None,
        *,
        strict: bool = False,
    ) -> Series:
        """Read against the first clock that runs through. If `strict`, n/a is an error."""
        wanted, textual = needed | optional, textual or {}
        taken = [column for column, _ in wanted.values()]
        clocks: list[int | None] = [j for _, j in self.candidates("time")[:4] if j not in taken]
        if self.options.step_s is not None:
            clocks = [None]
        attempts = []
        for column in clocks:
            stamped = column is not None and any(map(cells.is_stamp, self.table.sample(column)[:9]))
            own = [] if column is None else [column]
            places, arrays, texts = self.table.read(
                taken + own * (not stamped), [*textual.values(), *own * stamped]
            )
            if not len(places):
                break
            notes = len(self.notes)
            time = self._time(column, texts[-1] if stamped else arrays[-1], len(places))
            series = Series(
                time,
                places,
                dict(zip(wanted, arrays, strict=False)),
                dict(zip(textual, texts, strict=False)),
                stamped and clock.has_dates(texts[-1]),
            )
            known = time[np.isfinite(time)]
            if len(known) > 1 and known.max() > known.min():
                attempts.append((column, series, self.notes[notes:]))
                if series.dated or not (np.diff(known) < 0).any():
                    attempts = attempts[-1:]
                    del self.notes[notes:]
                    break
            del self.notes[notes:]
        if not attempts:
            raise InputError(
                f"no time column with at least two different times was recognised. {self.listing()}"
                " Name it with --columns time=NAME, or give the seconds between rows with --step-s."
                " Its cells must be dates, clock times, or plain numbers without their unit."
            )
        column, series, remarks = attempts[0]
        self.notes[1:1] = remarks
        return self._clean(series, column, needed, wanted, strict)

    def _time(self, column: int | None, raw: list[str] | Floats, count: int) -> Floats:
        if column is None:
            self.notes.append(f"Time: one row every {self.options.step_s:g} s, as asked.")
            return np.arange(count, dtype=float)
        if isinstance(raw, list):
            typed = self.unit("time", column).factor if self.options.time_unit else None
            self.notes.append(f"Time: {self.title(column)}, as clock times or dates.")
            return clock.to_seconds(raw, typed, self.warnings)
        known = raw[np.abs(raw) < LARGEST]
        if len(known) > 1 and self.labels[column].unit is None and not self.options.time_unit:
            serial = 20_000 < known[0] < 80_000 and np.median(np.abs(np.diff(known))) < 0.008
            if serial or known[0] > 1e11:
                guess = "d, for a spreadsheet's serial dates" if serial else "ms"
                raise InputError(
                    f"the time column, {self.title(column)}, has no unit and does not look like "
                    f"seconds. Add --time-unit {guess}, or --time-unit s if it is."
                )
        raw = np.where(np.abs(raw) >= LARGEST, np.copysign(np.inf, raw), raw)
        return raw * self.unit("time", column, "s").factor

    def _clean(
        self,
        series: Series,
        clock_column: int | None,
        needed: dict[str, tuple[int, Unit]],
        wanted: dict[str, tuple[int, Unit]],
        strict: bool,
    ) -> Series:
        """Refuse cells that are not numbers, drop rows that hold none, and convert the units."""
        word, places = self.table.row_word, series.places
        core = [(column, series.values[role]) for role, (column, _) in needed.items()]
        if clock_column is not None:
            core.append((clock_column, series.time))
        finite = np.array([np.abs(array) < LARGEST for _, array in core])
        complete = np.flatnonzero(finite.all(axis=0))
        keep = np.asarray(finite.any(axis=0))
        if len(complete):
            # A row of totals has words, or nothing, in place of its time.
            keep[complete[-1] + 1 :] &= finite[-1, complete[-1] + 1 :] | (clock_column is None)
        for (column, array), good in zip(core, finite, strict=True):
            bad = keep & ~good & ~np.isnan(array) & ((array != cells.STAND_IN) | strict)
            if bad.any():
                place = int(places[bad.argmax()])
                raise InputError(
                    f"{word} {place}: {self.title(column)} holds "
                    f"{shorten(self.table.cell(place, column))}, which is not a usable number. "
                    "Mend or empty that cell."
                )
        if len(complete) < 2:
            raise InputError(f"fewer than two rows have a time and a {' and a '.join(needed)}.")
        blank = np.all([np.isnan(array) for _, array in core], axis=0)
        skipped = places[~finite.all(axis=0) & ~blank]
        if len(skipped):
            self.warnings.append(
                f"Left out for lack of a time or {' or '.join(needed)}: {len(skipped):,} of "
                f"{len(places):,} rows, the first at {word} {skipped[0]}."
            )
        self.warnings += dict.fromkeys(self.table.warnings)
        keep &= finite[-1] | (clock_column is None)
        if clock_column is None:
            series.time = (np.cumsum(keep) - 1) * (self.options.step_s or 1.0)
        values = {}
        for role, (_, unit) in wanted.items():
            array = series.values[role][keep]
            values[role] = (
                np.where(np.abs(array) < LARGEST, array, np.nan) * unit.factor + unit.offset
            )
        rows = np.flatnonzero(keep)
        texts = {role: [text[row] for row in rows] for role, text in series.texts.items()}
        return Series(series.time[keep], places[keep], values, texts, series.dated)


def _example(sample: list[str]) -> str:
    return f"(no name; starts {shorten(sample[0], 20)})" if sample else "(no name)"


def filled(time: Floats, values: Floats) -> Floats | None:
    """Values with their NaNs interpolated over time, or None if there is no number at all."""
    known = ~np.isnan(values)
    if known.all():
        return values
    return np.interp(time, time[known], values[known]) if known.any() else None
