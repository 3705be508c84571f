"""Energy managers made of rules. A fill is a share of the battery's SOC window."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from softdyno.blocks.control.hybrid.manager import Sustaining
from softdyno.engine import Fraction, NonNegative, Rule, State, clamp, parameter
from softdyno.units import KMH


class Thermostat(Sustaining):
    """The engine runs at its best point from when the battery is low until it is high.

    If the battery still sinks halfway to empty, the engine takes the whole demand.
    """

    model = "thermostat"
    tunable: ClassVar[Mapping[str, tuple[float, float]]] = {
        "low_fill": (0.05, 0.49),
        "high_fill": (0.51, 0.95),
    }

    low_fill: Fraction = parameter("Share of the SOC window below which the engine starts.", 0.35)
    high_fill: Fraction = parameter("Share of the SOC window above which the engine stops.", 0.65)

    charging = State()

    def rules(self) -> Iterator[Rule]:
        yield Rule(self.low_fill < self.high_fill, "low_fill", "must be below high_fill")

    def wants_charge(self) -> bool:
        return self.fill < (self.high_fill if self.charging > 0.0 else self.low_fill)

    def sustain(self) -> float:
        if not self.wants_charge():
            return 0.0
        # A switch at one fill would chatter, so the engine takes over across a band above it.
        urgency = clamp(
            (0.6 * self.low_fill - self.fill) / (0.1 * self.low_fill + 1e-300), 0.0, 1.0
        )
        lacking = max(self.demand_w + 0.1 * self.rated_w - self.best_point_w, 0.0)
        return self.best_point_w + urgency * lacking

    def commit(self) -> None:
        self.charging = self.wants_charge()


class PowerFollower(Sustaining):
    """The engine gives the demand, plus a share that steers the battery to half full.

    It starts when that passes one threshold, and stops when it falls below a lower one.
    """

    model = "follower"
    tunable: ClassVar[Mapping[str, tuple[float, float]]] = {
        "start_share": (0.0, 0.5),
        "stop_share": (0.0, 0.3),
        "least_share": (0.0, 0.5),
        "charge_share": (0.0, 1.5),
    }

    start_share: Fraction = parameter(
        "Demand above which the engine starts, as a share of its rated power.", 0.2
    )
    stop_share: Fraction = parameter(
        "Demand below which the engine stops, as a share of its rated power.", 0.08
    )
    least_share: Fraction = parameter(
        "Minimum power of the running engine, as a share of its rated power.", 0.15
    )
    charge_share: NonNegative = parameter(
        "Extra engine power for an SOC error of the whole window, as a share of its rated power.",
        0.5,
    )

    def followed(self) -> float:
        share = self.demand_w / self.rated_w + self.charge_share * (0.5 - self.fill)
        if share <= (self.stop_share if self.engine_running > 0.0 else self.start_share):
            return 0.0
        return max(share, self.least_share) * self.rated_w

    def sustain(self) -> float:
        return self.followed()


class ElectricAssist(PowerFollower):
    """The engine drives. The motor launches the car, takes light loads, and adds to heavy ones."""

    model = "assist"
    tunable: ClassVar[Mapping[str, tuple[float, float]]] = {
        **PowerFollower.tunable,
        "launch_kmh": (0.0, 60.0),
    }

    start_share: Fraction = parameter(
        "Demand above which the engine starts, as a share of its rated power.", 0.1
    )
    stop_share: Fraction = parameter(
        "Demand below which the engine stops, as a share of its rated power.", 0.04
    )
    least_share: Fraction = parameter(
        "Minimum power of the running engine, as a share of its rated power.", 0.08
    )
    charge_share: NonNegative = parameter(
        "Extra engine power for an SOC error of the whole window, as a share of its rated power.",
        0.3,
    )
    launch_kmh: NonNegative = parameter(
        "Speed below which the motor drives alone, unless the battery is nearly empty.", 20.0
    )
    assist_load: Fraction = parameter(
        "Share of the engine's full load above which the motor assists.", 0.9
    )

    def sustain(self) -> float:
        if self.fill < 0.15:
            return self.followed()
        launching = self.speed_mps < self.launch_kmh * KMH
        return 0.0 if launching else min(self.followed(), self.assist_load * self.full_load_w)
