"""A part as users hold it: a named block that can be saved and drawn."""

from typing import TYPE_CHECKING

from softdyno.blocks.storage.ageing import Ageing
from softdyno.errors import InputError
from softdyno.files.bundled import bundled, find
from softdyno.files.disk import PathLike
from softdyno.report.chart import Chart
from softdyno.report.finding import chart_of
from softdyno.vehicle.description.parts import NamedBlock, read_part
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.vehicle import load_vehicle, system_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The vehicles that a part is tried in first.
_HOSTS = ("compact-ev", "compact-petrol", "hess-ev", "series-hev", "parallel-hev")


class Part(NamedBlock):
    """A battery, motor, controller, estimator or any other block, as it is kept in a file."""

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw its map, its curves, or a run with it. With a path, the figure is also written."""
        from softdyno.report.picture import drawn

        return drawn(self._chart(), path)

    def _chart(self) -> Chart:
        """A machine's map or a battery's curves. Any other part is shown at work in a vehicle."""
        from softdyno.report.plots.parts import parts_chart
        from softdyno.vehicle.curves import ageing_curves, curves_of

        block, name = self.block, self.name
        if isinstance(block, Ageing):
            return parts_chart(name, ageing_curves(block))
        hosts = (load_vehicle(own) for own in dict.fromkeys([*_HOSTS, *bundled("vehicle")]))
        for host in hosts:
            if block.section in (*host.blocks, "estimator"):
                try:
                    car = host.with_block(block.section, block)
                except InputError:
                    continue
                wired = system_of(car)
                if block.section in wired.blocks and (stacks := curves_of(wired, block.section)):
                    return parts_chart(name, stacks)
                title = f"{name[:70]}, in the {host.name.lower()} on udds"
                return Chart(title, chart_of(simulate(car, "udds")).rows)
        raise InputError(f"{name} fits no bundled vehicle, so it cannot be drawn at work in one.")


def load_part(source: PathLike) -> Part:
    """Read a battery, a motor, a controller or any other part.

    Parameters
    ----------
    source : str or path
        A bundled name, or a .toml or .h5 file.

    Returns
    -------
    Part
        The block, with its name and where its numbers come from.

    Examples
    --------
    >>> load_part("pf18650-thevenin").plot("cell.png")
    """
    return Part(**vars(read_part(find(source, "part"))))
