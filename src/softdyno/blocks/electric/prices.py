"""What the stores cost to buy and to refill."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.electric.charger import Charger
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block, Figure, Input, NonNegative, Peer, given, parameter
from softdyno.units import HOUR


class Prices(Block):
    """All in one currency. The defaults are round guesses in US dollars, so give your own."""

    section = "prices"
    model = "prices"
    is_add_on = True

    battery_per_kwh: NonNegative = parameter(
        "Price of the pack for each kWh of nominal energy.", 120.0
    )
    bank_per_kwh: NonNegative = parameter(
        "Price of the bank for each kWh of usable energy.", 10_000.0
    )
    converter_per_kw: NonNegative = parameter(
        "Price of the converter for each kW of its rating.", 15.0
    )
    energy_per_kwh: NonNegative = parameter("Price of a kWh at the wall.", 0.2)

    battery = Peer[Battery]("battery")
    charger = Peer[Charger]("charger")
    bank_j = Input("bank.usable_energy_j", "J", default=0.0)
    converter_kw = Input("converter.rated_kw", "kW", default=0.0)
    battery_converter_kw = Input("battery_converter.max_power_kw", "kW", default=0.0)

    pack = Figure("battery_price", "price of the pack")
    storage = Figure("storage_price", "price of the pack, the bank and the converters")
    energy = Figure("energy_price_per_100km", "price of the wall energy")

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        has_charger = isinstance(blocks.get("charger"), Charger)
        return None if has_charger else "are for a battery, and this vehicle has none"

    def finish(self) -> None:
        self.pack = self.battery_per_kwh * self.battery.cells * self.battery.cell_wh / 1000.0
        bank = self.bank_per_kwh * self.bank_j / (1000.0 * HOUR)
        rated_kw = self.converter_kw + given(self.battery_converter_kw, 0.0)
        self.storage = self.pack + bank + self.converter_per_kw * rated_kw
        self.energy = self.energy_per_kwh * self.charger.wall_use / 10.0

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if math.isnan(values["battery_converter_kw"]):
            yield "The battery's converter is not priced. Give battery_converter.max_power_kw."
