"""What every power-split controller can see, and what it must say."""

import re
from collections.abc import Mapping
from typing import ClassVar

from softdyno.engine import Block, Input, Output, parameter


class Strategy(Block):
    """Anything that goes in a vehicle's [controller] section."""

    section = "controller"
    #: Whether it knows the future of the cycle.
    sees_ahead: ClassVar[bool] = False
    #: The parameters that `train` may tune, each with the range to search.
    tunable: ClassVar[Mapping[str, tuple[float, float]]] = {}

    trained_on: tuple[str, ...] = parameter("cycles that it was trained or selected on", ())

    def has_seen(self, duration_s: float, distance_km: float) -> bool:
        """Whether it was trained or selected on a cycle like this."""
        marks = (re.search(r": (\d+) s, (\d+\.\d+) km$", mark) for mark in self.trained_on)
        return any(
            abs(float(mark[1]) - duration_s) <= 2 and abs(float(mark[2]) - distance_km) <= 0.011
            for mark in marks
            if mark
        )


class Controller(Strategy):
    """Subclass this and write `decide`. The converter holds the answer within every limit."""

    load_w = Input("bus.load_w", "W")
    speed_mps = Input("chassis.speed_mps", "m/s")
    acceleration_mps2 = Input("chassis.acceleration_mps2", "m/s²")
    torque_nm = Input("motor.torque_nm", "Nm")
    bank_voltage_v = Input("bank.voltage_v", "V")
    bank_fill = Input("bank.fill", "1")
    battery_voltage_v = Input("battery.voltage_v", "V")
    battery_power_w = Input("battery.power_w", "W")
    battery_soc = Input("battery.soc", "1")
    time_s = Input("time_s", "s")
    dt_s = Input("dt_s", "s")

    power_w = Output("W", "power that the controller wants from the bank")

    def decide(self) -> float:
        """Watts that the bank should add to the bus in this step; negative to charge it."""
        raise NotImplementedError

    def commit(self) -> None:
        self.power_w = self.decide()

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        if "engine" in blocks:
            return (
                "steers a supercapacitor bank. For a hybrid, subclass softdyno.Manager, or use "
                "thermostat, follower, assist, ecms or optimum"
            )
        if "bank" not in blocks:
            return (
                "needs a supercapacitor bank, and this vehicle has none. Use hess-ev, or add "
                "[bank] and [converter]"
            )
        if getattr(blocks.get("converter"), "model", "") == "direct" and self.model != "off":
            return "cannot steer a bank that is connected directly. Use off, or a dcdc converter"
        return None


class Off(Controller):
    """The converter is switched off, so the battery carries the load alone."""

    model = "off"

    switched_off = Output("1", record=False)

    def start(self) -> None:
        self.switched_off = 1.0

    def decide(self) -> float:
        return 0.0


def mark_of(name: str, duration_s: float, distance_km: float) -> str:
    """How `trained_on` names a cycle. By length and distance it is known again under any name."""
    return f"{name}: {duration_s:.0f} s, {distance_km:.2f} km"
