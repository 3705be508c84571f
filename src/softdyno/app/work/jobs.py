"""What a worker does for the page: it answers questions, as HTML and figures."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import softdyno as sd
from softdyno.app.work import worker
from softdyno.app.work.questions import Drive, Question
from softdyno.files.store.export import write_csv
from softdyno.report.chart import Line, Stack
from softdyno.report.columns import columns_of
from softdyno.report.finding import chart_of, long_page_of, write_report
from softdyno.report.html import piece_html
from softdyno.report.interactive import Json, caption_of, figure_of
from softdyno.report.plots.run import energy_rows, signal_stack, usual_signals
from softdyno.vehicle.curves import operating_stacks
from softdyno.vehicle.vehicle import system_of

#: About one stretch of a long series for each pixel. Zooming in fetches more.
STRETCHES = 1000
#: A longer table is folded away, so that the next study stays in sight.
_MOST_OPEN_ROWS = 20
#: Rows of figures, each with its caption.
Figures = list[list[tuple[str, Json]]]


class Asked(NamedTuple):
    """A question, and how often the tab's files had been replaced when it was put."""

    question: Question
    revision: int


class Shown(NamedTuple):
    title: str
    answer_html: str
    figures: Figures
    rest_html: str


class Driven(NamedTuple):
    shown: Shown
    signals: list[str]
    drawn: list[str]
    figure_keys: list[str]
    is_thinned: bool
    #: Whether the run ends before the window that was asked for.
    left_window: bool


#: The last answer of each kind, and the pinned run.
_kept: dict[str, tuple[Asked, Any]] = {}


def _answer(asked: Asked, place: str = "") -> Any:
    place = place or type(asked.question).__name__
    alike = [found for own, found in _kept.values() if own == asked]
    _kept[place] = asked, alike[0] if alike else asked.question.answer(worker.progress)
    return _kept[place][1]


def _figures(rows: Any) -> Figures:
    return [[(caption_of(stack), figure_of(stack)) for stack in row] for row in rows]


def show(asked: Asked) -> Shown:
    """The page of any question's answer."""
    found = _answer(asked)
    page, figures = long_page_of(found), _figures(chart_of(found).all_rows)
    if len(page.tables.get("", ())) > _MOST_OPEN_ROWS:
        page.details = {"All rows": page.tables.pop(""), **page.details}
    return Shown(page.title, piece_html("answer", page), figures, piece_html("rest", page))


def drive(
    asked: Asked, pinned: Asked | None, chosen: list[str] | None, window: tuple[float, float] | None
) -> Driven:
    """A run's figures, and its signals within a window of time. `energy` has its other charts."""
    before = _answer(pinned, "pinned") if pinned else None
    run = _answer(asked)
    page = long_page_of(run)
    if isinstance(run.cycle, sd.Cycle) and _is_dropped(asked.question):
        page.notes += run.cycle.notes
    drawn = [name for name in chosen or () if name in run] or usual_signals(run)
    stack = signal_stack(run, drawn, run.summary["stop_reason"], run.units, before)
    is_thinned = any(len(own["time_s"]) > 4 * STRETCHES for own in (run, before) if own)
    left_window = window is not None and window[0] >= run["time_s"][-1]
    if window and is_thinned and not left_window:
        stack = _within(stack, window)
    figure = figure_of(stack, STRETCHES)
    answer, rest = (piece_html(n, page, before and before.summary) for n in ("answer", "rest"))
    return Driven(
        Shown(page.title, answer, [[("", figure)]], rest),
        [name for name in run if name != "time_s"],
        drawn,
        [key for key, value in run.summary.items() if isinstance(value, float) and value == value],
        is_thinned,
        left_window,
    )


def _is_dropped(question: Question) -> bool:
    return isinstance(question, Drive) and Path(question.cycles[0]).is_file()


def _within(stack: Stack, window: tuple[float, float]) -> Stack:
    def cut(line: Any) -> Line:
        first, last = np.searchsorted(line.x, window)
        own = slice(max(first - 1, 0), last + 1)
        return replace(line, x=line.x[own], y=line.y[own])

    panels = [replace(panel, marks=[cut(line) for line in panel.marks]) for panel in stack.panels]
    return replace(stack, panels=panels)


def energy(asked: Asked) -> Figures:
    """Where a run's energy went, and where its machines ran."""
    run = _answer(asked)
    return _figures(energy_rows(run.audit, operating_stacks(system_of(run.vehicle), run)))


def save(asked: Asked, what: str, path: Path, command: str) -> None:
    """Write an answer's "vehicle", "part", "data" or "report"."""
    question: Any = asked.question
    if what == "vehicle":
        question.setup.load()[0].save(path)
    elif what == "part":
        sd.load_part(question.out).save(path)
    elif what == "report":
        write_report(_answer(asked), path, command)
    elif isinstance(found := _answer(asked), sd.Finding):
        write_csv(path, columns_of(found.summary["rows"] or [found.summary]))
    else:
        found.save(path)
