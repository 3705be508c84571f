"""Makes a hybrid a plug-in."""

import math
from collections.abc import Mapping

from softdyno.blocks.abilities import PLUG_IN
from softdyno.blocks.combustion.junction import Junction
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block, Input, Output, Peer, Positive, State, given, parameter


class PlugIn(Block):
    """The battery is depleted to the middle of a window at its low end, and then sustained there.

    A run that starts inside that window has no charge to spend, and is an ordinary hybrid's.
    """

    section = "plug_in"
    model = "plug-in"
    is_add_on = True
    abilities = frozenset({PLUG_IN})

    window_kwh: Positive | None = parameter(
        "Energy above battery.min_soc within which the charge is sustained. Default: 1 kWh, or a "
        "third of a smaller pack.",
        None,
    )
    trip_km: Positive = parameter(
        "Distance between two charges. A blended controller plans for it, and bench drives it.",
        100.0,
    )

    battery = Peer[Battery]("battery")
    soc = Input("battery.soc", "1")
    speed = Input("chassis.mean_speed_mps", "m/s")
    plugged_in = Input("charger.plugged_in", "1", default=0.0)

    depleting = Output("1", "1 until the SOC first reaches the middle of the window")
    planned_soc = Output("1", "SOC if the charge were spent evenly over the trip")
    #: Those two SOCs on a scale from 0 at the window's low end to 1 at its high end.
    fill = Output("1", record=False)
    planned_fill = Output("1", record=False)
    window = Output("1", record=False, carried=False)
    #: NaN if there is no charge to spend.
    trip_end_soc = Output("1", record=False)

    #: The SOC at which the trip began, and the distance since.
    trip_soc = State()
    trip_m = State()

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        battery = blocks.get("battery")
        if not isinstance(battery, Battery) or not any(
            isinstance(b, Junction) for b in blocks.values()
        ):
            return "section is for a hybrid. Remove it, or use plug-in-hev"
        usable_kwh = (battery.max_soc - battery.min_soc) * pack_kwh(battery)
        if (self.window_kwh or 0.0) >= usable_kwh:
            return (
                f"window leaves none of the pack's {usable_kwh:.3g} kWh to spend. Lower window_kwh"
            )
        return None

    def window_in(self, kwh: float, usable_soc: float) -> float:
        """The window's width in SOC, in a pack of this energy."""
        return given(self.window_kwh, min(1.0, usable_soc * kwh / 3.0)) / kwh

    def soc_window(self, battery: Battery) -> tuple[float, float]:
        """Both its ends, for use outside the loop."""
        width = self.window_in(pack_kwh(battery), battery.max_soc - battery.min_soc)
        return battery.min_soc, battery.min_soc + width

    def start(self) -> None:
        battery = self.battery
        kwh = battery.series * battery.parallel * battery.cell_wh / 1000.0
        self.window = self.window_in(kwh, battery.max_soc - battery.min_soc)
        self.begin_trip(battery.initial_soc)

    def begin_trip(self, soc: float) -> None:
        self.trip_soc, self.trip_m = soc, 0.0
        middle = self.battery.min_soc + 0.5 * self.window
        self.depleting = soc > self.battery.min_soc + self.window
        self.trip_end_soc = middle if self.depleting > 0.0 else math.nan
        self.planned_soc = soc if self.depleting > 0.0 else middle

    def offer(self) -> None:
        battery = self.battery
        if not math.isnan(self.trip_end_soc):
            left = max(1.0 - self.trip_m / (1000.0 * self.trip_km), 0.0)
            self.planned_soc = self.trip_end_soc + left * (self.trip_soc - self.trip_end_soc)
        self.fill = (self.soc - battery.min_soc) / self.window
        self.planned_fill = (self.planned_soc - battery.min_soc) / self.window
        if self.fill <= 0.5:
            self.depleting = 0.0

    def commit(self) -> None:
        self.trip_m += self.speed * self.dt
        if self.plugged_in > 0.0:
            self.begin_trip(self.battery.charge)


def pack_kwh(battery: Battery) -> float:
    return battery.nominal_energy_wh() / 1000
