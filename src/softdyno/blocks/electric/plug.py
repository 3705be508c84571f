"""The plug, through which a standing vehicle is charged."""

import math
from collections.abc import Iterator, Mapping

from softdyno.arrays import Floats
from softdyno.blocks.electric.charge_limits import (
    ANODE,
    CELL_VOLTAGE,
    COLD,
    LIMITS,
    STATION_POWER,
    STATION_VOLTAGE,
    ChargeLimits,
)
from softdyno.engine import (
    Derived,
    Energy,
    Feed,
    Figure,
    Input,
    Output,
    Source,
    Stop,
    Total,
    clamp,
    parameter,
)
from softdyno.engine.ports import COMPLETED
from softdyno.units import HOUR

#: Its name among a vehicle's blocks. No user's block can have this one.
PLUG = "the plug"
#: At a limit of voltage, a charge is over once the current has fallen to this many C.
_TAPERED_C = 0.02
#: A charge that ends at that voltage is warned of if it leaves the SOC short by more than this.
_SHORT_SOC = 0.01
_SHORTEST_STEP_S = 0.01


class Plug(ChargeLimits):
    """A source on the electric bus, with a meter at the wall. A run has one only if it charges.

    On AC it offers the wall's power times the charger's efficiency, and on DC the station's. The
    pack's limits curtail that, which turns constant power into constant voltage. It runs last, and
    carries no state.
    """

    has_dc_inlet: bool = parameter("Whether a cycle's charging power is DC.", False)
    shortest_minutes: float = parameter(
        "Time from 10 to 80 %, if the stated one is too short.", 0.0
    )

    fed_kw = Feed("kW", name="cycle.charge_kw", record=False, default=0.0)

    # These come with each charge that is a phase.
    max_wall_w = Derived()
    is_dc = Derived()
    target_soc = Output("1", name="charger.target_soc", record=False, carried=False, initial=1.0)
    longest_s = Derived()
    #: 1 if the charge ends with the pack full, and 1 if `longest_s` is no wish of the user's.
    ends_when_full = Derived()
    must_fill = Derived()

    speed = Input("chassis.speed_mps", "m/s")
    pack_heating = Input("pack_climate.heat_w", "W", default=0.0)
    asked_speed = Input("cycle.speed_mps", "m/s")
    efficiency = Input("charger.efficiency", "1")
    preconditioning = Input("cabin.plug_j", "J", default=0.0)

    plugged_in = Output("1", "1 on the plug", name="charger.plugged_in", carried=False)
    power_w = Source(name="charger.bus_power_w", record=False, carried=False)
    wall_w = Output("W", "power at the wall", name="charger.wall_power_w", carried=False)
    meter_j = Output("J", name="charger.plug_j", record=False, carried=False)
    over = Stop(COMPLETED)

    wall = Energy("the plug", stored=True)
    loss = Energy("charger")

    plug_kwh = Figure("plug_kwh", "energy that came through the plug")
    dc_kwh = Figure("dc_plug_kwh", "energy that came through the plug on DC")
    charging_s = Figure("charging_s", "time on the plug until the pack was full")

    #: The highest C-rate on DC.
    fast_c_rate = Total()
    #: The time on DC for which the pack's chiller took power that the pack could have had.
    chilled_s = Total()
    #: The power at the wall in this step, and the share of it that reaches the electric bus.
    station_w = Derived()
    passed_share = Derived()
    first_s = Derived()
    elapsed_s = Derived()
    is_full = Derived()
    #: 1 if the pack took less in the last step than the plug offered.
    held_by_pack = Derived()
    soc_before = Derived()
    soc_per_s = Derived()
    #: It also stands for the last step of a charge, which the target cuts short.
    last_limit = Derived()
    #: The first charge that ended short, for want of time or at the voltage limit.
    short_of_soc = Total()
    short_at_soc = Total()
    short_after_s = Total()
    short_limit = Total()

    def take_feeds(self) -> None:
        """A cycle's own charging power counts in the steps in which the vehicle stands."""
        self.station_w, self.on_dc = self.max_wall_w, self.is_dc
        if self.max_wall_w == 0.0 and self.fed_kw > 0.0 and self.speed + self.asked_speed == 0.0:
            self.station_w, self.on_dc = 1000.0 * self.fed_kw, self.has_dc_inlet
        self.plugged_in = self.station_w > 0.0
        self.passed_share = 1.0 if self.on_dc > 0.0 else self.efficiency

    def begin_phase(self) -> None:
        battery = self.battery
        self.first_s, self.elapsed_s, self.held_by_pack = self.time, 0.0, 0.0
        self.is_full, self.last_limit = battery.charge >= self.target_soc - 1e-9, 0.0
        self.over = self.is_full * self.ends_when_full
        joules_per_soc = battery.cells * battery.ocv * battery.capacity
        self.soc_per_s = self.max_wall_w * self.passed_share / joules_per_soc

    def follow_feed(self, feed: Floats, row: int) -> tuple[float, float, int]:
        """Shorten the step in which the pack becomes full, or in which the time is up."""
        if self.max_wall_w == 0.0 or row == 0:
            return self.time, self.dt, row
        dt = min(self.dt, self.longest_s - self.elapsed_s)
        if self.is_full == 0.0 and self.soc_per_s > 0.0:
            to_full_s = (self.target_soc - self.battery.charge) / self.soc_per_s
            dt = clamp(1.01 * to_full_s, min(_SHORTEST_STEP_S, dt), dt)
        return self.first_s + self.elapsed_s + dt, dt, row

    def offer(self) -> None:
        self.find_limits(self.station_w * self.passed_share)
        self.power_w, self.soc_before = self.source_w, self.battery.charge

    def commit(self) -> None:
        self.wall_w, self.limit = self.power_w / self.passed_share, 0.0
        self.meter_j += self.wall_w * self.dt
        self.wall = -self.meter_j
        self.loss += (self.wall_w - self.power_w) * self.dt
        if self.on_dc > 0.0:
            self.dc_kwh += self.wall_w * self.dt / (1000.0 * HOUR)
            c_rate = -self.battery.cell_current * HOUR / self.battery.rated_capacity
            self.fast_c_rate = max(self.fast_c_rate, c_rate)
            if self.pack_heating < 0.0 and self.power_w >= self.source_w:
                self.chilled_s += self.dt
        if self.max_wall_w > 0.0:
            self.follow_phase()
        elif self.plugged_in > 0.0 and self.soc_before < self.battery.max_soc - 1e-9:
            self.name_limit(self.power_w)
            self.charging_s += self.dt

    def follow_phase(self) -> None:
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
        self.name_limit(self.power_w)
        self.charging_s += self.dt
        self.soc_per_s = (battery.charge - self.soc_before) / self.dt
        at_ceiling = battery.cell_voltage >= 0.999 * battery.ceiling_voltage
        is_held = at_ceiling or self.limit == STATION_VOLTAGE or self.limit == ANODE
        tapered = is_held and self.soc_per_s * HOUR < _TAPERED_C
        self.is_full = tapered or battery.charge >= self.target_soc - 1e-9
        if tapered and battery.charge < self.target_soc - _SHORT_SOC:
            self.limit = CELL_VOLTAGE if at_ceiling else self.limit
            self.note_shortfall(math.nan)
        elif battery.charge >= self.target_soc - 1e-9:
            self.limit = self.last_limit if self.last_limit > 0.0 else self.source_limit
        self.last_limit = self.limit

    def note_shortfall(self, after_s: float) -> None:
        if self.short_of_soc == 0.0:
            self.short_of_soc, self.short_at_soc = self.target_soc, self.battery.charge
            self.short_after_s, self.short_limit = after_s, self.limit

    def finish(self) -> None:
        self.plug_kwh = (self.meter_j + self.preconditioning) / (1000.0 * HOUR)

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if self.shortest_minutes and values["fast_c_rate"]:
            yield (
                f"charger.minutes_10_to_80 cannot be met. Within max_dc_kw and the cells' own "
                f"limits, that charge takes {self.shortest_minutes:.3g} minutes."
            )
        if values["chilled_s"]:
            yield (
                f"The pack was hot, and for {values['chilled_s']:.0f} s its chiller took power "
                "that it could have been charged with."
            )
        if not values["short_of_soc"]:
            return
        short = f"A charge to SOC {values['short_of_soc']:g} ended at {values['short_at_soc']:.3f}"
        limit, hours = values["short_limit"], values["short_after_s"] / HOUR
        if limit == CELL_VOLTAGE and math.isnan(hours):
            yield f"{short}, as the cells were at their highest voltage."
        elif math.isnan(hours):
            yield f"{short}, as {LIMITS[limit]} allows no more."
        elif limit in (STATION_POWER, COLD):
            yield (
                f"{short}, after {hours:.0f} hours. The pack is too cold to take the charge, or "
                "its heater takes the plug's power."
            )
        else:
            yield f"{short}, after {hours:.0f} hours. It was limited by {LIMITS[limit]}."
