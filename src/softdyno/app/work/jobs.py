"""What a worker does for the page: it answers questions, as HTML, figures and files."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import softdyno as sd
from softdyno.app.work import worker
from softdyno.app.work.labels import in_page_terms
from softdyno.app.work.questions import Drive, Question
from softdyno.app.work.setups import Setup
from softdyno.errors import InputError
from softdyno.files.store.export import write_csv
from softdyno.report.chart import Line, Stack
from softdyno.report.columns import columns_of
from softdyno.report.finding import chart_of, long_page_of, write_report
from softdyno.report.html import piece_html
from softdyno.report.interactive import Json, caption_of, figure_of
from softdyno.report.page import Page
from softdyno.report.plots.run import energy_rows, signal_stack, usual_signals
from softdyno.vehicle.curves import operating_stacks
from softdyno.vehicle.vehicle import system_of

#: About one stretch of a long series for each pixel. Zooming in fetches more.
STRETCHES = 1000
#: A longer table is folded away, so that the next study stays in sight.
_MOST_OPEN_ROWS = 20
#: Rows of figures, each with its caption.
Figures = list[list[tuple[str, Json]]]


class Shown(NamedTuple):
    title: str
    answer_html: str
    figures: Figures
    rest_html: str


class Drawing(NamedTuple):
    """A run, and what is drawn of it. With no signals, the usual ones are."""

    question: Drive
    pinned: Drive | None
    signals: tuple[str, ...]
    window: tuple[float, float] | None


class Driven(NamedTuple):
    shown: Shown
    signals: list[str]
    drawn: list[str]
    figure_keys: list[str]
    is_thinned: bool
    pinned_title: str


class Made(NamedTuple):
    """The file of a part or a vehicle. `kind` is the part's section, or "vehicle"."""

    data: bytes
    kind: str
    notes: tuple[str, ...]


#: The last answer of each kind, and the pinned run.
_kept: dict[str, tuple[Question, Any]] = {}


def _answer(question: Question, place: str = "") -> Any:
    place = place or type(question).__name__
    alike = [found for own, found in _kept.values() if own == question]
    _kept[place] = question, alike[0] if alike else question.answer(worker.progress)
    return _kept[place][1]


def _figures(rows: Any) -> Figures:
    return [[(caption_of(stack), figure_of(stack)) for stack in row] for row in rows]


def _shown(page: Page, figures: Figures, pinned: dict[str, Any] | None = None) -> Shown:
    notes, warnings = (list(map(in_page_terms, own)) for own in (page.notes, page.warnings))
    page = replace(page, notes=notes, warnings=warnings)
    answer, rest = (piece_html(name, page, pinned) for name in ("answer", "rest"))
    return Shown(page.title, answer, figures, rest)


def show(question: Question) -> Shown:
    """The page of any question's answer."""
    found = _answer(question)
    page = long_page_of(found)
    if len(rows := page.tables.get("", ())) > _MOST_OPEN_ROWS:
        others = {title: own for title, own in page.tables.items() if title}
        page = replace(page, tables=others, details={"All rows": rows, **page.details})
    return _shown(page, _figures(chart_of(found).all_rows))


def drive(drawing: Drawing) -> Driven:
    """A run's figures, and its signals within a window of time. `energy` has its other charts."""
    before, pinned_title = None, ""
    if drawing.pinned:
        try:
            before = _answer(drawing.pinned, "pinned")
            pinned_title = long_page_of(before).title
        except InputError as error:
            pinned_title = f"none, as {in_page_terms(error.message)}"
    run, window = _answer(drawing.question), drawing.window
    page = long_page_of(run)
    if isinstance(run.cycle, sd.Cycle) and Path(drawing.question.names[0]).is_file():
        page.notes += run.cycle.notes
    drawn = [name for name in drawing.signals if name in run] or usual_signals(run)
    stack = signal_stack(run, drawn, run.summary["stop_reason"], run.units, before)
    is_thinned = any(len(own["time_s"]) > 4 * STRETCHES for own in (run, before) if own)
    if window and is_thinned and window[0] < run["time_s"][-1]:
        stack = _within(stack, window)
    figure = figure_of(stack, STRETCHES)
    # Plotly keeps a zoom for as long as the figure's revision stays the same.
    axis = repr((drawing.question.sources, drawing.question.options))
    figure["layout"]["uirevision"], figure["layout"]["xaxis"]["uirevision"] = f"{axis}{drawn}", axis
    return Driven(
        _shown(page, [[("", figure)]], before and before.summary),
        [name for name in run if name != "time_s"],
        drawn,
        [key for key, value in run.summary.items() if isinstance(value, float) and value == value],
        is_thinned,
        pinned_title,
    )


def _within(stack: Stack, window: tuple[float, float]) -> Stack:
    def cut(line: Any) -> Line:
        first, last = np.searchsorted(line.x, window)
        own = slice(max(first - 1, 0), last + 1)
        return replace(line, x=line.x[own], y=line.y[own])

    panels = [replace(panel, marks=[cut(line) for line in panel.marks]) for panel in stack.panels]
    return replace(stack, panels=panels)


def energy(question: Drive) -> Figures:
    """Where a run's energy went, and where its machines ran."""
    run = _answer(question)
    return _figures(energy_rows(run.audit, operating_stacks(system_of(run.vehicle), run)))


def make(question: Question) -> Made:
    """The file of a fit or an import. The workspace stores it, as no worker writes there."""
    found = _answer(question)
    made = found.part if isinstance(found, sd.Fit) else found
    with tempfile.TemporaryDirectory() as folder:
        made.save(path := Path(folder, "made.toml"))
        kind = "vehicle" if isinstance(made, sd.Vehicle) else made.block.section
        return Made(path.read_bytes(), kind, tuple(map(in_page_terms, made.notes)))


def save_vehicle(setup: Setup, path: Path) -> None:
    setup.load().save(path)


def save_report(question: Question, command: str, path: Path) -> None:
    write_report(_answer(question), path, command)


def save_data(question: Question, path: Path) -> None:
    """A figure that a run lacks is an empty cell."""
    found = _answer(question)
    if isinstance(found, sd.Result):
        found.save(path)
    elif isinstance(found, sd.Table):
        write_csv(path, {key: found[key] for key in found}, blank_nan=True)
    else:
        figures = {k: v for k, v in found.summary.items() if k not in ("cycles", "headline")}
        write_csv(path, columns_of(found.summary.get("rows") or [figures]), blank_nan=True)
