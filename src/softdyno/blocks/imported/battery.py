"""An imported network as a battery."""

from collections.abc import Iterator, Mapping

from softdyno.blocks.imported.program import Programmed
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import (
    Block,
    Derived,
    Output,
    State,
    Total,
    clamp,
    constant,
    position,
    read2,
)
from softdyno.engine.block import Unused
from softdyno.units import ZERO_CELSIUS

#: The resistance that sets the limits is taken at 1 C, and drops at least this share of the OCV.
_LEAST_DROP = 1e-4
_MOST_ROUNDS, _CLOSE_V = 25, 1e-10
#: A voltage that is this share from the network's own counts as held.
_HELD = 3e-4


class OnnxBattery(Battery, Programmed):
    """The network gives one cell's voltage. The SOC is counted as for any battery.

    The current is found at which that voltage gives the power asked. The voltage is held within
    the cell's limits, and so that the cell never gives back more energy than it has lost.
    """

    model = "onnx"
    observed = ("current_a", "power_w", "soc", "temperature_c", "last_voltage_v", "dt_s")

    network_voltage_v = Output("V", "the network's raw voltage for one cell")

    #: The joules that one cell has lost so far.
    reserve = State()
    drop_factor = Derived()
    held_s = Total()

    def depends_on_temperature(self) -> bool:
        return self.reads("temperature_c")

    @constant
    def known_c(self) -> float:
        """A network that has the temperature as an input answers for the cold itself."""
        return -ZERO_CELSIUS if self.depends_on_temperature() else 25.0

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if self.depends_on_temperature():
            cause = "the network gives this battery's voltage in the cold"
            yield Unused(("cold_resistance_per_k",), cause, in_any_part=True)
        yield from super().unused_keys(blocks)

    def prepare(self) -> None:
        self.start_network()

    def raw_voltage(self, current: float, power: float) -> float:
        seen, last_v = self.registers, self.cell_voltage if self.cell_voltage > 0.0 else self.ocv
        seen[0], seen[1], seen[2] = current, power, self.level
        seen[3], seen[4], seen[5] = self.temperature_c, last_v, self.dt
        self.evaluate()
        return self.result(0)

    def circuit(self) -> None:
        """A straight line through the network's voltages at rest and at 1 C gives the limits."""
        amps, least = self.cell_wh / self.ocv, _LEAST_DROP * self.ocv
        at_rest = self.raw_voltage(0.0, 0.0)
        sag = at_rest - self.raw_voltage(amps, self.cell_wh)
        rise = self.raw_voltage(-amps, -self.cell_wh) - at_rest
        self.emf = clamp(
            at_rest, 0.5 * self.ocv, max(min(self.ceiling_voltage, 2.0 * self.ocv), self.ocv)
        )
        self.discharge_resistance = max(sag, least) / amps
        self.charge_resistance = max(rise, least) / amps
        self.drop_factor = 1.0

    def scale_resistances(self, factor: float) -> None:
        super().scale_resistances(factor)
        self.drop_factor *= factor

    def ocv_after(self, current: float) -> float:
        """At the end of a step at this current."""
        soc = self.level - current * self.dt / self.capacity
        return read2(self.ocv_v, position(self.soc, soc), self.row)

    def held_voltage(self, current: float, power: float) -> float:
        """The network's, as far as the limits and the reserve of losses allow."""
        ocv = self.ocv
        volts = ocv + self.drop_factor * (self.raw_voltage(current, power) - ocv)
        low = min(self.floor_voltage, ocv) if power > 0.0 else 0.0
        volts = clamp(volts, max(low, 0.5 * ocv), max(min(self.ceiling_voltage, 2.0 * ocv), ocv))
        joules = power * self.dt
        if joules > self.reserve:
            volts = min(volts, self.ocv_after(current) / (1.0 - self.reserve / joules))
        elif joules < 0.0:
            volts = max(volts, self.ocv_after(current) / (1.0 - self.reserve / joules))
        return volts

    def settled(self, current: float, power: float, by_power: bool, guess: float) -> float:
        """The voltage at a power or at a current, by the secant method."""
        volts, before, missed_before = guess, guess, 0.0
        for turn in range(_MOST_ROUNDS):
            if by_power:
                current = power / guess
            else:
                power = current * guess
            volts = self.held_voltage(current, power)
            missed = volts - guess
            if abs(missed) <= _CLOSE_V:
                break
            step = missed
            if turn > 0 and missed != missed_before:
                step *= (guess - before) / (missed_before - missed)
            before, missed_before = guess, missed
            guess = clamp(guess + step, 0.5 * self.ocv, 2.0 * self.ocv)
        return volts

    def voltage_at(self, current: float) -> float:
        return self.settled(current, 0.0, False, max(super().voltage_at(current), 0.5 * self.ocv))

    def at_power(self, power: float) -> tuple[float, float]:
        volts = self.settled(0.0, power, True, max(super().at_power(power)[0], 0.5 * self.ocv))
        return volts, power / volts

    def relax(self) -> None:
        """The registers are those of the step's own current, which was the last to be tried."""
        self.network_voltage_v = self.result(0)
        wanted = self.ocv + self.drop_factor * (self.network_voltage_v - self.ocv)
        if abs(wanted - self.cell_voltage) > _HELD * self.ocv:
            self.held_s += self.dt
        lost = (self.ocv_after(self.cell_current) - self.cell_voltage) * self.cell_current
        self.reserve = max(self.reserve + lost * self.dt, 0.0)
        self.remember()

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        yield from super().warnings(values)
        if values["held_s"] > 0.01 * values["time"]:
            yield (
                f"For {values['held_s']:.6g} s the network's voltage was past the cell's limits, "
                "or would have made energy, and was held. See battery.network_voltage_v."
            )
