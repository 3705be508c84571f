"""What fitting or training gives."""

from collections.abc import Callable, Mapping
from typing import Any

from softdyno.files.disk import PathLike
from softdyno.files.store.documents import toml_text
from softdyno.report.chart import Chart
from softdyno.report.finding import Finding
from softdyno.report.page import Page
from softdyno.vehicle.part import Part
from softdyno.vehicle.vehicle import Vehicle


class Fit(Finding):
    """A `part` or a `vehicle`, and in `summary` how far to trust it."""

    def __init__(
        self,
        made: Part | Vehicle,
        summary: dict[str, Any],
        page: Page,
        draw: Callable[[], Chart],
        settings: Mapping[str, Any],
    ) -> None:
        given = {key: value for key, value in settings.items() if value is not None}
        super().__init__(summary, page, draw, lambda: {"settings": toml_text(given)})
        self._made = made

    @property
    def part(self) -> Part:
        """The part that was fitted or trained."""
        if not isinstance(self._made, Part):
            raise AttributeError("this fit made a vehicle; use .vehicle")
        return self._made

    @property
    def vehicle(self) -> Vehicle:
        """The vehicle that was calibrated or sized."""
        if not isinstance(self._made, Vehicle):
            raise AttributeError("this fit made a part; use .part")
        return self._made

    def save(self, path: PathLike) -> None:
        """Write the part or the vehicle, as .toml or .h5."""
        self._made.save(path)


def listed(names: list[str], most: int = 8) -> str:
    """Names for a sentence."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
