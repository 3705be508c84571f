"""The plug, through which a parked vehicle is charged."""

import math
from collections.abc import Iterator, Mapping

from softdyno.arrays import Floats
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import (
    Block,
    Derived,
    Energy,
    Figure,
    Input,
    Output,
    Peer,
    Source,
    Stop,
    Total,
    clamp,
)
from softdyno.engine.ports import COMPLETED
from softdyno.units import HOUR

#: Its name among a vehicle's blocks. No user's block can have this one.
PLUG = "the plug"
#: At the cells' highest voltage, a charge is over once the current has fallen to this many C.
_TAPERED_C = 0.02
#: A charge that ends at that voltage is warned of if it leaves the SOC short by more than this.
_SHORT_SOC = 0.01
_SHORTEST_STEP_S = 0.01


class Plug(Block):
    """A source on the electric bus, with a meter at the wall. A run has one only if it charges.

    It offers the wall's power times the charger's efficiency. The pack's own limits curtail that,
    which turns constant power into constant voltage. It runs last, and carries no state.
    """

    # These come with each charge.
    max_wall_w = Derived()
    target_soc = Output("1", name="charger.target_soc", record=False, carried=False, initial=1.0)
    plugged_in = Output("1", "1 on the plug", name="charger.plugged_in", carried=False)
    longest_s = Derived()
    #: 1 if the charge ends with the pack full, and 1 if `longest_s` is no wish of the user's.
    ends_when_full = Derived()
    must_fill = Derived()

    battery = Peer[Battery]("battery")
    efficiency = Input("charger.efficiency", "1")
    preconditioning = Input("cabin.plug_j", "J", default=0.0)

    power_w = Source(name="charger.bus_power_w", record=False, carried=False)
    wall_w = Output("W", "power at the wall", name="charger.wall_power_w", carried=False)
    meter_j = Output("J", name="charger.plug_j", record=False, carried=False)
    over = Stop(COMPLETED)

    wall = Energy("the plug", stored=True)
    loss = Energy("charger")

    plug_kwh = Figure("plug_kwh", "energy that came through the plug")
    charging_s = Figure("charging_s", "time on the plug until the pack was full")

    first_s = Derived()
    elapsed_s = Derived()
    is_full = Derived()
    #: 1 if the pack took less in the last step than the plug offered.
    held_by_pack = Derived()
    soc_before = Derived()
    soc_per_s = Derived()
    #: The first charge that ended short, for want of time or at the voltage limit.
    short_of_soc = Total()
    short_at_soc = Total()
    short_after_s = Total()

    def begin_phase(self) -> None:
        battery = self.battery
        self.first_s, self.elapsed_s, self.held_by_pack = self.time, 0.0, 0.0
        self.is_full = battery.charge >= self.target_soc - 1e-9
        self.over = self.is_full * self.ends_when_full
        joules_per_soc = battery.cells * battery.ocv * battery.capacity
        self.soc_per_s = self.max_wall_w * self.efficiency / joules_per_soc

    def follow_feed(self, feed: Floats, row: int) -> tuple[float, float, int]:
        """Shorten the step in which the pack becomes full, or in which the time is up."""
        if self.plugged_in == 0.0 or row == 0:
            return self.time, self.dt, row
        dt = min(self.dt, self.longest_s - self.elapsed_s)
        if self.is_full == 0.0 and self.soc_per_s > 0.0:
            to_full_s = (self.target_soc - self.battery.charge) / self.soc_per_s
            dt = clamp(1.01 * to_full_s, min(_SHORTEST_STEP_S, dt), dt)
        return self.first_s + self.elapsed_s + dt, dt, row

    def offer(self) -> None:
        self.power_w = self.max_wall_w * self.efficiency
        self.soc_before = self.battery.charge

    def commit(self) -> None:
        self.wall_w = self.power_w / self.efficiency
        self.meter_j += self.wall_w * self.dt
        self.wall = -self.meter_j
        self.loss += (self.wall_w - self.power_w) * self.dt
        if self.plugged_in > 0.0:
            self.elapsed_s += self.dt
            self.held_by_pack = self.wall_w < 0.999 * self.max_wall_w
            if self.is_full == 0.0:
                self.watch_pack()
            out_of_time = self.elapsed_s >= self.longest_s - 1e-9
            self.over = out_of_time or self.is_full * self.ends_when_full > 0.0
            if out_of_time and self.must_fill > 0.0 and self.is_full == 0.0:
                self.note_shortfall(self.elapsed_s)

    def watch_pack(self) -> None:
        battery = self.battery
        self.charging_s += self.dt
        self.soc_per_s = (battery.charge - self.soc_before) / self.dt
        at_ceiling = battery.cell_voltage >= 0.999 * battery.ceiling_voltage
        tapered = at_ceiling and self.soc_per_s * HOUR < _TAPERED_C
        self.is_full = tapered or battery.charge >= self.target_soc - 1e-9
        if tapered and battery.charge < self.target_soc - _SHORT_SOC:
            self.note_shortfall(math.nan)

    def note_shortfall(self, after_s: float) -> None:
        if self.short_of_soc == 0.0:
            self.short_of_soc, self.short_at_soc = self.target_soc, self.battery.charge
            self.short_after_s = after_s

    def finish(self) -> None:
        self.plug_kwh = (self.meter_j + self.preconditioning) / (1000.0 * HOUR)

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["short_of_soc"]:
            short = (
                f"A charge to SOC {values['short_of_soc']:g} ended at {values['short_at_soc']:.3f}"
            )
            if math.isnan(values["short_after_s"]):
                yield f"{short}, as the cells were at their highest voltage."
            else:
                yield (
                    f"{short}, after {values['short_after_s'] / HOUR:.0f} hours. The pack is too "
                    "cold to take the charge, or its heater takes the plug's power."
                )
