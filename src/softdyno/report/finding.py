"""What a command found, with its plot, its report and its display in a notebook."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol

from softdyno.files.disk import PathLike, check_output, write_text
from softdyno.report.chart import Chart
from softdyno.report.columns import columns_of, dataframe
from softdyno.report.page import REPORT_SUFFIXES, Page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Presentable:
    """Gives a finding its plot, its report and its display in a notebook."""

    def _page(self) -> Page:
        raise NotImplementedError

    def _long_page(self) -> Page:
        """The page where there is room for more, as in a report."""
        return self._page()

    def _chart(self) -> Chart:
        raise NotImplementedError

    def _inputs(self) -> dict[str, str]:
        return {}

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The matplotlib figure. With a path, it is also written as .png, .svg or .pdf."""
        from softdyno.report.picture import drawn

        return drawn(self._chart(), path)

    def report(self, path: PathLike) -> None:
        """Write one .html page with the figures, warnings, charts and inputs. It works offline."""
        write_report(self, path)

    def __str__(self) -> str:
        from softdyno.report.terminal import page_text

        return page_text(self._page())

    def _repr_html_(self) -> str:
        from softdyno.report.html import piece_html

        return piece_html("notebook", self._page())


class Finding(Presentable):
    """Figures with their plot. `summary` holds what the command prints with --json."""

    def __init__(
        self,
        summary: dict[str, Any],
        page: Page,
        draw: Callable[[], Chart],
        inputs: Callable[[], dict[str, str]] = dict,
    ) -> None:
        self.summary = summary
        self._shown, self._draw, self._texts = page, draw, inputs

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._shown.title}>"

    def to_dataframe(self) -> Any:
        """The summary's rows, or else its figures as one row, as a pandas DataFrame."""
        return dataframe(columns_of(self.summary.get("rows") or [self.summary]))

    def _page(self) -> Page:
        return replace(self._shown, notes=list(self._shown.notes))

    def _chart(self) -> Chart:
        return self._draw()

    def _inputs(self) -> dict[str, str]:
        return self._texts()


class Drawable(Protocol):
    """A finding, a cycle, a log, a part or a vehicle."""

    def _chart(self) -> Chart: ...


def chart_of(drawable: Drawable) -> Chart:
    """What its `plot` draws, for use within softdyno."""
    return drawable._chart()


def page_of(finding: Presentable) -> Page:
    """The finding's page, for use within softdyno."""
    return finding._page()


def long_page_of(finding: Presentable) -> Page:
    """The same where there is room for more."""
    return finding._long_page()


def write_report(
    finding: Presentable, path: PathLike, command: str = "", notes: Sequence[str] = ()
) -> None:
    """Write a finding's report, with the command that made it and further notes, if any."""
    from softdyno.report.html import report_html
    from softdyno.report.picture import drawn, png_of

    path = check_output(path, *REPORT_SUFFIXES)
    page, chart = finding._long_page(), finding._chart()
    page.notes += notes
    inputs = ({"command": command} if command else {}) | finding._inputs()
    write_text(path, report_html(page, chart, png_of(drawn(chart)), inputs))
