"""What a command found, in a form that the terminal, a notebook and a report can all show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from softdyno.files.disk import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Sequence[Mapping[str, Any]]
PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass
class Page:
    """Keys end in their units, and are turned into labels when the page is shown."""

    title: str
    figures: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Rows] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Tables that only a report has room for.
    details: dict[str, Rows] = field(default_factory=dict)


class Presentable:
    """Gives a finding its plot, its report and its display in a notebook."""

    def _page(self) -> Page:
        raise NotImplementedError

    def _figure(self) -> "Figure":
        raise NotImplementedError

    def _inputs(self) -> dict[str, str]:
        return {}

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The matplotlib figure. With a path, it is also written as .png, .svg or .pdf."""
        from softdyno.report.plotting import save_figure, styled

        with styled():
            figure = self._figure()
            if path is not None:
                save_figure(figure, path)
        return figure


def page_of(finding: Presentable) -> Page:
    """The finding's page, for use within softdyno."""
    return finding._page()
