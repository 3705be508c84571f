"""What a vehicle can do. Studies ask this, and never which sections it has."""

from dataclasses import dataclass

from softdyno.blocks.control.bank.python import PythonController
from softdyno.blocks.electric.dcdc import DcDc
from softdyno.engine.system import System
from softdyno.vehicle.wiring import is_real_day


@dataclass(frozen=True)
class Traits:
    burns_fuel: bool
    has_battery: bool
    has_bank: bool
    #: Whether a controller can set the bank's power, as it cannot with a direct connection.
    steers_bank: bool
    #: Whether anything that acts on the run knows the cycle's future.
    sees_ahead: bool
    #: The section of the controller that steers the bank, or would if there were one.
    bank_controller: str
    #: Whether that controller is asked in Python between the steps.
    asks_python: bool
    #: Whether the weather has a temperature, in which the vehicle warms and cools.
    real_day: bool

    @property
    def is_hybrid(self) -> bool:
        return self.burns_fuel and self.has_battery

    @property
    def plugs_in(self) -> bool:
        return self.has_battery and not self.burns_fuel

    @property
    def consumption_key(self) -> str:
        """The figure of a run that says what the vehicle consumes."""
        if self.is_hybrid:
            return "balanced_fuel_l_per_100km"
        return "fuel_l_per_100km" if self.burns_fuel else "wall_wh_per_km"


def traits_of_system(system: System) -> Traits:
    """The traits of a wired vehicle."""
    blocks, layout = system.blocks, system.layout
    bank_controller = "bank_controller" if "bank_controller" in blocks else "controller"
    rehearsing = {block for block, _, trace in layout.traces if trace.rehearsed}
    rehearsing |= {name for name, block in blocks.items() if getattr(block, "sees_ahead", False)}
    acting = layout.read_by_others | {port.block for port in layout.loads}
    return Traits(
        burns_fuel="engine" in blocks,
        has_battery="battery" in blocks,
        has_bank="bank" in blocks,
        steers_bank=isinstance(blocks.get("converter"), DcDc),
        sees_ahead=not rehearsing.isdisjoint(acting),
        bank_controller=bank_controller,
        asks_python=isinstance(blocks.get(bank_controller), PythonController),
        real_day=is_real_day(blocks),
    )
