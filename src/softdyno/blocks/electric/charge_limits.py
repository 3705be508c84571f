"""The most that a station can give and a pack can take in a step, and which limit binds."""

import math
from typing import Annotated

from softdyno.blocks.storage.battery import Battery
from softdyno.engine import (
    Axis,
    Block,
    Derived,
    Input,
    Output,
    Over,
    Peer,
    Positive,
    Table,
    given,
    parameter,
    position,
    read,
)

#: The values of the signal charger.limit. At 0, nothing is being charged.
STATION_POWER, STATION_CURRENT, STATION_VOLTAGE, CURVE = 1.0, 2.0, 3.0, 4.0
CELL_VOLTAGE, CELL_CURRENT, COLD, HEAT, ANODE = 5.0, 6.0, 7.0, 8.0, 9.0
LIMITS = {
    STATION_POWER: "the station's power",
    STATION_CURRENT: "the station's current",
    STATION_VOLTAGE: "the station's voltage",
    CURVE: "the car's curve",
    CELL_VOLTAGE: "the cells' voltage",
    CELL_CURRENT: "the cells' current",
    COLD: "the cold",
    HEAT: "the pack's heat",
    ANODE: "the anode's potential",
}
#: On DC, this holds for a pack that has no max_temperature_c.
USUAL_MAX_C = 55.0


class ChargeLimits(Block):
    """The station's power and current bound what the plug offers the electric bus.

    All other limits bound the pack's current, which the battery reads before it makes its offer.
    So the pack's heater and chiller can draw on top of that.
    """

    curve_soc: Axis = parameter("States of charge of the DC charging curve.", ())
    curve_w: Annotated[Table, Over("curve_soc")] = parameter("Power of that curve.", None)
    peak_w: Positive | None = parameter("Most power through the DC inlet.", None)
    resistance_factor: Positive = parameter("Factor on the cell's voltage drops on DC.", 1.0)

    # These come with each charge.
    station_a = Output("A", record=False, carried=False, initial=math.inf)
    station_v = Output("V", record=False, carried=False, initial=math.inf)

    battery = Peer[Battery]("battery")
    least_anode_v = Input("charger.min_anode_potential_v", "V", default=math.nan)

    on_dc = Output("1", "1 on a DC charger", name="charger.on_dc", record=False, carried=False)
    limit = Output(
        "1",
        "what limits the charge: the station's 1 power, 2 current or 3 voltage; 4 the car's curve; "
        "the cells' 5 voltage or 6 current; 7 cold; 8 heat; 9 the anode",
        name="charger.limit",
        carried=False,
    )
    max_cell_current = Output(
        "A", name="charger.max_cell_current_a", record=False, carried=False, initial=math.inf
    )
    drop_factor = Output("1", name="charger.drop_factor", record=False, carried=False, initial=1.0)

    #: The watts that can be offered and the amperes that a cell can take, each with its limit.
    source_w = Derived()
    source_limit = Derived()
    cell_a = Derived()
    cell_limit = Derived()

    def find_limits(self, station_w: float) -> None:
        """For a station that can put this power on the electric bus."""
        battery = self.battery
        self.max_cell_current = self.cell_a = math.inf
        self.drop_factor = self.resistance_factor if self.on_dc > 0.0 else 1.0
        self.source_w, self.source_limit = station_w, STATION_POWER
        if station_w == 0.0:
            return
        battery.offer()
        self.hold_cell(-battery.at_power(-station_w * battery.per_cell)[1], STATION_POWER)
        self.cell_a *= 2.0  # only a bound for the searches, as the source holds the power
        self.hold_cell(battery.charge_limit, CELL_CURRENT)
        self.hold_rise(battery.ceiling_voltage - battery.emf, CELL_VOLTAGE)
        self.hold_rise(battery.most_rise(), COLD)
        self.hold_cell(battery.heat_limit_in, HEAT)
        if self.on_dc > 0.0:
            self.find_dc_limits()
            self.max_cell_current = self.cell_a

    def find_dc_limits(self) -> None:
        battery = self.battery
        if battery.heat_capacity > 0.0:
            battery.find_heat_limits(given(battery.max_temperature_c, USUAL_MAX_C))
            self.hold_cell(battery.heat_limit_in, HEAT)
        self.hold_rise(self.station_v / battery.series - battery.emf, STATION_VOLTAGE)
        if len(self.curve_w) > 0:
            watts = read(self.curve_w, position(self.curve_soc, battery.charge))
            self.hold_cell(-battery.at_power(-watts * battery.per_cell)[1], CURVE)
        if not math.isnan(self.least_anode_v):
            self.hold_cell(battery.charge_above_anode(self.cell_a, self.least_anode_v), ANODE)
        self.hold_source(given(self.peak_w, math.inf), CURVE)
        self.hold_cell(self.station_a / battery.parallel, STATION_CURRENT)
        pack_v = battery.series * battery.voltage_at(-self.cell_a)
        self.hold_source(self.station_a * pack_v, STATION_CURRENT)

    def hold_source(self, watts: float, limit: float) -> None:
        if watts < self.source_w:
            self.source_w, self.source_limit = watts, limit

    def hold_cell(self, current: float, limit: float) -> None:
        if current < self.cell_a:
            self.cell_a, self.cell_limit = current, limit

    def hold_rise(self, volts: float, limit: float) -> None:
        """Charging may add at most this voltage to a cell."""
        self.hold_cell(self.battery.charge_within(self.cell_a, volts), limit)

    def name_limit(self, given_w: float) -> None:
        """Once it is known what the electric bus took."""
        self.limit = self.source_limit if given_w >= 0.9999 * self.source_w else self.cell_limit
