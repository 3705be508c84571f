"""How a vehicle can be charged, and its energy at the wall."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

from softdyno.blocks.abilities import PLUG_IN, plugs_in
from softdyno.blocks.body.road_load import per_tonne_km
from softdyno.blocks.scaling import USUAL_KW
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import (
    Axis,
    Block,
    Efficiency,
    Figure,
    Input,
    Over,
    Peer,
    Positive,
    Rule,
    Table,
    Total,
    given,
    parameter,
)
from softdyno.engine.block import Unused, UsualRange, UsualRanges
from softdyno.engine.parameters import SMALLEST, Number
from softdyno.engine.ports import Has
from softdyno.units import HOUR

#: It is warned of if more than this share of the wall energy is left in the stores.
_SURPLUS_SHARE = 0.02
#: The ways to describe DC charging. One that is set over a vehicle takes the place of the others.
_DC_GROUPS = (
    ("max_dc_kw",),
    ("minutes_10_to_80",),
    ("dc_curve_soc", "dc_curve_kw"),
    ("min_anode_potential_v",),
)
_DC_KEYS = tuple(key for group in _DC_GROUPS for key in group)


class Charger(Block):
    """Wall energy is what came through the plug, and what it would take to refill the stores.

    That puts back what the cells and a bank gave, with the heat that they lost in giving it. A
    hybrid has no wall energy, unless it is a plug-in.
    """

    section = "charger"
    model = "charger"

    usual_ranges: ClassVar[UsualRanges] = {
        "max_dc_kw": USUAL_KW,
        "dc_curve_kw": USUAL_KW,
        "minutes_10_to_80": UsualRange(2, 600, "Is it in hours or in seconds?"),
        "min_anode_potential_v": UsualRange(-0.5, 0.5, "Is it in millivolts?"),
    }

    efficiency: Efficiency = parameter(
        "Share of the wall's energy that reaches the pack, when charging on AC.", 0.88
    )
    max_dc_kw: Positive | None = parameter(
        "Peak power of DC charging. By itself, it gives a charging curve of the usual shape.", None
    )
    minutes_10_to_80: Positive | None = parameter(
        "Time of a DC charge from SOC 0.1 to 0.8, with a warm pack and a strong station.", None
    )
    dc_curve_soc: Axis = parameter("States of charge of the DC charging curve.", ())
    dc_curve_kw: Annotated[Table, Over("dc_curve_soc", low=SMALLEST)] = parameter(
        "Power that the pack takes on DC at each dc_curve_soc.", None
    )
    min_anode_potential_v: Number | None = parameter(
        "Lowest anode potential in DC charging, for an spme battery. At 0, no lithium plates.", None
    )
    dc_resistance_factor: Positive | None = parameter(
        "Factor on the cell's voltage drops in DC charging. Default: 1, or less if the cell could "
        "not follow a stated time or curve.",
        None,
    )

    battery = Peer[Battery]("battery")
    energy = Input("battery.energy_j", "J")
    bank_gain = Input("bank.gained_j", "J", default=0.0)
    preconditioning = Input("cabin.plug_j", "J", default=0.0)
    is_plug_in = Has(PLUG_IN)
    distance = Input("chassis.distance_m", "m")
    freight = Input("chassis.freight_kg_m", "kg m", default=0.0)
    plugged_in = Input("charger.plugged_in", "1", default=math.nan)
    meter = Input("charger.plug_j", "J", default=math.nan)
    plug_power = Input("charger.bus_power_w", "W", default=0.0)
    parked_supply = Input("bus.parked_supply_j", "J", default=0.0)
    driving_supply = Input("bus.driving_supply_j", "J", default=0.0)

    battery_use = Figure("battery_wh_per_km", "net energy at the battery's terminals, off the plug")
    freight_use = Figure(
        "battery_wh_per_tonne_km", "net battery energy for each tonne of payload and km"
    )
    cells_use = Figure("cells_wh_per_km", "net energy from the cells' chemistry, off the plug")
    wall_use = Figure("wall_wh_per_km", "energy through the plug, and to refill cells and bank")

    #: What charging has put in at the terminals, and into the chemistry.
    charged_j = Total()
    stored_j = Total()
    seen_supply_j = Total()
    metered_j = Total()
    surplus_j = Total()

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        others = (group for group in _DC_GROUPS if key in _DC_KEYS and key not in group)
        return {own for group in others for own in group}

    @property
    def has_dc_inlet(self) -> bool:
        return any(getattr(self, group[-1]) is not None for group in _DC_GROUPS)

    def lacks_anode(self, blocks: Mapping[str, Block]) -> bool:
        """Whether it limits a potential that the battery's model does not have."""
        has_anode = "anode_potential_v" in blocks["battery"].ports()
        return self.min_anode_potential_v is not None and not has_anode

    def rules(self) -> Iterator[Rule]:
        in_range = all(0 <= soc <= 1 for soc in self.dc_curve_soc)
        yield Rule(in_range, "dc_curve_soc", "must lie between 0 and 1; divide percentages by 100")
        for key in ("max_dc_kw", "minutes_10_to_80"):
            is_alone = self.dc_curve_kw is None or getattr(self, key) is None
            yield Rule(is_alone, key, "cannot be given beside dc_curve_kw, which sets it. Keep one")

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not plugs_in(blocks):
            yield Unused(tuple(type(self).model_fields), "the vehicle has no plug")
        elif self.lacks_anode(blocks):
            yield Unused(("min_anode_potential_v",), "only an spme battery has an anode potential")
        elif not self.has_dc_inlet:
            yield Unused(("dc_resistance_factor",), "the vehicle has no DC inlet")

    def commit(self) -> None:
        is_fed = self.parked_supply > self.seen_supply_j and given(self.plugged_in, 1.0) > 0.0
        self.seen_supply_j, battery = self.parked_supply, self.battery
        if is_fed or self.plug_power > 0.0:
            self.charged_j -= battery.power_w * self.dt
            amps = battery.stored(battery.cell_current)
            self.stored_j -= battery.cells * battery.ocv * amps * self.dt

    def per_km(self, joules: float) -> float:
        return joules / HOUR / (self.distance / 1000.0) if self.distance > 0.0 else math.nan

    def finish(self) -> None:
        """In a run without a plug, a source that gives only while parked stands for one."""
        has_wall = self.battery.burns_fuel == 0.0 or self.is_plug_in > 0.0
        stands_in = has_wall and self.driving_supply == 0.0
        self.metered_j = given(self.meter, stands_in * self.parked_supply / self.efficiency)
        charged = self.metered_j > 0.0
        self.battery_use = self.per_km(self.energy + charged * self.charged_j)
        self.freight_use = per_tonne_km(self.battery_use * self.distance / 1000.0, self.freight)
        self.cells_use = self.per_km(charged * self.stored_j - self.battery.chemical)
        refill = -(self.battery.chemical + self.bank_gain) / self.efficiency
        self.surplus_j = max(-refill, 0.0) * charged
        if charged or self.is_plug_in > 0.0:
            refill = max(refill, 0.0)
        wall = self.metered_j + refill + self.preconditioning
        self.wall_use = self.per_km(wall) if has_wall else math.nan

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["wall_use"] < 0:
            yield (
                "The wall energy is negative, as the pack ends fuller than it began. It is what "
                "the next charge saves."
            )
        if not values["metered_j"]:
            return
        if math.isnan(values["meter"]):
            yield (
                "A source that gives power only while the vehicle is parked was taken for a plug, "
                "behind charger.efficiency."
            )
        if values["distance"] and values["surplus_j"] > _SURPLUS_SHARE * values["metered_j"]:
            yield (
                f"The pack ends fuller than it began, so the wall energy for each km includes "
                f"{values['surplus_j'] / HOUR / 1000:.3g} kWh that were not driven on."
            )
