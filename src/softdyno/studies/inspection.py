"""Says what any file holds, as it was understood."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from softdyno.errors import InputError, at
from softdyno.files.bundled import find
from softdyno.files.cycles.reader import cycle_from
from softdyno.files.formats.opening import open_table
from softdyno.files.log import Log
from softdyno.files.logs.curves import holds_curves, load_curves
from softdyno.files.logs.reader import log_from
from softdyno.files.options import ReadOptions
from softdyno.files.store import hdf5
from softdyno.files.store.documents import SUFFIXES, read_document
from softdyno.files.tables.columns import Columns
from softdyno.files.tables.table import Table
from softdyno.report.chart import Chart, in_rows
from softdyno.report.finding import Drawable, Finding, chart_of, page_of
from softdyno.report.page import Page
from softdyno.report.wording import value_text
from softdyno.studies.sweeps.table import load_sweep
from softdyno.vehicle.assembly.plausibility import implausible_values
from softdyno.vehicle.description.parts import split_document
from softdyno.vehicle.description.sections import describe
from softdyno.vehicle.part import load_part
from softdyno.vehicle.results.notes import pack_figures, pack_notes
from softdyno.vehicle.results.result import load_result
from softdyno.vehicle.vehicle import load_vehicle

#: A page for people, the same as plain data, and the thing itself.
Shown = tuple[Page, dict[str, Any], Drawable]
#: The columns by which a cycle is told from a log.
ROLES = ("speed", "voltage", "current")


def inspect(name: str, reading: Mapping[str, Any]) -> Finding:
    """What is in a file or under a bundled name."""
    page, data, drawable = _shown(name, reading)
    return Finding(data, page, lambda: chart_of(drawable))


def _shown(name: str, reading: Mapping[str, Any]) -> Shown:
    path = find(name, "vehicle", "cycle", "part")
    try:
        return _of_file(path, reading)
    except InputError:
        if not holds_curves(path, **reading):
            raise
    found = show_logs(load_curves(path, None, **reading))
    return page_of(found), {"kind": "curves", **found.summary}, found


def _of_file(path: Path, reading: Mapping[str, Any]) -> Shown:
    with at(path):
        if path.suffix.lower() not in SUFFIXES and not hdf5.is_hdf5(path):
            return _table(path, ReadOptions.of(reading))
        document = read_document(path)
        kind = str(document.get("kind", ""))
        if not kind:
            kind = "part" if len(split_document(document, "")[2]) == 1 else "vehicle"
        if kind not in _STORED:
            raise InputError(f"this holds a {kind}, which softdyno cannot show.")
    page, data, drawable = _STORED[kind](path)
    return page, {"kind": kind, **data}, drawable


def _brief(value: Any) -> str:
    if not isinstance(value, tuple) or np.size(value) <= 6:
        return f"{value:.10g}" if isinstance(value, float) else value_text(value)
    if isinstance(value[0], str):
        return value_text(value)
    shape = " × ".join(map(str, np.shape(value)))
    return f"{shape} values, {np.min(value):.4g} to {np.max(value):.4g}"


def _keys(title: str, document: Mapping[str, Any]) -> Page:
    tables = {
        f"[{section}]": [{"key": key, "value": _brief(value)} for key, value in table.items()]
        for section, table in document.items()
        if isinstance(table, dict)
    }
    notes = [f"\nSource: {document['source']}"] if document["source"] else []
    return Page(title, tables=dict(tables), notes=notes)


def _vehicle(path: Path) -> Shown:
    vehicle = load_vehicle(path)
    data = {"powertrain": vehicle.powertrain, **vehicle.to_dict()}
    page = _keys(f"{vehicle.name} ({vehicle.powertrain})", data)
    page.notes += pack_notes(vehicle)
    page.warnings += vehicle.warnings
    return page, data | pack_figures(vehicle), vehicle


def _part(path: Path) -> Shown:
    part = load_part(path)
    data = {"name": part.name, "source": part.source, part.block.section: describe(part.block)}
    page = _keys(part.name, data)
    page.warnings += implausible_values({part.block.section: part.block})
    return page, data, part


def _result(path: Path) -> Shown:
    result = load_result(path)
    page = page_of(result)
    page.notes.append(f"Signals: {', '.join(result)}.")
    return page, {**result.summary, "signals": list(result)}, result


def _sweep(path: Path) -> Shown:
    table = load_sweep(path)
    data = {"runs": len(table), "columns": list(table), "warnings": table.warnings}
    return page_of(table), data, table


_STORED = {
    "sweep": _sweep,
    "vehicle": _vehicle,
    "part": _part,
    "result": _result,
    "checkpoint": _part,
}


def kinds_of(table: Table, options: ReadOptions) -> list[str]:
    """Whether its columns are those of a "cycle", of a "log", of both or of neither."""
    columns = Columns(table, options)
    speed, volts, amps = (
        max((score for score, _ in columns.candidates(role)), default=0) for role in ROLES
    )
    is_cycle = speed > volts or speed >= 9.5 or bool(speed and not amps and options.speed_unit)
    travels = columns.candidates("latitude") and columns.candidates("longitude")
    is_cycle |= bool(travels or columns.candidates("distance")) and not (volts or amps)
    is_log = bool(amps and (volts or not is_cycle)) or bool(volts and not is_cycle)
    return [kind for kind, holds in (("cycle", is_cycle), ("log", is_log)) if holds]


def _table(path: Path, options: ReadOptions) -> Shown:
    """A cycle or a log. A file with speed, voltage and current is shown as both."""
    table = open_table(path, options, ROLES)
    as_cycle, as_log = Columns(table, options), Columns(table, options)
    kinds = kinds_of(table, options)
    is_cycle, is_log = "cycle" in kinds, "log" in kinds
    if not is_cycle and not is_log:
        raise InputError(
            f"neither a speed nor a voltage column was recognised. {as_cycle.listing()} For a "
            "cycle, add --columns time=1,speed=2 and --speed-unit km/h, mph or m/s. For a battery "
            "log, add --columns time=1,voltage=2,current=3."
        )
    page = Page(f"{path.name}: {'drive cycle' if is_cycle else 'log'}")
    if is_cycle:
        cycle = cycle_from(as_cycle, path.name)[0]
        page.figures = {
            k: getattr(cycle, k) for k in ("duration_s", "distance_km", "max_speed_kmh")
        }
        page.figures["steepest_grade_pct"] = 100 * float(np.abs(cycle.grade).max())
        climbs = np.diff(cycle.height_m)
        if climbs.any():
            page.figures |= {"climb_m": climbs[climbs > 0].sum(), "net_climb_m": climbs.sum()}
        if len(cycle.parked_s):
            page.figures["parked_s"] = np.diff(cycle.parked_s).sum()
        page.figures["rows"] = len(cycle.time_s)
        page.notes, page.warnings = list(cycle.notes), list(cycle.warnings)
    if is_log:
        try:
            log = log_from(as_log, path.name)
            _add_log(page, log)
        except InputError as error:
            if not is_cycle:
                raise
            page.notes.append(f"It cannot be read as a battery log too: {error.message}")
    kind = "cycle" if is_cycle else "log"
    return (
        page,
        {"kind": kind, **page.figures, "notes": page.notes, "warnings": page.warnings},
        cycle if is_cycle else log,
    )


def _add_log(page: Page, log: Log) -> None:
    figures = {"duration_s": log.duration_s, "rows": len(log.time_s)}
    for quantity in ("voltage_v", "current_a", "temperature_c"):
        if (values := getattr(log, quantity)) is not None:
            figures |= {
                f"min_{quantity}": float(values.min()),
                f"max_{quantity}": float(values.max()),
            }
    figures |= {"discharged_ah": log.discharged_ah, "charged_ah": log.charged_ah}
    page.figures |= {key: value for key, value in figures.items() if key not in page.figures}
    earlier = [note for note in page.notes if not note.startswith("Not used")]
    page.notes = list(dict.fromkeys([*earlier, *log.notes]))
    page.warnings = list(dict.fromkeys([*page.warnings, *log.warnings]))


def show_logs(logs: Sequence[Log]) -> Finding:
    """How each of some logs was read, with the samples of the first few."""
    page = Page(f"{len(logs)} {'log' if len(logs) == 1 else 'logs'}, as read")
    rows = []
    for log in logs:
        own = Page("")
        _add_log(own, log)
        del own.figures["rows"]
        rows.append({"log": log.name, **own.figures})
        page.notes += [f"{log.name}: {' '.join(own.notes)}"] if own.notes else []
        page.warnings += [f"{log.name}: {warning}" for warning in own.warnings]
    page.tables[""] = rows

    def draw() -> Chart:
        stacks = [replace(chart_of(log).rows[0][0], title=log.name, height=1.0) for log in logs[:6]]
        return Chart(page.title, in_rows(stacks, 3))

    return Finding({"rows": rows, "warnings": page.warnings}, page, draw)
