"""The passive connection: the bank straight across the battery."""

import math
from collections.abc import Mapping

import numpy as np

from softdyno.blocks.abilities import DIRECT_BANK
from softdyno.blocks.electric.converter import Converter
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.circuit import current_for
from softdyno.blocks.storage.supercap import Supercap
from softdyno.engine import Block, clamp


class Direct(Converter):
    """Both stores share one voltage, and their resistances split the current.

    The bank starts at the battery's voltage. Its mean current over a step is that of the exact
    exponential, so a long step does not ring.
    """

    model = "direct"
    abilities = frozenset({DIRECT_BANK})

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        bank, battery = blocks["bank"], blocks["battery"]
        assert isinstance(bank, Supercap) and isinstance(battery, Battery)
        needed = battery.series * float(np.max(battery.ocv_v))
        if bank.series * bank.max_voltage_v < needed:
            return (
                f"puts the battery's {needed:.0f} V on a bank that stands "
                f"{bank.series * bank.max_voltage_v:.0f} V. Set bank.series to "
                f"{math.ceil(1.05 * needed / bank.max_voltage_v)} or more"
            )
        return None

    def start(self) -> None:
        self.bank.begin_at(self.battery.voltage_v)

    def branch(self, battery_resistance: float) -> float:
        """The resistance behind which the bank's starting voltage gives its mean current."""
        twice, loop = 2.0 * self.bank.stiffness, self.bank.resistance + battery_resistance + 1e-30
        return -twice / math.expm1(-twice / loop) - battery_resistance

    def power_beside(self, cell_current: float, cell_resistance: float) -> float:
        """The bank's power while the battery carries this current."""
        battery, bank = self.battery, self.bank
        voltage = battery.series * (battery.emf - cell_resistance * cell_current)
        branch = self.branch(cell_resistance * battery.series / battery.parallel)
        return bank.power_for(
            clamp((bank.source_v - voltage) / branch, bank.min_current, bank.max_current)
        )

    def offer(self) -> None:
        battery = self.battery
        self.high = max(self.power_beside(battery.max_current, battery.discharge_resistance), 0.0)
        self.low = min(self.power_beside(battery.min_current, battery.charge_resistance), 0.0)
        self.offer_supply()

    def share(self, cell_resistance: float) -> float:
        """The cell current at which both stores together meet the load."""
        battery, bank = self.battery, self.bank
        emf, own = battery.series * battery.emf, cell_resistance * battery.series / battery.parallel
        branch = self.branch(own)
        joint_emf, joint = (
            (emf * branch + bank.source_v * own) / (own + branch),
            own * branch / (own + branch),
        )
        total = current_for(self.load, joint_emf, joint)
        return (total * branch + emf - bank.source_v) / ((own + branch) * battery.parallel)

    def commit(self) -> None:
        resistance = self.battery.discharge_resistance
        if self.share(resistance) < 0.0:
            resistance = self.battery.charge_resistance
        self.power_w = self.protected(self.power_beside(self.share(resistance), resistance))
        self.bank_power_w = self.power_w
        self.rest_w = self.load - self.power_w
